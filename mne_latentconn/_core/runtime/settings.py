"""The arguments that all methods share: their spellings, their checks and their record."""

import inspect
from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any, get_args

import numpy as np

from ..types import Params
from .checks import check_integer, check_n_jobs, check_number, check_option, check_rank, is_auto

# These leave the numbers as they are, and some name the folders of one machine.
_NOT_RECORDED = ("n_jobs", "verbose", "checkpoint", "subjects_dir")
_LEAST_COUNTS = {"n_permutations": 0, "n_bootstraps": 0, "max_iter": 1, "n_eigenmodes": 1}
_TESTS = ("auto", "total", "lagged")
_SIMULTANEOUS = dict(zip(("auto", True, False), _TESTS, strict=True))


def check_shared_arguments(given: Mapping[str, Any], signature: inspect.Signature) -> None:
    """Check those that mean the same everywhere. None and "auto" pass if they are the default."""
    for name in given.keys() & signature.parameters.keys():
        value, default = given[name], signature.parameters[name].default
        if value is None and default is None:
            continue
        if isinstance(value, str) and value in _own_words(signature.parameters[name]):
            continue
        if name in _LEAST_COUNTS:
            check_integer(name, value, _LEAST_COUNTS[name], auto=is_auto(default))
        elif name in ("tol", "penalty", "lambda_cross", "lambda_auto", "lambda_diag"):
            check_number(name, value, 0, auto=is_auto(default))
        elif name == "test":
            check_option(name, value, _TESTS)
        elif name in ("rank", "n_jobs"):
            (check_rank if name == "rank" else check_n_jobs)(value)


def _own_words(parameter: inspect.Parameter) -> list[object]:
    """List the words that one method adds to a shared argument, as ``float | Literal[...]``."""
    return [word for kind in get_args(parameter.annotation) for word in get_args(kind)]


def take_earlier_names(given: dict[str, Any], signature: inspect.Signature) -> None:
    """Turn the spellings of release 0.1 into the present ones, in place."""
    for old in given.keys() & signature.parameters.keys():
        if (value := given[old]) is None or signature.parameters[old].default is not None:
            continue
        if old == "n_draws":
            check_integer(old, value)
            new = "n_permutations"
        elif old == "confidence":
            check_number(old, value, 0, 1, strict=True)
            new, value = "alpha", round(1 - value, 12)
        elif old == "simultaneous":
            check_option(old, value, _SIMULTANEOUS)
            new, value = "test", _SIMULTANEOUS[value]
        else:
            continue
        if new in given:
            raise TypeError(f"{old} is an earlier name for {new}, and both were given. Keep {new}.")
        given[new] = value


def record_arguments(params: Params, call: inspect.BoundArguments) -> None:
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
