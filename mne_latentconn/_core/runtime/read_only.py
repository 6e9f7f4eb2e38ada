"""Running where neither the packages nor the home folder can be written, as in a container."""

import os
import tempfile
from importlib.util import find_spec
from pathlib import Path


def is_writable(folder: Path) -> bool:
    """Make the folder and try it, since permissions do not tell on every file system."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def spare_mne_its_cache() -> None:
    """Have MNE use its NumPy kernels if its compiled ones would fail for want of a cache."""
    spec = find_spec("mne")
    if "NUMBA_CACHE_DIR" in os.environ or spec is None or spec.origin is None:
        return
    if not is_writable(Path(spec.origin).with_name("__pycache__")):
        from platformdirs import user_cache_path

        if not is_writable(user_cache_path("numba", appauthor=False)):
            os.environ.setdefault("MNE_USE_NUMBA", "false")
