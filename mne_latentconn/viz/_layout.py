"""Where sensors lie: in space, and flattened."""

from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes

from .._core.records.nodes import SCALP
from .._core.runtime.messages import name_some


def unplaced_channels(info: mne.Info) -> list[str]:
    """Return the channels that have no position."""
    points = np.array([channel["loc"][:3] for channel in info["chs"]])
    missing = ~np.isfinite(points).all(axis=1)
    at_origin = ~points.any(axis=1)
    if at_origin.sum() > 1 or set(info.get_channel_types()) <= SCALP:  # else a corner of a grid
        missing |= at_origin
    return [name for name, lacks in zip(info["ch_names"], missing, strict=True) if lacks]


def sensor_points(info: mne.Info) -> np.ndarray:
    """Return each channel's position: in head coordinates, or for MEG alone in the device's."""
    if missing := unplaced_channels(info):
        raise ValueError(
            f"These channels have no position: {name_some(missing)}. Call set_montage on the "
            "recording before the analysis, or use plot_circle() or plot()."
        )
    points = np.array([channel["loc"][:3] for channel in info["chs"]])
    is_meg = np.isin(info.get_channel_types(), ["mag", "grad"])
    if is_meg.any() and not is_meg.all() and info["dev_head_t"] is not None:
        points[is_meg] = mne.transforms.apply_trans(info["dev_head_t"], points[is_meg])
    return points


def is_scalp(info: mne.Info) -> bool:
    """Tell whether all the sensors are outside the head."""
    return set(info.get_channel_types()) <= SCALP


def flat_points(info: mne.Info) -> np.ndarray:
    """Flatten to about the unit disc: a head from above, or contacts in their plane."""
    points = sensor_points(info)
    if is_scalp(info):
        tilt = np.arctan2(np.hypot(points[:, 0], points[:, 1]), points[:, 2]) / (np.pi / 2)
        turn = np.arctan2(points[:, 1], points[:, 0])
        flat = tilt[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])
    else:
        centred = points - points.mean(axis=0)
        # Dropping the thinnest axis keeps a grid upright, where principal axes would turn it.
        flat = np.delete(centred, centred.std(axis=0).argmin(), axis=1)
        flat = flat / (np.abs(flat).max() or 1.0)
    return _fan_out(flat)


def _fan_out(flat: np.ndarray) -> np.ndarray:
    """Part sensors that share a place, such as a magnetometer and its gradiometers."""
    _, place, counts = np.unique(flat.round(3), axis=0, return_inverse=True, return_counts=True)
    for shared in np.flatnonzero(counts > 1):
        turns = 2 * np.pi * np.arange(counts[shared]) / counts[shared]
        flat[place.ravel() == shared] += 0.035 * np.column_stack([np.cos(turns), np.sin(turns)])
    return flat


def member_rows(info: mne.Info, members: list[list[str]]) -> list[list[int]]:
    """Return each node's channels as indices."""
    position = {name: row for row, name in enumerate(info["ch_names"])}
    return [[position[name] for name in names] for names in members]


def draw_head(axes: Axes) -> None:
    """Draw a head of unit radius from above, with the nose at the top."""
    turns = np.linspace(0, 2 * np.pi, 101)
    style: dict[str, Any] = {"color": "0.35", "linewidth": 1, "zorder": 1}
    axes.plot(np.cos(turns), np.sin(turns), **style)
    axes.plot([-0.12, 0, 0.12], [0.99, 1.12, 0.99], **style)
    half = turns[:51]
    for side in (-1, 1):
        axes.plot(side * (0.99 + 0.07 * np.sin(half)), 0.16 * np.cos(half), **style)
