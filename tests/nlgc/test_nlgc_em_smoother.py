"""The steady-state smoother and the EM fit against slow, exact versions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from mne_latentconn._core.numerics.var import companion, run_var, stack_lags
from mne_latentconn._nlgc.numerics.em.fit import fit_model
from mne_latentconn._nlgc.numerics.em.model import SourceModel, make_recording
from mne_latentconn._nlgc.numerics.em.smoother import second_moments, smooth
from mne_latentconn._nlgc.numerics.em.start import fit_static


def _case(order=2, n_drivers=3, lengths=(90, 70), n_sensors=6):
    rng = np.random.default_rng(0)
    coefs = np.zeros((order, 5, 5))
    coefs[:, 1:, :n_drivers] = 0.2 * rng.standard_normal((order, 4, n_drivers))
    model = SourceModel(coefs, rng.uniform(0.5, 2, 5))
    gain = rng.standard_normal((n_sensors, 5)) / 2
    segments = []
    for length in lengths:
        innovations = np.sqrt(model.variances)[:, None] * rng.standard_normal((5, length))
        noise = rng.standard_normal((n_sensors, length))
        segments.append(gain @ run_var(coefs, innovations) + noise)
    return model, gain, segments


def _statsmodels(model, gain, segment):
    """Run the ordinary Kalman smoother from the steady state, with one more lag in the state."""
    transition = companion(np.pad(model.coefs, [(0, 1), (0, 0), (0, 0)]))
    selection = np.eye(len(transition), gain.shape[1])
    design, state_cov, noise = gain @ selection.T, np.diag(model.variances), np.eye(len(gain))
    predicted = linalg.solve_discrete_are(
        transition.T, design.T, selection @ state_cov @ selection.T, noise
    )
    smoother = KalmanSmoother(len(gain), len(transition), gain.shape[1], tolerance=0)
    smoother.bind(np.ascontiguousarray(segment.T))
    smoother["design"], smoother["obs_cov"], smoother["transition"] = design, noise, transition
    smoother["selection"], smoother["state_cov"] = selection, state_cov
    smoother.initialize_known(np.zeros(len(transition)), predicted)
    return smoother.smooth()


@pytest.mark.parametrize(
    ("order", "n_drivers", "n_sensors"), [(1, 5, 6), (2, 3, 6), (3, 5, 3), (3, 1, 6), (2, 0, 6)]
)
def test_smoother_and_likelihood_match_statsmodels(order, n_drivers, n_sensors):
    model, gain, segments = _case(order, n_drivers, n_sensors=n_sensors)
    recording = make_recording(segments, gain, order, condition=False)
    posterior = smooth(model, recording)
    exact = [_statsmodels(model, gain, segment) for segment in segments]
    assert_allclose(posterior.log_likelihood, sum(each.llf_obs.sum() for each in exact), rtol=1e-9)
    for (start, stop), each in zip(recording.bounds, exact, strict=True):
        stacked = stack_lags(posterior.means[start - order : stop].T, order)
        assert_allclose(stacked, each.smoothed_state, atol=1e-7)
    states = np.hstack([each.smoothed_state for each in exact])
    expected = states @ states.T / states.shape[1] + exact[0].smoothed_state_cov[:, :, 45]
    assert_allclose(
        second_moments(posterior, recording).reshape(expected.shape), expected, atol=1e-7
    )


def test_likelihood_is_conditional_on_the_first_samples():
    model, gain, segments = _case()
    expected = sum(_statsmodels(model, gain, each).llf_obs[4:].sum() for each in segments)
    recording = make_recording(segments, gain, 4)
    assert recording.n_samples == 160 - 8
    assert_allclose(smooth(model, recording).log_likelihood, expected, rtol=1e-9)


def test_fit_meets_the_optimality_conditions_of_the_penalised_likelihood():
    _, gain, segments = _case(lengths=(300, 300), n_sensors=12)
    recording, penalty = make_recording(segments, gain, 2), 0.05
    size = len(recording.gram)
    start = SourceModel(np.zeros((2, size, size)), np.ones(size))
    fit = fit_model(recording, start, penalty, max_iter=500, tol=1e-12)
    assert fit.converged
    assert np.diff(fit.objectives).min() > -1e-3
    coefs, variances = fit.model.coefs, fit.model.variances

    def slope(coef_step, variance_step):
        ends = [
            SourceModel(coefs + h * coef_step, variances + h * variance_step) for h in (1e-5, -1e-5)
        ]
        high, low = (smooth(end, recording).log_likelihood for end in ends)
        return (high - low) / 2e-5 / recording.n_samples

    slopes = np.array([slope(step.reshape(coefs.shape), 0) for step in np.eye(coefs.size)])
    used = coefs.ravel() != 0
    assert 3 < used.sum() < 40
    assert_allclose(slopes[used], penalty * np.sign(coefs.ravel()[used]), atol=5e-4)
    assert np.abs(slopes[~used]).max() < penalty + 5e-4
    assert_allclose([slope(0, step) for step in np.eye(5)], 0, atol=5e-4)


def test_forbidden_coefficients_stay_zero():
    model, gain, segments = _case()
    allowed = ~np.eye(5, k=1, dtype=bool)
    recording = make_recording(segments, gain, 2)
    fit = fit_model(recording, model, 0.0, max_iter=10, tol=0, allowed=allowed)
    assert np.array_equal(fit.model.coefs.all(axis=0), allowed)
    assert not fit.model.coefs[:, ~allowed].any()


def test_the_start_finds_each_source_and_turns_one_mode_to_it():
    rng, owner = np.random.default_rng(0), np.repeat(np.arange(12), 2)[:-1]
    common = rng.standard_normal((30, 1))  # so that the patches overlap
    blocks = [common + rng.standard_normal((30, size)) for size in np.bincount(owner)]
    gain = np.hstack([np.linalg.qr(block)[0] for block in blocks])
    maps = np.transpose([gain[:, 2:4] @ [0.6, 0.8], gain[:, 10:12] @ [0.8, -0.6]])
    turned, variances = fit_static(gain, owner, 9 * maps @ maps.T + np.eye(30))
    active = np.flatnonzero(variances > 0.1)
    assert owner[active].tolist() == [1, 5]
    np.testing.assert_allclose(variances[active], 9, rtol=0.02)
    np.testing.assert_allclose(np.abs(np.sum(turned[:, active] * maps, axis=0)), 1, atol=1e-3)
