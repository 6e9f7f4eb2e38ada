"""What a batch writes beside its recordings' folders: two tables and a group report."""

from dataclasses import dataclass
from html import escape
from pathlib import Path
from urllib.parse import quote

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

from .._core.results.base import ConnectivityResult
from .._core.results.reader import read_connectivity
from . import folder as results
from .analysis import Job, Outcome
from .console import count

SOURCE = "a batch"
_MOST_LISTED = 50


@dataclass(kw_only=True, eq=False, repr=False)
class _Agreement(ConnectivityResult):
    """The share of recordings in which each link was found."""

    @property
    def _measure(self) -> str:
        return "Share of recordings with the link"


def write_group(
    folder: Path, jobs: list[Job], outcomes: list[Outcome], alpha: float, *, with_report: bool
) -> None:
    """Gather the finished recordings, reading their results one at a time."""
    tables, networks, others = [], [], []
    first = None
    for job in (job for job, outcome in zip(jobs, outcomes, strict=True) if not outcome.error):
        result = read_connectivity(job.folder / results.RESULT)
        tables.append(_with_columns(job, results.significant_links(result, alpha)))
        first = first or result
        if result.nodes.keys == first.nodes.keys:
            networks.append(result.significant(alpha))
        else:
            others.append(job.recording.name)

    recordings = _recordings_table(jobs, outcomes)
    report = None
    if with_report:
        report = results.new_report(f"Directed networks of {count(len(jobs), 'recording')}")
        _add_recordings(report, recordings)
        if first is not None:
            share = np.mean(networks, axis=0)
            agreement = _Agreement(method=first.method, nodes=first.nodes, data=share)
            _add_agreement(report, agreement, len(networks), others, alpha)
    empty = pd.DataFrame(columns=["recording", "seed", "target", "value", "p_value"])
    with results.publishing(folder, {"source": SOURCE}):
        results.save_table(pd.concat(tables) if tables else empty, folder / results.LINKS)
        results.save_table(recordings, folder / results.RECORDINGS)
        results.save_report(report, folder / results.REPORT)


def _with_columns(job: Job, table: pd.DataFrame) -> pd.DataFrame:
    """Put the recording's name and the columns of its list, or its BIDS entities, in front."""
    leading = {"recording": job.recording.name}
    taken = {*leading, *table.columns}
    own = {f"list_{key}" if key in taken else key: v for key, v in job.recording.columns.items()}
    return pd.concat([pd.DataFrame(leading | own, index=table.index), table], axis=1)


def _recordings_table(jobs: list[Job], outcomes: list[Outcome]) -> pd.DataFrame:
    rows = []
    for job, outcome in zip(jobs, outcomes, strict=True):
        facts = {
            "status": "failed" if outcome.error else "finished",
            "n_links": outcome.n_links,
            "warnings": " ".join(outcome.warnings),
            "error": outcome.error,
            "file": str(job.recording.path),
        }
        rows.append(_with_columns(job, pd.DataFrame([facts])).iloc[0].to_dict())
    return pd.DataFrame(rows).astype({"n_links": "Int64"})


def _add_recordings(report: mne.Report, recordings: pd.DataFrame) -> None:
    failed = recordings[recordings["status"] == "failed"]
    if len(failed):
        report.add_html(_html(failed[["recording", "error"]]), title="Failures", tags="failures")
    finished = recordings.drop(failed.index).drop(columns=["status", "error", "file"])
    if len(finished):
        report.add_html(_html(finished, linked=True), title="Recordings", tags="recordings")


def _add_agreement(
    report: mne.Report, agreement: _Agreement, n_compared: int, others: list[str], alpha: float
) -> None:
    section = {"section": "Links across recordings", "tags": "group"}
    text = (
        f"How often each link was significant (alpha={alpha:g}) in "
        f"{count(n_compared, 'recording')}. This describes the batch and is no test of the group: "
        "for that, pass the saved results to mne_latentconn.compare."
    )
    if others:
        text += f" Left out, since their patches differ from the first's: {', '.join(others)}."
    report.add_html(f"<p>{escape(text)}</p>", title="How to read this", **section)
    views = {"On the brain": agreement.plot_brain, "Circle": agreement.plot_circle}
    for title, plot in (views | {"Matrix": agreement.plot}).items():
        figure = plot(show=False)
        report.add_figure(figure, title=title, image_format="png", **section)
        plt.close(figure)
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
