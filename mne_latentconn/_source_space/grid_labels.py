"""Patches of a grid: cells that correspond across subjects, and the structures of an atlas."""

import functools

import mne
import numpy as np
from scipy import stats
from scipy.cluster.vq import kmeans2
from scipy.spatial import KDTree

from .._core.records.nodes import Cortex
from .._core.runtime.atlases import is_whole_cortex
from .._core.runtime.bundled import template_surfaces
from .._core.runtime.template_space import in_brain
from . import anatomy
from .labels import label_of
from .orientation import side_of_name

_RIGHT_HALF = (0.0, -0.11, -0.07), (0.075, 0.075, 0.085)  # corners of a box around it, in metres
_N_SAMPLES = 2**14  # of the box, which gives each of 162 cells some fifty
_N_ROUNDS = 30  # of k-means, by when the cells are round
_WHOLE_BRAIN = 0.75  # of the cells, if a grid fills them, show that it is meant to fill all


@functools.cache
def _landmarks(count: int) -> np.ndarray:
    """Spread points evenly through the right half of the template, numbered from the front."""
    samples = stats.qmc.scale(stats.qmc.Halton(3, scramble=False).random(_N_SAMPLES), *_RIGHT_HALF)
    samples = samples[in_brain(samples)]
    centres = kmeans2(samples, samples[:count], _N_ROUNDS, minit="matrix")[0]
    return centres[np.argsort(-centres[:, 1])]


def grid_labels(cortex: Cortex, structures: np.ndarray, family: str) -> list[mne.Label]:
    """Make a patch of each named source space of the grid, and cut the rest into cells."""
    assert cortex.on_grid is not None
    named = np.array([bool(name) and not is_whole_cortex(name) for name in structures], bool)
    rest = cortex.on_grid & ~named
    count, sides = anatomy.ICO_SIZES[family], cortex.source_sides
    labels = structure_labels(cortex, np.where(named, structures, ""))
    numbers = np.concatenate(cortex.vertices)
    if len(points := np.unique(numbers[rest])) <= count:  # these were placed one by one
        return labels + [
            label_of(cortex, numbers == point, f"source-{index}")
            for index, point in enumerate(points)
        ]
    for side, mirror in enumerate(([-1, 1, 1], [1, 1, 1])):
        landmarks = _landmarks(count) * mirror
        lobes = [anatomy.lobe_from_position(each, on_grid=True) for each in landmarks]
        labels += cell_labels(cortex, rest & (sides == side), landmarks, lobes, family, "v")
    return labels


def cortical_cells(cortex: Cortex, sources: np.ndarray) -> list[mne.Label]:
    """Cut the grid's sources that lie in the cortex around the centres of a surface's "ico1"."""
    labels = []
    for side, surface in enumerate(template_surfaces()[0]):
        landmarks = surface[: anatomy.ICO_SIZES["ico1"]]
        lobes = [anatomy.lobe_from_position(each) for each in landmarks]
        labels += cell_labels(cortex, sources & (cortex.source_sides == side), landmarks, lobes)
    return labels


def cell_labels(
    cortex: Cortex,
    sources: np.ndarray,
    landmarks: np.ndarray,
    lobes: list[str],
    family: str = "ico1",
    prefix: str = "",
) -> list[mne.Label]:
    """Give the marked sources of one hemisphere to the nearest landmark, in MNI coordinates."""
    if not sources.any():
        return []
    assert cortex.source_positions is not None
    columns = np.flatnonzero(sources)
    positions, point = np.unique(cortex.source_positions[columns], axis=0, return_inverse=True)
    positions = cortex.mni(positions)
    cells = KDTree(landmarks).query(positions)[1]
    # So that every head has every cell, an empty one takes a source from a neighbour.
    if len(np.unique(cells)) >= _WHOLE_BRAIN * len(landmarks) and len(cells) > 2 * len(landmarks):
        cells[anatomy.nearest_distinct(landmarks, positions)] = np.arange(len(landmarks))
    hemi, labels = ("lh", "rh")[cortex.source_sides[columns[0]]], []
    for cell in np.unique(cells):
        number = f"{prefix}{cell:0{len(str(len(landmarks) - 1))}d}-{hemi}"
        inside = columns[cells[point] == cell]
        labels.append(label_of(cortex, inside, f"{lobes[cell]}-{number}", f"{family}-{number}"))
    return labels


def structure_labels(cortex: Cortex, names: np.ndarray) -> list[mne.Label]:
    """Make a label of the sources that share a name, within the hemisphere that it states."""
    labels = []
    for name in sorted(set(names) - {""}):
        side = side_of_name(name)
        inside = (names == name) & (side is None or cortex.source_sides == side)
        if inside.any():
            labels.append(label_of(cortex, inside, name))
    return labels
