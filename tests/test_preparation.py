"""Every method gives an ordinary recording the result of a clean one."""

import functools

import mne
import numpy as np
import pytest

import mne_latentconn as mlc

from .builders import eeg_info
from .every_method import (
    ON_CORTEX,
    ON_SENSORS,
    OVER_TIME,
    assert_equivalent,
    cortical_case,
    sensor_epochs,
)


def run(method, inst, **options):
    options |= {"n_latent": 0} if method == "latent_mvar" else {}
    return ON_SENSORS[method](inst, **{"verbose": "error", **options})


def as_epochs(data, codes=1):
    events = np.zeros((len(data), 3), int)
    events[:, 0], events[:, 2] = 100 * np.arange(len(data)), codes
    return mne.EpochsArray(data, eeg_info(), events)


@functools.cache
def plain(method):
    return run(method, sensor_epochs())


def assert_alike(result, expected, tolerance):
    between = ~np.eye(len(result.names), dtype=bool)
    sizes = np.abs(expected.get_data())[between]
    np.testing.assert_allclose(
        np.abs(result.get_data())[between], sizes, atol=tolerance * sizes.max()
    )


@pytest.mark.parametrize("method", ON_SENSORS)
def test_epochs_with_a_step_a_pop_or_padding_are_left_out_and_named(method, tmp_path):
    extra = sensor_epochs(1, n_epochs=3).get_data()
    extra[0, :, 9:] += 1e-3
    extra[1, 4, 10:] += 1e-3 * 0.8 ** np.arange(30)
    extra[2, :, 6:] = 0
    result = run(method, as_epochs(np.concatenate([sensor_epochs().get_data(), extra])))
    assert_equivalent(result, plain(method))
    assert not plain(method).params["left_out"]
    result.save(tmp_path / "result.h5")
    result = mlc.read_connectivity(tmp_path / "result.h5")
    assert sorted(np.concatenate(list(result.params["left_out"].values()))) == [150, 151, 152]
    assert "Left out 3 of 153 epochs" in result.summary()


@pytest.mark.parametrize("method", ON_SENSORS)
def test_the_size_of_each_epochs_offset_does_not_matter(method):
    offsets = np.random.default_rng(1).normal(0, 1e-3, (150, 10, 1))
    data = sensor_epochs().get_data()
    result = run(method, as_epochs(data + offsets))
    assert_equivalent(result, run(method, as_epochs(data - 20 * offsets[::-1])))
    assert_alike(result, plain(method), 0.25)  # an epoch's mean holds some signal too


@pytest.mark.parametrize("method", ON_SENSORS)
def test_each_conditions_evoked_response_is_no_link(method):
    codes, data = np.arange(150) % 3, sensor_epochs().get_data()
    responses = 2 * sensor_epochs(1, n_epochs=3).get_data()
    result = run(method, as_epochs(data + responses[codes], codes))
    assert "evoked response of 3 condition" in result.summary()
    if method in ("latent_coherence", "torus_graph", *OVER_TIME):
        kept = run(method, as_epochs(data + responses[codes], codes), remove_evoked=False)
        assert "evoked response of" not in kept.summary()
    assert_equivalent(result, run(method, as_epochs(data, codes)))


@pytest.mark.parametrize("method", ON_SENSORS)
def test_overlapping_epochs_count_once(method):
    raw = mne.io.RawArray(np.hstack(sensor_epochs().get_data()), eeg_info())
    whole = {"tmax": 0.39, "decim": 4, "max_lag": 0.04, "max_auto_lag": 0.04}
    options = whole if method in ("ladyns", "ldfa") else {}
    dense = run(method, mne.make_fixed_length_epochs(raw, 0.4, overlap=0.3), **options)
    # The lead-lag methods and the wavelets need less than a whole epoch between trials.
    step = np.delete(np.arange(597), dense.params["left_out"]["overlap"])[1]
    assert step == (2 if options or method in ("latent_coherence", "torus_graph") else 4)
    sparse = mne.make_fixed_length_epochs(raw, 0.4, overlap=0.3, preload=True)[::step]
    assert_equivalent(dense, run(method, sparse, **options))


