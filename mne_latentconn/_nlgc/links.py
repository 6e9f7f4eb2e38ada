"""Arrows, lines and marks: what the results between patches and between regions share."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .._core.records.grid import Selection
from .._core.records.network import Network
from .._core.results.base import ConnectivityResult
from .._core.runtime.checks import check_alpha
from .numerics.discoveries import select_arrows

if TYPE_CHECKING:
    import pandas as pd


class PatchLinks(ConnectivityResult):
    """A result whose tests were made between patches of cortex."""

    _maximises = True

    def coupled(self, alpha: float = 0.05) -> np.ndarray:
        """Return the pairs whose delayed interaction is established, whatever its direction.

        Parameters
        ----------
        alpha : float
            The false discovery rate.

        Returns
        -------
        coupled : ndarray of bool, shape (n_nodes, n_nodes)
            Symmetric. It holds every link of :meth:`significant`. Plots draw its other pairs as
            lines without a head.
        """
        check_alpha(alpha)
        links = self._to_nodes(self._patch_links(alpha))
        return links | links.T

    def _patch_links(self, alpha: float) -> np.ndarray:
        """Mark the (seed, target) patches that pass every test but that of direction."""
        raise NotImplementedError

    def _patch_checks(self) -> tuple[np.ndarray | None, np.ndarray]:
        """Return the patches' p-values of direction, and which of their links are marked."""
        raise NotImplementedError

    def _to_nodes(self, links: np.ndarray) -> np.ndarray:
        return links

    def _values_at(self, freq: Selection) -> np.ndarray:
        self._grid.select(freq=freq)
        return self.data

    def _patch_arrows(self, alpha: float) -> np.ndarray:
        return select_arrows(self._patch_links(alpha), self._patch_checks()[0], alpha)

    def _discoveries(self, alpha: float) -> np.ndarray:
        return self._to_nodes(self._patch_arrows(alpha))

    def _network(
        self, alpha: float | None, *, time: Selection, freq: Selection, factor: Selection
    ) -> Network:
        """Leave out the marked links: drawn on the cortex, they would pass for its own."""
        values = self._values_at(freq)
        network = self._reduce(values, alpha, time=time, freq=None, factor=factor)
        if alpha is None:
            return network
        cortical = ~self._patch_checks()[1]
        arrows = network.arrows & self._to_nodes(self._patch_arrows(alpha) & cortical)
        lines = self._to_nodes(self._patch_links(alpha) & cortical)
        lines = (lines | lines.T) & ~(arrows | arrows.T | np.eye(len(lines), dtype=bool))
        shown = np.where(arrows, values, lines * np.maximum(values, values.T))
        return replace(network, values=shown, arrows=arrows, lines=lines)

    def _report_links(self, alpha: float) -> "pd.DataFrame":
        """List the arrows, and each pair without one once; the marked ones come last."""
        table, arrows = self.to_data_frame(alpha=alpha), self.significant(alpha)
        lines = np.triu(self.coupled(alpha) & ~(arrows | arrows.T))
        table = table[(arrows | lines)[self._listed_cells()]]
        rank = 2 * (table.get("artefact", "") != "") + ~table["significant"]
        return table.iloc[np.lexsort((-table["value"], rank))]

    def _summary(self) -> dict[str, str]:
        facts = super()._summary()
        network = self._network(0.05, time=None, freq=None, factor=None)
        facts["Links"] = f"{network.arrows.sum()} at alpha=0.05"
        if n_lines := network.lines.sum() // 2:
            facts["Links"] += f" with an arrow, and {n_lines} whose direction is not established"
        marked = self._patch_links(0.05) & self._patch_checks()[1]
        if n_marked := np.triu(marked | marked.T).sum():
            facts["Not cortex"] = (
                f"{n_marked} more pair(s) with an end that looks like eye, heart or muscle, or "
                "fits no cortical source; these are not counted or drawn"
            )
        return facts
