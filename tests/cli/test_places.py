"""Atlases and grids in the shell."""

import shutil

import mne
import pandas as pd
import pytest

import mne_latentconn as mlc

from .. import external
from ..source_space.test_grids import _recording, grid
from .helpers import nlgc

QUICK = ["--spacing", "ico3", "--max-iter", 2]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("recording") / "a_raw.fif"
    _recording("eeg").set_montage("fsaverage_1005").crop(0, 30).save(path)
    return path


def test_a_forward_on_a_grid_gives_coordinates_in_the_csv(path, tmp_path):
    grid("eeg").save(tmp_path / "grid-fwd.fif")
    assert nlgc(path, "--forward", tmp_path / "grid-fwd.fif", out=tmp_path) == 0
    links = pd.read_csv(tmp_path / "links.csv")
    assert len(links) == 2 and links.seed_fit_mni_x.prod() < 0


@pytest.mark.parametrize(
    ("atlas", "node"), [("aparc", "precentral-lh"), ("aseg.mgz", "Left-Hippocampus")]
)
def test_the_templates_atlases_need_no_folder(path, tmp_path, monkeypatch, atlas, node):
    subject = external.recording("subjects/fsaverage5")

    def fetch(verbose):
        return shutil.copytree(subject, tmp_path / "MNE-fsaverage-data" / "fsaverage")

    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    monkeypatch.setattr(mne.datasets, "fetch_fsaverage", fetch)
    assert nlgc(path, "--patches", atlas, *QUICK, out=tmp_path / "out") == 0
    assert node in mlc.read_connectivity(tmp_path / "out" / "connectivity.h5").names
    assert "seed_region" in pd.read_csv(tmp_path / "out" / "links.csv")
