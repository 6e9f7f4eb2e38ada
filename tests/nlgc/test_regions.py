"""Links between patches as links between regions, and their counts by lobe."""

import dataclasses

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_latentconn as mlc

from ..builders import arrows_between, assert_same
from .em_models import six_patches


@pytest.fixture(scope="module")
def result():
    """Frontal-lh drives parietal-rh, and occipital-lh drives frontal-lh."""
    epochs, forward, labels = six_patches(0)
    fitted = mlc.nlgc(
        epochs, forward, patches=labels, method="em", n_eigenmodes=1, order=1, penalty=1
    )
    strength = np.zeros((6, 6))
    strength[0, 4], strength[2, 0], strength[3, 5] = 0.3, 0.2, 0.01
    p_values = np.where(strength > 0.1, 1e-9, 1.0)
    return dataclasses.replace(
        fitted,
        data=strength,
        p_values=p_values,
        p_corrected=p_values,
        j_statistic=3 * strength * (strength > 0.1),
    )


@pytest.fixture(scope="module")
def labels(result):
    """A third of frontal-lh, the rest of that hemisphere, and the right one."""
    left, right = (np.concatenate([x.vertices for x in result.labels[i : i + 3]]) for i in (0, 3))
    tip = result.labels[0].vertices[::3]
    parts = {"frontalpole-lh": tip, "rest-lh": np.setdiff1d(left, tip), "all-rh": np.sort(right)}
    return [mne.Label(vertices, hemi=name[-2:], name=name) for name, vertices in parts.items()]


def test_links_are_shared_by_overlap_and_keep_their_total(result, labels):
    regions = result.to_labels(labels)
    assert regions.names == ["frontalpole-lh", "rest-lh", "all-rh"]
    assert_allclose(regions.weights[[0, 1, 4]], [[1 / 3, 2 / 3, 0], [0, 1, 0], [0, 0, 1]])
    assert_allclose(regions.get_data(), [[0, 0, 0.1], [0.2 / 3, 0.4 / 3, 0.2], [0, 0, 0.01]])
    assert_allclose(regions.j_statistic.sum(), result.j_statistic.sum())
    assert_array_equal(np.argwhere(regions.significant()), [[1, 1], [1, 2]])
    assert_allclose(regions.p_values[1], [1, 6e-9, 9e-9])
    assert not regions.significant(1e-12).any()


def test_the_patches_themselves_change_nothing(result):
    regions = result.to_labels(result.labels[::-1])
    assert_allclose(regions.get_data(), result.get_data()[::-1, ::-1])
    assert_array_equal(regions.significant(), result.significant()[::-1, ::-1])
    assert regions.summarize_regions().equals(result.summarize_regions())


def test_the_guard_carries_over(result, labels):
    guard = np.ones((6, 6))
    guard[0, 4] = 1e-5
    regions = dataclasses.replace(result, guard_p_values=guard).to_labels(labels)
    assert_array_equal(np.argwhere(regions.significant()), [[1, 2]])
    assert_allclose(regions.j_statistic.sum(), 0.9)
    assert_allclose(regions.summarize_regions()["n_links"].sum(), 1)


def test_summary_by_lobe_hemisphere_and_direction(result):
    table = result.summarize_regions()
    assert len(table) == 36
    found = table[table["n_links"] > 0]
    assert found.iloc[:, :6].to_numpy().tolist() == [
        ["frontal", "lh", "parietal", "rh", "between", "top-down"],
        ["occipital", "lh", "frontal", "lh", "within", "bottom-up"],
    ]
    assert_allclose(found.iloc[:, 6:], [[1, 0.9, 0.3, 0.6], [1, 0.6, 0.2, 0.4]])
    assert not result.summarize_regions(alpha=1e-12)["share"].any()


def test_summary_with_lobes_of_ones_own(result, labels):
    lobes = {"Frontal": "frontalpole", "Temporal": ["all-rh"]}
    table = result.to_labels(labels).summarize_regions(lobes)
    assert_allclose(
        table.groupby("direction")["n_links"].sum()[["top-down", "bottom-up"]], [1 / 3, 0]
    )


def test_saves_exports_and_plots(result, labels, tmp_path):
    regions = result.to_labels(labels)
    regions.save(tmp_path / "regions.h5")
    read = mlc.read_connectivity(tmp_path / "regions.h5")
    assert_same(read, regions)
    assert {"picks": None, "tmin": None, "forward": "Forward"}.items() <= read.params.items()
    table = read.to_data_frame(significant_only=True)
    assert table[["seed", "target"]].to_numpy().tolist() == [["rest-lh"] * 2, ["rest-lh", "all-rh"]]
    assert list(arrows_between(read.plot_circle(show=False).axes[0])) == [(1, 2)]


def test_empty_and_overlapping_labels_are_named(result, labels):
    empty = mne.Label([10000], hemi="lh", name="speck-lh")
    with pytest.warns(RuntimeWarning, match="no links: speck-lh"):
        regions = result.to_labels([*labels, empty])
    assert regions.names[-1] == "speck-lh" and np.isfinite(regions.nodes.positions).all()
    with pytest.warns(RuntimeWarning, match="overlap in 54 sources"):
        result.to_labels([*labels, result.labels[0]])
    with pytest.raises(ValueError, match="hold no source"):
        result.to_labels([empty])


def test_bad_arguments(result, labels):
    with pytest.raises(TypeError, match="labels must be a list of mne.Label"):
        result.to_labels("aparc")
    with pytest.raises(ValueError, match="different subjects"):
        result.to_labels([mne.Label([0], hemi="lh", subject="sample")])
    with pytest.raises(TypeError, match="lobes must be a dict"):
        result.summarize_regions(labels)
    with pytest.raises(ValueError, match="has insula, which are no nodes"):
        result.summarize_regions({"deep": ["insula"]})
    with pytest.raises(ValueError, match="lists frontal-lh twice"):
        result.summarize_regions({"front": ["frontal"], "left": ["frontal-lh"]})


def test_the_j_statistic_follows_alpha(result):
    p_values = np.ones_like(result.p_values)
    link = tuple(np.argwhere(result.significant())[0])
    p_values[link] = 0.001
    weak = dataclasses.replace(
        result, p_values=p_values, p_corrected=np.minimum(100 * p_values, 1), guard_p_values=None,
        j_statistic=np.empty(0),
    )  # fmt: skip
    assert not weak.j_statistic.any()
    for each in (weak, weak.to_labels(weak.labels)):
        lax, laxer = (each.to_data_frame(alpha=alpha).j_statistic.sum() for alpha in (0.2, 0.4))
        assert 0.3 < lax < laxer < 1
        assert_allclose(each.summarize_regions(alpha=0.2).j_statistic.sum(), lax)
