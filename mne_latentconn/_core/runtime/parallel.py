"""Parallel work through joblib, with progress bars and seeds that ignore ``n_jobs``."""

import functools
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import TypeVar

import joblib
import numpy as np
from threadpoolctl import ThreadpoolController
from tqdm.auto import tqdm

from .checks import check_n_jobs
from .messages import logger

Rng = int | np.random.Generator | np.random.RandomState | np.random.SeedSequence | None
_T = TypeVar("_T")
_R = TypeVar("_R")


def make_rng(rng: Rng) -> np.random.Generator:
    """Turn the ``rng`` argument into a generator."""
    if isinstance(rng, np.random.RandomState):
        return np.random.default_rng(rng.randint(2**31, size=4))
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be None, an integer of at least 0 or a numpy Generator; got {rng!r}."
        ) from None


def spawn_seeds(rng: np.random.Generator, count: int) -> list[int]:
    """Draw a seed for each task, so that results do not depend on which worker runs it."""
    return [int(seed) for seed in rng.integers(2**63, size=count)]


def batched(items: Sequence[_T], size: int) -> list[Sequence[_T]]:
    """Cut ``items`` into runs of ``size``. Keep the size independent of ``n_jobs``."""
    return [items[start : start + size] for start in range(0, len(items), size)]


def single_thread() -> AbstractContextManager[object]:
    """Hold BLAS to one thread: more only slow small matrices and crowd parallel workers."""
    return _thread_pools().limit(limits=1)


@functools.cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is found)

    return ThreadpoolController()


def progress_bar(description: str, total: int | None = None) -> tqdm:
    """Return a tqdm bar that shows at the log level INFO, once the work has lasted a second."""
    hidden = not logger.isEnabledFor(logging.INFO)
    return tqdm(desc=description, total=total, disable=hidden, delay=1.0, leave=False)


def parallel_imap(
    function: Callable[[_T], _R], items: Iterable[_T], *, n_jobs: int | None, description: str
) -> Iterator[_R]:
    """Yield ``function(item)`` in order, from whichever joblib backend is configured."""
    check_n_jobs(n_jobs)
    items = list(items)
    try:
        parallel = joblib.Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # some backends only return lists
        parallel = joblib.Parallel(n_jobs=n_jobs)
    with progress_bar(description, len(items)) as bar, single_thread():
        for result in parallel(joblib.delayed(_run)(function, item) for item in items):
            bar.update()
            yield result


def parallel_map(
    function: Callable[[_T], _R], items: Iterable[_T], *, n_jobs: int | None, description: str
) -> list[_R]:
    """Return ``function(item)`` for all items, each computed on one BLAS thread."""
    return list(parallel_imap(function, items, n_jobs=n_jobs, description=description))


def _run(function: Callable[[_T], _R], item: _T) -> _R:
    with single_thread():
        return function(item)
