"""One recording, from its file to its folder of results."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import mne

import mne_latentconn

from .._core.records.summary import html_list
from .._core.results.base import ConnectivityResult
from .._core.results.reader import read_connectivity
from .._core.runtime.parallel import single_thread
from .._core.types import Inst
from . import folder as results
from .console import collected_warnings, explain, say
from .fingerprint import describe_options, fit_digest, recording_digest
from .inputs import prepare_inputs
from .options import Options
from .paths import Recording
from .reading import open_recording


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
    traceback: bool = False


@dataclass(frozen=True)
class Outcome:
    """How a job ended. One whose report failed has an ``error`` beside its links."""

    status: Literal["analysed", "redrawn", "skipped", "failed"]
    n_links: int | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str = ""


def worker_died() -> Outcome:
    """Return the outcome of a job that took its process with it, and did so again."""
    return Outcome(
        "failed",
        error="Its worker died twice, perhaps for want of memory or time. Give the workers more, "
        "or shorten the data with --tmax.",
    )


def run_job(job: Job) -> Outcome:
    """Do whatever the recording's folder still lacks: the fit, the table, the report."""
    with mne.use_log_level("warning"), single_thread():
        record, result = _ensure_fit(job)
        status: Literal["analysed", "redrawn"] = "redrawn" if result is None else "analysed"
        lacks_report = job.report and not (job.folder / results.REPORT).is_file()
        if results.is_finished(job.folder, record) and not lacks_report:
            return Outcome("skipped", **record["outcome"])
        if result is None:
            result = read_connectivity(job.folder / results.RESULT)
        results.save_links(job.folder, result, record)
        failure = _draw_report(job, result, record["notes"]) if job.report else ""
    return Outcome(status, **record["outcome"], error=failure)


def _ensure_fit(job: Job) -> tuple[results.RunRecord, ConnectivityResult | None]:
    """Fit and save, unless the folder holds this fit. Return its record, and the result if new."""
    options = _own_options(job)
    with collected_warnings() as messages:
        inst = open_recording(job.recording)
        earlier = results.read_record(job.folder)
        record = results.RunRecord(
            source=str(job.recording.path),
            digest=recording_digest(inst),
            options=describe_options(options),
            columns=job.recording.columns or earlier.get("columns", {}),
        )
        same_fit = fit_digest(earlier) == fit_digest(record)
        if same_fit and results.has_fit(job.folder, earlier) and not job.overwrite:
            return results.update_record(job.folder, earlier, record), None
        same_data = earlier.get("digest") == record["digest"]
        results.check_free(job.folder, record["source"], overwrite=job.overwrite or same_data)
        if options.model.get("method") == "em":
            checkpoint = results.checkpoint_path(job.folder, fit_digest(record))
            options = replace(options, model={**options.model, "checkpoint": checkpoint})
        result, record["notes"] = _analyse(inst, options, job)
    result.warnings[:] = dict.fromkeys([*messages, *result.warnings])
    results.save_fit(job.folder, result, record)
    return record, result


def _analyse(inst: Inst, options: Options, job: Job) -> tuple[ConnectivityResult, list[str]]:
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
    own = job.recording.options
    return replace(replace(job.options, **own), bads=job.options.bads + own.get("bads", ()))


def _draw_report(job: Job, result: ConnectivityResult, notes: list[str]) -> str:
    """Write the report, and return why that failed, if it did."""
    try:
        with collected_warnings():
            report = recording_report(job.recording.path.name, result, notes, job.options.alpha)
            results.save_report(report, job.folder / results.REPORT)
    except Exception as error:
        if job.traceback:
            raise
        return (
            "The fit and its links are saved, and repeating the command draws the report from "
            f"them. This time the report failed: {explain(error)}"
        )
    return ""


def recording_report(
    title: str, result: ConnectivityResult, notes: list[str], alpha: float
) -> "mne.Report":
    """Build the report of one recording."""
    report = results.new_report(title)
    if notes:
        report.add_html(html_list(notes), title="Input", tags="input")
    result.add_to_report(report, alpha=alpha)
    return report
