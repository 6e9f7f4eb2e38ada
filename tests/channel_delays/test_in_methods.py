"""Every method that reads lags or phases removes the amplifier's delays, and says so."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_latentconn as mlc
from mne_latentconn._core.prepare import reader
from mne_latentconn._core.prepare.signals import read_segments

from ..every_method import ON_SENSORS, cortical_case
from .recordings import SFREQ, as_raw, delayed, field_spread, ramp

N_CHANNELS = 20
DELAYS = ramp(N_CHANNELS)
GROUPS = {"first": list(range(10)), "last": list(range(10, 20))}
OPTIONS = {
    "ladyns": {
        "groups": GROUPS,
        "tmin": 0.2,
        "tmax": 0.3,
        "n_permutations": 0,
        "lambda_cross": 0.1,
    },
    "ldfa": {"groups": GROUPS, "tmin": 0.2, "tmax": 0.3, "n_permutations": 0, "lambda_cross": 0.1},
    "latent_coherence": {"groups": GROUPS, "freqs": [20], "n_permutations": 0},
    "torus_graph": {"freq": 20},
    "latent_mvar": {"n_latent": 0},
    "granger_components": {"n_permutations": 0},
}


def as_epochs(data):
    return mne.make_fixed_length_epochs(as_raw(data), 0.5, preload=True)


@pytest.fixture(scope="module")
def true_data():
    return field_spread(0, N_CHANNELS, seconds=90)


@pytest.mark.parametrize("method", OPTIONS)
def test_a_skew_is_removed_and_reported(method, true_data):
    def run(epochs, **options):
        return ON_SENSORS[method](epochs, **OPTIONS[method], **options, verbose="error")

    skewed = as_epochs(delayed(true_data, DELAYS))
    result = run(skewed)
    timing = result.channel_delays
    assert timing.corrected and np.corrcoef(timing.delays, DELAYS)[0, 1] > 0.99
    report = mne.Report()
    result.add_to_report(report)
    assert "which was corrected" in report.html[0] and "which was corrected" in result.summary()

    # The method saw what the public correction gives, and not the skewed data.
    known = dict(zip(timing.ch_names, timing.delays, strict=True))
    aligned = mlc.ChannelDelays(**vars(timing)).apply(skewed)
    expected, ignored = (run(each, channel_delays=None) for each in (aligned, skewed))
    assert ignored.channel_delays is None
    tolerance = 1e-3 * np.abs(expected.data).max()
    assert_allclose(result.data, expected.data, atol=tolerance)
    assert_allclose(run(skewed, channel_delays=known).data, expected.data, atol=tolerance)
    assert np.abs(ignored.data - expected.data).max() > 10 * tolerance

    clean = as_epochs(true_data)
    untouched = run(clean)
    assert untouched.channel_delays.status == "none"
    np.testing.assert_array_equal(untouched.data, run(clean, channel_delays=None).data)
    with pytest.raises(ValueError, match="channel_delays"):
        run(clean, channel_delays="always")


def test_delays_go_before_projectors_whatever_the_blocks_and_picks(true_data, monkeypatch):
    monkeypatch.setattr(reader, "_BLOCK_VALUES", 20_000)
    raw = as_raw(delayed(true_data, DELAYS)).set_eeg_reference(projection=True)
    (read,) = read_segments(raw, picks=["E7", "E2"], channel_delays=DELAYS).data
    expected = (true_data - true_data.mean(axis=0))[[7, 2]]
    assert np.std((read - expected)[:, 100:-100]) < 0.05 * expected.std()
    monkeypatch.undo()
    (whole,) = read_segments(raw, picks=["E7", "E2"], channel_delays=DELAYS).data
    assert_allclose(read, whole, atol=1e-9 * expected.std())


@pytest.mark.parametrize("referenced", [False, True])
def test_components_of_later_data_get_the_correction_of_the_fit(true_data, referenced):
    epochs = as_epochs(delayed(true_data, DELAYS))
    epochs = epochs.set_eeg_reference() if referenced else epochs
    options = {"max_lag": 3 / SFREQ, "n_starts": 2, "transform_into": "components", "rng": 0}
    fit = mlc.GrangerComponents(**options, verbose="error").fit(epochs)
    assert fit.to_connectivity().channel_delays.corrected
    assert_allclose(fit.compute_strengths(epochs), fit.strengths_, rtol=1e-3)
    assert_allclose(fit.transform(epochs.get_data()[:1]), fit.transform(epochs)[:1], atol=1e-9)


def test_regions_carry_the_correction_of_their_sensors(tmp_path):
    epochs, *model = cortical_case(shape=(12, 50))
    delays = ramp(len(epochs.ch_names), epochs.info["sfreq"])
    skewed = epochs.copy().apply_function(
        lambda data: delayed(data, delays, epochs.info["sfreq"]), channel_wise=False
    )
    true, _ = mlc.source_epochs(epochs, *model, channel_delays=None)
    ignored, _ = mlc.source_epochs(skewed, *model, channel_delays=None)
    regions, groups = mlc.source_epochs(skewed, *model, channel_delays=delays)
    error, before = (
        np.std((e.get_data() - true.get_data())[..., 10:-10]) for e in (regions, ignored)
    )
    assert error < before / 3
    mlc.latent_coherence(regions, groups, 10, n_permutations=0).save(tmp_path / "regions.h5")
    assert mlc.read_connectivity(tmp_path / "regions.h5").channel_delays.corrected
