"""Whole studies: the level of their correction, a simulated cohort, and 13 people's real EEG."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import mne_latentconn as mlc

from ..cohort.null import null_study, study_tests
from ..external import recording
from .harness import Table, run_command, yardstick

N_STUDIES = 300
COHORTS = range(100, 106)
MOTOR = "--select run=3,7 --conditions move=T1,T2 rest=T0 --tmax 4 --bands alpha beta"
INTERACTION = "(task - rest) x (young - old)"
# The contrast that tests each band's planted effect, the other lobe, and where the links lie.
PLANTED = {
    "theta": ("task - rest", "temporal", "within"),
    "beta": (INTERACTION, "parietal", "between"),
}


def bench_null():
    cases = {
        "6 and 6 subjects": {"sizes": (6, 6)},
        "9 and 13, the 9 twice as variable": {"sizes": (9, 13), "spread": 2},
        "the same, with a covariate": {"sizes": (9, 13), "spread": 2, "covariate": True},
    }
    rng, rows = np.random.default_rng(100), []
    for name, case in cases.items():
        studies = (null_study(rng, **case, n_flows=60, n_counts=20) for _ in range(N_STUDIES))
        tables = [study_tests(*each, rng, n_permutations=359) for each in studies]
        errors = [[each["significant"].any(), each["p_corrected"].min() <= 0.3] for each in tables]
        rows.append([name, *100 * np.mean(errors, axis=0)])
    return Table(
        "A study without any effect: how often something is found, in %",
        ["groups", "one correction", "each contrast and measure corrected apart"],
        rows,
        f"""{N_STUDIES} studies a row, of two conditions and two groups, at a level of 5 %; the
        standard error is 1.3. Each has 60 flows with heavy tails and 20 sparse counts, drawn at
        random. The covariate differs between the groups and acts on every flow.""",
    )


def _recovery(study):
    counts = study.findings.query("links == 'lobes' and hemispheres != 'all'")
    paths, planted, row = counts["seed"] + " " + counts["target"], False, []
    for band, (contrast, lobe, side) in PLANTED.items():
        down, up, sign = f"frontal {lobe}", f"{lobe} frontal", -1 if contrast == INTERACTION else 1
        there = (counts["band"] == band) & (counts["hemispheres"] == side) & paths.isin([down, up])
        right = np.sign(counts["effect"]) == np.where(paths == down, sign, -sign)
        row.append((there & right & (counts["contrast"] == contrast)).sum())
        planted |= there
    of_age = study.findings.query("band == 'theta' and contrast != 'task - rest'")
    return [*row, (~planted).sum(), len(of_age)]


def bench_cohort():
    rows = []
    for seed in COHORTS:
        with tempfile.TemporaryDirectory() as folder:
            table, _ = mlc.simulation.simulate_cohort(folder, duration=30, rng=seed)
            study = mlc.study(
                table,
                Path(folder, "out"),
                bands={"theta": (2, 8), "beta": (13, 25)},
                methods={"nlgc": {"order": 3}},
                report=False,
            )
        rows.append([seed, *_recovery(study)])
    return Table(
        "The tutorial's study, on other cohorts",
        ["seed", "theta, of 2", "beta, of 2", "found elsewhere", "false effects of age in theta"],
        rows,
        """Each planted reversal changes two counts between lobes, one in each direction. They must
        be found with the right sign, and within or between hemispheres as planted: theta by task
        against rest, and beta by the interaction with age. Elsewhere are the counts between lobes
        that any contrast found in another band, pair of lobes or kind of hemisphere.""",
    )


def bench_motor():
    pattern = recording("eeg_motor") / "S{subject}R{run}.edf"
    with tempfile.TemporaryDirectory() as folder:
        _, seconds, peak = run_command("study", pattern, *MOTOR.split(), "--out", folder)
        return motor_table(Path(folder), seconds, peak)


def motor_table(folder, seconds, peak):
    tests, fits = (pd.read_csv(folder / f"{name}.csv") for name in ("tests", "fits"))
    rows = [
        ["Subjects", fits["subject"].nunique()],
        ["CPU seconds", seconds],
        ["Yardsticks", seconds / yardstick()],
        ["Peak MB", peak],
        ["Clean seconds in a condition, median", fits["seconds_clean"].median()],
        ["Links with an arrow in a fit, median", fits["n_links"].median()],
    ]
    for measure, own in tests.groupby("measure", sort=False):
        outcome = f"{own['significant'].sum()} of {len(own)}; {own['p_corrected'].min():.2g}"
        rows.append([f"{measure.capitalize()}s: significant; smallest corrected p", outcome])
    return Table(
        "Movement against rest, in real 64-channel EEG",
        ["", "PhysioNet motor recordings"],
        rows,
        f"""One job, from the start of Python to the written report:
        ``mne-latentconn study "S{{subject}}R{{run}}.edf" {MOTOR} --out motor``.""",
    )
