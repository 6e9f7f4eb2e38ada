"""The positions of a recording's EEG channels: from --montage, the file or the 10-05 system."""

import re
from collections.abc import Iterable

import mne
import numpy as np
from mne.io.constants import FIFF

from .._core.prepare.bipolar import place_pairs
from .._core.prepare.electrode_names import (
    STANDARD_MONTAGE,
    Channel,
    cap_positions,
    find_pairs,
    match_names,
    pair_ends,
    positions_in_head,
)
from .._core.prepare.positions import (
    PositionError,
    correct_electrodes,
    forget_digitization,
    has_position,
    is_digitized_in_head,
)
from .._core.runtime.messages import name_some
from .files.montage import read_montage

_NOT_FROM_BRAIN = re.compile(r"(?<![a-z])([hvlrb]?eog[hvlr]?|e[ck]g|emg|resp)(?![a-z])", re.I)
_FITTING_SHARE = 0.9  # of the names, for a cap to be suggested: files add a few other channels
_GIVE_POSITIONS = (
    "Give --montage the name of the cap, or a table of positions that also has the rows Nz, LPA "
    "and RPA."
)


def not_from_brain(names: Iterable[str]) -> list[str]:
    """Return the channels whose names say eyes, heart, muscle or breath."""
    return [name for name in names if _NOT_FROM_BRAIN.search(name)]


def place_electrodes(
    info: mne.Info, names: list[str], montage: str | None
) -> tuple[str, list[str]]:
    """Give EEG channels their positions, in place. Return the source, and the channels without.

    Positions come from ``montage`` if given, else from the recording, else from the 10-05 system.
    """
    channels = {name: info["chs"][info.ch_names.index(name)] for name in names}
    try:
        if montage is None and sum(map(has_position, channels.values())) >= len(names) / 2:
            source = "the recording"
            correct_electrodes(info, names)
            pairs = place_pairs(info, names)
        else:
            source = f"the montage {montage or STANDARD_MONTAGE}"
            pairs = _apply_montage(info, channels, montage)
            correct_electrodes(info, names)
    except PositionError as error:
        raise ValueError(f"{error} They come from {source}. {_GIVE_POSITIONS}") from None
    unplaced = [name for name, channel in channels.items() if not has_position(channel)]
    if len(unplaced) > len(names) / 2:
        raise ValueError(_explain_mismatch(names, unplaced, source))
    if n_pairs := len(set(pairs) - set(unplaced)):
        source += f"; {n_pairs} are bipolar channels, modelled as pairs of electrodes"
    return source, unplaced


def _apply_montage(info: mne.Info, channels: dict[str, Channel], montage: str | None) -> list[str]:
    """Replace the positions of these channels, and name the bipolar ones."""
    positions = positions_in_head(read_montage(montage)) if montage else cap_positions()
    pairs = find_pairs(list(channels.values()), positions)
    matches = match_names([name for name in channels if name not in pairs], positions)
    if not is_digitized_in_head(info):
        forget_digitization(info)
    for name, channel in channels.items():
        channel["loc"][:3] = positions[matches[name]] if name in matches else np.nan
        channel["coord_frame"] = FIFF.FIFFV_COORD_HEAD
    return place_pairs(info, list(channels), positions)


def _explain_mismatch(names: list[str], unplaced: list[str], source: str) -> str:
    electrodes = list({end for name in names for end in pair_ends(name) or ()})
    fitting = [
        montage
        for montage in mne.channels.get_builtin_montages()
        if any(
            len(match_names(asked, cap_positions(montage))) > _FITTING_SHARE * len(asked)
            for asked in (names, electrodes)
        )
    ]
    if fitting:
        remedy = f"Give the cap with --montage; these names fit {name_some(fitting, 6)}."
    else:
        remedy = (
            "If they are scalp electrodes, or bipolar pairs of them, give the electrodes' "
            "positions with --montage. Intracranial contacts need a method for sensors, such as "
            "latent_mvar."
        )
    return (
        f"{len(unplaced)} of {len(names)} EEG channels are not in {source} "
        f"({name_some(unplaced, 6)}). {remedy}"
    )
