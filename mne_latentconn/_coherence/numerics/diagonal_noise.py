"""EM for the latent model with independent noise in each channel (Bong's E.3)."""

from typing import NamedTuple

import numpy as np

from ..._core.numerics.stacks import adjoint, diagonal, to_correlation
from .model import RIDGE, LatentFit

_LEAST_NOISE = 1e-6  # as a share of the channel's variance


class _Parameters(NamedTuple):
    coherence: np.ndarray  # (cells, groups, groups)
    loadings: np.ndarray  # (cells, channels)
    noise: np.ndarray  # (cells, channels)

    def cells(self, index: np.ndarray) -> "_Parameters":
        return _Parameters(*(part[index] for part in self))


def fit_diagonal_noise(
    covariance: np.ndarray, spans: list[slice], *, max_iter: int, tol: float
) -> LatentFit:
    """Fit (cells, channels, channels) covariances, each until it gains under ``tol``.

    A group of one channel cannot tell signal from noise, and is taken as free of noise.
    """
    n_cells = len(covariance)
    deviation = np.sqrt(diagonal(covariance))
    correlation = to_correlation(covariance)
    sizes = [span.stop - span.start for span in spans]
    member = np.repeat(np.eye(len(spans)), sizes, axis=0)
    fitted = _start(correlation, spans, member)
    objective, history = np.full(n_cells, np.inf), []
    active = np.arange(n_cells)
    for _ in range(max_iter):
        updated, value = _em_step(correlation, fitted.cells(active), member)
        for whole, part in zip(fitted, updated, strict=True):
            whole[active] = part
        moving = objective[active] - value > tol
        objective[active] = value
        history.append(objective.copy())
        if not moving.all():
            active, correlation = active[moving], correlation[moving]
        if not len(active):
            break
    loadings = fitted.loadings * deviation
    filters = _least_squares_filters(fitted, member)[0].sum(axis=2) / deviation
    return LatentFit(
        fitted.coherence,
        [loadings[:, span] for span in spans],
        [filters[:, span] for span in spans],
        np.array(history),
        ~np.isin(np.arange(n_cells), active),
    )


def _start(correlation: np.ndarray, spans: list[slice], member: np.ndarray) -> _Parameters:
    """Take each group's first principal component as its latent."""
    axes = [np.linalg.eigh(correlation[:, span, span]) for span in spans]
    loadings = np.hstack([vectors[..., -1] * np.sqrt(values[:, -1:]) for values, vectors in axes])
    filters = loadings[:, :, None] * member
    coherence = to_correlation(adjoint(filters) @ correlation @ filters)
    return _Parameters(coherence, loadings, np.maximum(1 - np.abs(loadings) ** 2, 0.05))


def _least_squares_filters(
    parameters: _Parameters, member: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Give (cells, channels, groups) unbiased filters, and the noise that they pass."""
    weighted = parameters.loadings / parameters.noise
    error = 1 / ((parameters.loadings.conj() * weighted).real @ member + RIDGE)
    return weighted[:, :, None] * member * error[:, None, :], error


def _em_step(
    correlation: np.ndarray, parameters: _Parameters, member: np.ndarray
) -> tuple[_Parameters, np.ndarray]:
    """Return the next parameters, and the objective of the present ones.

    The filtered signals are sufficient for the latents. Working with them needs no inverse
    of the latent covariance, and stays exact as the noise vanishes.
    """
    noisy = member.sum(axis=0) > 1
    identity = np.eye(len(noisy))
    filters, error = _least_squares_filters(parameters, member)
    reach = correlation @ filters
    observed = adjoint(filters) @ reach
    expected = parameters.coherence + (error * noisy + RIDGE)[:, :, None] * identity
    precision = np.linalg.inv(expected)
    within = (np.log(parameters.noise) + 1 / parameters.noise) @ member
    within -= np.log(error) + diagonal(observed) / error
    objective = np.linalg.slogdet(expected)[1] + diagonal(precision @ observed).sum(axis=1)
    objective += within @ noisy

    gain = parameters.coherence @ precision
    moments = parameters.coherence + gain @ (observed - expected) @ adjoint(gain)
    moments = (moments + adjoint(moments)) / 2
    with_latent = np.sum((reach @ adjoint(gain)) * member, axis=2)
    loadings = with_latent / np.sqrt(diagonal(moments) @ member.T)
    noise = np.maximum(1 - np.abs(loadings) ** 2, _LEAST_NOISE)
    return _Parameters(to_correlation(moments), loadings, noise), objective
