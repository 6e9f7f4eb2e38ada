"""A study's report: the findings first, then the networks, the quality and the methods."""

from collections.abc import Iterator
from html import escape
from itertools import groupby, product

import mne
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import viz
from .._batch.folder import new_report
from .._batch.wording import count
from .._core.records.lobes import lobe_members
from .._core.records.summary import html_list, html_table
from .._study.matrix_result import GroupResult
from ..viz._page import add_figure
from ..viz._style import make_axes, plain
from .quality import INCLUDED
from .result import Study, strongest
from .text import band_title, told_findings, verdict

_HOW_TO_READ = (
    "Links are counted in each subject, and the figures are means. Top-down links run from the "
    "frontal lobe to the temporal, parietal or occipital lobe, and bottom-up links the other way. "
    "A negative net flow runs against the direction that is named, and a flow's ends may lie a "
    "patch or two from the true ones. Where an interaction is significant, read it first. "
    "On the brain an arrow follows the difference, so a flow that weakens is drawn reversed."
)
_NEAREST = 3  # tests to list of each contrast and measure that found nothing
_PAGE_INCHES = (
    8.5  # a report rescales wider figures, and garbles those whose width then rounds down
)


def study_report(study: Study, notes: list[str]) -> "mne.Report":
    """Build the report."""
    report = new_report(f"A study of {count(len(study._included), 'subject')}")
    _add_findings(report, study)
    if not study.link_counts.empty:
        figure = study.plot_counts(show=False)
        add_figure(report, figure, "Links in each subject", section="Link counts", tags="counts")
    if len(study._included) > 1:
        _add_networks(report, study)
    _add_quality(report, study, notes)
    report.add_html(f"<p>{escape(study.methods_text)}</p>", "Methods", tags="methods")
    return report


def _add_findings(report: "mne.Report", study: Study) -> None:
    where = {"section": "Findings", "tags": "findings"}
    report.add_html("".join(_summary(study)), "Summary", **where)
    if study.warnings:
        html = f"<div class='alert alert-warning'>{html_list(study.warnings)}</div>"
        report.add_html(html, "Warnings", **where)
    flows = {", ".join(key): flow for key, flow in study._flows.items()}
    if found := {name: flow for name, flow in flows.items() if flow.significant(study.alpha).any()}:
        view = viz.view_brain(found, alpha=study.alpha)
        view.add_to_report(report, title="Net flow", section="Findings", tags="findings")
    families = study.tests.groupby(["contrast", "measure"], sort=False)
    empty = [
        strongest(rows).head(_NEAREST) for _, rows in families if not rows["significant"].any()
    ]
    if empty:
        note = (
            "<p>Where a contrast found nothing in a measure, these tests came nearest. <b>None is "
            "significant</b>: among so many tests, small uncorrected p-values arise by chance.</p>"
        )
        table = pd.concat(empty).drop(columns=["effect", "t_value", "significant"])
        report.add_html(note + _table(table), "Not significant", **where)


def _summary(study: Study) -> Iterator[str]:
    yield "<p><b>{}</b> {}</p>".format(*map(escape, verdict(study)))
    for contrast, told in groupby(told_findings(study), key=lambda each: each[0]):
        yield f"<h5>{escape(contrast)}</h5>"
        for _, band, sentences in told:
            yield f"<p>In {escape(band)}:{'' if sentences else ' nothing.'}</p>"
            yield html_list(sentences) if sentences else ""
    if len(study.findings):
        yield f"<p class='text-muted'>{_HOW_TO_READ}</p>"


def _add_networks(report: "mne.Report", study: Study) -> None:
    where = {"section": "Group networks", "tags": "networks"}
    note = "<p>These are means over subjects. They describe the groups, and test nothing.</p>"
    report.add_html(note, "How to read these", **where)
    sizes = study._included.get("group", pd.Series()).value_counts()
    groups: list[str | None] = [group for group in study.groups if sizes[group] > 1]
    on_brain: dict[str, GroupResult] = {}
    for band in study.bands:
        title = band_title(band, study._plan)
        networks = {
            ", ".join(filter(None, [condition, group])): study.network(condition, band, group)
            for group, condition in product(groups or [None], study.conditions)
        }
        figure = _lobe_graphs([(name, each, "all") for name, each in networks.items()], study)
        add_figure(report, figure, f"Between lobes: {title}", **where)
        pooled = {name: study.network(name, band) for name in study.conditions}
        split = [
            (f"{name}, {side} hemispheres", each, side)
            for side in ("within", "between")
            for name, each in pooled.items()
        ]
        add_figure(report, _lobe_graphs(split, study), f"By hemisphere: {title}", **where)
        on_brain |= {f"{band}, {name}": each for name, each in networks.items()}
    viz.view_brain(on_brain).add_to_report(
        report, title="On the brain", section=where["section"], tags="networks", fixed_views=False
    )


def _lobe_graphs(graphs: list[tuple[str, GroupResult, str]], study: Study) -> Figure:
    n_columns = len(study.conditions)
    n_rows = len(graphs) // n_columns
    size = (_PAGE_INCHES, min(3.5, 7 // n_columns + 0.5) * n_rows)
    top = max(_largest_sum(network) for _, network, _ in graphs) or None
    figure, panels = make_axes(None, n_rows, n_columns, size=size)
    for ax, (title, network, side) in zip(panels, graphs, strict=True):
        viz.plot_lobes(network, hemispheres=side, normalize=False, vmax=top, axes=ax, show=False)
        ax.set_title(plain(title))
    return figure


def _largest_sum(network: GroupResult) -> float:
    inside = np.array(list(lobe_members(network.nodes, None).values()), float)
    return float(np.abs(inside @ network.data @ inside.T).max())


def _add_quality(report: "mne.Report", study: Study, notes: list[str]) -> None:
    where = {"section": "Quality", "tags": "quality"}
    recordings = study.recordings.drop(columns="file")
    used = recordings["status"] == INCLUDED
    if not used.all():
        lost = recordings.loc[~used, ["subject", "recording", "status", "error"]]
        report.add_html(_table(lost), "Recordings that were not used", **where)
    if used.any():
        table = _table(recordings[used].drop(columns=["status", "error"]))
        report.add_html(html_list(notes) + table, "Recordings", **where)
        note = (
            "<p>The seconds that each condition was given and that were left after cleaning; and "
            "the pairs of patches with an arrow, without a direction, and with an end that looks "
            "like eye, heart or muscle, in any band.</p>"
        )
        report.add_html(note + _table(study.fits), "Fits", **where)


def _table(table: pd.DataFrame) -> str:
    filled = table.loc[:, (table.astype(str) != "").any()]
    return f"<div style='max-height: 40em; overflow: auto'>{html_table(filled)}</div>"
