"""The commands, from parsed arguments to their last line of output."""

from argparse import Namespace
from contextlib import nullcontext
from pathlib import Path

import mne

from .._runtime.parallel import parallel_map
from . import demo, group
from . import folder as results
from .analysis import Job, run_job
from .batch import on_cluster, run_batch
from .console import count, say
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
    cluster = on_cluster(arguments.scheduler) if arguments.scheduler else nullcontext()
    if names_one_file(arguments.recordings) and not arguments.list:
        remote = bool(arguments.scheduler)
        n_jobs, chatty = 1 if remote else arguments.n_jobs, not (arguments.quiet or remote)
        with cluster:
            _run_one(Job(recordings[0], options, out, arguments.overwrite, n_jobs, chatty))
        return True

    results.check_free(out, group.SOURCE, overwrite=arguments.overwrite)
    jobs = [Job(each, options, out / each.name, arguments.overwrite) for each in recordings]
    with cluster:
        n_jobs = None if arguments.scheduler else arguments.n_jobs
        outcomes = run_batch(jobs, n_jobs=n_jobs, traceback=arguments.traceback)
    group.write_group(out, jobs, outcomes, options.alpha)

    for note in dict.fromkeys(note for outcome in outcomes for note in outcome.notes):
        say(f"{note} ({count(sum(note in each.notes for each in outcomes), 'recording')})")
    for message in dict.fromkeys(text for outcome in outcomes for text in outcome.warnings):
        total = sum(message in outcome.warnings for outcome in outcomes)
        say(f"warning: {message} ({count(total, 'recording')})", error=True)
    failures = [(job, each.error) for job, each in zip(jobs, outcomes, strict=True) if each.error]
    for job, error in failures:
        say(f"error: {job.recording.name}: {error}", error=True)
    say(f"{len(jobs) - len(failures)} of {count(len(jobs), 'recording')} finished.")
    _say_written(out, results.RECORDINGS)
    return not failures


def _run_one(job: Job) -> None:
    # Without a cluster this runs here and now, and leaves --n-jobs to the fit.
    (outcome,) = parallel_map(run_job, [job], n_jobs=None, description="Recording")
    skipped = outcome.status == "skipped"
    for note in outcome.notes if skipped or not job.chatty else []:
        say(note)
    for message in outcome.warnings:
        say(f"warning: {message}", error=True)
    say(
        f"{count(outcome.n_links or 0, 'link')} at a false discovery rate of {job.options.alpha:g}."
    )
    if skipped:
        say(f"Skipped: {job.folder} already holds this analysis. Add --overwrite to repeat it.")
    else:
        _say_written(job.folder, results.RESULT)


def _say_written(out: Path, first: str) -> None:
    say(f"Wrote {first}, {results.LINKS} and {results.REPORT} to {out}")
