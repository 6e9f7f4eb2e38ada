"""latent_mvar as users call it."""

from functools import partial

import mne
import numpy as np
import pytest
from statsmodels.tsa.api import VAR
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import mne_latentconn as mlc
from mne_latentconn._core.numerics.var import run_var
from mne_latentconn.simulation import simulate_hidden_input

from ..builders import arrows_between, assert_same
from ..external import recording


def as_raw(data, types="eeg"):
    return mne.io.RawArray(data, mne.create_info(len(data), 100.0, types))


def as_epochs(raw, n_times):
    data = raw.get_data().reshape(len(raw.ch_names), -1, n_times).swapaxes(0, 1)
    return mne.EpochsArray(data, raw.info, tmin=-0.02)


def one_link(size, seed, *, lag=1, n_times=4000, weight=0.4):
    """Unequal autoregressions, of which channel 0 drives channel 1."""
    coefs = np.zeros((lag, size, size))
    coefs[0] = np.diag(np.linspace(0.2, 0.6, size))
    coefs[-1, 1, 0] = weight
    return run_var(coefs, np.random.default_rng(seed).standard_normal((size, n_times)))


def links(result):
    return np.argwhere(result.significant()).tolist()


def true_pdc(coefs, freqs):
    delays = np.exp(-2j * np.pi * np.outer(np.arange(1, len(coefs) + 1), freqs) / 100)
    spectrum = np.abs(np.eye(coefs.shape[1])[..., None] - np.einsum("kst,kf->stf", coefs, delays))
    return spectrum / np.linalg.norm(spectrum, axis=1, keepdims=True)


@pytest.fixture(scope="module")
def loop():
    raw, truth = simulate_hidden_input("loop", rng=1)
    return raw, truth, mlc.latent_mvar(raw, order=3, n_latent=2, time_reversal=False)


@pytest.fixture(scope="module")
def small():
    raw, _ = simulate_hidden_input("random", n_channels=4, n_latent=1, n_times=3000, rng=0)
    return raw, mlc.latent_mvar(raw, tol=1e-12)


def test_without_input_it_is_the_var_of_statsmodels():
    data = one_link(4, 0, lag=3) + np.arange(4)[:, None]
    result = mlc.latent_mvar(as_raw(data), order=3, n_latent=0, time_reversal=False)
    expected = VAR(data.T).fit(3)
    np.testing.assert_allclose(result.coefs, expected.coefs.mT, atol=1e-10)
    np.testing.assert_allclose(result.intercept, expected.intercept, atol=1e-10)
    np.testing.assert_allclose(result.noise_cov, expected.sigma_u_mle, atol=1e-10)
    assert result.log_likelihood == pytest.approx(expected.llf)
    assert result.spectral_radius == pytest.approx(1 / np.abs(expected.roots).min())
    assert result.p_values[2, 3] == pytest.approx(expected.test_causality(3, 2).pvalue, abs=0.03)
    reduced = VAR(data[1:].T).fit(3).sigma_u_mle[0, 0]
    assert result.get_data()[0, 1] == pytest.approx(np.log(reduced / expected.sigma_u_mle[1, 1]))


@pytest.mark.parametrize("n_times", [3000, 12])
def test_likelihood_and_input_equal_the_kalman_smoother_of_statsmodels(n_times):
    raw, _ = simulate_hidden_input("random", n_channels=4, n_latent=2, n_times=3000, rng=2)
    epochs = as_epochs(as_raw(1e6 * raw.get_data()), n_times)
    result = mlc.latent_mvar(epochs, order=1, n_latent=2, remove_evoked=False)
    plain = mlc.latent_mvar(epochs, order=1, n_latent=0, remove_evoked=False, verbose="error")
    mixing = result.hidden_patterns.T
    weighted = np.linalg.solve(result.noise_cov, mixing).T
    unmixing = np.linalg.solve(weighted @ mixing, weighted)

    total, states = 0.0, []
    for epoch in epochs.get_data().mT:
        residual = epoch[1:] - epoch[:-1] @ result.coefs[0] - result.intercept
        model = KalmanSmoother(4, 2, tolerance=0)
        model.bind(np.ascontiguousarray(residual))
        model["design"], model["obs_cov"] = mixing, result.noise_cov
        model["transition"], model["state_cov"] = result.hidden_coefs.T, result.hidden_noise_cov
        model["selection"] = np.eye(2)
        # The ordinary VAR predicts the first sample.
        first = epoch[0] @ (plain.coefs[0] - result.coefs[0]) + plain.intercept - result.intercept
        first_cov = unmixing @ (plain.noise_cov - result.noise_cov) @ unmixing.T
        model.initialize_known(unmixing @ first, first_cov)
        smoothed = model.smooth()
        total += smoothed.llf_obs.sum()
        states.append(smoothed.smoothed_state)
    assert result.log_likelihood == pytest.approx(total, rel=1e-9)
    assert result.log_likelihood > plain.log_likelihood + 50
    np.testing.assert_allclose(result.hidden_input, np.hstack(states), atol=1e-6)


