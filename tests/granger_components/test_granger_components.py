"""GrangerComponents: its objective, its search, its tests and its scikit-learn face."""

import pickle

import mne
import numpy as np
import pytest
from scipy import optimize
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import mne_latentconn as mlc
from mne_latentconn._core.numerics.segments import Segments
from mne_latentconn._core.numerics.var import lagged_moments, run_var, stack_lags
from mne_latentconn._granger_components.numerics.fit import ridge_for_condition
from mne_latentconn._granger_components.numerics.moments import WindowMoments
from mne_latentconn._granger_components.numerics.objective import negative_objective
from mne_latentconn._granger_components.numerics.surrogates import cut_into_blocks
from mne_latentconn.simulation import simulate_granger_components

from ..builders import arrows_between, assert_same
from ..external import recording, reference


def fit(inst, n_pairs=1, max_lag=0.03, **options):
    return mlc.GrangerComponents(n_pairs, max_lag, **{"rng": 0, **options}).fit(inst)


def r_squared(left, right):
    return np.corrcoef(left, right)[0, 1] ** 2


def regression_strength(pairs, n_lags):
    """Eq. 3 by two least-squares fits, for a list of (driver, driven) stretches."""
    stacked = np.hstack([stack_lags(pair, n_lags) for pair in pairs]).T
    full, own = (
        np.linalg.lstsq(x, stacked[:, 1])[1][0] for x in (stacked[:, 2:], stacked[:, 3::2])
    )
    return 1 - full / own


def as_epochs(raw, n_times):
    data = raw.get_data().reshape(len(raw.ch_names), -1, n_times).swapaxes(0, 1)
    return mne.EpochsArray(data, raw.info, tmin=-0.02)


def assert_chain_found(gca, raw, truth, least=0.9):
    sources = gca.filters_ @ raw.get_data()
    matches = np.array([[[r_squared(c, s) for s in truth.sources] for c in p] for p in sources])
    assert sorted(matches.argmax(axis=-1).tolist()) == [[0, 1], [1, 2]]
    assert matches.max(axis=-1).min() > least


@pytest.fixture(scope="module")
def chain():
    raw, truth = simulate_granger_components(n_channels=10, rng=0)
    return raw, truth, fit(raw, 2, tol=1e-13)


@pytest.mark.parametrize("seed", range(4))
def test_objective_and_gradient_equal_plain_regressions(seed):
    rng, n_lags = np.random.default_rng(seed), seed + 1
    segments = [rng.standard_normal((3, size)).cumsum(axis=1) for size in (n_lags + 1, 9, 60)]
    moments = WindowMoments.from_segments(Segments.join(segments), n_lags)
    np.testing.assert_allclose(moments.matrix(), lagged_moments(segments, n_lags)[0], atol=1e-10)
    filters = rng.standard_normal(6)
    pairs = [filters.reshape(2, 3) @ segment for segment in segments]
    reverse = [pair[::-1, ::-1] for pair in pairs]
    value, gradient = negative_objective(filters, moments)
    assert -value == pytest.approx(sum(regression_strength(p, n_lags) for p in (pairs, reverse)))
    numerical = optimize.approx_fprime(filters, lambda at: negative_objective(at, moments)[0], 1e-7)
    np.testing.assert_allclose(gradient, numerical, atol=1e-5)


def test_ridge_sets_the_condition_number(chain):
    data = Segments.join([1e6 * chain[0].get_data()])
    ridge = ridge_for_condition(data, 3, 100.0)
    matrix = WindowMoments.from_segments(data, 3).with_white_noise(ridge).matrix()[10:, 10:]
    assert np.linalg.cond(matrix) == pytest.approx(100)
    assert ridge_for_condition(data, 3, 1e9) == ridge_for_condition(data, 3, np.inf) == 0


