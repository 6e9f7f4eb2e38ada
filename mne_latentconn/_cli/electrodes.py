"""Channel names as recorders spell them, and the EEG positions that they stand for."""

import re
from collections import Counter
from collections.abc import Iterable

import mne
import numpy as np
from mne.io.constants import FIFF

from .._core.runtime.messages import name_some, warn
from ..datasets._forward import has_position
from .montage import STANDARD_MONTAGE, read_montage

_FORMER_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_COMMON_REFERENCE = re.compile(r"[-_: ]+(ref|le|ar|av|avg|car|a1a2|m1m2)$")
_NOT_FROM_BRAIN = re.compile(r"(?<![a-z])([hvlrb]?eog[hvlr]?|e[ck]g|emg|resp)(?![a-z])", re.I)
# Degrees, the median over electrodes: a tilted cap stays below, and swapped axes give 60 or more.
_MAX_ANGLE_FROM_STANDARD = 35
_FEWEST_FOR_AXES = 8  # fewer may all lie on one side, and their centre is then not the head's
_FITTING_SHARE = 0.9  # of the names, for a cap to be suggested: files add a few other channels
_UNKNOWN_FRAME = (
    "The recording's EEG positions are in an unknown coordinate frame. To use them, give them "
    "with --montage, in a table that also has the rows Nz, LPA and RPA."
)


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
    bare = [re.sub(r"^eeg[-_: ]*(?=.)", "", name.lower().strip(" ._'\"")) for name in names]
    bare = [_COMMON_REFERENCE.sub("", name) for name in bare]
    references = Counter(name.partition("-")[2].strip() for name in bare if "-" in name)
    for reference, count in references.most_common(1):
        if count > len(names) / 2:  # one electrode is the reference of most
            bare = [re.sub(rf"\s*-\s*{re.escape(reference)}$", "", name) for name in bare]
    keys = (re.sub(r"[\s._]", "", name) for name in bare)
    return {name: _FORMER_NAMES.get(key, key) for name, key in zip(names, keys, strict=True)}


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
    recorded = [channel for channel in channels.values() if has_position(channel)]
    has_positions = montage is None and len(recorded) >= len(names) / 2
    if has_positions and all(each["coord_frame"] == FIFF.FIFFV_COORD_HEAD for each in recorded):
        source = "the recording"
    else:
        source = f"the montage {montage or STANDARD_MONTAGE}"
        positions = _positions_in_head(read_montage(montage or STANDARD_MONTAGE))
        matches = match_names(names, positions)
        if len(matches) < len(names) / 2:
            unused = f"{_UNKNOWN_FRAME} " if has_positions else ""
            raise ValueError(unused + _explain_mismatch(names, matches, source))
        if has_positions:
            warn(f"{_UNKNOWN_FRAME} The standard positions of the channels' names are used.")
        if any(point["coord_frame"] == FIFF.FIFFV_COORD_UNKNOWN for point in info["dig"] or ()):
            info.set_montage(None)
        for name, channel in channels.items():
            channel["loc"][:3] = positions[matches[name]] if name in matches else np.nan
            channel["coord_frame"] = FIFF.FIFFV_COORD_HEAD
    placed = {name: ch["loc"][:3] for name, ch in channels.items() if has_position(ch)}
    _check_axes(placed, source)
    return source, [name for name in names if name not in placed]


def _positions_in_head(montage: mne.channels.DigMontage) -> dict[str, np.ndarray]:
    found = montage.get_positions()
    has_fiducials = all(found[name] is not None for name in ("nasion", "lpa", "rpa"))
    if found["coord_frame"] == "head" or not has_fiducials:
        return dict(found["ch_pos"])
    to_head = mne.channels.compute_native_head_t(montage)
    return {name: mne.transforms.apply_trans(to_head, at) for name, at in found["ch_pos"].items()}


def _explain_mismatch(names: list[str], matches: dict[str, str], source: str) -> str:
    unplaced = [name for name in names if name not in matches]
    fitting = [
        montage
        for montage in mne.channels.get_builtin_montages()
        if len(match_names(names, read_montage(montage).ch_names)) > _FITTING_SHARE * len(names)
    ]
    if fitting:
        remedy = f"Give the cap with --montage; these names fit {name_some(fitting, 6)}."
    elif all("-" in name for name in unplaced):
        remedy = "These look like bipolar pairs; export the recording with one common reference."
    else:
        remedy = (
            "If they are scalp electrodes, give their positions with --montage. Intracranial "
            "contacts need a method for sensors, such as mne_latentconn.latent_mvar."
        )
    return (
        f"{len(unplaced)} of {len(names)} EEG channels are not in {source} "
        f"({name_some(unplaced, 6)}). {remedy}"
    )


def _check_axes(positions: dict[str, np.ndarray], source: str) -> None:
    """Refuse 10-05 electrodes that are far from their places, as with swapped or mirrored axes."""
    standard = _positions_in_head(read_montage(STANDARD_MONTAGE))
    matches = match_names(positions, standard)
    if len(matches) < max(_FEWEST_FOR_AXES, len(positions) / 2):
        return
    given = _directions([positions[name] for name in matches])
    expected = _directions([standard[name] for name in matches.values()])
    cosine = np.median((given * expected).sum(axis=1))
    if cosine < np.cos(np.radians(_MAX_ANGLE_FROM_STANDARD)):
        raise ValueError(
            f"The EEG positions in {source} are far from where their names belong: x must point "
            f"right, y to the nose and z up. Correct them, or use --montage {STANDARD_MONTAGE}."
        )


def _directions(points: list[np.ndarray]) -> np.ndarray:
    centred = np.array(points) - np.mean(points, axis=0)
    return centred / np.linalg.norm(centred, axis=1, keepdims=True).clip(1e-12)
