"""Speed, recovery and false positives of GrangerComponents, and its Figure 3 on held-out EEG."""

from functools import partial

import mne
import numpy as np
import pandas as pd

import mne_latentconn as mlc
from mne_latentconn._core.numerics.var import run_var
from mne_latentconn.simulation import simulate_granger_components

from ..latent_mvar.recordings import (
    cortex_and_nucleus,
    macaque_trials,
    motor_run,
    unrelated_eeg,
    unrelated_trials,
)
from .harness import Table, peak_megabytes, timed

N_LAGS = 16


def _r_squared(left, right):
    return np.corrcoef(left, right)[: len(left), len(left) :] ** 2


def bench_speed():
    gca, rows = mlc.GrangerComponents(3, rng=0), []
    long = simulate_granger_components(100_000, n_channels=64, sensor_noise=0.5, rng=0)[0]
    for name, raw in [("EEG, 20000 samples", motor_run(1, 3)), ("Simulated, 100000 samples", long)]:
        rows.append([name, timed(gca.fit, raw)[1], peak_megabytes(gca.fit, raw)[1]])
    return Table(
        "Granger components: time and memory",
        ["Data", "Yardsticks", "Peak MB"],
        rows,
        "Three pairs, 64 channels and 16 lags, with the time-reversal control and no surrogates.",
    )


def bench_recovery():
    rows = []
    for n_times, oscillating in [(300, False), (1000, False), (5000, False), (5000, True)]:
        matches = []
        for seed in range(12):
            raw, truth = simulate_granger_components(n_times, oscillating=oscillating, rng=seed)
            sources = (
                mlc.GrangerComponents(2, 0.03, time_reversal=False, rng=seed)
                .fit(raw)
                .transform(raw)
            )
            table = _r_squared(sources, truth.sources)
            matches.append(max((table[range(4), o] for o in ([0, 1, 1, 2], [1, 2, 0, 1])), key=sum))
        system = "Oscillating sources" if oscillating else "Broadband sources"
        rows.append([system, n_times, np.mean(matches), f"{np.mean(np.min(matches, 1) > 0.9):.0%}"])
    return Table(
        "Granger components: recovery of the paper's three sources",
        ["System", "Samples", "Mean r²", "All four r² above 0.9"],
        rows,
        """Two pairs from 4 channels, in 12 data sets each. The r² is that of a component with its
        source.""",
    )


def _simulated_mixture(seed):
    rng = np.random.default_rng(seed)
    sources = run_var(np.diag([0.9, 0, -0.6])[None], rng.standard_normal((3, 2000)))
    return mne.io.RawArray(rng.standard_normal((3, 3)) @ sources, mne.create_info(3, 100.0, "eeg"))


def _halves(inst):
    if isinstance(inst, mne.BaseEpochs):
        return inst[::2], inst[1::2]
    middle = inst.times[len(inst) // 2]
    return inst.copy().crop(0, middle, include_tmax=False), inst.copy().crop(middle)


def bench_null():
    rows, n_sets = [], 20
    for name, make in [
        ("Three simulated sources, mixed", _simulated_mixture),
        ("Six people's EEG, mixed", partial(unrelated_eeg, mixed=True, kind="eeg")),
        ("Macaque trials paired at random", unrelated_trials),
    ]:
        scores = []
        for seed in range(100, 100 + n_sets):
            train, test = _halves(make(seed))
            gca = mlc.GrangerComponents(1, 3 / train.info["sfreq"], n_starts=1, tol=1e-5, rng=seed)
            control = gca.set_params(time_reversal=True).fit(train).to_connectivity()
            result = gca.set_params(n_permutations=19).fit(train).to_connectivity(test)
            p_values = control.reversal_p_values[0], gca.p_values_[0], result.p_values[0, 1]
            scores.append([result.get_data()[0, 1], *p_values])
        strengths, *p_values = np.transpose(scores)
        rows.append(
            [name, f"{strengths.mean():.2f}", *(f"{np.mean(p <= 0.05):.0%}" for p in p_values)]
        )
    return Table(
        "Granger components: false positives",
        ["Unrelated signals", "Held-out strength", "Control", "Refitted test", "Held-out test"],
        rows,
        f"""The share of {n_sets} data sets in which p ≤ 0.05, for one pair, one start and 3 lags.
        Half of each is held out. The EEG has one channel from each of six people, for 40 s at
        160 Hz, mixed by a random matrix.""",
    )


def bench_known_links():
    rows = []
    for name, inst, known in [
        ("Parkinson's disease, off levodopa", cortex_and_nucleus("off").resample(90), "SMA → STN"),
        ("Macaque, 15 channels", macaque_trials(), "11 → 10"),
    ]:
        train, test = _halves(inst)
        result = mlc.GrangerComponents(rng=0).fit(train).to_connectivity(test)
        deviations = np.hstack(
            train.get_data().reshape(-1, len(train.ch_names), len(train.times))
        ).std(axis=1)
        peaks = np.abs(result.patterns[0] / deviations).argmax(axis=1)
        found = " → ".join(result.ch_names[peak] for peak in peaks)
        rows.append([name, known, found, result.get_data()[0, 1], result.p_values[0, 1]])
    return Table(
        "Granger components: recordings whose direction is known",
        ["Recording", "Expected", "Peaks of the first pair", "Held-out strength", "p"],
        rows,
        """Default arguments, fitted to one half and tested on the other. A peak is the channel that
        correlates most with the component. The patient's recording, which is low-passed at 47 Hz,
        was resampled to 90 Hz.""",
    )


def bench_figure_3():
    tables = []
    for numbers in [(3, 7), (4, 8), (5, 9)]:
        train, test = (motor_run(1, number).filter(1, None).resample(32) for number in numbers)
        gca = mlc.GrangerComponents(3, N_LAGS / 32, rng=0).fit(train)
        tables.append(gca.score_baselines(train, test).rename_axis("row"))
    columns = ["strength", "asymmetry", "correlation"]
    means = pd.concat(tables).assign(correlation=lambda table: table["correlation"].abs())
    means = means.groupby(["row", "signals"])[columns].mean()
    return Table(
        "Granger components: Figure 3 of the paper, scored on a held-out run",
        ["Pairs 1, 2 and 3 of", "Strength", "Asymmetry", "Absolute correlation"],
        [
            [name, *(", ".join(f"{value:.2f}" for value in rows[each]) for each in columns)]
            for name, rows in means.groupby("signals", sort=False)
        ],
        """One person's motor EEG, 64 channels, high-passed at 1 Hz and resampled to 32 Hz, with 16
        lags. Each value is the mean over three runs, each scored on the next run of its task. No
        artifacts were removed, so that the strongest pairs need not come from the brain.""",
    )
