"""A fitted model of the sensors' spectrum, and what it says about the sources."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft

from ...._core.numerics.stacks import adjoint
from ...._core.numerics.var import lag_polynomial
from ...._source_space.numerics.windows import band_centres
from .model import Anatomy, SourceModel
from .spectra import BandSpectra


@dataclass(frozen=True)
class Mixture:
    """A VAR seen through fixed topographies, in diagonal noise, on a grid of bands."""

    topographies: np.ndarray  # (sensors, components)
    coefs: np.ndarray  # (lag, target, seed)
    innovation_cov: np.ndarray
    bands: np.ndarray  # which of the n_grid equal bands of (0, pi) are modelled
    n_grid: int
    gain: np.ndarray  # (bands,), a factor on the VAR's spectrum
    sensor_noise: np.ndarray  # (bands, sensors)
    background: np.ndarray  # (bands, sensors)

    @classmethod
    def in_white_noise(
        cls,
        topographies: np.ndarray,
        coefs: np.ndarray,
        innovation_cov: np.ndarray,
        noise_variance: float = 1.0,
    ) -> Self:
        """Describe a plain state-space model, over all frequencies."""
        n_grid = 32
        noise = np.full((n_grid, len(topographies)), noise_variance)
        bands, gain = np.arange(n_grid), np.ones(n_grid)
        return cls(topographies, coefs, innovation_cov, bands, n_grid, gain, noise, 0 * noise)

    @classmethod
    def from_whittle(cls, spectra: BandSpectra, anatomy: Anatomy, model: SourceModel) -> Self:
        """Describe a Whittle fit, on the scale of the data."""
        levels = model.noise_levels * spectra.level[:, None]
        return cls(
            model.topographies,
            model.coefs,
            model.innovation_cov,
            spectra.bands,
            spectra.n_grid,
            np.exp(model.log_gain) * spectra.level,
            np.outer(levels[:, 0], anatomy.noise_shapes[0]),
            np.outer(levels[:, 1], anatomy.noise_shapes[1]),
        )

    @property
    def angles(self) -> np.ndarray:
        """Centres of the bands, in radians a sample."""
        return band_centres(self.n_grid)[self.bands]

    @property
    def noise(self) -> np.ndarray:
        """All that the components do not explain, shaped (bands, sensors)."""
        return self.sensor_noise + self.background

    @cached_property
    def transfer(self) -> np.ndarray:
        """The VAR's transfer function in each band."""
        return np.linalg.inv(lag_polynomial(self.coefs, self.angles))

    @cached_property
    def source_spectra(self) -> np.ndarray:
        """The components' cross-spectrum in each band."""
        spectra = self.transfer @ self.innovation_cov @ adjoint(self.transfer)
        return self.gain[:, None, None] * spectra

    @cached_property
    def overlap(self) -> np.ndarray:
        """Inner products of the topographies, weighted by the inverse noise of each band."""
        return self.topographies.T @ (self.topographies / self.noise[:, :, None])

    def power_by_origin(self) -> np.ndarray:
        """Return the mean sensor power of components, background and noise, as (3, bands)."""
        gram = self.topographies.T @ self.topographies / len(self.topographies)
        sources = np.einsum("fij,ij->f", self.source_spectra.real, gram)
        return np.array([sources, self.background.mean(axis=1), self.sensor_noise.mean(axis=1)])

    def smooth(self, segments: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Estimate the components' time courses by the model's two-sided Wiener filter."""
        identity = np.eye(len(self.innovation_cov))
        unmixing = np.linalg.solve(
            identity + self.source_spectra @ self.overlap, self.source_spectra
        )
        filters = np.zeros((self.n_grid, *self.topographies.T.shape), complex)
        filters[self.bands] = unmixing @ (self.topographies.T / self.noise[:, None])
        return filter_by_band(filters, segments)


def filter_by_band(filters: np.ndarray, segments: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Apply (bands, outputs, sensors) weights, linear between the centres of equal bands."""
    mirrored = np.concatenate([filters[:1].conj(), filters, filters[-1:].conj()])
    return [_apply_filters(mirrored, segment) for segment in segments]


def _apply_filters(filters: np.ndarray, segment: np.ndarray) -> np.ndarray:
    n_grid, n_times = len(filters) - 2, segment.shape[1]
    n_fft = fft.next_fast_len(n_times + 2 * n_grid, real=True)
    coefs = fft.rfft(segment - segment.mean(axis=1, keepdims=True), n_fft)
    position = 2 * n_grid * np.arange(coefs.shape[1]) / n_fft + 0.5
    edges = np.searchsorted(position, np.arange(n_grid + 2))
    filtered = np.empty((filters.shape[1], coefs.shape[1]), complex)
    for band in range(n_grid + 1):
        bins = slice(edges[band], edges[band + 1])
        lower, upper = filters[band : band + 2] @ coefs[:, bins]
        filtered[:, bins] = lower + (position[bins] - band) * (upper - lower)
    return fft.irfft(filtered, n_fft)[:, :n_times]
