"""The de-biased deviance, the J-statistic, and the choice of penalty."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from mne_latentconn._core.numerics.multitest import fdr_adjust
from mne_latentconn._core.numerics.var import lag_polynomial
from mne_latentconn._nlgc.numerics.discoveries import j_statistic, mean_deviance
from mne_latentconn._nlgc.numerics.em import deviance, selection
from mne_latentconn._nlgc.numerics.em.curvature import Curvature
from mne_latentconn._nlgc.numerics.em.fit import fit_model
from mne_latentconn._nlgc.numerics.em.model import SourceModel, noise_variance
from mne_latentconn._nlgc.numerics.em.smoother import smooth

from .em_models import ORDER, link_deviance, null_deviances, three_patches


def _cells(rows, columns):
    cells = np.zeros((ORDER, 6, 6), bool)
    cells[:, rows[:, None], columns] = True
    return cells


def test_gradient_matches_finite_differences():
    recording, model, _ = three_patches(2, np.random.default_rng(0))
    rows, columns = np.array([2, 3]), np.array([0, 2, 5])
    cells = _cells(rows, columns)
    gradient = Curvature(recording, model, cells).gradient[cells]
    expected = []
    for lag, row, column in np.ndindex(ORDER, 2, 3):
        step = np.zeros_like(model.coefs)
        step[lag, rows[row], columns[column]] = 1e-4
        ends = [SourceModel(model.coefs + sign * step, model.variances) for sign in (1, -1)]
        high, low = (smooth(end, recording).log_likelihood for end in ends)
        expected.append((high - low) / 2e-4)
    assert np.abs(expected).max() > 30
    assert_allclose(gradient, expected, atol=0.1)


def test_information_matches_the_derivatives_of_the_sensor_spectrum():
    recording, start, _ = three_patches(2, np.random.default_rng(1))
    allowed = start.coefs.any(axis=0) & (np.arange(6) < 5)  # the last source drives nothing
    model = fit_model(recording, start, 0.0, max_iter=100, tol=1e-13, allowed=allowed).model
    gain, angles = np.linalg.cholesky(recording.gram).T, np.pi * (np.arange(200) + 0.5) / 200

    def spectrum(coefs):
        fields = gain @ np.linalg.inv(lag_polynomial(coefs, angles))
        return (fields * model.variances) @ fields.conj().swapaxes(1, 2) + np.eye(6)

    rows, columns, slopes = np.array([2, 5]), np.array([0, 2, 5]), []
    for lag, row, column in np.ndindex(ORDER, 2, 3):
        step = np.zeros_like(model.coefs)
        step[lag, rows[row], columns[column]] = 1e-6
        change = (spectrum(model.coefs + step) - spectrum(model.coefs - step)) / 2e-6
        slopes.append(np.linalg.solve(spectrum(model.coefs), change))
    expected = np.einsum("afij,bfji->ab", slopes, slopes).real / (2 * len(angles))
    cells = _cells(rows, columns)
    found = Curvature(recording, model, cells).information(cells)
    assert_allclose(found / recording.n_samples, expected, atol=1e-3)


@pytest.mark.parametrize("n_modes", [1, 2, 4])
def test_null_deviances_follow_their_chi_square_law(n_modes):
    refitted, screened = null_deviances(n_modes, 30, seed=n_modes).T
    dof = ORDER * n_modes**2
    assert stats.kstest(refitted, stats.chi2(dof).cdf).pvalue > 0.01
    assert abs(refitted.mean() - dof) < 3 * np.sqrt(2 * dof / len(refitted))
    assert_allclose(screened, refitted, rtol=0.1, atol=0.5)


def test_debiased_deviance_is_near_the_unpenalised_likelihood_ratio():
    recording, model, owner = three_patches(2, np.random.default_rng(2))
    without = ~np.outer(owner == 1, owner == 0)
    full, reduced = (
        fit_model(recording, model, 0.0, max_iter=200, tol=1e-10, allowed=allowed).log_likelihood
        for allowed in (None, without)
    )
    assert full - reduced > 30
    assert_allclose(
        link_deviance(recording, model, owner, (0, 1))[0], 2 * (full - reduced), rtol=0.2
    )


@pytest.mark.parametrize("alpha", [0.05, 0.02])
def test_j_statistic_follows_algorithm_2(alpha):
    deviances, dof = np.zeros((2, 5, 5)), np.full((5, 5), 4)
    deviances[:, 0, 1], deviances[:, 1, 2], deviances[:, 2, 3] = (200, 300), (12, 20), (5, 6)
    level = alpha * 21 / (2 * 20 * np.log(20))
    expected = np.zeros((5, 5))
    expected[0, 1] = 1 - level
    expected[1, 2] = 1 - level - stats.ncx2.cdf(stats.chi2.ppf(1 - level, 4), 4, 16 - 4)
    p_values = deviance.pooled_p_values(deviances, dof)
    adjusted = fdr_adjust(p_values, ~np.eye(5, dtype=bool), dependent=True)
    assert_allclose(j_statistic(mean_deviance(p_values, dof, 2), dof, adjusted, alpha), expected)
    assert_allclose(p_values[1, 2], stats.chi2.sf(32, 8))


@pytest.mark.parametrize("seed", range(10))
def test_cut_loses_nothing_and_crosses_no_gap(seed):
    rng = np.random.default_rng(seed)
    lengths = rng.integers(12, 90, size=rng.integers(3, 9))
    segments = [1000 * index + np.arange(length)[None] for index, length in enumerate(lengths)]
    parts = selection.cut(segments, 5, 3)
    stretches = [stretch for part in parts for stretch in part]
    assert_array_equal(np.hstack(stretches), np.hstack(segments))
    assert all(np.all(np.diff(stretch) == 1) and stretch.size > 3 for stretch in stretches)
    assert np.ptp([np.hstack(part).size for part in parts]) <= 13


def test_the_most_stable_penalty_is_no_smaller_than_the_best_held_out():
    assert selection.most_stable([1, 2, 3, 2], [0.5, 0.2, 0.3, 0.1]) == 1
    assert selection.most_stable([1, 2, 3], [0.5, 0.25, 0.2]) == 1
    assert selection.most_stable([1, 3, 2], [np.inf, np.inf, 0.1]) == 1
    assert not selection.path_is_long_enough([1, 2], [0.1, 0.2])
    assert selection.path_is_long_enough([2, 1], [0.2, 0.1])
    assert selection.path_is_long_enough([1, 2, 3], [0.1, 0.2, 0.3])


def test_instability_is_the_relative_variance_of_the_predictions():
    rng = np.random.default_rng(0)
    gain = 1e4 * np.eye(2)  # the sources are as good as observed
    segments = [gain @ rng.standard_normal((2, 200))]
    models = [SourceModel(weight * np.eye(2)[None], np.ones(2)) for weight in (0.2, 0.6)]
    assert_allclose(selection.instability(models, segments, gain), 0.2**2 / 0.4**2, rtol=1e-5)


def test_noise_is_measured_where_the_cortex_does_not_reach():
    gain_power = np.r_[np.zeros(10), np.linspace(1, 100, 10)]
    data = np.sqrt(3 + gain_power)[:, None] * np.random.default_rng(0).standard_normal((20, 2000))
    assert_allclose(noise_variance([data], gain_power), 3, rtol=0.05)
