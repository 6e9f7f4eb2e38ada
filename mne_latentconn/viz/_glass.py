"""The glass brain: a pale cortex through which all links show, drawn by Matplotlib alone."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from ._links import Link, draw_arrow
from ._scene import Scene, Surface, View


def draw_surface(axes: Axes, surface: Surface, view: View) -> None:
    """Paint the triangles that face the viewer, the farthest first."""
    triangles = surface.triangles_in(view)
    corners = view.project(surface.points)[triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facing = normals[:, 2] / np.maximum(np.linalg.norm(normals, axis=1), 1e-30)
    if facing[corners[..., 2].mean(axis=1).argmax()] < 0:  # the mesh is wound inwards
        facing = -facing
    drawn = np.flatnonzero(facing > 0)
    drawn = drawn[np.argsort(corners[drawn, :, 2].mean(axis=1))]
    colours = surface.colours[triangles[drawn]].mean(axis=1) * (0.7 + 0.3 * facing[drawn, None])
    mesh = PolyCollection(
        corners[drawn, :, :2],
        facecolors=colours,
        linewidths=0,
        antialiaseds=False,
        rasterized=True,
    )
    axes.add_collection(mesh)
    axes.autoscale_view()


def draw_view(axes: Axes, scene: Scene, links: list[Link], view: View) -> None:
    """Draw the cortex, the nodes and the links."""
    draw_surface(axes, scene.surface, view)
    points = view.project(scene.positions)[:, :2]
    linked = {node for link in links for node in (link.seed, link.target)}
    nodes = scene.nodes_in(view)
    sizes = [28 if node in linked or len(points) < 20 else 4 for node in nodes]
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
