"""LaDynS: accuracy, speed, recovery, false positives and scaling."""

import mne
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

ONE_FIT = {
    "max_lag": 0.1,
    "max_auto_lag": 0.1,
    "lambda_cross": 0.05,
    "lambda_diag": 0.1,
    "n_permutations": 0,
}


def _epochs(data, sfreq=100.0):
    return mne.EpochsArray(data, mne.create_info(data.shape[1], sfreq, "seeg"), verbose="error")


def _halves(n_channels):
    return {"A": range(n_channels), "B": range(n_channels, 2 * n_channels)}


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


def _found(result):
    return [cluster for cluster in result.clusters if cluster.p_value <= 0.05]


def _warm_up():
    mlc.ladyns(_epochs(_model_data(100, 3)), _halves(3), n_permutations=19, rng=0)


def bench_reference():
    case = np.load(reference("ladyns_A.npz"))
    epochs = _epochs(np.concatenate([case["X1"], case["X2"]], axis=1))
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
    small = _model_data(1000, 25)
    cases = [
        ("One fit, 1000 trials, 25 + 25 channels", lambda: small, ONE_FIT, 2.4),
        ("One fit, 3000 trials, 96 + 96 channels", lambda: _model_data(3000, 96), ONE_FIT, 8),
        ("One fit, 1000 trials, smoothed", lambda: gaussian_filter1d(small, 3), ONE_FIT, 210),
        ("Tuning and 200 permutations, 1000 trials", lambda: small, {"rng": 0}, ""),
        ("The same, smoothed", lambda: gaussian_filter1d(small, 3), {"rng": 0}, ""),
    ]
    rows = []
    for name, make, options, recorded in cases:
        epochs = _epochs(make())
        result, cost = timed(mlc.ladyns, epochs, _halves(len(epochs.ch_names) // 2), **options)
        rows.append([name, result.n_iter, cost, recorded])
    return Table(
        "LaDynS: CPU time in yardsticks",
        ["Task", "Iterations", "This package", "Authors' program (recorded)"],
        rows,
        """The whole call, from Epochs to result, with 50 times and lags of up to 10 samples. Single
        fits have ``lambda_cross=0.05`` and ``lambda_diag=0.1``, and the default ``tol`` of 1e-5.
        The authors' figures were recorded on other data of these sizes, at a tolerance of 1e-3.""",
    )


def bench_recovery():
    cases = [
        ("Shared driver", simulate_shared_driver, 1000, 2, {}),
        ("Amplitude coupling alone", simulate_amplitude_coupling, 1000, 1, {}),
        ("Shared driver", simulate_shared_driver, 300, 4, {"n_permutations": 39}),
        ("Shared driver", simulate_shared_driver, 80, 6, {"n_permutations": 39}),
        ("Shared driver", simulate_shared_driver, 40, 6, {"n_permutations": 39}),
    ]
    rows = []
    for name, simulate, n_trials, n_sets, options in cases:
        counts = np.zeros(5, int)
        for seed in range(100, 100 + n_sets):
            epochs, truth = simulate(n_trials, rng=seed)
            result = mlc.ladyns(epochs, truth.groups, freq=18, rng=seed, **options)
            counts += _score(_found(result), truth)
        rows.append([name, n_trials, result.params["n_permutations"], 3 * n_sets, *counts])
    return Table(
        "LaDynS: recovery of three epochs of coupling",
        ["Simulation", "Trials", "Permutations", "Planted", "Covered", "Resolved"]
        + ["Leader right", "Leader wrong", "Stray clusters"],
        rows,
        """Default simulations and settings. An epoch is covered if a significant cluster spans it,
        and resolved if one is centred within 40 ms of it; the leader is that cluster's, which may
        be undecided. A stray cluster spans no epoch.""",
    )


def _score(clusters, truth):
    spans = np.array([[c.tmin <= time <= c.tmax for time in truth.times] for c in clusters], bool)
    spans = spans.reshape(-1, len(truth.times))
    verdicts = [
        (cluster.leader, "A" if lag > 0 else "B")
        for time, lag in zip(truth.times, truth.lags, strict=True)
        for cluster in [c for c in clusters if abs(c.time - time) <= 0.04][:1]
    ]
    right = sum(leader == planted for leader, planted in verdicts)
    wrong = sum(leader not in (None, planted) for leader, planted in verdicts)
    return spans.any(axis=0).sum(), len(verdicts), right, wrong, (~spans.any(axis=1)).sum()


def _null_amplitudes(seed):
    epochs, truth = simulate_shared_driver(80, strength=0, sfreq=100.0, rng=seed)
    return epochs, truth.groups, {"freq": 18, "decim": 2, "tmin": 0.0, "tmax": 0.36}


def _null_smooth(seed):
    noise = np.random.default_rng(seed).standard_normal((200, 8, 18))
    return _epochs(gaussian_filter1d(noise, 3) ** 2), _halves(4), {"max_lag": 0.05}


def _null_model(seed):
    options = {"grid_size": 2, "couplings": [], "n_times": 18}
    epochs, truth = simulate_known_precision(200, rng=seed, **options)
    return epochs, truth.groups, {"max_lag": 0.05}


def _null_three_groups(seed):
    noise = np.random.default_rng(seed).standard_normal((80, 9, 12))
    groups = {"A": range(3), "B": range(3, 6), "C": range(6, 9)}
    return _epochs(gaussian_filter1d(noise, 1.5)), groups, {"max_lag": 0.03}


def _null_leakage(seed):
    rng = np.random.default_rng(seed)
    sources = gaussian_filter1d(rng.standard_normal((200, 6, 18)), 2)
    mixed = (np.eye(6) + 0.4 * rng.standard_normal((6, 6))) @ sources
    return _epochs(mixed), _halves(3), {"max_lag": 0.05, "simultaneous": False}


def bench_false_positives():
    cases = [
        ("Beta amplitudes, 80 trials, 25 + 25 channels", _null_amplitudes, 60),
        ("Very smooth and skewed, 200 trials", _null_smooth, 60),
        ("The LaDynS model, 200 trials", _null_model, 50),
        ("Three smooth groups, 80 trials", _null_three_groups, 30),
        ("Mixed at zero lag, with ``simultaneous=False``", _null_leakage, 40),
    ]
    rows = []
    for name, make, n_sets in cases:
        n_false, small = 0, []
        for seed in range(n_sets):
            epochs, groups, options = make(seed)
            result = mlc.ladyns(epochs, groups, n_permutations=59, rng=1000 + seed, **options)
            n_false += bool(_found(result))
            small.append(np.mean(result.to_data_frame().p_value <= 0.05))
        rows.append([name, n_sets, n_false, 100 * np.mean(small)])
    return Table(
        "LaDynS: false positives",
        ["Data without lead or lag", "Data sets", "With a significant cluster"]
        + ["Entries with p ≤ 0.05 (%)"],
        rows,
        "Both penalties are tuned on each data set, which has 12 to 19 times; 59 permutations.",
    )


def bench_scaling():
    _warm_up()
    rows = []
    for n_trials, n_times in [(1000, 50), (10000, 50), (1000, 500)]:
        arguments = _epochs(_model_data(n_trials, 25, n_times)), _halves(25)
        result, cost = timed(mlc.ladyns, *arguments, **ONE_FIT)
        peak = peak_megabytes(mlc.ladyns, *arguments, **ONE_FIT)[1]
        rows.append([n_trials, n_times, result.n_iter, cost, peak])
    return Table(
        "LaDynS: scaling",
        ["Trials", "Times", "Iterations", "Yardsticks", "Peak MB"],
        rows,
        """One fit of 25 + 25 channels. The result itself is a time-by-time map, and so grows with
        the square of the number of times. Fits with few trials a channel need more iterations.""",
    )
