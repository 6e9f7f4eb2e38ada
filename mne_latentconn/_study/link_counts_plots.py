"""The means and the residuals of a model of link counts."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from .._core.types import AxesLike
from ..viz._style import PALETTE, finish, make_axes, plain

_FILLED = 0.8  # of the distance between two groups of bars


def plot_means(
    bars: pd.DataFrame,
    subjects: pd.Series,
    tests: pd.DataFrame,
    label: str,
    alpha: float,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw ``bars`` (mean, low, high), whose last index level is the factor that was tested."""
    *by, factor = bars.index.names
    levels = list(dict.fromkeys(cell[-1] for cell in bars.index))
    strata = list(dict.fromkeys(cell[:-1] for cell in bars.index))
    width = _FILLED / len(levels)
    places = {
        cell: strata.index(cell[:-1]) + (levels.index(cell[-1]) + 0.5) * width - _FILLED / 2
        for cell in bars.index
    }
    size = (float(np.clip(3 + 0.33 * len(bars), 4.5, 18)), 4.2)
    figure, (panel,) = make_axes(axes, size=size)
    highest = max(subjects.max(), bars[0].max())
    tops = dict.fromkeys(strata, 0.0)
    for cell, (mean, low, high) in zip(bars.index, bars.to_numpy(), strict=True):
        colour, place = PALETTE[levels.index(cell[-1]) % len(PALETTE)], places[cell]
        name = plain(cell[-1]) if cell[:-1] == strata[0] else None
        panel.bar(place, mean, 0.92 * width, color=colour, alpha=0.45, label=name)
        own = [value for key, value in subjects.items() if key[:-1] == cell]
        jitter = np.linspace(-0.35, 0.35, len(own) + 2)[1:-1] * width
        panel.scatter(place + jitter, own, s=9, color=colour, linewidths=0, clip_on=False)
        high = min(high, 1.3 * highest)  # a level without links has no useful upper limit
        panel.vlines(place, low, high, color="0.15", linewidth=1.4)
        tops[cell[:-1]] = max(tops[cell[:-1]], high, *own)
    for row in tests[tests["significant"]].to_dict("records"):
        where = tuple(row[name] for name in by)
        tops[where] += 0.08 * highest
        ends = [places[*where, row[end]] for end in ("a", "b")]
        _draw_bracket(panel, ends, tops[where], 0.02 * highest, row["p_corrected"])
    names = [plain("\n".join(map(str, where))) for where in strata]
    panel.set_xticks(range(len(strata)), names, fontsize=9)
    if len(strata) > 4:
        names = [name.replace("\n", ", ") for name in names]
        panel.set_xticks(range(len(strata)), names, rotation=40, ha="right", fontsize=8)
    panel.set(xlabel=plain(", ".join(by)), ylabel=plain(label))
    panel.set_ylim(0, max(tops.values()) + 0.1 * highest)
    panel.spines[["top", "right"]].set_visible(False)
    panel.legend(title=plain(factor), frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    count = f"{tests['significant'].sum()} of {len(tests)} differences significant"
    panel.set_title(f"{count} (Holm, alpha = {alpha:g})", fontsize=10)
    return finish(figure, show)


def _draw_bracket(panel: Axes, ends: list[float], top: float, drop: float, p_value: float) -> None:
    panel.plot(np.repeat(ends, 2), top - drop * np.array([1, 0, 0, 1]), color="0.15", linewidth=0.9)
    stars = "*" * (1 + int(p_value < 0.01) + int(p_value < 0.001))
    panel.text(sum(ends) / 2, top - drop, stars, ha="center", va="bottom")


def plot_residuals(table: pd.DataFrame, axes: AxesLike, show: bool) -> Figure:
    """Draw the table of :meth:`LinkCountModel.residuals`."""
    figure, (quantiles, spread) = make_axes(axes, 1, 2, size=(8.4, 3.9))
    expected = special.ndtri((np.arange(len(table)) + 0.5) / len(table))
    quantiles.scatter(expected, np.sort(table["residual"]), 12, PALETTE[0], alpha=0.6)
    quantiles.axline((0, 0), slope=1, color="0.3", linewidth=0.8)
    quantiles.set(xlabel="Normal quantile", ylabel="Residual")
    quantiles.set_title(f"Spread: {table['residual'].std():.2f}, where 1 is expected", fontsize=10)
    spread.scatter(table["predicted"], table["residual"], 12, PALETTE[0], alpha=0.6)
    for height, style in ((-1.96, ":"), (0, "-"), (1.96, ":")):
        spread.axhline(height, color="0.3", linewidth=0.8, linestyle=style)
    spread.set(xlabel="Predicted count", ylabel="Residual")
    n_zeros = np.maximum(1 - table["observed"], 0).sum()  # with fractions rounded at random
    zeros = f"Zeros: {n_zeros:.0f}, where {table['p_zero'].sum():.0f} are expected"
    spread.set_title(zeros, fontsize=10)
    return finish(figure, show)
