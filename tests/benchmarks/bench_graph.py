"""The partial-correlation graph: coverage, speed, scaling and the data that it needs."""

import itertools

import numpy as np
from scipy import special

import mne_latentconn as mlc
from mne_latentconn._graph.numerics.fit import fit_graph
from mne_latentconn._graph.numerics.simultaneous import draw_edge_errors, single_edge_level
from mne_latentconn._graph.simulation import draw_recordings
from mne_latentconn.simulation import simulate_graph_recordings

from .harness import Table, peak_megabytes, timed

GRAPHS = ("random", "hub", "chain")


def _coverage(graph, n_recordings, n_epochs, n_repeats=600):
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
    return [f"{share:.3f}" for share in covered / n_repeats]


def bench_coverage():
    rows = [
        [m, n, *(share for graph in GRAPHS for share in _coverage(graph, m, n))]
        for m, n in itertools.product((3, 5), (5, 10, 20))
    ]
    columns = [f"{graph}, {edges}" for graph in GRAPHS for edges in ("all", "absent")]
    return Table(
        "Partial-correlation graph: coverage of the simultaneous 95 % region",
        ["Recordings", "Trials", *columns],
        rows,
        """The settings of Tables 2.1 and 2.2 of the thesis (30 channels, 50 times), for all edges
        and for the absent ones, with default options. Each figure is from 600 data sets, and so
        has a standard error of 0.009; the bootstrap is redrawn at every hundredth. The thesis
        reports 0.922 to 0.959.""",
    )


def bench_speed():
    rows = []
    for n_channels, n_epochs, n_times in [
        (192, 500, 50),
        (64, 100, 50),
        (64, 1000, 50),
        (64, 100, 500),
    ]:
        recordings, _ = simulate_graph_recordings(
            "hub", n_epochs=n_epochs, n_channels=n_channels, n_times=n_times, rng=0
        )
        options = {"rng": 0, "verbose": "warning"}
        _, cost = timed(mlc.partial_correlation_graph, recordings, **options)
        _, peak = peak_megabytes(mlc.partial_correlation_graph, recordings, **options)
        size = 5 * 8e-6 * n_channels * n_epochs * n_times
        rows.append([n_channels, n_epochs, n_times, cost, size, peak])
    return Table(
        "Partial-correlation graph: time and memory",
        ["Channels", "Trials", "Times", "Yardsticks", "Data (MB)", "Peak beyond the data (MB)"],
        rows,
        "Five recordings and 1000 draws.",
    )


def bench_recovery():
    rows = []
    for n_epochs in (3, 5, 10, 20, 40, 80):
        found, false = [], []
        for seed in range(20):
            recordings, truth = simulate_graph_recordings(
                "chain", n_recordings=3, n_epochs=n_epochs, rng=seed
            )
            result = mlc.partial_correlation_graph(recordings, n_draws=200, rng=0, verbose="error")
            strong = truth.partial_correlations.mean(axis=0) <= -0.1
            found.extend(result.significant()[strong])
            false.append(result.significant()[~truth.links].any())
        rows.append([n_epochs, np.mean(found), f"{sum(false)} of 20"])
    return Table(
        "Partial-correlation graph: trials needed",
        ["Trials in each recording", "Edges found", "Graphs with a false edge"],
        rows,
        """Three recordings of a chain of 30 channels, with 50 samples a trial. Edges count if their
        mean partial correlation is at least 0.1 in size (it is at most 0.175).""",
    )
