"""Links as arrows across a circle of nodes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._core.records.estimates import Estimates
from .._core.records.nodes import Nodes
from .._core.runtime.bundled import LOBES
from ._links import Link, Selection, add_colour_bar, choose_links, draw_arrow
from ._style import PALETTE, finish, make_axes, plain

_MOST_NAMES = 110  # enough for the 84 patches of "ico1"; past it, only linked nodes are named


def plot_circle(
    result: Estimates,
    *,
    alpha: float | None = 0.05,
    n_links: int | None = 40,
    time: Selection = None,
    freq: Selection = None,
    factor: Selection = None,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw the links across a circle of nodes. An arrow points from seed to target.

    Patches of cortex are arranged by hemisphere (left on the left) and by lobe.

    Parameters
    ----------
    result : ConnectivityResult
        The result.
    alpha : float | None
        The level of :meth:`~mne_latentconn.ConnectivityResult.significant`. None shows every
        estimate, and says that it is untested.
    n_links : int | None
        The most links to draw. The strongest are kept, and the title counts the others.
    time, freq, factor : float | tuple of float | None
        As in :func:`plot_matrix`.
    axes : matplotlib.axes.Axes | None
        Where to draw.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> raw, truth = mlc.simulation.simulate_hidden_input(rng=0)
    >>> figure = mlc.viz.plot_circle(mlc.latent_mvar(raw, order=1, n_latent=1), show=False)
    """
    links = choose_links(result, alpha, n_links, time=time, freq=freq, factor=factor)
    nodes = result.nodes
    angles = _angles(nodes)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    lobes = nodes.lobes or []
    colours = [PALETTE[LOBES.index(lobe)] for lobe in lobes] or "0.3"

    figure, (panel,) = make_axes(axes, size=(8, 7.2) if len(nodes) > 12 else (6, 5))
    size = float(np.clip(2500 / len(nodes), 6, 90))
    panel.scatter(points[:, 0], points[:, 1], s=size, c=colours, zorder=5, gid="nodes")
    for link in links.items:
        draw_arrow(panel, link, points, bend=_inward_bend(link, points), gap=np.sqrt(size) / 2 + 1)
    linked = set(links.nodes)
    for node in range(len(nodes)) if len(nodes) <= _MOST_NAMES else linked:
        _write_name(
            panel, nodes.names[node], angles[node], len(nodes), node in linked or not linked
        )
    reach = 1.15 + 0.031 * min(max(map(len, nodes.names)), 30)
    panel.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    panel.set_axis_off()
    panel.set_title(links.caption, fontsize=10)
    if lobes:
        keys = [
            Line2D([], [], marker="o", linestyle="", color=colour, label=lobe)
            for lobe, colour in zip(LOBES, PALETTE, strict=True)
            if lobe in lobes
        ]
        panel.legend(handles=keys, loc="lower left", fontsize=7, frameon=False, borderaxespad=0)
    add_colour_bar([panel], links)
    return finish(figure, show)


def _angles(nodes: Nodes) -> np.ndarray:
    if nodes.hemis is None or nodes.lobes is None or nodes.positions is None:
        return np.pi - 2 * np.pi * np.arange(len(nodes)) / len(nodes)
    lobes = np.array([LOBES.index(lobe) for lobe in nodes.lobes])
    on_left = np.array(nodes.hemis) == "lh"
    angles = np.empty(len(nodes))
    for side, sign in ((on_left, 1), (~on_left, -1)):
        members = np.flatnonzero(side)
        members = members[np.lexsort((-nodes.positions[members, 1], lobes[members]))]
        angles[members] = np.pi / 2 + sign * np.linspace(0, np.pi, len(members) + 2)[1:-1]
    return angles


def _inward_bend(link: Link, points: np.ndarray) -> float:
    """Bend a chord towards the centre, and the two directions of a pair by different amounts."""
    start, end = points[link.seed], points[link.target]
    chord, middle = end - start, (start + end) / 2
    to_the_right = np.array([chord[1], -chord[0]])
    inward = float(-middle @ to_the_right / (chord @ chord))
    limit = 0.6 + 0.15 / np.linalg.norm(chord)
    return float(np.clip(0.7 * inward, -limit, limit)) + 0.1 * link.directed * max(1, limit)


def _write_name(panel: Axes, name: str, angle: float, n_nodes: int, stressed: bool) -> None:
    flipped = np.cos(angle) < 0
    panel.text(
        1.07 * np.cos(angle),
        1.07 * np.sin(angle),
        plain(name),
        rotation=np.degrees(angle) + 180 * flipped,
        rotation_mode="anchor",
        ha="right" if flipped else "left",
        va="center",
        fontsize=10 if n_nodes <= 30 else 7,
        color="black" if stressed else "0.55",
        in_layout=n_nodes <= 30 or len(name) > 30,  # else the limits leave room: measuring is slow
    )
