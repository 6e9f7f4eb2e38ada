"""A study in words: its findings, and its methods paragraph."""

from collections import Counter
from collections.abc import Iterator
from itertools import product

import pandas as pd

from .. import __version__
from .._batch.wording import count
from .contrasts import Contrast
from .measures import NET_FLOW, Results
from .plan import EVENTS, FLOW, LINKS, Plan
from .quality import INCLUDED
from .result import Study
from .roster import Subject

_MOST_SENTENCES = 5  # for a contrast, band and measure
_SIDES = {"all": "", "within": " within hemispheres", "between": " between hemispheres"}
_POOLED = (
    " For net flows, the mean square over all pairs of patches was added to each pair's variance, "
    "and flows that the spread of a stronger one explained were left out."
)
_TESTS = {
    "conditions": "Conditions were compared within subjects, by flipping signs.",
    "groups": "Groups were compared by shuffling subjects and by flipping signs, and the larger "
    "p-value was taken.",
    "interaction": "An interaction is such a comparison of the difference between two conditions.",
    "mean": "The mean net flow was tested against zero, by flipping signs.",
}


def band_title(name: str, plan: Plan) -> str:
    """Return "alpha (8 to 13 Hz)"."""
    edges = plan.bands[name]
    return name if edges is None else f"{name} ({edges[0]:g} to {edges[1]:g} Hz)"


def verdict(study: Study) -> tuple[str, str]:
    """Return the outcome in a few words, and what it rests on."""
    n_found = len(study.findings)
    headline = f"{count(n_found, 'finding')}." if n_found else "Nothing is significant."
    text = (
        f"{len(study.tests):,} tests were made in {len(study._included)} of "
        f"{count(len(study.subjects), 'subject')}. The p-values are corrected for all of them, so "
        f"the chance of even one false finding is {100 * study.alpha:g} %."
    )
    if not study.contrasts:
        headline, text = "Nothing was tested.", "A contrast needs more subjects or conditions."
    elif not n_found:
        text += " There may still be effects: a small study misses all but large ones."
    elif study._plan.covariates:
        text += f" The tests are adjusted for {', '.join(study._plan.covariates)}; means are not."
    if n_lost := int((study.recordings["status"] != INCLUDED).sum()):
        text += f" Not used: {count(n_lost, 'recording')}."
    return headline, text


def told_findings(study: Study) -> Iterator[tuple[str, str, list[str]]]:
    """Yield each contrast and band, with sentences for its strongest findings."""
    findings = study.findings
    for (name, contrast), band in product(study._contrasts.items(), study.bands):
        rows = findings[(findings["contrast"] == name) & (findings["band"] == band)]
        # The parts within and between hemispheres mostly repeat a sum that is itself found.
        is_sum = rows["hemispheres"] == "all"
        has_sum = is_sum.groupby([rows[key] for key in ("links", "seed", "target")]).transform(
            "any"
        )
        told = rows[is_sum | ~has_sum.astype(bool)].groupby("measure").head(_MOST_SENTENCES)
        sentences = [
            _sentence(row, contrast)
            for _, row in told.sort_values("measure", kind="stable").iterrows()
        ]
        if len(rows) > len(told):
            sentences.append(f"{len(rows) - len(told)} more in findings.csv.")
        yield name, band_title(band, study._plan), sentences


def _sentence(row: pd.Series, contrast: Contrast) -> str:
    seed, target, means = row["seed"], row["target"], (row["mean_a"], row["mean_b"])
    if row["measure"] == NET_FLOW and contrast.kind != "interaction" and sum(means) < 0:
        seed, target, means = target, seed, (-means[0], -means[1])  # the way that it mostly runs
    ends = f"from {seed} to {target}"
    if row["measure"] == NET_FLOW:
        what = f"Net flow {ends}"
    else:
        what = f"Links {ends}" if row["links"] == "lobes" else f"{row['links'].capitalize()} links"
        what += _SIDES[row["hemispheres"]]
    a, b = (f"{mean:.2g}" for mean in means)
    first, second = contrast.groups or contrast.conditions or ("", "")
    change = " - ".join(contrast.conditions)
    sizes = {
        "mean": f"{a} on average",
        "interaction": f"{change} is {a} in {first}, and {b} in {second}",
    }.get(contrast.kind, f"{a} in {first}, and {b} in {second}")
    return f"{what}: {sizes} (p = {row['p_corrected']:.2g})."


