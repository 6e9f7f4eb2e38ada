"""From an opened recording to the data that a method gets: a span, or epochs, at some rate."""

from collections import Counter
from pathlib import Path

import mne
import numpy as np

from .._core.prepare.reading import good_spans, time_window
from .._core.runtime.messages import name_some, warn
from .._core.types import Inst, Params
from .catalog import METHODS, command_name
from .events import SHORTEST_SECONDS, Event, list_events, matches, triggers
from .files.bids import read_sidecar
from .files.lists import has_value
from .files.text import plain_number
from .options import Options
from .wording import count

_FEWEST_SAMPLES = 3  # of an epoch: no method takes fewer


def cut_data(inst: Inst, options: Options, notes: list[str]) -> tuple[Inst, Params]:
    """Return the data, and the ``tmin`` and ``tmax`` that are left for the method to apply."""
    window = {name: options.model.get(name) for name in ("tmin", "tmax")}
    method = METHODS[options.analysis]
    if isinstance(inst, mne.io.BaseRaw):
        if options.events:
            inst, window = _around_events(inst, options, notes, **window), {}
        elif options.duration:
            inst, window = _of_fixed_length(inst, options.duration, notes, **window), {}
    elif options.duration:
        raise ValueError("The recording is not continuous, so leave out --duration.")
    elif options.events:
        inst = _of_kinds(inst, options.events)
    if method.needs_epochs and not isinstance(inst, mne.BaseEpochs):
        raise ValueError(_explain_need_of_epochs(inst, options))
    if options.resample:
        inst = _resampled(inst, options.resample, notes)
    return inst, {name: value for name, value in window.items() if value is not None}


def _explain_need_of_epochs(inst: Inst, options: Options) -> str:
    need = f"{command_name(options.analysis)} compares trials"
    if isinstance(inst, mne.Evoked):
        return f"{need}, and this is their average. Give the epochs or the raw recording."
    return (
        f"{need}, and the recording is continuous. Cut it with --events, or into pieces with "
        f"--duration. Its events are: {describe_events(inst, options.event_table)}."
    )


def describe_events(inst: Inst, table: Path | None) -> str:
    """Name and count what ``--events`` can select."""
    names = []
    if isinstance(inst, mne.BaseEpochs):
        kinds = {code: name for name, code in inst.event_id.items()}
        names = [kinds[code] for code in inst.events[:, 2]]
    elif isinstance(inst, mne.io.BaseRaw):
        names = [event.name for event in list_events(inst, ()) + triggers(inst)]
        names += [event.name for event in _table_events(table) if event.name not in set(names)]
    counts = Counter(name for name in names if not name.lower().startswith(("bad", "edge")))
    return name_some([f"{name} ({n})" for name, n in counts.most_common()]) or "none"


def _table_events(table: Path | None) -> list[Event]:
    """Read a BIDS ``events.tsv``. An event is named by its type and its value, as tags."""
    events = []
    for row in read_sidecar(table) if table else []:
        onset, duration = (plain_number(row.get(key, "")) for key in ("onset", "duration"))
        tags = [row[key] for key in ("trial_type", "value") if has_value(row.get(key, ""))]
        if onset is None:
            warn(f"Left out the events of {table} whose onset is no number.")
        else:
            events.append(Event(float(onset), float(duration or 0), "/".join(tags) or "event"))
    return events


def _require(labels: tuple[str, ...], names: set[str], inst: Inst, table: Path | None) -> None:
    if absent := [x for x in labels if not any(matches(name, (x,)) for name in names)]:
        raise ValueError(
            f"--events names {name_some(absent)}, which the recording lacks. Its events are: "
            f"{describe_events(inst, table)}."
        )


def _of_kinds(inst: Inst, labels: tuple[str, ...]) -> mne.BaseEpochs:
    kinds = inst.event_id if isinstance(inst, mne.BaseEpochs) else {}
    _require(labels, set(kinds), inst, None)
    codes = [code for name, code in kinds.items() if matches(name, labels)]
    return inst[np.isin(inst.events[:, 2], codes)]


