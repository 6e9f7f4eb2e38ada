"""Speed, recovery and false positives of latent_mvar."""

from functools import partial

import mne
import numpy as np
from sklearn.metrics import roc_auc_score

import mne_latentconn as mlc
from mne_latentconn._latent_mvar.numerics.pdc import partial_directed_coherence
from mne_latentconn.simulation import simulate_hidden_input

from ..latent_mvar.recordings import (
    cortex_and_nucleus,
    macaque_trials,
    motor_run,
    unrelated_eeg,
    unrelated_trials,
)
from .harness import Table, timed

FREQS = np.linspace(0, 50, 26)
# The simulated channels mix no sources.
_fit_unmixed = partial(mlc.latent_mvar, time_reversal=False)


def _off_diagonal(matrix):
    return matrix[~np.eye(len(matrix), dtype=bool)]


def bench_speed():
    mlc.latent_mvar(simulate_hidden_input(rng=0)[0])  # compiles
    rows = []
    for name, data in [
        ("4 channels, 20000 samples", simulate_hidden_input("loop", rng=0)[0]),
        ("10 channels, 100000 samples", simulate_hidden_input("random", rng=0)[0]),
        ("64 channels of EEG, 2 minutes", motor_run(1, 3).crop(0, 120)),
    ]:
        result, cost = timed(mlc.latent_mvar, data)
        rows.append([name, result.params["order"], result.params["n_latent"], cost])
    return Table(
        "Latent-input MVAR: the time of the default call",
        ["Data", "Order", "Inputs", "Yardsticks"],
        rows,
        "The whole call, with the choice of the model and all tests.",
    )


def _recovery_row(system, n_times, n_sets, automatic=False):
    scores = []
    for seed in range(100, 100 + n_sets):
        raw, truth = simulate_hidden_input(system, n_times=n_times, rng=seed)
        order, n_latent = len(truth.coefs), len(truth.hidden_coefs)
        plain = _fit_unmixed(raw, order=order, n_latent=0)
        result = _fit_unmixed(raw, **({} if automatic else {"order": order, "n_latent": n_latent}))
        true = partial_directed_coherence(truth.coefs.mT, np.pi * FREQS / 50).swapaxes(0, 1)
        errors = [_off_diagonal(np.abs(each.pdc(FREQS) - true)).mean() for each in (result, plain)]
        lower, upper = result.pdc_interval(FREQS)
        found = result.significant()
        scores.append(
            [
                (plain.significant() & ~truth.links).any(),
                (found & ~truth.links).any(),
                found[truth.links].mean(),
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
            *("Any false link", "True links found"),
            *("Coverage of 95 % intervals", "PDC error over ordinary VAR's"),
        ],
        [
            _recovery_row("minimal", 1000, 40),
            _recovery_row("minimal", 1000, 12, automatic=True),
            _recovery_row("loop", 8000, 8),
            _recovery_row("loop", 20_000, 5, automatic=True),
        ],
        """Links are ``significant(0.05)``, with ``time_reversal=False``. The PDC error is the
        mean absolute error over links and frequencies. Each loop has its own input patterns.""",
    )


def _areas(seed, beta, input_pole):
    raw, truth = simulate_hidden_input(
        "random",
        n_times=10_000,
        beta=beta,
        noise=1,
        poles=(0.0, 0.3),
        input_poles=(input_pole, input_pole),
        rng=seed,
    )
    result = _fit_unmixed(raw, order=1, n_latent=4, tol=1e-6)
    return [
        roc_auc_score(_off_diagonal(truth.links), _off_diagonal(np.abs(coefs[0])))
        for coefs in (result.coefs, result.uncorrected_coefs)
    ]


def bench_figure_3():
    betas, rows = (0.1, 1, 3, 10), []
    for input_pole in (0.9, 0.7):
        areas = [[_areas(seed, beta, input_pole) for seed in range(3)] for beta in betas]
        cells = [f"{ours:.2f} / {plain:.2f}" for ours, plain in np.mean(areas, axis=1)]
        rows.append([input_pole, *cells])
    return Table(
        "Latent-input MVAR: Figure 3 of the paper",
        ["Pole of the input", *(f"Input strength {beta:g}" for beta in betas)],
        rows,
        """The area under the ROC curve of the coefficients' sizes: corrected / ordinary. 1 is
        perfect, and 0.5 is chance. Means of 3 systems (the paper has 50) of 10 channels, 4 inputs
        and 10000 samples, with poles up to 0.3 and noise of unit variance.""",
    )


def _independent_channels(seed, pole=0.1):
    options = {"n_channels": 6, "n_latent": 1, "n_times": 3000, "noise": 1}
    return simulate_hidden_input("random", poles=(pole, pole), **options, rng=seed)[0]


def _short_epochs(seed, pole=0.1):
    raw = _independent_channels(seed, pole)
    return mne.EpochsArray(raw.get_data().reshape(6, -1, 10).swapaxes(0, 1), raw.info)


