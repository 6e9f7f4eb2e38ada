"""The search for pairs of Granger components, one pair after another."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from ..._core.numerics.rank import principal_axes
from ..._core.numerics.segments import Segments
from .moments import WindowMoments
from .objective import asymmetry, negative_objective, strength

# Every start gets this many iterations, and only the most promising ones run to the end.
_TRIAL_ITERATIONS = 25
_N_FINALISTS = 2  # the runner-up may still overtake
_SAMPLES_PER_START = 16  # summed, so that no single loud sample sets the direction
# The extreme eigenvalues are taken from at most this many rows of the block covariance.
_MAX_CONDITION_ROWS = 2048


@dataclass(frozen=True)
class Search:
    """The settings of a fit; ``ridge`` is the variance of white noise added to the data."""

    n_pairs: int
    n_lags: int
    n_starts: int
    ridge: float
    max_iter: int
    tol: float


@dataclass(frozen=True)
class Pairs:
    """Fitted pairs. Each objective is on the deflated data, and the rest on the data as given."""

    filters: np.ndarray  # (pairs, 2, dims), driver first
    objectives: np.ndarray
    strengths: np.ndarray
    asymmetries: np.ndarray
    n_iter: np.ndarray
    converged: np.ndarray


def ridge_for_condition(data: Segments, n_lags: int, max_condition: float) -> float:
    """Find the white noise that brings the predictors' covariance to a condition number."""
    if np.isinf(max_condition):
        return 0.0
    n_blocks = min(n_lags, max(2, _MAX_CONDITION_ROWS // data.n_dims))
    matrix = WindowMoments.from_segments(data, n_blocks).matrix()[data.n_dims :, data.n_dims :]
    smallest, largest = linalg.eigvalsh(matrix)[[0, -1]]
    return max(0.0, float(largest - max_condition * smallest) / (max_condition - 1))


def fit_pairs(data: Segments, search: Search, rng: np.random.Generator) -> Pairs:
    """Maximise Eq. 7 for each pair, and remove its driver's past before the next."""
    original = moments = WindowMoments.from_segments(data, search.n_lags)
    filters: list[np.ndarray] = []
    optima = []
    for _ in range(search.n_pairs):
        if filters:
            data = deflate(data, filters[-1][0], search.n_lags)
            moments = WindowMoments.from_segments(data, search.n_lags)
        pair, optimum = _best_pair(data, moments.with_white_noise(search.ridge), search, rng)
        filters.append(pair)
        optima.append(optimum)
    return Pairs(
        filters=np.array(filters),
        objectives=np.array([-optimum.fun for optimum in optima]),
        strengths=np.array([strength(original, pair) for pair in filters]),
        asymmetries=np.array([asymmetry(original.filtered(pair).matrix()) for pair in filters]),
        n_iter=np.array([optimum.nit for optimum in optima]),
        converged=np.array([optimum.status != 1 for optimum in optima]),
    )


def refit_pairs(data: Segments, search: Search, filters: np.ndarray) -> np.ndarray:
    """Move each pair of ``filters`` to the nearest maximum for other data."""
    refitted: list[np.ndarray] = []
    for pair in filters:
        if refitted:
            data = deflate(data, refitted[-1][0], search.n_lags)
        moments = WindowMoments.from_segments(data, search.n_lags).with_white_noise(search.ridge)
        whitener = _innovation_whitener(moments)
        start = np.linalg.solve(whitener.T, pair.T).T
        optimum = _climb(moments.filtered(whitener), start, search.max_iter, search.tol)
        refitted.append(optimum.x.reshape(2, -1) @ whitener)
    return np.array(refitted)


def deflate(data: Segments, driver_filter: np.ndarray, n_lags: int) -> Segments:
    """Remove from the data what lags 1 to ``n_lags`` of the driver predict (Eq. 9)."""
    driver = data.samples @ driver_filter
    past = linalg.toeplitz(np.r_[0.0, driver[:-1]], np.zeros(n_lags))
    available = np.minimum(data.positions, n_lags)
    complete = past * (available == n_lags)[:, None]
    gram, cross = complete.T @ past, complete.T @ data.samples
    residual = data.samples - complete @ np.linalg.lstsq(gram, cross)[0]
    # Early samples of a segment are predicted from the shorter past that they have.
    for size in range(1, n_lags):
        rows = data.starts + size
        residual[rows] -= past[rows, :size] @ np.linalg.lstsq(gram[:size, :size], cross[:size])[0]
    return Segments(residual, data.lengths)


def _best_pair(
    data: Segments, moments: WindowMoments, search: Search, rng: np.random.Generator
) -> tuple[np.ndarray, optimize.OptimizeResult]:
    """Search from several starts, in coordinates where the innovations are white."""
    whitener = _innovation_whitener(moments)
    white = moments.filtered(whitener)
    starts = _lead_lag_starts(white, search.n_starts // 3)
    # Sums of samples are random directions that do not depend on the order of the channels.
    shape = search.n_starts - len(starts), 2, _SAMPLES_PER_START
    drawn = data.samples[rng.integers(len(data.samples), size=shape)].sum(axis=2)
    starts.extend(np.linalg.solve(white.lagged[0], whitener @ drawn.mT).mT)

    budget = min(_TRIAL_ITERATIONS, search.max_iter)
    trials = [_climb(white, start, budget, search.tol) for start in starts]
    finalists = sorted(trials, key=lambda trial: trial.fun)[:_N_FINALISTS]
    for index, trial in enumerate(finalists):
        if trial.status == 1 and search.max_iter > budget:
            finalists[index] = _climb(white, trial.x, search.max_iter - budget, search.tol)
            finalists[index].nit += budget
    best = min(finalists, key=lambda trial: trial.fun)
    return best.x.reshape(2, -1) @ whitener, best


def _innovation_whitener(moments: WindowMoments) -> np.ndarray:
    """Whiten the error of a one-step prediction, which evens out the objective's curvature."""
    size = moments.lagged.shape[1]
    matrix = WindowMoments(moments.lagged[:2], moments.ends[:, :, :1]).matrix()
    cross = matrix[:size, size:]
    error = matrix[:size, :size] - cross @ np.linalg.lstsq(matrix[size:, size:], cross.T)[0]
    values, vectors = principal_axes(error)
    return (vectors / np.sqrt(np.maximum(values, 1e-14 * np.trace(moments.lagged[0])))).T


def _lead_lag_starts(moments: WindowMoments, count: int) -> list[np.ndarray]:
    """Start from the first canonical pair at the lags where time's direction shows most."""
    values, vectors = principal_axes(moments.lagged[0])
    whitener = (vectors / np.sqrt(np.maximum(values, 1e-14 * values[0]))).T
    correlations = whitener @ moments.lagged[1:] @ whitener.T
    left, sizes, _ = np.linalg.svd(correlations - correlations.mT)
    starts = []
    for lag in np.argsort(-sizes[:, 0])[:count]:
        plane = left[lag, :, :2]
        driven, _, driver = np.linalg.svd(plane.T @ correlations[lag] @ plane)
        starts.append(np.array([driver[0], driven[:, 0]]) @ plane.T @ whitener)
    return starts


def _climb(
    moments: WindowMoments, start: np.ndarray, max_iter: int, tol: float
) -> optimize.OptimizeResult:
    """Run L-BFGS on both filters; the objective ignores their scale, so nothing is constrained."""
    filters = start.reshape(2, -1)
    return optimize.minimize(
        negative_objective,
        (filters / np.linalg.norm(filters, axis=1, keepdims=True)).ravel(),
        args=(moments,),
        jac=True,
        method="L-BFGS-B",
        options={"maxiter": max_iter, "ftol": tol, "gtol": 0.0, "maxcor": 20},
    )
