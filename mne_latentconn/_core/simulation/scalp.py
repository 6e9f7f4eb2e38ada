"""A cap of any number of EEG electrodes, for simulations that have no head model."""

import mne
import numpy as np

VOLTS = 1e-6  # the size of a simulated unit
_HEAD_RADIUS = 0.095
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def as_raw(signals: np.ndarray, sfreq: float) -> mne.io.RawArray:
    """Spread (channels, times) evenly over the upper half of a spherical head."""
    index = np.arange(len(signals))
    height = 1 - (index + 0.5) / len(signals)
    turn, reach = _GOLDEN_ANGLE * index, np.sqrt(1 - height**2)
    positions = _HEAD_RADIUS * np.column_stack([reach * np.sin(turn), reach * np.cos(turn), height])
    placed = {f"E{number + 1}": position for number, position in enumerate(positions)}
    info = mne.create_info(list(placed), sfreq, "eeg")
    info.set_montage(mne.channels.make_dig_montage(placed, coord_frame="head"), verbose="error")
    return mne.io.RawArray(VOLTS * signals, info, verbose="error")
