"""Volume, discrete and mixed source spaces."""

import functools
from dataclasses import replace

import mne
import numpy as np
import pytest
from mne.transforms import apply_trans
from numpy.testing import assert_allclose, assert_array_equal

import mne_latentconn as mlc
from mne_latentconn._nlgc.simulation.heads import recording_info, standard_info
from mne_latentconn._source_space.gain import fix_orientation
from mne_latentconn._source_space.parcels import cut_cortex

from ..builders import assert_same, cortex_result
from ..external import recording

CENTRE = np.array([0.0, 0.015, 0.045])  # of the sphere, and a point of its grids
# Seeds and targets in the head frame, on no grid.
ENDS = np.array([[-52, 8, 71], [41, 53, 62], [33, -31, 78], [-29, -38, 37]]) / 1000


def _sphere_forward(sensors, src):
    info, sphere = standard_info(sensors), mne.make_sphere_model(CENTRE, 0.095, verbose="error")
    info = mne.pick_info(info, np.arange(0, len(info["chs"]), 3 if sensors == "meg" else 1))
    with np.errstate(all="ignore"):  # MNE divides by zero for EEG at the very centre
        return mne.make_forward_solution(info, None, src, sphere, verbose="error")


def _points(positions, normals=(0.0, 0.0, 1.0)):
    normals = np.broadcast_to(normals, positions.shape).copy()
    return mne.setup_volume_source_space(pos={"rr": positions.copy(), "nn": normals})


@functools.cache
def grid(sensors, step=15.0):
    return _sphere_forward(sensors, mne.setup_volume_source_space(pos=step, sphere=(*CENTRE, 0.08)))


@functools.cache
def template(sources):
    return mlc.datasets.template_forward(standard_info("eeg"), spacing="ico2", sources=sources)


def _recording(sensors, coupling=0.8):
    """Return a minute in which the first of ENDS drives the second, and the third the fourth."""
    rng, forward = np.random.default_rng(0), _sphere_forward(sensors, _points(ENDS))
    gain = forward["sol"]["data"].reshape(-1, 4, 3)
    maps = np.einsum("spo,po->sp", gain, rng.standard_normal((4, 3)))
    sources = rng.standard_normal((4, 6000))
    sources[1::2] += coupling * np.roll(sources[::2], 2, axis=1)
    data = maps / maps.std(axis=0) @ sources + 2 * rng.standard_normal((len(maps), 6000))
    return mne.io.RawArray(
        data * {"eeg": 1e-6, "meg": 1e-12}[sensors], recording_info(forward, 100)
    )


def _errors(table, kind):
    """Return the mm between the two links of a table and ENDS."""
    to_mni = mne.read_trans(mlc.datasets.template_head().trans)
    ends = table.sort_values("seed_mni_x").filter(regex=f"^(seed|target)_{kind}_").to_numpy()
    return np.linalg.norm(ends.reshape(4, 3) - 1000 * apply_trans(to_mni, ENDS), axis=1)


@functools.cache
def fitted(sensors, background):
    return mlc.nlgc(_recording(sensors), grid(sensors), background=background)


@pytest.mark.parametrize("background", ["free", "modelled"])
@pytest.mark.parametrize("sensors", ["eeg", "meg"])
def test_links_between_sources_off_the_grid_are_found_and_placed(sensors, background):
    table = fitted(sensors, background).to_data_frame(significant_only=True)
    assert len(table) == 2 and set(table.artefact) == {""}
    assert set(table.mni_basis) == {"approximate"}
    assert _errors(table, "fit_mni").max() < 20 and _errors(table, "mni").max() < 30


@pytest.mark.parametrize("background", ["free", "modelled"])
def test_unlinked_sources_give_no_link(background):
    assert not mlc.nlgc(_recording("meg", 0.0), grid("meg"), background=background).coupled().any()


def test_net_flows_run_between_the_patches_of_the_sources():
    table = mlc.net_flow(_recording("eeg"), grid("eeg")).to_data_frame(significant_only=True)
    assert len(table) == 2 and table.seed_visibility.min() > 0.25
    assert _errors(table, "mni").max() < 30


def test_the_published_estimator_takes_three_orientations():
    forward = _sphere_forward("eeg", _points(ENDS))
    epochs, truth = mlc.simulation.simulate_cortical_network(
        forward, links=[(0, 1)], n_active=3, n_epochs=1, background=0, snr_db=-5, rng=0
    )
    result = mlc.nlgc(epochs, forward, truth.noise_cov, method="em", order=3, penalty=0.1, tol=1e-5)
    assert result.params["n_eigenmodes"] == 3
    assert_array_equal(result.significant(), truth.links)


