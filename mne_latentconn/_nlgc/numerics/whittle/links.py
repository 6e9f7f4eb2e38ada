"""Test every link from one factorisation of the information, and revise the structure."""

from dataclasses import replace

import numpy as np
from scipy import linalg, stats

from .derivatives import Terms
from .model import SourceModel
from .scoring import RIDGE, LocalProblem, factorise

_LINK_P = 1e-5  # about 0.01 over the thousand pairs of a full model
_COUPLING_P = 1e-3  # lenient, since a missing correlation turns into a link
_STAY = 0.8  # share of the entry threshold that keeps a parameter in; the gap prevents cycles
_RIVAL = 0.1  # a candidate this far below the best may be its echo, and waits a round
_LOOK_AHEAD = 3  # lags; a late link leaves the ones before it empty
_CANDIDATE_BLOCK = 2048  # parameters scored at once, which bounds the memory


class LinkTests:
    """Efficient score statistics of absent parameters, and Wald statistics of present ones.

    Both approximate the deviance of refitting with or without the parameter. ``links`` has
    ``order`` degrees of freedom and ``couplings`` one; both are shaped (components, components).
    """

    def __init__(self, problem: LocalProblem, *, present_only: bool = False) -> None:
        self._problem = problem
        self._model = model = problem.model
        self.link_entry = stats.chi2.isf(_LINK_P, model.order)
        factor = factorise(problem.information(), 0.0)
        self._whitener = linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        self._white_gradient = self._whitener @ problem.gradient()
        dynamic = self._whitener[:, : len(problem.dynamics)]
        self._estimate = problem.dynamics + dynamic.T @ self._white_gradient
        self._covariance = dynamic.T @ dynamic
        n_lagged = len(problem.lagged)
        self._link_slots = np.arange(n_lagged).reshape(-1, model.order)
        self._coupling_slots = np.arange(n_lagged, len(self._estimate))[:, None]

        self.links, self.couplings = np.zeros((2, model.size, model.size))
        self.links[model.links] = self._wald(self._link_slots)
        np.fill_diagonal(self.links, 0)
        if present_only:
            return
        self.links[~model.links] = self._score(Terms.lagged(~model.links, model.order))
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
        link_entry = self.link_entry
        coupling_entry = stats.chi2.isf(_COUPLING_P, 1)
        pruned = self._pruned(_STAY * link_entry, 0.5 * coupling_entry)
        all_couplings = np.triu(np.ones_like(model.couplings), 1)
        # Where most innovations are correlated, the rest probably are too. Zeros there would let a
        # link between two badly separated neighbours stand in for several correlations.
        if model.size > 3 and pruned.couplings.sum() > all_couplings.sum() / 2:
            pruned = replace(self._pruned(_STAY * link_entry, 0.0), couplings=all_couplings)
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
        """Eliminate the weakest parameter again and again, since that may strengthen its rival."""
        model = self._model
        links, couplings = model.links.copy(), model.couplings.copy()
        between = np.not_equal(*np.nonzero(links))
        groups = [
            _Removable(links, self._link_slots, between, link_floor, self._covariance),
            _Removable(
                couplings,
                self._coupling_slots,
                coupling_floor > 0,
                coupling_floor,
                self._covariance,
            ),
        ]
        estimate = self._estimate.copy()
        roots = np.empty(self._covariance.shape, order="F")  # of the covariance lost so far
        n_removed = 0
        while True:
            (margin, index), group = min(
                ((group.weakest(estimate), group) for group in groups), key=lambda item: item[0]
            )
            if margin >= 1:
                break
            slots, lost = group.remove(index), roots[:, :n_removed]
            columns = self._covariance[:, slots] - lost @ lost[slots].T
            whitener = np.linalg.inv(np.linalg.cholesky(columns[slots]))
            root = roots[:, n_removed : n_removed + len(slots)] = columns @ whitener.T
            estimate -= root @ (whitener @ estimate[slots])
            n_removed += len(slots)
            for group in groups:
                group.condition(root)
        moved = self._problem.with_dynamics(self._problem.dynamics + estimate - self._estimate)
        return replace(moved, links=links, couplings=couplings)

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


class _Removable:
    """The free entries of a mask, with the covariance of each one's parameters."""

    def __init__(
        self,
        mask: np.ndarray,
        slots: np.ndarray,
        removable: np.ndarray | bool,
        floor: float,
        covariance: np.ndarray,
    ) -> None:
        chosen = np.broadcast_to(removable, len(slots))
        self._mask, self._floor = mask, floor
        self._cells, self._slots = np.argwhere(mask)[chosen], slots[chosen]
        self._blocks = covariance[self._slots[:, :, None], self._slots[:, None]]

    def weakest(self, estimate: np.ndarray) -> tuple[float, int]:
        """Return the lowest Wald statistic, as a share of the floor, and its index."""
        margins = _quadratic_forms(self._blocks, estimate[self._slots]) / self._floor
        return (margins.min(), int(margins.argmin())) if len(margins) else (np.inf, 0)

    def remove(self, index: int) -> np.ndarray:
        """Clear one entry of the mask, and return the slots of its parameters."""
        self._mask[tuple(self._cells[index])] = False
        slots = self._slots[index]
        self._cells, self._slots, self._blocks = (
            np.delete(array, index, axis=0) for array in (self._cells, self._slots, self._blocks)
        )
        return slots

    def condition(self, root: np.ndarray) -> None:
        """Take ``root @ root.T`` from the covariance."""
        self._blocks -= root[self._slots] @ root[self._slots].swapaxes(1, 2)


def _quadratic_forms(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Return ``v' M^-1 v`` for each pair."""
    return np.sum(vectors * np.linalg.solve(matrices, vectors[..., None])[..., 0], axis=1)
