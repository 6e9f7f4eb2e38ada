"""The data of an analysis: trials of one length, or segments that no lag may cross."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import mne
import numpy as np

from ..runtime.messages import name_some, warn
from ..types import Groups, Inst, Picks
from . import reading
from .channels import channel_indices, pick_channels, pick_groups, pick_info


@dataclass(frozen=True)
class Trials:
    """Repeated trials, in the recording's units. The method may change ``data`` in place."""

    data: np.ndarray  # (trials, channels, times)
    times: np.ndarray
    info: mne.Info  # of these channels
    groups: dict[str, list[str]]  # consecutive channels; empty unless groups were asked for

    def group_data(self, group: str) -> np.ndarray:
        """Return a view of one group's channels."""
        rows = channel_indices(self.info["ch_names"], self.groups[group])
        return self.data[:, rows[0] : rows[-1] + 1]


@dataclass(frozen=True)
class Segments:
    """Unbroken stretches, in the recording's units. The method may change ``data`` in place."""

    data: list[np.ndarray]  # each (channels, times)
    starts: list[float]  # the time of each one's first sample, on the recording's own axis
    info: mne.Info  # of these channels
    epoched: bool  # equally long and possibly time-locked

    @property
    def n_samples(self) -> int:
        """The total length."""
        return sum(segment.shape[1] for segment in self.data)


def read_trials(
    epochs: mne.BaseEpochs,
    *,
    groups: Groups | None = None,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    allow_complex: bool = False,
    argument: str = "epochs",
) -> Trials:
    """Read the good channels of ``groups``, or else of ``picks``. Flat ones are left out."""
    reading.check_epochs(epochs, argument)
    members = {} if groups is None else pick_groups(epochs.info, groups)
    names = flatten(members) or pick_channels(epochs.info, picks)
    window = reading.time_window(epochs, tmin, tmax)
    data = reading.read_epochs(epochs, names, window, allow_complex=allow_complex)
    spread = np.ptp(data.real, axis=(0, 2) if data.shape[2] == 1 else 2)
    alive = live_channels(epochs.info, names, np.atleast_2d(spread).max(axis=0))
    return keep_channels(Trials(data, epochs.times[window], epochs.info, members), names, alive)


def keep_channels(trials: Trials, names: list[str], kept: list[str]) -> Trials:
    """Narrow trials whose rows are ``names`` to the channels ``kept``."""
    data = trials.data if kept == names else trials.data[:, channel_indices(names, kept)]
    groups = {}
    for group, members in trials.groups.items():
        groups[group] = [name for name in members if name in kept]
        if not groups[group]:
            raise ValueError(f"Every channel of groups[{group!r}] is flat. Leave that group out.")
    return Trials(data, trials.times, pick_info(trials.info, kept), groups)


def read_segments(
    inst: Inst,
    *,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    exclude: Collection[str] = (),
    keep_eeg_reference: bool = False,
) -> Segments:
    """Read the good channels of Raw (less its bad spans), Epochs or Evoked.

    Flat channels are left out; with ``keep_eeg_reference``, not a lone EEG channel of zeros.
    """
    reading.check_recording(inst)
    names = pick_channels(inst.info, picks, exclude=exclude)
    window = reading.time_window(inst, tmin, tmax)
    if isinstance(inst, mne.io.BaseRaw):
        spans = reading.good_spans(inst, window)
        data = reading.read_spans(inst, names, spans)
    elif isinstance(inst, mne.Evoked):
        data, spans = [reading.read_evoked(inst, names, window)], [window]
    else:
        data = list(reading.read_epochs(inst, names, window))
        spans = [window] * len(data)
    spread = np.max([np.ptp(segment, axis=1) for segment in data], axis=0)
    kept = live_channels(inst.info, names, spread, keep_eeg_reference=keep_eeg_reference)
    if kept != names:
        rows = channel_indices(names, kept)
        data = [segment[rows] for segment in data]
    times = inst.times
    starts = [float(times[span.start]) for span in spans]
    return Segments(data, starts, pick_info(inst.info, kept), isinstance(inst, mne.BaseEpochs))


def live_channels(
    info: mne.Info, names: list[str], spread: np.ndarray, *, keep_eeg_reference: bool = False
) -> list[str]:
    """Return the channels that vary, given each one's ``spread``, and warn of the others."""
    types = np.array(info.get_channel_types(channel_indices(info["ch_names"], names)))
    flat = spread == 0
    for kind in set(types) - {"misc"}:  # misc channels share no unit
        flat |= (types == kind) & (spread < 1e-13 * np.median(spread[types == kind]))
    if flat.all():
        raise ValueError("Every chosen channel is flat. Check picks, tmin and tmax, and the data.")
    if keep_eeg_reference and (flat & (types == "eeg")).sum() == 1:
        flat &= types != "eeg"
    if flat.any():
        dropped = [name for name, is_flat in zip(names, flat, strict=True) if is_flat]
        warn(f"Leaving out flat channels: {name_some(dropped)}. Mark them as bad to silence this.")
    return [name for name, is_flat in zip(names, flat, strict=True) if not is_flat]


def flatten(groups: dict[str, list[str]]) -> list[str]:
    """List the channels of all groups, in order."""
    return [name for members in groups.values() for name in members]


def pooled_covariance(segments: Iterable[np.ndarray]) -> tuple[np.ndarray, int]:
    """Return the covariance of (channels, times) arrays about their own means, and its dof."""
    total: np.ndarray | float = 0.0
    dof = 0
    for segment in segments:
        mean = segment.mean(axis=1, keepdims=True)
        for start in range(0, segment.shape[1], 16384):
            centred = segment[:, start : start + 16384] - mean
            total = total + centred @ centred.conj().T
        dof += segment.shape[1] - 1
    return np.asarray(total) / max(dof, 1), dof
