from itertools import combinations

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_latentconn as mlc
from mne_latentconn._core.prepare.geometry import SOURCE_MARK
from mne_latentconn._torus.numerics.model import Terms, TorusGraph, sample_phases
from mne_latentconn._torus.numerics.score_matching import fit_dense, fit_locally
from mne_latentconn._torus.numerics.sparse import fit_sparse

from ..phase_helpers import (
    analytic_epochs,
    complex_noise,
    equal_groups,
    gaussian_chain,
    phase_chain,
    steady_rhythm,
)

SUBMODELS = [Terms(marginal, sums) for marginal in (True, False) for sums in (True, False)]


def fit(values, **options):
    return mlc.torus_graph(analytic_epochs(values), 10, **options)


def neighbours(size):
    return abs(np.subtract.outer(range(size), range(size))) == 1


@pytest.fixture(scope="module")
def chain():
    return mlc.simulation.simulate_torus_graph(400, rng=0)


def plain_score_matching(phases, terms):
    """Solve the whole linear system; each statistic is a plane wave in the phases."""
    unit = np.eye(phases.shape[1])
    signs = (-1, 1) if terms.reflectional else (-1,)
    waves = [first + sign * second for first, second in combinations(unit, 2) for sign in signs]
    waves = np.repeat(waves + list(unit) * terms.marginal, 2, axis=0)
    angles = phases @ waves.T - np.resize([0, np.pi / 2], len(waves))
    jacobian = -np.sin(angles)[:, :, None] * waves
    minus_laplacian = np.cos(angles) * np.sum(waves**2, axis=1)
    return np.linalg.solve(np.einsum("npd,nqd->pq", jacobian, jacobian), minus_laplacian.sum(0))


@pytest.mark.parametrize("terms", SUBMODELS)
def test_all_solvers_agree_with_the_plain_system(terms):
    phases = np.angle(phase_chain(np.random.default_rng(0), 150, 4, 1.0))
    phasors, expected = np.exp(1j * phases.T), plain_score_matching(phases, terms)
    graph, estimates = fit_dense(phasors, terms)
    assert_allclose(estimates.values.ravel(), expected[: estimates.values.size])
    if terms.marginal:
        assert_allclose(graph.marginal.view(float), expected[-8:])
    sparse = fit_sparse(phasors, terms, 1e-10, max_iter=2000, tol=1e-8)[0]
    for name in ("marginal", "rotational", "reflectional"):
        assert_allclose(getattr(sparse, name), getattr(graph, name), atol=1e-6)
    local = fit_locally(phasors[:2], terms, [np.array([], int)] * 2)
    assert_allclose(local.values, fit_dense(phasors[:2], terms)[1].values)


def test_variance_is_close_to_that_of_the_jackknife():
    phasors = np.exp(1j * np.angle(phase_chain(np.random.default_rng(0), 120, 3, 2.0))).T
    estimates = fit_dense(phasors, Terms())[1]
    left_out = [fit_dense(np.delete(phasors, trial, 1), Terms())[1].values for trial in range(120)]
    jackknife = np.sum((left_out - estimates.values) ** 2, axis=0)
    assert_allclose(np.sum(estimates.influence**2, axis=2), jackknife, rtol=0.1)


def test_penalty_is_on_the_scale_of_plv():
    values = phase_chain(np.random.default_rng(0), 100, 4, 1.0)
    largest = np.triu(fit(values).plv, 1).max()
    options = {"uniform": True, "amplitudes": False}
    assert not fit(values, penalty=1.01 * largest, **options).rotational.any()
    assert np.count_nonzero(fit(values, penalty=0.999 * largest, **options).rotational) == 2


