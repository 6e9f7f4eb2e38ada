"""The nodes of a result whose signals are channels, or groups of them."""

import mne
import numpy as np
from mne.io.constants import FIFF

from ..records.nodes import Nodes, sensor_info
from ..records.timing import ChannelTiming
from ..records.tree import pack, unpack
from .channels import channel_indices, flatten

# The key in info["temp"] on the output of source_epochs. Release 0.1 made it their description too.
SOURCE_MARK = "mne-latentconn source_epochs"


def channel_nodes(info: mne.Info, timing: ChannelTiming | None = None) -> Nodes:
    """Make each channel of ``info`` a node."""
    return group_nodes(info, {name: [name] for name in info["ch_names"]}, timing)


def group_nodes(
    info: mne.Info, groups: dict[str, list[str]], timing: ChannelTiming | None = None
) -> Nodes:
    """Make each group of channels a node, on the cortex if they come from ``source_epochs``."""
    rows = channel_indices(info["ch_names"], flatten(groups))
    nodes = Nodes(
        names=list(groups),
        info=sensor_info(info, rows),
        members=[list(members) for members in groups.values()],
        leaky=holds_sources(info, rows),
        timing=timing,
    )
    temp = info.get("temp")
    if isinstance(temp, dict) and SOURCE_MARK in temp:
        text, arrays = temp[SOURCE_MARK]
        _place_on_cortex(nodes, groups, unpack(text, arrays.__getitem__))
    return nodes


def holds_sources(info: mne.Info, rows: np.ndarray) -> bool:
    """Tell whether channels come from an inverse solution, by their unit: the ampere-metre."""
    in_sources = any(info["chs"][row]["unit"] == FIFF.FIFF_UNIT_AM for row in rows)
    return in_sources or (info["description"] or "").startswith(SOURCE_MARK)


def mark_as_sources(info: mne.Info, regions: Nodes) -> None:
    """Note in ``info`` that its channels are the eigenmodes of ``regions``."""
    for channel in info["chs"]:  # this field survives saving, renaming and picking
        channel["unit"] = FIFF.FIFF_UNIT_AM
    info["temp"] = {SOURCE_MARK: pack(regions)}  # MNE sizes and compares only plain data


def _place_on_cortex(nodes: Nodes, groups: dict[str, list[str]], regions: Nodes) -> None:
    assert regions.members and regions.labels and regions.lobes and regions.modes
    assert regions.cortex is not None and regions.positions is not None
    nodes.timing = nodes.timing or regions.timing
    origin = {
        name: (region, mode)
        for region, members in enumerate(regions.members)
        for mode, name in enumerate(members)
    }
    if not origin.keys() >= set(flatten(groups)):  # channels were renamed or added
        return
    n_sources = sum(map(len, regions.cortex.vertices))
    nodes.cortex, nodes.labels, nodes.lobes, nodes.modes = regions.cortex, [], [], []
    centres = []
    for members in groups.values():
        used = list(dict.fromkeys(origin[name][0] for name in members))
        label = sum((regions.labels[region] for region in used[1:]), regions.labels[used[0]])
        modes = np.zeros((n_sources, len(members)))
        for column, (region, mode) in enumerate(origin[name] for name in members):
            sources = regions.cortex.sources_in(regions.labels[region])
            modes[sources, column] = regions.modes[region][:, mode]
        nodes.labels.append(label)
        nodes.lobes.append(regions.lobes[used[0]])
        nodes.modes.append(modes[regions.cortex.sources_in(label)])
        centres.append(regions.positions[used].mean(axis=0))
    nodes.positions = np.array(centres)
