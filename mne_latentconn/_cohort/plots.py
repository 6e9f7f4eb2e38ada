"""The number of links in each subject, by condition and group."""

from itertools import cycle, product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._core.types import AxesLike
from ..viz._style import PALETTE, finish, make_axes, plain

# Each panel's column of the table of counts, and its value there.
_PANELS = {
    "Top-down": ("direction", "top-down"),
    "Bottom-up": ("direction", "bottom-up"),
    "Within hemispheres": ("hemispheres", "within"),
    "Between hemispheres": ("hemispheres", "between"),
}
_FAN = 0.12  # of the distance between conditions: equal counts would hide one another


def plot_counts(
    counts: pd.DataFrame, findings: pd.DataFrame, *, axes: AxesLike, show: bool
) -> Figure:
    """Draw :meth:`Study.plot_counts`."""
    bands = counts["band"].unique()
    size = (2.7 * len(_PANELS), 2.9 * len(bands))
    figure, panels = make_axes(axes, len(bands), len(_PANELS), size=size, sharey="row")
    for ax, (band, title) in zip(panels, product(bands, _PANELS), strict=True):
        column, value = _PANELS[title]
        own = counts[counts["band"] == band]
        _draw_subjects(ax, own.assign(n_links=own["n_links"] * (own[column] == value)))
        links, side = (value, "all") if column == "direction" else ("all", value)
        found = findings[
            (findings["band"] == band)
            & (findings["links"] == links)
            & (findings["hemispheres"] == side)
        ]
        lines = [f"{row.contrast}: p = {row.p_corrected:.2g}" for row in found.itertuples()]
        ax.set_xlabel(plain("\n".join(lines)), fontsize=8)
        ax.set_title(title, fontsize=11)
    for ax, band in zip(panels[:: len(_PANELS)], bands, strict=True):
        ax.set_ylabel(f"Links in {plain(band)}")
    if "group" in counts:
        groups = map(plain, counts["group"].unique())
        means = [line for line in panels[0].lines if line.get_marker() == "o"]
        panels[0].legend(means, list(groups), frameon=False)
    return finish(figure, show)


def _draw_subjects(ax: Axes, counts: pd.DataFrame) -> None:
    conditions = counts["condition"].unique()
    places = np.arange(len(conditions))
    groups = counts.groupby(counts.get("group", np.zeros(len(counts))), sort=False)
    for index, ((_, own), colour) in enumerate(zip(groups, cycle(PALETTE))):
        totals = own.pivot_table("n_links", "condition", "subject", "sum").loc[conditions]
        centres = places + 1.5 * _FAN * (index - (len(groups) - 1) / 2)
        fanned = centres[:, None] + _FAN * np.linspace(-0.5, 0.5, totals.shape[1])
        ax.plot(fanned, totals.to_numpy(), ".-", color=colour, alpha=0.3, linewidth=0.8)
        ax.plot(
            centres, totals.mean(axis=1).to_numpy(), "o-", color=colour, linewidth=2.5, zorder=3
        )
    ax.set_xticks(places, list(map(plain, conditions)))
    ax.set_xlim(-0.5, len(conditions) - 0.5)
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.spines[["top", "right"]].set_visible(False)
