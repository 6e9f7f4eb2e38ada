"""The nodes of a result whose signals are channels, or groups of them."""

from collections.abc import Iterable

import mne
import numpy as np
from mne.io.constants import FIFF

from ..records.nodes import INTRACRANIAL, Nodes, sensor_info
from ..records.places import contacts_in_mni
from ..records.timing import ChannelTiming
from ..records.tree import pack, unpack
from ..runtime.atlases import find_atlas, name_places, names_are_optional
from ..runtime.messages import warn
from .channels import channel_indices, flatten
from .positions import PositionError, correct_electrodes, frame_of, has_position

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
        info=_drawn_sensors(info, rows),
        members=[list(members) for members in groups.values()],
        leaky=holds_sources(info, rows),
        timing=timing,
    )
    temp = info.get("temp")
    if isinstance(temp, dict) and SOURCE_MARK in temp:
        text, arrays = temp[SOURCE_MARK]
        _place_on_cortex(nodes, groups, unpack(text, arrays.__getitem__))
    elif (contacts := contacts_in_mni(nodes)) and contacts[1] != "unknown":
        with names_are_optional():
            nodes.regions = _regions_of_contacts(contacts[0])
    return nodes


def _regions_of_contacts(points: np.ndarray) -> list[str] | None:
    """Name MNI positions by the template's atlases, if those are at hand."""
    atlases = [find_atlas(name, None, None) for name in ("aparc", "aseg.mgz")]
    if not any(atlases):
        return None
    names, placed = np.full(len(points), "", object), np.isfinite(points).all(axis=1)
    at = points[placed]
    names[placed] = name_places(at, at, at[:, 0] > 0, *atlases)
    return names.tolist()


def _drawn_sensors(info: mne.Info, rows: np.ndarray) -> mne.Info:
    """Copy the channels with the positions to draw them at. No link depends on those."""
    sensors = sensor_info(info, rows)
    types = dict(zip(sensors.ch_names, sensors.get_channel_types(), strict=True))
    placed = [channel for channel in sensors["chs"] if has_position(channel)]
    contacts = [ch for ch in placed if types[ch["ch_name"]] in INTRACRANIAL]
    frame = frame_of(info, contacts)
    for channel in contacts:
        channel["coord_frame"] = frame
    if scalp := [ch["ch_name"] for ch in placed if types[ch["ch_name"]] in ("eeg", "csd")]:
        checked = info.copy()
        cap = [info.ch_names[row] for row in mne.pick_types(info, eeg=True, csd=True, exclude=())]
        try:
            correct_electrodes(checked, cap)  # the whole cap shows more than the picks do
        except PositionError as error:
            warn(f"{error} Plots of the sensors will mislead until set_montage corrects that.")
            return sensors
        corrected = {channel["ch_name"]: channel for channel in checked["chs"]}
        for channel in (each for each in placed if each["ch_name"] in scalp):
            channel.update(
                {key: corrected[channel["ch_name"]][key] for key in ("loc", "coord_frame")}
            )
    return sensors


def refuse_csd(types: Iterable[str]) -> None:
    """Explain, where no channel could be localised, that current source densities never can."""
    if "csd" in types:
        raise ValueError(
            "The channels are current source densities (CSD), and a forward solution models "
            "potentials. Use the EEG as it was before compute_current_source_density: the source "
            "model deals with volume conduction itself. For the CSD channels, use a method for "
            "sensors, such as latent_mvar."
        )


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