def test_sampler_matches_the_density():
    edge = np.array([[0, 1], [0, 0]])
    graph = TorusGraph(
        np.array([0.5j, -0.3]), (1 + 1j) * edge + (1 - 1j) * edge.T, (0.4 - 0.6j) * (edge + edge.T)
    )
    a, b = np.meshgrid(*[np.linspace(0, 2 * np.pi, 40, endpoint=False)] * 2)
    differences, sums = np.cos(a - b) + np.sin(a - b), 0.4 * np.cos(a + b) - 0.6 * np.sin(a + b)
    density = np.exp(0.5 * np.sin(a) - 0.3 * np.cos(b) + differences + sums)
    drawn = sample_phases(graph, 20_000, np.random.default_rng(0), n_sweeps=15)
    for wave in [(1, 0), (0, 1), (1, -1), (1, 1), (2, 0)]:
        expected = np.average(np.exp(1j * (wave[0] * a + wave[1] * b)), weights=density)
        assert_allclose(np.exp(1j * drawn @ wave).mean(), expected, atol=0.02)


def test_chain_is_found_where_plv_reports_every_pair(chain):
    epochs, truth = chain
    result = mlc.torus_graph(epochs, truth.freq)
    assert_array_equal(result.significant(), truth.links)
    assert_allclose(result.rotational, truth.coupling, atol=0.4)
    assert result.phase[0, 1] > 0.5  # A leads
    assert np.exp(-400 * result.plv**2).max() < 1e-4  # Rayleigh's test
    assert not result.params["amplitudes"]


def test_gaussian_chain_needs_its_amplitudes():
    values = gaussian_chain(np.random.default_rng(0), 2000, 3, 0.8)
    assert fit(values, amplitudes=False).significant()[0, 2]
    result = fit(values)
    assert result.params["amplitudes"]
    assert_array_equal(result.significant(), neighbours(3))


def test_full_model_finds_coupled_sums_and_preferred_phases():
    sums, marginal = 1.2j * neighbours(2), [0.8, 0]
    epochs, _ = mlc.simulation.simulate_torus_graph(
        1000, rotational=np.zeros((2, 2)), reflectional=sums, marginal=marginal, n_sweeps=30, rng=0
    )
    result = mlc.torus_graph(epochs, 20, model="full", remove_evoked=False)
    assert result.significant()[0, 1]
    assert_allclose(result.reflectional, sums, atol=0.25)
    assert_allclose(result.marginal, marginal, atol=0.25)
    assert result.reflectional_p_value < 1e-6


def test_phase_sums_are_not_called_for_by_coupled_differences():
    rng = np.random.default_rng(0)
    results = [fit(phase_chain(rng, 200, 3, 2.0), model="full") for _ in range(40)]
    assert sum(result.reflectional_p_value < 0.05 for result in results) <= 4
    assert fit(phase_chain(rng, 200, 3, 2.0)).reflectional_p_value is None


def test_rhythms_that_outlast_a_trial_make_no_edge():
    rng = np.random.default_rng(0)
    results = [fit(2 * steady_rhythm(rng, 150, 3) + complex_noise(rng, 150, 3)) for _ in range(40)]
    assert all("earlier trials predict" in result.params["preparation"][-1] for result in results)
    assert sum(result.significant().any() for result in results) <= 5
    with pytest.warns(RuntimeWarning, match="keeps its phase from trial to trial"):
        fit(2 * steady_rhythm(rng, 32, 3) + complex_noise(rng, 32, 3))


@pytest.mark.parametrize(
    ("make", "strength"), [(gaussian_chain, 0.0), (gaussian_chain, 0.8), (phase_chain, 2.0)]
)
def test_absent_edges_and_region_pairs_hold_their_level(make, strength):
    rng, groups = np.random.default_rng(0), equal_groups(3, 2)
    results = [fit(make(rng, 300, 6, strength) + 5, groups=groups) for _ in range(50)]
    p_values = np.array([result.p_values[np.triu_indices(6, 2)] for result in results])
    assert 0.015 < np.mean(p_values < 0.05) < 0.075
    assert 0.45 < p_values.mean() < 0.56
    assert np.mean([result.group_p_values[0, 2] < 0.05 for result in results]) <= 0.1
    if strength:
        assert all(result.significant_groups()[[0, 1], [1, 2]].all() for result in results)


def test_sparse_fit_for_many_channels():
    result = fit(phase_chain(np.random.default_rng(0), 150, 24, 2.0))
    assert result.params["penalty"] > 0
    assert result.converged
    assert np.mean(result.rotational == 0) > 0.6
    assert result.significant()[neighbours(24)].mean() > 0.9
    assert result.significant()[~neighbours(24)].sum() <= 4


