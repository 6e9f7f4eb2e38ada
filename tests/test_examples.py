"""The example in each public docstring runs, and prints what it says."""

import doctest
import functools
import inspect

import pytest

import mne_latentconn as mlc

NAMES = list(mlc.__all__)
NAMES += [f"{m}.{n}" for m in ("datasets", "simulation", "viz") for n in getattr(mlc, m).__all__]
PUBLIC = {name: functools.reduce(getattr, name.split("."), mlc) for name in NAMES}
CALLED = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]
CALLED.append("GrangerComponents")


@pytest.mark.parametrize("name", CALLED)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    assert any(name.split(".")[-1] in example.source for example in test.examples)
    failures = []
    doctest.DocTestRunner(verbose=False).run(test, out=failures.append)
    assert not failures, "".join(failures)
