"""What the Matplotlib views share: axes, colours, text and showing."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from .._core.types import AxesLike

CYCLIC = "twilight_shifted"
PHASE_LABEL = "Phase lag (rad)"
# The palette of Okabe and Ito, whose colours stay apart for colour-blind readers.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
DIVERGING = "RdBu_r"
SEQUENTIAL = "viridis"


def plain(text: object) -> str:
    """Keep Matplotlib from reading a user's text as mathematics."""
    return str(text).replace("$", r"\$")


def make_axes(
    axes: AxesLike,
    n_rows: int = 1,
    n_columns: int = 1,
    *,
    size: tuple[float, float],
    **options: Any,
) -> tuple[Figure, list[Axes]]:
    """Return a figure and a flat list of axes: the caller's own, or new ones."""
    count = n_rows * n_columns
    if axes is None:
        figure, grid = plt.subplots(
            n_rows, n_columns, figsize=size, layout="constrained", squeeze=False, **options
        )
        return figure, list(grid.ravel())
    given = list(np.ravel(np.array(axes, object)))
    if len(given) != count or not all(isinstance(each, Axes) for each in given):
        raise ValueError(f"axes must be {count} Matplotlib axes, or None; got {axes!r:.100}.")
    return given[0].get_figure(root=True), given


def finish(figure: Figure, show: bool) -> Figure:
    """Show the figure where there is a screen or notebook to show it on, and return it."""
    if show and can_show():
        plt.show()
    return figure


def can_show() -> bool:
    """Tell whether Matplotlib draws to a window or a notebook."""
    return plt.get_backend().lower() not in ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")


def link_colours(values: np.ndarray) -> ScalarMappable:
    """Return a scale from zero for these link values. None of its colours fades into white."""
    largest = float(np.abs(values).max(initial=0)) or 1.0
    if (values < 0).any():
        steps = np.r_[np.linspace(0, 0.3, 128), np.linspace(0.7, 1, 128)]
        return ScalarMappable(Normalize(-largest, largest), _part(DIVERGING, steps))
    return ScalarMappable(Normalize(0, largest), _part("plasma", np.linspace(0, 0.85, 256)))


def _part(name: str, steps: np.ndarray) -> ListedColormap:
    return ListedColormap(colormaps[name](steps))
