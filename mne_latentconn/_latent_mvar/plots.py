"""The spectra and the hidden input of a vector autoregression."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._core.records.estimates import Estimates
from .._core.records.nodes import Nodes
from .._core.types import AxesLike, Picks
from ..viz._maps import draw_node_map
from ..viz._style import PALETTE, finish, make_axes, plain

_DEFAULT_CHANNELS, _MOST_CHANNELS = 6, 12  # a grid of their square must stay legible
_MOST_SAMPLES = 5000  # more than the panel has pixels


def plot_pdc(
    result: Estimates,
    freqs: np.ndarray,
    spectra: list[np.ndarray],
    picks: Picks,
    alpha: float,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw a panel for each pair of channels, with the seed's row and the target's column."""
    found = result.significant(alpha)
    asked = _strongest_channels(result, found) if picks is None else picks
    shown = list(dict.fromkeys(result.nodes.find(asked, "picks")))
    if not 2 <= len(shown) <= _MOST_CHANNELS:
        raise ValueError(f"picks must be 2 to {_MOST_CHANNELS} of result.names; got {picks!r}.")
    corrected, uncorrected, lower, upper = spectra
    size, names = len(shown), [plain(name) for name in result.names]
    between = np.zeros(found.shape, bool)
    between[np.ix_(shown, shown)] = ~np.eye(size, dtype=bool)
    top = 1.1 * np.maximum(upper, uncorrected)[between].max()

    figure, panels = make_axes(axes, size, size, size=(1.5 * size + 2.5, 1.15 * size + 2))
    for panel, (row, column) in zip(panels, np.ndindex(size, size), strict=True):
        seed, target = link = shown[row], shown[column]
        if seed == target:
            panel.text(0.5, 0.5, names[seed], ha="center", va="center", transform=panel.transAxes)
            panel.set_axis_off()
            continue
        band: dict[str, Any] = {"color": PALETTE[0], "alpha": 0.25, "linewidth": 0}
        panel.fill_between(
            freqs, lower[link], upper[link], label=f"{1 - alpha:.0%} interval", **band
        )
        panel.plot(freqs, corrected[link], color=PALETTE[0], label="Corrected")
        panel.plot(freqs, uncorrected[link], "--", color=PALETTE[1], label="Ordinary VAR")
        if "fmin" in result.params:
            limits = result.params["fmin"], result.params["fmax"]
            panel.axvspan(*limits, color="0.9", zorder=0, label="Tested band")
        title = f"{names[seed]} → {names[target]}{' *' if found[link] else ''}"
        panel.set_title(title, fontsize=8, fontweight="bold" if found[link] else "normal")
        panel.set_ylim(0, top)
        panel.margins(x=0)
        outer = size - 1 - (column == size - 1), int(row == 0)
        panel.tick_params(labelsize=7, labelbottom=row == outer[0], labelleft=column == outer[1])
    if axes is None:
        figure.legend(
            *panels[1].get_legend_handles_labels(), loc="outside right center", fontsize=8
        )
        part = f"; {size} of {len(names)} channels" if size < len(names) else ""
        figure.suptitle(f"* significant at alpha = {alpha:g}{part}", fontsize=10)
        figure.supxlabel("Frequency (Hz)", fontsize=10)
        figure.supylabel("Partial directed coherence", fontsize=10)
    else:
        panels[1].legend(fontsize=7)
        panels[-size].set(xlabel="Frequency (Hz)", ylabel="PDC")
    return finish(figure, show)


def _strongest_channels(result: Estimates, found: np.ndarray) -> list[int]:
    ranked = np.lexsort((-result.data.ravel(), ~found.ravel()))
    ends = np.column_stack(np.unravel_index(ranked, found.shape)).ravel()
    return sorted(list(dict.fromkeys(ends.tolist()))[:_DEFAULT_CHANNELS])


def plot_hidden_input(
    nodes: Nodes,
    patterns: np.ndarray,
    times: np.ndarray,
    courses: np.ndarray,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw a row for each input: its pattern, and the start of its course."""
    n_latent, samples = len(courses), slice(_MOST_SAMPLES)
    sensors = replace(nodes, names=["all"], members=[nodes.names], cortex=None)
    figure, panels = make_axes(
        axes, n_latent, 2, size=(8, 1.7 * n_latent + 0.6), width_ratios=[1, 3]
    )
    for index, (left, right) in enumerate(zip(panels[::2], panels[1::2], strict=True)):
        draw_node_map(left, sensors, 0, patterns[index])
        right.plot(times[samples], courses[index, samples], color=PALETTE[0], linewidth=0.8)
        right.set_ylabel(f"Input {index + 1} (a.u.)")
        right.margins(x=0)
    panels[-1].set_xlabel("Time (s)")
    return finish(figure, show)
