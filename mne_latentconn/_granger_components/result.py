"""The result of Granger components analysis."""

from dataclasses import dataclass

import numpy as np

from .._core.records.grid import Selection
from .._core.records.network import Network
from .._core.records.nodes import Nodes
from .._core.results.base import ConnectivityResult
from .._core.types import AxesLike, Figure, TitledFigures

_CONTROL_LEVEL = 0.05  # for each pair


def pair_matrix(values: np.ndarray, elsewhere: float = 0.0) -> np.ndarray:
    """Put each pair's value at (its driver, its driven) in a matrix of all components."""
    matrix = np.full((2 * len(values),) * 2, elsewhere)
    np.fill_diagonal(matrix[::2, 1::2], values)
    return matrix


@dataclass(kw_only=True, eq=False, repr=False)
class ComponentsResult(ConnectivityResult):
    """Links between pairs of components, from :meth:`GrangerComponents.to_connectivity`.

    The nodes are ``"driver 1"``, ``"driven 1"``, ``"driver 2"`` and so on. Only the link within
    each pair is estimated, and the other cells are 0. Its strength is the share of the driven
    component's prediction error that the driver's past removes. :meth:`significant` controls the
    false discovery rate over pairs. :meth:`plot_sensors` and :meth:`plot_brain` place a component
    at the channel where its pattern peaks, and :meth:`plot_patterns` shows all of it.

    Attributes
    ----------
    filters, patterns : ndarray, shape (n_pairs, 2, n_channels)
        As in :class:`GrangerComponents`, for the channels ``ch_names``.
    correlations : ndarray, shape (n_pairs,)
        The correlation of each pair's components, in the data that they were fitted to.
    reversal_p_values : ndarray, shape (n_pairs,) | None
        Of the time-reversal control. The views leave out a pair whose value is above 0.05. None
        if the control was off, or the links have a full test.
    """

    filters: np.ndarray
    patterns: np.ndarray
    correlations: np.ndarray
    _sensors: Nodes  # one node of all channels
    reversal_p_values: np.ndarray | None = None

    def plot_patterns(
        self, *, alpha: float = 0.05, axes: AxesLike = None, show: bool = True
    ) -> Figure:
        """Draw each pair's patterns, with an arrow from the driver to the driven component.

        Each map has its own scale, and an arbitrary sign. Channels without positions get bars.

        Parameters
        ----------
        alpha : float
            An arrow is solid if it is significant at this level, and otherwise dotted.
        axes : array of matplotlib.axes.Axes | None
            A grid of shape (n_pairs, 2) to draw into.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .plots import plot_patterns

        return plot_patterns(
            self, self.patterns, self._sensors, self._unconfirmed, alpha, axes, show
        )

    _maximises = True
    _alike_directions = False  # components are fitted to differ

    _measure = "Granger strength (share of error)"

    @property
    def _unconfirmed(self) -> np.ndarray:
        """Mark the pairs that failed the time-reversal control."""
        if self.reversal_p_values is None:
            return np.zeros(len(self.filters), bool)
        return self.reversal_p_values > _CONTROL_LEVEL

    def _network(self, alpha: float | None, **selections: Selection) -> Network:
        hidden = pair_matrix(self._unconfirmed) * (alpha is not None)
        return self._reduce(self.data * (1 - hidden), alpha, **selections)

    def _listed_cells(self) -> np.ndarray:
        return pair_matrix(np.ones(len(self.filters))) > 0

    def _columns(self, alpha: float) -> dict[str, np.ndarray]:
        columns = {"correlation": pair_matrix(self.correlations)}
        if self.reversal_p_values is not None:
            columns["reversal_p_value"] = pair_matrix(self.reversal_p_values, 1.0)
        return columns

    def _summary(self) -> dict[str, str]:
        scored_on = "held-out data" if self.params["held_out"] else "training data"
        facts = super()._summary() | {"Strengths": scored_on}
        if self.reversal_p_values is not None:
            facts["Time reversal"] = f"{np.sum(~self._unconfirmed)} of {len(self.filters)} pass"
        return facts

    def _describe(self) -> str:
        text = (
            f"{len(self.filters)} pair(s) of spatial filters were fitted to {len(self.ch_names)} "
            f"channels, to maximise the Granger causality within each pair, in forward and in "
            f"reversed time, over {self.params['n_lags']} lags (Dmochowski, 2023)."
        )
        if self.reversal_p_values is not None:
            return (
                f"{text} As a control, each pair was refitted to half of the data, and compared on "
                "the other half with surrogates in which random blocks were reversed in time."
            )
        if self.p_values is None:
            return f"{text} The links were not tested."
        use = "scored with the fixed filters" if self.params["held_out"] else "fitted anew"
        data = "held-out data" if self.params["held_out"] else "data"
        return (
            f"{text} Each link was compared with {self.params['n_permutations']} surrogates of the "
            f"{data}, in which random blocks were reversed in time, each {use}. The false "
            "discovery rate was controlled by the procedure of Benjamini and Hochberg (1995)."
        )

    def _report_figures(self, alpha: float) -> TitledFigures:
        yield "Patterns", self.plot_patterns(alpha=alpha, show=False)
