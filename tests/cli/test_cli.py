"""The command line on one recording, and the demo."""

import re
import subprocess
import sys
from types import SimpleNamespace

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_latentconn as mlc
from mne_latentconn._batch.wording import explain
from mne_latentconn._cli import main
from mne_latentconn._cli.demo import compare_with_truth

from .. import external
from ..atlas import subjects_dir_with_atlas
from .helpers import CAP, cap_forward, nlgc, planted_pair, read_table, simulate_raw


@pytest.fixture(scope="module")
def simulated():
    return simulate_raw(0)


@pytest.fixture(scope="module")
def recording(simulated, tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "rest.fif"
    simulated[0].save(path, fmt="double", verbose="error")
    return path


def test_demo(tmp_path, capsys):
    assert main(["demo", "--sensors", "eeg", "--out", str(tmp_path), "--quiet"]) == 0
    counts = re.search(r"Found (\d) of 5 planted links.* (\d+) false", capsys.readouterr().out)
    assert int(counts[1]) >= 4 and int(counts[2]) <= 1
    result = mlc.read_connectivity(tmp_path / "connectivity.h5")
    assert len(read_table(tmp_path / "links.csv")) == result.significant().sum()
    assert result.split_half is not None
    html = (tmp_path / "report.html").read_text("utf-8")
    assert "Links on the brain" in html and "Found against planted" in html
    assert "How well the network repeats" in html
    assert not re.search(r'<(script|img|link)[^>]*(src|href)="(?!data:)', html)


def test_demo_tells_found_from_missed_and_false():
    planted, found = np.zeros((2, 40, 40), bool)
    planted[[0, 10, 20], [10, 20, 30]] = found[[0, 11, 39], [10, 20, 0]] = True
    result = SimpleNamespace(
        significant=lambda alpha: found,
        nodes=SimpleNamespace(positions=np.arange(40.0)[:, None]),
        names=list(range(40)),
        data=found * 0.1,
    )
    table, summary = compare_with_truth(result, planted)
    assert dict(zip(table["seed"], table["outcome"], strict=True)) == {
        0: "planted, found",
        10: "planted, found nearby",
        20: "planted, missed",
        11: "found beside a planted link",
        39: "found, but false",
    }
    assert "Found 2 of 3 planted links (1 in a neighbouring patch), and 1 false link" in summary


def test_untidy_recording(simulated, tmp_path, capsys):
    """Odd names, an eye channel typed as EEG, a bad span and padding give the tidy result."""
    raw, truth = simulated
    rng = np.random.default_rng(0)
    data = np.vstack([raw.get_data(), 1e-3 * rng.standard_normal((2, raw.n_times))])
    data[:, 100:150] = 1e-2 * rng.standard_normal((len(data), 50))
    data[:, -40:] = 0
    names = [f"EEG {name.upper()}-REF" for name in CAP] + ["VEOG", "<b>X1"]
    untidy = mne.io.RawArray(data, mne.create_info(names, 50.0, "eeg"), first_samp=500)
    untidy.set_annotations(mne.Annotations([2.0], [1.0], "BAD_motion"))
    untidy.save(tmp_path / "a&b.fif", fmt="double", verbose="error")

    assert nlgc(tmp_path / "a&b.fif", out=tmp_path / "out", report=True) == 0
    output = capsys.readouterr()
    assert "template head" in output.out and "VEOG" in output.out and "0.8 s" in output.out
    assert "could not be placed and are left out: <b>X1." in output.err
    links = read_table(tmp_path / "out" / "links.csv")
    assert list(links.loc[0, ["seed", "target"]]) == planted_pair(truth)
    html = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "&lt;b&gt;X1" in html and "<b>X1" not in html and "template head" in html

    tidy = raw.copy().set_annotations(mne.Annotations([2.0], [1.0], "BAD_motion"))
    expected = mlc.nlgc(tidy, cap_forward(), tmax=raw.times[-41], order=3)
    result = mlc.read_connectivity(tmp_path / "out" / "connectivity.h5")
    assert_allclose(result.get_data(), expected.get_data(), atol=1e-3)


def test_epochs_with_forward_and_covariance(simulated, tmp_path, capsys):
    raw, truth = simulated
    padded = raw.copy().rename_channels(lambda name: name.capitalize().ljust(4, "."))
    mne.make_fixed_length_epochs(padded, 20.0).save(tmp_path / "rest-epo.fif")
    truth.forward.save(tmp_path / "own-fwd.fif")
    truth.noise_cov.save(tmp_path / "own-cov.fif")
    files = ["--forward", tmp_path / "own-fwd.fif", "--noise-cov", tmp_path / "own-cov.fif"]
    assert nlgc(tmp_path / "rest-epo.fif", *files, "--bads", "cz, FP1", out=tmp_path / "out") == 0
    assert "template" not in capsys.readouterr().out
    result = mlc.read_connectivity(tmp_path / "out" / "connectivity.h5")
    assert set(CAP) - set(result.ch_names) == {"Cz", "Fp1"}
    assert result.significant()[truth.links].all()


def test_results_of_another_recording_are_kept(recording, tmp_path, capsys):
    (tmp_path / "links.csv").write_text("mine")
    assert nlgc(recording, out=tmp_path) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert (tmp_path / "links.csv").read_text() == "mine"
    assert nlgc(recording, "--overwrite", out=tmp_path) == 0
    assert nlgc(recording, out=tmp_path) == 0
    assert "Skipped" in capsys.readouterr().out
    simulate_raw(1)[0].save(tmp_path / "other_raw.fif")
    assert nlgc(tmp_path / "other_raw.fif", out=tmp_path) == 1
    assert f"holds the results of {recording}" in capsys.readouterr().err


def one_error(capsys):
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("error: ") and "Unexpected" not in line
    return line


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--forward", "absent-fwd.fif"], "--forward absent-fwd.fif does not exist"),
        (["--forward", "SELF"], "cannot be read by mne.read_forward_solution"),
        (["--montage", "cap"], "neither a file nor one of MNE's montages"),
        (["--montage", "biosemi128"], "not in the montage biosemi128.*biosemi32"),
        (["--bads", "Q9"], "--bads names Q9"),
        (["--picks", "meg"], "--picks asks for 'meg'"),
        (["--fmin", "20", "--fmax", "10"], "--fmin 20 must be below --fmax 10"),
        (["--tmin", "100"], "--tmin=100.0 and --tmax=None select no sample"),
        (["--tmax", "0.5"], "The recording is too short"),
        (["--patches", "lobes"], "together with --subjects-dir"),
        (["--list", "absent.txt"], "absent.txt is not a file"),
    ],
)
def test_wrong_option_is_one_line(recording, tmp_path, capsys, options, message):
    options = [recording if word == "SELF" else word for word in options]
    assert nlgc(recording, *options, out=tmp_path) == 1
    assert re.search(message, one_error(capsys))


