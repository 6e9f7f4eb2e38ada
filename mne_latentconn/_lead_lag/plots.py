"""Plots of lead-lag results: time-by-time maps, Granger curves and loadings."""

from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._core.records.estimates import Estimates
from .._core.records.nodes import Nodes
from .._core.runtime.checks import check_alpha, check_option
from .._core.types import AxesLike
from ..viz._maps import draw_node_map
from ..viz._panels import choose_pairs, draw_outline, frame_lag_map, make_panels
from ..viz._style import DIVERGING, PALETTE, finish, make_axes, plain
from .clusters import Cluster, GrangerCurves

_Pair = tuple[str, str] | None
_Panel = tuple[tuple[int, int], int | None]


def plot_maps(
    result: Estimates,
    clusters: list[Cluster],
    numbers: np.ndarray,
    alpha: float | None,
    pair: _Pair,
    factor: int | None,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw :meth:`LeadLagResult.plot`."""
    if alpha is not None:
        check_alpha(alpha)
    panels = choose_panels(result, pair, factor)
    figure, panel_axes = make_panels(axes, len(panels), (5.4, 4.5))
    maps = [_select(result.data, panel) for panel in panels]
    limit = max(np.abs(values).max() for values in maps) or 1.0
    times = result._grid.scales["time"]
    half_step = (times[1] - times[0]) / 2
    unmodelled = np.abs(times - times[:, np.newaxis]) > result.params["max_lag"] + half_step
    for ax, panel, values in zip(panel_axes, panels, maps, strict=True):
        ax.set_facecolor("0.88")
        edges = frame_lag_map(ax, times, *(plain(result.names[node]) for node in panel[0]))
        image = ax.imshow(
            np.ma.masked_array(values.T, unmodelled),
            cmap=DIVERGING,
            vmin=-limit,
            vmax=limit,
            origin="lower",
            extent=(*ax.get_xlim(), *ax.get_ylim()),
            interpolation="nearest",
        )
        figure.colorbar(image, ax=ax, label=result._measure, shrink=0.85)
        if alpha is None or result.p_values is None:
            ax.set_title(_title(panel, "not tested"))
            continue
        labels = _select(numbers, panel)
        found = [k for k in np.unique(labels[labels > 0]) if clusters[k - 1].p_value <= alpha]
        for label in found:
            draw_outline(ax, labels == label, edges, "black")
            cluster = clusters[label - 1]
            _mark_lag(ax, cluster, 1 if cluster.seed == result.names[panel[0][0]] else -1)
        counted = f"{len(found)} cluster{'' if len(found) == 1 else 's'} at p ≤ {alpha:g}"
        ax.set_title(_title(panel, counted))
    return finish(figure, show)


def _mark_lag(ax: Axes, cluster: Cluster, sign: int) -> None:
    """Draw a cross at the cluster's time and lag, on a bar that spans the lag's interval."""

    def place(*lags: float) -> np.ndarray:
        return cluster.time + np.outer([-sign / 2, sign / 2], lags)

    if cluster.lag_low is not None and cluster.lag_high is not None:
        bar = place(cluster.lag_low, cluster.lag_high)
        ax.plot(*bar, color="black", linewidth=1.5, scalex=False, scaley=False)
    ax.plot(*place(cluster.lag), marker="P", markersize=7, color="white", markeredgecolor="black")


def plot_curves(
    result: Estimates,
    curves: GrangerCurves,
    measure: str,
    title: str,
    pair: _Pair,
    factor: int | None,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw each direction's curve through time, with any band and discoveries."""
    panels = choose_panels(result, pair, factor)
    figure, panel_axes = make_panels(axes, len(panels), (5.4, 3.4))
    for ax, (nodes, chosen) in zip(panel_axes, panels, strict=True):
        lines, names = [], []
        for direction, colour in zip((nodes, nodes[::-1]), PALETTE, strict=False):
            panel = (direction[0], direction[1]), chosen
            values = _select(curves.data, panel)
            names.append(" → ".join(plain(result.names[node]) for node in direction))
            lines += ax.plot(curves.times, values, color=colour, label=names[-1])
            if curves.threshold is not None:
                band = _select(curves.threshold, panel)
                ax.fill_between(curves.times, band, color=colour, alpha=0.2, linewidth=0)
            if curves.significant is not None:
                found = _select(curves.significant, panel)
                ax.scatter(curves.times[found], values[found], s=10, color=colour)
        ax.set(xlabel="Time of the target (s)", ylabel=measure, ylim=(0, None))
        ax.set_title(_title((nodes, chosen), title))
        ax.legend(lines, names, frameon=False)
    return finish(figure, show)


def plot_loadings(
    nodes: Nodes,
    pair: tuple[int, int],
    loadings: list[np.ndarray],
    columns: list[tuple[int, str]],
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw a row for each of two groups, with the given columns of its loadings and titles."""
    figure, panel_axes = make_axes(axes, 2, len(columns), size=(3.1 * len(columns) + 0.4, 5.4))
    for ax, (row, (column, title)) in zip(panel_axes, product((0, 1), columns), strict=True):
        colours = draw_node_map(ax, nodes, pair[row], loadings[row][:, column])
        figure.colorbar(colours, ax=ax, label="Loading", shrink=0.7)
        ax.set_title(f"{plain(nodes.names[pair[row]])}, {title}")
    return finish(figure, show)


def choose_panels(result: Estimates, pair: _Pair, factor: int | None) -> list[_Panel]:
    """List the pairs of groups and the factors that were asked for."""
    available = list(range(len(result._grid.scales.get("factor", []))))
    check_option("factor", factor, [None, *available])
    factors: list[int | None] = [int(factor)] if factor is not None else [*available] or [None]
    return list(product(choose_pairs(result.names, pair), factors))


def _select(array: np.ndarray, panel: _Panel) -> np.ndarray:
    nodes, factor = panel
    return array[nodes] if factor is None else array[nodes][..., factor]


def _title(panel: _Panel, text: str) -> str:
    return text.capitalize() if panel[1] is None else f"Factor {panel[1]}, {text}"
