"""Plots of lead-lag results: time-by-time maps, Granger curves and loadings."""

from itertools import combinations, product
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from .._core.runtime.checks import check_alpha, check_option
from ..viz._panels import cell_outline, make_panels, name_sides
from ..viz._style import DIVERGING, PALETTE, finish, make_axes, plain

if TYPE_CHECKING:
    from .result import LeadLagResult

_Panel = tuple[tuple[int, int], int | None]
_MAX_COLUMNS = 4


def plot_maps(
    result: "LeadLagResult", alpha: float, pair: Any, factor: Any, axes: Any, show: bool
) -> Figure:
    """Draw :meth:`LeadLagResult.plot`."""
    check_alpha(alpha)
    panels = list(product(_pairs(result, pair), _factors(result, factor)))
    figure, panel_axes = make_panels(axes, len(panels), (5.4, 4.5))
    maps = [_select(result.data, panel) for panel in panels]
    limit = max(np.abs(values).max() for values in maps) or 1.0
    times = result.times
    step = times[1] - times[0]
    edges = np.append(times, times[-1] + step) - step / 2
    unmodelled = np.abs(times - times[:, np.newaxis]) > result.params["max_lag"] + step / 2
    for ax, panel, values in zip(panel_axes, panels, maps, strict=True):
        ax.set_facecolor("0.88")
        image = ax.imshow(
            np.ma.masked_array(values.T, unmodelled),
            cmap=DIVERGING,
            vmin=-limit,
            vmax=limit,
            origin="lower",
            extent=(edges[0], edges[-1], edges[0], edges[-1]),
            interpolation="nearest",
        )
        figure.colorbar(image, ax=ax, label=result._measure, shrink=0.85)
        ax.plot(edges[[0, -1]], edges[[0, -1]], color="0.4", linewidth=0.7, linestyle=":")
        labels = _select(result._labels, panel)
        found = [
            k for k in np.unique(labels[labels > 0]) if result.clusters[k - 1].p_value <= alpha
        ]
        for label in found:
            outline = cell_outline(labels == label, edges)
            ax.add_collection(LineCollection(outline, colors="black", linewidths=1.2))
            cluster = result.clusters[label - 1]
            lag = cluster.lag if cluster.seed == result.names[panel[0][0]] else -cluster.lag
            centre = cluster.time - lag / 2, cluster.time + lag / 2
            ax.plot(*centre, marker="P", markersize=7, color="white", markeredgecolor="black")
        counted = f"{len(found)} cluster{'' if len(found) == 1 else 's'} at p ≤ {alpha:g}"
        ax.set_title(_title(panel, "not tested" if result.p_values is None else counted))
        name_sides(ax, *(plain(result.names[node]) for node in panel[0]))
    return finish(figure, show)


def plot_granger(
    result: "LeadLagResult", alpha: float, pair: Any, factor: Any, axes: Any, show: bool
) -> Figure:
    """Draw :meth:`LeadLagResult.plot_granger`."""
    curves = result.granger(alpha)
    panels = list(product(_pairs(result, pair), _factors(result, factor)))
    figure, panel_axes = make_panels(axes, len(panels), (5.4, 3.4))
    for ax, (nodes, chosen) in zip(panel_axes, panels, strict=True):
        lines, names = [], []
        for direction, colour in zip((nodes, nodes[::-1]), PALETTE, strict=False):
            panel = (direction[0], direction[1]), chosen
            values = _select(curves.data, panel)
            names.append(" → ".join(plain(result.names[node]) for node in direction))
            lines += ax.plot(curves.times, values, color=colour, label=names[-1])
            if curves.threshold is not None and curves.significant is not None:
                band, found = _select(curves.threshold, panel), _select(curves.significant, panel)
                ax.fill_between(curves.times, band, color=colour, alpha=0.2, linewidth=0)
                ax.scatter(curves.times[found], values[found], s=10, color=colour)
        legend = f"shaded: {100 * (1 - alpha):g} % of permutations"
        title = _title((nodes, chosen), "not tested" if curves.threshold is None else legend)
        ax.set(xlabel="Time of the target (s)", ylabel="Partial R²", title=title, ylim=(0, None))
        ax.legend(lines, names, frameon=False)
    return finish(figure, show)


def plot_loadings(
    result: "LeadLagResult", time: Any, pair: Any, factor: Any, axes: Any, show: bool
) -> Figure:
    """Draw :meth:`LeadLagResult.plot_loadings`."""
    from ..viz._maps import draw_node_map

    if pair is None and result.clusters:
        pair = result.clusters[0].seed, result.clusters[0].target
    nodes = _pairs(result, pair)[0]
    names = [result.names[node] for node in nodes]
    columns = _loading_columns(result, names, time, factor)
    figure, panel_axes = make_axes(axes, 2, len(columns), size=(3.1 * len(columns) + 0.4, 5.4))
    for ax, (row, (column, title)) in zip(panel_axes, product((0, 1), columns), strict=True):
        values = result._of_pair(result.loadings, names[row], names[1 - row])[:, column]
        colours = draw_node_map(ax, result.nodes, nodes[row], values)
        figure.colorbar(colours, ax=ax, label="Loading", shrink=0.7)
        ax.set_title(f"{plain(names[row])}, {title}")
    return finish(figure, show)


def _loading_columns(
    result: "LeadLagResult", names: list[str], time: Any, factor: Any
) -> list[tuple[int, str]]:
    """Return the index and the title of each column of the loadings that is to be drawn."""
    factors = [each for each in _factors(result, factor) if each is not None]
    if factors:
        if time is not None:
            raise ValueError(f"These loadings are constant in time; got time={time!r}. Omit it.")
        return [(each, f"factor {each}") for each in factors]
    if time is None:
        found = [
            cluster.time
            for cluster in result.clusters
            if cluster.p_value <= 0.05 and {cluster.seed, cluster.target} == set(names)
        ]
        time = sorted(found[:_MAX_COLUMNS]) or result.times.mean()
    if not np.size(time):
        raise ValueError(f"time must be one or more times in seconds; got {time!r}.")
    indices = [result._time_index("time", each) for each in np.ravel(time).tolist()]
    return [(index, f"{result.times[index]:.3g} s") for index in indices]


def _pairs(result: "LeadLagResult", pair: Any) -> list[tuple[int, int]]:
    names = result.names
    if pair is None:
        return list(combinations(range(len(names)), 2))
    is_pair = isinstance(pair, tuple | list) and len(pair) == 2 and pair[0] != pair[1]
    if not (is_pair and all(name in names for name in pair)):
        raise ValueError(f"pair must be two of the groups {names}; got {pair!r}.")
    return [(names.index(pair[0]), names.index(pair[1]))]


def _factors(result: "LeadLagResult", factor: Any) -> list[int | None]:
    available = list(range(result.data.shape[4])) if result.data.ndim == 5 else []
    check_option("factor", factor, [None, *available])
    return [int(factor)] if factor is not None else [*available] or [None]


def _select(array: np.ndarray, panel: _Panel) -> np.ndarray:
    nodes, factor = panel
    return array[nodes] if factor is None else array[nodes][..., factor]


def _title(panel: _Panel, text: str) -> str:
    return text.capitalize() if panel[1] is None else f"Factor {panel[1]}, {text}"
