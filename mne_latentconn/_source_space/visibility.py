"""Telling which patches of a grid the sensors can hardly see."""

from dataclasses import replace

import numpy as np

from .._core.records.nodes import Nodes
from .._core.records.places import HARDLY_SEEN, hardly_seen
from .._core.runtime.messages import name_some, warn
from .numerics.dipoles import visibility


def with_visibility(nodes: Nodes, gain: np.ndarray) -> Nodes:
    """Keep on the nodes of a grid how well the whitened ``gain`` shows their sources."""
    cortex = nodes.cortex
    if cortex is None or cortex.on_grid is None or cortex.source_positions is None:
        return nodes
    seen = visibility(gain, cortex.source_positions).astype(np.float32)
    return replace(nodes, cortex=replace(cortex, visibility=seen))


def warn_of_faint_ends(nodes: Nodes, links: np.ndarray) -> None:
    """Warn if one of the (seed, target) links ends in a patch that is hardly seen."""
    _warn_of_faint(nodes, np.sum(links | links.T, axis=0) > 0, "Links end in patches")


def warn_of_faint_regions(nodes: Nodes) -> None:
    """Warn if any node is hardly seen."""
    _warn_of_faint(nodes, np.ones(len(nodes), bool), "Signals are estimated for regions")


def _warn_of_faint(nodes: Nodes, used: np.ndarray, subject: str) -> None:
    if names := np.array(nodes.names)[used & hardly_seen(nodes)].tolist():
        warn(
            f"{subject} that the sensors can hardly see: {name_some(names)}. Their fields are "
            f"under {HARDLY_SEEN:.0%} of a well-seen source's, and widespread cortex or an "
            "artefact can mimic them. Confirm them by other evidence before reporting them."
        )
