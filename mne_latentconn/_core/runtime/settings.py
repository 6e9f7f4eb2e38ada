"""The arguments of a call, as a result keeps them."""

import inspect
from os import PathLike, fspath
from typing import Any

import numpy as np

# These leave the numbers as they are, and some name the folders of one machine.
_NOT_RECORDED = ("n_jobs", "verbose", "checkpoint", "subjects_dir")


def record_arguments(params: dict[str, Any], call: inspect.BoundArguments) -> None:
    """Add the arguments that ``params`` lacks, apart from the data, which come first."""
    call.apply_defaults()
    for name, value in list(call.arguments.items())[1:]:
        if name not in params and name not in _NOT_RECORDED:
            params[name] = plain_setting(value)


def plain_setting(value: Any) -> Any:
    """Copy a setting into types that a file can hold. Other objects leave their type's name."""
    match value:
        case np.generic():
            return value.item()
        case None | bool() | int() | float() | complex() | str():
            return value
        case _ if type(value).__module__.startswith("mne"):  # some are dicts and lists of arrays
            pass
        case dict():
            return {plain_setting(key): plain_setting(item) for key, item in value.items()}
        case tuple():
            return tuple(map(plain_setting, value))
        case np.ndarray() if value.dtype.kind in "biufc":
            return value.copy()
        case list() | range() | np.ndarray():
            return [plain_setting(item) for item in value]
        case slice():
            return repr(value)
        case set() | frozenset():
            return plain_setting(sorted(value))
        case PathLike():
            return fspath(value)
    return type(value).__name__
