"""The choice of the order and of the number of hidden inputs, by the Hannan-Quinn criterion."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from .channels import Channels
from .design import Design, LaggedCovariance
from .likelihood import HiddenInput, count_parameters
from .quasi_newton import Optimum, refine
from .ridge import Ridge
from .slow_modes import count_shared_slow_modes
from .start import remote_correlations, residual_start, slow_mode_start

MAX_AUTO_LATENT = 8  # bounds the search, in which each count is a further candidate
# The automatic choice keeps the input's filters, and with them the information matrix, this small.
_MAX_AUTO_WEIGHTS = 2000
_TRIAL_ITERATIONS = 40  # one round of the optimiser, after which the candidates are compared
_TRIAL_TOLERANCE = 0.003  # of the whole deviance: a round of such steps would decide nothing
# More candidates are fitted where an iteration, in samples times filter weights, is cheap.
_N_CANDIDATES, _N_CHEAP_CANDIDATES, CHEAP_ITERATION = 3, 6, 4e6
# Differences of deviance below this decide nothing, be it between starts or between forecasts.
_MARGIN = 20.0


@dataclass(frozen=True)
class Settings:
    """What the user fixed. None leaves the choice to the data."""

    order: int | None
    n_latent: int | None
    ridge: float | None
    max_iter: int
    tol: float


@dataclass(frozen=True)
class Choice:
    """A fitted candidate; without hidden input it has no ``optimum``."""

    score: float
    design: Design
    optimum: Optimum | None = None


@dataclass(frozen=True, order=True)
class _Candidate:
    """A size of model, and two forecasts of its score."""

    cautious: float
    optimistic: float
    order: int
    n_latent: int
    cheap: bool
    good_enough: float  # a costly search ends at a score that leaves no more than chance


def choose_model(moments: LaggedCovariance, channels: Channels, settings: Settings) -> Choice:
    """Fit the most promising sizes on the same samples, and return the best."""
    search = _Search(moments, channels, settings)
    best = search.best_plain() if not settings.n_latent else None
    n_fitted, cutoff = 0, np.inf
    for candidate in search.ranked_candidates():
        budget = _N_CHEAP_CANDIDATES if candidate.cheap else _N_CANDIDATES
        if n_fitted >= budget or candidate.cautious > cutoff:
            break
        to_beat = np.inf if best is None else best.score
        if candidate.optimistic > to_beat + _MARGIN:
            continue
        n_fitted += 1
        found = search.fit(candidate.order, candidate.n_latent, to_beat, candidate.good_enough)
        if found is not None and found.score < to_beat:
            best = found
            cutoff = candidate.cautious + _MARGIN if found.score < candidate.good_enough else cutoff
    if best is None:
        raise np.linalg.LinAlgError("No start led to a valid model of the hidden input.")
    return search.with_slow_modes_as_input(best) if settings.n_latent is None else best


class _Search:
    def __init__(self, moments: LaggedCovariance, channels: Channels, settings: Settings) -> None:
        self.channels, self.settings = channels, settings
        self.design = cache(lambda order: Design(moments, order))
        self.longest = self.design(moments.n_lags)
        self.n_samples, self.n_dims = self.longest.n_samples, self.longest.n_dims
        self.orders = [settings.order] if settings.order else range(1, max(2, moments.n_lags))
        self.cost = max(2.0, 2 * np.log(np.log(self.n_samples)))

    def _unexplained(self, order: int) -> np.ndarray:
        """Return a root of the residual covariance at an order, from the longest fit alone."""
        rows = self.longest.coloring[: self.n_dims]
        return np.hstack([rows[:, : self.n_dims], rows[:, self.n_dims * (order + 1) :]])

    def plain_score(self, order: int) -> float:
        """Return the criterion of the ordinary VAR, with the small-sample factor of the AICc."""
        root = self._unexplained(order)
        spare = max(1, self.n_samples - self.n_dims * (order + 1) - 1)
        penalty = self.cost * order * self.n_dims**2 * self.n_samples / spare
        return float(self.n_samples * np.linalg.slogdet(root @ root.T)[1] + penalty)

    def best_plain(self) -> Choice:
        """Choose an ordinary VAR. A lag also earns its place by one outstanding coefficient.

        Charging for every coefficient would hide a single slow link among many channels.
        """
        n_coefs = len(self.channels.patterns) ** 2 * self.longest.order
        single_cost = np.log(self.n_samples) + 2 * np.log(n_coefs) + self.cost
        best_score, best_order = np.inf, 0
        for order in self.orders:
            extended = best_score + single_cost - self._largest_square(order)
            score = min(self.plain_score(order), extended)
            if score < best_score:
                best_score, best_order = score, order
        return Choice(best_score, self.design(best_order))

    def _largest_square(self, order: int) -> float:
        """Return the largest squared z-score at the last lag of the VAR of this order."""
        block = slice(self.n_dims * order, self.n_dims * (order + 1))
        seeds = self.longest.whitening[block, block] @ self.channels.filters
        coefs = self.channels.patterns @ self.longest.coloring[: self.n_dims, block] @ seeds
        noise = ((self.channels.patterns @ self._unexplained(order)) ** 2).sum(axis=1)
        variances = np.outer(noise, (seeds**2).sum(axis=0)) + np.finfo(float).tiny
        return float((self.n_samples - block.start) * (coefs**2 / variances).max())

    def ranked_candidates(self) -> list[_Candidate]:
        """List the sizes, the most promising first.

        Each input can gain at most one canonical correlation of the residual with the remoter
        past. The two forecasts differ in how much of that they put down to chance.
        """
        ranked = []
        for order in self.orders:
            n_remote = self.n_dims * (self.longest.order - order)
            if not n_remote:
                continue
            correlations = remote_correlations(self._unexplained(order))[1]
            gains = -self.n_samples * np.log1p(-np.minimum(correlations**2, 1 - 1e-12))
            chance = (np.sqrt(n_remote) + np.sqrt(self.n_dims)) ** 2
            for n_latent in self._sizes(order):
                n_free = count_parameters(self.n_dims, n_latent)
                score = self.plain_score(order) + self.cost * n_free
                cautious = score - np.maximum(gains[:n_latent] - chance, 0).sum()
                optimistic = score - gains[:n_latent].sum() + n_latent * n_remote - n_free
                cheap = self.n_samples * self.n_dims * (order + 1) * n_latent < CHEAP_ITERATION
                enough = -np.inf if cheap else optimistic + 3 * np.sqrt(2 * n_latent * n_remote)
                ranked.append(_Candidate(cautious, optimistic, order, n_latent, cheap, enough))
        return sorted(ranked)

    def _sizes(self, order: int) -> range:
        if self.settings.n_latent is not None:
            return range(max(1, self.settings.n_latent), self.settings.n_latent + 1)
        affordable = max(1, _MAX_AUTO_WEIGHTS // (self.n_dims * (order + 1)))
        return range(1, min(self.n_dims, MAX_AUTO_LATENT, affordable) + 1)

    def fit(
        self, order: int, n_latent: int, to_beat: float, good_enough: float = -np.inf
    ) -> Choice | None:
        """Fit one size from both starts, dropping a start whose trial run falls short.

        Where the likelihood cannot tell which modes belong to the input, the slowest do.
        """
        design = self.design(order)
        ridge = Ridge(design, self.channels, self.settings.ridge)
        base = self.plain_score(order) + self.cost * count_parameters(self.n_dims, n_latent)
        needed, margin = (to_beat - base) / self.n_samples, _MARGIN / self.n_samples
        optimum = None
        with suppress(np.linalg.LinAlgError):
            start = slow_mode_start(design, self.design(order + 1), n_latent)
            optimum = self._try(design, ridge, start, needed)
        if optimum is None or base + self.n_samples * optimum.deviance > good_enough:
            bar = needed if optimum is None else optimum.deviance - margin
            with suppress(np.linalg.LinAlgError):
                start = residual_start(design, self._unexplained(order), n_latent)
                optimum = self._try(design, ridge, start, bar) or optimum
        if optimum is None:
            return None
        unpenalized = optimum.deviance - ridge.penalty(optimum.model.filters)[0]
        return Choice(base + self.n_samples * unpenalized, design, optimum)

    def with_slow_modes_as_input(self, choice: Choice) -> Choice:
        """Add an input for each slow mode that the VAR builds from links between channels.

        Spare lags can imitate a strong input so well that no criterion tells them from it.
        The larger model contains both readings, and its tests rest on neither.
        """
        design, prediction, n_before = choice.design, choice.design.prediction, 0
        if choice.optimum is not None:
            prediction = prediction + choice.optimum.model.correction(design)
            n_before = len(choice.optimum.model.filters)
        coefs = self.channels.coefficients(design, prediction)
        n_latent = n_before + count_shared_slow_modes(coefs, self.channels)
        if n_latent == n_before or n_latent not in self._sizes(design.order):
            return choice
        n_added = count_parameters(self.n_dims, n_latent) - count_parameters(self.n_dims, n_before)
        to_beat = choice.score + self.cost * n_added
        orders = [order for order in (design.order - 1, design.order) if order in self.orders]
        fits = [
            self.fit(order, n_latent, to_beat) for order in orders if order < self.longest.order
        ]
        return min(filter(None, fits), key=lambda found: found.score, default=choice)

    def _try(self, design: Design, ridge: Ridge, start: HiddenInput, bar: float) -> Optimum | None:
        """Give a start its trial run. Only the winner of the whole search is run to the end."""
        max_iter = min(_TRIAL_ITERATIONS, self.settings.max_iter)
        tol = max(self.settings.tol, _TRIAL_TOLERANCE / self.n_samples)
        trial = refine(design, ridge, start, max_iter, tol, bar)
        return trial if trial.deviance < bar else None
