"""NLGC with the Whittle estimator: accuracy, speed, scaling and repeatability."""

import functools
import time
from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import mne
import numpy as np

import mne_latentconn as mlc
from mne_latentconn._core.numerics.var import fit_var, lagged_moments
from mne_latentconn._nlgc.numerics.granger import granger_causality
from mne_latentconn._nlgc.result_parts import SplitHalf

from . import baselines
from .harness import SHARED, Table, peak_megabytes, scenarios, timed, yardstick

SEEDS = range(80, 85)
RUN_PAIRS = [(3, 7), (6, 10)]  # each repeats one task


def _analyse(case, **options):
    options = {"patches": case.patches} | options
    return mlc.nlgc(case.epochs, case.forward, case.noise_cov, **options)


@functools.cache
def _warm_up():
    """Load the compiled code, which is no part of any one recording's cost."""
    _analyse(scenarios().make("null", 0), max_iter=1)


@functools.cache
def _scenario(name):
    """Return the summed scores with and without the guard, and each recording's time."""
    _warm_up()
    guarded, unguarded, times = Counter(), Counter(), []
    for seed in SEEDS:
        case = scenarios().make(name, seed)
        result, cost = timed(_analyse, case)
        guarded.update(scenarios().score(case, result.significant()))
        unguarded.update(
            scenarios().score(case, replace(result, guard_p_values=None).significant())
        )
        times.append(cost)
    return guarded, unguarded, times


def _detections(score):
    return score["exact"] + score["near_false"] + score["far_false"]


def _accuracy_row(name, guarded, unguarded, target):
    def share(score, key):
        return f"{score[key] / score['true']:.0%}" if score["true"] else ""

    counts = guarded["true"], share(guarded, "found"), share(guarded, "exact"), _detections(guarded)
    alone = share(unguarded, "found"), unguarded["far_false"]
    return [name, *counts, guarded["far_false"], *alone, target]


def bench_accuracy():
    rows = []
    for is_null in (False, True):
        names = [name for name in scenarios().SCENARIOS if ("null" in name) == is_null]
        scores = [_scenario(name)[:2] for name in names]
        for name, score in zip(names, scores, strict=True):
            target = "" if is_null else f"found {50 if name == 'miscalibrated' else 70}%"
            rows.append(_accuracy_row(name, *score, target))
        pooled = [sum(column, Counter()) for column in zip(*scores, strict=True)]
        title = "all without links" if is_null else "all with links"
        target = "at most 2 reported" if is_null else "found 85%, far false 5% of reported"
        rows.append(_accuracy_row(title, *pooled, target))
    return Table(
        "NLGC (Whittle estimator): recovery and false links",
        ["Scenario", "Planted", "Found", "In the exact patches", "Reported", "Far false",
         "Found without guard", "Far false without guard", "Target"],
        rows,
        f"""Defaults, 84 patches, summed over {len(SEEDS)} recordings of each scenario (seeds
        {SEEDS[0]} to {SEEDS[-1]}). "Found" lets either end of a link move to one of its six nearest
        patches; "far false" links are not even that near to a planted one.""",
    )  # fmt: skip


@functools.cache
def _motor_run(run):
    """Return one run of real EEG, as a case of the scenarios."""
    raw = mne.io.read_raw_edf(SHARED / "data" / "eeg_motor" / f"S001R{run:02d}.edf", preload=True)
    mne.datasets.eegbci.standardize(raw)
    raw.set_montage("fsaverage_1005").crop(0, 120).filter(1, None).resample(50)
    epochs = mne.make_fixed_length_epochs(raw, 40, preload=True).set_eeg_reference(projection=True)
    forward = scenarios().template_forward("eeg")
    return SimpleNamespace(
        epochs=epochs,
        forward=forward,
        noise_cov=mne.make_ad_hoc_cov(epochs.info),
        patches=mlc.make_patches(forward).labels,
    )


@functools.cache
def _motor_result(run):
    _warm_up()
    return timed(_analyse, _motor_run(run))


def _simulate(forward=None, **options):
    epochs, truth = mlc.simulation.simulate_cortical_network(
        forward, **{"links": 11, "n_active": 8, "n_epochs": 3, "rng": SEEDS[0]} | options
    )
    return SimpleNamespace(epochs=epochs, **vars(truth))


def _whole_helmet():
    canonical = mne.channels.read_meg_canonical_info("neuromag")
    info = mne.create_info(canonical.ch_names, 50.0, canonical.get_channel_types())
    for channel, model in zip(info["chs"], canonical["chs"], strict=True):
        channel.update(loc=model["loc"], coil_type=model["coil_type"])
    info["dev_head_t"] = mne.Transform("meg", "head", mne.transforms.translation(0, 0, 0.05))
    return mlc.datasets.template_forward(info)


