"""Cutting the cortex, and the eigenmodes of the patches."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

import mne_latentconn as mlc
from mne_latentconn._source_space import cortex as outlines
from mne_latentconn._source_space.gain import fix_orientation
from mne_latentconn._source_space.parcels import cut_cortex

from ..atlas import subjects_dir_with_atlas


@pytest.fixture(scope="module")
def forward(head):
    return fix_orientation(head[1].forward)


def _individual(forward, seed):
    """Renumber the vertices at random, and stretch and turn the cortex."""
    rng = np.random.default_rng(seed)
    other, columns, numbers, offset = forward.copy(), [], [], 0
    warp = np.diag([0.9, 1.08, 0.95]) @ Rotation.from_euler("x", 15, degrees=True).as_matrix()
    for space in other["src"]:
        number = rng.permutation(space["np"])
        order = np.argsort(number[space["vertno"]])
        space["rr"] = space["rr"][np.argsort(number)] @ warp + 0.01
        space["tris"], space["use_tris"] = number[space["tris"]], number[space["use_tris"]]
        space["vertno"] = number[space["vertno"]][order]
        space["subject_his_id"] = "somebody"
        columns.append(order + offset)
        numbers.append(number)
        offset += len(order)
    other["source_rr"] = np.vstack([space["rr"][space["vertno"]] for space in other["src"]])
    other["sol"]["data"] = other["sol"]["data"][:, np.concatenate(columns)]
    return other, numbers


@pytest.mark.parametrize(("kind", "count"), [("ico1", 84), ("ico2", 324)])
def test_icosahedral_patches_tile_the_sources_around_the_coarse_vertices(forward, kind, count):
    patches = mlc.make_patches(forward, kind)
    assert len(patches) == len(set(patches.names)) == count
    for side, space in enumerate(forward["src"]):
        labels = patches.labels[side * count // 2 :][: count // 2]
        assert_array_equal(np.sort(np.concatenate([x.vertices for x in labels])), space["vertno"])
        for centre, label in enumerate(labels):
            assert centre in label.vertices or centre not in space["vertno"]


def test_eigenmodes_are_the_scaled_singular_vectors(forward):
    patches = mlc.make_patches(forward, n_eigenmodes=2)
    label = patches.labels[50]
    gain = mne.forward.restrict_forward_to_label(forward, label)["sol"]["data"].astype(float)
    vectors, values, _ = np.linalg.svd(gain, full_matrices=False)
    expected = np.abs(vectors[:, :2] * values[:2])
    assert_allclose(np.abs(patches.eigenmodes[50]), expected, atol=1e-6 * expected.max())
    assert patches.explained_variance[50] == pytest.approx(
        (values[:2] ** 2).sum() / (gain**2).sum()
    )


def test_patches_of_an_individual_correspond_to_the_templates(forward):
    other, numbers = _individual(forward, 0)
    template, own = (cut_cortex(each, "ico1").nodes for each in (forward, other))
    assert template.keys == own.keys
    shared = [
        np.isin(numbers[left.hemi == "rh"][left.vertices], right.vertices).sum()
        for left, right in zip(template.labels, own.labels, strict=True)
    ]
    assert sum(shared) > 0.85 * forward["nsource"]


def test_a_dense_surface_is_drawn_from_a_light_mesh(forward, monkeypatch):
    monkeypatch.setattr(outlines, "_MOST_DRAWN_POINTS", 2000)
    cortex = outlines.make_cortex(_individual(forward, 1)[0])
    assert 1500 < len(cortex.points) <= 2000
    assert len(cortex.triangles) == pytest.approx(2 * len(cortex.points), rel=0.1)


def test_a_coarser_source_space_gives_its_own_cells(forward):
    template = mlc.datasets.template_head()
    coarse = mne.setup_source_space(
        template.subject, "ico1", subjects_dir=template.subjects_dir, add_dist=False
    )
    pairs = zip(*(mlc.make_patches(forward, each).labels for each in (coarse, "ico1")), strict=True)
    for left, right in pairs:
        assert_array_equal(left.vertices, right.vertices)


def test_labels_keep_their_order_and_may_span_both_hemispheres(forward):
    cells = mlc.make_patches(forward).labels
    labels = [cells[60], cells[3] + cells[45], cells[0]]
    parcels = cut_cortex(forward, labels)
    assert parcels.nodes.names == [label.name for label in labels]
    assert len(parcels.columns[1]) == len(cells[3].vertices) + len(cells[45].vertices)
    assert parcels.columns[0].min() >= forward["src"][0]["nuse"]
    with pytest.warns(RuntimeWarning, match="overlap"):
        cut_cortex(forward, [*labels, cells[3]])


def test_anatomical_names_and_lobes(forward, tmp_path):
    subjects_dir = subjects_dir_with_atlas(tmp_path)
    renamed = forward.copy()
    for space in renamed["src"]:
        space["subject_his_id"] = "fsaverage5"
    named = cut_cortex(renamed, "ico1", subjects_dir=subjects_dir).nodes
    unnamed = cut_cortex(forward, "ico1").nodes
    assert any(name.startswith("superiortemporal-") for name in named.names)
    assert named.keys == unnamed.keys
    pairs = [
        pair for pair in zip(named.lobes, unnamed.lobes, strict=True) if pair[0] in unnamed.lobes
    ]
    assert np.mean([left == right for left, right in pairs]) > 0.85


def test_errors(forward):
    cells = mlc.make_patches(forward).labels
    stranger = cells[0].copy()
    stranger.subject = "sample"
    for patches, error, message in [
        ("ico3", ValueError, 'patches must be "ico1"'),
        ([1, 2], TypeError, "list of mne.Label"),
        (cells[:1], ValueError, "at least 2"),
        ([cells[0], cells[0]], ValueError, "twice"),
        ([stranger, cells[1]], ValueError, "morph_labels"),
    ]:
        with pytest.raises(error, match=message):
            mlc.make_patches(forward, patches)
    with pytest.raises(TypeError, match="forward must be"):
        mlc.make_patches("head-fwd.fif")
