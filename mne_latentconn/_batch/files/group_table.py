"""A table that gives each channel its group."""

import unicodedata
from pathlib import Path

from ..._core.runtime.messages import name_some, warn
from .lists import has_value, read_rows, split_names

_CHANNEL_HEADINGS = (
    "channel",
    "name",
    "channels",
    "ch_name",
    "channel_name",
    "electrode",
    "contact",
)
_GROUP_HEADINGS = ("group", "groups", "region", "area", "roi")


def read_group_table(path: Path) -> dict[str, tuple[str, ...]]:
    """Read rows of one channel, or of several, and a group. The groups keep their order."""
    rows = read_rows(path, _CHANNEL_HEADINGS, bool, without_summaries=True)
    column = next((each for each in _GROUP_HEADINGS if rows and each in rows[0][1]), None)
    if column is None:
        raise ValueError(
            f"{path} needs the headings channel and group, and under them a row for each channel."
        )
    groups: dict[str, tuple[str, ...]] = {}
    for channels, row in rows:
        name = " ".join(unicodedata.normalize("NFKC", row[column]).split()).rstrip(".")
        if has_value(name):
            groups[name] = tuple(dict.fromkeys([*groups.get(name, ()), *split_names(channels)]))
    if alone := [channels for channels, row in rows if not has_value(row[column])]:
        warn(f"{path} gives no group to {name_some(alone)}, which are left out.")
    if len({name.casefold() for name in groups}) < len(groups):
        raise ValueError(
            f"{path} has groups that differ only by their case, among {name_some(list(groups))}. "
            "Spell each group in one way."
        )
    return groups
