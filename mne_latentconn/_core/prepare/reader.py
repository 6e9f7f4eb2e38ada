"""The one way in which samples leave Raw, Epochs and Evoked.

Channels are picked, then put on one clock, and only then mixed by pending projectors: no shift
can align channels that were mixed.
"""

from collections.abc import Iterator
from itertools import chain
from typing import Self

import mne
import numpy as np

from ..delays.align import Delays, check_channel_delays, settle_delays
from ..delays.correction import Correction
from ..records.timing import ChannelTiming
from ..runtime.checks import check_memory, is_auto
from ..runtime.messages import logger, name_some, warn
from ..runtime.rehearsal import about_to_begin
from ..types import Groups, Inst, Picks
from .account import Account
from .channels import channel_indices, flatten, pick_channels, pick_groups, pick_info, projector
from .drift import without_drift
from .geometry import holds_sources
from .reading import check_recording, good_spans, time_window

_BLOCK_VALUES = 4_000_000  # 32 MB at a time, however long the recording
_TIMING_VALUES = 20_000_000  # read to estimate delays: over a minute even of MEG at 1 kHz
# Read beyond a block of Raw: the shifting filter's reach in samples, and the longest delay.
_MARGIN, _MARGIN_SECONDS = 100, 0.1
_NO_EPOCH = "No epoch is left to analyse. See epochs.drop_log for the reasons."
_Piece = tuple[np.ndarray, slice]  # (epochs, rows, times), and the times that are wanted of it


