"""How far to trust a source-space result: the fit of its model, and how well it repeats."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._core.types import AxesLike
from ..viz._style import PALETTE, finish, make_axes
from .result_parts import SpectralFit, SplitHalf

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

    history.plot(np.arange(1, len(objective) + 1), objective, ".-", color=PALETTE[0])
    state = "converged" if converged else "not converged"
    history.set(xlabel="Step", ylabel="Penalised log-likelihood", title=f"Objective ({state})")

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
        counts.set_title(f"{halves.repeated:.0%} repeat, {halves.repeated_nearby:.0%} nearby")
    else:
        counts.set_title("No link in either half")
    return finish(figure, show)
