"""What a result keeps of the anatomy: a mesh to draw on, and its sources' places and names."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.transforms import apply_trans
from scipy.spatial import ConvexHull, KDTree

from .._core.records.nodes import Cortex
from .._core.runtime.atlases import Atlas, find_atlas, name_places
from .._core.runtime.bundled import template_surfaces
from .._core.runtime.template_space import DEEP_PARTS, deep_part, in_brain, is_template
from .._core.types import FileName
from . import anatomy
from .orientation import Dipoles, dipoles_of

_MOST_DRAWN_POINTS = 12_000  # in a hemisphere
_BALL_POINTS = 162  # of an icosahedral sphere, which then looks smooth
_DRAWN_REACH = 0.012  # m: a grid's source colours the outline this far away
_SKULL_MARGIN = 0.01  # m around the template's brain, within which most of any grid lies


def make_cortex(forward: mne.Forward, subjects_dir: FileName | None = None) -> Cortex:
    """Keep enough of the forward's surfaces to draw on. A grid alone gets the template's."""
    dipoles, subject = dipoles_of(forward), anatomy.subject_of(forward)
    positions = apply_trans(anatomy.to_mri(forward), forward["source_rr"])
    to_mni, basis = _registration(forward, subject, subjects_dir)
    in_mni, from_mni = apply_trans(to_mni, positions), np.linalg.inv(to_mni)
    if dipoles.on_grid.all() and basis == "approximate":
        basis = basis if in_brain(in_mni, _SKULL_MARGIN).mean() > 0.5 else "unknown"

    points: list[np.ndarray] = []
    triangles, nearest, sides = [], [], []
    for side, on_grid, surface, mesh in _outline(forward, dipoles, in_mni, from_mni):
        kept, mesh = np.unique(mesh, return_inverse=True)
        sources = np.flatnonzero((dipoles.sides == side) & (dipoles.on_grid == on_grid))
        reach = _DRAWN_REACH if on_grid else np.inf
        closest = KDTree(positions[sources]).query(surface[kept], distance_upper_bound=reach)[1]
        triangles.append(mesh.reshape(-1, 3) + sum(map(len, points)))
        points.append(surface[kept])
        nearest.append(np.append(sources, -1)[closest])
        sides.append(np.full(len(kept), side))
    return Cortex(
        points=np.concatenate(points).astype(np.float32),
        triangles=np.concatenate(triangles).astype(np.int32),
        vertices=[dipoles.vertices[dipoles.sides == side] for side in (0, 1)],
        nearest_source=np.concatenate(nearest).astype(np.int32),
        subject=subject,
        point_sides=np.concatenate(sides).astype(np.int8),
        source_positions=positions.astype(np.float32),
        on_grid=dipoles.on_grid if dipoles.on_grid.any() else None,
        to_mni=to_mni,
        mni_basis=basis,
    )


def _registration(
    forward: mne.Forward, subject: str | None, subjects_dir: FileName | None
) -> tuple[np.ndarray, str]:
    folder = subjects_dir or mne.get_config("SUBJECTS_DIR")
    if folder and subject and not is_template(subject):
        mri = Path(folder, subject, "mri").expanduser()
        has_header = any((mri / name).is_file() for name in ("orig.mgz", "T1.mgz"))
        if has_header and (mri / "transforms" / "talairach.xfm").is_file():
            return mne.read_talxfm(subject, folder, verbose="error")["trans"], "talairach.xfm"
    return anatomy.own_to_mni(forward)


def _outline(
    forward: mne.Forward, dipoles: Dipoles, in_mni: np.ndarray, from_mni: np.ndarray
) -> list[tuple[int, bool, np.ndarray, np.ndarray]]:
    """List the meshes, each with its side and whether it stands for sources of the grid."""
    if own := anatomy.surfaces(forward):
        meshes = [(s, False, own[s], _light_mesh(forward["src"][s])) for s in (0, 1)]
    else:
        pial, triangles = template_surfaces("pial")
        meshes = [(s, True, apply_trans(from_mni, pial[s]), triangles[s]) for s in (0, 1)]
    if "cerebellum" in deep_part(in_mni[dipoles.on_grid]):
        ball = template_surfaces("sphere")[0][0][:_BALL_POINTS]
        ball = ball / np.linalg.norm(ball, axis=1, keepdims=True)
        for side, mirror in enumerate(([-1, 1, 1], [1, 1, 1])):
            half = apply_trans(DEEP_PARTS["cerebellum"].from_unit_ball(), ball) * mirror
            faces = ConvexHull(half).simplices
            inwards = np.linalg.det(half[faces] - half.mean(axis=0)) < 0
            faces[inwards] = faces[inwards, ::-1]
            meshes.append((side, True, apply_trans(from_mni, half), faces))
    return meshes


def _light_mesh(space: dict[str, Any]) -> np.ndarray:
    """Return triangles of surface vertices, few enough to save and to draw."""
    if len(space["rr"]) <= _MOST_DRAWN_POINTS:
        return space["tris"]
    if space.get("use_tris") is not None and len(space["use_tris"]) > 5000:
        return space["use_tris"]
    seeds = np.linspace(0, len(space["rr"]) - 1, _MOST_DRAWN_POINTS // 2).astype(int)
    merged = seeds[anatomy.geodesic_cells(space, seeds)][space["tris"]]
    return merged[(merged != np.roll(merged, 1, axis=1)).all(axis=1)]


def with_regions(cortex: Cortex, subjects_dir: FileName | None, parc: str) -> Cortex:
    """Name each source's region, if an atlas is at hand."""
    wanted = [parc] if cortex.on_grid is None else [parc, "aseg.mgz"]
    atlases = [find_atlas(name, cortex.subject, subjects_dir) for name in wanted]
    if not any(atlases) or cortex.mni_basis == "unknown":
        return cortex
    assert cortex.source_positions is not None
    names = np.full(len(cortex.source_positions), "", object)
    if atlases[0] is not None:
        names = names_of_sources(cortex, atlases[0])
    if (grid := cortex.on_grid) is not None:
        points = cortex.source_positions[grid]
        names[grid] = name_places(points, cortex.mni(points), cortex.source_sides[grid], *atlases)
    regions, codes = np.unique(names, return_inverse=True)
    return replace(
        cortex,
        regions=regions.tolist(),
        source_regions=codes.astype(np.int16),
        atlas=" and ".join(str(each) for each in atlases if each),
    )


def names_of_sources(cortex: Cortex, atlas: Atlas) -> np.ndarray:
    """Return the atlas's name for each source, or ""."""
    points, sides = cortex.source_positions, cortex.source_sides
    assert points is not None
    is_own = not atlas.is_volume and atlas.in_mni == is_template(cortex.subject)
    if is_own and cortex.on_grid is None:
        by_vertex = [atlas.names_of_vertices(hemi) for hemi in ("lh", "rh")]
        pairs = list(zip(by_vertex, cortex.vertices, strict=True))
        if all(vertices.max(initial=0) < len(names) for names, vertices in pairs):
            return np.concatenate([names[vertices] for names, vertices in pairs])
    return atlas.names_at(cortex.mni(points) if atlas.in_mni else points, sides)
