import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, ndimage

import mne_latentconn as mlc
from mne_latentconn._lead_lag.numerics.graphical_lasso import penalty_matrix
from mne_latentconn.simulation import simulate_latent_factors, simulate_shared_driver

from ..builders import arrows_between, assert_same
from ..external import reference

FIXED = {"n_factors": 1, "max_lag": 0.04, "max_auto_lag": 0.02, "lambda_cross": 0.05, "rng": 0}
QUICK = {**FIXED, "n_permutations": 39, "tol": 1e-2}
GROUPS = {"A": [0, 1, 2], "B": [3, 4, 5]}


def _epochs(data, types="eeg"):
    return mne.EpochsArray(data, mne.create_info(data.shape[1], 100.0, types), verbose="error")


def _delayed(seed, n_trials=120, n_times=12, gain=1.0):
    """A white source in white noise, which reaches B two samples after A."""
    rng = np.random.default_rng(seed)
    source = gain * rng.standard_normal((n_trials, 1, n_times + 2))
    weights = np.array([[1.0], [-0.6], [0.3]])
    signal = np.hstack([weights * source[..., 2:], weights[::-1] * source[..., :-2]])
    return signal + rng.standard_normal(signal.shape)


def _found(result):
    return [cluster for cluster in result.clusters if cluster.p_value <= 0.05]


@pytest.fixture(scope="module")
def two_factors():
    couplings = [(0, 0.02, 0.08, 0.03), (1, 0.09, 0.15, -0.02)]
    epochs, truth = simulate_latent_factors(
        500, n_factors=2, couplings=couplings, strength=1.0, grid_size=3, n_times=20, rng=0
    )
    options = {**FIXED, "n_factors": 2, "max_auto_lag": 0.04, "n_permutations": 99}
    return mlc.ldfa(epochs, truth.groups, **options), truth


def test_reference_objective_by_the_dense_formula():
    case = np.load(reference("ldfa_A.npz"))
    data = np.hstack([case["X1"], case["X2"]]).astype(float)
    result = mlc.ldfa(
        _epochs(data),
        {"A": range(10), "B": range(10, 18)},
        n_factors=2,
        max_lag=0.03,
        max_auto_lag=0.01,
        lambda_cross=0.01,
        n_permutations=0,
    )
    covariance = linalg.block_diag(
        *[np.kron(result.spatial_noise[name], result.temporal_noise[name]) for name in "AB"]
    )
    for factor, precision in enumerate(result.precision):
        mixing = linalg.block_diag(
            *[
                np.kron(
                    result.loadings[name][:, [factor]], np.diag(result.latent_sd[name][:, factor])
                )
                for name in "AB"
            ]
        )
        covariance += mixing @ linalg.inv(precision) @ mixing.T
    flat = (data - data.mean(axis=0)).reshape(len(data), -1)
    objective = np.linalg.slogdet(covariance)[1]
    objective += np.trace(linalg.solve(covariance, flat.T @ flat / len(flat)))
    free = np.isfinite(case["Lambda"])
    objective += (np.abs(result.precision[:, free]) * case["Lambda"][free]).sum()

    assert not result.precision[:, ~free].any()
    assert result.objective == pytest.approx(objective, abs=1e-8)
    assert result.history[-1] == pytest.approx(objective, abs=1e-8)
    assert objective <= case["objective"] + 1e-3
    errors = [
        np.abs(np.abs(result.precision[::step]) - np.abs(case["Pi"])).max() for step in (1, -1)
    ]
    assert min(errors) < 0.05
    assert result.converged and result.params["at_noise_floor"] == []
    assert result.p_values is None and result.granger().threshold is None


def test_defaults_find_the_two_epochs_of_the_thesis():
    epochs, truth = simulate_latent_factors(300, grid_size=2, n_times=30, rng=1)
    result = mlc.ldfa(epochs, truth.groups, rng=0)
    found = sorted(_found(result), key=lambda cluster: cluster.time)
    assert [cluster.leader for cluster in found] == ["B", "A"]
    for cluster, (_, tmin, tmax, lag) in zip(found, truth.couplings, strict=True):
        assert cluster.lag == pytest.approx(lag, abs=0.005)
        assert tmin <= cluster.time - abs(lag) / 2 <= tmax
    assert len(result.params["cross_validated"]) == 4


