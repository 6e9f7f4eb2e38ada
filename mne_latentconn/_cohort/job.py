"""One subject, from the recordings to a saved fit for each condition and method."""

import hashlib
import json
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from urllib.parse import quote

import mne

from .._batch import folder
from .._batch.files.paths import Recording
from .._batch.files.reading import open_recording
from .._batch.fingerprint import describe_options, fit_digest, recording_digest
from .._batch.inputs import Inputs, Sensors, add_head, settle_sensors
from .._batch.job import Outcome, ensure_fit
from .._batch.methods import fit
from .._batch.options import Options
from .._batch.remarks import collected_warnings
from .._batch.wording import count, explain
from .._core.records.timing import ChannelTiming
from .._core.results.base import ConnectivityResult
from .._core.results.reader import read_connectivity
from .._core.runtime.messages import name_some, warn
from .._core.runtime.parallel import single_thread
from .._core.types import Inst, Params
from .._nlgc.result import SourceResult
from . import alike
from .measures import Key, Results
from .pieces import Piece, cut, event_names, pool, thinned, unmatched
from .plan import EVENTS, Plan, fit_name
from .roster import Subject, condition_of


@dataclass(frozen=True)
class SubjectJob:
    """All that a worker needs to fit one subject."""

    subject: Subject
    plan: Plan
    options: Options
    out: Path
    overwrite: bool
    traceback: bool

    @property
    def name(self) -> str:
        """What the job is called in messages."""
        return f"subject {self.subject.name}"


@dataclass(frozen=True)
class FileFacts:
    """What was seen of one recording."""

    digest: str = ""
    seconds: float | None = None
    n_channels: int | None = None
    bad_channels: str = ""
    warnings: str = ""
    error: str = ""


@dataclass(frozen=True)
class SubjectOutcome(Outcome):
    """How a subject's job ended, with the facts of each recording and the results."""

    files: list[FileFacts] = field(default_factory=list)
    results: Results = field(default_factory=dict)

    def describe(self) -> str:
        """Sum up, for the line of progress."""
        text = {"analysed": "fitted", "skipped": "skipped: finished before"}.get(self.status)
        n_lost = sum(bool(each.error) for each in self.files)
        return (
            f"{text}, without {count(n_lost, 'recording')}" if text and n_lost else text or "failed"
        )


@dataclass(frozen=True)
class _Run:
    """An opened recording, and its pieces by condition."""

    inst: Inst
    options: Options
    sensors: Sensors
    pieces: dict[str, list[Piece]]
    digest: str  # of all that it brings to a fit


def run_subject(job: SubjectJob) -> SubjectOutcome:
    """Make the fits that the subject's folders lack, from the recordings that can be read."""
    with single_thread():
        opened = [_open(job, recording) for recording in job.subject.recordings]
        runs, files = [run for run, _ in opened if run is not None], [facts for _, facts in opened]
        if not runs:
            return SubjectOutcome("failed", error=files[0].error, files=files)
        try:
            with collected_warnings() as remarks:
                fits = _Fits(job, runs)
                results = fits.results()
        except Exception as error:
            if job.traceback:
                raise
            return SubjectOutcome("failed", error=explain(error), files=files)
    notes = list(dict.fromkeys(note for run in runs for note in run.sensors.notes))
    return SubjectOutcome(
        "analysed" if fits.any_new else "skipped",
        notes=notes,
        warnings=remarks,
        files=files,
        results=results,
    )


def _open(job: SubjectJob, recording: Recording) -> tuple[_Run | None, FileFacts]:
    plan, options = job.plan, job.options.of(recording)
    labels: dict[str, tuple[str, ...] | None] = dict(plan.conditions)
    if plan.conditions_from != EVENTS:
        labels = {str(condition_of(recording, plan)): None}
    try:
        with collected_warnings() as remarks:
            inst = open_recording(recording)
            digest = recording_digest(inst)
            sensors = settle_sensors(inst, options)
            pieces = {name: cut(inst, own, plan.tmin, plan.tmax) for name, own in labels.items()}
    except Exception as error:
        if job.traceback:
            raise
        return None, FileFacts(error=explain(error))
    if not any(pieces.values()):
        remarks.append("It holds no usable data of any condition.")
    n_epochs = len(inst.events) if isinstance(inst, mne.BaseEpochs) else 1
    facts = FileFacts(
        digest=digest,
        seconds=round(n_epochs * len(inst.times) / inst.info["sfreq"], 3),
        n_channels=len(sensors.picks),
        bad_channels=", ".join(inst.info["bads"]),
        warnings=" ".join(remarks),
    )
    settings = describe_options(options) | {"labels": labels}
    whole = fit_digest({"digest": digest, "options": settings})
    return _Run(inst, options, sensors, pieces, whole), facts


