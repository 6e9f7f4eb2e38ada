"""How far to trust a source-space result: its fit, its links' ends, and how well it repeats."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.interpolate import RBFInterpolator
from scipy.spatial import Delaunay

from .._core.types import AxesLike
from ..viz._layout import draw_head, from_above
from ..viz._style import DIVERGING, PALETTE, finish, make_axes, plain
from .result_parts import SourceEnds, SpectralFit, SplitHalf

_LINKS_A_ROW = 3  # leaves room for two names in a title
_MAP_PIXELS = 40  # finer than any array's sensors
_ORIGINS = ("Sources", "Background", "Sensor noise")


def plot_diagnostics(
    fit: SpectralFit,
    objective: np.ndarray,
    converged: bool,
    shares: list[float],
    *,
    axes: AxesLike,
    show: bool,
) -> Figure:
    """Draw the figure of :meth:`SourceResult.plot_diagnostics`."""
    figure, (total, directions, history, variance) = make_axes(axes, 2, 2, size=(9.5, 6.5))
    _draw_total_power(total, fit)
    _draw_directions(directions, fit)
    for panel in (total, directions):  # over many decades, they take most of the time to draw
        if np.ptp(np.log10(panel.get_ylim())) > 2:
            panel.minorticks_off()

    history.plot(np.arange(1, len(objective) + 1), objective, ".-", color=PALETTE[0])
    state = "converged" if converged else "not converged"
    history.set(xlabel="Step", ylabel="Log-likelihood", title=f"Objective ({state})")

    variance.bar_label(
        variance.bar(_ORIGINS, 100 * np.array(shares), color=PALETTE[:3]), fmt="%.0f %%"
    )
    variance.set(ylabel="Share of whitened variance (%)", ylim=(0, 108), title="Variance explained")
    return finish(figure, show)


def _draw_total_power(axes: Axes, fit: SpectralFit) -> None:
    axes.semilogy(fit.freqs, fit.measured, "o", color="black", markersize=3, label="Measured")
    axes.semilogy(fit.freqs, fit.modelled.sum(axis=0), color="black", label="Model")
    for name, power, colour in zip(_ORIGINS, fit.modelled, PALETTE, strict=False):
        if power.any():
            axes.semilogy(fit.freqs, power, "--", color=colour, label=name)
    axes.set_ylim(bottom=max(axes.get_ylim()[0], 1e-3 * fit.measured.min()))
    axes.set(xlabel="Frequency (Hz)", ylabel="Whitened power", title="Mean over sensors")
    axes.legend(fontsize="small", ncols=2)


def _draw_directions(axes: Axes, fit: SpectralFit) -> None:
    spectra = zip(fit.measured_directions, fit.modelled_directions, PALETTE[3:], strict=False)
    for number, (measured, modelled, colour) in enumerate(spectra, 1):
        axes.semilogy(fit.freqs, measured, "o", color=colour, markersize=3)
        axes.semilogy(fit.freqs, modelled, color=colour, label=f"Field {number}")
    axes.set(xlabel="Frequency (Hz)", ylabel="Whitened power")
    axes.set_title("Strongest fields: measured (dots) and model")
    axes.legend(fontsize="small")


def plot_ends(ends: SourceEnds, links: dict[str, np.ndarray], *, show: bool) -> Figure:
    """Draw the figure of :meth:`SourceResult.plot_ends`, from each link's title and variables."""
    n_rows = max(-(-len(links) // _LINKS_A_ROW), 1)
    # One pair of axes holds it all: a hundred of their own would take seconds to lay out.
    figure = plt.figure(figsize=(12, 1.62 * n_rows + 0.3))
    axes = figure.add_axes((0, 0, 1, 1), aspect="equal")
    axes.set(xlim=(-1.4, 7.6 * _LINKS_A_ROW - 1.4), ylim=(1.35 - 3.1 * n_rows, 1.9))
    axes.set_axis_off()
    if not links:
        axes.text(0, 0, "No link")
        return finish(figure, show)
    points = from_above(ends.positions - [0, 0, 0.04])  # about the centre of a head
    points /= np.linalg.norm(points, axis=1).max()
    steps = np.linspace(-1, 1, _MAP_PIXELS)
    pixels = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    images = RBFInterpolator(points, ends.maps.T, kernel="linear", smoothing=1e-3)(pixels)
    images[Delaunay(1.08 * points, qhull_options="QJ").find_simplex(pixels) < 0] = np.nan
    decibels = 10 * np.log10(ends.power / ends.power.max(axis=1, keepdims=True))
    caption = partial(axes.text, fontsize=7, ha="center", va="top")
    for index, (title, variables) in enumerate(links.items()):
        left, y = 7.6 * (index % _LINKS_A_ROW), -3.1 * (index // _LINKS_A_ROW)
        axes.text(left - 1, y + 1.3, plain(title), fontsize=9)
        for x, variable, colour in zip((left, left + 2.3), variables, PALETTE, strict=False):
            image, top = images[:, variable], np.abs(ends.maps[variable]).max()
            if top:
                axes.imshow(
                    image.reshape(_MAP_PIXELS, -1), DIVERGING, vmin=-top, vmax=top, origin="lower",
                    extent=(x - 1, x + 1, y - 1, y + 1), interpolation="bilinear",
                )  # fmt: skip
                draw_head(axes, (x, y), colour)
            else:
                caption(x, y, "recorded\ndirectly", color=colour, va="center")
            caption(x, y - 1.07, ends.marks[variable], weight="bold")
            curve = 1 + np.maximum(decibels[variable], -30) / 15
            axes.plot(left + 3.7 + 2.1 * ends.freqs / ends.freqs[-1], y + curve, color=colour, lw=1)
        axes.plot(left + np.array([3.7, 3.7, 5.8]), y + np.array([1, -1, -1]), color="0.5", lw=0.7)
        caption(left + 4.75, y - 1.07, f"0 to {ends.freqs[-1]:.0f} Hz; 30 dB")
    return finish(figure, show)


def plot_split_half(halves: SplitHalf, *, axes: AxesLike, show: bool) -> Figure:
    """Draw the figure of :meth:`SourceResult.plot_split_half`."""
    figure, (strengths, counts) = make_axes(axes, 1, 2, size=(9.5, 4.2))
    first, second = halves.links
    kinds = {
        "First half only": first & ~second,
        "Both halves": first & second,
        "Second half only": second & ~first,
    }
    colours = PALETTE[1], PALETTE[0], PALETTE[4]
    for (name, links), colour, marker in zip(kinds.items(), colours, "so^", strict=True):
        earlier, later = halves.strengths[:, links]
        strengths.scatter(earlier, later, s=22, c=colour, marker=marker, label=name)
    top = 1.05 * (halves.strengths[:, first | second].max(initial=0) or 1.0)
    strengths.plot([0, top], [0, top], color="0.7", linewidth=1, zorder=0)
    strengths.set(xlabel="First half (nats)", ylabel="Second half (nats)", aspect="equal")
    strengths.legend(title="Significant in", fontsize="small", title_fontsize="small")

    counts.bar_label(
        counts.bar(list(kinds), [links.sum() for links in kinds.values()], color=colours)
    )
    counts.set_ylabel("Significant links")
    counts.set_ylim(0, 1.1 * max(1, *(links.sum() for links in kinds.values())))
    if halves.links.any():
        strengths.set_title(f"Strengths: r = {halves.correlation:.2f} over all pairs")
        exact, nearby = halves.by_chance
        counts.set_title(
            f"{halves.repeated:.0%} repeat, {halves.repeated_nearby:.0%} nearby\n"
            f"by chance: {exact:.0%} and {nearby:.0%}"
        )
    else:
        counts.set_title("No link in either half")
    return finish(figure, show)
