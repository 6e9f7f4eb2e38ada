"""Making labels, checking a user's, and finding their lobes."""

from collections.abc import Sequence

import mne
import numpy as np
from scipy.spatial import KDTree

from .._core.records.nodes import Cortex
from .._core.runtime.messages import name_some
from .._core.runtime.template_space import is_template

_LABEL_REACH = 0.009  # m: half the diagonal of a usual grid's cell

# Regions of the Desikan-Killiany and Destrieux atlases, by a part of their names.
_LOBE_WORDS = {
    "cingulate": ("cingul",),
    "insula": ("insula",),
    "medial": ("unknown", "corpuscallosum", "medial_wall"),
    "occipital": ("occipital", "lingual", "calcarine", "^cuneus", "g_cuneus"),
    "temporal": ("temp", "fusiform", "entorhinal", "parahippocampal", "bankssts"),
    "parietal": ("pariet", "supramarginal", "postcentral", "precuneus"),
    "frontal": ("front", "^pars", "precentral", "paracentral"),
    "cerebellum": ("cerebell", "vermis"),
    "subcortical": (
        "subcortical", "hippocampus", "amygdala", "thalam", "caudate", "putamen", "pallidum",
        "accumbens", "basal_ganglia", "ventraldc", "brainstem", "brain-stem",
    ),
}  # fmt: skip


def lobe_from_name(name: str) -> str | None:
    """Return the lobe of a region of FreeSurfer's atlases."""
    text = f"^{name.lower()}"
    matches = (lobe for lobe, words in _LOBE_WORDS.items() if any(word in text for word in words))
    return next(matches, None)


def check_labels(patches: Sequence[mne.Label], cortex: Cortex, argument: str) -> list[mne.Label]:
    """Return copies of labels that belong to this cortex and have names of their own."""
    subjects = {label.subject for label in patches} | {cortex.subject}
    if len({"fsaverage" if is_template(each) else each for each in subjects if each}) > 1:
        raise ValueError(
            f"{argument} and forward belong to different subjects: "
            f"{sorted(filter(None, subjects))}. Use mne.morph_labels first."
        )
    labels = [label.copy() if isinstance(label, mne.Label) else label for label in patches]
    for index, label in enumerate(labels):
        if not label.name and isinstance(label, mne.Label):
            label.name = f"label-{index}-{label.hemi}"
    names = [label.name for label in labels]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise ValueError(f"{argument} has the names {name_some(repeated)} twice. Rename them.")
    return _onto_grid(labels, cortex) if cortex.on_grid is not None else labels


def label_of(
    cortex: Cortex, sources: np.ndarray, name: str, key: str = ""
) -> mne.Label | mne.BiHemiLabel:
    """Return the label of some sources, given as indices or as a mask."""
    assert cortex.source_positions is not None
    numbers, positions = np.concatenate(cortex.vertices)[sources], cortex.source_positions[sources]
    halves = []
    for side, hemi in enumerate(("lh", "rh")):
        here = cortex.source_sides[sources] == side
        vertices, first = np.unique(numbers[here], return_index=True)
        places = positions[here][first].astype(float)
        halves.append(mne.Label(vertices, places, None, hemi, key, name, subject=cortex.subject))
    if all(map(len, halves)):
        return mne.BiHemiLabel(*halves, name=name)
    return max(halves, key=len)


def with_nearest(labels: list[mne.Label], cortex: Cortex, sources: np.ndarray) -> list[mne.Label]:
    """Add each marked source to the label of its hemisphere that lies nearest."""
    assert cortex.source_positions is not None
    owners = np.full(len(sources), -1)
    for index, label in enumerate(labels):
        owners[cortex.sources_in(label)] = index
    owned = owners >= 0
    # A metre apart in a fourth dimension, the hemispheres are never each other's nearest.
    points = np.c_[cortex.source_positions, cortex.source_sides]
    nearest = KDTree(points[owned]).query(points[sources & ~owned])[1]
    owners[sources & ~owned] = owners[owned][nearest]
    return [label_of(cortex, owners == k, x.name, x.comment) for k, x in enumerate(labels)]


def _onto_grid(labels: list[mne.Label], cortex: Cortex) -> list[mne.Label]:
    """Give labels of a surface, or of another grid, the sources of this grid that lie nearest."""
    assert cortex.on_grid is not None and cortex.source_positions is not None
    foreign = [index for index, label in enumerate(labels) if not _is_own(label, cortex)]
    if not foreign or not cortex.on_grid.all():
        return labels
    clouds = [np.vstack([half.pos for half in _halves(labels[index])]) for index in foreign]
    if lost := [labels[i].name for i, at in zip(foreign, clouds, strict=True) if not at.any()]:
        raise ValueError(
            f"The labels {name_some(lost)} have no positions, so they cannot be found on a grid. "
            "Read them with mne.read_labels_from_annot."
        )
    sources = cortex.source_positions
    if any(is_template(labels[index].subject) for index in foreign):
        sources = cortex.mni(sources)
    nearest = KDTree(np.vstack(clouds)).query(sources, distance_upper_bound=_LABEL_REACH)[1]
    owners = np.append(np.repeat(foreign, [len(cloud) for cloud in clouds]), -1)[nearest]
    moved = list(labels)
    for index in foreign:
        label = labels[index]
        sides = [half.hemi == "rh" for half in _halves(label)]
        inside = (owners == index) & np.isin(cortex.source_sides, sides)
        moved[index] = label_of(cortex, inside, label.name, getattr(label, "comment", ""))
    return moved


def _halves(label: mne.Label | mne.BiHemiLabel) -> list[mne.Label]:
    return [label.lh, label.rh] if label.hemi == "both" else [label]


def _is_own(label: mne.Label | mne.BiHemiLabel, cortex: Cortex) -> bool:
    """Tell whether a label's vertices are sources of the grid, and lie where those do."""
    assert cortex.source_positions is not None
    for half in _halves(label):
        own = label_of(cortex, cortex.sources_in(half), "")
        if len(own) != len(half) or not np.allclose(own.pos, half.pos, atol=1e-4):
            return False
    return True
