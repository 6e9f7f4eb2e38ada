"""Choice of the settings by the likelihood of held-out trials."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .em import fit_model, restrict_to_bands
from .model import Model, Moments, Posterior, Settings
from .start import Starts

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

_N_FOLDS = 5  # as in the thesis
_ENOUGH_HELD_OUT = 400  # trials; further folds would change no choice
_LONGEST_WINDOW = 64  # samples
_COLD_ITERATIONS = 12  # these fits only rank settings, and need not converge
_WARM_ITERATIONS = 5  # fewer, from a neighbouring setting's fit


@dataclass(frozen=True)
class Candidates:
    """The values to try, each list from the most cautious value on."""

    n_factors: Sequence[int]
    auto_band: Sequence[int]
    cross_band: Sequence[int]
    lambda_cross: Sequence[float]


def default_candidates(
    n_trials: int, n_times: int, n_channels: int, ridge: float = 0.0
) -> Candidates:
    """Propose values that this many trials, times and (in the smaller group) channels support."""
    most_factors = max(min(n_channels - 1, 600 // n_times), 1)
    longest_memory = max(min(n_times // 3, n_trials // 8), 1)
    widest = max(min(n_times // 3, n_trials // 4, 20), 1)
    chance = 1 / (np.sqrt(n_trials) * (1 + ridge))  # the standard error of a correlation
    return Candidates(
        n_factors=[count for count in (1, 2, 3, 4, 6, 8, 10) if count <= most_factors],
        auto_band=[band for band in (1, 2, 3, 5, 7, 10, 14) if band <= longest_memory],
        cross_band=sorted({widest, -(-2 * widest // 3), -(-widest // 3)}, reverse=True),
        lambda_cross=[float(scale * chance) for scale in (2, 1, 0.5, 0.25, 0.125)],
    )


def choose_settings(
    pairs: Sequence[Sequence[np.ndarray]],
    candidates: Candidates,
    *,
    lambda_auto: float,
    ridge: float,
    mapper: Mapper = map,
) -> Settings:
    """Choose one setting after another by five-fold cross-validation, for all ``pairs`` alike.

    Each search stops at the first value that does no better. A further factor, a longer memory
    or a narrower cross band must win by a margin, counted in standard errors over trials.
    """
    settings = Settings(
        candidates.n_factors[0],
        candidates.auto_band[0],
        candidates.cross_band[0],
        candidates.lambda_cross[min(1, len(candidates.lambda_cross) - 1)],
        lambda_auto,
        ridge,
    )
    if all(len(values) == 1 for values in vars(candidates).values()):
        return settings
    folds = [fold for data in pairs for fold in _make_folds(data, candidates, settings)]
    search = _Search(folds, settings, mapper)
    search.run("auto_band", candidates.auto_band, margin=1.0, warm=False)
    search.run("n_factors", candidates.n_factors, margin=1.0, warm=False)
    if search.settings.n_factors != settings.n_factors:
        # A long memory may have stood in for the factors that were missing.
        shorter = [band for band in candidates.auto_band if band <= search.settings.auto_band]
        search.run("auto_band", shorter[::-1], margin=-1.0, warm=False)
    search.run("lambda_cross", candidates.lambda_cross, margin=0.0, warm=True)
    search.run("cross_band", candidates.cross_band, margin=3.0, warm=True)
    return search.settings


@dataclass(frozen=True)
class _Fold:
    training: list[Moments]
    held_out: list[np.ndarray]
    starts: Starts


def _make_folds(data: Sequence[np.ndarray], candidates: Candidates, first: Settings) -> list[_Fold]:
    """Hold out every fifth trial. Of long epochs, each fold takes another window."""
    _, n_trials, n_times = data[0].shape
    band = max(candidates.auto_band)
    length = min(n_times, max(_LONGEST_WINDOW, 3 * band, 3 * max(candidates.cross_band)))
    n_folds = min(max(-(-_ENOUGH_HELD_OUT * _N_FOLDS // n_trials), -(-n_times // length)), _N_FOLDS)
    widest = replace(first, n_factors=max(candidates.n_factors), auto_band=band)
    folds = []
    for index, start in enumerate(np.linspace(0, n_times - length, n_folds).astype(int)):
        is_held_out = np.arange(n_trials) % _N_FOLDS == index
        training, held_out = [], []
        for trials in data:
            window = trials[:, :, start : start + length]
            centred = window - window[:, ~is_held_out].mean(axis=1, keepdims=True)
            training.append(Moments(centred.compress(~is_held_out, axis=1), band, first.ridge))
            held_out.append(centred.compress(is_held_out, axis=1))
        folds.append(_Fold(training, held_out, Starts(training, widest)))
    return folds


class _Search:
    """The best settings so far, with their fit in each fold."""

    def __init__(self, folds: list[_Fold], settings: Settings, mapper: Mapper) -> None:
        self.settings = settings
        self._folds, self._mapper = folds, mapper
        self._models, self._deviances = self._score(settings, [None] * len(folds))

    def run(self, name: str, values: Sequence[Any], *, margin: float, warm: bool) -> None:
        """Walk along ``values``. Warm fits all start alike, so that none is further converged."""
        if len(values) == 1:
            return
        starts = list(self._models) if warm else [None] * len(self._folds)
        if warm:
            self.settings = replace(self.settings, **{name: values[0]})
            self._models, self._deviances = self._score(self.settings, starts)
        for value in values[1:]:
            settings = replace(self.settings, **{name: value})
            models, deviances = self._score(settings, starts)
            gains = self._deviances - deviances
            if gains.mean() <= margin * gains.std() / np.sqrt(len(gains)):
                break
            self.settings, self._models, self._deviances = settings, models, deviances

    def _score(
        self, settings: Settings, starts: Sequence[Model | None]
    ) -> tuple[Sequence[Model | None], np.ndarray]:
        tasks = list(zip(self._folds, starts, strict=True))
        models, deviances = zip(*self._mapper(partial(_score_fold, settings), tasks), strict=True)
        return models, np.concatenate(deviances)


def _score_fold(settings: Settings, task: tuple[_Fold, Model | None]) -> tuple[Model, np.ndarray]:
    fold, warm = task
    if warm is None:
        start, max_iter = fold.starts.model(settings), _COLD_ITERATIONS
    else:
        start, max_iter = restrict_to_bands(warm, settings), _WARM_ITERATIONS
    model = fit_model(fold.training, settings, start, max_iter=max_iter, tol=0.0).model
    posterior = Posterior(model)
    imagined = settings.ridge * posterior.precision_trace() if settings.ridge else 0.0
    return model, posterior.deviances(fold.held_out) + imagined
