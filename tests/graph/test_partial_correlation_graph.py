import joblib
import mne
import numpy as np
import pandas as pd
import pytest

import mne_latentconn as mlc
from mne_latentconn.simulation import simulate_graph_recordings

from ..external import recording


def fit(recordings, **options):
    return mlc.partial_correlation_graph(recordings, **{"rng": 0, "n_permutations": 200, **options})


def changed(epochs, function):
    return mne.EpochsArray(function(epochs.get_data()), epochs.info)


@pytest.fixture(scope="module")
def study():
    return simulate_graph_recordings(
        "chain", n_recordings=3, n_epochs=[60, 30, 90], n_channels=12, strength=0.6, rng=0
    )


@pytest.fixture(scope="module")
def result(study):
    return fit(study[0])


@pytest.mark.parametrize("graph", ["random", "hub", "chain"])
def test_simulators_and_recovery(graph):
    recordings, truth = simulate_graph_recordings(graph, n_recordings=2, n_epochs=200, rng=1)
    n_edges = {"random": pytest.approx(138, abs=30), "hub": 28, "chain": 29}
    assert truth.links.sum() // 2 == n_edges[graph]
    assert np.array_equal(truth.partial_correlations != 0, [truth.links] * 2)
    result = fit(recordings)
    np.testing.assert_allclose(result.partial_correlations, truth.partial_correlations, atol=0.05)
    found = result.significant(0.01)
    assert found[truth.partial_correlations.mean(axis=0) < -0.06].all()
    assert not found[~truth.links].any()


def test_shape_and_table(study, result):
    assert result.names == study[0][0].ch_names
    for array in (result.get_data(), result.p_values, result.significant()):
        np.testing.assert_array_equal(array, array.T)
    assert (np.diag(result.p_values) == 1).all() and not np.diag(result.get_data()).any()
    assert result.params["n_epochs"] == [60, 30, 90] and result.params["penalty"] > 0
    assert len(result.to_data_frame()) == 66
    np.testing.assert_array_equal(result.to_mne_connectivity().get_data("dense"), result.data)


def test_level_and_simultaneous_coverage():
    covered, false, p_values = [], [], []
    for seed in range(50):
        recordings, truth = simulate_graph_recordings(
            "hub", n_recordings=3, n_epochs=8, n_channels=10, rng=seed
        )
        result = fit(recordings, rng=seed, n_permutations=100)
        true = np.tanh(np.arctanh(truth.partial_correlations).mean(axis=0))[np.triu_indices(10, 1)]
        edges = result.test_edges(alpha=0.3).edges
        covered.append(((edges.lower <= true) & (true <= edges.upper)).all())
        false.append(result.test_edges(~truth.links).p_value <= 0.05)
        p_values.append(edges.p_value[true == 0])
    assert 0.55 <= np.mean(covered) <= 0.87
    assert sum(false) <= 6
    assert 0.035 < np.mean(np.less(p_values, 0.05)) < 0.065


def test_the_penalty_copes_with_more_channels_than_samples():
    recordings, truth = simulate_graph_recordings(
        "chain", n_recordings=3, n_epochs=4, n_channels=70, n_times=20, strength=0.9, rng=0
    )
    with pytest.warns(RuntimeWarning, match="independent samples"):
        result = fit(recordings, n_permutations=0)
    assert result.params["rank"] == 70 and result.params["penalty"] > 0.1
    assert result.get_data()[truth.links].mean() < -0.08
    assert np.mean(result.p_values[~truth.links] < 0.05) < 0.07
    with pytest.raises(ValueError, match="penalty=0 needs more samples"):
        fit(recordings, penalty=0)


@pytest.mark.parametrize("penalty", ["auto", "cv", 0.05])
def test_units_and_order_do_not_matter(study, penalty):
    rng = np.random.default_rng(0)
    before = study[0][0].get_data()
    others = [
        changed(epochs, lambda x: x * 10 ** rng.uniform(-8, 8, (12, 1))).reorder_channels(
            list(rng.permutation(epochs.ch_names))
        )
        for epochs in study[0]
    ]
    result, other = fit(study[0], penalty=penalty), fit(others, penalty=penalty)
    np.testing.assert_array_equal(study[0][0].get_data(), before)
    order = [other.names.index(name) for name in result.names]
    assert other.params["penalty"] == pytest.approx(result.params["penalty"])
    for name in ("data", "p_values", "p_corrected"):
        moved = getattr(other, name)[np.ix_(order, order)]
        np.testing.assert_allclose(moved, getattr(result, name), atol=1e-7)


