"""Panels of maps over two axes, with their clusters outlined."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from .._core.types import AxesLike
from ._style import make_axes


def make_panels(axes: AxesLike, count: int, size: tuple[float, float]) -> tuple[Figure, list[Axes]]:
    """Return ``count`` axes of this size, in rows of up to three."""
    if axes is not None:
        return make_axes(axes, 1, count, size=size)
    n_rows = math.ceil(count / 3)
    n_columns = math.ceil(count / n_rows)
    figure, made = make_axes(None, n_rows, n_columns, size=(size[0] * n_columns, size[1] * n_rows))
    for spare in made[count:]:
        spare.remove()
    return figure, made[:count]


def choose_pairs(names: list[str], pair: Sequence[str] | None) -> list[tuple[int, int]]:
    """Return the pair of nodes that was asked for, or all pairs."""
    if pair is None:
        return list(combinations(range(len(names)), 2))
    is_pair = isinstance(pair, tuple | list) and len(pair) == 2 and pair[0] != pair[1]
    if not (is_pair and all(name in names for name in pair)):
        raise ValueError(f"pair must be two of {names}; got {pair!r}.")
    return [(names.index(pair[0]), names.index(pair[1]))]


def frame_lag_map(ax: Axes, times: np.ndarray, first: str, second: str) -> list[np.ndarray]:
    """Mark zero lag and the side on which each node leads, and return the cells' edges."""
    step = times[1] - times[0]
    edges = np.append(times, times[-1] + step) - step / 2
    ends = edges[[0, -1]]
    ax.plot(ends, ends, color="0.4", linewidth=0.7, linestyle=":")
    ax.set(aspect="equal", xlim=ends, ylim=ends)
    ax.set(xlabel=f"Time in {first} (s)", ylabel=f"Time in {second} (s)")
    ax.text(0.04, 0.96, f"{first} leads", transform=ax.transAxes, ha="left", va="top")
    ax.text(0.96, 0.04, f"{second} leads", transform=ax.transAxes, ha="right", va="bottom")
    return [edges, edges]


def draw_outline(ax: Axes, inside: np.ndarray, edges: list[np.ndarray], colour: str) -> None:
    """Draw the cell borders that separate ``inside[x, y]`` from the rest."""
    segments = [
        np.c_[edges[0][[x, x + axis]], edges[1][[y, y + 1 - axis]]]
        for axis in (0, 1)
        for x, y in np.argwhere(np.diff(inside, axis=axis, prepend=False, append=False))
    ]
    ax.add_collection(LineCollection(segments, colors=colour, linewidths=1.2, clip_on=False))
