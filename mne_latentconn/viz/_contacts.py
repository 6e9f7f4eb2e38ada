"""Intracranial contacts in the coordinates of an MRI."""

from pathlib import Path
from typing import TypeAlias

import mne
import numpy as np
from mne.io.constants import FIFF

from .._core.runtime.bundled import template_trans
from .._core.runtime.transforms import MRI_FRAMES, head_to_mri, length_unit
from . import _layout

_MARGIN = 0.01  # m around the cortex, for grids and for brains larger than the one shown
Trans: TypeAlias = "mne.transforms.Transform | str | Path | None"


def why_unplaceable(info: mne.Info, trans: Trans = None) -> str | None:
    """Say what keeps these placed contacts off a brain, if anything does."""
    points = _layout.sensor_points(info)
    if length_unit(points) is None:
        return (
            f"The contacts' coordinates reach {np.abs(points).max():.3g}, so their unit is "
            "unclear. Give set_montage positions in metres, or use plot_sensors()."
        )
    if trans is None and info["chs"][0]["coord_frame"] not in (FIFF.FIFFV_COORD_HEAD, *MRI_FRAMES):
        return (
            "The contacts are in voxels or in an unknown coordinate frame. Pass trans, or give "
            'set_montage a montage with coord_frame="mni_tal" or with fiducials.'
        )
    return None


def contacts_in_mri(info: mne.Info, trans: Trans, subject: str | None) -> np.ndarray:
    """Return the contacts in metres, in the MRI of ``subject`` or else of the template."""
    if reason := why_unplaceable(info, trans):
        raise ValueError(reason)
    points = _layout.sensor_points(info)
    points, frame = points * length_unit(points), info["chs"][0]["coord_frame"]
    is_standard = trans is None or (isinstance(trans, str) and trans == "fsaverage")
    if subject is not None and trans is None:
        is_template = frame in MRI_FRAMES and subject.startswith("fsaverage")
        if not (is_template or frame == FIFF.FIFFV_COORD_MRI):
            raise ValueError(
                f"subject={subject!r} needs trans, which places the contacts in that MRI."
            )
    if is_standard and frame in MRI_FRAMES:  # MNI's coordinates are those of the template's MRI
        return points
    moved = head_to_mri(template_trans() if is_standard or trans is None else trans)
    return mne.transforms.apply_trans(moved, points)


def lie_outside(contacts: np.ndarray, cortex: np.ndarray) -> bool:
    """Tell whether most contacts are well outside the hull of the cortex."""
    from scipy.spatial import ConvexHull

    planes = ConvexHull(cortex).equations
    heights = (contacts @ planes[:, :3].T + planes[:, 3]).max(axis=1)
    return bool(np.median(heights) > _MARGIN)
