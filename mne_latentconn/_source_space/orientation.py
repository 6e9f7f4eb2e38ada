"""A forward solution as a list of dipoles, each with one orientation and one column of the gain."""

from dataclasses import dataclass

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import apply_trans

from .._core.runtime.messages import logger
from .._core.runtime.template_space import deep_structure
from .anatomy import own_to_mni, to_mri

# Added to a grid's vertex numbers for each source space before it. No grid has this many points.
_SPACE_STRIDE = 10**8


@dataclass(frozen=True)
class Dipoles:
    """What each column of the gain is. Those of the left hemisphere come first."""

    vertices: np.ndarray
    sides: np.ndarray  # 0 left, 1 right
    on_grid: np.ndarray  # not on a surface
    structures: np.ndarray  # the name of its source space, or ""


class GridForward(mne.Forward):
    """A forward solution in which each point without a normal is three fixed sources.

    Its ``src`` no longer describes the columns, so it is not for MNE's own functions.
    """

    dipoles: Dipoles


def dipoles_of(forward: mne.Forward) -> Dipoles:
    """Describe the columns of what :func:`fix_orientation` returned."""
    return forward.dipoles if isinstance(forward, GridForward) else _list_sources(forward)


def side_of_name(name: str) -> int | None:
    """Return the hemisphere that a region's name states: 0 left, 1 right."""
    for side, (word, hemi) in enumerate((("left", "lh"), ("right", "rh"))):
        if name.lower().startswith((word, f"ctx-{hemi}")) or name.endswith(f"-{hemi}"):
            return side
    return None


def _with_normals(forward: mne.Forward) -> mne.Forward:
    """Keep orientations that the user fixed, or else turn each cortical source's third outwards."""
    grids = [space for space in forward["src"] if space["type"] != "surf"]
    if forward["source_ori"] == FIFF.FIFFV_MNE_FIXED_ORI:
        normals = np.concatenate([space["nn"][space["vertno"]] for space in grids])
        if len(normals) < 2 or np.ptp(normals, axis=0).max() > 1e-6:
            return forward
        if forward["_orig_source_ori"] == FIFF.FIFFV_MNE_FIXED_ORI:
            raise ValueError(
                "forward has a grid whose sources are all fixed along one axis, which would miss "
                "two thirds of the activity. Compute it again, and leave its orientations free."
            )
        logger.info("Freeing the orientations of the grid, which were all fixed along one axis.")
    elif len(grids) == len(forward["src"]):
        return forward
    return mne.convert_forward_solution(forward, surf_ori=True, use_cps=True, verbose="error")


def _list_sources(forward: mne.Forward) -> Dipoles:
    """Describe the sources in the forward's own order."""
    src = forward["src"]
    spaces = np.repeat(np.arange(len(src)), [len(space["vertno"]) for space in src])
    on_grid = np.array([space["type"] != "surf" for space in src])[spaces]
    names = [space.get("seg_name") or "" for space in src]
    sides = spaces.copy()
    if on_grid.any():
        in_mni = apply_trans(own_to_mni(forward)[0] @ to_mri(forward), forward["source_rr"])
        sides[on_grid] = in_mni[on_grid, 0] > -1e-4  # a grid often has a plane on the midline
        for index in np.unique(spaces[on_grid]):
            # MNE's files keep no name for a discrete space, such as those of the mixed template.
            if src.kind == "mixed" and not names[index]:
                structures = set(deep_structure(in_mni[spaces == index]).tolist())
                names[index] = structures.pop() if len(structures) == 1 else ""
            if (side := side_of_name(names[index])) is not None:
                sides[spaces == index] = side
    vertices = np.concatenate([space["vertno"] for space in src]).astype(np.int64)
    vertices += on_grid * spaces * _SPACE_STRIDE
    return Dipoles(vertices, sides, on_grid, np.array(names, object)[spaces])


def unfold(forward: mne.Forward) -> GridForward:
    """Give each dipole of a volume, discrete or mixed forward a column of its own."""
    if isinstance(forward, GridForward):
        return forward
    forward = _with_normals(forward)
    sources, gain = _list_sources(forward), forward["sol"]["data"]
    n_each = gain.shape[1] // forward["nsource"]
    owners, axes = np.divmod(np.arange(gain.shape[1]), n_each)
    kept = sources.on_grid[owners] | (axes == n_each - 1)
    if len(broken := np.unique(owners[~np.isfinite(gain).all(axis=0)])) == 1:
        logger.info("Leaving out the one source whose gain is undefined, as at a sphere's centre.")
        kept &= owners != broken
    columns = np.flatnonzero(kept)[np.argsort(sources.sides[owners[kept]], kind="stable")]
    unfolded = GridForward(
        forward,
        sol=forward["sol"] | {"data": gain[:, columns], "ncol": len(columns)},
        source_rr=forward["source_rr"][owners[columns]],
        source_nn=forward["source_nn"][columns],
        source_ori=FIFF.FIFFV_MNE_FIXED_ORI,
        nsource=len(columns),
    )
    unfolded.dipoles = Dipoles(*(each[owners[columns]] for each in vars(sources).values()))
    return unfolded
