"""Who is in a study: each subject's recordings, conditions, group and covariates."""

import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from os import PathLike, fspath
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from .._batch.events import canonical_label, same_label
from .._batch.files.bids import participants_file
from .._batch.files.lists import frame_rows, has_value, read_rows, recordings_of
from .._batch.files.paths import Recording, absolute
from .._batch.files.recordings import find_recordings
from .._batch.files.text import plain_number
from .._core.runtime.messages import name_some, warn
from .._core.types import FileName
from .plan import EVENTS, Plan

Recordings: TypeAlias = FileName | Sequence[FileName] | pd.DataFrame
Participants: TypeAlias = FileName | pd.DataFrame | None

ONLY_CONDITION = "all"
_TABLES = (".csv", ".tsv", ".txt", ".lst", ".xlsx", ".xls", ".ods")  # the last are told to convert
_SUBJECT_HEADINGS = ("subject", "participant_id", "participant", "subject_id", "sub", "id")
_CONDITION_COLUMNS = ("condition", "task")


@dataclass(frozen=True)
class Subject:
    """One person. Without a group or a covariate that is asked for, ``lacks`` names it."""

    name: str
    recordings: list[Recording]
    group: str
    covariates: dict[str, float | str]
    lacks: list[str]


@dataclass(frozen=True)
class Roster:
    """The subjects, and the plan with nothing left at "auto"."""

    subjects: list[Subject]
    plan: Plan


def condition_of(recording: Recording, plan: Plan) -> str | None:
    """Return the condition of a whole recording, if a column of the table gives it one."""
    value = recording.columns.get(plan.conditions_from, ONLY_CONDITION)
    for name, labels in plan.conditions.items():
        if any(same_label(value, label) for label in labels):
            return name
    return None


def make_roster(recordings: Recordings, participants: Participants, plan: Plan) -> Roster:
    """Find the recordings, and join them with what is known of their subjects."""
    found = _with_subjects(_find(recordings))
    if participants is None:
        participants = participants_file(found[0].path)
    if participants is not None:
        found = _with_participants(found, participants)
    for column, wanted in plan.select.items():
        _check_values("--select", found, column, wanted)
        found = [each for each in found if any(same_label(each.columns[column], w) for w in wanted)]
    plan = _settle_conditions(found, plan)
    if plan.conditions_from != EVENTS:
        found = [each for each in found if condition_of(each, plan) is not None]
    if plan.group == "auto":
        has_groups = any(has_value(each.columns.get("group", "")) for each in found)
        plan = replace(plan, group="group" if has_groups else None)
    return Roster(_subjects(found, plan), plan)


def _find(recordings: Recordings) -> list[Recording]:
    if isinstance(recordings, pd.DataFrame):
        return find_recordings([], [], recordings_of(recordings))
    given = [recordings] if isinstance(recordings, str | PathLike) else recordings
    if not (isinstance(given, Sequence) and all(isinstance(x, str | PathLike) for x in given)):
        raise TypeError(
            "recordings must be a BIDS folder, a table, or a pattern of file names; got "
            f"{recordings!r:.80}. Save data that are in memory as FIF files."
        )
    names = [fspath(each) for each in given]
    tables = [name for name in names if name.lower().endswith(_TABLES)]
    return find_recordings([name for name in names if name not in tables], tables)


def _subject_name(cell: str) -> str:
    return cell.removeprefix("sub-")


def _with_subjects(found: list[Recording]) -> list[Recording]:
    """Give all recordings the same columns, of which the first is the subject."""
    headings = dict.fromkeys(heading for each in found for heading in each.columns)
    key = next((heading for heading in _SUBJECT_HEADINGS if heading in headings), "subject")
    if nameless := [each.path for each in found if not has_value(each.columns.get(key, ""))]:
        if not nameless[0].exists():
            raise FileNotFoundError(f"{nameless[0]} does not exist. Check its name.")
        raise ValueError(
            f"No subject is known for {name_some([path.name for path in nameless], 4)}. Give a "
            "BIDS folder, a table with the columns file and subject, or a pattern such as "
            "'data/S{subject}R{run}.edf'."
        )
    others = [heading for heading in headings if heading != key]
    return [
        replace(
            each,
            columns={"subject": _subject_name(each.columns[key])}
            | {heading: each.columns.get(heading, "") for heading in others},
        )
        for each in found
    ]