def test_only_the_ordinary_var_reports_the_absent_link():
    ordinary, corrected = [], []
    for seed in range(20):
        raw, _ = simulate_hidden_input("minimal", rng=seed)
        fit = partial(mlc.latent_mvar, raw, order=1, time_reversal=False)
        ordinary.append(fit(n_latent=0, verbose="error").significant())
        corrected.append(fit(n_latent=1).significant())
    assert np.mean(ordinary, axis=0)[0, 1] >= 0.9
    assert np.mean(corrected, axis=0)[0, 1] <= 0.1
    assert np.mean(corrected, axis=0)[1, 0] >= 0.7


def test_loop_is_found_with_its_spectra_and_input(loop):
    _, truth, result = loop
    np.testing.assert_array_equal(result.significant(), truth.links)
    freqs = np.linspace(0, 50, 21)
    expected = true_pdc(truth.coefs, freqs)
    np.testing.assert_allclose(result.pdc(freqs), true_pdc(result.coefs, freqs), atol=1e-12)
    errors = [np.abs(result.pdc(freqs, corrected=c) - expected).mean() for c in (True, False)]
    assert errors[0] < errors[1] / 3
    lower, upper = result.pdc_interval(freqs)
    assert np.mean((lower <= expected) & (expected <= upper)) > 0.85
    assert np.mean(upper - lower) < 0.3 and lower[truth.links].max() > 0.1
    hidden = truth.hidden_input[:, 3:] - truth.hidden_input.mean(axis=1, keepdims=True)
    unexplained = np.linalg.lstsq(result.hidden_input.T, hidden.T)[1]
    assert np.all(unexplained < 0.02 * (hidden**2).sum(axis=1))
    assert result.converged and result.spectral_radius < 1 and result.whiteness_p_value > 0.01


def test_automatic_sizes(small):
    raw, _ = simulate_hidden_input("loop", n_times=8000, rng=1)
    chosen = mlc.latent_mvar(raw, tol=1e-5).params
    assert (chosen["order"], chosen["n_latent"]) == (3, 2)
    assert (small[1].params["order"], small[1].params["n_latent"]) == (1, 1)


def test_one_late_link_among_many_channels_is_not_taken_for_input():
    result = mlc.latent_mvar(as_raw(one_link(12, 0, lag=4, weight=0.2)))
    assert (result.params["order"], result.params["n_latent"]) == (4, 0)
    assert links(result) == [[0, 1]]


@pytest.mark.parametrize("n_times", [2000, 10])
def test_p_values_are_uniform_for_independent_channels_under_input(n_times):
    p_values = []
    for seed in range(8):
        raw, truth = simulate_hidden_input(
            "random", n_channels=5, n_latent=1, n_times=2000, poles=(0.0, 0.0), noise=1, rng=seed
        )
        assert not truth.links.any()
        result = mlc.latent_mvar(as_epochs(raw, n_times), order=1, n_latent=1, time_reversal=False)
        p_values.extend(result.p_values[~np.eye(5, dtype=bool)])
    assert np.mean(np.less(p_values, 0.05)) < 0.1
    assert 0.3 < np.median(p_values) < 0.7  # the links of a data set err together


def test_bursts_of_common_amplitude_make_no_links():
    rng = np.random.default_rng(0)
    data = rng.standard_normal((10, 8000)) * np.repeat(rng.lognormal(0, 0.7, 80), 100)
    result = mlc.latent_mvar(
        as_raw(data), order=2, n_latent=0, time_reversal=False, verbose="error"
    )
    assert np.mean(result.p_values < 0.05) < 0.12


