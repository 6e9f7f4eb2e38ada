"""Permutation tests of one regressor across subjects, adjusted for others."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .group_tests import Design, permutation_p_values

# Relative to a cell's mean square. It keeps t finite where the model fits exactly.
_VARIANCE_FLOOR = 1e-6
_ROUNDING = 1e-9  # of a cell's size, or of a leverage


@dataclass(frozen=True, kw_only=True, eq=False)
class AdjustedDesign(Design):
    """The test of the first column of ``regressors``, by the method of Freedman and Lane (1983).

    The residuals from the other columns are shuffled if the first tells two groups apart
    (``n_first``), and else their signs are flipped. The standard error is the robust one known as
    HC2, so that without further columns the statistic is Welch's t or the one-sample t.
    """

    regressors: np.ndarray  # (subjects, columns), of full rank
    floor: float = _VARIANCE_FLOOR  # added to each subject's variance, in standardised units

    @property
    def observed(self) -> np.ndarray:
        """The labelling of the data as they are: an order of the subjects, or unflipped signs."""
        return super().observed if self.n_first is None else np.arange(self.n_subjects)

    def labellings(self, n_permutations: int, rng: np.random.Generator) -> np.ndarray:
        """Return the observed labelling and random ones, or all flips of sign if they are few."""
        if self.n_first is None:
            return super().labellings(n_permutations, rng)
        drawn = rng.permuted(np.tile(self.observed, (n_permutations, 1)), axis=1)
        return np.vstack([self.observed, drawn])

    def effect(self, values: np.ndarray) -> np.ndarray:
        """Return the coefficient of the first regressor in each cell."""
        return np.asarray(self._weights @ values)

    def varies(self, values: np.ndarray) -> np.ndarray:
        """Mark the cells that the other regressors do not explain in full."""
        largest = np.abs(self._residuals(values)).max(axis=0)
        return np.asarray(largest > _ROUNDING * np.abs(values).max(axis=0))

    def standardise(self, values: np.ndarray, pools: np.ndarray | None = None) -> np.ndarray:
        """Return the residuals of cells that vary, with a mean square of 1 in each cell or pool."""
        residuals = self._residuals(values)
        squares = np.mean(residuals**2, axis=0)
        if pools is not None:
            squares = np.bincount(pools, squares)[pools] / np.bincount(pools)[pools]
        return np.asarray(residuals / np.sqrt(squares))

    def statistic(self, labels: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return t for each cell of standardised values, under each labelling."""

        # Relabelling the design instead of the data makes every sum one product of matrices.
        def weighted_sum(weights: np.ndarray) -> np.ndarray:
            relabelled = (2 * labels - 1) * weights if self.n_first is None else weights[labels]
            return np.asarray(relabelled @ values)

        basis = np.linalg.qr(self.regressors)[0]
        room = 1 - np.sum(basis**2, axis=1)
        spread = np.where(room > _ROUNDING, self._weights**2 / np.maximum(room, _ROUNDING), 0)
        # In this basis of the design, the weighted sum of squared residuals has no cross terms.
        sizes, rotation = np.linalg.eigh(basis.T @ (spread[:, None] * basis))
        variance = (spread if self.n_first is None else spread[labels]) @ values**2
        for size, column in zip(sizes, (basis @ rotation).T, strict=True):
            fitted = weighted_sum(column)
            variance = variance + fitted * (size * fitted - weighted_sum(2 * spread * column))
        floor = self.floor * np.sum(self._weights**2)
        return np.asarray(weighted_sum(self._weights) / np.sqrt(variance + floor))

    @cached_property
    def _weights(self) -> np.ndarray:
        return np.asarray(np.linalg.pinv(self.regressors)[0])

    def _residuals(self, values: np.ndarray) -> np.ndarray:
        others = np.linalg.qr(self.regressors[:, 1:])[0]
        return np.asarray(values - others @ (others.T @ values))


class CellTests(NamedTuple):
    """For each cell: the coefficient, its t, and its p-value alone and among all the cells."""

    effect: np.ndarray
    statistic: np.ndarray
    p_value: np.ndarray
    p_family: np.ndarray


def adjusted_tests(
    design: AdjustedDesign,
    values: np.ndarray,
    n_permutations: int,
    rng: np.random.Generator,
    pools: np.ndarray | None = None,
) -> CellTests:
    """Test each cell of (subjects, cells), on both sides.

    Shuffling two groups finds too much if their variances differ, and flipping signs may if the
    values are skewed. So groups are tested in both ways, and the larger p-value stands.

    Among thousands of cells and few subjects, the largest t belongs to a variance that is small by
    chance. Where ``pools`` numbers the cells that share a scale, each pool's mean square is added
    to their variances (as in Nichols and Holmes, 2002). No relabelling changes it, so the test
    keeps its level, and it then favours the large effects. The t that is returned is the plain one.
    """
    tested = design.varies(values)
    statistic, p_values = np.zeros(len(tested)), np.ones((2, len(tested)))
    if tested.any():
        residuals = design.standardise(values[:, tested])
        statistic[tested] = design.statistic(design.observed, residuals)
        if pools is not None:
            residuals = design.standardise(values[:, tested], pools[tested])
            design = replace(design, floor=1.0)
        schemes = [design] if design.n_first is None else [design, replace(design, n_first=None)]
        p_values[:, tested] = np.max(
            [
                permutation_p_values(each, residuals, each.labellings(n_permutations, rng))
                for each in schemes
            ],
            axis=0,
        )
    return CellTests(design.effect(values) * tested, statistic, *p_values)
