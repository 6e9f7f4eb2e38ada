"""Groups of channels: as they were listed, or from BIDS, the channels' names or their types."""

import re
from collections import defaultdict
from collections.abc import Mapping

import mne

from .._core.prepare.electrode_names import match_names
from .._core.runtime.messages import name_some, warn
from .files.bids import read_sidecar
from .files.lists import has_value
from .options import Options

# The electrode of a contact (LA1, "POL LA 01-Ref") or of two neighbouring ones (LA1-LA2, LA1-2).
_CONTACT = re.compile(
    r"(?:(?:s?eeg|pol)\s+)?(?P<electrode>(?:(?!\d-).)*?[^\d\s_.-])[\s_.-]*\d+\.*"
    r"(?:\s*-\s*(?:(?:(?P=electrode)[\s_.-]*)?\d+|ref\d*|avg?|car))?",
    re.I,
)
_WAYS = (
    "Give --groups a table with the columns channel and group, or lists such as front=F3,F4 "
    "back=O1,O2."
)


def find_groups(
    info: mne.Info, picks: list[str], options: Options, notes: list[str], *, on_scalp: bool
) -> dict[str, list[str]]:
    """Return two or more groups of the good channels ``picks``."""
    asked = options.groups
    if isinstance(asked, Mapping):
        source, groups = "--groups", _listed(info, asked)
    else:
        source, group_of = _by_rule(info, picks, asked or "auto", options, on_scalp)
        groups = defaultdict(list)
        for name in filter(group_of.get, picks):
            groups[group_of[name]].append(name)
        if groups and (others := [name for name in picks if not group_of.get(name)]):
            notes.append(f"Left out, since they are in no group: {name_some(others)}.")
    good = {group: [x for x in names if x in picks] for group, names in groups.items()}
    if empty := [group for group, names in good.items() if not names]:
        raise ValueError(
            f"No good channel is left in {name_some(empty)} of --groups. The recording's are "
            f"{name_some(picks)}."
        )
    sizes = name_some([f"{group} ({len(names)})" for group, names in good.items()], 30)
    if len(good) < 2:
        raise ValueError(f"Two groups are needed, and {source} give {sizes or 'none'}. {_WAYS}")
    notes.append(f"Groups from {source}: {sizes}.")
    return good


def _listed(info: mne.Info, asked: Mapping[str, tuple[str, ...]]) -> dict[str, list[str]]:
    """Find each member among the channels, however it is spelled, or else among their types."""
    types = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    spelled = match_names([name for names in asked.values() for name in names], info.ch_names)

    def channels(member: str) -> list[str]:
        of_type = [name for name, kind in types.items() if kind == member.lower()]
        return [spelled[member]] if member in spelled else of_type

    if absent := [name for names in asked.values() for name in names if not channels(name)]:
        warn(f"--groups names {name_some(absent)}, which the recording lacks.")
    return {group: [x for name in names for x in channels(name)] for group, names in asked.items()}


def _by_rule(
    info: mne.Info, picks: list[str], rule: str, options: Options, on_scalp: bool
) -> tuple[str, dict[str, str]]:
    """Return where the groups come from, and each channel's."""
    if rule == "types":
        return "the channels' types", dict(zip(picks, info.get_channel_types(picks), strict=True))
    if rule != "names":
        column = rule.partition(":")[2] or "group"
        rows = read_sidecar(options.channel_table) if options.channel_table else []
        cells = {row["name"]: row[column] for row in rows if has_value(row.get(column, ""))}
        if rule != "auto" and not cells:
            raise ValueError(
                f"The recording has no channels.tsv with values in a column {column}. Name "
                f"another as in --groups bids:region, or try --groups names. {_WAYS}"
            )
        if rule != "auto" or len(set(cells.values())) > 1:
            return f"the values of {column} in channels.tsv", cells
        if on_scalp:
            raise ValueError(f"The names of scalp sensors do not say their groups. {_WAYS}")
    return "the channels' names", {name: electrode_of(name) for name in picks}


def electrode_of(name: str) -> str:
    """Return LA for the contact LA3, and nothing for a name of another form."""
    contact = _CONTACT.fullmatch(name.strip())
    return contact["electrode"] if contact else ""
