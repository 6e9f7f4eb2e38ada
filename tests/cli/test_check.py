"""``mne-latentconn check``."""

import re

import mne
import pytest

from mne_latentconn._batch import inspection
from mne_latentconn._cli import main

from .helpers import contacts_raw, run, simulate_raw


def check(capsys, raw, file, *options, status=0):
    raw.save(file)
    assert main(["check", str(file), *options]) == status
    said = capsys.readouterr()
    return " ".join((said.out + said.err).split())


def test_planted_faults_are_told(tmp_path, capsys):
    raw = simulate_raw(0)[0].set_eeg_reference()
    raw[:, 1000:1100] = 0
    raw.set_annotations(mne.Annotations([40, 50], [0, 3], ["boundary", "BAD_cough"]))
    said = check(capsys, raw, tmp_path / "a_raw.fif")
    for fact in (
        "Continuous, 60 s at 50 Hz",
        "32 EEG positions come from the montage",
        "1 break and 3 s marked as bad leave 3 unbroken spans",
        "Rank 31 in 32 channels",
        "Left out 2 s in which every channel is constant",
        "nlgc yes net-flow yes latent-mvar yes granger-components yes",
        "torus-graph no",
    ):
        assert fact in said


@pytest.mark.parametrize(("seconds", "answer"), [(29.5, "no"), (30.5, "yes")])
def test_verdict_is_that_of_the_command(tmp_path, capsys, seconds, answer):
    options, file = "--duration 1 --freq 10", tmp_path / "a_raw.fif"
    said = check(capsys, contacts_raw(0).crop(0, seconds), file, *options.split())
    assert f"torus-graph {answer}" in said and "nlgc no" in said
    assert run(f"torus-graph {options}", file, out=tmp_path / "out") == (answer == "no")


def test_long_recording_is_read_in_part_but_all_its_trials_count(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(inspection, "_MOST_VALUES", 0)
    stops, read = [], mne.io.Raw._read_segment_file

    def spy(self, data, idx, fi, start, stop, *rest):
        stops.append(stop)
        return read(self, data, idx, fi, start, stop, *rest)

    monkeypatch.setattr(mne.io.Raw, "_read_segment_file", spy)
    said = check(capsys, contacts_raw(0), tmp_path / "a_raw.fif")
    assert "the first 20 s" in said and "torus-graph yes" in said
    assert max(stops) <= 1000


def test_data_that_no_method_can_read(tmp_path, capsys):
    raw = contacts_raw(0)
    raw[1, 100] = float("nan")
    said = check(capsys, raw, tmp_path / "a_raw.fif", status=1)
    assert re.search("Used: 4 seeg.*error: .*non-finite.*LA2", said)
