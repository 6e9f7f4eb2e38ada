"""What ``lint-imports`` cannot see: circles within a layer, the saved classes, and the manual."""

import ast
import graphlib
import re
import textwrap
from importlib.util import resolve_name
from pathlib import Path

import mne
import numpy as np
import pytest

import mne_latentconn
from mne_latentconn._core.records.record import RECORDS, Record, record_class

PACKAGE = Path(mne_latentconn.__file__).parent


def imports_by_module(package):
    """Include imports inside functions and under TYPE_CHECKING."""
    parts = {path: path.relative_to(package.parent).parts for path in package.rglob("*.py")}
    names = {path: ".".join(each)[:-3].removesuffix(".__init__") for path, each in parts.items()}
    graph = {name: set() for name in names.values()}
    for path, name in names.items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                source = "." * node.level + (node.module or "")
                source = resolve_name(source, ".".join(parts[path][:-1]))
                for alias in node.names:
                    inner = f"{source}.{alias.name}"
                    graph[name].add(inner if inner in graph else source)
    return graph


def test_no_imports_run_in_a_circle(tmp_path):
    graphlib.TopologicalSorter(imports_by_module(PACKAGE)).prepare()
    (tmp_path / "result.py").write_text("def plot():\n    from . import plots\n")
    (tmp_path / "plots.py").write_text("if TYPE_CHECKING:\n    from .result import Result\n")
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(imports_by_module(tmp_path)).prepare()


def test_the_table_of_records_has_every_public_result():
    for name in mne_latentconn.__all__:
        value = getattr(mne_latentconn, name)
        if isinstance(value, type) and issubclass(value, Record):
            assert name in RECORDS
    for name in RECORDS:
        assert record_class(name).__module__ == f"mne_latentconn.{RECORDS[name]}"


def test_the_manuals_new_method_works_as_written():
    page = (Path(__file__).parents[1] / "doc" / "architecture.rst").read_text("utf-8")
    code = textwrap.dedent(re.search(r"code-block:: python\n((?:\n|    .*)+)", page)[1])
    exec(code, scope := {"__name__": __name__})
    data = np.random.default_rng(0).standard_normal((3, 2000))
    data[2, 1:] += data[0, :-1]
    result = scope["lagged_correlation"](mne.io.RawArray(data, mne.create_info(3, 100.0)))
    assert np.argwhere(result.significant(0.001)).tolist() == [[0, 2]]
    assert result.params["channel_delays"] == "auto" and "lagged_correlation" in result.summary()
