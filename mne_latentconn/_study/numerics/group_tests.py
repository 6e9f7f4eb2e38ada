"""Permutation tests across subjects, on arrays of (subjects, cells)."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._core.numerics.clusters import find_clusters, heaviest_cluster
from ..._core.numerics.multitest import tie_floor

_BATCH_VALUES = 2**20  # 8 MB of statistics at a time
# Relative to a cell's mean square. It keeps t finite where a group has no variance.
_VARIANCE_FLOOR = 1e-6
# No few subjects can carry the group, however small their p-values.
_MOST_EVIDENCE = 4.0


@dataclass(frozen=True)
class Design:
    """A statistic, and the relabellings of subjects that leave its null distribution alone.

    With ``n_first``, the first subjects are compared with the rest by Welch's t, and the groups are
    shuffled. Without it, signs are flipped, and the statistic is the one-sample t; or Stouffer's z,
    if the values are ``scores`` of known scale. A ``moderated`` t adds the usual cell's variance to
    each cell's own, so that among thousands of cells a small variance by chance cannot decide.
    """

    n_subjects: int
    n_first: int | None = None
    scores: bool = False
    two_sided: bool = True
    moderated: bool = False

    @property
    def observed(self) -> np.ndarray:
        """The labelling of the data as they are: 1 for the first group or an unflipped sign."""
        return (np.arange(self.n_subjects) < (self.n_first or self.n_subjects)).astype(float)

    @property
    def n_labellings(self) -> int:
        """The number of distinct labellings."""
        if self.n_first is None:
            return int(2**self.n_subjects)
        return math.comb(self.n_subjects, self.n_first)

    @property
    def smallest_p(self) -> float:
        """The smallest p-value that all labellings together can give."""
        mirrored = self.two_sided and self.n_first in (None, self.n_subjects / 2)
        return (2 if mirrored else 1) / self.n_labellings

    def labellings(self, n_permutations: int, rng: np.random.Generator) -> np.ndarray:
        """Return all labellings if they are few, or else the observed one and random ones."""
        if self.n_labellings <= n_permutations + 1:
            if self.n_first is None:
                return np.array(list(itertools.product((1.0, 0.0), repeat=self.n_subjects)))
            firsts = itertools.combinations(range(self.n_subjects), self.n_first)
            return np.eye(self.n_subjects)[np.array(list(firsts))].sum(axis=1)
        if self.n_first is None:
            drawn = rng.integers(2, size=(n_permutations, self.n_subjects))
        else:
            drawn = rng.permuted(np.tile(self.observed, (n_permutations, 1)), axis=1)
        return np.vstack([self.observed, drawn])

    def varies(self, values: np.ndarray) -> np.ndarray:
        """Mark the cells that a relabelling can change."""
        return np.asarray((values != (0 if self.n_first is None else values[0])).any(axis=0))

    def standardise(self, values: np.ndarray) -> np.ndarray:
        """Bring cells that vary to the scale that :meth:`statistic` expects."""
        if self.scores:
            return values
        centred = values if self.n_first is None else values - values.mean(axis=0)
        if self.moderated and centred.size:
            return np.asarray(centred / np.sqrt(np.median(np.mean(centred**2, axis=0))))
        centred = centred / np.abs(centred).max(axis=0)  # so that squares cannot underflow
        return np.asarray(centred / np.sqrt(np.mean(centred**2, axis=0)))

    def statistic(self, labels: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return the statistic of each cell of standardised values, under each labelling."""
        n = self.n_subjects
        square, added = (np.mean(values**2, axis=0), 1) if self.moderated else (1, 0)
        if self.n_first is None:
            mean = (2 * labels - 1) @ values / n
            variance = (square - mean**2 + added + _VARIANCE_FLOOR) * n / (n - 1)
            return np.asarray(mean * np.sqrt(n / (1 if self.scores else variance)))
        n_a, n_b = self.n_first, n - self.n_first
        total, squares = labels @ values, labels @ values**2
        mean_a, mean_b = total / n_a, -total / n_b
        variance = (squares / n_a - mean_a**2) / (n_a - 1)
        variance += ((n * square - squares) / n_b - mean_b**2) / (n_b - 1) + added * n / (n_a * n_b)
        return np.asarray((mean_a - mean_b) / np.sqrt(variance + _VARIANCE_FLOOR))

    def threshold(self, level: float) -> float:
        """Return the statistic that Gaussian data pass with probability ``level``."""
        tail = level / 2 if self.two_sided else level
        if self.scores:
            return float(-special.ndtri(tail))
        return float(-special.stdtrit(self.n_subjects - (1 if self.n_first is None else 2), tail))


def evidence_scores(p_values: np.ndarray) -> np.ndarray:
    """Turn p-values into bounded normal scores, which chance centres at zero or below.

    A p-value of 1 often stands for a test that was screened out. Its score lies low among those
    that it can stand for, given how many of the subject's cells are so. The scores then have no
    positive mean or skew under the null hypothesis, and flipping signs errs on the safe side.
    """
    screened = p_values >= 1
    share = screened.sum(axis=1, keepdims=True) / max(screened.shape[1], 1)
    stand_in = special.ndtri(share / 10)
    scores = np.where(screened, stand_in, -special.ndtri(np.minimum(p_values, 1.0)))
    return np.asarray(np.clip(scores, -_MOST_EVIDENCE, _MOST_EVIDENCE))


def permutation_p_values(
    design: Design, values: np.ndarray, labellings: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's p-value, uncorrected and by the step-down maximum statistic.

    The correction is that of Westfall and Young (1993). The first labelling is the observed one.
    """

    def extremity(labels: np.ndarray, cells: np.ndarray) -> np.ndarray:
        statistic = design.statistic(labels, cells)
        return np.abs(statistic) if design.two_sided else statistic

    observed = extremity(labellings[0], values)
    order = np.argsort(observed)
    values, bar = values[:, order], tie_floor(observed[order]) - 1e-8  # a t of zero ties too
    alone, jointly = np.zeros((2, len(bar)))
    step = max(1, _BATCH_VALUES // max(len(bar), 1))
    for start in range(0, len(labellings), step):
        null = extremity(labellings[start : start + step], values)
        alone += (null >= bar).sum(axis=0)
        jointly += (np.maximum.accumulate(null, axis=1) >= bar).sum(axis=0)
    jointly = np.maximum.accumulate(jointly[::-1])[::-1]
    back = np.argsort(order)
    return alone[back] / len(labellings), jointly[back] / len(labellings)


@dataclass(frozen=True)
class ClusterTest:
    """The mass of clusters of cells beyond a threshold (Maris and Oostenveld, 2007)."""

    design: Design
    values: np.ndarray  # standardised, with a column for each cell of `tested`
    tested: np.ndarray  # a stack of maps
    threshold: float

    def clusters(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the maps of labels, and the masses, of the data as they are."""
        labels, masses = find_clusters(*self._beyond(self.design.observed))
        return labels.max(axis=0), masses

    def heaviest(self, labellings: Sequence[np.ndarray]) -> list[float]:
        """Return the largest mass under each labelling."""
        return [heaviest_cluster(*self._beyond(labels)) for labels in labellings]

    def _beyond(self, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Give each sign its own maps, so that no cluster has both."""
        signs = [1, -1] if self.design.two_sided else [1]
        statistic = np.outer(signs, self.design.statistic(labels, self.values))
        return statistic > self.threshold, statistic, self.tested