def _labelled_events(
    raw: mne.io.BaseRaw, labels: tuple[str, ...], table: Path | None
) -> list[Event]:
    """Take each label from the recording, or else from the table."""
    events = [event for event in list_events(raw, labels) if matches(event.name, labels)]
    names = {event.name for event in events}
    if rest := tuple(x for x in labels if not any(matches(name, (x,)) for name in names)):
        events += [event for event in _table_events(table) if matches(event.name, rest)]
    _require(labels, {event.name for event in events}, raw, table)
    return events


def _around_events(
    raw: mne.io.BaseRaw, options: Options, notes: list[str], tmin: float | None, tmax: float | None
) -> mne.Epochs:
    events = _labelled_events(raw, options.events, options.event_table)
    sfreq, labels = raw.info["sfreq"], name_some(list(options.events))
    if tmax is None:
        tmax = min(event.duration for event in events) - 1 / sfreq
        if tmax - max(tmin or 0, 0) < SHORTEST_SECONDS:
            raise ValueError(
                f"The shortest of the events {labels} lasts {tmax + 1 / sfreq:.3g} s. Give the "
                "time to take around each with --tmin and --tmax."
            )
    # A label is one condition, whatever further tags its events have.
    codes = {
        round(event.onset * sfreq): next(
            code for code, label in enumerate(options.events, 1) if matches(event.name, (label,))
        )
        for event in events
    }
    first, last = round((tmin or 0) * sfreq), round(tmax * sfreq)
    spans = good_spans(raw, slice(0, raw.n_times))
    whole = [
        at
        for at in sorted(codes)
        if any(x.start <= at + first and at + last < x.stop for x in spans)
    ]
    epochs = _epochs(raw, [(at, codes[at]) for at in whole], first, last, options.events)
    limits = f"from {first / sfreq:.4g} to {last / sfreq:.4g} s"
    note = f"Cut {count(len(whole), 'epoch')} {limits} around {labels}"
    if n_lost := len(events) - len(whole):
        note += f", less {n_lost} that met a bad span, a break, an end or the same sample"
    notes.append(f"{note}.")
    return epochs


def _of_fixed_length(
    raw: mne.io.BaseRaw, duration: float, notes: list[str], tmin: float | None, tmax: float | None
) -> mne.Epochs:
    length = round(duration * raw.info["sfreq"])
    starts = [
        (start, 1)
        for span in good_spans(raw, time_window(raw, tmin, tmax))
        for start in range(span.start, span.stop - length + 1, max(length, 1))
    ]
    notes.append(f"Cut {count(len(starts), 'epoch')} of {duration:g} s, end to end.")
    return _epochs(raw, starts, 0, length - 1, ("piece",))


def _epochs(
    raw: mne.io.BaseRaw, marks: list[tuple[int, int]], first: int, last: int, names: tuple[str, ...]
) -> mne.Epochs:
    """Cut from sample ``first`` to ``last`` around each (sample, code), without reading any."""
    sfreq = raw.info["sfreq"]
    if not marks or last - first + 1 < _FEWEST_SAMPLES:
        raise ValueError(
            f"Epochs of {(last - first + 1) / sfreq:.3g} s cannot be cut from the good spans of "
            f"these {raw.n_times / sfreq:.4g} s at {sfreq:g} Hz. Change --duration, or --tmin and "
            "--tmax; they are in seconds."
        )
    events = np.array([(raw.first_samp + at, 0, code) for at, code in marks])
    kinds = {name: code for code, name in enumerate(names, 1) if code in events[:, 2]}
    # A projector that is applied would hide the delays between the channels.
    return mne.Epochs(raw, events, kinds, first / sfreq, last / sfreq, baseline=None, proj=False)


def _resampled(inst: Inst, sfreq: float, notes: list[str]) -> Inst:
    native = inst.info["sfreq"]
    if sfreq > native:
        raise ValueError(f"--sfreq {sfreq:g} is above the recording's {native:g} Hz. Lower it.")
    if np.isclose(sfreq, native):
        return inst
    notes.append(f"Resampled from {native:g} to {sfreq:g} Hz.")
    loaded = inst.copy() if isinstance(inst, mne.Evoked) else inst.copy().load_data()
    return loaded.resample(sfreq, method="polyphase")
