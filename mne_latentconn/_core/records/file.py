"""The result file: a packed record in HDF5, under a format version."""

from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ... import __version__
from ..runtime.files import replacing
from .record import Record
from .tree import pack, unpack

FORMAT = "mne-latentconn"
FORMAT_VERSION = 3
_TREE = "contents.json"
_COMPRESS_FROM_BYTES = 2048  # below it, HDF5's index of chunks outweighs the gain


def write_record(record: Record, path: Path) -> None:
    """Write ``record`` atomically."""
    text, arrays = pack(record)
    arrays[_TREE] = np.frombuffer(text.encode("ascii"), np.uint8)
    with replacing(path) as scratch, h5py.File(scratch, "w") as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, written_by=__version__)
        for name, array in arrays.items():
            _write_array(file, name, array)


def read_record(path: Path) -> Any:
    """Read what :func:`write_record` wrote."""
    if not h5py.is_hdf5(path):
        raise ValueError(
            f"{path} is not an HDF5 file, so it is no result of {FORMAT}, or it was cut short. "
            "Pass a file that result.save() wrote."
        )
    try:
        with h5py.File(path, "r") as file:
            problem = _header_problem(file)
            if problem is None:
                return unpack(_read_array(file, _TREE).tobytes(), partial(_read_array, file))
    except PermissionError:
        raise
    except (OSError, LookupError, TypeError, ValueError, AttributeError, RuntimeError) as error:
        raise ValueError(
            f"{path} is damaged or cut short ({error}). Copy it again, or repeat the analysis."
        ) from error
    raise ValueError(f"{path} {problem}")


def _header_problem(file: h5py.File) -> str | None:
    if str(file.attrs.get("format")) != FORMAT:
        return f"is an HDF5 file, but no result of {FORMAT}. Pass a file that result.save() wrote."
    version = int(file.attrs["format_version"])
    if version > FORMAT_VERSION:
        return (
            f"has format version {version}, which is newer than the {FORMAT_VERSION} that "
            f"{FORMAT} {__version__} reads. Upgrade {FORMAT}."
        )
    return None


def _write_array(file: h5py.File, name: str, array: np.ndarray) -> None:
    large = array.nbytes >= _COMPRESS_FROM_BYTES
    options = {"compression": "gzip", "shuffle": True, "fletcher32": True} if large else {}
    file.create_dataset(name, data=array, **options)


def _read_array(file: h5py.File, name: str) -> np.ndarray:
    # Links and external storage would let a file read other files.
    if "/" in name or not isinstance(file.get(name, getlink=True), h5py.HardLink):
        raise ValueError(f"{name!r} is missing")
    dataset = file[name]
    if dataset.external or dataset.is_virtual or dataset.dtype.kind not in "biufc":
        raise ValueError(f"{name!r} is no plain array")
    return np.asarray(dataset[()])
