"""What a brain view shows, whichever library draws it."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import mne
import numpy as np

from .._core.records.estimates import Estimates
from .._core.records.nodes import INTRACRANIAL, Cortex, Nodes
from .._core.runtime.bundled import template_surfaces
from .._core.runtime.messages import warn
from . import _layout
from ._contacts import Trans, contacts_in_mri, lie_outside
from ._links import Link

CORTEX_GREY = (0.93, 0.93, 0.93)  # pale, so that links and loadings stand out
_LINKED_TINT = (0.62, 0.80, 0.93)  # a blue that is paler than any link
_BESIDE = -1  # the side of a node that has no place in the brain: every view shows it
_SEE_THROUGH = 0.4  # an opacity at which nodes no longer seem to lie on the surface
_CLEARANCE = 0.015  # m between the brain and such a node


@dataclass(frozen=True)
class View:
    """A direction to look from, in MRI coordinates."""

    title: str
    viewer: tuple[int, int, int]
    up: tuple[int, int, int]
    side: int | None = None  # the one hemisphere in view

    def project(self, points: np.ndarray) -> np.ndarray:
        """Return the points as (rightward, upward, towards the viewer)."""
        return points @ np.transpose([np.cross(self.up, self.viewer), self.up, self.viewer])


VIEWS = {
    "left": View("Left hemisphere", (-1, 0, 0), (0, 0, 1), 0),
    "right": View("Right hemisphere", (1, 0, 0), (0, 0, 1), 1),
    "left-medial": View("Left hemisphere, medial", (1, 0, 0), (0, 0, 1), 0),
    "right-medial": View("Right hemisphere, medial", (-1, 0, 0), (0, 0, 1), 1),
    "dorsal": View("From above", (0, 0, 1), (0, 1, 0)),
    "ventral": View("From below", (0, 0, -1), (0, 1, 0)),
    "frontal": View("From the front", (0, 1, 0), (0, 0, 1)),
    "caudal": View("From behind", (0, -1, 0), (0, 0, 1)),
}


@dataclass(frozen=True)
class Surface:
    """Both hemispheres, in metres."""

    points: np.ndarray
    triangles: np.ndarray
    sides: np.ndarray  # of each point: 0 left, 1 right
    colours: np.ndarray  # (points, 3)

    def triangles_in(self, view: View) -> np.ndarray:
        """Return the triangles of the hemispheres in view."""
        if view.side is None:
            return self.triangles
        return self.triangles[self.sides[self.triangles[:, 0]] == view.side]


@dataclass(frozen=True)
class Scene:
    """A cortex with nodes."""

    surface: Surface
    positions: np.ndarray  # (nodes, 3)
    sides: np.ndarray  # of each node, or _BESIDE
    contacts: np.ndarray  # (contacts, 3): the members of groups of electrodes
    note: str = ""
    opacity: float = 1.0  # of the cortex in a fixed view

    @property
    def beside(self) -> np.ndarray:
        """Whether each node is drawn beside the brain, for want of a place in it."""
        return np.asarray(self.sides == _BESIDE)

    def nodes_in(self, view: View) -> np.ndarray:
        """Return the nodes of the hemispheres in view, and those beside the brain."""
        return np.flatnonzero((self.sides == view.side) | self.beside | (view.side is None))

    def links_in(self, view: View, links: list[Link]) -> list[Link]:
        """Return the links with both ends in view."""
        inside = set(self.nodes_in(view))
        return [link for link in links if {link.seed, link.target} <= inside]

    def contacts_in(self, view: View) -> np.ndarray:
        """Return the contacts of the hemispheres in view."""
        return self.contacts[((self.contacts[:, 0] > 0) == view.side) | (view.side is None)]

    def frame(self) -> tuple[np.ndarray, float]:
        """Return the centre and the half-width of a square that holds all, for every view."""
        everything = np.concatenate([self.surface.points, self.positions, self.contacts])
        low, high = everything.min(axis=0), everything.max(axis=0)
        return (low + high) / 2, 0.54 * float((high - low).max())


def cortex_surface(cortex: Cortex, source_colours: np.ndarray) -> Surface:
    """Colour each point of the cortex as its nearest source."""
    colours = np.vstack([source_colours, CORTEX_GREY])[cortex.nearest_source]
    return Surface(cortex.points.astype(float), cortex.triangles, cortex.sides, colours)


def has_brain_view(result: Estimates) -> bool:
    """Tell whether the nodes are patches of cortex or intracranial contacts."""
    nodes = result.nodes
    if nodes.cortex is not None:
        return True
    return nodes.info is not None and set(nodes.info.get_channel_types()) <= INTRACRANIAL


def make_scene(
    result: Estimates,
    trans: Trans,
    subject: str | None,
    subjects_dir: str | PathLike[str] | None,
) -> Scene:
    """Place the result's nodes on its own cortex, or its contacts in a subject's."""
    nodes = result.nodes
    if not has_brain_view(result):
        raise ValueError(
            f"The nodes of this {result.method} result are neither patches of cortex nor "
            "intracranial contacts, so they have no place on a brain. Use plot_sensors() or "
            "plot_circle(), or analyse the output of source_epochs."
        )
    if nodes.cortex is not None:
        return _on_own_cortex(nodes)

    assert nodes.info is not None and nodes.members is not None
    contacts = contacts_in_mri(nodes.info, trans, subject)
    rows = _layout.member_rows(nodes.info, nodes.members)
    positions = np.array([contacts[members].mean(axis=0) for members in rows])
    note = "" if subject else "Contacts are shown on the template brain."
    surface = _pial_surface(subject, subjects_dir)
    if lie_outside(contacts, surface.points):
        note = "Most contacts lie outside this brain."
        warn(f'{note} Check trans, or the montage\'s coord_frame: MNI positions need "mni_tal".')
    return Scene(surface, positions, (positions[:, 0] > 0).astype(int), contacts, note)


def tint_patches(scene: Scene, nodes: Nodes, linked: list[int]) -> Scene:
    """Return the scene with the cortex of the ``linked`` nodes in colour."""
    if (cortex := nodes.cortex) is None:
        return scene
    patches, colours = cortical_labels(nodes), _grey_sources(cortex)
    for node in patches.keys() & set(linked):
        colours[cortex.sources_in(patches[node])] = _LINKED_TINT
    return replace(scene, surface=cortex_surface(cortex, colours))


def _grey_sources(cortex: Cortex) -> np.ndarray:
    return np.tile(CORTEX_GREY, (sum(map(len, cortex.vertices)), 1))


def _on_own_cortex(nodes: Nodes) -> Scene:
    cortex = nodes.cortex
    assert cortex is not None and nodes.positions is not None
    placed = np.isfinite(nodes.positions).all(axis=1)
    surface = cortex_surface(cortex, _grey_sources(cortex))
    positions = nodes.positions.astype(float)
    positions[~placed] = _places_beside(surface.points, int((~placed).sum()))
    sides = np.where(placed, node_sides(nodes), _BESIDE)
    note = "" if placed.all() else "Nodes drawn beside the brain have no place in it."
    opacity = 1.0 if cortex.on_grid is None else _SEE_THROUGH
    return Scene(surface, positions, sides, np.empty((0, 3)), note, opacity)


def cortical_labels(nodes: Nodes) -> dict[int, mne.Label]:
    """Return the labels of those nodes that are patches of the cortical surface."""
    assert nodes.positions is not None
    return {
        node: label
        for node, label in enumerate(nodes.labels or [])
        if label is not None
        and np.isfinite(nodes.positions[node]).all()
        and (label.hemi == "both" or len(label.vertices))
    }


def node_sides(nodes: Nodes) -> np.ndarray:
    """Return 0 for each node in the left hemisphere, and 1 for each in the right."""
    assert nodes.positions is not None and nodes.cortex is not None
    across = nodes.cortex.points[:, 0]
    sides = (nodes.positions[:, 0] > (across.min() + across.max()) / 2).astype(int)
    for node, label in cortical_labels(nodes).items():
        if label.hemi != "both":
            sides[node] = label.hemi == "rh"
    return sides


def _places_beside(brain: np.ndarray, count: int) -> np.ndarray:
    """Return places under the brain and to its front right, clear of it and apart in every view."""
    low, high = brain.min(axis=0), brain.max(axis=0)
    centre = (low + high)[:2] / 2
    turns = np.linspace(0, np.pi / 2, count + 2)[1:-1]
    outward = np.column_stack([np.cos(turns), np.sin(turns)])
    reach = ((brain[:, :2] - centre) @ outward.T).max(axis=0) + _CLEARANCE
    stairs = low[2] - _CLEARANCE * np.linspace(1, 2, count)
    return np.column_stack([centre + reach[:, None] * outward, stairs])


def nearest_points(points: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return the index of the point that is nearest to each position."""
    return np.array([np.linalg.norm(points - each, axis=1).argmin() for each in positions])


def _pial_surface(subject: str | None, subjects_dir: str | PathLike[str] | None) -> Surface:
    if subject is None:
        points, triangles = template_surfaces("pial")
    else:
        folder = Path(subjects_dir or mne.get_config("SUBJECTS_DIR") or "", subject, "surf")
        if not (folder / "lh.pial").is_file():
            raise FileNotFoundError(f"No lh.pial in {folder}. Check subject and subjects_dir.")
        meshes = [mne.read_surface(folder / f"{hemi}.pial") for hemi in ("lh", "rh")]
        points, triangles = [mesh[0] / 1000 for mesh in meshes], [mesh[1] for mesh in meshes]
    sides = np.repeat([0, 1], [len(each) for each in points])
    return Surface(
        np.concatenate(points),
        np.concatenate([triangles[0], triangles[1] + len(points[0])]),
        sides,
        np.tile(CORTEX_GREY, (len(sides), 1)),
    )
