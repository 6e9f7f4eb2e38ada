"""Warnings about the data, gathered for a folder's record and report instead of being shown."""

import warnings
from contextlib import ExitStack

from .._core.runtime.messages import apart
from .wording import Say


class collected_warnings:
    """Give a list that holds, after the block, its warnings about the data but not libraries.

    They are passed to ``tell`` even if the block fails, since they may say why. From a generator,
    a warning that ``tell`` raises anew would point at contextlib, and not at the user's call.
    """

    def __init__(self, tell: Say | None = None) -> None:
        self._tell, self._stack = tell, ExitStack()
        self._messages: list[str] = []

    def __enter__(self) -> list[str]:
        self._stack.enter_context(apart("warning"))
        self._caught = self._stack.enter_context(warnings.catch_warnings(record=True))
        warnings.simplefilter("always", RuntimeWarning)
        return self._messages

    def __exit__(self, *_: object) -> None:
        self._stack.close()
        ours = (each for each in self._caught if issubclass(each.category, RuntimeWarning))
        self._messages += dict.fromkeys(str(each.message) for each in ours)
        if self._tell is not None:
            for message in self._messages:
                self._tell(message)
