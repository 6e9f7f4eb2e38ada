"""The commands, from parsed arguments to their last line of output."""

from argparse import Namespace
from collections import Counter
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import mne

from .._core.runtime.parallel import parallel_map
from . import demo, group
from . import folder as results
from .analysis import Job, Outcome, run_job
from .batch import on_cluster, run_batch
from .console import count, say, say_warning
from .options import read_options
from .recordings import absolute, find_recordings, names_one_file


def run_command(arguments: Namespace) -> bool:
    """Return whether everything succeeded."""
    out = absolute(arguments.out)
    with mne.use_log_level("warning"):
        if arguments.command == "nlgc":
            return _run_nlgc(arguments, out)
        results.check_free(out, demo.SOURCE, overwrite=arguments.overwrite)
        demo.run_demo(
            out,
            sensors=arguments.sensors,
            rng=arguments.rng,
            n_jobs=arguments.n_jobs,
            chatty=not arguments.quiet,
        )
    _say_written(out, results.RESULT)
    return True


def _run_nlgc(arguments: Namespace, out: Path) -> bool:
    options = read_options(arguments)
    recordings = find_recordings(arguments.recordings, arguments.list)
    make_job = partial(Job, options=options, overwrite=arguments.overwrite, report=arguments.report)
    remote = arguments.scheduler is not None
    cluster = on_cluster(arguments.scheduler) if remote else nullcontext()
    if names_one_file(arguments.recordings) and not arguments.list:
        n_jobs, chatty = 1 if remote else arguments.n_jobs, not (arguments.quiet or remote)
        with cluster:
            _run_one(make_job(recordings[0], folder=out, n_jobs=n_jobs, chatty=chatty))
        return True

    results.check_free(out, group.SOURCE, overwrite=arguments.overwrite)
    jobs = [make_job(recording, folder=out / recording.name) for recording in recordings]
    with cluster:
        n_jobs = None if remote else arguments.n_jobs
        outcomes = run_batch(jobs, n_jobs=n_jobs, traceback=arguments.traceback)
    group.write_group(out, jobs, outcomes, options.alpha, with_report=arguments.report)
    _sum_up(jobs, outcomes)
    _say_written(out, results.RECORDINGS)
    return not any(outcome.error for outcome in outcomes)


def _sum_up(jobs: list[Job], outcomes: list[Outcome]) -> None:
    """Print each note and warning of a batch once, and then its failures."""
    for note, total in Counter(note for each in outcomes for note in each.notes).items():
        say(f"{note} ({count(total, 'recording')})")
    for message, total in Counter(text for each in outcomes for text in each.warnings).items():
        say_warning(f"{message} ({count(total, 'recording')})")
    for job, outcome in zip(jobs, outcomes, strict=True):
        if outcome.error:
            say(f"error: {job.recording.name}: {outcome.error}", error=True)
    n_finished = sum(not outcome.error for outcome in outcomes)
    say(f"{n_finished} of {count(len(jobs), 'recording')} finished.")


def _run_one(job: Job) -> None:
    # Without a cluster this runs here and now, and leaves --n-jobs to the fit.
    (outcome,) = parallel_map(run_job, [job], n_jobs=None, description="Recording")
    skipped = outcome.status == "skipped"
    for note in outcome.notes if skipped or not job.chatty else []:
        say(note)
    for message in outcome.warnings:
        say_warning(message)
    say(
        f"{count(outcome.n_links or 0, 'link')} at a false discovery rate of {job.options.alpha:g}."
    )
    if skipped:
        say(f"Skipped: {job.folder} already holds this analysis. Add --overwrite to repeat it.")
    else:
        _say_written(job.folder, results.RESULT)


def _say_written(out: Path, first: str) -> None:
    names = [name for name in (first, results.LINKS, results.REPORT) if (out / name).exists()]
    say(f"Wrote {', '.join(names)} to {out}")
