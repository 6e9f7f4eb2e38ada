import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, special

from mne_latentconn._coherence.numerics import measures, pseudo
from mne_latentconn._coherence.numerics.diagonal_noise import fit_diagonal_noise
from mne_latentconn._coherence.numerics.full_noise import fit_full_noise
from mne_latentconn._coherence.numerics.model import orient, spans_of
from mne_latentconn._coherence.numerics.permutation import Draws, _leading_strength
from mne_latentconn._core.numerics.carry_over import independent_residuals
from mne_latentconn._core.numerics.stacks import cross_spectrum, phase_locking

from ..phase_helpers import complex_noise, gaussian_chain

SIZES = [3, 4, 3]
SPANS = spans_of(SIZES)


def make_covariance(seed):
    rng = np.random.default_rng(seed)
    loadings = linalg.block_diag(*[np.exp(1j * rng.uniform(0, 6, (size, 1))) for size in SIZES])
    values = loadings @ gaussian_chain(rng, 200, 3, 0.7).T + complex_noise(rng, sum(SIZES), 200)
    return cross_spectrum(values)


def plain_em(covariance, diagonal):
    """Appendix E.3 of the thesis, one step after another; returns the model's covariance."""
    loadings = linalg.block_diag(*[covariance[span, span.start, None] for span in SPANS])
    latent, noise = np.eye(3), np.diag(np.diag(covariance))
    for _ in range(600):
        weights = loadings.conj().T @ np.linalg.inv(noise)
        posterior = np.linalg.inv(np.linalg.inv(latent) + weights @ loadings)
        cross = covariance @ (posterior @ weights).conj().T
        latent = posterior + posterior @ weights @ cross
        blocks = []
        for group, span in enumerate(SPANS):
            loadings[span, group] = cross[span, group] / latent[group, group].real
            explained = np.outer(loadings[span, group], cross[span, group].conj())
            blocks.append(covariance[span, span] - explained)
        noise = linalg.block_diag(*blocks)
        noise = np.diag(np.diag(noise).real) if diagonal else (noise + noise.conj().T) / 2
    return loadings @ latent @ loadings.conj().T + noise


@pytest.mark.parametrize("diagonal", [False, True])
def test_fit_reaches_the_fixed_point_of_plain_em(diagonal):
    covariances = np.array([make_covariance(seed) for seed in range(2)])
    solver = fit_diagonal_noise if diagonal else fit_full_noise
    fit = orient(solver(covariances, SPANS, max_iter=5000, tol=1e-13))
    assert fit.converged.all()
    assert np.diff(fit.history, axis=0).max() < 1e-10
    for cell, covariance in enumerate(covariances):
        loadings = linalg.block_diag(*[part[cell, :, None] for part in fit.loadings])
        signal = loadings @ fit.coherence[cell] @ loadings.conj().T
        blocks = [(covariance - signal)[span, span] for span in SPANS]
        noise = linalg.block_diag(*blocks)
        noise = np.diag(np.diag(noise)) if diagonal else noise
        assert_allclose(signal + noise, plain_em(covariance, diagonal), atol=1e-4)
        if not diagonal:  # the latent variance is as large as the noise allows
            assert_allclose([np.linalg.eigvalsh(block)[0] for block in blocks], 0, atol=1e-9)
    for loading in fit.loadings:
        assert_allclose(np.angle(np.sum(loading**2, axis=1)), 0, atol=1e-10)
        assert (loading[[0, 1], np.abs(loading).argmax(axis=1)].real > 0).all()


def test_cross_spectrum_of_many_variables():
    values = complex_noise(np.random.default_rng(0), 2, 40, 5)
    assert_allclose(cross_spectrum(values), np.einsum("cin,cjn->cij", values, values.conj()) / 5)


def test_two_groups_give_the_first_canonical_coherence():
    covariance = make_covariance(0)[:7, :7]
    first, second = (np.linalg.inv(np.linalg.cholesky(covariance[s, s])) for s in SPANS[:2])
    expected = np.linalg.norm(first @ covariance[:3, 3:] @ second.conj().T, 2)
    fit = fit_full_noise(covariance[None], SPANS[:2], max_iter=10, tol=1e-6)
    assert_allclose(abs(fit.coherence[0, 0, 1]), expected)


def test_residuals_are_orthonormal_and_ignore_the_basis_of_the_regressors():
    rng = np.random.default_rng(0)
    regressors = complex_noise(rng, 3, 12)
    mapping = independent_residuals(np.eye(12), regressors)
    assert_allclose(mapping.conj().T @ mapping, np.eye(9), atol=1e-12)
    assert_allclose(regressors @ mapping, 0, atol=1e-12)
    assert_allclose(
        independent_residuals(np.eye(12), complex_noise(rng, 3, 3) @ regressors), mapping
    )


