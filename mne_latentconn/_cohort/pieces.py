"""Cutting a subject's recordings into conditions, and pooling each condition's pieces."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import mne
import numpy as np

from .._batch.events import SHORTEST_SECONDS, list_events, matches
from .._core.prepare.breaks import breaks_in_epochs
from .._core.prepare.faults import runs
from .._core.prepare.reading import good_spans, time_window
from .._core.runtime.messages import name_some
from .._core.types import Inst

_GOLDEN_RATIO = (1 + 5**0.5) / 2  # its multiples spread evenly, however many are taken


@dataclass(frozen=True, eq=False)
class Piece:
    """Consecutive samples of Raw, or of one epoch."""

    inst: Inst
    start: int
    stop: int
    kind: str | None = None  # of a trial: the event whose evoked response it holds
    epoch: int | None = None

    def __len__(self) -> int:
        return self.stop - self.start

    @property
    def onset(self) -> int:
        """Its place in its recording, in samples."""
        return self.start if self.epoch is None else int(self.inst.events[self.epoch, 0])

    def read(self, names: list[str]) -> np.ndarray:
        """Return the samples of these channels."""
        if self.epoch is None:
            return np.asarray(self.inst.get_data(names, self.start, self.stop))
        return np.asarray(
            self.inst.get_data(names, item=[self.epoch])[0, :, self.start : self.stop]
        )


def cut(
    inst: Inst, labels: tuple[str, ...] | None, tmin: float | None, tmax: float | None
) -> list[Piece]:
    """Return the pieces that the events with these labels mark, or for None the whole recording."""
    if isinstance(inst, mne.Evoked):
        raise ValueError("It holds an averaged response. Give the epochs or the raw recording.")
    if isinstance(inst, mne.BaseEpochs):
        window = time_window(inst, tmin, tmax)
        kinds = {code: name for name, code in inst.event_id.items()}
        whole = [not row[window].any() for row in breaks_in_epochs(inst)]
        return [
            Piece(inst, window.start, window.stop, kinds[code], index)
            for index, code in enumerate(inst.events[:, 2])
            if whole[index] and (labels is None or matches(kinds[code], labels))
        ]
    if labels is None:
        spans = good_spans(inst, time_window(inst, tmin, tmax))
        return [Piece(inst, span.start, span.stop) for span in spans]
    return list(_around_events(inst, labels, tmin or 0.0, tmax))


def _around_events(
    raw: mne.io.BaseRaw, labels: tuple[str, ...], tmin: float, tmax: float | None
) -> Iterator[Piece]:
    """Yield a trial for each event if ``tmax`` is given, and else the spans of the annotations."""
    sfreq, spans = raw.info["sfreq"], good_spans(raw, slice(0, raw.n_times))
    events = [event for event in list_events(raw, labels) if matches(event[2], labels)]
    if tmax is not None:
        length = round((tmax - tmin) * sfreq)
        trials = {round((onset + tmin) * sfreq): kind for onset, _, kind in events}
        for start, kind in sorted(trials.items()):
            if any(span.start <= start <= span.stop - length for span in spans):
                yield Piece(raw, start, start + length, kind)
        return
    if events and max(duration for _, duration, _ in events) < SHORTEST_SECONDS:
        raise ValueError(
            f"The events {name_some(list(labels))} mark moments, and no spans of time. Give the "
            "time to take around each with --tmin and --tmax."
        )
    marked = np.zeros(raw.n_times, bool)
    for onset, duration, _ in events:
        marked[max(round((onset + tmin) * sfreq), 0) : round((onset + duration) * sfreq)] = True
    for span in spans:
        for start, stop in runs(marked[span]).tolist():
            yield Piece(raw, span.start + start, span.start + stop)


def event_names(inst: Inst) -> list[str]:
    """List the names of a recording's annotations, or of its kinds of epoch."""
    names = inst.event_id if isinstance(inst, mne.BaseEpochs) else inst.annotations.description
    return sorted(set(map(str, names)))


def unmatched(labels: tuple[str, ...], recordings: list[Inst]) -> list[str]:
    """Return the labels that no event of these recordings has."""
    names = {name for inst in recordings for name in event_names(inst)}
    for inst in recordings:
        if isinstance(inst, mne.io.BaseRaw):
            names |= {name for _, _, name in list_events(inst, labels)}
    return [label for label in labels if not any(matches(name, (label,)) for name in names)]


def thinned(pieces: list[Piece], n_samples: int) -> list[Piece]:
    """Keep at most this many samples, in pieces from all over the recordings. Trials stay whole."""
    kept = {}
    for index in np.argsort(np.arange(len(pieces)) * _GOLDEN_RATIO % 1):
        piece = pieces[index]
        if len(piece) > n_samples and piece.kind is None:
            piece = replace(piece, stop=piece.start + n_samples)
        if 0 < len(piece) <= n_samples:
            kept[index] = piece
            n_samples -= len(piece)
    return [kept[index] for index in sorted(kept)] or pieces[:1]


def pool(pieces: list[Piece], info: mne.Info) -> Inst:
    """Join trials of one length as Epochs, and other pieces as Raw with a break at each join."""
    data = [piece.read(info["ch_names"]) for piece in pieces]
    if any(piece.kind is None or len(piece) != len(pieces[0]) for piece in pieces):
        raw = mne.io.RawArray(np.hstack(data), info)
        joins = np.cumsum([len(piece) for piece in pieces[:-1]]) / info["sfreq"]
        return raw.set_annotations(mne.Annotations(joins, 0.0, "EDGE boundary"))
    # Events keep their distances within a recording, by which overlapping trials are known.
    codes: dict[str | None, int] = {}
    events, offset = [(0, 0, 0)], 0
    for previous, piece in zip([None, *pieces], pieces, strict=False):
        if previous is not None and piece.inst is not previous.inst:
            offset = max(event[0] for event in events) + 100 * len(piece)
        events.append((offset + piece.onset, 0, codes.setdefault(piece.kind, len(codes) + 1)))
    return mne.EpochsArray(np.array(data), info, np.array(events[1:]), proj=False)
