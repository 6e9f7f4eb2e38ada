"""Which rows of a forward solution make each channel, and whether they describe its sensor."""

from dataclasses import dataclass

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import apply_trans

from .._core.prepare.bipolar import CATHODE, placed_pairs
from .._core.prepare.electrode_names import electrode_key, find_pairs, pair_ends
from .._core.prepare.positions import (
    are_misplaced,
    has_position,
    lacks_head_position,
    named_positions,
)
from .._core.runtime.messages import name_some, warn

_MAX_HEAD_MOVEMENT = 0.015  # m at the sensors; a patch is about twice as wide


@dataclass(frozen=True)
class Lead:
    """A channel in terms of a forward solution."""

    row: int
    minus_row: int | None = None  # the cathode's, if the forward has electrodes and not the pair
    ends: tuple[str, str] | None = None  # of a bipolar pair, by electrode_key


def find_leads(info: mne.Info, forward: mne.Forward) -> dict[str, Lead]:
    """Map the channels of ``info`` that the forward can model, in the forward's order."""
    rows = {name: row for row, name in enumerate(forward["sol"]["row_names"])}
    modelled = {channel["ch_name"]: channel for channel in forward["info"]["chs"]}
    paired = placed_pairs(forward["info"]["chs"])
    electrodes = {
        electrode_key(name): row
        for name, row in rows.items()
        if modelled[name]["kind"] == FIFF.FIFFV_EEG_CH and name not in paired
    }
    leads, known = {}, set(electrodes)
    for name, kind in zip(info["ch_names"], info.get_channel_types(), strict=True):
        if name in paired:
            places = (str(modelled[name]["loc"][part]) for part in (slice(3), CATHODE))
            leads[name] = Lead(rows[name], ends=pair_ends(name) or (next(places), next(places)))
        elif kind == "eeg" and (ends := pair_ends(name, known)):
            leads[name] = Lead(electrodes[ends[0]], electrodes[ends[1]], ends)
        elif name in rows:
            leads[name] = Lead(rows[name])
    return dict(sorted(leads.items(), key=lambda item: (item[1].row, item[0])))


def lead_gain(forward: mne.Forward, leads: list[Lead]) -> np.ndarray:
    """Return a row of the gain for each lead."""
    solution = forward["sol"]["data"]
    gain = solution[[lead.row for lead in leads]].astype(float)
    for row, lead in zip(gain, leads, strict=True):
        if lead.minus_row is not None:
            row -= solution[lead.minus_row]
    return gain


def electrode_weights(leads: dict[str, Lead]) -> tuple[list[str], np.ndarray]:
    """Return the keys of the electrodes of the pairs, and their weights in each channel."""
    keys = sorted({end for lead in leads.values() for end in lead.ends or ()})
    weights = np.zeros((len(leads), len(keys)))
    for row, lead in zip(weights, leads.values(), strict=True):
        if lead.ends:
            row[[keys.index(end) for end in lead.ends]] = 1, -1
    return keys, weights


def warn_of_separate_chains(info: mne.Info, leads: dict[str, Lead]) -> None:
    """Tell what bipolar channels have lost: the potential between chains that no pair joins."""
    edges = [lead.ends for lead in leads.values() if lead.ends]
    if not edges:
        return
    eeg = [info.ch_names[row] for row in mne.pick_types(info, eeg=True, exclude=())]
    edges += [(electrode_key(name), "") for name in eeg if not leads[name].ends]  # one reference
    chains: list[set[str]] = []
    for ends in map(set, edges):
        touched = [chain for chain in chains if chain & ends]
        chains = [chain for chain in chains if not chain & ends] + [ends.union(*touched)]
    if len(chains) > 1:
        warn(
            f"The bipolar channels form {len(chains)} chains that no pair joins, so the potential "
            "between chains is lost, and sources are placed less surely. If the recording exists "
            "with a common reference, use that."
        )


def check_geometry(info: mne.Info, forward: mne.Forward, leads: dict[str, Lead]) -> None:
    """Refuse or warn of a forward solution that was computed for misplaced sensors."""
    used = [channel for channel in forward["info"]["chs"] if channel["ch_name"] in leads]
    pairs = find_pairs([channel for channel in info["chs"] if channel["ch_name"] in leads])
    if as_anodes := [name for name, lead in leads.items() if name in pairs and not lead.ends]:
        raise ValueError(
            f"The channels {name_some(as_anodes, 4)} are bipolar pairs, and forward takes each for "
            "a single electrode. Compute it for the electrodes, before set_bipolar_reference, or "
            "use datasets.template_forward(info)."
        )
    eeg = [ch for ch in forward["info"]["chs"] if ch["kind"] == FIFF.FIFFV_EEG_CH]
    if "eeg" in info.get_channel_types(list(leads)):
        to_mri = np.linalg.inv(forward["mri_head_t"]["trans"])
        in_head = named_positions(eeg)
        in_mri = {key: apply_trans(to_mri, at) for key, at in in_head.items()}
        if are_misplaced(in_head) and are_misplaced(in_mri):  # trans may make up for the axes
            raise ValueError(
                "forward was computed for EEG positions that lie far from where their names "
                "belong. Compute it again with a montage in which x points right, y to the nose "
                "and z up, or use datasets.template_forward(info), which corrects the axes."
            )
    meg = [ch for ch in used if ch["kind"] == FIFF.FIFFV_MEG_CH and has_position(ch)]
    if meg:
        _check_head_position(info, forward["info"], np.array([ch["loc"][:3] for ch in meg]))


def _check_head_position(info: mne.Info, forward_info: mne.Info, sensors: np.ndarray) -> None:
    if lacks_head_position(forward_info):
        warn(
            "forward was computed without a measured head position (its dev_head_t is the "
            "identity). Unless its trans made up for that, sources are about 5 cm off. Read the "
            "recording with its marker or HPI files, and compute the forward solution again."
        )
    elif not lacks_head_position(info):
        ours, theirs = (apply_trans(each["dev_head_t"], sensors) for each in (info, forward_info))
        if (distance := np.median(np.linalg.norm(ours - theirs, axis=1))) > _MAX_HEAD_MOVEMENT:
            warn(
                f"The head lies {1000 * distance:.0f} mm from where forward has it, and sources "
                "may be as far off. Compute the forward solution from this recording's info."
            )
