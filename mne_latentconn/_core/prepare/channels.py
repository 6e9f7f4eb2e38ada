"""Settling the channels of an analysis, as lists of names."""

from collections.abc import Collection, Mapping
from numbers import Integral

import mne
import numpy as np

from ..runtime.messages import logger, name_some, warn
from ..types import Groups, Picks

BRAIN_TYPES = ("mag", "grad", "eeg", "csd", "seeg", "ecog", "dbs")
_NEVER_ANALYSED = ("stim", "ref_meg", "chpi", "exci", "ias", "syst")
_FAMILIES = {"meg": ("mag", "grad"), "data": BRAIN_TYPES}


def pick_channels(
    info: mne.Info, picks: Picks = None, *, exclude: Collection[str] = (), argument: str = "picks"
) -> list[str]:
    """Return the good channels that ``picks`` asks for by name, index or type.

    ``None`` takes the brain signals, or the ``misc`` channels of a recording that has none. Bad,
    stimulus and MEG reference channels are always left out, and so are those in ``exclude``.
    """
    types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    if picks is None:
        picks = "data" if set(types.values()) & set(BRAIN_TYPES) else "misc"
        if picks == "misc" and picks not in types.values():
            raise ValueError(
                f"The recording has no MEG, EEG or intracranial channel, only "
                f"{', '.join(sorted(set(types.values())))}. Name the channels in {argument}."
            )
    asked, named = _expand(picks, types, argument)
    bads = {*info["bads"], *exclude}
    unusable = [name for name in asked if name in bads or types[name] in _NEVER_ANALYSED]
    if len(unusable) == len(asked):
        raise ValueError(
            f"{argument}={picks!r} leaves no good channel (bad, stimulus and reference channels do "
            f"not count). The recording has the types {', '.join(sorted(set(types.values())))}."
        )
    if unusable:
        message = f"Leaving out bad, stimulus or reference channels: {name_some(unusable)}."
        (warn if named.intersection(unusable) else logger.info)(message)
    return [name for name in asked if name not in unusable]


def _expand(picks: object, types: dict[str, str], argument: str) -> tuple[list[str], set[str]]:
    """Return the channels asked for, and those among them that were asked for one by one."""
    names = list(types)
    if isinstance(picks, slice):
        return names[picks], set()
    if isinstance(picks, str | Integral):
        picks = [picks]
    if not isinstance(picks, Collection) or isinstance(picks, Mapping):
        raise TypeError(f"{argument} must be channel names, indices or types; got {picks!r}.")
    asked, named, unknown = [], [], []
    for pick in sorted(picks) if isinstance(picks, set | frozenset) else picks:
        if isinstance(pick, Integral) and not isinstance(pick, bool):
            if not -len(names) <= int(pick) < len(names):
                raise ValueError(
                    f"{argument} has the index {pick}, but there are {len(names)} channels."
                )
            pick = names[int(pick)]
        if not isinstance(pick, str):
            raise TypeError(f"{argument} must hold channel names, indices or types; got {pick!r}.")
        if pick in types:
            asked.append(str(pick))
            named.append(str(pick))
            continue
        family = _FAMILIES.get(pick, (pick,))
        matches = [name for name in names if types[name] in family or pick == "all"]
        asked += matches
        unknown += [] if matches else [repr(str(pick))]
    if unknown:
        raise ValueError(
            f"{argument} asks for {name_some(unknown)}, which is no channel or channel type of the "
            f"recording. Its types are {', '.join(sorted(set(types.values())))}, and its channels "
            f"are {name_some(names)}."
        )
    if repeated := sorted({name for name in named if named.count(name) > 1}):
        raise ValueError(f"{argument} has {name_some(repeated)} twice. Give each channel once.")
    return list(dict.fromkeys(asked)), set(named)


def pick_groups(info: mne.Info, groups: Groups) -> dict[str, list[str]]:
    """Return the good channels of two or more groups, which share none."""
    if not isinstance(groups, Mapping):
        raise TypeError(
            f"groups must be a dict from a name to channels, such as {{'front': ['F3', 'F4'], "
            f"'back': ['O1', 'O2']}}; got a {type(groups).__name__}."
        )
    if len(groups) < 2:
        raise ValueError(f"groups must have at least 2 entries; got {list(groups)}.")
    picked: dict[str, list[str]] = {}
    for group, picks in groups.items():
        argument = f"groups[{group!r}]"
        if str(group) in picked or picks is None:
            raise ValueError(f"{argument} needs a name of its own and channels; got {picks!r}.")
        channels = pick_channels(info, picks, argument=argument)
        for other, taken in picked.items():
            if common := [name for name in channels if name in taken]:
                raise ValueError(
                    f"groups {other!r} and {group!r} share {name_some(common)}, which would read "
                    "as coupling. Give each channel to one group."
                )
        picked[str(group)] = channels
    return picked


def pick_info(info: mne.Info, names: list[str]) -> mne.Info:
    """Return a copy of ``info`` with these channels, in this order."""
    return mne.pick_info(info, channel_indices(info["ch_names"], names), verbose="error")


def channel_indices(available: list[str], names: list[str]) -> np.ndarray:
    """Return the position of each of ``names`` in ``available``."""
    position = {name: index for index, name in enumerate(available)}
    return np.array([position[name] for name in names], int)


def projector(info: mne.Info, projs: list[mne.Projection]) -> np.ndarray:
    """Return the matrix that applies ``projs`` to the good channels of ``info``."""
    bare = mne.create_info(info["ch_names"], info["sfreq"], info.get_channel_types())
    bare["bads"] = list(info["bads"])
    identity = mne.EvokedArray(np.eye(len(bare["chs"])), bare, verbose="error")
    if projs:
        identity.add_proj(projs, verbose="error").apply_proj(verbose="error")
    return identity.data


def flatten(groups: dict[str, list[str]]) -> list[str]:
    """List the channels of all groups, in order."""
    return [name for members in groups.values() for name in members]
