"""MNI coordinates, which are the template's own: how to get there, and what lies where."""

import re
from dataclasses import dataclass

import mne
import numpy as np

from .bundled import template_surfaces, template_trans
from .transforms import head_to_mri

_HULL_POINTS = 642  # the first of a hemisphere, which are spread evenly over it


@dataclass(frozen=True)
class Ellipsoid:
    """A part of the right half of the brain, in mm. Its mirror image is the left one."""

    centre: tuple[int, int, int]
    radii: tuple[int, int, int]
    pitch: int  # degrees by which its front is raised

    def from_unit_ball(self) -> np.ndarray:
        """Return the affine that takes the unit ball there, in metres."""
        matrix = mne.transforms.rotation(x=np.radians(self.pitch)) * [*self.radii, 1]
        matrix[:3, 3] = self.centre
        matrix[:3] /= 1000
        return matrix


# Each has the mean and the covariance of its structures in fsaverage's aseg.mgz.
DEEP_PARTS = {
    "hippocampus": Ellipsoid((26, -19, -17), (12, 30, 8), -32),  # with the amygdala
    "basal_ganglia": Ellipsoid((22, 3, 0), (16, 22, 18), -11),
    "thalamus": Ellipsoid((12, -18, 0), (13, 20, 17), -67),
    "brainstem": Ellipsoid((0, -32, -31), (16, 32, 15), 72),
    "cerebellum": Ellipsoid((22, -63, -37), (28, 29, 27), 15),
}


def is_template(subject: str | None) -> bool:
    """Tell whether a subject is fsaverage, at any resolution. These share their vertex numbers."""
    return bool(re.fullmatch(r"fsaverage\d?", subject or ""))


def deep_part(points: np.ndarray) -> np.ndarray:
    """Name the one of DEEP_PARTS in which each point lies deepest, or "" outside all."""
    right = np.c_[np.abs(points[:, 0]), points[:, 1:]]
    in_balls = [
        mne.transforms.apply_trans(np.linalg.inv(part.from_unit_ball()), right)
        for part in DEEP_PARTS.values()
    ]
    radii = np.linalg.norm(in_balls, axis=2)
    return np.where(radii.min(axis=0) <= 1, np.array(list(DEEP_PARTS))[radii.argmin(axis=0)], "")


def deep_structure(points: np.ndarray) -> np.ndarray:
    """Return :func:`deep_part`, with the hemisphere of each part that has a mirror image."""
    parts = deep_part(points)
    paired = np.isin(parts, [name for name, part in DEEP_PARTS.items() if part.centre[0]])
    return np.where(paired, np.char.add(parts, np.where(points[:, 0] < 0, "-lh", "-rh")), parts)


def in_brain(points: np.ndarray, margin: float = 0.0) -> np.ndarray:
    """Mark the points within ``margin`` metres of the cortex's hull, or in a deep part."""
    from scipy.spatial import ConvexHull

    pial = np.concatenate([each[:_HULL_POINTS] for each in template_surfaces("pial")[0]])
    planes = ConvexHull(pial).equations
    heights = (points @ planes[:, :3].T + planes[:, 3]).max(axis=1)
    return (heights <= margin) | (deep_part(points) != "")


def head_to_template() -> np.ndarray:
    """Return the affine that lays a head's fiducials on the template's."""
    return head_to_mri(template_trans())["trans"]


def match_to_template(points: list[np.ndarray], triangles: list[np.ndarray]) -> np.ndarray:
    """Return the affine that gives two hemispheres the template's centre, axes and extent."""
    centre, axes = _frame(points, triangles)
    template_centre, template_axes = _frame(*template_surfaces())
    matrix = np.eye(4)
    matrix[:3, :3] = np.linalg.solve(axes, template_axes).T
    matrix[:3, 3] = template_centre - matrix[:3, :3] @ centre
    return matrix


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
