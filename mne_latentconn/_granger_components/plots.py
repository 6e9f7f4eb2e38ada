"""The patterns of pairs of Granger components."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import ConnectionPatch

from .._core.records.estimates import Estimates
from .._core.records.nodes import Nodes
from .._core.types import AxesLike
from ..viz._maps import draw_node_map
from ..viz._style import PALETTE, finish, make_axes


def plot_patterns(
    result: Estimates,
    patterns: np.ndarray,
    sensors: Nodes,
    unconfirmed: np.ndarray,
    alpha: float,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw a row for each pair. The arrow between its maps is solid only if it is significant."""
    n_pairs = len(patterns)
    found = result._found(alpha)
    options = {"gridspec_kw": {"wspace": 0.35}}
    figure, panels = make_axes(axes, n_pairs, 2, size=(6.5, 2.3 * n_pairs + 0.2), **options)
    for node, panel in enumerate(panels):
        draw_node_map(panel, sensors, 0, patterns[divmod(node, 2)])
        panel.set_title(result.names[node], fontsize=10)
    for driver in range(0, 2 * n_pairs, 2):
        link = driver, driver + 1
        left, right = panels[driver], panels[driver + 1]
        solid = found is not None and found[link]
        arrow = ConnectionPatch(
            (1.05, 0.5),
            (-0.1, 0.5),
            left.transAxes,
            right.transAxes,
            arrowstyle="-" if unconfirmed[driver // 2] else "-|>",
            mutation_scale=18,
            linewidth=2 if solid else 1,
            linestyle="-" if solid else ":",
            color=PALETTE[0] if solid else "0.5",
            in_layout=False,
            gid=f"link-{driver}-{driver + 1}",
        )
        figure.add_artist(arrow)
        outcome = "untested" if result.p_values is None else f"p = {result.p_values[link]:.2g}"
        outcome = "fails time reversal" if unconfirmed[driver // 2] else outcome
        label = f"strength {result.data[link]:.2f}\n{outcome}"
        left.annotate(
            label,
            (0.5, 1),
            xytext=(0, 4),
            xycoords=arrow,
            textcoords="offset points",
            ha="center",
            fontsize=8,
            annotation_clip=False,
            in_layout=False,
        )
    return finish(figure, show)
