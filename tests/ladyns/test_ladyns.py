"""LaDynS against its reference, under invariances, on planted links and under the null."""

import joblib
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d

import mne_latentconn as mlc
from mne_latentconn._core.numerics.stacks import centred, cross_spectrum
from mne_latentconn._ladyns.numerics.fit import in_single_precision, make_region
from mne_latentconn._ladyns.numerics.resample import BriefFits, Settings
from mne_latentconn._lead_lag.numerics.shuffles import Shuffle
from mne_latentconn.simulation import (
    simulate_amplitude_coupling,
    simulate_known_precision,
    simulate_shared_driver,
)

from ..external import recording, reference

FIXED = {"max_lag": 0.04, "max_auto_lag": 0.03, "lambda_cross": 0.1, "lambda_diag": 0.3}


def as_epochs(data, like=None, sfreq=100.0):
    if like is None:
        return mne.EpochsArray(data, mne.create_info(data.shape[1], sfreq, "seeg"))
    return mne.EpochsArray(data, like.info, tmin=like.tmin)


def found(result):
    return sorted((c for c in result.clusters if c.p_value <= 0.05), key=lambda c: c.time)


def shuffled(epochs, channels, seed=0):
    data, rows = epochs.get_data(), [epochs.ch_names.index(name) for name in channels]
    data[:, rows] = np.random.default_rng(seed).permutation(data[:, rows])
    return as_epochs(data, epochs)


@pytest.fixture(scope="module")
def planted():
    epochs, truth = simulate_known_precision(
        400, grid_size=2, strength=0.8, couplings=[(0.08, 0.02)], n_times=16, rng=0
    )
    return epochs, truth.groups


def test_reference_case():
    case = np.load(reference("ladyns_A.npz"))
    epochs = as_epochs(np.concatenate([case["X1"], case["X2"]], axis=1))
    result = mlc.ladyns(
        epochs,
        {"A": range(12), "B": range(12, 22)},
        max_lag=0.05,
        max_auto_lag=0.04,
        lambda_cross=0.05,
        lambda_diag=0.1,
        n_permutations=0,
    )
    loadings = [case["loadings1"].T, case["loadings2"].T]
    signs = np.sign([(result.loadings[k] * v).sum(0) for k, v in zip("AB", loadings, strict=True)])
    assert result.objective == pytest.approx(case["objective"], abs=1e-6)
    assert_allclose(result.precision * np.outer(signs, signs), case["precision"], atol=1e-4)
    assert_allclose(result.loadings["B"] * signs[1], loadings[1], atol=1e-3)


def test_fit_is_a_stationary_point_of_the_published_objective(planted):
    epochs, groups = planted
    result = mlc.ladyns(epochs, groups, **FIXED, n_permutations=0, tol=1e-10)
    latents, precision = np.hstack(list(result.latents.values())), result.precision
    correlation = np.corrcoef(latents.T)
    penalty = 0.3 * np.trace(precision) + 0.2 * np.abs(precision[:16, 16:]).sum()
    objective = np.sum(precision * correlation) - np.linalg.slogdet(precision)[1] + penalty
    assert result.objective == pytest.approx(objective)
    assert (np.diff(result.history) <= 1e-10).all()
    data = epochs.get_data() - epochs.get_data().mean(axis=0)
    for index in range(32):
        group, time = divmod(index, 16)
        channels = data[:, 4 * group : 4 * group + 4, time]
        prediction = precision[index, index] * latents[:, index] - latents @ precision[index]
        best = channels @ np.linalg.lstsq(channels, prediction, rcond=None)[0]
        assert_allclose(best / best.std(), latents[:, index], atol=1e-6)
    root = np.sqrt(np.diag(precision))
    assert_allclose(result.get_data()[0, 1], -(precision / np.outer(root, root))[:16, 16:])


@pytest.mark.parametrize("n_components", ["auto", 3])
def test_units_and_channel_order_do_not_matter(planted, n_components):
    epochs, groups = planted
    units = 10.0 ** np.random.default_rng(0).integers(-9, 7, (8, 1))
    options = {"n_components": n_components, "n_permutations": 19, "max_lag": 0.04, "rng": 0}
    result = mlc.ladyns(epochs, groups, **options)
    reverse = {name: channels[::-1] for name, channels in groups.items()}
    other = mlc.ladyns(as_epochs(epochs.get_data() * units, epochs), reverse, **options)
    assert other.params["lambda_cross"] == result.params["lambda_cross"]
    assert_allclose(other.get_data(), result.get_data(), atol=1e-7)
    assert_allclose(other.p_values, result.p_values)
    assert_allclose(other.loadings["A"][::-1] / units[:4], result.loadings["A"], rtol=1e-5)