def _with_participants(found: list[Recording], table: FileName | pd.DataFrame) -> list[Recording]:
    """Add each subject's row of the table. Cells that the recordings already have stand."""
    names = {canonical_label(each.columns["subject"]) for each in found}

    def is_ours(cell: str) -> bool:
        return canonical_label(_subject_name(cell)) in names

    if isinstance(table, pd.DataFrame):
        rows = [row for row in frame_rows(table, _SUBJECT_HEADINGS) if is_ours(row[0])]
    else:
        rows = read_rows(_participants_path(table), _SUBJECT_HEADINGS, is_ours)
    known: dict[str, dict[str, str]] = {}
    for cell, row in rows:
        if known.setdefault(canonical_label(_subject_name(cell)), row) != row:
            raise ValueError(f"--participants has two different rows for {cell}. Keep one.")
    if not known:
        warn(f"The table of participants has none of the subjects {name_some(sorted(names), 4)}.")
    blank = dict.fromkeys(next(iter(known.values()), {}), "")
    joined = []
    for each in found:
        row = known.get(canonical_label(each.columns["subject"]), blank)
        added = {key: cell for key, cell in row.items() if not each.columns.get(key)}
        joined.append(replace(each, columns=each.columns | added))
    return joined


def _participants_path(name: FileName) -> Path:
    if not (path := absolute(name)).is_file():
        raise FileNotFoundError(f"--participants {path} is not a file. Check its name.")
    return path


def _values(option: str, found: list[Recording], column: str) -> list[str]:
    """Return the different values of a column, in their order."""
    if column not in found[0].columns:
        raise ValueError(
            f"{option} names the column {column!r}, and the recordings and participants have only "
            f"{name_some(list(found[0].columns))}."
        )
    cells = (each.columns[column] for each in found)
    return list(dict.fromkeys(cell for cell in cells if has_value(cell)))


def _absent(wanted: Iterable[str], values: Collection[str]) -> list[str]:
    return [label for label in wanted if not any(same_label(label, value) for value in values)]


def _check_values(option: str, found: list[Recording], column: str, wanted: Iterable[str]) -> None:
    values = _values(option, found, column)
    if absent := _absent(wanted, values):
        raise ValueError(
            f"{option} asks for the {column} {name_some(absent)}, and the recordings have only "
            f"{name_some(values)}."
        )


def _settle_conditions(found: list[Recording], plan: Plan) -> Plan:
    labels = [label for each in plan.conditions.values() for label in each]
    source = plan.conditions_from
    if source == "auto":
        columns = {c: _values("", found, c) for c in _CONDITION_COLUMNS if c in found[0].columns}
        fitting = [c for c, values in columns.items() if values and not _absent(labels, values)]
        if not (fitting or labels):
            return replace(plan, conditions={ONLY_CONDITION: (ONLY_CONDITION,)}, conditions_from="")
        source = fitting[0] if fitting else EVENTS
    conditions = plan.conditions
    if source == EVENTS and not labels:
        raise ValueError("Name the events or annotations of each condition in --conditions.")
    if source != EVENTS:
        _check_values("--conditions", found, source, labels)
        conditions = conditions or {value: (value,) for value in _values("", found, source)}
        if blank := [each.path.name for each in found if not has_value(each.columns[source])]:
            warn(f"Left out, since they have no {source}: {name_some(blank)}.")
    _refuse_lookalikes("conditions", conditions)
    return replace(plan, conditions=conditions, conditions_from=source)


def _refuse_lookalikes(kind: str, labels: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for label in labels:
        plain = canonical_label(unicodedata.normalize("NFKC", label).rstrip(". ")).casefold()
        if (first := seen.setdefault(plain, label)) != label:
            raise ValueError(
                f"The {kind} {first!r} and {label!r} differ only in spelling. Spell them alike, "
                "or give them different names."
            )


def _subjects(found: list[Recording], plan: Plan) -> list[Subject]:
    own = defaultdict(list)
    for recording in found:
        own[recording.columns["subject"]].append(recording)
    _refuse_lookalikes("subjects", own)
    asked = list(plan.covariates)
    if plan.group is not None:
        _refuse_lookalikes("groups", _values("--group", found, plan.group))
        asked.append(plan.group)
    numeric = [name for name in plan.covariates if _is_numeric(found, name)]
    subjects = []
    for name, recordings in own.items():
        cells = {column: _one_value(name, recordings, column) for column in asked}
        covariates = {
            column: float(cells[column] or "nan") if column in numeric else cells[column]
            for column in plan.covariates
        }
        lacks = [column for column in asked if not cells[column]]
        group = "" if plan.group is None else cells[plan.group]
        subjects.append(Subject(name, recordings, group, covariates, lacks))
    return subjects


def _one_value(subject: str, recordings: list[Recording], column: str) -> str:
    values = _values("", recordings, column)
    if len(values) > 1:
        raise ValueError(
            f"Subject {subject} has the {column} {' and '.join(values)}. A group or covariate "
            "needs one value for each subject, and subjects of different groups different names."
        )
    return values[0] if values else ""


def _is_numeric(found: list[Recording], column: str) -> bool:
    """Tell numbers from categories, and refuse a column that may hold either."""
    values = _values("--covariates", found, column)
    odd = [value for value in values if plain_number(value) != value]
    if odd and (len(odd) < len(values) or any(map(plain_number, odd))):
        raise ValueError(
            f"The covariate {column} holds numbers, but {odd[0]!r} is not plainly one. Write it "
            "in digits with a decimal point, or leave the cell empty."
        )
    return not odd
