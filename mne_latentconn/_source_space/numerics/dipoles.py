"""Sources without a normal, which take three columns of the gain that share one position."""

import numpy as np

# Of a point's strongest orientation. A sphere's radial one is rounding error, far below this.
_SILENT = 1e-4
_WELL_SEEN = 0.9  # a quantile of the sources: those near the sensors, but no single outlier


def free_triples(positions: np.ndarray) -> np.ndarray:
    """Return, as (points, 3), the columns of the sources that take any orientation."""
    starts = np.flatnonzero(np.r_[True, np.diff(positions, axis=0).any(axis=1)])
    return starts[np.diff(starts, append=len(positions)) == 3, None] + np.arange(3)


def is_audible(strengths: np.ndarray) -> np.ndarray:
    """Mark the singular values, along the last axis, that are more than rounding error."""
    return strengths > _SILENT * strengths.max(axis=-1, keepdims=True)


def visibility(gain: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return each source's field at its best orientation, relative to a well-seen source's."""
    strengths, triples = np.linalg.norm(gain, axis=0), free_triples(positions)
    strengths[triples] = np.linalg.norm(gain.T[triples], 2, axis=(1, 2))[:, None]
    return strengths / (np.quantile(np.delete(strengths, triples[:, 1:]), _WELL_SEEN) or 1.0)


def explained_power(maps: np.ndarray, gain: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return, as (maps, columns), the power of each map that the source of each column fits."""
    power = (maps @ gain) ** 2 / (np.sum(gain**2, axis=0) + 1e-300)
    triples = free_triples(positions)
    _, strengths, bases = np.linalg.svd(gain.T[triples], full_matrices=False)
    loadings = (bases * is_audible(strengths)[..., None]) @ maps.T
    power[:, triples] = np.sum(loadings**2, axis=1).T[..., None]
    return power
