"""The axes of a result after (seed, target), and what its cells mean along them."""

from dataclasses import dataclass

import numpy as np

from .network import Network

Selection = float | tuple[float, float] | None
Index = tuple[np.ndarray, ...]  # of some cells, along the axes of a grid
_UNITS = {"freq": " Hz", "time": " s"}


@dataclass(frozen=True)
class Grid:
    """Frequencies, times or no axes at all. The cells are all directed, or none is."""

    axes: dict[str, np.ndarray]
    directed: bool

    @property
    def scales(self) -> dict[str, np.ndarray]:
        """The axes as a user names them: freq, time and factor."""
        return self.axes

    @property
    def repeats_pairs(self) -> bool:
        """Whether (b, a) holds nothing that (a, b) does not."""
        return not self.directed

    @property
    def sides(self) -> np.ndarray:
        """For each cell: 1 where the seed leads, 0 without a direction, and -1 where it follows."""
        return np.full([1] * len(self.axes), int(self.directed))

    def mirror(self, cells: np.ndarray) -> np.ndarray:
        """Return a view of (seed, target, ...) in which each cell stands where it is repeated."""
        return cells.swapaxes(0, 1) if self.repeats_pairs else cells

    def coordinates(self, index: Index) -> dict[str, np.ndarray]:
        """Return the columns of a table that place these cells."""
        pairs = zip(self.axes.items(), index, strict=True)
        return {axis: np.asarray(values)[positions] for (axis, values), positions in pairs}

    def extent(self, index: Index, weights: np.ndarray) -> dict[str, float]:
        """Return the limits of a cluster of cells, such as ``tmin`` and ``fmax``."""
        places = self.coordinates(index)
        return {
            axis[0] + limit.__name__: float(limit(places[axis]))
            for axis in places.keys() & _UNITS.keys()
            for limit in (np.min, np.max)
        }

    def cluster_cells(self, labels: np.ndarray, lags: dict[int, float]) -> np.ndarray:
        """Mark the discoveries of the clusters whose labels are the keys of ``lags``."""
        return np.isin(labels, list(lags))

    def without_lags(self, data: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Return data and axes that have one time at most."""
        return data, self.axes

    def select(self, **selections: Selection) -> np.ndarray:
        """Mark the cells at the nearest value, or within a (low, high) range."""
        keep = np.ones([len(values) for values in self.axes.values()], bool)
        for name, value in selections.items():
            if value is None:
                continue
            if name not in self.scales:
                raise ValueError(
                    f"This result has no {name} axis; got {name}={value!r}. Leave it out."
                )
            position = next(index for index, axis in enumerate(self.axes) if axis.endswith(name))
            np.moveaxis(keep, position, -1)[...] &= _choose(name, value, self.scales[name])
        return keep

    def reduce(self, values: np.ndarray, shown: np.ndarray, measure: str, tested: bool) -> Network:
        """Give each pair its strongest shown cell: an arrow if the seed leads, or else a line."""
        size = len(values)
        values = np.abs(values) if np.iscomplexobj(values) else values
        leading, level = shown & (self.sides > 0), shown & (self.sides == 0)
        arrows, lines = (
            cells.reshape(size, size, -1).any(axis=-1) & ~np.eye(size, dtype=bool)
            for cells in (leading, level)
        )
        lines &= ~(arrows | arrows.T)
        reduced = np.where(arrows, strongest(values, leading), strongest(values, level))
        return Network(reduced, arrows, lines | lines.T, measure, tested)

    def facts(self) -> dict[str, str]:
        """Return the length and the span of each axis, as text."""
        return {
            f"{axis.title()}s": f"{len(values)}"
            + (f" ({min(values):.4g} to {max(values):.4g}{_UNITS[axis]})" if axis in _UNITS else "")
            for axis, values in self.scales.items()
        }


class LagGrid(Grid):
    """The seed's time by the target's, then any factors. The earlier node of a cell leads."""

    @property
    def scales(self) -> dict[str, np.ndarray]:
        """One time stands for both, and selects by the seed's."""
        times, _, *factors = self.axes.values()
        return dict(zip(("time", "factor"), (times, *factors), strict=False))

    @property
    def repeats_pairs(self) -> bool:
        """The map of (a, b) covers the lags of both signs."""
        return True

    @property
    def sides(self) -> np.ndarray:
        """The sign of the lag."""
        lags = self.scales["time"] - self.scales["time"][:, None]
        return np.sign(lags).reshape(lags.shape + (1,) * (len(self.axes) - 2))

    def mirror(self, cells: np.ndarray) -> np.ndarray:
        """Swap the times as well as the nodes."""
        return cells.swapaxes(0, 1).swapaxes(2, 3)

    def coordinates(self, index: Index) -> dict[str, np.ndarray]:
        """Add the lag."""
        columns = super().coordinates(index)
        return columns | {"lag": columns["target_time"] - columns["seed_time"]}

    def extent(self, index: Index, weights: np.ndarray) -> dict[str, float]:
        """Give a cell the time midway between its two, and the cluster its weighted mean lag."""
        places = self.coordinates(index)
        times = (places["seed_time"] + places["target_time"]) / 2
        lag = np.average(places["lag"], weights=weights)
        return {"tmin": float(times.min()), "tmax": float(times.max()), "lag": float(lag)}

    def cluster_cells(self, labels: np.ndarray, lags: dict[int, float]) -> np.ndarray:
        """Keep the side on which each cluster's lag lies, since smoothing spreads it over both."""
        sides = np.full(labels.max() + 1, np.nan)
        sides[list(lags)] = np.sign(list(lags.values()))
        found = sides[labels] == self.sides
        found[np.tril_indices(len(found))] = False  # lags are those of the earlier node as seed
        return found | self.mirror(found)

    def without_lags(self, data: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Take each time's strongest coupling with any later one."""
        return strongest(data, self.sides > 0, 3), {"time": self.scales["time"]}


def make_grid(axes: dict[str, np.ndarray], directed: bool) -> Grid:
    """Return the grid of these axes."""
    return (LagGrid if "seed_time" in axes else Grid)(axes, directed)


def _choose(name: str, selection: float | tuple[float, float], values: np.ndarray) -> np.ndarray:
    span = f"this result spans {values.min():g} to {values.max():g}"
    if np.shape(selection) not in ((), (2,)) or np.asarray(selection).dtype.kind not in "iuf":
        raise ValueError(f"{name} must be a number or a (low, high) pair; got {selection!r}.")
    if np.ndim(selection):
        low, high = np.asarray(selection)
        chosen = (values >= low - 1e-9) & (values <= high + 1e-9)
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
