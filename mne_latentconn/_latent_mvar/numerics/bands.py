"""The strength of each link in a band of frequencies, and its test."""

import numpy as np
from scipy import linalg, ndimage, stats

from ..._core.numerics.stacks import matrix_power
from ..._core.numerics.var import lag_polynomial

# A model with few lags cannot confine a link to a band: the flanks of a rhythm reach all
# frequencies, at a few per cent of its peak. Up to this share, they do not count as a link.
FLANK_SHARE = 0.1
_CHANCE_PEAK = 3.0  # times its root mean square, which the peak of an absent link seldom passes
_N_ANGLES = 256  # over the whole band: a dozen for each lag of the longest automatic order
_LEAST_ANGLES = 16  # in a narrow band, and for each lag
_MOST_GAINS = 20_000_000  # held at once, which takes about 1 GB


def band_angles(low: float, high: float, n_angles: int = _N_ANGLES) -> np.ndarray:
    """Return the centres of equal steps across a band, in radians a sample."""
    count = max(_LEAST_ANGLES, round(n_angles * (high - low) / np.pi))
    return low + (high - low) * (np.arange(count) + 0.5) / count


def spectral_gains(
    coefs: np.ndarray, noise_cov: np.ndarray, angles: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the power that each link brings over the target's own, and its weight.

    Both are (angles, target, seed), and the gain is the weight times the squared response of the
    link's coefficients. For two channels, ``log(1 + gain)`` is Geweke's spectral Granger
    causality. For more, the seed counts only with what the other channels do not share.
    """
    polynomial = lag_polynomial(coefs, angles)
    totals = np.vecdot(polynomial.mT, polynomial.mT @ linalg.inv(noise_cov)).real[:, None]
    squares, variances = np.abs(polynomial) ** 2, noise_cov.diagonal()[:, None]
    weights = 1 / np.maximum(totals * variances - squares, 1e-12 * totals * variances)
    return weights * squares, weights


def band_forms(
    coefs: np.ndarray, noise_cov: np.ndarray, band: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a band's mean strength, its mean gain, and that as a quadratic form of the lags."""
    angles, lags = band_angles(*band), np.arange(len(coefs))
    strength, gain = np.zeros((2, *noise_cov.shape))
    by_gap = np.zeros((*noise_cov.shape, len(lags)))
    for some in np.array_split(angles, len(angles) // _LEAST_ANGLES):  # to spare memory
        gains, weights = spectral_gains(coefs, noise_cov, some)
        strength += np.log1p(gains).sum(axis=0) / len(angles)
        gain += gains.sum(axis=0) / len(angles)
        by_gap += np.tensordot(weights, np.cos(np.outer(some, lags)), (0, 0)) / len(angles)
    return strength, gain, by_gap[..., np.abs(lags - lags[:, None])]


def any_gain_p(
    coefs: np.ndarray,
    noise_cov: np.ndarray,
    covariance: np.ndarray,
    band: tuple[float, float],
    dof: float,
) -> np.ndarray:
    """Test that a link has no gain at all in a band: (target, seed)."""
    _, gain, forms = band_forms(coefs, noise_cov, band)
    return _quadratic_form_p(gain, forms, covariance, dof)


def assess_band(
    coefs: np.ndarray,
    noise_cov: np.ndarray,
    covariance: np.ndarray,
    band: tuple[float, float],
    dof: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the strengths and p-values of a band, both (target, seed).

    ``covariance`` is that of each link's lags. The null hypothesis is that the link's mean gain
    in the band is at most ``FLANK_SHARE`` of that in the strongest other band as wide.
    """
    strengths, gain, forms = band_forms(coefs, noise_cov, band)
    # The root of the mean gain is a norm, so that the triangle inequality bounds a flank's part.
    flank = np.sqrt(FLANK_SHARE) * _peak_elsewhere(coefs, noise_cov, covariance, band)
    excess = np.maximum(np.sqrt(gain) - flank, 0) ** 2
    p_values = _quadratic_form_p(excess, forms, covariance, dof)
    np.fill_diagonal(strengths, 0)
    np.fill_diagonal(p_values, 1)
    return strengths, p_values


def _peak_elsewhere(
    coefs: np.ndarray, noise_cov: np.ndarray, covariance: np.ndarray, band: tuple[float, float]
) -> np.ndarray:
    """Return the root of the largest mean gain outside the band, less what chance would give."""
    n_angles = min(max(_MOST_GAINS // noise_cov.size, _LEAST_ANGLES * len(coefs)), _N_ANGLES)
    angles = band_angles(0, np.pi, n_angles)
    angles = angles[(angles < band[0]) | (angles > band[1])]
    if not len(angles):
        return np.zeros(noise_cov.shape)
    gains, weights = spectral_gains(coefs, noise_cov, angles)
    gaps = np.subtract.outer(*[np.arange(len(coefs))] * 2)
    by_chance = weights * np.tensordot(
        np.cos(angles[:, None, None] * gaps), covariance, ((1, 2), (2, 3))
    )
    width = max(1, round(n_angles * (band[1] - band[0]) / np.pi))
    found, expected = (
        np.sqrt(np.abs(ndimage.uniform_filter1d(each, width, axis=0, mode="constant")))
        for each in (gains, by_chance)
    )
    return np.maximum(found - _CHANCE_PEAK * expected, 0).max(axis=0)


def _quadratic_form_p(
    values: np.ndarray, forms: np.ndarray, covariance: np.ndarray, dof: float
) -> np.ndarray:
    """Return the tail of a quadratic form of normal variables with this covariance.

    A shifted and scaled chi-square matches its first three moments.
    """
    # After a low-pass the plain product has huge entries, whose powers would cancel to noise.
    root = matrix_power(covariance, 0.5, floor=0)
    spread = root @ forms @ root
    mean = np.trace(spread, axis1=-2, axis2=-1) + np.finfo(float).tiny
    spread = spread / mean[..., None, None]
    second = np.maximum((spread * spread.mT).sum(axis=(-2, -1)), 1e-6)
    third = np.maximum((spread @ spread * spread.mT).sum(axis=(-2, -1)), 1e-12)
    n_terms = second**3 / third**2
    return np.asarray(stats.f.sf(1 + (values / mean - 1) / np.sqrt(second * n_terms), n_terms, dof))
