"""Reduce a recording to a few band-averaged cross-spectral matrices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from ...._source_space.numerics.windows import band_centres, midpoint_fourier

_PIECE_SAMPLES = 2048  # so long that the ramps lose little
_RAMP_SAMPLES = 30  # about half a cycle of a band's width
_BATCH_SAMPLES = 8192  # bounds the memory
_PROFILE_SAMPLES = 4000  # enough for the common level, which only weights the data
# A band this far below the passband holds what leaks through the taper, not data.
_STOPBAND_POWER = 1e-3


@dataclass(frozen=True)
class BandSpectra:
    """Cross-spectra of the sensors, each divided by its band's overall level."""

    real: np.ndarray  # (bands, sensors, sensors)
    imag: np.ndarray
    level: np.ndarray  # (bands,)
    bands: np.ndarray  # which of the n_grid equal bands of (0, pi) were kept
    n_grid: int
    band_samples: float  # independent complex observations in each band

    @property
    def angles(self) -> np.ndarray:
        """Centres of the bands, in radians a sample."""
        return band_centres(self.n_grid)[self.bands]

    @property
    def n_samples(self) -> float:
        """Effective number of real samples in the bands that were kept."""
        return 2 * self.band_samples * len(self.bands)

    @property
    def power(self) -> np.ndarray:
        """Power of each sensor, shaped (bands, sensors)."""
        return np.einsum("fnn->fn", self.real)


def band_spectra(
    segments: Sequence[np.ndarray],
    n_grid: int,
    passband: tuple[float, float] = (0.0, np.pi),
    sample_share: float = 1.0,
) -> BandSpectra:
    """Average the periodograms of (sensors, times) segments within equal bands.

    Bands outside ``passband`` (radians a sample), or emptied by a filter, are left out.
    ``sample_share`` is the share of the samples that are independent.
    """
    n_sensors = len(segments[0])
    profile = _level_profile(segments, n_grid)
    level, centres = _resample_profile(profile, n_grid), band_centres(n_grid)
    inside = (centres >= passband[0]) & (centres <= passband[1])
    bands = np.flatnonzero(inside & (level > _STOPBAND_POWER * np.quantile(level[inside], 0.7)))
    real, imag = np.zeros((2, len(bands), n_sensors, n_sensors))
    energy = fourth_moment = 0.0
    for coefs, taper in _fourier_batches(segments, n_grid):
        n_pieces, _, n_bins = coefs.shape
        per_band = n_bins // n_grid
        # Flattening first keeps the steep edge of a filter from weighting a band unevenly.
        coefs *= 1 / np.sqrt(per_band * _resample_profile(profile, n_bins))
        by_band = coefs.reshape(n_pieces, n_sensors, n_grid, per_band)
        for index, band in enumerate(bands):
            values = by_band[:, :, band].swapaxes(0, 1)
            parts = np.stack([values.real, values.imag], axis=1).reshape(n_sensors, -1)
            real_part, imag_part = np.hsplit(parts, 2)
            real[index] += parts @ parts.T
            mixed = imag_part @ real_part.T
            imag[index] += mixed - mixed.T
        energy += n_pieces * np.sum(taper**2)
        fourth_moment += n_pieces * np.sum(taper**4)

    band_samples = sample_share * energy**2 / fourth_moment / (2 * n_grid)
    return BandSpectra(real / energy, imag / energy, level[bands], bands, n_grid, band_samples)


def _pieces(segments: Sequence[np.ndarray]) -> list[np.ndarray]:
    return [
        piece
        for segment in segments
        for piece in np.array_split(segment, -(-segment.shape[1] // _PIECE_SAMPLES), axis=1)
    ]


def _fourier_batches(
    segments: Sequence[np.ndarray], n_grid: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the transforms of equally long pieces, (pieces, sensors, bins), with their taper."""
    by_length: dict[int, list[np.ndarray]] = {}
    for piece in _pieces(segments):
        by_length.setdefault(piece.shape[1], []).append(piece)
    for length, pieces in by_length.items():
        taper = signal.windows.tukey(length + 2, min(0.6, 2 * _RAMP_SAMPLES / length))[1:-1]
        n_bins = n_grid * -(-length // (2 * n_grid))
        step = max(1, _BATCH_SAMPLES // (2 * n_bins))
        for start in range(0, len(pieces), step):
            yield midpoint_fourier(np.stack(pieces[start : start + step]), taper, n_bins), taper


def band_power(segments: Sequence[np.ndarray], n_grid: int) -> np.ndarray:
    """Return each sensor's power in equal bands, on the scale of its variance."""
    power = np.zeros((len(segments[0]), n_grid))
    energy = 0.0
    for coefs, taper in _fourier_batches(segments, n_grid):
        parts = coefs.view(float).reshape(len(coefs), len(power), n_grid, -1)
        power += np.einsum("pnfb,pnfb->nf", parts, parts) * n_grid / coefs.shape[2]
        energy += len(coefs) * np.sum(taper**2)
    return power / energy


def _level_profile(segments: Sequence[np.ndarray], n_grid: int) -> np.ndarray:
    """Return a smooth log spectrum common to the sensors, on a grid finer than the bands."""
    pieces = _pieces(segments)
    stride = max(1, sum(piece.shape[1] for piece in pieces) // _PROFILE_SAMPLES)
    power = band_power(pieces[::stride], 4 * n_grid)
    # Pooling neighbours removes the downward bias of a mean of logarithms.
    groups = np.array_split(power, max(1, len(power) // 8))
    pooled = np.array([group.mean(axis=0) for group in groups])
    log_level = np.log(pooled + 1e-30 * pooled.max()).mean(axis=0)
    return ndimage.gaussian_filter1d(log_level, 1.5, mode="nearest")


def _resample_profile(profile: np.ndarray, n_bins: int) -> np.ndarray:
    return np.exp(np.interp(band_centres(n_bins), band_centres(len(profile)), profile))
