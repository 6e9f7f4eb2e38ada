"""Patches from an atlas that is given by its name or its file."""

from pathlib import Path

import mne
import numpy as np

from .._core.records.nodes import Cortex
from .._core.runtime.atlases import (
    VOLUME_SUFFIXES,
    Atlas,
    atlas_in_file,
    fetch_atlas,
    find_atlas,
    is_whole_cortex,
)
from .._core.runtime.messages import name_some, warn
from .._core.runtime.template_space import is_template
from .._core.types import FileName
from .cortex import names_of_sources
from .grid_labels import structure_labels
from .labels import lobe_from_name


def choose_atlas(
    name: FileName, cortex: Cortex, subjects_dir: FileName | None, argument: str
) -> Atlas:
    """Find the atlas that was asked for. The template's is fetched if it is nowhere."""
    text, subject = str(name), cortex.subject
    if text.endswith(VOLUME_SUFFIXES) and (path := Path(name).expanduser()).is_file():
        return _checked(atlas_in_file(path, subject), cortex, argument)
    atlas, on_template = find_atlas(text, subject, subjects_dir), is_template(subject)
    if not atlas and subjects_dir is None and (on_template or not subject):
        atlas = fetch_atlas(text, argument)
    # A surface's vertices are never guessed from their positions: morphing follows the folds.
    is_guess = atlas and atlas.in_mni and not (on_template or atlas.is_volume)
    if atlas is None or (is_guess and (cortex.on_grid is None or not cortex.on_grid.all())):
        file = f"mri/{text}" if text.endswith(VOLUME_SUFFIXES) else f"label/?h.{text}.annot"
        raise ValueError(
            f'{argument} must be "ico1", "ico2", an atlas, a coarser mne.SourceSpaces or a list of '
            f"mne.Label; got {text!r}, and there is no {subject or 'fsaverage'}/{file} in "
            f"subjects_dir={subjects_dir and str(subjects_dir)!r}. Pass the folder that holds it."
        )
    return _checked(atlas, cortex, argument)


def _checked(atlas: Atlas, cortex: Cortex, argument: str) -> Atlas:
    if atlas.in_mni and cortex.mni_basis == "unknown":
        raise ValueError(
            f"{argument} is an atlas of the template, and most sources of forward lie outside the "
            "template's brain. Check the trans and the sphere that it was computed with."
        )
    if atlas.in_mni and cortex.mni_basis == "approximate":
        warn(
            f"{argument} are those of {atlas}, laid on this head without a registration, so their "
            "borders may be a centimetre off. Pass subjects_dir to use the subject's own MRI."
        )
    return atlas


def atlas_labels(atlas: Atlas, cortex: Cortex) -> tuple[list[mne.Label], np.ndarray]:
    """Return a label for each region with a source, and mark the sources that are left to cut.

    Those are the cortex of an atlas such as aseg.mgz, and the grid beside an annotated surface.
    """
    names, grid = names_of_sources(cortex, atlas), cortex.on_grid
    grid = np.zeros(len(names), bool) if grid is None else grid
    rest = np.array([is_whole_cortex(name) for name in names], bool)
    if rest.any():
        rest |= ~grid
    elif not atlas.is_volume and not grid.all():
        rest = grid
    # The medial wall touches the deep structures, and is no part of them.
    deep = [name for name in set(names) if lobe_from_name(name) in ("subcortical", "cerebellum")]
    strays = atlas.is_volume & ~grid & np.isin(names, deep)
    labels = structure_labels(cortex, np.where(rest | strays, "", names))
    if grid.all() or not grid.any():  # a mixed space holds only the structures that were wanted
        lacking = set(atlas.region_names()) - {label.name for label in labels}
        if lost := sorted(name for name in lacking if not is_whole_cortex(name)):
            warn(
                f"These regions of {atlas} hold no source, and are left out: {name_some(lost)}. A "
                "denser source space may reach them, and only a grid reaches deep structures."
            )
    return labels, rest
