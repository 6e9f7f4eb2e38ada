"""The steps of a LaDynS analysis: tuning, fitting, permutations and the bootstrap."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._core.numerics.clusters import as_maps
from .._core.numerics.stacks import sum_histories
from .._core.runtime.checks import is_auto
from .._core.runtime.messages import logger, warn
from .._core.runtime.parallel import batched, parallel_map
from .._core.types import Params
from .._lead_lag.assembly import PairEstimate, build_result, by_group
from .._lead_lag.numerics.shuffles import Shuffle
from .._lead_lag.result import LeadLagResult
from .._lead_lag.signals import Prepared
from .numerics import resample
from .numerics.excursion_test import excursion_test
from .numerics.fit import Fit, Region, Solver, in_single_precision, make_region
from .numerics.tuning import choose_lambda_cross, choose_lambda_diag

_TUNING_PERMUTATIONS = 3  # few suffice, as each has a whole band of entries to count
_BATCH = 10  # permutations in one task


class Analysis:
    """LaDynS on all pairs of the prepared groups, with one set of penalties."""

    def __init__(self, prepared: Prepared, settings: resample.Settings, n_jobs: int | None) -> None:
        self.prepared, self.settings, self.n_jobs = prepared, settings, n_jobs
        self.regions = [make_region(group.signals, group.covariances) for group in prepared.groups]
        self.pairs = [(self.regions[a], self.regions[b]) for a, b in prepared.pairs]

    @cached_property
    def _brief_regions(self) -> list[Region]:
        return [
            in_single_precision(region, group.covariances)
            for region, group in zip(self.regions, self.prepared.groups, strict=True)
        ]

    def tune(
        self, lambda_diag: float | str, lambda_cross: float | str, rng: np.random.Generator
    ) -> None:
        """Set the penalties, choosing those that are "auto"."""
        if is_auto(lambda_diag):
            sampling = self.prepared.sampling
            width = None if sampling.width is None else sampling.width / sampling.step
            lambda_diag = choose_lambda_diag(self.regions, width, self.settings.auto_band)
            logger.info(f"Chose lambda_diag={lambda_diag:.3g} from the autocorrelation.")
        self.settings = replace(self.settings, lambda_diag=float(lambda_diag))
        if is_auto(lambda_cross):
            shuffles = self.prepared.shuffles(rng, _TUNING_PERMUTATIONS)
            fraction = partial(self._spurious_fraction, shuffles)
            lambda_cross = choose_lambda_cross(fraction, self.prepared.n_trials)
            logger.info(f"Chose lambda_cross={lambda_cross:.3g} on permuted trials.")
        self.settings = replace(self.settings, lambda_cross=float(lambda_cross))

    def run(self, shuffles: list[Shuffle], bootstrap_seeds: list[int]) -> LeadLagResult:
        """Fit, and refit once for each shuffle and each seed."""
        settings = self.settings
        fits = [
            Solver(pair, settings.penalty).fit(max_iter=settings.max_iter, tol=settings.tol)
            for pair in self.pairs
        ]
        if shuffles:
            estimates = self._tested_estimates(fits, shuffles)
        else:
            curves = [settings.granger(fit.correlation()) for fit in fits]
            estimates = list(map(self._estimate, self.prepared.pairs, fits, curves))
        return build_result(
            LeadLagResult,
            self.prepared,
            estimates,
            has_factors=False,
            params={**self._params(), "n_permutations": len(shuffles)},
            method="ladyns",
            _bootstrap_loadings=self._bootstrap(fits, bootstrap_seeds) if bootstrap_seeds else {},
            **self._convergence(fits),
        )

    def _spurious_fraction(self, shuffles: list[Shuffle], lambda_cross: float) -> float:
        settings = replace(self.settings, lambda_cross=lambda_cross)
        return resample.BriefFits(self._brief_regions, settings).nonzero_fraction(shuffles)

    def _estimate(self, pair: tuple[int, int], fit: Fit, curves: np.ndarray) -> PairEstimate:
        loadings = self._loadings(pair, fit.latents)
        # Flipping both groups changes nothing else, so let the first one's loadings be positive.
        patterns = self.prepared.groups[pair[0]].patterns
        scale = np.linalg.norm(patterns, axis=1, keepdims=True) + np.finfo(float).tiny
        sign = -1.0 if np.sum((loadings[0] / scale) ** 3) < 0 else 1.0
        fit.latents[:] *= sign
        return PairEstimate(
            precision=fit.precision[np.newaxis],
            loadings=[sign * each for each in loadings],
            latents=[each.T for each in np.split(fit.latents, 2)],
            signals=[[self.regions[node].signals for node in pair]],
            objective=fit.history[-1],
            granger=curves[np.newaxis],
        )

    def _loadings(self, pair: tuple[int, int], weighted_latents: np.ndarray) -> list[np.ndarray]:
        """Return each group's covariance of channels with its latent, (n_channels, n_times)."""
        groups = [self.prepared.groups[node] for node in pair]
        return [
            group.patterns @ (group.signals @ series[..., np.newaxis])[..., 0].T / series.shape[1]
            for group, series in zip(groups, np.split(weighted_latents, 2), strict=True)
        ]

    def _tested_estimates(self, fits: list[Fit], shuffles: list[Shuffle]) -> list[PairEstimate]:
        brief = resample.BriefFits(self._brief_regions, self.settings)
        entries, curves = brief.statistics()
        estimates = map(self._estimate, self.prepared.pairs, fits, curves)
        batches = parallel_map(
            brief.null_statistics,
            batched(shuffles, _BATCH),
            n_jobs=self.n_jobs,
            description="Permutations",
        )
        null_entries, null_curves = map(np.concatenate, zip(*batches, strict=True))
        tested = self.settings.tested
        test = excursion_test(
            entries, null_entries, tested, simultaneous=self.prepared.simultaneous
        )
        return [
            replace(
                estimate,
                granger_null=null_curves[:, [index]],
                excursions=replace(
                    test,
                    p_values=test.p_values[[index]],
                    evidence=test.evidence[[index]],
                    labels=test.labels[[index]],
                ),
                effect=as_maps(entries[[index]], tested, 0.0)
                if self.prepared.simultaneous
                else None,
            )
            for index, estimate in enumerate(estimates)
        ]

    def _bootstrap(self, fits: list[Fit], seeds: list[int]) -> dict[str, np.ndarray]:
        refit = partial(self._resampled_loadings, fits)
        draws = parallel_map(refit, seeds, n_jobs=self.n_jobs, description="Bootstrap")
        per_pair = [
            [np.array([draw[index][side] for draw in draws]) for side in (0, 1)]
            for index in range(len(fits))
        ]
        return by_group(self.prepared, per_pair)

    def _resampled_loadings(self, fits: list[Fit], seed: int) -> list[list[np.ndarray]]:
        n_trials = self.prepared.n_trials
        trials = np.random.default_rng(seed).integers(n_trials, size=n_trials)
        loadings = []
        for pair, regions, fit in zip(self.prepared.pairs, self.pairs, fits, strict=True):
            latents = resample.bootstrap_latents(regions, fit, self.settings, trials)
            weighted = np.array([np.bincount(trials, series, n_trials) for series in latents])
            loadings.append(self._loadings(pair, weighted))
        return loadings

    def _params(self) -> Params:
        settings, step = self.settings, self.prepared.sampling.step
        return {
            "max_lag": settings.cross_band * step,
            "max_auto_lag": settings.auto_band * step,
            "lambda_cross": settings.lambda_cross,
            "lambda_diag": settings.lambda_diag,
            "granger_window": (settings.granger_window - 1) * step,
            "granger_lags": tuple(lag * step for lag in settings.granger_lags),
        }

    def _convergence(self, fits: list[Fit]) -> dict[str, Any]:
        """Return the result's record of the iterations, and warn if they were too few."""
        change, n_iter = max(fit.change for fit in fits), max(len(fit.history) for fit in fits)
        converged = change <= self.settings.tol
        if not converged:
            warn(
                f"LaDynS did not converge in max_iter={n_iter} iterations: a correlation still "
                f"changed by {change:.2g}, against tol={self.settings.tol:g}. Raise max_iter, or "
                "lambda_diag if the signals are very smooth."
            )
        history = sum_histories([fit.history for fit in fits])
        return {"converged": converged, "n_iter": n_iter, "history": history}
