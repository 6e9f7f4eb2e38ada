"""Whole studies of four simulated subjects, from Python and from the shell."""

import shutil
from html import escape

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_latentconn as mlc
from mne_latentconn._cli import main

from ..cli.helpers import read_table
from ..cli.test_cluster import local_cluster

pytestmark = pytest.mark.filterwarnings("ignore:With so few subjects")

OLD = "=<b>old$"
# Four subjects cannot give a small p-value.
OPTIONS = {"bands": {"theta": (2, 8)}, "alpha": 0.8, "n_permutations": 50, "report": False}
METHODS = {"net_flow": {}, "nlgc": {"order": 3}}


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    table, truth = mlc.simulation.simulate_cohort(folder, n_subjects=2, duration=30, rng=0)
    return table.replace({"group": {"old": OLD}}), truth


@pytest.fixture(scope="module")
def finished(cohort, tmp_path_factory):
    """The second subject has one more recording, which is damaged, and a fifth has only that."""
    out = tmp_path_factory.mktemp("study")
    for name in ("a.edf", "b.edf"):
        (out / name).write_bytes(b"not a recording")
    damaged = {"file": [out / "a.edf", out / "b.edf"], "subject": ["02", "05"]}
    table = pd.concat([cohort[0], pd.DataFrame(damaged).assign(group="young", condition="rest")])
    with pytest.warns(RuntimeWarning):
        return mlc.study(table, out, methods=METHODS, **OPTIONS | {"report": True})


@pytest.fixture
def out(finished, tmp_path):
    return shutil.copytree(finished.folder, tmp_path / "out")


def fitted_when(out):
    return {file: file.stat().st_mtime_ns for file in out.glob("fits/**/*.h5")}


def test_planted_reversal_shows_in_flows_counts_and_networks(cohort, finished):
    planted = cohort[1].query("group == 'young' and condition == 'task' and band == 'theta'")
    contrast, network = finished.contrast("task - rest"), finished.network("task", group="young")
    task, rest = (finished.network(name, method="net_flow") for name in finished.conditions)
    for seed, target in zip(planted["seed"], planted["target"], strict=True):
        cell = contrast.names.index(seed), contrast.names.index(target)
        assert contrast.get_data()[cell] > task.get_data()[cell] > 0 > rest.get_data()[cell]
    assert network.get_data().sum() > 1 and network.params["n_subjects"] == 2
    rows = finished.findings.query("contrast == 'task - rest' and hemispheres == 'all'")
    effects = rows.set_index("links")["effect"]
    assert effects["top-down"] > 1 and effects["bottom-up"] < -1


def test_a_contrast_is_the_paired_difference_and_agrees_with_the_table(finished, tmp_path):
    task, rest = (
        [finished.result(f"0{k}", condition, method="net_flow").get_data() for k in range(1, 5)]
        for condition in finished.conditions
    )
    finished.contrast("task - rest").save(tmp_path / "contrast.h5")
    contrast = mlc.read_connectivity(tmp_path / "contrast.h5")
    assert_allclose(contrast.get_data(), np.mean(task, axis=0) - np.mean(rest, axis=0), atol=1e-12)
    drawn = contrast.to_data_frame(alpha=finished.alpha, significant_only=True)
    listed = finished.findings.query("contrast == 'task - rest' and measure == 'net flow'")
    assert {*zip(drawn["seed"], drawn["target"], strict=True)} == {
        *zip(listed["seed"], listed["target"], strict=True)
    }
    with pytest.raises(ValueError, match="name must be.*task - rest"):
        finished.contrast()


def test_failures_are_listed_and_the_report_opens_with_the_findings(finished):
    recordings = read_table(finished.folder / "recordings.csv").set_index("recording")
    assert list(recordings.index[recordings["status"] == "failed"]) == ["a", "b"]
    assert list(finished.subjects["status"]) == ["included"] * 4 + ["failed"]
    assert read_table(finished.folder / "subjects.csv")["group"][2] == f"'{OLD}"
    html = (finished.folder / "report.html").read_text("utf-8")
    parts = ["Top-down links: ", "Subject 02 is analysed without a", "MNE cannot read b.edf"]
    places = [html.index(part) for part in [*parts, "included 4 of 5 subjects"]]
    assert places == sorted(places) and OLD not in html and escape(OLD) in html


