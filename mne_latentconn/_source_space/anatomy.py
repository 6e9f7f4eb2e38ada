"""The anatomy of a forward solution: its coordinates, its match to the template, and its lobes."""

from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import apply_trans
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .._core.runtime.template_space import (
    deep_part,
    head_to_template,
    is_template,
    match_to_template,
)

ICO_SIZES = {"ico1": 42, "ico2": 162}  # patches a hemisphere

# Scores of (|x|, y, z, 1) in centimetres: a logistic regression on the template's Desikan-Killiany
# atlas, which gives 94 % of the vertices of these four lobes their own.
_LOBE_PLANES = {
    "frontal": (-2.1, 3.4, 2.0, 14.3),
    "occipital": (-0.2, -2.1, -1.5, -6.8),
    "parietal": (0.7, -0.8, 1.8, -4.0),
    "temporal": (1.6, -0.6, -2.3, -3.5),
}


def _lacks_mri(forward: mne.Forward) -> bool:
    """Tell whether a grid was laid out in head coordinates, as with ``trans=None``."""
    is_identity = np.allclose(forward["mri_head_t"]["trans"], np.eye(4))
    return is_identity and forward["src"][0]["type"] != "surf"


def subject_of(forward: mne.Forward) -> str | None:
    """Return the subject whose MRI coordinates :func:`to_mri` gives."""
    return None if _lacks_mri(forward) else forward["src"][0].get("subject_his_id")


def to_mri(forward: mne.Forward) -> np.ndarray:
    """Return the affine from the forward's coordinates to the MRI's, or else to the template's."""
    if _lacks_mri(forward):
        return head_to_template()
    if forward["src"][0]["coord_frame"] == FIFF.FIFFV_COORD_MRI:
        return np.eye(4)
    return np.linalg.inv(forward["mri_head_t"]["trans"])


def own_to_mni(forward: mne.Forward) -> tuple[np.ndarray, str]:
    """Return the affine from MRI to MNI coordinates that the forward alone gives, and its basis."""
    if is_template(subject_of(forward)):
        return np.eye(4), "template"
    if forward["src"][0]["type"] == "surf":
        return _match(forward), "approximate"
    if _lacks_mri(forward):
        return np.eye(4), "approximate"
    return head_to_template() @ forward["mri_head_t"]["trans"], "approximate"


def surfaces(forward: mne.Forward) -> list[np.ndarray]:
    """Return each hemisphere's surface points, in MRI coordinates. A grid alone has none."""
    spaces = [space for space in forward["src"] if space["type"] == "surf"]
    return [apply_trans(to_mri(forward), space["rr"]) for space in spaces]


def nearest_distinct(landmarks: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Give each landmark the index of a point of its own, as near as can be."""
    candidates = np.unique(KDTree(points).query(landmarks, k=8)[1])
    return candidates[linear_sum_assignment(cdist(landmarks, points[candidates]))[1]]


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
    matrix = _match(forward)
    return [apply_trans(matrix, points) for points in surfaces(forward)]


def _match(forward: mne.Forward) -> np.ndarray:
    return match_to_template(surfaces(forward), [forward["src"][side]["tris"] for side in (0, 1)])


def lobe_from_position(point: np.ndarray, *, on_grid: bool = False) -> str:
    """Return the lobe of a point on the template, roughly: planes stand in for the sulci."""
    if on_grid and (part := deep_part(point[None])[0]):
        return "cerebellum" if part == "cerebellum" else "subcortical"
    x, y, z = 100 * point
    return max(_LOBE_PLANES, key=lambda lobe: np.dot(_LOBE_PLANES[lobe], [abs(x), y, z, 1]))
