"""The result file: arrays as HDF5 datasets, and all else as one JSON tree that names them.

Reading builds only the types listed here. It never imports or calls anything that a file names.
"""

import dataclasses
import json
from pathlib import Path
from typing import Any

import h5py
import mne
import numpy as np

from .. import __version__
from .._runtime.files import replacing
from .nodes import build_info, describe_info
from .record import RECORDS, Record

FORMAT = "mne-latentconn"
FORMAT_VERSION = 1
_TREE = "contents.json"
_LABEL_FIELDS = ("vertices", "pos", "values", "hemi", "comment", "name", "subject", "color")
_COMPRESS_FROM_BYTES = 2048


def write_record(record: Record, path: Path) -> None:
    """Write ``record`` atomically."""
    with replacing(path) as scratch, h5py.File(scratch, "w") as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, written_by=__version__)
        tree = json.dumps(_encode(record, file, ""))
        _write_array(file, _TREE, np.frombuffer(tree.encode("ascii"), np.uint8))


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
                return _decode(json.loads(_read_array(file, _TREE).tobytes()), file)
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


def _encode(value: Any, file: h5py.File, name: str) -> Any:
    """Turn a value into JSON. Every JSON object has one key, which names its type."""

    def fields(items: dict[str, Any]) -> dict[str, Any]:
        return {key: _encode(item, file, f"{name}.{key}") for key, item in items.items()}

    def items(values: Any) -> list[Any]:
        return [_encode(item, file, f"{name}.{index}") for index, item in enumerate(values)]

    match value:
        case np.generic():
            return _encode(value.item(), file, name)
        case None | bool() | int() | float() | str():
            return value
        case complex():
            return {"complex": [value.real, value.imag]}
        case np.ndarray() if value.dtype.kind == "U":
            return {"strings": value.tolist()}
        case np.ndarray() if value.dtype.kind in "biufc":
            _write_array(file, name[1:], value)
            return {"array": name[1:]}
        case Record():
            state = {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}  # type: ignore[arg-type]
            kind = next(cls.__name__ for cls in type(value).__mro__ if cls in RECORDS.values())
            return {"record": [kind, fields(state)]}
        case mne.Info():
            return {"info": fields(describe_info(value))}
        case mne.Label():
            return {"label": fields({key: getattr(value, key) for key in _LABEL_FIELDS})}
        case mne.BiHemiLabel():
            return {"label_pair": items([value.lh, value.rh, value.name, value.color])}
        case dict():
            return {"dict": items([list(pair) for pair in value.items()])}
        case tuple():
            return {"tuple": items(value)}
        case list():
            return items(value)
    raise TypeError(
        f"Cannot save {name[1:]}, a {type(value).__name__}. Use numbers, text, lists or arrays."
    )


def _decode(node: Any, file: h5py.File) -> Any:
    def fields(items: dict[str, Any]) -> dict[str, Any]:
        return {key: _decode(item, file) for key, item in items.items()}

    if isinstance(node, list):
        return [_decode(item, file) for item in node]
    if not isinstance(node, dict):
        return node
    ((tag, content),) = node.items()
    match tag:
        case "complex":
            return complex(*content)
        case "strings":
            return np.array(content, str)
        case "array":
            return _read_array(file, content)
        case "record":
            return RECORDS[content[0]](**fields(content[1]))
        case "info":
            return build_info(fields(content))
        case "label":
            return mne.Label(**{key: _decode(content[key], file) for key in _LABEL_FIELDS})
        case "label_pair":
            return mne.BiHemiLabel(*_decode(content, file))
        case "dict":
            return dict(_decode(content, file))
        case "tuple":
            return tuple(_decode(content, file))
    raise ValueError(f"unknown type {tag!r}")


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
