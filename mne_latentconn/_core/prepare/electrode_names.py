"""Channel names as recorders spell them, and the electrodes or pairs that they stand for."""

import functools
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

STANDARD_MONTAGE = "fsaverage_1005"
Positions = dict[str, np.ndarray]
Channel = dict[str, Any]  # an entry of info["chs"]

_FORMER_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_COMMON_REFERENCE = re.compile(r"[-_: ]+(ref|le|ar|av|avg|car|a1a2|m1m2)$")
_EEG_PREFIX = re.compile(r"^eeg[-_: ]*(?=.)")
_PAIR_MARK = re.compile("[-_:/\N{EN DASH}]")
_RUNNING_NUMBER = re.compile(r"-\d$")  # which MNE adds to a name that a file has twice
_EARS = ("A1", "A2", "M1", "M2")  # earlobes and mastoids, which the standard montage lacks


def match_names(channels: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """Map channels to the known names that they spell, whatever their case or padding.

    A reference after the name (``FP1-REF``) is ignored, but a bipolar ``FP1-F7`` is no electrode.
    """
    channels, known = list(channels), list(known)
    matches = {name: name for name in channels if name in known}
    free = _keys([name for name in known if name not in matches])
    by_key = {key: name for name, key in free.items()}
    keys = _keys(channels)
    spelled = Counter(keys.values())
    for name, key in keys.items():
        if name not in matches and key in by_key and spelled[key] == 1:
            matches[name] = by_key[key]
    return matches


def _keys(names: list[str]) -> dict[str, str]:
    bare = [_COMMON_REFERENCE.sub("", _without_padding(name)) for name in names]
    references = Counter(name.partition("-")[2].strip() for name in bare if "-" in name)
    for reference, count in references.most_common(1):
        if count > len(names) / 2:  # one electrode is the reference of most
            bare = [re.sub(rf"\s*-\s*{re.escape(reference)}$", "", name) for name in bare]
    return dict(zip(names, map(electrode_key, bare), strict=True))


def _without_padding(name: str) -> str:
    return _EEG_PREFIX.sub("", name.lower().strip(" ._'\""))


def electrode_key(name: str) -> str:
    """Return what all the spellings of one electrode have in common."""
    key = re.sub(r"[\s._]", "", _COMMON_REFERENCE.sub("", _without_padding(name)))
    return _FORMER_NAMES.get(key, key)


def pair_ends(name: str, known: set[str] | None = None) -> tuple[str, str] | None:
    """Return the keys of anode and cathode, if ``name`` joins two of ``known``, or any two."""
    for spelling in (name, _RUNNING_NUMBER.sub("", name)):
        # Either end may hold a mark of its own, as in "EEG FP1-REF-EEG F7-REF".
        for mark in _PAIR_MARK.finditer(spelling):
            anode, cathode = map(electrode_key, (spelling[: mark.start()], spelling[mark.end() :]))
            plain = anode and cathode and not _PAIR_MARK.search(anode + cathode)
            if plain and anode != cathode and (known is None or {anode, cathode} <= known):
                return anode, cathode
    return None


def find_pairs(
    channels: list[Channel], electrodes: Iterable[str] = ()
) -> dict[str, tuple[str, str] | None]:
    """Map each bipolar entry of ``info["chs"]`` to its ends, or to None if its name hides them.

    A pair is marked as one by MNE, or is named for two electrodes: of the 10-05 system, or of
    ``electrodes``. Channels that all share their cathode are no pairs, since that is a reference.
    """
    eeg = [channel for channel in channels if channel["kind"] == FIFF.FIFFV_EEG_CH]
    if not any(is_marked_as_pair(ch) or _PAIR_MARK.search(ch["ch_name"]) for ch in eeg):
        return {}
    known = set(map(electrode_key, [*cap_positions(), *electrodes]))
    pairs, others = {}, set()
    for channel in eeg:
        name = channel["ch_name"]
        ends = pair_ends(name, known)
        if ends or is_marked_as_pair(channel):
            pairs[name] = ends or pair_ends(name)
        else:
            others.add(electrode_key(name))
    cathodes = {ends and ends[1] for ends in pairs.values()}
    is_referential = len(cathodes) == 1 and None not in cathodes and not others & known
    return {} if is_referential and len(pairs) > len(others) else pairs


def is_marked_as_pair(channel: Channel) -> bool:
    """Tell whether a channel has the coil type that ``set_bipolar_reference`` gives."""
    return bool(channel["coil_type"] == FIFF.FIFFV_COIL_EEG_BIPOLAR)


@functools.cache
def cap_positions(montage: str = STANDARD_MONTAGE) -> Positions:
    """Return the electrodes of one of MNE's montages, in head coordinates. Do not modify them."""
    positions = positions_in_head(mne.channels.make_standard_montage(montage))
    if montage == STANDARD_MONTAGE:
        positions |= {name: cap_positions("colin27_1020")[name] for name in _EARS}
    return positions


def positions_in_head(montage: mne.channels.DigMontage) -> Positions:
    """Return the electrodes of a montage, in head coordinates if it has the fiducials for that."""
    found = montage.get_positions()
    has_fiducials = all(found[name] is not None for name in ("nasion", "lpa", "rpa"))
    if found["coord_frame"] == "head" or not has_fiducials:
        return dict(found["ch_pos"])
    to_head = mne.channels.compute_native_head_t(montage)
    points = mne.transforms.apply_trans(to_head, np.array(list(found["ch_pos"].values())))
    return dict(zip(found["ch_pos"], points, strict=True))
