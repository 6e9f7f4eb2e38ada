"""Logging through MNE's logger, and warnings that stay on the result."""

import functools
import inspect
import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from pathlib import Path
from typing import ParamSpec, TypeVar

import mne

from .settings import check_shared_arguments, record_arguments, take_earlier_names

Verbose = bool | str | int | None
_P = ParamSpec("_P")
_R = TypeVar("_R")

logger = logging.getLogger("mne")
_PACKAGE = str(Path(__file__).parents[2])
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
_muted: ContextVar[bool] = ContextVar("muted", default=False)


def warn(message: str) -> None:
    """Warn once in a call. The result keeps the message even when the log level hides it."""
    collected = _collected.get()
    if collected is not None:
        if message in collected:
            return
        collected.append(message)
    if logger.isEnabledFor(logging.WARNING) and not _muted.get():
        warnings.warn(message, RuntimeWarning, stacklevel=_caller_level())


def _caller_level() -> int:
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    return level


@contextmanager
def muted() -> Iterator[None]:
    """Keep an inner refit's log and warnings away from the user and from the outer result."""
    tokens = _collected.set([]), _muted.set(True)
    try:
        with mne.use_log_level("error"):
            yield
    finally:
        _collected.reset(tokens[0])
        _muted.reset(tokens[1])


@contextmanager
def apart(level: str) -> Iterator[None]:
    """Let the calls within keep their own warnings, as if no outer call were running."""
    token = _collected.set(None)
    try:
        with mne.use_log_level(level):
            yield
    finally:
        _collected.reset(token)


def entry_point(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Make a public function check the shared arguments and obey ``verbose``.

    Its warnings and arguments are noted on its result. Values that it put itself in ``params``,
    such as its choices for "auto", stand.
    """
    signature = inspect.signature(function)

    @functools.wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        take_earlier_names(kwargs, signature)
        check_shared_arguments(kwargs, signature)
        verbose = kwargs.get("verbose")
        outer = _collected.get()
        collected = [] if outer is None else outer
        token = _collected.set(collected)
        try:
            with nullcontext() if verbose is None else mne.use_log_level(verbose):
                result = function(*args, **kwargs)
        finally:
            _collected.reset(token)
        notes = getattr(result, "warnings", None)
        if isinstance(notes, list):
            notes.extend(message for message in collected if message not in notes)
        if isinstance(params := getattr(result, "params", None), dict):
            record_arguments(params, signature.bind(*args, **kwargs))
        return result

    return wrapper


def name_some(names: list[str], most: int = 12) -> str:
    """List names for a message, counting those that would make it too long."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
