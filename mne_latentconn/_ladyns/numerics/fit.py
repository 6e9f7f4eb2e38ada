"""Alternate between the latent precision and the channel weights (Bong et al., Alg. 1)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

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


@dataclass(frozen=True)
class Region:
    """One group's signals, with all that does not change when its trials are permuted.

    ``signals`` is (n_times, n_dims, n_trials), centred over trials. ``inverses`` holds
    a generalised inverse of each time point's covariance. ``start`` is the first
    principal component, (n_times, n_trials), with unit variance at each time.
    """

    signals: np.ndarray
    inverses: np.ndarray
    start: np.ndarray


@dataclass(frozen=True)
class Fit:
    """A group-major precision (2T, 2T) with its unit-variance latents (2T, n_trials)."""

    precision: np.ndarray
    latents: np.ndarray
    n_iter: int
    change: float
    history: tuple[float, ...] = ()

    def correlation(self) -> np.ndarray:
        """Return the sample correlation of the latents."""
        return self.latents @ self.latents.T / self.latents.shape[1]


def make_region(signals: np.ndarray, covariances: np.ndarray | None = None) -> Region:
    """Factor each time point's covariance, once for all fits."""
    if covariances is None:
        covariances = signals @ signals.transpose(0, 2, 1) / signals.shape[2]
    inverses = np.stack([_generalised_inverse(covariance) for covariance in covariances])
    leading = np.linalg.eigh(covariances.sum(axis=0))[1][:, -1]
    weights = np.tile(leading, (len(signals), 1))
    for time, covariance in enumerate(covariances):
        if leading @ covariance @ leading <= _RANK_TOLERANCE * np.trace(covariance):
            weights[time] = np.linalg.eigh(covariance)[1][:, -1]
    start = (weights[:, np.newaxis] @ signals)[:, 0]
    return Region(signals, inverses, start / start.std(axis=1, keepdims=True))


def _generalised_inverse(covariance: np.ndarray) -> np.ndarray:
    """Invert on a largest set of linearly independent dimensions, and ignore the rest."""
    limit = _RANK_TOLERANCE * np.diag(covariance).max()
    factor, pivots, rank, _ = lapack.dpstrf(covariance, tol=limit)
    kept = pivots[:rank] - 1
    root = np.zeros((len(covariance), rank))
    root[kept] = np.triu(lapack.dtrtri(factor[:rank, :rank])[0])
    return root @ root.T


def fit_ladyns(
    regions: tuple[Region, Region],
    penalty: np.ndarray,
    *,
    max_iter: int,
    tol: float,
    pairing: np.ndarray | None = None,
    start: Fit | None = None,
    keep_history: bool = False,
) -> Fit:
    """Iterate until no modelled correlation changes by more than ``tol``.

    Trial ``n`` of the first region is paired with trial ``pairing[n]`` of the second.
    A fit given as ``start`` is continued, and its iterations count towards ``max_iter``.
    """
    if pairing is None:
        pairing = np.arange(regions[0].signals.shape[2])
    if start is None:
        start = _first_guess(regions, penalty, pairing)
    order = interleaved_order(len(penalty))
    by_time = np.ix_(order, order)
    precision, penalty, latents = start.precision[by_time], penalty[by_time], start.latents[order]
    width = bandwidth(penalty)
    correlation = np.zeros_like(precision)
    _refresh_correlation(correlation, latents, penalty, width)

    signals = regions[0].signals, regions[1].signals
    inverses = regions[0].inverses, regions[1].inverses
    n_iter, change, history = start.n_iter, start.change, list(start.history)
    relaxation, last_step = 1.0, np.inf
    while n_iter < max_iter and change > tol:
        change = sweep(precision, correlation, penalty, width)
        step = _update_latents(latents, precision, signals, inverses, pairing, width, relaxation)
        relaxation, last_step = _next_relaxation(relaxation, step / last_step), step + 1e-300
        change = max(change, _refresh_correlation(correlation, latents, penalty, width))
        n_iter += 1
        if keep_history:
            history.append(banded_objective(precision, correlation, penalty, width))
    by_group = np.argsort(order)
    precision, latents = precision[np.ix_(by_group, by_group)], latents[by_group]
    return _align_signs(Fit(precision, latents, n_iter, change, tuple(history)))


