"""The partial-correlation graph: false edges, known facts, coverage, trials needed and speed."""

import mne
import numpy as np
from scipy import special

import mne_latentconn as mlc
from mne_latentconn._graph.numerics.fit import fit_graph
from mne_latentconn._graph.numerics.simultaneous import draw_edge_errors, single_edge_level
from mne_latentconn._graph.simulation import draw_recordings
from mne_latentconn.simulation import simulate_graph_recordings

from .. import coupling_recordings as real
from .harness import Table, one_core, peak_megabytes, percent, timed, yardstick

GRAPHS = ("random", "hub", "chain")


def bench_real_null():
    rows, rng = [], np.random.default_rng(100)
    for source, n_sets, size, what, n_repeats, options in [
        ("Different people", 6, 1, "120 trials", 200, {}),
        ("Different people", 2, 8, "120 trials", 100, {}),
        ("Different people", 2, 8, "15 trials", 200, {"n_trials": 15}),
        ("Different people", 2, 8, '15 trials, ``"cv"``', 100, {"n_trials": 15, "penalty": "cv"}),
        ("Shuffled EEG", 2, 8, "80 trials", 100, {}),
        ("Shuffled LFP", 2, 7, "137 trials", 200, {}),
    ]:
        sizes, penalty, found = [size] * n_sets, options.pop("penalty", "auto"), []
        for _ in range(n_repeats):
            epochs = real.unrelated(source, rng, sizes, **options)
            graph = mlc.partial_correlation_graph(
                epochs, penalty=penalty, n_permutations=199, rng=rng
            )
            test = graph.test_edges(real.apart(sizes))
            found.append([np.mean(test.edges.p_value <= 0.05), test.p_value <= 0.05])
        rows.append(
            [source, f"{n_sets} x {size}", what, n_repeats, *map(percent, np.transpose(found))]
        )
    return Table(
        "False edges between unrelated real signals",
        ["Data", "Sets x channels", "Analysis", "Analyses", "p ≤ 0.05", "Any significant edge"],
        rows,
        """The edges between the sets are tested with ``test_edges``. Both shares should be about
        5 % or less; the last has a standard error of 1.5 points at 200 analyses.""",
    )


def _by_distance(name, recordings, distances, limits):
    graph = mlc.partial_correlation_graph(recordings, rng=0)
    pairs, rows = np.triu_indices(len(distances), 1), []
    for label, (low, high) in limits.items():
        chosen = (low <= distances[pairs]) & (distances[pairs] < high)
        found = graph.significant()[pairs][chosen]
        mean = f"{graph.get_data()[pairs][chosen].mean():.2f}"
        rows.append([name, label, mean, f"{found.sum()} of {found.size}"])
    return rows


def bench_facts():
    raw = mne.io.read_raw_edf(real.recording("eeg_motor/S001R03.edf"))
    mne.datasets.eegbci.standardize(raw)
    places = np.array([each["loc"][:3] for each in raw.set_montage("fsaverage_1005").info["chs"]])
    centimetres = 100 * np.linalg.norm(places[:, None] - places, axis=2)
    bins = {"under 4 cm": (0, 4), "4 to 8 cm": (4, 8), "over 8 cm": (8, np.inf)}
    runs = [real.motor_run(1, run) for run in (3, 7, 11)]
    rows = _by_distance("Scalp EEG, three runs", runs, centimetres, bins)
    strip, steps = real.cortical_strip(), abs(np.arange(6) - np.c_[:6])
    rows += _by_distance("ECoG strip", strip, steps, {"neighbours": (1, 2), "others": (2, 6)})
    unlinked = {"the two electrodes": (0, 1)}
    rows += _by_distance("Textbook ECoG", real.textbook_ecog(), np.zeros((2, 2)), unlinked)
    return Table(
        "Edges in real recordings",
        ["Recording", "Pairs", "Mean partial correlation", "Significant"],
        rows,
        """The strip has an average reference, so only its strongest edge passes the margin for lost
        dimensions, as the result warns. The textbook ECoG is known to share nothing but its evoked
        response.""",
    )


