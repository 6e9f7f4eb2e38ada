"""Speed, recovery and false positives of GrangerComponents, and its Figure 3 on held-out EEG."""

import itertools

import mne
import numpy as np
from sklearn.decomposition import PCA, FastICA

import mne_latentconn as mlc
from mne_latentconn._core.numerics.segments import Segments
from mne_latentconn._core.numerics.var import run_var
from mne_latentconn._granger_components.numerics.moments import WindowMoments
from mne_latentconn._granger_components.numerics.objective import asymmetry, pair_strengths
from mne_latentconn.simulation import simulate_granger_components

from ..external import recording, reference
from .harness import Table, peak_megabytes, timed

N_LAGS = 16


def _r_squared(left, right):
    return np.corrcoef(left, right)[: len(left), len(left) :] ** 2


def _motor_run(number):
    return mne.io.read_raw_edf(recording(f"eeg_motor/S001R{number:02d}.edf"), preload=True)


def bench_reference():
    case = np.load(reference("gca_A.npz"))
    data = case["X"].astype(float).T
    gca = mlc.GrangerComponents(2, 3, rng=0).fit(data[None])
    gca, cost = timed(gca.fit, data[None])
    rows = []
    for pair in range(2):
        theirs = np.array([case["W"][:, pair], case["V"][:, pair]])
        match = _r_squared(gca.filters_[pair] @ data, theirs @ data).diagonal().min()
        objectives = gca.objectives_[pair], case["objective"][pair]
        rows.append([pair + 1, *(f"{value:.5f}" for value in (*objectives, match))])
    return Table(
        "Granger components: against the authors' program",
        ["Pair", "Objective", "Authors' objective", "Smaller r² of the two components"],
        rows,
        f"Both pairs took {cost:.2f} yardsticks (target: 1; the authors' recorded baseline: 100).",
    )


def bench_speed():
    gca, rows = mlc.GrangerComponents(3, N_LAGS, rng=0), []
    long = simulate_granger_components(200_000, n_channels=64, sensor_noise=0.5, rng=0)[
        0
    ].get_data()
    for name, data in [
        ("EEG, 20000 samples", _motor_run(3).get_data()),
        ("Simulated, 20000 samples", long[:, :20_000]),
        ("Simulated, 200000 samples", long),
    ]:
        rows.append([name, timed(gca.fit, data[None])[1], peak_megabytes(gca.fit, data[None])[1]])
    return Table(
        "Granger components: speed and scaling",
        ["Data", "Yardsticks", "Peak MB"],
        rows,
        """Three pairs, 64 channels and 16 lags, without surrogates. The target at 20000 samples is
        15; the authors' recorded baseline is over 370 for half a step of one pair.""",
    )


def bench_recovery():
    rows = []
    for n_times, oscillating in [(300, False), (1000, False), (5000, False), (5000, True)]:
        matches = []
        for seed in range(20):
            raw, truth = simulate_granger_components(n_times, oscillating=oscillating, rng=seed)
            sources = mlc.GrangerComponents(2, 0.03, rng=seed).fit(raw).transform(raw)
            table = _r_squared(sources, truth.sources)
            matches.append(max((table[range(4), o] for o in ([0, 1, 1, 2], [1, 2, 0, 1])), key=sum))
        system = "Eq. 11 in full" if oscillating else "Lag 3 alone"
        rows.append([system, n_times, np.mean(matches), f"{np.mean(np.min(matches, 1) > 0.9):.0%}"])
    return Table(
        "Granger components: recovery of the paper's three sources",
        ["System", "Samples", "Mean r²", "All four r² above 0.9"],
        rows,
        "Two pairs from 4 channels, in 20 data sets each.",
    )


def bench_null():
    rows = []
    for name, poles in [("White noise", [0, 0, 0]), ("Sources of unequal spectra", [0.9, 0, -0.6])]:
        scores = []
        for seed in range(40):
            rng = np.random.default_rng(seed)
            sources = run_var(np.diag(poles)[None], rng.standard_normal((3, 2000)))
            train, test = np.split((rng.standard_normal((3, 3)) @ sources)[None], 2, axis=-1)
            gca = mlc.GrangerComponents(1, 2, n_starts=1, n_permutations=19, tol=1e-5, rng=seed)
            result = gca.fit(train).to_connectivity(test)
            scores.append([result.get_data()[0, 1], gca.p_values_[0], result.p_values[0, 1]])
        strengths, *p_values = np.transpose(scores)
        rows.append([name, strengths.mean(), *(f"{np.mean(p <= 0.05):.1%}" for p in p_values)])
    return Table(
        "Granger components: false positives",
        ["Three independent sources, mixed", "Held-out strength", "Refitted test", "Held-out test"],
        rows,
        "The share of 40 data sets, of 1000 samples, in which p ≤ 0.05.",
    )


def _strongest_pairs(moments, filters):
    """The three ordered pairs of the given filters with the largest strength."""
    size = len(filters)
    matrix = moments.filtered(filters).matrix()
    lags = size * np.arange(N_LAGS + 1)[:, None]

    def strength(pair):
        cells = (lags + pair).ravel()
        return pair_strengths(matrix[np.ix_(cells, cells)])[0][0]

    return filters[sorted(itertools.permutations(range(size), 2), key=strength)[:-4:-1], :]


def bench_figure_3():
    scores = {}
    for numbers in [(3, 7), (4, 8), (5, 9), (6, 10)]:
        runs = [_motor_run(number).filter(1, None).resample(32).get_data() for number in numbers]
        runs = [1e5 * (run - run.mean(axis=1, keepdims=True)) for run in runs]
        train, test = (WindowMoments.from_segments(Segments.join([run]), N_LAGS) for run in runs)
        ica = FastICA(10, max_iter=1000, random_state=0).fit(runs[0].T)
        methods = {
            "Electrodes": _strongest_pairs(train, np.eye(64)),
            "Principal components": _strongest_pairs(train, PCA(10).fit(runs[0].T).components_),
            "Independent components": _strongest_pairs(train, ica.components_),
            "Granger components": mlc.GrangerComponents(3, N_LAGS, rng=0)
            .fit(runs[0][None])
            .filters_,
        }
        for name, pairs in methods.items():
            seen, unseen = ([m.filtered(pair).matrix() for pair in pairs] for m in (train, test))
            strengths = [pair_strengths(matrix)[0][0] for matrix in seen + unseen]
            correlations = [abs(m[0, 1]) / np.sqrt(m[0, 0] * m[1, 1]) for m in unseen]
            row = [*strengths, *map(asymmetry, unseen), *correlations]
            scores.setdefault(name, []).append(np.reshape(row, (4, 3)))
    return Table(
        "Granger components: Figure 3 of the paper, scored on a held-out run",
        [
            "Pairs 1, 2 and 3 of",
            "Training strength",
            "Held-out strength",
            "Held-out asymmetry",
            "Held-out correlation",
        ],
        [
            [name, *(", ".join(f"{value:.2f}" for value in row) for row in np.mean(each, axis=0))]
            for name, each in scores.items()
        ],
        """One person's motor EEG, 64 channels, high-passed at 1 Hz and resampled to 32 Hz, with 16
        lags. Filters and pairs are chosen on runs 3 to 6, each is scored on the next run of its
        task, and the four scores are averaged. The asymmetry is the fall of the objective when
        driver and driven swap: instantaneous mixing alone gives zero. The correlation is the
        absolute one within a pair.
        No artifacts were removed: in run 3 the Granger components are slow and peak at the frontal
        pole, as ocular activity does.""",
    )
