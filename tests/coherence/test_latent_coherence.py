import joblib
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mne_latentconn as mlc
from mne_latentconn._core.prepare.geometry import SOURCE_MARK

from .. import coupling_recordings as real
from ..phase_helpers import (
    analytic_epochs,
    complex_noise,
    equal_groups,
    gaussian_chain,
    steady_rhythm,
)

PAIRS = np.triu_indices(3, 1)


@pytest.fixture(scope="module")
def chain():
    return mlc.simulation.simulate_complex_normal(200, n_channels=4, noise=0.2, rng=0)


@pytest.fixture(scope="module")
def result(chain):
    epochs, truth = chain
    options = {"n_permutations": 99, "n_bootstraps": 20, "rng": 0}
    return mlc.latent_coherence(epochs, truth.groups, [20, 60], times=[-0.1, 0, 0.1], **options)


def fit_cells(values, groups, kind="seeg", **options):
    """Take each sample of (trials, channels, times) values as a data set of its own."""
    epochs = analytic_epochs(values, kind)
    options = {"n_permutations": 49, "rng": 0, **options}
    return mlc.latent_coherence(epochs, groups, 10, times=epochs.times, **options)


def assert_uniform(p_values, n_permutations=49):
    jitter = np.random.default_rng(0).uniform(size=p_values.size) / (n_permutations + 1)
    assert stats.kstest(p_values.ravel() - jitter, "uniform").pvalue > 0.001


@pytest.mark.filterwarnings("ignore:.*There were no Annotations")
@pytest.mark.parametrize("remove_evoked", [True, False])
def test_single_channels_agree_with_mne_connectivity(remove_evoked):
    from mne_connectivity import spectral_connectivity_epochs

    epochs, truth = mlc.simulation.simulate_complex_normal(40, n_channels=1, evoked=1.0, rng=0)
    freqs, samples = np.array([15.0, 20.0]), [70, 100]
    reference = spectral_connectivity_epochs(
        epochs.copy().subtract_evoked() if remove_evoked else epochs,
        method="cohy",
        indices=PAIRS,
        mode="cwt_morlet",
        cwt_freqs=freqs,
        cwt_n_cycles=5.0,
    ).get_data()[..., samples]
    options = {"times": epochs.times[samples], "n_cycles": 5, "remove_evoked": remove_evoked}
    for noise in ("full", "diagonal"):
        fitted = mlc.latent_coherence(
            epochs, truth.groups, freqs, noise=noise, n_permutations=0, **options
        )
        assert_allclose(fitted.get_data()[PAIRS], reference, atol=1e-8)
    assert_allclose(fitted.lagged[PAIRS], abs(reference.imag), atol=1e-8)


def test_published_ecog_coupling_is_locked_to_the_stimulus():
    arguments = real.textbook_ecog(), {"one": [0], "two": [1]}, [8, 24]
    kept = mlc.latent_coherence(*arguments, n_cycles=[4, 12], remove_evoked=False, rng=0)
    assert_allclose(abs(kept.get_data()[0, 1, :, 0]), [0.14, 0.46], atol=0.02)
    assert not mlc.latent_coherence(*arguments, n_cycles=[4, 12], rng=0).significant().any()


def test_rat_theta_has_its_measured_coherence():
    fitted = mlc.latent_coherence(real.rat(), {"CA1": [0], "EC3": [1]}, 8, rng=0)
    assert abs(fitted.get_data()[0, 1, 0, 0]) ** 2 == pytest.approx(0.96, abs=0.05)
    assert fitted.significant()[0, 1]


@pytest.mark.parametrize("test", ["total", "lagged"])
def test_rhythms_that_outlast_a_trial_make_no_link_and_hide_none(test):
    rng = np.random.default_rng(0)
    values = complex_noise(rng, 120, 4, 150)
    values[:, 1::2, 0] = gaussian_chain(rng, 120, 2, 0.8, lag=1.5)
    values += 2 * np.repeat(steady_rhythm(rng, 120, 2, 150), 2, axis=1)
    fitted = fit_cells(values, equal_groups(2, 2), test=test)
    assert (fitted.n_tested < 120).all()
    assert fitted.significant()[0, 1, 0, 0]
    assert np.mean(fitted.p_values[0, 1, 0, 1:] <= 0.1) < 0.17


