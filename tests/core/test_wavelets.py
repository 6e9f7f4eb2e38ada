import mne
import numpy as np
import pytest
from mne.time_frequency import tfr_array_morlet
from numpy.testing import assert_allclose

from mne_latentconn._core.prepare import reader, wavelets


def make_epochs(n_times=250, n_trials=6):
    data = np.random.default_rng(0).standard_normal((n_trials, 3, n_times))
    return mne.EpochsArray(data, mne.create_info(list("abc"), 250.0, "seeg"), tmin=-0.2)


@pytest.mark.parametrize("n_times", [250, 501])
def test_coefficients_are_those_of_mne(n_times, monkeypatch):
    monkeypatch.setattr(reader, "_BLOCK_VALUES", 3000)
    epochs = make_epochs(n_times)
    times = np.r_[0.3, epochs.times[::6]]
    with pytest.warns(RuntimeWarning, match="runs over the epochs' edge"):
        plan = wavelets.plan_coefficients(epochs, [8, 24, 60], times, n_cycles=[4, 12, 3])
    trials, _ = wavelets.read_coefficients(reader.Reader(epochs), plan)
    expected = tfr_array_morlet(epochs.get_data(), 250.0, [8, 24, 60], [4, 12, 3])
    assert_allclose(trials.times, times, atol=1e-12)
    assert_allclose(trials.data, expected[..., plan.samples], atol=1e-12)


def test_amplitudes_leave_out_the_edges():
    epochs = make_epochs(500)
    plan = wavelets.plan_amplitudes(epochs, 20, width=0.048)
    assert plan.decim == 6
    assert_allclose(plan.times[0], -0.2 + 3 * 0.048)
    assert plan.times[-1] <= epochs.times[-1] - 3 * 0.048
    trials = wavelets.read_amplitudes(
        reader.Reader(epochs, groups={"one": ["c"], "two": ["a", "b"]}), plan
    )
    expected = tfr_array_morlet(epochs.get_data(), 250.0, [20], 2 * np.pi * 20 * 0.048)
    assert_allclose(trials.data, np.abs(expected[:, [2, 0, 1], 0][..., plan.samples]))
    assert trials.group_data("two").shape == (6, 2, len(plan.times))


def test_window_crops_the_output_and_not_the_input():
    epochs = make_epochs(500)
    plan = wavelets.plan_amplitudes(epochs, 20, tmin=0.4, tmax=0.6, decim=1)
    assert_allclose(plan.times[[0, -1]], [0.4, 0.6])
    with pytest.raises(ValueError, match="only samples that the epochs' edges spoil"):
        wavelets.plan_amplitudes(epochs, 20, tmax=-0.15)


def test_default_widths_adapt_to_short_epochs():
    epochs = make_epochs()
    plan = wavelets.plan_coefficients(epochs, [4, 8, 40])
    assert_allclose(plan.n_cycles, [2.5, 5.0, 7.0], atol=0.01)
    assert wavelets.plan_coefficients(epochs, 40, [-0.14]).n_cycles < 7
    assert np.ptp(wavelets.plan_amplitudes(epochs, 10).times) > 0.65


def test_too_wide_a_wavelet_names_the_widest_that_fits():
    epochs = make_epochs()
    with pytest.raises(ValueError, match=r"lasts 2.79 s.*last 1 s.*n_cycles=2.5 "):
        wavelets.plan_amplitudes(epochs, 4, n_cycles=7)
    assert len(wavelets.plan_amplitudes(epochs, 4, n_cycles=2.5).times) > 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"freqs": 125}, "Nyquist"),
        ({"freqs": "alpha"}, "freqs must be a finite number"),
        ({"freqs": []}, "freqs must be a finite number"),
        ({"times": 2.0}, "times must lie within"),
        ({"n_cycles": [3, 4]}, "one for each of the 1"),
        ({"n_cycles": 0.01}, "narrower than one sample"),
        ({"n_cycles": 3, "width": 0.05}, "not both"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        wavelets.plan_coefficients(make_epochs(), **{"freqs": 20, **options})


def test_analytic_epochs_are_sampled_as_they_are():
    epochs = make_epochs().apply_hilbert()
    trials, _ = wavelets.read_coefficients(
        reader.Reader(epochs), wavelets.plan_coefficients(epochs, 20)
    )
    assert_allclose(trials.data[:, :, 0, 0], epochs.get_data()[..., 125])
    with pytest.raises(ValueError, match="hold one band"):
        wavelets.plan_coefficients(epochs, [10, 20])


def test_unloaded_epochs_stay_so_and_flat_channels_go():
    data = np.random.default_rng(0).standard_normal((3, 2000))
    data[1] = 5.0
    raw = mne.io.RawArray(data, mne.create_info(list("abc"), 250.0, "seeg"))
    epochs = mne.make_fixed_length_epochs(raw, 1.0)
    with pytest.warns(RuntimeWarning, match="flat channels: b"):
        trials, covariance = wavelets.read_coefficients(
            reader.Reader(epochs), wavelets.plan_coefficients(epochs, 20)
        )
    assert not epochs.preload
    assert trials.data.shape == (8, 2, 1, 1)
    assert_allclose(covariance, np.eye(2), atol=0.25)