def test_blocks_keep_every_lagged_product():
    data = Segments(np.random.default_rng(0).standard_normal((3000, 2)), np.array([5, 2500, 495]))
    blocks = cut_into_blocks(data, 3)
    assert len(blocks.lengths) >= 30
    np.testing.assert_allclose(*(lagged_moments(each.split(), 3)[0] for each in (data, blocks)))


def test_reference_case():
    case = np.load(reference("gca_A.npz"))
    data = case["X"].astype(float).T
    gca = fit(data[None], 2, max_lag=3)
    np.testing.assert_allclose(gca.objectives_, case["objective"], atol=1e-3)
    np.testing.assert_allclose(gca.strengths_, case["G_ols_original"], atol=1e-3)
    for pair, role in np.ndindex(2, 2):
        expected = case["WV"[role]][:, pair] @ data
        assert r_squared(gca.filters_[pair, role] @ data, expected) > 0.999


def test_sources_and_patterns_are_recovered(chain):
    raw, truth, gca = chain
    assert_chain_found(gca, raw, truth)
    assert gca.filters_.shape == gca.patterns_.shape == (2, 2, 10)
    for pattern in gca.patterns_[:, 0]:
        assert max(r_squared(pattern, true) for true in truth.patterns) > 0.7
    np.testing.assert_allclose(gca.transform(raw).std(axis=1), 1)
    np.testing.assert_allclose(gca.patterns_, gca.filters_ @ np.cov(raw.get_data()), rtol=1e-3)
    np.testing.assert_allclose(gca.compute_strengths(raw), gca.strengths_)


def test_short_epochs_and_evoked(chain):
    raw, truth, gca = chain
    assert_chain_found(fit(as_epochs(raw, 10), 2), raw, truth, 0.85)
    evoked = mne.EvokedArray(raw.get_data(), raw.info)
    np.testing.assert_allclose(fit(evoked, 2, tol=1e-13).strengths_, gca.strengths_, atol=1e-6)
    assert isinstance(gca.get_sources(evoked), mne.Evoked)


def test_units_and_channel_order_do_not_matter(chain):
    raw, _, expected = chain
    order = np.random.default_rng(0).permutation(10)
    info = mne.create_info(10, 100.0, ["eeg", "mag"] * 5)
    scale = np.tile([1e6, 1e-7], 5)
    gca = fit(mne.io.RawArray(raw.get_data()[order] * scale[:, None], info), 2, tol=1e-13)
    np.testing.assert_allclose(gca.strengths_, expected.strengths_, atol=1e-6)
    np.testing.assert_allclose(gca.patterns_ / scale, expected.patterns_[..., order], atol=1e-9)


def test_rank_deficient_data(chain):
    raw, truth, _ = chain
    removed = np.c_[np.ones(10), np.random.default_rng(0).standard_normal((10, 2))]
    data = raw.get_data() - removed @ np.linalg.lstsq(removed, raw.get_data())[0]
    cleaned = mne.io.RawArray(data.astype(np.float32), raw.info)
    gca = fit(cleaned, 2)
    assert gca.to_connectivity().params["rank"] == 7
    assert gca.patterns_.shape == (2, 2, 10) and np.abs(gca.filters_).max() < 1e9
    assert_chain_found(gca, cleaned, truth)


def test_sss_keeps_every_channel():
    raw = mne.io.read_raw_fif(recording("meg_neuromag/sample_audvis_trunc_raw_sss.fif"))
    result = fit(raw, max_lag=0.01, picks="meg", verbose="error").to_connectivity()
    assert result.params["rank"] == 69 and result.patterns.shape == (1, 2, 306)
    assert "inflated" in result.warnings[-1]