def _coverage(graph, n_recordings, n_epochs, n_repeats=100):
    """Return how often the 95 % region holds the truth, over all edges and over absent ones."""
    rng = np.random.default_rng([GRAPHS.index(graph), n_recordings, n_epochs])
    _, truth = simulate_graph_recordings(graph, n_recordings=n_recordings, n_epochs=1, rng=rng)
    edges = np.triu_indices(30, 1)
    target = np.arctanh(truth.partial_correlations).mean(axis=0)[edges]
    sets = np.ones(len(target), bool), ~truth.links[edges]
    covered = np.zeros(2)
    for repeat in range(n_repeats):
        fit = fit_graph(draw_recordings(truth, [n_epochs] * n_recordings, rng))
        if repeat % 100 == 0:
            draws = draw_edge_errors(fit.partial_correlations, fit.shares, edges, 1000, rng)
            draws = np.abs(np.vstack(list(draws)), dtype=float)
            levels = [single_edge_level(0.05, np.sort(draws[:, s].max(1)), s.sum()) for s in sets]
        errors = np.abs(fit.pooled[edges] - target) / fit.standard_errors[edges]
        limits = -special.stdtrit(fit.dof, np.divide(levels, 2))
        covered += np.array([errors[chosen].max() for chosen in sets]) <= limits
    return [f"{share:.2f}" for share in covered / n_repeats]


def bench_coverage():
    rows = [
        [m, n, *(share for graph in GRAPHS for share in _coverage(graph, m, n))]
        for m, n in ((3, 5), (5, 10))
    ]
    columns = [f"{graph}, {edges}" for graph in GRAPHS for edges in ("all", "absent")]
    return Table(
        "How often the 95 % intervals of all edges hold the truth at once",
        ["Recordings", "Trials", *columns],
        rows,
        """The settings of Tables 2.1 and 2.2 of the thesis (30 channels, 50 times), for all edges
        and for the absent ones, with default options. Each figure is from 100 data sets, and so
        has a standard error of 0.02; the bootstrap is drawn once for them. The thesis
        reports 0.92 to 0.96.""",
    )


def bench_speed():
    rows = []
    for n_channels, n_epochs, n_times in [
        (32, 100, 50),
        (64, 100, 50),
    ]:
        recordings, _ = simulate_graph_recordings(
            "hub", n_epochs=n_epochs, n_channels=n_channels, n_times=n_times, rng=0
        )
        options = {"rng": 0, "verbose": "warning"}
        _, cost = timed(mlc.partial_correlation_graph, recordings, **options)
        _, peak = peak_megabytes(mlc.partial_correlation_graph, recordings, **options)
        size = 5 * 8e-6 * n_channels * n_epochs * n_times
        rows.append([n_channels, n_epochs, n_times, cost * yardstick(), size, peak])
    return Table(
        "Time and memory",
        ["Channels", "Trials", "Times", "Seconds", "Data (MB)", "Peak beyond the data (MB)"],
        rows,
        f"Five recordings with default options, on {one_core()}.",
    )


def _recovery(n_epochs, penalty, n_sets=20):
    found, n_false = [], 0
    for seed in range(100, 100 + n_sets):
        recordings, truth = simulate_graph_recordings(
            "chain", n_recordings=3, n_epochs=n_epochs, rng=seed
        )
        result = mlc.partial_correlation_graph(
            recordings, penalty=penalty, n_permutations=200, rng=0
        )
        found.extend(result.significant()[truth.partial_correlations.mean(axis=0) <= -0.1])
        n_false += result.significant()[~truth.links].any()
    return percent(found), f"{n_false} of {n_sets}"


def bench_recovery():
    return Table(
        "Trials needed",
        [
            "Trials a recording",
            "Edges found",
            "Graphs with a false edge",
            'Found, "cv"',
            'False, "cv"',
        ],
        [[n, *_recovery(n, "auto"), *_recovery(n, "cv")] for n in (5, 10, 20)],
        """Three simulated recordings of a chain of 30 channels, with 50 samples a trial. Edges
        count if their mean partial correlation is at least 0.1 in size (it is at most 0.175).""",
    )
