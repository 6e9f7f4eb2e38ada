"""Saving and reading results, and what a damaged or foreign file does."""

import json
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import mne_latentconn as mlc
from mne_latentconn._core.records import file as result_file

from ..builders import AWKWARD_NAMES, assert_same, cortex_result, eeg_info, sensor_result


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "result.h5"
    sensor_result({(0, 1): 0.5}).save(path)
    return path


def _rewrite_tree(path, change):
    with h5py.File(path, "r+") as file:
        tree = json.loads(file["contents.json"][()].tobytes())
        change(tree["record"])
        del file["contents.json"]
        file["contents.json"] = np.frombuffer(json.dumps(tree).encode(), np.uint8)


def test_names_and_settings_of_every_kind_survive(tmp_path):
    info = eeg_info()
    info.rename_channels(dict(zip(info["ch_names"], AWKWARD_NAMES, strict=False)))
    result = sensor_result({(0, 1): 0.5}, info)
    result.params = {
        "a/b": {1: (True, None), "n/a": [0.5, float("inf")]},
        "complex": 1j,
        "array": np.arange(6.0).reshape(2, 3) * 1j,
        "empty": np.empty((0, 2)),
        "dict": {"array": "data"},
    }
    result.save(tmp_path / "é 脳.h5")
    assert_same(mlc.read_connectivity(str(tmp_path / "é 脳.h5")), result)


def test_the_cortex_and_labels_survive(tmp_path, head):
    result = cortex_result(head[1].forward, {(0, 1): 0.5})
    result.nodes.labels[0] = result.nodes.labels[0] + result.nodes.labels[50]
    result.save(tmp_path / "result.h5")
    assert_same(mlc.read_connectivity(tmp_path / "result.h5"), result)


def test_a_file_is_not_replaced_unasked_nor_by_a_failed_save(saved):
    before = saved.read_bytes()
    result = sensor_result({(2, 3): 1.0})
    with pytest.raises(FileExistsError, match="overwrite=True"):
        result.save(saved)
    result.params["late"] = object()
    with pytest.raises(TypeError, match="Cannot save params"):
        result.save(saved, overwrite=True)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]
    del result.params["late"]
    result.save(saved, overwrite=True)
    assert mlc.read_connectivity(saved).get_data()[2, 3] == 1


@pytest.mark.parametrize("share", [0, 0.001, 0.3, 0.99])
def test_a_file_that_is_cut_short(saved, share):
    content = saved.read_bytes()
    saved.write_bytes(content[: int(share * len(content))])
    with pytest.raises(ValueError, match="cut short"):
        mlc.read_connectivity(saved)


def test_foreign_newer_and_missing_files(saved, tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["data"] = np.ones(3)
    with pytest.raises(ValueError, match="no result of mne-latentconn"):
        mlc.read_connectivity(tmp_path / "other.h5")
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = result_file.FORMAT_VERSION + 1
    with pytest.raises(ValueError, match=r"newer.*Upgrade"):
        mlc.read_connectivity(saved)
    with pytest.raises(FileNotFoundError, match="fname"):
        mlc.read_connectivity(tmp_path / "absent.h5")


def test_a_class_that_a_file_names_is_never_imported(saved, tmp_path, monkeypatch):
    (tmp_path / "bystander.py").write_text("class Result: pass")
    monkeypatch.syspath_prepend(tmp_path)
    _rewrite_tree(saved, lambda record: record.__setitem__(0, "bystander.Result"))
    with pytest.raises(ValueError, match="damaged"):
        mlc.read_connectivity(saved)
    assert "bystander" not in sys.modules


def test_a_file_cannot_read_another(saved, tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["data"] = np.ones((10, 10))
    with h5py.File(saved, "r+") as file:
        del file["data"]
        file["data"] = h5py.ExternalLink(str(Path(tmp_path, "other.h5")), "data")
    with pytest.raises(ValueError, match="damaged"):
        mlc.read_connectivity(saved)
