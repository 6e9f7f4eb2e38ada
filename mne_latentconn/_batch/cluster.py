"""Recordings as the futures of a Dask cluster, whose workers may come late or die."""

import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from .job import Outcome, worker_died
from .wording import Say, explain

if TYPE_CHECKING:
    from distributed import Client, Future

_Job = TypeVar("_Job")

_CONNECT_SECONDS = 10  # a scheduler that is up answers at once
_QUEUE_SECONDS = 3600  # workers may wait this long in a cluster's queue
_POLL_SECONDS = 0.25  # short beside a fit, and no load on the scheduler
_MOST_STARTS = 2  # one death may be the worker's time limit; a second points to the recording
_LOST = "The cluster was lost, or had no worker for an hour. Repeat the command to go on."

# Log levels, warning filters and pyplot belong to a process, and Dask workers may have threads.
_ONE_AT_A_TIME = threading.Lock()


@contextmanager
def connect(address: str) -> Iterator["Client"]:
    """Connect to the Dask scheduler at ``address``."""
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("--scheduler needs Dask: pip install 'mne-latentconn[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(
            f"No Dask scheduler answers at {address} ({error}). Start one, or check the address."
        ) from error
    with client:
        yield client


def run_on_cluster(
    client: "Client",
    work: Callable[[_Job], Outcome],
    jobs: list[_Job],
    say: Say,
    *,
    traceback: bool,
) -> Iterator[tuple[int, Outcome]]:
    """Yield each job's index and outcome as it ends. All are submitted at once."""
    from distributed import KilledWorker

    tickets = [uuid.uuid4().hex for _ in jobs]
    pending: dict[Future, int] = {}

    def submit(index: int) -> None:
        task = partial(_run_counted, work, jobs[index], tickets[index])
        pending[client.submit(task, key=f"recording-{uuid.uuid4().hex}")] = index

    for index in range(len(jobs)):
        submit(index)
    for _ in _while_cluster_lives(client, say):
        for future in [each for each in pending if each.done()]:
            index = pending.pop(future)
            if future.cancelled():
                yield index, Outcome("failed", error=_LOST)
                continue
            try:
                outcome = future.result(timeout=_CONNECT_SECONDS)
            except (KilledWorker, TimeoutError):
                # Dask also blames the jobs that were only waiting at that worker, and a result may
                # have gone with it. Whether this job has had its chances, _run_counted knows.
                future.cancel()
                submit(index)
                continue
            except Exception as error:
                if traceback:
                    raise
                outcome = Outcome("failed", error=f"On the cluster: {explain(error)}")
            yield index, outcome
        if not pending:
            return
    yield from ((index, Outcome("failed", error=_LOST)) for index in pending.values())


def _while_cluster_lives(client: "Client", say: Say) -> Iterator[None]:
    """Tick until the scheduler is gone, or has been without workers for too long."""
    idle_since = None
    while client.status == "running":
        try:
            has_workers = bool(client.nthreads())
        except (OSError, AttributeError):  # a client that loses its scheduler drops the attribute
            return
        if has_workers:
            idle_since = None
        elif idle_since is None:
            idle_since = time.monotonic()
            say("The cluster has no worker. Waiting for one, for up to an hour.")
        elif time.monotonic() - idle_since > _QUEUE_SECONDS:
            return
        time.sleep(_POLL_SECONDS)
        yield


def _run_counted(work: Callable[[_Job], Outcome], job: _Job, ticket: str) -> Outcome:
    """Run a job on a worker, unless the scheduler's count shows that it keeps killing them."""
    from distributed import get_client

    client, key = get_client(), ["mne-latentconn", ticket]
    with _ONE_AT_A_TIME:
        unfinished_starts = client.get_metadata(key, 0)
        if unfinished_starts >= _MOST_STARTS:
            return worker_died()
        client.set_metadata(key, unfinished_starts + 1)
        outcome = work(job)
        client.set_metadata(key, 0)
    return outcome