def test_a_rhythm_that_cannot_be_removed_warns():
    rng = np.random.default_rng(0)
    values = steady_rhythm(rng, 20, 2) + 0.1 * complex_noise(rng, 20, 2)
    with pytest.warns(RuntimeWarning, match="At 10 Hz a rhythm keeps its phase"):
        fit_cells(values, equal_groups(2, 1))


def test_draws_that_repeat_the_data_are_ties():
    values = complex_noise(np.random.default_rng(0), 5, 2, 60)
    fitted = fit_cells(values, equal_groups(2, 1), test="lagged", n_permutations=499)
    assert fitted.p_values[0, 1].min() > 0.08  # four free trials have eight patterns of signs


def test_pseudo_coherence_finds_the_coupled_sums_that_coherence_misses():
    rng = np.random.default_rng(0)
    values = complex_noise(rng, 400, 3)
    values[:, 1] = 0.8 * values[:, 0].conj() + 0.6 * values[:, 1]
    with pytest.warns(RuntimeWarning, match="not proper.*pseudo_p_values"):
        fitted = fit_cells(values, equal_groups(3, 1))
    centred = values - values.mean(axis=0)
    centred /= centred.std(axis=0)
    assert_allclose(fitted.pseudo_coherence[..., 0, 0], abs(centred.T @ centred) / 400)
    assert np.argwhere(fitted.pseudo_p_values[..., 0, 0] < 1e-3).tolist() == [[0, 1], [1, 0]]
    assert fitted.to_data_frame().pseudo_coherence[0] == pytest.approx(0.8, abs=0.05)
    assert abs(fitted.get_data()[0, 1]) < 0.15


def test_chain_has_three_couplings_and_two_direct_links(chain, result):
    truth, cell = chain[1], (..., 0, 1)
    assert_allclose(result.get_data()[cell], truth.coupling, atol=0.15)
    assert result.phase[0, 1, 0, 1] > 0.5  # A leads
    assert result.significant()[cell][PAIRS].all()
    assert not result.significant()[:, :, 1].any()
    assert_array_equal(result.to_partial().significant()[cell], truth.links)
    assert (np.exp(-200 * result.plv[cell][PAIRS] ** 2) < 1e-4).all()  # Rayleigh's test
    assert_allclose(result.complex_correlation, result.get_data(), atol=1e-9)
    assert_allclose(np.angle(result.loadings["B"][cell]), 0, atol=0.1)


def test_diagonal_noise_sees_through_a_noisy_relay():
    epochs, truth = mlc.simulation.simulate_complex_normal(
        3000, n_channels=3, noise=0.9, freq=10, sfreq=40, rng=0
    )
    # The planted lags rise along the channels, as an amplifier's would.
    options = {"n_permutations": 49, "channel_delays": None, "rng": 0}
    full, diagonal = (
        mlc.latent_coherence(epochs, truth.groups, 10, noise=noise, **options)
        for noise in ("full", "diagonal")
    )
    assert_allclose(diagonal.get_data()[..., 0, 0], truth.coupling, atol=0.06)
    assert abs(full.get_data()[0, 1]) < 0.55
    assert full.to_partial().significant()[0, 2]
    assert_array_equal(diagonal.to_partial().significant()[..., 0, 0], truth.links)


@pytest.mark.parametrize("test", ["total", "lagged"])
def test_null_with_more_channels_than_trials_and_an_evoked_response(test):
    rng = np.random.default_rng(0)
    values = complex_noise(rng, 50, 80, 100) + 20 * complex_noise(rng, 80, 1)
    fitted = fit_cells(values, equal_groups(2, 40), test=test)
    assert fitted.params["n_components"] == {"g0": 10, "g1": 10}
    assert abs(fitted.get_data()[0, 1]).max() < 0.95
    assert_uniform(fitted.p_values[0, 1])
    assert not fitted.significant(0.03).any()


