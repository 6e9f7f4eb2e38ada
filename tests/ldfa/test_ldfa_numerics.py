from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, ndimage

from mne_latentconn._ldfa.numerics.em import EM, NOISE_FLOOR, fit_model, restrict_to_bands
from mne_latentconn._ldfa.numerics.inference import joint_z
from mne_latentconn._ldfa.numerics.model import Model, Moments, Posterior, Settings
from mne_latentconn._ldfa.numerics.scan import Scan
from mne_latentconn._ldfa.numerics.start import Starts, smoothness_ridge
from mne_latentconn._ldfa.numerics.tuning import Candidates, choose_settings
from mne_latentconn._lead_lag.numerics.graphical_lasso import desparsify, lag_matrix

N_TIMES = 7


def _data(seed, n_trials=60, n_times=N_TIMES):
    """Two groups of 4 and 3 channels that share a random walk, one sample apart."""
    rng = np.random.default_rng(seed)
    walk = rng.standard_normal((n_trials, n_times + 1)).cumsum(axis=1) / 3
    data = [
        0.7 * rng.standard_normal((count, n_trials, n_times))
        + rng.standard_normal((count, 1, 1)) * source / 2
        for count, source in ((4, walk[:, 1:]), (3, walk[:, :-1]))
    ]
    return [each - each.mean(axis=1, keepdims=True) for each in data]


def _fit(data, settings, max_iter=3):
    moments = [Moments(each, settings.auto_band + 1, settings.ridge) for each in data]
    start = Starts(moments, settings).model(settings)
    return moments, fit_model(moments, settings, start, max_iter=max_iter, tol=1e-7)


def _flat(data):
    return np.hstack([each.swapaxes(0, 1).reshape(each.shape[1], -1) for each in data])


def _dense(model):
    """Return the mixing, prior and noise of a trial, with factors by (group, factor, time)."""
    n_factors = len(model.precision)
    mixing = linalg.block_diag(*[np.kron(g.loadings, np.eye(N_TIMES)) for g in model.groups])
    noise = [np.kron(g.spatial_cov, linalg.inv(g.temporal_precision)) for g in model.groups]
    prior = np.zeros((2, n_factors, N_TIMES) * 2)
    for factor, precision in enumerate(model.precision):
        prior[:, factor, :, :, factor] = linalg.inv(precision).reshape(2, N_TIMES, 2, N_TIMES)
    return mixing, prior.reshape(mixing.shape[1], -1), linalg.block_diag(*noise)


@pytest.mark.parametrize("seed", range(3))
def test_posterior_equals_the_dense_one(seed):
    data = _data(seed)
    model = _fit(data, Settings(2, 2, 2, 0.02))[1].model
    mixing, prior, noise = _dense(model)
    covariance = mixing @ prior @ mixing.T + noise
    solved = linalg.solve(covariance, _flat(data).T).T
    posterior = Posterior(model)
    expected = np.linalg.slogdet(covariance)[1] + (solved * _flat(data)).sum(axis=1)
    assert_allclose(posterior.deviances(data), expected)
    means = posterior.means(posterior.project(data))[0]
    assert_allclose(means.reshape(60, -1), solved @ mixing @ prior, atol=1e-10)


def test_ridge_equals_white_noise_added_to_the_data():
    data, settings = _data(0), Settings(2, 2, 2, 0.02, ridge=0.3)
    moments, fit = _fit(data, settings)
    size = 7 * N_TIMES
    impulses = np.sqrt(0.3 * 60) * np.eye(size).reshape(7, N_TIMES, size).swapaxes(1, 2)
    padded = [
        np.hstack([each, extra]) * np.sqrt((60 + size) / 60)
        for each, extra in zip(data, np.split(impulses, [4]), strict=True)
    ]
    fast = EM(moments, settings)
    slow = EM([Moments(each, 2) for each in padded], replace(settings, ridge=0.0))
    assert fast.expect(fit.model).objective == pytest.approx(slow.expect(fit.model).objective)
    first, second = (em.maximise(em.expect(fit.model)) for em in (fast, slow))
    assert_allclose(first.precision, second.precision, atol=1e-8)
    for ours, theirs in zip(first.groups, second.groups, strict=True):
        for name, value in vars(ours).items():
            assert_allclose(value, getattr(theirs, name), atol=1e-8)


