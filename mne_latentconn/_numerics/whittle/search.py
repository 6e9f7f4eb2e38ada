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

_START_ORDER = 3
_MAX_AUTO_ORDER = 6
_ORDER_ROUNDS = (2, 4)
# The cost of a step is cubic in the free coefficients.
_MAX_COEFFICIENTS = 2000
_STEPS_A_ROUND = 6


@dataclass(frozen=True)
class Search:
    """The model found, with the chi-square statistic of each (target, seed) pair."""

    model: SourceModel
    statistics: np.ndarray
    history: np.ndarray  # penalised log-likelihood after each step
    n_rounds: int
    converged: bool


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
    visited, orders = set(), {model.order}
    min_gain = tol * spectra.n_samples
    for n_rounds in range(1, max_rounds + 1):
        model, steps = climb(spectra, anatomy, model, _STEPS_A_ROUND, min_gain)
        history += steps
        resized = False
        if n_rounds <= max_rounds - 3:
            model, resized = revise_components(spectra, anatomy, model, max_components)
        if resized:
            model, steps = climb(spectra, anatomy, model, _STEPS_A_ROUND, min_gain)
            history += steps
        tests = LinkTests(LocalProblem(spectra, anatomy, model))
        revised = tests.revised_model(_MAX_COEFFICIENTS // model.order)
        visited.add(_structure(model))
        settled = _structure(revised) in visited and not resized
        if order is None and (settled or n_rounds in _ORDER_ROUNDS) and len(orders) <= 3:
            best = tests.best_order(_MAX_AUTO_ORDER, spectra.n_samples)
            # A lower order would hide late links, so it waits until the search has found them.
            if best not in orders and (settled or best > model.order):
                revised, settled = revised.with_order(best), False
                orders.add(best)
        on_round()
        converged = settled
        if converged or n_rounds == max_rounds:
            break
        model = revised
    return Search(model, tests.links, np.array(history), n_rounds, converged)


def _structure(model: SourceModel) -> tuple[int, bytes, bytes]:
    return model.order, model.links.tobytes(), model.couplings.tobytes()
