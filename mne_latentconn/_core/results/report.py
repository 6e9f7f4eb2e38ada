"""A result as a section of an ``mne.Report``."""

import re
from collections.abc import Iterator
from html import escape
from itertools import chain

import mne
from matplotlib.figure import Figure

from ... import __version__, viz
from ...viz._contacts import why_unplaceable
from ...viz._layout import unplaced_channels
from ...viz._page import add_figure, check_report
from ...viz._scene import has_brain_view
from ..records.estimates import Estimates
from ..records.nodes import Nodes
from ..records.places import with_places
from ..records.summary import html_facts, html_list, html_table
from ..runtime.checks import check_alpha

_MOST_ROWS = 200  # keeps the page light; to_data_frame() has the rest


def add_section(
    result: Estimates,
    report: mne.Report,
    title: str | None,
    alpha: float,
    figures: Iterator[tuple[str, Figure]],
) -> None:
    """Add what :meth:`ConnectivityResult.add_to_report` lists, with its own ``figures``."""
    check_report(report)
    check_alpha(alpha)
    section = title or f"Connectivity ({result.method})"
    tags = ("connectivity",)

    def add_html(heading: str, html: str) -> None:
        report.add_html(html, heading, tags=tags, section=section)

    add_html("Summary", html_facts(result._summary()))
    if result.warnings:
        add_html("Warnings", f"<div class='alert alert-warning'>{html_list(result.warnings)}</div>")
    if _fits_a_brain(result):
        viz.view_brain(result, alpha=alpha).add_to_report(report, section=section, tags=tags)
    for heading, figure in chain(_views(result, alpha), figures):
        add_figure(report, figure, heading, tags=tags, section=section)
    add_html("Table of links", _link_table(result, alpha))
    add_html("Settings", html_facts({**result.params, "channels": ", ".join(result.ch_names)}))
    software = f"The analysis used mne-latentconn (report by version {__version__}) and MNE-Python."
    add_html("Methods", f"<p>{escape(result._describe())} {software}</p>")


def _has_placed_channels(nodes: Nodes) -> bool:
    return nodes.info is not None and bool(nodes.members) and not unplaced_channels(nodes.info)


def _fits_a_brain(result: Estimates) -> bool:
    nodes = result.nodes
    return nodes.cortex is not None or (
        _has_placed_channels(nodes) and has_brain_view(result) and not why_unplaceable(nodes.info)
    )


def _views(result: Estimates, alpha: float) -> Iterator[tuple[str, Figure]]:
    nodes = result.nodes
    if nodes.cortex is None and _has_placed_channels(nodes):
        yield "Links between sensors", viz.plot_sensors(result, alpha=alpha, show=False)
    if len(nodes) > 2 * len(set(nodes.lobes or [])) > 2:  # else the sums are the links again
        yield "Links between lobes", viz.plot_lobes(result, alpha=alpha, show=False)
    if len(nodes) > 2:
        yield "Links on a circle", viz.plot_circle(result, alpha=alpha, show=False)


def _link_table(result: Estimates, alpha: float) -> str:
    table = with_places(result._report_links(alpha), result.nodes)
    what = f"significant at alpha = {alpha:g}"
    if result.p_values is None:
        what = "estimated but not tested"
    if table.empty:
        return f"<p>No link is {what}.</p>"
    note = f"Rows that are {what}: {len(table)}."
    if "coupled" in table and result.p_values is not None:
        note = f"Pairs that are coupled at alpha = {alpha:g}; a significant one has an arrow."
    if len(table) > _MOST_ROWS:
        note += f" The first {_MOST_ROWS} are shown; to_data_frame() has them all."
    html = re.sub(r">\s+<", "><", html_table(table.head(_MOST_ROWS)))  # a third is indentation
    return f"<p>{note}</p><div style='max-height: 30em; overflow: auto'>{html}</div>"
