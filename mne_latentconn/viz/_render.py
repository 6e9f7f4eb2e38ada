"""Drawing a brain view with pyvista: off-screen, in a window, or into an ``mne.viz.Brain``."""

from typing import Any

import numpy as np
import pyvista

from ._arcs import arc_points
from ._links import Link, Links
from ._opengl import probed_window
from ._scene import Scene, View

_PIXELS = 760  # twice what a panel shows, which smooths the edges
_NODE_RADIUS = 0.0022  # m; wider than the thickest shaft


def arrow_meshes(path: np.ndarray, link: Link, unit: float = 1.0) -> list[pyvista.PolyData]:
    """Return the shaft of a link and, if it is directed, a head whose tip meets the target.

    ``unit`` is the length of a metre in the coordinates of ``path``.
    """
    radius = unit * (0.0005 + 0.0008 * link.weight)
    to_go = np.r_[np.linalg.norm(np.diff(path, axis=0), axis=1)[::-1].cumsum()[::-1], 0]

    def before_end(distance: float | np.ndarray) -> np.ndarray:
        return np.transpose([np.interp(-distance, -to_go, axis) for axis in path.T])

    gap = min(unit * _NODE_RADIUS, 0.1 * to_go[0]) * link.directed
    head = min(unit * 0.006 + 4 * radius, 0.5 * to_go[0]) * link.directed
    shaft = pyvista.lines_from_points(before_end(np.linspace(to_go[0], gap + head, len(path))))
    meshes = [shaft.tube(radius=radius, n_sides=10)]
    if link.directed:
        base, tip = before_end(gap + head), before_end(gap)
        meshes.append(
            pyvista.Cone(
                center=(base + tip) / 2,
                direction=tip - base,
                height=float(np.linalg.norm(tip - base)),
                radius=unit * 0.0014 + 2.3 * radius,
                resolution=16,
            )
        )
    return meshes


def _add_links(
    plotter: pyvista.Plotter,
    links: list[Link],
    positions: np.ndarray,
    unit: float = 1.0,
    **arc: Any,
) -> None:
    for link in links:
        start, end = positions[link.seed], positions[link.target]
        if np.array_equal(start, end):
            continue
        meshes = arrow_meshes(arc_points(start, end, **arc), link, unit)
        for part, mesh in zip(("link", "head"), meshes, strict=False):
            plotter.add_mesh(
                mesh,
                color=link.colour[:3],
                ambient=0.6,
                diffuse=0.45,
                name=f"{part}-{link.seed}-{link.target}",
                reset_camera=False,
                render=False,
            )


def _add_nodes(plotter: pyvista.Plotter, points: np.ndarray, radius: float) -> None:
    if len(points):
        ball = pyvista.Sphere(radius=radius, theta_resolution=10, phi_resolution=10)
        balls = pyvista.PolyData(points).glyph(geom=ball, scale=False, orient=False)
        plotter.add_mesh(balls, color="#333333", reset_camera=False, render=False)


def _add_network(
    plotter: pyvista.Plotter, scene: Scene, links: list[Link], view: View, **arc: Any
) -> None:
    nodes = scene.nodes_in(view)
    linked = [node for link in links for node in (link.seed, link.target)]
    large = np.isin(nodes, linked) | scene.beside[nodes] | (len(scene.positions) < 20)
    _add_nodes(plotter, scene.positions[nodes[large]], _NODE_RADIUS)
    small = np.concatenate([scene.positions[nodes[~large]], scene.contacts_in(view)])
    _add_nodes(plotter, small, 0.35 * _NODE_RADIUS)
    _add_links(plotter, links, scene.positions, **arc)


def _add_cortex(plotter: pyvista.Plotter, scene: Scene, view: View, **style: Any) -> pyvista.Actor:
    surface = scene.surface
    mesh = pyvista.PolyData.from_regular_faces(surface.points, surface.triangles_in(view))
    mesh.point_data["colours"] = np.round(255 * surface.colours).astype(np.uint8)
    return plotter.add_mesh(
        mesh, scalars="colours", rgb=True, smooth_shading=True, ambient=0.5, diffuse=0.52, **style
    )


def _aim(plotter: pyvista.Plotter, scene: Scene, view: View) -> None:
    centre, half_width = scene.frame()
    plotter.camera_position = [centre + 6 * half_width * np.array(view.viewer), centre, view.up]
    plotter.enable_parallel_projection()
    plotter.camera.parallel_scale = half_width
    plotter.camera.clipping_range = (half_width, 12 * half_width)


