"""The tables of who and what went into a study, and the warnings that they call for."""

from collections import Counter, defaultdict
from dataclasses import asdict
from itertools import product

import numpy as np
import pandas as pd

from .._batch.job import Outcome
from .._batch.wording import count
from .._core.runtime.messages import name_some, warn
from .._nlgc.result import SourceResult
from .job import FileFacts, SubjectOutcome
from .measures import Key, Results, subject_columns
from .plan import LINKS, Plan
from .roster import Subject

Outcomes = dict[str, Outcome]  # by subject; one who was left out beforehand has none
INCLUDED, FAILED, LEFT_OUT = "included", "failed", "left out"
_UNEQUAL_AMOUNTS = 1.2  # a ratio that changes a standard error by a tenth


def _status(subject: Subject, outcomes: Outcomes) -> tuple[str, str]:
    if subject.lacks:
        return LEFT_OUT, f"No {' or '.join(subject.lacks)} is given."
    outcome = outcomes[subject.name]
    return (FAILED, outcome.error) if outcome.status == "failed" else (INCLUDED, "")


def _files(subject: Subject, outcomes: Outcomes) -> list[FileFacts]:
    outcome = outcomes.get(subject.name)
    if isinstance(outcome, SubjectOutcome):
        return outcome.files
    return [FileFacts()] * len(subject.recordings)


def subjects_table(subjects: list[Subject], outcomes: Outcomes, plan: Plan) -> pd.DataFrame:
    """List everybody, with the reason for any who are not in the contrasts."""
    rows = []
    for subject in subjects:
        status, reason = _status(subject, outcomes)
        rows.append(subject_columns(subject, plan) | {"status": status, "reason": reason})
    return pd.DataFrame(rows)


def recordings_table(subjects: list[Subject], outcomes: Outcomes) -> pd.DataFrame:
    """List every file, with what was seen of it."""
    rows = []
    for subject in subjects:
        status, reason = _status(subject, outcomes)
        for recording, facts in zip(subject.recordings, _files(subject, outcomes), strict=True):
            row = {"subject": subject.name, "recording": recording.name}
            row["status"] = FAILED if facts.error else status
            row |= asdict(facts) | {"error": facts.error or reason, "file": str(recording.path)}
            rows.append(row)
    return pd.DataFrame(rows).drop(columns="digest").astype({"n_channels": "Int64"})


def fits_table(results: Results, subjects: list[Subject], plan: Plan) -> pd.DataFrame:
    """List what each subject's conditions were estimated from, and how that went."""
    rows = []
    for subject, condition in product(subjects, plan.conditions):
        keys = (Key(subject.name, condition, *each) for each in product(plan.bands, plan.methods))
        own = {key: results[key] for key in keys}
        first = next(iter(own.values()))
        row = {
            "subject": subject.name,
            "condition": condition,
            "seconds": first.params["seconds_given"],
            "seconds_clean": first.params["duration"],
            "n_channels": len(first.ch_names),
            "channel_delays": first.params["subject_delays"],
        }
        links = [result for result in own.values() if isinstance(result, SourceResult)]
        if links:
            coupled = np.any([result.coupled() for result in links], axis=0)
            arrows = np.any([result.significant() for result in links], axis=0)
            marked = np.any([result.marked | result.marked.T for result in links], axis=0)
            row |= {
                "n_links": np.sum(arrows & ~marked),
                "n_undirected": np.triu(coupled & ~(arrows | arrows.T | marked)).sum(),
                "n_not_cortex": np.triu(coupled & marked).sum(),
            }
        said = dict.fromkeys(text for result in own.values() for text in result.warnings)
        rows.append(row | {"warnings": " ".join(said)})
    return pd.DataFrame(rows)


def warn_of_quality(
    subjects: list[Subject], outcomes: Outcomes, fits: pd.DataFrame, plan: Plan
) -> None:
    """Warn of whatever weakens the contrasts, or could pass for an effect."""
    _warn_of_losses(subjects, outcomes)
    said = Counter(text for outcome in outcomes.values() for text in outcome.warnings)
    for text, total in said.items():
        warn(f"{text} ({count(total, 'subject')})")
    if fits.empty:
        return
    if n_warned := int((fits["warnings"] != "").sum()):
        warn(
            f"{n_warned} of {count(len(fits), 'fit')} gave warnings, which the table of fits lists."
        )
    if LINKS in plan.methods:
        groups = fits["subject"].map({subject.name: subject.group for subject in subjects})
        for kind, labels in (("conditions", fits["condition"]), ("groups", groups)):
            means = fits["seconds_clean"].groupby(labels, sort=False).mean()
            if means.max() > _UNEQUAL_AMOUNTS * means.min():
                amounts = ", ".join(f"{seconds:.0f} s in {name}" for name, seconds in means.items())
                warn(
                    f"The {kind} differ in their amount of clean data ({amounts}). More data show "
                    "more links, so a difference in link counts may come from that alone."
                )


def _warn_of_losses(subjects: list[Subject], outcomes: Outcomes) -> None:
    reasons, copies = defaultdict(list), defaultdict(list)
    for subject in subjects:
        status, reason = _status(subject, outcomes)
        if status != INCLUDED:
            reasons[reason].append(subject.name)
            continue
        for recording, facts in zip(subject.recordings, _files(subject, outcomes), strict=True):
            if facts.error:
                warn(f"Subject {subject.name} is analysed without {recording.name}: {facts.error}")
            else:
                copies[facts.digest].append(recording.name)
    for reason, names in reasons.items():
        warn(f"{count(len(names), 'subject')} left out ({name_some(names)}): {reason}")
    for names in copies.values():
        if len(names) > 1:
            warn(f"{name_some(names)} hold the same data, which the tests count more than once.")