class Reader:
    """The good channels of ``groups``, or else of ``picks``. Unloaded data stay so."""

    def __init__(
        self,
        inst: Inst,
        *,
        picks: Picks = None,
        groups: Groups | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        channel_delays: Delays = None,
        project: bool = True,
    ) -> None:
        check_recording(inst)
        self.inst, self.info = inst, inst.info
        self.groups = {} if groups is None else pick_groups(inst.info, groups)
        self.names = flatten(self.groups) or pick_channels(inst.info, picks)
        self.window = time_window(inst, tmin, tmax)
        self.is_raw = isinstance(inst, mne.io.BaseRaw)
        self.spans = good_spans(inst, self.window) if self.is_raw else []
        self.chosen = np.arange(len(inst.events) if isinstance(inst, mne.BaseEpochs) else 1)
        self.detrend = False  # whether each epoch loses its offset and drift
        self.account = Account()
        self.timing: ChannelTiming | None = None  # these two are set by the first read
        self.correction: Correction | None = None
        self._picked = channel_indices(inst.ch_names, self.names)
        self._delays = check_channel_delays(channel_delays, inst.ch_names, self.names)
        if is_auto(self._delays) and holds_sources(inst.info, self._picked):
            self._delays = None  # they were the sensors' matter
        self._mixing = None
        self._rows = np.sort(self._picked)
        if project and not all(proj["active"] for proj in inst.info["projs"]):
            logger.info("Applying the recording's projectors to a copy of the data.")
            mixing = projector(inst.info, inst.info["projs"])[self._picked]
            self._rows = np.flatnonzero(mixing.any(axis=0))
            self._mixing = mixing[:, self._rows]
        self.row_names = [inst.ch_names[row] for row in self._rows]  # before any projector
        self._spread = np.zeros(len(self.names))

    @classmethod
    def of_groups(cls, inst: Inst, groups: Groups, channel_delays: Delays) -> Self:
        """Open whole epochs for a method that cannot do without groups."""
        return cls(inst, groups=pick_groups(inst.info, groups), channel_delays=channel_delays)

    @property
    def n_epochs(self) -> int:
        """The most epochs that will be read."""
        return len(self.chosen)

    @property
    def codes(self) -> np.ndarray:
        """The condition of each chosen epoch."""
        return np.asarray(self.inst.events[self.chosen, 2])

    def choose(self, epochs: np.ndarray) -> None:
        """Read only these of the chosen epochs from now on."""
        self.chosen = self.chosen[epochs]

    def settle_rejection(self) -> None:
        """Apply a pending rejection to a copy of unloaded Epochs, so that events and data agree."""
        about_to_begin("reading")
        if not self.inst.preload and self.n_epochs:
            before, self.inst = self.n_epochs, self.inst.copy().drop_bad(verbose="error")
            self.chosen = np.arange(len(self.inst.events))
            if self.n_epochs < before:
                logger.info(f"Rejection left out {before - self.n_epochs} of {before} epochs.")
        if not self.n_epochs:
            raise ValueError(_NO_EPOCH)

    def peek(self, epochs: np.ndarray) -> np.ndarray:
        """Return a few whole epochs as they are stored."""
        if self.inst.preload:
            return np.asarray(
                self.inst.get_data(copy=False, verbose="error")[epochs][:, self._rows]
            )
        return np.asarray(self.inst[epochs].get_data(verbose="error")[:, self._rows])

    def survey(self) -> Iterator[_Piece]:
        """Yield the picked channels in their surroundings, before any correction."""
        for span in self.spans or [self.window]:
            for block, wanted in self._pieces(span, not self.is_raw):
                yield self._mix(block), wanted

    def check_size(self, decim: int = 1) -> None:
        """Refuse to hold one sample in ``decim`` of all that is chosen, if memory would not."""
        n_times = sum(
            len(range(span.start, span.stop, decim)) for span in self.spans or [self.window]
        )
        check_memory(
            8.0 * self.n_epochs * len(self.names) * n_times,
            f"Reading {self.n_epochs} x {len(self.names)} x {n_times} samples",
            "Reduce picks, narrow tmin and tmax, or resample the recording.",
        )

    def blocks(self, *, allow_complex: bool = False) -> Iterator[np.ndarray]:
        """Yield (epochs, channels, times): a few epochs at a time, or each good span of Raw."""
        if self._delays is not None and self.timing is None:
            self._find_delays(allow_complex)
        if self.is_raw:
            yield from map(self.read_span, self.spans)
            return
        n_read = 0
        for piece in self._pieces(self.window, allow_complex):
            n_read += len(piece[0])
            yield self._finish(piece)
        if n_read < self.n_epochs:
            logger.info(f"Rejection left out {self.n_epochs - n_read} of {self.n_epochs} epochs.")

    def read_span(self, span: slice) -> np.ndarray:
        """Return a new array of one stretch of Raw, as (1, channels, times)."""
        return np.concatenate([self._finish(piece) for piece in self._pieces(span, False)], axis=2)

    def read_alongside(self, names: list[str]) -> list[np.ndarray]:
        """Return channels of any type as they are stored, for each chosen span or epoch."""
        rows = channel_indices(self.inst.ch_names, names)
        if self.is_raw:
            return [self.inst.get_data(rows, x.start, x.stop, verbose="error") for x in self.spans]
        if isinstance(self.inst, mne.Evoked):
            return [self.inst.data[rows, self.window]]
        return list(self.inst.get_data(rows, item=self.chosen, verbose="error")[..., self.window])

    def use_correction(self, correction: Correction) -> None:
        """Apply a correction of ``row_names`` to all that is read from now on."""
        self.correction, self.info = correction, self.info.copy()
        self.info["projs"].extend(correction.projs)
        if self._mixing is not None:
            self._mixing = projector(self.info, self.info["projs"])[self._picked][:, self._rows]

    def live(self, *, keep_eeg_reference: bool = False) -> list[str]:
        """After reading, name the channels that vary. A lone EEG channel of zeros can be kept."""
        types, spread = np.array(self.info.get_channel_types(self._picked)), self._spread
        flat = spread == 0
        for kind in set(types) - {"misc"}:  # misc channels share no unit
            flat |= (types == kind) & (spread < 1e-13 * np.median(spread[types == kind]))
        if flat.all():
            raise ValueError(
                "Every chosen channel is flat. Check picks, tmin and tmax, and the data."
            )
        if keep_eeg_reference and (flat & (types == "eeg")).sum() == 1:
            flat &= types != "eeg"
        names = np.array(self.names, object)
        if dropped := name_some(list(names[flat])):
            warn(f"Leaving out flat channels: {dropped}. Mark them as bad to silence this.")
        return list(names[~flat])

    def _find_delays(self, allow_complex: bool) -> None:
        sample: list[np.ndarray] = []
        pieces = (self._pieces(span, allow_complex) for span in self.spans or [self.window])
        for block, _ in chain.from_iterable(pieces):
            sample += list(block)
            if sum(each.size for each in sample) >= _TIMING_VALUES:
                break
        info = pick_info(self.info, self.row_names)
        self.timing, correction = settle_delays(sample, info, self._delays)
        if self.timing.corrected:
            self.use_correction(correction)

    def _mix(self, block: np.ndarray) -> np.ndarray:
        if self._mixing is not None:
            return np.asarray(self._mixing @ block)
        if (self._rows != self._picked).any():
            return block[:, np.searchsorted(self._rows, self._picked)]
        return block

    def _finish(self, piece: _Piece) -> np.ndarray:
        block, wanted = piece
        if self.detrend:
            block = without_drift(block, self.info["sfreq"])
        block = self._mix((self.correction.apply(block) if self.correction else block)[..., wanted])
        axes = (0, 2) if block.shape[2] == 1 else 2
        spread = np.abs(block).max(axis=2) if np.iscomplexobj(block) else np.ptp(block, axis=axes)
        self._spread = np.maximum(self._spread, np.atleast_2d(spread).max(axis=0))
        return block

    def _pieces(self, span: slice, allow_complex: bool) -> Iterator[_Piece]:
        """Yield checked samples, with their surroundings where those are finite."""
        about_to_begin("reading")
        n_read = 0
        for block, first, wanted in self._unchecked(span):
            if np.iscomplexobj(block) and not allow_complex:
                raise ValueError(
                    "The data are complex, and this method takes real signals. Pass them as they "
                    "were before apply_hilbert, or use apply_hilbert(envelope=True)."
                )
            if not np.isfinite(block).all():
                block, first, wanted = block[..., wanted], first + wanted.start, slice(None)
                for epoch, row, sample in np.argwhere(~np.isfinite(block))[:1]:
                    epoched = isinstance(self.inst, mne.BaseEpochs)
                    place = f"epoch {self.chosen[n_read + epoch]}, " if epoched else ""
                    raise ValueError(
                        f"The data have a non-finite value ({block[epoch, row, sample]}) in "
                        f"{place}channel {self.row_names[row]!r}, "
                        f"at {self.inst.times[first + sample]:g} s. "
                        f"{'Drop the epoch' if epoched else 'Annotate the span as bad'}, or mark "
                        "the channel as bad."
                    )
            if len(block):
                n_read += len(block)
                yield block, wanted
        if not n_read:
            raise ValueError(_NO_EPOCH)

    def _unchecked(self, span: slice) -> Iterator[tuple[np.ndarray, int, slice]]:
        """Yield blocks, each with the index of its first sample and the samples that are wanted."""
        inst, rows = self.inst, self._rows
        if self.is_raw:
            step = max(1, _BLOCK_VALUES // len(rows))
            margin = _MARGIN + round(_MARGIN_SECONDS * self.info["sfreq"])
            for start in range(span.start, span.stop, step):
                first, stop = max(start - margin, span.start), min(start + step + margin, span.stop)
                block = inst.get_data(rows, first, stop, verbose="error")[None]
                yield block, first, slice(start - first, start - first + step)
        elif isinstance(inst, mne.Evoked):
            yield inst.data[None, rows], 0, span
        else:
            step = max(1, _BLOCK_VALUES // (len(inst.ch_names) * len(inst.times)))
            is_loaded = inst.preload and self.n_epochs
            loaded = inst.get_data(copy=False, verbose="error") if is_loaded else None
            for start in range(0, self.n_epochs, step):
                some = self.chosen[start : start + step]
                if loaded is not None:
                    block = loaded[_as_view(some)][:, _as_view(rows)]
                    block.flags.writeable = False  # it may be a view of the user's data
                else:  # reading applies the rejection, which must change a copy only
                    block = inst[some].get_data(verbose="error")[:, _as_view(rows)]
                yield block, 0, span


def _as_view(indices: np.ndarray) -> slice | np.ndarray:
    """Turn ascending indices into a slice where they are consecutive, which spares a copy."""
    return slice(indices[0], indices[-1] + 1) if np.ptp(indices) < len(indices) else indices
