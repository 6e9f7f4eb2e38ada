"""Batches on a local Dask cluster whose workers come late, die, or are gone."""

import contextlib
import threading
import time
from types import SimpleNamespace

import pytest

from mne_latentconn._batch import cluster
from mne_latentconn._batch.job import Outcome

distributed = pytest.importorskip("distributed")


@contextlib.contextmanager
def local_cluster(n_workers, **settings):
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    settings |= {"threads_per_worker": 1, "memory_limit": None, "silence_logs": 60}
    with distributed.LocalCluster(n_workers=n_workers, **local, **settings) as workers:
        yield workers


def run(workers, work, jobs, say=print):
    with cluster.connect(workers.scheduler_address) as client:
        outcomes = dict(cluster.run_on_cluster(client, work, jobs, say, traceback=False))
    return [outcomes[index] for index in range(len(jobs))]


def test_late_workers_get_work(monkeypatch, tmp_path):
    """No job ends until three have begun, and the first worker is alone when they are sent."""

    def work(job):
        (tmp_path / str(job)).touch()
        for _ in range(1200):
            if len(list(tmp_path.iterdir())) >= 3:
                return Outcome("analysed")
            time.sleep(0.05)
        return Outcome("failed")

    monkeypatch.setattr(cluster, "_ONE_AT_A_TIME", contextlib.nullcontext())  # threads stand in
    with local_cluster(1, processes=False) as workers:
        threading.Timer(1, workers.scale, [3]).start()
        assert [each.status for each in run(workers, work, range(8))] == ["analysed"] * 8


def test_only_the_recording_that_keeps_killing_workers_fails(tmp_path):
    def work(job):
        import os

        with (tmp_path / job).open("a") as starts:
            starts.write("x")
        if job == "fatal" or (job == "unlucky" and (tmp_path / job).read_text() == "x"):
            os._exit(1)
        return SimpleNamespace(error="")

    import dask

    # Dask now gives up at the first death, also on the jobs that were waiting at that worker.
    settings = {"scheduler.allowed-failures": 0, "deploy.lost-worker-timeout": "600s"}
    settings = {f"distributed.{key}": value for key, value in settings.items()}
    with dask.config.set(settings), local_cluster(1) as workers:
        outcomes = run(workers, work, ["unlucky", "fatal", "plain"])
    assert [each.error[:15] for each in outcomes] == ["", "Its worker died", ""]
    assert (tmp_path / "fatal").read_text() == "xx"


@pytest.mark.parametrize("lost", ["workers", "scheduler"])
def test_batch_ends_without_its_cluster(monkeypatch, lost):
    with local_cluster(0, processes=False) as workers:
        if lost == "workers":
            monkeypatch.setattr(cluster, "_QUEUE_SECONDS", 0)
        say = print if lost == "workers" else lambda _: workers.close()
        (outcome,) = run(workers, print, ["never run"], say)
    assert outcome.status == "failed" and "Repeat the command" in outcome.error
