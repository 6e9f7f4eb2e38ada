"""Resampling tests of coupling between two groups, within one cell.

Statistics come as (1 + draws,) arrays that start with the observed value. They depend on
the pair's own data and not on the joint fit, so a pair's test keeps its level whichever
other pairs are coupled.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..._core.numerics.stacks import adjoint, centred, matrix_power

_GATHERED_AT_ONCE = 2**18  # 4 MB of reordered trials, to stay near the cache


@dataclass(frozen=True)
class Draws:
    """Trial orders and signs, (1 + draws, trials), that all cells share."""

    orders: np.ndarray
    signs: np.ndarray

    @classmethod
    def make(cls, n_draws: int, n_trials: int, rng: np.random.Generator) -> "Draws":
        """Draw them, with the data as they are in the first row."""
        orders = np.tile(np.arange(n_trials, dtype=np.int32), (1 + n_draws, 1))
        orders[1:] = rng.permuted(orders[1:], axis=1)
        signs = rng.choice(np.array([-1, 1], np.int8), orders.shape)
        signs[0] = 1
        return cls(orders, signs)

    def last(self, n_trials: int) -> "Draws":
        """Restrict the draws to the last trials."""
        skipped = self.orders.shape[1] - n_trials
        orders = self.orders[self.orders >= skipped].reshape(-1, n_trials) - skipped
        return Draws(orders, self.signs[:, skipped:])


def pair_statistics(
    groups: list[np.ndarray], draws: Draws, *, lagged: bool, partial: bool
) -> np.ndarray:
    """Give (pairs, 1 + draws) statistics of (components, trials) groups, strongest first.

    With ``partial``, all variables of the other groups are regressed out first.
    """
    constant = np.ones((1, groups[0].shape[1]))
    rows = []
    for pair in combinations(range(len(groups)), 2):
        both = np.vstack([groups[index] for index in pair])
        if partial or lagged:
            rest = [group for index, group in enumerate(groups) if partial and index not in pair]
            both = independent_residuals(both, np.vstack([constant, *rest]))
        else:
            both = centred(both)
        first, second = np.split(np.ascontiguousarray(both), [len(groups[pair[0]])])
        statistic = _flipped if lagged else _permuted
        rows.append(statistic(first, second, draws.last(both.shape[1])))
    return np.array(rows)


def independent_residuals(values: np.ndarray, regressors: np.ndarray) -> np.ndarray:
    """Regress rows out, and give up one trial a regressor to leave the rest exchangeable.

    These are Theil's residuals: of all uncorrelated ones, the nearest to the ordinary ones.
    """
    count = len(regressors)
    basis = np.linalg.qr(regressors.T)[0].T
    residuals = values - values @ adjoint(basis) @ basis
    left, singular, right = np.linalg.svd(basis[:, :count])
    spread = residuals[:, :count] @ (adjoint(right) / (1 + singular)) @ adjoint(left)
    return residuals[:, count:] - spread @ basis[:, count:]


def lagged_coherence(covariance: np.ndarray, spans: list[slice]) -> np.ndarray:
    """Give the largest imaginary coherency between real combinations of two groups."""
    whiteners = [matrix_power(covariance[:, span, span].real, -0.5) for span in spans]
    lagged = np.zeros((len(covariance), len(spans), len(spans)))
    for a, b in combinations(range(len(spans)), 2):
        imaginary = whiteners[a] @ covariance[:, spans[a], spans[b]].imag @ whiteners[b]
        lagged[:, a, b] = lagged[:, b, a] = _largest_singular_value(imaginary)
    return lagged


def standardise(statistics: np.ndarray) -> np.ndarray:
    """Put tests on one scale, so that their maximum weighs them alike."""
    deviation = statistics.std(axis=-1, keepdims=True)
    # A statistic that no draw changes holds no evidence, only rounding error.
    varies = deviation > 1e-6 * np.abs(statistics).max(axis=-1, keepdims=True)
    return centred(statistics) * varies / np.where(varies, deviation, 1.0)


def _permuted(first: np.ndarray, second: np.ndarray, draws: Draws) -> np.ndarray:
    """Score canonical coherence with the trials of ``second`` reordered.

    It is studentised, or amplitudes that rise and fall together would pass for phase coupling.
    """
    first, second = _orthonormal(first), _orthonormal(second)
    by_trial = np.ascontiguousarray(adjoint(second))
    step = max(1, _GATHERED_AT_ONCE // second.size)
    runs = (draws.orders[start : start + step] for start in range(0, len(draws.orders), step))
    cross = np.concatenate([first @ by_trial.take(orders, axis=0) for orders in runs])
    scores = []
    for size in _nested_sizes(cross):
        powers = [np.sum(np.abs(group[:size]) ** 2, axis=0) for group in (first, second)]
        variance = np.maximum(powers[1][draws.orders] @ powers[0], np.finfo(float).tiny)
        scores.append(_largest_singular_value(cross[:, :size, :size]) / np.sqrt(variance))
    return standardise(np.array(scores)).max(axis=0)


def _flipped(first: np.ndarray, second: np.ndarray, draws: Draws) -> np.ndarray:
    """Score lagged coherence with the trials of negative sign conjugated.

    Conjugation reverses every lag and keeps all zero-lag mixing, however strong.
    """
    first, second = (_orthonormal(group.view(float)).view(complex) for group in (first, second))
    products = (first.T[:, :, None] * adjoint(second)[:, None, :]).imag
    cross = (draws.signs @ products.reshape(len(products), -1)).reshape(-1, *products.shape[1:])
    scores = [_largest_singular_value(cross[:, :size, :size]) for size in _nested_sizes(cross)]
    # Signals that are one and the same differ in phase by rounding alone.
    return standardise(np.maximum(scores, 1e-6)).max(axis=0)


def _nested_sizes(cross: np.ndarray) -> list[int]:
    """Say how many leading components to try: few have more power, where they hold the signal."""
    largest = max(cross.shape[1:])
    return [*(size for size in (1, 3) if size < largest), largest]


def _orthonormal(rows: np.ndarray) -> np.ndarray:
    """Whiten each row against those before it; rows that add nothing become zero."""
    basis, triangle = np.linalg.qr(rows.T)
    added = np.abs(np.diag(triangle))
    return np.ascontiguousarray((basis * (added > 1e-7 * added.max())).T)


def _largest_singular_value(matrices: np.ndarray) -> np.ndarray:
    if matrices.shape[1] > matrices.shape[2]:
        matrices = matrices.mT
    if matrices.shape[1] == 1:
        return np.linalg.norm(matrices[:, 0], axis=1)
    return np.sqrt(np.linalg.eigvalsh(matrices @ adjoint(matrices))[:, -1])
