"""Latent coherence and torus graphs: speed, false positives and the trials that they need."""

import mne
import numpy as np
from mne_connectivity import spectral_connectivity_epochs

import mne_latentconn as mlc

from ..phase_helpers import (
    analytic_epochs,
    complex_noise,
    equal_groups,
    gaussian_chain,
    phase_chain,
)
from .harness import Table, peak_megabytes, timed

FREQS, TIMES = np.linspace(8, 46, 20), np.linspace(0.6, 1.4, 10)


def _noise(n_trials, n_channels, n_times=500):
    data = np.random.default_rng(0).standard_normal((n_trials, n_channels, n_times))
    return mne.EpochsArray(data, mne.create_info(n_channels, 250.0, "seeg"))


def _coherence(epochs, n_groups, freqs=FREQS, times=TIMES, n_permutations=0, **options):
    groups = equal_groups(n_groups, len(epochs.ch_names) // n_groups)
    return mlc.latent_coherence(
        epochs, groups, freqs, times=times, n_permutations=n_permutations, rng=0, **options
    )


def bench_speed():
    _coherence(_noise(20, 4), 2)  # loads the modules
    few, one = {"n_groups": 3, "freqs": FREQS[:5]}, {"n_groups": 6, "freqs": 20, "times": None}
    cases = [
        ("Coherence, 6 x 16 channels, 20 freqs, 10 times", 600, 96, {"n_groups": 6}),
        ("Coherence, 6 x 16, 1 freq, 1 time, tested", 600, 96, {**one, "n_permutations": 500}),
        ("Coherence, 3 x 8, 5 freqs, 10 times", 300, 24, few),
        ("Coherence, 3 x 8, 5 freqs, 10 times", 3000, 24, few),
        ("Torus graph, 24 channels", 1000, 24, None),
        ("Torus graph, 24 channels", 10000, 24, None),
        ("Sparse torus graph, 48 channels", 200, 48, None),
    ]
    rows = []
    for name, n_trials, n_channels, options in cases:
        epochs = _noise(n_trials, n_channels, 500 if options else 250)
        function, options = (_coherence, options) if options else (mlc.torus_graph, {"freq": 20})
        cost = timed(function, epochs, **options)[1]
        rows.append([name, n_trials, cost, peak_megabytes(function, epochs, **options)[1]])
    return Table(
        "Phase coupling: time and memory",
        ["Task", "Trials", "Yardsticks", "Peak MB"],
        rows,
        """From Epochs of white noise, on which the latent fit converges slowest, to the result.
        Coherence is fitted without permutations, but for the tested row, which has 500.""",
    )


def bench_peer():
    rows = []
    freqs = np.array([15.0, 20.0, 25.0])
    for method, n_groups, size in ("coh", 6, 1), ("cacoh", 2, 8):
        epochs = _noise(200, n_groups * size, 150)
        pairs = np.triu_indices(n_groups, 1)
        members = np.arange(n_groups * size).reshape(n_groups, size)
        theirs, their_cost = timed(
            spectral_connectivity_epochs,
            epochs,
            method=method,
            indices=pairs if size == 1 else tuple(members[side] for side in pairs),
            mode="cwt_morlet",
            cwt_freqs=freqs,
            cwt_n_cycles=5.0,
        )
        ours, cost = timed(
            _coherence, epochs, n_groups, freqs, epochs.times, n_cycles=5, remove_evoked=False
        )
        gap = np.abs(ours.get_data()[pairs]) - np.abs(theirs.get_data())
        span = f"{gap.min():.1g} to {gap.max():.1g}"
        rows.append([f"{n_groups} x {size}", method, their_cost, cost, span])
    return Table(
        "Latent coherence beside mne-connectivity",
        ["Groups x channels", "Its method", "Its yardsticks", "Ours", "Ours minus its magnitude"],
        rows,
        """Run side by side on 200 trials of noise, at 3 frequencies and all 150 samples, without
        permutations. ``cacoh`` allows real filters only, so its value is never the larger.""",
    )


def _each_cell(values, n_groups, **options):
    epochs = analytic_epochs(values)
    return _coherence(epochs, n_groups, 10, epochs.times, 99, **options)


def _rates(name, p_values):
    p_values = np.ravel(p_values)
    return [name, len(p_values), *(np.mean(p_values <= level) for level in (0.01, 0.05, 0.5))]


def _stacked_chains(rng, n_trials, count):
    return np.stack([gaussian_chain(rng, n_trials, 3, 0.7) for _ in range(count)], axis=2)


def bench_null():
    rng, count = np.random.default_rng(0), 600
    wide = complex_noise(rng, 50, 80, count)
    evoked = complex_noise(rng, 100, 8, count) + 20 * complex_noise(rng, 8, 1)
    gains = complex_noise(rng, 100, 8, count) * rng.lognormal(0, 0.6, (100, 1, count))
    mixed = rng.standard_normal((8, 12)) @ complex_noise(rng, 100, 12, count)
    clean = complex_noise(rng, 100, 9, count)
    clean[:, ::3] = _stacked_chains(rng, 100, count)
    noisy = np.repeat(_stacked_chains(rng, 100, 200), 3, axis=1) + complex_noise(rng, 100, 9, 200)
    apart = noisy.copy()
    apart[:, 6:] = complex_noise(rng, 100, 3, 200)
    rows = [
        _rates("Coherence, 40 + 40 channels, 50 trials", _each_cell(wide, 2).p_values[0, 1]),
        _rates("Coherence, strong evoked response", _each_cell(evoked, 2).p_values[0, 1]),
        _rates("Coherence, shared amplitudes", _each_cell(gains, 2).p_values[0, 1]),
        _rates("Lagged, zero-lag mixing", _each_cell(mixed, 2, test="lagged").p_values[0, 1]),
        _rates("Partial, ends of a chain", _each_cell(clean, 3).partial_p_values[0, 2]),
    ]
    for name, values, noise in [
        ("Partial, noisy relay, full noise (outside its model)", noisy, "full"),
        ("Partial, noisy relay, diagonal noise", noisy, "diagonal"),
        ("Partial, a group of pure noise, diagonal noise", apart[..., :100], "diagonal"),
    ]:
        rows.append(_rates(name, _each_cell(values, 3, noise=noise).partial_p_values[0, 2]))
    for name, make, shape, n_sets in [
        ("Torus, independent, 24 channels, 1000 trials", gaussian_chain, (1000, 24, 0.0), 8),
        ("Torus, phase chain, 10 channels, 80 trials", phase_chain, (80, 10, 2.0), 60),
        ("Torus, Gaussian chain, 10 channels, 500 trials", gaussian_chain, (500, 10, 0.8), 60),
        ("Sparse torus, phase chain, 30 channels, 80 trials", phase_chain, (80, 30, 2.0), 5),
    ]:
        graphs = [mlc.torus_graph(analytic_epochs(make(rng, *shape)), 10) for _ in range(n_sets)]
        absent = np.triu_indices(shape[1], 2)
        rows.append(_rates(name, [graph.p_values[absent] for graph in graphs]))
    return Table(
        "Phase coupling: share of absent links with a p-value at or under each level",
        ["Case", "Tests", "0.01", "0.05", "0.5"],
        rows,
        "Coherence has 100 trials unless stated, and 99 permutations. Nothing is corrected.",
    )


def bench_recovery():
    rows, n_sets = [], 30
    for n_trials in 30, 50, 100, 200:
        exact = np.zeros(2)
        for seed in range(n_sets):
            epochs, truth = mlc.simulation.simulate_complex_normal(n_trials, sfreq=60, rng=seed)
            result = mlc.latent_coherence(epochs, truth.groups, 20, n_permutations=99, rng=seed)
            exact[0] += np.array_equal(result.to_partial().significant()[..., 0, 0], truth.links)
            epochs, truth = mlc.simulation.simulate_torus_graph(n_trials, n_sweeps=50, rng=seed)
            exact[1] += np.array_equal(mlc.torus_graph(epochs, 20).significant(), truth.links)
        rows.append([n_trials, *exact / n_sets])
    return Table(
        "Phase coupling: share of chains A-B-C recovered exactly",
        ["Trials", "Partial latent coherence", "Torus graph"],
        rows,
        f"""{n_sets} data sets a row, from the simulators' default chains: 8 channels a group with a
        coherence of 0.7, and single channels with a concentration of 1.5.""",
    )