def describe_study(
    plan: Plan,
    subjects: list[Subject],
    n_listed: int,
    results: Results,
    contrasts: list[Contrast],
    alpha: float,
) -> str:
    """Write the methods paragraph."""
    parts = [_describe_data(plan, subjects, n_listed, results)]
    bands = ", ".join(band_title(name, plan) for name in plan.bands)
    for method in plan.methods:
        if first := next((each for key, each in results.items() if key.method == method), None):
            parts.append(f"{method} (figures are those of the first fit): {first._describe()}")
    if FLOW in plan.methods:
        parts.append(f"The net flow between each pair of patches was estimated in {bands}.")
    if LINKS in plan.methods:
        parts.append(
            f"The links in {bands} were taken from each wide-band fit at a false discovery rate of "
            "0.05. Those with a direction were counted in all, from each lobe to each other, as "
            "top-down (from the frontal lobe to the temporal, parietal or occipital lobe) and as "
            "bottom-up (the reverse), each also within and between hemispheres."
        )
    if contrasts:
        parts.append(_describe_tests(plan, contrasts, alpha))
    return " ".join([*parts, f"The analysis used mne-latentconn {__version__} and MNE-Python."])


def _describe_data(plan: Plan, subjects: list[Subject], n_listed: int, results: Results) -> str:
    sizes = Counter(subject.group for subject in subjects)
    groups = f" ({', '.join(f'{n} {group}' for group, n in sizes.items())})" * bool(plan.group)
    text = f"The analysis included {len(subjects)} of {count(n_listed, 'subject')}{groups}."
    if plan.conditions_from:
        named = ", ".join(
            name if (name,) == labels else f"{name} ({', '.join(labels)})"
            for name, labels in plan.conditions.items()
        )
        source = "events" if plan.conditions_from == EVENTS else plan.conditions_from
        text += f" The conditions {named} were defined by the recordings' {source}."
    if (plan.tmin, plan.tmax) != (None, None):
        end = "the end" if plan.tmax is None else f"{plan.tmax:g} s"
        start = "the start" if plan.tmin is None else f"{plan.tmin:g} s"
        unit = "event" if plan.conditions_from == EVENTS else "recording"
        text += f" Data were taken from {start} to {end} of each {unit}."
    text += " Each subject's runs were pooled, with no lag crossing a join."
    if plan.equalize and len(plan.conditions) > 1:
        text += " A subject's conditions were cut to the length of the shortest."
    delays = {key.subject: result.params["subject_delays"] for key, result in results.items()}
    if set(delays.values()) - {"not checked"}:
        text += (
            " Delays between channels were estimated from all of a subject's data, and were "
            f"corrected in {count(list(delays.values()).count('corrected'), 'subject')}."
        )
    heads = {result.params["head"] == "template" for result in results.values()}
    if True in heads:
        text += f" The head model was {'partly ' * (False in heads)}a template (fsaverage)."
    return text


def _describe_tests(plan: Plan, contrasts: list[Contrast], alpha: float) -> str:
    adjusted = f", adjusted for {', '.join(plan.covariates)}" * bool(plan.covariates)
    kinds = dict.fromkeys(contrast.kind for contrast in contrasts)
    return (
        f"The contrasts were: {'; '.join(contrast.name for contrast in contrasts)}. Each was the "
        f"two-sided t of a linear model with robust (HC2) errors{adjusted}, tested with up to "
        f"{plan.n_permutations} permutations of its residuals (Freedman and Lane, 1983). "
        f"{' '.join(_TESTS[kind] for kind in kinds)}{_POOLED * (FLOW in plan.methods)} "
        f"The family-wise error rate was held at {alpha:g} over the whole study: "
        "over the bands and links of each contrast and measure by "
        "the step-down maximum statistic (Westfall and Young, 1993), and over the contrasts and "
        "measures by Bonferroni's correction."
    )
