"""Does the dense map repeat, and does a study find what was planted in real EEG?"""

from collections import Counter
from functools import partial
from itertools import permutations

import numpy as np

import mne_latentconn as mlc

from .. import scenarios
from ..external import recording
from .harness import Table, in_two_processes, timed

PEOPLE, RUNS, SEEDS = range(2, 14), (3, 7), range(100, 104)


def _net_flow(case):
    return mlc.net_flow(case.epochs, case.forward, patches=case.patches, verbose="error")


def _fit(make):
    return _net_flow(make())


def _as_recorded(person, run):
    return scenarios.real(person, run, align=False)


def _both_runs(make):
    return [in_two_processes(_fit, [partial(make, each, run) for each in PEOPLE]) for run in RUNS]


def _planted(seed, person, run):
    return scenarios.planted(seed, person, run, flip=run == RUNS[1])


def bench_real():
    recording("eeg_motor")
    first, second = _both_runs(_as_recorded)
    upper = np.triu_indices(len(first[0].names), 1)
    maps = np.corrcoef([each.data[upper] for each in first + second])[: len(first), len(first) :]
    own, others = np.diag(maps), maps[~np.eye(len(maps), dtype=bool)]
    ahead = [
        b.data[a.significant()] > 0
        for runs in zip(first, second, strict=True)
        for a, b in permutations(runs)
    ]
    untouched = mlc.compare(first, second, paired=True, rng=0)
    unlinked = [partial(scenarios.real, each, 3, unlink=each) for each in PEOPLE]
    n_false = sum(each.significant().sum() for each in in_two_processes(_fit, unlinked))
    studies, alone = [], Counter()
    for seed in SEEDS:
        case, runs = _planted(seed, PEOPLE[0], RUNS[0]), _both_runs(partial(_planted, seed))
        contrast = mlc.compare(*runs, paired=True, rng=0)
        studies.append(scenarios.arrows(case, contrast.significant()))
        for each in runs[0]:
            alone.update(scenarios.arrows(case, each.significant()))

    def each_study(count):
        return ", ".join(str(study[count]) for study in studies)

    return Table(
        "Net flow in real EEG",
        ["", "Measured"],
        [
            [
                "Correlation between a person's runs: mean (range)",
                f"{own.mean():.2f} ({own.min():.2f} to {own.max():.2f})",
            ],
            ["Correlation between different people", f"{others.mean():.2f}"],
            ["Study of planted links: found of 3", each_study("found")],
            ["Study of planted links: wrong-way arrows", each_study("wrong_way")],
            ["Study of planted links: arrows elsewhere", each_study("unrelated")],
            ["Study of untouched runs: arrows", untouched.significant().sum()],
            ["One run: planted links found", f"{alone['found'] / alone['true']:.0%}"],
            ["One run: wrong-way arrows", f"{alone['wrong_way']} for {alone['right']} right"],
            ["One untouched run: arrows", np.mean([len(each) for each in ahead])],
            ["Of those, flowing the same way in the other run", f"{np.hstack(ahead).mean():.0%}"],
            [f"Arrows in {len(PEOPLE)} runs whose links were destroyed", n_false],
        ],
        f"""Two runs of two minutes from each of {len(PEOPLE)} people, with 64 channels. In each of
        {len(SEEDS)} studies (seeds from {SEEDS[0]}), three links are added through a wrong head to
        everyone's first run, and their reverse to the second; the runs are then compared in pairs.
        Either end may lie in one of the six nearest patches. Links are destroyed by moving each
        independent component to another time. The method was designed on these people.""",
    )


def _crowded_arrows(sensors, seed):
    case = scenarios.crowded(seed, sensors)
    return Counter(scenarios.arrows(case, _net_flow(case).significant()))


def bench_crowded():
    rows = []
    for sensors in ("eeg", "meg"):
        total = sum(in_two_processes(partial(_crowded_arrows, sensors), SEEDS), Counter())
        counts = [total[kind] for kind in ("right", "wrong_way", "unrelated")]
        rows.append([sensors.upper(), f"{total['found'] / total['true']:.0%}", *counts])
    return Table(
        "Net flow in one recording of a crowded cortex",
        ["", "Links found", "Right arrows", "Wrong-way", "Unrelated"],
        rows,
        f"""``simulate_crowded_cortex`` with 30 links, through a wrong head; {len(SEEDS)} seeds from
        {SEEDS[0]}. Either end may lie in one of the six nearest patches.""",
    )


def bench_speed():
    cases = [_as_recorded(person, RUNS[0]) for person in PEOPLE[:4]]
    ways = {"Correcting the amplifier's skew": "auto", "Without that correction": None}
    _net_flow(cases[0])
    rows = []
    for name, delays in ways.items():
        call = partial(mlc.net_flow, channel_delays=delays, verbose="error")
        rows.append([name, np.median([timed(call, c.epochs, c.forward)[1] for c in cases])])
    return Table(
        "Net flow: time for two minutes of 64-channel EEG",
        ["", "Yardsticks"],
        rows,
        f"CPU time on one thread; the median of {len(cases)} people.",
    )