def test_shortened_draws_are_permutations():
    draws = Draws.make(5, 12, np.random.default_rng(0)).last(9)
    assert_allclose(np.sort(draws.orders), np.tile(np.arange(9), (6, 1)))
    assert_allclose(draws.orders[0], np.arange(9))


def pair_measures(amplitudes, phases):
    values = np.array(amplitudes) * np.exp(1j * np.array(phases))
    functions = phase_locking, measures.amplitude_correlation, measures.complex_correlation
    return [abs(function(values)[0, 1]) for function in functions]


@pytest.mark.parametrize("shape", [0.5, 3.0, 100.0])
def test_coherence_is_plv_times_an_amplitude_factor(shape):
    """Section 5.5.3, for amplitudes that are independent of the phases."""
    rng, count = np.random.default_rng(0), 100_000
    amplitudes = rng.gamma(shape / 2, size=count) + rng.gamma(shape / 2, size=(2, count))
    first = rng.uniform(-np.pi, np.pi, count)
    plv, amplitude, coherence = pair_measures(amplitudes, [first, rng.vonmises(first, 2.0)])
    assert_allclose([plv, amplitude], [special.i1(2) / special.i0(2), 0.5], atol=0.015)
    # The squared inverse coefficient of variation of a gamma variable is its shape.
    assert_allclose(coherence, plv * (amplitude + shape) / (1 + shape), atol=0.01)


@pytest.mark.parametrize(
    ("amplitudes", "coherent", "has_mean"),
    [
        (lambda a, b: (b, a), True, False),
        (lambda a, b: ((a + b) % (2 * np.pi), (a - b) % (2 * np.pi)), True, False),
        (lambda a, b: (a + b, a - b + 2 * np.pi), True, True),
        (lambda a, b: (a, b), False, True),
    ],
)
def test_cases_that_plv_and_amplitude_correlation_miss(amplitudes, coherent, has_mean):
    """The rows of Table E.1."""
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, 200_000))
    sizes = np.array(amplitudes(*phases))
    plv, amplitude, coherence = pair_measures(sizes, phases)
    assert max(plv, amplitude) < 0.008
    assert (coherence > 0.015) == coherent
    assert (abs(np.mean(sizes * np.exp(1j * phases), axis=1)) > 0.5).tolist() == [has_mean] * 2


def test_propriety_holds_its_level_under_heavy_tails_and_has_power():
    rng = np.random.default_rng(0)
    values = complex_noise(rng, 1000, 4, 60)
    assert 0.02 < np.mean(pseudo.propriety_p_values([values]) < 0.05) < 0.07
    values *= rng.lognormal(0, 0.7, (1000, 1, 60))
    assert np.mean(pseudo.propriety_p_values([values]) < 0.05) < 0.07
    values = complex_noise(rng, 20, 4, 200)
    values[:, 0] += 2 * rng.standard_normal((20, 200))
    assert pseudo.propriety_p_values([values]).max() < 1e-3


@pytest.mark.parametrize("case", ["coherent", "heavy tails", "each improper"])
def test_pseudo_coherence_holds_its_level(case):
    rng = np.random.default_rng(0)
    values = complex_noise(rng, 400, 6, 80)
    if case == "coherent":
        values[:, 3:] += 3 * values[:, :3]
    elif case == "heavy tails":
        values *= rng.lognormal(0, 0.7, (400, 1, 80))
    else:
        values.imag *= 0.2
    p_values = np.array([pseudo.pseudo_p_values(np.split(cell, 2)) for cell in values])
    assert 0.02 < np.mean(p_values[:, 0, 1] < 0.05) < 0.08
    within = np.mean(p_values[:, 0, 0] < 0.05)
    assert within == 1 if case == "each improper" else within < 0.08


@pytest.mark.parametrize("shape", [(1, 5), (3, 3), (12, 7)])
def test_leading_strength_is_the_16_norm_of_the_singular_values(shape):
    matrices = complex_noise(np.random.default_rng(0), 4, *shape)
    matrices *= np.array([1, 1e-9, 1e3, 0])[:, None, None]
    expected = np.linalg.norm(np.linalg.svdvals(matrices), 16, axis=1)
    assert_allclose(_leading_strength(matrices.astype(np.complex64)), expected, rtol=1e-5)
