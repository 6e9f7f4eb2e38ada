"""What a batch writes beside its recordings' folders: two tables and a report."""

from html import escape
from pathlib import Path
from urllib.parse import quote

import mne
import numpy as np
import pandas as pd

from .._core.records.summary import html_list
from .._core.results.reader import read_connectivity
from .._study.matrix_result import MatrixResult
from . import folder as results
from .earlier import Entry, failures_of
from .files.paths import Recording
from .wording import count

SOURCE = "a batch"
_MOST_LISTED = 50  # about a page; links.csv has them all


def write_overview(
    folder: Path, entries: list[Entry], alpha: float, remarks: list[str], *, report: bool
) -> None:
    """Write the tables and then the report, reading the results one at a time."""
    tables, networks, others = [], [], []
    first = None
    for recording in (each for each, outcome in entries if outcome.status != "failed"):
        own_folder = folder / recording.name
        result = read_connectivity(own_folder / results.RESULT)
        own_alpha = results.alpha_of(results.read_record(own_folder))
        tables.append(_with_columns(recording, results.significant_links(result, own_alpha)))
        first = first or result
        if (result.method, result.nodes.keys) == (first.method, first.nodes.keys):
            networks.append(results.counted_links(result, alpha))
        else:
            others.append(recording.name)

    recordings = _recordings_table(entries)
    empty = pd.DataFrame(columns=["recording", "seed", "target", "value", "p_value"])
    with results.publishing(folder, {"source": SOURCE, "failures": failures_of(entries)}):
        results.save_table(pd.concat(tables) if tables else empty, folder / results.LINKS)
        results.save_table(recordings, folder / results.RECORDINGS)
    if not report:
        return
    page = results.new_report(f"Networks of {count(len(entries), 'recording')}")
    if remarks:
        page.add_html(html_list(remarks), title="Warnings", tags="warnings")
    _add_recordings(page, recordings)
    # The components of one recording are not those of another.
    if first is not None and first.method != "granger_components":
        share = np.mean(networks, axis=0)
        agreement = MatrixResult(
            method=first.method,
            nodes=first.nodes,
            data=share,
            _has_direction=first._directed,
            _name="Share of recordings with the link",
        )
        _add_agreement(page, agreement, len(networks), others, alpha)
    results.save_report(page, folder / results.REPORT)


def _with_columns(recording: Recording, table: pd.DataFrame) -> pd.DataFrame:
    """Put the recording's name and the columns of its list, or its BIDS entities, in front."""
    leading = {"recording": recording.name}
    taken = {*leading, *table.columns}
    own = {f"list_{key}" if key in taken else key: v for key, v in recording.columns.items()}
    return pd.concat([pd.DataFrame(leading | own, index=table.index), table], axis=1)


def _recordings_table(entries: list[Entry]) -> pd.DataFrame:
    rows = []
    for recording, outcome in entries:
        facts = {
            "status": "failed" if outcome.status == "failed" else "finished",
            "n_links": outcome.n_links,
            "warnings": " ".join(outcome.warnings),
            "error": outcome.error,
            "file": str(recording.path),
        }
        rows.append(_with_columns(recording, pd.DataFrame([facts])).iloc[0].to_dict())
    return pd.DataFrame(rows).astype({"n_links": "Int64"})


def _add_recordings(report: "mne.Report", recordings: pd.DataFrame) -> None:
    failed = recordings[recordings["status"] == "failed"]
    if len(failed):
        report.add_html(_html(failed[["recording", "error"]]), title="Failures", tags="failures")
    finished = recordings.drop(failed.index).drop(columns=["status", "error", "file"])
    if len(finished):
        report.add_html(_html(finished, linked=True), title="Recordings", tags="recordings")


def _add_agreement(
    report: "mne.Report", agreement: MatrixResult, n_compared: int, others: list[str], alpha: float
) -> None:
    from ..viz._page import add_figure

    section = {"section": "Links across recordings", "tags": "group"}
    text = (
        f"How often each link was significant (alpha={alpha:g}) in "
        f"{count(n_compared, 'recording')}. This describes the batch and is no test of the group: "
        "for that, pass the saved results to mne_latentconn.compare."
    )
    if others:
        text += f" Left out, since their nodes differ from the first's: {', '.join(others)}."
    report.add_html(f"<p>{escape(text)}</p>", title="How to read this", **section)
    if agreement.nodes.cortex is not None:
        agreement.view_brain().add_to_report(
            report, title="On the brain", section=section["section"], tags="group"
        )
    for title, plot in {"Circle": agreement.plot_circle, "Matrix": agreement.plot}.items():
        add_figure(report, plot(show=False), title, **section)
    table = agreement.to_data_frame().query("value > 0").nlargest(_MOST_LISTED, "value")
    table["recordings"] = (table.pop("value") * n_compared).round().astype(int)
    total = int((agreement.data > 0).sum())
    caption = f"<p>The {len(table)} most frequent of {count(total, 'link')}.</p>"
    report.add_html(caption + _html(table), title="Most frequent links", **section)


def _html(table: pd.DataFrame, *, linked: bool = False) -> str:
    """Lay out a table whose cells stay text. ``linked`` leads each recording to its report."""
    cells = table.astype(object).map(lambda cell: "" if pd.isna(cell) else escape(str(cell)))
    if linked:
        cells["recording"] = [
            f'<a href="./{quote(name, errors="replace")}/{results.REPORT}">{escape(name)}</a>'
            for name in table["recording"]
        ]
    return cells.rename(columns=escape).to_html(
        index=False, escape=False, border=0, justify="left", classes="table table-sm table-striped"
    )
