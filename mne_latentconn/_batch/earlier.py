"""All the recordings in a batch's folder: those of this command, and those of earlier ones."""

import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from .._core.runtime.messages import name_some, warn
from . import folder as results
from .catalog import command_name
from .files.paths import OwnOptions, Recording
from .files.reading import open_recording
from .files.recordings import distinct_names
from .fingerprint import SIDECARS, recording_digest
from .job import Job, Outcome
from .remarks import collected_warnings
from .wording import count

Entry = tuple[Recording, Outcome]

_INCOMPLETE = "Its results are incomplete. Name the recording again to finish them."


def name_beside_earlier(
    out: Path, recordings: list[Recording], *, overwrite: bool
) -> list[Recording]:
    """Give recordings the folders that they had before, and none the folder of another."""
    records = _records(out)
    by_source = {Path(record["source"]): name for name, record in records.items()}
    by_digest = {record["digest"]: name for name, record in records.items()}
    names = {each.path: by_source[each.path] for each in recordings if each.path in by_source}
    taken = {name.casefold() for name in (names.values() if overwrite else records)}
    clashing = []
    for recording in (each for each in recordings if each.path not in by_source):
        if recording.name.casefold() not in taken:
            names[recording.path] = recording.name
        elif (name := by_digest.get(_digest(recording))) and name not in names.values():
            names[recording.path] = name  # the data were moved
        else:
            clashing.append(recording.path)
    names |= zip(clashing, distinct_names(clashing, {*records, *names.values()}), strict=True)
    return [replace(each, name=names[each.path]) for each in recordings]


def _digest(recording: Recording) -> str:
    try:
        with collected_warnings():  # they come again when the recording is analysed
            return recording_digest(open_recording(recording))
    except Exception:  # and so does this
        return ""


def _records(out: Path) -> dict[str, results.RunRecord]:
    """Return the record of each recording's folder, by the folder's name."""
    records = {folder.name: results.read_record(folder) for folder in sorted(out.glob("*/"))}
    return {name: record for name, record in records.items() if "digest" in record}


def check_same_method(out: Path, analysis: str) -> None:
    """Keep a method from replacing the results of another, or joining them in one table."""
    for record in (results.read_record(out), *_records(out).values()):
        if "options" in record and (held := record["options"].get("analysis", "nlgc")) != analysis:
            raise FileExistsError(
                f"{out} holds the results of {command_name(str(held))}. Choose another --out, or "
                "add --overwrite."
            )


def gather(out: Path, jobs: list[Job], outcomes: list[Outcome]) -> list[Entry]:
    """Return what earlier batches left in ``out``, and then this batch."""
    records = _records(out)
    entries = {entry[0].path: entry for entry in _earlier_entries(out, records)}
    for job, outcome in zip(jobs, outcomes, strict=True):
        earlier, _ = entries.pop(job.recording.path, (job.recording, outcome))
        columns = job.recording.columns or earlier.columns
        entries[job.recording.path] = replace(job.recording, columns=columns), outcome
    own_files = {job.recording.path for job in jobs}
    for path, (_, outcome) in list(entries.items()):
        # No later batch could put a mistyped name right, so it would stay for ever.
        if outcome.status == "failed" and path not in own_files and not os.path.lexists(path):
            warn(f"{path} failed in an earlier batch and does not exist, so it is listed no more.")
            del entries[path]
    names = [each.name for each, outcome in entries.values() if outcome.status != "failed"]
    finished = {name: records[name] for name in names}
    _warn_of_copies(finished)
    _warn_of_other_settings(finished)
    return list(entries.values())


def _earlier_entries(out: Path, records: dict[str, results.RunRecord]) -> Iterator[Entry]:
    for name, record in records.items():
        recording = Recording(Path(record["source"]), name, columns=record.get("columns", {}))
        if results.is_finished(out / name, record):
            yield recording, Outcome("skipped", **record["outcome"])
        else:
            yield recording, Outcome("failed", error=_INCOMPLETE)
    for failure in results.read_record(out).get("failures", []):
        recording = Recording(Path(failure["source"]), failure["name"], columns=failure["columns"])
        yield recording, Outcome("failed", error=failure["error"])


def _warn_of_copies(records: dict[str, results.RunRecord]) -> None:
    copies = defaultdict(list)
    for name, record in records.items():
        copies[record["digest"]].append(name)
    for names in copies.values():
        if len(names) > 1:
            warn(f"{name_some(names)} hold the same data, which the tables count more than once.")


def _warn_of_other_settings(records: dict[str, results.RunRecord]) -> None:
    """Compare each recording's settings with the last one's, but for those that a list may set."""
    settings = {name: record["options"] for name, record in records.items()}
    latest = next(reversed(settings.values()), {})
    keys = {key for own in settings.values() for key in own} - {
        *OwnOptions.__annotations__,
        *SIDECARS,
    }
    changed = {
        name: [key for key in keys if own.get(key) != latest.get(key)]
        for name, own in settings.items()
    }
    if names := [name for name in changed if changed[name]]:
        differing = sorted(set().union(*changed.values()))
        warn(
            f"The tables also hold {count(len(names), 'recording')} analysed with other settings "
            f"({', '.join(differing)}): {name_some(names)}. To compare like with like, analyse "
            "them again or delete their folders."
        )


def failures_of(entries: list[Entry]) -> list[results.Failure]:
    """Return what the batch's record keeps of the recordings that have no result."""
    return [
        {"name": each.name, "source": str(each.path), "columns": each.columns, "error": end.error}
        for each, end in entries
        if end.status == "failed" and end.error != _INCOMPLETE
    ]