def test_units_and_channel_order_do_not_matter(small):
    raw, expected = small
    order, scale = np.array([2, 0, 3, 1]), np.array([1e6, 1e-7, 1e6, 1e-7])
    types = ["eeg", "mag", "eeg", "mag"]
    same = mlc.latent_mvar(as_raw(raw.get_data()[order], types), order=1, n_latent=1, tol=1e-12)
    scaled = mlc.latent_mvar(as_raw(raw.get_data()[order] * scale[:, None], types), tol=1e-12)
    cells = np.ix_(order, order)
    assert scaled.params["ridge"] == pytest.approx(expected.params["ridge"])
    np.testing.assert_allclose(scaled.get_data(), expected.get_data()[cells], atol=1e-5)
    np.testing.assert_allclose(scaled.p_values, expected.p_values[cells], atol=1e-3)
    np.testing.assert_allclose(scaled.coefs * scale[:, None] / scale, same.coefs, atol=1e-5)
    np.testing.assert_allclose(scaled.pdc_interval([10]), same.pdc_interval([10]), atol=1e-5)
    np.testing.assert_allclose(scaled.hidden_input, expected.hidden_input, atol=1e-3)


@pytest.mark.parametrize("n_removed", [0, 2])
def test_projections_spill_no_links(n_removed):
    found = []
    for seed in range(6):
        removed = np.c_[np.ones(10), np.random.default_rng(seed).standard_normal((10, n_removed))]
        data = one_link(10, seed, n_times=10_000)
        data -= removed @ np.linalg.lstsq(removed, data)[0]
        result = mlc.latent_mvar(
            as_raw(data.astype(np.float32)), order=1, n_latent=0, time_reversal=False
        )
        assert result.params["rank"] == 9 - n_removed and len(result.names) == 10
        assert np.abs(result.coefs).max() < 1
        found.extend(links(result))
    assert found.count([0, 1]) >= (1 if n_removed else 6)
    assert len(found) - found.count([0, 1]) <= 1


def test_sss_keeps_every_channel():
    raw = mne.io.read_raw_fif(recording("meg_neuromag/sample_audvis_trunc_raw_sss.fif"))
    result = mlc.latent_mvar(raw, picks="meg", order=1, n_latent=1, max_iter=30, verbose="error")
    assert result.params["rank"] == 69 and result.get_data().shape == (306, 306)
    assert np.isfinite(result.get_data()).all() and np.isfinite(result.p_values).all()
    assert result.hidden_patterns.shape[1] == 306


def test_bad_spans_are_gaps(small):
    data = small[0].get_data()
    raw = as_raw(np.hstack([data[:, :1500], np.full((4, 100), np.nan), data[:, 1500:]]))
    raw.set_annotations(mne.Annotations(15, 1, "BAD_jump"))
    result = mlc.latent_mvar(raw, order=1, n_latent=1)
    expected = mlc.latent_mvar(as_epochs(small[0], 1500), order=1, n_latent=1)
    np.testing.assert_allclose(result.coefs, expected.coefs, atol=1e-6)
    np.testing.assert_allclose(result.hidden_times[[0, 1498, 1499]], [0.01, 14.99, 16.01])
    np.testing.assert_array_equal(np.bincount(result.hidden_segments), [1499, 1499])


def test_evoked_equals_raw_and_neither_is_changed(small):
    raw, expected = small
    evoked = mne.EvokedArray(raw.get_data(), raw.info)
    result = mlc.latent_mvar(evoked, order=1, n_latent=1, tol=1e-12)
    np.testing.assert_allclose(result.coefs, expected.coefs, atol=1e-5)
    np.testing.assert_array_equal(evoked.data, raw.get_data())


def faulty_data(fault):
    noise = np.random.default_rng(0).standard_normal((9, 1000))
    if fault == "predictable":
        return np.cos(np.outer([0.3, 0.7, 1.1], np.arange(1000)))
    if fault == "unstable":
        return run_var(np.diag([1.01, 0.5])[None], noise[:2])
    return (
        noise[:8] + 3 * np.repeat(noise[1:5], 2, axis=0) if fault == "zero lag" else noise[:, :21]
    )


@pytest.mark.parametrize("fault", ["predictable", "unstable", "zero lag", "too short"])
def test_faults_give_one_warning(fault):
    clean = fault != "unstable"  # screening would also cut, and warn of, the exploding end
    with pytest.warns(RuntimeWarning, match=fault) as caught:
        result = mlc.latent_mvar(as_raw(faulty_data(fault)), clean=clean, rng=0)
    assert len(caught) == len(result.warnings) == 1
    assert np.isfinite(result.p_values).all()
    assert (result.params["added_noise"] > 0) == (fault == "predictable")


