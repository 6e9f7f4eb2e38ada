"""Group networks, and subjects whose patches lie on different anatomy."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_latentconn as mlc
from mne_latentconn._core.prepare.geometry import group_nodes
from mne_latentconn._source_space.gain import fix_orientation
from mne_latentconn._source_space.parcels import cut_cortex

from ..atlas import subjects_dir_with_atlas
from ..builders import assert_same, planted_result, sensor_result
from ..source_space.test_patches import _individual
from .test_compare import make_subjects


@pytest.fixture(scope="module")
def forwards(head):
    """The template's forward solution, another person's, and that person's vertex numbers."""
    template = fix_orientation(head[1].forward)
    return template, *_individual(template, 0)


@pytest.fixture(scope="module")
def atlases(forwards, tmp_path_factory):
    """The Desikan-Killiany regions of both."""
    folder = subjects_dir_with_atlas(tmp_path_factory.mktemp("subjects"))
    subject = forwards[0]["src"][0]["subject_his_id"]
    labels = mne.read_labels_from_annot(subject, "aparc", subjects_dir=folder, verbose="error")
    labels = [label for label in labels if "unknown" not in label.name]
    theirs = [
        mne.Label(
            np.sort(forwards[2][label.hemi == "rh"][label.vertices]),
            hemi=label.hemi,
            name=label.name,
            subject="somebody",
        )
        for label in labels
    ]
    return labels, theirs[::-1]


@pytest.fixture(scope="module")
def fits(head, forwards):
    """One recording, analysed on the cortex of each."""
    epochs, truth = head
    return [mlc.nlgc(epochs[:3], each, truth.noise_cov, rng=0) for each in forwards[:2]]


def test_the_measures_are_means_over_subjects():
    links = [{(0, 1): 0.4, (2, 3): 0.2}, {(0, 1): 0.2}, {(1, 0): 0.6}, {}]
    results = [sensor_result(each) for each in links]
    results[3].data[0, 1] = 0.2  # not significant
    group = mlc.group_network(results)
    assert group.params["measure"] == "share"
    table = group.to_data_frame().set_index(["seed", "target"])
    assert_allclose(table.loc["F3", "Fz"], [0.5, 0.5, 0.75, 0.2])
    assert list(table.columns) == ["value", "share", "coupled", "strength"]
    assert not mlc.group_network(results, alpha=1e-7).get_data().any()
    coupled = mlc.group_network(results, "coupled").to_data_frame()
    assert len(coupled) == 45 and coupled.value.sum() == 1
    with pytest.raises(ValueError, match="needs J-statistics.*'share', 'coupled', 'strength'"):
        mlc.group_network(results, "j_statistic")


def test_a_mean_is_never_called_significant(tmp_path):
    group = mlc.group_network([sensor_result({(0, 1): 0.4})] * 3)
    group.save(tmp_path / "group.h5")
    read = mlc.read_connectivity(tmp_path / "group.h5")
    assert_same(read, group)
    assert read.p_values is None and "not tested" in repr(read)
    with pytest.raises(ValueError, match="tests nothing.*compare"):
        read.significant()
    with pytest.raises(TypeError, match=r"results_a\[0\] must be one subject's result"):
        mlc.compare([read, read])
    assert "1 untested estimate" in read.plot_circle(show=False).axes[0].get_title()
    report = mne.Report()
    read.add_to_report(report)
    page = "".join(report.html)
    assert "Rows that are estimated but not tested: 1." in page and "mean over 3 subjects" in page


def test_a_selection_of_times_and_frequencies():
    subjects = make_subjects("spectral", 4, 20.0)
    for subject in subjects:
        subject.p_corrected = np.minimum(subject.p_values * 1e6, 1)
    assert mlc.group_network(subjects, freq=(10, 25)).get_data()[0, 2] == 1
    assert not mlc.group_network(subjects, freq=30).get_data().any()


def test_marked_links_count_in_no_measure(fits, atlases):
    fit = fits[0]
    link = tuple(np.argwhere(fit.significant())[0])

    class Marked(type(fit)):
        marked = np.ones(fit.data.shape, bool)

    marked = Marked(**{name: getattr(fit, name) for name in fit.__dataclass_fields__})
    group = mlc.group_network([fit, marked])
    assert group.params["measure"] == "j_statistic"
    whole = [fit.j_statistic[link], 1, 1, fit.data[link]]
    assert_allclose([mean[link] for mean in group.means.values()], np.divide(whole, 2))
    regions = [each.to_labels(atlases[0]) for each in (fit, marked)]
    group = mlc.group_network(regions)
    assert_allclose(group.get_data(), regions[0].j_statistic / 2)
    assert_allclose(group.means["strength"], regions[0].get_data() / 2)
    assert_allclose(group.means["share"], regions[0].significant() / 2)


