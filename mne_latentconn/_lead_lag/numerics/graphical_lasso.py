"""Graphical lasso for two time series whose precision is banded in time.

The problem is ``min -log det(P) + tr(P S) + sum(penalty * |P|)``, where an infinite
penalty fixes an entry at zero. It is solved column by column in the primal (Mazumder
and Hastie, 2012), so any positive definite start is allowed and every sweep descends.

Matrices are group-major: index ``t`` is the first series at time ``t`` and ``T + t``
the second. Interleaving the series makes the precision a band matrix, and a column's
update needs the inverse only in a window around it, so a sweep is linear in ``T``.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._core.numerics.compiled import compiled

_LARGEST_DENSE = 400  # past this size, sparse products beat BLAS
kernel = compiled(nogil=True, fastmath={"reassoc", "contract"})


@dataclass(frozen=True)
class LassoFit:
    """A precision matrix, and whether the last sweep left its inverse within the tolerance."""

    precision: np.ndarray
    converged: bool


def lag_matrix(n_times: int) -> np.ndarray:
    """Return ``lag[t, s] = s - t``, positive where the row's series leads."""
    samples = np.arange(n_times, dtype=np.int64)
    return samples - samples[:, np.newaxis]


def penalty_matrix(
    n_times: int,
    *,
    cross_band: int,
    auto_band: int,
    lambda_cross: float,
    lambda_auto: float = 0.0,
    lambda_diag: float = 0.0,
) -> np.ndarray:
    """Build the (2T, 2T) penalty; simultaneous cross entries get ``lambda_cross``."""
    distance = np.abs(lag_matrix(n_times))
    cross = np.where(distance <= cross_band, float(lambda_cross), np.inf)
    auto = np.where(distance <= auto_band, float(lambda_auto), np.inf)
    np.fill_diagonal(auto, lambda_diag)
    return np.block([[auto, cross], [cross, auto]])


def graphical_lasso(
    covariance: np.ndarray,
    penalty: np.ndarray,
    start: np.ndarray | None = None,
    *,
    max_sweeps: int = 1000,
    tol: float = 1e-8,
) -> LassoFit:
    """Minimise the penalised likelihood, or take a few sweeps towards its minimum.

    ``start`` must be positive definite and zero where ``penalty`` is infinite; it is
    not modified. ``tol`` is in the units of ``covariance``, of which only the entries
    with a finite penalty are read. Raises ``LinAlgError`` if no minimum exists.
    """
    if start is None:
        start = starting_precision(covariance, penalty)
    order = interleaved_order(len(penalty))
    by_time = np.ix_(order, order)
    precision, covariance, penalty = (
        np.ascontiguousarray(matrix[by_time], dtype=np.float64)
        for matrix in (start, covariance, penalty)
    )
    width = bandwidth(penalty)
    n_sweeps, change = 0, np.inf
    while n_sweeps < max_sweeps and change > tol:
        change = sweep(precision, covariance, penalty, width)
        n_sweeps += 1
    solution = np.empty_like(precision)
    solution[by_time] = precision
    return LassoFit(solution, bool(change <= tol))


def starting_precision(covariance: np.ndarray, penalty: np.ndarray) -> np.ndarray:
    """Fit the unpenalised entries alone, by regressing each variable on earlier ones.

    For bands this is the exact solution when all the penalised entries are zero.
    """
    ridged = covariance + np.diag(np.diag(penalty))
    precision = _sum_of_regressions(ridged, penalty == 0)
    if precision[np.isinf(penalty)].any():
        return np.diag(1 / np.diag(ridged))
    return precision


def banded_precision(covariance: np.ndarray, band: int) -> np.ndarray:
    """Return the most likely banded precision; only the band of ``covariance`` is read."""
    inside = np.abs(lag_matrix(len(covariance))) <= band
    return starting_precision(covariance, np.where(inside, 0.0, np.inf))


def desparsify(
    precision: np.ndarray, covariance: np.ndarray, lambda_diag: float = 0.0
) -> np.ndarray:
    """Remove the lasso's shrinkage to first order (Jankova and van de Geer, 2015)."""
    ridged = covariance + lambda_diag * np.eye(len(covariance))
    banded = sparse.csr_array(precision) if len(precision) > _LARGEST_DENSE else precision
    return 2 * precision - banded @ (banded @ ridged).T