def test_bad_spans_are_gaps_and_stay_annotated(chain):
    data = chain[0].get_data()
    gapped = np.hstack([data[:, :2500], np.full((10, 100), np.nan), data[:, 2500:]])
    raw = mne.io.RawArray(gapped, chain[0].info, first_samp=70)
    raw.set_annotations(mne.Annotations([25, 40], [1, 0], ["BAD_jump", "cue"]))
    gca = fit(raw)
    np.testing.assert_allclose(gca.strengths_, fit(as_epochs(chain[0], 2500)).strengths_)
    sources = gca.get_sources(raw)
    assert sources.ch_names == ["driver 1", "driven 1"] and sources.first_samp == 70
    np.testing.assert_allclose(sources.annotations.onset, raw.annotations.onset)
    np.testing.assert_allclose(sources.get_data(), gca.filters_[0] @ gapped)


def test_unloaded_epochs_stay_so_and_keep_their_events(chain):
    raw, _, gca = chain
    events = mne.make_fixed_length_events(raw, id=7)
    epochs = mne.Epochs(raw, events, {"cue": 7}, tmin=-0.1, tmax=0.5, baseline=None)
    sources = gca.get_sources(epochs)
    assert fit(epochs).strengths_[0] > 0.05 and not epochs.preload
    assert sources.event_id == {"cue": 7} and sources.tmin == -0.1
    np.testing.assert_array_equal(sources.events, events[1:])
    power = np.log((sources.get_data() ** 2).mean(axis=-1))
    np.testing.assert_allclose(gca.transform(epochs), power)
    np.testing.assert_allclose(gca.transform(epochs.get_data()), power)


def test_surrogates_find_both_links_and_no_third_for_any_n_jobs():
    raw, _ = simulate_granger_components(3000, sensor_noise=0.05, rng=1)
    gca = fit(raw, 3, n_permutations=39, n_starts=3)
    np.testing.assert_array_equal(gca.p_values_ <= 0.05, [True, True, False])
    assert np.argwhere(gca.to_connectivity().significant()).tolist() == [[0, 1], [2, 3]]
    few = [fit(raw, 3, n_permutations=4, n_starts=2, n_jobs=n_jobs) for n_jobs in (1, 2)]
    np.testing.assert_array_equal(few[0].p_values_, few[1].p_values_)


def test_mixed_independent_sources_look_strong_but_are_not_significant():
    refitted, held_out, strengths = [], [], []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        sources = run_var(np.diag([0.9, 0.0, -0.6])[None], rng.standard_normal((3, 2000)))
        train, test = np.split((rng.standard_normal((3, 3)) @ sources)[None], 2, axis=-1)
        gca = fit(train, max_lag=2, n_permutations=9, n_starts=1, tol=1e-5, verbose="error")
        result = gca.to_connectivity(test)
        refitted.append(gca.p_values_[0])
        held_out.append(result.p_values[0, 1])
        strengths.append(result.get_data()[0, 1])
    assert min(strengths) > 0.2
    # Valid p-values break these bounds with a probability of about 1 %.
    assert np.mean(refitted) > 0.35 and np.sum(np.less_equal(refitted, 0.1)) <= 3
    assert np.mean(held_out) > 0.3 and np.sum(np.less_equal(held_out, 0.05)) <= 2


def test_held_out_strength_removes_the_optimism():
    noise = np.random.default_rng(0).standard_normal((2, 8, 20, 100))
    gca = fit(noise[0], max_lag=2)
    assert gca.score(noise[1]) < gca.strengths_[0] / 4


def test_pipeline_decodes_coupling_under_cross_validation():
    rng, labels = np.random.default_rng(0), np.arange(40) % 2
    sources = rng.standard_normal((40, 4, 100))
    sources[labels == 1, 1, 2:] = 0.8 * sources[labels == 1, 1, 2:] + 0.6 * sources[1::2, 0, :-2]
    data = rng.standard_normal((4, 4)) @ sources
    gca = mlc.GrangerComponents(max_lag=0.02, sfreq=100.0, n_starts=3, rng=0)
    assert clone(gca).get_params() == gca.get_params()
    pipeline = make_pipeline(gca, StandardScaler(), LogisticRegression())
    grid = {"grangercomponents__transform_into": ["average_power", "strength"]}
    search = GridSearchCV(pipeline, grid, cv=3).fit(data, labels)
    by_power, by_strength = search.cv_results_["mean_test_score"]
    assert by_power < 0.75 and by_strength > 0.9
    restored = pickle.loads(pickle.dumps(search.best_estimator_))
    assert restored.score(data, labels) > 0.9
    epochs = mne.EpochsArray(data, mne.create_info(4, 100.0, "eeg"))
    assert cross_val_score(restored, epochs, labels, cv=2).mean() > 0.9
    assert gca.set_params(transform_into="components").fit_transform(data).shape == (40, 2, 100)


