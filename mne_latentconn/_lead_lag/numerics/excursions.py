"""The outcome of a cluster test on time-by-time maps."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Excursions:
    """Entries and clusters with their tests; maps are (n_maps, n_times, n_times).

    ``p_values`` are uncorrected, and 1 where nothing was tested. ``evidence`` is each
    entry's term in its cluster's statistic. ``labels`` is ``k`` in the cluster whose
    family-wise p-value is ``cluster_p_values[k - 1]``, and 0 outside all clusters.
    """

    p_values: np.ndarray
    evidence: np.ndarray
    labels: np.ndarray
    cluster_p_values: np.ndarray
