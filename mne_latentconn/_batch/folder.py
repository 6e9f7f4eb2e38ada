"""A folder of results, whose file ``run.json`` says what they are and whether they are whole."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypedDict, cast

import mne
import numpy as np
import pandas as pd

from .._core.records.places import with_places
from .._core.results.base import ConnectivityResult
from .._core.runtime.files import replacing
from .files.text import write_table

RESULT, LINKS, REPORT = "connectivity.h5", "links.csv", "report.html"
RECORDINGS = "recordings.csv"
_RECORD = "run.json"


class Findings(TypedDict):
    """What is printed of a finished recording."""

    n_links: int
    notes: list[str]
    warnings: list[str]


class Failure(TypedDict):
    """A recording of a batch that has no result."""

    name: str
    source: str
    columns: dict[str, str]
    error: str


class RunRecord(TypedDict, total=False):
    """The content of ``run.json``. It grows as the folder's files are written."""

    source: str
    digest: str
    options: dict[str, object]
    columns: dict[str, str]
    notes: list[str]
    result_bytes: int  # once the fit is saved
    outcome: Findings  # once its links are
    failures: list[Failure]  # in a batch's own folder


def read_record(folder: Path) -> RunRecord:
    """Return the folder's record, or nothing if it is absent or damaged."""
    try:
        record = json.loads((folder / _RECORD).read_text("utf-8"))
    except (OSError, ValueError):
        return {}
    return cast(RunRecord, record if isinstance(record, dict) else {})


def has_fit(folder: Path, record: RunRecord) -> bool:
    """Tell whether the record's fit was saved, and is still as it was left."""
    result = folder / RESULT
    return result.is_file() and record.get("result_bytes") == result.stat().st_size


def is_finished(folder: Path, record: RunRecord) -> bool:
    """Tell whether the folder holds the record's fit and its table of links."""
    return has_fit(folder, record) and "outcome" in record and (folder / LINKS).is_file()


def checkpoint_path(folder: Path, digest: str) -> Path:
    """Name the file of an unfinished EM fit, so that only the same fit resumes from it."""
    return folder / f"checkpoint-{digest[:16]}.npz"


def check_free(folder: Path, source: str, *, overwrite: bool) -> None:
    """Stop, before any work, if the results of ``source`` cannot or should not go here."""
    owner = read_record(folder).get("source")
    taken = [name for name in (RESULT, LINKS, REPORT, RECORDINGS) if (folder / name).exists()]
    if taken and owner != source and not overwrite:
        held = f"the results of {owner}" if owner else f"a {taken[0]}"
        raise FileExistsError(
            f"{folder} already holds {held}. Choose another --out, or add --overwrite."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with replacing(folder / ".probe") as probe:
            probe.touch()
        (folder / ".probe").unlink(missing_ok=True)
    except OSError as error:
        raise OSError(
            f"Cannot write to the folder {folder} ({error.strerror}). Choose another --out."
        ) from error


@contextmanager
def publishing(folder: Path, record: RunRecord) -> Iterator[None]:
    """Replace a folder's files. Until that is done, its record vouches for none of them."""
    unfinished = record.copy()
    unfinished.pop("result_bytes", None)
    _write_record(folder, unfinished)
    (folder / REPORT).unlink(missing_ok=True)
    yield
    _write_record(folder, record)
    # The scratch files of killed runs, and the checkpoints that the saved fit has outdated.
    spent = r"\.[0-9a-f]{32}\.(h5|csv|html|json|npz)|checkpoint-[0-9a-f]{16}\.npz"
    for path in folder.iterdir():
        if re.fullmatch(spent, path.name):
            path.unlink(missing_ok=True)


def _write_record(folder: Path, record: RunRecord) -> None:
    with replacing(folder / _RECORD) as scratch:
        scratch.write_text(json.dumps(record, indent=2) + "\n", "utf-8")


def update_record(folder: Path, earlier: RunRecord, news: RunRecord) -> RunRecord:
    """Note a saved fit's new path, columns or alpha. Another alpha outdates table and report."""
    record = earlier | news
    record.setdefault("notes", earlier["outcome"]["notes"] if "outcome" in earlier else [])
    if earlier["options"]["alpha"] != news["options"]["alpha"]:
        record.pop("outcome", None)
        (folder / REPORT).unlink(missing_ok=True)
    if record != earlier:
        _write_record(folder, record)
    return record


def save_fit(folder: Path, result: ConnectivityResult, record: RunRecord) -> None:
    """Save the result before anything is made from it, so that no later failure costs the fit."""
    with publishing(folder, record):
        result.save(folder / RESULT, overwrite=True)
        record["result_bytes"] = (folder / RESULT).stat().st_size


def save_links(folder: Path, result: ConnectivityResult, record: RunRecord) -> None:
    """Write the table of a saved fit, which finishes the record."""
    alpha = alpha_of(record)
    table = significant_links(result, alpha)
    save_table(table, folder / LINKS)
    n_links = int((table["artefact"] == "").sum()) if "artefact" in table else len(table)
    record["outcome"] = {"n_links": n_links, "notes": record["notes"], "warnings": result.warnings}
    _write_record(folder, record)


def alpha_of(record: RunRecord) -> float:
    """Return the level of the folder's table and report."""
    return cast(float, record["options"]["alpha"])


def counted_links(result: ConnectivityResult, alpha: float) -> np.ndarray:
    """Mark the pairs of nodes with a discovery, less those with an end that is not cortex."""
    if result.p_values is None:
        return np.zeros(result.data.shape[:2], bool)
    if result.data.ndim > 2:
        return result._tally(alpha, time=None, freq=None, factor=None).n_links > 0
    return result.significant(alpha) & ~getattr(result, "marked", np.False_)


def significant_links(result: ConnectivityResult, alpha: float) -> pd.DataFrame:
    """Return the discoveries, strongest first. Where a method finds clusters, each is one row."""
    if result.p_values is None:
        return pd.DataFrame(columns=["seed", "target", "value", "p_value"])
    if result.data.ndim > 2:
        return with_places(result._report_links(alpha), result.nodes).reset_index(drop=True)
    table = result.to_data_frame(alpha=alpha, significant_only=True)
    return table.sort_values("value", key=abs, ascending=False, kind="stable", ignore_index=True)


def save_table(table: pd.DataFrame, path: Path) -> None:
    """Write a CSV file whole or not at all."""
    try:
        with replacing(path) as scratch:
            write_table(table, scratch)
    except PermissionError as error:
        raise PermissionError(
            f"Cannot replace {path}. If it is open in a spreadsheet, close it and run again."
        ) from error


def save_report(report: "mne.Report", path: Path) -> None:
    """Write a report whole or not at all."""
    with replacing(path) as scratch:
        report.save(scratch, open_browser=False, verbose="error")


def new_report(title: str) -> "mne.Report":
    """Start a report. MNE escapes the title."""
    import matplotlib

    matplotlib.use("agg")  # a cluster's workers draw outside the main thread, where windows fail
    return mne.Report(title=title, verbose="error")
