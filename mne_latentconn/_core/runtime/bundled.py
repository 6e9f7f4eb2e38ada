"""The template anatomy that nilearn and MNE ship."""

import functools
from importlib.util import find_spec
from pathlib import Path

import numpy as np

# From front to back, then the medial wall, and what only a grid reaches.
LOBES = (
    "frontal", "cingulate", "insula", "temporal", "parietal", "occipital", "medial", "subcortical",
    "cerebellum",
)  # fmt: skip


@functools.cache
def template_surfaces(kind: str = "white") -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return the points, in metres, and the triangles of fsaverage5's hemispheres."""
    from nibabel.gifti import GiftiImage

    folder = package_folder("nilearn") / "datasets" / "data" / "fsaverage5"
    files = [folder / f"{kind}_{side}.gii.gz" for side in ("left", "right")]
    meshes = [GiftiImage.from_filename(file).agg_data() for file in files]
    return [points.astype(float) / 1000 for points, _ in meshes], [tris for _, tris in meshes]


def template_trans() -> Path:
    """Return the file of fsaverage's transform from head to MRI coordinates."""
    return package_folder("mne") / "data" / "fsaverage" / "fsaverage-trans.fif"


def package_folder(package: str) -> Path:
    """Find an installed package without paying for its import."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise ImportError(f"The template head needs {package}: pip install {package}")
    return Path(spec.origin).parent
