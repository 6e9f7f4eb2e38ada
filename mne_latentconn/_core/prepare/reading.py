"""Reading samples from Raw, Epochs and Evoked: projectors, time window and bad spans."""

from collections.abc import Iterator

import mne
import numpy as np

from ..runtime.checks import check_memory, check_number
from ..runtime.messages import logger
from ..types import Inst
from .channels import channel_indices, projector

_BLOCK_VALUES = 4_000_000


def check_recording(inst: Inst, argument: str = "inst") -> None:
    """Require Raw, Epochs or Evoked."""
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked):
        raise TypeError(
            f"{argument} must be mne Raw, Epochs or Evoked; got a {type(inst).__name__}. "
            "Wrap an array in mne.io.RawArray or mne.EpochsArray."
        )


def check_epochs(epochs: mne.BaseEpochs, argument: str = "epochs") -> None:
    """Require Epochs."""
    if not isinstance(epochs, mne.BaseEpochs):
        raise TypeError(
            f"{argument} must be mne Epochs, since this method compares repeated trials; got "
            f"{type(epochs).__name__}. Cut a recording with mne.Epochs or "
            "mne.make_fixed_length_epochs, or wrap an array in mne.EpochsArray."
        )


def time_window(inst: Inst, tmin: float | None, tmax: float | None) -> slice:
    """Return the samples from ``tmin`` to ``tmax``, both included."""
    times, half_step = inst.times, 0.5 / inst.info["sfreq"]
    for name, value in (("tmin", tmin), ("tmax", tmax)):
        if value is not None:
            check_number(name, value)
    start = 0 if tmin is None else int(np.searchsorted(times, tmin - half_step))
    stop = len(times) if tmax is None else int(np.searchsorted(times, tmax + half_step))
    if start >= stop:
        raise ValueError(
            f"tmin={tmin} and tmax={tmax} select no sample. Choose them, in this order, within "
            f"{times[0]:g} to {times[-1]:g} s."
        )
    return slice(start, stop)


def count_epochs(epochs: mne.BaseEpochs) -> int:
    """Count the epochs without reading any; rejection may still drop some unloaded ones."""
    return len(epochs.events)


class _Reader:
    """Picks channels from blocks of samples, applying the projectors that are still pending."""

    def __init__(self, info: mne.Info, names: list[str], allow_complex: bool) -> None:
        self.allow_complex = allow_complex
        self.rows = channel_indices(info["ch_names"], names)
        self.mixing = None
        if not all(proj["active"] for proj in info["projs"]):
            logger.info("Applying the recording's projectors to a copy of the data.")
            mixing = projector(info, info["projs"])[self.rows]
            self.rows = np.flatnonzero(mixing.any(axis=0))
            self.mixing = mixing[:, self.rows]
        self.row_names = [info["ch_names"][row] for row in self.rows]

    def finish(self, block: np.ndarray, first_epoch: int | None, times: np.ndarray) -> np.ndarray:
        """Check and project a block of (epochs, rows, times)."""
        if np.iscomplexobj(block) and not self.allow_complex:
            raise ValueError(
                "The data are complex, and this method takes real signals. Pass them as they were "
                "before apply_hilbert, or use apply_hilbert(envelope=True)."
            )
        if not np.isfinite(block).all():
            epoch, row, sample = np.argwhere(~np.isfinite(block))[0]
            where = "" if first_epoch is None else f"epoch {first_epoch + epoch}, "
            remedy = "Annotate the span as bad" if first_epoch is None else "Drop the epoch"
            raise ValueError(
                f"The data have a non-finite value ({block[epoch, row, sample]}) in {where}channel "
                f"{self.row_names[row]!r}, at {times[sample]:g} s. {remedy}, or mark the channel "
                "as bad."
            )
        return block if self.mixing is None else self.mixing @ block


def _check_size(shape: tuple[int, ...]) -> None:
    check_memory(
        8.0 * np.prod(shape, dtype=float),
        f"Reading {' x '.join(map(str, shape))} samples",
        "Reduce picks, narrow tmin and tmax, or resample the recording.",
    )


