"""One recording, from its file to its folder of results."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import mne

from .._core.records.summary import html_list
from .._core.results.base import ConnectivityResult
from .._core.results.reader import read_connectivity
from .._core.runtime.messages import warn
from .._core.runtime.parallel import single_thread
from . import folder as results
from .files.paths import Recording
from .files.reading import open_recording
from .fingerprint import describe_options, fit_digest, recording_digest
from .methods import fit, prepare, try_options
from .options import Options
from .remarks import collected_warnings
from .wording import Say, count, explain


@dataclass(frozen=True)
class Job:
    """All that a worker needs to analyse one recording."""

    recording: Recording
    options: Options
    folder: Path
    overwrite: bool = False
    report: bool = True
    n_jobs: int | None = 1
    say: Say | None = None  # if given, it is told the choices, and the method shows its log
    traceback: bool = False
    others: tuple[Recording, ...] = ()  # further recordings of the same fit

    @property
    def name(self) -> str:
        """What the job is called in messages."""
        return self.recording.name


@dataclass(frozen=True)
class Outcome:
    """How a job ended. One whose report failed has an ``error`` beside its links."""

    status: Literal["analysed", "redrawn", "skipped", "failed"]
    n_links: int | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str = ""

    def describe(self) -> str:
        """Sum up, for the line of progress."""
        if self.n_links is None:
            return "failed"
        facts = [count(self.n_links, "link")]
        facts += [count(len(self.warnings), "warning")] if self.warnings else []
        facts += ["no report"] if self.error else []
        remarks = {"skipped": " (skipped: finished before)", "redrawn": " (from the saved fit)"}
        return ", ".join(facts) + remarks.get(self.status, "")


def worker_died() -> Outcome:
    """Return the outcome of a job that took its process with it, and did so again."""
    return Outcome(
        "failed",
        error="Its worker died twice, perhaps for want of memory or time. Give the workers more, "
        "or shorten the data with --tmax.",
    )


def check_some_can_run(jobs: list[Job]) -> None:
    """Stop a batch whose options fit none of its recordings. As a rule this opens only one."""
    mistakes = []
    for job in jobs:
        with collected_warnings(), suppress(Exception):  # the job will tell what is wrong with it
            inst = open_recording(job.recording)
            try:
                return try_options(inst, job.options.of(job.recording))
            except (ValueError, TypeError) as error:
                mistakes.append(f"{job.name}: {explain(error)}")
    if mistakes:
        raise ValueError(f"These options fit none of the recordings. {mistakes[0]}")


def run_job(job: Job) -> Outcome:
    """Do whatever the recording's folder still lacks: the fit, the table, the report."""
    with mne.use_log_level("warning"), single_thread():
        record, result = _ensure_own_fit(job)
        status: Literal["analysed", "redrawn"] = "redrawn" if result is None else "analysed"
        lacks_report = job.report and not (job.folder / results.REPORT).is_file()
        if results.is_finished(job.folder, record) and not lacks_report:
            return Outcome("skipped", **record["outcome"])
        if result is None:
            result = read_connectivity(job.folder / results.RESULT)
        results.save_links(job.folder, result, record)
        failure = _draw_report(job, result, record["notes"]) if job.report else ""
    return Outcome(status, **record["outcome"], error=failure)


def _ensure_own_fit(job: Job) -> tuple[results.RunRecord, ConnectivityResult | None]:
    with collected_warnings() as remarks:
        recordings = [job.recording, *job.others]
        opened = [open_recording(recording) for recording in recordings]
        digests = [recording_digest(inst) for inst in opened]
        for recording in job.others:  # what a list or a sidecar sets for it counts too
            own = describe_options(job.options.of(recording))
            digests.append(fit_digest({"options": own}))
        record = results.RunRecord(
            source=", ".join(str(recording.path) for recording in recordings),
            digest=" ".join(digests),
            columns=job.recording.columns or results.read_record(job.folder).get("columns", {}),
        )

    def analyse(options: Options) -> tuple[ConnectivityResult, list[str]]:
        data, inputs, options = prepare(opened[0], options)
        if job.others:
            data, notes = [data], [f"{job.name}: {note}" for note in inputs.notes]
            for recording, inst in zip(job.others, opened[1:], strict=True):
                more, own, _ = prepare(inst, job.options.of(recording))
                data.append(more)
                notes += [f"{recording.name}: {note}" for note in own.notes]
            inputs = replace(inputs, notes=notes)
        if job.say is not None:
            for note in inputs.notes:
                job.say(note)
        result = fit(data, inputs, options, n_jobs=job.n_jobs, chatty=job.say is not None)
        if result.p_values is None:
            warn("Nothing was tested, so no link is listed. Leave out --n-permutations 0.")
        return result, inputs.notes

    options = job.options.of(job.recording)
    return ensure_fit(job.folder, record, options, analyse, remarks, overwrite=job.overwrite)


def ensure_fit(
    folder: Path,
    record: results.RunRecord,
    options: Options,
    analyse: Callable[[Options], tuple[ConnectivityResult, list[str]]],
    remarks: list[str],
    *,
    overwrite: bool,
) -> tuple[results.RunRecord, ConnectivityResult | None]:
    """Fit and save, unless the folder holds this fit. Return its record, and the result if new.

    ``record`` names the data and holds their digest, ``analyse`` returns the result and notes on
    the choices made for the user, and ``remarks`` are the warnings from reading the data.
    """
    earlier = results.read_record(folder)
    record["options"] = describe_options(options)
    same_fit = fit_digest(earlier) == fit_digest(record)
    if same_fit and results.has_fit(folder, earlier) and not overwrite:
        return results.update_record(folder, earlier, record), None
    same_data = earlier.get("digest") == record["digest"]
    results.check_free(folder, record["source"], overwrite=overwrite or same_data)
    if options.model.get("method") == "em":
        checkpoint = results.checkpoint_path(folder, fit_digest(record))
        options = replace(options, model={**options.model, "checkpoint": checkpoint})
    with collected_warnings() as messages:
        result, record["notes"] = analyse(options)
    result.warnings[:] = dict.fromkeys([*remarks, *messages, *result.warnings])
    results.save_fit(folder, result, record)
    return record, result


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
