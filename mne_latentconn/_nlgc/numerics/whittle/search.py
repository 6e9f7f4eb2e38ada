"""Search for the components, links and order that the spectra support."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .components import revise_components
from .links import LinkTests
from .model import Anatomy, SourceModel
from .scoring import LocalProblem, climb
from .spectra import BandSpectra
from .start import initial_model

_START_ORDER = 3  # an oscillation takes two lags, and a link often one more
_MAX_AUTO_ORDER = 6  # 60 ms at the usual rate
_MAX_ORDER_CHANGES = 3  # more would only be a cycle
_ORDER_ROUNDS = (2, 4)  # early, so that links are not sought for long at a wrong order
_MAX_COEFFICIENTS = 2000  # the cost of a step is cubic in them
_STEPS_A_ROUND = 6  # enough for the tests, which take one more step of their own
_BIRTH_ROUNDS = 10  # the later rounds are left for the links to settle
# In a large network some links always hover at the threshold.
_SETTLED_SHARE = 0.04


@dataclass(frozen=True)
class Search:
    """The model found, with the chi-square statistic of each (target, seed) pair."""

    model: SourceModel
    statistics: np.ndarray
    given_reverse: np.ndarray  # the same, with every link free to run the other way too
    history: np.ndarray  # penalised log-likelihood after each step
    n_rounds: int
    converged: bool
    full: bool  # no further link could have been added


def search(
    spectra: BandSpectra,
    anatomy: Anatomy,
    *,
    order: int | None,
    max_components: int,
    max_rounds: int,
    tol: float,
    on_round: Callable[[], object] = lambda: None,
) -> Search:
    """Alternate between fitting and revising the structure; ``order=None`` selects it too."""
    model = initial_model(spectra, anatomy, order or _START_ORDER, max_components)
    history: list[float] = []

    def fit(start: SourceModel, max_steps: int = _STEPS_A_ROUND) -> SourceModel:
        fitted, steps = climb(spectra, anatomy, start, max_steps, tol * spectra.n_samples)
        history.extend(steps)
        return fitted

    visited, orders, loosened = set(), {model.order}, False
    for n_rounds in range(1, max_rounds + 1):
        model, resized = fit(model), False
        if n_rounds <= min(_BIRTH_ROUNDS, max_rounds - 1):
            model, resized = revise_components(spectra, anatomy, model, max_components)
        if resized:
            model = fit(model)
        tests = LinkTests(LocalProblem(spectra, anatomy, model))
        max_links = _MAX_COEFFICIENTS // model.order
        revised = tests.revised_model(max_links)
        visited.add(_structure(model))
        stable = _structure(revised) in visited or _alike(model, revised, tests)
        flat = abs(history[-1] - history[-2]) < tol * spectra.n_samples * model.size
        settled = stable and flat and not resized
        loosened = loosened or (settled and model.size**2 > max_links)

        may_reorder = order is None and len(orders) <= _MAX_ORDER_CHANGES
        if may_reorder and (settled or n_rounds in _ORDER_ROUNDS):
            best = tests.best_order(_MAX_AUTO_ORDER, spectra.n_samples)
            # A lower order would hide late links, so it waits until the search has found them.
            if best not in orders and (best > model.order or (settled and loosened)):
                revised, settled = revised.with_order(best), False
                orders.add(best)
        if settled and not loosened:
            revised, settled, loosened = _prune_from_full(spectra, anatomy, model, fit), False, True
        on_round()
        if settled or n_rounds == max_rounds:
            break
        model = revised
    full = bool(model.links.sum() - model.size >= max_links)
    both_ways = model.with_structure(model.links | model.links.T, model.couplings)
    given_reverse = LinkTests(LocalProblem(spectra, anatomy, both_ways), present_only=True).links
    return Search(model, tests.links, given_reverse, np.array(history), n_rounds, settled, full)


def _prune_from_full(
    spectra: BandSpectra, anatomy: Anatomy, model: SourceModel, fit: Callable[..., SourceModel]
) -> SourceModel:
    """Free all links, then prune: adding them singly can leave two wrong ones for a right one."""
    everything = np.ones_like(model.links)
    full = fit(model.with_structure(everything, np.triu(everything, 1)), 9)
    return LinkTests(LocalProblem(spectra, anatomy, full)).revised_model(0)


def _structure(model: SourceModel) -> tuple[int, bytes, bytes]:
    return model.order, model.links.tobytes(), model.couplings.tobytes()


def _alike(model: SourceModel, revised: SourceModel, tests: LinkTests) -> bool:
    """Tell whether the revision moves only a few parameters, none of them a clear link."""
    allowed = _SETTLED_SHARE * model.links.sum()
    return bool(
        np.sum(model.links != revised.links) <= allowed
        and np.sum(model.couplings != revised.couplings) <= 3 * allowed
        and tests.links[revised.links & ~model.links].max(initial=0) < 2 * tests.link_entry
    )