def epoch_blocks(
    epochs: mne.BaseEpochs, names: list[str], window: slice, *, allow_complex: bool = False
) -> Iterator[np.ndarray]:
    """Yield the epochs a few at a time, as (epochs, channels, times). Unloaded ones stay so."""
    reader = _Reader(epochs.info, names, allow_complex)
    total, n_read = count_epochs(epochs), 0
    step = max(1, _BLOCK_VALUES // (len(epochs.ch_names) * len(epochs.times)))
    loaded = epochs.get_data(copy=False, verbose="error") if epochs.preload and total else None
    consecutive = len(reader.rows) and (np.diff(reader.rows) == 1).all()
    rows = slice(reader.rows[0], reader.rows[-1] + 1) if consecutive else reader.rows
    for start in range(0, total, step):
        chosen = slice(start, start + step)
        if loaded is not None:
            block = loaded[chosen, rows]
            block.flags.writeable = False  # it may be a view of the user's data
        else:  # reading applies the rejection, which must change a copy only
            block = epochs[chosen].get_data(verbose="error")[:, rows]
        if len(block):
            yield reader.finish(block[..., window], n_read, epochs.times[window])
        n_read += len(block)
    if not n_read:
        raise ValueError("No epoch is left to analyse. See epochs.drop_log for the reasons.")
    if n_read < total:
        logger.info(f"The epochs' rejection criteria left out {total - n_read} of {total}.")


def read_epochs(
    epochs: mne.BaseEpochs, names: list[str], window: slice, *, allow_complex: bool = False
) -> np.ndarray:
    """Return a new array of (epochs, channels, times)."""
    shape = count_epochs(epochs), len(names), window.stop - window.start
    _check_size(shape)
    data, filled = None, 0
    for block in epoch_blocks(epochs, names, window, allow_complex=allow_complex):
        if data is None:
            data = np.empty(shape, np.result_type(block, float))
        data[filled : filled + len(block)] = block
        filled += len(block)
    return np.asarray(data)[:filled]


def read_evoked(evoked: mne.Evoked, names: list[str], window: slice) -> np.ndarray:
    """Return a new array of (channels, times)."""
    reader = _Reader(evoked.info, names, False)
    return reader.finish(evoked.data[None, reader.rows, window], None, evoked.times[window])[0]


def good_spans(raw: mne.io.BaseRaw, window: slice) -> list[slice]:
    """Cut ``window`` at every annotation that starts with "bad" or "edge", leaving those out."""
    sfreq, notes = raw.info["sfreq"], raw.annotations
    gaps = sorted(
        (round((onset - raw.first_time) * sfreq), round((onset + length - raw.first_time) * sfreq))
        for onset, length, text in zip(notes.onset, notes.duration, notes.description, strict=True)
        if text.lower().startswith(("bad", "edge"))
    )
    spans, position = [], window.start
    for start, stop in [*gaps, (window.stop, window.stop)]:
        if min(start, window.stop) > position:
            spans.append(slice(position, min(start, window.stop)))
        position = max(position, stop)
    if not spans:
        raise ValueError("All the chosen data are annotated as bad. Review raw.annotations.")
    lost = window.stop - window.start - sum(span.stop - span.start for span in spans)
    if lost or len(spans) > 1:
        logger.info(f"Leaving out {lost / sfreq:.1f} s marked as bad; {len(spans)} spans remain.")
    return spans


def read_spans(raw: mne.io.BaseRaw, names: list[str], spans: list[slice]) -> list[np.ndarray]:
    """Return a new array of (channels, times) for each span."""
    _check_size((len(names), sum(span.stop - span.start for span in spans)))
    reader = _Reader(raw.info, names, False)
    step = max(1, _BLOCK_VALUES // len(reader.rows))
    segments = []
    for span in spans:
        segment = np.empty((len(names), span.stop - span.start))
        for start in range(span.start, span.stop, step):
            stop = min(start + step, span.stop)
            block = raw.get_data(reader.rows, start, stop, verbose="error")[None]
            times = np.arange(start, stop) / raw.info["sfreq"]
            segment[:, start - span.start : stop - span.start] = reader.finish(block, None, times)[
                0
            ]
        segments.append(segment)
    return segments
