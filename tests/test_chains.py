"""Every class of result on every way onward: regions, comparison, files, export, plots, report."""

import re
from dataclasses import replace
from pathlib import Path

import mne
import mne_connectivity
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import mne_latentconn as mlc
from mne_latentconn._batch.files.text import write_table
from mne_latentconn._core.results import report as report_module
from mne_latentconn.viz import _opengl

from .builders import assert_same
from .study.test_link_counts import make_table

SAVED = Path(__file__).parent / "format_versions" / "1"  # small results, which cost no fit
CLASSES = sorted(path.stem for path in SAVED.glob("*.h5"))


def saved(name):
    return mlc.read_connectivity(SAVED / f"{name}.h5")


def subjects(result):
    return [replace(result, data=result.data * gain) for gain in np.linspace(0.9, 1.1, 7)]


def titles(figure):
    return " ".join(axes.get_title() for axes in figure.axes).lower()


@pytest.mark.parametrize("name", CLASSES)
def test_nothing_is_lost_on_the_way(name, tmp_path, monkeypatch):
    monkeypatch.setattr(_opengl, "window_class", lambda: pytest.fail("a report started OpenGL"))
    monkeypatch.setattr(report_module, "add_figure", lambda *args, **kwargs: None)  # the slow part
    results = [saved(name)]
    if name != "ContrastResult":
        results += [mlc.compare(subjects(results[0]), n_permutations=n, rng=0) for n in (0, 200)]
    for result in results:
        result.save(tmp_path / "result.h5", overwrite=True)
        read = mlc.read_connectivity(tmp_path / "result.h5")
        assert_same(read, result)
        assert read.to_data_frame().equals(result.to_data_frame())
        assert "≤" not in (shown := titles(read.plot(alpha=None))) and "significant" not in shown
        assert not re.search(r"\b0 (draws|permutations)|None|nan\b", read._describe())

        exported = read.to_mne_connectivity()
        exported.save(tmp_path / "exported.h5")
        again = mne_connectivity.read_connectivity(tmp_path / "exported.h5")
        assert_array_equal(again.get_data("dense"), exported.get_data("dense"))
        assert list(again.names) == result.names
    read.add_to_report(report := mne.Report(), title="Tom & O'Neil")
    report.save(tmp_path / "report.html", open_browser=False)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Tom &amp; O&#39;Neil" in page and "&amp;amp;" not in page


@pytest.mark.parametrize(("guard", "links"), [(1e-6, [[0, 1]]), (0.6, [])])
def test_the_guard_reaches_a_comparison_of_saved_regions(guard, links, tmp_path):
    result = saved("SourceResult")
    p_values = np.ones(result.data.shape)
    p_values[0, 1] = 1e-9
    guarded = np.where(p_values < 1, guard, 1.0)
    result = replace(result, data=1 - p_values, p_values=p_values, guard_p_values=guarded)
    result.to_labels(result.labels).save(tmp_path / "regions.h5")
    contrast = mlc.compare([tmp_path / "regions.h5"] * 7, rng=0)
    assert np.argwhere(contrast.significant()).tolist() == links


def test_a_graph_without_draws_names_its_correction():
    recordings, _ = mlc.simulation.simulate_graph_recordings("chain", n_channels=3, rng=0)
    text = mlc.partial_correlation_graph(recordings, n_permutations=0)._describe()
    assert "Sidak" in text and "draws" not in text


def test_link_counts_are_read_from_the_table_of_a_batch(tmp_path):
    table = make_table(0, n_subjects=8).replace({"condition": {"rest": "None"}})
    listed = table.assign(recording="run", status="finished")
    failed = listed[:1].assign(recording="broken", status="failed", n_links=pd.NA)
    write_table(pd.concat([failed, listed]), tmp_path / "recordings.csv")
    with pytest.warns(RuntimeWarning, match="analysis failed: broken"):
        model = mlc.model_link_counts(tmp_path / "recordings.csv")
    pd.testing.assert_frame_equal(model.coefficients, mlc.model_link_counts(table).coefficients)
