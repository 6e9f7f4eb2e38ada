import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter

from mne_latentconn._ladyns.numerics.excursion_test import excursion_test
from mne_latentconn._lead_lag.numerics.graphical_lasso import lag_matrix
from mne_latentconn._lead_lag.numerics.local_granger import local_granger

BAND = np.abs(lag_matrix(24)) <= 6


def noise_maps(seed, n_maps=1, n_permutations=99):
    maps = np.random.default_rng(seed).standard_normal((1 + n_permutations, n_maps, 24, 24))
    return maps[0], maps[1:]


def run_test(observed, null, **options):
    return excursion_test(observed[..., BAND], null[..., BAND], BAND, **options)


def bump(row, column, height):
    rows, columns = np.indices(BAND.shape)
    return height * np.exp(-((rows - row) ** 2 + (columns - column) ** 2) / 12)


def significant_labels(outcome):
    return np.flatnonzero(outcome.cluster_p_values <= 0.05) + 1


def test_a_diagonal_of_uneven_strength_is_one_cluster():
    observed, null = noise_maps(0, n_maps=2)
    rows = np.arange(5, 13)
    observed[1, rows, rows + 3] = [5, 8, 4, -7, 5, 9, 6, 5]
    outcome = run_test(observed, null)
    (label,) = significant_labels(outcome)
    assert (outcome.labels[1, rows, rows + 3] == label).all()
    assert (outcome.p_values[:, ~BAND] == 1).all()


def test_peaks_that_touch_are_told_apart():
    observed, null = noise_maps(1)
    outcome = run_test(observed + bump(6, 8, 30) + bump(15, 13, 30), null)
    assert len(significant_labels(outcome)) == 2
    assert outcome.labels[0, 6, 8] != outcome.labels[0, 15, 13]


def test_mixing_at_zero_lag_can_be_discounted():
    observed, null = noise_maps(2)
    observed += 20 * np.exp(-(lag_matrix(24) ** 2) / 4)
    assert len(significant_labels(run_test(observed, null))) == 1
    assert not len(significant_labels(run_test(observed, null, simultaneous=False)))
    outcome = run_test(observed + bump(8, 13, 12), null, simultaneous=False)
    (label,) = significant_labels(outcome)
    assert (lag_matrix(24)[outcome.labels[0] == label] > 0).all()


def test_level_is_exact_for_smooth_heavy_tailed_maps():
    """Each map of an exchangeable set takes its turn as the observation."""
    rng = np.random.default_rng(3)
    maps = gaussian_filter(rng.standard_t(2, (60, 2, 24, 24)), (0, 0, 1.5, 1.5))
    smallest = [
        run_test(maps[turn], np.delete(maps, turn, 0)).cluster_p_values.min(initial=1)
        for turn in range(60)
    ]
    assert 0 < (np.array(smallest) <= 0.05).sum() <= 3


@pytest.mark.parametrize(("lags", "kept"), [(None, []), ((2, 3), [1, 4])])
def test_local_granger_equals_least_squares(lags, kept):
    series = np.random.default_rng(4).standard_normal((2, 12, 200))
    series[1, 2:] += series[0, :-2]
    stacked = series.reshape(24, -1)
    strength = local_granger(stacked @ stacked.T, auto_band=2, cross_band=4, window=3, lags=lags)

    def residual(seed, cross_lags):
        columns = [(1 - seed, 0), (1 - seed, 1), (1 - seed, 2)] + [(seed, n) for n in cross_lags]
        target, *past = (series[group, 7 - lag : 10 - lag].ravel() for group, lag in columns)
        return np.linalg.lstsq(np.transpose(past), target, rcond=None)[1][0]

    expected = [1 - residual(seed, [1, 2, 3, 4]) / residual(seed, kept) for seed in (0, 1)]
    assert_allclose(strength[:, 8], expected)
    assert strength[0, 8] > 0.3 > 0.05 > strength[1, 8]
