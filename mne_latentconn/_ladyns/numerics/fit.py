"""Alternate between the latent precision and the channel weights (Bong et al., Alg. 1)."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ..._core.numerics.stacks import outer
from ..._lead_lag.numerics.graphical_lasso import (
    banded_objective,
    bandwidth,
    interleaved_order,
    kernel,
    starting_precision,
    sweep,
)

_RANK_TOLERANCE = 1e-10  # of the largest variance; less is taken for rounding error
_MAX_RELAXATION = 1.9  # any factor below 2 still descends
_BLOCK = 24  # rows in one matrix product; BLAS is slow on fewer


@dataclass(frozen=True)
class Region:
    """One group's signals, with all that does not change when its trials are permuted.

    ``signals`` is (n_times, n_dims, n_trials), centred over trials. ``inverses`` holds
    a generalised inverse of each time point's covariance, or None if those are the identity.
    ``start`` is the first principal component, (n_times, n_trials), with unit variance at each
    time.
    """

    signals: np.ndarray
    inverses: np.ndarray | None
    start: np.ndarray


@dataclass(frozen=True)
class Fit:
    """A group-major precision (2T, 2T) with its unit-variance latents (2T, n_trials)."""

    precision: np.ndarray
    latents: np.ndarray
    change: float
    history: tuple[float, ...]

    def correlation(self) -> np.ndarray:
        """Return the sample correlation of the latents."""
        return self.latents @ self.latents.T / self.latents.shape[1]


def make_region(signals: np.ndarray, covariances: np.ndarray | None = None) -> Region:
    """Factor each time point's covariance, once for all fits."""
    if covariances is None:
        covariances = signals @ signals.transpose(0, 2, 1) / signals.shape[2]
    inverses = np.stack([root @ root.T for root in map(_inverse_root, covariances)])
    leading = np.linalg.eigh(covariances.sum(axis=0))[1][:, -1]
    weights = np.tile(leading, (len(signals), 1))
    for time, covariance in enumerate(covariances):
        if leading @ covariance @ leading <= _RANK_TOLERANCE * np.trace(covariance):
            weights[time] = np.linalg.eigh(covariance)[1][:, -1]
    start = (weights[:, np.newaxis] @ signals)[:, 0]
    return Region(signals, inverses, start / start.std(axis=1, keepdims=True))


def in_single_precision(region: Region, covariances: np.ndarray) -> Region:
    """Halve the memory that each iteration reads. Whitening first keeps the rounding harmless."""
    white = np.empty(region.signals.shape, np.float32)
    # On principal axes even the rounding is the same for any order of the channels.
    axes = np.linalg.eigh(covariances.sum(axis=0))[1]
    for time, covariance in enumerate(covariances):
        white[time] = (axes @ _inverse_root(axes.T @ covariance @ axes)).T @ region.signals[time]
    return Region(white, None, region.start.astype(np.float32))


def _inverse_root(covariance: np.ndarray) -> np.ndarray:
    """Whiten a largest set of linearly independent dimensions, and ignore the rest."""
    limit = _RANK_TOLERANCE * np.diag(covariance).max()
    factor, pivots, rank, _ = lapack.dpstrf(covariance, tol=limit)
    root = np.zeros(covariance.shape)
    root[pivots[:rank] - 1, :rank] = np.triu(lapack.dtrtri(factor[:rank, :rank])[0])
    return root