def test_a_study_resumes_and_refits_only_what_changed(cohort, finished, out):
    before = fitted_when(out)
    again = mlc.study(cohort[0], out, methods=METHODS, **OPTIONS)
    assert fitted_when(out) == before and not (out / "report.html").exists()
    pd.testing.assert_frame_equal(again.tests, finished.tests)
    table = cohort[0].assign(bads=["Cz", *[""] * 7])
    again = mlc.study(table, out, methods="net_flow", group=None, **OPTIONS)
    changed = [file for file, time in fitted_when(out).items() if time != before[file]]
    assert [file.parts[-4] for file in changed] == ["sub-01"] * 2
    assert list(again.fits["n_channels"]) == [31, 31] + [32] * 6
    assert again.contrasts == ["task - rest"]


def test_the_command_on_two_dask_workers_gives_the_same(cohort, finished, tmp_path, capsys):
    cohort[0].to_csv(tmp_path / "study.csv", index=False, sep=";")
    words = ["--bands=theta=2-8", "--methods=net_flow", "--no-report", "--n-permutations=50"]
    with local_cluster(2, processes=False) as workers:
        place = ["--out", str(tmp_path), "--scheduler", workers.scheduler_address]
        assert main(["study", str(tmp_path / "study.csv"), *words, *place]) == 0
        assert all(worker.state.executed_count for worker in workers.workers.values())
    assert "Nothing is significant" in capsys.readouterr().out
    expected = finished.tests.query("measure == 'net flow'")
    assert_allclose(read_table(tmp_path / "tests.csv")["t_value"], expected["t_value"], rtol=1e-6)


def test_annotated_conditions_get_equal_data_and_the_same_delays(cohort, tmp_path, monkeypatch):
    """One subject's two files are runs here, whose channels were sampled in turn."""
    given, real = [], mlc.net_flow

    def net_flow(inst, channel_delays, **options):
        given.append(channel_delays)
        return real(inst, channel_delays=channel_delays, **options)

    ramp = np.arange(32) / 32
    for run, file in enumerate(cohort[0]["file"][:2]):
        raw = mne.io.read_raw(file, preload=True)
        turns = np.exp(2j * np.pi * np.outer(ramp, np.fft.rfftfreq(raw.n_times)))
        raw[:, :] = np.fft.irfft(np.fft.rfft(raw.get_data()) * turns)
        raw.set_annotations(mne.Annotations([0, 12, 21], [12, 9, 9], ["T0", "T1", "T2"]))
        raw.save(tmp_path / f"Sa_R{run}_raw.fif")
    monkeypatch.setattr(mlc, "net_flow", net_flow)
    options = {"methods": "net_flow", "forward": cohort[0]["forward"][0], "report": False}
    pattern = tmp_path / "S{subject}_R{run}_raw.fif"
    with pytest.warns(RuntimeWarning, match="move - rest has too few subjects"):
        conditions = {"move": ["T1", "T2"], "rest": "T0"}
        study = mlc.study(pattern, tmp_path / "out", conditions=conditions, **options)
    assert_array_equal(study.fits["seconds"], [24, 24])
    assert given[0] is given[1] and list(study.fits["channel_delays"]) == ["corrected"] * 2
    assert_allclose(np.polyfit(ramp, given[0].delays, 1)[0], -0.01, rtol=0.15)
    with (
        pytest.warns(RuntimeWarning, match="1 subject left out"),
        pytest.raises(RuntimeError, match="No event is called T3; the annotations are T0, T1, T2"),
    ):
        mlc.study(pattern, tmp_path / "out", conditions=["T3", "T0"], **options)