def test_fits_on_two_anatomies_agree_by_patch_and_by_region(fits, atlases):
    group = mlc.group_network(fits, "share")
    assert fits[0].significant().any()
    assert_array_equal(group.get_data(), fits[0].significant())
    assert_array_equal(mlc.compare(fits * 4, rng=0).significant(), fits[0].significant())
    regions = [fit.to_labels(labels) for fit, labels in zip(fits, atlases, strict=True)]
    group = mlc.group_network(regions, "share")
    assert group.names == regions[0].names != regions[1].names
    assert_array_equal(group.get_data(), regions[0].significant())
    assert_array_equal(mlc.compare(regions * 4, rng=0).significant(), regions[0].significant())


@pytest.mark.parametrize("patches", ["ico1", "ico2", "aparc"])
def test_a_patch_that_one_subject_lacks_is_left_out(forwards, atlases, patches):
    layouts = atlases if patches == "aparc" else (patches, patches)
    whole = cut_cortex(forwards[0], layouts[0], on_small="skip").nodes
    other = cut_cortex(forwards[1], layouts[1], on_small="skip").nodes
    assert sorted(other.keys) == sorted(whole.keys)
    gone = other.keys.index(whole.keys[2])
    lacking = cut_cortex(forwards[1], other.labels[:gone] + other.labels[gone + 1 :]).nodes

    def subject(nodes):
        """Link the patches that hold the middles of two of the template's."""
        if nodes is whole:
            return planted_result(nodes, {(10, 41): 1.0})
        ends = tuple(_holding(nodes, whole, patch, forwards[2]) for patch in (10, 41))
        return planted_result(nodes, {ends: 1.0})

    results = [subject(nodes) for nodes in (whole, other, lacking, whole, other, other)]
    missing = rf"missing in results(_a)?\[2\], so .* {whole.names[2]}\."
    with pytest.warns(RuntimeWarning, match=missing):
        group, contrast = mlc.group_network(results), mlc.compare(results, rng=0)
    for result, found in ((group, group.get_data() == 1), (contrast, contrast.significant())):
        assert result.names == whole.names[:2] + whole.names[3:]
        assert_array_equal(result.nodes.positions, np.delete(whole.positions, 2, axis=0))
        assert np.argwhere(found).tolist() == [[9, 40]]
    assert len(whole) == len(results[0].nodes) == len(group.nodes) + 1


def _holding(nodes, template, patch, numbers):
    hemi = template.hemis[patch]
    point = np.linalg.norm(template.cortex.points - template.positions[patch], axis=1).argmin()
    vertex = np.concatenate(numbers)[point]
    return [x.hemi == hemi and vertex in x.vertices for x in nodes.labels].index(True)


def test_signals_of_patches_correspond_whatever_an_atlas_calls_them(head, forwards):
    epochs, truth = head
    results = []
    for forward, prefix in zip(forwards[:2], ("", "other "), strict=True):
        labels = mlc.make_patches(forward).labels[::21]
        for label in labels:
            label.name = prefix + label.name
        signals, groups = mlc.source_epochs(epochs[:1], forward, truth.noise_cov, labels)
        results.append(planted_result(group_nodes(signals.info, groups), {(0, 3): 1.0}))
    assert np.argwhere(mlc.group_network(results).get_data() == 1).tolist() == [[0, 3]]


def test_other_patches_and_missing_channels_are_refused(forwards):
    coarse, fine = (cut_cortex(forwards[0], name).nodes for name in ("ico1", "ico2"))
    with pytest.raises(ValueError, match=r"nodes differ: results\[1\] .*with results\[0\]"):
        mlc.group_network([planted_result(coarse, {}), planted_result(fine, {})])
    result = sensor_result({})
    renamed = replace(result.nodes, keys=["other", *result.names[1:]])
    with pytest.raises(ValueError, match="nodes differ"):
        mlc.group_network([result, replace(result, nodes=renamed)])