class _Fits:
    """A subject's fits. What they share is made once, and only if one of them is missing."""

    def __init__(self, job: SubjectJob, runs: list[_Run]) -> None:
        self._job, self._plan = job, job.plan
        self._pieces = {
            name: [piece for run in runs for piece in run.pieces.get(name, [])]
            for name in self._plan.conditions
        }
        self._check_conditions([run.inst for run in runs])
        self._runs = [run for run in runs if any(run.pieces.values())]
        self._infos = [run.inst.info for run in self._runs]
        first, *others = (run.sensors.picks for run in self._runs)
        self._picks = [name for name in first if all(name in picks for picks in others)]
        if self._plan.equalize:
            least = min(sum(map(len, pieces)) for pieces in self._pieces.values())
            self._pieces = {name: thinned(each, least) for name, each in self._pieces.items()}
        self._pooled: dict[str, tuple[Inst, Inputs]] = {}
        self.any_new = False

    def results(self) -> Results:
        """Return the result of each condition, band and method."""
        plan, found = self._plan, {}
        for condition in plan.conditions:
            fits = {each[0]: self._ensure(condition, *each) for each in plan.fits()}
            for method, (band, edges) in product(plan.methods, plan.bands.items()):
                result = fits[fit_name(method, band)]
                if edges is not None and isinstance(result, SourceResult):
                    result = result.in_band(*edges)
                found[Key(self._job.subject.name, condition, band, method)] = result
        return found

    def _ensure(
        self, condition: str, name: str, method: str, settings: Params
    ) -> ConnectivityResult:
        job, plan, own = self._job, self._plan, self._runs_of(condition)[0].options
        facts = [[run.digest for run in self._runs], plan.tmin, plan.tmax, plan.equalize]
        digest = hashlib.sha256(json.dumps(facts).encode()).hexdigest()
        names = f"sub-{job.subject.name}", f"condition-{condition}", name
        place = job.out.joinpath("fits", *(quote(each, "") for each in names))
        _, result = ensure_fit(
            place,
            folder.RunRecord(source=f"{job.name} in {condition}", digest=digest),
            replace(own, analysis=method, model=own.model | settings),
            partial(self._analyse, condition),
            [],
            overwrite=job.overwrite,
        )
        self.any_new |= result is not None
        return read_connectivity(place / folder.RESULT) if result is None else result

    def _check_conditions(self, recordings: list[Inst]) -> None:
        for name, labels in self._plan.conditions.items():
            from_events = self._plan.conditions_from == EVENTS
            absent = unmatched(labels, recordings) if from_events else []
            known = sorted({each for inst in recordings for each in event_names(inst)})
            hint = f"No event is called {name_some(absent)}; the annotations are "
            hint = f" {hint}{name_some(known) or 'none'}." if absent else ""
            if not self._pieces[name]:
                raise ValueError(f"There are no usable data of the condition {name}.{hint}")
            if absent:
                warn(f"The condition {name} lacks a label.{hint}")

    def _runs_of(self, condition: str) -> list[_Run]:
        """Return the runs that are pooled, which must share their head model."""
        runs = [run for run in self._runs if run.pieces.get(condition)]
        for option in ("forward", "noise_cov"):
            if len({getattr(run.options, option) for run in runs}) > 1:
                raise ValueError(
                    f"The runs of {condition} are pooled, and their column {option} names "
                    "different files. Give them the same one."
                )
        alike.check_head_positions([run.inst.info for run in runs])
        return runs

    @cached_property
    def _timing(self) -> ChannelTiming:
        info = alike.shared_info(self._infos[0], self._infos)
        clean = self._job.options.model.get("clean", True)
        with collected_warnings():  # each fit makes its own, of the data that it takes
            return alike.shared_timing([r.inst for r in self._runs], info, self._picks, clean=clean)

    def _pool(self, condition: str) -> tuple[Inst, Inputs]:
        if condition not in self._pooled:
            first = self._runs_of(condition)[0]
            inst = pool(self._pieces[condition], alike.shared_info(first.inst.info, self._infos))
            sensors = replace(first.sensors, picks=self._picks)
            self._pooled = {condition: (inst, add_head(inst.info, sensors, first.options))}
        return self._pooled[condition]

    def _analyse(self, condition: str, options: Options) -> tuple[ConnectivityResult, list[str]]:
        inst, inputs = self._pool(condition)
        delays = "not checked"
        if "channel_delays" not in options.model:
            timing = self._timing
            if timing.status in ("suspected", "uncorrectable"):
                warn(timing.finding)
            delays = "corrected" if timing.corrected else timing.status
            known = timing if timing.corrected else None
            options = replace(options, model=options.model | {"channel_delays": known})
        result = fit(inst, inputs, options)
        seconds = sum(map(len, self._pieces[condition])) / inst.info["sfreq"]
        result.params.update(subject_delays=delays, seconds_given=seconds)
        return result, inputs.notes
