"""The shared plots. Arrows are found by where they are drawn."""

import os
import subprocess
import sys
from importlib.util import find_spec

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from mpl_toolkits.mplot3d import proj3d

import mne_latentconn as mlc
from mne_latentconn._core.prepare.geometry import group_nodes
from mne_latentconn.viz import _opengl
from mne_latentconn.viz._arcs import arc_points
from mne_latentconn.viz._links import Link
from mne_latentconn.viz._maps import draw_node_map
from mne_latentconn.viz._scene import VIEWS

from ..builders import (
    AWKWARD_NAMES,
    arrows_between,
    cortex_result,
    drawn_links,
    eeg_info,
    planted_result,
    sensor_result,
)

LINKS = {(0, 8): 0.5, (7, 2): 0.3, (3, 5): 0.2, (5, 3): 0.2}


@pytest.fixture(scope="module")
def on_cortex(head):
    return cortex_result(head[1].forward, {(3, 6): 1.0, (3, 49): 0.4})


@pytest.fixture
def opengl():
    if _opengl.window_class() is None:
        pytest.skip("needs OpenGL")


def _contacts(kind="seeg"):
    names = [f"A{index}" for index in range(4)]
    places = {name: [-0.05 + 0.012 * k, 0.02 * k, 0.05] for k, name in enumerate(names)}
    montage = mne.channels.make_dig_montage(places, coord_frame="head")
    return mne.create_info(names, 100.0, kind).set_montage(montage)


@pytest.mark.parametrize("view", ["plot_circle", "plot_sensors"])
def test_arrowheads_are_at_the_target_and_a_pair_parts(view):
    axes = getattr(sensor_result(LINKS), view)().axes[0]
    assert arrows_between(axes) == sorted(LINKS)
    middles = [
        patch.get_path().vertices[1]
        for patch in axes.patches
        if patch.get_gid() in ("link-3-5", "link-5-3")
    ]
    assert np.linalg.norm(middles[0] - middles[1]) > 0.15


def test_arrowheads_in_space_are_at_the_target():
    result = sensor_result({(0, 8): 0.5})
    axes = result.plot_sensors(kind="3d").axes[0]
    (shaft,) = axes.lines
    ends = np.transpose(shaft.get_data_3d())[[0, -1]]
    np.testing.assert_allclose(ends, [result.nodes.info["chs"][k]["loc"][:3] for k in (0, 8)])
    axes.figure.canvas.draw()
    cone = np.concatenate([path.vertices[:3] for path in axes.collections[-1].get_paths()])
    tail, tip = np.transpose(proj3d.proj_transform(*ends.T, axes.M))[:, :2]
    assert np.linalg.norm(cone - tip, axis=1).max() < 0.2 * np.linalg.norm(tail - tip)


def test_the_matrix_has_seeds_as_rows():
    axes = sensor_result({(0, 8): 0.5}).plot().axes[0]
    assert np.argwhere(~axes.images[0].get_array().mask).tolist() == [[0, 8]]
    assert ("Seed" in axes.get_ylabel()) and ("Target" in axes.get_xlabel())


@pytest.mark.parametrize("view", ["plot", "plot_circle", "plot_sensors"])
def test_empty_networks_given_axes_and_awkward_names(view):
    info = eeg_info()
    info.rename_channels(
        dict(zip(info["ch_names"], AWKWARD_NAMES[:3] + AWKWARD_NAMES[4:], strict=False))
    )
    figure, axes = plt.subplots()
    assert getattr(sensor_result({}, info), view)(axes=axes, show=False) is figure
    figure.canvas.draw()
    assert "No significant links" in axes.get_title()


def test_a_dense_network_shows_its_strongest_links_and_counts_the_rest():
    links = {(a, b): a + b / 10 for a in range(1, 10) for b in range(10) if a != b}
    axes = sensor_result(links).plot_circle(n_links=3).axes[0]
    assert arrows_between(axes) == [(9, 6), (9, 7), (9, 8)]
    assert "3 strongest of 81" in axes.get_title()
    assert "78 left out" in axes.get_title()


def test_untested_estimates_are_never_called_significant():
    result = sensor_result(LINKS)
    assert "4 untested" in result.plot_circle(alpha=None).axes[0].get_title()
    result.p_values = None
    assert "4 untested" in result.plot_circle().axes[0].get_title()
    with pytest.raises(ValueError, match="n_permutations"):
        result.significant()


def test_the_circle_has_the_left_hemisphere_on_the_left_and_lobes_together(on_cortex):
    points = np.asarray(on_cortex.plot_circle().axes[0].collections[0].get_offsets())
    assert ((points[:, 0] < 0) == (np.array(on_cortex.nodes.hemis) == "lh")).all()
    lobes = np.array(on_cortex.nodes.lobes)[np.argsort(-points[:42, 1])]
    assert (lobes[1:] != lobes[:-1]).sum() == len(set(lobes)) - 1


def test_views_that_make_no_sense_say_which_do(on_cortex):
    with pytest.raises(ValueError, match="plot_brain"):
        on_cortex.plot_sensors()
    with pytest.raises(ValueError, match="plot_sensors"):
        sensor_result(LINKS).plot_brain()
    with pytest.raises(ValueError, match="set_montage"):
        sensor_result({}, mne.create_info(3, 100.0, "eeg")).plot_sensors()
    with pytest.raises(ValueError, match="no freq axis"):
        on_cortex.plot_circle(freq=10)
    with pytest.raises(ValueError, match="views must be one of"):
        on_cortex.plot_brain(views="top")


