"""The clusters of a contrast over time and frequency."""

import numpy as np

from .._core.numerics.multitest import permutation_p
from .._core.runtime.parallel import batched, parallel_map
from .contrast_result import ContrastCluster, ContrastResult
from .numerics.group_tests import ClusterTest, Design

_LABELLINGS_PER_TASK = 250  # enough work to pay for sending the data to a worker


def add_clusters(
    result: ContrastResult,
    design: Design,
    values: np.ndarray,
    tested: np.ndarray,
    labellings: np.ndarray,
    n_jobs: int | None,
) -> np.ndarray:
    """List the clusters on ``result``, best first, and return each tested cell's number in it."""
    # The maps are the first two axes after the nodes, for each pair and factor that is tested.
    columns = np.where(tested, np.cumsum(tested).reshape(tested.shape), 0)
    columns = columns.reshape(-1, *(*tested.shape[2:], 1)[:2], np.prod(tested.shape[4:], dtype=int))
    columns = np.moveaxis(columns, -1, 1)[columns.any(axis=(1, 2))]
    inside, order = columns > 0, columns[columns > 0] - 1
    threshold = design.threshold(result.params["cluster_alpha"])
    test = ClusterTest(design, values[:, order], inside, threshold)
    labels, masses = test.clusters()
    tasks = batched(list(labellings[1:]), _LABELLINGS_PER_TASK) if len(masses) else []
    null = parallel_map(test.heaviest, tasks, n_jobs=n_jobs, description="Permutations")
    p_values = permutation_p(masses, np.concatenate([[], *null]))
    cells, labels, numbers = np.argwhere(tested), labels[inside], np.zeros(len(order), np.int32)
    for number, index in enumerate(np.argsort(-masses, kind="stable"), 1):
        members = order[labels == index + 1]
        numbers[members] = number
        result.clusters.append(_describe(result, tuple(cells[members].T), p_values[index]))
    return numbers


def _describe(result: ContrastResult, cells: tuple[np.ndarray, ...], p: float) -> ContrastCluster:
    effects = result.data[cells]
    return ContrastCluster(
        seed=result.names[cells[0][0]],
        target=result.names[cells[1][0]],
        factor=int(cells[-1][0]) if "factor" in result._axes() else None,
        value=float(effects.mean()),
        size=len(effects),
        p_value=float(p),
        **result._grid.extent(cells[2:], effects**2 + np.finfo(float).tiny),
    )
