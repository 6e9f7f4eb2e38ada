"""LDFA-H: speed, recovery beside other methods, false positives, scaling and real recordings."""

import mne
import numpy as np
from scipy.ndimage import gaussian_filter1d
from sklearn.metrics import average_precision_score

import mne_latentconn as mlc
from mne_latentconn._ldfa.numerics.em import fit_model
from mne_latentconn._ldfa.numerics.model import Moments, Settings
from mne_latentconn._ldfa.numerics.start import Starts
from mne_latentconn._lead_lag.numerics.graphical_lasso import lag_matrix
from mne_latentconn.simulation import simulate_latent_factors, simulate_shared_driver

from ..external import reference
from . import ldfa_baselines
from .harness import Table, peak_megabytes, timed
from .lead_lag import as_epochs, drifting, found, known_table, unrelated_table

NOISE_LEVELS = (2.78, 1.78, 0.44, 0.11)
BASELINES = {
    "Averaged pairwise correlation": ldfa_baselines.averaged_pairwise_correlation,
    "Correlation of averages": ldfa_baselines.correlation_of_averages,
    "CCA": ldfa_baselines.canonical_correlation,
    "DKCCA": ldfa_baselines.dynamic_kernel_cca,
}


def bench_speed():
    case = np.load(reference("ldfa_A.npz"))
    epochs = as_epochs(np.hstack([case["X1"], case["X2"]]).astype(float))
    groups = {"A": range(10), "B": range(10, 18)}
    options = {"n_factors": 2, "max_lag": 0.03, "max_auto_lag": 0.01, "lambda_cross": 0.01}
    mlc.ldfa(epochs[:50], groups, **options, n_permutations=19, tol=1.0)  # compiles the loops
    result, cost = timed(mlc.ldfa, epochs, groups, **options, n_permutations=0)
    excess = result.objective - case["objective"]
    rows = []
    for task, (simulated, truth), freq in (
        ("The default call: 1000 trials, 50 times", simulate_latent_factors(rng=0), None),
        ("The default call: 200 trials, ``freq=18``", simulate_shared_driver(200, rng=0), 18),
    ):
        rows.append([task, timed(mlc.ldfa, simulated, truth.groups, freq=freq, rng=0)[1], ""])
    rows.append([f"The authors' fit of 2000 trials, to {excess:+.0e} of their objective", cost, ""])
    for n_channels, n_factors, authors in ((25, 3, 2.5), (96, 10, 11)):
        task = f"One iteration: {n_channels} + {n_channels} channels, {n_factors} factors"
        rows.append([task, _iteration_cost(n_channels, n_factors), authors])
    return Table(
        "LDFA-H: CPU time in yardsticks",
        ["Task", "This package", "Authors' program (recorded)"],
        rows,
        """The default calls have 25 + 25 channels, cross-validate all settings and run 500
        permutations. An iteration is the mean of the first ten, with 1000 trials, 50 times and
        bands of 10.""",
    )


def bench_recovery():
    scores = {name: [] for name in [*BASELINES, "LaDynS", "LDFA-H"]}
    matched, spurious = [], []
    band = np.abs(lag_matrix(50)) <= 10
    for seed, level in enumerate(NOISE_LEVELS, 100):
        epochs, truth = simulate_latent_factors(white_noise=level, rng=seed)
        data = [epochs.get_data(channels) for channels in truth.groups.values()]
        result = mlc.ldfa(epochs, truth.groups, rng=seed)
        maps = {name: baseline(*data) for name, baseline in BASELINES.items()}
        maps["LaDynS"] = mlc.ladyns(epochs, truth.groups, n_permutations=0, rng=0).get_data()[0, 1]
        maps["LDFA-H"] = np.abs(result.get_data()[0, 1]).max(axis=-1)
        planted = truth.precision[0, :50, 50:] != 0
        for name, values in maps.items():
            scores[name].append(average_precision_score(planted[band], np.abs(values[band])))
        n_found, n_spurious = _count_epochs(result, truth)
        matched.append(n_found)
        spurious.append(n_spurious)
    return Table(
        "LDFA-H: beside other methods, in the paper's simulation",
        ["Method", *(f"White noise {level}" for level in NOISE_LEVELS)],
        [
            *([name, *values] for name, values in scores.items()),
            ["LDFA-H: epochs found with their lag, of 2", *matched],
            ["LDFA-H: other significant clusters", *spurious],
        ],
        """Average precision of each map's magnitude for the 17 planted entries, among lags of up
        to 10 samples; chance is 0.02. One data set a level, of 1000 trials, 25+25 channels and 50
        times, with synthetic noise. LaDynS and LDFA-H use their defaults. The other four are our
        own versions, run side by side; DKCCA has a linear kernel.""",
    )