def test_each_coupling_is_found_in_its_own_factor(two_factors):
    result, truth = two_factors
    assert result.get_data().shape == result.p_values.shape == (2, 2, 20, 20, 2)
    assert len(_found(result)) == 2
    for planted, _, _, lag in truth.couplings:
        (cluster,) = (each for each in _found(result) if abs(each.lag - lag) < 0.005)
        for name in "AB":
            loadings = result.loadings[name][:, cluster.factor]
            assert abs(loadings @ truth.loadings[name][:, planted]) > 0.9 * linalg.norm(loadings)
            series = result.latents[name][..., cluster.factor], truth.latents[name][:, planted]
            assert abs(np.corrcoef(*map(np.ravel, series))[0, 1]) > 0.75
        flows = result.granger().significant[..., cluster.factor]
        leader = int(lag < 0)
        assert flows[leader, 1 - leader].sum() > max(2, flows[1 - leader, leader].sum())


def test_information_flow_sums_the_precision_over_the_past(two_factors):
    result, truth = two_factors
    flow = result.information_flow()
    assert_allclose(flow.data[0, 1, 9], np.abs(result.precision[:, :9, 20 + 9]).sum(axis=1))
    assert_allclose(flow.data[1, 0, 9], np.abs(result.precision[:, 20 : 20 + 9, 9]).sum(axis=1))
    for _, tmin, tmax, lag in truth.couplings:
        seed, target = (0, 1) if lag > 0 else (1, 0)
        time, factor = np.unravel_index(flow.data[seed, target].argmax(), (20, 2))
        assert tmin - 1e-9 <= result.times[time] - abs(lag) <= tmax + 1e-9
        assert flow.significant[seed, target, time, factor]
        assert not flow.significant[target, seed, :, factor].any()
    axes = result.plot_information_flow(factor=1, show=False).axes[0]
    assert_allclose(axes.lines[1].get_ydata(), flow.data[1, 0, :, 1])


def test_the_granger_band_uses_every_permutation():
    result = mlc.ldfa(_epochs(_delayed(0)), GROUPS, **{**QUICK, "n_permutations": 249})
    assert result.granger().p_values.min() == 1 / 250


def test_constant_loadings_have_no_change(two_factors):
    with pytest.raises(ValueError, match="constant in time.*latent_sd"):
        two_factors[0].loading_change("A", 0.0, 0.1)


def test_factors_are_in_standard_form(two_factors):
    result, _ = two_factors
    shares = result.explained_variance["A"] + result.explained_variance["B"]
    assert 2 > shares[0] > shares[1] > 0
    assert_allclose(np.diagonal(np.linalg.inv(result.precision), axis1=1, axis2=2), 1)
    assert_allclose((result.latent_sd["A"] ** 2).mean(axis=0), 1)
    free = np.isfinite(penalty_matrix(20, cross_band=4, auto_band=4, lambda_cross=0.05))
    assert not result.precision[:, ~free].any()


def test_a_factor_that_shows_only_in_its_coupling_leads_everywhere():
    result = mlc.ldfa(_epochs(_delayed(0)), GROUPS, **QUICK)
    assert {(cluster.leader, round(cluster.lag, 2)) for cluster in _found(result)} == {("A", 0.02)}
    assert (np.diagonal(result.get_data()[0, 1, :, :, 0], 2) > 0).all()
    table = result.to_data_frame(significant_only=True)
    assert set(zip(table.seed, table.target, strict=True)) == {("A", "B")}
    assert arrows_between(result.plot_circle(show=False).axes[0]) == [(0, 1)]
    swapped = mlc.ldfa(_epochs(_delayed(0)), dict(reversed(GROUPS.items())), **QUICK)
    assert {(each.leader, round(each.lag, 2)) for each in _found(swapped)} == {("A", -0.02)}


def test_amplitude_bursts_are_found():
    epochs, truth = simulate_shared_driver(200, grid_size=2, couplings=[(0.25, 0.04)], rng=0)
    options = {"freq": 18.0, "width": 0.03, "tmin": 0.1, "tmax": 0.4, "max_lag": 0.12}
    result = mlc.ldfa(epochs, truth.groups, **{**QUICK, **options, "lambda_cross": 0.01})
    assert result.params["lambda_diag"] == pytest.approx(4)
    assert [cluster.leader for cluster in _found(result)] == ["A"]


