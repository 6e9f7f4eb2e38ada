"""Links summed by lobe and hemisphere."""

import re
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from ..runtime.bundled import LOBES
from ..runtime.messages import name_some
from ..types import Table
from .network import Tally
from .nodes import Nodes

Lobes = Mapping[str, Sequence[str]] | None  # the names of each lobe's nodes
_BELOW_FRONTAL = ("temporal", "parietal", "occipital")


def lobe_table(nodes: Nodes, lobes: Lobes, tally: Tally) -> Table:
    """Build the table of :meth:`RegionResult.summarize_regions`."""
    import pandas as pd

    hemis = hemispheres(nodes)
    groups = {
        (lobe, hemi): members & (hemis == hemi)
        for lobe, members in lobe_members(nodes, lobes).items()
        for hemi in ("lh", "rh", "both")
        if (hemi in hemis if hemi != "both" else "both" in hemis[members])
    }
    rows = [
        (*seed, *target, _side(seed[1], target[1]), _direction(seed[0], target[0]))
        for seed, target in product(groups, repeat=2)
    ]
    keys = ["seed_lobe", "seed_hemi", "target_lobe", "target_hemi", "hemispheres", "direction"]
    table, members = pd.DataFrame(rows, columns=keys), np.array(list(groups.values()), float)
    for name in ("n_links", "j_statistic", "strength"):
        table[name] = (members @ getattr(tally, name) @ members.T).ravel()
    table["share"] = table["j_statistic"] / (table["j_statistic"].sum() or 1.0)
    return table


def hemispheres(nodes: Nodes) -> np.ndarray:
    """Return each node's hemisphere, "lh" or "rh", and "both" for any that has not just one."""
    hemis = nodes.hemis or [name[-2:] if name[-3:-2] == "-" else "" for name in nodes.names]
    return np.array([hemi if hemi in ("lh", "rh") else "both" for hemi in hemis])


def lobe_members(nodes: Nodes, lobes: Lobes) -> dict[str, np.ndarray]:
    """Mark the nodes of each lobe: those that ``lobes`` names, or by default its own."""
    if lobes is None:
        own = [lobe or "" for lobe in nodes.lobes or []]
        if not any(own):
            raise ValueError(
                "The nodes of this result have no lobes. Name the nodes of each, as in "
                f'lobes={{"frontal": [{nodes.names[0]!r}, ...], ...}}.'
            )
        ordered = dict.fromkeys([*LOBES, *own])
        return {lobe: np.array(own) == lobe for lobe in ordered if lobe and lobe in own}
    if not isinstance(lobes, Mapping) or not lobes:
        raise TypeError(
            f'lobes must be a dict such as {{"frontal": [{nodes.names[0]!r}, ...]}}, or None; got '
            f"{lobes!r:.80}."
        )
    stems = [re.sub(r"-[lr]h$", "", name) for name in nodes.names]
    members = {}
    for lobe, names in lobes.items():
        names = [names] if isinstance(names, str) else list(names)
        if unknown := [str(name) for name in names if name not in nodes.names + stems]:
            raise ValueError(
                f"lobes[{lobe!r}] has {name_some(unknown)}, which are no nodes. Use names such as "
                f"{nodes.names[0]!r}, or call to_labels first."
            )
        members[lobe] = np.isin(nodes.names, names) | np.isin(stems, names)
    if len(twice := np.flatnonzero(sum(members.values()) > 1)):
        names = [nodes.names[index] for index in twice]
        raise ValueError(f"lobes lists {name_some(names)} twice. Give each node one lobe.")
    return members


def _side(seed: str, target: str) -> str:
    if "both" in (seed, target):
        return "unknown"
    return "within" if seed == target else "between"


def _direction(seed: str, target: str) -> str:
    seed, target = str(seed).lower(), str(target).lower()
    if seed == "frontal" and target in _BELOW_FRONTAL:
        return "top-down"
    return "bottom-up" if target == "frontal" and seed in _BELOW_FRONTAL else "other"
