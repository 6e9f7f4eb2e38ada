"""The lead-lag result, its plots, and the simulators that feed it."""

from dataclasses import replace

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_latentconn as mlc
from mne_latentconn.simulation import (
    simulate_amplitude_coupling,
    simulate_known_precision,
    simulate_shared_driver,
)

FOLLOWER, LEADER = "_V4 $x$", "PFC/é"


@pytest.fixture(scope="module")
def simulated():
    epochs, truth = simulate_known_precision(
        400, grid_size=2, strength=0.8, couplings=[(0.08, -0.02)], n_times=16, rng=1
    )
    return epochs, {FOLLOWER: truth.groups["A"], LEADER: truth.groups["B"]}


@pytest.fixture(scope="module")
def result(simulated):
    return mlc.ladyns(*simulated, max_lag=0.04, n_permutations=39, n_bootstraps=3, rng=0)


def test_array_table_and_export_agree_on_the_direction(result):
    seed_times, target_times = np.nonzero(result.significant()[1, 0])
    assert len(seed_times) >= 4 and (target_times > seed_times).all()
    assert np.array_equal(result.get_data()[0, 1], result.get_data()[1, 0].T)
    table = result.to_data_frame(significant_only=True)
    assert set(zip(table.seed, table.target, strict=True)) == {(LEADER, FOLLOWER)}
    assert result.to_data_frame().lag.max() == pytest.approx(0.04)
    strongest = np.abs(result.to_mne_connectivity().get_data("dense")).max(axis=2)
    assert strongest[1, 0] > 2 * strongest[0, 1]
    assert not result.significant(0.01).any()


def test_granger_band_and_direction(result):
    curves = result.granger()
    assert curves.significant[1, 0].any() and not curves.significant[0, 1].any()
    assert (curves.data > curves.threshold)[curves.significant].all()
    assert (result.granger(0.3).threshold <= curves.threshold).all()
    assert (curves.p_values[0, 0] == 1).all()


def test_granger_lags_select_the_delay(simulated):
    def peak(lags):
        options = {"max_lag": 0.05, "granger_lags": lags, "n_permutations": 0, "rng": 0}
        return mlc.ladyns(*simulated, **options).granger().data[1, 0].max()

    assert peak((0.02, 0.02)) > 5 * peak((0.04, 0.05))


def test_round_trip(result, tmp_path):
    result.save(tmp_path / "result.h5")
    read = mlc.read_connectivity(tmp_path / "result.h5")
    assert type(read) is mlc.LeadLagResult
    assert (read.clusters, read.params, read.groups) == (
        result.clusters,
        result.params,
        result.groups,
    )
    assert np.array_equal(read.significant(), result.significant())
    assert np.array_equal(read.granger().threshold, result.granger().threshold)
    assert read.loading_change(LEADER, 0, 0.1).equals(result.loading_change(LEADER, 0, 0.1))
    read.plot_loadings(show=False).canvas.draw()


def test_map_outlines_the_cluster_on_the_side_of_its_leader(result):
    figure = result.plot(show=False)
    figure.canvas.draw()
    axes = figure.axes[0]
    x, y = np.concatenate(axes.collections[0].get_segments()).mean(axis=0)
    (below,) = (text for text in axes.texts if np.subtract(*text.get_position()) > 0)
    assert x - y == pytest.approx(0.02, abs=0.005)
    assert below.get_text() == f"{LEADER} leads"


def test_granger_plot_names_its_curves(result):
    _, axes = plt.subplots()
    result.plot_granger(pair=(LEADER, FOLLOWER), axes=axes, show=False)
    assert axes.get_legend().get_texts()[0].get_text().startswith(LEADER)
    assert_allclose(axes.lines[0].get_ydata(), result.granger().data[1, 0])


def test_report_lists_the_leader_as_the_seed(result):
    (row,) = result._report_links(0.05).itertuples()
    assert (row.seed, row.target, row.lag) == (LEADER, FOLLOWER, pytest.approx(0.02, abs=0.003))
    assert 0 < row.lag_low < row.lag < row.lag_high and row.lead_p_value < 1e-3
    assert "39 permutations" in result._describe()


def test_arrows_need_the_lead_to_pass_at_the_same_level(result):
    clusters = [replace(each, p_value=0.001, lead_p_value=0.03) for each in result.clusters[:1]]
    doubtful = replace(result, clusters=clusters)
    lagged = result.times > result.times[:, np.newaxis]
    assert doubtful.significant(0.05)[1, 0][lagged].any()
    assert not doubtful.significant(0.01)[1, 0][lagged].any()


def test_result_without_inference(simulated):
    result = mlc.ladyns(*simulated, n_permutations=0, rng=0)
    assert (result.p_values, result.clusters, result.granger().threshold) == (None, [], None)
    assert result.plot(show=False).axes[0].get_title() == "Not tested"
    assert len(result.plot_granger(show=False).axes[0].lines) == 2
    with pytest.raises(ValueError, match="n_bootstraps"):
        result.loading_change(LEADER, 0, 0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"pair": ("x", "y")}, "pair must be"), ({"factor": 0}, "factor"), ({"time": 9}, "time must")],
)
def test_bad_selections_are_named(result, options, message):
    with pytest.raises(ValueError, match=message):
        result.plot_loadings(**options, show=False)


@pytest.mark.parametrize(
    ("simulate", "coherent"), [(simulate_shared_driver, True), (simulate_amplitude_coupling, False)]
)
def test_bursts_share_amplitude_and_perhaps_phase(simulate, coherent):
    epochs, _ = simulate(300, grid_size=1, strength=5, couplings=[(0.25, 0.03)], rng=0)
    transform = mne.time_frequency.tfr_array_morlet(epochs.get_data(), 200, [18], 4, zero_mean=True)
    first, second = transform[:, :, 0, 100].T
    assert np.corrcoef(abs(first), abs(second))[0, 1] > 0.9
    assert (abs(np.corrcoef(first, second)[0, 1]) > 0.3) == coherent


def test_known_precision_describes_the_data():
    epochs, truth = simulate_known_precision(
        4000, grid_size=2, couplings=[(0.05, 0.02)], n_times=12, rng=0
    )
    latents = []
    for name, channels in truth.groups.items():
        for sample, loading in zip(
            epochs.get_data(channels).T, truth.loadings[name].T, strict=True
        ):
            latents.append(np.linalg.solve(np.cov(sample), loading) @ sample)
    assert_allclose(np.corrcoef(latents), np.linalg.inv(truth.precision), atol=0.08)
    rows, columns = np.nonzero(np.abs(truth.precision[:12, 12:]) > 1e-9)
    assert (columns - rows).tolist() == [2] * 6
    with pytest.raises(ValueError, match="couplings must lie"):
        simulate_known_precision(n_times=12)
