"""Partial directed coherence (Baccalá and Sameshima, 2001), with intervals by the delta method."""

import numpy as np
from scipy import stats

from ..._core.numerics.var import lag_polynomial


def partial_directed_coherence(coefs: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Return magnitudes shaped (target, seed, angles); their squares sum to 1 over targets."""
    magnitudes = np.abs(lag_polynomial(coefs, angles)).transpose(1, 2, 0)
    return magnitudes / np.linalg.norm(magnitudes, axis=0)


def column_power_jacobian(coefs: np.ndarray) -> np.ndarray:
    """Differentiate each seed's *power terms* by its coefficients: (seed, term, target, lag).

    The squared denominator of the PDC is ``sum_h term[h] cos(h w)``. Through these few terms, an
    interval allows for the whole column of coefficients without storing its covariance.
    """
    order, size, _ = coefs.shape
    polynomial = np.concatenate([np.eye(size)[None], -coefs])
    padded = np.pad(polynomial, ((order, order), (0, 0), (0, 0)))
    terms, lags = np.ogrid[: order + 1, order + 1 : 2 * order + 1]
    jacobian = -2 * (padded[lags + terms] + padded[lags - terms])
    jacobian[0] /= 2
    return jacobian.transpose(3, 0, 2, 1)


def pdc_interval(
    coefs: np.ndarray, covariance: np.ndarray, angles: np.ndarray, alpha: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return pointwise bounds, shaped (target, seed, angles).

    ``covariance`` joins each link's lags and its seed's power terms. A magnitude is never
    normal around zero, so that the lower bound is zero unless a test of the complex value,
    with two degrees of freedom, rejects zero.
    """
    order = len(coefs)
    lower, upper = np.empty((2, *coefs.shape[1:], len(angles)))
    quantile, threshold = stats.norm.isf(alpha / 2), stats.chi2.isf(alpha, 2)
    for index, angle in enumerate(angles):
        value = lag_polynomial(coefs, np.array([angle]))[0]
        norm = np.linalg.norm(value, axis=0)
        coherence, phase = np.abs(value) / norm, np.angle(value)
        turned = -np.exp(-1j * (angle * np.arange(1, order + 1) + phase[..., None]))
        by_power = -(coherence / norm / 2)[..., None] * np.cos(angle * np.arange(order + 1))
        slope = np.concatenate([turned.real, by_power], axis=-1) / norm[:, None]
        variance = np.vecdot(slope, np.vecdot(covariance, slope[..., None, :]))
        reach = quantile * np.sqrt(np.maximum(variance, 0))

        plane = np.stack([turned.real, turned.imag], axis=-2)
        spread = plane @ covariance[..., :order, :order] @ plane.mT
        across = spread[..., 1, 1] + 1e-9 * spread[..., 0, 0] + np.finfo(float).tiny
        rejected = np.abs(value) ** 2 > threshold * (
            spread[..., 0, 0] - spread[..., 0, 1] ** 2 / across
        )
        lower[..., index] = np.where(rejected, np.maximum(coherence - reach, 0), 0)
        upper[..., index] = np.minimum(coherence + reach, 1)
    return lower, upper
