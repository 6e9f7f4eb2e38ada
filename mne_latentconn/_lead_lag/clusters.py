"""Epochs of coupling, and Granger curves, as a lead-lag result hands them out."""

from dataclasses import dataclass, replace

import numpy as np

from .._core.records.record import Record
from .._core.records.summary import Summarised


@dataclass(frozen=True, kw_only=True)
class Cluster(Record):
    """One epoch of coupling: neighbouring entries of the time-by-time map of two groups.

    Attributes
    ----------
    seed, target : str
        The two groups, in the order in which they were given.
    tmin, tmax : float
        The span of the cluster in seconds. An entry's time lies midway between its two times.
    time : float
        The centre of its strongest part.
    lag : float
        The lag at which the groups covary most in that span, in seconds. It is positive if the
        seed leads.
    leader : str | None
        The group that leads, if ``lead_p_value`` is at most 0.05 and the lag is more than half a
        sample. Otherwise None.
    p_value : float
        Tests that there is coupling. Corrected for all the clusters, pairs of groups and factors
        of the analysis.
    size : int
        The number of entries.
    factor : int | None
        The latent factor, for a method that has several.
    lag_low, lag_high : float | None
        The 95 % interval of the lag. This and the next are None in files of earlier releases.
    lead_p_value : float | None
        Tests that the lag is not zero. Adjusted for the false discovery rate over the clusters
        whose ``p_value`` is at most 0.05.
    """

    seed: str
    target: str
    tmin: float
    tmax: float
    time: float
    lag: float
    leader: str | None
    p_value: float
    size: int
    factor: int | None = None
    lag_low: float | None = None
    lag_high: float | None = None
    lead_p_value: float | None = None

    def _forwards(self) -> "Cluster":
        """Return the same cluster with the earlier group as its seed."""
        if self.lag >= 0:
            return self
        low, high = (None if end is None else -end for end in (self.lag_high, self.lag_low))
        return replace(
            self, seed=self.target, target=self.seed, lag=-self.lag, lag_low=low, lag_high=high
        )


@dataclass(frozen=True, eq=False, repr=False)
class GrangerCurves(Summarised):
    """Directed influence through time. The arrays are (seed, target, time), then any factors.

    Attributes
    ----------
    names : list of str
        The groups.
    times : ndarray, shape (n_times,)
        The time of the target, in seconds.
    data : ndarray
        The partial R-squared of the target's latent series on the past of the seed's, or the
        flow of :meth:`FactorResult.information_flow`, which has no band and no p-values.
    threshold : ndarray | None
        The top of the permutation band: what independent groups exceed at a given time with
        probability ``alpha``. This and the following are None without inference.
    p_values : ndarray | None
        For each time by itself.
    significant : ndarray of bool | None
        Corrected for all times, directions and factors, and within a cluster that the seed leads.
    """

    names: list[str]
    times: np.ndarray
    data: np.ndarray
    threshold: np.ndarray | None = None
    p_values: np.ndarray | None = None
    significant: np.ndarray | None = None

    def _summary(self) -> dict[str, str]:
        found = "not tested" if self.significant is None else str(self.significant.sum())
        return {
            "Groups": ", ".join(self.names),
            "Times": str(len(self.times)),
            "Significant": found,
        }
