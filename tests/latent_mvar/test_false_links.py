"""What makes unrelated channels predict each other: mixing, a wrong order and the mains."""

import mne
import numpy as np
import pytest
from scipy import signal

import mne_latentconn as mlc
from mne_latentconn._core.prepare.mains import find_mains, without_mains

from ..builders import assert_same

SFREQ = 160.0


def as_raw(data, kind="seeg"):
    return mne.io.RawArray(data, mne.create_info(len(data), SFREQ, kind))


def fit(data, kind="seeg", **options):
    quick = {"order": 3, "n_latent": 0, "channel_delays": None, "verbose": "error"}
    return mlc.latent_mvar(as_raw(data, kind), **quick | options)


def between(matrix):
    return matrix[~np.eye(len(matrix), dtype=bool)]


def links(result):
    return np.argwhere(result.significant()).tolist()


def mixed_sources(seed):
    rng = np.random.default_rng(seed)
    poles = np.linspace(-0.6, 0.9, 8)
    sources = [signal.lfilter([1], [1, -pole], rng.standard_normal(4000)) for pole in poles]
    return rng.standard_normal((8, 8)) @ sources


def rhythm(rng, freq, n_times=8000):
    feedback = [1, -1.9 * np.cos(2 * np.pi * freq / SFREQ), 0.95**2]
    return signal.lfilter([1], feedback, rng.standard_normal(n_times))


def test_mixed_sources_are_links_only_without_the_control():
    results = [fit(mixed_sources(seed), "eeg") for seed in range(8)]
    for each in (results, [result.in_band(8, 30) for result in results]):
        assert 0.01 < np.mean([between(result.p_values) < 0.05 for result in each]) < 0.08
        assert sum(result.significant().any() for result in each) <= 1
    assert between(fit(mixed_sources(0), "eeg", time_reversal=False).significant()).mean() > 0.25


@pytest.mark.parametrize(
    ("kind", "asked", "expected"),
    [("eeg", "auto", True), ("mag", "auto", True), ("ecog", "auto", False), ("ecog", True, True)],
)
def test_the_control_is_on_for_sensors_outside_the_head(kind, asked, expected):
    result = fit(mixed_sources(0)[:3], kind, time_reversal=asked)
    assert result.params["time_reversal"] is expected
    assert ("reversed time" in result._describe()) is expected


def test_a_true_link_passes_under_shared_noise_and_turns_with_time():
    rng = np.random.default_rng(0)
    data = rng.standard_normal((2, 8000))
    data[1, 2:] += 0.5 * data[0, :-2]
    data += np.outer([1, 0.6], signal.lfilter([1], [1, -0.8], rng.standard_normal(8000)))
    assert links(fit(data)) == [[0, 1], [1, 0]]
    assert links(fit(data, "eeg")) == [[0, 1]]
    assert links(fit(data[:, ::-1], "eeg")) == [[1, 0]]


def test_opposite_links_pass_in_their_own_bands(tmp_path):
    rng = np.random.default_rng(0)
    own = np.array([rhythm(rng, 10), rhythm(rng, 45) * 2])
    data = own + 0.5 * np.roll(own[::-1], 3, axis=1) + rng.standard_normal(own.shape)
    result = fit(data, "eeg", order=12)
    assert links(result.in_band(6, 14)) == [[0, 1]]
    assert links(result.in_band(40, 50)) == [[1, 0]]
    result.save(tmp_path / "mvar.h5")
    assert_same(mlc.read_connectivity(tmp_path / "mvar.h5").in_band(6, 14), result.in_band(6, 14))


def test_too_low_an_order_makes_no_links():
    p_values = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        result = fit(np.array([rhythm(rng, 10, 4000) for _ in range(8)]), order=1)
        p_values.append([between(each.p_values) for each in (result, result.in_band(8, 12))])
    np.testing.assert_allclose(np.mean(np.less(p_values, 0.05), axis=(0, 2)), 0.05, atol=0.035)


def humming(freq, n_times=6400):
    rng = np.random.default_rng(0)
    phases = 2 * np.pi * (freq + 0.03) * np.arange(n_times) / SFREQ + rng.uniform(0, 6, (4, 1))
    return rng.standard_normal((4, n_times)), np.cos(phases) * [[3], [1], [0.3], [0]]


@pytest.mark.parametrize("freq", [50, 60])
def test_the_mains_make_no_links(freq):
    noise, hum = humming(freq)
    result = fit(noise + hum)
    assert links(result) == [] != links(fit(noise + hum, clean=False))
    assert f"Removed the hum of the mains, at {freq} Hz." in result.params["preparation"]


@pytest.mark.parametrize("n_times", [160, 400, 6400])
def test_the_mains_are_removed_to_the_ends_and_little_else(n_times):
    noise, hum = (np.hsplit(each, 6400 // n_times) for each in humming(60))
    assert find_mains(list(np.add(noise, hum)), SFREQ) == [60]
    assert find_mains(noise, SFREQ) == []
    assert np.abs(without_mains(hum[0], SFREQ, [60])).max() < 0.1 * hum[0].max()
    assert np.var(without_mains(noise[0], SFREQ, [60]) - noise[0]) < 0.04


def test_a_gamma_rhythm_is_not_the_mains():
    assert find_mains([rhythm(np.random.default_rng(0), 50, 60_000)[None]], SFREQ) == []


def test_removing_the_mains_puts_nothing_into_a_stop_band():
    noise = np.random.default_rng(0).standard_normal((4, 3600))
    slow = signal.sosfilt(signal.butter(16, 25, fs=SFREQ, output="sos"), noise)[:, 400:]
    assert np.abs(without_mains(slow, SFREQ, [60]) - slow).max() < 1e-4 * slow.std()
