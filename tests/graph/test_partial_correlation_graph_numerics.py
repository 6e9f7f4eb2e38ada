import itertools

import numpy as np
import pytest
from scipy import linalg, optimize

from mne_latentconn._graph.numerics.fit import debiased_partial_correlations, fit_graph
from mne_latentconn._graph.numerics.group_lasso import group_lasso_regressions
from mne_latentconn._graph.numerics.sampling import measure_moments, split_grams
from mne_latentconn._graph.numerics.simultaneous import (
    draw_edge_errors,
    simultaneous_p_values,
    single_edge_level,
)
from mne_latentconn._graph.numerics.temporal import lagged_products, variance_inflation
from mne_latentconn.simulation import simulate_graph_recordings


@pytest.fixture(scope="module")
def samples():
    """Three recordings of 6 channels, as (samples, channels), and their Gram matrices."""
    recordings, _ = simulate_graph_recordings(
        "chain", n_recordings=3, n_epochs=[4, 6, 9], n_channels=6, strength=0.6, rng=0
    )
    data = [np.hstack(epochs.get_data()).T for epochs in recordings]
    data = [x / np.sqrt(np.mean(x**2, axis=0)) for x in data]
    return data, np.array([x.T @ x / len(x) for x in data])


def test_group_lasso_minimises_the_objective_written_on_the_samples(samples):
    data, grams = samples
    weights = np.array([len(x) for x in data]) / len(data[0])
    fit = group_lasso_regressions(grams, weights, np.full(6, 0.2), max_iter=500, tol=1e-8)
    assert fit.converged

    def objective(flat):
        coefs = flat.reshape(3, 5)
        errors = [x[:, 0] - x[:, 1:] @ b for x, b in zip(data, coefs, strict=True)]
        norms = np.sqrt(np.sum(coefs**2, axis=0) + 1e-12)
        return sum(e @ e for e in errors) / (2 * len(data[0])) + 0.2 * norms.sum()

    slow = optimize.minimize(objective, np.zeros(15))
    assert objective(fit.coefs[:, 1:, 0]) <= slow.fun + 1e-6
    np.testing.assert_allclose(fit.coefs[:, 1:, 0].ravel(), slow.x, atol=1e-3)
    support = fit.coefs != 0
    assert (support == support[0]).all()
    assert 4 < support[0].sum() < 30


def test_debiasing_follows_the_formula_on_the_residuals(samples):
    data, grams = samples
    coefs = group_lasso_regressions(grams, np.ones(3), np.full(6, 0.1), max_iter=99, tol=1e-6).coefs
    fast = debiased_partial_correlations(grams, coefs)
    for x, b, partial in zip(data, coefs, fast, strict=True):
        e = (x - x @ b).T
        for i, j in itertools.permutations(range(6), 2):
            phi = -np.mean(e[i] * e[j] + e[j] ** 2 * b[j, i] + e[i] ** 2 * b[i, j])
            scale = np.sqrt(np.mean(e[i] ** 2) * np.mean(e[j] ** 2))
            assert partial[i, j] == pytest.approx(-phi / scale)


@pytest.mark.parametrize("penalty", [0.0, 1e-7, "auto"])
def test_a_light_penalty_gives_the_inverse_covariance(penalty):
    rng = np.random.default_rng(0)
    data = rng.standard_normal((5, 5)) @ rng.standard_normal((40, 5, 30))
    centred = data - data.mean(axis=0)
    precision = np.linalg.inv(np.cov(np.hstack(centred - centred.mean(axis=2, keepdims=True))))
    scale = np.sqrt(np.diag(precision))
    expected = np.eye(5) - precision / np.outer(scale, scale)
    fit = fit_graph([data], penalty=penalty)
    assert fit.regressions.converged
    np.testing.assert_allclose(fit.partial_correlations[0], expected, atol=1e-4)


def test_held_out_trials_are_centred_on_the_others():
    data = np.random.default_rng(0).normal(3, 2, (7, 4, 10))
    moments = measure_moments(data)
    for run, grams in zip(np.array_split(range(7), 3), split_grams(data, moments, 3), strict=True):
        others = np.delete(data, run, axis=0)
        parts = (len(others) - 1, others), (len(run), data[run])
        for (dof, part), gram in zip(parts, grams, strict=True):
            part = (part - others.mean(axis=0)) / moments.scales[:, None]
            rows = np.hstack(part - part.mean(axis=2, keepdims=True))
            np.testing.assert_allclose(gram, rows @ rows.T / (10 * dof))


