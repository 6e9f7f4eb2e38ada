"""Nodes for labels that come without a fit."""

from collections.abc import Sequence
from dataclasses import replace

import mne
import numpy as np

from .._core.records.nodes import Cortex, Nodes
from .._core.runtime.bundled import template_surfaces
from .._source_space.anatomy import lobe_from_position
from .._source_space.gain import fix_orientation
from .._source_space.labels import check_labels, lobe_from_name
from .._source_space.parcels import cut_cortex, patch_key


def label_nodes(labels: Sequence[mne.Label], forward: mne.Forward | None) -> Nodes:
    """Place labels on the forward's cortex, or else on the template's if they are fsaverage's."""
    if forward is not None:
        return cut_cortex(fix_orientation(forward), labels, argument="nodes").nodes
    template = _template_cortex()
    on_template = all(str(label.subject).startswith("fsaverage") for label in labels)
    if len(subjects := {label.subject for label in labels} - {None}) > 1 and not on_template:
        raise ValueError(
            f"nodes has labels of different subjects: {sorted(subjects)}. Use mne.morph_labels."
        )
    labels = check_labels(labels, replace(template, subject=None), "nodes")
    middles = [_middle(label, template if on_template else None) for label in labels]
    return Nodes(
        names=[label.name for label in labels],
        keys=[patch_key(label) for label in labels],
        cortex=template if on_template else None,
        labels=labels,
        positions=np.array(middles, float),
        lobes=[
            lobe_from_name(label.name) or (lobe_from_position(middle) if middle.any() else "medial")
            for label, middle in zip(labels, middles, strict=True)
        ],
    )


def _middle(label: mne.Label | mne.BiHemiLabel, cortex: Cortex | None) -> np.ndarray:
    """Return the label's most central point: of the cortex, or else of its own positions."""
    if cortex is None or not len(points := cortex.points[cortex.sources_in(label)]):
        points = np.vstack([label.lh.pos, label.rh.pos]) if label.hemi == "both" else label.pos
    if not len(points):
        raise ValueError(f"nodes has the label {label.name!r}, which is empty. Leave it out.")
    return np.asarray(points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()])


def _template_cortex() -> Cortex:
    """Return fsaverage5's cortex, whose vertices are the first of every finer fsaverage."""
    points, triangles = template_surfaces()
    return Cortex(
        points=np.concatenate(points).astype(np.float32),
        triangles=np.concatenate([triangles[0], triangles[1] + len(points[0])]).astype(np.int32),
        vertices=[np.arange(len(each)) for each in points],
        nearest_source=np.arange(sum(map(len, points)), dtype=np.int32),
        subject="fsaverage",
    )