@pytest.mark.parametrize("method", OVER_TIME)
@pytest.mark.parametrize("marked", [True, False])
def test_joined_runs_with_offsets_and_drift_give_the_links_of_clean_ones(method, marked):
    data, rng = np.hstack(sensor_epochs().get_data()), np.random.default_rng(1)
    runs = [
        mne.io.RawArray(
            part + rng.normal(0, 2e-4, (10, 2)) @ np.linspace([1, 0], 1, 1500).T, eeg_info()
        )
        for part in np.split(data, 4, axis=1)
    ]
    raw = mne.concatenate_raws(runs)
    result = run(method, raw if marked else raw.set_annotations(None))
    expected = run(method, mne.io.RawArray(data, eeg_info()))
    assert_alike(result, expected, 0.03)
    np.testing.assert_array_equal(result.significant(), expected.significant())
    assert len(result.params["left_out"].get("step or spike", [])) == 3 * (not marked)


@pytest.mark.parametrize("header", [True, False])
def test_latent_mvar_names_a_low_pass(header):
    raw = mne.io.RawArray(np.hstack(sensor_epochs().get_data()), eeg_info()).filter(None, 20)
    raw = raw if header else mne.io.RawArray(raw.get_data(), eeg_info())
    with pytest.warns(RuntimeWarning, match=r"low-pass filtered at about 2\d.*resample"):
        mlc.latent_mvar(raw, order=2, n_latent=0)


@pytest.mark.parametrize("method", ["latent_coherence", "torus_graph", "ladyns"])
def test_a_wavelet_in_the_stopband_is_named(method):
    raw = mne.io.RawArray(np.hstack(sensor_epochs().get_data()), eeg_info()).filter(None, 12)
    epochs = mne.EpochsArray(np.split(raw.get_data(), 60, axis=1), eeg_info())
    options = {"freqs": [30]} if method == "latent_coherence" else {"freq": 30}
    options |= {"tmin": 0.3, "tmax": 0.5, "n_permutations": 0} if method == "ladyns" else {}
    assert "at 30 Hz only echo" in " ".join(run(method, epochs, **options).warnings)


@functools.cache
def cortex():
    """A continuous recording at 50 Hz, and the other arguments of a method on the cortex."""
    epochs, *model = cortical_case("eeg", shape=(1, 3000))
    return mne.io.RawArray(epochs.get_data()[0], epochs.info), model


def run_on_cortex(method, inst, **options):
    return ON_CORTEX[method](inst, *cortex()[1], verbose="error", **options)


@pytest.mark.parametrize("method", ["nlgc", "nlgc_em"])
def test_drift_a_step_and_padding_leave_the_cortical_network_as_it_is(method):
    raw, rng = cortex()[0], np.random.default_rng(0)
    data, times = raw.get_data(), np.linspace(-1, 1, raw.n_times)
    data += 30 * data.std() * rng.standard_normal((len(data), 2)) @ [times**2, times > 0]
    data[:, -25:] = 0
    result = run_on_cortex(method, mne.io.RawArray(data, raw.info))
    assert_alike(result, run_on_cortex(method, raw), 0.15)
    assert result.significant()[0, 1]
    assert method == "nlgc_em" or result.significant().sum() == 1  # EM is unguarded
    assert set(result.params["left_out"]) == {"flat", "step or spike"}
    assert "drift" in result.summary()


@pytest.mark.parametrize("method", ["nlgc", "nlgc_em"])
def test_overlapping_epochs_count_once_on_the_cortex(method):
    dense = mne.make_fixed_length_epochs(cortex()[0], 1, overlap=0.5, preload=True)
    assert_equivalent(run_on_cortex(method, dense), run_on_cortex(method, dense[::2]))


def test_nlgc_takes_its_band_from_the_data_and_says_when_fmax_is_lowered():
    raw = cortex()[0]
    filtered = raw.copy().filter(None, 10)
    claimed = run_on_cortex("nlgc", mne.io.RawArray(raw.get_data(), filtered.info), fmax=20)
    assert claimed.params["fmax"] == 20
    assert not any("fmax" in message for message in claimed.warnings)
    hidden = run_on_cortex("nlgc", mne.io.RawArray(filtered.get_data(), raw.info), fmax=20)
    assert hidden.params["fmax"] == pytest.approx(11, abs=1)
    assert "fmax=20 was lowered" in hidden.warnings[0]
    aliased = run_on_cortex("nlgc", raw, fmax=20, sfreq=40)
    assert "lowered to 18 Hz, since resampling" in aliased.warnings[0]