def test_without_opengl_the_glass_brain_has_the_same_arrows(on_cortex, monkeypatch):
    monkeypatch.setattr(_opengl, "_PROBE", "import os; os._exit(139)")  # as when VTK crashes
    monkeypatch.setattr(_opengl, "_probe", _opengl._probe.__wrapped__)
    left, dorsal, right, bar = on_cortex.plot_brain().axes
    points = VIEWS["dorsal"].project(on_cortex.nodes.positions)[:, :2]
    active = [3, 6, 49]
    assert arrows_between(dorsal, points[active]) == [(0, 1), (0, 2)]
    assert (len(drawn_links(left)), len(drawn_links(right))) == (1, 0)
    assert bar.get_ylabel() == "Connectivity"
    with pytest.warns(RuntimeWarning, match="OpenGL"):
        figure = on_cortex.plot_brain(backend="window", views="left")
    assert "1 of them lie outside" in figure.get_suptitle()


def test_a_rendered_arrow_is_widest_at_its_target(on_cortex, opengl):
    axes = on_cortex.plot_brain(backend="offscreen", views="left").axes[0]
    picture = np.asarray(axes.images[0].get_array(), int)
    rows, columns = np.nonzero(picture[..., 0] - picture[..., 2] > 60)  # the orange link
    left, right, bottom, top = axes.images[0].get_extent()
    pixels = np.column_stack(
        [left + (right - left) * columns / len(picture), top + (bottom - top) * rows / len(picture)]
    )
    seed, target = VIEWS["left"].project(on_cortex.nodes.positions[[3, 6]])[:, :2]
    near_seed, near_target = (
        (np.linalg.norm(pixels - end, axis=1) < 0.012).sum() for end in (seed, target)
    )
    assert near_target > 1.2 * near_seed > 0


def test_the_tip_of_a_solid_arrow_is_at_the_target():
    from mne_latentconn.viz._render import arrow_meshes

    start, end = np.array([0.05, 0, 0.02]), np.array([-0.03, 0.04, 0.05])
    _, cone = arrow_meshes(arc_points(start, end), Link(0, 1, True, "k", 1.0))
    distances = np.sort(np.linalg.norm(cone.points - end, axis=1))
    assert distances[0] < 0.003 < 0.01 < distances[1]


def test_contacts_are_drawn_at_their_positions():
    info = _contacts()
    shift = mne.Transform("head", "mri", mne.transforms.translation(0, 0.01, 0))
    result = sensor_result({(3, 0): 1.0}, info)
    axes = result.plot_brain(backend="matplotlib", views="dorsal", trans=shift).axes[0]
    expected = [channel["loc"][:2] + [0, 0.01] for channel in info["chs"]]
    np.testing.assert_allclose(axes.collections[-1].get_offsets(), expected, atol=1e-7)
    assert arrows_between(axes) == [(3, 0)]
    assert arrows_between(result.plot_sensors().axes[0]) == [(3, 0)]


def test_groups_are_drawn_at_the_centre_of_their_channels():
    nodes = group_nodes(eeg_info(), {"back": ["P3", "P4"], "front": ["F3", "F4"]})
    ((tail, tip),) = drawn_links(planted_result(nodes, {(0, 1): 1.0}).plot_sensors().axes[0])
    assert tail[1] < -0.1 < 0.1 < tip[1]


@pytest.mark.parametrize(
    ("info", "artists"),
    [
        (eeg_info(), "images"),
        (_contacts("ecog"), "collections"),
        (mne.create_info(4, 1), "patches"),
    ],
)
def test_loadings_are_drawn_as_the_positions_allow(info, artists):
    _, axes = plt.subplots()
    nodes = group_nodes(info, {"all": info["ch_names"]})
    scale = draw_node_map(axes, nodes, 0, np.linspace(-1, 2, len(info["chs"])))
    assert getattr(axes, artists)
    assert (scale.norm.vmin, scale.norm.vmax) == (-2, 2)


_IN_A_WINDOW = """
import sys, mne, numpy as np, mne_latentconn as mlc
result, head = mlc.read_connectivity(sys.argv[1]), mlc.datasets.template_head()
window = result.plot_brain(backend="window", views="dorsal", show=False)
print(sorted(name for name in window.actors if name.startswith("head-")))
window.close()
for hemi in ("both", "split"):
    brain = mne.viz.Brain(head.subject, hemi, "inflated", subjects_dir=head.subjects_dir, size=300)
    assert result.plot_brain(brain=brain) is brain
    actors = brain.plotter.renderers[0].actors
    print(sorted(name for name in actors if name.startswith("head-")))
    target = brain.geo["lh"].coords[result.nodes.labels[6].vertices]
    assert np.linalg.norm(target - actors["head-3-6"].center, axis=1).min() < 12
    brain.close()
"""


def test_a_window_and_an_open_brain_get_the_arrows(on_cortex, tmp_path):
    if not (find_spec("pyvistaqt") and os.environ.get("DISPLAY")):
        pytest.skip("needs a display and pyvistaqt")
    on_cortex.save(tmp_path / "result.h5")
    child = subprocess.run(
        [sys.executable, "-c", _IN_A_WINDOW, tmp_path / "result.h5"], capture_output=True, text=True
    )
    both, one = "['head-3-49', 'head-3-6']", "['head-3-6']"
    printed = [line for line in child.stdout.splitlines() if line.startswith("[")]
    assert printed == [both, both, one], child.stderr
    assert "1 links end in a hemisphere" in child.stderr


def test_public_plots_refuse_what_is_no_result():
    with pytest.raises(TypeError, match="ConnectivityResult"):
        mlc.viz.plot_circle(np.eye(3))
