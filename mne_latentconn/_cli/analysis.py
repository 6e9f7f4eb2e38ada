"""One recording, from its file to its folder of results."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from html import escape
from pathlib import Path
from typing import Any

import mne

import mne_latentconn

from .._core.results.base import ConnectivityResult
from . import folder as results
from .console import say
from .fingerprint import describe_options, recording_digest
from .inputs import prepare_inputs
from .options import Options
from .reading import Instance, open_recording
from .recordings import Recording

# Log levels, warning filters and pyplot belong to a process, and Dask workers may have threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Job:
    """All that a worker needs to analyse one recording."""

    recording: Recording
    options: Options
    folder: Path
    overwrite: bool = False
    report: bool = True
    n_jobs: int | None = 1
    chatty: bool = False  # print choices, log and progress as the work goes


@dataclass(frozen=True)
class Outcome:
    """How a job ended."""

    status: str  # "analysed", "skipped" or "failed"
    n_links: int | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str = ""


def run_job(job: Job) -> Outcome:
    """Analyse a recording, unless its folder holds the result of the same data and options."""
    options = _own_options(job)
    with _ONE_AT_A_TIME, mne.use_log_level("warning"), caught_warnings() as caught:
        inst = open_recording(job.recording)
        record: dict[str, Any] = {
            "source": str(job.recording.path),
            "digest": recording_digest(inst),
            "options": describe_options(options),
        }
        earlier = results.read_record(job.folder)
        same_data = earlier.get("digest") == record["digest"]
        unchanged = same_data and earlier.get("options") == record["options"]
        finished = results.is_finished(job.folder, earlier, with_report=job.report)
        if unchanged and finished and not job.overwrite:
            return Outcome("skipped", **earlier["outcome"])
        results.check_free(job.folder, record["source"], overwrite=job.overwrite or same_data)

        result, notes = _analyse(inst, options, job)
        result.warnings[:] = dict.fromkeys([*_messages_of(caught), *result.warnings])
        n_links = int(result.significant(options.alpha).sum())
        record["outcome"] = {"n_links": n_links, "notes": notes, "warnings": result.warnings}
        title = job.recording.path.name
        report = recording_report(title, result, notes, options.alpha) if job.report else None
        results.write_results(job.folder, result, report, record)
    return Outcome("analysed", **record["outcome"])


def _analyse(inst: Instance, options: Options, job: Job) -> tuple[ConnectivityResult, list[str]]:
    """Return the result, and notes on the choices made for the user."""
    inputs = prepare_inputs(inst, options)
    if job.chatty:
        for note in inputs.notes:
            say(note)
    result = mne_latentconn.nlgc(
        inst,
        inputs.forward,
        inputs.noise_cov,
        picks=inputs.picks,
        patches=inputs.patches,
        on_small="skip",
        subjects_dir=options.subjects_dir,
        n_jobs=job.n_jobs,
        verbose="info" if job.chatty else "warning",
        **options.model,
    )
    result.params["head"] = "template" if options.forward is None else options.forward.name
    return result, inputs.notes


def _own_options(job: Job) -> Options:
    own = dict(job.recording.options)
    own["bads"] = job.options.bads + own.get("bads", ())
    return replace(job.options, **own)


@contextmanager
def caught_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Collect the warnings that are meant for users, to be printed as plain lines."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        yield caught


def _messages_of(caught: list[warnings.WarningMessage]) -> list[str]:
    """Return the text of the warnings about the data, and not those about libraries."""
    return [str(each.message) for each in caught if issubclass(each.category, RuntimeWarning)]


def recording_report(
    title: str, result: ConnectivityResult, notes: list[str], alpha: float
) -> mne.Report:
    """Build the report of one recording."""
    report = results.new_report(title)
    if notes:
        items = "".join(f"<li>{escape(note)}</li>" for note in notes)
        report.add_html(f"<ul>{items}</ul>", title="Input", tags="input")
    result.add_to_report(report, alpha=alpha)
    return report
