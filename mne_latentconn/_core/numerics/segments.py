"""Stretches of a multivariate signal, laid end to end for lagged arithmetic."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np


@dataclass(frozen=True)
class Segments:
    """Gap-free stretches in one array, so that many short ones cost no more than a long one."""

    samples: np.ndarray  # (samples, dims)
    lengths: np.ndarray  # (segments,)

    @classmethod
    def join(cls, segments: Sequence[np.ndarray] | np.ndarray) -> Self:
        """Join arrays shaped (dims, times)."""
        samples = np.ascontiguousarray(np.concatenate([segment.T for segment in segments]))
        return cls(samples, np.array([segment.shape[1] for segment in segments]))

    def split(self) -> list[np.ndarray]:
        """Return views shaped (dims, times)."""
        return np.split(self.samples.T, self.starts[1:], axis=1)

    def longer_than(self, n_samples: int) -> Self:
        """Keep the segments that have more than ``n_samples``."""
        kept = self.lengths > n_samples
        if kept.all():
            return self
        return type(self)(self.samples[np.repeat(kept, self.lengths)], self.lengths[kept])

    def count_with_past(self, n_lags: int) -> int:
        """Count the samples that have ``n_lags`` predecessors in their own segment."""
        return int(np.maximum(self.lengths - n_lags, 0).sum())

    @property
    def n_dims(self) -> int:
        """The number of variables."""
        return int(self.samples.shape[1])

    @cached_property
    def starts(self) -> np.ndarray:
        """The row at which each segment begins."""
        return np.cumsum(self.lengths) - self.lengths

    @cached_property
    def positions(self) -> np.ndarray:
        """For each row, the number of rows before it in its segment."""
        return np.arange(len(self.samples)) - np.repeat(self.starts, self.lengths)
