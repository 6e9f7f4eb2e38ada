"""Warnings about the data, gathered for a folder's record and report instead of being shown."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from .._core.runtime.messages import apart
from .wording import Say


@contextmanager
def collected_warnings(tell: Say | None = None) -> Iterator[list[str]]:
    """Yield a list that holds, after the block, its warnings about the data but not libraries.

    They are passed to ``tell`` even if the block fails, since they may say why.
    """
    messages: list[str] = []
    try:
        with apart("warning"), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            yield messages
    finally:
        ours = (each for each in caught if issubclass(each.category, RuntimeWarning))
        messages += dict.fromkeys(str(each.message) for each in ours)
        if tell is not None:
            for message in messages:
                tell(message)
