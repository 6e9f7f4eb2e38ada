"""The cortex of a forward solution: its mesh, its match to the template, and its lobes."""

from typing import Any

import mne
import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from .._core.records.nodes import Cortex
from .._core.runtime.bundled import template_surfaces

_MOST_DRAWN_POINTS = 12_000  # in a hemisphere

# Scores of (|x|, y, z, 1) in centimetres: a logistic regression on the template's Desikan-Killiany
# atlas, which gives 94 % of the vertices of these four lobes their own.
_LOBE_PLANES = {
    "frontal": (-2.1, 3.4, 2.0, 14.3),
    "occipital": (-0.2, -2.1, -1.5, -6.8),
    "parietal": (0.7, -0.8, 1.8, -4.0),
    "temporal": (1.6, -0.6, -2.3, -3.5),
}


def surfaces(forward: mne.Forward) -> list[np.ndarray]:
    """Return each hemisphere's surface points, in MRI coordinates."""
    to_mri = np.eye(4)
    if forward["src"][0]["coord_frame"] != mne.io.constants.FIFF.FIFFV_COORD_MRI:
        to_mri = np.linalg.inv(forward["mri_head_t"]["trans"])
    return [mne.transforms.apply_trans(to_mri, space["rr"]) for space in forward["src"]]


def make_cortex(forward: mne.Forward) -> Cortex:
    """Keep enough of the forward's surfaces to draw on."""
    points, triangles, nearest = [], [], []
    n_points = n_sources = 0
    for space, surface in zip(forward["src"], surfaces(forward), strict=True):
        kept, mesh = np.unique(_light_mesh(space), return_inverse=True)
        points.append(surface[kept])
        triangles.append(mesh.reshape(-1, 3) + n_points)
        closest = KDTree(surface[space["vertno"]]).query(surface[kept])[1] + n_sources
        nearest.append(closest if len(space["vertno"]) else np.full(len(kept), -1))
        n_points, n_sources = n_points + len(kept), n_sources + len(space["vertno"])
    return Cortex(
        points=np.concatenate(points).astype(np.float32),
        triangles=np.concatenate(triangles).astype(np.int32),
        vertices=[np.array(space["vertno"], int) for space in forward["src"]],
        nearest_source=np.concatenate(nearest).astype(np.int32),
        subject=forward["src"][0].get("subject_his_id"),
    )


def _light_mesh(space: dict[str, Any]) -> np.ndarray:
    """Return triangles of surface vertices, few enough to save and to draw."""
    if len(space["rr"]) <= _MOST_DRAWN_POINTS:
        return space["tris"]
    if space.get("use_tris") is not None and len(space["use_tris"]) > 5000:
        return space["use_tris"]
    seeds = np.linspace(0, len(space["rr"]) - 1, _MOST_DRAWN_POINTS // 2).astype(int)
    merged = seeds[geodesic_cells(space, seeds)][space["tris"]]
    return merged[(merged != np.roll(merged, 1, axis=1)).all(axis=1)]


def geodesic_cells(space: dict[str, Any], centres: np.ndarray) -> np.ndarray:
    """Give each surface vertex the index of the centre that is nearest along the mesh."""
    edges = mne.surface.mesh_dist(space["tris"], space["rr"])
    origin = dijkstra(edges, indices=centres, min_only=True, return_predecessors=True)[2]
    cells = KDTree(space["rr"][centres]).query(space["rr"])[1]  # for islands of the mesh
    index = np.empty(len(cells), int)
    index[centres] = np.arange(len(centres))
    cells[origin >= 0] = index[origin[origin >= 0]]
    return cells


def in_template_space(forward: mne.Forward) -> list[np.ndarray]:
    """Move each hemisphere's points onto the template, matching centre, axes and extent."""
    own = surfaces(forward)
    centre, axes = _frame(own, [space["tris"] for space in forward["src"]])
    template_centre, template_axes = _frame(*template_surfaces())
    mapping = np.linalg.solve(axes, template_axes)
    return [(points - centre) @ mapping + template_centre for points in own]


def _frame(points: list[np.ndarray], triangles: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return a cortex's centre, and as rows its right, front and up axes scaled by its spread."""
    corners = [hemisphere[mesh] for hemisphere, mesh in zip(points, triangles, strict=True)]
    faces = [each.mean(axis=1) for each in corners]
    areas = [
        np.linalg.norm(np.cross(c[:, 1] - c[:, 0], c[:, 2] - c[:, 0]), axis=1) for c in corners
    ]
    left, right = (np.average(f, axis=0, weights=a) for f, a in zip(faces, areas, strict=True))
    spread = np.cov(np.concatenate(faces).T, aweights=np.concatenate(areas))
    across = (right - left) / np.linalg.norm(right - left)
    sagittal = np.eye(3) - np.outer(across, across)
    front = np.linalg.eigh(sagittal @ spread @ sagittal)[1][:, -1]
    front = front if front[1] > 0 else -front
    axes = np.array([across, front, np.cross(across, front)])
    return (left + right) / 2, axes * np.sqrt(np.diag(axes @ spread @ axes.T))[:, None]


def lobe_from_position(point: np.ndarray) -> str:
    """Return the lobe of a point on the template, roughly: planes stand in for the sulci."""
    x, y, z = 100 * point
    return max(_LOBE_PLANES, key=lambda lobe: np.dot(_LOBE_PLANES[lobe], [abs(x), y, z, 1]))
