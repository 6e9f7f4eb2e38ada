"""Choice of the settings by the likelihood of held-out trials."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..._core.types import Params
from .em import fit_model, restrict_to_bands
from .model import Model, Moments, Posterior, Settings
from .start import Starts

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

_N_FOLDS = 5  # as in the thesis
_ENOUGH_HELD_OUT = 400  # trials; further folds would change no choice
_LONGEST_WINDOW = 64  # samples
_COLD_ITERATIONS = 12  # these fits only rank settings, and need not converge
_WARM_ITERATIONS = 5  # fewer, from a neighbouring setting's fit
_MEMORY_ITERATIONS = 3  # the start all but settles the noise, whose memory it is
_SETTLED = 2.0  # standard errors by which the remaining folds would have to turn a choice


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
    A comparison that the first folds settle is not run on the others.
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
    search = _Search([_Folds(data, candidates, settings) for data in pairs], mapper)
    best = search.walk(_Recipe(settings, _MEMORY_ITERATIONS), "auto_band", candidates.auto_band, 1)
    best = search.walk(_Recipe(best.settings), "n_factors", candidates.n_factors, margin=1)
    if best.settings.n_factors != settings.n_factors:
        # A long memory may have stood in for the factors that were missing.
        shorter = [band for band in candidates.auto_band if band <= best.settings.auto_band]
        best = search.walk(best, "auto_band", shorter[::-1], margin=-1)
    for name, margin in (("lambda_cross", 0), ("cross_band", 3)):
        if len(values := getattr(candidates, name)) > 1:
            # These fits all start alike, so that none is further converged.
            best = search.walk(_Recipe(best.settings, _WARM_ITERATIONS, best), name, values, margin)
    return best.settings


@dataclass(frozen=True)
class _Recipe:
    """How to fit a fold: from scratch, or from where another recipe ends."""

    settings: Settings
    n_iter: int = _COLD_ITERATIONS
    start: "_Recipe | None" = None

    def changed(self, name: str, value: float) -> "_Recipe":
        setting: Params = {name: value}
        return replace(self, settings=replace(self.settings, **setting))


@dataclass(frozen=True)
class _Fold:
    training: list[Moments]
    held_out: list[np.ndarray]
    starts: Starts


class _Folds:
    """One pair's folds, made when they are first needed. Each holds out every fifth trial."""

    def __init__(self, data: Sequence[np.ndarray], candidates: Candidates, first: Settings) -> None:
        _, n_trials, n_times = data[0].shape
        band = max(candidates.auto_band)
        length = min(n_times, max(_LONGEST_WINDOW, 3 * band, 3 * max(candidates.cross_band)))
        wanted = max(-(-_ENOUGH_HELD_OUT * _N_FOLDS // n_trials), -(-n_times // length))
        self.count = min(wanted, _N_FOLDS)
        # Of long epochs each fold takes another window, and so none can speak for the others.
        self.fewest = 1 if length == n_times else self.count
        starts = np.linspace(0, n_times - length, self.count).astype(int)
        self._windows = [[each[..., start : start + length] for each in data] for start in starts]
        self._widest = replace(first, n_factors=max(candidates.n_factors), auto_band=band)
        self._made: dict[int, _Fold] = {}

    def __getitem__(self, index: int) -> _Fold:
        if index not in self._made:
            training, held_out = [], []
            for window in self._windows[index]:
                is_held_out = np.arange(window.shape[1]) % _N_FOLDS == index
                trials = window.astype(np.float32)  # twice as fast, and enough to rank settings
                seen = trials.compress(~is_held_out, axis=1)
                mean = seen.mean(axis=1, keepdims=True)
                training.append(Moments(seen - mean, self._widest.auto_band, self._widest.ridge))
                held_out.append(trials.compress(is_held_out, axis=1) - mean)
            self._made[index] = _Fold(training, held_out, Starts(training, self._widest))
        return self._made[index]


class _Search:
    """Compares recipes on as few folds as settle the matter, and keeps every fit."""

    def __init__(self, pairs: Sequence[_Folds], mapper: Mapper) -> None:
        self._pairs, self._mapper = pairs, mapper
        self._fits: dict[_Recipe, list[tuple[Model, np.ndarray]]] = {}

    def walk(self, recipe: _Recipe, name: str, values: Sequence[float], margin: float) -> _Recipe:
        """Go along ``values`` for as long as each wins by ``margin`` standard errors."""
        best = recipe.changed(name, values[0])
        for value in values[1:]:
            if not self._wins(rival := recipe.changed(name, value), best, margin):
                break
            best = rival
        return best

    def _wins(self, rival: _Recipe, best: _Recipe, margin: float) -> bool:
        folds = self._pairs[0]
        for count in range(folds.fewest, folds.count + 1):
            pairs = zip(self._fitted(best, count), self._fitted(rival, count), strict=True)
            gains = np.concatenate([old - new for (_, old), (_, new) in pairs])
            error, share = gains.std() / np.sqrt(len(gains)), count / folds.count
            lead = gains.mean() - margin * error * np.sqrt(share)
            if abs(lead) > _SETTLED * error * np.sqrt(1 - share):
                break
        return bool(lead > 0)

    def _fitted(self, recipe: _Recipe, count: int) -> list[tuple[Model, np.ndarray]]:
        """Return the model and the held-out deviances of each pair, in ``count`` folds."""
        fits = self._fits.setdefault(recipe, [])
        folds = [pair[index] for index in range(count) for pair in self._pairs]
        if len(fits) < len(folds):
            starts: Sequence[Model | None] = [None] * len(folds)
            if recipe.start is not None:
                starts = [model for model, _ in self._fitted(recipe.start, count)]
            tasks = list(zip(folds, starts, strict=True))[len(fits) :]
            fits += self._mapper(partial(_score_fold, recipe), tasks)
        return fits[: len(folds)]


def _score_fold(recipe: _Recipe, task: tuple[_Fold, Model | None]) -> tuple[Model, np.ndarray]:
    (fold, warm), settings = task, recipe.settings
    start = fold.starts.model(settings) if warm is None else restrict_to_bands(warm, settings)
    model = fit_model(fold.training, settings, start, max_iter=recipe.n_iter, tol=0.0).model
    posterior = Posterior(model)
    imagined = settings.ridge * posterior.precision_trace() if settings.ridge else 0.0
    return model, posterior.deviances(fold.held_out) + imagined
