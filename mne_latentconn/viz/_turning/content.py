"""What the page is told: a light mesh, the nodes, and the links of each band. Lengths are in mm."""

from typing import TypeAlias

import numpy as np
from matplotlib.colors import to_hex
from scipy.spatial import KDTree

from ..._core.records.estimates import Estimates
from ..._core.records.grid import Selection
from ..._core.records.places import HARDLY_SEEN, link_places
from .._arcs import arc_points
from .._links import Link, choose_links
from .._scene import Scene

Json: TypeAlias = dict[str, object]
Facts: TypeAlias = list[tuple[str, str]]
_CELL = 0.005  # m between the points of the mesh: the folds still show, at a fifth of the size
_ROOMY = 0.015  # m between nodes at which arrows have their full thickness
_AXES = {"freq": ("Frequencies", " Hz"), "time": ("Times", " s"), "lag": ("Lags", " s")}


def describe_surface(scene: Scene) -> Json:
    """Merge the points that share a small cube, and list the mesh by columns."""
    surface = scene.surface
    cubes = np.column_stack([np.floor(surface.points / _CELL).astype(int), surface.sides])
    merged = np.unique(cubes, axis=0, return_inverse=True)[1].ravel()
    points = [np.bincount(merged, axis) / np.bincount(merged) for axis in surface.points.T]
    triangles = merged[surface.triangles]
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    kept = np.unique(np.sort(triangles), axis=0, return_index=True)[1]
    return {"points": _in_mm(np.array(points)), "triangles": triangles[kept].T.tolist()}


def describe_nodes(result: Estimates, scene: Scene) -> Json:
    """List the nodes, and the frame that holds them and the brain."""
    centre, half_width = scene.frame()
    spacing = np.median(KDTree(scene.positions).query(scene.positions, 2)[0][:, 1])
    return {
        "nodes": [
            {"name": name, "at": _in_mm(position), "beside": bool(beside), "facts": facts}
            for name, position, beside, facts in zip(
                result.names, scene.positions, scene.beside, _node_facts(result, scene), strict=True
            )
        ],
        "contacts": _in_mm(scene.contacts),
        "centre": _in_mm(centre),
        "width": 2000 * half_width,
        "thickness": float(np.clip(spacing / _ROOMY, 0.3, 1)),
        "note": scene.note,
    }


def describe_band(
    result: Estimates, freq: Selection, scene: Scene, alpha: float | None, n_links: int | None
) -> Json:
    """List the links that the fixed views would draw, strongest first, with their numbers."""
    links = choose_links(result, alpha, n_links, time=None, freq=freq, factor=None)
    network, centre = links.network, scene.frame()[0]
    joined = network.arrows.astype(int)
    level = alpha if network.tested else None
    numbers = _LinkFacts(result, freq, level)
    limits = links.colours.get_clim()
    return {
        "caption": links.caption,
        "measure": links.measure,
        "tested": network.tested,
        "limits": [f"{limit:.3g}" for limit in limits],
        "colours": [to_hex(each) for each in links.colours.to_rgba(np.linspace(*limits, 32))],
        "degrees": (joined + joined.T + network.lines).sum(axis=1).tolist(),
        "links": [
            {
                "seed": link.seed,
                "target": link.target,
                "directed": link.directed,
                "value": float(f"{network.values[link.seed, link.target]:.3g}"),
                "weight": round(float(link.weight), 2),
                "colour": to_hex(link.colour),
                "middle": _in_mm(
                    arc_points(*scene.positions[[link.seed, link.target]], centre=centre)[12]
                ),
                "facts": numbers.of(link),
            }
            for link in links.items[::-1]
        ],
    }


class _LinkFacts:
    """Reads a link's tests as the table has them. ``alpha`` is None if it passed no test."""

    def __init__(self, result: Estimates, freq: Selection, alpha: float | None) -> None:
        self._result, self._grid = result, result._grid
        self._found = result._found(alpha)
        self._selected = self._grid.select(freq=freq)
        self._columns: dict[str, np.ndarray] = {}
        if alpha is not None and result.p_values is not None and not self._grid.axes:
            columns = {"p_value": result.p_values} | result._columns(alpha)
            self._columns = {name: each for name, each in columns.items() if each.dtype.kind == "f"}

    def of(self, link: Link) -> Facts:
        """Return the names and the values to show."""
        result, pair = self._result, (link.seed, link.target)
        if self._found is None or result.p_values is None:
            return [("Test", "none")]
        if not self._grid.axes:
            facts = []
            if result._directed and not link.directed:
                pair = max(pair, pair[::-1], key=lambda each: abs(result.data[each]))
                facts = [("Direction", "not established")]
            return facts + [(name, f"{each[pair]:.3g}") for name, each in self._columns.items()]
        cells = self._found[pair] & self._selected & (self._grid.sides == int(link.directed))
        facts = [("Smallest p_value", f"{result.p_values[pair][cells].min(initial=1):.3g}")]
        for axis, values in self._grid.coordinates(np.nonzero(cells)).items():
            if axis in _AXES and len(values):
                span = " to ".join(dict.fromkeys(f"{v:.3g}" for v in (values.min(), values.max())))
                facts.append((_AXES[axis][0], span + _AXES[axis][1]))
        return facts


def _node_facts(result: Estimates, scene: Scene) -> list[Facts]:
    """Say where each node lies, as the table does."""
    every = np.arange(len(result.nodes))
    columns = link_places(result.nodes, every, every)
    listed = []
    for node in every:
        place = {name.removeprefix("seed_"): each[node] for name, each in columns.items()}
        facts = [("Place", "none in the brain")] if scene.beside[node] else []
        if place.get("region"):
            facts.append(("Region", str(place["region"])))
        if np.isfinite(place.get("mni_x", np.nan)):
            doubt = " (approximate)" if place["mni_basis"] == "approximate" else ""
            facts.append(
                ("MNI", "{mni_x:.0f}, {mni_y:.0f}, {mni_z:.0f} mm".format(**place) + doubt)
            )
        if np.isfinite(seen := place.get("visibility", np.nan)):
            facts.append(("Visibility", f"{seen:g}" + " (hardly seen)" * bool(seen < HARDLY_SEEN)))
        listed.append(facts)
    return listed


def _in_mm(metres: np.ndarray) -> object:
    return np.round(1000 * np.asarray(metres, float), 1).tolist()
