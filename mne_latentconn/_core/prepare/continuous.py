"""Stretches for the methods that estimate over time: without faults, repeats, evoked or drift."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np

from ..runtime.checks import check_flag, check_option
from ..runtime.messages import name_some
from ..types import Inst
from .drift import KNOT_SECONDS, drifts, least_drift, measure_drift, without_drift
from .evoked import is_removed, subtract_evoked
from .faults import runs
from .reader import Reader
from .screening import screen_raw, screen_stretches
from .signals import Segments, segments_of


def prepare_segments(
    inst: Inst,
    *,
    clean: bool = True,
    remove_evoked: bool | str = "auto",
    independent: bool = False,
    keep_eeg_reference: bool = False,
    alongside: list[str] | None = None,
    **selection: Any,
) -> Segments:
    """Read and prepare Raw, Epochs or Evoked, with the options of :class:`Reader`.

    A method whose test cannot allow for ``sample_share`` asks for ``independent`` epochs.
    Channels ``alongside`` are cut alike and lose their evoked response, but are not screened.
    """
    reader = Reader(inst, **selection)
    return prepare_from(reader, clean, remove_evoked, independent, keep_eeg_reference, alongside)


def prepare_from(
    reader: Reader,
    clean: bool,
    remove_evoked: bool | str,
    independent: bool,
    keep_eeg_reference: bool = False,
    alongside: list[str] | None = None,
) -> Segments:
    """Prepare what a reader has been opened on."""
    check_flag("clean", clean)
    check_option("remove_evoked", remove_evoked, ("auto", True, False))
    reader.check_size()
    sound = np.ones((1, 1), bool)
    if reader.is_raw:
        screen_raw(reader, clean)
    elif isinstance(reader.inst, mne.BaseEpochs):
        sound = screen_stretches(reader, clean)
    read, whole = segments_of(reader, keep_eeg_reference), np.asarray(sound.all(axis=1))
    if alongside:
        both = zip(read.data, reader.read_alongside(alongside), strict=True)
        read = replace(read, data=[np.vstack(pair) for pair in both])
        sizes = np.max([np.abs(each[-len(alongside) :]).max(axis=1) for each in read.data], axis=0)
    if is_removed(remove_evoked, len(sound)):
        n_means, spent = subtract_evoked(
            read.data, reader.codes, whole, read.account, independent=independent
        )
        read, sound[spent] = replace(read, sample_share=1 - n_means / len(sound)), False
    if not sound.all():
        read = _sound_parts(read, sound, epoched=bool(whole.all()))
    if alongside:
        read = _split_off(read, alongside, sizes)
    if clean and not isinstance(reader.inst, mne.Evoked):
        _remove_drift(read)
    return read


def _split_off(read: Segments, names: list[str], sizes: np.ndarray) -> Segments:
    """Move the last channels to ``alongside``. ``sizes`` are their largest values as stored."""
    own, others = ([x[rows] for x in read.data] for rows in np.s_[: -len(names), -len(names) :])
    spreads = np.max([np.ptp(each, axis=1) for each in others], axis=0)
    if useless := [names[row] for row in np.flatnonzero(~(spreads > 1e-10 * sizes))]:
        raise ValueError(
            f"{name_some(useless)} must vary and be finite, wherever the recording is not marked "
            "as bad. For a stimulus that is the same in every epoch, pass remove_evoked=False."
        )
    return replace(read, data=own, alongside=others)


def _sound_parts(read: Segments, sound: np.ndarray, *, epoched: bool) -> Segments:
    """Cut the epochs. Parts of epochs are timed as if the epochs lay end to end."""
    step, sfreq = 0 if epoched else sound.shape[1], read.info["sfreq"]
    parts = [(index, *run) for index, row in enumerate(sound) for run in runs(row)]
    return replace(
        read,
        data=[read.data[index][:, start:stop] for index, start, stop in parts],
        starts=[read.starts[0] + (index * step + start) / sfreq for index, start, _ in parts],
        epoched=epoched,
    )


def _remove_drift(read: Segments) -> None:
    """Bring every stretch to the mean level of the recording, if some channel drifts."""
    sfreq = read.info["sfreq"]
    means, variances = measure_drift(read.data, sfreq)
    if drifts(means, variances, least_drift(read.n_samples / len(read.data), sfreq)):
        level = means.mean(axis=(0, 2))[:, None]
        for segment in read.data:
            segment[:] = without_drift(segment, sfreq) + level
        read.account.say(
            f"Removed offsets, and drift below {0.5 / KNOT_SECONDS:g} Hz, from each stretch."
        )
