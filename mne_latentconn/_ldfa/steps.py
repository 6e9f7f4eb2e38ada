"""The steps of LDFA-H between the prepared groups and the result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._core.numerics.stacks import invert, log_volume, outer, sum_histories
from .._core.runtime.checks import is_auto
from .._core.runtime.messages import logger, warn
from .._core.runtime.parallel import parallel_map, progress_bar
from .._lead_lag.assembly import PairEstimate, build_result, by_group
from .._lead_lag.numerics.shuffles import Shuffle
from .._lead_lag.signals import Group, Prepared
from .numerics.em import NOISE_FLOOR, Fit, fit_model
from .numerics.inference import BlindTest, combine_tests, granger_curves, run_blind_tests
from .numerics.model import Model, Moments, Posterior, Settings, apply_filters
from .numerics.start import Starts, smoothness_ridge
from .numerics.tuning import Candidates, Mapper, choose_settings
from .result import FactorResult

_MOST_TUNING_PAIRS = 3  # all pairs of three groups; more would only add to the cost
_ARGUMENTS = {"cross_band": "max_lag", "auto_band": "max_auto_lag"}


@dataclass(frozen=True)
class _Whitened:
    """One group in the coordinates of the fit."""

    data: np.ndarray  # (dims, trials, times)
    patterns: np.ndarray  # (channels, dims)

    @classmethod
    def of(cls, group: Group) -> "_Whitened":
        root = np.linalg.cholesky(group.covariances.mean(axis=0))
        data = apply_filters(np.linalg.inv(root), group.signals.transpose(1, 2, 0))
        return cls(data, group.patterns @ root)

    def standardised(self, loadings: np.ndarray) -> np.ndarray:
        """Return loadings on the channels, each in units of that channel's deviation."""
        deviations = np.linalg.norm(self.patterns, axis=1, keepdims=True)
        return self.patterns @ loadings / np.where(deviations > 0, deviations, 1.0)

    def log_volume(self) -> float:
        """Return what the objective gains on going back to the recording's units."""
        return self.data.shape[2] * log_volume(self.patterns)


