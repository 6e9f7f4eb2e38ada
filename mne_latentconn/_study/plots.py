"""Maps of a contrast over two times, or over frequency and time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from .._core.records.estimates import Estimates
from .._core.records.grid import LagGrid
from .._core.runtime.checks import check_alpha, check_option
from .._core.types import AxesLike
from ..viz._panels import choose_pairs, draw_outline, frame_lag_map, make_panels
from ..viz._style import DIVERGING, SEQUENTIAL, finish, plain

_MOST_PAIRS = 6  # two rows of three
_MOST_TICKS = 8  # what fits along a panel


def plot_contrast_maps(
    result: Estimates,
    best_pairs: list[tuple[int, int]],
    *,
    alpha: float | None = 0.05,
    pair: tuple[str, str] | None = None,
    factor: int | None = None,
    axes: AxesLike = None,
    show: bool = True,
) -> Figure:
    """Draw :meth:`ContrastResult.plot` for a result with further axes."""
    if alpha is not None:
        check_alpha(alpha)
    discoveries = result._found(alpha)
    trailing = result._grid.scales
    check_option("factor", factor, [None, *range(len(trailing.get("factor", [])))])
    pairs = choose_pairs(result.names, pair)
    if pair is None:
        pairs = sorted(list(dict.fromkeys(best_pairs + pairs))[:_MOST_PAIRS])
    figure, panels = make_panels(axes, len(pairs), (5.6, 4.5))
    found = np.zeros(result.data.shape, bool) if discoveries is None else discoveries
    data = result.data
    if "factor" in trailing:
        data, found = data[..., factor or 0], found[..., factor or 0]
    limit = max(np.abs(data[nodes]).max() for nodes in pairs) or 1.0
    is_signed = result.params["contrast"] != "chance"
    colours: dict[str, Any] = {
        "norm": Normalize(-limit if is_signed else 0, limit),
        "cmap": DIVERGING if is_signed else SEQUENTIAL,
    }
    for ax, nodes in zip(panels, pairs, strict=True):
        names = [plain(result.names[node]) for node in nodes]
        values, inside = data[nodes], found[nodes]
        if isinstance(result._grid, LagGrid):
            edges = frame_lag_map(ax, trailing["time"], *names)
        else:
            edges = _frame_time_frequency(ax, trailing["time"], trailing["freq"])
            values, inside = values.T, inside.T
        mesh = ax.pcolormesh(*edges, values.T, zorder=0, **colours)
        figure.colorbar(mesh, ax=ax, label=result._measure, shrink=0.85)
        draw_outline(ax, inside, edges, "black" if is_signed else "white")
        for text in ax.texts:
            text.set_color("black" if is_signed else "white")
        outcome = "not tested"
        if discoveries is not None:
            outcome = f"{'outlined' if inside.any() else 'nothing'} at p ≤ {alpha:g}"
        ax.set_title(f"{names[0]} and {names[1]}: {outcome}")
    return finish(figure, show)


def _frame_time_frequency(ax: Axes, times: np.ndarray, freqs: np.ndarray) -> list[np.ndarray]:
    """Give every value a cell of one size, since either axis may be uneven or have one entry."""
    for axis, values in ((ax.xaxis, times), (ax.yaxis, freqs)):
        ticks = np.arange(0, len(values), -(-len(values) // _MOST_TICKS))
        axis.set_ticks(ticks, [f"{value:.3g}" for value in np.round(values[ticks], 9)])
    ax.set(xlabel="Time (s)", ylabel="Frequency (Hz)")
    return [np.arange(len(values) + 1) - 0.5 for values in (times, freqs)]
