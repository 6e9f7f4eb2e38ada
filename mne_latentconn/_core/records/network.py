"""A result reduced to one value for each pair of nodes, which is what the views draw."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Network:
    """Links between nodes. The arrays are (seed, target)."""

    values: np.ndarray
    arrows: np.ndarray  # bool: the directed links
    lines: np.ndarray  # bool, symmetric: the undirected ones
    measure: str  # for the colour bar, with its unit
    tested: bool = True  # False: no inference was run, and the links are mere estimates

    @property
    def n_links(self) -> int:
        """The number of arrows and lines."""
        return int(self.arrows.sum() + self.lines.sum() // 2)


@dataclass(frozen=True)
class Tally:
    """What a result's links add to sums over lobes or subjects. The arrays are (seed, target).

    Links that are not cortex add nothing, and in a directed result nor do those without an arrow.
    """

    found: np.ndarray  # bool; symmetric in an undirected result
    n_links: np.ndarray  # fractional, where regions share a link
    strength: np.ndarray
    j_statistic: np.ndarray | None = None
