"""Speed, recovery and false positives of latent_mvar."""

import mne
import numpy as np
from sklearn.metrics import roc_auc_score

import mne_latentconn as mlc
from mne_latentconn._latent_mvar.numerics.pdc import partial_directed_coherence
from mne_latentconn.simulation import simulate_hidden_input

from ..external import recording
from .harness import Table, peak_megabytes, timed

FREQS = np.linspace(0, 50, 26)


def _off_diagonal(matrix):
    return matrix[~np.eye(len(matrix), dtype=bool)]


def _motor_run(number):
    return mne.io.read_raw_edf(recording(f"eeg_motor/S001R{number:02d}.edf"), preload=True)


def bench_speed():
    mlc.latent_mvar(simulate_hidden_input(rng=0)[0])  # compiles
    raw, _ = simulate_hidden_input("random", rng=0)
    given = {"order": 1, "n_latent": 4}
    rows = []
    for name, data, options, limit in [
        ("10 channels, 10000 samples, sizes given", raw.copy().crop(0, 99.99), given, ""),
        ("10 channels, 100000 samples, sizes given", raw, given, 15),
        ("10 channels, 100000 samples, defaults", raw, {}, 15),
        ("64 channels of EEG, 2 minutes, defaults", _motor_run(3).crop(0, 120), {}, 200),
    ]:
        result, cost = timed(mlc.latent_mvar, data, **options)
        memory = peak_megabytes(mlc.latent_mvar, data, **options)[1] if options else ""
        sizes = result.params["order"], result.params["n_latent"]
        rows.append([name, *sizes, result.converged, cost, limit, memory])
    return Table(
        "Latent-input MVAR: speed and scaling",
        ["Data", "Order", "Inputs", "Converged", "Yardsticks", "Target", "Peak MB"],
        rows,
        "The whole call, with tests. The 10 channels are Section 3.2 of the paper.",
    )


def _recovery_row(system, n_times, n_sets, automatic=False):
    scores = []
    for seed in range(100, 100 + n_sets):
        raw, truth = simulate_hidden_input(system, n_times=n_times, rng=seed)
        order, n_latent = len(truth.coefs), len(truth.hidden_coefs)
        plain = mlc.latent_mvar(raw, order=order, n_latent=0)
        result = mlc.latent_mvar(
            raw, **({} if automatic else {"order": order, "n_latent": n_latent})
        )
        true = partial_directed_coherence(truth.coefs.mT, np.pi * FREQS / 50).swapaxes(0, 1)
        errors = [_off_diagonal(np.abs(each.pdc(FREQS) - true)).mean() for each in (result, plain)]
        lower, upper = result.pdc_interval(FREQS)
        found = result.significant()
        scores.append(
            [
                (plain.significant() & ~truth.links).any(),
                (found & ~truth.links).any(),
                found[truth.links].mean(),
                (found == truth.links).all(),
                errors[0] < errors[1] / 3,
                _off_diagonal((lower <= true) & (true <= upper)).mean(),
                *errors,
            ]
        )
    *shares, error, plain_error = np.mean(scores, axis=0)
    sizes = "chosen" if automatic else "given"
    return [system, n_times, sizes, n_sets, *(f"{s:.0%}" for s in shares), error / plain_error]


def bench_recovery():
    return Table(
        "Latent-input MVAR: Sections 3.1 (minimal) and 3.3 (loop) of the paper",
        [
            *("System", "Samples", "Sizes", "Data sets", "Ordinary VAR: any false link"),
            *("Any false link", "True links found", "Exact network", "PDC error under a third"),
            *("Coverage of 95 % intervals", "PDC error over ordinary VAR's"),
        ],
        [
            _recovery_row("minimal", 500, 30),
            _recovery_row("minimal", 1000, 100),
            _recovery_row("minimal", 1000, 20, automatic=True),
            _recovery_row("loop", 8000, 20),
            _recovery_row("loop", 20_000, 20),
            _recovery_row("loop", 20_000, 10, automatic=True),
        ],
        """Links are ``significant(0.05)``. The PDC error is the mean absolute error over links and
        frequencies. Each data set of the loop has its own random input patterns.""",
    )


