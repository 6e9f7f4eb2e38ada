"""The result of Granger components analysis."""

from dataclasses import dataclass

import numpy as np

from .._core.records.nodes import Nodes
from .._core.results.base import ConnectivityResult
from .._core.types import AxesLike, Figure, TitledFigures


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
    """

    filters: np.ndarray
    patterns: np.ndarray
    correlations: np.ndarray
    _sensors: Nodes  # one node of all channels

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

        return plot_patterns(self, self.patterns, self._sensors, alpha, axes, show)

    _maximises = True
    _alike_directions = False  # components are fitted to differ

    _measure = "Granger strength (share of error)"

    def _listed_cells(self) -> np.ndarray:
        return pair_matrix(np.ones(len(self.filters))) > 0

    def _columns(self, alpha: float) -> dict[str, np.ndarray]:
        return {"correlation": pair_matrix(self.correlations)}

    def _summary(self) -> dict[str, str]:
        scored_on = "held-out data" if self.params["held_out"] else "training data"
        return super()._summary() | {"Strengths": scored_on}

    def _describe(self) -> str:
        text = (
            f"{len(self.filters)} pair(s) of spatial filters were fitted to {len(self.ch_names)} "
            f"channels, to maximise the Granger causality within each pair, in forward and in "
            f"reversed time, over {self.params['n_lags']} lags (Dmochowski, Learning latent causal "
            "relationships in multiple time series)."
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
