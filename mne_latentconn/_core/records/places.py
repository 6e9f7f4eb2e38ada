"""The columns of a table that say where a node is: MNI coordinates, a name, and its visibility."""

import mne
import numpy as np
from mne.io.constants import FIFF

from ..runtime.template_space import head_to_template, in_brain
from ..runtime.transforms import length_unit
from ..types import Table
from .nodes import INTRACRANIAL, Cortex, Nodes

# Of a well-seen source's field: a source below this needs 16 times the power to show as well.
HARDLY_SEEN = 0.25
_CONTACT_MARGIN = 0.01  # m around the brain, for grids and for brains larger than the template


def node_places(nodes: Nodes) -> dict[str, np.ndarray]:
    """Return an array over the nodes for each column; none for nodes outside the brain."""
    return _places(nodes)[0]


def link_places(nodes: Nodes, seeds: np.ndarray, targets: np.ndarray) -> dict[str, np.ndarray]:
    """Return the columns for links between these nodes."""
    places, basis = _places(nodes)
    if not places:
        return {}
    ends = {"seed": seeds, "target": targets}
    columns = {f"{end}_{key}": each[ends[end]] for end in ends for key, each in places.items()}
    return columns | {"mni_basis": np.full(len(seeds), basis, object)}


def fitted_places(cortex: Cortex, ends: np.ndarray) -> dict[str, np.ndarray]:
    """Return the columns for (links, 2, 3) ends in MRI coordinates, which are NaN if unknown."""
    columns: dict[str, np.ndarray] = {}
    for end, points in zip(("seed", "target"), ends.swapaxes(0, 1), strict=True):
        places = _coordinates(cortex.mni(points), cortex.mni_basis)
        if cortex.source_regions is not None and cortex.source_positions is not None:
            places["region"] = np.full(len(points), "", object)
            for row in np.flatnonzero(np.isfinite(points[:, 0])):
                nearest = np.linalg.norm(cortex.source_positions - points[row], axis=1).argmin()
                places["region"][row] = cortex.regions[cortex.source_regions[nearest]]
        columns |= {f"{end}_fit_{key}": each for key, each in places.items()}
    return columns


def node_visibility(nodes: Nodes) -> np.ndarray | None:
    """Return the median visibility of each node's sources, where that was kept."""
    cortex = nodes.cortex
    if cortex is None or cortex.visibility is None:
        return None
    inside = (cortex.visibility[sources] for sources in _sources(nodes))
    return np.array([np.median(each) if len(each) else np.nan for each in inside], float)


def hardly_seen(nodes: Nodes) -> np.ndarray:
    """Mark the nodes whose fields are faint at the sensors."""
    seen = node_visibility(nodes)
    return np.zeros(len(nodes), bool) if seen is None else seen < HARDLY_SEEN


def with_places(table: Table, nodes: Nodes) -> Table:
    """Add the columns to a table of ``seed`` and ``target`` names, if it lacks them."""
    if "mni_basis" in table or not {"seed", "target"} <= set(table):
        return table
    ends = (np.array(nodes.find(table[end], end), int) for end in ("seed", "target"))
    return table.assign(**link_places(nodes, *ends))


def contacts_in_mni(nodes: Nodes) -> tuple[np.ndarray, str] | None:
    """Return the middle of each node's intracranial contacts in metres, and how it is known."""
    info = nodes.info
    if info is None or not nodes.members or not set(info.get_channel_types()) <= INTRACRANIAL:
        return None
    points = np.array([channel["loc"][:3] for channel in info["chs"]])
    placed = np.isfinite(points).all(axis=1) & points.any(axis=1)
    if not placed.any():
        return None
    frame, unit = info["chs"][int(placed.argmax())]["coord_frame"], length_unit(points[placed])
    points = np.where(placed[:, None], points, np.nan) * (unit or np.nan)
    if frame == FIFF.FIFFV_COORD_HEAD:
        points = mne.transforms.apply_trans(head_to_template(), points)
    bases = {FIFF.FIFFV_MNE_COORD_MNI_TAL: "montage", FIFF.FIFFV_COORD_HEAD: "approximate"}
    inside = unit and in_brain(points[placed], _CONTACT_MARGIN).mean() >= 0.5
    rows = {name: row for row, name in enumerate(info["ch_names"])}
    middles = [points[[rows[name] for name in members]].mean(axis=0) for members in nodes.members]
    return np.array(middles), bases.get(frame, "unknown") if inside else "unknown"


def _places(nodes: Nodes) -> tuple[dict[str, np.ndarray], str]:
    cortex = nodes.cortex
    if cortex is None or nodes.positions is None:
        if (contacts := contacts_in_mni(nodes)) is None:
            return {}, "unknown"
        named = {"region": np.array(nodes.regions, object)} if nodes.regions else {}
        return _coordinates(*contacts) | named, contacts[1]
    to_mni, basis = cortex.registration()
    sources = _sources(nodes)
    points = mne.transforms.apply_trans(to_mni, nodes.positions)
    points[[k for k, each in enumerate(sources[: len(nodes.labels or ())]) if not len(each)]] = (
        np.nan
    )
    places = _coordinates(points, basis)
    if (codes := cortex.source_regions) is not None:
        places["region"] = np.array([_main_region(cortex, codes[x]) for x in sources], object)
    if (seen := node_visibility(nodes)) is not None:
        places["visibility"] = seen.round(2)
    return places, basis


def _sources(nodes: Nodes) -> list[np.ndarray]:
    """List each node's sources. One that is no patch has none."""
    assert nodes.cortex is not None
    found = [nodes.cortex.sources_in(label) for label in nodes.labels or ()]
    return found + [np.empty(0, int)] * (len(nodes) - len(found))


def _coordinates(points: np.ndarray, basis: str) -> dict[str, np.ndarray]:
    """Give whole millimetres, which is already finer than any of them is known."""
    in_mm = np.round(1000 * points) + (np.nan if basis == "unknown" else 0.0)
    return {f"mni_{axis}": each for axis, each in zip("xyz", in_mm.T, strict=True)}


def _main_region(cortex: Cortex, codes: np.ndarray) -> str:
    """Return the region with most of these sources, unless two thirds of them lie in none."""
    counts = np.bincount(codes, minlength=len(cortex.regions)) * (np.array(cortex.regions) != "")
    return cortex.regions[counts.argmax()] if 3 * counts.sum() > len(codes) else ""
