"""Running a method's own checks, without its fit: the call is left at a mark that it passes."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Literal, TypeAlias

Stage: TypeAlias = Literal["reading", "fitting"]

_until: ContextVar[Stage | None] = ContextVar("until", default=None)


class _Reached(BaseException):
    """No error, so that no handler of errors takes it for one."""


@contextmanager
def rehearsal(until: Stage) -> Iterator[None]:
    """Leave the block, without an error, when a method is about to begin this stage."""
    token = _until.set(until)
    try:
        with suppress(_Reached):
            yield
    finally:
        _until.reset(token)


def about_to_begin(stage: Stage) -> None:
    """Mark that every check which can precede this stage has passed."""
    if _until.get() in (stage, "reading"):
        raise _Reached
