"""A user's own matrix as a result."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mne_latentconn as mlc
from mne_latentconn._core.runtime.bundled import template_surfaces

from ..builders import arrows_between, assert_same, eeg_info, sensor_result

NAMES = ["A", "B", "C"]
DATA = np.array([[np.nan, 0.5, 0.2], [0.1, np.nan, 0.0], [-0.3, 0.4, np.nan]])


def test_p_values_are_corrected_over_the_tested_links(tmp_path):
    p_values = np.array([[0, 0.001, 0.04], [np.nan, 0, 0.3], [0.015, 0.9, 0]])
    result = mlc.from_matrix(DATA, NAMES, p_values=p_values, measure="PDC")
    assert np.argwhere(result.significant()).tolist() == [[0, 1], [2, 0]]
    assert result.p_corrected[0, 2] == pytest.approx(0.04 * 5 / 3)
    assert mlc.from_matrix(DATA, NAMES, p_values=p_values, correction=None).significant()[0, 2]
    assert arrows_between(result.plot_circle(show=False).axes[0]) == [(0, 1), (2, 0)]
    result.save(tmp_path / "own.h5")
    assert_same(mlc.read_connectivity(tmp_path / "own.h5"), result)
    assert "PDC" in result._describe() and np.isnan(DATA[0, 0])


def test_a_mask_holds_at_its_own_level_and_without_one_nothing_is_significant():
    result = mlc.from_matrix(DATA, NAMES, mask=DATA > 0.3, alpha=0.01)
    assert_array_equal(result.significant(0.01), DATA > 0.3)
    assert not result.significant(0.005).any()
    with pytest.raises(ValueError, match="p_values or mask"):
        mlc.from_matrix(DATA, NAMES).significant()


@pytest.mark.parametrize("filler", [0.0, np.nan])
def test_one_triangle_makes_an_undirected_result(filler):
    lower = np.tri(3, k=-1, dtype=bool)
    p_values = np.where(lower, [[0] * 3, [0.01] * 3, [0.04, 0.5, 0]], filler)
    result = mlc.from_matrix(
        np.where(lower, DATA, filler), NAMES, directed=False, p_values=p_values
    )
    assert result.to_data_frame().value.tolist() == [0.1, -0.3, 0.4]
    assert_allclose(result.p_corrected[lower], stats.false_discovery_control([0.01, 0.04, 0.5]))


def test_the_empty_triangle_of_a_directed_matrix_is_no_discovery():
    lower = np.tri(3, k=-1)
    assert not mlc.from_matrix(lower, NAMES, p_values=0.06 * lower).significant().any()


def test_a_net_flow_is_drawn_and_averaged_along_its_positive_side():
    flow = np.array([[0, 2, -1], [-2, 0, 0], [1, 0, 0]])
    results = [mlc.from_matrix(gain * flow, NAMES) for gain in (2, -1)]
    group = mlc.group_network(results)
    assert_allclose(group.get_data(), flow / 2)
    for result in (results[0], group):
        assert arrows_between(result.plot_circle(show=False).axes[0]) == [(0, 1), (2, 0)]


def test_nodes_from_an_info_or_a_result():
    data = np.zeros((10, 10))
    data[3, 7] = 1
    for nodes in (eeg_info(), sensor_result({})):
        figure = mlc.from_matrix(data, nodes).plot_sensors(show=False)
        assert "link-3-7" in [patch.get_gid() for patch in figure.axes[0].patches]


def test_nodes_from_labels(head):
    patches, data = mlc.make_patches(head[1].forward), np.eye(84, k=42)
    on_forward = mlc.from_matrix(data, patches, forward=head[1].forward)
    on_template = mlc.from_matrix(data, patches.labels)
    assert on_template.nodes.keys == on_forward.nodes.keys
    assert on_template.nodes.lobes == on_forward.nodes.lobes
    assert_allclose(on_template.nodes.positions, on_forward.nodes.positions, atol=1e-4)
    assert on_template.plot_brain(backend="matplotlib", views=["dorsal"], show=False).axes

    points = template_surfaces()[0][0]
    own = [
        mne.Label([vertex], points[[vertex]], hemi="lh", name=name, subject="somebody")
        for vertex, name in ((3, "precuneus-lh"), (6, "back"))
    ]
    result = mlc.from_matrix([[0, 1], [0, 0]], own)
    assert result.nodes.lobes == ["parietal", "occipital"]
    assert arrows_between(result.plot_circle(show=False).axes[0]) == [(0, 1)]
    with pytest.raises(ValueError, match="no place on a brain"):
        result.plot_brain()
    both = own[0] + mne.Label([3], -points[[3]], hemi="rh", name="other", subject="somebody")
    assert mlc.from_matrix([[0, 1], [0, 0]], [both, own[1]]).nodes.hemis == ["both", "lh"]


def test_compare_keeps_signs_and_tests_against_zero_only_if_told():
    noise = np.random.default_rng(0).normal(0, 0.1, (10, 3, 3))
    noise[:, 2, 0] -= 1
    centred = [mlc.from_matrix(each, NAMES, centred=True) for each in noise]
    contrast = mlc.compare(centred, rng=0)
    assert np.argwhere(contrast.significant(0.01)).tolist() == [[2, 0]]
    assert contrast.get_data()[2, 0] == pytest.approx(-1, abs=0.1)
    with pytest.raises(ValueError, match="differ from zero even without a link"):
        mlc.compare([mlc.from_matrix(each, NAMES) for each in noise], against="zero")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"data": np.ones((3, 3, 2))}, ValueError, r"3 nodes.*\(3, 3, 2\)"),
        ({"data": DATA * 1j}, TypeError, "magnitude"),
        ({"data": DATA[::-1]}, ValueError, "NaN or infinite"),
        ({"directed": False}, ValueError, "differs from its transpose"),
        ({"nodes": ["A", "B", "A"]}, ValueError, "A twice"),
        ({"nodes": 3}, TypeError, "list of names"),
        ({"p_values": 2 * np.ones((3, 3))}, ValueError, "from 0 to 1"),
        ({"mask": np.full((3, 3), 0.01)}, ValueError, "True and False"),
        ({"mask": DATA > 0, "p_values": DATA}, ValueError, "Give one"),
    ],
)
def test_errors(options, error, message):
    with pytest.raises(error, match=message):
        mlc.from_matrix(**{"data": DATA, "nodes": NAMES, **options})
