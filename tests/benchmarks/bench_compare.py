"""Contrasts across subjects, and the model of link counts: power and false positives."""

import numpy as np
import pandas as pd

import mne_latentconn as mlc
from mne_latentconn import simulation

from ..study.test_link_counts import make_table, shared_out
from .harness import Table

QUIET = {"verbose": "error"}


def _nlgc(seed, planted):
    links = [(5, 63), (24, 57)] if planted else [(5, 63)]
    epochs, truth = simulation.simulate_cortical_network(
        sensors="eeg", spacing="ico3", links=links, n_epochs=3, rng=seed, **QUIET
    )
    return mlc.nlgc(epochs, truth.forward, truth.noise_cov, rng=seed, **QUIET), (24, 57)


def _ladyns(seed, planted):
    epochs, truth = simulation.simulate_known_precision(
        200, grid_size=2, n_times=16, strength=0.4 * planted, couplings=[(0.08, 0.02)], rng=seed
    )
    return mlc.ladyns(epochs, truth.groups, max_lag=0.04, n_permutations=0, **QUIET), (0, 1)


def _torus_graph(seed, planted):
    coupling = np.zeros((6, 6))
    coupling[0, 2] = coupling[2, 0] = 0.5 * planted
    epochs, _ = simulation.simulate_torus_graph(150, rotational=coupling, n_sweeps=20, rng=seed)
    return mlc.torus_graph(epochs, 20.0, **QUIET), (0, 2)


def _links(result):
    network = result._network(0.05, time=None, freq=None, factor=None)
    return {tuple(pair) for pair in np.argwhere(network.arrows | np.triu(network.lines)).tolist()}


def bench_two_groups():
    rows, rng = [], np.random.default_rng(0)
    for fit, n_splits, n_permutations in [
        (_nlgc, 400, 999),
        (_ladyns, 100, 99),
        (_torus_graph, 400, 999),
    ]:
        planted, links = zip(*(fit(seed, True) for seed in range(12)), strict=True)
        controls = [fit(seed, False)[0] for seed in range(12, 36)]
        found = _links(mlc.compare(planted, controls[:12], rng=0, **QUIET))
        rates = []
        for paired in (False, True):
            options = {"paired": paired, "n_permutations": n_permutations, "rng": rng, **QUIET}
            splits = [rng.permutation(np.array(controls)).reshape(2, 12) for _ in range(n_splits)]
            false = [mlc.compare(*split, **options).significant().any() for split in splits]
            rates.append(f"{np.mean(false):.3f} of {n_splits}")
        verdict = "yes" if links[0] in found else "no"
        rows.append([controls[0].method, verdict, len(found - {links[0]}), *rates])
    return Table(
        "compare: a link planted in one of two groups of 12",
        ["Method", "Found", "Other links", "False, independent", "False, paired"],
        rows,
        """Every subject is simulated and fitted. The false-positive rates are the shares of random
        splits of 24 subjects without the link in which anything is significant at 0.05.""",
    )


def bench_one_group():
    n_groups, subjects = 100, [_torus_graph(seed, False)[0] for seed in range(800)]
    groups = np.reshape(subjects, (n_groups, 8))
    rows = [["torus_graph", "chance", _share_with_a_link(groups)]]
    graphs = [
        mlc.partial_correlation_graph(recordings, n_draws=0, **QUIET)
        for seed in range(800)
        for recordings in simulation.simulate_graph_recordings(
            n_recordings=1, n_channels=8, strength=0, rng=seed
        )[0]
    ]
    for against in ("chance", "zero"):
        share = _share_with_a_link(np.reshape(graphs, (n_groups, 8)), against=against)
        rows.append(["partial_correlation_graph", against, share])
    return Table(
        "compare: one group without any link",
        ["Method", "Against", "Groups with a false link"],
        rows,
        "100 groups of 8 subjects, each simulated and fitted, at alpha = 0.05.",
    )


def _share_with_a_link(groups, **options):
    return np.mean([mlc.compare(g, **options, **QUIET).significant().any() for g in groups])


def _heavy_tailed(rng):
    """Negative binomial counts, whose variance grows with the square of the mean."""
    table = make_table(rng)
    means = 12 * rng.lognormal(0, 0.3, 24)[table.subject] * rng.exponential(size=len(table))
    return table.assign(n_links=rng.poisson(means))


def _between_lobes(rng):
    """Nine kinds of connection, among which each link is shared, so that their counts correlate."""
    table = make_table(rng, mean=20.0)
    ends = [rng.dirichlet([0.5, 0.3, 0.2], (2, count)) for count in table.n_links]
    counts = np.array([(seeds.T @ targets).ravel() for seeds, targets in ends])
    return pd.concat([table.assign(kind=str(k), n_links=counts[:, k]) for k in range(9)])


def bench_link_counts():
    def whole(**design):
        return lambda rng: make_table(rng, **design)

    def fractional(**design):
        return lambda rng: shared_out(make_table(rng, **design), rng)

    doubled, rows = {"n_runs": 4, "effect": np.log(2)}, []
    for index, (label, n_studies, draw) in enumerate(
        [
            ("no effect", 600, whole()),
            ("no effect, four counts a condition", 200, whole(n_runs=4, slope_sd=0.3)),
            ("no effect, variance 8 times the mean", 200, whole(dispersion=8.0)),
            ("no effect, negative binomial", 300, _heavy_tailed),
            ("no effect, fractional", 400, fractional()),
            ("no effect, fractional, 1.5 links a count", 200, fractional(mean=1.5)),
            ("no effect, fractional, nine kinds", 100, _between_lobes),
            ("older subjects double their links in the task", 30, whole(**doubled)),
            ("the same, fractional", 30, fractional(**doubled)),
        ]
    ):
        rng, formula = np.random.default_rng([2, index]), "n_links ~ age * condition"
        formula += " * kind" * (draw is _between_lobes)
        models = [mlc.model_link_counts(draw(rng), formula, **QUIET) for _ in range(n_studies)]
        rates = (pd.DataFrame([model.terms.p_value for model in models]) <= 0.05).mean()
        shares = [*rates[["age", "condition", "age:condition"]], rates.get("condition:kind")]
        shown = ["" if share is None else f"{share:.3f}" for share in shares]
        rows.append([label, n_studies, *shown, sum(not model.converged for model in models)])
    return Table(
        "model_link_counts: the share of studies in which a term is significant at 0.05",
        ["Truth", "Studies", "age", "condition", "age:condition", "condition:kind", "Unconverged"],
        rows,
        """Two groups of 12 subjects in two conditions. Unless a row says otherwise, there is one
        count a condition, of about 12 links, with twice the variance of Poisson counts. In the
        second row, the effect of the condition varies between subjects. The last two rows have four
        counts a condition. In fractional counts, each link counts for a random share. A share of
        0.05 has a standard error of 0.009 in 600 studies, and of 0.015 in 200.""",
    )
