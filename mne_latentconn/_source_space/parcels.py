"""Cutting the sources of a forward solution into patches."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from .._core.records.nodes import Cortex, Nodes
from .._core.runtime.atlases import find_atlas, names_are_optional
from .._core.runtime.bundled import template_surfaces
from .._core.runtime.checks import check_option, is_auto
from .._core.runtime.messages import logger, warn
from .._core.runtime.template_space import is_template
from .._core.types import FileName, PatchLayout
from . import anatomy
from .anatomy import ICO_SIZES
from .atlas_labels import atlas_labels, choose_atlas
from .cortex import make_cortex, with_regions
from .grid_labels import cell_labels, cortical_cells, grid_labels
from .labels import check_labels, lobe_from_name, with_nearest
from .orientation import dipoles_of

_HEMIS = ("lh", "rh")
_MOST_CENTRES = 1000  # in a hemisphere


@dataclass(frozen=True)
class Parcels:
    """Patches, as nodes and as columns of the gain."""

    nodes: Nodes
    columns: list[np.ndarray]


def cut_cortex(
    forward: mne.Forward,
    patches: PatchLayout,
    *,
    n_eigenmodes: int | str = "auto",
    on_small: str = "raise",
    subjects_dir: FileName | None = None,
    parc: str = "aparc",
    argument: str = "patches",
) -> Parcels:
    """Cut the sources as the ``patches`` argument of :func:`make_patches` describes.

    Patches without a source, or with fewer than a given ``n_eigenmodes``, raise, or with
    ``on_small="skip"`` are left out.
    """
    check_option("on_small", on_small, ("raise", "skip"))
    cortex = make_cortex(forward, subjects_dir)
    patches = getattr(patches, "labels", patches)  # the output of make_patches
    if isinstance(patches, mne.SourceSpaces) or (isinstance(patches, str) and patches in ICO_SIZES):
        regions = _read_parcellation(cortex, subjects_dir, parc)
        labels = cells(forward, cortex, patches, regions, argument)
    elif isinstance(patches, str | PathLike):
        labels = _cut_by_atlas(forward, cortex, patches, subjects_dir, argument)
    else:
        labels = _given_labels(patches, cortex, argument)
    columns = [cortex.sources_in(label) for label in labels]
    min_sources = 1 if is_auto(n_eigenmodes) else int(n_eigenmodes)
    kept = _large_enough(labels, columns, min_sources, on_small, argument)
    labels, columns = [labels[index] for index in kept], [columns[index] for index in kept]
    if (n_shared := int((np.bincount(np.concatenate(columns)) > 1).sum())) > 0:
        warn(
            f"{argument} overlap in {n_shared} sources, whose activity cannot be assigned to one "
            "of them. Use labels that do not overlap."
        )

    sources = mne.transforms.apply_trans(anatomy.to_mri(forward), forward["source_rr"])
    in_mni, on_grid = cortex.mni(sources), dipoles_of(forward).on_grid
    middles = [each[_most_central(sources[each])] for each in columns]
    with names_are_optional():
        cortex = with_regions(cortex, subjects_dir, parc)
    nodes = Nodes(
        names=[label.name for label in labels],
        keys=[patch_key(label) for label in labels],
        cortex=cortex,
        labels=labels,
        positions=sources[middles],
        lobes=[
            lobe_from_name(label.name)
            or anatomy.lobe_from_position(in_mni[middle], on_grid=on_grid[middle])
            for label, middle in zip(labels, middles, strict=True)
        ],
    )
    return Parcels(nodes, columns)


def patch_key(label: mne.Label) -> str:
    """Return what identifies a patch across subjects, whose anatomical names may differ."""
    comment = getattr(label, "comment", None) or ""
    return comment if re.fullmatch(r"(ico\d|src)-v?\d+-[lr]h", comment) else label.name


def _most_central(points: np.ndarray) -> int:
    return int(np.linalg.norm(points - points.mean(axis=0), axis=1).argmin())


def cells(
    forward: mne.Forward,
    cortex: Cortex,
    patches: "str | mne.SourceSpaces" = "ico1",
    regions: Sequence[mne.Label] = (),
    argument: str = "patches",
) -> list[mne.Label]:
    """Cut all sources into cells: first the surface, whose ``regions`` name them, then the grid."""
    labels = []
    if forward["src"][0]["type"] == "surf":
        labels = _voronoi_labels(forward, patches, regions, argument)
    elif not isinstance(patches, str):
        return _cells_around(patches, cortex, argument)
    if cortex.on_grid is not None:
        family = patches if isinstance(patches, str) else "ico1"
        labels += grid_labels(cortex, dipoles_of(forward).structures, family)
    return labels


def _cells_around(coarse: mne.SourceSpaces, cortex: Cortex, argument: str) -> list[mne.Label]:
    centres = np.concatenate([space["rr"][space["vertno"]] for space in coarse])
    if coarse[0]["coord_frame"] != FIFF.FIFFV_COORD_MRI or len(centres) > 2 * _MOST_CENTRES:
        raise ValueError(
            f"{argument} must be a source space in MRI coordinates, of at most {2 * _MOST_CENTRES} "
            f"sources; got {coarse}. Build a coarser one with mne.setup_volume_source_space."
        )
    centres, labels = cortex.mni(centres), []
    for side in (0, 1):
        # Centres on the midline serve both hemispheres.
        if len(own := centres[(2 * side - 1) * centres[:, 0] > -1e-3]):
            lobes = [anatomy.lobe_from_position(each, on_grid=True) for each in own]
            labels += cell_labels(cortex, cortex.source_sides == side, own, lobes, "src", "v")
    return labels


def _cut_by_atlas(
    forward: mne.Forward,
    cortex: Cortex,
    name: FileName,
    subjects_dir: FileName | None,
    argument: str,
) -> list[mne.Label]:
    atlas = choose_atlas(name, cortex, subjects_dir, argument)
    labels, rest = atlas_labels(atlas, cortex)
    if not rest.any():
        return labels
    if not atlas.is_volume:
        return labels + grid_labels(cortex, dipoles_of(forward).structures, "ico1")
    if forward["src"][0]["type"] == "surf":
        return with_nearest(_voronoi_labels(forward, "ico1", (), argument), cortex, rest) + labels
    return cortical_cells(cortex, rest) + labels


def _voronoi_labels(
    forward: mne.Forward,
    patches: "str | mne.SourceSpaces",
    regions: Sequence[mne.Label],
    argument: str,
) -> list[mne.Label]:
    labels, on_template = [], anatomy.in_template_space(forward)
    family = patches if isinstance(patches, str) else "src"
    for side, (hemi, surface) in enumerate(zip(_HEMIS, anatomy.surfaces(forward), strict=True)):
        space = forward["src"][side]
        if isinstance(patches, str):
            # The first vertices of the template are those of the coarser icosahedra.
            landmarks = template_surfaces()[0][side][: ICO_SIZES[patches]]
            centres = anatomy.nearest_distinct(landmarks, on_template[side])
        else:
            centres = _coarse_vertices(patches, space, side, argument)
            landmarks = on_template[side][centres]
        used = np.asarray(space["vertno"])
        cells = anatomy.geodesic_cells(space, centres)[used] if len(centres) else used[:0]
        for index, landmark in enumerate(landmarks):
            vertices, number = used[cells == index], f"{index:0{len(str(len(centres) - 1))}d}"
            place = _main_region(vertices, hemi, regions) or anatomy.lobe_from_position(landmark)
            labels.append(
                mne.Label(
                    vertices,
                    surface[vertices],
                    hemi=hemi,
                    name=f"{place}-{number}-{hemi}",
                    comment=f"{family}-{number}-{hemi}",
                    subject=space.get("subject_his_id"),
                )
            )
    return labels


def _coarse_vertices(
    coarse: mne.SourceSpaces, space: dict[str, Any], side: int, argument: str
) -> np.ndarray:
    if coarse.kind != "surface" or coarse[side]["np"] != space["np"]:
        raise ValueError(
            f"{argument} must be a surface source space on the forward's own surfaces; got a "
            f"{coarse.kind} one of {coarse[0].get('subject_his_id')!r}. Build it with "
            f"mne.setup_source_space({space.get('subject_his_id')!r}, ...)."
        )
    if (n_centres := len(coarse[side]["vertno"])) > _MOST_CENTRES:
        raise ValueError(
            f"{argument} has {n_centres} sources in a hemisphere, and each would be a node. Use a "
            'coarser source space, "ico1", "ico2" or labels.'
        )
    return np.asarray(coarse[side]["vertno"])


def _read_parcellation(cortex: Cortex, subjects_dir: FileName | None, parc: str) -> list[mne.Label]:
    if cortex.on_grid is not None and cortex.on_grid.all():
        return []
    subject, folder = cortex.subject, subjects_dir or mne.get_config("SUBJECTS_DIR")
    files = [Path(folder or "", subject or "", "label", f"{hemi}.{parc}.annot") for hemi in _HEMIS]
    if folder and all(file.is_file() for file in files):
        return mne.read_labels_from_annot(subject, parc, subjects_dir=folder, verbose="error")
    message = f"No parcellation {parc!r} of {subject!r} is at hand: naming patches by their lobe."
    is_expected = subjects_dir is None or (
        is_template(subject) and find_atlas(parc, subject, folder)
    )
    (logger.info if is_expected else warn)(message)
    return []


def _main_region(vertices: np.ndarray, hemi: str, regions: Sequence[mne.Label]) -> str | None:
    if not regions or not len(vertices):
        return None
    counts = [(each.hemi == hemi) and np.isin(vertices, each.vertices).sum() for each in regions]
    if max(counts) < len(vertices) - sum(counts):  # mostly outside the atlas
        return "medial_wall"
    return regions[int(np.argmax(counts))].name.removesuffix(f"-{hemi}")


def _given_labels(patches: PatchLayout, cortex: Cortex, argument: str) -> list[mne.Label]:
    kinds = mne.Label | mne.BiHemiLabel
    if not (isinstance(patches, list | tuple) and all(isinstance(x, kinds) for x in patches)):
        raise TypeError(
            f'{argument} must be "ico1", "ico2", an atlas, a coarser mne.SourceSpaces or a list of '
            f"mne.Label; got {patches!r:.80}."
        )
    return check_labels(patches, cortex, argument)


def _large_enough(
    labels: list[mne.Label],
    columns: list[np.ndarray],
    min_sources: int,
    on_small: str,
    argument: str,
) -> list[int]:
    kept = [index for index, each in enumerate(columns) if len(each) >= min_sources]
    if len(kept) < len(labels):
        listing = ", ".join(
            f"{label.name} ({len(each)})"
            for label, each in zip(labels, columns, strict=True)
            if len(each) < min_sources
        )
        need = "no source" if min_sources == 1 else f"fewer sources than {min_sources} eigenmodes"
        problem = f"These {argument} have {need} in the forward solution: {listing}."
        if on_small == "raise":
            raise ValueError(
                f"{problem} Use a denser source space, merge them with their neighbours, lower "
                'n_eigenmodes, or pass on_small="skip" to leave them out.'
            )
        warn(f"{problem} They are left out.")
    if len(kept) < 2:
        raise ValueError(f"{argument} must give at least 2 patches with sources; got {len(kept)}.")
    return kept
