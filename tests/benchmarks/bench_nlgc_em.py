"""The published NLGC: speed, the law of its deviance, recovery, and the paper's comparisons."""

import functools
from collections import Counter

import numpy as np
from scipy import stats

import mne_latentconn as mlc
from mne_latentconn._nlgc.numerics.em.fit import fit_model
from mne_latentconn._nlgc.numerics.em.model import SourceModel, make_recording

from .. import scenarios
from ..nlgc.em_models import ORDER, null_deviances
from . import baselines
from .harness import Table, peak_megabytes, timed

PAPER_SETTINGS = {"n_eigenmodes": 2, "order": 3}
SEEDS = range(100, 105)
RECORDINGS = {"paper": SEEDS[:1], "null": SEEDS[:1]}
N_NULL_DRAWS = 150


@functools.cache
def _case(name, seed):
    return scenarios.sparse(name, seed)


def _measured_nlgc(epochs, head, **options):
    """Return the result, its yardsticks and its peak megabytes."""
    (result, megabytes), yardsticks = timed(
        peak_megabytes,
        mlc.nlgc,
        epochs,
        head.forward,
        head.noise_cov,
        patches=head.patches,
        **options,
    )
    return result, yardsticks, megabytes


@functools.cache
def _published(name, seed, **options):
    case = _case(name, seed)
    return _measured_nlgc(case.epochs, case, method="em", guard=True, **options)


def _unguarded(result):
    return result.p_corrected <= 0.05


def _detections(name, seed):
    case = _case(name, seed)
    published = _published(name, seed, **PAPER_SETTINGS)[0]
    yield "NLGC, default", case.nlgc().significant()
    yield "NLGC, published", _unguarded(published)
    yield "NLGC, published, guarded", published.significant()
    for inverse, mode in (("MNE", "mean_flip"), ("dSPM", "mean_flip"), ("Champagne", "pca")):
        yield f"{inverse}, sparse VAR", baselines.two_stage(case, inverse, mode=mode, sparse=True)
    yield "dSPM, full VAR", baselines.two_stage(case, "dSPM")
    for inverse in ("dSPM", "LCMV") if case.truth.any() else ():
        found = baselines.time_reversed_granger(case, inverse, case.truth.sum())
        yield f"{inverse}, time-reversed Granger", found


def _rates(score):
    """The paper's hit and false-alarm rates in percent: exact, then relaxed."""
    true, absent = score["true"], score["pairs"] - score["true"]
    hits = [100 * score[key] / true if true else "" for key in ("exact", "found")]
    false = score["near_false"] + score["far_false"], score["far_false"]
    return [hits[0], 100 * false[0] / absent, hits[1], 100 * false[1] / absent]


def _score(case, detected):
    size = len(detected)
    return {**scenarios.score(case, detected), "pairs": size * (size - 1)}


def bench_recovery():
    rows = []
    for seed in SEEDS:
        case, (result, yardsticks, _) = _case("paper", seed), _published("paper", seed)
        score, guarded = (_score(case, x) for x in (_unguarded(result), result.significant()))
        counts = [score[key] for key in ("exact", "found", "near_false", "far_false")]
        rows.append([seed, *counts, guarded["found"], guarded["far_false"], yardsticks])
    return Table(
        "Published NLGC: the paper's simulation, with 26 links",
        [
            "Seed",
            "Found exactly",
            "Found within a patch",
            "False, beside a link",
            "False, far off",
            "Guarded: found",
            "Guarded: far off",
            "Yardsticks",
        ],
        rows,
        """A minute from 204 gradiometers, in which 12 of 84 patches are active. All settings are
        automatic, and the false discovery rate is 0.05.""",
    )


def bench_null():
    rows = []
    for n_modes in (1, 2, 4):
        deviances = null_deviances(n_modes, N_NULL_DRAWS, seed=100 + n_modes)[:, 0]
        law = stats.chi2(ORDER * n_modes**2)
        rejected = [100 * np.mean(law.sf(deviances) < level) for level in (0.05, 0.01)]
        fit = stats.kstest(deviances, law.cdf).pvalue
        rows.append([n_modes, int(law.mean()), deviances.mean(), deviances.var(), *rejected, fit])
    return Table(
        "Published NLGC: the de-biased deviance of an absent link",
        [
            "eigenmodes",
            "degrees of freedom",
            "mean",
            "variance",
            "% below 0.05",
            "% below 0.01",
            "Kolmogorov-Smirnov p",
        ],
        rows,
        f"""{N_NULL_DRAWS} recordings a row, of 1000 samples from three patches with overlapping
        random fields and one true link, at order {ORDER} and the largest automatic penalty. The
        model holds exactly. A chi-square has its degrees of freedom as mean, and twice that as
        variance.""",
    )


