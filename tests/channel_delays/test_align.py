import mne
import numpy as np
import pytest

from mne_latentconn._core.delays.align import check_channel_delays
from mne_latentconn._core.prepare.channels import projector
from mne_latentconn._core.records.tree import pack, unpack

from ..builders import assert_same
from .recordings import (
    SFREQ,
    align_channels,
    as_raw,
    delayed,
    field_spread,
    largest_imaginary,
    ramp,
    without_components,
)

CLEAN = field_spread(0)
SKEWED = delayed(CLEAN, ramp())
ORDER = np.arange(32)


def align(data, channel_delays="auto", types="eeg"):
    return align_channels([data], as_raw(data, types).info, channel_delays)


@pytest.mark.parametrize(
    "delays",
    [
        ramp(),
        ramp() / 12,
        ramp() + 5e-3 * (ORDER >= 28),
        np.tile(ramp(8), 4),
        2e-3 * (ORDER >= 16),
        np.random.default_rng(0).permutation(ramp()),
    ],
    ids=["ramp", "slight ramp", "last four off", "four converters", "two boxes", "reordered"],
)
def test_a_skew_is_found_and_leaves_no_trace(delays):
    aligned = align(delayed(CLEAN, delays))
    timing = aligned.timing
    assert (timing.status, timing.corrected, timing.n_removed) == ("skewed", True, 0)
    assert not timing.curves
    assert np.std(timing.delays - delays) < min(6e-5, 0.05 * delays.std())
    assert largest_imaginary(aligned.data[0]) < 1.03 * largest_imaginary(CLEAN)


@pytest.mark.parametrize("n_links", [0, 1, 10])
def test_data_without_skew_are_handed_back(n_links):
    for seed in range(4):
        data = field_spread(seed, n_links=n_links, seconds=30)
        for referenced in (data, data - data.mean(axis=0)):
            aligned = align(referenced)
            assert aligned.data[0] is referenced
            assert (aligned.timing.status, aligned.timing.corrected) == ("none", False)


def test_a_loud_link_between_focal_sources_is_no_skew():
    rng = np.random.default_rng(0)
    course = 1e-4 * rng.standard_normal(CLEAN.shape[1])
    link = delayed(np.outer(rng.uniform(0.5, 1, 32), course), 3e-3 * (ORDER >= 16))
    assert align(link + 1e-5 * rng.standard_normal(CLEAN.shape)).timing.status == "none"
    assert align(link + CLEAN).timing.status == "none"


@pytest.mark.parametrize("referenced", [False, True])
def test_channels_behind_another_filter_share_a_curve(referenced):
    freqs = np.fft.rfftfreq(CLEAN.shape[1], 1 / SFREQ)
    resonance = 1 / (1 - (freqs / 34) ** 2 + 0.7j * freqs / 34)
    data = SKEWED.copy()
    data[28:] = np.fft.irfft(np.fft.rfft(data[28:]) * resonance)
    data -= referenced * data.mean(axis=0)
    aligned, chance = align(data), largest_imaginary(CLEAN)
    assert list(aligned.timing.curves) == ["E28", "E29", "E30", "E31"]
    assert largest_imaginary(aligned.data[0]) < 1.15 * chance
    assert largest_imaginary(align(data, aligned.timing.delays).data[0]) > 1.5 * chance
    np.testing.assert_allclose(align(data, aligned.timing).data[0], aligned.data[0], atol=1e-12)


def test_true_links_outlast_the_correction():
    linked = field_spread(1, n_links=10)
    corrected = align(delayed(linked, ramp())).data[0]
    assert largest_imaginary(linked) > 1.3 * largest_imaginary(CLEAN)
    assert largest_imaginary(corrected) == pytest.approx(largest_imaginary(linked), rel=0.02)


def interpolated(data):
    return np.vstack([data[:9], data[[2, 5, 20]].mean(axis=0), data[10:]])


@pytest.mark.parametrize(
    ("mix", "rereferenced", "n_removed"),
    [
        (lambda x: x - x.mean(axis=0), True, 2),
        (lambda x: (x - x.mean(axis=0)).astype("f4").astype(float), True, 2),
        (lambda x: x - x[10], True, 2),
        (lambda x: x - x[[4, 25]].mean(axis=0), True, 2),
        (lambda x: x[1:] - x[0], True, 3),
        (lambda x: without_components(x, 2), False, 4),
        (lambda x: without_components(x - x.mean(axis=0), 2), True, 6),
        (interpolated, False, 0),
    ],
    ids=["average", "rounded", "one", "linked", "dropped", "ICA", "average, ICA", "interpolated"],
)
def test_data_that_were_mixed_afterwards(mix, rereferenced, n_removed):
    mixed = mix(SKEWED)
    aligned = align(mixed)
    timing, corrected = aligned.timing, aligned.data[0]
    assert (timing.rereferenced, timing.n_removed) == (rereferenced, n_removed)
    truth = ramp()[-len(mixed) :]
    assert np.median(np.abs(timing.delays - truth + truth.mean())) < 1e-4
    assert largest_imaginary(corrected) < 1.1 * largest_imaginary(CLEAN) < largest_imaginary(mixed)
    removed = aligned.correction.removed
    assert np.abs(removed.T @ corrected).max(initial=0) < 1e-9 * corrected.std()
    kept = projector(aligned.info, aligned.info["projs"])
    np.testing.assert_allclose(kept, np.eye(len(mixed)) - removed @ removed.T, atol=1e-6)