def test_cross_validation_takes_the_penalty_that_predicts_best(study):
    sparse = fit(study[0], penalty="cv")
    penalties, errors = sparse.params["cross_validation"].T
    assert 0 < errors.argmin() < len(errors) - 1
    assert sparse.params["penalty"] == penalties[errors.argmin()]
    assert "cross-validation" in sparse._describe()
    np.testing.assert_allclose(fit(study[0], penalty=sparse.params["penalty"]).data, sparse.data)
    mixing = np.random.default_rng(0).standard_normal((12, 12)) + 4 * np.eye(12)
    dense = fit([changed(epochs, lambda x: mixing @ x) for epochs in study[0]], penalty="cv")
    assert dense.params["penalty"] < sparse.params["penalty"] / 4


@pytest.mark.parametrize(("freq", "n_times"), [(50.02, 100), (59.97, 1500)])
def test_the_mains_make_no_edge(freq, n_times):
    data = np.random.default_rng(0).standard_normal((20, 4, n_times))
    data[:, 3] += 0.5 * data[:, 2]
    info = mne.create_info(4, 250.0, "ecog")
    assert "mains" not in str(fit(mne.EpochsArray(data, info)).params["preparation"])
    times = np.arange(20 * n_times).reshape(20, 1, -1) / 250
    data[:, :2] += 2 * np.sin(2 * np.pi * freq * times + np.arange(20)[:, None, None])
    epochs = mne.EpochsArray(data.copy(), info)
    assert fit(epochs, clean=False).significant()[0, 1]
    result = fit(epochs)
    assert np.argwhere(result.significant(0.01)).tolist() == [[2, 3], [3, 2]]
    assert f"Removed the mains at {freq:.0f} Hz." in result.params["preparation"]
    np.testing.assert_array_equal(epochs.get_data(), data)


def test_workers_do_not_matter(study, result):

    with joblib.parallel_config(backend="threading"):
        np.testing.assert_array_equal(fit(study[0], n_jobs=2).p_corrected, result.p_corrected)


def test_sets_of_edges(result):
    names = result.names
    joined = result.test_edges(between=(names[:4], range(4, 8)))
    assert len(joined.edges) == 16 and joined.p_value < 0.01
    assert joined.edges.query("significant")[["seed", "target"]].values.tolist() == [["E4", "E5"]]
    apart = result.test_edges(between=(names[:4], names[6:]))
    assert apart.p_value > 0.05
    assert (apart.edges.p_corrected >= apart.edges.p_value).all()
    mask = np.zeros((12, 12), bool)
    mask[6:, :4] = True
    pd.testing.assert_frame_equal(result.test_edges(mask).edges, apart.edges)
    single = result.test_edges([("E9", "E1")])
    assert single.p_value == pytest.approx(result.p_values[0, 8], abs=0.1)
    whole = result.test_edges().edges
    np.testing.assert_array_equal(whole.significant, result.to_data_frame().significant)
    np.testing.assert_array_equal(whole.significant, whole.lower * whole.upper > 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"edges": [("E1", "Cz")]}, "edges names 'Cz'"),
        ({"edges": [("E1", "E1")]}, "is empty"),
        ({"edges": ["E1", "E2"]}, "list of channel pairs"),
        ({"between": ["E1"]}, "two lists"),
        ({"alpha": 2}, "alpha"),
    ],
)
def test_bad_sets_of_edges(result, options, message):
    with pytest.raises(ValueError, match=message):
        result.test_edges(**options)


def test_bad_and_flat_channels_leave_every_recording(study):
    recordings = [epochs.copy() for epochs in study[0]]
    recordings[0].info["bads"], recordings[1].info["bads"] = ["E1"], ["E3"]
    recordings[2] = changed(recordings[2], lambda x: x * (np.arange(12) != 5)[:, None])
    with pytest.warns(RuntimeWarning) as caught:
        result = fit(recordings)
    assert len(caught) == 2 and "E1, E3" in result.warnings[0] and "E6" in result.warnings[1]
    expected = fit([epochs.copy().drop_channels(["E1", "E3", "E6"]) for epochs in study[0]])
    assert result.names == expected.names == result.ch_names
    np.testing.assert_allclose(result.p_values, expected.p_values)


