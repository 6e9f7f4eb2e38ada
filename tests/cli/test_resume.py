"""Work is never lost: later batches, failed reports, interrupted fits and read-only installs."""

import html
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_latentconn as mlc
from mne_latentconn._batch import folder, job
from mne_latentconn._core.runtime import read_only
from mne_latentconn._core.runtime.rehearsal import about_to_begin
from mne_latentconn._nlgc.em.checkpoint import Steps
from mne_latentconn.datasets import _forward

from .helpers import CAP, cap_forward, nlgc, noise_raw, read_table, simulate_raw


@pytest.fixture(scope="module")
def saved_fit(tmp_path_factory):
    path = tmp_path_factory.mktemp("fit") / "fit.h5"
    mlc.nlgc(simulate_raw(0)[0], cap_forward(), order=3).save(path)
    return path


@pytest.fixture
def fits(saved_fit, monkeypatch):
    """Put a saved result in place of the fit, and list the arguments of each call."""
    calls = []

    def fit(*_, **arguments):
        about_to_begin("reading")
        calls.append(arguments)
        return mlc.read_connectivity(saved_fit)

    monkeypatch.setattr(mlc, "nlgc", fit)
    monkeypatch.setattr(job, "recording_report", lambda title, *_: folder.new_report(title))
    return calls


def write(root, *names):
    """Save recordings whose data differ, and return their files."""
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        noise_raw(list(name.encode()), names=CAP).save(root / name, verbose="error")
    return [root / name for name in names]


def test_later_batches_add_to_the_tables(fits, tmp_path, capsys):
    out = tmp_path / "out"
    files = write(tmp_path, "s1/rest.fif", "s1/task.fif", "s2/rest.fif")
    (tmp_path / "broken.edf").touch()
    rows = "s1/rest.fif;-1,5\ns1/task.fif;2\nbroken.edf;3\ntypo.edf;4"
    (tmp_path / "first.csv").write_text(f"recording;snr\n{rows}")
    assert nlgc("--list", tmp_path / "first.csv", out=out) == 1
    assert nlgc(tmp_path / "s2", "--order", 2, out=out) == 0
    said = capsys.readouterr().err
    assert "other settings (order): rest, task" in said and "typo.edf failed in an earlier" in said
    table = read_table(out / "recordings.csv").set_index("recording")
    assert list(table.index) == ["rest", "task", "broken", "s2_rest"]
    assert list(table["status"]) == ["finished", "finished", "failed", "finished"]
    assert_allclose(table["snr"], [-1.5, 2, 3, np.nan])
    assert set(read_table(out / "links.csv")["recording"]) == {"rest", "task", "s2_rest"}

    shutil.rmtree(out / "task")
    assert nlgc(files[0], files[0], out=out) == 0
    table = read_table(out / "recordings.csv").set_index("recording")
    assert set(table.index) == {"rest", "broken", "s2_rest"} and table.loc["rest", "snr"] == -1.5
    assert len(fits) == 3


def test_copies_of_a_recording_are_pointed_out(fits, tmp_path, capsys):
    shutil.copy(*write(tmp_path, "a.fif"), tmp_path / "b.fif")
    assert nlgc(tmp_path / "*.fif", out=tmp_path / "out") == 0
    assert "a, b hold the same data" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("module", "step", "error", "status"),
    [
        (job, "recording_report", KeyboardInterrupt, 130),
        (folder, "save_report", MemoryError, 1),
        (folder, "save_table", PermissionError, 1),
    ],
)
def test_fit_outlives_what_follows_it(fits, tmp_path, monkeypatch, module, step, error, status):
    def fail(*_):
        raise error("no luck")

    (file,), out = write(tmp_path, "Tom & O'Neil <i>.fif"), tmp_path / "out"
    with monkeypatch.context() as patch:
        patch.setattr(module, step, fail)
        assert nlgc(file, out=out, report=True) == status
    assert mlc.read_connectivity(out / "connectivity.h5").significant().any()
    assert nlgc(file, out=out, report=True) == 0
    assert len(fits) == 1 and len(read_table(out / "links.csv"))
    page = (out / "report.html").read_text("utf-8")
    assert html.unescape(re.search("<title>(.*?)</title>", page)[1]) == file.name
    assert "<i>.fif" not in page


