"""The README's code runs, and the manual lists exactly the public names."""

import re
from pathlib import Path

import numpy as np

import mne_latentconn as mlc

ROOT = Path(__file__).parents[1]


def test_the_readmes_code_finds_a_planted_link(head, tmp_path, monkeypatch, capsys):
    epochs, truth = head
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    monkeypatch.chdir(tmp_path)
    exec(code, {"epochs": epochs, "forward": truth.forward, "noise_cov": truth.noise_cov})
    saved = mlc.read_connectivity("connectivity.h5")
    assert np.array_equal(saved.significant(), truth.links)
    assert truth.names[np.argwhere(truth.links)[0, 0]] in capsys.readouterr().out


def test_the_reference_lists_every_public_name_and_no_other():
    listed = re.findall(r"^   ([\w.]+)$", (ROOT / "doc" / "api.rst").read_text("utf-8"), re.M)
    modules = ["datasets", "simulation", "viz"]
    public = [name for name in mlc.__all__ if name not in modules]
    public += [f"{module}.{name}" for module in modules for name in getattr(mlc, module).__all__]
    assert sorted(listed) == sorted(public)


def test_the_manual_shows_every_benchmark_table_once():
    pages = "".join(path.read_text("utf-8") for path in (ROOT / "doc").rglob("*.rst"))
    tables = [path.name for path in (ROOT / "doc" / "benchmarks").iterdir()]
    assert sorted(re.findall(r"include:: \S*benchmarks/(\S+)", pages)) == sorted(tables)