def test_shared_amplitudes_are_not_phase_coupling():
    rng = np.random.default_rng(0)
    values = complex_noise(rng, 100, 2, 300) * rng.lognormal(0, 0.6, (100, 1, 300))
    fitted = fit_cells(values, equal_groups(2, 1))
    assert fitted.amplitude_correlation[0, 1].mean() > 0.4
    assert_uniform(fitted.p_values[0, 1])


@pytest.mark.parametrize("test", ["total", "lagged"])
def test_indirect_pair_has_uniform_partial_p_values(test):
    rng = np.random.default_rng(0)
    values = complex_noise(rng, 60, 9, 120)
    values[:, ::3] = np.stack([gaussian_chain(rng, 60, 3, 0.85) for _ in range(120)], axis=2)
    fitted = fit_cells(values, equal_groups(3, 3), test=test)
    assert_uniform(fitted.partial_p_values[0, 2])
    assert np.mean(fitted.p_values[0, 2] < 0.05) > 0.9


def test_lagged_test_ignores_mixing_and_finds_a_lag():
    rng = np.random.default_rng(0)
    sources = complex_noise(rng, 80, 8, 150)
    sources[:, :2, 0] = 2 * gaussian_chain(rng, 80, 2, 0.95, lag=1.5)
    mixing = rng.standard_normal((6, 8))
    mixing[0, 0] = mixing[3, 1] = 3
    values, groups = mixing @ sources, equal_groups(2, 3)
    total = fit_cells(values[..., 1:10], groups, "eeg")
    assert total.significant()[0, 1].all()
    assert "Scalp sensors" in repr(total)
    lagged = fit_cells(values, groups, "eeg", test="lagged")
    assert_uniform(lagged.p_values[0, 1, 0, 1:])
    assert np.flatnonzero(lagged.significant(0.02)[0, 1]).tolist() == [0]


def test_source_signals_get_the_lagged_test(chain):
    epochs = chain[0].copy()
    epochs.info["description"] = SOURCE_MARK
    arguments = epochs, chain[1].groups, 20
    assert mlc.latent_coherence(*arguments, n_permutations=0).params["test"] == "lagged"
    with pytest.warns(RuntimeWarning, match="inverse solution mixes"):
        mlc.latent_coherence(*arguments, n_permutations=0, test="total")


def test_average_reference_makes_no_link():
    rng = np.random.default_rng(0)
    values = complex_noise(rng, 60, 10, 100) * rng.uniform(0.5, 2, (10, 1))
    values[:, :5] += 3 * complex_noise(rng, 60, 1, 100)
    fitted = fit_cells(values - values.mean(axis=1, keepdims=True), equal_groups(2, 5), "eeg")
    assert fitted.params["rank"] == 9
    assert fitted.loadings["g0"].shape == (5, 1, 100)
    assert_uniform(fitted.p_values[0, 1])


def test_groups_that_are_mixtures_of_one_another():
    values = complex_noise(np.random.default_rng(0), 60, 3, 1)
    with pytest.warns(RuntimeWarning, match="partial coherence is undefined"):
        fitted = fit_cells(values - values.mean(axis=1, keepdims=True), equal_groups(3, 1))
    assert fitted.params["test"] == "lagged"
    assert not fitted.to_partial().significant().any()


def test_intervals_cover_the_truth():
    rng = np.random.default_rng(0)
    values = complex_noise(rng, 100, 4, 60)
    values[:, ::2] = np.stack([gaussian_chain(rng, 100, 2, 0.6) for _ in range(60)], axis=2)
    fitted = fit_cells(values, equal_groups(2, 2), n_permutations=0, n_bootstraps=100)
    for (low, high), truth in (
        (fitted.interval[:, 0, 1], 0.6),
        (fitted.phase_interval[:, 0, 1], 0.8),
    ):
        assert np.mean((low < truth) & (truth < high)) > 0.8
        assert np.median(high - low) < 0.5


