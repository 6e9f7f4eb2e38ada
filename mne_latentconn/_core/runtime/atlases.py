"""Finding atlases on disk, and reading the name of the region at a place."""

import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from ..types import FileName
from .bundled import template_surfaces
from .messages import logger, warn
from .template_space import deep_part, is_template

VOLUME_SUFFIXES = (".mgz", ".mgh", ".nii", ".nii.gz")
_TEMPLATES = ("fsaverage", "fsaverage6", "fsaverage5")  # each has all vertices of the bundled one
_DOWNLOADS = ("MNE-fsaverage-data", "MNE-sample-data/subjects")  # within MNE_DATA
# Those of mne.datasets.fetch_fsaverage that are worth its 200 MB to ask for.
_FETCHED = ("aparc", "aparc.a2009s", "aseg.mgz", "aparc+aseg.mgz", "aparc.a2009s+aseg.mgz")
_NO_REGION = re.compile(
    r"unknown|\?\?\?|medial.?wall|corpus.?callosum|^cc_|white.?matter|^wm-|vent(ricle|$)|csf"
    r"|vessel|choroid|hypointens|chiasm",
    re.IGNORECASE,
)
_VOLUME_REACH = 5  # mm: half the step of a usual grid, and less than any method resolves
_SURFACE_REACH = 0.01  # m from the white surface; a gyrus is at most twice as thick
_SCANNER_CODES = (0, 1)  # of a NIfTI header that is aligned to no template


class AtlasError(ValueError):
    """A file of an atlas cannot be read."""


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    from nibabel.filebasedimages import ImageFileError

    try:
        yield
    except (OSError, EOFError, ValueError, LookupError, ImageFileError, zlib.error) as error:
        raise AtlasError(f"{path} cannot be read ({error}). Copy or download it again.") from error


@contextmanager
def names_are_optional() -> Iterator[None]:
    """Go on without the names of regions, if an atlas that nobody asked for cannot be read."""
    try:
        yield
    except AtlasError as error:
        warn(f"{error} Until then, tables name no regions.")


@dataclass(frozen=True)
class Atlas:
    """A labelled volume, or the left one of two annotations of the cortex."""

    path: Path
    in_mni: bool  # otherwise it is in the MRI coordinates of its subject

    @property
    def is_volume(self) -> bool:
        """Whether it labels voxels."""
        return self.path.name.endswith(VOLUME_SUFFIXES)

    def __str__(self) -> str:
        name = self.path.name.removeprefix("lh.").removesuffix(".annot")
        return f"the {'template' if self.in_mni else 'subject'}'s {name}"

    def names_at(self, points: np.ndarray, sides: np.ndarray) -> np.ndarray:
        """Name the grey matter at or near each point, in metres; "" where there is none.

        ``sides`` is 0 for a point of the left hemisphere, and 1 for one of the right.
        """
        if self.is_volume:
            return _names_in_volume(self.path, points)
        from scipy.spatial import KDTree

        names = np.full(len(points), "", object)
        for side, hemi in enumerate(("lh", "rh")):
            if self.in_mni:
                surface = template_surfaces()[0][side]
            else:
                with _reading(path := self.path.parents[1] / "surf" / f"{hemi}.white"):
                    surface = mne.read_surface(path)[0] / 1000
            distances, nearest = KDTree(surface).query(points[sides == side])
            found = self.names_of_vertices(hemi)[nearest]
            names[sides == side] = np.where(distances < _SURFACE_REACH, found, "")
        return names

    def region_names(self) -> list[str]:
        """List all its regions of grey matter."""
        if self.is_volume:
            return list(_read_volume(self.path)[2].values())
        return sorted({*self.names_of_vertices("lh"), *self.names_of_vertices("rh")} - {""})

    def names_of_vertices(self, hemi: str) -> np.ndarray:
        """Name the region of each vertex of an annotation, as MNE names its labels."""
        from nibabel.freesurfer import read_annot

        with _reading(path := self.path.with_name(hemi + self.path.name[2:])):
            codes, _, regions = read_annot(path)
        texts = [region.decode() for region in regions]
        names = ["" if _NO_REGION.search(text) else f"{text}-{hemi}" for text in texts]
        return np.array([*names, ""], object)[codes]


def find_atlas(name: str, subject: str | None, subjects_dir: FileName | None) -> Atlas | None:
    """Look for the subject's atlas, such as "aparc" or "aseg.mgz", and then for the template's."""
    configured = mne.get_config("SUBJECTS_DIR")
    downloads = Path(mne.get_config("MNE_DATA") or "~/mne_data").expanduser()
    folders = [Path(each).expanduser() for each in (subjects_dir, configured) if each]
    candidates = [folders[0] / subject] if folders and subject else []
    folders += [downloads / each for each in _DOWNLOADS]
    candidates += [folder / template for folder in folders for template in _TEMPLATES]
    is_volume = name.endswith(VOLUME_SUFFIXES)
    files = [f"mri/{name}"] if is_volume else [f"label/{h}.{name}.annot" for h in ("lh", "rh")]
    for folder in candidates:
        if all((folder / file).is_file() for file in files):
            return Atlas(folder / files[0], is_template(folder.name))
    return None


