"""Bipolar channels, and positions in other units, axes and frames, in every way to a result."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

import mne_latentconn as mlc
from mne_latentconn._batch.inputs import prepare_inputs
from mne_latentconn._batch.options import Options
from mne_latentconn._core.prepare.geometry import channel_nodes
from mne_latentconn._core.prepare.positions import correct_electrodes
from mne_latentconn._nlgc.simulation.heads import recording_info, standard_forward
from mne_latentconn._source_space.gain import fix_orientation, modelled_channels, whiten_gain
from mne_latentconn.datasets import template_forward, template_head
from mne_latentconn.datasets._forward import kept_forward
from mne_latentconn.viz._scene import make_scene

from .builders import sensor_result
from .every_method import ON_CORTEX, ON_SENSORS, cortical_case, sensor_epochs

CHAINS = ["Fp1 F7 T7 P7 O1", "Fp1 F3 C3 P3 O1", "Fp2 F8 T8 P8 O2", "Fp2 F4 C4 P4 O2", "Fz Cz Pz"]
BANANA = [pair for row in CHAINS for pair in zip(row.split(), row.split()[1:], strict=False)]
NAMES = list(dict.fromkeys(" ".join(CHAINS).split()))
NOSE_ON_X = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])


def cap(names=NAMES, montage="fsaverage_1005"):
    return mne.create_info(names, 100.0, "eeg").set_montage(montage)


def points(info):
    return np.array([channel["loc"][:3] for channel in info["chs"]])


def placed(names, positions, frame="head", kind="eeg", **fiducials):
    at = dict(zip(names, positions, strict=True))
    montage = mne.channels.make_dig_montage(at, coord_frame=frame, **fiducials)
    return mne.create_info(names, 100.0, kind).set_montage(montage, verbose="error")


def silent_raw(info):
    return mne.io.RawArray(np.random.default_rng(0).standard_normal((len(info["chs"]), 9)), info)


def paired(inst, pairs=BANANA, **options):
    anodes, cathodes = map(list, zip(*pairs, strict=True))
    return mne.set_bipolar_reference(inst, anodes, cathodes, **options)


def assert_rows_are_differences(forward, electrodes, pairs):
    rows = dict(zip(electrodes.ch_names, electrodes["sol"]["data"], strict=True))
    expected = np.array([rows[anode] - rows[cathode] for anode, cathode in pairs])
    assert_allclose(forward["sol"]["data"], expected, atol=1e-3 * np.abs(expected).max())


def in_python(info):
    return template_forward(info, spacing="ico2")


def in_the_command(info):
    return prepare_inputs(silent_raw(info.copy()), Options(spacing="ico2")).arguments["forward"]


@pytest.fixture(scope="module")
def electrodes():
    return in_python(cap())


@pytest.mark.parametrize("solve", [in_python, in_the_command])
def test_pairs_are_differences_of_electrodes(solve, electrodes):
    assert_rows_are_differences(solve(paired(silent_raw(cap())).info), electrodes, BANANA)
    clinical = [f"EEG {a}-{c}".upper().replace("T7", "T3").replace("P8", "T6") for a, c in BANANA]
    info = mne.create_info(clinical, 100.0, "eeg")
    assert_rows_are_differences(solve(info), electrodes, BANANA)


def test_a_dropped_cathode_is_found_among_the_digitized_points():
    own = placed(NAMES, points(cap()) + np.random.default_rng(0).normal(0, 0.003, (len(NAMES), 3)))
    forward = in_python(paired(silent_raw(own)).info)
    cathodes = [points(own)[NAMES.index(cathode)] for _, cathode in BANANA]
    assert_allclose([channel["loc"][3:6] for channel in forward["info"]["chs"]], cathodes)


def test_a_shared_cathode_is_a_reference(electrodes):
    forward = in_python(paired(silent_raw(cap()), [(name, "Pz") for name in NAMES[:-1]]).info)
    assert_allclose(forward["sol"]["data"], electrodes["sol"]["data"][:-1], rtol=1e-3, atol=1e-2)


@pytest.mark.parametrize("pairs", [[*BANANA, ("C3", "Cz"), ("Cz", "C4")], BANANA[:2]])
def test_pairs_and_single_electrodes_keep_what_they_share_with_the_referential_model(
    electrodes, pairs
):
    """Whitened, the gain of the pairs is a projection of that of the electrodes."""
    fixed, info = fix_orientation(electrodes), paired(silent_raw(cap()), pairs).info
    whole = whiten_gain(cap(), fixed, None).gain
    own = fix_orientation(in_python(info))
    for forward, noise_cov in ((fixed, None), (own, None), (fixed, mne.make_ad_hoc_cov(cap()))):
        assert sorted(modelled_channels(info, forward, noise_cov)) == sorted(info.ch_names)
        gain = whiten_gain(info, forward, noise_cov).gain
        assert len(gain) == len(NAMES) - (1 if len(pairs) > 2 else 2)
        turn = gain @ np.linalg.pinv(whole)
        assert_allclose(turn @ turn.T, np.eye(len(gain)), atol=1e-3)
        assert_allclose(turn @ whole, gain, atol=1e-3 * np.abs(gain).max())


@pytest.mark.parametrize("method", ["nlgc", "source_epochs"])
def test_bipolar_data_give_the_referential_result(method):
    epochs, forward, noise_cov, labels = cortical_case("eeg")
    epochs.apply_proj()
    chain = list(zip(epochs.ch_names, epochs.ch_names[1:], strict=False))
    expected = ON_CORTEX[method](epochs, forward, noise_cov, labels)
    result = ON_CORTEX[method](paired(epochs, chain), forward, noise_cov, labels)
    assert expected.significant().any() if method == "nlgc" else expected.get_data().any()
    assert_array_equal(result.significant(), expected.significant())
    assert_allclose(np.abs(result.get_data()), np.abs(expected.get_data()), atol=2e-3)


def test_a_bad_pair_does_not_make_the_other_channels_bipolar():
    names = [f"{name}-A2" for name in NAMES[1:]]
    raw = silent_raw(mne.create_info([*names, "Fp1-A1"], 100.0, "eeg"))
    inputs = prepare_inputs(raw, Options(spacing="ico2", bads=("Fp1-A1",))).arguments
    assert modelled_channels(raw.info, inputs["forward"], None, inputs["picks"]) == names


def test_chains_that_no_pair_joins_are_told(electrodes):
    info = paired(silent_raw(cap())).info
    with pytest.warns(RuntimeWarning, match="bipolar channels form 3 chains"):
        whiten_gain(info, fix_orientation(electrodes), None, data_cov=np.eye(len(BANANA)))


def test_pairs_that_cannot_be_modelled_are_refused(electrodes):
    info = paired(silent_raw(cap())).info
    sphere = mne.make_sphere_model((0, 0, 0.04), 0.12)
    as_anodes = mne.make_forward_solution(
        info, None, mne.setup_volume_source_space(pos=60.0), sphere
    )
    with pytest.raises(ValueError, match="bipolar pairs.*template_forward"):
        modelled_channels(info, as_anodes, None)
    with pytest.raises(ValueError, match="bipolar channels left.*anode-cathode"):
        in_python(paired(silent_raw(cap()), BANANA[:1], ch_name="left").info)


MISPLACED = {
    "millimetres": lambda at: placed(NAMES, 1000 * at),
    "centimetres": lambda at: placed(NAMES, 100 * at),
    "nose on x": lambda at: placed(NAMES, at @ NOSE_ON_X),
    "mirrored": lambda at: placed(NAMES, at * [-1, 1, 1]),
    "voxels": lambda at: placed(NAMES, 128 + 1000 * at[:, [0, 2, 1]] * [-1, -1, 1], "mri_voxel"),
    "digitizer": lambda at: placed(
        NAMES, Rotation.from_rotvec([1, 2, 0.5]).apply(at) + 0.3, "unknown"
    ),
}


@pytest.mark.parametrize("misplace", MISPLACED.values(), ids=MISPLACED)
def test_named_electrodes_are_put_right(misplace):
    true = points(cap())
    info = misplace(true)
    before = points(info)
    for locate in (lambda: in_the_command(info)["info"], lambda: channel_nodes(info).info):
        with pytest.warns(RuntimeWarning, match="brought to head coordinates"):
            assert_allclose(points(locate()), true, atol=1e-5)
    assert_array_equal(points(info), before)


def test_a_correction_is_told_whether_or_not_the_forward_is_cached(electrodes):
    info = MISPLACED["nose on x"](1000 * points(cap()))
    for solve in (in_python, *[lambda info: kept_forward(info, "ico2")] * 2):
        with pytest.warns(RuntimeWarning, match="millimetres and have other axes"):
            gain = solve(info)["sol"]["data"]
        assert_allclose(gain, electrodes["sol"]["data"], rtol=1e-3, atol=1e-2)


def test_numbered_electrodes_are_put_right_by_their_frame_fiducials_or_cap():
    true, numbers = points(cap()), [f"ch{index}" for index in range(len(NAMES))]
    in_mni = mne.transforms.apply_trans(mne.read_trans(template_head().trans), true)
    marks = cap().get_montage().get_positions()
    turned = {name: marks[name] @ NOSE_ON_X for name in ("nasion", "lpa", "rpa")}
    for info in (placed(numbers, in_mni, "mni_tal"), placed(numbers, true @ NOSE_ON_X, **turned)):
        correct_electrodes(info, numbers)
        assert_allclose(points(info), true, atol=1e-5)
    net = cap([f"E{index}" for index in range(1, 129)], "GSN-HydroCel-128")
    info = placed(net.ch_names, points(net) @ NOSE_ON_X)
    with pytest.warns(RuntimeWarning, match="other axes"):
        correct_electrodes(info, info.ch_names)
    assert_allclose(points(info), points(net), atol=1e-5)


@pytest.mark.parametrize("solve", [in_python, in_the_command])
def test_ambiguous_positions_are_refused(solve):
    true, numbers = points(cap()), [f"ch{index}" for index in range(len(NAMES))]
    for info, message in (
        (placed(numbers, true, "ctf_head"), "unknown coordinate frame"),
        (placed(numbers, true @ NOSE_ON_X), "head that is turned"),
        (placed(numbers, true[:, [0, 2, 1]]), "head that is turned"),
        (placed(NAMES, np.random.default_rng(0).permutation(true)), "another order"),
        (placed(NAMES, true * [1, 1, 0]), "flat layout"),
    ):
        with pytest.raises(ValueError, match=f"{message}.*montage"):
            solve(info)


def test_no_montage_of_mne_nor_a_part_of_one_is_taken_for_misplaced():
    for name in mne.channels.get_builtin_montages():
        montage = mne.channels.make_standard_montage(name)
        info = mne.create_info(montage.ch_names, 100.0, "eeg").set_montage(montage)
        before, names = points(info), np.array(info.ch_names)
        for part in (names, names[:9], names[before[:, 1] < -0.03], names[before[:, 0] < 0]):
            correct_electrodes(info, list(part))
            assert_array_equal(points(info), before, err_msg=name)


@pytest.mark.parametrize("method", ON_SENSORS)
def test_methods_for_sensors_draw_the_corrected_positions(method):
    epochs = sensor_epochs(n_epochs=40)
    true = dict(zip(epochs.ch_names, points(epochs.info), strict=True))
    for channel in epochs.info["chs"]:
        channel["loc"][:3] = 1000 * channel["loc"][:3] @ NOSE_ON_X
    options = {} if method in ("torus_graph", "latent_mvar") else {"n_permutations": 0}
    result = ON_SENSORS[method](epochs, verbose="error", **options)
    if method != "granger_components":  # whose nodes are components
        assert any("millimetres" in message for message in result.warnings)
        info = result.nodes.info
        assert_allclose(points(info), [true[name] for name in info.ch_names], atol=1e-6)


def test_a_forward_of_misplaced_sensors_is_not_trusted(electrodes):
    turned = electrodes.copy()
    for channel in turned["info"]["chs"]:
        channel["loc"][:3] = channel["loc"][:3] @ NOSE_ON_X
    with pytest.raises(ValueError, match="far from where their names belong"):
        modelled_channels(cap(), turned, None)

    forward = standard_forward("meg", "ico2").copy()
    info = recording_info(forward, 100.0)
    info["dev_head_t"]["trans"][1, 3] += 0.03
    with pytest.warns(RuntimeWarning, match="30 mm from where forward has it"):
        modelled_channels(info, forward, None)
    info["dev_head_t"] = forward["info"]["dev_head_t"] = mne.Transform("meg", "head")
    with pytest.warns(RuntimeWarning, match="without a measured head position"):
        modelled_channels(info, forward, None)
    for solve in (in_python, in_the_command):
        with pytest.warns(RuntimeWarning, match="no head position.*marker.*typical position"):
            placed = solve(info)
        assert_allclose(placed["info"]["dev_head_t"]["trans"][:3, 3], [0, 0, 0.06])
    assert_allclose(info["dev_head_t"]["trans"], np.eye(4))


def test_csd_is_sent_back_to_the_potentials(electrodes):
    info = mne.preprocessing.compute_current_source_density(silent_raw(cap())).info
    for use in (in_python, in_the_command, lambda info: modelled_channels(info, electrodes, None)):
        with pytest.raises(ValueError, match="before compute_current_source_density"):
            use(info)


IN_MNI = np.array([[-22 - 8 * step, -14 - 2 * step, -18 + step] for step in range(5)]) / 1000


def contacts(positions, frame):
    return sensor_result({(0, 1): 1.0}, placed(list("abcde"), positions, frame, "seeg"))


@pytest.mark.parametrize("frame", ["mni_tal", "mri", "ras", "head"])
@pytest.mark.parametrize("unit", [1, 1000])
def test_contacts_are_drawn_where_they_belong(frame, unit, tmp_path):
    to_head = mne.transforms.invert_transform(mne.read_trans(template_head().trans))
    given = mne.transforms.apply_trans(to_head, IN_MNI) if frame == "head" else IN_MNI
    contacts(unit * given, frame).save(tmp_path / "result.h5")
    scene = make_scene(mlc.read_connectivity(tmp_path / "result.h5"), None, None, None)
    assert_allclose(scene.contacts, IN_MNI, atol=1e-6)


def test_contacts_that_cannot_be_placed_say_why():
    with pytest.warns(RuntimeWarning, match="outside this brain.*mni_tal"):
        contacts(IN_MNI, "unknown").plot_brain(backend="matplotlib", views="left")
    with pytest.raises(ValueError, match="unit is unclear"):
        contacts(100 * IN_MNI, "mni_tal").plot_brain()
    in_voxels = contacts(128 + 1000 * IN_MNI, "mri_voxel")
    with pytest.raises(ValueError, match="voxels.*trans"):
        in_voxels.plot_brain()
    in_voxels.add_to_report(report := mne.Report())
    assert "on the brain" not in "".join(report.html)
