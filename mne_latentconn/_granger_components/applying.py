"""Applying fitted spatial filters to Raw, Epochs and Evoked."""

from contextlib import nullcontext, suppress
from dataclasses import replace
from itertools import pairwise, starmap

import mne
import numpy as np

from .._core.delays.correction import Correction
from .._core.numerics.segments import Segments
from .._core.prepare.reader import Reader
from .._core.prepare.signals import epochs_like
from .._core.runtime.messages import name_some
from .._core.types import Inst


def check_channels(inst: Inst, names: list[str]) -> None:
    """Require every channel that the filters use, in good condition."""
    if absent := [name for name in names if name not in inst.ch_names or name in inst.info["bads"]]:
        raise ValueError(
            f"The filters use channels that are missing or bad here: {name_some(absent)}. "
            "Interpolate them, or fit again without them."
        )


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


def repeat_correction(reader: Reader, names: list[str], fitted: Correction) -> None:
    """Correct new data as those of the fit were, whose rows are here called ``names``."""
    same = np.equal.outer(np.array(reader.row_names, object), np.array(names, object)) * 1.0
    mixing = np.eye(len(names))
    for rows, matrix in fitted.filters:
        mixing[np.ix_(rows, rows)] = matrix
    mixing = same @ mixing @ same.T + np.diag(1 - same.sum(axis=1))
    filters = [(np.arange(len(same)), mixing)]
    reader.use_correction(replace(fitted, samples=same @ fitted.samples, filters=filters))


def filtered_segments(reader: Reader, filters: np.ndarray) -> list[np.ndarray]:
    """Return (components, times) for each epoch, or for each stretch between bad spans."""
    return [segment for block in reader.blocks() for segment in filters @ block]


def as_recording(reader: Reader, filters: np.ndarray, components: list[str]) -> Inst:
    """Return the components in an object of the recording's own kind."""
    inst, info = reader.inst, mne.create_info(components, reader.info["sfreq"])
    if isinstance(inst, mne.Evoked):
        (data,) = filtered_segments(reader, filters)
        return mne.EvokedArray(data, info, inst.times[0], inst.comment, inst.nave, verbose="error")
    if isinstance(inst, mne.BaseEpochs):
        kept = inst if inst.preload else inst.copy().drop_bad(verbose="error")
        return epochs_like(kept, np.array(filtered_segments(reader, filters)), info, reader.window)
    raw = mne.io.RawArray(filtered_raw(reader, filters), info, inst.first_samp, verbose="error")
    raw.set_meas_date(inst.info["meas_date"])
    notes = inst.annotations
    onsets = notes.onset - (inst.first_time if notes.orig_time is None else 0)
    notes = mne.Annotations(onsets, notes.duration, notes.description, notes.orig_time)
    return raw.set_annotations(notes, emit_warning=False)


def filtered_raw(reader: Reader, filters: np.ndarray) -> np.ndarray:
    """Filter bad spans too, but leave NaN in those whose samples are not finite."""
    data, spans = np.full((len(filters), reader.inst.n_times), np.nan), reader.spans
    edges = {edge for span in [reader.window, *spans] for edge in (span.start, span.stop)}
    for span in starmap(slice, pairwise(sorted(edges))):
        with nullcontext() if span in spans else suppress(ValueError):
            data[:, span] = filters @ reader.read_span(span)[0]
    return data[:, reader.window]
