"""The ``trans`` argument, and the frames and units of positions."""

from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

# Frames whose axes point right, forward and up from about the middle of the brain.
MRI_FRAMES = (
    FIFF.FIFFV_COORD_MRI,
    FIFF.FIFFV_MNE_COORD_RAS,
    FIFF.FIFFV_MNE_COORD_MNI_TAL,
    FIFF.FIFFV_MNE_COORD_FS_TAL,
)
# The range of the largest coordinate in each unit. Between the two it could be centimetres too.
_REACH = {1.0: (0.0, 0.25), 1e-3: (12.0, 250.0)}


def length_unit(points: np.ndarray) -> float | None:
    """Return the unit, in metres, of positions in a head; None if it is unclear."""
    reach = np.abs(points).max()
    return next((unit for unit, (low, high) in _REACH.items() if low <= reach < high), None)


def head_to_mri(
    trans: mne.transforms.Transform | str | Path,
) -> mne.transforms.Transform:
    """Return a transform, or the one in a file, as from head to MRI."""
    read = mne.read_trans(trans) if isinstance(trans, str | Path) else trans
    if not isinstance(read, mne.transforms.Transform):
        raise TypeError(
            "trans must be an mne.transforms.Transform, a file name or None; got "
            f"{type(trans).__name__}."
        )
    frames = (read["from"], read["to"])
    if frames == (FIFF.FIFFV_COORD_MRI, FIFF.FIFFV_COORD_HEAD):
        return mne.transforms.Transform("head", "mri", np.linalg.inv(read["trans"]))
    if frames != (FIFF.FIFFV_COORD_HEAD, FIFF.FIFFV_COORD_MRI):
        raise ValueError(
            f"trans must relate head and MRI coordinates; got {read.from_str} to "
            f"{read.to_str}. Leave it out to use the template."
        )
    return read
