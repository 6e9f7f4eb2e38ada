"""The glass brain: a pale cortex through which all links show, drawn by Matplotlib alone."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.transforms import Affine2D

from ._links import Link, draw_arrow
from ._scene import Scene, Surface, View

_PIXELS = 760  # along the longer side: twice what a panel shows, which smooths the outline
_AMBIENT = 0.5  # the light in full shadow, so that colours can be read there too
# Each light's direction as (right, up, towards the viewer), times its strength. The one from above
# shows the folds, and the one at the viewer keeps their far sides from going dark.
_LIGHTS = np.array([[-0.06, 0.2, 0.2], [0.0, 0.0, 0.26]])


def draw_surface(axes: Axes, surface: Surface, view: View, opacity: float = 1.0) -> None:
    """Paint the triangles that face the viewer, the farthest first, into a smooth picture."""
    points, triangles = view.project(surface.points), surface.triangles_in(view)
    corners = points[triangles]
    depths = corners[..., 2].mean(axis=1)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    if normals[depths.argmax(), 2] < 0:  # the mesh is wound inwards
        normals = -normals
    drawn = np.flatnonzero(normals[:, 2] > 0)
    drawn = drawn[np.argsort(depths[drawn])]
    colours = _shade(surface.colours, triangles, normals)[triangles[drawn]]

    low, size = corners[..., :2].min(axis=(0, 1)), np.ptp(corners[..., :2], axis=(0, 1))
    scale = _PIXELS / size.max()
    shape = np.ceil(scale * size).astype(int) + 1
    canvas = RendererAgg(shape[0], shape[1], dpi=72)
    to_pixels = Affine2D().translate(*-low).scale(scale)
    canvas.draw_gouraud_triangles(canvas.new_gc(), corners[drawn, :, :2], colours, to_pixels)
    (left, bottom), (right, top) = low, low + shape / scale
    axes.imshow(np.array(canvas.buffer_rgba()), extent=(left, right, bottom, top), alpha=opacity)


def _shade(colours: np.ndarray, triangles: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Light each point by the mean normal of its triangles, and return RGBA."""
    smooth = np.column_stack(
        [np.bincount(triangles.ravel(), np.repeat(axis, 3), len(colours)) for axis in normals.T]
    )
    smooth = smooth / np.linalg.norm(smooth, axis=1, keepdims=True).clip(1e-30)
    light = _AMBIENT + (smooth @ _LIGHTS.T).clip(0).sum(axis=1, keepdims=True)
    return np.column_stack([(light * colours).clip(0, 1), np.ones(len(colours))])


def draw_view(axes: Axes, scene: Scene, links: list[Link], view: View) -> None:
    """Draw the cortex, the nodes and the links."""
    draw_surface(axes, scene.surface, view, scene.opacity)
    points = view.project(scene.positions)[:, :2]
    linked = {node for link in links for node in (link.seed, link.target)}
    nodes = scene.nodes_in(view)
    sizes = [
        28 if node in linked or scene.beside[node] or len(points) < 20 else 4 for node in nodes
    ]
    axes.plot(*view.project(scene.contacts_in(view))[:, :2].T, ".", color="0.4", markersize=3)
    axes.scatter(
        points[nodes, 0],
        points[nodes, 1],
        s=sizes,
        color="0.2",
        linewidths=0,
        zorder=3,
        gid="nodes",
    )
    for link in links:
        draw_arrow(axes, link, points, bend=0.18, gap=3)