@pytest.mark.parametrize("seed", range(2))
def test_units_channel_order_and_the_evoked_response_do_not_matter(seed):
    data, rng = _delayed(seed), np.random.default_rng(seed)
    options = {**QUICK, "n_factors": 2}
    plain = mlc.ldfa(_epochs(data), GROUPS, **options)
    units = np.array([1e-13, 1e-11, 1e-6] * 2)[:, np.newaxis]
    changed = _epochs(units * (data + rng.standard_normal((6, 12))), ["mag", "grad", "eeg"] * 2)
    before = changed.get_data()
    result = mlc.ldfa(changed, {"A": [2, 0, 1], "B": [5, 4, 3]}, **options)
    assert_allclose(result.get_data(), plain.get_data(), atol=1e-7)
    assert_allclose(result.p_values, plain.p_values, atol=1e-6)
    assert_array_equal(result.significant(), plain.significant())
    assert_allclose(result.loadings["B"][::-1] / units[3:], plain.loadings["B"], atol=1e-6)
    assert result.objective == pytest.approx(plain.objective + 24 * np.log(units).sum())
    assert_array_equal(changed.get_data(), before)


def test_workers_do_not_matter():
    import joblib

    options = {**QUICK, "lambda_cross": "auto", "n_permutations": 120}
    alone = mlc.ldfa(_epochs(_delayed(1)), GROUPS, **options)
    with joblib.parallel_config(backend="threading"):
        assert_same(alone, mlc.ldfa(_epochs(_delayed(1)), GROUPS, **options, n_jobs=2))


def test_average_reference_and_a_lone_channel():
    data = _delayed(2, gain=2.0)
    data[:, :3] -= data[:, :3].mean(axis=1, keepdims=True)
    result = mlc.ldfa(_epochs(data), {"A": [0, 1, 2], "B": [5]}, **QUICK)
    assert result.params["rank"] == {"A": 2, "B": 1}
    assert result.loadings["A"].shape == (3, 1)
    assert _found(result)[0].leader == "A"


def test_three_groups_are_fitted_in_pairs():
    data = np.hstack([_delayed(3), _delayed(4)[:, :2]])
    result = mlc.ldfa(_epochs(data), {**GROUPS, "C": [6, 7]}, **QUICK)
    assert result.precision.shape == (3, 1, 24, 24)
    assert result.information_flow().data.sum(axis=(2, 3)).argmax() == 1
    assert result.loadings["C"].shape == (2, 2, 1)
    assert {(cluster.seed, cluster.target) for cluster in _found(result)} == {("A", "B")}


def test_fifty_trials_show_most_epochs_of_the_papers_simulation():
    n_found = 0
    for seed in range(8):
        epochs, truth = simulate_latent_factors(50, grid_size=3, rng=seed)
        lags = [each.lag for each in _found(mlc.ldfa(epochs, truth.groups, rng=seed))]
        n_found += sum(np.isclose(lags, lag, atol=0.005).any() for *_, lag in truth.couplings)
    assert n_found >= 8


def test_false_positives_are_rare():
    n_false, p_values = 0, []
    for seed in range(40):
        data = _delayed(seed, n_trials=40, n_times=10, gain=0.0)
        data = ndimage.gaussian_filter1d(data, 1.0) if seed % 2 else data
        with pytest.warns(RuntimeWarning, match="With 40 trials ldfa misses most epochs"):
            result = mlc.ldfa(_epochs(data), GROUPS, **{**QUICK, "rng": seed})
        n_false += bool(_found(result))
        p_values.append(np.diagonal(result.p_values[0, 1]))
    assert n_false <= 4
    assert 0.005 < np.mean(np.array(p_values) <= 0.05) < 0.07


def test_mixing_at_zero_lag_can_be_ignored():
    data = ndimage.gaussian_filter1d(_delayed(5, n_trials=300, gain=0.0), 0.7)
    data[:, 3:] += data[:, :3]
    assert _found(mlc.ldfa(_epochs(data), GROUPS, **QUICK))[0].leader is None
    assert not _found(mlc.ldfa(_epochs(data), GROUPS, **QUICK, test="lagged"))
    lagged = mlc.ldfa(_epochs(_delayed(5)), GROUPS, **QUICK, test="lagged")
    assert {cluster.leader for cluster in _found(lagged)} == {"A"}


