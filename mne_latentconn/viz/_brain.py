"""Links as arrows over the cortex."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from .._core.records.estimates import Estimates
from .._core.records.nodes import Nodes
from .._core.runtime.checks import check_option
from .._core.runtime.messages import logger, warn
from .._core.types import AxesLike
from . import _glass, _opengl
from ._contacts import Trans
from ._links import Links, Selection, add_colour_bar, choose_links
from ._names import name_nodes
from ._scene import VIEWS, Scene, View, cortical_labels, make_scene, nearest_points, tint_patches
from ._style import can_show, finish, make_axes

_USUAL_VIEWS = ("left", "dorsal", "right")
_USUAL_LINKS = 30  # as many as stay apart in a fixed view
_MOST_NAMES = 20  # in one view; more would cover the arrows


def plot_brain(
    result: Estimates,
    *,
    views: str | Sequence[str] = _USUAL_VIEWS,
    alpha: float | None = 0.05,
    n_links: int | None = _USUAL_LINKS,
    time: Selection = None,
    freq: Selection = None,
    factor: Selection = None,
    backend: str = "auto",
    brain: Any = None,
    trans: Trans = None,
    subject: str | None = None,
    subjects_dir: str | PathLike[str] | None = None,
    axes: AxesLike = None,
    show: bool = True,
) -> Any:
    """Draw the links over the cortex. An arrow points from seed to target.

    Links show through the cortex. A view of one hemisphere has only the links within it.

    Parameters
    ----------
    result : ConnectivityResult
        A result whose nodes are patches of cortex, or intracranial contacts with positions.
    views : str | sequence of str
        Any of ``"left"``, ``"right"``, ``"left-medial"``, ``"right-medial"``, ``"dorsal"``,
        ``"ventral"``, ``"frontal"`` and ``"caudal"``.
    alpha : float | None
        The level of :meth:`~mne_latentconn.ConnectivityResult.significant`. None shows every
        estimate, and says that it is untested.
    n_links : int | None
        The most links to draw. The strongest are kept, and the title counts the others.
    time, freq, factor : float | tuple of float | None
        As in :func:`plot_matrix`.
    backend : "auto" | "window" | "offscreen" | "matplotlib"
        ``"window"`` opens pyvista's interactive window. ``"offscreen"`` renders with pyvista into
        a Matplotlib figure. ``"matplotlib"`` draws a glass brain, and needs no OpenGL. ``"auto"``
        opens a window if ``show`` is set and Matplotlib would open one too; otherwise it renders
        off-screen, or without OpenGL draws the glass brain.
    brain : mne.viz.Brain | None
        An open brain of the same subject to draw into, instead of a new figure.
    trans : path-like | mne.transforms.Transform | None
        For intracranial contacts, the transform from head to MRI; by default fsaverage's.
    subject : str | None
        For intracranial contacts, the FreeSurfer subject to show; by default the template.
    subjects_dir : path-like | None
        The folder that holds ``subject``.
    axes : sequence of matplotlib.axes.Axes | None
        Where to draw, one for each view.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure | pyvista.Plotter | mne.viz.Brain
        A Matplotlib figure; the plotter of a window; or ``brain``.

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> epochs, truth = mlc.simulation.simulate_known_precision(20, grid_size=2, rng=0)
    >>> result = mlc.ladyns(epochs, truth.groups, n_permutations=0, rng=0)
    >>> figure = mlc.viz.plot_brain(result, alpha=None, backend="matplotlib", show=False)
    """
    check_option("backend", backend, ("auto", "window", "offscreen", "matplotlib"))
    names = [views] if isinstance(views, str) else list(views)
    for name in names or [""]:
        check_option("views", name, VIEWS)
    chosen = [VIEWS[name] for name in names]
    links = choose_links(result, alpha, n_links, time=time, freq=freq, factor=factor)
    scene = make_scene(result, trans, subject, subjects_dir)
    scene = tint_patches(scene, result.nodes, links.nodes)
    if brain is not None:
        return _draw_into(brain, result, scene, links)

    backend = _settle_backend(backend, wants_window=show and axes is None)
    if backend == "window":
        from ._render import open_window

        plotter = open_window(scene, links, result.names, chosen)
        if show:
            plotter.show()
        return plotter
    return finish(_draw_figure(scene, links, result.names, chosen, backend, axes), show)


def glass_brain(result: Estimates, nodes: Nodes, scene: Scene, alpha: float | None) -> Figure:
    """Draw a result in the scene of ``nodes``, without OpenGL, which is slow to start."""
    links = choose_links(result, alpha, _USUAL_LINKS, time=None, freq=None, factor=None)
    scene = tint_patches(scene, nodes, links.nodes)
    views = [VIEWS[name] for name in _USUAL_VIEWS]
    return _draw_figure(scene, links, result.names, views, "matplotlib", None)


def _settle_backend(backend: str, *, wants_window: bool) -> str:
    if backend == "matplotlib":
        return backend
    if _opengl.window_class() is None:
        report = logger.info if backend == "auto" else warn
        report("OpenGL does not work here, so the brain is drawn with Matplotlib.")
        return "matplotlib"
    if backend == "auto":
        in_notebook = any(word in plt.get_backend() for word in ("inline", "ipympl", "widget"))
        wants_window = wants_window and can_show() and not in_notebook
        return "window" if wants_window and _opengl.has_screen() else "offscreen"
    if backend == "window" and not _opengl.has_screen():
        warn("There is no display for a window, so the brain is rendered off-screen.")
        return "offscreen"
    return backend


def _draw_figure(
    scene: Scene, links: Links, names: list[str], views: list[View], backend: str, axes: AxesLike
) -> Figure:
    n_rows = 2 if len(views) > 3 and len(views) % 2 == 0 else 1
    n_columns = len(views) // n_rows
    figure, panels = make_axes(axes, n_rows, n_columns, size=(3.9 * n_columns + 1, 4.3 * n_rows))
    pictures: Sequence[np.ndarray | None] = [None] * len(views)
    if backend == "offscreen":
        from ._render import render_views

        pictures = render_views(scene, links.items, views)
    centre, half = scene.frame()
    drawn = set()
    for panel, view, picture in zip(panels, views, pictures, strict=True):
        x, y, _ = view.project(centre)
        shown = scene.links_in(view, links.items)
        drawn.update(shown)
        if picture is None:
            _glass.draw_view(panel, scene, shown, view)
        else:
            panel.imshow(picture, extent=(x - half, x + half, y - half, y + half))
        panel.set(xlim=(x - half, x + half), ylim=(y - half, y + half), aspect="equal")
        panel.set_title(view.title, fontsize=9, color="0.3")
        if view.side is None:
            for text, place in zip(
                "LR"[:: int(view.project(np.eye(3))[0, 0])], (0.06, 0.94), strict=True
            ):
                panel.text(place, 0.92, text, transform=panel.transAxes, ha="center", color="0.3")
        ends = [end for link in shown[::-1] for end in (link.seed, link.target)]
        named = list(dict.fromkeys([*np.flatnonzero(scene.beside).tolist(), *ends]))
        name_nodes(panel, view.project(scene.positions)[:, :2], names, named[:_MOST_NAMES])
        panel.set_axis_off()

    hidden = len(links.items) - len(drawn)
    notes = [f"{hidden} of them lie outside these views." if hidden else "", scene.note]
    caption = "\n".join(filter(None, [links.caption, " ".join(notes).strip()]))
    if axes is None:
        figure.suptitle(caption, fontsize=10)
    else:
        panels[len(panels) // 2].set_title(caption, fontsize=9)
    add_colour_bar(panels, links)
    return figure


def _draw_into(brain: Any, result: Estimates, scene: Scene, links: Links) -> Any:
    if not (hasattr(brain, "geo") and hasattr(brain, "plotter")):
        raise TypeError(f"brain must be an open mne.viz.Brain; got a {type(brain).__name__}.")
    from ._render import draw_into_brain

    vertices = np.full(len(scene.positions), -1)
    cortex = result.nodes.cortex
    if (
        cortex is not None
        and cortex.on_grid is None
        and (patches := list(cortical_labels(result.nodes)))
    ):
        sources = cortex.nearest_source[nearest_points(cortex.points, scene.positions[patches])]
        vertices[patches] = np.concatenate(cortex.vertices)[sources]
    if hidden := draw_into_brain(brain, scene, links, vertices):
        warn(f'{hidden} links end in a hemisphere that is not shown. Open brain with hemi="both".')
    return brain
