"""A recording's events, by the labels that a user gives them."""

from typing import NamedTuple

import mne

SHORTEST_SECONDS = 0.25  # an event shorter than this is a marker, and no span of time


class Event(NamedTuple):
    """An annotation or a trigger, in seconds from the first sample."""

    onset: float
    duration: float
    name: str


def list_events(raw: mne.io.BaseRaw, labels: tuple[str, ...]) -> list[Event]:
    """List the annotations, and triggers if only they can fit a label."""
    notes = raw.annotations
    events = list(map(Event, notes.onset - raw.first_time, notes.duration, notes.description))
    names = set(notes.description)
    codes = tuple(x for x in labels if x.isdecimal() and not any(matches(n, (x,)) for n in names))
    return events + [
        event for event in (triggers(raw) if codes else []) if matches(event.name, codes)
    ]


def triggers(raw: mne.io.BaseRaw) -> list[Event]:
    """List the pulses of the stimulus channel, named by their codes."""
    found = mne.find_events(raw, shortest_event=1) if "stim" in raw else []
    return [
        Event((at - raw.first_samp) / raw.info["sfreq"], 0.0, str(code)) for at, _, code in found
    ]


def matches(name: str, labels: tuple[str, ...]) -> bool:
    """Match as MNE selects epochs: "left" stands for "move/left" too."""
    tags = name.split("/")
    return any(
        all(any(same_label(part, tag) for tag in tags) for part in label.split("/"))
        for label in labels
    )


def same_label(one: str, other: str) -> bool:
    """Compare labels, of which a spreadsheet may have turned "03" into 3."""
    return canonical_label(one) == canonical_label(other)


def canonical_label(label: str) -> str:
    """Spell a whole number without leading zeros."""
    return str(int(label)) if label.isdecimal() else label
