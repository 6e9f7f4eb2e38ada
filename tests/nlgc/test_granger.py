"""Granger causality against closed forms and long autoregressions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg

from mne_latentconn._nlgc.numerics.granger import granger_causality, spectral_granger_causality

BLOCKS = [[0, 3], [1], [], [2, 5]]  # variable 4 is only conditioned on
MIDPOINTS = (np.arange(2000) + 0.5) / 4000


def _companion(coefs):
    order, n, _ = coefs.shape
    companion = np.eye(order * n, k=-n)
    companion[:n] = np.hstack(list(coefs))
    return companion


def _random_var(seed, radius=0.7, correlation=0.3):
    rng = np.random.default_rng(seed)
    coefs = rng.standard_normal((2, 6, 6))
    shrink = radius / np.abs(linalg.eigvals(_companion(coefs))).max()
    mixing = np.eye(6) + correlation * rng.standard_normal((6, 6))
    return coefs * shrink ** np.arange(1, 3)[:, None, None], mixing @ mixing.T


def _long_autoregression(coefs, cov, kept, order=80):
    """Fit some of the variables by the Yule-Walker equations."""
    companion, n = _companion(coefs), len(cov)
    state = linalg.solve_discrete_lyapunov(companion, linalg.block_diag(cov, 0 * cov))
    lags = []
    for _ in range(order + 1):
        lags.append(state[:n, :n][np.ix_(kept, kept)])
        state = companion @ state
    gram = np.block(
        [[lags[j - i] if j >= i else lags[i - j].T for j in range(order)] for i in range(order)]
    )
    cross = np.hstack(lags[1:])
    fitted = linalg.solve(gram, cross.T, assume_a="pos").T
    return np.stack(np.split(fitted, order, axis=1)), lags[0] - fitted @ cross.T


def _polynomial(coefs, freq):
    phases = np.exp(-2j * np.pi * freq * np.arange(1, len(coefs) + 1))
    return np.eye(coefs.shape[1]) - np.tensordot(phases, coefs, 1)


def test_delayed_copy_has_its_closed_form():
    coefs = np.zeros((3, 2, 2))
    coefs[2, 1, 0] = 2.0
    assert_allclose(granger_causality(coefs, np.eye(2)), [[0, np.log(5)], [0, 0]])


@pytest.mark.parametrize("seed", range(3))
def test_matches_long_autoregression(seed):
    coefs, cov = _random_var(seed, radius=0.5, correlation=0.1)
    freqs = [0.0, 0.13, 0.5]
    strength = granger_causality(coefs, cov, BLOCKS)
    spectrum = spectral_granger_causality(coefs, cov, freqs, BLOCKS)
    for source, target in [(0, 1), (0, 3), (1, 0), (3, 0)]:
        kept, rows = np.setdiff1d(range(6), BLOCKS[source]), BLOCKS[target]
        reduced, error = _long_autoregression(coefs, cov, kept)
        inside = np.searchsorted(kept, rows)
        own, total = cov[np.ix_(rows, rows)], linalg.det(error[np.ix_(inside, inside)])
        assert_allclose(strength[source, target], np.log(total / linalg.det(own)), rtol=1e-6)
        for freq, found in zip(freqs, spectrum[source, target], strict=True):
            transfer = linalg.inv(_polynomial(coefs, freq))[kept]
            response = (_polynomial(reduced, freq) @ transfer)[inside] @ cov[:, rows]
            intrinsic = linalg.det(response @ linalg.inv(own) @ response.conj().T).real
            assert_allclose(found, np.log(total / intrinsic), rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("blocks", [None, BLOCKS])
def test_spectrum_averages_to_strength(seed, blocks):
    coefs, cov = _random_var(seed, radius=0.95, correlation=seed / 3)
    spectrum = spectral_granger_causality(coefs, cov, MIDPOINTS, blocks)
    assert_allclose(spectrum.mean(axis=2), granger_causality(coefs, cov, blocks), atol=1e-3)


def test_indirect_and_empty_links_are_exactly_zero():
    coefs = 0.5 * np.eye(3)[None] + 0.4 * np.eye(3, k=-1)
    strength = granger_causality(coefs, np.eye(3) + 0.3, [[0], [1], [2], []])
    assert_array_equal(np.argwhere(strength), [[0, 1], [1, 2]])


def test_units_and_mixing_within_a_block_change_nothing():
    coefs, cov = _random_var(0)
    mixing = np.diag([1e-12, 1e6, 1.0, 1e-12, 3.0, 1.0])
    mixing[0, 3], mixing[5, 2] = 2e-12, -0.7
    mixed = mixing @ coefs @ np.linalg.inv(mixing), mixing @ cov @ mixing.T
    assert_allclose(granger_causality(*mixed, BLOCKS), granger_causality(coefs, cov, BLOCKS))
