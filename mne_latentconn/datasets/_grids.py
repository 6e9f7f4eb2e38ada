"""Grids of sources in the template's brain."""

from collections.abc import Callable

import mne
import numpy as np

from .._core.runtime.template_space import deep_part, deep_structure, in_brain

_BRAIN_STEP = 10  # mm
_DEEP_STEP = 7  # mm, which gives a hippocampus some thirty sources
_EXTENT = 120  # mm from the origin, beyond any part of the brain


def brain_grid(subject: str, allowed: Callable[[np.ndarray], np.ndarray]) -> mne.SourceSpaces:
    """Fill the whole brain, where a function of the points allows it."""
    points = _lattice(_BRAIN_STEP)
    return _as_space(subject, points[allowed(points)])


def deep_grids(subject: str, allowed: Callable[[np.ndarray], np.ndarray]) -> mne.SourceSpaces:
    """Fill what lies below the cortex, with a source space for each structure."""
    points = _lattice(_DEEP_STEP)
    points = points[deep_part(points) != ""]
    points, spaces = points[allowed(points)], []
    names = deep_structure(points)
    for name in np.unique(names):
        spaces += _as_space(subject, points[names == name])
    return mne.SourceSpaces(spaces)


def _lattice(step: int) -> np.ndarray:
    """Return the points in the brain, in metres. None is on the midline, between hemispheres."""
    half = np.arange(step / 2, _EXTENT, step) / 1000
    axis = np.r_[-half[::-1], half]
    points = np.stack(np.meshgrid(axis, axis, axis, indexing="ij"), axis=-1).reshape(-1, 3)
    return points[in_brain(points)]


def _as_space(subject: str, points: np.ndarray) -> mne.SourceSpaces:
    upwards = np.tile([0.0, 0.0, 1.0], (len(points), 1))  # MNE needs normals; these say nothing
    src = mne.setup_volume_source_space(pos={"rr": points, "nn": upwards})
    src[0]["subject_his_id"] = subject
    return src
