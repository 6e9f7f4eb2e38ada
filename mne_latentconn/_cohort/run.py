"""The course of a study: fit every subject, test, and write the tables and the report."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import mne
import numpy as np
import pandas as pd

from .._batch import folder
from .._batch.options import Options
from .._batch.remarks import collected_warnings
from .._batch.runner import run_batch
from .._batch.wording import Say, count
from .._core.runtime.messages import warn
from .._core.runtime.parallel import single_thread
from .._study.contrast_result import ContrastResult
from . import quality
from .contrast_result import flow_contrast
from .contrasts import Contrast, all_contrasts
from .inference import run_tests
from .job import SubjectJob, SubjectOutcome, run_subject
from .measures import NET_FLOW, Results, count_measure, count_table, flow_measure, flows_in
from .plan import FLOW, LINKS, Plan
from .result import Study
from .roster import Participants, Recordings, Subject, make_roster
from .text import describe_study

if TYPE_CHECKING:
    from distributed import Client

TABLES = ("findings", "tests", "link_counts", "subjects", "recordings", "fits")
_SOURCE = "a study"
_CONFOUNDED = (
    "In {}, a covariate follows from the group or from other covariates, so their effects cannot "
    "be told apart. Take it out of --covariates."
)


@dataclass(frozen=True, kw_only=True)
class Running:
    """How a study runs and speaks. None of this changes its numbers."""

    say: Say
    warn: Say
    respell: Callable[[str], str]  # from a message to the terms of the shell or of Python
    n_jobs: int | None
    scheduler: "str | Client | None"
    overwrite: bool
    report: bool
    traceback: bool


def run_study(
    recordings: Recordings,
    participants: Participants,
    out: Path,
    plan: Plan,
    options: Options,
    rng: np.random.Generator,
    running: Running,
) -> Study:
    """Do whatever fits ``out`` lacks, and then all the tests, tables and the report anew."""

    def tell(message: str) -> None:
        running.warn(running.respell(message))

    with collected_warnings(tell) as before:
        roster = make_roster(recordings, participants, plan)
    plan, complete = roster.plan, [each for each in roster.subjects if not each.lacks]
    _check_design(complete, roster.subjects, plan)
    folder.check_free(out, _SOURCE, overwrite=running.overwrite)
    running.say(
        f"{count(len(complete), 'subject')}; conditions: {', '.join(plan.conditions)}; bands: "
        f"{', '.join(plan.bands)}."
    )
    jobs = [
        SubjectJob(subject, plan, options, out, running.overwrite, running.traceback)
        for subject in complete
    ]
    with mne.use_log_level("warning"):
        ended = run_batch(
            run_subject,
            jobs,
            running.say,
            n_jobs=running.n_jobs,
            scheduler=running.scheduler,
            traceback=running.traceback,
        )
    outcomes = {subject.name: outcome for subject, outcome in zip(complete, ended, strict=True)}
    whole = (each for each in ended if isinstance(each, SubjectOutcome))
    results = {key: result for each in whole for key, result in each.results.items()}
    with collected_warnings(tell) as after, single_thread():
        study = _analyse(out, plan, roster.subjects, outcomes, results, options.alpha, rng)
    study.warnings = list(map(running.respell, before + after))
    for table in (study.subjects, study.recordings, study.fits):
        for column in table.columns.intersection(["reason", "error", "warnings"]):
            table[column] = table[column].map(running.respell)
    with folder.publishing(out, {"source": _SOURCE}):
        for name in TABLES:
            folder.save_table(getattr(study, name), out / f"{name}.csv")
    if running.report:
        from .report import study_report

        notes = list(dict.fromkeys(running.respell(note) for each in ended for note in each.notes))
        with collected_warnings():  # the figures would only repeat them
            folder.save_report(study_report(study, notes), out / folder.REPORT)
    if not results:
        raise RuntimeError(
            f"No subject could be analysed; {out / 'subjects.csv'} gives each one's reason. The "
            f"first: {outcomes[complete[0].name].error}"
        )
    return study


def _check_design(complete: list[Subject], everybody: list[Subject], plan: Plan) -> None:
    """Stop before hours of fitting, if the tests could not be made."""
    if not complete:
        raise ValueError(
            f"No subject has a value for {' and '.join(everybody[0].lacks)} and every other group "
            "or covariate. Check that the subjects are named alike in all tables."
        )
    groups = [subject.group for subject in complete]
    if len(set(groups)) > max(2, len(groups) / 2):
        raise ValueError(
            f"--group {plan.group} has {len(set(groups))} values among {len(groups)} subjects. "
            "Name a column of categories, and give numbers to --covariates."
        )
    for contrast in all_contrasts(complete, list(plan.conditions)):
        if contrast.has_enough and contrast.is_confounded:
            raise ValueError(_CONFOUNDED.format(contrast.name))


def _analyse(
    out: Path,
    plan: Plan,
    everybody: list[Subject],
    outcomes: quality.Outcomes,
    results: Results,
    alpha: float,
    rng: np.random.Generator,
) -> Study:
    fitted = {key.subject for key in results}
    subjects = [subject for subject in everybody if subject.name in fitted]
    fits, counts = quality.fits_table(results, subjects, plan), count_table(results, subjects, plan)
    quality.warn_of_quality(everybody, outcomes, fits, plan)
    contrasts, measures = _testable(subjects, plan), []
    if contrasts and FLOW in plan.methods:
        measures.append(flow_measure(results, plan))
    if contrasts and LINKS in plan.methods:
        measures.append(count_measure(counts, subjects, plan))
    tests = run_tests(contrasts, measures, plan.n_permutations, alpha, rng)
    contrasts = [each for each in contrasts if each.name in set(tests["contrast"])]
    text = describe_study(plan, subjects, len(everybody), results, contrasts, alpha)
    return Study(
        folder=out,
        tests=tests,
        link_counts=counts,
        subjects=quality.subjects_table(everybody, outcomes, plan),
        recordings=quality.recordings_table(everybody, outcomes),
        fits=fits,
        methods_text=text,
        alpha=alpha,
        _plan=plan,
        _results=results,
        _contrasts={each.name: each for each in contrasts},
        _flows=_flow_contrasts(tests, contrasts, results, text, alpha),
    )


def _testable(subjects: list[Subject], plan: Plan) -> list[Contrast]:
    testable = []
    for contrast in all_contrasts(subjects, list(plan.conditions)) if subjects else ():
        if not contrast.has_enough:
            warn(f"The contrast {contrast.name} has too few subjects, and is not tested.")
        elif contrast.is_confounded:
            warn(f"{_CONFOUNDED.format(contrast.name)} The contrast is not tested.")
        else:
            testable.append(contrast)
    return testable


def _flow_contrasts(
    tests: pd.DataFrame, contrasts: list[Contrast], results: Results, text: str, alpha: float
) -> dict[tuple[str, str], ContrastResult]:
    """Make a result of each map, and leave only its peaks significant in ``tests``."""
    by_name, maps = {each.name: each for each in contrasts}, {}
    flows = tests[tests["measure"] == NET_FLOW]
    for (name, band), rows in flows.groupby(["contrast", "band"], sort=False):
        result: ContrastResult = flow_contrast(
            by_name[name], band, flows_in(results, band), rows, text
        )
        seeds, targets = (result.nodes.find(list(rows[end]), end) for end in ("seed", "target"))
        tests.loc[rows.index, "significant"] = result.significant(alpha)[seeds, targets]
        maps[name, band] = result
    return maps
