"""What the nodes of a result are and where they lie, so that a saved result still plots."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import mne
import numpy as np

from ..runtime.messages import name_some
from ..runtime.template_space import is_template, match_to_template
from .record import Record
from .timing import ChannelTiming

SCALP = {"eeg", "csd", "mag", "grad"}  # the channel types that lie outside the head
INTRACRANIAL = {"seeg", "ecog", "dbs"}


@dataclass(kw_only=True, eq=False, repr=False)
class Cortex(Record):
    """A light mesh of both hemispheres and the sources in it, in MRI coordinates and metres.

    A source is a column of the gain, so a point of a grid is three. Left sources come first.
    """

    points: np.ndarray  # (n_points, 3)
    triangles: np.ndarray  # (n_triangles, 3)
    vertices: list[np.ndarray]  # the vertex of each source: left, right
    nearest_source: np.ndarray  # (n_points,); -1 where there is none
    subject: str | None = None

    # Files before format version 3 have none of these.
    point_sides: np.ndarray | None = None
    source_positions: np.ndarray | None = None  # (n_sources, 3)
    on_grid: np.ndarray | None = None  # (n_sources,) of bool; None if all lie on the surface
    visibility: np.ndarray | None = None  # (n_sources,), kept only with a grid
    to_mni: np.ndarray | None = None  # (4, 4)
    mni_basis: str = ""  # "template", "talairach.xfm", "approximate" or "unknown"
    atlas: str = ""  # what named the regions, in words
    regions: list[str] = field(default_factory=list)
    source_regions: np.ndarray | None = None  # (n_sources,), as indices of those

    @property
    def sides(self) -> np.ndarray:
        """The hemisphere of each point of the mesh: 0 left, 1 right."""
        if self.point_sides is not None:
            return self.point_sides.astype(int)
        n_left = len(self.vertices[0])
        return np.where(self.nearest_source < 0, n_left > 0, self.nearest_source >= n_left) + 0

    @property
    def source_sides(self) -> np.ndarray:
        """The hemisphere of each source."""
        return np.repeat([0, 1], [len(each) for each in self.vertices])

    def registration(self) -> tuple[np.ndarray, str]:
        """Return the affine to MNI coordinates, and its basis. An older file's mesh gives one."""
        if self.to_mni is not None:
            return self.to_mni, self.mni_basis
        if is_template(self.subject):
            return np.eye(4), "template"
        halves = [self.triangles[self.sides[self.triangles[:, 0]] == side] for side in (0, 1)]
        if not all(map(len, halves)):
            return np.eye(4), "unknown"
        return match_to_template([self.points.astype(float)] * 2, halves), "approximate"

    def mni(self, points: np.ndarray) -> np.ndarray:
        """Take points to MNI coordinates, in metres."""
        return mne.transforms.apply_trans(self.registration()[0], points)

    def sources_in(self, label: mne.Label | mne.BiHemiLabel) -> np.ndarray:
        """Return the indices of the sources in a label, which are its columns of the gain."""
        parts = [label.lh, label.rh] if label.hemi == "both" else [label]
        found = []
        for part in parts:
            right = part.hemi == "rh"
            inside = np.flatnonzero(np.isin(self.vertices[right], part.vertices))
            found.append(inside + right * len(self.vertices[0]))
        return np.concatenate(found)


@dataclass(kw_only=True, eq=False, repr=False)
class Nodes(Record):
    """The nodes of a network: channels, groups of channels, or patches of cortex."""

    names: list[str]
    keys: list[str] = field(default_factory=list)  # equal across subjects; by default the names

    info: mne.Info | None = None  # from `sensor_info`
    members: list[list[str]] | None = None  # each node's channels
    regions: list[str] | None = None  # of intracranial contacts, by an atlas

    cortex: Cortex | None = None
    labels: list[mne.Label] | None = None
    positions: np.ndarray | None = None  # (n_nodes, 3), in the cortex's coordinates
    lobes: list[str] | None = None  # of LOBES
    modes: list[np.ndarray] | None = None  # each (sources in the label, members)
    leaky: bool = False  # the signals come from an inverse, which mixes them at zero lag
    timing: ChannelTiming | None = None  # of the channels that were read

    def __post_init__(self) -> None:
        self.keys = self.keys or list(self.names)

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"<Nodes | {len(self)} {'on the cortex' if self.cortex else 'of channels'}>"

    def find(self, asked: object, argument: str) -> list[int]:
        """Return the indices of nodes that are given by name or by index."""
        known: dict[object, int] = {k: n for n, name in enumerate(self.names) for k in (name, n)}
        keys = list(asked) if isinstance(asked, Iterable) and not np.isscalar(asked) else [asked]
        if unknown := [repr(key) for key in keys if key not in known]:
            raise ValueError(
                f"{argument} names {name_some(unknown)}, which the result does not have. Its "
                f"nodes are {name_some(self.names)}."
            )
        return [known[key] for key in keys]

    @property
    def hemis(self) -> list[str] | None:
        """Each patch's hemisphere: "lh", "rh" or "both", which also stands for an added channel."""
        if self.labels is None:
            return None
        return [label.hemi for label in self.labels] + ["both"] * (len(self) - len(self.labels))

    def with_channels(self, names: list[str], positions: np.ndarray) -> Self:
        """Add nodes after the patches. They have no label and no lobe, and may have no position."""
        assert self.positions is not None and self.lobes is not None
        return replace(
            self,
            names=self.names + names,
            keys=self.keys + names,
            positions=np.vstack([self.positions, positions]),
            lobes=self.lobes + [""] * len(names),
        )


def sensor_info(info: mne.Info, rows: np.ndarray) -> mne.Info:
    """Copy what plots need of these channels, and nothing that identifies a person."""
    return build_info(describe_info(info, rows))


def describe_info(info: mne.Info, rows: np.ndarray | None = None) -> dict[str, Any]:
    """Reduce ``info`` to names, types and positions."""
    channels = info["chs"] if rows is None else [info["chs"][row] for row in rows]
    transform = info["dev_head_t"]
    return {
        "names": [channel["ch_name"] for channel in channels],
        "types": info.get_channel_types(rows),
        "sfreq": float(info["sfreq"]),
        "locs": np.array([channel["loc"] for channel in channels], float),
        "coils": [int(channel["coil_type"]) for channel in channels],
        "frames": [int(channel["coord_frame"]) for channel in channels],
        "device_to_head": None if transform is None else np.array(transform["trans"], float),
    }


def build_info(state: dict[str, Any]) -> mne.Info:
    """Undo :func:`describe_info`."""
    info = mne.create_info(state["names"], state["sfreq"], state["types"], verbose="error")
    columns = info["chs"], state["locs"], state["coils"], state["frames"]
    for channel, loc, coil, frame in zip(*columns, strict=True):
        channel.update(loc=loc.copy(), coil_type=coil, coord_frame=frame)
    if state["device_to_head"] is not None:
        info["dev_head_t"] = mne.Transform("meg", "head", state["device_to_head"])
    return info