def cross_partial_correlation(precision: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Return the (T, T) partial correlations of the first series with the second.

    The diagonal is taken from ``scale``: a de-sparsified matrix need not have
    a positive one, so pass the sparse estimate with it.
    """
    n_times = len(precision) // 2
    root = np.sqrt(np.diag(scale))
    cross = precision[:n_times, n_times:] / np.outer(root[:n_times], root[n_times:])
    return 0.0 - cross


def interleaved_order(size: int) -> np.ndarray:
    """Return the group-major indices sorted by time."""
    return np.argsort(np.arange(size) % ((size + 1) // 2), kind="stable")


def bandwidth(penalty: np.ndarray) -> int:
    """Return the largest distance of a free entry from the diagonal."""
    rows, columns = np.nonzero(np.isfinite(penalty))
    return int(np.abs(rows - columns).max())


@kernel
def sweep(precision: np.ndarray, covariance: np.ndarray, penalty: np.ndarray, width: int) -> float:
    """Update each column of an interleaved precision in place, once.

    Returns the largest change of the inverse on the free entries.
    """
    size = len(precision)
    regressions = _regressions_on_past(precision, width)
    inverse = np.empty((size, size))
    for row in range(min(width, size)):
        _extend_inverse(inverse, regressions, row, 0, width)
    change = 0.0
    for column in range(size):
        first, stop = max(column - width, 0), min(column + width + 1, size)
        if column + width < size:
            _extend_inverse(inverse, regressions, column + width, first, width)
        moved = _update_column(
            precision, inverse, covariance[column], penalty[column], column, first, stop
        )
        change = max(change, moved)
    return change


@kernel
def banded_objective(
    precision: np.ndarray, covariance: np.ndarray, penalty: np.ndarray, width: int
) -> float:
    """Evaluate the penalised likelihood of interleaved matrices, over both triangles."""
    regressions = _regressions_on_past(precision, width)
    total = 0.0
    for row in range(len(precision)):
        total += np.log(regressions[row, row])
        for column in range(max(row - width, 0), min(row + width + 1, len(precision))):
            if np.isfinite(penalty[row, column]):
                entry = precision[row, column]
                total += entry * covariance[row, column] + abs(entry) * penalty[row, column]
    return total


@kernel
def _add_scaled(target: np.ndarray, factor: float, source: np.ndarray) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@kernel
def _dot(left: np.ndarray, right: np.ndarray) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@kernel
def _regressions_on_past(precision: np.ndarray, width: int) -> np.ndarray:
    """Row j: the coefficients of variable j on earlier ones, then its residual variance.

    Row j depends only on the precision from row j on, which a sweep has not yet
    touched when it needs that row.
    """
    rows = np.empty_like(precision)
    for j in range(len(rows)):
        for k in range(max(j - width, 0), j + 1):
            rows[j, k] = precision[j, k]
    for j in range(len(rows) - 1, -1, -1):
        if not rows[j, j] > 0:
            raise np.linalg.LinAlgError("The precision is not positive definite.")
        first, variance = max(j - width, 0), 1 / rows[j, j]
        for k in range(first, j):
            if rows[j, k] != 0:
                factor = -rows[j, k] * variance
                _add_scaled(rows[k, first : k + 1], factor, rows[j, first : k + 1])
        for k in range(first, j):
            rows[j, k] *= -variance
        rows[j, j] = variance
    return rows


@kernel
def _extend_inverse(
    inverse: np.ndarray, regressions: np.ndarray, row: int, first: int, width: int
) -> None:
    """Add one variable to the window of the inverse that starts at ``first``."""
    past = max(row - width, 0)
    coefs = regressions[row, past:row]
    for k in range(first, row):
        inverse[row, k] = inverse[k, row] = _dot(coefs, inverse[k, past:row])
    inverse[row, row] = regressions[row, row] + _dot(coefs, inverse[row, past:row])


@kernel
def _update_column(
    precision: np.ndarray,
    inverse: np.ndarray,
    covariance: np.ndarray,
    penalty: np.ndarray,
    column: int,
    first: int,
    stop: int,
) -> float:
    """Minimise over one row and column, keeping the window of the inverse exact."""
    size, own = stop - first, column - first
    before = inverse[column, first:stop].copy()
    others = np.empty((size, size))
    for i in range(size):
        factor, source = before[i] / before[own], inverse[first + i, first:stop]
        for j in range(size):
            others[i, j] = source[j] - factor * before[j]

    variance = covariance[column] + penalty[column]
    limits = penalty[first:stop] / variance
    limits[own] = np.inf
    entries = precision[column, first:stop].copy()
    entries[own] = 0.0
    product = _lasso(others, covariance[first:stop] / variance, limits, entries)
    product[own] = 0.0
    entries[own] = 1 / variance + _dot(entries, product)
    product[own] = -1.0

    change = 0.0
    for i in range(size):
        precision[column, first + i] = precision[first + i, column] = entries[i]
        factor, target = variance * product[i], inverse[first + i, first:stop]
        for j in range(size):
            target[j] = others[i, j] + factor * product[j]
        if np.isfinite(penalty[first + i]):
            change = max(change, abs(target[own] - before[i]))
    return change


@kernel
def _lasso(
    gram: np.ndarray, linear: np.ndarray, limits: np.ndarray, coefs: np.ndarray
) -> np.ndarray:
    """Lower ``b'Gb/2 + linear'b + limits'|b|`` in place, and return ``Gb``.

    Coordinate descent finds the support. Where it crawls, as it does on smooth series,
    the equations on the support are solved directly.
    """
    product = np.zeros(len(coefs))
    for i in range(len(coefs)):
        if coefs[i] != 0:
            _add_scaled(product, coefs[i], gram[i])
    enough = 0.1 * _descend(gram, linear, limits, coefs, product) + 1e-15
    for attempt in range(8):
        if _descend(gram, linear, limits, coefs, product) <= enough:
            break
        if attempt % 2:
            _solve_on_support(gram, linear, limits, coefs, product)
    return product


@kernel
def _descend(
    gram: np.ndarray, linear: np.ndarray, limits: np.ndarray, coefs: np.ndarray, product: np.ndarray
) -> float:
    """Make one pass of coordinate descent, and return its largest step."""
    largest = 0.0
    for i in range(len(coefs)):
        if np.isinf(limits[i]):
            continue
        pull = gram[i, i] * coefs[i] - product[i] - linear[i]
        shrunk = max(pull - limits[i], 0.0) + min(pull + limits[i], 0.0)
        if shrunk != 0 or coefs[i] != 0:
            updated = shrunk / gram[i, i]
            step, coefs[i] = updated - coefs[i], updated
            _add_scaled(product, step, gram[i])
            largest = max(largest, abs(step))
    return largest


@kernel
def _solve_on_support(
    gram: np.ndarray, linear: np.ndarray, limits: np.ndarray, coefs: np.ndarray, product: np.ndarray
) -> None:
    """Take the Newton step on the non-zero coefficients, as far as no sign changes."""
    support = np.flatnonzero(coefs)
    step = np.empty(len(support))
    for k, i in enumerate(support):
        step[k] = -(product[i] + linear[i] + limits[i] * np.sign(coefs[i]))
    _solve_subset(gram, support, step)
    length = 1.0
    for k, i in enumerate(support):
        if limits[i] > 0 and coefs[i] * (coefs[i] + step[k]) < 0:
            length = min(length, -coefs[i] / step[k])
    for k, i in enumerate(support):
        coefs[i] += length * step[k]
        _add_scaled(product, length * step[k], gram[i])


@kernel
def _solve_subset(matrix: np.ndarray, subset: np.ndarray, values: np.ndarray) -> None:
    """Overwrite ``values`` with ``inv(matrix[subset, subset]) @ values``."""
    size = len(subset)
    factor = np.empty((size, size))
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[subset[i], subset[j]] - _dot(factor[i, :j], factor[j, :j])
            if j < i:
                factor[i, j] = rest * factor[j, j]
            elif rest > 0:
                factor[i, i] = 1 / np.sqrt(rest)
            else:
                raise np.linalg.LinAlgError("The covariance is singular in the band.")
        values[i] = (values[i] - _dot(factor[i, :i], values[:i])) * factor[i, i]
    for i in range(size - 1, -1, -1):
        values[i] *= factor[i, i]
        _add_scaled(values[:i], -values[i], factor[i, :i])


@kernel
def _sum_of_regressions(covariance: np.ndarray, predictors: np.ndarray) -> np.ndarray:
    """Assemble a precision from each variable's regression on earlier predictors."""
    precision = np.zeros_like(covariance)
    for row in range(len(covariance)):
        subset = np.append(np.flatnonzero(predictors[row, :row]), row)
        residual = np.zeros(len(subset))
        residual[-1] = 1.0
        _solve_subset(covariance, subset, residual)
        for k, i in enumerate(subset):
            for m, j in enumerate(subset):
                precision[i, j] += residual[k] * residual[m] / residual[-1]
    return precision
