"""The preparation path: channels, reading, rank and whitening."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_latentconn._core.prepare import reader
from mne_latentconn._core.prepare.channels import pick_channels, pick_groups
from mne_latentconn._core.prepare.reader import Reader
from mne_latentconn._core.prepare.signals import pooled_covariance, read_segments, read_trials
from mne_latentconn._core.prepare.whitening import make_whitener

from ..builders import EEG_NAMES, eeg_info


@pytest.fixture
def mixed_info():
    types = ["eeg", "eeg", "eeg", "stim", "eog", "ref_meg", "mag", "grad", "misc"]
    info = mne.create_info(["a", "b", "c", "sti", "eye", "ref", "m", "g", "x"], 100.0, types)
    info["bads"] = ["b"]
    return info


@pytest.fixture
def raw():
    data = np.random.default_rng(0).standard_normal((10, 1000))
    return mne.io.RawArray(data, eeg_info(), first_samp=250)


@pytest.mark.parametrize(
    ("picks", "expected"),
    [
        (None, ["a", "c", "m", "g"]),
        ("meg", ["m", "g"]),
        ("all", ["a", "c", "eye", "m", "g", "x"]),
        (["c", "a"], ["c", "a"]),
        (np.array([2, -1]), ["c", "x"]),
        (slice(0, 3), ["a", "c"]),
        (["eog", "a"], ["eye", "a"]),
    ],
)
def test_picks(mixed_info, picks, expected):
    assert pick_channels(mixed_info, picks) == expected


def test_a_bad_channel_asked_for_by_name_is_left_out_aloud(mixed_info):
    with pytest.warns(RuntimeWarning, match="Leaving out.*b, sti"):
        assert pick_channels(mixed_info, ["a", "b", "sti"]) == ["a"]


@pytest.mark.parametrize(
    ("groups", "error", "message"),
    [
        (["a"], TypeError, "must be a dict"),
        ({"A": "a"}, ValueError, "at least 2"),
        ({"A": "eeg", "B": ["c"]}, ValueError, "share c"),
        ({"A": ["a", "zz"], "B": ["c"]}, ValueError, r"groups\['A'\] asks for 'zz'"),
        ({"A": [0, 99], "B": ["c"]}, ValueError, "index 99"),
        ({"A": ["a", 0], "B": ["c"]}, ValueError, "a twice"),
        ({"A": ["b"], "B": ["c"]}, ValueError, "no good channel"),
        ({"A": [], "B": ["c"]}, ValueError, "no good channel"),
        ({"A": [0.5], "B": ["c"]}, TypeError, "0.5"),
    ],
)
def test_bad_groups(mixed_info, groups, error, message):
    with pytest.raises(error, match=message):
        pick_groups(mixed_info, groups)


@pytest.mark.parametrize("dated", [False, True])
def test_bad_spans_are_those_that_mne_omits(raw, dated):
    if dated:
        raw.set_meas_date(1e9)
    raw.set_annotations(
        mne.Annotations([1, 1.5, 5, 7], [1, 1, 0, 1], ["BAD_a", "bad", "EDGE", "x"])
    )
    segments = read_segments(raw)
    assert [each.shape[1] for each in segments.data] == [100, 250, 500]
    assert segments.starts == [0, 2.5, 5]
    assert_array_equal(np.hstack(segments.data), raw.get_data(reject_by_annotation="omit"))


def test_a_nan_is_named_unless_it_is_in_a_bad_span(raw):
    raw[3, 420] = np.nan
    with pytest.raises(ValueError, match=r"channel 'C3', at 4\.2 s"):
        read_segments(raw)
    raw.set_annotations(mne.Annotations([4], [1], ["bad"]))
    assert read_segments(raw).n_samples == 900


def test_pending_projectors_act_on_all_channels_before_picking(raw):
    raw.info["bads"] = ["Oz"]
    raw.set_eeg_reference(projection=True)
    expected = raw.copy().apply_proj().get_data(["Cz", "F3"])
    assert_allclose(read_segments(raw, picks=["Cz", "F3"]).data[0], expected, atol=1e-12)
    assert not raw.info["projs"][0]["active"]


def test_unloaded_epochs_are_read_in_blocks_and_left_as_they_were(raw, monkeypatch):
    monkeypatch.setattr(reader, "_BLOCK_VALUES", 1100)
    raw[0, 100:200] = 50 * np.sin(np.arange(100))
    events = mne.make_fixed_length_events(raw, duration=0.5)
    epochs = mne.Epochs(raw, events, tmin=0, tmax=0.49, baseline=None, reject={"eeg": 20})
    trials = read_trials(Reader(epochs, tmin=0.1, tmax=0.3))
    assert not epochs.preload
    assert len(epochs.events) == 20
    assert_array_equal(trials.data, epochs.load_data().crop(0.1, 0.3).get_data())
    assert len(trials.data) == 18


def test_flat_channels_leave_their_group_aloud():
    data = np.random.default_rng(0).standard_normal((5, 10, 20))
    data[:, 1] = 3.0
    epochs = mne.EpochsArray(data, eeg_info())
    with pytest.warns(RuntimeWarning, match="flat channels: Fz"):
        trials = read_trials(Reader(epochs, groups={"back": [9, 8], "front": [0, 1, 2]}))
    assert trials.groups == {"back": ["Oz", "P4"], "front": ["F3", "F4"]}
    assert_array_equal(trials.group_data("front"), data[:, [0, 2]])
    trials.data[:] = 0
    assert epochs.get_data().any()


@pytest.mark.parametrize("seed", range(20))
def test_whitener_finds_the_rank_in_any_units_after_single_precision(seed):
    rng = np.random.default_rng(seed)
    rank = int(rng.integers(2, 11))
    data = rng.standard_normal((10, rank)) @ rng.standard_normal((rank, 500))
    data = (data + 30 * rng.standard_normal((10, 1))) * 10 ** rng.uniform(-13, 3, (10, 1))
    covariance, _ = pooled_covariance([data.astype(np.float32).astype(float)])
    whitener = make_whitener(covariance, mne.create_info(EEG_NAMES, 1, ["eeg"] * 6 + ["mag"] * 4))
    assert whitener.rank == rank
    assert_allclose(whitener.filters @ covariance @ whitener.filters.T, np.eye(rank), atol=1e-5)
    assert_allclose(whitener.filters @ whitener.patterns, np.eye(rank), atol=1e-5)


def test_rank_argument(raw):
    raw.set_eeg_reference(projection=True)
    covariance, _ = pooled_covariance(read_segments(raw).data)
    for rank, expected in [(None, 9), ("info", 9), (4, 4), ({"eeg": 6}, 6)]:
        assert make_whitener(covariance, raw.info, rank).rank == expected
    for rank in ("full", 10, {"eeg": 10}):
        with pytest.warns(RuntimeWarning, match="rank asks for 10.*9 are used"):
            assert make_whitener(covariance, raw.info, rank).rank == 9
    for rank in ("auto", 0, {"eeg": 2.5}, {"egg": 3}):
        with pytest.raises(ValueError, match="rank"):
            make_whitener(covariance, raw.info, rank)
