"""LaDynS: accuracy, speed, scaling, recovery, false positives and real recordings."""

from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter1d

import mne_latentconn as mlc
from mne_latentconn.simulation import (
    simulate_amplitude_coupling,
    simulate_known_precision,
    simulate_shared_driver,
)

from ..external import reference
from .harness import Table, peak_megabytes, timed
from .lead_lag import as_epochs, drifting, found, halves, known_table, unrelated_table

ONE_FIT = {
    "max_lag": 0.1,
    "max_auto_lag": 0.1,
    "lambda_cross": 0.05,
    "lambda_diag": 0.1,
    "n_permutations": 0,
}


def _model_data(n_trials, n_channels, n_times=50):
    """Two AR(1) latents with two lead-lag epochs, each along one direction of white channels."""
    rng = np.random.default_rng(0)
    latents = rng.standard_normal((n_trials, 2, n_times))
    for time in range(1, n_times):
        latents[..., time] += [0.5, 0.6] * latents[..., time - 1]
        if 13 <= time < 19 or 33 <= time < 39:
            seed = int(time > 30)
            latents[:, 1 - seed, time] += 0.4 * latents[:, seed, time - 3]
    data = rng.standard_normal((n_trials, 2, n_channels, n_times))
    loadings = rng.standard_normal((2, n_channels, 1)) / np.sqrt(n_channels)
    data += 2 * loadings * latents[:, :, np.newaxis]
    return data.reshape(n_trials, -1, n_times)


def _warm_up():
    mlc.ladyns(as_epochs(_model_data(100, 3)), halves(3), n_permutations=19, rng=0)


def bench_reference():
    case = np.load(reference("ladyns_A.npz"))
    epochs = as_epochs(np.concatenate([case["X1"], case["X2"]], axis=1))
    options = {**ONE_FIT, "max_lag": 0.05, "max_auto_lag": 0.04}
    result = mlc.ladyns(epochs, {"A": range(12), "B": range(12, 22)}, **options)
    objective = abs(result.objective - case["objective"])
    precision = np.abs(np.abs(result.precision) - np.abs(case["precision"])).max()
    return Table(
        "LaDynS against the authors' converged fit",
        ["Quantity", "Largest difference"],
        [["Objective", objective], ["Precision, up to signs", precision]],
        "800 trials, 12 + 10 channels and 30 times, at the default ``tol``.",
    )


