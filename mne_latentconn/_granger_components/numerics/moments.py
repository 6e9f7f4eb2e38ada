"""Lagged moments of spatially filtered signals, without a pass over the data for each filter."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._core.numerics.segments import Segments


@dataclass(frozen=True)
class WindowMoments:
    """The mean outer product of ``[x(t), ..., x(t - n_lags)]``, in compact form.

    The matrix is block Toeplitz but for the ends of the segments. Its first block row and
    those ends give it exactly, so that short epochs are not biased by padding.
    """

    lagged: np.ndarray  # (n_lags + 1, dims, dims): the mean of x(t) x(t - lag)'
    ends: np.ndarray  # (2, segments, n_lags, dims): first and last samples, latest first

    @classmethod
    def from_segments(cls, data: Segments, n_lags: int) -> Self:
        """Average over every sample that has ``n_lags`` predecessors in its segment."""
        samples, complete = data.samples, data.positions >= n_lags
        count = complete.sum()
        present = (samples * complete[:, None])[n_lags:]
        lagged = [
            present.T @ samples[n_lags - lag : len(samples) - lag] for lag in range(n_lags + 1)
        ]
        stops = np.stack([data.starts + n_lags, data.starts + data.lengths])
        ends = samples[stops[..., None] - np.arange(1, n_lags + 1)]
        return cls(np.stack(lagged) / count, ends / np.sqrt(count))

    def with_white_noise(self, variance: float) -> Self:
        """Return the moments after independent white noise is added to each dimension."""
        lagged = self.lagged.copy()
        lagged[0] += variance * np.eye(lagged.shape[1])
        return type(self)(lagged, self.ends)

    def filtered(self, filters: np.ndarray) -> Self:
        """Return the moments of ``filters @ x``."""
        ends = self.ends.reshape(-1, filters.shape[1]) @ filters.T
        return type(self)(filters @ self.lagged @ filters.T, ends.reshape(*self.ends.shape[:3], -1))

    def matrix(self) -> np.ndarray:
        """Return the whole matrix, with the dimension running faster than the lag."""
        size = self.lagged.shape[1]
        head, tail = self.ends.reshape(2, self.ends.shape[1], -1)
        first_row = self.lagged.transpose(1, 0, 2).reshape(size, -1)
        matrix = np.empty((first_row.shape[1],) * 2)
        matrix[:size], matrix[:, :size] = first_row, first_row.T
        # One step down a block diagonal gains a sample at each start and loses one at each end.
        matrix[size:, size:] = head.T @ head - tail.T @ tail
        for row in range(size, len(matrix), size):
            matrix[row : row + size, size:] += matrix[row - size : row, :-size]
        return matrix

    def gradient(self, filters: np.ndarray, filtered: Self, slope: np.ndarray) -> np.ndarray:
        """Carry a symmetric derivative by ``filtered.matrix()`` back to the ``filters``."""
        size, n_dims = filters.shape
        slope = slope.copy()
        for row in range(len(slope) - size, 0, -size):
            slope[row - size : row, :-size] += slope[row : row + size, size:]
        by_lag = 2 * slope[:size].reshape(size, -1, size).transpose(1, 0, 2)
        by_lag[0] /= 2
        through_lags = by_lag @ (filters @ self.lagged.mT) + by_lag.mT @ (filters @ self.lagged)
        by_end = filtered.ends.reshape(2, self.ends.shape[1], -1) @ slope[size:, size:]
        by_end[1] *= -1
        through_ends = by_end.reshape(-1, size).T @ self.ends.reshape(-1, n_dims)
        return through_lags.sum(axis=0) + 2 * through_ends
