"""NLGC's default estimator on sparse networks: accuracy, speed, and the data that it needs."""

from collections import Counter
from itertools import product

import mne
import numpy as np

import mne_latentconn as mlc

from .. import external, scenarios
from .harness import Table, in_two_processes, peak_megabytes, timed, yardstick

SEEDS = range(100, 105)
SIMULATED = [name for name in scenarios.SPARSE if name not in scenarios.ON_REAL_EEG]


def _score(name_and_seed):
    case = scenarios.sparse(*name_and_seed)
    return scenarios.score(case, case.nlgc().significant())


def _accuracy_row(name, score):
    true, reported = score["true"], score["exact"] + score["near_false"] + score["far_false"]
    shares = [f"{score[key] / true:.0%}" if true else "" for key in ("found", "exact")]
    return [name, true, *shares, reported, score["far_false"]]


def bench_accuracy():
    totals = {name: Counter() for name in (scenarios.SPARSE if external.at_hand() else SIMULATED)}
    cases = list(product(totals, SEEDS))
    for (name, _), score in zip(cases, in_two_processes(_score, cases), strict=True):
        totals[name].update(score)
    rows = []
    for title, is_null in (("all with links", False), ("all without links", True)):
        chosen = {name: score for name, score in totals.items() if ("null" in name) == is_null}
        chosen[title] = sum(chosen.values(), Counter())
        rows += [_accuracy_row(name, score) for name, score in chosen.items()]
    on_eeg = "Those named eeg have as background real EEG whose own links were destroyed."
    return Table(
        "NLGC: recovery and false links in sparse networks",
        ["Scenario", "Planted", "Found", "In the exact patches", "Reported", "Far false"],
        rows,
        f"""Defaults, 84 patches, summed over {len(SEEDS)} recordings (seeds {SEEDS[0]} to
        {SEEDS[-1]}) of each scenario of ``simulate_cortical_scenario``.
        {on_eeg if external.at_hand() else "Those on real EEG were not run."} "Found" lets either
        end of a link move to one of its six nearest patches; "far false" links are not even that
        near to a planted one.""",
    )


def _simulate(forward=None, **options):
    epochs, truth = mlc.simulation.simulate_cortical_network(
        forward, **{"links": 11, "n_active": 8, "n_epochs": 3, "rng": SEEDS[0]} | options
    )
    return scenarios.as_case(epochs, truth)


def _whole_helmet():
    canonical = mne.channels.read_meg_canonical_info("neuromag")
    info = mne.create_info(canonical.ch_names, 50.0, canonical.get_channel_types())
    for channel, model in zip(info["chs"], canonical["chs"], strict=True):
        channel.update(loc=model["loc"], coil_type=model["coil_type"])
    info["dev_head_t"] = mne.Transform("meg", "head", mne.transforms.translation(0, 0, 0.05))
    return mlc.datasets.template_forward(info)


def _cost(case, **options):
    return timed(case.nlgc, **options)[1], peak_megabytes(case.nlgc, **options)[1]


def bench_speed():
    short, long = _simulate(), _simulate(n_epochs=30)
    short.nlgc()  # loads the compiled code, which is no part of any one recording's cost
    meg_times = [timed(scenarios.sparse(name, SEEDS[0]).nlgc)[1] for name in SIMULATED]
    usual, tenfold = _cost(short), _cost(long)
    helmet = _simulate(_whole_helmet())
    coarse, fine = _cost(helmet, patches="ico1"), _cost(helmet, patches="ico2")
    return Table(
        "NLGC: speed and memory",
        ["Case", "Yardsticks", "Peak MB", "Ratio of times"],
        [
            ["Sparse MEG scenarios, median", np.median(meg_times), "", ""],
            ["Sparse MEG scenarios, slowest", max(meg_times), "", ""],
            ["1 minute of MEG, 204 channels", *usual, ""],
            ["10 minutes of the same", *tenfold, tenfold[0] / usual[0]],
            ['"ico1", 306 channels', *coarse, ""],
            ['"ico2", 306 channels', *fine, fine[0] / coarse[0]],
        ],
        f"""The whole call, in CPU time on one thread; a yardstick was {yardstick():.2f} s. Memory
        is the peak held by Python and NumPy during the call.""",
    )


def bench_duration():
    rows = []
    for seconds in (5, 10, 20, 40):
        found = false = 0
        for seed in SEEDS:
            case = _simulate(n_epochs=1, n_times=50 * seconds, rng=seed)
            links = case.nlgc().significant()
            found, false = found + np.sum(links & case.truth), false + np.sum(links & ~case.truth)
        rows.append([seconds, f"{found / (11 * len(SEEDS)):.0%}", false])
    return Table(
        "NLGC: how much data it needs",
        ["Seconds", "Found in the exact patches", "Other links"],
        rows,
        f"""Simulated MEG at 0 dB, with 11 links among 8 sources, in {len(SEEDS)} recordings. Other
        links include those placed in a neighbouring patch.""",
    )
