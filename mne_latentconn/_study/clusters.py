"""Clusters over time and frequency, tested by :mod:`mne.stats`."""

import functools
import itertools
from typing import Any

import mne
import numpy as np
from scipy import sparse

from .contrast_result import ContrastCluster
from .numerics.group_tests import Design


def find_clusters(
    design: Design,
    values: np.ndarray,
    tested: np.ndarray,
    *,
    level: float,
    n_permutations: int,
    n_jobs: int | None,
    seed: int,
) -> list[tuple[float, np.ndarray]]:
    """Return each cluster's family-wise p-value and its cells, smallest p-value first.

    ``values`` is standardised, with a column for each cell marked in ``tested``.
    """
    n_cells, threshold = values.shape[1], design.threshold(level)
    statistic = functools.partial(_statistic, design)
    adjacency = _adjacency(tested)
    if design.two_sided:
        # With tail=0, MNE's test of two samples keeps only the positive clusters of a permutation,
        # which doubles the error rate. One tail of the data and their negative is exact.
        values = np.hstack([values, -values])
        adjacency = sparse.block_diag([adjacency, adjacency], format="coo")
    if statistic(values).max(initial=0.0) <= threshold:
        return []
    test: Any = mne.stats.permutation_cluster_1samp_test
    samples: Any = values
    if design.n_first is not None:
        test, samples = mne.stats.permutation_cluster_test, np.split(values, [design.n_first])
    observed, clusters, p_values, _ = test(
        samples,
        threshold=threshold,
        n_permutations=n_permutations + 1,
        tail=1,
        stat_fun=statistic,
        adjacency=adjacency,
        n_jobs=n_jobs,
        rng=seed,
        out_type="indices",
        buffer_size=None,
        verbose="error",
    )
    order = np.lexsort([[-observed[cluster].sum() for cluster in clusters], p_values])
    cells = np.argwhere(tested)
    return [(float(p_values[index]), cells[clusters[index][0] % n_cells]) for index in order]


def _statistic(design: Design, *samples: np.ndarray) -> np.ndarray:
    return design.statistic(design.observed, np.concatenate(samples))


def _adjacency(tested: np.ndarray) -> sparse.coo_array:
    """Join the cells of a pair that touch along its first two axes, also by a corner."""
    cells = np.argwhere(tested)
    numbers = np.zeros(tested.shape, int)
    numbers[tested] = np.arange(1, len(cells) + 1)
    numbers = np.pad(numbers, [(0, 0)] * 2 + [(1, 1)] * (tested.ndim - 2))
    cells[:, 2:] += 1
    moves = [(-1, 0, 1) if axis in (2, 3) else (0,) for axis in range(tested.ndim)]
    neighbours = np.array([numbers[tuple((cells + move).T)] for move in itertools.product(*moves)])
    rows, columns = np.nonzero(neighbours)[1], neighbours[neighbours > 0] - 1
    return sparse.coo_array((np.ones(len(rows)), (rows, columns)), shape=(len(cells),) * 2)


def describe_cluster(
    p_value: float, cells: np.ndarray, data: np.ndarray, names: list[str], axes: dict[str, Any]
) -> ContrastCluster:
    """Locate a cluster, given as (cells, dimensions) indices into ``data``."""
    effects = data[tuple(cells.T)]
    places = {axis: axes[axis][index] for axis, index in zip(axes, cells.T[2:], strict=True)}
    extent: dict[str, Any] = {}
    if "seed_time" in places:
        places["time"] = (places["seed_time"] + places["target_time"]) / 2
        lags = places["target_time"] - places["seed_time"]
        extent["lag"] = float(np.average(lags, weights=effects**2 + np.finfo(float).tiny))
    for axis in {"time", "freq"} & set(places):
        extent[f"{axis[0]}min"] = float(places[axis].min())
        extent[f"{axis[0]}max"] = float(places[axis].max())
    if "factor" in places:
        extent["factor"] = int(places["factor"][0])
    return ContrastCluster(
        seed=names[cells[0, 0]],
        target=names[cells[0, 1]],
        value=float(effects.mean()),
        size=len(cells),
        p_value=p_value,
        **extent,
    )
