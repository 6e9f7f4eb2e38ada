"""Panels of maps over two axes, with their clusters outlined."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ._style import make_axes


def make_panels(axes: Any, count: int, size: tuple[float, float]) -> tuple[Figure, list[Axes]]:
    """Return ``count`` axes of this size, in rows of up to three."""
    if axes is not None:
        return make_axes(axes, 1, count, size=size)
    n_rows = math.ceil(count / 3)
    n_columns = math.ceil(count / n_rows)
    figure, made = make_axes(None, n_rows, n_columns, size=(size[0] * n_columns, size[1] * n_rows))
    for spare in made[count:]:
        spare.remove()
    return figure, made[:count]


def name_sides(ax: Axes, first: str, second: str) -> None:
    """Label the axes of a time-by-time map, and say on which side each group leads."""
    ax.set(xlabel=f"Time in {first} (s)", ylabel=f"Time in {second} (s)")
    ax.text(0.04, 0.96, f"{first} leads", transform=ax.transAxes, ha="left", va="top")
    ax.text(0.96, 0.04, f"{second} leads", transform=ax.transAxes, ha="right", va="bottom")


def cell_outline(inside: np.ndarray, edges: np.ndarray) -> list[np.ndarray]:
    """Return the cell borders, as segments, that separate ``inside[x, y]`` from the rest."""
    upright = np.argwhere(np.diff(inside, axis=0, prepend=False, append=False))
    level = np.argwhere(np.diff(inside, axis=1, prepend=False, append=False))
    return [edges[[[x, y], [x, y + 1]]] for x, y in upright] + [
        edges[[[x, y], [x + 1, y]]] for x, y in level
    ]