def bench_speed():
    _warm_up()
    small, large = _model_data(1000, 25), _model_data(3000, 96)
    smooth, unchecked = gaussian_filter1d(small, 3), {"clean": False, "channel_delays": None}
    cases = [
        ("The default call: 1000 trials, 25 + 25 channels", small, {"rng": 0}, ""),
        ("The same, smoothed", smooth, {"rng": 0}, ""),
        ("One fit: 1000 trials, 25 + 25 channels", small, ONE_FIT, 2.4),
        ("The same, smoothed", smooth, ONE_FIT, 210),
        ("One fit: 3000 trials, 96 + 96 channels", large, ONE_FIT, 8),
        ("The same, with ``clean=False, channel_delays=None``", large, ONE_FIT | unchecked, 8),
    ]
    rows = []
    for name, data, options, recorded in cases:
        cost = timed(mlc.ladyns, as_epochs(data), halves(data.shape[1] // 2), **options)[1]
        rows.append([name, cost, recorded])
    return Table(
        "LaDynS: CPU time in yardsticks",
        ["Task", "This package", "Authors' program (recorded)"],
        rows,
        """From Epochs to result, with 50 times and lags of up to 10 samples. The default call tunes
        both penalties and runs 200 permutations. Single fits have ``lambda_cross=0.05`` and
        ``lambda_diag=0.1``. The authors' figures were recorded on other data of these sizes, at a
        looser tolerance and without any checks of the data.""",
    )


def bench_scaling():
    _warm_up()
    rows = []
    for n_trials, n_channels, n_times, options in [
        (1000, 25, 50, ONE_FIT),
        (10000, 25, 50, ONE_FIT),
        (1000, 25, 500, ONE_FIT),
        (500, 384, 50, {"rng": 0}),
    ]:
        arguments = as_epochs(_model_data(n_trials, n_channels, n_times)), halves(n_channels)
        (_, peak), cost = timed(peak_megabytes, mlc.ladyns, *arguments, **options)
        task = "One fit" if options is ONE_FIT else "The default call"
        rows.append([task, n_trials, f"{n_channels} + {n_channels}", n_times, cost, peak])
    return Table(
        "LaDynS: large recordings",
        ["Task", "Trials", "Channels", "Times", "Yardsticks", "Peak MB"],
        rows,
        "Memory is what the call takes beside the Epochs. Times include the tracing of memory.",
    )


def bench_recovery():
    at_once = partial(simulate_shared_driver, couplings=[(0.08, 0), (0.2, 0), (0.4, 0)])
    alone = partial(simulate_shared_driver, couplings=[(0.25, 0)], sfreq=100.0)
    short = {"tmin": 0.1, "tmax": 0.4, "decim": 2}
    cases = [
        ("Three bursts, 30 ms apart", simulate_shared_driver, 40, 6, {}),
        ("The same", simulate_shared_driver, 80, 12, {}),
        ("The same", simulate_shared_driver, 300, 2, {}),
        ("The same, sharing no phase", simulate_amplitude_coupling, 300, 2, {}),
        ("Three bursts without a lag", at_once, 80, 10, {}),
        ("One burst without a lag", alone, 80, 80, short),
    ]
    rows = []
    for name, simulate, n_trials, n_sets, options in cases:
        counts = np.zeros(6, int)
        for seed in range(300, 300 + n_sets):
            epochs, truth = simulate(n_trials, rng=seed)
            result = mlc.ladyns(
                epochs, truth.groups, freq=18, n_permutations=39, rng=seed, **options
            )
            counts += _score(found(result), truth)
        rows.append([name, n_trials, *counts])
    return Table(
        "LaDynS: finding epochs of coupling, and their leaders",
        ["Simulation", "Trials", "Planted", "Found", "Leader right", "Leader wrong"]
        + ["Lag in its interval", "Stray clusters"],
        rows,
        """The paper's bursts at 18 Hz on 25 + 25 channels, with 39 permutations. An epoch is found
        if a significant cluster is centred within 40 ms of it. Without a lag, any leader is wrong.
        A stray cluster spans no epoch.""",
    )


def _score(clusters, truth):
    matches = [
        (cluster, lag)
        for time, lag in zip(truth.times, truth.lags, strict=True)
        for cluster in [each for each in clusters if abs(each.time - time) <= 0.04][:1]
    ]
    led = [cluster.lag * lag > 0 for cluster, lag in matches if cluster.leader]
    covered = sum(cluster.lag_low <= lag <= cluster.lag_high for cluster, lag in matches)
    stray = sum(not any(c.tmin <= time <= c.tmax for time in truth.times) for c in clusters)
    return len(truth.times), len(matches), sum(led), len(led) - sum(led), covered, stray


def _null_amplitudes(seed):
    epochs, truth = simulate_shared_driver(80, strength=0, sfreq=100.0, rng=seed)
    return epochs, truth.groups, {"freq": 18, "decim": 2, "tmin": 0.0, "tmax": 0.36}


def _null_smooth(seed):
    noise = np.random.default_rng(seed).standard_normal((200, 8, 18))
    return as_epochs(gaussian_filter1d(noise, 3) ** 2), halves(4), {"max_lag": 0.05}


def _null_model(seed):
    options = {"grid_size": 2, "couplings": [], "n_times": 18}
    epochs, truth = simulate_known_precision(200, rng=seed, **options)
    return epochs, truth.groups, {"max_lag": 0.05}


def _null_three_groups(seed):
    noise = np.random.default_rng(seed).standard_normal((80, 9, 12))
    groups = {"A": range(3), "B": range(3, 6), "C": range(6, 9)}
    return as_epochs(gaussian_filter1d(noise, 1.5)), groups, {"max_lag": 0.03}


def _null_leakage(seed):
    rng = np.random.default_rng(seed)
    sources = gaussian_filter1d(rng.standard_normal((200, 6, 18)), 2)
    mixed = (np.eye(6) + 0.4 * rng.standard_normal((6, 6))) @ sources
    return as_epochs(mixed), halves(3), {"max_lag": 0.05, "test": "lagged"}


def _null_drift(seed):
    data = drifting(np.random.default_rng(seed).standard_normal((80, 8, 18)), seed)
    return as_epochs(gaussian_filter1d(data, 1.5)), halves(4), {"max_lag": 0.05}


def bench_false_positives():
    cases = [
        ("Beta amplitudes, 80 trials, 25 + 25 channels", _null_amplitudes, 25),
        ("Very smooth and skewed, 200 trials", _null_smooth, 25),
        ("The LaDynS model, 200 trials", _null_model, 25),
        ("Three smooth groups, 80 trials", _null_three_groups, 15),
        ("Each channel drifts over 80 trials", _null_drift, 50),
        ('Mixed at zero lag, with ``test="lagged"``', _null_leakage, 20),
    ]
    rows = []
    for name, make, n_sets in cases:
        n_false = 0
        for seed in range(100, 100 + n_sets):
            epochs, groups, options = make(seed)
            result = mlc.ladyns(epochs, groups, n_permutations=39, rng=1000 + seed, **options)
            n_false += bool(found(result))
        rows.append([name, n_sets, n_false])
    return Table(
        "LaDynS: false positives in simulations",
        ["Data without coupling", "Data sets", "With a cluster at p ≤ 0.05"],
        [*rows, ["All", *np.sum([row[1:] for row in rows], axis=0)]],
        "Both penalties are tuned on each data set, which has 12 to 19 times; 39 permutations.",
    )


def bench_unrelated():
    return unrelated_table("LaDynS", mlc.ladyns, 40)


def bench_recordings():
    return known_table("LaDynS", mlc.ladyns)