def test_too_much_cleaning_is_reported_and_left():
    basis = np.linalg.eigh(np.cov(CLEAN))[1][:, -20:]
    data = basis @ basis.T @ SKEWED
    with pytest.warns(RuntimeWarning, match="cannot be corrected because 12 of their 32"):
        aligned = align(data)
    assert aligned.data[0] is data
    assert (aligned.timing.status, aligned.timing.corrected) == ("uncorrectable", False)


@pytest.mark.parametrize(("types", "rows"), [("seeg", slice(None)), ("eeg", slice(0, 32, 4))])
def test_without_field_spread_a_ramp_only_warns(types, rows):
    data = SKEWED[rows]
    with pytest.warns(RuntimeWarning, match="lag in their listed order"):
        aligned = align(data, types=types)
    assert aligned.data[0] is data
    assert aligned.timing.status == "suspected"
    assert align(field_spread(0, n_links=10)[rows], types=types).timing.status == "none"


def test_eeg_against_meg():
    types, is_eeg = ["mag"] * 24 + ["eeg"] * 24, np.arange(48) >= 24
    data = field_spread(0, 48, n_links=5) * np.where(is_eeg, 1, 1e-8)[:, None]
    assert align(data, types=types).timing.status == "none"
    truth = np.r_[np.zeros(24), 3e-3 + ramp(24)]
    aligned = align(delayed(data, truth), types=types)
    np.testing.assert_allclose(aligned.timing.delays, truth, atol=1e-4)
    assert not aligned.timing.delays[:24].any()
    assert "the EEG lags the MEG by 3.0 ms" in aligned.timing.finding


def test_epochs_short_data_and_known_delays():
    info = as_raw(CLEAN).info
    epochs = np.stack(np.split(SKEWED, 120, axis=1))
    aligned = align_channels(epochs, info, "auto")
    assert aligned.correction.apply(epochs).shape == epochs.shape
    np.testing.assert_allclose(aligned.timing.delays, ramp(), atol=1e-4)
    for short in (SKEWED[:, :1], SKEWED[:, :20], SKEWED[:, : int(SFREQ)]):
        assert align(short).timing.status == "unchecked"
    assert align(SKEWED, None).data[0] is SKEWED
    for known in (ramp(), list(ramp()), dict(zip(info["ch_names"], ramp(), strict=True))):
        error = (align(SKEWED, known).data[0] - CLEAN)[:, 100:-100]
        assert error.std() < 0.03 * CLEAN.std()
    moved = align(CLEAN, {"E1": 1 / SFREQ}).data[0]
    np.testing.assert_allclose(moved[1, :-1], CLEAN[1, 1:], atol=1e-15)
    np.testing.assert_array_equal(moved[2:], CLEAN[2:])


def test_known_delays_allow_for_an_applied_projector_in_short_data():
    raw = as_raw(SKEWED[:, :100]).set_eeg_reference(projection=True).apply_proj()
    aligned = align_channels([raw.get_data()], raw.info, ramp())
    assert (aligned.timing.n_removed, len(aligned.info["projs"])) == (2, 3)
    assert len(raw.info["projs"]) == 1


def test_bad_and_flat_channels_stay_out():
    data = SKEWED.copy()
    data[[3, 4]], data[7] = 0, 1e3 * CLEAN[7, ::-1]
    info = as_raw(data).info
    info["bads"] = ["E7"]
    aligned = align_channels([data], info, "auto")
    np.testing.assert_array_equal(aligned.data[0][[3, 4, 7]], data[[3, 4, 7]])
    good = np.delete(ORDER, [3, 4, 7])
    assert np.std(aligned.timing.delays[good] - ramp()[good]) < 2e-5


def test_the_record_can_be_saved():
    timing = align(SKEWED - SKEWED.mean(axis=0)).timing
    text, arrays = pack(timing)
    assert_same(unpack(text, arrays.__getitem__), timing)
    assert timing.finding in timing.summary()
    assert timing.finding == (
        "The EEG channels are skewed in time by up to 7.8 ms, which was corrected (as the data "
        "were re-referenced earlier, correcting took out 2 of their dimensions)."
    )


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ("yes", ValueError, 'must be "auto", None'),
        (True, TypeError, 'must be "auto", None'),
        ([0.0], ValueError, "1 values for 3 channels"),
        ([0, 3, 6], ValueError, "Give seconds"),
        ({"a": np.nan}, ValueError, "must be finite"),
        ({"z": 0.001}, ValueError, "names 'z', which the recording lacks"),
    ],
)
def test_bad_arguments(given, error, message):
    with pytest.raises(error, match=message):
        check_channel_delays(given, ["a", "b", "c"])


def test_an_array_follows_the_recordings_order():
    names = mne.create_info(["a", "b", "c"], SFREQ)["ch_names"]
    assert check_channel_delays([0.01, 0.02], names, ["c", "a"]) == {"a": 0.01, "c": 0.02}
