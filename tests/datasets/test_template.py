"""The template head, forward solutions on it, and the simulated cortical network."""

from concurrent.futures import ThreadPoolExecutor

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import KDTree

from mne_latentconn._core.numerics.var import fit_var, lagged_moments
from mne_latentconn._nlgc.simulation.heads import recording_info, standard_forward
from mne_latentconn.datasets import template_forward, template_head
from mne_latentconn.datasets._template import ensure_cached
from mne_latentconn.simulation import simulate_cortical_network

from ..external import recording

CAP = mne.channels.make_standard_montage("biosemi32").ch_names


def eeg_info(montage="fsaverage_1005"):
    return mne.create_info(CAP, 100.0, "eeg").set_montage(montage)


def maps(forward, names=None):
    """Unit topographies of sources normal to the cortex, without their mean."""
    fixed = mne.convert_forward_solution(forward, force_fixed=True)
    gain = fixed.pick_channels(names or fixed.ch_names, ordered=True)["sol"]["data"]
    gain = gain - gain.mean(axis=0)
    return gain / np.linalg.norm(gain, axis=0)


def likeness(first, second):
    return np.median((first * second).sum(axis=0))


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("MNE_LATENTCONN_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture(scope="module")
def forward():
    return template_forward(eeg_info(), spacing="ico3")


def test_head_is_built_once_and_mends_itself(empty_cache):
    head = template_head()
    assert head.subjects_dir.is_relative_to(empty_cache)
    surfaces = head.subjects_dir / head.subject / "surf"
    points, _ = mne.read_surface(surfaces / "lh.white")
    assert points.shape == (10242, 3) and -75 < points[:, 0].min() < -55
    written = (surfaces / "rh.white").stat().st_mtime_ns
    (surfaces / "lh.white").unlink()
    assert template_head() == head
    assert_array_equal(mne.read_surface(surfaces / "lh.white")[0], points)
    assert (surfaces / "rh.white").stat().st_mtime_ns == written


def test_cached_file_is_never_seen_half_written(tmp_path):
    def write(path):
        with path.open("wb", buffering=0) as file:
            for _ in range(200):
                file.write(b"x" * 1000)

    def fail(path):
        path.write_bytes(b"x")
        raise KeyboardInterrupt

    target = tmp_path / "file"
    with pytest.raises(KeyboardInterrupt):
        ensure_cached(target, fail)
    assert not list(tmp_path.iterdir())
    with mne.use_log_level("error"), ThreadPoolExecutor(4) as pool:
        sizes = set(pool.map(lambda _: ensure_cached(target, write).stat().st_size, range(8)))
    assert sizes == {200_000} and list(tmp_path.iterdir()) == [target]


def test_unwritable_cache_names_the_variable(empty_cache):
    empty_cache.write_text("a file is in the way")
    with pytest.raises(OSError, match="MNE_LATENTCONN_CACHE"):
        template_head()


def test_sphere_keeps_every_source_where_the_anatomy_has_it(forward):
    head = template_head()
    assert forward["nsource"] == 2 * 642
    assert np.linalg.norm(forward["sol"]["data"], axis=0).min() > 0
    white = mne.read_surface(head.subjects_dir / head.subject / "surf" / "lh.white")[0]
    in_head = mne.transforms.apply_trans(forward["mri_head_t"], white[:642] / 1000)
    assert_allclose(forward["source_rr"][:642], in_head, atol=1e-6)
    assert_array_equal(forward["info"]["chs"][0]["loc"], eeg_info()["chs"][0]["loc"])


def scalp_points():
    head = template_head()
    return mne.read_bem_surfaces(head.trans.with_name(f"{head.subject}-head.fif"))[0]["rr"]


def test_sphere_agrees_with_three_layers(forward, tmp_path):
    """The outer layers follow the inner skull's rays to the scalp, but not down the neck."""
    head, scalp = template_head(), 1000 * scalp_points()
    skull, triangles = mne.read_surface(head.trans.with_name("inner_skull.surf"))
    centre = skull.mean(axis=0)
    depth = np.linalg.norm(skull - centre, axis=1, keepdims=True)
    reach = np.linalg.norm(scalp - centre, axis=1, keepdims=True)
    rays = (skull - centre) / depth
    nearest = KDTree((scalp - centre) / reach).query(rays, k=4)[1]
    gap = np.clip(reach[nearest].mean(axis=1) - depth, 8, 30)
    (folder := tmp_path / "layered" / "bem").mkdir(parents=True)
    for name, share in {"inner_skull": 0, "outer_skull": 0.5, "outer_skin": 1}.items():
        mne.write_surface(folder / f"{name}.surf", skull + share * gap * rays, triangles)
    layers = mne.make_bem_model("layered", 3, subjects_dir=tmp_path)
    src = mne.setup_source_space(
        head.subject, "ico3", subjects_dir=head.subjects_dir, add_dist="patch"
    )
    bem = mne.make_bem_solution(layers)
    reference = mne.make_forward_solution(eeg_info(), template_head().trans, src, bem)
    assert likeness(maps(forward), maps(reference)) > 0.98


def test_montage_about_its_own_centre_is_moved_onto_the_scalp(forward):
    """EEGLAB and many digitizers put the origin 4 cm above that of head coordinates."""
    info = eeg_info()
    for channel in info["chs"]:
        channel["loc"][:3] = 0.9 * (channel["loc"][:3] - [0, 0.01, 0.045])
    fitted = template_forward(info, spacing="ico3")
    unmoved = template_forward(info, spacing="ico3", trans=template_head().trans)
    assert likeness(maps(fitted), maps(forward)) > 0.99
    assert likeness(maps(unmoved), maps(forward)) < 0.95


def test_meg_with_eeg_is_fitted_to_the_head_shape(tmp_path):
    """The fiducials were marked a centimetre off, and the head shape shows it."""
    by_fiducials = mne.read_trans(template_head().trans)["trans"]
    true = by_fiducials @ mne.transforms.translation(0, 0.008, -0.006)
    scalp = mne.transforms.apply_trans(np.linalg.inv(true), scalp_points())
    marks = eeg_info().get_montage().get_positions()
    info = recording_info(standard_forward("meg", "ico2"), 100.0)
    raw = mne.io.RawArray(np.zeros((204, 1)), info)
    eeg = mne.io.RawArray(np.zeros((32, 1)), mne.create_info(CAP, 100.0, "eeg"))
    raw.add_channels([eeg], force_update_info=True)
    marks["hsp"] = scalp[scalp[:, 2] > -0.02][::5]
    info = raw.set_montage(mne.channels.make_dig_montage(**marks)).info
    both = template_forward(info, spacing="ico2")
    assert both["nchan"] == 236 and both["nsource"] == 324
    in_mri = [
        mne.transforms.apply_trans(matrix, both["source_rr"])
        for matrix in (np.linalg.inv(both["mri_head_t"]["trans"]), true)
    ]
    assert np.linalg.norm(in_mri[0] - in_mri[1], axis=1).max() < 0.005

    grads = mne.pick_info(info, mne.pick_types(info, meg="grad"))
    alone = template_forward(grads, spacing="ico2", trans=both["mri_head_t"])
    both.save(tmp_path / "both-fwd.fif")
    saved = mne.read_forward_solution(tmp_path / "both-fwd.fif")
    assert_allclose(maps(saved, alone.ch_names), maps(alone), atol=1e-4)
    assert_allclose(saved["source_rr"], alone["source_rr"], atol=1e-6)


@pytest.mark.parametrize(
    ("file", "n_channels", "grade"),
    [("meg_ctf/somMDYO-18av.ds_raw.fif", 151, 3), ("meg_kit/test_bin_raw.fif", 157, 0)],
)
def test_other_vendors(file, n_channels, grade):
    forward = template_forward(mne.io.read_info(recording(file)), spacing="ico2")
    assert forward["sol"]["data"].shape == (n_channels, 3 * 324)
    assert forward["info"].compensation_grade == grade


def test_forward_errors():
    with pytest.raises(TypeError, match="raw.info"):
        template_forward("raw.fif")
    with pytest.raises(ValueError, match="spacing must be one of"):
        template_forward(eeg_info(), spacing="ico9")
    with pytest.raises(ValueError, match="needs MEG or scalp EEG channels; info has ecog"):
        template_forward(mne.create_info(3, 100.0, "ecog"))
    with pytest.raises(ValueError, match="head and MRI"):
        template_forward(eeg_info(), trans=mne.Transform("meg", "head"))
    info = eeg_info()
    info["chs"][0]["loc"][:] = np.nan
    with pytest.raises(ValueError, match=r"no position for 1 EEG channels \(Fp1\)"):
        template_forward(info)
    info["bads"] = ["Fp1"]
    assert template_forward(info, spacing="ico2").ch_names == CAP[1:]

    meg = mne.channels.read_meg_canonical_info("neuromag")
    meg["dev_head_t"] = mne.Transform("meg", "head", mne.transforms.translation(0, 0, -0.03))
    with pytest.raises(ValueError, match="inside the template's skull"):
        template_forward(meg, spacing="ico2")
    meg["dev_head_t"] = None
    with pytest.raises(ValueError, match="no head position"):
        template_forward(meg)


def test_simulation_follows_its_seed_and_noise_covariance(forward):
    options = {"n_epochs": 2, "n_times": 2000, "snr_db": 3.0}
    epochs, truth = simulate_cortical_network(forward, rng=0, **options)
    again, _ = simulate_cortical_network(forward, rng=0, **options)
    other, other_truth = simulate_cortical_network(forward, rng=1, **options)
    assert_array_equal(epochs.get_data(), again.get_data())
    assert (truth.links != other_truth.links).any()
    assert truth.links.sum() == 5 and truth.active.sum() == 6
    assert not truth.links[~truth.active].any() and not truth.links[:, ~truth.active].any()
    assert truth.names == [label.name for label in truth.patches]
    power = other.get_data().var(axis=(0, 2)) / other_truth.noise_cov.data
    assert power.mean() == pytest.approx(1 + 10**0.3, rel=0.05)


def test_simulated_link_runs_from_seed_to_target(forward):
    """Filter out the two sources, knowing only their patches, and fit a plain VAR."""
    seed, target = 3, 60
    epochs, truth = simulate_cortical_network(
        forward, links=[(seed, target)], n_active=2, snr_db=40, background=0, rng=0
    )
    assert np.argwhere(truth.links).tolist() == [[seed, target]]
    data = epochs.get_data()
    plane = np.linalg.svd(np.hstack(list(data)), full_matrices=False)[0][:, :2]
    gain, fields = maps(forward), []
    for patch in (seed, target):
        label = truth.patches[patch]
        candidates = plane.T @ gain[:, label.vertices + 642 * (label.hemi == "rh")]
        fields.append(candidates[:, np.linalg.norm(candidates, axis=0).argmax()])
    sources = np.linalg.solve(np.transpose(fields), plane.T @ data)
    coefs, _ = fit_var(lagged_moments(sources / sources.std(), 3)[0], 2)
    assert np.abs(coefs[:, 1, 0]).max() > 3 * np.abs(coefs[:, 0, 1]).max()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"links": 31}, "allow 30 links"),
        ({"links": [(1, 1)]}, "two different patches"),
        ({"links": [("nowhere", 1)]}, "names the patch 'nowhere'"),
        ({"links": [1, 2]}, r"\(seed, target\) pairs"),
        ({"n_active": 85}, "at most the 84 patches"),
        ({"n_times": 10**9}, "Lower n_epochs or n_times"),
        ({"background": 2}, "background must be"),
    ],
)
def test_simulation_errors(forward, options, message):
    with pytest.raises(ValueError, match=message):
        simulate_cortical_network(forward, **options)
