"""A contrast across subjects."""

from dataclasses import dataclass, field
from typing import Any

import mne
import numpy as np

from .._core.records.estimates import cluster_table
from .._core.records.record import Record
from .._core.results.base import ConnectivityResult
from .._core.types import Figure, Table

# For each contrast: what the data are, and what was tested.
_CONTRASTS = {
    "independent": (
        "difference (a - b)",
        "Two groups, of {n_a} and {n_b} subjects, were compared by Welch's t, shuffling the groups",
    ),
    "paired": (
        "difference (a - b)",
        "Two conditions were compared within {n_a} subjects by the paired t, flipping signs",
    ),
    "zero": (
        "group mean",
        "The mean of {n_a} subjects was tested against zero by the one-sample t, flipping signs",
    ),
    "reverse": (
        "net (forward - reverse)",
        "In {n_a} subjects, links were compared with their reverse by the paired t, flipping signs",
    ),
    "chance": (
        "group mean",
        "The p-values of {n_a} subjects were turned into bounded normal scores, whose sum was "
        "tested against chance by flipping signs",
    ),
}


@dataclass(frozen=True, kw_only=True)
class ContrastCluster(Record):
    """Neighbouring cells of one pair of nodes; see :class:`ContrastResult`."""

    seed: str
    target: str
    tmin: float | None = None
    tmax: float | None = None
    fmin: float | None = None
    fmax: float | None = None
    lag: float | None = None
    factor: int | None = None
    value: float
    size: int
    p_value: float


@dataclass(kw_only=True, eq=False, repr=False)
class ContrastResult(ConnectivityResult):
    """The result of :func:`compare`.

    :meth:`get_data` has the shape of the subjects' results. It is the difference of the means,
    a - b; for one group the mean, or with ``against="reverse"`` the mean net effect. An axis of
    factors counts ranks: in every cell, each subject's strongest factor comes first.
    ``params["contrast"]`` names the test. :meth:`significant` bounds the chance of even one false
    cell, or with times or frequencies, of one false cluster. Of a cluster over two time axes it
    keeps the side of zero lag on which its ``lag`` lies, since smoothing spreads it over both. Of
    net flows it keeps the positive side, and only the peaks, as :class:`FlowResult` does.

    Attributes
    ----------
    statistic : ndarray
        Shaped like the data: t, or for ``against="chance"`` Stouffer's z; 0 where not tested. For
        net flows the t is moderated: the median variance of all cells is added to each one's own.
    clusters : list
        All clusters that were tested, smallest p-value first; empty for a matrix. Each has
        ``seed``, ``target``, its mean ``value``, ``size`` and a family-wise ``p_value``; and as far
        as the result has such axes ``tmin``, ``tmax``, ``fmin``, ``fmax``, ``factor`` and ``lag``
        (in seconds, positive if the seed leads). The p-value speaks for a cluster as a whole, and
        not for its borders.
    """

    statistic: np.ndarray
    clusters: list[ContrastCluster] = field(default_factory=list)
    _labels: np.ndarray | None = None  # like the data: k in clusters[k - 1], and 0 outside
    _trailing_axes: dict[str, np.ndarray]
    _subjects_directed: bool
    _subjects_measure: str
    _subjects_crosstalk: np.ndarray | None = None

    @property
    def times(self) -> np.ndarray | None:
        """The times in seconds, if the subjects' results have them."""
        return self._grid.scales.get("time")

    @property
    def freqs(self) -> np.ndarray | None:
        """The frequencies in Hz, if the subjects' results have them."""
        return self._trailing_axes.get("freq")

    @property
    def labels(self) -> list[mne.Label] | None:
        """The first subject's patches of cortex, if the nodes are patches."""
        return self.nodes.labels

    def plot(self, **kwargs: Any) -> Figure:
        """Draw the matrix of links, or with times or frequencies a map for each pair of nodes.

        Parameters
        ----------
        **kwargs
            For a matrix, the options of :func:`mne_latentconn.viz.plot_matrix`. For maps:
            ``alpha``, the level of the outlined clusters, or None; ``pair``, two node names (by
            default, the six pairs with the best clusters); ``factor`` (by default 0, the
            strongest); ``axes``, one for each pair; and ``show``.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        if not self._trailing_axes:
            return super().plot(**kwargs)
        from .plots import plot_contrast_maps

        best = [(self.names.index(c.seed), self.names.index(c.target)) for c in self.clusters]
        return plot_contrast_maps(self, best, **kwargs)

    @property
    def _directed(self) -> bool:
        return self._subjects_directed

    @property
    def _crosstalk(self) -> np.ndarray | None:
        return self._subjects_crosstalk

    @property
    def _measure(self) -> str:
        return f"{self._subjects_measure},\n{_CONTRASTS[self.params['contrast']][0]}"

    def _axes(self) -> dict[str, np.ndarray]:
        return self._trailing_axes

    def _discoveries(self, alpha: float) -> np.ndarray:
        if self._labels is None:
            return super()._discoveries(alpha)
        lags = {  # under half a step, a lag counts as none
            label: np.round(cluster.lag / np.diff(self._grid.scales["time"]).min())
            if cluster.lag
            else 0
            for label, cluster in enumerate(self.clusters, 1)
            if cluster.p_value <= alpha
        }
        return self._grid.cluster_cells(self._labels, lags)

    def _report_links(self, alpha: float) -> Table:
        table = cluster_table(ContrastCluster, self.clusters, alpha)
        return table if len(table) else super()._report_links(alpha)

    def _columns(self, alpha: float) -> dict[str, np.ndarray]:
        return {"statistic": self.statistic, **super()._columns(alpha)}

    def _summary(self) -> dict[str, str]:
        params = self.params
        if params["n_b"]:
            design = f"{params['contrast']}, {params['n_a']} against {params['n_b']}"
        else:
            design = f"{params['n_a']} subjects against {params['contrast']}"
        method = f"{self.method} ({params['subject_method']})"
        return {**super()._summary(), "Method": method, "Contrast": design}

    def _describe(self) -> str:
        params = self.params
        text = f"Connectivity was estimated in each subject by {params['subject_method']}."
        if self.p_values is None:
            return f"{text} The means over subjects were not tested."
        if self._trailing_axes:
            correction = (
                f"the mass of clusters of cells with p < {params['cluster_alpha']:g} (Maris and "
                "Oostenveld, 2007, Journal of Neuroscience Methods 164, 177-190)"
            )
        else:
            correction = "the step-down maximum statistic (Westfall and Young, 1993)"
        if self._crosstalk is not None:
            correction += (
                ". The median variance of all flows was added to each one's own, and flows that "
                "the spread of a stronger one explained were left out"
            )
        return (
            f"{text} {_CONTRASTS[params['contrast']][1].format(**params)} (up to "
            f"{params['n_permutations']} permutations). The family-wise error rate over all links "
            f"was controlled by {correction}."
        )
