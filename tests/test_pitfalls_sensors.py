"""Inputs that users really bring, given to every method that works on channels."""

import functools
import tracemalloc

import mne
import numpy as np
import pytest
from scipy import linalg

import mne_latentconn as mlc

from .builders import EEG_NAMES, assert_same, eeg_info
from .every_method import (
    GROUPS,
    ON_SENSORS,
    OVER_TIME,
    TAKE_N_JOBS,
    WITH_GROUPS,
    assert_equivalent,
    sensor_epochs,
)

every = pytest.mark.parametrize("method", ON_SENSORS)


def run(method, inst, **options):
    return ON_SENSORS[method](inst, **{"verbose": "error", **options})


@functools.cache
def plain(method):
    return run(method, sensor_epochs())


def ranks(result):
    rank = result.params["rank"]
    return set(rank.values() if isinstance(rank, dict) else np.ravel(rank))


@pytest.fixture(scope="module")
def low_rank_meg(tmp_path_factory):
    """306 channels of rank 70, back from a single-precision file."""
    rng = np.random.default_rng(0)
    info = mne.create_info(306, 100.0, ["grad", "grad", "mag"] * 102)
    sources = rng.standard_normal((200, 70, 40))
    sources[:, 1, 2:] += 2 * sources[:, 0, :-2]
    mixing = rng.standard_normal((306, 70)) * np.tile([5e-12, 5e-12, 2e-13], 102)[:, None]
    path = tmp_path_factory.mktemp("sss") / "sss-epo.fif"
    mne.EpochsArray(mixing @ sources, info).save(path)
    return mne.read_epochs(path)


@pytest.mark.parametrize("method", [*WITH_GROUPS, *OVER_TIME])
def test_the_rank_after_sss_is_found_in_single_precision(method, low_rank_meg):
    options = {"groups": {"left": range(153), "right": range(153, 306)}, "n_components": 5}
    options = options if method in WITH_GROUPS else {}
    options |= {"granger_components": {"n_starts": 1, "max_lag": 0.02}}.get(method, {})
    options |= {"latent_mvar": {"n_latent": 0}}.get(method, {})
    found = run(method, low_rank_meg, **options)
    assert ranks(found) == {70}
    too_high = run(method, low_rank_meg, rank={"meg": 80}, **options)
    assert any("rank asks for 80" in message for message in too_high.warnings)
    assert_equivalent(too_high, found)


@every
def test_an_average_reference_and_two_removed_components(method):
    epochs = sensor_epochs()
    removed = np.column_stack([np.ones(10), np.random.default_rng(1).standard_normal((10, 2))])
    kept = linalg.null_space(removed.T)
    epochs.apply_function(lambda data: kept @ kept.T @ data, channel_wise=False)
    groups = {"groups": {"front": EEG_NAMES[:8], "back": EEG_NAMES[8:]}}
    result = run(method, epochs, **(groups if method in WITH_GROUPS else {}))
    assert max(ranks(result)) == 7
    assert np.abs(result.get_data()).max() < 10
    assert ((result.p_values >= 0) & (result.p_values <= 1)).all()
    assert result.ch_names == EEG_NAMES
    if method in WITH_GROUPS:
        assert 8 in result.loadings["front"].shape
    elif method == "granger_components":
        assert result.patterns.shape == (1, 2, 10)


@every
@pytest.mark.parametrize("seed", range(2))
def test_units_of_mixed_types_and_channel_order_do_not_matter(method, seed):
    rng = np.random.default_rng(seed)
    kinds = rng.integers(3, size=10)
    data = sensor_epochs(seed).get_data() * np.array([1e-8, 1e-6, 1])[kinds, None]
    info = mne.create_info(EEG_NAMES, 100.0, list(np.array(["mag", "grad", "eeg"])[kinds]))
    # These data hold no input, and one that is forced on them changes with rounding.
    options = {"n_latent": 0} if method == "latent_mvar" else {}
    expected = run(method, mne.EpochsArray(data, info), **options)
    other = mne.EpochsArray(data * 10.0 ** rng.integers(3, 16, 3)[kinds, None], info)
    other.reorder_channels(list(rng.permutation(EEG_NAMES)))
    groups = {name: list(rng.permutation(members)) for name, members in GROUPS.items()}
    result = run(method, other, **({"groups": groups} if method in WITH_GROUPS else options))
    assert_equivalent(result, expected)
    for name in {"lambda_cross", "lambda_diag", "penalty", "ridge"} & set(expected.params):
        assert result.params[name] == pytest.approx(expected.params[name], rel=1e-3)


@every
def test_bad_and_stimulus_channels_are_as_if_dropped_and_the_input_is_untouched(method):
    clean = sensor_epochs().get_data()
    extra = np.random.default_rng(1).standard_normal((len(clean), 2, 40))
    extra[3, 0, 5] = np.nan
    info = mne.create_info(["Fp1", "STI", *EEG_NAMES], 100.0, ["eeg", "stim", *["eeg"] * 10])
    info["bads"] = ["Fp1"]
    epochs = mne.EpochsArray(np.hstack([extra, clean]), info)
    groups = {"groups": {"front": ["Fp1", *GROUPS["front"]], "back": GROUPS["back"]}}
    result = run(method, epochs, **(groups if method in WITH_GROUPS else {}))
    assert result.ch_names == EEG_NAMES
    assert_equivalent(result, plain(method), 1e-9)
    np.testing.assert_array_equal(epochs.get_data(), np.hstack([extra, clean]))


