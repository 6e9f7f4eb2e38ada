"""Epochs of coupling, and Granger curves, as a lead-lag result hands them out."""

from dataclasses import dataclass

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
        The lag there, in seconds. It is positive if the seed leads.
    leader : str | None
        The group that leads, or None if the lag is too small to tell from zero.
    p_value : float
        Corrected for all the clusters, pairs of groups and factors of the analysis.
    size : int
        The number of entries.
    factor : int | None
        The latent factor, for a method that has several.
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


@dataclass(frozen=True, eq=False, repr=False)
class GrangerCurves(Summarised):
    """Granger causality through time. The arrays are (seed, target, time), then any factors.

    Attributes
    ----------
    names : list of str
        The groups.
    times : ndarray, shape (n_times,)
        The time of the target, in seconds.
    data : ndarray
        The partial R-squared of the target's latent series on the past of the seed's.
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
