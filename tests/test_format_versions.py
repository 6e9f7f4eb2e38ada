"""Results that a release saved open, whole, in every later one."""

import dataclasses
import json
from pathlib import Path

import h5py
import numpy as np
import pytest

import mne_latentconn as mlc
from mne_latentconn._core.records.file import FORMAT_VERSION
from mne_latentconn._core.records.tree import pack

from .format_versions import discoveries

FOLDER = Path(__file__).parent / "format_versions"
FILES = sorted(FOLDER.glob("*/*.h5"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_an_old_file_opens_whole_and_still_works(path):
    result = mlc.read_connectivity(path)
    assert type(result).__name__ == path.stem
    _, arrays = pack(result)
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == int(path.parent.name)
        for name in set(file) - {"contents.json"}:
            np.testing.assert_array_equal(arrays[name], file[name][()])
    recorded = json.loads((path.parent / "expected.json").read_text("utf-8"))[path.stem]
    assert result.names == recorded["names"]
    assert discoveries(result) == recorded["significant"]
    assert len(result.to_data_frame()) == recorded["rows"]
    result.plot().canvas.draw()
    assert result._describe().endswith(".")  # the report's paragraph reads the old settings


def test_every_class_has_a_file_with_all_its_fields():
    assert int(FILES[-1].parent.name) == FORMAT_VERSION
    classes = [name for name in mlc.__all__ if name.endswith("Result")]
    classes.remove("ConnectivityResult")
    for name in classes:
        with h5py.File([path for path in FILES if path.stem == name][-1]) as file:
            _, saved = json.loads(file["contents.json"][()].tobytes())["record"]
        assert set(saved) == {field.name for field in dataclasses.fields(getattr(mlc, name))}
