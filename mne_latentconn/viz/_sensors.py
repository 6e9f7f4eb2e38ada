"""Links as arrows between sensors."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from .._core.records.estimates import Estimates
from .._core.runtime.checks import check_option
from . import _layout
from ._arcs import arc_points, cone_faces
from ._links import Links, Selection, add_colour_bar, choose_links, draw_arrow
from ._names import name_nodes
from ._style import PALETTE, finish, make_axes, plain


def plot_sensors(
    result: Estimates,
    *,
    kind: str = "flat",
    alpha: float | None = 0.05,
    n_links: int | None = 30,
    time: Selection = None,
    freq: Selection = None,
    factor: Selection = None,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw the links between sensors. An arrow points from seed to target.

    A group of channels is drawn at their centre, and its sensors share a colour.

    Parameters
    ----------
    result : ConnectivityResult
        A result whose nodes are channels with positions, or groups of them.
    kind : "flat" | "3d"
        The flat layout, or the sensors in space. ``"3d"`` needs 3D axes if ``axes`` is given.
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
    >>> figure = mlc.viz.plot_sensors(mlc.latent_mvar(raw, order=1, n_latent=1), show=False)
    """
    check_option("kind", kind, ("flat", "3d"))
    links = choose_links(result, alpha, n_links, time=time, freq=freq, factor=factor)
    nodes = result.nodes
    if nodes.info is None or nodes.members is None or nodes.cortex is not None:
        raise ValueError(
            f"The nodes of this {result.method} result are not sensors, so plot_sensors has "
            f"nothing to draw on. Use {'plot_brain()' if nodes.cortex else 'plot()'} or "
            "plot_circle()."
        )
    if kind == "3d" and axes is not None and getattr(axes, "name", None) != "3d":
        raise ValueError(f'kind="3d" needs axes with projection="3d"; got {axes!r}.')
    sensors = (_layout.flat_points if kind == "flat" else _layout.sensor_points)(nodes.info)
    rows = _layout.member_rows(nodes.info, nodes.members)
    points = np.array([sensors[members].mean(axis=0) for members in rows])

    options = {"subplot_kw": {"projection": "3d"}} if kind == "3d" else {}
    figure, (panel,) = make_axes(axes, size=(6.5, 5.5), **options)  # type: ignore[arg-type]
    colours: str | list[str] = "0.35"
    if max(map(len, rows)) > 1:
        colours = [PALETTE[node % len(PALETTE)] for node in range(len(rows))]
        for members, colour in zip(rows, colours, strict=True):
            panel.plot(*sensors[members].T, ".", color=colour, alpha=0.6)
    size = float(np.clip(900 / len(points), 8, 70))
    dots: dict[str, Any] = {"s": size, "c": colours, "zorder": 3, "gid": "nodes"}
    panel.scatter(*points.T, **dots)
    named = list(range(len(points))) if len(points) <= (32 if kind == "flat" else 12) else []
    named = list(dict.fromkeys(links.nodes + named))
    if kind == "flat":
        if _layout.is_scalp(nodes.info):
            _layout.draw_head(panel)
        reach = 1.15 * max(1.0, np.abs(sensors).max())
        panel.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        for link in links.items:
            draw_arrow(panel, link, points, gap=np.sqrt(size) / 2 + 1)
        name_nodes(panel, points, nodes.names, named)
        panel.set_axis_off()
    else:
        _draw_in_space(panel, links, points, {node: nodes.names[node] for node in named})
    panel.set_title(links.caption, fontsize=10)
    add_colour_bar([panel], links)
    return finish(figure, show)


def _draw_in_space(panel: Any, links: Links, points: np.ndarray, names: dict[int, str]) -> None:
    for link in links.items:
        path = arc_points(points[link.seed], points[link.target], centre=points.mean(axis=0))
        style = {"color": link.colour, "linewidth": 1 + 2 * link.weight}
        panel.plot(*path.T, gid=f"link-{link.seed}-{link.target}", **style)
        if link.directed:
            length = min(0.06 * np.ptp(points, axis=0).max(), np.linalg.norm(path[-1] - path[12]))
            faces = cone_faces(path[-1], path[-1] - path[-3], float(length))
            panel.add_collection3d(Poly3DCollection(faces, color=link.colour))
    for node, name in names.items():
        panel.text(*points[node], f" {plain(name)}", fontsize=7.5)
    panel.set_aspect("equal")
    panel.set(xlabel="Right", ylabel="Front", zlabel="Up")
    panel.set(xticklabels=[], yticklabels=[], zticklabels=[])
    panel.view_init(elev=35, azim=-60)
