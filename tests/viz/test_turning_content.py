"""What the brain that turns is told, and the room that it takes in a report."""

import mne
import numpy as np
import pytest

import mne_latentconn as mlc
from mne_latentconn._core.records.bands import bands_of_axis, bands_within
from mne_latentconn._source_space.gain import fix_orientation
from mne_latentconn._source_space.parcels import cut_cortex

from ..builders import offered_bands, planted_result


def test_the_usual_bands_are_cut_to_what_was_analysed():
    assert bands_within(3, 31) == {
        "theta (4 to 8 Hz)": (4, 8),
        "alpha (8 to 13 Hz)": (8, 13),
        "beta (13 to 30 Hz)": (13, 30),
    }
    assert list(bands_within(10, 20)) == ["alpha (10 to 13 Hz)", "beta (13 to 20 Hz)"]
    assert not bands_within(8, 12) and not bands_of_axis(np.array([10.0]))
    assert list(bands_of_axis(np.arange(6.0, 20)).values()) == [(6, 7), (8, 12), (13, 19)]


def test_each_band_has_the_links_and_the_tests_of_in_band(monkeypatch):
    raw, _ = mlc.simulation.simulate_hidden_input(n_times=5000, rng=0)
    result = mlc.latent_mvar(raw.set_channel_types(dict.fromkeys(raw.ch_names, "ecog")), order=1)
    for row, channel in enumerate(result.nodes.info["chs"]):
        channel["loc"][:3] = -0.05, 0.01 * row, 0.06
    bands = offered_bands(result)
    table = result.in_band(8, 13).to_data_frame(significant_only=True)
    table = table.sort_values("value", ascending=False)
    links = bands["alpha (8 to 13 Hz)"]["links"]
    assert len(links) == len(table) > 0 and links != bands["whole range"]["links"]
    for link, row in zip(links, table.itertuples(), strict=True):
        assert (result.names[link["seed"]], result.names[link["target"]]) == (row.seed, row.target)
        assert link["value"] == pytest.approx(row.value, rel=0.01)
        assert dict(link["facts"])["p_value"] == f"{row.p_value:.3g}"
    monkeypatch.setattr(result, "in_band", result.in_band(13, 30).in_band)  # refuses the others
    assert list(offered_bands(result)) == ["whole range", "beta (13 to 30 Hz)"]


def test_a_report_of_twenty_dense_networks_stays_under_10_mb(head, tmp_path):
    nodes = cut_cortex(fix_orientation(head[1].forward), "ico2").nodes
    rng = np.random.default_rng(0)
    result = planted_result(nodes, {tuple(rng.permutation(324)[:2]): k for k in range(1, 2000)})
    result.add_to_report(report := mne.Report())
    report.save(tmp_path / "report.html", open_browser=False)
    section, shared = sum(map(len, report.html)), report.include
    assert (tmp_path / "report.html").stat().st_size + 19 * section < 10e6
    assert shared.count("plotly.js v") == 1 and "MIT license" in shared
    result.view_brain().add_to_report(report, fixed_views=False)
    assert report.include == shared
