"""A result reduced to one value for each pair of nodes, which is what the views draw."""

from dataclasses import dataclass
from typing import Any

import numpy as np

Selection = float | tuple[float, float] | None
# The argument that selects along each axis of a result.
_ARGUMENTS = {"time": "time", "seed_time": "time", "freq": "freq", "factor": "factor"}


@dataclass(frozen=True)
class Network:
    """Links between nodes. The arrays are (seed, target)."""

    values: np.ndarray
    arrows: np.ndarray  # bool: the directed links
    lines: np.ndarray  # bool, symmetric: the undirected ones
    measure: str  # for the colour bar, with its unit
    tested: bool = True  # False: no inference was run, and the links are mere estimates


def select_cells(axes: dict[str, np.ndarray], **selections: Selection) -> np.ndarray:
    """Mark the cells of the trailing axes at the nearest value, or within a (low, high) range."""
    keep = np.ones([len(values) for values in axes.values()], bool)
    unused = {name: value for name, value in selections.items() if value is not None}
    for position, (axis, values) in enumerate(axes.items()):
        argument = _ARGUMENTS.get(axis, axis)
        if argument in unused:
            chosen = _choose(argument, unused.pop(argument), np.asarray(values))
            keep &= chosen.reshape([-1 if each == position else 1 for each in range(keep.ndim)])
    for name, value in unused.items():
        raise ValueError(f"This result has no {name} axis; got {name}={value!r}. Leave it out.")
    return keep


def _choose(name: str, selection: Any, values: np.ndarray) -> np.ndarray:
    span = f"this result spans {values.min():g} to {values.max():g}"
    if np.shape(selection) not in ((), (2,)) or np.asarray(selection).dtype.kind not in "iuf":
        raise ValueError(f"{name} must be a number or a (low, high) pair; got {selection!r}.")
    if np.ndim(selection):
        chosen = (values >= selection[0] - 1e-9) & (values <= selection[1] + 1e-9)
    else:
        gaps = np.abs(values - selection)
        reach = np.diff(np.sort(values)).max() / 2 if len(values) > 1 else 0.01 * max(1, *values)
        chosen = (np.arange(len(values)) == gaps.argmin()) & (gaps <= reach + 1e-9)
    if not chosen.any():
        raise ValueError(f"{name}={selection!r} selects nothing: {span}. Choose within that.")
    return chosen


def strongest(values: np.ndarray, eligible: np.ndarray, n_kept_axes: int = 2) -> np.ndarray:
    """Over the trailing axes, return the eligible value of largest magnitude, or zero."""
    flat = np.where(eligible, values, 0).reshape(*values.shape[:n_kept_axes], -1)
    return np.take_along_axis(flat, np.abs(flat).argmax(axis=-1)[..., None], -1)[..., 0]


def cell_lags(axes: dict[str, np.ndarray]) -> np.ndarray:
    """Return target time minus seed time, shaped to broadcast against the trailing axes."""
    lags = axes["target_time"] - axes["seed_time"][:, None]
    return lags.reshape(lags.shape + (1,) * (len(axes) - 2))


def reduce_to_network(
    values: np.ndarray,
    shown: np.ndarray,
    axes: dict[str, np.ndarray],
    *,
    directed: bool,
    measure: str,
    tested: bool,
) -> Network:
    """Give each pair of nodes its strongest shown cell.

    With two time axes, cells in which the seed comes first make an arrow, and simultaneous ones
    make a line.
    """
    size = len(values)
    distinct = ~np.eye(size, dtype=bool)
    values = np.abs(values) if np.iscomplexobj(values) else values

    def linked(cells: np.ndarray) -> np.ndarray:
        return cells.reshape(size, size, -1).any(axis=-1) & distinct

    nothing = np.zeros_like(shown)
    if "seed_time" in axes:
        lags = cell_lags(axes)
        leading, level = shown & (lags > 0), shown & (lags == 0)
    else:
        leading, level = (shown, nothing) if directed else (nothing, shown)
    arrows = linked(leading)
    lines = linked(level) & ~(arrows | arrows.T)
    reduced = np.where(arrows, strongest(values, leading), strongest(values, level))
    return Network(reduced, arrows, lines | lines.T, measure, tested)