def test_warnings(chain):
    with pytest.warns(RuntimeWarning, match="max_iter=2") as caught:
        result = fit(chain[0], 2, max_iter=2).to_connectivity()
    assert len(caught) == 1 and not result.converged and result.n_iter == 2
    slow = run_var(np.array([[[0.995]]]), np.random.default_rng(0).standard_normal((1, 5000)))[0]
    with pytest.warns(RuntimeWarning, match="collinear"):
        gca = fit(np.array([[slow[1:], slow[:-1]]]), max_lag=1)
    assert abs(gca.correlations_[0]) > 0.95


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_pairs": 0}, "n_pairs must be"),
        ({"n_pairs": 11}, "n_pairs=11 exceeds"),
        ({"max_lag": 0.001}, "max_lag=0.001 s is 0 samples"),
        ({"max_lag": 16}, "max_lag=16 s is 1600 samples"),
        ({"max_condition": 1}, "max_condition must be"),
        ({"sfreq": 250.0}, "recording has 100 Hz"),
        ({"transform_into": "power"}, "transform_into must be"),
        ({"tmax": 0.2}, "give longer data"),
    ],
)
def test_bad_arguments(chain, options, message):
    with pytest.raises(ValueError, match=message):
        fit(chain[0], **options)


def test_bad_data(chain):
    raw, _, gca = chain
    with pytest.raises(NotFittedError):
        mlc.GrangerComponents().transform(raw)
    with pytest.raises(ValueError, match="Pass sfreq"):
        fit(raw.get_data()[None])
    with pytest.raises(ValueError, match="np.newaxis"):
        fit(raw.get_data())
    with pytest.raises(ValueError, match="missing or bad here: E3"):
        gca.transform(raw.copy().drop_channels("E3"))
    with pytest.raises(ValueError, match="fit saw 10"):
        gca.transform(raw.get_data()[None, :5])
    with pytest.raises(ValueError, match="Resample"):
        gca.compute_strengths(raw.copy().resample(50))


def test_result_table_file_and_plots(chain, tmp_path):
    raw, _, gca = chain
    assert gca.to_connectivity().p_values is None
    result = fit(raw, 2, tmax=25).to_connectivity(raw.copy().crop(25))
    table = result.to_data_frame()
    assert table[["seed", "target"]].to_numpy().tolist() == [
        ["driver 1", "driven 1"],
        ["driver 2", "driven 2"],
    ]
    assert table["significant"].all()
    result.save(tmp_path / "components.h5")
    read = mlc.read_connectivity(tmp_path / "components.h5")
    assert_same(read, result)
    figure = read.plot_patterns()
    assert [panel.get_title() for panel in figure.axes] == result.names
    assert all(panel.images for panel in figure.axes)
    assert [arrow.get_linestyle() for arrow in figure.artists] == ["-", "-"]
    assert [arrow.get_linestyle() for arrow in gca.plot_patterns().artists] == [":", ":"]
    assert arrows_between(read.plot_circle().axes[0]) == [(0, 1), (2, 3)]
    single = fit(raw).to_connectivity()
    assert arrows_between(single.plot_sensors().axes[0]) == [(0, 1)]
    assert fit(raw.get_data()[None], max_lag=3).plot_patterns(raw.info).axes[0].images
