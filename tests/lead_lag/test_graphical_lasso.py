import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d
from sklearn.covariance import graphical_lasso as dense_lasso

from mne_latentconn._lead_lag.numerics.graphical_lasso import (
    banded_objective,
    bandwidth,
    desparsify,
    graphical_lasso,
    interleaved_order,
    penalty_matrix,
    starting_precision,
)


def lasso_objective(precision, covariance, penalty):
    order = interleaved_order(len(penalty))
    precision, covariance, penalty = (
        np.ascontiguousarray(matrix[np.ix_(order, order)], dtype=np.float64)
        for matrix in (precision, covariance, penalty)
    )
    return banded_objective(precision, covariance, penalty, bandwidth(penalty))


def coupled_correlation(n_times, smoothing, seed):
    noise = np.random.default_rng(seed).standard_normal((300, 2, n_times))
    series = gaussian_filter1d(noise, smoothing, axis=2)
    series[:, 1, 2:] += 0.6 * series[:, 0, :-2]
    return np.corrcoef(series.reshape(300, -1).T)


def test_penalty_matrix_follows_the_bands():
    penalty = penalty_matrix(
        4, cross_band=2, auto_band=1, lambda_cross=0.2, lambda_auto=0, lambda_diag=0.5
    )
    assert penalty[0].tolist() == [0.5, 0, np.inf, np.inf, 0.2, 0.2, 0.2, np.inf]
    assert np.array_equal(penalty, penalty.T)


def test_agrees_with_scikit_learn_without_bands():
    correlation = coupled_correlation(6, 0.5, 0)
    penalty = penalty_matrix(6, cross_band=5, auto_band=5, lambda_cross=0.1, lambda_auto=0.1)
    expected = dense_lasso(correlation, 0.1, tol=1e-9, enet_tol=1e-12, max_iter=500)[1]
    assert_allclose(graphical_lasso(correlation, penalty).precision, expected, atol=1e-6)
    assert 12 < np.count_nonzero(expected) < 144


@pytest.mark.parametrize("seed", range(8))
def test_solution_meets_the_optimality_conditions(seed):
    rng = np.random.default_rng(seed)
    n_times, lambda_diag = int(rng.integers(5, 30)), rng.choice([0.05, 2.0])
    correlation = coupled_correlation(n_times, rng.choice([0.5, 3.0]), seed)
    penalty = penalty_matrix(
        n_times,
        cross_band=rng.integers(0, 7),
        auto_band=rng.integers(0, 7),
        lambda_cross=rng.choice([0, 0.05]),
        lambda_auto=rng.choice([0, 0.02]),
        lambda_diag=lambda_diag,
    )
    fit = graphical_lasso(correlation, penalty, tol=1e-10, max_sweeps=5000)
    gradient = np.linalg.inv(fit.precision) - correlation
    active = fit.precision != 0
    assert fit.converged
    assert np.isfinite(penalty[active]).all()
    assert_allclose(gradient[active], penalty[active] * np.sign(fit.precision[active]), atol=1e-7)
    assert (np.abs(gradient) <= penalty + 1e-7).all()
    correction = desparsify(fit.precision, correlation, lambda_diag) - fit.precision
    residual = gradient - lambda_diag * np.eye(2 * n_times)
    assert_allclose(correction, fit.precision @ residual @ fit.precision, atol=1e-8)


def test_single_sweeps_descend_and_leave_the_start_alone():
    correlation = coupled_correlation(20, 2.0, 1)
    penalty = penalty_matrix(20, cross_band=4, auto_band=3, lambda_cross=0.03, lambda_diag=0.1)
    path = [np.eye(40)]
    for _ in range(5):
        path.append(graphical_lasso(correlation, penalty, path[-1], max_sweeps=1).precision)
    assert (np.diff([lasso_objective(step, correlation, penalty) for step in path]) < 0).all()
    assert np.array_equal(path[0], np.eye(40))


def test_start_is_the_solution_when_the_cross_block_is_empty():
    correlation = coupled_correlation(15, 1.0, 2)
    penalty = penalty_matrix(15, cross_band=3, auto_band=4, lambda_cross=5, lambda_diag=0.1)
    solution = graphical_lasso(correlation, penalty, np.eye(30), tol=1e-11).precision
    assert_allclose(starting_precision(correlation, penalty), solution, atol=1e-8)


def test_long_series_agree_with_dense_formulas():
    correlation = coupled_correlation(210, 1.0, 3)
    penalty = penalty_matrix(210, cross_band=3, auto_band=2, lambda_cross=0.1, lambda_diag=0.2)
    precision = graphical_lasso(correlation, penalty, max_sweeps=2).precision
    ridged = correlation + 0.2 * np.eye(420)
    expected = np.sum(precision * ridged) - np.linalg.slogdet(precision)[1]
    expected += 0.2 * np.abs(precision[:210, 210:]).sum()
    assert lasso_objective(precision, correlation, penalty) == pytest.approx(expected)
    dense = 2 * precision - precision @ ridged @ precision
    assert_allclose(desparsify(precision, correlation, 0.2), dense, atol=1e-12)


def test_singular_band_is_an_error():
    penalty = penalty_matrix(5, cross_band=1, auto_band=2, lambda_cross=0.1)
    with pytest.raises(np.linalg.LinAlgError, match="singular"):
        graphical_lasso(np.ones((10, 10)), penalty)