def _cost(case, **options):
    return timed(_analyse, case, **options)[1], peak_megabytes(_analyse, case, **options)[1]


def _wall_seconds(case, **options):
    start = time.perf_counter()
    _analyse(case, split_half=True, **options)
    return time.perf_counter() - start


def bench_speed():
    meg = [name for name, spec in scenarios().SCENARIOS.items() if not spec.eeg]
    meg_times = [cost for name in meg for cost in _scenario(name)[2]]
    eeg_times = [_motor_result(run)[1] for pair in RUN_PAIRS for run in pair]
    short, long = _simulate(), _simulate(n_epochs=30)
    usual, tenfold = _cost(short), _cost(long)
    helmet = _simulate(_whole_helmet())
    coarse, fine = _cost(helmet, patches="ico1"), _cost(helmet, patches="ico2")
    _wall_seconds(short, n_jobs=2)  # starts the workers
    serial, parallel = (_wall_seconds(short, n_jobs=n_jobs) for n_jobs in (1, 2))
    return Table(
        "NLGC (Whittle estimator): speed and memory",
        ["Case", "Yardsticks", "Peak MB", "Ratio of times", "Target"],
        [
            ["MEG scenarios, median", np.median(meg_times), "", "", "25"],
            ["MEG scenarios, slowest", max(meg_times), "", "", ""],
            ["2 minutes of real 64-channel EEG, median", np.median(eeg_times), "", "", "150"],
            ["2 minutes of real 64-channel EEG, slowest", max(eeg_times), "", "", ""],
            ["1 minute of MEG, 204 channels", *usual, "", ""],
            ["10 minutes of the same", *tenfold, tenfold[0] / usual[0], "ratio under 2"],
            ['"ico1", 306 channels', *coarse, "", ""],
            ['"ico2", 306 channels', *fine, fine[0] / coarse[0], "ratio under 5, 2000 MB"],
            ["split_half, n_jobs=2 against 1 (wall time)", "", "", parallel / serial, "at most 1"],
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
            links = _analyse(case).significant()
            found, false = found + np.sum(links & case.links), false + np.sum(links & ~case.links)
        rows.append([seconds, f"{found / (11 * len(SEEDS)):.0%}", false])
    return Table(
        "NLGC (Whittle estimator): how much data it needs",
        ["Seconds", "Found in the exact patches", "Other links"],
        rows,
        f"""Simulated MEG at 0 dB, with 11 links among 8 sources, in {len(SEEDS)} recordings. Other
        links include those placed in a neighbouring patch.""",
    )


def _two_stage(case):
    """Return the strengths and links of dSPM with a full VAR, on its independent patch signals."""
    signals = baselines.patch_signals(case, "dSPM", "mean_flip")
    live = baselines._independent(signals)
    signals = signals[:, live] / signals[:, live].std(axis=(0, 2), keepdims=True)
    strength = np.zeros((len(case.patches),) * 2)
    model = fit_var(lagged_moments(signals, 3)[0], len(live))
    strength[np.ix_(live, live)] = granger_causality(*model)
    return strength, baselines.two_stage(case)


def bench_repeatability():
    rows = []
    for pair in RUN_PAIRS:
        results = [_motor_result(run)[0] for run in pair]
        networks = {
            "NLGC": [(result.get_data(), result.significant()) for result in results],
            "two-stage": [_two_stage(_motor_run(run)) for run in pair],
        }
        for method, both in networks.items():
            strengths, links = map(np.array, zip(*both, strict=True))
            runs = SplitHalf(
                strengths=strengths, links=links, _positions=results[0].nodes.positions
            )
            turned = replace(runs, links=np.array([links[0], links[1].T]))
            shares = runs.repeated, turned.repeated, runs.repeated_nearby, turned.repeated_nearby
            counts = " and ".join(str(count) for count in links.sum(axis=(1, 2)))
            names = " and ".join(map(str, pair))
            rows.append([names, method, counts, runs.correlation, *(f"{s:.0%}" for s in shares)])
    return Table(
        "NLGC (Whittle estimator): repeatability on real EEG",
        ["Runs", "Method", "Links", "Correlation of strengths", "Repeated", "Repeated, reversed",
         "Nearby", "Nearby, reversed"],
        rows,
        """Pairs of two-minute runs of one task in one person (PhysioNet motor imagery, 64 channels,
        1 to 25 Hz, template head). Two-stage is dSPM, mean-flip patch signals, a full VAR and
        Benjamini-Yekutieli. "Reversed" turns the second run's arrows round, and so shows what
        repeats through location alone. An artefact can repeat too: this is no measure of truth.""",
    )  # fmt: skip
