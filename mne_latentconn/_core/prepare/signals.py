"""The data of an analysis: trials of one length, or segments that no lag may cross."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import mne
import numpy as np

from ..delays.correction import Correction
from ..records.timing import ChannelTiming
from ..runtime.messages import name_some
from ..types import Inst
from .account import Account
from .channels import channel_indices, pick_info
from .evoked import level_conditions
from .reader import Reader


@dataclass(frozen=True)
class Trials:
    """Repeated trials, in the recording's units. The method may change ``data`` in place."""

    data: np.ndarray  # (trials, channels, times)
    times: np.ndarray
    info: mne.Info  # of these channels
    groups: dict[str, list[str]]  # consecutive channels; empty unless groups were asked for
    timing: ChannelTiming | None
    account: Account

    def levelled(self, codes: np.ndarray) -> "Trials":
        """Remove what the evoked responses of these conditions differ by."""
        return replace(self, data=level_conditions(self.data, codes, self.account))

    def group_data(self, group: str) -> np.ndarray:
        """Return a view of one group's channels."""
        rows = channel_indices(self.info["ch_names"], self.groups[group])
        return self.data[:, rows[0] : rows[-1] + 1]

    def check_differ(self, argument: str = "epochs") -> None:
        """Refuse channels that hold an evoked response and nothing else."""
        first, varies = self.data[0], np.zeros(self.data.shape[1], bool)
        for trial in self.data[1:]:
            varies |= _size(trial - first) > 1e-12 * _size(trial)
            if varies.all():
                return
        same = [self.info["ch_names"][row] for row in np.flatnonzero(~varies)]
        raise ValueError(
            f"In {argument}, every trial is the same in {name_some(same)}, so nothing varies that "
            "could be coupled. Leave those channels out, or pass single trials."
        )

    def keep(self, kept: list[str]) -> "Trials":
        """Narrow the trials to these channels."""
        names = self.info["ch_names"]
        if kept == names:
            return self
        groups = {key: [name for name in own if name in kept] for key, own in self.groups.items()}
        for group in (key for key, members in groups.items() if not members):
            raise ValueError(f"Every channel of groups[{group!r}] is flat. Leave that group out.")
        data = self.data[:, channel_indices(names, kept)]
        return replace(self, data=data, info=pick_info(self.info, kept), groups=groups)


@dataclass(frozen=True)
class Segments:
    """Unbroken stretches, in the recording's units. The method may change ``data`` in place."""

    data: list[np.ndarray]  # each (channels, times)
    starts: list[float]  # the time of each one's first sample, on the recording's own axis
    info: mne.Info  # of these channels
    epoched: bool  # equally long and possibly time-locked
    timing: ChannelTiming | None = None
    correction: Correction | None = None  # of the channels in `timing`
    account: Account = field(default_factory=Account)
    sample_share: float = 1.0  # of the samples that stay independent without the evoked response
    alongside: list[np.ndarray] = field(default_factory=list)  # other channels, cut like `data`

    @property
    def n_samples(self) -> int:
        """The total length."""
        return sum(segment.shape[1] for segment in self.data)


def _size(trial: np.ndarray) -> np.ndarray:
    """Measure each channel: a real signal by its range, and wavelet values by their magnitude."""
    return np.abs(trial).max(axis=(1, 2)) if np.iscomplexobj(trial) else np.ptp(trial, axis=1)


def read_trials(reader: Reader, decim: int = 1, *, keep_eeg_reference: bool = False) -> Trials:
    """Read one sample in ``decim`` of Epochs, or of Evoked as one trial."""
    times = reader.inst.times[reader.window][::decim]
    reader.check_size(decim)
    data, filled = np.empty((reader.n_epochs, len(reader.names), len(times))), 0
    for block in reader.blocks():
        data[filled : filled + len(block)] = block[..., ::decim]
        filled += len(block)
    return live_trials(reader, data[:filled], times, keep_eeg_reference)


def live_trials(
    reader: Reader, data: np.ndarray, times: np.ndarray, keep_eeg_reference: bool = False
) -> Trials:
    """Describe what was made of all the reader's channels, and leave out the flat ones."""
    info = pick_info(reader.info, reader.names)
    trials = Trials(data, times, info, reader.groups, reader.timing, reader.account)
    return trials.keep(reader.live(keep_eeg_reference=keep_eeg_reference))


def read_segments(inst: Inst, *, keep_eeg_reference: bool = False, **selection: Any) -> Segments:
    """Read Raw (less its bad spans), Epochs or Evoked, with the options of :class:`Reader`."""
    return segments_of(Reader(inst, **selection), keep_eeg_reference)


def segments_of(reader: Reader, keep_eeg_reference: bool) -> Segments:
    """Read the spans or the epochs that a reader has chosen."""
    if reader.is_raw:
        reader.check_size()
        data = [block[0] for block in reader.blocks()]
        if (kept := reader.live(keep_eeg_reference=keep_eeg_reference)) != reader.names:
            data = [segment[channel_indices(reader.names, kept)] for segment in data]
        starts = reader.inst.times[[span.start for span in reader.spans]].tolist()
        info = pick_info(reader.info, kept)
    else:
        read = read_trials(reader, keep_eeg_reference=keep_eeg_reference)
        data, starts, info = list(read.data), [float(read.times[0])] * len(read.data), read.info
    epoched = isinstance(reader.inst, mne.BaseEpochs)
    return Segments(data, starts, info, epoched, reader.timing, reader.correction, reader.account)


def epochs_like(
    model: mne.BaseEpochs, data: np.ndarray, info: mne.Info, window: slice
) -> mne.EpochsArray:
    """Wrap new signals of the same trials, with their events and metadata."""
    kept = {
        name: getattr(model, name) for name in ("event_id", "metadata", "selection", "drop_log")
    }
    events, tmin = model.events.copy(), model.times[window.start]
    return mne.EpochsArray(data, info, events, tmin, **kept, on_missing="ignore", verbose="error")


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