def test_workers_do_not_matter_and_the_input_is_untouched(planted):
    epochs, groups = planted
    before = epochs.get_data()
    options = {**FIXED, "n_permutations": 19, "n_bootstraps": 3, "rng": 3}
    serial = mlc.ladyns(epochs, groups, **options)
    with joblib.parallel_config(backend="threading"):
        parallel = mlc.ladyns(epochs, groups, **options, n_jobs=2)
    assert np.array_equal(serial.p_values, parallel.p_values)
    assert serial.loading_change("A", 0, 0.1).equals(parallel.loading_change("A", 0, 0.1))
    assert np.array_equal(epochs.get_data(), before)


def test_fixed_lag_is_one_cluster_whose_lag_flips_with_the_groups(planted):
    epochs, groups = planted
    (cluster,) = found(mlc.ladyns(epochs, groups, n_permutations=39, rng=0))
    swapped = dict(reversed(groups.items()))
    (mirrored,) = found(mlc.ladyns(epochs, swapped, n_permutations=39, rng=0))
    assert (cluster.seed, cluster.target, cluster.leader, mirrored.leader) == ("A", "B", "A", "A")
    assert (cluster.lag, mirrored.lag) == pytest.approx((0.02, -0.02), abs=0.003)
    assert cluster.tmin <= 0.06 < 0.1 <= cluster.tmax


@pytest.mark.parametrize("simulate", [simulate_shared_driver, simulate_amplitude_coupling])
def test_three_epochs_are_found_with_their_leaders(simulate):
    epochs, truth = simulate(600, grid_size=4, sfreq=100.0, rng=0)
    result = mlc.ladyns(epochs, truth.groups, freq=18, decim=2, n_permutations=39, rng=0)
    clusters = found(result)
    assert [cluster.leader for cluster in clusters] == ["A", "B", "B"]
    assert_allclose([cluster.time for cluster in clusters], truth.times, atol=0.02)
    assert_allclose([cluster.lag for cluster in clusters], truth.lags, atol=0.015)
    curves = result.granger()
    late = np.abs(result.times - 0.41).argmin()
    assert curves.data[1, 0, late] > curves.data[0, 1, late]
    assert curves.significant[1, 0, late] and not curves.significant[0, 1, late]
    planted_pattern = truth.loadings["B"][:, 2]
    assert abs(np.corrcoef(result.loadings["B"][:, late], planted_pattern)[0, 1]) > 0.9


def test_many_channels_and_few_trials_are_reduced(caplog):
    epochs, truth = simulate_shared_driver(80, strength=2, couplings=[(0.3, 0.05)], rng=0)
    options = {"freq": 18, "decim": 4, "tmin": 0.1, "tmax": 0.5, "n_permutations": 39, "rng": 0}
    mne.utils.logger.addHandler(caplog.handler)
    try:
        result = mlc.ladyns(epochs, truth.groups, **options, verbose="info")
    finally:
        mne.utils.logger.removeHandler(caplog.handler)
    assert "from 25 dimensions to n_components=8 for 80 trials" in caplog.text
    assert result.loadings["A"].shape == (25, len(result.times))
    assert [cluster.leader for cluster in found(result)] == ["A"]


def test_smooth_null_data_with_few_trials_keep_the_level():
    rng, n_false, p_values = np.random.default_rng(0), 0, []
    for seed in range(30):
        noise = gaussian_filter1d(rng.standard_normal((80, 6, 12)), 2, axis=2) ** 2
        groups = {"A": range(3), "B": range(3, 6)}
        result = mlc.ladyns(as_epochs(noise), groups, max_lag=0.03, n_permutations=19, rng=seed)
        n_false += bool(found(result))
        p_values.append(result.to_data_frame().p_value)
    assert n_false <= 4
    assert 0.025 < np.mean(np.concatenate(p_values) <= 0.05) < 0.08


