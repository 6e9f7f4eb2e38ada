"""Where sensors lie: in space, and flattened."""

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
        flat = from_above(points)
    else:
        centred = points - points.mean(axis=0)
        # Dropping the thinnest axis keeps a grid upright, where principal axes would turn it.
        flat = np.delete(centred, centred.std(axis=0).argmin(), axis=1)
        flat = flat / (np.abs(flat).max() or 1.0)
    return _fan_out(flat)


def from_above(points: np.ndarray) -> np.ndarray:
    """Flatten points around a head, keeping their angles from its top; the equator goes to 1."""
    tilt = np.arctan2(np.hypot(points[:, 0], points[:, 1]), points[:, 2]) / (np.pi / 2)
    turn = np.arctan2(points[:, 1], points[:, 0])
    return tilt[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])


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


def draw_head(axes: Axes, centre: tuple[float, float] = (0, 0), colour: str = "0.35") -> None:
    """Draw a head of unit radius from above, with the nose at the top."""
    turns = np.linspace(0, 2 * np.pi, 101)
    half = turns[:51]
    strokes = [(np.cos(turns), np.sin(turns)), ([-0.12, 0, 0.12], [0.99, 1.12, 0.99])]
    strokes += [(side * (0.99 + 0.07 * np.sin(half)), 0.16 * np.cos(half)) for side in (-1, 1)]
    x, y = np.hstack([np.c_[np.array(stroke), [np.nan, np.nan]] for stroke in strokes])
    axes.plot(x + centre[0], y + centre[1], color=colour, linewidth=1, zorder=1)