def test_an_average_reference_keeps_strong_edges_and_adds_none():
    data = np.random.default_rng(0).standard_normal((200, 16, 50))
    data[:, 3] += 0.7 * data[:, 9]
    referenced = (data - data.mean(axis=1, keepdims=True)).astype(np.float32)
    epochs = mne.EpochsArray(referenced, mne.create_info(16, 100.0, "eeg"))
    with pytest.warns(RuntimeWarning, match="span only 15 dimensions"):
        result, by_hand = fit(epochs), fit(epochs, rank=15)
    assert np.argwhere(result.significant()).tolist() == [[3, 9], [9, 3]]
    assert result.params["rank"] == 15
    np.testing.assert_allclose(by_hand.p_values, result.p_values)


def test_unloaded_epochs_stay_so(study):
    raw = mne.io.RawArray(np.hstack(study[0][0].get_data()), study[0][0].info)
    epochs = mne.make_fixed_length_epochs(raw, 0.5)
    result = fit(epochs, tmin=0.1, picks=[0, 1, 2])
    assert not epochs.preload
    expected = fit(study[0][0].copy().crop(0.1).pick([0, 1, 2]))
    np.testing.assert_allclose(result.get_data(), expected.get_data())


def test_unconverged_fit_warns_once(study):
    with pytest.warns(RuntimeWarning, match="Raise max_iter") as caught:
        result = fit(study[0], max_iter=2)
    assert len(caught) == 1 and not result.converged and result.n_iter == 2


@pytest.mark.parametrize(
    ("alter", "options", "message"),
    [
        (lambda r: [], {}, "recordings is empty"),
        (lambda r: [r[0], r[0]], {}, r"recordings\[1\] repeats"),
        (lambda r: [r[0], r[1].copy().drop_channels("E2")], {}, r"\[1\] lacks \[E2\]"),
        (lambda r: [r[1].copy().drop_channels("E2"), r[0]], {}, r"adds \[E2\]"),
        (lambda r: [r[0], r[1][:2]], {}, r"recordings\[1\] has 2 epochs"),
        (lambda r: [changed(r[0], lambda x: x[[0] * 5])], {}, "every trial is the same"),
        (lambda r: [changed(r[0], lambda x: x * np.nan)], {}, "epoch 0, channel 'E1'"),
        (list, {"picks": ["E1"]}, "at least 2 good channels"),
        (list, {"order": 50}, "order must be at most 49"),
        (list, {"penalty": "best"}, "penalty must be"),
        (list, {"penalty": -1}, "penalty must be"),
        (list, {"n_permutations": 0.5}, "n_permutations must be"),
    ],
)
def test_errors(study, alter, options, message):
    with pytest.raises(ValueError, match=message):
        fit(alter(study[0]), **options)


def test_other_types_and_sizes_are_refused(study, monkeypatch):
    with pytest.raises(TypeError, match=r"recordings\[0\] must be mne Epochs"):
        fit([np.zeros((5, 3, 10))])
    with pytest.raises(TypeError, match="recordings must be mne Epochs"):
        fit(study[0][0].average())
    monkeypatch.setenv("MNE_LATENTCONN_MAX_GB", "0.0005")
    with pytest.raises(ValueError, match="A graph of 12 channels.*Reduce picks"):
        fit(study[0])


def test_saved_result_still_tests_and_plots(result, tmp_path):
    result.save(tmp_path / "graph.h5")
    read = mlc.read_connectivity(tmp_path / "graph.h5")
    assert type(read) is mlc.GraphResult and read.params == result.params
    np.testing.assert_array_equal(read.partial_correlations, result.partial_correlations)
    np.testing.assert_array_equal(read.significant(), result.significant())
    regions = [0, 1, 2], [3, 4]
    pd.testing.assert_frame_equal(
        read.test_edges(between=regions).edges, result.test_edges(between=regions).edges
    )
    for plot in (read.plot, read.plot_circle, read.plot_sensors):
        assert "Partial correlation" in plot(show=False).axes[-1].get_ylabel()


def test_real_eeg_whose_trials_are_unpaired_holds_the_level():
    raw = mne.io.read_raw_edf(recording("eeg_motor/S001R03.edf"))
    epochs = mne.make_fixed_length_epochs(raw, 1.0)
    data, rng = epochs.get_data()[:, ::2], np.random.default_rng(0)
    info = mne.create_info(32, 160.0, "eeg")
    assert fit(mne.EpochsArray(data, info)).significant()[:16, 16:].any()
    p_values = []
    for _ in range(6):
        unpaired = np.hstack([data[:, :16], rng.permutation(data[:, 16:])])
        p_values.append(fit(mne.EpochsArray(unpaired, info), n_permutations=0).p_values[:16, 16:])
    assert 0.02 < np.mean(np.less(p_values, 0.05)) < 0.075
