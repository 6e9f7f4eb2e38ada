"""Fourier coefficients in a few bands, kept bin by bin so that any delay can be removed exactly."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import fft, linalg, signal

_WINDOW_SECONDS = 2.0  # leakage then moves a bin's mean frequency by under 1 %
_MOST_SECONDS = 300.0  # in windows; beyond it the brain's own lags limit the precision
_MOST_CHANNEL_SECONDS = 36_000.0  # bounds the cost for large arrays
_STOP_BAND = 1e-3  # bins with less of the power hold leakage, whose phase is another frequency's
_FEWEST_BANDS, _MOST_BANDS = 4, 8  # enough to compare with each other; each adds to the cost
_VALUES_PER_CHANNEL = 4  # in a band, for its cross-spectrum to be worth inverting
_BATCH_VALUES = 50_000  # transformed together: they stay in the cache


@dataclass(frozen=True)
class Bands:
    """The spectra of a recording's windows."""

    coefs: list[np.ndarray]  # each (channels, bins, windows)
    omegas: list[np.ndarray]  # each (bins,), in radians a second
    n_values: float  # independent real numbers in one channel, over all bands

    @property
    def n_channels(self) -> int:
        """The number of channels."""
        return len(self.coefs[0])

    @property
    def n_windows(self) -> int:
        """The number of windows, which are in the order of time."""
        return self.coefs[0].shape[2]

    @property
    def centres(self) -> list[float]:
        """The mean angular frequency of each band."""
        return [float(omega.mean()) for omega in self.omegas]

    def cross(self, delays: np.ndarray | None = None, windows: slice = slice(None)) -> np.ndarray:
        """Return (bands, channels, channels) with ``delays`` removed. Parts sum to the whole."""
        spectra = []
        for coefs, omega in zip(self.coefs, self.omegas, strict=True):
            part = coefs[..., windows]
            if delays is not None:
                part = part * np.exp(1j * np.outer(delays, omega))[..., None]
            flat = part.reshape(len(part), -1)
            spectra.append(flat @ flat.conj().T / coefs[0].size)
        return np.array(spectra)

    def halves(self, delays: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return the parts of :meth:`cross` from the earlier and the later windows."""
        middle = self.n_windows // 2
        return self.cross(delays, slice(middle)), self.cross(delays, slice(middle, None))

    def power(self) -> np.ndarray:
        """Return each channel's mean power."""
        return np.mean([np.mean(np.abs(coefs) ** 2, axis=(1, 2)) for coefs in self.coefs], axis=0)

    def scaled(self, scale: np.ndarray) -> Self:
        """Divide each channel by its scale."""
        return replace(self, coefs=[coefs * (1 / scale)[:, None, None] for coefs in self.coefs])

    def steadied(self) -> Self:
        """Turn the louder half of the windows down to the median, so that no burst decides."""
        steady = []
        for coefs in self.coefs:
            parts = np.ascontiguousarray(coefs).view(float).reshape(len(coefs), -1)
            white = whitener(parts @ parts.T, ridge=0.01).T @ parts
            power = (
                np.einsum("cv,cv->v", white, white).reshape(-1, self.n_windows, 2).sum(axis=(0, 2))
            )
            level = np.median(power[power > 0])
            steady.append(coefs * np.sqrt(level / np.maximum(power, level)))
        return replace(self, coefs=steady)


def band_spectra(
    segments: Sequence[np.ndarray], rows: np.ndarray, sfreq: float, fmin: float, fmax: float
) -> Bands | None:
    """Transform these rows of (channels, times) arrays. Returns None if they are too short."""
    lengths = np.sort([segment.shape[1] - 1 for segment in segments])
    typical = lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)]
    size = min(round(_WINDOW_SECONDS * sfreq), int(typical), int(lengths.sum()) // 2)
    freqs = fft.rfftfreq(max(size, 1), 1 / sfreq)
    bins = np.flatnonzero((freqs >= fmin) & (freqs <= fmax))
    if len(bins) < _FEWEST_BANDS:
        return None
    seconds = min(_MOST_SECONDS, _MOST_CHANNEL_SECONDS / len(rows))
    windows = _windows(segments, size, most=int(seconds * sfreq / size) * 2)
    # Differencing flattens the spectrum, and half-overlapping sines weigh all samples alike.
    taper = signal.windows.cosine(size)
    coefs = np.empty((len(rows), len(bins), len(windows)), complex)
    step = max(_BATCH_VALUES // (len(rows) * size), 1)
    for first in range(0, len(windows), step):
        batch = np.array([window[rows].real for window in windows[first : first + step]])
        spectra = fft.rfft(np.diff(batch) * taper)[..., bins[0] : bins[-1] + 1]
        coefs[..., first : first + step] = spectra.transpose(1, 2, 0)
    power = np.median(np.mean(np.abs(coefs) ** 2, axis=2), axis=0)
    passed = np.flatnonzero(power > _STOP_BAND * np.quantile(power, 0.9))
    if len(passed) < _FEWEST_BANDS or len(windows) < 2:
        return None
    n_values = 2 * len(passed) * min(len(windows), lengths[lengths >= size].sum() / size)
    n_bands = np.clip(n_values // (_VALUES_PER_CHANNEL * len(rows)), _FEWEST_BANDS, _MOST_BANDS)
    bands = np.array_split(passed, min(int(n_bands), len(passed)))
    omegas = [2 * np.pi * freqs[bins[band]] for band in bands]
    return Bands([coefs.take(band, axis=1) for band in bands], omegas, n_values)


def _windows(segments: Sequence[np.ndarray], size: int, most: int) -> list[np.ndarray]:
    """Cover each segment with views of ``size + 1`` samples, and keep an even spread of them."""
    starts = {
        length: np.linspace(0, last, round(2 * last / size) + 1).astype(int).tolist()
        for length in {segment.shape[1] for segment in segments}
        if (last := length - 1 - size) >= 0
    }
    places = [(segment, at) for segment in segments for at in starts.get(segment.shape[1], ())]
    kept = np.linspace(0, len(places) - 1, min(most, len(places))).round().astype(int)
    return [segment[:, at : at + size + 1] for segment, at in (places[index] for index in kept)]


def whitener(real: np.ndarray, ridge: float, without: np.ndarray | None = None) -> np.ndarray:
    """Return columns that whiten ``real``, plus a ridge, and are blind to the maps ``without``."""
    level = ridge * np.median(real.diagonal())
    basis = None
    if without is not None and without.size:
        basis = linalg.null_space(without.T, rcond=1e-6)
        real = basis.T @ real @ basis
    factor = linalg.cholesky(real + level * np.eye(len(real)), lower=True)
    return linalg.solve_triangular(
        factor, np.eye(len(real)) if basis is None else basis.T, lower=True
    ).T


def beyond_chance(first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    """Split the energy of a whitened imaginary part into what its halves share, and chance."""
    return 4 * float(np.sum(first * second)), float(np.sum((first - second) ** 2))


def normal_equations(
    filters: np.ndarray, imaginary: np.ndarray, partners: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the slope and Gauss-Newton curvature of the energy of a whitened imaginary part.

    ``partners`` is (sets, channels, dims). The parameter of channel ``i`` in set ``s`` adds
    ``outer(filters[i], partners[s, i])``, less its transpose, to ``imaginary``.
    """
    n_sets = len(partners)
    flat = partners.reshape(-1, partners.shape[2])
    mixed = np.tile(filters @ flat.T, (n_sets, 1))
    curvature = (flat @ flat.T) * np.tile(filters @ filters.T, (n_sets, n_sets)) - mixed * mixed.T
    return np.sum(filters @ imaginary * partners, axis=2).ravel(), curvature
