"""Group-lasso score matching, which never forms the normal equations."""

import numpy as np

from .model import Complex, Terms, TorusGraph, trial_losses


def default_penalty(n_channels: int, n_trials: int) -> float:
    """Give the phase-locking value that noise passes about once a channel."""
    return float(np.sqrt(np.log(n_channels) / n_trials))


def fit_sparse(
    phasors: Complex, terms: Terms, penalty: float, *, max_iter: int, tol: float
) -> tuple[TorusGraph, np.ndarray, bool]:
    """Minimise the mean loss plus ``2 * penalty`` times the sum of edge strengths.

    On this scale the graph is empty once ``penalty`` passes the largest phase-locking
    value. The solver is accelerated proximal gradient with backtracking and restarts;
    it stops when no entry of the proximal gradient exceeds ``tol``. Returns the graph, the
    objective at each step, and whether it converged.
    """
    regressors = _regressors(phasors, terms)
    linear = _tie(phasors @ regressors.conj().T / phasors.shape[1], terms)
    current = ahead = np.zeros_like(linear)
    step, momentum = 1.0, 1.0
    history = []
    for _ in range(max_iter):
        gradient = _curvature(ahead, phasors, regressors, terms) - linear
        while True:
            proposal = _shrink(ahead - step * gradient, step * penalty, terms)
            move = proposal - ahead
            bend = np.sum(_score(move, phasors, regressors) ** 2) / phasors.shape[1]
            if step * bend <= np.vdot(move, move).real:
                break
            step /= 1.5
        if np.vdot(move, proposal - current).real < 0:
            momentum = 1.0
        previous, momentum = momentum, (1 + np.sqrt(1 + 4 * momentum**2)) / 2
        ahead = proposal + (previous - 1) / momentum * (proposal - current)
        current = proposal
        graph = _as_graph(current, terms)
        history.append(float(trial_losses(graph, phasors).mean() + penalty * graph.strength.sum()))
        converged = bool(np.abs(move).max() <= tol * step)
        if converged:
            break
    return graph, np.array(history), converged


def _as_graph(weights: Complex, terms: Terms) -> TorusGraph:
    size = len(weights)
    return TorusGraph(
        weights[:, -1] if terms.marginal else np.zeros(size, complex),
        weights[:, :size],
        weights[:, size : 2 * size] if terms.reflectional else np.zeros((size, size), complex),
    )


def _regressors(phasors: Complex, terms: Terms) -> Complex:
    """Stack what the rotational, reflectional and marginal weights multiply."""
    rows = [phasors]
    if terms.reflectional:
        rows.append(phasors.conj())
    if terms.marginal:
        rows.append(np.ones_like(phasors[:1]))
    return np.vstack(rows)


def _score(weights: Complex, phasors: Complex, regressors: Complex) -> np.ndarray:
    return np.asarray((phasors.conj() * (weights @ regressors)).imag)


def _curvature(weights: Complex, phasors: Complex, regressors: Complex, terms: Terms) -> Complex:
    """Apply the Hessian of the loss."""
    turned = 1j * phasors * _score(weights, phasors, regressors)
    return _tie(turned @ regressors.conj().T / phasors.shape[1], terms)


def _tie(weights: Complex, terms: Terms) -> Complex:
    """Make both ends of each edge agree, in place, and remove self-edges."""
    n_channels = len(weights)
    rotational = weights[:, :n_channels]
    rotational[:] = (rotational + rotational.conj().T) / 2
    np.fill_diagonal(rotational, 0)
    if terms.reflectional:
        reflectional = weights[:, n_channels : 2 * n_channels]
        reflectional[:] = (reflectional + reflectional.T) / 2
        np.fill_diagonal(reflectional, 0)
    return weights


def _shrink(weights: Complex, threshold: float, terms: Terms) -> Complex:
    """Soft-threshold each edge as a whole, in place; marginals go unpenalised."""
    n_channels = len(weights)
    kinds = np.hsplit(weights[:, : n_channels * terms.per_edge // 2], terms.per_edge // 2)
    strength = np.linalg.norm(kinds, axis=0)
    kept = 1 - threshold / np.maximum(strength, threshold)
    for kind in kinds:
        kind *= kept
    return weights
