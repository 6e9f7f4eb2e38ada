"""Names that stay apart, and nodes that lie deep in the brain or have no place in it."""

import itertools

import numpy as np
import pytest
from matplotlib.path import Path
from matplotlib.transforms import Affine2D
from scipy.spatial import Delaunay

import mne_latentconn as mlc
from mne_latentconn._nlgc.simulation.heads import standard_info
from mne_latentconn._source_space.gain import fix_orientation
from mne_latentconn._source_space.parcels import cut_cortex
from mne_latentconn.viz import _opengl
from mne_latentconn.viz._scene import VIEWS, make_scene

from ..builders import arrows_between, cortex_result, planted_result, view_content, with_unplaced


@pytest.fixture(scope="module")
def crowded(head):
    """Links among neighbours, of the 324 patches of ico2."""
    nodes = cut_cortex(fix_orientation(head[1].forward), "ico2").nodes
    near = np.linalg.norm(nodes.positions - [-0.04, -0.02, 0.05], axis=1).argsort()[:24]
    return planted_result(nodes, {(a, b): 1 + a / 300 for a, b in near.reshape(-1, 2)})


@pytest.fixture(scope="module")
def with_muscle(head):
    nodes = with_unplaced(cortex_result(head[1].forward, {}).nodes, ["EMG", "sound", "idle"])
    return planted_result(nodes, {(3, 84): 1.0, (85, 49): 0.5})


def _outline(text):
    """The box of a text, turned as the text is."""
    angle, anchor = text.get_rotation(), text.get_transform().transform(text.get_position())
    text.set_rotation(0)
    corners = text.get_window_extent().corners()[[0, 1, 3, 2, 0]]
    text.set_rotation(angle)
    return Path(Affine2D().rotate_deg_around(*anchor, angle).transform(corners))


def _assert_apart(figure, fewest):
    figure.canvas.draw()
    texts = [text for panel in figure.axes for text in panel.texts if text.get_visible()]
    assert len(texts) >= fewest
    for (a, first), (b, second) in itertools.combinations([(t, _outline(t)) for t in texts], 2):
        assert not first.intersects_path(second), (a, b)


def test_names_on_the_brain_stay_apart_at_any_size(crowded):
    figure = crowded.plot_brain(backend="matplotlib", views=["left", "dorsal"])
    _assert_apart(figure, 30)
    figure.set_size_inches(5, 2.5)
    _assert_apart(figure, 15)


def test_names_on_the_circle_stay_apart(crowded, with_muscle):
    _assert_apart(crowded.plot_circle(), 24)
    _assert_apart(with_muscle.plot_circle(), 87)


def test_nodes_without_a_place_are_clear_of_the_brain_and_each_other_in_every_view(with_muscle):
    scene = make_scene(with_muscle, None, None, None)
    for view in VIEWS.values():
        outline = Delaunay(view.project(scene.surface.points[::10])[:, :2])
        places = view.project(scene.positions[84:])[:, :2]
        assert (outline.find_simplex(places) < 0).all()
        assert np.linalg.norm(np.diff(places, axis=0), axis=1).min() > 0.01
    assert np.isnan(with_muscle.nodes.positions[84:]).all()


def test_the_glass_brain_and_the_circle_draw_their_links(with_muscle):
    points = make_scene(with_muscle, None, None, None).positions[[3, 49, 84, 85]]
    figure = with_muscle.plot_brain(backend="matplotlib", views=["left", "right"])
    for panel, name, link in zip(figure.axes, ["left", "right"], [(0, 2), (3, 1)], strict=False):
        assert arrows_between(panel, VIEWS[name].project(points)[:, :2]) == [link]
        assert {"EMG", "sound", "idle"} <= {t.get_text() for t in panel.texts if t.get_visible()}
    assert "beside the brain" in figure.get_suptitle()
    assert arrows_between(with_muscle.plot_circle().axes[0]) == [(3, 84), (85, 49)]


def test_the_rendered_brain_draws_them_too(with_muscle):
    if _opengl.window_class() is None:
        pytest.skip("needs OpenGL")
    image = with_muscle.plot_brain(backend="offscreen", views="left").axes[0].images[0]
    picture, (_, _, bottom, top) = np.asarray(image.get_array(), int), image.get_extent()
    lowest = np.nonzero(picture[..., 0] - picture[..., 2] > 60)[0].max()  # of the orange link
    height = top + (bottom - top) * lowest / len(picture)
    assert height < with_muscle.nodes.cortex.points[:, 2].min() - 0.005


def test_deep_nodes_show_through_the_cortex_and_tell_their_place():
    forward = mlc.datasets.template_forward(standard_info("eeg"), spacing="ico2", sources="mixed")
    nodes = cut_cortex(fix_orientation(forward), "ico1").nodes
    n_sources = len(nodes.cortex.on_grid)
    nodes.cortex.visibility = np.full(n_sources, 0.1)
    nodes.cortex.regions, nodes.cortex.source_regions = ["deep"], np.zeros(n_sources, int)
    ends = nodes.find(["hippocampus-lh", "cerebellum-lh"], "ends")
    result = planted_result(nodes, {tuple(ends): 1.0})
    panel = result.plot_brain(backend="matplotlib", views="left").axes[0]
    assert arrows_between(panel, VIEWS["left"].project(nodes.positions[ends])[:, :2]) == [(0, 1)]
    assert panel.images[0].get_alpha() < 0.5
    facts = dict(view_content(result)["nodes"][ends[0]]["facts"])
    row = result.to_data_frame(significant_only=True).iloc[0]
    assert facts["MNI"] == f"{row.seed_mni_x:.0f}, {row.seed_mni_y:.0f}, {row.seed_mni_z:.0f} mm"
    assert (facts["Region"], facts["Visibility"]) == ("deep", "0.1 (hardly seen)")
