"""Many jobs, here or on a Dask cluster. One that fails does not stop the others."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Protocol, TypeVar

from .._core.runtime.parallel import parallel_imap
from .cluster import connect, run_on_cluster
from .job import Outcome, worker_died
from .wording import Say, explain

if TYPE_CHECKING:
    from distributed import Client


class _Named(Protocol):
    @property
    def name(self) -> str: ...


_Job = TypeVar("_Job", bound=_Named)


def run_batch(
    work: Callable[[_Job], Outcome],
    jobs: list[_Job],
    say: Say,
    *,
    n_jobs: int | None,
    scheduler: "str | Client | None",
    traceback: bool,
) -> list[Outcome]:
    """Run all jobs, saying a line as each ends, and return their outcomes in order."""
    work = work if traceback else partial(_try_job, work)
    ended: Iterator[tuple[int, Outcome]]
    outcomes = {}
    with ExitStack() as stack:
        if scheduler is None:
            ended = enumerate(_run_here(work, jobs, n_jobs, traceback=traceback))
        else:
            client = (
                stack.enter_context(connect(scheduler)) if isinstance(scheduler, str) else scheduler
            )
            ended = run_on_cluster(client, work, jobs, say, traceback=traceback)
        for index, outcome in ended:
            outcomes[index] = outcome
            say(f"[{len(outcomes)}/{len(jobs)}] {jobs[index].name}: {outcome.describe()}")
    return [outcomes[index] for index in range(len(jobs))]


def _run_here(
    work: Callable[[_Job], Outcome], jobs: list[_Job], n_jobs: int | None, *, traceback: bool
) -> Iterator[Outcome]:
    """Yield the outcomes in order, going on even if the system kills a worker."""
    done, alone = 0, False
    while done < len(jobs):
        waiting = jobs[done : done + 1] if alone else jobs[done:]
        try:
            for outcome in parallel_imap(work, waiting, n_jobs=n_jobs, description="Recordings"):
                done += 1
                yield outcome
            alone = False
        except Exception:
            if traceback:
                raise
            # Any running job may have been the cause, so the first is tried again by itself.
            if alone:
                done += 1
                yield worker_died()
            alone = not alone


def _try_job(work: Callable[[_Job], Outcome], job: _Job) -> Outcome:
    try:
        return work(job)
    except Exception as error:
        return Outcome("failed", error=explain(error))
