"""The head model behind a prepared recording: where its sources and its sensors lie."""

from dataclasses import dataclass

import mne
import numpy as np
from scipy.spatial import KDTree

from .._core.prepare.whitening import type_scale
from .anatomy import to_mri
from .leads import find_leads
from .numerics.dipoles import explained_power
from .parcels import Parcels

# The leading dimensions of the gain. In a dense MEG array, the rest hold only sensor noise.
SEARCHED = slice(-96, None)
_PATCH_MARGIN = 0.015  # m: a source this near a border may be given to either side


@dataclass(frozen=True)
class Head:
    """Sources and sensors. The whitened dimensions are sorted by rising power of the gain."""

    gain: np.ndarray  # (rank, sources), whitened
    source_positions: np.ndarray  # (sources, 3), in metres
    source_patches: np.ndarray  # (sources,); -1 outside the patches
    patterns: np.ndarray  # (channels, rank), from whitened dimensions to scaled channels
    scale: np.ndarray  # (channels,), from those to the recording's units
    ch_types: list[str]
    ch_positions: np.ndarray  # (channels, 3), in the head frame
    to_mri: np.ndarray  # (4, 4), from the frame of the sources to that of the nodes

    def place(self, maps: np.ndarray, patches: np.ndarray, known: np.ndarray | None) -> np.ndarray:
        """Return the MRI coordinates of (rank, variables) maps: as ``known``, or by a dipole scan.

        The scan stays near each map's patch, and is NaN for one that has none.
        """
        if known is None:
            known = np.full((len(patches), 3), np.nan)
            fits = explained_power(maps.T, self.gain, self.source_positions)
            for index in np.flatnonzero(
                np.isin(patches, self.source_patches[self.source_patches >= 0])
            ):
                inside = KDTree(self.source_positions[self.source_patches == patches[index]])
                near = inside.query(self.source_positions)[0] < _PATCH_MARGIN
                known[index] = self.source_positions[np.argmax(fits[index] * near)]
        return mne.transforms.apply_trans(self.to_mri, known)


def describe_head(
    info: mne.Info, forward: mne.Forward, parcels: Parcels, whitener: np.ndarray, gain: np.ndarray
) -> Head:
    """Collect the geometry for the channels of ``info``, which ``whitener`` takes."""
    patches = np.full(gain.shape[1], -1)
    for patch, columns in enumerate(parcels.columns):
        patches[columns] = patch
    leads, ch_types = find_leads(info, forward), info.get_channel_types()
    located = {channel["ch_name"]: channel["loc"][:3] for channel in forward["info"]["chs"]}
    rows = forward["sol"]["row_names"]
    positions = np.array([located[rows[leads[name].row]] for name in info["ch_names"]], float)
    is_meg = np.array(ch_types) != "eeg"
    if is_meg.any() and (transform := forward["info"]["dev_head_t"]) is not None:
        positions[is_meg] = mne.transforms.apply_trans(transform, positions[is_meg])
    scale = 1 / type_scale(np.sum(whitener**2, axis=0), info)
    patterns = np.linalg.pinv(whitener * scale)
    sources = forward["source_rr"]
    return Head(gain, sources, patches, patterns, scale, ch_types, positions, to_mri(forward))