def _first_guess(regions: tuple[Region, Region], penalty: np.ndarray, pairing: np.ndarray) -> Fit:
    latents = np.concatenate([regions[0].start, regions[1].start[:, pairing]])
    correlation = latents @ latents.T / latents.shape[1]
    return Fit(starting_precision(correlation, penalty), latents, 0, np.inf)


def _next_relaxation(relaxation: float, rate: float) -> float:
    """Move towards the over-relaxation that Young's formula gives for this rate of progress.

    On smooth signals each latent is held by its neighbours, and plain updates creep.
    Overshooting by any factor below two still lowers the objective.
    """
    if rate <= relaxation - 1:
        return max(1.0, relaxation - 0.1)
    plain_rate = min((rate + relaxation - 1) ** 2 / (rate * relaxation**2), 1.0)
    return min(2 / (1 + np.sqrt(1 - plain_rate)), relaxation + 0.1, _MAX_RELAXATION)


def _align_signs(fit: Fit) -> Fit:
    """Make each latent correlate positively with its predecessor, and the groups on average."""
    first, second = series = fit.latents.reshape(2, -1, fit.latents.shape[1])
    steps = np.where(np.einsum("ktn,ktn->kt", series[:, 1:], series[:, :-1]) < 0, -1.0, 1.0)
    signs = np.cumprod(np.column_stack([np.ones(2), steps]), axis=1)
    if signs.prod(axis=0) @ np.einsum("tn,tn->t", first, second) < 0:
        signs[1] *= -1
    column = signs.reshape(-1, 1)
    return replace(fit, precision=fit.precision * column * column.T, latents=fit.latents * column)


@kernel
def _update_latents(
    latents: np.ndarray,
    precision: np.ndarray,
    signals: tuple[np.ndarray, np.ndarray],
    inverses: tuple[np.ndarray, np.ndarray],
    pairing: np.ndarray,
    width: int,
    relaxation: float,
) -> float:
    """Project each latent's prediction from its neighbours on its own channels (Eq. 16).

    Returns the distance from the latents to those projections.
    """
    squared_distance = 0.0
    size, n_trials = latents.shape
    reordered = np.empty(n_trials)
    for row in range(size):
        time, group = divmod(row, 2)
        first, stop = max(row - width, 0), min(row + width + 1, size)
        coefs = -precision[row, first:stop]
        coefs[row - first] = 0.0
        prediction = coefs @ latents[first:stop]
        if group:
            for trial in range(n_trials):
                reordered[pairing[trial]] = prediction[trial]
            prediction = reordered
        products = signals[group][time] @ prediction
        weights = inverses[group][time] @ products
        variance = weights @ products
        if variance > 0:
            best = (weights / np.sqrt(variance)) @ signals[group][time]
            if group:
                for trial in range(n_trials):
                    reordered[trial] = best[pairing[trial]]
                best = reordered
            squared_distance += _overshoot(latents[row], best, relaxation)
    return np.sqrt(squared_distance)


@kernel
def _overshoot(latent: np.ndarray, best: np.ndarray, relaxation: float) -> float:
    """Step a latent past ``best``, restore its unit variance, and return the squared gap."""
    gap, energy = 0.0, 0.0
    for trial in range(len(latent)):
        difference = best[trial] - latent[trial]
        latent[trial] += relaxation * difference
        gap += difference**2
        energy += latent[trial] ** 2
    scale = np.sqrt(len(latent) / energy)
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
    for start in range(0, size, 8):
        first, stop = max(start - width, 0), min(start + 8, size)
        products = latents[start:stop] @ latents[first:stop].T
        for row in range(start, stop):
            for column in range(max(row - width, 0), row + 1):
                if np.isfinite(penalty[row, column]):
                    updated = products[row - start, column - first] / n_trials
                    change = max(change, abs(updated - correlation[row, column]))
                    correlation[row, column] = correlation[column, row] = updated
    return change