@pytest.mark.parametrize("noise", ["full", "diagonal"])
def test_units_channel_order_and_workers_change_nothing(chain, noise):
    epochs, truth = chain
    options = {"n_permutations": 29, "noise": noise, "n_components": 3, "rng": 0}
    first = mlc.latent_coherence(epochs, truth.groups, [20, 30], **options)
    other = mne.EpochsArray(1e6 * epochs.get_data(), epochs.info, tmin=epochs.tmin)
    groups = {name: members[::-1] for name, members in truth.groups.items()}
    with joblib.parallel_config(backend="threading"):
        second = mlc.latent_coherence(other, groups, [20, 30], n_jobs=2, **options)
    assert_allclose(second.get_data(), first.get_data(), atol=1e-6)
    assert_array_equal(second.p_values, first.p_values)
    assert_array_equal(second.partial_p_values, first.partial_p_values)
    assert_allclose(second.loadings["A"][::-1], 1e6 * first.loadings["A"], rtol=1e-5)


def test_hilbert_and_wavelet_agree(chain, result):
    epochs, truth = chain
    analytic = epochs.copy().apply_hilbert()
    fitted = mlc.latent_coherence(analytic, truth.groups, 20, n_permutations=0)
    assert_allclose(fitted.get_data()[..., 0, 0], result.get_data()[..., 0, 1], atol=0.03)
    assert_array_equal(analytic.get_data(), epochs.copy().apply_hilbert().get_data())


def test_example_of_the_thesis_is_recovered_though_improper():
    epochs, truth = mlc.simulation.simulate_complex_normal(600, shared_noise=1.0, rng=0)
    with pytest.warns(RuntimeWarning, match="not proper at 20 Hz"):
        fitted = mlc.latent_coherence(epochs, truth.groups, 20, noise="diagonal", n_permutations=0)
    assert_allclose(fitted.get_data()[..., 0, 0], truth.coupling, atol=0.1)


def test_unconverged_fit_warns_once(chain):
    with pytest.warns(RuntimeWarning, match="Raise max_iter") as caught:
        fitted = mlc.latent_coherence(chain[0], chain[1].groups, 60, max_iter=2, n_permutations=0)
    assert (len(caught), fitted.converged, fitted.n_iter) == (1, False, 2)


@pytest.mark.parametrize(
    ("n_trials", "options", "message"),
    [
        (5, {}, "at least 6 trials; got 5"),
        (12, {"n_components": 4}, "keeps 12 components in all, too many for 12 trials"),
        (50, {"noise": "white"}, "noise must be one of"),
        (50, {"remove_evoked": "yes"}, "remove_evoked must be True or False"),
        (50, {"n_permutations": 10**9}, "Reduce n_permutations"),
    ],
)
def test_bad_arguments(chain, n_trials, options, message):
    with pytest.raises(ValueError, match=message):
        mlc.latent_coherence(chain[0][:n_trials], chain[1].groups, 20, **options)


def test_identical_trials_are_refused(chain):
    with pytest.raises(ValueError, match="every trial is the same in A-1"):
        mlc.latent_coherence(chain[0][[0] * 10], chain[1].groups, 20)


def test_round_trip_and_table(result, tmp_path):
    result.save(tmp_path / "coherence.h5")
    read = mlc.read_connectivity(tmp_path / "coherence.h5")
    assert read.to_data_frame().equals(result.to_data_frame())
    assert read.to_partial().to_data_frame().equals(result.to_partial().to_data_frame())
    assert_array_equal(read.loadings["C"], result.loadings["C"])
    assert_array_equal(read.to_mne_connectivity().get_data("dense"), result.get_data())


def test_plots_mark_what_is_significant(result):
    def marks(figure):
        return [len(axes.collections[-1].get_offsets()) for axes in figure.axes[:3]]

    assert marks(result.plot(show=False)) == [3, 3, 3]
    assert marks(result.to_partial().plot(show=False)) == [3, 0, 3]
    assert result.plot_phase(show=False).axes[0].get_title() == "Positive: A leads B"
    assert "20 Hz" in result.plot_loadings(show=False).get_suptitle()
    assert "60 Hz and 0.1 s" in result.plot_loadings(freq=60, time=0.1, show=False).get_suptitle()


@pytest.mark.parametrize("freqs", [20, [20, 30]])
def test_plots_of_few_cells(chain, freqs):
    fitted = mlc.latent_coherence(chain[0], chain[1].groups, freqs, n_permutations=0)
    for figure in fitted.plot(show=False), fitted.plot_phase(show=False):
        assert figure.axes[0].has_data()
