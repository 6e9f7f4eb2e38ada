"""The commands, from parsed arguments to their last line of output."""

from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path

import mne

from . import cluster, group, study
from . import folder as results
from .analysis import Job, Outcome, run_job
from .batch import run_batch
from .console import collected_warnings, count, say, say_warning
from .options import read_options
from .paths import Recording, absolute
from .recordings import find_recordings, names_one_file


def run_command(arguments: Namespace) -> bool:
    """Return whether everything succeeded."""
    out = absolute(arguments.out)
    with mne.use_log_level("warning"):
        if arguments.command == "nlgc":
            return _run_nlgc(arguments, out)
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


def _run_nlgc(arguments: Namespace, out: Path) -> bool:
    with _printed_warnings() as remarks:
        options = read_options(arguments)
        recordings = find_recordings(arguments.recordings, arguments.list)
    make_job = partial(
        Job,
        options=options,
        overwrite=arguments.overwrite,
        report=arguments.report,
        traceback=arguments.traceback,
    )
    if arguments.list or not names_one_file(arguments.recordings, recordings):
        return _run_many(arguments, out, recordings, make_job, remarks)
    if arguments.scheduler is None:
        job = make_job(
            recordings[0], folder=out, n_jobs=arguments.n_jobs, chatty=not arguments.quiet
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
    results.check_free(out, group.SOURCE, overwrite=arguments.overwrite)
    recordings = study.name_beside_earlier(out, recordings, overwrite=arguments.overwrite)
    jobs = [make_job(recording, folder=out / recording.name) for recording in recordings]
    outcomes = _run_jobs(arguments, jobs)
    _sum_up(jobs, outcomes, remarks)
    with _printed_warnings() as mixtures:
        entries = study.gather(out, jobs, outcomes)
    if n_earlier := len(entries) - len(jobs):
        say(
            f"The tables keep {count(n_earlier, 'recording')} of earlier batches. To drop one, "
            "delete its folder and repeat the command."
        )
    group.write_group(out, entries, arguments.alpha, remarks + mixtures, report=arguments.report)
    _say_written(out, results.RECORDINGS)
    return not any(outcome.error for outcome in outcomes)


def _run_jobs(arguments: Namespace, jobs: list[Job]) -> list[Outcome]:
    address = arguments.scheduler
    with nullcontext() if address is None else cluster.connect(address) as client:
        return run_batch(
            jobs, n_jobs=arguments.n_jobs, traceback=arguments.traceback, client=client
        )


@contextmanager
def _printed_warnings() -> Iterator[list[str]]:
    """Print the block's warnings even if it fails, since they may say why."""
    messages: list[str] = []
    try:
        with collected_warnings() as messages:
            yield messages
    finally:
        for message in messages:
            say_warning(message)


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
    for note in [] if job.chatty and outcome.status == "analysed" else outcome.notes:
        say(note)
    for message in outcome.warnings:
        if message not in said:
            say_warning(message)
    if outcome.n_links is not None:
        say(f"{count(outcome.n_links, 'link')} at a false discovery rate of {job.options.alpha:g}.")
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
