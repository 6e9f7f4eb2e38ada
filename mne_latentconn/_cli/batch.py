"""Many recordings, here or on a Dask cluster. One that fails does not stop the others."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from .._core.runtime.parallel import parallel_imap
from .analysis import Job, Outcome, run_job, worker_died
from .cluster import run_on_cluster
from .console import count, explain, say

if TYPE_CHECKING:
    from distributed import Client


def run_batch(
    jobs: list[Job], *, n_jobs: int | None, traceback: bool, client: "Client | None" = None
) -> list[Outcome]:
    """Run all jobs, printing a line as each ends, and return their outcomes in order."""
    work = run_job if traceback else _try_job
    ended: Iterator[tuple[int, Outcome]]
    if client is None:
        ended = enumerate(_run_here(work, jobs, n_jobs, traceback=traceback))
    else:
        ended = run_on_cluster(client, work, jobs, traceback=traceback)
    outcomes = {}
    for index, outcome in ended:
        outcomes[index] = outcome
        say(f"[{len(outcomes)}/{len(jobs)}] {jobs[index].recording.name}: {_describe(outcome)}")
    return [outcomes[index] for index in range(len(jobs))]


def _run_here(
    work: Callable[[Job], Outcome], jobs: list[Job], n_jobs: int | None, *, traceback: bool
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


def _try_job(job: Job) -> Outcome:
    try:
        return run_job(job)
    except Exception as error:
        return Outcome("failed", error=explain(error))


def _describe(outcome: Outcome) -> str:
    if outcome.n_links is None:
        return "failed"
    facts = [count(outcome.n_links, "link")]
    facts += [count(len(outcome.warnings), "warning")] if outcome.warnings else []
    facts += ["no report"] if outcome.error else []
    remarks = {"skipped": " (skipped: finished before)", "redrawn": " (from the saved fit)"}
    return ", ".join(facts) + remarks.get(outcome.status, "")
