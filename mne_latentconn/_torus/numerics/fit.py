"""Fit a torus graph to complex coefficients, densely or sparsely."""

from dataclasses import dataclass

import numpy as np

from .model import Complex, Terms, TorusGraph, trial_losses
from .score_matching import EdgeEstimates, Index, fit_dense, fit_locally
from .sparse import fit_sparse

TRIALS_PER_PARAMETER = 4  # of one channel; it holds a trial's mean leverage to a quarter
# Standard errors by which amplitudes must improve the loss before they are used.
_AMPLITUDE_EVIDENCE = 2.0


@dataclass(frozen=True)
class TorusFit:
    """A graph, the estimates that its tests rest on, and how they were made."""

    graph: TorusGraph
    estimates: EdgeEstimates
    amplitudes: bool
    history: np.ndarray
    converged: bool


def fit_torus_graph(
    coefficients: Complex,
    terms: Terms,
    *,
    amplitudes: bool | None,
    penalty: float,
    max_iter: int,
    tol: float,
) -> TorusFit:
    """Fit the phases of (channels, trials) coefficients.

    With ``amplitudes`` the phases are modelled given the amplitudes, which scale each
    edge trial by trial as they do in a complex normal law (Bong's Theorem 5.4.3).
    None does so if that fits clearly better.
    """
    candidates = []
    for weighted in (False, True) if amplitudes is None else (amplitudes,):
        phasors = _phasors(coefficients, weighted)
        if penalty:
            graph, history, done = fit_sparse(phasors, terms, penalty, max_iter=max_iter, tol=tol)
            estimates = fit_locally(phasors, terms, _neighbours(graph, terms, phasors.shape[1]))
            fit = TorusFit(graph, estimates, weighted, history, done)
        else:
            fit = TorusFit(*fit_dense(phasors, terms), weighted, np.empty(0), True)
        candidates.append((fit, trial_losses(fit.graph, phasors)))
    gain = candidates[0][1] - candidates[-1][1]
    better = gain.mean() > _AMPLITUDE_EVIDENCE * gain.std() / np.sqrt(len(gain)) + 1e-9
    return candidates[-1 if better else 0][0]


def _phasors(coefficients: Complex, weighted: bool) -> Complex:
    size = np.abs(coefficients)
    if weighted:
        size = np.sqrt(np.mean(size**2, axis=1, keepdims=True))
    return np.asarray(coefficients / np.maximum(size, np.finfo(float).tiny))


def _neighbours(graph: TorusGraph, terms: Terms, n_trials: int) -> list[Index]:
    """List each channel's strongest edges, as many as the trials can carry."""
    affordable = n_trials / TRIALS_PER_PARAMETER / terms.per_edge
    limit = max(2, int(affordable - 2) // 2)
    return [np.argsort(-row)[: min(limit, np.count_nonzero(row))] for row in graph.strength]
