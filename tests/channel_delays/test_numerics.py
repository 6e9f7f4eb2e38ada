import numpy as np
import pytest
from scipy import optimize

from mne_latentconn._core.delays.numerics.fit import fit_delays
from mne_latentconn._core.delays.numerics.mixing import explain_null_space
from mne_latentconn._core.delays.numerics.shifting import advance
from mne_latentconn._core.delays.numerics.spectra import band_spectra, normal_equations

from .recordings import SFREQ, delayed, field_spread, ramp


def test_fit_agrees_with_a_search_of_the_likelihood():
    data = delayed(field_spread(0, n_channels=6), ramp(6))
    spectrum, omega = np.fft.rfft(np.diff(data)), 2 * np.pi * np.fft.rfftfreq(data.shape[1] - 1)
    omega *= SFREQ
    bands = np.array_split(np.flatnonzero((omega > 2 * np.pi * 6) & (omega < 2 * np.pi * 46)), 8)

    def cost(milliseconds):
        aligned = spectrum * np.exp(1e-3j * np.outer(np.r_[0, milliseconds], omega))
        return sum(np.linalg.slogdet(np.cov(aligned[:, band]).real)[1] for band in bands)

    slow = 1e-3 * np.r_[0, optimize.minimize(cost, np.zeros(5)).x]
    nothing = np.empty((6, 0))
    fit = fit_delays(
        band_spectra([data], np.arange(6), SFREQ, 6, 46), explain_null_space(nothing, nothing, True)
    )
    np.testing.assert_allclose(fit.delays, slow - slow.mean(), atol=2e-5)
    assert np.ptp(slow) > 7e-3


def test_normal_equations_are_those_of_the_written_out_regression():
    rng = np.random.default_rng(0)
    filters, partners = rng.standard_normal((5, 4)), rng.standard_normal((2, 5, 4))
    square = rng.standard_normal((4, 4))
    imaginary = square - square.T
    terms = np.einsum("ij,sik->sijk", filters, partners).reshape(10, 4, 4)
    design = (terms - terms.mT)[:, *np.triu_indices(4, 1)]
    slope, curvature = normal_equations(filters, imaginary, partners)
    np.testing.assert_allclose(slope, design @ imaginary[np.triu_indices(4, 1)])
    np.testing.assert_allclose(curvature, design @ design.T, atol=1e-12)


@pytest.mark.parametrize("n_times", [40, 2000])
def test_shift_is_exact_inside_and_smooth_at_the_ends(n_times):
    samples = np.array([0.0, 0.3, -0.5, 1.0, -1.6])

    def signal(times):
        return 1e3 + 0.5 * times + np.sin(0.3 * times + 1)

    times = np.arange(n_times)
    data = np.tile(signal(times), (2, 5, 1))
    moved = advance(data, samples)
    error = np.abs(moved - signal(times + samples[:, None]))
    assert error.max() < 0.25
    assert error[..., 10:-10].max() < 1e-3
    np.testing.assert_array_equal(moved[:, 0], data[:, 0])


def test_shift_keeps_high_frequencies_and_wraps_nothing():
    times = np.arange(1000)
    moved = advance(np.sin(3.0 * times)[None], np.array([0.5]))[0]
    np.testing.assert_allclose(moved[100:-100], np.sin(3.0 * (times + 0.5))[100:-100], atol=1e-3)
    last = advance((times == 999)[None] * 1.0, np.array([-0.5]))[0]
    assert np.abs(last[:800]).max() < 1e-12


def test_work_is_bounded_for_long_recordings():
    data = np.random.default_rng(0).standard_normal((2, 3600 * 50))
    assert band_spectra([data], np.arange(2), 50, 5, 20).n_windows == 300
