"""Latent coherence: false positives, known facts of real recordings, trials needed and speed."""

import numpy as np

import mne_latentconn as mlc

from .. import coupling_recordings as real
from ..phase_helpers import (
    analytic_epochs,
    complex_noise,
    equal_groups,
    gaussian_chain,
    noise_epochs,
)
from .harness import Table, one_core, peak_megabytes, percent, timed, yardstick

FREQS, TIMES = np.linspace(8, 46, 20), np.linspace(0.6, 1.4, 10)


def _coherence(epochs, n_groups, freqs, times=None, n_permutations=500, **options):
    groups = equal_groups(n_groups, len(epochs.ch_names) // n_groups)
    return mlc.latent_coherence(
        epochs, groups, freqs, times=times, n_permutations=n_permutations, rng=0, **options
    )


def bench_real_null():
    rows, rng = [], np.random.default_rng(100)
    bands, low = {"freqs": [4, 10, 20, 40]}, {"freqs": 24, "n_cycles": 1.2}
    for source, sizes, what, n_sets, options in [
        ("Different people", (8, 8, 8), "4 to 40 Hz", 100, bands),
        ("Different people", (8, 8, 8), "4 to 40 Hz, lagged", 100, {**bands, "test": "lagged"}),
        ("Different people", (8, 8, 8), "60 Hz (mains)", 200, {"freqs": 60}),
        ("Different people", (8, 8, 8), "60 Hz, lagged", 200, {"freqs": 60, "test": "lagged"}),
        ("Different people", (8, 16), "10 Hz, two groups related", 200, {"freqs": 10}),
        ("Shuffled EEG", (8, 8, 8), "4 to 40 Hz", 100, bands),
        ("Shuffled LFP", (5, 5, 5), "24 Hz", 200, low),
    ]:
        absent, found = real.apart(np.array(sizes) * 3 // sum(sizes)), []
        for _ in range(n_sets):
            result = _coherence(real.unrelated(source, rng, sizes), 3, n_permutations=99, **options)
            shares = [
                np.mean(p[absent] <= 0.05) for p in (result.p_values, result.partial_p_values)
            ]
            found.append([*shares, result.significant()[absent].any()])
        rows.append([source, what, n_sets, *map(percent, np.transpose(found))])
    return Table(
        "False links between unrelated real signals",
        ["Data", "Analysis", "Analyses", "p ≤ 0.05", "Partial p ≤ 0.05", "Any significant link"],
        rows,
        """Every share should be about 5 % or less; the last column has a standard error of 1.5
        points at 200 analyses. Each analysis has three groups of 8 random channels (5 of LFP), and
        99 permutations. Where two groups come from one person, only the other two pairs count.""",
    )


def _pair(epochs, freqs, channels=([0], [1]), **options):
    groups = dict(zip("ab", channels, strict=True))
    return mlc.latent_coherence(epochs, groups, freqs, rng=0, **options)


def _verdict(result, power=1):
    size = np.abs(result.get_data()[0, 1]).max() ** power
    return f"{size:.2f} (p = {result.p_corrected[0, 1].min():.3f})"


def bench_facts():
    ecog, lfp = real.textbook_ecog(), real.fourier(real.macaque(), 24)
    kept = [_pair(real.fourier(ecog, freq), freq, remove_evoked=False) for freq in (24, 8)]
    beta = np.arange(21, 33)
    off, on = (_pair(real.parkinson(state), beta, times=[0.4, 0.6]) for state in ("off", "on"))
    phase = np.unwrap(np.angle(off.get_data()[0, 1].mean(axis=1)))
    lead = 1e3 * np.polyfit(2 * np.pi * beta, phase, 1)[0]
    rows = [
        ["Textbook ECoG, evoked response kept, 24 Hz", "0.77", _verdict(kept[0])],
        ["The same at 8 Hz", "0.14", _verdict(kept[1])],
        ["At 24 Hz without it", "0.01", _verdict(_pair(real.fourier(ecog, 24), 24))],
        ["Rat CA1 and entorhinal cortex, 8 Hz, squared", "0.96", _verdict(_pair(real.rat(), 8), 2)],
        ["Macaque LFP 10 and 11, 24 Hz, squared", "0.66", _verdict(_pair(lfp, 24, ([9], [10])), 2)],
        ["Macaque LFP 9 and 11", "0.52", _verdict(_pair(lfp, 24, ([8], [10])), 2)],
        ["Motor cortex and subthalamic nucleus, 21 to 32 Hz", "coupled", _verdict(off)],
        ["The cortex's lead, from the slope of the phase", "29 ms", f"{lead:.0f} ms"],
        ["The same patient on levodopa", "weak", _verdict(on)],
    ]
    return Table(
        "Coherence in recordings whose coupling is known",
        ["Recording", "Known", "Latent coherence"],
        rows,
        """The known values come from Fourier transforms or autoregressive models of the same files.
        The ECoG and the macaque LFP enter as Fourier coefficients of whole trials, and the others
        as epochs of 1 s. Over a band, the largest value is shown. The macaque's trials last 90 ms,
        so their coefficients blend some 11 Hz, where the known value is that of a model's peak.""",
    )


def bench_speed():
    _coherence(noise_epochs(20, 4), 2, 20)  # loads the modules
    rows = []
    for n_groups, size, n_trials, n_freqs, n_times, options in [
        (2, 32, 200, 1, 1, {}),
        (3, 8, 300, 5, 10, {}),
        (3, 8, 300, 5, 10, {"n_permutations": 0}),
        (6, 16, 200, 2, 2, {}),
    ]:
        call = noise_epochs(n_trials, n_groups * size), n_groups, FREQS[:n_freqs], TIMES[:n_times]
        seconds = timed(_coherence, *call, **options)[1] * yardstick()
        peak = peak_megabytes(_coherence, *call, **options)[1]
        named = ", ".join(f"``{key}={value!r}``" for key, value in options.items()) or "defaults"
        rows.append(
            [f"{n_groups} x {size}", n_trials, f"{n_freqs} x {n_times}", named, seconds, peak]
        )
    return Table(
        "Time and memory",
        ["Groups x channels", "Trials", "Frequencies x times", "Options", "Seconds", "Peak MB"],
        rows,
        f"From epochs of 500 samples of noise to the result, on {one_core()}.",
    )


def _each_cell(values, n_groups, **options):
    epochs = analytic_epochs(values)
    return _coherence(epochs, n_groups, 10, epochs.times, 99, **options)


def _stacked_chains(rng, n_trials, count):
    return np.stack([gaussian_chain(rng, n_trials, 3, 0.7) for _ in range(count)], axis=2)


def bench_null():
    rng, count = np.random.default_rng(100), 300
    wide = complex_noise(rng, 50, 80, count)
    evoked = complex_noise(rng, 100, 8, count) + 20 * complex_noise(rng, 8, 1)
    gains = complex_noise(rng, 100, 8, count) * rng.lognormal(0, 0.6, (100, 1, count))
    mixed = rng.standard_normal((8, 12)) @ complex_noise(rng, 100, 12, count)
    clean = complex_noise(rng, 100, 9, count)
    clean[:, ::3] = _stacked_chains(rng, 100, count)
    noisy = np.repeat(_stacked_chains(rng, 100, 200), 3, axis=1) + complex_noise(rng, 100, 9, 200)
    relayed = _each_cell(noisy, 3)
    cases = {
        "40 + 40 channels, 50 trials": _each_cell(wide, 2).p_values[0, 1],
        "A strong evoked response": _each_cell(evoked, 2).p_values[0, 1],
        "Amplitudes that rise and fall together": _each_cell(gains, 2).p_values[0, 1],
        "Lagged test, mixing at zero lag": _each_cell(mixed, 2, test="lagged").p_values[0, 1],
        "Partial, the ends of a chain": _each_cell(clean, 3).partial_p_values[0, 2],
        "Partial, across a noisy relay, full noise": relayed.partial_p_values[0, 2],
        "The same with diagonal noise": (
            _each_cell(noisy[..., :60], 3, noise="diagonal").partial_p_values[0, 2]
        ),
        "Pseudo-coherence of two coherent groups": relayed.pseudo_p_values[0, 1],
    }
    return Table(
        "False links in simulations",
        ["Case", "Tests", "p ≤ 0.01", "p ≤ 0.05"],
        [[name, p.size, percent(p <= 0.01), percent(p <= 0.05)] for name, p in cases.items()],
        "There are 100 trials unless stated, and 99 permutations. Nothing is corrected.",
    )


def bench_recovery():
    rows, n_sets = [], 30
    for n_trials in 20, 30, 50, 100:
        exact = []
        for seed in range(100, 100 + n_sets):
            epochs, truth = mlc.simulation.simulate_complex_normal(n_trials, sfreq=60, rng=seed)
            result = mlc.latent_coherence(epochs, truth.groups, 20, n_permutations=99, rng=seed)
            exact.append(np.array_equal(result.to_partial().significant()[..., 0, 0], truth.links))
        rows.append([n_trials, f"{sum(exact)} of {n_sets}"])
    return Table(
        "Trials needed",
        ["Trials", "Chains recovered exactly"],
        rows,
        """Three simulated groups of 8 channels form the chain A-B-C, with a coherence of 0.7
        between neighbours. Partial coherence must find both links and not the one from A to C.""",
    )
