"""Permutation inference on time-by-time maps: entries, FDR, and the excursion test.

The observed maps and the permuted ones pass through the same steps, so under the null
hypothesis the cluster p-values hold their level exactly, whatever the statistic's
distribution. All maps (pairs of groups) form one family.
"""

import numpy as np
from scipy import special

from ..._core.numerics.clusters import as_maps, find_clusters, heaviest_cluster
from ..._core.numerics.multitest import permutation_p
from ..._lead_lag.numerics.excursions import Excursions

CLUSTER_FORMING_FDR = 0.05  # the paper's; it sets what the test is sensitive to, not its level


def excursion_test(
    observed: np.ndarray, null: np.ndarray, tested: np.ndarray, *, simultaneous: bool = True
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
    labels, masses = find_clusters(p_values[0] <= threshold, evidence[0], tested, scores[0])
    # The observed threshold alone depends on the data under test. Giving a permutation
    # its own, where that is more lenient, restores the guarantee.
    heaviest = [
        heaviest_cluster(p <= max(threshold, _fdr_threshold(p)), terms, tested)
        for p, terms in zip(p_values[1:], evidence[1:], strict=True)
        if len(masses)
    ]
    maps = as_maps(p_values[0], tested, fill=1.0), as_maps(evidence[0], tested, fill=0.0)
    return Excursions(*maps, labels, permutation_p(masses, np.array(heaviest)))


def _lagged_excess(entries: np.ndarray, tested: np.ndarray) -> np.ndarray:
    """Return by how much each entry exceeds its mirror image. The observation comes first."""
    positions = np.cumsum(tested).reshape(tested.shape) - 1
    mirrored = entries[..., positions.T[tested]]
    excess = np.maximum(np.abs(entries) - np.abs(mirrored), 0)
    # On top of strong mixing the excess varies like the signed difference, which is
    # more than it does in permuted data, where there is no mixing.
    excess[1:] = np.where(excess[1:] > 0, np.abs(entries - mirrored)[1:], 0)
    return excess


def _standardise(magnitudes: np.ndarray) -> np.ndarray:
    """Divide each data set's entries by their root mean square in all the others."""
    squares = magnitudes**2
    total = squares.sum(axis=0)
    others = np.maximum(total - squares, 1e-12 * total) / (len(squares) - 1)
    return np.divide(magnitudes, np.sqrt(others), out=np.zeros_like(others), where=others > 0)


def _pooled_p_values(scores: np.ndarray) -> np.ndarray:
    """Rank each score among those of all entries, maps and permutations.

    Fitted weights give the scores heavier tails than a normal variable has, the more
    so the fewer the trials, so the normal p-value would be too small.
    """
    _, position, counts = np.unique(scores, return_inverse=True, return_counts=True)
    n_as_large = np.cumsum(counts[::-1])[::-1]
    return n_as_large[position].reshape(scores.shape) / scores.size


def _fdr_threshold(p_values: np.ndarray) -> float:
    """Return the Benjamini-Hochberg critical value, or 0 if nothing is discovered."""
    ordered = np.sort(p_values[p_values <= CLUSTER_FORMING_FDR])
    critical = CLUSTER_FORMING_FDR * np.arange(1, len(ordered) + 1) / p_values.size
    return float(critical[ordered <= critical].max(initial=0.0))
