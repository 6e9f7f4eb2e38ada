"""The likelihood, its derivatives and the link covariances, against slow and plain versions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import mne_latentconn as mlc
from mne_latentconn._core.numerics.segments import Segments
from mne_latentconn._core.numerics.var import lag_polynomial, stack_lags
from mne_latentconn._latent_mvar.numerics import design as design_module
from mne_latentconn._latent_mvar.numerics.channels import Channels
from mne_latentconn._latent_mvar.numerics.design import Design, LaggedCovariance
from mne_latentconn._latent_mvar.numerics.information import filter_covariance
from mne_latentconn._latent_mvar.numerics.likelihood import HiddenInput, deviance
from mne_latentconn._latent_mvar.numerics.pdc import column_power_jacobian
from mne_latentconn._latent_mvar.numerics.quasi_newton import _Coordinates, refine
from mne_latentconn._latent_mvar.numerics.ridge import Ridge
from mne_latentconn._latent_mvar.numerics.slow_modes import count_shared_slow_modes
from mne_latentconn._latent_mvar.numerics.smoother import Smoother
from mne_latentconn._latent_mvar.numerics.start import em_step, slow_mode_start

LENGTHS = np.array([9, 4, 87, 2900])


def identity_channels(size):
    return Channels(np.eye(size), np.eye(size), np.ones(size))


@pytest.fixture(scope="module")
def problem():
    raw, _ = mlc.simulation.simulate_hidden_input(
        "random", n_channels=3, n_latent=2, n_times=3000, noise=1.0, poles=(0.1, 0.5), rng=0
    )
    moments = LaggedCovariance.from_segments(Segments(1e6 * raw.get_data().T, LENGTHS), 2)
    design = Design(moments, 1)
    start = slow_mode_start(design, Design(moments, 2), 2)
    return design, Ridge(design, identity_channels(3), None), start


@pytest.mark.parametrize("stored", [True, False])
@pytest.mark.parametrize("order", [1, 2])
def test_features_are_white_and_cross_no_gap(problem, order, stored, monkeypatch):
    if not stored:
        monkeypatch.setattr(design_module, "_STORED_VALUES", 0)
    moments = problem[0].moments
    design = Design(moments, order)
    stacked = np.hstack([stack_lags(segment, 2) for segment in moments.data.split()]).T
    expected = (stacked - stacked.mean(axis=0))[:, : design.n_features] @ design.whitening.T
    features = design.project(np.eye(design.n_features))
    np.testing.assert_allclose(features, expected, atol=1e-10)
    identity = design.correlate(features) / len(features)
    np.testing.assert_allclose(identity, np.eye(design.n_features), atol=1e-10)
    wide = np.tile(features, 3)
    np.testing.assert_allclose(design.correlate(wide), wide.T @ features, atol=1e-7)
    first, _ = design.correlate_blocks(features, np.array([0, 50, len(features)]))
    np.testing.assert_allclose(first, features[:50].T @ features[:50], atol=1e-8)


def test_smoothing_side_by_side_equals_one_at_a_time(problem):
    design, _, model = problem
    smoother = Smoother(model.dynamics(design), design.lengths)
    features = design.project(np.eye(design.n_features))
    noise, start = smoother.smooth_each(features, design.first_past, 1)
    alone = smoother.smooth(
        np.outer(features[:, 4], [0, 1]), np.outer(design.first_past[:, 4], [0, 1])
    )
    np.testing.assert_allclose(noise[..., 4].T, alone.noise, atol=1e-9)
    np.testing.assert_allclose(start[..., 4].T, alone.start, atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_gradient_equals_finite_differences(problem, seed):
    design, _, start = problem
    ridge = Ridge(design, identity_channels(3), 500.0)
    coordinates = _Coordinates(design, ridge, refine(design, ridge, start, 2, 0).model)
    point = np.random.default_rng(seed).normal(0, 0.03, coordinates.size)
    gradient = coordinates.objective(point)[1]
    numerical = optimize.approx_fprime(point, lambda at: coordinates.objective(at)[0], 1e-7)
    assert np.abs(gradient).max() > 0.01
    np.testing.assert_allclose(gradient, numerical, atol=1e-5)


def test_likelihood_ignores_the_basis_of_the_input(problem):
    design, ridge, start = problem
    model = refine(design, ridge, start, 5, 0).model
    other = model.in_basis(np.array([[2.0, 1.0], [-0.5, 3.0]]))
    assert deviance(design, other)[0] == pytest.approx(deviance(design, model)[0], abs=1e-10)


def test_em_climbs_towards_the_quasi_newton_optimum(problem):
    design, _, model = problem
    best = refine(design, Ridge(design, identity_channels(3), 0.0), model, 200, 1e-12).deviance
    values = []
    for _ in range(30):
        model = em_step(design, model, 0.0)
        values.append(deviance(design, model)[0])
    assert np.all(np.diff(values) < 0)
    assert 0 < values[-1] - best < 0.7 * (values[0] - best)


def test_covariance_equals_the_inverse_of_a_numerical_hessian(problem):
    design, ridge, start = problem
    model = refine(design, ridge, start, 300, 1e-14).model
    size = model.filters.size

    def gradient(point):
        noise = np.diag(point[-2:])
        filters = point[:size].reshape(2, -1)
        at = HiddenInput(filters, point[size:-2].reshape(2, 2), np.eye(2) - noise, noise)
        slopes = deviance(design, at)[1]
        by_noise = np.diag(slopes.noise_cov - slopes.drive_cov)
        by_filters = slopes.filters + ridge.penalty(filters)[1]
        return np.r_[by_filters.ravel(), slopes.transition.ravel(), by_noise]

    point = np.r_[model.filters.ravel(), model.transition.ravel(), np.diag(model.noise_cov)]
    hessian = optimize.approx_fprime(point, gradient, 1e-7)
    expected = 2 / design.n_samples * np.linalg.inv(hessian)[:size, :size]
    found = filter_covariance(design, ridge, model).reshape(size, size)
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    np.testing.assert_allclose(found / scale, expected / scale, atol=0.02)


def test_search_keeps_away_from_a_singular_start():
    for seed in range(5):
        noise = np.random.default_rng(seed).standard_normal((300, 2))
        design = Design(LaggedCovariance.from_segments(Segments(noise, np.array([300])), 1), 1)
        start = HiddenInput(np.eye(1, 4), *np.array([0.999, 1e-5, 0.99]).reshape(3, 1, 1))
        model = refine(design, Ridge(design, identity_channels(2), None), start, 80, 0).model
        assert Smoother(model.dynamics(design), design.lengths).least_inflation > 0.2


def test_ridge_is_the_squared_norm_of_standardised_links(problem):
    design, ridge, model = problem
    channels = identity_channels(3)
    deviations = np.linalg.norm(design.residual_root, axis=1)

    def squares(prediction):
        coefs = channels.coefficients(design, prediction)
        return np.sum((coefs * (1 - np.eye(3)) * deviations / deviations[:, None]) ** 2)

    change = squares(design.prediction + model.correction(design)) - squares(design.prediction)
    expected = ridge.strength * change / design.n_samples
    assert ridge.penalty(model.filters)[0] == pytest.approx(expected)
    plain = replace(model, filters=model.filters * (np.arange(6) < 3))
    assert ridge.penalty(plain.filters)[0] == 0


def test_power_terms_give_the_slope_of_the_pdc_denominator():
    rng = np.random.default_rng(0)
    coefs, step = rng.normal(0, 0.3, (2, 3, 4, 4))
    angles = np.array([0.0, 0.7, 2.0])

    def power(at):
        return (np.abs(lag_polynomial(at, angles)) ** 2).sum(axis=1)

    by_term = np.einsum("shik,kis->hs", column_power_jacobian(coefs), step)
    expected = (power(coefs + step) - power(coefs - step)) / 2
    np.testing.assert_allclose(np.cos(np.outer(angles, range(4))) @ by_term, expected, atol=1e-12)


def test_only_slow_modes_that_channels_build_together_count():
    channels = identity_channels(3)
    shared = np.full((1, 3, 3), 0.33)
    own = np.array([[[0.99, 0, 0], [0.3, 0.2, 0], [0.3, 0, 0.1]]])
    assert count_shared_slow_modes(shared, channels) == 1
    assert count_shared_slow_modes(own, channels) == 0
    assert count_shared_slow_modes(shared / 2, channels) == 0
