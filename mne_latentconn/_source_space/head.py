"""The head model behind a prepared recording: where its sources and its sensors lie."""

from dataclasses import dataclass

import mne
import numpy as np

from .._core.prepare.whitening import type_scale
from .leads import find_leads
from .parcels import Parcels

# The leading dimensions of the gain. In a dense MEG array, the rest hold only sensor noise.
SEARCHED = slice(-96, None)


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
    return Head(gain, forward["source_rr"], patches, patterns, scale, ch_types, positions)
