"""Clusters of neighbouring cells in maps, for permutation tests by their mass.

Values come as entries, (n_maps, n_tested), of the cells that a mask ``tested`` marks. The mask's
last two axes are those of one map. A cluster's family-wise p-value is ``permutation_p`` of its
mass among each permutation's ``heaviest_cluster``.
"""

import numpy as np
from scipy import ndimage

# A valley parts two peaks if it is this far below the lower one, both as a fraction and in z.
# Either alone would split weak peaks at their noise, or strong ones at a ripple.
_VALLEY_FRACTION = 0.6
_VALLEY_DEPTH = 4.0


def find_clusters(
    selected: np.ndarray, evidence: np.ndarray, tested: np.ndarray, z: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Label the selected entries that touch, also by a corner, and sum each cluster's evidence.

    Label ``k`` in the maps has the mass ``masses[k - 1]``. Clusters part at the valleys of ``z``.
    """
    maps = as_maps(selected, tested, fill=False)
    neighbours = np.zeros((3, 3, 3), dtype=bool)
    neighbours[1] = True
    labels, _ = ndimage.label(maps.reshape(-1, *tested.shape[-2:]), neighbours)
    if z is not None:
        labels = _split_at_valleys(labels, as_maps(z, tested, fill=0.0).reshape(labels.shape))
    labels = labels.reshape(maps.shape)
    return labels, np.bincount(labels[:, tested].ravel(), evidence.ravel())[1:].astype(float)


def heaviest_cluster(selected: np.ndarray, evidence: np.ndarray, tested: np.ndarray) -> float:
    """Return the largest mass in any of the maps, or zero."""
    return find_clusters(selected, evidence, tested)[1].max() if selected.any() else 0.0


def _split_at_valleys(labels: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Cut clusters apart between peaks of the z-scores that a deep valley separates.

    Strong couplings of smooth signals run into each other, and would be reported as one
    with an average lag. A part has less mass than the whole, so the test stays valid.
    """
    padding = ((0, 0), (1, 1), (1, 1))
    inside, heights = np.pad(labels > 0, padding), np.pad(scores, padding)
    parts = np.zeros(inside.shape, dtype=np.int32)
    peaks = [0.0]
    for index, row, column in np.argwhere(inside)[np.argsort(-heights[inside], kind="stable")]:
        height, own_map = heights[index, row, column], parts[index]
        around = own_map[row - 1 : row + 2, column - 1 : column + 2]
        if not around.any():
            own_map[row, column] = len(peaks)
            peaks.append(height)
            continue
        highest, *lower = np.unique(around[around > 0])
        for part in lower:
            if height > min(_VALLEY_FRACTION * peaks[part], peaks[part] - _VALLEY_DEPTH):
                own_map[own_map == part] = highest
        uphill = np.where(around > 0, heights[index, row - 1 : row + 2, column - 1 : column + 2], 0)
        own_map[row, column] = around.flat[uphill.argmax()]
    numbers = np.unique(parts, return_inverse=True)[1].reshape(parts.shape)
    return numbers[:, 1:-1, 1:-1].astype(np.int32)


def as_maps(entries: np.ndarray, tested: np.ndarray, fill: float) -> np.ndarray:
    """Put entries back at their places in maps."""
    maps = np.full((len(entries), *tested.shape), fill, dtype=entries.dtype)
    maps[:, tested] = entries
    return maps
