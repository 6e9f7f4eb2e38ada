"""From parsed arguments to the options of an analysis."""

import re
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable
from dataclasses import fields
from typing import TypeVar

from .._batch.catalog import METHODS
from .._batch.files.group_table import read_group_table
from .._batch.files.lists import split_names
from .._batch.files.paths import absolute
from .._batch.options import Options, checked
from .._core.runtime.messages import name_some

_Value = TypeVar("_Value")
_GROUP_RULES = re.compile(r"auto|names|types|bids(:.+)?")


def read_options(arguments: Namespace, analysis: str, model_options: Iterable[str]) -> Options:
    """Collect the options. Those in ``model_options`` go to the method, if they were given."""
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    model = {name: given[name] for name in model_options if given.get(name, "auto") != "auto"}
    if given.get("channel_delays") == "none" and "channel_delays" in METHODS[analysis].options:
        model["channel_delays"] = None
    own = {field.name: given[field.name] for field in fields(Options) if field.name in given}
    for name in own.keys() & {"picks", "bads"}:
        own[name] = split_names(own[name])
    for name in own.keys() & {"events", "extra_nodes"}:
        own[name] = tuple(dict.fromkeys(split_names(",".join(own[name]))))
    if "groups" in own:
        own["groups"] = _read_groups(own["groups"])
    own.update(analysis=analysis, model=model)
    return checked(Options(**own))


def by_name(option: str, pairs: list[tuple[str, _Value]] | None) -> dict[str, _Value] | None:
    """Gather the values of an option such as ``--bands slow=2-8 fast=8-30``."""
    if pairs is not None and len(dict(pairs)) < len(pairs):
        raise ValueError(f"{option} has a name twice. Give each once, as in name=a,b.")
    return None if pairs is None else dict(pairs)


def _read_groups(words: list[str]) -> dict[str, tuple[str, ...]] | str:
    """Return the groups that are listed, or the rule that makes them from each recording."""
    if len(words) == 1 and _GROUP_RULES.fullmatch(words[0]):
        return words[0]
    if len(words) == 1 and absolute(words[0]).is_file():
        groups = read_group_table(absolute(words[0]))
    elif all(re.fullmatch(r"[^=]+=.*\w.*", word) for word in words):
        parts = (word.split("=", 1) for word in words)
        groups = by_name("--groups", [(name, split_names(own)) for name, own in parts]) or {}
    else:
        raise ValueError(
            "--groups needs a table that exists, lists such as front=F3,F4 back=O1,O2, or one of "
            f"the words names, types and bids; got {' '.join(words)!r}."
        )
    if len(groups) < 2:
        raise ValueError(f"--groups needs two groups or more; got {', '.join(groups) or 'none'}.")
    counts = Counter(name for names in groups.values() for name in names)
    if shared := [name for name, total in counts.items() if total > 1]:
        raise ValueError(f"--groups has {name_some(shared)} twice. Give each channel one group.")
    return groups