def test_a_point_of_a_grid_is_its_three_dipoles_however_the_forward_was_turned():
    forward = grid("eeg")
    for variant in ({}, {"surf_ori": True}, {"force_fixed": True}):
        unfolded = fix_orientation(mne.convert_forward_solution(forward, **variant))
        at = np.flatnonzero((unfolded["source_rr"] == forward["source_rr"][7]).all(axis=1))
        in_xyz = unfolded["sol"]["data"][:, at] @ unfolded["source_nn"][at]
        assert_allclose(in_xyz, forward["sol"]["data"][:, 21:24], rtol=1e-4, atol=1e-4)
    assert fix_orientation(unfolded) is unfolded


def test_normals_that_the_user_fixed_are_kept():
    forward = _sphere_forward("eeg", _points(ENDS, np.eye(3)[[0, 1, 2, 0]]))
    fixed = mne.convert_forward_solution(forward, force_fixed=True)
    modes = mlc.make_patches(fixed).eigenmodes
    assert not modes[..., 1:].any()
    assert_allclose(np.abs(modes[..., 0].T), np.abs(fixed["sol"]["data"]), rtol=1e-6)


def test_cells_tile_any_grid_and_correspond_between_grids():
    forwards = grid("eeg"), grid("eeg", 11.0), template("volume")
    nodes = [cut_cortex(fix_orientation(each), "ico1").nodes for each in forwards]
    for forward, each in zip(forwards, nodes, strict=True):
        assert each.keys == nodes[0].keys and len(set(each.keys)) == 84
        used = np.sort(np.concatenate([label.vertices for label in each.labels]))
        defined = np.isfinite(forward["sol"]["data"][0, ::3])
        assert_array_equal(used, forward["src"][0]["vertno"][defined])
        assert np.median(np.linalg.norm(each.positions - nodes[0].positions, axis=1)) < 0.012
    # Saved results are compared by these numbers, so they must never move.
    assert_allclose(
        1000 * nodes[2].positions[[1, 24, 77]], [[-15, 55, 25], [-15, -35, 5], [15, -65, -45]]
    )
    assert {"cerebellum", "subcortical"} < set(nodes[2].lobes)


def test_a_coarser_grid_gives_its_own_cells():
    coarse = _points(np.array([[-40, 30, 20], [-40, -60, 20], [40, 0, 20]]) / 1000)
    front, back, right = mlc.make_patches(template("volume"), coarse).labels
    assert front.pos[:, 1].min() > back.pos[:, 1].max() - 1e-6 and right.pos[:, 0].min() > 0


def test_meg_in_a_sphere_has_no_radial_dipole_and_a_silent_centre():
    forward = _sphere_forward("meg", _points(np.vstack([ENDS, CENTRE, CENTRE + 0.004])))
    patches = mlc.make_patches(forward)
    assert patches.hardly_seen == ["source-4", "source-5"] and patches.visibility[4] == 0
    raw = _recording("meg")
    for background in ("free", "modelled"):
        result = mlc.nlgc(raw, forward, background=background)
        assert np.argwhere(result.significant()).tolist() == [[0, 1], [2, 3]]
    epochs = mne.make_fixed_length_epochs(raw, 2.0, preload=True)
    _, groups = mlc.source_epochs(epochs, forward, None, patches.labels[:4])
    assert [len(group) for group in groups.values()] == [2] * 4
    with pytest.raises(ValueError, match="source-4 have no field"):
        mlc.source_epochs(epochs, forward, None, patches)
    with pytest.warns(RuntimeWarning, match="hardly see: source-5"):
        mlc.source_epochs(epochs, forward, None, [patches.labels[0], patches.labels[5]])


def test_one_undefined_source_is_left_out_and_more_are_refused():
    forward = grid("eeg").copy()
    forward["sol"]["data"][:] = np.nan_to_num(forward["sol"]["data"], posinf=0, neginf=0)
    forward["sol"]["data"][:, :3] = np.nan
    assert sum(map(len, mlc.make_patches(forward).labels)) == forward["nsource"] - 1
    forward["sol"]["data"][0] = np.nan
    with pytest.raises(ValueError, match="non-finite"):
        mlc.make_patches(forward)


def test_a_link_to_a_faint_patch_is_warned_of():
    forward = _sphere_forward("eeg", _points(ENDS))
    forward["sol"]["data"][:, 9:] /= 10
    with pytest.warns(RuntimeWarning, match="Links end in patches .* hardly see: source-3\\."):
        result = mlc.nlgc(_recording("eeg"), forward)
    assert "hardly seen: source-3," in repr(result)
    table = result.to_data_frame(significant_only=True).set_index("target")
    assert table.target_visibility["source-3"] < 0.15 < 0.6 < table.target_visibility["source-1"]


