"""Permutation inference on time-by-time maps: entries, FDR, and the excursion test.

The observed maps and the permuted ones pass through the same steps, so under the null
hypothesis the cluster p-values hold their level exactly, whatever the statistic's
distribution. All maps (pairs of groups, factors) form one family.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, special

Array = NDArray[np.float64]

CLUSTER_FORMING_FDR = 0.05
# A valley parts two peaks if it is this far below the lower one, in both senses.
_VALLEY_FRACTION = 0.6
_VALLEY_DEPTH = 4.0


@dataclass(frozen=True)
class Excursions:
    """The outcome of :func:`excursion_test`; maps are (n_maps, n_times, n_times).

    ``p_values`` are uncorrected, and 1 where nothing was tested. ``evidence`` is each
    entry's term in its cluster's statistic. ``labels`` is ``k`` in the cluster whose
    family-wise p-value is ``cluster_p_values[k - 1]``, and 0 outside all clusters.
    """

    p_values: Array
    evidence: Array
    labels: NDArray[np.int32]
    cluster_p_values: Array


def excursion_test(
    observed: Array,
    null: Array,
    tested: NDArray[np.bool_],
    *,
    simultaneous: bool = True,
) -> Excursions:
    """Find the clusters of entries that differ from zero, and test them.

    Parameters
    ----------
    observed : array, shape (n_maps, n_tested)
        De-sparsified partial correlations, as ``maps[:, tested]``.
    null : array, shape (n_permutations, n_maps, n_tested)
        The same statistic, computed in the same way, on permuted trials.
    tested : array of bool, shape (n_times, n_times)
        The entries to test: a band about the diagonal.
    simultaneous : bool
        If False, test only by how much an entry exceeds its mirror image. Mixing at
        zero lag spreads to both sides of the diagonal alike, and so cancels.
    """
    entries = np.concatenate([observed[np.newaxis], null])
    scores = _standardise(np.abs(entries) if simultaneous else _lagged_excess(entries, tested))
    p_values = _pooled_p_values(scores)
    evidence = -2 * (np.log(2) + special.log_ndtr(-scores))

    threshold = _fdr_threshold(p_values[0])
    evidence_maps = as_maps(evidence[0], tested, fill=0.0)
    labels = label_clusters(p_values[0] <= threshold, evidence[0], tested)[0]
    labels = split_at_valleys(labels, as_maps(scores[0], tested, fill=0.0))
    masses = np.bincount(labels.ravel(), weights=evidence_maps.ravel())[1:]
    # The observed threshold alone depends on the data under test. Giving a permutation
    # its own, where that is more lenient, restores the guarantee.
    largest = np.zeros(len(null))
    for index in range(len(null) if len(masses) else 0):
        permuted = p_values[index + 1]
        selected = permuted <= max(threshold, _fdr_threshold(permuted))
        null_masses = label_clusters(selected, evidence[index + 1], tested)[1]
        largest[index] = null_masses.max(initial=0.0)
    n_as_large = (largest >= masses[:, np.newaxis]).sum(axis=1)
    return Excursions(
        p_values=as_maps(p_values[0], tested, fill=1.0),
        evidence=evidence_maps,
        labels=labels,
        cluster_p_values=(1 + n_as_large) / (1 + len(null)),
    )


def _lagged_excess(entries: Array, tested: NDArray[np.bool_]) -> Array:
    """Return by how much each entry exceeds its mirror image. The observation comes first."""
    positions = np.cumsum(tested).reshape(tested.shape) - 1
    mirrored = entries[..., positions.T[tested]]
    excess = np.maximum(np.abs(entries) - np.abs(mirrored), 0)
    # On top of strong mixing the excess varies like the signed difference, which is
    # more than it does in permuted data, where there is no mixing.
    excess[1:] = np.where(excess[1:] > 0, np.abs(entries - mirrored)[1:], 0)
    return excess


def _standardise(magnitudes: Array) -> Array:
    """Divide each data set's entries by their root mean square in all the others."""
    squares = magnitudes**2
    total = squares.sum(axis=0)
    others = np.maximum(total - squares, 1e-12 * total) / (len(squares) - 1)
    return np.divide(magnitudes, np.sqrt(others), out=np.zeros_like(others), where=others > 0)


def _pooled_p_values(scores: Array) -> Array:
    """Rank each score among those of all entries, maps and permutations.

    Fitted weights give the scores heavier tails than a normal variable has, the more
    so the fewer the trials, so the normal p-value would be too small.
    """
    _, position, counts = np.unique(scores, return_inverse=True, return_counts=True)
    n_as_large = np.cumsum(counts[::-1])[::-1]
    return n_as_large[position].reshape(scores.shape) / scores.size


def _fdr_threshold(p_values: Array) -> float:
    """Return the Benjamini-Hochberg critical value, or 0 if nothing is discovered."""
    ordered = np.sort(p_values[p_values <= CLUSTER_FORMING_FDR])
    critical = CLUSTER_FORMING_FDR * np.arange(1, len(ordered) + 1) / p_values.size
    return float(critical[ordered <= critical].max(initial=0.0))


def label_clusters(
    selected: NDArray[np.bool_], evidence: Array, tested: NDArray[np.bool_]
) -> tuple[NDArray[np.int32], Array]:
    """Label the selected entries that touch, also by a corner, and sum their evidence."""
    neighbours = np.zeros((3, 3, 3), dtype=bool)
    neighbours[1] = True
    labels, _ = ndimage.label(as_maps(selected, tested, fill=False), neighbours)
    masses = np.bincount(labels[:, tested].ravel(), weights=evidence.ravel())
    return labels, masses[1:].astype(np.float64)


def split_at_valleys(labels: NDArray[np.int32], scores: Array) -> NDArray[np.int32]:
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


def as_maps(entries: np.ndarray, tested: NDArray[np.bool_], fill: float) -> np.ndarray:
    """Put entries, (n_maps, n_tested), back at their places in time-by-time maps."""
    maps = np.full((len(entries), *tested.shape), fill, dtype=entries.dtype)
    maps[:, tested] = entries
    return maps
