"""Signals that were subtracted from the channels after they had been delayed.

Re-referencing, projectors, ICA and interpolation all give ``delayed - maps @ removed``. No delay
aligns the second term, so the correction projects out what aligning makes of it.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import linalg

from ...numerics.rank import detect_rank
from .shifting import FREQS

_NEARLY_NULL = 1e-3  # of the median eigenvalue: what 16-bit files leave of a removed dimension
_GAP = 10.0  # to the next eigenvalue; those of smooth, quiet data fall without one
_EXACTLY = 1e-4  # what single precision leaves of zero
_MOST_REMOVED = 0.2  # of the channels; each removed dimension costs about two more
_MOST_PARAMETERS = 1400  # bounds the time spent on estimating maps
_SAMPLED = slice(2, 21, 2)  # of FREQS, 4 to 40 Hz: where the turning of the maps is looked at
_VISIBLE_TURN = 0.012  # of a map; a ramp of 6 ms turns 0.28 of it one way, 0.04 another, then 0.005


@dataclass(frozen=True)
class Mixing:
    """The maps of the removed signals. All arrays are (channels, some)."""

    null: np.ndarray  # orthonormal: the weighted sums of channels that are zero
    known: np.ndarray  # the maps of projectors and of interpolated channels
    reference: bool  # a reference was subtracted, whose map is flat
    unexplained: np.ndarray  # orthonormal: the null dimensions that those do not account for
    estimated: np.ndarray  # their maps, scaled so that unexplained.T @ estimated is the identity

    @property
    def maps(self) -> np.ndarray:
        """All maps, the estimated ones last."""
        n_channels = len(self.null)
        flat = np.full((n_channels, int(self.reference)), n_channels**-0.5)
        return np.hstack([flat, self.known, self.estimated])

    @property
    def reversible(self) -> bool:
        """Whether enough dimensions would outlast the correction."""
        n_channels, n_maps = self.maps.shape
        n_parameters = n_channels * (1 + self.unexplained.shape[1])
        affordable = not self.unexplained.size or n_parameters <= _MOST_PARAMETERS
        return n_maps <= _MOST_REMOVED * n_channels and affordable

    def with_reference(self) -> Self:
        """Add a reference that left no null dimension, because its channel is gone."""
        return replace(self, reference=True)

    def cleaning(self, delays: np.ndarray, curves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the matrix that gives aligned data their null space back, and the maps to remove.

        The matrix leaves the map of every source as it was in the data.
        """
        maps = self.maps
        hidden = maps.shape[1] > self.null.shape[1]
        restoring = np.eye(len(maps))
        if self.null.size:
            undone = maps[:, int(hidden) :]
            restoring -= undone @ linalg.pinv(self.null.T @ undone) @ self.null.T
        basis = linalg.orth(maps)
        omegas = 2 * np.pi * FREQS[_SAMPLED]
        lags = delays - delays.mean() + curves[:, _SAMPLED].T / omegas[:, None]
        turning = np.hstack([turned(basis, *each) for each in zip(lags, omegas, strict=True)])
        turning -= basis @ (basis.T @ turning)
        vectors, sizes, _ = np.linalg.svd(turning / len(omegas) ** 0.5, full_matrices=False)
        left = vectors[:, sizes > _VISIBLE_TURN]
        return restoring, restoring @ np.hstack([maps[:, : int(hidden)], left])


def turned(maps: np.ndarray, delays: np.ndarray, omega: float) -> np.ndarray:
    """Return the real, then the imaginary parts that real maps have once ``delays`` are removed."""
    phases = omega * delays[:, None]
    return np.hstack([np.cos(phases) * maps, np.sin(phases) * maps])


def null_space(covariance: np.ndarray) -> np.ndarray:
    """Return the dimensions that hold nothing but rounding error."""
    values, vectors = np.linalg.eigh(covariance)
    small = values[:-1] < np.minimum(_NEARLY_NULL * np.median(values), values[1:] / _GAP)
    n_small = np.flatnonzero(small).max(initial=-1) + 1
    return vectors[:, : max(n_small, len(values) - detect_rank(values[::-1]))]


def explain_null_space(null: np.ndarray, projected: np.ndarray, may_be_referenced: bool) -> Mixing:
    """Account for ``null`` by a reference and the maps known to be ``projected`` out."""
    n_channels = len(null)
    # A reference is a mean of channels, so its weights are null and none is negative.
    weights = null @ null.sum(axis=0)
    reference = may_be_referenced and weights.sum() > 0.5 and weights.min() > -0.02 * weights.max()
    flat = np.full((n_channels, int(reference)), n_channels**-0.5)
    known = span(projected - flat @ (flat.T @ projected))
    known = known[:, np.linalg.norm(null.T @ known, axis=0) > 1e-3]
    explained = span(null.T @ np.hstack([flat, known]))
    unexplained = null @ np.linalg.svd(explained)[0][:, explained.shape[1] :]
    # Interpolation weights sum to one. Under a reference ICA's filters would pass this test too.
    balanced = unexplained.size and np.abs(unexplained.sum(axis=0)).max() < _EXACTLY
    if may_be_referenced and not reference and balanced:
        replaced = linalg.qr(unexplained.T, pivoting=True)[2][: unexplained.shape[1]]
        known = np.hstack([known, np.eye(n_channels)[:, replaced]])
        unexplained = unexplained[:, :0]
    return Mixing(null, known, bool(reference), unexplained, unexplained)


def span(columns: np.ndarray) -> np.ndarray:
    """Return an orthonormal basis for columns of at most about unit length."""
    vectors, values, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, values > 1e-4]
