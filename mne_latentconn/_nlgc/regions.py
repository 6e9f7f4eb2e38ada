"""Links between patches as links between anatomical regions, and their counts by lobe."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import mne
import numpy as np
from scipy import linalg

from .._core.records.grid import Selection
from .._core.records.lobes import lobe_table
from .._core.records.network import Tally
from .._core.records.nodes import Cortex, Nodes
from .._core.runtime.bundled import LOBES
from .._core.runtime.checks import check_alpha
from .._core.runtime.messages import name_some, warn
from .._source_space.labels import check_labels, lobe_from_name
from .links import PatchLinks
from .numerics.discoveries import j_statistic, select_links

if TYPE_CHECKING:
    import pandas as pd

_MIN_COVERAGE = 0.25  # of a patch, for it to have a main region


@dataclass(kw_only=True, eq=False, repr=False)
class RegionResult(PatchLinks):
    """Granger causality between regions, from :meth:`SourceResult.to_labels`.

    ``get_data()`` is ``weights.T @ strength @ weights``, where ``strength`` is that of the patches.
    Its diagonal holds the links within a region. Nothing is fitted or tested anew:
    ``significant()`` marks, for each significant link of the patches, the pair of regions that hold
    most of its two patches, so that a sliver of overlap makes no discovery. ``p_values`` are the
    smallest among those pairs of patches, times their number. Links that the patches' result has
    ``marked`` add to the strengths, and make no discovery here.

    Attributes
    ----------
    weights : ndarray, shape (n_patches, n_nodes)
        The share of each patch's sources that lie in each region.
    j_statistic : ndarray, shape (n_nodes, n_nodes)
        The J-statistics of the patches' links at ``alpha=0.05``, mapped like the strengths. This is
        the paper's connectivity map; being a sum over links, it can pass 1.
    """

    weights: np.ndarray
    j_statistic: np.ndarray
    _patch_strength: np.ndarray
    _patch_j_statistic: np.ndarray
    _patch_p_adjusted: np.ndarray
    _patch_guard: np.ndarray | None
    _patch_active: np.ndarray
    _patch_methods: str
    _patch_tests: tuple[np.ndarray, np.ndarray] | None = None  # deviances and degrees of freedom
    _patch_direction: np.ndarray | None = None
    _patch_marked: np.ndarray | None = None

    @property
    def labels(self) -> list[mne.Label]:
        """The regions, in the order of the nodes."""
        return list(self.nodes.labels or [])

    def summarize_regions(
        self, lobes: Mapping[str, Sequence[str]] | None = None, *, alpha: float = 0.05
    ) -> "pd.DataFrame":
        """Count the links by lobe and hemisphere, and as top-down or bottom-up.

        Parameters
        ----------
        lobes : dict | None
            From each lobe's name to the names of its nodes, with or without ``-lh`` and ``-rh``.
            Other nodes are not counted. By default all nodes count for their own lobe.
        alpha : float
            The level at which the patches' links are counted.

        Returns
        -------
        table : pandas.DataFrame
            A row for each ``seed_lobe``, ``seed_hemi``, ``target_lobe`` and ``target_hemi``, also
            where there is no link. ``hemispheres`` is "within" or "between". ``direction`` is
            "top-down" from the frontal lobe to the temporal, parietal or occipital, "bottom-up" the
            other way, and otherwise "other". ``n_links``, ``j_statistic`` and ``strength`` are sums
            over links, in which a patch counts by its overlap, and ``share`` is the J-statistic
            over its total. Use ``groupby`` for coarser summaries.
        """
        check_alpha(alpha)
        return lobe_table(self.nodes, lobes, self._tally(alpha))

    def _tally(self, alpha: float | None, **selections: Selection) -> Tally:
        """Share each link of the patches among the regions that its ends overlap."""

        def shared(values: np.ndarray) -> np.ndarray:
            return self.weights.T @ values @ self.weights

        self._grid.select(**selections)
        if alpha is None:
            links = (self._patch_strength > 0) & ~self._patch_checks()[1]
        else:
            links = self._counted(alpha)
        youden = None if alpha is None else shared(self._patch_j(alpha))
        strength = shared(links * self._patch_strength)
        return Tally(self._to_nodes(links), shared(links), strength, youden)

    def _patch_links(self, alpha: float) -> np.ndarray:
        tests = self._patch_p_adjusted, self._patch_guard
        return select_links(self._patch_strength, *tests, alpha, self._patch_active)

    def _patch_checks(self) -> tuple[np.ndarray | None, np.ndarray]:
        marked = self._patch_marked
        return self._patch_direction, np.array(False) if marked is None else marked

    def _counted(self, alpha: float) -> np.ndarray:
        return self._patch_arrows(alpha) & ~self._patch_checks()[1]

    def _patch_j(self, alpha: float) -> np.ndarray:
        youden = self._patch_j_statistic  # all that a file of format version 1 has
        if alpha != 0.05 and self._patch_tests is not None:
            youden = j_statistic(*self._patch_tests, self._patch_p_adjusted, alpha)
        return self._counted(alpha) * youden

    def _to_nodes(self, links: np.ndarray) -> np.ndarray:
        main = _main_regions(self.weights)
        return main.T @ (links & ~self._patch_checks()[1]) @ main

    _measure = "Summed Granger causality (nats)"

    def _columns(self, alpha: float) -> dict[str, np.ndarray]:
        youden = self.weights.T @ self._patch_j(alpha) @ self.weights
        return {"j_statistic": youden, "coupled": self.coupled(alpha)}

    def _comparable(self) -> np.ndarray:
        return self._tally(None).strength

    def _guarded_p_values(self) -> np.ndarray:
        tests = [each for each in (self._patch_guard, self._patch_direction) if each is not None]
        if not tests:
            return np.asarray(self.p_values)
        guarded = np.maximum(np.max(tests, axis=0), self._patch_checks()[1])
        return np.maximum(np.asarray(self.p_values), pooled_p_values(guarded, self.weights))

    def _listed_cells(self) -> np.ndarray:
        return np.ones(self.data.shape, bool)

    def _describe(self) -> str:
        return (
            f"{self._patch_methods} Links were then mapped to {len(self.nodes)} regions, in "
            "proportion to the overlap of the patches with each."
        )


def overlap_with_regions(
    patches: Nodes, labels: Sequence[mne.Label]
) -> tuple[Nodes, np.ndarray, list[str]]:
    """Return the regions as nodes, each patch's share in each, and the warnings raised."""
    cortex = patches.cortex
    assert cortex is not None and patches.labels is not None
    labels = _check_labels(getattr(labels, "labels", labels), cortex)  # or those of Patches
    inside, own = _membership(cortex, labels), _membership(cortex, patches.labels)
    weights = own @ inside.T / own.sum(axis=1, keepdims=True)
    warnings = _check_coverage(labels, inside, weights)
    for message in warnings:
        warn(message)
    regions, extra = _region_nodes(patches, cortex, labels, inside, weights), slice(len(own), None)
    assert patches.positions is not None
    regions = regions.with_channels(patches.names[extra], patches.positions[extra])
    return regions, linalg.block_diag(weights, np.eye(len(patches) - len(own))), warnings