@pytest.mark.parametrize("name", ["a.edf", "a.fif", "a.set", "a.vhdr", "a.docx"])
@pytest.mark.parametrize("content", [b"", b"not a recording" * 40])
def test_damaged_file_is_one_line(tmp_path, capsys, name, content):
    (tmp_path / name).write_bytes(content)
    assert nlgc(tmp_path / name, out=tmp_path / "out") == 1
    assert f"MNE cannot read {name}" in one_error(capsys)


def test_a_readable_file_that_cannot_be_analysed(head, tmp_path, capsys):
    epochs, truth = head
    empty_room = mne.io.RawArray(epochs.get_data()[0], epochs.info)
    empty_room.info["dev_head_t"] = None
    empty_room.save(tmp_path / "empty_raw.fif")
    mne.write_evokeds(tmp_path / "four-ave.fif.gz", [epochs[k].average() for k in range(4)])
    truth.noise_cov.save(tmp_path / "noise-cov.fif")
    contacts = mne.create_info([f"ECOG_RIGHT_{k}" for k in range(6)], 50.0, "eeg")
    mne.io.RawArray(epochs.get_data()[0, :6], contacts).save(tmp_path / "strip_raw.fif")
    (tmp_path / "runs").mkdir()
    for file, message in {
        "empty_raw.fif": "no head position.*--forward",
        "four-ave.fif.gz": "4 averaged responses",
        "noise-cov.fif": "cov file, not a recording",
        "strip_raw.fif": "Intracranial contacts need",
        "runs": "is a folder",
    }.items():
        assert nlgc(tmp_path / file, out=tmp_path / "out") == 1
        assert re.search(message, one_error(capsys))


@pytest.mark.parametrize(
    ("file", "n_channels"),
    [("eeg_motor/S001R03.edf", 64), ("eeg_eeglab/eeglab_data_epochs_ica.set", 30)],
)
def test_real_eeg(tmp_path, file, n_channels):
    path = external.recording(file)
    atlas = ["--patches", "aparc", "--subjects-dir", subjects_dir_with_atlas(tmp_path)]
    assert nlgc(path, *atlas, "--max-components", 3, "--max-iter", 1, out=tmp_path) == 0
    result = mlc.read_connectivity(tmp_path / "connectivity.h5")
    assert len(result.ch_names) == n_channels and "precentral-lh" in result.names
    assert np.isfinite(result.get_data()).all()


def test_usage_error_of_the_module_is_one_line():
    command = [sys.executable, "-m", "mne_latentconn", "nlgc", "a.edf", "--out", "x", "--order=0"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert "--order: needs a whole number above 0 or auto; got '0'" in line


def test_errors_speak_of_options_and_admit_surprises():
    assert explain(ValueError("The rank\nis low. Raise max_iter.")) == (
        "The rank is low. Raise --max-iter."
    )
    assert "Unexpected KeyError" in explain(KeyError("x"))