def test_failed_report_leaves_its_links_in_the_batch(fits, tmp_path, monkeypatch):
    monkeypatch.setattr(job, "recording_report", None)
    monkeypatch.setattr("mne_latentconn._batch.overview._add_agreement", None)
    assert nlgc(*write(tmp_path, "a.fif", "b.fif"), out=tmp_path / "out", report=True) == 1
    table = read_table(tmp_path / "out" / "recordings.csv")
    assert (table["n_links"] > 0).all() and table["error"].str.contains("report failed").all()
    assert set(read_table(tmp_path / "out" / "links.csv")["recording"]) == {"a", "b"}


def test_another_alpha_needs_no_new_fit(fits, tmp_path):
    (file,), out = write(tmp_path, "a.fif"), tmp_path / "out"
    assert nlgc(file, out=out, report=True) == 0
    assert len(read_table(out / "links.csv"))
    assert nlgc(file, "--alpha", 1e-300, out=out) == 0
    assert read_table(out / "links.csv").empty and not (out / "report.html").exists()
    assert len(fits) == 1


def test_channel_delays_reach_the_fit_and_outdate_it(fits, tmp_path):
    (file,) = write(tmp_path, "a.fif")
    for flag in ([], ["--channel-delays", "auto"], ["--channel-delays", "none"]):
        assert nlgc(file, *flag, out=tmp_path / "out") == 0
    assert [call.get("channel_delays", "auto") for call in fits] == ["auto", None]


def test_no_clean_reaches_the_fit_and_outdates_it(fits, tmp_path):
    (file,) = write(tmp_path, "a.fif")
    for flag in ([], ["--no-clean"]):
        assert nlgc(file, *flag, out=tmp_path / "out") == 0
    assert [call.get("clean", True) for call in fits] == [True, False]


def test_em_resumes_from_its_own_checkpoint(fits, tmp_path, monkeypatch):
    finish, done = mlc.nlgc, []

    def step(number):
        done.append(number)
        if done == [0, 1]:
            raise KeyboardInterrupt
        return {"number": number}

    def fit(*inputs, checkpoint, order, **arguments):
        Steps(checkpoint, f"order={order}", np.ones(1), 1).run(step, {"a": 0, "b": 1}, "Steps")
        return finish(*inputs, **arguments)

    monkeypatch.setattr(mlc, "nlgc", fit)
    command, out = [*write(tmp_path, "a.fif"), "--method", "em"], tmp_path / "out"
    assert nlgc(*command, out=out) == 130
    other = shutil.copytree(out, tmp_path / "other")
    assert nlgc(*command, out=out) == 0
    assert done == [0, 1, 1]
    assert nlgc(*command, "--order", 2, out=other) == 0
    assert done == [0, 1, 1, 0, 1]
    assert not list(tmp_path.rglob("*.npz"))


def test_forward_of_a_cap_is_kept_for_that_cap(monkeypatch):
    info = noise_raw(names=CAP).set_montage("fsaverage_1005").info
    gain = _forward.kept_forward(info, "ico3")["sol"]["data"]
    assert_allclose(gain, cap_forward()["sol"]["data"], rtol=1e-5)
    monkeypatch.setattr(_forward, "template_forward", None)
    assert np.array_equal(_forward.kept_forward(info, "ico3")["sol"]["data"], gain)
    info["chs"][0]["loc"][0] += 1e-3
    with pytest.raises(TypeError, match="not callable"):
        _forward.kept_forward(info, "ico3")


@pytest.mark.parametrize("writable", [None, "__pycache__", "numba"])
def test_mne_compiles_only_where_it_can_cache(monkeypatch, writable):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(read_only, "is_writable", lambda folder: writable in folder.parts)
    read_only.spare_mne_its_cache()
    assert os.environ.get("MNE_USE_NUMBA") == (None if writable else "false")


def test_read_only_install_without_a_home(tmp_path):
    """Files stand where the folders of the caches would be, which stops even root."""
    copy = tmp_path / "mne_latentconn"
    shutil.copytree(Path(mlc.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for package in list(copy.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    ours = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "MNE_LATENTCONN_CACHE")
    environment = {key: value for key, value in os.environ.items() if key not in ours}
    environment |= {"HOME": str(tmp_path / "home"), "PYTHONPATH": str(tmp_path)}
    code = (
        "import mne, numpy, mne_latentconn as mlc\n"
        "from mne_latentconn import *\n"
        "assert datasets.template_head().trans.is_file()\n"
        "data = numpy.random.default_rng(0).standard_normal((3, 500))\n"
        "raw = mne.io.RawArray(data, mne.create_info(3, 50.0, 'seeg'))\n"
        "print(mlc.__file__, latent_mvar(raw, order=1).get_data().shape[:2])"
    )
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert f"{copy / '__init__.py'} (3, 3)" in done.stdout, done.stderr
