"""Refits on permuted trials, for the tests, and on resampled trials, for the loadings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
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
from ..._lead_lag.numerics.shuffles import Shuffle
from .fit import Fit, Region, Solver, make_region

# A permutation test needs the same computation on all pairings, not a converged one.
_TEST_ITERATIONS = 25
_TEST_TOL = 0.3  # standard errors of a correlation; at 1, a third of the bursts are lost
_BOOTSTRAP_TOL = 1e-3  # far below the sampling error of a correlation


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

    def granger(self, correlation: np.ndarray) -> np.ndarray:
        """Return the (2, T) Granger curves of latents with this correlation."""
        return local_granger(
            correlation + self.lambda_diag * np.eye(len(correlation)),
            auto_band=self.auto_band,
            cross_band=self.cross_band,
            window=self.granger_window,
            lags=self.granger_lags,
        )


class BriefFits:
    """Fits of every pair of groups that go only as far as the tests need."""

    def __init__(self, regions: Sequence[Region], settings: Settings) -> None:
        self._settings, self._n_trials = settings, regions[0].signals.shape[2]
        self._solvers = {
            (first, second): Solver((regions[first], regions[second]), settings.penalty)
            for first, second in combinations(range(len(regions)), 2)
        }

    def nonzero_fraction(self, shuffles: Sequence[Shuffle]) -> float:
        """Return the share of the modelled cross entries that the lasso keeps."""
        n_times, tested = self._settings.n_times, self._settings.tested
        precisions = np.array([fit[0] for shuffle in shuffles for fit in self._fit(shuffle)])
        return float(np.mean(precisions[:, :n_times, n_times:][:, tested] != 0))

    def statistics(self, shuffle: Shuffle | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return the tested entries, (n_pairs, n_tested), and Granger curves, (n_pairs, 2, T)."""
        settings, entries, curves = self._settings, [], []
        for precision, correlation in self._fit(shuffle):
            entries.append(_coupling(precision, correlation, settings.lambda_diag)[settings.tested])
            curves.append(settings.granger(correlation))
        return np.array(entries), np.array(curves)

    def null_statistics(self, shuffles: Sequence[Shuffle]) -> list[np.ndarray]:
        """Return the two arrays of :meth:`statistics`, each after an axis of shuffles."""
        return [np.array(each) for each in zip(*map(self.statistics, shuffles), strict=True)]

    def _fit(self, shuffle: Shuffle | None) -> list[tuple[np.ndarray, np.ndarray]]:
        n_trials = self._n_trials
        return [
            solver.matrices(
                np.arange(n_trials) if shuffle is None else shuffle.pairing(*pair, n_trials),
                max_iter=min(self._settings.max_iter, _TEST_ITERATIONS),
                tol=max(self._settings.tol, _TEST_TOL / np.sqrt(n_trials)),
            )
            for pair, solver in self._solvers.items()
        ]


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
    refit = Solver((first, second), settings.penalty).fit(
        max_iter=settings.max_iter,
        tol=max(settings.tol, _BOOTSTRAP_TOL),
        start=replace(fit, latents=original),
    )
    agreement = np.einsum("tn,tn->t", refit.latents, original)
    return np.where(agreement[:, np.newaxis] < 0, -refit.latents, refit.latents)
