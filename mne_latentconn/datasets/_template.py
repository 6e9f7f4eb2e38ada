"""A FreeSurfer subject assembled from the anatomy that nilearn and MNE ship."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import mne

from .._core.runtime.bundled import package_folder
from .._core.runtime.files import replacing
from .._core.runtime.read_only import is_writable

SUBJECT = "fsaverage5"
CACHE_VARIABLE = "MNE_LATENTCONN_CACHE"

# Raised whenever the content of a cached file changes, so that old copies go unused.
_CACHE_VERSION = 1
_SIDES = {"lh": "left", "rh": "right"}
_MESHES = {
    "white": "white",
    "pial": "pial",
    "inflated": "infl",
    "sphere": "sphere",
    "sphere.reg": "sphere",
}


@dataclass(frozen=True)
class TemplateHead:
    """Where the template anatomy is, in the terms that MNE's functions take.

    Attributes
    ----------
    subject : str
        The name of the FreeSurfer subject, ``"fsaverage5"``.
    subjects_dir : pathlib.Path
        The folder that holds the subject.
    trans : pathlib.Path
        The file of the standard transform from head to MRI coordinates.
    """

    subject: str
    subjects_dir: Path
    trans: Path


def template_head() -> TemplateHead:
    """Get an average head for recordings that come without an MRI.

    The cortex is nilearn's copy of FreeSurfer's fsaverage5, with 10,242 vertices a
    hemisphere. The inner skull, scalp, fiducials and transform are MNE's copies of
    fsaverage's. Nothing is downloaded.

    Returns
    -------
    head : TemplateHead
        Its ``subject``, ``subjects_dir`` and ``trans`` go to MNE's functions as they
        are.

    See Also
    --------
    template_forward : A forward solution on this head.

    Notes
    -----
    The first call writes about 4 MB to the user's cache folder, or to the folder that
    the environment variable ``MNE_LATENTCONN_CACHE`` names. Many jobs may share that
    folder. Files that are deleted from it are written again. If the user's cache folder
    cannot be written, a temporary one serves until Python exits.

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> head = mlc.datasets.template_head()
    >>> (head.subjects_dir / head.subject / "surf" / "lh.white").is_file()
    True
    """
    subjects_dir = _cache_folder() / f"subjects-v{_CACHE_VERSION}"
    for name, write in _subject_files().items():
        ensure_cached(subjects_dir / SUBJECT / name, write)
    trans = subjects_dir / SUBJECT / "bem" / f"{SUBJECT}-trans.fif"
    return TemplateHead(SUBJECT, subjects_dir, trans)


def ensure_cached(path: Path, write: Callable[[Path], object]) -> Path:
    """Make the file at ``path`` if it is absent, so that none sees it half written."""
    if path.is_file():
        return path
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft, mne.use_log_level("error"):
            write(draft)
    except OSError as error:
        # Windows refuses to replace a file that a quicker job is already reading.
        if not path.is_file():
            raise OSError(
                f"The template head cannot be written to {path.parent} ({error}). Set "
                f"the environment variable {CACHE_VARIABLE} to a writable folder."
            ) from error
    return path


def _cache_folder() -> Path:
    from platformdirs import user_cache_path

    chosen = os.environ.get(CACHE_VARIABLE)
    folder = (Path(chosen) if chosen else user_cache_path("mne-latentconn")).expanduser().absolute()
    return folder if chosen or is_writable(folder) else _temporary_cache()


@cache
def _temporary_cache() -> Path:
    folder = tempfile.mkdtemp(prefix="mne-latentconn-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _subject_files() -> dict[str, Callable[[Path], object]]:
    """Map each file of the subject to the function that writes it."""
    cortex = package_folder("nilearn") / "datasets" / "data" / "fsaverage5"
    head = package_folder("mne") / "data" / "fsaverage"
    files: dict[str, Callable[[Path], object]] = {}
    for hemi, side in _SIDES.items():
        for name, stem in _MESHES.items():
            source = cortex / f"{stem}_{side}.gii.gz"
            files[f"surf/{hemi}.{name}"] = partial(_convert_mesh, source)
        for name in ("curv", "sulc"):
            source = cortex / f"{name}_{side}.gii.gz"
            files[f"surf/{hemi}.{name}"] = partial(_convert_vertex_values, source)
    for name in ("head", "fiducials", "trans"):
        source = head / f"fsaverage-{name}.fif"
        files[f"bem/{SUBJECT}-{name}.fif"] = partial(shutil.copyfile, source)
    source = head / "fsaverage-inner_skull-bem.fif"
    files["bem/inner_skull.surf"] = partial(_convert_skull, source)
    return files


def _convert_mesh(source: Path, target: Path) -> None:
    from nibabel.gifti import GiftiImage

    points, triangles = GiftiImage.from_filename(source).darrays
    mne.write_surface(target, points.data, triangles.data)


def _convert_vertex_values(source: Path, target: Path) -> None:
    from nibabel.freesurfer import write_morph_data
    from nibabel.gifti import GiftiImage

    write_morph_data(target, GiftiImage.from_filename(source).darrays[0].data)


def _convert_skull(source: Path, target: Path) -> None:
    (skull,) = mne.read_bem_surfaces(source)
    mne.write_surface(target, 1000 * skull["rr"], skull["tris"])
