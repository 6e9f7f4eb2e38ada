"""Messages, limits, parallel work and the cost of importing."""

import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from mne_latentconn._core.numerics import var
from mne_latentconn._core.numerics.multitest import fdr_adjust_symmetric, permutation_p
from mne_latentconn._core.runtime.checks import check_integer, check_memory, check_number
from mne_latentconn._core.runtime.messages import entry_point, muted, warn
from mne_latentconn._core.runtime.parallel import make_rng, parallel_map


@entry_point
def _noisy(*, verbose=None):
    warn("first")
    warn("first")
    with muted():
        warn("of an inner refit")
    return SimpleNamespace(warnings=[])


def test_a_warning_comes_once_at_the_callers_line_and_stays_on_the_result():
    with pytest.warns(RuntimeWarning) as caught:
        assert _noisy().warnings == ["first"]
    assert [(str(each.message), each.filename) for each in caught] == [("first", __file__)]
    assert _noisy(verbose="error").warnings == ["first"]


@pytest.mark.parametrize("value", [True, 2.0, "3", None, -1, np.nan])
def test_integer_check_names_argument_and_value(value):
    with pytest.raises((TypeError, ValueError), match=f'order must.*"auto"; got {value!r}'):
        check_integer("order", value, 1, auto=True)


@pytest.mark.parametrize("value", [np.nan, np.inf, 0, "1", None])
def test_number_check(value):
    with pytest.raises((TypeError, ValueError), match="tol must be a finite number above 0"):
        check_number("tol", value, 0, strict=True)


def test_the_memory_limit_can_be_raised(monkeypatch):
    with pytest.raises(ValueError, match=r"5 GB, over the limit of 4 GB\. Reduce x"):
        check_memory(5e9, "This", "Reduce x.")
    monkeypatch.setenv("MNE_LATENTCONN_MAX_GB", "6")
    with pytest.raises(ValueError, match="limit of 6 GB"):
        check_memory(7e9, "This", "Reduce x.")


def _blas_threads(item):
    return item, {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_tasks_return_in_order_from_one_blas_thread(n_jobs):
    results = parallel_map(_blas_threads, range(4), n_jobs=n_jobs, description="")
    assert results == [(item, {1}) for item in range(4)]


def test_every_kind_of_seed_repeats():
    for make in (int, np.random.default_rng, np.random.RandomState, np.random.SeedSequence):
        assert make_rng(make(3)).random() == make_rng(make(3)).random()
    with pytest.raises(TypeError, match="rng must be"):
        make_rng("seed")


def test_permutation_p_counts_ties_and_the_observation():
    null = np.array([3.0, 1.0, 2.0, 0.0])
    assert permutation_p(np.array([9, 2 + 1e-14, -1]), null).tolist() == [0.2, 0.6, 1.0]


def test_a_symmetric_family_counts_each_pair_once():
    p_values = np.array([[1, 0.01, 0.5], [0.01, 1, 0.9], [0.5, 0.9, 1]])
    expected = [[1, 0.03, 0.75], [0.03, 1, 0.9], [0.75, 0.9, 1]]
    np.testing.assert_allclose(fdr_adjust_symmetric(p_values), expected)


def test_var_fit_recovers_a_process_from_segments_that_no_lag_crosses():
    coefs = np.array([[[0.5, 0], [0.4, 0.2]], [[-0.3, 0], [0, 0.1]]])
    segments = var.run_var(coefs, np.random.default_rng(0).standard_normal((6000, 2, 5)))
    moments, count = var.lagged_moments(segments, 2)
    fitted, noise = var.fit_var(moments, 2)
    assert count == 18000
    np.testing.assert_allclose(fitted, coefs, atol=0.03)
    np.testing.assert_allclose(noise, np.eye(2), atol=0.04)


def test_heavy_modules_load_on_first_use():
    heavy = "numba matplotlib pyvista pandas sklearn nilearn h5py statsmodels mne_connectivity"
    code = f"import sys, mne_latentconn; print([m for m in {heavy.split()} if m in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