def fetch_atlas(name: str, argument: str) -> Atlas | None:
    """Download fsaverage through MNE, if it has an atlas of this name."""
    if name not in _FETCHED:
        return None
    logger.info(f"Fetching fsaverage through MNE, for its {name}. This happens once.")
    try:
        folder = Path(mne.datasets.fetch_fsaverage(verbose="error")).parent
    except (OSError, ValueError, RuntimeError) as error:
        raise OSError(
            f"The atlas {name!r} in {argument} is fsaverage's, whose download failed ({error}). "
            "Call mne.datasets.fetch_fsaverage() where there is a network, or pass as subjects_dir "
            "a folder that holds FreeSurfer's fsaverage."
        ) from error
    return find_atlas(name, None, folder)


def atlas_in_file(path: Path, subject: str | None) -> Atlas:
    """Take NIfTI, and the files of the template's folder, to be in MNI coordinates."""
    of_template = is_template(subject) or is_template(path.absolute().parent.parent.name)
    return Atlas(path, of_template or ".nii" in path.suffixes)


def _names_in_volume(path: Path, points: np.ndarray) -> np.ndarray:
    voxels, to_voxels, regions = _read_volume(path)
    steps = np.arange(-_VOLUME_REACH, _VOLUME_REACH + 1)
    shifts = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)
    lengths = np.linalg.norm(shifts, axis=1)
    codes, wanted = np.zeros(len(points), int), np.arange(len(points))
    for shift in shifts[np.argsort(lengths, kind="stable")][: np.sum(lengths <= _VOLUME_REACH)]:
        # The small offset keeps a point between two voxels from depending on rounding.
        at = np.floor(mne.transforms.apply_trans(to_voxels, 1000 * points[wanted] + shift) + 0.501)
        inside = ((at >= 0) & (at < voxels.shape)).all(axis=1)
        codes[wanted[inside]] = np.nan_to_num(voxels[tuple(at[inside].astype(int).T)])
        wanted = wanted[~np.isin(codes[wanted], list(regions))]
    return np.array([regions.get(code, "") for code in codes], object)


def _read_volume(path: Path) -> tuple[np.ndarray, np.ndarray, dict[int, str]]:
    """Return the voxels, the affine from mm to them, and the names of the codes of grey matter."""
    import nibabel

    with _reading(path):
        image = nibabel.load(path)
        assert isinstance(image, nibabel.spatialimages.SpatialImage)
        voxels = np.squeeze(np.asarray(image.dataobj))
    if voxels.ndim != 3 or (voxels.dtype.kind == "f" and np.any(voxels % 1 > 0)):
        raise ValueError(f"{path} must be one volume of whole numbers, each of which is a region.")
    if isinstance(image, nibabel.MGHImage):
        affine = image.header.get_vox2ras_tkr()
        known = {code: name for name, code in mne.read_freesurfer_lut()[0].items()}
    else:
        assert isinstance(image, nibabel.Nifti1Image)
        if max(image.header["sform_code"], image.header["qform_code"]) in _SCANNER_CODES:
            raise ValueError(
                f"{path} is in a scanner's coordinates, and a NIfTI atlas must be in MNI's. "
                "Convert one of the subject's own to .mgz, aligned like T1.mgz."
            )
        affine, known = image.affine, {}
    codes = np.unique(voxels[voxels > 0]).astype(int)
    known |= _listed_names(path)
    names = {int(code): known.get(code, f"region-{code}") for code in codes}
    regions = {
        code: re.sub(r"^ctx[-_]([lr]h)[-_](.*)", r"\2-\1", name)
        for code, name in names.items()
        if not _NO_REGION.search(name)
    }
    return voxels, np.linalg.inv(affine), regions


def _listed_names(path: Path) -> dict[int, str]:
    """Read the table of names that BIDS puts beside a labelled volume."""
    table = path.with_name(re.sub(r"\.(mg[zh]|nii(\.gz)?)$", ".tsv", path.name))
    if not table.is_file():
        return {}
    import pandas as pd

    with _reading(table):
        rows = pd.read_csv(table, sep="\t", usecols=["index", "name"], dtype=str, na_filter=False)
        return dict(zip(map(int, rows["index"]), rows["name"], strict=True))


def name_places(
    points: np.ndarray,
    in_mni: np.ndarray,
    sides: np.ndarray,
    cortex: Atlas | None,
    volume: Atlas | None,
) -> np.ndarray:
    """Name points anywhere in the brain: by ``volume``, and where that is cortex by ``cortex``."""
    if volume is None:
        names = np.full(len(points), "", object)
        in_cortex = deep_part(in_mni) == ""
    else:
        names = volume.names_at(in_mni if volume.in_mni else points, sides)
        in_cortex = np.array([is_whole_cortex(name) for name in names], bool)
    if cortex is not None:
        finer = cortex.names_at(in_mni if cortex.in_mni else points, sides)
        names = np.where(in_cortex & (finer != ""), finer, names)
    return names


def is_whole_cortex(name: str) -> bool:
    """Tell whether a structure of FreeSurfer's spans a hemisphere, and so is no place."""
    return "-Cerebral-" in name
