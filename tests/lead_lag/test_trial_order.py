"""Drift over trials: noticing it, and keeping the tests' level in spite of it."""

import mne
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import mne_latentconn as mlc
from mne_latentconn._lead_lag.numerics.shuffles import draw_shuffles
from mne_latentconn._lead_lag.numerics.trial_order import trials_are_dependent

GROUPS = {"A": [0, 1], "B": [2, 3]}
FIXED = {"max_lag": 0.03, "max_auto_lag": 0.02, "lambda_cross": 0.1}
METHODS = {"ladyns": {"lambda_diag": 0.5}, "ldfa": {"n_factors": 1, "tol": 1.0}}


def drifting(seed, n_trials=80, lagged=0.0):
    """Each channel's time course wanders over trials, on its own."""
    noise = np.random.default_rng(seed).standard_normal((2, n_trials, 4, 12))
    data = gaussian_filter1d(noise[0] + 0.3 * noise[1].cumsum(axis=0), 0.7)
    data[:, 2:, 2:] += lagged * data[:, :2, :-2].sum(axis=1, keepdims=True)
    return mne.EpochsArray(data[..., 2:], mne.create_info(4, 100.0, "seeg"))


def analyse(method, epochs, **options):
    options = {**FIXED, **METHODS[method], "n_permutations": 19, "rng": 0, **options}
    result = getattr(mlc, method)(epochs, GROUPS, **options)
    return result, [cluster for cluster in result.clusters if cluster.p_value <= 0.05]


@pytest.mark.parametrize("method", METHODS)
def test_unrelated_drifts_are_no_coupling(method):
    assert sum(bool(analyse(method, drifting(seed))[1]) for seed in range(15)) <= 3


@pytest.mark.parametrize("method", METHODS)
def test_coupling_is_found_under_drift_and_the_result_says_how(method):
    result, clusters = analyse(method, drifting(0, lagged=1.0), n_permutations=200)
    assert {cluster.leader for cluster in clusters} == {"A"}
    assert (result.params["shuffle"], result.params["n_permutations"]) == ("rotation", 159)
    assert "159 rotations" in result._describe()
    assert "Removed the trend" in result.params["preparation"][-1]


def test_without_cleaning_the_drift_stays_but_the_test_allows_for_it():
    result, _ = analyse("ladyns", drifting(0), clean=False)
    assert result.params["shuffle"] == "rotation"
    assert not any("Removed" in step for step in result.params["preparation"])


def test_independent_trials_are_seldom_taken_for_dependent():
    signals = np.random.default_rng(0).standard_t(4, (200, 10, 20, 30))
    signals -= signals.mean(axis=3, keepdims=True)
    assert sum(trials_are_dependent(each, np.eye(20)) for each in signals) <= 3


def test_rotations_are_all_different_and_keep_neighbours():
    shuffles = draw_shuffles(np.random.default_rng(0), 100, 3, 10, rotate=True)
    pairings = {tuple(shuffle.pairing(0, 2, 10)) for shuffle in shuffles}
    assert len(shuffles) == len(pairings) == 19 and tuple(range(10)) not in pairings
    for shuffle in shuffles:
        assert set(np.diff(shuffle.pairing(1, 2, 10)) % 10) in ({1}, {9})
        chained = shuffle.pairing(1, 2, 10)[shuffle.pairing(0, 1, 10)]
        assert np.array_equal(chained, shuffle.pairing(0, 2, 10))
