"""What the command prints."""

import re
import sys

_EXPECTED = (ValueError, OSError, RuntimeError, ImportError)
_OPTIONS = "fmin fmax sfreq tmin tmax picks order rank method max_iter tol n_eigenmodes n_jobs rng"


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
    names = _OPTIONS.replace(" ", "|")
    return re.sub(rf"(?<![\w/\\(-])({names})=", lambda m: f"--{m[1].replace('_', '-')}=", text)


def count(number: int, noun: str) -> str:
    """Return "1 link" or "2 links"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"
