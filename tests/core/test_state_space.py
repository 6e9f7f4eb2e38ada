"""The doubling solvers against SciPy's direct ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from mne_latentconn._core.numerics.state_space import solve_lyapunov, solve_riccati


def _transition(rng, radius, size=7):
    matrix = rng.standard_normal((size, size))
    return matrix * radius / np.abs(linalg.eigvals(matrix)).max()


@pytest.mark.parametrize("radius", [0.0, 0.5, 0.9999])
def test_lyapunov_matches_scipy(radius):
    rng = np.random.default_rng(0)
    transition, sources = _transition(rng, radius), rng.standard_normal((2, 7, 7))
    expected = [linalg.solve_discrete_lyapunov(transition, source) for source in sources]
    assert_allclose(solve_lyapunov(transition, sources), expected, rtol=1e-7)


@pytest.mark.parametrize("radius", [0.3, 0.9999, 1.5])
@pytest.mark.parametrize("unit", [1.0, 1e-12])
def test_riccati_matches_scipy(radius, unit):
    rng = np.random.default_rng(1)
    transition, design = _transition(rng, radius), rng.standard_normal((3, 7))
    state_cov = np.diag([1.0, 2.0, 0, 0, 0, 0, 0])
    expected = linalg.solve_discrete_are(transition.T, design.T, state_cov, np.eye(3))
    found = solve_riccati(transition, design.T @ design / unit**2, state_cov * unit**2)
    assert_allclose(found / unit**2, expected, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("radius", [1.0, 1.2])
def test_no_steady_state_is_an_error(radius):
    transition = radius * np.eye(2)
    with pytest.raises(np.linalg.LinAlgError, match="unstable"):
        solve_lyapunov(transition, np.eye(2))
    with pytest.raises(np.linalg.LinAlgError, match="no steady state"):
        solve_riccati(transition, np.zeros((2, 2)), np.eye(2))
