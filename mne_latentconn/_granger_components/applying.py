"""Applying fitted spatial filters to Raw, Epochs and Evoked."""

from contextlib import suppress

import mne
import numpy as np

from .._core.numerics.segments import Segments
from .._core.prepare import reading
from .._core.runtime.messages import name_some
from .._core.types import Inst


def check_channels(inst: Inst, names: list[str]) -> None:
    """Require every channel that the filters use, in good condition."""
    if absent := [name for name in names if name not in inst.ch_names or name in inst.info["bads"]]:
        raise ValueError(
            f"The filters use channels that are missing or bad here: {name_some(absent)}. "
            "Interpolate them, or fit again without them."
        )


def filtered_segments(
    inst: Inst, names: list[str], filters: np.ndarray, window: slice
) -> list[np.ndarray]:
    """Return (components, times) for each epoch, or for each stretch between bad spans."""
    if isinstance(inst, mne.BaseEpochs):
        blocks = reading.epoch_blocks(inst, names, window)
        return [epoch for block in blocks for epoch in filters @ block]
    if isinstance(inst, mne.Evoked):
        return [filters @ reading.read_evoked(inst, names, window)]
    spans = reading.good_spans(inst, window)
    return [filters @ span for span in reading.read_spans(inst, names, spans)]


def centred_components(segments: list[np.ndarray], n_lags: int) -> Segments:
    """Join components for regression on their lags, and require enough samples for it."""
    data = Segments.join(segments)
    if (count := data.count_with_past(n_lags)) <= 2 * n_lags + 1:
        raise ValueError(
            f"A strength over {n_lags} lags needs more than {2 * n_lags + 1} samples with a full "
            f"past, and the data have {count}. Give longer data, or fit with a lower max_lag."
        )
    if not np.ptp(data.samples, axis=0).all():
        raise ValueError("A component is flat in these data, so that it has no strength.")
    data = data.longer_than(n_lags)
    return Segments(data.samples - data.samples.mean(axis=0), data.lengths)


def as_recording(inst: Inst, names: list[str], filters: np.ndarray, components: list[str]) -> Inst:
    """Return the components at all times, in an object of the recording's own kind."""
    info, whole = mne.create_info(components, inst.info["sfreq"]), slice(0, len(inst.times))
    if isinstance(inst, mne.Evoked):
        (data,) = filtered_segments(inst, names, filters, whole)
        return mne.EvokedArray(data, info, inst.times[0], inst.comment, inst.nave, verbose="error")
    if isinstance(inst, mne.BaseEpochs):
        kept = inst if inst.preload else inst.copy().drop_bad(verbose="error")
        return mne.EpochsArray(
            np.array(filtered_segments(kept, names, filters, whole)),
            info,
            kept.events.copy(),
            kept.times[0],
            kept.event_id,
            metadata=kept.metadata,
            selection=kept.selection,
            drop_log=kept.drop_log,
            on_missing="ignore",
            verbose="error",
        )
    data = filtered_raw(inst, names, filters, whole)
    raw = mne.io.RawArray(data, info, inst.first_samp, verbose="error")
    raw.set_meas_date(inst.info["meas_date"])
    notes = inst.annotations
    onsets = notes.onset - (inst.first_time if notes.orig_time is None else 0)
    notes = mne.Annotations(onsets, notes.duration, notes.description, notes.orig_time)
    return raw.set_annotations(notes, emit_warning=False)


def filtered_raw(
    raw: mne.io.BaseRaw, names: list[str], filters: np.ndarray, window: slice
) -> np.ndarray:
    """Filter bad spans too, but leave NaN in those whose samples are not finite."""
    data = np.full((len(filters), len(raw.times)), np.nan)
    good = reading.good_spans(raw, window)
    for span, samples in zip(good, reading.read_spans(raw, names, good), strict=True):
        data[:, span] = filters @ samples
    edges = [
        window.start,
        *(edge for span in good for edge in (span.start, span.stop)),
        window.stop,
    ]
    for gap in map(slice, edges[::2], edges[1::2]):
        with suppress(ValueError):
            data[:, gap] = filters @ reading.read_spans(raw, names, [gap])[0]
    return data[:, window]