def test_a_shuffle_is_fitted_exactly_as_trials_recorded_in_that_order():
    """This is what makes the level of the test exact."""
    signals = centred(gaussian_filter1d(np.random.default_rng(0).random((2, 12, 5, 60)), 1, axis=1))
    settings = Settings(12, 3, 3, 3, (1, 3), 100, 1e-5, lambda_cross=0.1, lambda_diag=0.3)

    def fits(*groups):
        regions = [in_single_precision(make_region(each), cross_spectrum(each)) for each in groups]
        return BriefFits(regions, settings)

    shuffle = Shuffle(seed=1)
    recorded = fits(signals[0], signals[1].take(shuffle.pairing(0, 1, 60), axis=2)).statistics()
    for expected, found in zip(recorded, fits(*signals).statistics(shuffle), strict=True):
        assert expected.any()
        assert_allclose(found, expected, atol=1e-5)


def test_leakage_at_zero_lag_is_modelled_but_not_reported():
    rng = np.random.default_rng(0)
    sources = gaussian_filter1d(rng.standard_normal((500, 2, 24)), 1.5, axis=2)
    mixing = np.array([[1, 0.4], [0.4, 1]])
    groups, options = {"A": [0], "B": [1]}, {"max_lag": 0.06, "n_permutations": 39, "rng": 0}
    assert found(mlc.ladyns(as_epochs(mixing @ sources), groups, **options))
    guarded = mlc.ladyns(as_epochs(mixing @ sources), groups, simultaneous=False, **options)
    assert not guarded.significant().any() and not guarded.granger().significant.any()
    assert np.diag(guarded.get_data()[0, 1]).min() > 0

    sources[:, 1, 12:20] += sources[:, 0, 8:16]
    lagged = as_epochs(mixing @ sources)
    lagged.info["description"] = "mne-latentconn source_epochs"
    result = mlc.ladyns(lagged, groups, **options)
    assert result.params["simultaneous"] is False
    assert {cluster.leader for cluster in found(result)} == {"A"}


def test_three_groups_are_fitted_in_pairs(planted):
    epochs, groups = planted
    third = np.random.default_rng(1).standard_normal((400, 2, 16))
    epochs = as_epochs(np.concatenate([epochs.get_data(), third], axis=1))
    groups = {"C": [8, 9], "A": range(4), "B": range(4, 8)}
    result = mlc.ladyns(epochs, groups, **FIXED, n_permutations=39, n_bootstraps=3, rng=0)
    pair = mlc.ladyns(epochs, {name: groups[name] for name in "AB"}, **FIXED, n_permutations=0)
    assert np.argwhere(result.significant()[..., 7, 9]).tolist() == [[1, 2]]
    assert {(cluster.seed, cluster.target) for cluster in found(result)} == {("A", "B")}
    assert_allclose(result.precision[2], pair.precision)
    assert_allclose(result.loadings["A"][1], pair.loadings["A"])
    assert len(result.loading_change("C", 0, 0.1, partner="B")) == 2
    assert len(result.plot(show=False).axes) == 6


def test_bootstrap_finds_the_channels_whose_loadings_change():
    rng = np.random.default_rng(0)
    latent = gaussian_filter1d(rng.standard_normal((300, 1, 10)), 1, axis=2)
    patterns = np.ones((6, 10))
    patterns[0, 5:] = -0.5
    data = patterns * latent / latent.std(axis=0) + 0.5 * rng.standard_normal((300, 6, 10))
    groups = {"A": range(3), "B": range(3, 6)}
    result = mlc.ladyns(as_epochs(data), groups, n_permutations=0, n_bootstraps=40, rng=0)
    table = result.loading_change("A", 0.02, 0.07)
    assert table.significant.tolist() == [True, False, False]
    assert table.low[0] < table.change[0] < table.high[0] < -1
    assert not result.loading_change("B", 0.02, 0.07).significant.any()


def test_average_reference_flat_and_bad_channels(planted):
    epochs, groups = planted
    data = epochs.get_data()
    data[:, :4] -= data[:, :4].mean(axis=1, keepdims=True)
    data[:, 7] = 0
    data[:, 5, 3] = 1.0
    epochs = as_epochs(data, epochs)
    epochs.info["bads"] = ["B01"]
    with pytest.warns(RuntimeWarning) as caught:
        result = mlc.ladyns(epochs, groups, **FIXED, n_permutations=0)
    assert len(caught) == 2
    assert result.params["rank"] == {"A": 3, "B": 2}
    assert result.groups["B"] == ["B02", "B03"]
    fewer = {"A": groups["A"][:3], "B": ["B02", "B03"]}
    same_span = mlc.ladyns(epochs, fewer, **FIXED, n_permutations=0)
    assert result.objective == pytest.approx(same_span.objective, abs=1e-6)