@pytest.mark.parametrize(("n_times", "order"), [(12, 3), (12, 11), (12, 0), (150, 4)])
def test_temporal_norm_equals_that_of_the_dense_cholesky_estimate(n_times, order):
    rng = np.random.default_rng(0)
    series = rng.standard_normal((200, n_times)).cumsum(axis=1)
    innovation, variances = np.eye(n_times), np.zeros(n_times)
    for t in range(n_times):
        past = slice(max(t - order, 0), t)
        innovation[t, past] = -np.linalg.lstsq(series[:, past], series[:, t])[0]
        variances[t] = np.mean((series @ innovation[t]) ** 2)
    covariance = np.linalg.inv(innovation.T @ (innovation / variances[:, None]))
    expected = np.sum(covariance**2) * n_times / np.trace(covariance) ** 2
    band = lagged_products(series, order)
    assert variance_inflation(band, np.inf) == pytest.approx(expected, rel=1e-5)


def test_temporal_norm_is_nearly_unbiased_with_few_series():
    rng = np.random.default_rng(0)
    covariance = linalg.toeplitz(0.4 ** np.arange(50))
    draws = rng.standard_normal((30, 60, 50)) @ np.linalg.cholesky(covariance).T
    estimates = [variance_inflation(lagged_products(series, 7), 60) for series in draws]
    assert np.mean(estimates) == pytest.approx(np.sum(covariance**2) / 50, rel=0.04)


def test_draws_are_correlated_as_sample_partial_correlations_are():
    rng = np.random.default_rng(0)
    partial = linalg.toeplitz([0, 0.5, -0.3, 0.2])
    edges = np.triu_indices(4, 1)
    mixing = np.linalg.cholesky(np.linalg.inv(np.eye(4) - partial))
    data = mixing @ rng.standard_normal((4000, 4, 150))
    precisions = np.linalg.inv(data @ data.mT)
    scales = np.sqrt(np.diagonal(precisions, axis1=1, axis2=2))
    estimates = np.arctanh((-precisions / scales[:, None] / scales[..., None])[:, *edges])
    batches = draw_edge_errors(np.array([partial] * 2), np.array([0.3, 0.7]), edges, 20000, rng)
    drawn = np.cov(np.vstack(list(batches)).T)
    assert np.abs(drawn - np.eye(6)).max() > 0.4
    np.testing.assert_allclose(drawn, np.cov(estimates.T) * 145, atol=0.08)


@pytest.mark.parametrize("alpha", [0.2, 0.05, 1e-4])
@pytest.mark.parametrize("n_draws", [0, 500])
def test_the_level_per_edge_matches_the_corrected_p_values(alpha, n_draws):
    maxima = np.sort(np.abs(np.random.default_rng(0).standard_normal((n_draws, 40))).max(axis=1))
    level = single_edge_level(alpha, maxima, 40)
    below, above = simultaneous_p_values(level * np.array([0.999, 1.001]), maxima, 40)
    assert below <= alpha < above
    assert level == pytest.approx(alpha / 40, rel=0.5)


def _filtered(rng, n_channels, gain):
    noise = np.fft.rfft(rng.standard_normal((30, n_channels, 200)))
    return np.fft.irfft(noise * gain(np.arange(101) / 200))[..., :60]


def _average_referenced(rng):
    data = rng.standard_normal((60, 12, 60)) * np.exp(0.4 * rng.standard_normal((12, 1)))
    return data - data.mean(axis=1, keepdims=True)


NULLS = {
    "pink": lambda rng: _filtered(rng, 12, lambda f: (f + 0.005) ** -0.5),
    "narrow band": lambda rng: _filtered(rng, 12, lambda f: np.abs(f - 0.1) < 0.015),
    "unlike spectra": lambda rng: np.hstack(
        [_filtered(rng, 4, lambda f: f < 0.03), _filtered(rng, 8, lambda f: 1)]
    ),
    "trial gains": lambda rng: rng.normal(0, rng.lognormal(0, 0.4, (30, 1, 1)), (30, 12, 60)),
    "evoked and offsets": lambda rng: (
        rng.normal(rng.normal(0, 5, (30, 1, 1)), 1, (30, 12, 60)) + 5 * np.sin(np.arange(60))
    ),
    "average reference": _average_referenced,
}


@pytest.mark.parametrize("kind", NULLS)
def test_unlinked_channels_hold_the_level_outside_the_model(kind):
    rng = np.random.default_rng(0)
    fits = [fit_graph([NULLS[kind](rng) for _ in range(2)]) for _ in range(20)]
    p_values = np.array([fit.p_values[np.triu_indices(12, 1)] for fit in fits])
    assert np.mean(p_values < 0.05) < 0.07
    assert np.sum(p_values.min(axis=1) < 0.05 / 66) <= 4
