"""Records as plain data: one JSON text, and the arrays that it names.

Unpacking builds only the types listed here and in ``RECORDS``, whatever the text names.
"""

import dataclasses
import json
from collections.abc import Callable
from typing import Any

import mne
import numpy as np

from .nodes import build_info, describe_info
from .record import Record, record_class, record_name

_LABEL_FIELDS = ("vertices", "pos", "values", "hemi", "comment", "name", "subject", "color")


def pack(record: Record) -> tuple[str, dict[str, np.ndarray]]:
    """Return the ASCII text and the arrays."""
    arrays: dict[str, np.ndarray] = {}
    return json.dumps(_encode(record, arrays, "")), arrays


def unpack(text: str | bytes, array: Callable[[str], np.ndarray]) -> Any:
    """Undo :func:`pack`, getting each array by its name."""
    return _decode(json.loads(text), array)


def _encode(value: Any, arrays: dict[str, np.ndarray], name: str) -> Any:
    """Turn a value into JSON. Every JSON object has one key, which names its type."""

    def fields(items: dict[str, Any]) -> dict[str, Any]:
        return {key: _encode(item, arrays, f"{name}.{key}") for key, item in items.items()}

    def items(values: Any) -> list[Any]:
        return [_encode(item, arrays, f"{name}.{index}") for index, item in enumerate(values)]

    match value:
        case np.generic():
            return _encode(value.item(), arrays, name)
        case None | bool() | int() | float() | str():
            return value
        case complex():
            return {"complex": [value.real, value.imag]}
        case np.ndarray() if value.dtype.kind == "U":
            return {"strings": value.tolist()}
        case np.ndarray() if value.dtype.kind in "biufc":
            arrays[name[1:]] = value
            return {"array": name[1:]}
        case Record():
            state = {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}  # type: ignore[arg-type]
            return {"record": [record_name(value), fields(state)]}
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
    import pandas as pd  # only now, since few results hold a table

    if isinstance(value, pd.DataFrame):
        columns = {column: value[column].tolist() for column in value}
        return {"table": items([columns, value.index.tolist()])}
    raise TypeError(
        f"Cannot save {name[1:]}, a {type(value).__name__}. Use numbers, text, lists or arrays."
    )


def _decode(node: Any, array: Callable[[str], np.ndarray]) -> Any:
    def fields(items: dict[str, Any]) -> dict[str, Any]:
        return {key: _decode(item, array) for key, item in items.items()}

    if isinstance(node, list):
        return [_decode(item, array) for item in node]
    if not isinstance(node, dict):
        return node
    ((tag, content),) = node.items()
    match tag:
        case "complex":
            return complex(*content)
        case "strings":
            return np.array(content, str)
        case "array":
            return array(content)
        case "record":
            return record_class(content[0])(**fields(content[1]))
        case "info":
            return build_info(fields(content))
        case "label":
            return mne.Label(**{key: _decode(content[key], array) for key in _LABEL_FIELDS})
        case "label_pair":
            return mne.BiHemiLabel(*_decode(content, array))
        case "table":
            import pandas as pd

            return pd.DataFrame(*_decode(content, array))
        case "dict":
            return dict(_decode(content, array))
        case "tuple":
            return tuple(_decode(content, array))
    raise ValueError(f"unknown type {tag!r}")
