"""The strength of causality within a pair of signals, forward and in reversed time."""

from functools import cache

import numpy as np

from .moments import WindowMoments

# Keeps the regressions solvable when the two signals coincide or are perfectly predictable.
_JITTER = 1e-12


@cache
def _regressions(n_lags: int) -> np.ndarray:
    """Index the target, its own past and the other signal's past, for both directions of time."""
    driver, driven = np.arange(2 * n_lags + 2).reshape(-1, 2).T
    return np.array([[*driven, *driver[1:]], [*driver[::-1], *driven[-2::-1]]])


def _prediction_errors(moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Regress the first variable on the rest; return the error variances and error filters."""
    weights = np.ones(moments.shape[:2])
    weights[:, 1:] = -np.linalg.solve(moments[:, 1:, 1:], moments[:, 1:, :1])[..., 0]
    return np.vecdot(moments[:, 0], weights), weights


def pair_strengths(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return both terms of Eq. 7, and the derivative of their sum by ``matrix``.

    ``matrix`` holds the window moments of (driver, driven). The terms are the strength
    from driver to driven, and that from driven to driver in reversed time.
    """
    n_lags = len(matrix) // 2 - 1
    index = _regressions(n_lags)
    cells = index[:, :, None], index[:, None, :]
    moments = (matrix + np.diag(_JITTER * matrix.diagonal()))[cells]
    full_error, full_filter = _prediction_errors(moments)
    own_error, own_filter = _prediction_errors(moments[:, : n_lags + 1, : n_lags + 1])
    ratio = full_error / own_error
    # Each filter minimises its error, so that its own derivative drops out.
    filters = np.zeros((4, len(matrix)))
    filters[[[0], [1]], index] = full_filter
    filters[[[2], [3]], index[:, : n_lags + 1]] = own_filter
    weights = np.concatenate([-1 / own_error, ratio / own_error])
    return 1 - ratio, (filters.T * weights) @ filters


def negative_objective(flat: np.ndarray, moments: WindowMoments) -> tuple[float, np.ndarray]:
    """Return minus Eq. 7 and its gradient, for the driver's and the driven's filter in a row."""
    filters = flat.reshape(2, -1)
    filtered = moments.filtered(filters)
    terms, slope = pair_strengths(filtered.matrix())
    return -terms.sum(), -moments.gradient(filters, filtered, slope).ravel()


def strength(moments: WindowMoments, pair: np.ndarray) -> float:
    """Return the share of the driven signal's prediction error that the driver removes."""
    return float(pair_strengths(moments.filtered(pair).matrix())[0][0])


def asymmetry(matrix: np.ndarray) -> float:
    """Return by how much Eq. 7 falls when the two signals swap roles.

    Instantaneous mixtures of independent sources give zero, however strong they look.
    """
    swap = np.arange(len(matrix)) ^ 1
    return float(pair_strengths(matrix)[0].sum() - pair_strengths(matrix[swap][:, swap])[0].sum())
