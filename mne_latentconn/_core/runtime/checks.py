"""Argument checks whose errors name the argument, the value and the way out."""

import math
import os
from collections.abc import Collection, Mapping
from numbers import Integral, Real

import numpy as np

_LIMIT_VARIABLE = "MNE_LATENTCONN_MAX_GB"
_DEFAULT_LIMIT_GB = 4.0  # half the memory of a small laptop


def is_auto(value: object) -> bool:
    """Tell whether an argument was left at ``"auto"``."""
    return isinstance(value, str) and value == "auto"


def check_option(name: str, value: object, options: Collection[object]) -> None:
    """Require one of a few values."""
    if not (value is None or isinstance(value, str | Real)) or value not in options:
        allowed = ", ".join(repr(option) for option in options)
        raise ValueError(f"{name} must be one of {allowed}; got {value!r}.")


def check_integer(name: str, value: object, minimum: int = 0, *, auto: bool = False) -> None:
    """Require a whole number of at least ``minimum``, or with ``auto`` also ``"auto"``."""
    if auto and is_auto(value):
        return
    message = f"{name} must be an integer of at least {minimum}{_or_auto(auto)}; got {value!r}."
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise (ValueError if isinstance(value, str | Real) else TypeError)(message)
    if int(value) < minimum:
        raise ValueError(message)


def check_number(
    name: str,
    value: object,
    minimum: float = -math.inf,
    maximum: float = math.inf,
    *,
    strict: bool = False,
    auto: bool = False,
) -> None:
    """Require a finite number within bounds, which ``strict`` excludes."""
    if auto and is_auto(value):
        return
    bounds = []
    if minimum > -math.inf:
        bounds.append(f" {'above' if strict else 'of at least'} {minimum:g}")
    if maximum < math.inf:
        bounds.append(f" {'below' if strict else 'of at most'} {maximum:g}")
    message = f"{name} must be a finite number{' and'.join(bounds)}{_or_auto(auto)}; got {value!r}."
    if isinstance(value, bool) or not isinstance(value, Real):
        raise (ValueError if isinstance(value, str | bool) else TypeError)(message)
    number = float(value)
    inside = minimum < number < maximum if strict else minimum <= number <= maximum
    if not (math.isfinite(number) and inside):
        raise ValueError(message)


def check_alpha(alpha: object) -> None:
    """Require a significance level."""
    check_number("alpha", alpha, 0, 1, strict=True)


def check_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Refuse work whose arrays would pass the memory limit. Call it before allocating them."""
    setting = os.environ.get(_LIMIT_VARIABLE, _DEFAULT_LIMIT_GB)
    try:
        limit = float(setting)
    except ValueError:
        raise ValueError(f"{_LIMIT_VARIABLE} must be a number of GB; got {setting!r}.") from None
    if n_bytes > limit * 1e9:
        raise ValueError(
            f"{what} would need about {n_bytes / 1e9:.3g} GB, over the limit of {limit:g} GB. "
            f"{remedy} (The environment variable {_LIMIT_VARIABLE} sets the limit.)"
        )


def _or_auto(auto: bool) -> str:
    return ', or "auto"' if auto else ""


def check_flag(name: str, value: object) -> None:
    """Require True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")


def check_n_jobs(n_jobs: object) -> None:
    """Require a number of workers as joblib counts them."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(
            f"n_jobs must be None, a positive integer, or -1 for all cores; got {n_jobs!r}."
        )


def check_rank(rank: object) -> None:
    """Require one of MNE's forms of ``rank``, or an integer for all channels together."""

    def is_count(value: object) -> bool:
        return isinstance(value, Integral) and not isinstance(value, bool) and int(value) > 0

    if isinstance(rank, Mapping):
        valid = all(map(is_count, rank.values()))
    else:
        valid = (
            rank is None or is_count(rank) or (isinstance(rank, str) and rank in ("info", "full"))
        )
    if not valid:
        raise ValueError(
            'rank must be None, "info", "full", a positive integer, or a dict such as '
            f'{{"meg": 64}}; got {rank!r}.'
        )


def as_numbers(name: str, value: object) -> np.ndarray:
    """Require one finite number or a list of them, and return a 1-D array."""
    try:
        numbers = np.atleast_1d(np.asarray(value))
    except ValueError:  # ragged
        numbers = np.empty(0)
    listed = numbers.dtype.kind in "iuf" and numbers.ndim == 1 and numbers.size
    if not (listed and np.isfinite(numbers).all()):
        raise ValueError(f"{name} must be a finite number or a list of them; got {value!r:.100}.")
    return numbers.astype(float)


def check_band_limits(fmin: float, fmax: float, lowest: float, highest: float) -> None:
    """Require a band, in Hz, within the one that a result was fitted in."""
    check_number("fmin", fmin, 0)
    check_number("fmax", fmax, 0)
    if fmax <= fmin:
        raise ValueError(f"fmax must lie above fmin; got fmin={fmin} and fmax={fmax}.")
    if fmin < lowest * (1 - 1e-6) or fmax > highest * (1 + 1e-6):
        raise ValueError(
            f"fmin={fmin:g} to fmax={fmax:g} reaches beyond the {lowest:.4g} to {highest:.4g} Hz "
            "that this result covers. Choose a band within that, or repeat the analysis in a "
            "wider one."
        )