def test_unconverged_fit_warns_once(planted):
    with pytest.warns(RuntimeWarning, match="Raise max_iter") as caught:
        result = mlc.ladyns(*planted, max_iter=2, n_permutations=19, rng=0)
    assert (len(caught), result.converged, result.n_iter, len(result.history)) == (1, False, 2, 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_lag": 10}, "max_lag is in seconds"),
        ({"max_auto_lag": 0.001}, "max_auto_lag is in seconds"),
        ({"lambda_cross": -1}, "lambda_cross must be"),
        ({"decim": 10}, "2 time points.*Lower decim"),
        ({"width": 0.05}, "freq is None"),
        ({"freq": 4, "n_cycles": 7}, "widest that fits"),
        ({"simultaneous": "no"}, "simultaneous must be"),
        ({"granger_lags": (0.05, 0.02)}, "granger_lags must be"),
        ({"n_bootstraps": 1}, "n_bootstraps must be"),
        ({"n_components": 0}, "n_components must be"),
        ({"n_permutations": 10**8}, "most work allowed.*n_permutations"),
    ],
)
def test_bad_options_are_named(planted, options, message):
    with pytest.raises(ValueError, match=message):
        mlc.ladyns(*planted, **options)


def test_unusable_data_are_explained():
    rng, groups = np.random.default_rng(0), {"A": range(8), "B": range(8, 16)}
    data = rng.standard_normal((12, 16, 30))
    with pytest.raises(ValueError, match="8 dimensions for 12 trials"):
        mlc.ladyns(as_epochs(data), groups, n_components=None)
    with pytest.raises(ValueError, match="at least 10 epochs; got 5"):
        mlc.ladyns(as_epochs(data[:5]), groups)
    with pytest.raises(ValueError, match="singular with lambda_diag=0"):
        mlc.ladyns(as_epochs(data), groups, lambda_diag=0, max_auto_lag=0.2)
    with pytest.raises(ValueError, match="2000 time points.*Raise decim"):
        mlc.ladyns(as_epochs(np.zeros((12, 16, 2000))), groups)
    data[:, :8, 4] = 0.3
    with pytest.raises(ValueError, match="same in every epoch at 0.04 s"):
        mlc.ladyns(as_epochs(data), groups)


def test_frontal_and_occipital_alpha():
    path = recording("eeg_eeglab/eeglab_data_epochs_ica.set")
    epochs = mne.read_epochs_eeglab(path, verbose="error")
    groups = {
        "frontal": ["F3", "Fz", "F4", "FC1", "FC2"],
        "occipital": ["PO3", "POz", "PO4", "O1", "Oz", "O2"],
    }
    options = {"freq": 10, "decim": 8, "n_permutations": 39, "rng": 0}
    assert found(mlc.ladyns(epochs, groups, **options))
    assert not found(mlc.ladyns(shuffled(epochs, groups["frontal"]), groups, **options))


def test_field_potentials():
    data = np.fromfile(recording("lfp_macaque/test71.bin"), "<f4")
    epochs = as_epochs(data.reshape(137, 15, 18), sfreq=200.0)
    groups = {"one": ["8", "9"], "other": ["10"]}
    assert found(mlc.ladyns(epochs, groups, n_permutations=39, rng=0))
    assert not found(mlc.ladyns(shuffled(epochs, ["10"]), groups, n_permutations=199, rng=0))


@pytest.mark.parametrize("freq", [None, 20])
def test_unloaded_epochs_with_rejection_stay_unloaded(freq):
    data = np.random.default_rng(0).standard_normal((4, 40 * 60))
    data[0, 100] = 100
    raw = mne.io.RawArray(data, mne.create_info(4, 100.0, "seeg"))
    events = mne.make_fixed_length_events(raw, duration=0.6)
    epochs = mne.Epochs(raw, events, tmin=0, tmax=0.59, baseline=None, reject={"seeg": 50})
    groups, options = {"A": [0, 1], "B": [2, 3]}, {"decim": 2, "n_permutations": 0, "rng": 0}
    result = mlc.ladyns(epochs, groups, freq=freq, **options)
    assert not epochs.preload and result.params["n_epochs"] == 39
    loaded = mlc.ladyns(epochs.load_data(), groups, freq=freq, **options)
    assert_allclose(result.precision, loaded.precision, atol=1e-9)
