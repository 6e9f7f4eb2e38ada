"""A folder of results, whose file ``run.json`` says what they are and whether they are whole."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Any

import matplotlib
import mne
import pandas as pd

from .._core.results.base import ConnectivityResult
from .._core.runtime.files import replacing
from .text import write_table

RESULT, LINKS, REPORT = "connectivity.h5", "links.csv", "report.html"
RECORDINGS = "recordings.csv"
_RECORD = "run.json"


def read_record(folder: Path) -> dict[str, Any]:
    """Return the folder's record, or nothing if it is absent or damaged."""
    try:
        record = json.loads((folder / _RECORD).read_text("utf-8"))
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}


def is_finished(folder: Path, record: dict[str, Any], *, with_report: bool) -> bool:
    """Tell whether the record's run came to its end, and its result is still as it left it."""
    files = [folder / name for name in (RESULT, LINKS, *[REPORT] * with_report)]
    whole = all(file.is_file() for file in files)
    return whole and record.get("result_bytes") == files[0].stat().st_size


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
def publishing(folder: Path, record: dict[str, Any]) -> Iterator[None]:
    """Replace a folder's files. Until that is done, its record says only whose they are."""
    _write_record(folder, {"source": record["source"]})
    for leftover in folder.glob(".*"):
        if re.fullmatch(r"\.[0-9a-f]{32}\.(h5|csv|html|json)", leftover.name):
            leftover.unlink(missing_ok=True)  # the scratch file of a killed run
    yield
    _write_record(folder, record)


def _write_record(folder: Path, record: dict[str, Any]) -> None:
    with replacing(folder / _RECORD) as scratch:
        scratch.write_text(json.dumps(record, indent=2) + "\n", "utf-8")


def write_results(
    folder: Path, result: ConnectivityResult, report: mne.Report | None, record: dict[str, Any]
) -> None:
    """Write the three files of one recording."""
    with publishing(folder, record):
        result.save(folder / RESULT, overwrite=True)
        save_table(significant_links(result, record["options"]["alpha"]), folder / LINKS)
        save_report(report, folder / REPORT)
        record["result_bytes"] = (folder / RESULT).stat().st_size


def significant_links(result: ConnectivityResult, alpha: float) -> pd.DataFrame:
    """Return the discoveries, strongest first."""
    table = result.to_data_frame(alpha=alpha, significant_only=True)
    return table.sort_values("value", ascending=False, kind="stable", ignore_index=True)


def save_table(table: pd.DataFrame, path: Path) -> None:
    """Write a CSV file whole or not at all."""
    try:
        with replacing(path) as scratch:
            write_table(table, scratch)
    except PermissionError as error:
        raise PermissionError(
            f"Cannot replace {path}. If it is open in a spreadsheet, close it and run again."
        ) from error


def save_report(report: mne.Report | None, path: Path) -> None:
    """Write a report whole or not at all. Without one, remove that of an earlier result."""
    if report is None:
        path.unlink(missing_ok=True)
        return
    with replacing(path) as scratch:
        report.save(scratch, open_browser=False, verbose="error")


def new_report(title: str) -> mne.Report:
    """Start a report whose title stays text."""
    matplotlib.use("agg")  # a cluster's workers draw outside the main thread, where windows fail
    return mne.Report(title=escape(title), verbose="error")
