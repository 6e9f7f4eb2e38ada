"""Refits on permuted trials, for the tests, and on resampled trials, for the loadings."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..graphical_lasso import cross_partial_correlation, desparsify
from .fit import Fit, Indices, Region, fit_ladyns, make_region

Array = NDArray[np.float64]

# A permutation test needs the same computation on all pairings, not a converged one.
_TEST_ITERATIONS = 25
_TEST_TOL = 1e-3


@dataclass(frozen=True)
class Solver:
    """The penalty and the stopping rule that all the fits of an analysis share."""

    penalty: Array
    max_iter: int
    tol: float

    @property
    def lambda_diag(self) -> float:
        """The ridge on the latent correlation."""
        return float(self.penalty[0, 0])

    def brief_fit(self, regions: tuple[Region, Region], pairing: Indices | None = None) -> Fit:
        """Fit as far as the tests need."""
        max_iter, tol = min(self.max_iter, _TEST_ITERATIONS), max(self.tol, _TEST_TOL)
        return fit_ladyns(regions, self.penalty, max_iter=max_iter, tol=tol, pairing=pairing)

    def finish(self, regions: tuple[Region, Region], start: Fit) -> Fit:
        """Continue a brief fit until it converges."""
        return fit_ladyns(regions, self.penalty, max_iter=self.max_iter, tol=self.tol, start=start)


def draw_pairings(
    pairs: list[tuple[int, int]], n_trials: int, rng: np.random.Generator
) -> list[Indices]:
    """Permute each group's trials independently, and return how each pair then lines up."""
    orders = [rng.permutation(n_trials) for _ in range(np.max(pairs) + 1)]
    return [orders[second][np.argsort(orders[first])] for first, second in pairs]


def coupling_statistic(precision: Array, correlation: Array, lambda_diag: float) -> Array:
    """Return the de-sparsified partial correlations, without their side lobes.

    Conditioning on smooth neighbours flanks a true coupling with entries of the opposite
    sign, at lags where nothing happens. These contradict the plain correlation.
    """
    n_times = len(precision) // 2
    partial = cross_partial_correlation(desparsify(precision, correlation, lambda_diag), precision)
    return np.where(partial * correlation[:n_times, n_times:] > 0, partial, 0.0)


def bootstrap_latents(
    regions: tuple[Region, Region], fit: Fit, solver: Solver, trials: Indices
) -> Array:
    """Refit on ``trials``, drawn with replacement, and return the latents of those trials.

    The refit starts from ``fit`` and keeps its signs.
    """
    first, second = (make_region(_centred(region.signals[..., trials])) for region in regions)
    original = _centred(fit.latents[:, trials])
    original /= original.std(axis=1, keepdims=True)
    refit = fit_ladyns(
        (first, second),
        solver.penalty,
        max_iter=solver.max_iter,
        tol=max(solver.tol, _TEST_TOL),
        start=Fit(fit.precision, original, 0, np.inf),
    )
    agreement = np.einsum("tn,tn->t", refit.latents, original)
    return np.where(agreement[:, np.newaxis] < 0, -refit.latents, refit.latents)


def _centred(values: Array) -> Array:
    return np.ascontiguousarray(values - values.mean(axis=-1, keepdims=True))
