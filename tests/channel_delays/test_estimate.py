import mne
import numpy as np
import pytest

import mne_latentconn as mlc

from ..builders import AWKWARD_NAMES
from ..external import recording
from .recordings import SFREQ, as_raw, delayed, field_spread, largest_imaginary, ramp

CLEAN = field_spread(0)
SKEWED = delayed(CLEAN, ramp())


@pytest.fixture(scope="module")
def found():
    return mlc.estimate_channel_delays(as_raw(SKEWED))


def test_units_order_trimming_and_reversal(found):
    def estimate(data):
        return mlc.estimate_channel_delays(as_raw(data)).delays

    np.testing.assert_allclose(found.delays, ramp(), atol=3e-5)
    np.testing.assert_allclose(estimate(1e6 * SKEWED + 50), found.delays, atol=1e-9)
    np.testing.assert_allclose(estimate(SKEWED[::-1])[::-1], found.delays, atol=1e-9)
    np.testing.assert_allclose(estimate(SKEWED[:, ::-1]), -found.delays, atol=2e-6)
    np.testing.assert_allclose(estimate(SKEWED[:, int(SFREQ) :]), found.delays, atol=5e-6)
    order = np.random.default_rng(0).permutation(32)
    moved = mlc.estimate_channel_delays(as_raw(SKEWED).pick(order))
    np.testing.assert_allclose(moved.delays, found.delays[order], atol=1e-9)


def test_standard_errors_cover_the_truth_in_bursting_data():
    scores = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        truth = rng.normal(0, 1e-3, 16)
        bursts = np.repeat(rng.lognormal(0, 1, 30), SFREQ)
        data = delayed(field_spread(seed, 16, seconds=30, n_links=4) * bursts, truth)
        result = mlc.estimate_channel_delays(as_raw(data))
        scores.append((result.delays - truth + truth.mean()) / result.standard_errors)
    assert 0.4 < np.std(scores) < 1.3


def test_pending_projectors_come_after_the_correction(found):
    raw = as_raw(SKEWED.copy()).set_eeg_reference(projection=True)
    epochs = mne.make_fixed_length_epochs(raw, 4, proj=False)
    np.testing.assert_array_equal(mlc.estimate_channel_delays(raw).delays, found.delays)
    assert not mlc.estimate_channel_delays(epochs).rereferenced
    for inst in (raw, epochs):
        aligned = found.apply(inst)
        assert [proj["active"] for proj in aligned.info["projs"]] == [False]
        data = aligned.apply_proj().get_data()
        data = data if data.ndim == 2 else np.hstack(data)
        assert largest_imaginary(data) < 1.1 * largest_imaginary(CLEAN)
    np.testing.assert_array_equal(raw.get_data(), SKEWED)
    assert not epochs.preload


def test_removed_dimensions_are_saved_as_projectors(tmp_path):
    raw = as_raw(SKEWED.copy()).set_eeg_reference("average")
    aligned = mlc.estimate_channel_delays(raw).apply(raw)
    aligned.save(tmp_path / "aligned_raw.fif")
    again = mne.io.read_raw_fif(tmp_path / "aligned_raw.fif")
    assert [proj["active"] for proj in again.info["projs"]] == [True, True]
    assert mlc.estimate_channel_delays(again).status == "none"
    assert largest_imaginary(aligned.get_data()) < 1.05 * largest_imaginary(CLEAN)
    assert not raw.info["projs"]


def test_nothing_crosses_a_bad_span_or_an_epochs_end(found):
    def corrected(fill):
        data = np.vstack([SKEWED, np.arange(SKEWED.shape[1])])
        data[:32, 1280:1408] = fill
        raw = as_raw(data, ["eeg"] * 32 + ["stim"])
        raw.set_annotations(mne.Annotations([10], [1], ["BAD_jump"]))
        np.testing.assert_allclose(mlc.estimate_channel_delays(raw).delays, ramp(), atol=3e-5)
        return np.delete(found.apply(raw).get_data(), np.s_[1280:1408], axis=1)

    calm = corrected(0.0)
    np.testing.assert_array_equal(corrected(np.nan), calm)
    np.testing.assert_array_equal(calm[32, :1280], np.arange(1280))
    trials = np.stack(np.split(SKEWED, 60, axis=1))
    epochs = mne.EpochsArray(trials, as_raw(SKEWED).info)
    alone = found.apply(epochs[7].average()).data
    np.testing.assert_allclose(found.apply(epochs).get_data()[7], alone, atol=1e-18)


def test_low_rank_data_get_wide_errors_and_short_data_none():
    basis = np.linalg.eigh(np.cov(CLEAN))[1][:, -20:]
    raw = as_raw(basis @ basis.T @ SKEWED)
    with pytest.warns(RuntimeWarning, match="cannot be corrected"):
        rough = mlc.estimate_channel_delays(raw)
    assert np.mean(np.abs(rough.delays - ramp()) < 2 * rough.standard_errors) > 0.85
    with pytest.warns(RuntimeWarning, match="cannot be corrected"):
        np.testing.assert_array_equal(rough.apply(raw).get_data(), raw.get_data())
    with pytest.warns(RuntimeWarning, match="too few to check"):
        short = mlc.estimate_channel_delays(raw, tmax=1)
    assert np.isinf(short.standard_errors).all()
    assert not short.delays.any()


def test_two_channels_and_the_plot():
    raw = as_raw(SKEWED[:5].copy(), "seeg")
    raw.rename_channels(dict(zip(raw.ch_names, AWKWARD_NAMES, strict=True)))
    pair = mlc.estimate_channel_delays(raw, picks=[0, 4])
    assert np.diff(pair.delays) == pytest.approx(ramp()[4] - ramp()[0], rel=0.2)
    figure = pair.plot(show=False)
    figure.canvas.draw()
    np.testing.assert_allclose(
        figure.axes[0].containers[0][0].get_ydata().astype(float), 1e3 * pair.delays
    )
    with pytest.raises(ValueError, match="Estimate it on these channels"):
        pair.apply(as_raw(SKEWED))
    with pytest.raises(TypeError, match="inst must be"):
        mlc.estimate_channel_delays(SKEWED)


def test_real_recordings():
    raw = mne.io.read_raw_edf(recording("eeg_motor/S001R03.edf"))
    result = mlc.estimate_channel_delays(raw)
    slope, level = np.polyfit(np.arange(60), result.delays[:60], 1)
    assert (result.status, result.n_removed) == ("skewed", 0)
    assert slope == pytest.approx(-1 / (64 * 160), rel=0.08)
    beyond = result.delays[60:] - level - slope * np.arange(60, 64)
    assert beyond.mean() == pytest.approx(4.8e-3, abs=5e-4)
    assert list(result.curves) == raw.ch_names[60:]
    other = mne.io.read_raw_edf(recording("eeg_rest/vonwegner_30ch.edf"))
    assert mlc.estimate_channel_delays(other).status == "none"
    for start in range(20, 100, 20):  # short and re-referenced: the fit has most room to stray
        assert mlc.estimate_channel_delays(other, tmin=start, tmax=start + 38).status == "none"


def test_no_channel_of_real_eeg_strays_beside_a_dropped_reference():
    raw = mne.io.read_raw_edf(recording("eeg_motor/S012R03.edf"), preload=True)
    result = mlc.estimate_channel_delays(raw.set_eeg_reference(["Cz.."]).drop_channels(["Cz.."]))
    truth = -np.delete(np.arange(64), 10) / (64 * 160)
    assert result.rereferenced
    assert np.ptp(result.delays - truth) < 2e-3