def bench_comparison():
    rows = []
    for name, seeds in RECORDINGS.items():
        totals = {}
        for seed in seeds:
            for method, detected in _detections(name, seed):
                totals.setdefault(method, Counter()).update(_score(_case(name, seed), detected))
        for method, score in totals.items():
            counts = [score[key] for key in ("true", "found", "near_false", "far_false")]
            rows.append([name, method, *counts, *_rates(score)])
    return Table(
        "NLGC beside pipelines that localise first",
        [
            "scenario",
            "method",
            "true",
            "found",
            "false, near",
            "false, far",
            "exact hits %",
            "exact false alarms %",
            "relaxed hits %",
            "relaxed false alarms %",
        ],
        rows,
        """All were run side by side, but on one recording of two scenarios only, since the
        published estimator is slow. It has the paper's 2 eigenmodes, and it and the VARs have the
        true order, 3. Tests are at a false discovery rate of 0.05. Relaxed scores, and ``found``,
        let either end of a link move to one of its six nearest patches. The paper's false-alarm
        rate counts against all absent links, of which 1 % is 70. Sparse VARs get the lasso and
        de-biasing of NLGC. mne-connectivity's net time-reversed Granger causality has no test: it
        ranks the pairs of the 28 most active patches and is told the true number of links.""",
    )


def _iteration_yardsticks():
    """Time EM on a random model in which every source drives others."""
    rng = np.random.default_rng(0)
    case = _case("paper", 0)
    fields = mlc.make_patches(case.forward, case.patches, n_eigenmodes=2).eigenmodes
    gain = np.hstack(list(fields / np.linalg.norm(fields, axis=1, keepdims=True)))
    recording = make_recording(list(case.epochs.get_data() / 5e-13), gain, 3)
    coefs = 0.01 * rng.standard_normal((3, 168, 168)) * (rng.random((3, 168, 168)) < 0.1)
    coefs[0] += 0.8 * np.eye(168)
    coefs[1] -= 0.4 * np.eye(168)
    fit = functools.partial(fit_model, recording, SourceModel(coefs, np.ones(168)), 0.01, tol=0)
    fit(max_iter=0)  # compiles
    return timed(fit, max_iter=2)[1] / 3


def bench_speed():
    result, yardsticks, megabytes = _published("paper", SEEDS[0])
    whole = "Whole analysis ({n_eigenmodes} eigenmodes, order {order}, {n_refits} reduced fits)"
    return Table(
        "Published NLGC: speed",
        ["Task", "Yardsticks", "Peak MB"],
        [
            ["One iteration (2 eigenmodes, order 3)", _iteration_yardsticks(), ""],
            [whole.format(**result.params), yardsticks, megabytes],
        ],
        """The paper's simulation: 84 patches, 204 sensors, 3000 samples. The iteration is the worst
        case, in which every source has dynamics. The authors' program takes 25 yardsticks for an
        iteration (a recorded baseline).""",
    )


def bench_duration():
    rows = []
    for n_times in (170, 330, 1000, 10_000):
        epochs, truth = mlc.simulation.simulate_nlgc_illustration(n_times=n_times, rng=1)
        result, yardsticks, megabytes = _measured_nlgc(epochs, truth, method="em", order=5)
        found = result.significant()
        counts = [int(np.sum(found & links)) for links in (truth.links, ~truth.links)]
        rows.append([result.params["duration"], *counts, yardsticks, megabytes])
    return Table(
        "Published NLGC: duration",
        ["seconds of data", "found exactly, of 10", "false", "yardsticks", "peak MB"],
        rows,
        """One recording a row of the paper's illustrative example, where the model holds exactly,
        at order 5 with the automatic penalty.""",
    )