def test_results_save_draw_summarise_and_compare(tmp_path):
    result = fitted("eeg", "free")
    result.save(tmp_path / "grid.h5")
    assert_same(mlc.read_connectivity(tmp_path / "grid.h5"), result)
    assert result.summarize_regions().n_links.sum() == 2
    result.plot_brain(views="dorsal", backend="matplotlib", show=False)
    result.plot_circle(show=False)
    other = cortex_result(template("volume"), {(0, 1): 1.0})
    contrast = mlc.compare([replace(other, nodes=result.nodes), *[other] * 5], rng=0)
    assert contrast.get_data()[0, 1] == 1

    coarse = mlc.make_patches(template("volume"), _points(np.array([[-4, 0, 0], [4, 0, 0]]) / 100))
    halves = result.to_labels(coarse)  # of another grid, and so matched by position
    assert_array_equal(halves.significant(), [[False, True], [True, False]])
    assert_array_equal(np.sign(halves.nodes.positions[:, 0]), [-1, 1])


def test_a_deep_regions_loadings_are_drawn_at_its_points():
    forward = grid("eeg")
    labels = [label for label in mlc.make_patches(forward).labels if "v24" in label.name]
    epochs = mne.make_fixed_length_epochs(_recording("eeg"), 1.0, preload=True)
    regions, groups = mlc.source_epochs(epochs, forward, None, labels)
    result = mlc.ladyns(regions, groups, freq=10, decim=20, n_permutations=0, rng=0)
    assert result.to_data_frame().seed_visibility.between(0.25, 1).all()
    dots = result.plot_loadings(show=False).axes[0].collections[0].get_offsets()
    assert_allclose(np.unique(dots[:, 0]), np.unique(labels[0].pos[:, 0]), atol=1e-6)


def test_a_mixed_space_keeps_the_cortex_and_adds_its_structures(tmp_path):
    template("mixed").save(tmp_path / "mixed-fwd.fif")
    forward = mne.read_forward_solution(tmp_path / "mixed-fwd.fif")
    mixed, surface = mlc.make_patches(forward), mlc.make_patches(template("surface"))
    assert mixed.names[:84] == surface.names and len(mixed) == 93
    assert {"brainstem", "hippocampus-lh", "cerebellum-rh"} < set(mixed.names)
    assert_allclose(mixed.eigenmodes[:84, :, 0], surface.eigenmodes[..., 0], atol=0.01)
    links = [("cerebellum-lh", mixed.names[46])]
    epochs, truth = mlc.simulation.simulate_cortical_network(
        forward, links=links, n_active=2, n_epochs=3, rng=0
    )
    result = mlc.nlgc(epochs, forward, truth.noise_cov, background="free")
    assert_array_equal(result.significant(), truth.links)


def test_meg_and_eeg_share_the_templates_grid():
    info = mne.io.read_info(recording("meg_neuromag/sample_audvis_5s_raw.fif"))
    info = mne.pick_info(info, mne.pick_types(info, meg=True, eeg=True)[::20])
    forward = mlc.datasets.template_forward(info, sources="volume")
    assert forward["nsource"] == template("volume")["nsource"]


def test_aseg_gives_its_structures_beside_cells_of_cortex():
    subject = recording("subjects/fsaverage5")
    with pytest.warns(RuntimeWarning, match="no source, and are left out: Right-Accumbens-area"):
        patches = mlc.make_patches(template("volume"), subject / "mri" / "aseg.mgz")
    table = patches.to_data_frame().set_index("name")
    assert not any("White" in name or "Ventricle" in name for name in patches.names)
    assert table.index.str.match(r"\w+-\d\d-[lr]h").sum() == 84
    middle = 1000 * patches.labels[patches.names.index("Left-Hippocampus")].pos.mean(axis=0)
    assert np.linalg.norm(middle - [-26, -22, -14]) < 12
    assert table.lobe["Left-Hippocampus"] == "subcortical"
    assert table.lobe["Right-Cerebellum-Cortex"] == "cerebellum"


def test_a_mixed_grids_cortex_joins_the_surface_under_aseg():
    forward = template("mixed")
    patches = mlc.make_patches(forward, recording("subjects/fsaverage5/mri/aseg.mgz"))
    assert patches.names[:84] == mlc.make_patches(template("surface")).names
    assert sum(map(len, patches.labels)) > 0.98 * forward["nsource"]


def test_named_source_spaces_are_one_patch_each():
    places = {"Left-Hippocampus": ENDS[:2], "Right-Pallidum": ENDS[2:], "Brain-Stem": ENDS + 0.005}
    src = mne.SourceSpaces([_points(at)[0] for at in places.values()])
    for space, name in zip(src, places, strict=True):
        space["seg_name"] = name
    patches = mlc.make_patches(_sphere_forward("eeg", src))
    found = {label.name: (label.hemi, len(label)) for label in patches.labels}
    assert found == dict(zip(places, [("lh", 2), ("rh", 2), ("both", 4)], strict=True))