def render_views(scene: Scene, links: list[Link], views: list[View]) -> list[np.ndarray]:
    """Return an RGB picture of each view, covering the square of ``scene.frame()``."""
    pictures = []
    with probed_window():
        plotter = pyvista.Plotter(off_screen=True, notebook=False, window_size=[_PIXELS] * 2)
        try:
            plotter.set_background("white")
            for view in views:
                # The links are rendered apart and laid on top, so that no fold hides one.
                _add_cortex(plotter, scene, view)
                shade = scene.opacity * (255 - _photograph(plotter, scene, view))
                cortex = 255 - shade.astype(np.uint8)
                shown = scene.links_in(view, links)
                _add_network(plotter, scene, shown, view, viewer=np.array(view.viewer))
                network = _photograph(plotter, scene, view)
                covered = (network < 255).any(axis=-1, keepdims=True)
                pictures.append(np.where(covered, network, cortex))
        finally:
            plotter.close()
    return pictures


def _photograph(plotter: pyvista.Plotter, scene: Scene, view: View) -> np.ndarray:
    """Take a picture, and empty the stage."""
    _aim(plotter, scene, view)
    plotter.render()
    picture = np.array(plotter.screenshot(return_img=True, transparent_background=False))
    plotter.clear_actors()
    return picture


def open_window(scene: Scene, links: Links, names: list[str], views: list[View]) -> pyvista.Plotter:
    """Return a plotter with a see-through cortex in each view, to be turned by hand."""
    plotter = pyvista.Plotter(shape=(1, len(views)), border=False, title="mne-latentconn")
    plotter.set_background("white")
    for column, view in enumerate(views):
        plotter.subplot(0, column)
        _add_cortex(plotter, scene, view, opacity=0.3, culling="back")
        shown = scene.links_in(view, links.items)
        _add_network(plotter, scene, shown, view, centre=scene.frame()[0])
        named = sorted({node for link in shown for node in (link.seed, link.target)})
        if 0 < len(named) <= 20:
            texts = [names[node] for node in named]
            plotter.add_point_labels(
                scene.positions[named], texts, font_size=11, shape=None, show_points=False
            )
        _aim(plotter, scene, view)
    plotter.subplot(0, len(views) // 2)
    _add_key(plotter, links, f"{links.caption}\n{scene.note}", "black")
    return plotter


def _add_key(plotter: pyvista.Plotter, links: Links, caption: str, colour: str) -> None:
    plotter.add_text(caption, font_size=8, color=colour, name="link-caption")
    if links.items:
        limits = links.colours.norm.vmin, links.colours.norm.vmax
        stand_in = pyvista.PolyData(np.zeros((2, 3)))
        plotter.add_mesh(
            stand_in,
            scalars=np.array(limits),
            cmap=links.colours.cmap,
            clim=limits,
            point_size=0.01,
            reset_camera=False,
            name="link-scale",
            scalar_bar_args={"title": links.measure, "color": colour, "n_labels": 3, "fmt": "%.2g"},
        )


def draw_into_brain(brain: Any, scene: Scene, links: Links, vertices: np.ndarray) -> int:
    """Add the links to every panel of ``brain`` that has both their ends.

    Nodes lie at the surface ``vertices``, or where that is -1 at their own positions. Returns the
    number of links that no panel shows.
    """
    surfaces = {int(hemi == "rh"): surface.coords for hemi, surface in brain.geo.items()}
    unit = 1000.0 if np.abs(next(iter(surfaces.values()))).max() > 1 else 1.0
    positions = unit * scene.positions
    for side, coords in surfaces.items():
        nodes = (scene.sides == side) & (vertices >= 0)
        if nodes.any():
            if vertices[nodes].max() >= len(coords):
                raise ValueError("brain shows another subject. Open it on the forward's subject.")
            positions[nodes] = coords[vertices[nodes]]
    plotter, drawn = brain.plotter, set()
    for index, renderer in enumerate(plotter.renderers):
        sides = [side for side, coords in surfaces.items() if _shows(renderer, coords)]
        inside = set(np.flatnonzero(np.isin(scene.sides, sides) | scene.beside))
        shown = [link for link in links.items if {link.seed, link.target} <= inside]
        if sides:
            plotter.subplot(*np.atleast_1d(plotter.renderers.index_to_loc(index)))
            centre = np.concatenate([surfaces[side] for side in sides]).mean(axis=0)
            _add_links(plotter, shown, positions, unit, centre=centre, lift=0.9)
            _add_nodes(plotter, positions[sorted(inside & set(links.nodes))], unit * _NODE_RADIUS)
            drawn.update(shown)
    _add_key(plotter, links, links.caption, "gray")
    plotter.render()
    return len(links.items) - len(drawn)


def _shows(renderer: pyvista.Renderer, coords: np.ndarray) -> bool:
    bounds = np.column_stack([coords.min(axis=0), coords.max(axis=0)]).ravel()
    return any(np.allclose(actor.GetBounds(), bounds, atol=1e-4) for actor in renderer.GetActors())
