"""Checking a user's labels, and finding their lobes."""

import re
from collections.abc import Sequence

import mne

from .._core.records.nodes import Cortex
from .._core.runtime.messages import name_some

# Regions of the Desikan-Killiany and Destrieux atlases, by a part of their names.
_LOBE_WORDS = {
    "cingulate": ("cingul",),
    "insula": ("insula",),
    "medial": ("unknown", "corpuscallosum", "medial_wall"),
    "occipital": ("occipital", "lingual", "calcarine", "^cuneus", "g_cuneus"),
    "temporal": ("temp", "fusiform", "entorhinal", "parahippocampal", "bankssts"),
    "parietal": ("pariet", "supramarginal", "postcentral", "precuneus"),
    "frontal": ("front", "^pars", "precentral", "paracentral"),
}


def lobe_from_name(name: str) -> str | None:
    """Return the lobe of a region of FreeSurfer's atlases."""
    text = f"^{name.lower()}"
    matches = (lobe for lobe, words in _LOBE_WORDS.items() if any(word in text for word in words))
    return next(matches, None)


def check_labels(patches: Sequence[mne.Label], cortex: Cortex, argument: str) -> list[mne.Label]:
    """Return copies of labels that belong to this cortex and have names of their own."""
    subjects = {label.subject for label in patches} | {cortex.subject}
    # The fsaverage family shares its vertex numbers.
    if len({re.sub(r"^fsaverage\d$", "fsaverage", each) for each in subjects if each}) > 1:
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
    return labels
