"""Inputs that users really bring, given to every method that takes a forward solution."""

import functools

import mne
import numpy as np
import pytest

import mne_latentconn as mlc

from .builders import assert_same
from .every_method import ON_CORTEX, assert_equivalent, cortical_case
from .external import recording

every = pytest.mark.parametrize("method", ON_CORTEX)
case = functools.cache(cortical_case)


def run(method, *inputs, **options):
    return ON_CORTEX[method](*inputs, **{"verbose": "error", **options})


@functools.cache
def plain(method, sensors="eeg"):
    return run(method, *case(sensors))


def with_data(epochs, data):
    return mne.EpochsArray(data, epochs.info, verbose="error")


@pytest.fixture(scope="module")
def all_types():
    """Magnetometers, gradiometers and EEG together."""
    meg = mne.channels.read_meg_canonical_info("neuromag")
    channels = meg["chs"][::4] + case("eeg")[0].info["chs"][::2]
    info = mne.create_info([channel["ch_name"] for channel in channels], 50.0)
    for channel, model in zip(info["chs"], channels, strict=True):
        channel.update(
            {key: model[key] for key in ("kind", "coil_type", "unit", "coord_frame", "loc")}
        )
    info["dev_head_t"] = mne.Transform("meg", "head", mne.transforms.translation(0, 0, 0.05))
    return cortical_case(forward=mlc.datasets.template_forward(info, spacing="ico3"))


@every
def test_the_rank_after_sss_is_found_in_single_precision(method, tmp_path):
    epochs, *model = case("meg")
    kept = np.linalg.svd(model[0]["sol"]["data"].astype(float))[0][:, :70]
    with_data(epochs, kept @ kept.T @ epochs.get_data()).save(tmp_path / "sss-epo.fif")
    epochs = mne.read_epochs(tmp_path / "sss-epo.fif", preload=False)
    found = run(method, epochs, *model)
    assert_equivalent(run(method, epochs, *model, rank={"grad": 70}), found)
    assert not epochs.preload
    if method != "source_epochs":
        assert found.params["rank"] == 70


@every
def test_ten_electrodes_less_three_dimensions(method):
    epochs, forward, noise_cov, labels = case("eeg")
    epochs = epochs.copy().pick(epochs.ch_names[3::6][:10])
    removed = np.column_stack([np.ones(10), np.random.default_rng(0).standard_normal((10, 2))])
    epochs = with_data(epochs, (np.eye(10) - removed @ np.linalg.pinv(removed)) @ epochs.get_data())
    result = run(method, epochs, forward, noise_cov, labels)
    assert np.abs(result.get_data()).max() < 10
    if method != "source_epochs":
        assert (result.params["rank"], len(result.ch_names)) == (7, 10)


@every
def test_units_and_channel_order_of_mixed_types_do_not_matter(method, all_types):
    epochs, forward, noise_cov, labels = all_types
    expected = run(method, *all_types)
    assert np.abs(expected.get_data()[0, 1]).max() > (0.002 if method == "net_flow" else 0.01)
    other = with_data(epochs, 1e6 * epochs.get_data())
    other.reorder_channels(list(np.random.default_rng(0).permutation(epochs.ch_names)))
    assert_equivalent(run(method, other, forward, noise_cov, labels), expected)


@every
def test_a_channel_that_is_bad_in_the_data_or_in_the_covariance_is_as_if_dropped(method):
    epochs, forward, noise_cov, labels = case("eeg")
    name = epochs.ch_names[5]
    data = epochs.get_data()
    data[:, 5] = np.random.default_rng(0).standard_normal(data[:, 5].shape)
    noisy = mne.EpochsArray(data, mne.create_info(epochs.ch_names, 50.0, "eeg"))
    stimulus = mne.EpochsArray(data[:, 5:6].round(), mne.create_info(["STI"], 50.0, "stim"))
    expected = run(method, noisy.copy().drop_channels(name), forward, noise_cov, labels)
    noisy.add_channels([stimulus])
    marked_cov = noise_cov.copy()
    marked_cov["bads"] = [name]
    assert_equivalent(run(method, noisy, forward, marked_cov, labels), expected)
    noisy.info["bads"] = [name]
    result = run(method, noisy, forward, noise_cov, labels)
    assert_equivalent(result, expected)
    assert not {name, "STI"} & set(result.ch_names)


