"""Small inputs and results that several test files use."""

import base64
import dataclasses
import gzip
import json
import re

import mne
import numpy as np

from mne_latentconn import ConnectivityResult
from mne_latentconn._core.prepare.geometry import channel_nodes
from mne_latentconn._source_space.gain import fix_orientation
from mne_latentconn._source_space.parcels import cut_cortex

EEG_NAMES = ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4", "Oz"]
AWKWARD_NAMES = ["<b>x</b>&amp;", "=1+1", "a/b\\c", "Ωμ é 脳", "$\\frac{$"]


def eeg_info(names=EEG_NAMES, sfreq=100.0):
    return mne.create_info(list(names), sfreq, "eeg").set_montage("biosemi64")


def planted_result(nodes, links):
    """A result in which exactly `links`, {(seed, target): strength}, are significant."""
    data = np.zeros((len(nodes),) * 2)
    for cell, strength in links.items():
        data[cell] = strength
    p_values = np.where(data != 0, 1e-6, 1.0)
    return ConnectivityResult(
        method="planted", nodes=nodes, data=data, p_values=p_values, p_corrected=p_values
    )


def sensor_result(links, info=None):
    return planted_result(channel_nodes(eeg_info() if info is None else info), links)


def cortex_result(forward, links):
    return planted_result(cut_cortex(fix_orientation(forward), "ico1").nodes, links)


def drawn_links(axes):
    """Return the (tail, head) points of each arrow, as they are rendered, in data coordinates."""
    axes.figure.canvas.draw()
    ends = []
    for patch in axes.patches:
        if (patch.get_gid() or "").startswith("link-"):
            vertices = patch.get_path().vertices  # the curve, then the closed triangle of the head
            if len(vertices) > 3:
                ends.append((vertices[0], vertices[-3]))
    return ends


def arrows_between(axes, points=None):
    """Name each arrow by the drawn nodes that are nearest to its tail and to its tip."""
    if points is None:
        points = next(each for each in axes.collections if each.get_gid() == "nodes").get_offsets()

    def nearest(point):
        return int(np.linalg.norm(np.asarray(points) - point, axis=1).argmin())

    return sorted((nearest(tail), nearest(tip)) for tail, tip in drawn_links(axes))


def view_content(result):
    """Return what the brain that turns is told."""
    result.view_brain().add_to_report(report := mne.Report(), fixed_views=False)
    packed = re.search('data-content="(.*?)"', report.html[0])[1]
    return json.loads(gzip.decompress(base64.b64decode(packed)))


def offered_bands(result):
    return {band["name"]: band for band in view_content(result)["bands"]}


def assert_same(left, right, path="result"):
    """Compare two results, or any parts of them, field by field."""
    if isinstance(left, np.generic):
        left = left.item()
    if isinstance(right, np.generic):
        right = right.item()
    assert type(left) is type(right), f"{path}: {type(left)} against {type(right)}"
    if dataclasses.is_dataclass(left):
        for field in dataclasses.fields(left):
            name = field.name
            assert_same(getattr(left, name), getattr(right, name), f"{path}.{name}")
    elif isinstance(left, mne.Info):
        assert left["ch_names"] == right["ch_names"], path
        assert_same([ch["loc"] for ch in left["chs"]], [ch["loc"] for ch in right["chs"]], path)
    elif isinstance(left, mne.BiHemiLabel):
        assert_same([left.name, left.lh, left.rh], [right.name, right.lh, right.rh], path)
    elif isinstance(left, mne.Label):
        for name in ("vertices", "pos", "values", "hemi", "name", "subject", "comment"):
            assert_same(getattr(left, name), getattr(right, name), f"{path}.{name}")
    elif isinstance(left, dict):
        assert_same(list(left.items()), list(right.items()), path)
    elif isinstance(left, list | tuple):
        assert len(left) == len(right), path
        for index, pair in enumerate(zip(left, right, strict=True)):
            assert_same(*pair, f"{path}[{index}]")
    else:
        np.testing.assert_array_equal(left, right, err_msg=path)


def with_unplaced(nodes, names):
    """The nodes of a cortex, and after them some that have no position."""
    return dataclasses.replace(
        nodes,
        names=nodes.names + names,
        keys=nodes.keys + names,
        positions=np.vstack([nodes.positions, np.full((len(names), 3), np.nan)]),
    )
