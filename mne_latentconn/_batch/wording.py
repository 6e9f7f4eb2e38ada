"""The words of a batch's messages, for the shell or for Python. Nothing heavy is imported.

Messages name options as the command line does, since ``--name`` can be respelled without doubt.
"""

import re
from collections.abc import Callable
from typing import TypeAlias

from .catalog import METHODS

Say: TypeAlias = Callable[[str], None]

# The options that go to a method under their own names.
_MODEL_OPTIONS = {"rng", "extra_nodes"}.union(*(x.options for x in METHODS.values()))
_NO_WORDS = {"tmin", "tmax", "decim", "picks"}  # which no sentence holds but as arguments
_EXPECTED = (ValueError, OSError, RuntimeError, ImportError)
_IN_PYTHON = {
    "no_clean": "clean=False",
    "no_equalize": "equalize=False",
    "overwrite": "overwrite=True",
    "traceback": 'on_error="raise"',
    "list": "recordings",
}


def explain(error: BaseException) -> str:
    """Put an error on one line, with the library's arguments spelled as options."""
    text = " ".join(str(error).split())
    if isinstance(error, MemoryError):
        return f"Out of memory. Shorten the data with --tmax, or lower --n-jobs. {text}".strip()
    if not (isinstance(error, _EXPECTED) and text):
        return f"Unexpected {type(error).__name__}: {text} (--traceback shows where it arose)"
    return in_command_terms(text)


def in_command_terms(text: str) -> str:
    """Respell what can only be an argument of a method: ``rank=`` but not ``rank``."""
    text = text.replace("clean=False", "--no-clean")
    patterns = (
        rf"{name}(?![\w/\\]|\.\w)" if "_" in name or name in _NO_WORDS else f"{name}(?==)"
        for name in _MODEL_OPTIONS | _NO_WORDS
    )
    argument = rf"(?<!\S)(?!split_half)({'|'.join(patterns)})"
    text = re.sub(argument, lambda name: f"--{name[0].replace('_', '-')}", text)
    return re.sub(r"^inst\b", "The recording", text)


def in_python_terms(text: str) -> str:
    """Respell options as the arguments of a call."""

    def respell(option: re.Match[str]) -> str:
        name = option[1].replace("-", "_")
        return _IN_PYTHON.get(name, name)

    return re.sub(r"(?<![^\s(])--([a-z]+(-[a-z]+)*)", respell, text)


def count(number: int, noun: str) -> str:
    """Return "1 link" or "2 links"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"