@every
def test_ctf_grades_must_agree_and_references_are_no_signals(method):
    raw = mne.io.read_raw_fif(recording("meg_ctf/somMDYO-18av.ds_raw.fif"), verbose="error")
    raw.pick(["meg", "ref_meg"]).load_data()
    forward = _ctf_forward(3)
    simulated, _, _, labels = cortical_case(forward=forward)
    info = raw.copy().resample(50.0).info
    data = 1e-9 * np.random.default_rng(0).standard_normal((60, len(info["chs"]), 50))
    brain = [name for name in simulated.ch_names if name in info["ch_names"]]
    data[:, [info["ch_names"].index(name) for name in brain]] = simulated.get_data(brain)
    epochs = mne.EpochsArray(data, info)
    with pytest.raises(ValueError, match=r"grade 3.*grade 0"):
        run(method, epochs, _ctf_forward(0), None, labels)
    result = run(method, epochs, forward, None, labels)
    bare = epochs.copy().pick("mag", verbose="error")
    assert len(bare.ch_names) < len(epochs.ch_names)
    assert_equivalent(run(method, bare, forward, None, labels), result)


@functools.cache
def _ctf_forward(grade):
    raw = mne.io.read_raw_fif(recording("meg_ctf/somMDYO-18av.ds_raw.fif"), verbose="error")
    info = raw.apply_gradient_compensation(grade).info
    return mlc.datasets.template_forward(info, spacing="ico3", verbose="error")


@every
def test_every_eeg_reference_gives_one_result(method):
    epochs, *model = case("eeg")
    bare = mne.EpochsArray(epochs.get_data(), mne.create_info(epochs.ch_names, 50.0, "eeg"))
    for reference in ("average", ["Cz"]):
        referenced = bare.copy().set_eeg_reference(reference)
        assert_equivalent(run(method, referenced, *model), plain(method))


@every
def test_every_orientation_of_the_forward_gives_one_result_and_is_left_alone(method):
    epochs, forward, noise_cov, labels = case("eeg")
    for options in ({"surf_ori": True}, {"force_fixed": True}):
        converted = mne.convert_forward_solution(forward, **options)
        gain = converted["sol"]["data"].copy()
        assert_equivalent(run(method, epochs, converted, noise_cov, labels), plain(method))
        np.testing.assert_array_equal(converted["sol"]["data"], gain)


@pytest.mark.parametrize("method", [name for name in ON_CORTEX if name != "net_flow"])
def test_empty_and_tiny_labels_are_named_together_or_skipped(method):
    epochs, forward, noise_cov, labels = case("eeg")
    spare = labels[0].vertices[:1]
    labels = [
        mne.Label([9000], hemi="lh", name="empty"),
        *labels,
        mne.Label(spare, hemi="lh", name="tiny"),
    ]
    with pytest.raises(ValueError, match=r'empty \(0\), tiny \(1\).*on_small="skip"'):
        run(method, epochs, forward, noise_cov, labels, n_eigenmodes=2)
    result = run(method, epochs, forward, noise_cov, labels, n_eigenmodes=2, on_small="skip")
    assert result.names == [label.name for label in labels[1:4]]


@every
def test_a_nan_is_traced_to_its_epoch_and_channel(method):
    epochs, *model = case("eeg")
    data = epochs.get_data()
    data[17, 4, 8] = np.inf
    broken = mne.EpochsArray(data, mne.create_info(epochs.ch_names, 50.0, "eeg"))
    with pytest.raises(ValueError, match=f"epoch 17, channel '{epochs.ch_names[4]}'"):
        run(method, broken, *model)


@pytest.mark.parametrize("method", ["nlgc", "nlgc_em", "net_flow"])
def test_no_lag_crosses_a_bad_span(method):
    epochs, *model = case("eeg")
    padded = np.pad(epochs.get_data(), [(0, 0), (0, 0), (0, 5)], constant_values=np.nan)
    raw = mne.io.RawArray(np.hstack(padded), epochs.info)
    raw.set_annotations(mne.Annotations(1 + 1.1 * np.arange(60), 0.1, "BAD_jump"))
    assert_equivalent(run(method, raw, *model), run(method, epochs, *model, remove_evoked=False))


@every
def test_a_result_is_saved_whole_and_still_plots(method, tmp_path):
    plain(method).save(tmp_path / "result.h5")
    read = mlc.read_connectivity(tmp_path / "result.h5")
    assert_same(read, plain(method))
    read.plot_brain(backend="matplotlib", views="dorsal").canvas.draw()


@every
def test_a_node_for_every_source_is_refused(method, head):
    epochs, forward, noise_cov = head[0], head[1].forward, head[1].noise_cov
    every_vertex = forward["src"].copy()
    for space in every_vertex:
        space["vertno"] = np.arange(space["np"])
    with pytest.raises(ValueError, match=r"(patches|labels).*(coarser|fewer)"):
        run(method, epochs, forward, noise_cov, every_vertex)


@pytest.mark.parametrize("method", ["nlgc", "nlgc_em"])
def test_an_unfinished_fit_warns_once_and_is_recorded(method):
    with pytest.warns(RuntimeWarning) as caught:
        result = run(method, *case("eeg"), max_iter=1, verbose=None)
    assert sum("max_iter" in str(each.message) for each in caught) == 1
    assert not result.converged
    assert np.isfinite(result.get_data()).all()
