"""The fitted latent model, and the conventions that make it unique."""

from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from ..._core.numerics.stacks import to_correlation

# Keeps a correlation matrix invertible when latents coincide.
RIDGE = 1e-10


@dataclass(frozen=True)
class LatentFit:
    """Latents of unit variance, for each cell.

    ``coherence`` is (cells, groups, groups). ``loadings`` and ``filters`` hold one
    (cells, variables) array a group: the variables are ``loading * latent`` plus noise,
    and ``filter.conj() @ variables`` estimates the latent. ``history`` is (iterations, cells):
    minus the log likelihood of one trial, up to a term that the data fix.
    """

    coherence: np.ndarray
    loadings: list[np.ndarray]
    filters: list[np.ndarray]
    history: np.ndarray
    converged: np.ndarray


def spans_of(sizes: list[int]) -> list[slice]:
    """Lay groups of these sizes end to end."""
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]


def partial_coherence(coherence: np.ndarray) -> np.ndarray:
    """Give the coherence of each pair of latents once all others are regressed out."""
    identity = np.eye(coherence.shape[-1])
    return 2 * identity - to_correlation(np.linalg.inv(coherence + RIDGE * identity))


def orient(fit: LatentFit) -> LatentFit:
    """Turn each latent so that its loading is as real as can be, largest entry positive."""
    turns = []
    for loading in fit.loadings:
        turn = np.exp(-0.5j * np.angle(np.sum(loading**2, axis=1)))
        real = (loading * turn[:, None]).real
        largest = np.take_along_axis(real, np.abs(loading).argmax(axis=1)[:, None], axis=1)
        turns.append(np.where(largest < 0, -1, 1) * turn[:, None])
    return turned(fit, np.hstack(turns))


def turned(fit: LatentFit, turns: np.ndarray) -> LatentFit:
    """Multiply the loadings by (cells, groups) unit phasors, which leaves the model as it is."""
    return replace(
        fit,
        coherence=turns.conj()[:, :, None] * fit.coherence * turns[:, None, :],
        loadings=[part * turns[:, [group]] for group, part in enumerate(fit.loadings)],
        filters=[part * turns[:, [group]] for group, part in enumerate(fit.filters)],
    )