def bench_trials():
    rows = []
    for n_trials, n_sets in ((30, 20), (50, 40), (100, 10), (200, 5)):
        counts = []
        for seed in range(200, 200 + n_sets):
            epochs, truth = simulate_latent_factors(n_trials, grid_size=3, rng=seed)
            result = mlc.ldfa(epochs, truth.groups, n_permutations=200, rng=seed)
            counts.append(_count_epochs(result, truth))
        rows.append([n_trials, 2 * n_sets, *np.sum(counts, axis=0)])
    return Table(
        "LDFA-H: trials needed",
        ["Trials", "Epochs planted", "Found with their lag", "Other significant clusters"],
        rows,
        "The paper's simulation, with two epochs a data set, 9 + 9 channels and white noise 0.44.",
    )


def bench_null():
    cases = {
        "Independent groups": (50, lambda data, rng: data, {}),
        "The same, smoothed in time": (30, lambda data, rng: gaussian_filter1d(data, 1.5), {}),
        "The same, with a random gain in each trial and group": (30, _with_gains, {}),
        "The same, with each channel drifting over trials": (40, drifting, {}),
        'Mixed at zero lag, with ``test="lagged"``': (30, _mixed, {"test": "lagged"}),
    }
    rows, rng = [], np.random.default_rng(300)
    for name, (n_sets, change, options) in cases.items():
        n_false = 0
        for _ in range(n_sets):
            epochs, truth = simulate_latent_factors(
                60, strength=0, grid_size=2, n_times=16, rng=rng
            )
            epochs = mne.EpochsArray(change(epochs.get_data(), rng), epochs.info)
            result = mlc.ldfa(epochs, truth.groups, n_permutations=79, rng=rng, **options)
            n_false += bool(found(result))
        rows.append([name, n_sets, n_false])
    return Table(
        "LDFA-H: false positives in simulations",
        ["Data without coupling", "Data sets", "With a cluster at p ≤ 0.05"],
        [*rows, ["All", *np.sum([row[1:] for row in rows], axis=0)]],
        "60 trials, 4 + 4 channels and 16 times; all settings cross-validated; 79 permutations.",
    )


def bench_scaling():
    rows = []
    for n_trials in (1000, 10000):
        epochs, truth = simulate_latent_factors(n_trials, grid_size=3, n_times=30, rng=400)
        options = {"n_factors": 1, "n_permutations": 200, "rng": 0}
        measured, cost = timed(peak_megabytes, mlc.ldfa, epochs, truth.groups, **options)
        rows.append([n_trials, cost, measured[1]])
    return Table(
        "LDFA-H: large recordings",
        ["Trials", "Yardsticks", "Peak MB"],
        rows,
        """9+9 channels, 30 times, one factor, the other settings cross-validated, and 200
        permutations. Times include the tracing of memory.""",
    )


def bench_unrelated():
    return unrelated_table("LDFA-H", mlc.ldfa, 20)


def bench_recordings():
    return known_table("LDFA-H", mlc.ldfa)


def _iteration_cost(n_channels, n_factors):
    rng = np.random.default_rng(0)
    data = rng.standard_normal((2, n_channels, 1000, 50))
    factors = gaussian_filter1d(rng.standard_normal((n_factors, 1000, 53)), 1.0)
    data[0, :n_factors] += 2 * factors[..., 3:]
    data[1, :n_factors] += 2 * factors[..., :-3]
    moments = [Moments(each / each.std(axis=(1, 2), keepdims=True), 10) for each in data]
    settings = Settings(n_factors, auto_band=10, cross_band=10, lambda_cross=0.02)
    start = Starts(moments, settings).model(settings)
    return timed(fit_model, moments, settings, start, max_iter=10, tol=0.0)[1] / 10


def _count_epochs(result, truth):
    """Count the planted epochs that a significant cluster matches, and the clusters left over."""
    significant = found(result)
    matches = np.zeros((len(significant), len(truth.couplings)), bool)
    for row, cluster in zip(matches, significant, strict=True):
        for index, (_, tmin, tmax, lag) in enumerate(truth.couplings):
            overlaps = cluster.tmin <= tmax + abs(lag) / 2 and cluster.tmax >= tmin + abs(lag) / 2
            row[index] = overlaps and abs(cluster.lag - lag) <= 0.005
    return matches.any(axis=0).sum(), (~matches.any(axis=1)).sum()


def _with_gains(data, rng):
    return data * np.repeat(rng.lognormal(0, 0.5, (len(data), 2, 1)), data.shape[1] // 2, axis=1)


def _mixed(data, rng):
    return (np.eye(data.shape[1]) + 0.3 * rng.standard_normal((data.shape[1],) * 2)) @ data
