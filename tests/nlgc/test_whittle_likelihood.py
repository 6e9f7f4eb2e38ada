"""The reduced likelihood and its derivatives, against the sensors' full matrices."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_latentconn._core.numerics.var import spectral_radius
from mne_latentconn._nlgc.numerics.whittle.derivatives import Terms
from mne_latentconn._nlgc.numerics.whittle.likelihood import log_likelihood, residual_moments
from mne_latentconn._nlgc.numerics.whittle.scoring import LocalProblem, project
from mne_latentconn._nlgc.numerics.whittle.spectra import band_power, band_spectra
from mne_latentconn._source_space.numerics.windows import midpoint_fourier

from .whittle_models import N_BANDS, make_anatomy, make_model, simulate


@pytest.fixture(scope="module")
def problem():
    rng = np.random.default_rng(0)
    anatomy = make_anatomy(rng)
    model = make_model(anatomy, size=3, correlation=0.3)
    # More bands than the kernel's run, and not a multiple of it.
    spectra = band_spectra(simulate(anatomy, model, rng)[0], 48, (0.2, 2.7))
    n_bands = len(spectra.bands)
    model = replace(
        model,
        topographies=model.topographies + 0.05 * rng.standard_normal(model.topographies.shape),
        log_gain=0.3 * rng.standard_normal(n_bands),
        noise_levels=rng.uniform(0.2, 1, (n_bands, 2)),
    )
    return LocalProblem(spectra, anatomy, model), anatomy


def sensor_spectra(model, anatomy, angles):
    spectra = []
    for angle, log_gain, levels in zip(angles, model.log_gain, model.noise_levels, strict=True):
        lagged = sum(coef * np.exp(-1j * angle * lag) for lag, coef in enumerate(model.coefs, 1))
        field = model.topographies @ np.linalg.inv(np.eye(model.size) - lagged)
        sources = np.exp(log_gain) * field @ model.innovation_cov @ field.conj().T
        spectra.append(sources + np.diag(levels @ anatomy.noise_shapes))
    return np.array(spectra)


def test_likelihood_equals_the_full_formula(problem):
    local, anatomy = problem
    spectra, model = local.spectra, local.model
    full = sensor_spectra(model, anatomy, spectra.angles)
    ratio = np.linalg.solve(full, spectra.real + 1j * spectra.imag)
    deviance = np.linalg.slogdet(full)[1] + np.trace(ratio, axis1=1, axis2=2).real
    precision = model.source_precision(spectra.angles)
    value = log_likelihood(spectra, project(spectra, anatomy, model), precision)
    assert_allclose(value, -spectra.band_samples * deviance.sum(), rtol=1e-10)

    bands = np.arange(3, 9)
    posterior_cov = local.projection.posterior_cov(precision)
    observed, expected = residual_moments(spectra, local.projection, posterior_cov, bands)
    inverse = np.linalg.inv(full)
    assert_allclose(observed, (ratio @ inverse)[bands].real.mean(axis=0), atol=1e-9)
    assert_allclose(expected, inverse[bands].real.mean(axis=0), atol=1e-9)


def test_gradient_matches_finite_differences(problem):
    local, _ = problem
    gradient = local.gradient()
    steps = 1e-5 * np.eye(len(gradient))
    numeric = [(local.move(step)[2] - local.move(-step)[2]) / 2e-5 for step in steps]
    assert_allclose(gradient, numeric, rtol=1e-5, atol=1e-3)


def test_information_matches_finite_differences(problem):
    local, anatomy = problem
    spectra, derivatives = local.spectra, local.derivatives
    full = sensor_spectra(local.model, anatomy, spectra.angles)

    def slope(step):
        up, down = (
            sensor_spectra(local.move(s)[0], anatomy, spectra.angles) for s in (step, -step)
        )
        return np.linalg.solve(full, up - down) / 2e-5

    slopes = np.array([slope(step) for step in 1e-5 * np.eye(len(local.gradient()))])
    numeric = spectra.band_samples * np.einsum("afij,bfji->ab", slopes, slopes, optimize=True).real
    rows = np.vstack([local.information_with(terms) for terms in (local.lagged, local.instant)])
    assert_allclose(rows, numeric[: len(rows)], rtol=1e-5, atol=1e-3)
    assert_allclose(derivatives.gain_information, np.diag(numeric)[len(rows) :], rtol=1e-5)

    own = derivatives.own_information(local.lagged)
    blocks = rows[: len(local.lagged), : len(local.lagged)].reshape(own.shape[:2] * 2)
    assert_allclose(own, np.einsum("akal->akl", blocks), atol=1e-8)
    late = Terms.lagged(local.model.links, 3, first_lag=2)
    late_rows = np.arange(len(local.lagged)).reshape(-1, 3)[:, 1:].ravel()
    assert_allclose(local.information_with(late), rows[late_rows], atol=1e-8)


def test_full_information_is_the_curvature_where_the_model_is_exact(problem):
    local, anatomy = problem
    full = sensor_spectra(local.model, anatomy, local.spectra.angles)
    exact = LocalProblem(
        replace(local.spectra, real=full.real, imag=full.imag), anatomy, local.model
    )
    information = exact.information()
    for step in 1e-3 * np.random.default_rng(1).standard_normal((5, len(information))):
        curvature = 2 * exact.objective() - exact.move(step)[2] - exact.move(-step)[2]
        assert_allclose(step @ information @ step, curvature, rtol=1e-3)


@pytest.mark.parametrize("radius", [0.5, 0.99, 0.998, 0.9995, 1.2])
def test_admissibility_agrees_with_the_eigenvalues(problem, radius):
    model = problem[0].model
    scale = (radius / spectral_radius(model.coefs)) ** np.arange(1, model.order + 1)
    scaled = replace(model, coefs=model.coefs * scale[:, None, None])
    assert scaled.is_admissible() == (radius < 0.999)


@pytest.mark.parametrize("n_times", [5, 16, 27, 32])
def test_folded_transform_equals_the_direct_sum(n_times):
    windows, taper = np.random.default_rng(0).standard_normal((3, n_times)), np.hanning(n_times)
    waves = np.exp(-1j * np.outer(np.arange(n_times), np.pi * (np.arange(16) + 0.5) / 16))
    direct = ((windows - windows.mean(axis=1, keepdims=True)) * taper) @ waves
    assert_allclose(midpoint_fourier(windows, taper, 16), direct, atol=1e-12)


def test_spectra_of_unequal_segments_keep_scale_and_delay():
    rng = np.random.default_rng(0)
    white = [2 * rng.standard_normal(length + 1) for length in (40, 900, 5000, 40, 333)]
    segments = [np.array([each[1:], each[:-1]]) for each in white]
    spectra = band_spectra(segments, N_BANDS)
    assert_allclose(np.mean(spectra.power * spectra.level[:, None]), 4, rtol=0.05)
    assert_allclose(band_power(segments, N_BANDS).mean(), 4, rtol=0.05)
    phase = np.arctan2(spectra.imag[:, 0, 1], spectra.real[:, 0, 1])
    assert_allclose(phase, spectra.angles, atol=0.03)
    assert 0.9 * 6313 < spectra.n_samples < 6313


def test_bands_that_a_filter_emptied_are_left_out():
    coefs = np.fft.rfft(np.random.default_rng(0).standard_normal((8, 4000)))
    coefs[:, 1000:] = 0
    bands = band_spectra([np.fft.irfft(coefs)], N_BANDS).bands
    assert bands.tolist() in (list(range(16)), list(range(17)))
