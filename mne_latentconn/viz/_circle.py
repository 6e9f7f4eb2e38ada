"""Links as arrows across a circle of nodes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.optimize import isotonic_regression

from .._core.records.estimates import Estimates
from .._core.records.nodes import Nodes
from .._core.runtime.bundled import LOBES
from ._links import Link, Selection, add_colour_bar, choose_links, draw_arrow
from ._scene import node_sides
from ._style import PALETTE, finish, make_axes, plain

_LOBE_COLOURS = (*PALETTE, "#000000", "#F0E442")  # the last two of Okabe and Ito
_MOST_NAMES = 110  # enough for the 84 patches of "ico1"; past it, only linked nodes are named
_LINE_HEIGHT = 0.038  # of a name in small type, as a share of half the panel's width
_NO_LOBE = "0.3"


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
    lobes = _lobe_numbers(nodes)
    colours = [(*_LOBE_COLOURS, _NO_LOBE)[lobe] for lobe in lobes]

    figure, (panel,) = make_axes(axes, size=(8, 7.2) if len(nodes) > 12 else (6, 5))
    size = float(np.clip(2500 / len(nodes), 6, 90))
    panel.scatter(points[:, 0], points[:, 1], s=size, c=colours, zorder=5, gid="nodes")
    for link in links.items:
        draw_arrow(panel, link, points, bend=_inward_bend(link, points), gap=np.sqrt(size) / 2 + 1)
    linked = set(links.nodes)
    named = list(range(len(nodes)))
    if len(nodes) > _MOST_NAMES:
        ends = [end for link in links.items[::-1] for end in (link.seed, link.target)]
        named = list(dict.fromkeys([*np.flatnonzero(_lack_place(nodes)), *ends]))[:_MOST_NAMES]
    reach = 1.15 + 0.031 * min(max(map(len, nodes.names)), 30)
    for node, angle in zip(named, _spread(angles[named], _LINE_HEIGHT * reach), strict=True):
        _write_name(panel, nodes.names[node], angle, len(nodes), node in linked or not linked)
        if abs(angle - angles[node]) > _LINE_HEIGHT / 2:
            tie = [points[node], 1.06 * np.array([np.cos(angle), np.sin(angle)])]
            panel.plot(*np.transpose(tie), color="0.5", linewidth=0.5)
    panel.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    panel.set_axis_off()
    panel.set_title(links.caption, fontsize=10)
    if keys := [
        Line2D([], [], marker="o", linestyle="", color=_LOBE_COLOURS[number], label=lobe)
        for number, lobe in enumerate(LOBES)
        if number in lobes
    ]:
        panel.legend(handles=keys, loc="lower left", fontsize=7, frameon=False, borderaxespad=0)
    add_colour_bar([panel], links)
    return finish(figure, show)


def _lack_place(nodes: Nodes) -> np.ndarray:
    if nodes.positions is None:
        return np.zeros(len(nodes), bool)
    return np.asarray(~np.isfinite(nodes.positions).all(axis=1))


def _lobe_numbers(nodes: Nodes) -> np.ndarray:
    """Return each node's index in LOBES, or the next number if it lies in none."""
    numbers = np.full(len(nodes), len(LOBES))
    for node, lobe in enumerate(nodes.lobes or []):
        if lobe in LOBES:
            numbers[node] = LOBES.index(lobe)
    return np.where(_lack_place(nodes), len(LOBES), numbers)


def _angles(nodes: Nodes) -> np.ndarray:
    """Run down each hemisphere from the top. Nodes without a place lie between them, below."""
    if nodes.cortex is None or nodes.positions is None:
        return np.pi - 2 * np.pi * np.arange(len(nodes)) / len(nodes)
    lobes, sides, apart = _lobe_numbers(nodes), node_sides(nodes), _lack_place(nodes)
    angles = np.empty(len(nodes))
    step = 2 * np.pi / max(len(nodes), 20) * 2  # twice the usual, which sets them off
    opening = min(step * apart.sum(), np.pi)
    angles[apart] = 1.5 * np.pi + np.linspace(-opening, opening, apart.sum() + 2)[1:-1] / 2
    for side, sign in enumerate((1, -1)):
        members = np.flatnonzero((sides == side) & ~apart)
        members = members[np.lexsort((-nodes.positions[members, 1], lobes[members]))]
        down = np.linspace(0, np.pi - opening / 2, len(members) + 2)[1:-1]
        angles[members] = np.pi / 2 + sign * down
    return angles


def _spread(angles: np.ndarray, gap: float) -> np.ndarray:
    """Move the angles as little as will set them ``gap`` apart, or else evenly, in their order."""
    count = len(angles)
    if count < 2:
        return angles
    turned = angles % (2 * np.pi)
    order = np.argsort(turned)
    # Over three turns, so that the middle one has its neighbours on both sides.
    unrolled = (turned[order] + 2 * np.pi * np.arange(-1, 2)[:, None]).ravel()
    steps = min(gap, 2 * np.pi / count) * np.arange(3 * count)
    moves = isotonic_regression(unrolled - steps).x + steps - unrolled
    return np.asarray(angles + moves[count : 2 * count][np.argsort(order)])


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
