"""Cutting conditions out of recordings, and pooling them. Each sample holds its own number."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_latentconn._cohort.alike import check_head_positions, shared_info
from mne_latentconn._cohort.pieces import cut, pool, thinned
from mne_latentconn._core.prepare.signals import read_segments


def counting(offset=0, notes=(), names=("Cz", "Pz")):
    data = np.tile(offset + np.arange(1000.0), (len(names), 1))
    raw = mne.io.RawArray(data, mne.create_info(list(names), 10.0, "eeg"), first_samp=70)
    for note in notes:
        raw.annotations.append(raw.first_time + note[0], *note[1:])
    return raw


def stretches(pieces):
    """Return the first and last sample of each stretch that a method would see."""
    pooled = pool(pieces, mne.create_info(["Cz", "Pz"], 10.0, "eeg"))
    return [(each[0, 0], each[0, -1]) for each in read_segments(pooled).data]


NOTES = [(10, 5, "T1"), (15, 5, "T0"), (20, 10, "move/T2"), (22, 1, "BAD_blink"), (98, 2, "T1")]


def test_spans_of_two_runs_are_pooled_with_a_break_at_every_join():
    runs = counting(notes=NOTES), counting(1000, [(0, 4, "T2")], names=("Pz", "Oz", "Cz"))
    pieces = [piece for raw in runs for piece in cut(raw, ("T1", "T2"), 0.5, None)]
    assert stretches(pieces) == [(105, 149), (205, 219), (230, 299), (985, 999), (1005, 1039)]


def test_trials_are_whole_and_keep_their_kind():
    runs = counting(notes=NOTES), counting(1000, [(10, 0, "T2")])
    pieces = [piece for raw in runs for piece in cut(raw, ("T1", "T2"), -1, 3)]
    assert stretches(pieces) == [(90, 129), (1090, 1129)]
    assert list(pool(pieces, runs[0].info).events[:, 2]) == [1, 2]


def test_triggers_and_kinds_of_epoch_are_events():
    raw = counting(names=("Cz", "Pz", "STI"))
    raw.set_channel_types({"STI": "stim"}, on_unit_change="ignore")
    raw[2, :] = np.select([np.arange(1000) == 300, np.arange(1000) == 500], [5, 6])
    assert stretches(cut(raw, ("5",), 0, 2)) == [(300, 319)]
    with pytest.raises(ValueError, match="mark moments.*--tmax"):
        cut(raw, ("5",), None, None)
    kinds = {"tone/left": 5, "face": 6}
    epochs = mne.Epochs(raw, mne.find_events(raw), kinds, -1, 2, baseline=None, preload=True)
    assert stretches(cut(epochs, ("tone",), 0, None)) == [(300, 320)]


def test_thinning_takes_from_all_over_and_cuts_no_trial():
    raw = counting(notes=[(onset, 3, "T1") for onset in range(0, 100, 5)])
    spans, trials = (thinned(cut(raw, ("T1",), 0, tmax), 160) for tmax in (None, 3))
    assert sum(map(len, spans)) == 160 and list(map(len, trials)) == [30] * 5
    assert np.diff([0, *(piece.start for piece in trials), 1000]).max() <= 300


def test_conditions_share_channels_bad_ones_and_projectors():
    first, second = counting(names=("Cz", "Pz", "Oz", "Fz")), counting(names=("Oz", "Pz", "Cz"))
    second.info["bads"] = ["Oz"]
    second.set_eeg_reference(projection=True).apply_proj()
    info = shared_info(first.info, [first.info, second.info])
    assert_array_equal(info["ch_names"], ["Cz", "Pz", "Oz"])
    assert info["bads"] == ["Oz"] and [proj["active"] for proj in info["projs"]] == [False]
    assert not first.info["projs"] and second.info["projs"][0]["active"]
    with pytest.raises(ValueError, match="sampling rate"):
        shared_info(first.info, [first.info, mne.create_info(["Cz"], 20.0, "eeg")])


def test_a_head_that_moved_between_pooled_runs_is_told():
    infos = [mne.create_info(["MEG 1"], 10.0, "mag") for _ in range(3)]
    for info, height in zip(infos, (0.0, 0.002, 0.012), strict=True):
        info["chs"][0]["loc"][:3] = 0, 0, 0.1
        info["dev_head_t"] = mne.Transform("meg", "head", mne.transforms.translation(z=height))
    check_head_positions(infos[:2])
    with pytest.warns(RuntimeWarning, match="12 mm apart"):
        check_head_positions(infos)
