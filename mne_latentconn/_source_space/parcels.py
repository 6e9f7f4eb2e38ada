"""Cutting the cortex of a forward solution into patches."""

import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .._core.records.nodes import Cortex, Nodes
from .._core.runtime.checks import check_option, is_auto
from .._core.runtime.messages import logger, warn
from .._core.types import PatchLayout
from . import anatomy
from .labels import check_labels, lobe_from_name

_HEMIS = ("lh", "rh")
_ICO_SIZES = {"ico1": 42, "ico2": 162}


@dataclass(frozen=True)
class Parcels:
    """Patches of cortex, as nodes and as columns of the gain."""

    nodes: Nodes
    columns: list[np.ndarray]


def cut_cortex(
    forward: mne.Forward,
    patches: PatchLayout,
    *,
    n_eigenmodes: int | str = "auto",
    on_small: str = "raise",
    subjects_dir: str | PathLike[str] | None = None,
    parc: str = "aparc",
    argument: str = "patches",
) -> Parcels:
    """Cut the cortex as the ``patches`` argument of :func:`make_patches` describes.

    Patches without a source, or with fewer than a given ``n_eigenmodes``, raise, or with
    ``on_small="skip"`` are left out.
    """
    check_option("on_small", on_small, ("raise", "skip"))
    cortex = anatomy.make_cortex(forward)
    on_template = anatomy.in_template_space(forward)
    patches = getattr(patches, "labels", patches)  # the output of make_patches
    if isinstance(patches, mne.SourceSpaces) or (
        isinstance(patches, str) and patches in _ICO_SIZES
    ):
        regions = _read_parcellation(cortex.subject, subjects_dir, parc)
        labels = _voronoi_labels(forward, patches, on_template, regions, argument)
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

    def at_sources(points: list[np.ndarray]) -> np.ndarray:
        return np.concatenate([p[v] for p, v in zip(points, cortex.vertices, strict=True)])

    sources, template_sources = at_sources(anatomy.surfaces(forward)), at_sources(on_template)
    middles = [each[_most_central(sources[each])] for each in columns]
    nodes = Nodes(
        names=[label.name for label in labels],
        keys=[_key(label) for label in labels],
        cortex=cortex,
        labels=labels,
        positions=sources[middles],
        lobes=[
            lobe_from_name(label.name) or anatomy.lobe_from_position(template_sources[middle])
            for label, middle in zip(labels, middles, strict=True)
        ],
    )
    return Parcels(nodes, columns)


def _key(label: mne.Label) -> str:
    """Return what identifies a patch across subjects, whose anatomical names may differ."""
    comment = getattr(label, "comment", None) or ""
    return comment if re.fullmatch(r"(ico\d|src)-\d+-[lr]h", comment) else label.name


def _most_central(points: np.ndarray) -> int:
    return int(np.linalg.norm(points - points.mean(axis=0), axis=1).argmin())


def _voronoi_labels(
    forward: mne.Forward,
    patches: PatchLayout,
    on_template: list[np.ndarray],
    regions: list[mne.Label],
    argument: str,
) -> list[mne.Label]:
    labels = []
    family = patches if isinstance(patches, str) else "src"
    for side, (hemi, surface) in enumerate(zip(_HEMIS, anatomy.surfaces(forward), strict=True)):
        space = forward["src"][side]
        if isinstance(patches, str):
            # The first vertices of the template are those of the coarser icosahedra.
            landmarks = anatomy.template_surfaces()[0][side][: _ICO_SIZES[patches]]
            centres = _nearest_distinct(landmarks, on_template[side])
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


def _nearest_distinct(landmarks: np.ndarray, points: np.ndarray) -> np.ndarray:
    candidates = np.unique(KDTree(points).query(landmarks, k=8)[1])
    return candidates[linear_sum_assignment(cdist(landmarks, points[candidates]))[1]]


def _coarse_vertices(
    coarse: mne.SourceSpaces, space: dict[str, Any], side: int, argument: str
) -> np.ndarray:
    if coarse.kind != "surface" or coarse[side]["np"] != space["np"]:
        raise ValueError(
            f"{argument} must be a surface source space on the forward's own surfaces; got a "
            f"{coarse.kind} one of {coarse[0].get('subject_his_id')!r}. Build it with "
            f"mne.setup_source_space({space.get('subject_his_id')!r}, ...)."
        )
    if (n_centres := len(coarse[side]["vertno"])) > 1000:
        raise ValueError(
            f"{argument} has {n_centres} sources in a hemisphere, and each would be a node. Use a "
            'coarser source space, "ico1", "ico2" or labels.'
        )
    return np.asarray(coarse[side]["vertno"])


def _read_parcellation(
    subject: str | None, subjects_dir: str | PathLike[str] | None, parc: str
) -> list[mne.Label]:
    folder = subjects_dir or mne.get_config("SUBJECTS_DIR")
    files = [Path(folder or "", subject or "", "label", f"{hemi}.{parc}.annot") for hemi in _HEMIS]
    if folder and all(file.is_file() for file in files):
        return mne.read_labels_from_annot(subject, parc, subjects_dir=folder, verbose="error")
    message = f"No parcellation {parc!r} of {subject!r} is at hand: naming patches by their lobe."
    (logger.info if subjects_dir is None else warn)(message)
    return []


def _main_region(vertices: np.ndarray, hemi: str, regions: list[mne.Label]) -> str | None:
    if not regions or not len(vertices):
        return None
    counts = [(each.hemi == hemi) and np.isin(vertices, each.vertices).sum() for each in regions]
    if max(counts) < len(vertices) - sum(counts):  # mostly outside the atlas
        return "medial_wall"
    return regions[int(np.argmax(counts))].name.removesuffix(f"-{hemi}")


def _given_labels(patches: PatchLayout, cortex: Cortex, argument: str) -> list[mne.Label]:
    is_label = isinstance(patches, list | tuple) and all(
        isinstance(label, mne.Label | mne.BiHemiLabel) for label in patches
    )
    if not is_label:
        raise (ValueError if isinstance(patches, str) else TypeError)(
            f'{argument} must be "ico1", "ico2", a coarser mne.SourceSpaces or a list of '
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