def _check_labels(labels: Sequence[mne.Label], cortex: Cortex) -> list[mne.Label]:
    kinds = mne.Label | mne.BiHemiLabel
    if not (
        isinstance(labels, list | tuple) and labels and all(isinstance(x, kinds) for x in labels)
    ):
        raise TypeError(
            f"labels must be a list of mne.Label; got {labels!r:.80}. Read them with "
            "mne.read_labels_from_annot."
        )
    return check_labels(labels, cortex, "labels")


def _membership(cortex: Cortex, labels: Sequence[mne.Label]) -> np.ndarray:
    """Mark each label's sources, as (labels, sources)."""
    inside = np.zeros((len(labels), sum(map(len, cortex.vertices))))
    for row, label in zip(inside, labels, strict=True):
        row[cortex.sources_in(label)] = 1
    return inside


def _check_coverage(labels: list[mne.Label], inside: np.ndarray, weights: np.ndarray) -> list[str]:
    if not weights.any():
        raise ValueError(
            "labels hold no source of any patch. Use labels of the forward solution's subject."
        )
    warnings = []
    if empty := [labels[index].name for index in np.flatnonzero(~weights.any(axis=0))]:
        warnings.append(
            f"These labels hold no source of any patch, so they have no links: {name_some(empty)}."
        )
    if n_shared := int(np.sum(inside.sum(axis=0) > 1)):
        warnings.append(
            f"labels overlap in {n_shared} sources, whose links are counted more than once. Use "
            "labels that do not overlap."
        )
    return warnings


def _main_regions(weights: np.ndarray) -> np.ndarray:
    """Mark the region that holds most of each patch, unless the regions barely touch it."""
    largest = np.arange(weights.shape[1]) == weights.argmax(axis=1)[:, None]
    return largest & (weights.sum(axis=1, keepdims=True) >= _MIN_COVERAGE)


def pooled_p_values(p_values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Combine the patches' p-values within each pair of main regions, by Bonferroni."""
    main = _main_regions(weights)
    patches, regions = np.nonzero(main)
    cells = regions[:, None], regions
    smallest = np.ones((main.shape[1],) * 2)
    np.minimum.at(smallest, cells, p_values[np.ix_(patches, patches)])
    counts = main.T.astype(int) @ (1 - np.eye(len(main), dtype=int)) @ main
    return np.minimum(smallest * np.maximum(counts, 1), 1)


def _region_nodes(
    patches: Nodes, cortex: Cortex, labels: list[mne.Label], inside: np.ndarray, weights: np.ndarray
) -> Nodes:
    lobes, own_lobes = [], np.array(patches.lobes)[: len(weights)]
    for label, overlap in zip(labels, weights.T, strict=True):
        by_overlap = max(LOBES, key=lambda lobe: overlap[own_lobes == lobe].sum())
        lobes.append(lobe_from_name(label.name) or (by_overlap if overlap.any() else "medial"))
    return Nodes(
        names=[label.name for label in labels],
        cortex=cortex,
        labels=labels,
        positions=np.array([_middle(cortex, *pair) for pair in zip(labels, inside, strict=True)]),
        lobes=lobes,
        timing=patches.timing,
    )


def _middle(cortex: Cortex, label: mne.Label, sources: np.ndarray) -> np.ndarray:
    """Return the most central point of a label. One without sources has no link to draw."""
    points = cortex.points[np.append(sources, 0)[cortex.nearest_source] > 0]
    if cortex.on_grid is not None and cortex.source_positions is not None:
        points = cortex.source_positions[sources > 0]
    if not len(points):
        points = cortex.points[(cortex.points[:, 0] > 0) == (label.hemi == "rh")]
    return points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()].astype(float)