def test_unpenalised_steps_descend_and_keep_the_bands():
    settings = Settings(2, 1, 2, 0.0)
    moments, fit = _fit(_data(1), settings, max_iter=1)
    em, model, objectives = EM(moments, settings), fit.model, []
    for _ in range(15):
        expected = em.expect(model)
        model = em.maximise(expected)
        objectives.append(expected.objective)
    assert (np.diff(objectives) < 0).all()
    assert not model.precision[:, np.isinf(em.penalty)].any()
    assert not model.groups[0].temporal_precision[np.abs(lag_matrix(N_TIMES)) > 1].any()
    assert _fit(_data(1), settings, max_iter=15)[1].history[-1] < objectives[-1]

    narrow = Settings(2, 1, 1, 0.0)
    restricted = restrict_to_bands(model, narrow).precision
    assert not restricted[:, np.isinf(narrow.penalty(N_TIMES))].any()


def test_noise_is_held_above_the_floor():
    data = _data(2)
    data[0][0] = data[0][1] + 1e-3 * data[0][0]
    fit = _fit(data, Settings(1, 1, 1, 0.1), max_iter=10)[1]
    assert fit.at_noise_floor() == [True, False]
    assert linalg.eigvalsh(fit.model.groups[0].spatial_cov)[0] == pytest.approx(NOISE_FLOOR)


def test_without_noise_joint_z_is_the_desparsified_precision():
    data = [each[:1] for each in _data(3)]
    settings = Settings(1, 1, 2, 0.05, ridge=0.2)
    moments, fit = _fit(data, settings)
    model = fit.model
    groups = [replace(g, loadings=np.eye(1), spatial_cov=1e-9 * np.eye(1)) for g in model.groups]
    precision, covariance = model.precision[0], _flat(data).T @ _flat(data) / 60
    spread = np.sqrt(np.diag(precision @ covariance @ precision))
    expected = -np.sqrt(60) * desparsify(precision, covariance, 0.2) / np.outer(spread, spread)
    found = joint_z(moments, settings, Model(tuple(groups), model.precision))[0]
    assert_allclose(found, expected[:N_TIMES, N_TIMES:], atol=1e-5)


def test_pools_along_a_lag_have_unit_variance():
    correlation = 0.6 ** np.arange(12)
    scan = Scan(3, correlation)
    exists = scan.entries(np.ones((12, 12)))
    # Sums over the columns of a covariance's root give its variances exactly.
    pooled = scan.pooled(linalg.cholesky(linalg.toeplitz(correlation))[:, np.newaxis] * exists)
    assert_allclose((pooled**2).sum(axis=0), [exists] * 3)
    maps = np.arange(144.0).reshape(12, 12)
    assert_allclose(scan.maps(scan.entries(maps)[::-1]), maps.T * (np.abs(lag_matrix(12)) <= 3))


def test_only_smooth_data_get_a_ridge():
    data = _data(4, n_times=20)
    assert smoothness_ridge(data) == 0
    smooth = [ndimage.gaussian_filter1d(each, 2.0) for each in data]
    assert smoothness_ridge(smooth) == pytest.approx(0.02, rel=0.01)


def test_cross_validation_finds_the_memory_and_the_number_of_factors():
    rng = np.random.default_rng(5)
    data = []
    for _ in range(2):
        series = rng.standard_normal((5, 300, 12))
        for time in range(2, 12):
            series[0, :, time] += 0.8 * series[0, :, time - 2]
            series[1, :, time] -= 0.7 * series[1, :, time - 1]
            series[2:, :, time] += 0.4 * series[2:, :, time - 1] - 0.3 * series[2:, :, time - 2]
        data.append(series / series.std(axis=(1, 2), keepdims=True))
    candidates = Candidates([1, 2, 3, 4], [1, 2, 4], [2], [0.2, 0.01])
    chosen = choose_settings([data], candidates, lambda_auto=0.0, ridge=0.0)
    assert (chosen.n_factors, chosen.auto_band, chosen.lambda_cross) == (2, 2, 0.2)
