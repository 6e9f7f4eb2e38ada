"""Batches: failures, resuming, BIDS, and equal results however the work is spread."""

import shutil
import subprocess
import sys
from concurrent.futures.process import BrokenProcessPool

import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import mne_latentconn as mlc
from mne_latentconn._batch import folder, runner
from mne_latentconn._batch.job import Outcome
from mne_latentconn._cli import main

from .helpers import CHEAP, nlgc, planted_pair, read_table, simulate_raw, write_brainvision

NAMES = ["s0_rest_raw", "s1_rest_raw"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Two recordings of one name in different folders, and the link planted in each."""
    root, files, pairs = tmp_path_factory.mktemp("study"), [], []
    for seed in range(2):
        raw, truth = simulate_raw(seed)
        files.append(root / f"s{seed}" / "rest_raw.fif")
        files[-1].parent.mkdir()
        raw.save(files[-1])
        pairs.append(planted_pair(truth))
    return files, pairs


@pytest.fixture(scope="module")
def serial(study, tmp_path_factory):
    out = tmp_path_factory.mktemp("serial")
    assert nlgc(*study[0], out=out) == 0
    return out


@pytest.fixture
def finished(serial, tmp_path):
    return shutil.copytree(serial, tmp_path / "out")


def assert_same_results(out, expected):
    for name in NAMES:
        got, wanted = (mlc.read_connectivity(f / name / "connectivity.h5") for f in (out, expected))
        assert_allclose(got.get_data(), wanted.get_data(), rtol=1e-6)
        assert_array_equal(got.significant(), wanted.significant())
    for table in ("links.csv", "recordings.csv"):
        assert_frame_equal(read_table(out / table), read_table(expected / table))


def skipped(capsys):
    return ["skipped" in line for line in capsys.readouterr().out.splitlines() if line[0] == "["]


def test_one_table_of_same_named_files(study, serial):
    strongest = read_table(serial / "links.csv").groupby("recording").first()
    assert list(strongest.index) == NAMES
    assert strongest[["seed", "target"]].to_numpy().tolist() == study[1]


def test_list_with_a_failure_and_group_report(study, finished, tmp_path, capsys):
    (tmp_path / "broken.edf").write_bytes(b"0" * 100)
    rows = ["broken.edf;03", f"{study[0][0]};=1+1", f"{study[0][1]};02"]
    (tmp_path / "list.csv").write_text("\r\n".join(["Recording;Subject", *rows]), "utf-16")
    for name in NAMES:
        (finished / name / "report.html").write_text("the recording's own report")

    assert nlgc("--list", tmp_path / "list.csv", out=finished, report=True) == 1
    output = capsys.readouterr()
    assert "error: broken: MNE cannot read broken.edf" in output.err
    assert "2 of 3 recordings finished" in output.out
    recordings = read_table(finished / "recordings.csv")
    assert list(recordings["status"]) == ["failed", "finished", "finished"]
    assert set(read_table(finished / "links.csv")["subject"]) == {"'=1+1", "02"}
    html = (finished / "report.html").read_text("utf-8")
    assert "MNE cannot read broken.edf" in html and "Most frequent links" in html
    assert f'href="./{NAMES[0]}/report.html"' in html and study[1][0][0] in html


def test_only_what_changed_is_analysed_again(study, finished, tmp_path, capsys):
    moved = shutil.copytree(study[0][0].parents[1], tmp_path / "moved")
    pattern = moved / "*" / "*.fif"
    assert nlgc(pattern, "--n-jobs", 1, out=finished) == 0
    assert skipped(capsys) == [True, True]

    (finished / NAMES[0] / "connectivity.h5").write_bytes(b"cut short")
    assert nlgc(pattern, out=finished) == 0
    assert skipped(capsys) == [False, True]

    simulate_raw(2)[0].save(moved / "s0" / "rest_raw.fif", overwrite=True)
    assert nlgc(pattern, out=finished) == 0
    assert skipped(capsys) == [False, True]

    assert nlgc(pattern, "--order", 2, out=finished) == 0
    assert skipped(capsys) == [False, False]
    assert mlc.read_connectivity(finished / NAMES[1] / "connectivity.h5").params["order"] == 2


def test_interruption_between_files_is_not_taken_for_finished(
    study, serial, finished, monkeypatch, capsys
):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(folder, "save_table", interrupt)
        assert nlgc(*study[0], "--order", 2, out=finished) == 130
    assert nlgc(*study[0], out=finished) == 0
    assert skipped(capsys) == [False, True]
    assert_same_results(finished, serial)


def test_killed_midway_loses_nothing(study, serial, tmp_path, capsys):
    command = [sys.executable, "-m", "mne_latentconn", "nlgc", *study[0], *CHEAP, "--no-report"]
    with subprocess.Popen([*command, "--out", tmp_path], stdout=subprocess.PIPE) as process:
        first_line = process.stdout.readline()
        process.kill()
    assert first_line.startswith(b"[1/2]")
    assert nlgc(*study[0], out=tmp_path) == 0
    assert skipped(capsys)[0]
    assert_same_results(tmp_path, serial)


def test_two_jobs_equal_one(study, serial, tmp_path):
    assert nlgc(*study[0], "--n-jobs", 2, out=tmp_path) == 0
    assert_same_results(tmp_path, serial)


def test_two_dask_workers_equal_serial(study, serial, tmp_path):
    """The halves of each recording are parallel work within parallel work."""
    pytest.importorskip("distributed")
    from .test_cluster import local_cluster

    cheap = [word for word in CHEAP if word != "--no-split-half"]
    command = ["nlgc", *map(str, study[0]), *cheap, "--no-report", "--out", str(tmp_path)]
    with local_cluster(2) as cluster:
        assert main([*command, "--scheduler", cluster.scheduler_address]) == 0
        with cluster.get_client() as client:
            worked = client.run(lambda: "mne_latentconn._nlgc.analysis" in sys.modules)
    assert list(worked.values()) == [True, True]
    assert mlc.read_connectivity(tmp_path / NAMES[0] / "connectivity.h5").split_half is not None
    assert_same_results(tmp_path, serial)


def test_dead_worker_fails_only_its_recording(monkeypatch):
    def dying_pool(work, jobs, **_):
        if "fatal" in jobs:  # a broken pool takes the jobs beside the culprit with it
            raise BrokenProcessPool
        return (Outcome("analysed", 0) for _ in jobs)

    monkeypatch.setattr(runner, "parallel_imap", dying_pool)
    outcomes = list(runner._run_here(None, ["a", "b", "fatal", "c"], 2, traceback=False))
    assert [each.status for each in outcomes] == ["analysed", "analysed", "failed", "analysed"]


def test_bids_root(tmp_path, capsys):
    mne_bids = pytest.importorskip("mne_bids")
    raw, truth = simulate_raw(0)
    root = tmp_path / "bids"
    stem = root / "sub-01" / "eeg" / "sub-01_task-rest"
    stem.parent.mkdir(parents=True)
    mne_bids.make_dataset_description(path=root, name="test", authors=["none"])
    write_brainvision(raw, stem.with_name(f"{stem.name}_eeg"))
    shutil.copytree(root / "sub-01", root / "derivatives" / "cleaned" / "sub-01")
    channels = stem.with_name(f"{stem.name}_channels.tsv")

    for bad in ("Cz", "Pz"):  # a change in a sidecar is a change of the recording
        rows = [f"{name}\tEEG\tV\t{'bad' if name == bad else 'good'}" for name in raw.ch_names]
        channels.write_text("\n".join(["name\ttype\tunits\tstatus", *rows]) + "\n")
        assert nlgc(root, out=tmp_path / "out") == 0
        result = mlc.read_connectivity(tmp_path / "out" / f"{stem.name}_eeg" / "connectivity.h5")
        assert set(raw.ch_names) - set(result.ch_names) == {bad}
    assert "1 of 1 recording finished" in capsys.readouterr().out
    links = read_table(tmp_path / "out" / "links.csv")
    first = list(links.loc[0, ["subject", "task", "seed", "target"]])
    assert first == ["01", "rest", *planted_pair(truth)]


@pytest.mark.parametrize(("module", "extra"), [("mne_bids", "bids"), ("distributed", "dask")])
def test_missing_extra_is_named(study, tmp_path, monkeypatch, capsys, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / "dataset_description.json").write_text("{}")
    given = [tmp_path] if extra == "bids" else [*study[0], "--scheduler", "never contacted"]
    assert nlgc(*given, out=tmp_path / "out") == 1
    assert f"pip install 'mne-latentconn[{extra}]'" in capsys.readouterr().err
