"""Which samples of Raw, Epochs and Evoked to read: the time window and the bad spans."""

import mne
import numpy as np

from ..runtime.checks import check_number
from ..types import Inst
from .breaks import break_samples


def check_recording(inst: Inst) -> None:
    """Require Raw, Epochs or Evoked."""
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked):
        raise TypeError(
            f"inst must be mne Raw, Epochs or Evoked; got a {type(inst).__name__}. "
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


def good_spans(raw: mne.io.BaseRaw, window: slice) -> list[slice]:
    """Cut ``window`` at every break, and around annotations that start with "bad" or "edge"."""
    sfreq, notes = raw.info["sfreq"], raw.annotations
    gaps = [
        (round((onset - raw.first_time) * sfreq), round((onset + length - raw.first_time) * sfreq))
        for onset, length, text in zip(notes.onset, notes.duration, notes.description, strict=True)
        if text.lower().startswith(("bad", "edge"))
    ]
    gaps = sorted(gaps + [(sample, sample) for sample in break_samples(raw)])
    spans, position = [], window.start
    for start, stop in [*gaps, (window.stop, window.stop)]:
        if min(start, window.stop) > position:
            spans.append(slice(position, min(start, window.stop)))
        position = max(position, stop)
    if not spans:
        raise ValueError("All the chosen data are annotated as bad. Review raw.annotations.")
    return spans