class Solver:
    """Fits one pair of regions under one penalty, for any pairing of their trials.

    Inside, the two groups' variables alternate in the order of time, so that matrices are banded.
    """

    def __init__(self, regions: tuple[Region, Region], penalty: np.ndarray) -> None:
        self._regions = first, second = regions
        self._order = interleaved_order(len(penalty))
        self._by_group = np.argsort(self._order)
        self._penalty = _reordered(penalty, self._order)
        self._width = bandwidth(self._penalty)
        self._signals = first.signals, second.signals
        self._inverses = None
        if first.inverses is not None and second.inverses is not None:
            self._inverses = first.inverses, second.inverses
        # The groups start as independent, so that one start serves all pairings.
        n_times, n_trials = first.start.shape
        self._start = np.zeros_like(penalty)
        for group, region in enumerate(regions):
            series = region.start.astype(float)
            self._start[group::2, group::2] = starting_precision(
                series @ series.T / n_trials, penalty[:n_times, :n_times]
            )

    def fit(self, *, max_iter: int, tol: float, start: Fit | None = None) -> Fit:
        """Iterate on the trials as they were recorded, until no correlation changes by ``tol``."""
        pairing = np.arange(self._signals[0].shape[2])
        if start is None:
            precision, latents = self._first_guess(pairing)
        else:
            precision = _reordered(start.precision, self._order)
            latents = start.latents[self._order]
        history: list[float] = []
        change = self._iterate(precision, latents, pairing, max_iter, tol, history)
        latents = latents[self._by_group]
        signs = _consistent_signs(latents @ latents.T)
        precision = _reordered(precision, self._by_group) * outer(signs)
        return Fit(precision, latents * signs[:, np.newaxis], change, tuple(history))

    def matrices(
        self, pairing: np.ndarray, *, max_iter: int, tol: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the precision and the latent correlation alone.

        Trial ``n`` of the first region is paired with trial ``pairing[n]`` of the second.
        """
        precision, latents = self._first_guess(pairing)
        self._iterate(precision, latents, pairing, max_iter, tol, None)
        correlation = _reordered(latents @ latents.T, self._by_group).astype(float) / len(pairing)
        signs = outer(_consistent_signs(correlation))
        return _reordered(precision, self._by_group) * signs, correlation * signs

    def _first_guess(self, pairing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        first, second = (region.start for region in self._regions)
        latents = np.empty((2 * len(first), len(pairing)), first.dtype)
        latents[::2], latents[1::2] = first, second.take(pairing, axis=1)
        return self._start.copy(), latents

    def _iterate(
        self,
        precision: np.ndarray,
        latents: np.ndarray,
        pairing: np.ndarray,
        max_iter: int,
        tol: float,
        history: list[float] | None,
    ) -> float:
        """Update the first two arguments in place, and return the last change."""
        penalty, width = self._penalty, self._width
        correlation = np.zeros_like(precision)
        _refresh_correlation(correlation, latents, penalty, width)
        change, relaxation, last_step = np.inf, 1.0, np.inf
        for _ in range(max_iter):
            change = sweep(precision, correlation, penalty, width)
            step = _update_latents(
                latents, precision, self._signals, self._inverses, pairing, width, relaxation
            )
            relaxation, last_step = _next_relaxation(relaxation, step / last_step), step + 1e-300
            moved = _refresh_correlation(correlation, latents, penalty, width)
            # A test de-sparsifies, which makes up for a precision that is one step behind.
            change = moved if history is None else max(change, moved)
            if history is not None:
                history.append(banded_objective(precision, correlation, penalty, width))
            if change <= tol:
                break
        return change


def _reordered(matrix: np.ndarray, order: np.ndarray) -> np.ndarray:
    return matrix.take(order, axis=0).take(order, axis=1)


def _next_relaxation(relaxation: float, rate: float) -> float:
    """Move towards the over-relaxation that Young's formula gives for this rate of progress.

    On smooth signals each latent is held by its neighbours, and plain updates creep.
    Overshooting by any factor below two still lowers the objective.
    """
    if rate <= relaxation - 1:
        return max(1.0, relaxation - 0.1)
    plain_rate = min((rate + relaxation - 1) ** 2 / (rate * relaxation**2), 1.0)
    return min(2 / (1 + np.sqrt(1 - plain_rate)), relaxation + 0.1, _MAX_RELAXATION)


def _consistent_signs(covariance: np.ndarray) -> np.ndarray:
    """Make each latent correlate positively with its predecessor, and the groups on average."""
    n_times = len(covariance) // 2
    steps = np.where(np.r_[1.0, covariance.diagonal(1)] < 0, -1.0, 1.0).reshape(2, n_times)
    steps[:, 0] = 1.0
    signs = np.cumprod(steps, axis=1)
    if signs.prod(axis=0) @ covariance.diagonal(n_times) < 0:
        signs[1] *= -1
    return signs.ravel()


@kernel
def _update_latents(
    latents: np.ndarray,
    precision: np.ndarray,
    signals: tuple[np.ndarray, np.ndarray],
    inverses: tuple[np.ndarray, np.ndarray] | None,
    pairing: np.ndarray,
    width: int,
    relaxation: float,
) -> float:
    """Project each latent's prediction from its neighbours on its own channels (Eq. 16).

    Returns the distance from the latents to those projections.
    """
    squared_distance = 0.0
    size, n_trials = latents.shape
    real = latents.dtype.type
    summed, reordered = np.empty_like(latents[0]), np.empty_like(latents[0])
    for row in range(size):
        time, group = divmod(row, 2)
        first, stop = max(row - width, 0), min(row + width + 1, size)
        coefs = np.empty(stop - first, latents.dtype)
        for other in range(first, stop):
            coefs[other - first] = -precision[row, other] * (other != row)
        _weighted_sum(summed, coefs, latents[first:stop])
        if group:  # an unsigned index spares the test for a negative one
            for trial in range(n_trials):
                reordered[np.uint64(pairing[trial])] = summed[trial]
        products = weights = _products(signals[group][time], reordered if group else summed)
        if inverses is not None:
            weights = inverses[group][time] @ products
        variance = weights @ products
        if variance > 0:
            _weighted_sum(summed, weights, signals[group][time])
            if group:
                for trial in range(n_trials):
                    reordered[trial] = summed[np.uint64(pairing[trial])]
            best, scale = reordered if group else summed, real(1 / np.sqrt(variance))
            squared_distance += _overshoot(latents[row], best, scale, real(relaxation))
    return np.sqrt(squared_distance)


# These two take four rows in each pass over the trials. On so few rows BLAS is half as fast.
@kernel
def _weighted_sum(out: np.ndarray, weights: np.ndarray, rows: np.ndarray) -> None:
    """Write ``weights @ rows``, without reading the rows that have no weight."""
    used, coefs, count = np.zeros(len(rows) + 3, np.int64), np.zeros(len(rows) + 3, out.dtype), 0
    for row in range(len(rows)):
        if weights[row] != 0:
            used[count], coefs[count] = row, weights[row]
            count += 1
    for trial in range(len(out)):
        out[trial] = 0
    for k in range(0, count, 4):
        a, b, c, d = coefs[k], coefs[k + 1], coefs[k + 2], coefs[k + 3]
        w, x, y, z = rows[used[k]], rows[used[k + 1]], rows[used[k + 2]], rows[used[k + 3]]
        for trial in range(len(out)):
            out[trial] += a * w[trial] + b * x[trial] + c * y[trial] + d * z[trial]


@kernel
def _products(rows: np.ndarray, series: np.ndarray) -> np.ndarray:
    """Return ``rows @ series``."""
    products, last = np.empty(len(rows) + 3, rows.dtype), len(rows) - 1
    for k in range(0, len(rows), 4):
        a = b = c = d = rows.dtype.type(0)
        w, x = rows[k], rows[min(k + 1, last)]
        y, z = rows[min(k + 2, last)], rows[min(k + 3, last)]
        for trial in range(len(series)):
            a += w[trial] * series[trial]
            b += x[trial] * series[trial]
            c += y[trial] * series[trial]
            d += z[trial] * series[trial]
        products[k], products[k + 1], products[k + 2], products[k + 3] = a, b, c, d
    return products[: len(rows)]


@kernel
def _overshoot(latent: np.ndarray, best: np.ndarray, scale: float, relaxation: float) -> float:
    """Step a latent past ``scale * best``, restore its variance, and return the squared gap."""
    gap = energy = latent.dtype.type(0)
    for trial in range(len(latent)):
        difference = scale * best[trial] - latent[trial]
        latent[trial] += relaxation * difference
        gap += difference * difference
        energy += latent[trial] * latent[trial]
    scale = latent.dtype.type(np.sqrt(len(latent) / energy))
    for trial in range(len(latent)):
        latent[trial] *= scale
    return gap


@kernel
def _refresh_correlation(
    correlation: np.ndarray, latents: np.ndarray, penalty: np.ndarray, width: int
) -> float:
    """Recompute the modelled correlations in blocks of rows, and return their largest change."""
    size, n_trials = latents.shape
    change = 0.0
    for start in range(0, size, _BLOCK):
        first, stop = max(start - width, 0), min(start + _BLOCK, size)
        products = latents[start:stop] @ latents[first:stop].T
        for row in range(start, stop):
            for column in range(max(row - width, 0), row + 1):
                if np.isfinite(penalty[row, column]):
                    updated = products[row - start, column - first] / n_trials
                    change = max(change, abs(updated - correlation[row, column]))
                    correlation[row, column] = correlation[column, row] = updated
    return change
