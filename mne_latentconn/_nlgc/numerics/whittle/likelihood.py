"""Whittle's likelihood, with every solve reduced to the size of the source model.

The sensors' spectrum is ``S = C X C' + D``, with topographies C, source spectrum X and a diagonal
noise D. The measured spectrum is P.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...._core.numerics.stacks import adjoint
from .spectra import BandSpectra


@dataclass(frozen=True)
class Projection:
    """All that the likelihood needs of the data, for given topographies and noise."""

    noise: np.ndarray  # D, (bands, sensors)
    weighted: np.ndarray  # D^-1 C, (bands, sensors, components)
    cross: np.ndarray  # P D^-1 C
    overlap: np.ndarray  # C' D^-1 C
    power: np.ndarray  # C' D^-1 P D^-1 C
    noise_deviance: float  # sum over bands of log det D + tr(D^-1 P)

    @classmethod
    def of(cls, spectra: BandSpectra, topographies: np.ndarray, noise: np.ndarray) -> Self:
        """Project the spectra; this is the only step whose cost is quadratic in the sensors."""
        weighted = topographies / noise[:, :, None]
        real, imag = spectra.real @ weighted, spectra.imag @ weighted
        transposed = weighted.swapaxes(1, 2)
        return cls(
            noise,
            weighted,
            cross=real + 1j * imag,
            overlap=transposed @ topographies,
            power=transposed @ real + 1j * (transposed @ imag),
            noise_deviance=float(np.sum(np.log(noise) + spectra.power / noise)),
        )

    def remixed(self, mixing: np.ndarray) -> Self:
        """Return the projection for the topographies ``C @ mixing``."""
        return type(self)(
            self.noise,
            self.weighted @ mixing,
            self.cross @ mixing,
            mixing.T @ self.overlap @ mixing,
            mixing.T @ self.power @ mixing,
            self.noise_deviance,
        )

    def posterior_cov(self, source_precision: np.ndarray) -> np.ndarray:
        """Return the covariance of the sources given the sensors, in each band."""
        return np.linalg.inv(source_precision + self.overlap)

    def posterior_power(self, posterior_cov: np.ndarray) -> np.ndarray:
        """Return the expected periodogram of the sources given the sensors."""
        return posterior_cov + posterior_cov @ self.power @ posterior_cov


def log_likelihood(
    spectra: BandSpectra, projection: Projection, source_precision: np.ndarray
) -> float:
    """Return ``-n sum_f [log det S + tr(S^-1 P)]``, with n observations in each band."""
    precision = source_precision + projection.overlap
    log_det = np.linalg.slogdet(precision)[1] - np.linalg.slogdet(source_precision)[1]
    explained = np.einsum("fii->", np.linalg.solve(precision, projection.power)).real
    return float(-spectra.band_samples * (projection.noise_deviance + log_det.sum() - explained))


def update_noise_levels(
    spectra: BandSpectra,
    projection: Projection,
    posterior_cov: np.ndarray,
    levels: np.ndarray,
    shapes: np.ndarray,
) -> np.ndarray:
    """Scale each level by how far ``S^-1 P S^-1`` exceeds ``S^-1`` along its shape."""
    noise = projection.noise
    filters = projection.weighted @ posterior_cov
    expected = 1 / noise - np.einsum("fnm,fnm->fn", filters.real, projection.weighted)
    correction = filters @ projection.power - 2 * projection.cross / noise[:, :, None]
    observed = spectra.power / noise**2 + np.einsum("fnm,fnm->fn", correction, filters.conj()).real
    ratio = (observed @ shapes.T) / (expected @ shapes.T)
    updated = levels * np.clip(ratio, 0.2, 5.0) ** 0.8
    return np.maximum(updated, 1e-6)


def residual_moments(
    spectra: BandSpectra, projection: Projection, posterior_cov: np.ndarray, bands: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the real parts of ``S^-1 P S^-1`` and of ``S^-1``, averaged over ``bands``."""
    inverse_noise = 1 / projection.noise[bands]
    weighted = projection.weighted[bands]
    filters = weighted @ posterior_cov[bands]
    half = filters @ projection.power[bands] / 2
    half -= projection.cross[bands] * inverse_noise[:, :, None]
    correction = (np.hstack(list(half)) @ adjoint(np.hstack(list(filters)))).real
    observed = np.einsum("fn,fnm,fm->nm", inverse_noise, spectra.real[bands], inverse_noise)
    explained = np.hstack(list(filters.real)) @ np.hstack(list(weighted)).T
    expected = np.diag(inverse_noise.sum(axis=0)) - explained
    return (observed + correction + correction.T) / len(bands), expected / len(bands)
