"""The links of latent_mvar in one band of frequencies."""

from pathlib import Path

import mne
import numpy as np
import pytest
from scipy import signal, stats

import mne_latentconn as mlc
from mne_latentconn._latent_mvar.numerics.bands import _quadratic_form_p

from ..builders import assert_same
from .recordings import cortex_and_nucleus

SFREQ = 100.0


def as_raw(data):
    return mne.io.RawArray(data, mne.create_info(len(data), SFREQ, "seeg"))


def resonate(noise, freq=20.0):
    return signal.lfilter([1], [1, -1.9 * np.cos(2 * np.pi * freq / SFREQ), 0.95**2], noise)


def planted(kind, weight, seed=0, n_times=8000):
    """Three channels, of which the first drives the second at 20 Hz."""
    data = np.random.default_rng(seed).standard_normal((3, n_times))
    if kind == "resonant":
        sent = data[0] = resonate(data[0])
    else:
        sent = signal.lfilter(*signal.butter(2, [16, 24], "band", fs=SFREQ), data[0])
    data[1, 2:] += weight * sent[:-2]
    data[1:] = signal.lfilter([1], [1, -0.5], data[1:])
    return as_raw(data)


def links(result):
    return np.argwhere(result.significant()).tolist()


@pytest.fixture(scope="module")
def wide():
    return mlc.latent_mvar(planted("resonant", 0.2), order=2, n_latent=0)


@pytest.mark.parametrize(
    ("kind", "weight"), [("resonant", 0.05), ("resonant", 0.5), ("band-pass", 1.0)]
)
def test_a_link_at_20_hz_is_in_its_band_alone(kind, weight):
    result = mlc.latent_mvar(planted(kind, weight), n_latent=0, verbose="error")
    assert links(result.in_band(13, 25)) == [[0, 1]]
    assert links(result.in_band(2, 8)) == links(result.in_band(35, 50)) == []


def test_a_link_without_a_rhythm_is_in_every_band():
    data = np.random.default_rng(0).standard_normal((2, 4000))
    data[1, 1:] += 0.3 * data[0, :-1]
    result = mlc.latent_mvar(as_raw(data), order=3, n_latent=0)
    assert all(links(result.in_band(*band)) == [[0, 1]] for band in [(2, 8), (13, 25), (0, 50)])


def test_two_channels_give_the_spectral_measure_of_geweke():
    data = np.array([[1, 0.4], [0.2, 1]]) @ planted("resonant", 0.2).get_data()[:2]
    result = mlc.latent_mvar(as_raw(data), order=4, n_latent=0, verbose="error")
    delays = np.exp(-2j * np.pi * np.outer(np.linspace(13, 25, 2000), range(1, 5)) / SFREQ)
    transfer = np.linalg.inv(np.eye(2) - np.tensordot(delays, result.coefs.mT, 1))
    noise = result.noise_cov
    power = (transfer @ noise @ transfer.conj().mT)[:, 1, 1].real
    brought = (noise[0, 0] - noise[0, 1] ** 2 / noise[1, 1]) * np.abs(transfer[:, 1, 0]) ** 2
    expected = np.log(power / (power - brought)).mean()
    assert result.in_band(13, 25).get_data()[0, 1] == pytest.approx(expected, rel=2e-3)
    assert result.in_band(0, 50).get_data()[0, 1] == pytest.approx(result.data[0, 1], rel=0.02)


def test_band_tests_hold_their_level():
    p_values = []
    for seed in range(6):
        data = resonate(np.random.default_rng(seed).standard_normal((10, 3000)), 10.0)
        result = mlc.latent_mvar(as_raw(data), order=6, n_latent=0)
        bands = [result.in_band(*band) for band in [(2, 8), (9, 11), (13, 45)]]
        p_values.append([band.p_values[~np.eye(10, dtype=bool)] for band in bands])
    np.testing.assert_allclose(np.mean(np.less(p_values, 0.05), axis=(0, 2)), 0.05, atol=0.025)


def test_a_bands_p_value_survives_the_huge_variance_of_a_stopband():
    """The form sums ten squares of unit variance, and is blind to the other ten directions."""
    axes = np.linalg.qr(np.random.default_rng(0).standard_normal((20, 20)))[0]
    form, covariance = (axes * np.repeat(each, 10) @ axes.T for each in ([1, 0], [1, 1e11]))
    p_value = _quadratic_form_p(np.array(stats.chi2.isf(0.01, 10)), form, covariance, 1e6)
    assert p_value == pytest.approx(0.01, rel=0.01)


def test_a_band_saves_and_plots_and_leaves_the_whole_alone(wide, tmp_path):
    band = wide.in_band(13, 25)
    assert type(band) is type(wide) and "fmin" not in wide.params
    assert (band.params["fmin"], band.params["fmax"]) == (13, 25)
    assert "13 to 25 Hz" in repr(band) and "13 to 25 Hz" in band._describe()
    band.save(tmp_path / "band.h5")
    read = mlc.read_connectivity(tmp_path / "band.h5")
    assert_same(read, band)
    assert_same(read.in_band(18, 22), wide.in_band(18, 22))
    (shaded,) = band.plot_pdc().axes[1].patches
    assert (shaded.get_x(), shaded.get_width()) == (13, 12)


def test_bands_are_compared_across_subjects():
    linked, unlinked = (
        [
            mlc.latent_mvar(planted("resonant", weight, seed, 1000), order=2, n_latent=0)
            for seed in range(8)
        ]
        for weight in (0.2, 0.0)
    )
    groups = ([result.in_band(13, 25) for result in group] for group in (linked, unlinked))
    assert links(mlc.compare(*groups, rng=0)) == [[0, 1]]


def test_bad_bands(wide):
    with pytest.raises(ValueError, match="fmax must lie above"):
        wide.in_band(25, 13)
    with pytest.raises(ValueError, match="0 to 50 Hz"):
        wide.in_band(40, 60)
    with pytest.raises(ValueError, match="13 to 25 Hz"):
        wide.in_band(13, 25).in_band(2, 8)


@pytest.mark.parametrize("version", ["1", "2"])
def test_older_files_say_what_they_lack(version):
    path = Path(__file__).parents[1] / "format_versions" / version / "MVARResult.h5"
    result = mlc.read_connectivity(path)
    with pytest.raises(ValueError, match=r"earlier release.*Run latent_mvar again"):
        result.in_band(5, 20)


def test_cortex_drives_the_subthalamic_nucleus_in_high_beta():
    result = mlc.latent_mvar(cortex_and_nucleus("off"), verbose="error").in_band(21, 32)
    assert links(result) == [[0, 1]]
    assert result.get_data()[0, 1] > 2 * result.get_data()[1, 0]
