"""The M-step's sparse regressions, which need the moment matrices alone."""

import numpy as np

from ...._core.numerics.compiled import compiled

_MAX_ROUNDS, _MAX_SWEEPS = 20, 200  # safety limits: the next M-step goes on from where they stop
_TOL = 1e-10  # gain of a sweep, relative to the target's innovation variance


def as_rows(coefs: np.ndarray) -> np.ndarray:
    """Reshape (lag, target, seed) to one row of regression weights for each target."""
    return np.ascontiguousarray(coefs.swapaxes(0, 1)).reshape(coefs.shape[1], -1)


def as_coefs(rows: np.ndarray) -> np.ndarray:
    """Undo :func:`as_rows`."""
    return rows.reshape(len(rows), -1, len(rows)).swapaxes(0, 1)


@compiled()
def solve_rows(
    moments: np.ndarray, start: np.ndarray, variances: np.ndarray, penalty: float, free: np.ndarray
) -> np.ndarray:
    """Minimise ``E[w**2] / (2 variance) + penalty |row|_1`` for each row, by coordinate descent.

    ``moments`` is the second moment of ``[x(t), ..., x(t - order)]``. Entries of ``start`` that are
    not ``free`` must be zero, and stay so.
    """
    size = len(start)
    rows = start.copy()
    for target in range(size):
        row, threshold = rows[target], penalty * variances[target]
        for attempt in range(_MAX_ROUNDS):
            slope = moments[target, size:].copy()
            for used in np.flatnonzero(row):
                slope -= row[used] * moments[size + used, size:]
            entering = (row == 0) & (np.abs(slope) > threshold) & free[target]
            if attempt and not entering.any():
                break
            active = np.flatnonzero(entering | (row != 0))
            gram = np.empty((len(active), len(active)))
            for i in range(len(active)):
                for j in range(len(active)):
                    gram[i, j] = moments[size + active[i], size + active[j]]
            tol = _TOL * variances[target]
            row[active] = _descend(gram, slope[active], row[active], threshold, tol)
    return rows


@compiled(fastmath=True)
def _descend(
    gram: np.ndarray, slope: np.ndarray, weights: np.ndarray, threshold: float, tol: float
) -> np.ndarray:
    for _ in range(_MAX_SWEEPS):
        gained = 0.0
        for j in range(len(weights)):
            pull = slope[j] + gram[j, j] * weights[j]
            updated = np.sign(pull) * max(abs(pull) - threshold, 0.0) / gram[j, j]
            change = updated - weights[j]
            if change != 0:
                weights[j] = updated
                gained += gram[j, j] * change**2
                for k in range(len(weights)):
                    slope[k] -= change * gram[j, k]
        if gained <= tol:
            break
    return weights


@compiled()
def residual_power(moments: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return each target's mean squared residual under ``moments``."""
    size = len(rows)
    power = np.empty(size)
    for target in range(size):
        row, total = rows[target], moments[target, target]
        active = np.flatnonzero(row)
        for j in active:
            total -= 2 * row[j] * moments[target, size + j]
            for k in active:
                total += row[j] * row[k] * moments[size + j, size + k]
        power[target] = total
    return power


@compiled()
def residual_uncertainty(lagged_cov: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return each residual's posterior variance, from the sources' posterior autocovariance."""
    size = len(rows)
    variance = np.empty(size)
    for target in range(size):
        row, total = rows[target], lagged_cov[0, target, target]
        active = np.flatnonzero(row)
        for j in active:
            total -= 2 * row[j] * lagged_cov[j // size + 1, target, j % size]
            for k in active:
                near, far = min(j, k), max(j, k)
                total += (
                    row[j]
                    * row[k]
                    * lagged_cov[far // size - near // size, near % size, far % size]
                )
        variance[target] = total
    return variance
