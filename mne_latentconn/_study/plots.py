"""Maps of a contrast over two times, or over frequency and time."""

from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from .._core.runtime.checks import check_alpha, check_option
from ..viz._panels import cell_outline, make_panels, name_sides
from ..viz._style import DIVERGING, SEQUENTIAL, finish, plain

if TYPE_CHECKING:
    from .contrast_result import ContrastResult

_MOST_PAIRS = 6
_MOST_TICKS = 8


def plot_contrast_maps(
    result: "ContrastResult",
    *,
    alpha: float = 0.05,
    pair: Any = None,
    factor: int | None = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Draw :meth:`ContrastResult.plot` for a result with further axes."""
    check_alpha(alpha)
    trailing = result._axes()
    check_option("factor", factor, [None, *range(len(trailing.get("factor", [])))])
    pairs = _choose_pairs(result, pair)
    figure, panels = make_panels(axes, len(pairs), (5.6, 4.5))
    has_test = result.p_values is not None
    found = result.significant(alpha) if has_test else np.zeros(result.data.shape, bool)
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
        if "seed_time" in trailing:
            edges = _frame_two_times(ax, trailing["seed_time"], names)
        else:
            edges = _frame_time_frequency(ax, trailing["time"], trailing["freq"])
            values, inside = values.T, inside.T
        mesh = ax.pcolormesh(*edges, values.T, zorder=0, **colours)
        figure.colorbar(mesh, ax=ax, label=result._measure, shrink=0.85)
        _drawcell_outline(ax, inside, edges, "black" if is_signed else "white")
        for text in ax.texts:
            text.set_color("black" if is_signed else "white")
        verdict = f"outlined at p ≤ {alpha:g}" if inside.any() else f"nothing at p ≤ {alpha:g}"
        ax.set_title(f"{names[0]} and {names[1]}: {verdict if has_test else 'not tested'}")
    return finish(figure, show)


def _choose_pairs(result: "ContrastResult", pair: Any) -> list[tuple[int, int]]:
    names = result.names
    if pair is not None:
        is_pair = isinstance(pair, tuple | list) and len(pair) == 2 and pair[0] != pair[1]
        if not (is_pair and all(name in names for name in pair)):
            raise ValueError(f"pair must be two of the nodes {names}; got {pair!r}.")
        return [(names.index(pair[0]), names.index(pair[1]))]
    ranked = [(names.index(each.seed), names.index(each.target)) for each in result.clusters]
    ranked += combinations(range(len(names)), 2)
    return sorted(list(dict.fromkeys(ranked))[:_MOST_PAIRS])


def _frame_two_times(ax: Axes, times: np.ndarray, names: list[str]) -> list[np.ndarray]:
    edges = _cell_edges(times)
    ax.plot(edges[[0, -1]], edges[[0, -1]], color="0.5", linewidth=0.7, linestyle=":")
    ax.set(aspect="equal", xlim=edges[[0, -1]], ylim=edges[[0, -1]])
    name_sides(ax, *names)
    return [edges, edges]


def _frame_time_frequency(ax: Axes, times: np.ndarray, freqs: np.ndarray) -> list[np.ndarray]:
    """Give every value a cell of one size, since either axis may be uneven or have one entry."""
    for axis, values in ((ax.xaxis, times), (ax.yaxis, freqs)):
        ticks = np.arange(0, len(values), -(-len(values) // _MOST_TICKS))
        axis.set_ticks(ticks, [f"{value:.3g}" for value in np.round(values[ticks], 9)])
    ax.set(xlabel="Time (s)", ylabel="Frequency (Hz)")
    return [np.arange(len(values) + 1) - 0.5 for values in (times, freqs)]


def _cell_edges(centres: np.ndarray) -> np.ndarray:
    step = centres[1] - centres[0]
    return np.asarray(np.append(centres, centres[-1] + step) - step / 2)


def _drawcell_outline(ax: Axes, inside: np.ndarray, edges: list[np.ndarray], colour: str) -> None:
    corners = cell_outline(inside, np.arange(max(inside.shape) + 1))
    segments = [np.c_[edges[0][ends[:, 0]], edges[1][ends[:, 1]]] for ends in corners]
    ax.add_collection(LineCollection(segments, colors=colour, linewidths=1.4, clip_on=False))