def _areas(seed, beta, variance, input_pole):
    raw, truth = simulate_hidden_input(
        "random",
        n_times=10_000,
        beta=beta,
        noise=variance**0.5,
        poles=(0.0, 0.3),
        input_poles=(input_pole, input_pole),
        rng=seed,
    )
    result = mlc.latent_mvar(raw, order=1, n_latent=4, tol=1e-6)
    return [
        roc_auc_score(_off_diagonal(truth.links), _off_diagonal(np.abs(coefs[0])))
        for coefs in (result.coefs, result.uncorrected_coefs)
    ]


def bench_figure_3():
    betas, rows = (0.1, 1, 3, 10), []
    for input_pole in (0.9, 0.7):
        for variance in (1, 10):
            areas = [[_areas(s, beta, variance, input_pole) for s in range(3)] for beta in betas]
            cells = [f"{ours:.2f} / {plain:.2f}" for ours, plain in np.mean(areas, axis=1)]
            rows.append([input_pole, variance, *cells])
    return Table(
        "Latent-input MVAR: Figure 3 of the paper",
        ["Pole of the input", "Noise variance", *(f"beta = {beta:g}" for beta in betas)],
        rows,
        """The area under the ROC curve of the coefficients' sizes: corrected / ordinary. Means of 3
        systems (the paper has 50) of 10 channels, 4 inputs and 10000 samples, with poles up to
        0.3.""",
    )


def _independent_channels(seed, pole=0.1):
    options = {"n_channels": 6, "n_latent": 1, "n_times": 3000, "noise": 1}
    return simulate_hidden_input("random", poles=(pole, pole), **options, rng=seed)[0]


def _short_epochs(seed, pole=0.1):
    raw = _independent_channels(seed, pole)
    return mne.EpochsArray(raw.get_data().reshape(6, -1, 10).swapaxes(0, 1), raw.info)


def _unrelated_eeg(seed, runs):
    rng = np.random.default_rng(seed)
    starts = rng.integers(runs[0].shape[1] - 3200, size=len(runs))
    data = [
        run[rng.integers(64), start : start + 3200] for run, start in zip(runs, starts, strict=True)
    ]
    return mne.io.RawArray(np.array(data), mne.create_info(len(runs), 80.0, "eeg"))


def bench_null():
    runs = [_motor_run(number).resample(80).filter(1, None).get_data() for number in range(3, 9)]
    given, rows = {"order": 1, "n_latent": 1}, []
    for name, make, options, n_sets in [
        ("Common input", _independent_channels, given, 30),
        ("The same, in epochs of 10 samples", _short_epochs, given, 30),
        (
            "The same, average-referenced",
            lambda s: _independent_channels(s).set_eeg_reference(),
            given,
            20,
        ),
        ("Input that cancels, continuous", lambda s: _independent_channels(s, 0.4), given, 20),
        ("Input that cancels, epochs of 10", lambda s: _short_epochs(s, 0.4), given, 20),
        ("EEG channels from different runs, defaults", lambda s: _unrelated_eeg(s, runs), {}, 20),
    ]:
        results = [mlc.latent_mvar(make(seed), **options) for seed in range(n_sets)]
        below = np.mean([_off_diagonal(result.p_values) < 0.05 for result in results])
        any_link = np.mean([result.significant().any() for result in results])
        silent = np.mean([result.significant().any() and not result.warnings for result in results])
        rows.append([name, n_sets, f"{below:.1%}", f"{any_link:.0%}", f"{silent:.0%}"])
    return Table(
        "Latent-input MVAR: false positives",
        ["Six unlinked channels", "Data sets", "p < 0.05", "Any link", "And no warning"],
        rows,
        """About 3000 samples each. The channels' own pole is 0.1, or 0.4 where the input cancels:
        input and noise then add up to an ordinary VAR, and the model is not identified.""",
    )
