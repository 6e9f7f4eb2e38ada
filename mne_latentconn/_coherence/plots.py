"""Plots of phase coupling: maps over frequency and time, phase lags, and loadings."""

from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from .._core.records.estimates import Estimates
from .._core.types import AxesLike
from ..viz._maps import draw_node_map
from ..viz._style import CYCLIC, PALETTE, PHASE_LABEL, SEQUENTIAL, finish, make_axes, plain

_MOST_LOADINGS = 20  # each takes a column of 2.8 inches
_FREQ, _TIME = "Frequency (Hz)", "Time (s)"


def plot_coupling(result: Estimates, *, alpha: float | None, axes: AxesLike, show: bool) -> Figure:
    """Draw the strength of each pair's coupling."""
    scale = ScalarMappable(Normalize(0, 1), SEQUENTIAL)
    panels = _PairPanels(result, result._comparable(), scale, result._measure, "{} and {}")
    return finish(panels.draw(alpha, axes), show)


def plot_phase(result: Estimates, *, alpha: float | None, axes: AxesLike, show: bool) -> Figure:
    """Draw each pair's phase lag."""
    scale = ScalarMappable(Normalize(-np.pi, np.pi), CYCLIC)
    panels = _PairPanels(result, np.angle(result.data), scale, PHASE_LABEL, "Positive: {} leads {}")
    return finish(panels.draw(alpha, axes), show)


def plot_loadings(
    result: Estimates, loadings: list[np.ndarray], place: str, *, axes: AxesLike, show: bool
) -> Figure:
    """Draw each group's loading at the frequency and time that ``place`` names."""
    n_groups = len(result.names)
    if n_groups > _MOST_LOADINGS and axes is None:
        raise ValueError(
            f"{n_groups} groups are too many for one figure. Pass axes, or read result.loadings."
        )
    figure, panels = make_axes(axes, 2, n_groups, size=(2.8 * n_groups + 0.4, 5.2))
    for node, (name, loading) in enumerate(zip(result.names, loadings, strict=True)):
        loading = loading / (np.abs(loading).max() or 1.0)
        parts = {"real": loading.real, "imaginary": loading.imag}
        for panel, (part, values) in zip(panels[node::n_groups], parts.items(), strict=True):
            scale = draw_node_map(panel, result.nodes, node, values)
            panel.set_title(f"{plain(name)}, {part} part", fontsize=10)
            panel.figure.colorbar(scale, ax=panel, shrink=0.7)
    if axes is None:
        figure.suptitle(f"Loadings at {place}, relative to each group's largest", fontsize=10)
    return finish(figure, show)


class _PairPanels:
    """A panel for each pair: a map, or a curve where one axis has a single value."""

    def __init__(
        self, result: Estimates, values: np.ndarray, scale: ScalarMappable, label: str, title: str
    ) -> None:
        self.result, self.values, self.scale = result, values, scale
        self.label, self.title = label, title
        self.order = np.ix_(*map(np.argsort, result._axes().values()))
        self.freqs, self.times = map(np.sort, result._axes().values())
        self.is_map = len(self.freqs) > 1 and len(self.times) > 1

    def draw(self, alpha: float | None, axes: AxesLike) -> Figure:
        names = self.result.names
        pairs = list(combinations(range(len(names)), 2))
        n_columns = next(count for count in (5, 3, 1) if len(pairs) % count == 0)
        n_rows = len(pairs) // n_columns
        size = 3.0 * n_columns + 1.8, 2.4 * n_rows + 0.9
        figure, panels = make_axes(axes, n_rows, n_columns, size=size)
        marks = self.result._found(alpha)
        for panel, pair in zip(panels, pairs, strict=True):
            values = self.values[pair][self.order]
            found = np.zeros(values.shape, bool) if marks is None else marks[pair][self.order]
            (self._draw_map if self.is_map else self._draw_curve)(panel, values, found)
            panel.set_title(self.title.format(*(plain(names[node]) for node in pair)), fontsize=10)
        if self.is_map:
            panels[0].figure.colorbar(self.scale, ax=panels, shrink=0.9, label=self.label)
        if axes is None:
            caption = "Not tested" if marks is None else f"Dots: significant at alpha={alpha:g}"
            figure.supxlabel(caption, fontsize=9)
        return figure

    def _draw_map(self, panel: Axes, values: np.ndarray, found: np.ndarray) -> None:
        low, high = self.scale.get_clim()
        panel.pcolormesh(self.times, self.freqs, values, cmap=self.scale.cmap, vmin=low, vmax=high)
        rows, columns = np.nonzero(found)
        size = np.clip(2000 / values.size, 2, 18)
        style = {"color": "white", "edgecolors": "black", "linewidths": 0.4, "gid": "significant"}
        panel.scatter(self.times[columns], self.freqs[rows], s=size, **style)  # type: ignore[arg-type]
        panel.set(xlabel=_TIME, ylabel=_FREQ)

    def _draw_curve(self, panel: Axes, values: np.ndarray, found: np.ndarray) -> None:
        along, name = (self.freqs, _FREQ) if len(self.freqs) > 1 else (self.times, _TIME)
        values, found = values.ravel(), found.ravel()
        panel.plot(along, values, "x" if self.label == PHASE_LABEL else "-", color=PALETTE[0], ms=4)
        panel.scatter(along[found], values[found], color=PALETTE[1], zorder=3, gid="significant")
        panel.set(xlabel=name, ylabel=self.label, ylim=1.04 * np.array(self.scale.get_clim()))