def test_an_unidentified_input_gives_a_warning_and_no_link():
    options = {"n_channels": 6, "n_latent": 1, "n_times": 3000, "poles": (0.4, 0.4), "noise": 1}
    recordings = [simulate_hidden_input("random", **options, rng=seed)[0] for seed in range(3)]
    results = [
        mlc.latent_mvar(
            as_epochs(raw, 10), order=1, n_latent=1, time_reversal=False, verbose="error"
        )
        for raw in recordings
    ]
    assert any("do not tell the hidden input" in result.warnings[0] for result in results)
    assert not any(result.significant().any() for result in results)
    assert not any(result.in_band(0, 10).significant().any() for result in results)


def test_an_input_that_is_not_there_gives_a_warning_and_keeps_the_link():
    with pytest.warns(RuntimeWarning, match="no better than one without"):
        result = mlc.latent_mvar(as_raw(one_link(6, 0), "seeg"), order=1, n_latent=1)
    assert links(result) == [[0, 1]]


def test_unconverged_and_underfitted_models_are_reported(small):
    with pytest.warns(RuntimeWarning, match="max_iter=2") as caught:
        result = mlc.latent_mvar(small[0], order=1, n_latent=1, max_iter=2)
    assert len(caught) == 1 and not result.converged and result.n_iter == 2
    with pytest.warns(RuntimeWarning, match="not white"):
        mlc.latent_mvar(small[0], order=1, n_latent=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 0}, "order must be"),
        ({"order": 10**6}, "order=1000000.*Lower order"),
        ({"n_latent": 5}, "n_latent=5 exceeds the 4"),
        ({"n_latent": "many"}, "n_latent must be"),
        ({"ridge": -1}, "ridge must be"),
        ({"time_reversal": "yes"}, "time_reversal must be"),
        ({"picks": [0]}, "at least 2 independent"),
    ],
)
def test_bad_arguments(small, options, message):
    with pytest.raises(ValueError, match=message):
        mlc.latent_mvar(small[0], **options)


def test_size_is_checked_first(small, monkeypatch):
    monkeypatch.setenv("MNE_LATENTCONN_MAX_GB", "0.01")
    with pytest.raises(ValueError, match="Reduce order"):
        mlc.latent_mvar(small[0], order=300)


@pytest.mark.parametrize("n_latent", [0, 1])
def test_round_trip(small, n_latent, tmp_path):
    result = mlc.latent_mvar(
        small[0], order=2, n_latent=n_latent, verbose="error", picks=["E2", "E1", "E4"]
    )
    result.save(tmp_path / "mvar.h5")
    read = mlc.read_connectivity(tmp_path / "mvar.h5")
    assert_same(read, result)
    np.testing.assert_array_equal(read.pdc_interval([5]), result.pdc_interval([5]))


def test_plots(loop):
    _, truth, result = loop
    assert arrows_between(result.plot_sensors().axes[0]) == [(0, 1), (1, 2), (2, 3), (3, 0)]
    panels = result.plot_pdc([5, 10, 20]).axes
    assert [panel.get_title().endswith("*") for panel in panels] == list(truth.links.ravel())
    corrected, ordinary = (line.get_ydata() for line in panels[1].lines)
    np.testing.assert_array_equal(corrected, result.pdc([5, 10, 20])[0, 1])
    np.testing.assert_array_equal(ordinary, result.pdc([5, 10, 20], corrected=False)[0, 1])
    assert result.plot_pdc(picks=["E4", 0]).axes[1].get_title() == "E4 → E1 *"
    assert len(result.plot_hidden_input().axes) == 4
    with pytest.raises(ValueError, match="picks names 'Cz'"):
        result.plot_pdc(picks=["E1", "Cz"])
    with pytest.raises(ValueError, match="0 to 50 Hz"):
        result.pdc([60])


def test_random_system_has_the_poles_and_sparsity_asked_for():
    raw, truth = simulate_hidden_input("random", n_times=500, rng=0)
    poles = np.linalg.eigvals(truth.coefs[0])
    assert (poles.real.min(), np.abs(poles).max()) == pytest.approx((0.1, 0.8))
    assert 0.4 < truth.links.sum() / 90 < 0.8
    data = raw.get_data().T
    noise = data[1:] - data[:-1] @ truth.coefs[0] - truth.hidden_input.T[1:] @ truth.hidden_patterns
    assert noise.std() == pytest.approx(0.25e-6, rel=0.05)
    with pytest.raises(ValueError, match="poles must be"):
        simulate_hidden_input("random", poles=(0.5, 1.2))
