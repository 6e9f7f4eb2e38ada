"""MNI coordinates and anatomical names in the tables."""

import shutil
from dataclasses import replace
from pathlib import Path

import mne
import nibabel
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_latentconn as mlc
from mne_latentconn._core.records.nodes import Cortex
from mne_latentconn._core.records.places import node_places
from mne_latentconn._source_space.gain import fix_orientation
from mne_latentconn._source_space.parcels import cut_cortex

from ..atlas import subjects_dir_with_atlas
from ..builders import cortex_result, sensor_result
from ..external import recording
from .test_grids import template
from .test_patches import _individual

XYZ = ["mni_x", "mni_y", "mni_z"]


@pytest.fixture(scope="module")
def forward(head):
    return fix_orientation(head[1].forward)


@pytest.fixture(scope="module")
def atlas(tmp_path_factory):
    return subjects_dir_with_atlas(tmp_path_factory.mktemp("subjects"))


def _download(atlas, folder):
    """Lay the atlas out as mne.datasets.fetch_fsaverage does."""
    target = folder / "MNE-fsaverage-data" / "fsaverage"
    shutil.copytree(atlas / "fsaverage5" / "label", target / "label")
    return target


def _mni(nodes):
    return np.transpose([node_places(nodes)[key] for key in XYZ])


def test_the_templates_coordinates_follow_the_existing_columns(forward):
    result = cortex_result(forward, {(3, 50): 1.0})
    table = result.to_data_frame(significant_only=True)
    assert list(table)[:5] == ["seed", "target", "value", "p_value", "significant"]
    assert table.mni_basis.item() == "template" and "seed_region" not in table
    surfaces = mlc.datasets.template_head().subjects_dir / "fsaverage5" / "surf"
    for end, node in (("seed", 3), ("target", 50)):
        label = result.nodes.labels[node]
        white = mne.read_surface(surfaces / f"{label.hemi}.white")[0][label.vertices]
        assert np.abs(white - table.filter(like=f"{end}_mni").to_numpy()).max(axis=1).min() <= 0.5
    assert "mni_basis" not in sensor_result({(0, 1): 1.0}).to_data_frame()


def test_an_individuals_are_approximate_also_in_an_older_file(forward):
    nodes = cut_cortex(_individual(forward, 0)[0], "ico1").nodes
    fields = ("points", "triangles", "vertices", "nearest_source", "subject")
    older = replace(nodes, cortex=Cortex(**{key: getattr(nodes.cortex, key) for key in fields}))
    wanted = _mni(cut_cortex(forward, "ico1").nodes)
    assert np.median(np.linalg.norm(1000 * nodes.positions - wanted, axis=1)) > 15
    for each in (nodes, older):
        assert each.cortex.registration()[1] == "approximate"
        assert np.median(np.linalg.norm(_mni(each) - wanted, axis=1)) < 5


@pytest.mark.parametrize("version", [1, 2])
def test_released_files_get_coordinates(version):
    path = Path(__file__).parents[1] / "format_versions" / str(version) / "SourceResult.h5"
    result = mlc.read_connectivity(path)
    assert_allclose(_mni(result.nodes), 1000 * result.nodes.positions, atol=0.5)
    assert set(result.to_data_frame().mni_basis) == {"template"}


def test_freesurfers_registration_is_used_where_there_is_one(forward, tmp_path):
    mri = tmp_path / "somebody" / "mri"
    (mri / "transforms").mkdir(parents=True)
    affine = [[-1, 0, 0, 3], [0, 0, 1, -9], [0, -1, 0, 7], [0, 0, 0, 1]]
    nibabel.MGHImage(np.zeros((4, 4, 4), np.uint8), np.array(affine, float)).to_filename(
        mri / "T1.mgz"
    )
    rows = "1.1 0 0 2\n0 0.9 0.1 -5\n0 -0.1 1 8;"
    (mri / "transforms" / "talairach.xfm").write_text(
        f"MNI Transform File\nLinear_Transform =\n{rows}\n"
    )
    with pytest.warns(RuntimeWarning, match="No parcellation"):
        nodes = cut_cortex(_individual(forward, 0)[0], "ico1", subjects_dir=tmp_path).nodes
    wanted = mne.head_to_mni(nodes.positions, "somebody", mne.Transform("mri", "head"), tmp_path)
    assert_allclose(_mni(nodes), wanted, atol=0.5)
    assert nodes.cortex.mni_basis == "talairach.xfm"


def test_a_grid_that_misses_the_brain_has_no_coordinates():
    forward = template("volume").copy()
    forward["src"][0]["subject_his_id"] = "somebody"
    forward["source_rr"] += 0.1
    table = mlc.make_patches(forward).to_data_frame()
    assert set(table.mni_basis) == {"unknown"} and table[XYZ].isna().all(axis=None)


