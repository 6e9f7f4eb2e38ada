"""The commands, from parsed arguments to their last line of output."""

from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import mne

from .._batch import earlier, overview
from .._batch import folder as results
from .._batch.catalog import METHODS
from .._batch.files.paths import Recording, absolute
from .._batch.files.recordings import find_recordings, names_one_file
from .._batch.job import Job, Outcome, check_some_can_run, run_job
from .._batch.remarks import collected_warnings
from .._batch.runner import run_batch
from .._batch.wording import count
from .console import say, say_warning
from .options import read_options


def run_command(arguments: Namespace) -> bool:
    """Return whether everything succeeded."""
    with mne.use_log_level("warning"):
        if arguments.command == "check":
            from .check import run_check

            return run_check(arguments)
        out = absolute(arguments.out)
        if arguments.command in METHODS:
            return _run_method(arguments, out)
        if arguments.command == "study":
            from .study import run_study_command

            return run_study_command(arguments, out)
        from . import demo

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


def _run_method(arguments: Namespace, out: Path) -> bool:
    model_options = ("tmin", "tmax", "rng", *METHODS[arguments.command].options)
    with collected_warnings(say_warning) as remarks:
        options = read_options(arguments, arguments.command, model_options)
        recordings = find_recordings(arguments.recordings, arguments.list)
    if not arguments.overwrite:
        earlier.check_same_method(out, options.analysis)
    make_job = partial(
        Job,
        options=options,
        overwrite=arguments.overwrite,
        report=arguments.report,
        traceback=arguments.traceback,
    )
    if getattr(arguments, "together", False):
        make_job = partial(make_job, others=tuple(recordings[1:]))
    elif arguments.list or not names_one_file(arguments.recordings, recordings):
        return _run_many(arguments, out, recordings, make_job, remarks)
    if arguments.scheduler is None:
        job = make_job(
            recordings[0], folder=out, n_jobs=arguments.n_jobs, say=None if arguments.quiet else say
        )
        outcome = run_job(job)
    else:
        job = make_job(recordings[0], folder=out)
        (outcome,) = _run_jobs(arguments, [job])
    _say_outcome(job, outcome, remarks)
    return not outcome.error


def _run_many(
    arguments: Namespace,
    out: Path,
    recordings: list[Recording],
    make_job: Callable[..., Job],
    remarks: list[str],
) -> bool:
    results.check_free(out, overview.SOURCE, overwrite=arguments.overwrite)
    recordings = earlier.name_beside_earlier(out, recordings, overwrite=arguments.overwrite)
    jobs = [make_job(recording, folder=out / recording.name) for recording in recordings]
    check_some_can_run(jobs)
    outcomes = _run_jobs(arguments, jobs)
    _sum_up(jobs, outcomes, remarks)
    with collected_warnings(say_warning) as mixtures:
        entries = earlier.gather(out, jobs, outcomes)
    if n_earlier := len(entries) - len(jobs):
        say(
            f"The tables keep {count(n_earlier, 'recording')} of earlier batches. To drop one, "
            "delete its folder and repeat the command."
        )
    overview.write_overview(
        out, entries, arguments.alpha, remarks + mixtures, report=arguments.report
    )
    _say_written(out, results.RECORDINGS)
    return not any(outcome.error for outcome in outcomes)


def _run_jobs(arguments: Namespace, jobs: list[Job]) -> list[Outcome]:
    return run_batch(
        run_job,
        jobs,
        say,
        n_jobs=arguments.n_jobs,
        scheduler=arguments.scheduler,
        traceback=arguments.traceback,
    )


def _sum_up(jobs: list[Job], outcomes: list[Outcome], said: list[str]) -> None:
    """Print each note and warning of a batch once, and then its failures."""
    for note, total in Counter(note for each in outcomes for note in each.notes).items():
        say(f"{note} ({count(total, 'recording')})")
    for message, total in Counter(text for each in outcomes for text in each.warnings).items():
        if message not in said:
            say_warning(f"{message} ({count(total, 'recording')})")
    for job, outcome in zip(jobs, outcomes, strict=True):
        if outcome.error:
            say(f"error: {job.recording.name}: {outcome.error}", error=True)
    n_finished = sum(outcome.status != "failed" for outcome in outcomes)
    say(f"{n_finished} of {count(len(jobs), 'recording')} finished.")


def _say_outcome(job: Job, outcome: Outcome, said: list[str]) -> None:
    for note in [] if job.say and outcome.status == "analysed" else outcome.notes:
        say(note)
    for message in outcome.warnings:
        if message not in said:
            say_warning(message)
    if outcome.n_links is not None:
        level = "false discovery rate" if job.options.analysis == "nlgc" else "corrected level"
        say(f"{count(outcome.n_links, 'link')} at a {level} of {job.options.alpha:g}.")
    if outcome.status == "redrawn":
        say("The fit was saved before, and is not repeated. Add --overwrite to repeat it.")
    if outcome.status == "skipped":
        say(f"Skipped: {job.folder} already holds this analysis. Add --overwrite to repeat it.")
    elif outcome.status != "failed":
        _say_written(job.folder, results.RESULT)
    if outcome.error:
        say(f"error: {outcome.error}", error=True)


def _say_written(out: Path, first: str) -> None:
    names = [name for name in (first, results.LINKS, results.REPORT) if (out / name).exists()]
    say(f"Wrote {', '.join(names)} to {out}")