class Analysis:
    """Tunes on some pairs of groups, then fits and tests them all."""

    def __init__(self, prepared: Prepared, lambda_diag: float | str, n_jobs: int | None) -> None:
        self._prepared, self._n_jobs = prepared, n_jobs
        whitened = [_Whitened.of(group) for group in prepared.groups]
        self._pairs = [[whitened[node] for node in pair] for pair in prepared.pairs]
        if not is_auto(lambda_diag):
            self.ridge = float(lambda_diag)
        elif (width := prepared.sampling.width) is None:
            self.ridge = smoothness_ridge([group.data for group in whitened])
        else:
            # An envelope's fast wiggles come from rectifying, and carry no coupling. This ridge
            # is near the peak of the spectrum that the wavelet gives to the envelope of noise.
            self.ridge = 2 * width / prepared.sampling.step

    def tune(self, candidates: Candidates, lambda_auto: float) -> Settings:
        """Settle whatever was left at "auto"."""
        self._candidates = candidates
        spaced = self._pairs[:: -(-len(self._pairs) // _MOST_TUNING_PAIRS)]
        settings = choose_settings(
            [[group.data for group in pair] for pair in spaced],
            self._candidates,
            lambda_auto=float(lambda_auto),
            ridge=self.ridge,
            mapper=self._mapper("Cross-validation"),
        )
        chosen = ", ".join(f"{name}={value:.3g}" for name, value in self._params(settings).items())
        logger.info(f"Fitting LDFA-H with {chosen}.")
        if settings.n_factors == self._candidates.n_factors[-1] > 1 and self._is_tuned("n_factors"):
            logger.info(f"No more than {settings.n_factors} factors were tried; see n_factors.")
        return settings

    def run(
        self, settings: Settings, shuffles: Sequence[Shuffle], max_iter: int, tol: float
    ) -> FactorResult:
        """Fit each pair, and test it with one reordering of the trials for each shuffle."""
        fits, tests = [], []
        with progress_bar("Pairs of groups", len(self._pairs)) as bar:
            for pair in self._pairs:
                moments = [Moments(each.data, settings.auto_band, settings.ridge) for each in pair]
                start = Starts(moments, settings).model(settings)
                fit = fit_model(moments, settings, start, max_iter=max_iter, tol=tol)
                fits.append(replace(fit, model=_in_standard_form(fit.model, pair)))
                tests.append(self._test(moments, settings, fits[-1].model, shuffles))
                bar.update()
        estimates = [
            _add_tests(_estimate(fit.model, pair, settings), own, tests, settings, shuffles)
            for fit, pair, own in zip(fits, self._pairs, tests, strict=True)
        ]
        params = {
            **self._params(settings),
            "cross_validated": [
                _ARGUMENTS.get(name, name)
                for name in vars(self._candidates)
                if self._is_tuned(name)
            ],
            "at_noise_floor": self._floored_groups(fits),
            "tol": tol,
            "n_permutations": len(shuffles),
        }
        return build_result(
            FactorResult,
            self._prepared,
            estimates,
            has_factors=True,
            params=params,
            method="ldfa",
            **self._convergence(fits, max_iter),
            **self._group_fields(fits),
        )

    def _test(
        self,
        moments: Sequence[Moments],
        settings: Settings,
        model: Model,
        shuffles: Sequence[Shuffle],
    ) -> list[BlindTest]:
        if not shuffles:
            return []
        return run_blind_tests(
            moments,
            settings,
            model,
            searched_band=max(self._candidates.cross_band),
            simultaneous=self._prepared.simultaneous,
            shuffles=shuffles,
            mapper=self._mapper("Permutations"),
        )

    def _mapper(self, description: str) -> Mapper:
        return partial(parallel_map, n_jobs=self._n_jobs, description=description)

    def _is_tuned(self, name: str) -> bool:
        return len(getattr(self._candidates, name)) > 1

    def _params(self, settings: Settings) -> dict[str, float]:
        step = self._prepared.sampling.step
        return {
            "n_factors": settings.n_factors,
            "max_lag": settings.cross_band * step,
            "max_auto_lag": settings.auto_band * step,
            "lambda_cross": settings.lambda_cross,
            "lambda_auto": settings.lambda_auto,
            "lambda_diag": settings.ridge,
        }

    def _floored_groups(self, fits: Sequence[Fit]) -> list[str]:
        flags = by_group(self._prepared, [list(np.array(fit.at_noise_floor())) for fit in fits])
        floored = [name for name, flag in flags.items() if flag.any()]
        if floored:
            logger.info(
                f"The noise of {', '.join(floored)} drifted towards a singular covariance, and was "
                f"held at {NOISE_FLOOR:.0%} of the variance. The coupling can be read as usual."
            )
        return floored

    def _convergence(self, fits: Sequence[Fit], max_iter: int) -> dict[str, Any]:
        names = self._prepared.nodes.names
        unfinished = [
            f"{names[first]} and {names[second]}"
            for (first, second), fit in zip(self._prepared.pairs, fits, strict=True)
            if not fit.converged
        ]
        if unfinished:
            warn(
                f"LDFA-H did not converge in max_iter={max_iter} iterations for "
                f"{'; '.join(unfinished)}. Raise max_iter or tol, or lower n_factors."
            )
        history = sum_histories([fit.history for fit in fits])
        offset = sum(group.log_volume() for pair in self._pairs for group in pair)
        return {"converged": not unfinished, "n_iter": len(history), "history": history + offset}

    def _group_fields(self, fits: Sequence[Fit]) -> dict[str, dict[str, np.ndarray]]:
        described = [
            _describe_groups(fit.model, pair) for fit, pair in zip(fits, self._pairs, strict=True)
        ]
        return {
            name: by_group(self._prepared, [[group[name] for group in pair] for pair in described])
            for name in described[0][0]
        }


def _in_standard_form(model: Model, pair: Sequence[_Whitened]) -> Model:
    """Give the factors unit mean variance, fixed signs, and the order of their variance."""
    posterior = Posterior(model)
    _, n_factors, n_times = posterior.shape
    scales = np.sqrt((posterior.latent_sd.reshape(n_factors, 2, n_times) ** 2).mean(axis=2))
    for group, whitened, scale in zip(model.groups, pair, scales.T, strict=True):
        standardised = whitened.standardised(group.loadings)
        scale *= np.sign(standardised[np.abs(standardised).argmax(axis=0), np.arange(n_factors)])
    order = np.argsort(-_explained_variance(posterior, pair).sum(axis=0))
    groups = tuple(
        replace(group, loadings=(group.loadings * scale)[:, order])
        for group, scale in zip(model.groups, scales.T, strict=True)
    )
    return Model(groups, (model.precision * outer(np.repeat(scales, n_times, axis=1)))[order])


def _explained_variance(posterior: Posterior, pair: Sequence[_Whitened]) -> np.ndarray:
    """Return the share of the channels' variance in each posterior mean, (groups, factors)."""
    means = posterior.means(posterior.project([whitened.data for whitened in pair]))[0]
    gains = [
        (whitened.standardised(group.loadings) ** 2).mean(axis=0)
        for group, whitened in zip(posterior.model.groups, pair, strict=True)
    ]
    return np.array(gains) * (means**2).mean(axis=(0, 3))


def _describe_groups(model: Model, pair: Sequence[_Whitened]) -> list[dict[str, np.ndarray]]:
    posterior = Posterior(model)
    deviations, shares = np.split(posterior.latent_sd.T, 2), _explained_variance(posterior, pair)
    return [
        {
            "explained_variance": share,
            "latent_sd": deviation,
            "spatial_noise": whitened.patterns @ group.spatial_cov @ whitened.patterns.T,
            "temporal_noise": invert(group.temporal_precision)[0],
        }
        for group, whitened, deviation, share in zip(
            model.groups, pair, deviations, shares, strict=True
        )
    ]


def _estimate(model: Model, pair: Sequence[_Whitened], settings: Settings) -> PairEstimate:
    """Describe the fit of one pair, without inference."""
    posterior, data = Posterior(model), [group.data for group in pair]
    objective = (
        posterior.deviances(data).mean()
        + posterior.penalty_term(settings.penalty(posterior.shape[2]))
        + sum(group.log_volume() for group in pair)
    )
    first, second = map(apply_filters, (group.filters() for group in model.groups), data)
    flows = [granger_curves(series, settings, [])[0] for series in zip(first, second, strict=True)]
    return PairEstimate(
        precision=posterior.inverse_correlation,
        loadings=[w.patterns @ g.loadings for w, g in zip(pair, model.groups, strict=True)],
        latents=list(posterior.means(posterior.project(data))[0].transpose(1, 0, 3, 2)),
        signals=[
            [each.T[:, np.newaxis] for each in both] for both in zip(first, second, strict=True)
        ],
        objective=float(objective),
        granger=np.stack(flows),
    )


def _add_tests(
    estimate: PairEstimate,
    own: Sequence[BlindTest],
    all_pairs: Sequence[Sequence[BlindTest]],
    settings: Settings,
    shuffles: Sequence[Shuffle],
) -> PairEstimate:
    """Add the clusters, and take the flow from series for which permuting is valid."""
    if not own:
        return estimate
    excursions, series = combine_tests(own, all_pairs)
    flows, nulls = zip(*(granger_curves(each, settings, shuffles) for each in series), strict=True)
    return replace(
        estimate, excursions=excursions, granger=np.stack(flows), granger_null=np.stack(nulls, 1)
    )