@every
def test_unloaded_epochs_stay_so(method, tmp_path):
    sensor_epochs().save(tmp_path / "trials-epo.fif", fmt="double")
    epochs = mne.read_epochs(tmp_path / "trials-epo.fif", preload=False)
    assert_equivalent(run(method, epochs), plain(method), 1e-9)
    assert not epochs.preload


@pytest.mark.parametrize("method", [*WITH_GROUPS, "torus_graph"])
def test_a_wavelet_longer_than_the_epochs(method):
    epochs = mne.EpochsArray(np.random.default_rng(0).standard_normal((30, 10, 100)), eeg_info())
    where = {"freqs": [4.0]} if method == "latent_coherence" else {"freq": 4.0}
    with pytest.raises(ValueError, match=r"lasts 2\.79 s.*epochs last 1 s.*fits is n_cycles=2\.4"):
        run(method, epochs, n_cycles=7, **where)


@every
def test_a_nan_is_traced_to_its_epoch_and_channel(method):
    data = sensor_epochs().get_data()
    data[17, 4, 8] = np.nan
    with pytest.raises(ValueError, match="epoch 17, channel 'Cz'"):
        run(method, mne.EpochsArray(data, eeg_info()))


@pytest.mark.parametrize("method", OVER_TIME)
def test_no_lag_crosses_a_bad_span(method):
    trials = sensor_epochs(n_epochs=60).get_data()
    gaps = np.full((60, 10, 5), 1e3)
    raw = mne.io.RawArray(np.hstack(np.concatenate([trials, gaps], axis=2)), eeg_info())
    raw.set_annotations(mne.Annotations(0.4 + 0.45 * np.arange(60), 0.05, "BAD_jump"))
    expected = run(method, mne.EpochsArray(trials, eeg_info()), remove_evoked=False)
    np.testing.assert_allclose(run(method, raw).get_data(), expected.get_data(), atol=1e-6)


@every
def test_a_result_is_saved_whole_and_ignores_n_jobs(method, tmp_path):
    options = {"groups": {"few": EEG_NAMES[:3], "many": EEG_NAMES[3:]}}
    options = options if method in WITH_GROUPS else {"picks": EEG_NAMES[::3]}
    result = run(method, sensor_epochs(), **options)
    if method in TAKE_N_JOBS:
        serial, result = result, run(method, sensor_epochs(), n_jobs=2, **options)
        assert_same([result.data, result.p_values], [serial.data, serial.p_values])
    result.save(tmp_path / "result.h5")
    read = mlc.read_connectivity(tmp_path / "result.h5")
    assert_same(read, result)
    read.plot().canvas.draw()
    assert read.to_data_frame().equals(result.to_data_frame())


@pytest.mark.parametrize(
    ("method", "shape", "options", "argument"),
    [
        ("ladyns", (20, 10, 2000), {"tmax": None}, "decim"),
        ("ldfa", (20, 10, 2000), {"tmax": None}, "decim"),
        ("latent_mvar", (1, 100, 30000), {"order": 200}, "order"),
        ("granger_components", (1, 100, 30000), {"max_lag": 3.0}, "max_lag"),
        ("torus_graph", (40, 400, 40), {}, "picks"),
        ("partial_correlation_graph", (1, 10, 40000), {}, "tmax"),
    ],
)
def test_an_infeasible_run_stops_before_allocating(method, shape, options, argument):
    data = np.random.default_rng(0).standard_normal(shape)
    epochs = mne.EpochsArray(data, mne.create_info(shape[1], 100.0, "eeg"))
    options = options | ({"groups": {"a": [0, 1], "b": [2, 3]}} if method in WITH_GROUPS else {})
    plain(method)  # loads the modules
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=argument):
            run(method, epochs, **options)
        assert tracemalloc.get_traced_memory()[1] < 5e6 + 5 * data.nbytes
    finally:
        tracemalloc.stop()


@every
def test_independent_noise_seldom_gives_a_link_and_subjects_stack(method):
    results = [run(method, sensor_epochs(seed, coupling=0, n_epochs=100)) for seed in range(8)]
    assert sum(result.significant().any() for result in results) <= 2  # 0.6 % at the stated level
    contrast = mlc.compare(results[:4], results[4:], rng=0, verbose="error")
    assert contrast.get_data().shape == results[0].get_data().shape
    assert not contrast.significant().any()
    # Four against four allow no p-value under 2 / 70, which a real difference must reach.
    linked = mlc.compare([plain(method)] * 4, results[4:], rng=0, verbose="error")
    assert linked.significant().any()


@every
def test_an_unfinished_fit_warns_once_and_is_recorded(method):
    options = {"latent_coherence": {"noise": "diagonal"}, "torus_graph": {"penalty": 0.05}}
    with pytest.warns(RuntimeWarning) as caught:
        result = run(
            method, sensor_epochs(), max_iter=2, tol=1e-14, verbose=None, **options.get(method, {})
        )
    assert sum("max_iter" in str(each.message) for each in caught) == 1
    assert not result.converged
    assert result.n_iter >= 1
    assert np.isfinite(result.get_data()).all()


@every
def test_a_nearly_unstable_narrow_band_gives_finite_values(method):
    result = run(method, sensor_epochs(radius=0.9995))
    assert np.isfinite(result.get_data()).all()
    assert np.isfinite(result.p_values).all()


@every
def test_what_is_no_recording_is_refused(method):
    with pytest.raises(TypeError, match="Epochs"):
        run(method, "recording.fif")
