"""The marks that recording and editing programs leave where time does not run on."""

import re
from pathlib import Path

import mne
import numpy as np

# EEGLAB, ERPLAB, BrainVision (twice), Nihon Kohden and EDF+.
_BREAK = re.compile(
    r"(.*/)?\s*(boundary$|-99$|new segment|dc correction|segment: rec start"
    r"|recording (starts|ends))",
    re.IGNORECASE,
)
_JOIN = re.compile(r"edge|bad boundary|bad_acq_skip", re.IGNORECASE)  # MNE's own


def break_samples(raw: mne.io.BaseRaw) -> list[int]:
    """Return the first sample after each break.

    The duration of such a mark is that of data which are gone, and so does not count.
    """
    notes = raw.annotations
    marked = [
        t for t, text in zip(notes.onset, notes.description, strict=True) if _BREAK.match(text)
    ]
    if len(raw.filenames) == 1 and raw.filenames[0] is not None:
        marked += _edf_gaps(Path(raw.filenames[0]))
    return list(map(int, _sample_after(np.array(marked) - raw.first_time, raw.info["sfreq"])))


def breaks_in_epochs(epochs: mne.BaseEpochs) -> np.ndarray:
    """Mark, in (epochs, times), the samples on both sides of a break, and any padding in it."""
    marked = np.zeros((len(epochs.events), len(epochs.times)), bool)
    texts = set() if epochs.annotations is None else set(epochs.annotations.description)
    if not (texts := {text for text in texts if _BREAK.match(text) or _JOIN.match(text)}):
        return marked
    for row, notes in zip(marked, epochs.get_annotations_per_epoch(), strict=True):
        for onset, length, text in (note[:3] for note in notes if note[2] in texts):
            edges = np.array([onset, onset + length * bool(_JOIN.match(text))])
            start, stop = _sample_after(edges - epochs.times[0], epochs.info["sfreq"])
            if stop > 0 and start < len(row):
                row[max(start - 1, 0) : stop + 1] = True
    return marked


def _sample_after(times: np.ndarray, sfreq: float) -> np.ndarray:
    """Round to samples, and upwards from halfway, which is where EEGLAB puts its marks."""
    return np.floor(times * sfreq + 0.51).astype(int)


def _edf_gaps(path: Path) -> list[float]:
    """Read where the records of a discontinuous EDF+ or BDF+ file do not follow one another.

    MNE joins them without a mark. Each record's first annotation is its time.
    """
    if path.suffix.lower() not in (".edf", ".bdf") or not path.is_file():
        return []
    with path.open("rb") as file:
        header = file.read(256)
        if header[193:197] != b"DF+D":
            return []
        duration, n_signals = float(header[244:252]), int(header[252:256])
        fields, width = file.read(256 * n_signals), 3 if header[192:193] == b"B" else 2
        sizes = [width * int(fields[216 * n_signals + 8 * k :][:8]) for k in range(n_signals)]
        clocks = [k for k in range(n_signals) if fields[16 * k + 1 :].startswith(b"DF Annotations")]
        if not clocks:
            return []
        onsets = []
        for at in range(file.tell() + sum(sizes[: clocks[0]]), path.stat().st_size, sum(sizes)):
            file.seek(at)
            stamp = re.match(rb"[+-]\d+\.?\d*", file.read(sizes[clocks[0]]))
            onsets.append(float(stamp[0]) if stamp else np.nan)
    half_sample = duration * width / max(sizes) / 2
    return list(duration * (1 + np.flatnonzero(np.abs(np.diff(onsets) - duration) > half_sample)))
