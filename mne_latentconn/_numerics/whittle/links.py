"""Test every link from one factorisation of the information, and revise the structure."""

from dataclasses import replace

import numpy as np
from scipy import linalg, stats

from .derivatives import Terms
from .model import SourceModel
from .scoring import RIDGE, LocalProblem, factorise

_LINK_P = 1e-5
_COUPLING_P = 1e-3
_STAY = 0.8  # share of the entry threshold that keeps a parameter in; the gap prevents cycles
_RIVAL = 0.1  # a candidate this far below the best may be its echo, and waits a round
_LOOK_AHEAD = 3
_CANDIDATE_BLOCK = 2048


class LinkTests:
    """Efficient score statistics of absent parameters, and Wald statistics of present ones.

    Both approximate the deviance of refitting with or without the parameter. ``links`` has
    ``order`` degrees of freedom and ``couplings`` one; both are shaped (components, components).
    """

    def __init__(self, problem: LocalProblem) -> None:
        self._problem = problem
        self._model = model = problem.model
        factor = factorise(problem.information, 0.0)
        self._whitener = linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        self._white_gradient = self._whitener @ problem.gradient
        dynamic = self._whitener[:, : len(problem.dynamics)]
        self._estimate = problem.dynamics + dynamic.T @ self._white_gradient
        self._covariance = dynamic.T @ dynamic
        n_lagged = len(problem.lagged)
        self._link_slots = np.arange(n_lagged).reshape(-1, model.order)
        self._coupling_slots = np.arange(n_lagged, len(self._estimate))[:, None]

        self.links, self.couplings = np.zeros((2, model.size, model.size))
        self.links[model.links] = self._wald(self._link_slots)
        self.links[~model.links] = self._score(Terms.lagged(~model.links, model.order))
        np.fill_diagonal(self.links, 0)
        absent = np.triu(~model.couplings, 1)
        self.couplings[model.couplings] = self._wald(self._coupling_slots)
        self.couplings[absent] = self._score(Terms.instant(absent))

    def best_order(self, max_order: int, n_samples: float) -> int:
        """Return the best order nearby for the present links, by Hannan and Quinn's rule."""
        model, n_links = self._model, len(self._link_slots)
        deviance = {model.order: 0.0}
        for order in range(1, model.order):
            deviance[order] = self._wald(self._link_slots[:, order:].reshape(1, -1))[0]
        highest = min(model.order + _LOOK_AHEAD, max_order)
        if highest > model.order:
            terms = Terms.lagged(model.links, highest, model.order + 1)
            gradient, shared = self._efficient(terms)
            information = self._problem.derivatives.information(terms, terms) - shared @ shared.T
            by_lag = np.arange(len(terms)).reshape(n_links, -1).T.ravel()
            factor = factorise(information[np.ix_(by_lag, by_lag)] + RIDGE * np.eye(len(terms)), 0)
            white = linalg.solve_triangular(factor, gradient[by_lag], lower=True)
            gains = np.cumsum(white**2)[n_links - 1 :: n_links]
            deviance |= dict(enumerate(-gains, model.order + 1))
        lag_cost = 2 * n_links * np.log(np.log(n_samples))
        return min(deviance, key=lambda order: deviance[order] + order * lag_cost)

    def revised_model(self, max_links: int) -> SourceModel:
        """Drop the weak links and couplings, and admit the best absent ones."""
        model = self._model
        link_entry = stats.chi2.isf(_LINK_P, model.order)
        coupling_entry = stats.chi2.isf(_COUPLING_P, 1)
        pruned = self._pruned(_STAY * link_entry, 0.5 * coupling_entry)
        link_scores = np.where(model.links, 0, self.links)
        coupling_scores = np.where(model.couplings, 0, self.couplings)
        floor = _RIVAL * max(link_scores.max(), coupling_scores.max())

        links = pruned.links.copy()
        room = max_links + model.size - links.sum()
        for target in np.argsort(-link_scores.max(axis=1))[: max(room, 0)]:
            seed = link_scores[target].argmax()
            reverse_is_new = links[seed, target] and not model.links[seed, target]
            if link_scores[target, seed] > max(link_entry, floor) and not reverse_is_new:
                links[target, seed] = True
        couplings = pruned.couplings | (coupling_scores > max(coupling_entry, floor))
        return pruned.with_structure(links, couplings)

    def _pruned(self, link_floor: float, coupling_floor: float) -> SourceModel:
        """Eliminate weak parameters one by one, since dropping one may strengthen its rival."""
        model = self._model
        links, couplings = model.links.copy(), model.couplings.copy()
        weak = [
            (mask, tuple(pair), slots, floor)
            for mask, all_slots, statistics, floor in (
                (links, self._link_slots, self.links, link_floor),
                (couplings, self._coupling_slots, self.couplings, coupling_floor),
            )
            for pair, slots in zip(np.argwhere(mask), all_slots, strict=True)
            if pair[0] != pair[1] and statistics[tuple(pair)] < floor
        ]
        weak.sort(key=lambda item: self._wald(item[2][None])[0] / item[3])
        estimate = self._problem.dynamics.copy()
        removed = np.empty((len(estimate), sum(len(item[2]) for item in weak)), order="F")
        n_removed = 0
        for mask, pair, slots, floor in weak:
            done = removed[:, :n_removed]
            columns = self._covariance[:, slots] - done @ done[slots].T
            whitener = np.linalg.inv(np.linalg.cholesky(columns[slots]))
            white = whitener @ estimate[slots]
            if white @ white < floor:
                mask[pair] = False
                removed[:, n_removed : n_removed + len(slots)] = columns @ whitener.T
                estimate -= columns @ whitener.T @ white
                n_removed += len(slots)
        return replace(self._problem.with_dynamics(estimate), links=links, couplings=couplings)

    def _wald(self, slots: np.ndarray) -> np.ndarray:
        blocks = self._covariance[slots[:, :, None], slots[:, None]]
        return _quadratic_forms(blocks, self._estimate[slots])

    def _efficient(self, terms: Terms) -> tuple[np.ndarray, np.ndarray]:
        """Return the gradient net of the free parameters, and a root of the information lost."""
        cross = self._problem.information_with(terms)
        shared = linalg.blas.dtrmm(1.0, self._whitener, cross.T, lower=True, overwrite_b=True).T
        return self._problem.derivatives.gradient(terms) - shared @ self._white_gradient, shared

    def _score(self, terms: Terms) -> np.ndarray:
        n_lags = len(terms.lags)
        statistics = np.empty(len(terms.left))
        for start in range(0, len(statistics), _CANDIDATE_BLOCK // n_lags):
            part = slice(start, start + _CANDIDATE_BLOCK // n_lags)
            block = Terms(terms.left[part], terms.right[part], terms.lags)
            gradient, shared = self._efficient(block)
            shared = shared.reshape(len(block.left), n_lags, -1)
            own = self._problem.derivatives.own_information(block) + RIDGE * np.eye(n_lags)
            information = own - shared @ shared.swapaxes(1, 2)
            statistics[part] = _quadratic_forms(information, gradient.reshape(-1, n_lags))
        return statistics


def _quadratic_forms(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Return ``v' M^-1 v`` for each pair."""
    return np.sum(vectors * np.linalg.solve(matrices, vectors[..., None])[..., 0], axis=1)