def test_a_downloaded_fsaverage_adds_regions_and_changes_no_name(
    forward, atlas, tmp_path, monkeypatch
):
    plain, own = mlc.make_patches(forward), mlc.make_patches(forward, subjects_dir=atlas)
    _download(atlas, tmp_path)
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    table = mlc.make_patches(forward).to_data_frame()
    assert table.name.tolist() == plain.names
    for name, region in zip(own.names, table.region, strict=True):
        assert name.startswith(("unknown", region[:-3] or "?"))
    other = mlc.make_patches(_individual(forward, 0)[0]).to_data_frame()
    assert np.mean(other.region == table.region) > 0.8


def test_aparc_on_the_template_is_fetched_only_when_asked_for(
    forward, atlas, tmp_path, monkeypatch
):
    calls = []

    def fetch(verbose):
        calls.append(verbose)
        if len(calls) == 1:
            raise ConnectionError("offline")
        return _download(atlas, tmp_path)

    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    monkeypatch.setattr(mne.datasets, "fetch_fsaverage", fetch)
    mlc.make_patches(forward)
    with pytest.raises(ValueError, match="no fsaverage5/label/.h.aparc.annot"):
        mlc.make_patches(forward, "aparc", subjects_dir=tmp_path)
    assert not calls
    with pytest.raises(OSError, match="download failed .offline.*subjects_dir"):
        mlc.make_patches(forward, "aparc")
    for _ in range(2):
        found = mlc.make_patches(forward, "aparc").labels
    assert len(calls) == 2
    wanted = {x.name: x for x in mne.read_labels_from_annot("fsaverage5", subjects_dir=atlas)}
    assert len(found) == 68
    for label in found:
        assert_array_equal(label.vertices, wanted[label.name].get_vertices_used(np.arange(642)))
    with pytest.raises(ValueError, match="no somebody/label"):
        mlc.make_patches(_individual(forward, 0)[0], "aparc")


def test_a_damaged_atlas_costs_only_the_names(forward, atlas, tmp_path, monkeypatch):
    (_download(atlas, tmp_path) / "label" / "rh.aparc.annot").write_bytes(b"cut")
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    with pytest.warns(RuntimeWarning, match="rh.aparc.annot cannot be read"):
        assert "region" not in mlc.make_patches(forward).to_data_frame()
    with pytest.raises(ValueError, match="rh.aparc.annot cannot be read"):
        mlc.make_patches(forward, "aparc")


def test_a_nifti_atlas_is_read_in_mni_coordinates(tmp_path):
    voxels = np.zeros((40, 50, 40), np.int16)
    voxels[5:10, 30:35, 22:27], voxels[28:33, 10:15, 22:27] = 3, 8
    affine = nibabel.affines.from_matvec(np.diag([-4.0, 4, 4]), [78, -112, -70])
    image, path = nibabel.Nifti1Image(voxels, affine), tmp_path / "atlas.nii.gz"
    image.to_filename(path)
    (tmp_path / "atlas.tsv").write_text("index\tname\n3\tfront\n")
    table = mlc.make_patches(template("volume"), path).to_data_frame()
    assert table.name.tolist() == ["front", "region-8"]
    assert_allclose(table[XYZ], [[50, 16, 26], [-42, -64, 26]], atol=7)
    image.set_sform(affine, "scanner")
    image.to_filename(path)
    with pytest.raises(ValueError, match="scanner's coordinates"):
        mlc.make_patches(template("volume"), path)


def _contacts(frame, scale=1e-3):
    places = {"A": [-26, -22, -14], "B": [12, -18, 8], "C": [-40, -20, 55]}
    info = mne.create_info(list(places), 100.0, "seeg")
    montage = mne.channels.make_dig_montage(
        {name: scale * np.array(at) for name, at in places.items()},
        coord_frame="mni_tal" if frame == "head" else frame,
    )
    if frame == "head":
        montage.apply_trans(mne.Transform("mni_tal", "mri"))
        montage.apply_trans(
            mne.transforms.invert_transform(mne.read_trans(mlc.datasets.template_head().trans))
        )
    info.set_montage(montage, verbose="error")
    return sensor_result({(0, 1): 1.0, (2, 0): 1.0}, info).to_data_frame(significant_only=True)


@pytest.mark.parametrize(
    ("frame", "scale", "basis"),
    [("mni_tal", 1e-3, "montage"), ("mni_tal", 1, "montage"), ("head", 1e-3, "approximate")],
)
def test_contacts_have_coordinates_where_their_frame_allows(frame, scale, basis):
    table = _contacts(frame, scale)
    assert set(table.mni_basis) == {basis}
    assert_allclose(table.filter(like="seed_mni"), [[-26, -22, -14], [-40, -20, 55]])


def test_contacts_in_a_subjects_mri_have_none():
    table = _contacts("mri")
    assert set(table.mni_basis) == {"unknown"} and table.seed_mni_x.isna().all()


def test_contacts_are_named_by_the_templates_atlases(monkeypatch):
    monkeypatch.setenv("SUBJECTS_DIR", str(recording("subjects")))
    table = _contacts("mni_tal")
    assert table.seed_region[0] == "Left-Hippocampus"
    assert table.seed_region[1] in ("precentral-lh", "postcentral-lh")
    assert table.target_region[0] == "Right-Thalamus-Proper"
