"""Compiling loops with numba, also where its cache cannot be written."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

_Loop = TypeVar("_Loop", bound=Callable[..., object])


def compiled(*, fastmath: bool | set[str] = False, nogil: bool = False) -> Callable[[_Loop], _Loop]:
    """Return ``numba.njit`` with a cache on disk if there is a place for one, and else without."""

    def decorate(loop: _Loop) -> _Loop:
        try:
            return cast(_Loop, numba.njit(loop, cache=True, fastmath=fastmath, nogil=nogil))
        except RuntimeError:  # neither the package's folder nor the home folder can be written
            return cast(_Loop, numba.njit(loop, fastmath=fastmath, nogil=nogil))

    return decorate
