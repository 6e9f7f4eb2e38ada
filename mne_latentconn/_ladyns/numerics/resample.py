"""Refits on permuted trials, for the tests, and on resampled trials, for the loadings."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from ..._core.numerics.stacks import centred
from ..._lead_lag.numerics.graphical_lasso import (
    cross_partial_correlation,
    desparsify,
    lag_matrix,
    penalty_matrix,
)
from ..._lead_lag.numerics.local_granger import local_granger
from .fit import Fit, Region, fit_ladyns, make_region

# A permutation test needs the same computation on all pairings, not a converged one.
_TEST_ITERATIONS = 25
_TEST_TOL = 1e-3  # far below the sampling error of a correlation


@dataclass(frozen=True)
class Settings:
    """What all the fits of an analysis share. Bands, windows and lags count samples."""

    n_times: int
    cross_band: int
    auto_band: int
    granger_window: int
    granger_lags: tuple[int, int]
    max_iter: int
    tol: float
    lambda_auto: float = 0.0
    lambda_cross: float = 0.0
    lambda_diag: float = 0.0

    @cached_property
    def penalty(self) -> np.ndarray:
        """The (2T, 2T) penalty."""
        return penalty_matrix(
            self.n_times,
            cross_band=self.cross_band,
            auto_band=self.auto_band,
            lambda_cross=self.lambda_cross,
            lambda_auto=self.lambda_auto,
            lambda_diag=self.lambda_diag,
        )

    @cached_property
    def tested(self) -> np.ndarray:
        """The (T, T) mask of the modelled cross entries."""
        return np.abs(lag_matrix(self.n_times)) <= self.cross_band


def brief_fit(
    regions: tuple[Region, Region],
    settings: Settings,
    pairing: np.ndarray | None = None,
    *,
    keep_history: bool = False,
) -> Fit:
    """Fit as far as the tests need."""
    return fit_ladyns(
        regions,
        settings.penalty,
        max_iter=min(settings.max_iter, _TEST_ITERATIONS),
        tol=max(settings.tol, _TEST_TOL),
        pairing=pairing,
        keep_history=keep_history,
    )


def permuted_fits(regions: list[Region], settings: Settings, seed: int) -> list[Fit]:
    """Permute each group's trials independently, and fit every pair of groups."""
    rng = np.random.default_rng(seed)
    orders = [rng.permutation(region.signals.shape[2]) for region in regions]
    return [
        brief_fit((regions[a], regions[b]), settings, orders[b][np.argsort(orders[a])])
        for a, b in combinations(range(len(regions)), 2)
    ]


def permuted_statistics(
    regions: list[Region], settings: Settings, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return :func:`statistics` of one permutation."""
    return statistics(permuted_fits(regions, settings, seed), settings)


def statistics(fits: list[Fit], settings: Settings) -> tuple[np.ndarray, np.ndarray]:
    """Return each fit's tested entries, (n_fits, n_tested), and Granger curves, (n_fits, 2, T)."""
    entries, curves = [], []
    for fit in fits:
        correlation = fit.correlation()
        entries.append(_coupling(fit.precision, correlation, settings.lambda_diag)[settings.tested])
        curves.append(
            local_granger(
                correlation + settings.lambda_diag * np.eye(len(correlation)),
                auto_band=settings.auto_band,
                cross_band=settings.cross_band,
                window=settings.granger_window,
                lags=settings.granger_lags,
            )
        )
    return np.array(entries), np.array(curves)


def _coupling(precision: np.ndarray, correlation: np.ndarray, lambda_diag: float) -> np.ndarray:
    """Return the de-sparsified partial correlations, without their side lobes.

    Conditioning on smooth neighbours flanks a true coupling with entries of the opposite
    sign, at lags where nothing happens. These contradict the plain correlation.
    """
    n_times = len(precision) // 2
    partial = cross_partial_correlation(desparsify(precision, correlation, lambda_diag), precision)
    return np.where(partial * correlation[:n_times, n_times:] > 0, partial, 0.0)


def bootstrap_latents(
    regions: tuple[Region, Region], fit: Fit, settings: Settings, trials: np.ndarray
) -> np.ndarray:
    """Refit on ``trials``, drawn with replacement, and return the latents of those trials.

    The refit starts from ``fit`` and keeps its signs.
    """
    first, second = (make_region(centred(region.signals[..., trials])) for region in regions)
    original = centred(fit.latents[:, trials])
    original /= original.std(axis=1, keepdims=True)
    refit = fit_ladyns(
        (first, second),
        settings.penalty,
        max_iter=settings.max_iter,
        tol=max(settings.tol, _TEST_TOL),
        start=Fit(fit.precision, original, 0, np.inf),
    )
    agreement = np.einsum("tn,tn->t", refit.latents, original)
    return np.where(agreement[:, np.newaxis] < 0, -refit.latents, refit.latents)
