"""One value for each channel of a node: loadings and patterns."""

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from .._core.records.nodes import Cortex, Nodes
from . import _glass, _layout
from ._scene import CORTEX_GREY, VIEWS, cortex_surface
from ._style import DIVERGING, plain

# Fewer sensors than this say too little about the space between them to interpolate it.
_FEWEST_FOR_TOPOMAP = 6


def draw_node_map(axes: Axes, nodes: Nodes, node: int, values: np.ndarray) -> ScalarMappable:
    """Draw real ``values`` of a node's channels where those lie, and return the colour scale.

    That is on the cortex, as a topomap, on the electrode grid, or for want of positions as bars.
    """
    assert nodes.info is not None and nodes.members is not None
    if nodes.cortex is not None:
        return _draw_on_cortex(axes, nodes, node, values)
    rows = _layout.member_rows(nodes.info, nodes.members)[node]
    info = mne.pick_info(nodes.info, rows, verbose="error")
    types = np.array(info.get_channel_types())
    if len(set(types)) > 1:  # their units differ
        values = values / [np.abs(values[types == kind]).max() or 1.0 for kind in types]
    scale = _symmetric_scale(values)
    if _layout.unplaced_channels(info):
        axes.bar(np.arange(len(values)), values, color=scale.to_rgba(values), edgecolor="0.4")
        step = -(-len(values) // 12)
        names = [plain(name) for name in info["ch_names"][::step]]
        axes.set_xticks(np.arange(0, len(values), step), names, rotation=90, fontsize=7)
        return scale

    points = _layout.flat_points(info)
    if set(types) in ({"eeg"}, {"csd"}, {"mag"}) and len(values) >= _FEWEST_FOR_TOPOMAP:
        mne.viz.plot_topomap(
            values,
            points / 10,
            sphere=(0, 0, 0, 0.1),
            axes=axes,
            cmap=scale.cmap,
            vlim=(scale.norm.vmin, scale.norm.vmax),
            extrapolate="local",
            contours=0,
            show=False,
        )
    else:
        if _layout.is_scalp(info):
            _layout.draw_head(axes)
        size = np.clip(2500 / len(values), 12, 160)
        axes.scatter(
            points[:, 0],
            points[:, 1],
            c=scale.to_rgba(values),
            s=size,
            edgecolors="0.4",
            linewidths=0.4,
        )
        axes.margins(0.12)
        axes.set_aspect("equal")
        axes.set_axis_off()
    return scale


def _symmetric_scale(values: np.ndarray) -> ScalarMappable:
    largest = float(np.abs(values).max()) or 1.0
    return ScalarMappable(Normalize(-largest, largest), DIVERGING)


def _draw_on_grid(
    axes: Axes, cortex: Cortex, sources: np.ndarray, values: np.ndarray
) -> ScalarMappable:
    """Draw the size of the moment at each point, which has no normal to give it a sign."""
    assert cortex.source_positions is not None
    points, index = np.unique(cortex.source_positions[sources], axis=0, return_inverse=True)
    sizes, view = np.sqrt(np.bincount(index, values**2)), VIEWS["dorsal"]
    grey = np.tile(CORTEX_GREY, (len(cortex.source_positions), 1))
    _glass.draw_surface(axes, cortex_surface(cortex, grey), view)
    scale, order = _symmetric_scale(sizes), np.argsort(sizes)
    x, y, _ = view.project(points[order]).T
    axes.scatter(x, y, s=14, c=scale.to_rgba(sizes[order]))
    axes.set_aspect("equal")
    axes.set_axis_off()
    return scale


def _draw_on_cortex(axes: Axes, nodes: Nodes, node: int, values: np.ndarray) -> ScalarMappable:
    cortex = nodes.cortex
    assert cortex is not None and nodes.labels and nodes.modes
    on_sources = nodes.modes[node] @ values
    if cortex.on_grid is not None and cortex.on_grid[cortex.sources_in(nodes.labels[node])].any():
        return _draw_on_grid(axes, cortex, cortex.sources_in(nodes.labels[node]), on_sources)
    scale = _symmetric_scale(on_sources)
    colours = np.tile(CORTEX_GREY, (sum(map(len, cortex.vertices)), 1))
    sources = cortex.sources_in(nodes.labels[node])
    colours[sources] = scale.to_rgba(on_sources)[:, :3]
    surface = cortex_surface(cortex, colours)

    # Look from the side to which the region lies within its hemisphere.
    region = surface.points[np.isin(cortex.nearest_source, sources)]
    hemi, view = nodes.labels[node].hemi, "dorsal"
    if hemi != "both" and len(region):
        middle = surface.points[surface.sides == (hemi == "rh")].mean(axis=0)
        medial = abs(region[:, 0].mean()) < 0.6 * abs(middle[0])
        view = {"lh": "left", "rh": "right"}[hemi] + ("-medial" if medial else "")
    _glass.draw_surface(axes, surface, VIEWS[view])
    axes.set_aspect("equal")
    axes.set_axis_off()
    return scale
