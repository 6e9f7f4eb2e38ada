"""Many recordings, here or on a Dask cluster. One that fails does not stop the others."""

from collections.abc import Iterator
from contextlib import contextmanager

import joblib

from .._core.runtime.parallel import parallel_imap
from .analysis import Job, Outcome, run_job
from .console import count, explain, say

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 3600  # jobs may wait this long in a cluster's queue


def run_batch(jobs: list[Job], *, n_jobs: int | None, traceback: bool) -> list[Outcome]:
    """Run all jobs, printing a line for each."""
    outcomes: list[Outcome] = []
    for job, outcome in zip(jobs, _outcomes(jobs, n_jobs, traceback), strict=True):
        outcomes.append(outcome)
        say(f"[{len(outcomes)}/{len(jobs)}] {job.recording.name}: {_describe(outcome)}")
    return outcomes


def _outcomes(jobs: list[Job], n_jobs: int | None, traceback: bool) -> Iterator[Outcome]:
    """Yield the outcomes in order, going on even if the system kills a worker."""
    work = run_job if traceback else _try_job
    done, alone = 0, False
    while done < len(jobs):
        waiting = jobs[done : done + 1] if alone else jobs[done:]
        try:
            for outcome in parallel_imap(work, waiting, n_jobs=n_jobs, description="Recordings"):
                done += 1
                yield outcome
            alone = False
        except Exception as error:
            if traceback:
                raise
            # Any running job may have been the cause, so the first is tried again by itself.
            if alone:
                done += 1
                reason = f"Its worker died ({type(error).__name__}), perhaps for want of memory."
                yield Outcome("failed", error=f"{reason} Shorten the data with --tmax.")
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
    return ", ".join(facts) + (" (skipped: finished before)" if outcome.status == "skipped" else "")


@contextmanager
def on_cluster(address: str) -> Iterator[None]:
    """Send joblib's work to the Dask scheduler at ``address``."""
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("--scheduler needs Dask: pip install 'mne-latentconn[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise OSError(
            f"No Dask scheduler answers at {address} ({error}). Start one, or check the address."
        ) from error
    with client:
        if not client.nthreads():
            say("Waiting for the cluster's first worker.")
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        with joblib.parallel_config(backend="dask", n_jobs=-1) as config:
            # joblib would keep the work in this process if the cluster has only one thread so far.
            config["backend"].effective_n_jobs = lambda _: max(2, sum(client.nthreads().values()))
            yield