def test_average_reference_makes_no_link_and_keeps_a_lagged_one():
    rng = np.random.default_rng(0)
    values = complex_noise(rng, 500, 10)
    values[:, :2] = gaussian_chain(rng, 500, 2, 0.6, lag=1.5)
    values -= values.mean(axis=1, keepdims=True)
    result = fit(values)
    assert (result.params["rank"], result.params["test"]) == (9, "lagged")
    assert np.argwhere(np.triu(result.significant(0.01))).tolist() == [[0, 1]]
    assert result.get_data().max() < 3
    with pytest.warns(RuntimeWarning, match="linearly dependent"):
        fit(values, test="total")
    with pytest.raises(ValueError, match="have rank 9"):
        fit(values, amplitudes=True)


def test_source_signals_get_the_lagged_test():
    rng = np.random.default_rng(0)
    epochs = analytic_epochs(complex_noise(rng, 400, 5) @ (np.eye(5) + 0.4 * neighbours(5)))
    assert mlc.torus_graph(epochs, 10).significant()[neighbours(5)].all()
    epochs.info["description"] = SOURCE_MARK
    assert not mlc.torus_graph(epochs, 10).significant().any()


@pytest.mark.parametrize("penalty", [0, 0.1])
def test_units_and_channel_order_change_nothing(chain, penalty):
    epochs, order = chain[0], [2, 0, 1]
    scaled = mne.EpochsArray(epochs.get_data() * [[1e6], [1], [1e-7]], epochs.info, tmin=-0.5)
    first = mlc.torus_graph(epochs, 20, penalty=penalty)
    second = mlc.torus_graph(scaled, 20, penalty=penalty, picks=order)
    assert_allclose(second.rotational, first.rotational[order][:, order], atol=1e-8)
    assert_allclose(second.p_values, first.p_values[order][:, order], rtol=1e-6)


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((40, 24), {}, "24 channels has 600 parameters, too many for 40 trials.* 192 .* 48"),
        ((100, 24), {"penalty": 0}, "needs 192 trials with penalty=0"),
        ((50, 1), {}, "at least 2 channels"),
        ((50, 4), {"model": "sine"}, "model must be one of"),
        ((50, 4), {"picks": [0, 1], "groups": equal_groups(2, 2)}, "not both"),
        ((700, 600), {"penalty": 0.2}, "Reduce picks"),
    ],
)
def test_refusals(shape, options, message):
    with pytest.raises(ValueError, match=message):
        fit(complex_noise(np.random.default_rng(0), *shape), **options)


def test_duplicated_channel_is_named():
    with pytest.raises(ValueError, match="'c0' and 'c2' differ by the same angle"):
        fit(complex_noise(np.random.default_rng(0), 50, 2)[:, [0, 1, 0]])


def test_unconverged_fit_warns_once(chain):
    with pytest.warns(RuntimeWarning, match="Raise max_iter") as caught:
        result = mlc.torus_graph(chain[0], 20, penalty=0.05, max_iter=2)
    assert (len(caught), result.converged, result.n_iter) == (1, False, 2)


def test_round_trip_and_plots(chain, tmp_path):
    result = mlc.torus_graph(chain[0], 20, groups={"ends": ["A", "C"], "middle": "B"})
    result.save(tmp_path / "torus.h5")
    read = mlc.read_connectivity(tmp_path / "torus.h5")
    assert read.to_data_frame().equals(result.to_data_frame())
    assert_array_equal(read.significant_groups(), neighbours(2))
    for figure in read.plot(show=False), read.plot_phase(show=False):
        assert figure.axes[0].images[0].get_array()[0, 2] > 0.5
    with pytest.raises(ValueError, match="Pass groups"):
        mlc.torus_graph(chain[0], 20).significant_groups()


def test_simulators_check_their_matrices():
    with pytest.raises(ValueError, match="rotational must be a Hermitian matrix"):
        mlc.simulation.simulate_torus_graph(rotational=[[0, 1j], [1j, 0]])
    with pytest.raises(ValueError, match="coherence must be positive definite"):
        mlc.simulation.simulate_complex_normal(coherence=[[1, 2], [2, 1]])
