"""Breaks, faults, drift, overlap and the band, as the shared preparation finds them."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from mne_latentconn._core.prepare.account import Account
from mne_latentconn._core.prepare.continuous import prepare_segments
from mne_latentconn._core.prepare.drift import without_drift
from mne_latentconn._core.prepare.evoked import level_conditions
from mne_latentconn._core.prepare.faults import find_faults
from mne_latentconn._core.prepare.passband import find_passband

from ..builders import eeg_info
from ..external import recording


def noise(seed=0, n_times=6000):
    white = np.random.default_rng(seed).standard_normal((10, n_times + 100))
    return 1e-5 * signal.lfilter([1], [1, -1.2, 0.5], white)[:, 100:]


def as_raw(data, sfreq=100.0):
    return mne.io.RawArray(data, eeg_info(sfreq=sfreq), first_samp=123)


def prepare(inst, **options):
    with mne.use_log_level("error"):
        return prepare_segments(inst, **options)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("picks", [None, [0, 1]])
def test_clean_data_come_through_unchanged(seed, picks):
    raw = as_raw(noise(seed))
    read = prepare(raw, picks=picks)
    assert_array_equal(read.data, [raw.get_data(picks)])
    assert read.account == Account()


@pytest.mark.parametrize(
    "mark", ["boundary", "New Segment/", "DC Correction/", "-99", "EDGE boundary"]
)
def test_a_break_is_cut_and_costs_nothing(mark):
    raw = as_raw(noise())
    lost = 0 if mark.startswith("EDGE") else 7.5  # EEGLAB notes how much it removed
    onset = 20 - 0.005 * (mark == "boundary")
    raw.set_annotations(mne.Annotations([onset, 40], [lost, 0], [mark, "boundary stimulus"]))
    assert [each.shape[1] for each in prepare(raw).data] == [2000, 4000]
    epochs = mne.make_fixed_length_epochs(raw, 1.5, reject_by_annotation=False)
    assert prepare(epochs).account.left_out == {"break": [13]}


def test_the_gaps_of_a_discontinuous_edf_are_cut(tmp_path):
    path, data = tmp_path / "gaps.edf", np.round(1e7 * noise(n_times=1000)[:2]).astype("<i2")
    columns = [["a", "b", "EDF Annotations"], "", "uV", -3276, 3276, -32760, 32760, ""]
    columns += [[100, 100, 10], ""]
    header = f"{0:<168}01.01.0100.00.00{1024:<8}{'EDF+D':44}{10:<8}{1:<8}{3:<4}" + "".join(
        f"{value:<{width}}"
        for column, width in zip(columns, [16, 80, 8, 8, 8, 8, 8, 80, 8, 32], strict=True)
        for value in (column if isinstance(column, list) else [column] * 3)
    )
    records = [
        part.tobytes() + f"+{index + 30 * (index >= 4)}\x14\x14".encode().ljust(20, b"\0")
        for index, part in enumerate(np.split(data, 10, axis=1))
    ]
    path.write_bytes(header.encode() + b"".join(records))
    raw = mne.io.read_raw_edf(path, verbose="error").crop(1)
    assert [each.shape[1] for each in prepare(raw).data] == [300, 600]


def spoil(data, fault):
    """Put a fault at 30 s, and return its cause."""
    rng = np.random.default_rng(1)
    if fault == "step":
        data[:, 3000:] += 4 * data.std() * rng.standard_normal((10, 1))
    elif fault == "pop":
        data[3, 3000:] += 1e-3 * np.exp(-np.arange(3000) / 20)
    elif fault == "zeros":
        data[:, 2990:3050] = 0
        return "flat"
    else:
        data[:, 2950:3050] += 1e-3 * np.hanning(100) * rng.standard_normal((10, 1))
        return "gross artefact"
    return "step or spike"


@pytest.mark.parametrize("fault", ["step", "pop", "zeros", "movement"])
def test_a_fault_is_cut_out_wherever_the_data_begin_and_whichever_way_they_run(fault):
    data = noise()
    cause = spoil(data, fault)
    read = prepare(as_raw(data))
    ((start, stop),) = read.account.left_out[cause]
    assert start < 30 < stop < start + 4.5
    assert np.ptp(np.hstack(read.data), axis=1).max() < 1.3 * np.ptp(noise(), axis=1).max()
    assert_array_equal(prepare(as_raw(data), clean=False).data, [data])

    found = find_faults(data, np.array([6000]), 100)
    assert_array_equal(find_faults(data[:, ::-1], np.array([6000]), 100)[::-1], found)
    assert (find_faults(data[:, 137:], np.array([5863]), 100) != found[137:]).sum() <= 4


@pytest.mark.parametrize("method", ["fir", "iir"])
def test_filter_transients_go_at_joins_and_ends_but_not_where_they_were_cropped(method):
    raw = mne.concatenate_raws([as_raw(noise(seed)) for seed in range(2)])
    raw.filter(1, 30, method=method)
    expected = [[0, 1.5], [58.5, 61.5], [118.5, 120]]
    assert_allclose(prepare(raw).account.left_out["transient"], expected)
    assert not prepare(raw.crop(5, 55)).account.left_out


def test_a_step_that_was_high_passed_goes_with_its_ringing():
    step = 1e-3 * np.random.default_rng(1).standard_normal((10, 1)) * (np.arange(6000) > 3000)
    read = prepare(as_raw(noise() + step).filter(1, None))
    clean = as_raw(noise()).filter(1, None).get_data()
    assert read.n_samples > 5200
    for start, segment in zip(read.starts, read.data, strict=True):
        expected = clean[:, round(100 * start) :][:, : segment.shape[1]]
        assert np.abs(segment - expected).max() < 0.3 * clean.std()


def test_faults_too_common_to_cut_are_named():
    data = noise()
    data[:, 50::60] += 1e-3 * np.random.default_rng(1).choice([0, 1], 100, p=[0.2, 0.8])
    data[:, :2500] *= 100
    with pytest.warns(RuntimeWarning, match="too much to leave out.*clean=False"):
        assert prepare_segments(as_raw(data)).n_samples == 6000


@pytest.mark.parametrize("name", ["eeg_motor/S001R03.edf", "eeg_eeglab/eeglab_data.set"])
def test_blinks_and_muscle_cost_little_and_padding_goes(name):
    raw = mne.io.read_raw(recording(name), preload=True, verbose="error")
    read = prepare(raw)
    assert read.n_samples > 0.97 * raw.n_times
    if "motor" in name:
        assert_allclose(read.account.left_out["flat"], [[124.5, 125]], atol=0.1)
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    assert prepare(epochs).n_samples > 0.93 * raw.n_times


def test_drift_goes_without_a_shift_of_phase():
    data, times = noise(), np.linspace(-1, 1, 6000)
    drift = np.random.default_rng(1).normal(0, 1e-3, (10, 3)) @ [times**0, times, np.sin(9 * times)]
    read = prepare(as_raw(data + drift))
    assert "drift" in read.account.steps[-1]
    assert (read.data[0] - data).std(axis=1).max() < 0.2 * data.std()  # what lies below 0.25 Hz
    assert_allclose(
        without_drift(data[:, ::-1], 100)[:, ::-1], without_drift(data, 100), atol=1e-15
    )


@pytest.mark.parametrize("overlap", [0.5, 1, 1.5, 1.9])
@pytest.mark.parametrize("made", ["plain", "baseline", "decimated", "array"])
def test_overlapping_epochs_give_each_sample_once(overlap, made):
    raw = as_raw(noise()).filter(None, 10) if made == "decimated" else as_raw(noise())
    epochs = mne.make_fixed_length_epochs(raw, 2, overlap=overlap, preload=made != "plain")
    if made == "baseline":
        epochs.apply_baseline((0, 0.5))
    elif made == "decimated":
        epochs.decimate(3, verbose="error")
    elif made == "array":
        epochs = mne.EpochsArray(epochs.get_data(), epochs.info)
    read = prepare(epochs, remove_evoked=False, clean=False)
    assert 57 < read.n_samples / epochs.info["sfreq"] < 60.5
    if made == "plain":
        assert_array_equal(np.hstack(read.data), noise()[:, : read.n_samples])


@pytest.mark.parametrize("shared", ["evoked", "rhythm"])
def test_epochs_that_are_merely_alike_do_not_overlap(shared):
    trials = np.array(np.split(noise(), 30, axis=1))
    phases = np.random.default_rng(1).uniform(0, 6, (30, 1, 1))
    trials += 30 * noise(1, 200) if shared == "evoked" else 1e-3 * np.sin(np.arange(200) + phases)
    assert prepare(mne.EpochsArray(trials, eeg_info())).n_samples == 6000


def test_many_small_conditions_leave_independent_trials():
    codes = np.arange(40) % 8
    mixing = level_conditions(np.eye(40), codes, Account()) - 1 / 40
    assert_allclose(mixing @ mixing.T, np.eye(32), atol=1e-12)
    assert_allclose(mixing @ np.equal.outer(codes, range(8)), 0, atol=1e-12)


@pytest.mark.parametrize("band", [(None, None), (None, 30), (8, 20)])
@pytest.mark.parametrize("claimed", [None, (0, 5), (20, 60)])
def test_the_band_is_that_of_the_data_whatever_the_header_says(band, claimed):
    data = as_raw(noise(n_times=10000), 250).filter(*band).get_data()
    info = eeg_info(sfreq=250)
    if claimed:
        info = as_raw(noise(), 250).filter(claimed[0] or None, claimed[1]).info
    assert find_passband([data], info) == pytest.approx((band[0] or 0, band[1] or 125), rel=0.2)
