"""Electrodes in any number, for simulations that have no head model."""

import mne
import numpy as np

VOLTS = 1e-6  # the size of a simulated unit
_HEAD_RADIUS = 0.095  # metres, as MNE assumes
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))  # spreads any number of points evenly


def as_raw(signals: np.ndarray, sfreq: float) -> mne.io.RawArray:
    """Spread (channels, times) evenly over the upper half of a spherical head."""
    index = np.arange(len(signals))
    height = 1 - (index + 0.5) / len(signals)
    turn, reach = _GOLDEN_ANGLE * index, np.sqrt(1 - height**2)
    positions = _HEAD_RADIUS * np.column_stack([reach * np.sin(turn), reach * np.cos(turn), height])
    info = placed_info(positions, sfreq, "eeg")
    return mne.io.RawArray(VOLTS * signals, info, verbose="error")


def placed_info(
    positions: np.ndarray, sfreq: float, kind: str, names: list[str] | None = None
) -> mne.Info:
    """Describe electrodes at these head coordinates, by default named E1, E2 and so on."""
    names = names or [f"E{index + 1}" for index in range(len(positions))]
    placed = dict(zip(names, positions, strict=True))
    montage = mne.channels.make_dig_montage(placed, coord_frame="head")
    return mne.create_info(names, sfreq, kind).set_montage(montage, verbose="error")
