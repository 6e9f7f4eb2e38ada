"""What the command prints."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from .arguments import NLGC_OPTIONS

_EXPECTED = (ValueError, OSError, RuntimeError, ImportError)


def say(message: str, *, error: bool = False) -> None:
    """Print at once, so that the log of a killed job is complete."""
    print(message, file=sys.stderr if error else sys.stdout, flush=True)


def explain(error: BaseException) -> str:
    """Put an error on one line, with the library's arguments spelled as options."""
    text = " ".join(str(error).split())
    if isinstance(error, MemoryError):
        return f"Out of memory. Shorten the data with --tmax, or lower --n-jobs. {text}".strip()
    if not (isinstance(error, _EXPECTED) and text):
        return f"Unexpected {type(error).__name__}: {text} (--traceback shows where it arose)"
    return _in_command_terms(text)


def say_warning(message: str) -> None:
    """Print a warning on one line."""
    say(f"warning: {_in_command_terms(' '.join(message.split()))}", error=True)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Yield a list that holds, after the block, its warnings about the data but not libraries."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        try:
            yield messages
        finally:
            ours = (each for each in caught if issubclass(each.category, RuntimeWarning))
            messages += dict.fromkeys(str(each.message) for each in ours)


def _in_command_terms(text: str) -> str:
    """Respell what can only be an argument of ``nlgc``: ``rank=`` but not ``rank``."""
    text = text.replace("clean=False", "--no-clean")
    patterns = (rf"{name}(?![\w/\\])" if "_" in name else f"{name}(?==)" for name in NLGC_OPTIONS)
    argument = rf"(?<!\S)(?!split_half)({'|'.join(patterns)})"
    text = re.sub(argument, lambda name: f"--{name[0].replace('_', '-')}", text)
    return re.sub(r"^inst\b", "The recording", text)


def count(number: int, noun: str) -> str:
    """Return "1 link" or "2 links"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"