def test_zero_lag_is_not_tested_in_source_space(head):
    epochs, truth = head
    pieces = np.concatenate(np.split(epochs.get_data(), 100, axis=2))
    short = mne.EpochsArray(pieces, epochs.info, verbose="error")
    labels = [truth.patches[0], truth.patches[-1]]
    sources, groups = mlc.source_epochs(short, truth.forward, truth.noise_cov, labels)
    result = mlc.ldfa(sources, groups, **QUICK)
    assert result.params["simultaneous"] is False
    assert (np.diagonal(result.p_values[0, 1]) == 1).all()
    assert (result.p_values[0, 1] < 1).any()


def test_an_unfinished_fit_warns_once():
    with pytest.warns(RuntimeWarning, match="max_iter=2 .* Raise max_iter") as caught:
        result = mlc.ldfa(_epochs(_delayed(0)), GROUPS, **QUICK, max_iter=2)
    assert len(caught) == len(result.warnings) == 1
    assert (result.converged, result.n_iter) == (False, 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_factors": 0}, "n_factors must be"),
        ({"n_factors": 4}, "n_factors=4 is more than the 3 dimensions"),
        ({"lambda_cross": -1}, "lambda_cross must be"),
        ({"max_lag": 5}, "max_lag is in seconds"),
        ({"max_auto_lag": 0.1}, "at least 26 trials; got 20"),
        ({"n_permutations": 10**12}, "most work allowed.* n_permutations"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        mlc.ldfa(_epochs(_delayed(0, n_trials=20)), GROUPS, **options)


def test_long_epochs_are_refused():
    with pytest.raises(ValueError, match="Raise decim"):
        mlc.ldfa(_epochs(_delayed(0, n_trials=20, n_times=900)), GROUPS, n_factors=10)


def test_a_saved_result_is_whole_and_plots(two_factors, tmp_path):
    result, _ = two_factors
    result.save(tmp_path / "factors.h5")
    read = mlc.read_connectivity(tmp_path / "factors.h5")
    assert_same(read, result)
    titles = [ax.get_title() for ax in read.plot(show=False).axes if ax.get_title()]
    assert [title[:8] for title in titles] == ["Factor 0", "Factor 1"]
    assert len(read.plot_granger(factor=1, show=False).axes[0].lines) == 2
    assert sum("factor" in ax.get_title() for ax in read.plot_loadings(show=False).axes) == 4
    assert "LDFA-H" in read._describe()


def test_simulated_factors_follow_their_precision():
    _, truth = simulate_latent_factors(4000, grid_size=1, rng=0)
    assert_allclose(truth.couplings, [(0, 0.13, 0.19, -0.07), (0, 0.33, 0.42, 0.07)])
    rows, columns = np.nonzero(truth.precision[0, :50, 50:])
    assert (columns - rows).tolist() == [-7] * 7 + [7] * 10
    latents = np.hstack([truth.latents[name][:, 0] for name in "AB"])
    assert_allclose(np.cov(latents.T), linalg.inv(truth.precision[0]), atol=0.1)


def test_noise_from_epochs_loses_its_own_coupling():
    noise = _epochs(_delayed(0, n_trials=1000, gain=3.0))
    before = noise.get_data()
    epochs, truth = simulate_latent_factors(noise=noise, groups=GROUPS, strength=0, rng=0)
    data = epochs.get_data()
    assert truth.groups["B"] == ["3", "4", "5"] and truth.couplings == []
    assert np.corrcoef(data[:, 0, 4], before[:, 0, 4])[0, 1] > 0.3
    assert abs(np.corrcoef(data[:, 0, 4], data[:, 5, 6])[0, 1]) < 0.1
    assert_array_equal(noise.get_data(), before)
    with pytest.raises(ValueError, match="give both"):
        simulate_latent_factors(noise=noise)
    with pytest.raises(ValueError, match="leader and follower between 0 and 0.11 s"):
        simulate_latent_factors(noise=noise, groups=GROUPS, couplings=[(0, 0.05, 0.1, 0.03)])


@pytest.mark.parametrize("gain", [0.5, 2.0])
def test_a_coupling_that_lasts_the_whole_of_a_long_epoch_is_found(gain):
    data = np.random.default_rng(0).standard_normal((80, 6, 42))
    data[:, 3, 2:] += gain * data[:, 0, :-2]
    result = mlc.ldfa(_epochs(data[..., 2:], "seeg"), GROUPS, **QUICK, verbose="error")
    assert result.significant()[0, 1, ..., 0].diagonal(2).mean() > 0.5
