"""Bipolar EEG, in which each channel is the difference of two electrodes.

As in MNE's forward models, a placed pair has its anode in ``loc[:3]`` and its cathode in
``loc[3:6]``.
"""

import mne
import numpy as np
from mne.io.constants import FIFF

from .electrode_names import (
    Channel,
    Positions,
    cap_positions,
    electrode_key,
    find_pairs,
    is_marked_as_pair,
    pair_ends,
)
from .positions import fit_cap, has_position, named_positions

CATHODE = slice(3, 6)
_SAME_ELECTRODE = 0.012  # m between an estimate and a digitized point: half of a 10-10 step


def placed_pairs(channels: list[Channel]) -> set[str]:
    """Name the pairs that say where their cathode is.

    ``set_bipolar_reference`` leaves the former reference there, which pairs of different cathodes
    then share.
    """
    marked = [ch for ch in channels if is_marked_as_pair(ch) and has_position(ch, CATHODE)]
    cathodes: dict[tuple[float, ...], set[str]] = {}
    for channel in marked:
        ends = pair_ends(channel["ch_name"])
        cathodes.setdefault(tuple(channel["loc"][CATHODE]), set()).update(ends[1:] if ends else ())
    return {ch["ch_name"] for ch in marked if len(cathodes[tuple(ch["loc"][CATHODE])]) < 2}


def place_pairs(info: mne.Info, names: list[str], montage: Positions | None = None) -> list[str]:
    """Give the pairs among these EEG channels both their positions, in place, and name them.

    Electrodes come from ``montage`` if given. Otherwise they come from the other channels, or from
    the cap that those fit. A pair with an unknown end is left without a position.
    """
    wanted = set(names)
    channels = [channel for channel in info["chs"] if channel["ch_name"] in wanted]
    pairs = find_pairs(channels, montage or ())
    done = placed_pairs(channels) if montage is None else set()
    if montage is None:
        eeg = [channel for channel in info["chs"] if channel["kind"] == FIFF.FIFFV_EEG_CH]
        electrodes = _with_dropped_electrodes(info, named_positions(eeg)) if pairs else {}
    else:
        electrodes = {electrode_key(name): position for name, position in montage.items()}
    for channel in channels:
        name = channel["ch_name"]
        if name not in pairs:
            channel["coil_type"] = FIFF.FIFFV_COIL_EEG  # a cathode that all share is a reference
        elif name not in done:
            ends = pairs[name]
            channel["loc"][:6] = np.nan
            if ends and electrodes.keys() >= set(ends):
                channel["loc"][:6] = np.concatenate([electrodes[end] for end in ends])
            channel.update(coil_type=FIFF.FIFFV_COIL_EEG_BIPOLAR, coord_frame=FIFF.FIFFV_COORD_HEAD)
    return list(pairs)


def _with_dropped_electrodes(info: mne.Info, placed: Positions) -> Positions:
    """Add the rest of the cap: the last electrode of a chain is the anode of no channel."""
    fit = fit_cap(placed)
    if fit is None:
        standard = {electrode_key(name): at for name, at in cap_positions().items()}
        return (standard if standard.keys() >= placed.keys() else {}) | placed
    estimates = {key: fit.place_of(key) for key in fit.cap if key not in placed}
    # Digitized points outlive their channels, but have no names.
    digitized = np.reshape(
        [p["r"] for p in info["dig"] or () if p["kind"] == FIFF.FIFFV_POINT_EEG], (-1, 3)
    )
    taken = np.linalg.norm(digitized[:, None] - list(placed.values()), axis=2).min(axis=1) < 1e-4
    if len(free := digitized[~taken]):
        for key, estimate in estimates.items():
            distances = np.linalg.norm(free - estimate, axis=1)
            if distances.min() < _SAME_ELECTRODE:
                estimates[key] = free[distances.argmin()]
    return estimates | placed
