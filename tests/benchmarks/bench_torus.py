"""Torus graphs: false positives, known facts of real recordings, trials needed and speed."""

import numpy as np

import mne_latentconn as mlc

from .. import coupling_recordings as real
from ..phase_helpers import analytic_epochs, equal_groups, gaussian_chain, noise_epochs, phase_chain
from .harness import Table, one_core, peak_megabytes, percent, timed, yardstick


def bench_real_null():
    rows, rng = [], np.random.default_rng(100)
    for source, n_sets, size, what, n_repeats, options in [
        ("Different people", 6, 1, "10 Hz", 100, {"freq": 10}),
        ("Different people", 6, 1, "10 Hz, lagged", 100, {"freq": 10, "test": "lagged"}),
        ("Different people", 6, 1, "60 Hz (mains)", 100, {"freq": 60}),
        ("Different people", 2, 4, "10 Hz", 100, {"freq": 10}),
        ("Different people", 2, 10, "20 Hz, sparse fit", 8, {"freq": 20}),
        ("Shuffled EEG", 2, 4, "10 Hz", 100, {"freq": 10}),
        ("Shuffled LFP", 2, 4, "24 Hz", 100, {"freq": 24, "n_cycles": 1.2}),
    ]:
        sizes, found = [size] * n_sets, []
        for _ in range(n_repeats):
            epochs = real.unrelated(source, rng, sizes)
            graph = mlc.torus_graph(epochs, groups=equal_groups(n_sets, size), **options)
            small = graph.p_values[real.apart(sizes)] <= 0.05
            found.append([small.mean(), graph.significant_groups().any()])
        rows.append(
            [source, f"{n_sets} x {size}", what, n_repeats, *map(percent, zip(*found, strict=True))]
        )
    return Table(
        "False edges between unrelated real signals",
        ["Data", "Regions x channels", "Analysis", "Analyses", "p ≤ 0.05", "Any regions joined"],
        rows,
        """Each region is a set of random channels that has nothing to do with the others. Both
        shares should be about 5 % or less; the last has a standard error of 2 points at 100
        analyses.""",
    )


def _edge(graph, pair=(0, 1)):
    return [f"{graph.plv[pair]:.2f}", f"{graph.data[pair]:.2f}", f"{graph.p_corrected[pair]:.1g}"]


def bench_facts():
    lfp = mlc.torus_graph(real.fourier(real.macaque(), 24), 24)
    ecog = mlc.torus_graph(real.fourier(real.textbook_ecog(), 24), 24, remove_evoked=False)
    off, on = (mlc.torus_graph(real.parkinson(state), 26) for state in ("off", "on"))
    rows = [
        ["Rat CA1 and entorhinal cortex, 8 Hz", "tight", *_edge(mlc.torus_graph(real.rat(), 8))],
        ["Macaque LFP 10 and 11 of 15, 24 Hz", "strong", *_edge(lfp, (9, 10))],
        ["Macaque LFP 9 and 11", "strong", *_edge(lfp, (8, 10))],
        ["Macaque LFP 9 and 10", "not given", *_edge(lfp, (8, 9))],
        ["Motor cortex and subthalamic nucleus, 26 Hz", "present", *_edge(off)],
        ["The same patient on levodopa", "weak", *_edge(on)],
        ["Textbook ECoG, evoked response kept, 24 Hz", "from the stimulus alone", *_edge(ecog)],
    ]
    return Table(
        "Edges in recordings whose coherence is known",
        ["Recording", "Known coupling", "Phase-locking value", "Concentration", "Corrected p"],
        rows,
        "The data are prepared as for :ref:`latent coherence <latent-coherence>`.",
    )


def bench_null():
    rows, rng = [], np.random.default_rng(100)
    for name, make, shape, n_sets in [
        ("Independent", gaussian_chain, (1000, 24, 0.0), 4),
        ("A chain of phases", phase_chain, (80, 10, 2.0), 60),
        ("A chain of Gaussian signals", gaussian_chain, (500, 10, 0.8), 60),
        ("A chain of phases, sparse fit", phase_chain, (80, 30, 2.0), 3),
    ]:
        graphs = [mlc.torus_graph(analytic_epochs(make(rng, *shape)), 10) for _ in range(n_sets)]
        p = np.array([graph.p_values[np.triu_indices(shape[1], 2)] for graph in graphs])
        rows.append([name, shape[1], shape[0], p.size, percent(p <= 0.01), percent(p <= 0.05)])
    return Table(
        "False edges in simulations",
        ["Signals", "Channels", "Trials", "Tests", "p ≤ 0.01", "p ≤ 0.05"],
        rows,
        "In a chain, the pairs that are not neighbours are tested. Nothing is corrected.",
    )


def bench_recovery():
    rows, n_sets = [], 30
    for n_trials in 30, 50, 100, 200:
        exact = []
        for seed in range(100, 100 + n_sets):
            epochs, truth = mlc.simulation.simulate_torus_graph(n_trials, n_sweeps=50, rng=seed)
            exact.append(np.array_equal(mlc.torus_graph(epochs, 20).significant(), truth.links))
        rows.append([n_trials, f"{sum(exact)} of {n_sets}"])
    return Table(
        "Trials needed",
        ["Trials", "Chains recovered exactly"],
        rows,
        """Three simulated channels form the chain A-B-C, with a concentration of 1.5. The graph
        must hold both edges and not the one from A to C.""",
    )


def bench_speed():
    mlc.torus_graph(noise_epochs(40, 2), 20)  # loads the modules
    rows = []
    for n_channels, n_trials in (24, 1000), (48, 200):
        epochs = noise_epochs(n_trials, n_channels, 250)
        graph, cost = timed(mlc.torus_graph, epochs, 20)
        fit = "sparse" if graph.params["penalty"] else "plain"
        peak = peak_megabytes(mlc.torus_graph, epochs, 20)[1]
        rows.append([n_channels, n_trials, fit, cost * yardstick(), peak])
    return Table(
        "Time and memory",
        ["Channels", "Trials", "Fit", "Seconds", "Peak MB"],
        rows,
        f"From epochs of 250 samples of noise to the result, on {one_core()}.",
    )