def _null_row(name, make, options, n_sets, bands=()):
    results = [mlc.latent_mvar(make(seed), **options) for seed in range(100, 100 + n_sets)]
    groups = [results]
    if bands:
        groups.append([result.in_band(*band) for result in results for band in bands])
    row = [name, n_sets]
    for group in groups:
        below = np.mean([_off_diagonal(result.p_values) < 0.05 for result in group])
        row += [f"{below:.1%}", f"{np.mean([result.significant().any() for result in group]):.0%}"]
    return row


def bench_null():
    given = {"order": 1, "n_latent": 1, "time_reversal": False}
    cases = [
        ("Common input", _independent_channels, 20),
        ("The same, in epochs of 10 samples", _short_epochs, 20),
        ("Input that cancels, continuous", partial(_independent_channels, pole=0.4), 20),
        ("Input that cancels, epochs of 10", partial(_short_epochs, pole=0.4), 20),
    ]
    return Table(
        "Latent-input MVAR: false positives in simulation",
        ["Six unlinked channels", "Data sets", "p < 0.05", "Any link"],
        [_null_row(name, make, given, n_sets) for name, make, n_sets in cases],
        """3000 samples each, with ``order=1``, ``n_latent=1`` and ``time_reversal=False``. Where
        the input cancels, input and noise add up to an ordinary VAR, so that the model is not
        identified.""",
    )


def bench_real_null():
    plain, mixed = {"n_latent": 0}, partial(unrelated_eeg, sfreq=80.0, mixed=True, kind="eeg")
    cases = [
        ("Six people's EEG, 160 Hz", unrelated_eeg, {}, 30),
        ("Six people's EEG, 80 Hz", partial(unrelated_eeg, sfreq=80.0), {}, 30),
        ("Macaque trials paired at random", unrelated_trials, {}, 20),
        ("EEG at 160 Hz, with too low an order (2) \\*", unrelated_eeg, plain | {"order": 2}, 30),
        (
            "EEG at 160 Hz, mains left in (``clean=False``) \\*",
            unrelated_eeg,
            plain | {"clean": False},
            10,
        ),
        ("EEG at 160 Hz, low-passed at 30 Hz", partial(unrelated_eeg, lowpass=30), {}, 30),
        (
            "EEG at 500 Hz, low-passed at 40 Hz \\*",
            partial(unrelated_eeg, sfreq=500.0, lowpass=40),
            plain,
            30,
        ),
        ("EEG at 80 Hz, mixed \\*", mixed, plain, 30),
        ("The same, ``time_reversal=False`` \\*", mixed, plain | {"time_reversal": False}, 10),
    ]
    return Table(
        "Latent-input MVAR: false positives on real recordings made unrelated",
        ["Data", "Data sets", "p < 0.05", "Any link", "In a band: p < 0.05", "In a band: any link"],
        [_null_row(*case, bands=[(2, 8), (8, 13), (13, 30)]) for case in cases],
        """Six channels each. The EEG has one channel from each of six people, for 40 s, high-passed
        at 1 Hz. It is typed as ECoG, so that the time-reversal control is off, unless it was
        low-passed, or mixed by a random matrix. Arguments are the defaults, but for
        ``n_latent=0`` in the rows with a star. The bands are 2 to 8, 8 to 13 and 13 to 30 Hz.""",
    )


def bench_known_links():
    rows = []
    macaque = macaque_trials()
    for name, data, band, pair, known in [
        (
            "Parkinson's disease, off levodopa",
            cortex_and_nucleus("off"),
            (21, 32),
            ["SMA", "STN"],
            "cortex leads",
        ),
        (
            "The same, on levodopa",
            cortex_and_nucleus("on"),
            (21, 32),
            ["SMA", "STN"],
            "weak coupling",
        ),
        (
            "Macaque, 2 channels",
            macaque.copy().pick(["10", "11"]),
            (18, 28),
            ["11", "10"],
            "11 leads",
        ),
        ("Macaque, 15 channels", macaque, (18, 28), ["11", "10"], "11 leads"),
    ]:
        result = mlc.latent_mvar(data).in_band(*band)
        ends, found = tuple(map(result.names.index, pair)), result.significant()
        cells = [
            f"{result.data[link]:.3f}" + " (significant)" * int(found[link])
            for link in (ends, ends[::-1])
        ]
        rows.append([name, "{} to {} Hz".format(*band), " → ".join(pair), *cells, known])
    return Table(
        "Latent-input MVAR: recordings whose direction is known",
        ["Recording", "Band", "Link", "Strength", "Opposite link", "Expected"],
        rows,
        """Default arguments, then ``in_band``. The first recording has the supplementary motor area
        (SMA) and the subthalamic nucleus (STN) of one patient (West et al., 2020). The second is
        the example of the BSMART toolbox (Cui et al., 2008), whose expected direction is that of
        an ordinary model of two channels.""",
    )
