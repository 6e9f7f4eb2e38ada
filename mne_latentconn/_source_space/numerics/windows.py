"""Fourier coefficients of short windows, with the recording's bursts quieted.

Every step is real, the same for all sensors and symmetric in time, so none can make an imaginary
cross-spectrum or favour a direction.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, signal

from ..._core.numerics.stacks import diagonal

RIDGE = 1e-3  # of the mean variance: keeps bridged electrodes from counting as signal
_RAMP_SHARE = 0.125  # of a window: softens a segment's ends, at little cost even to short epochs
_BATCH_SAMPLES = 8192  # bounds the memory
_QUIETING_PASSES = 2  # the first pass's covariance may be all artefact
_BURST_BANDS = 3.0  # width, in bands, over which a window's power is judged
_QUIET_FLOOR = 0.6  # of the usual power: a flat stretch must not be amplified
_STOPBAND_POWER = 1e-3  # a band this far below the others holds leakage, not data
_LOWEST = 1.0  # Hz; below it lie drift and the channels' unequal high-passes
_MAINS = (50, 60)  # Hz; the mains reach each sensor with a phase of their own


@dataclass(frozen=True)
class Windows:
    """The coefficients of half-overlapping windows, in the order of time."""

    coefs: np.ndarray  # (bands, sensors, windows)
    bands: np.ndarray  # which of the equal bands of (0, Nyquist) were kept
    n_samples: float  # how many samples count, given the ramps


def usable_bands(n_grid: int, sfreq: float, fmin: float, fmax: float) -> np.ndarray:
    """Mark which of ``n_grid`` equal bands of (0, Nyquist) are in range, and clear of the mains."""
    freqs, width = band_centres(n_grid) * sfreq / (2 * np.pi), sfreq / (2 * n_grid)
    usable = (freqs > max(fmin, min(_LOWEST, width))) & (freqs < fmax)
    usable[-1] = False  # its mirror image beyond Nyquist leaks into it
    for mains in _MAINS:
        usable &= np.abs(freqs - mains * np.maximum(np.round(freqs / mains), 1)) > 1.5 * width
    return usable


def band_shares(
    freqs: np.ndarray, width: float, fmin: float | np.ndarray, fmax: float | np.ndarray
) -> np.ndarray:
    """Return the share of each band, of this centre and width, that lies from fmin to fmax."""
    overlap = np.minimum(freqs + width / 2, fmax) - np.maximum(freqs - width / 2, fmin)
    return np.clip(overlap / width, 0, 1)


def quiet_windows(
    segments: Sequence[np.ndarray], usable: np.ndarray, dtype: type = np.complex64
) -> Windows:
    """Transform (sensors, times) segments in the ``usable`` bands that a filter has not emptied."""
    coefs, n_samples = _transform(segments, usable, dtype)
    undo_difference = 1 / (2 * np.sin(band_centres(len(usable))[usable] / 2)) ** 2
    power = np.median(np.mean(np.abs(coefs) ** 2, axis=2), axis=1) * undo_difference
    # Only a low-pass empties bands, so each is compared with its nearer, lower neighbours.
    filled = np.minimum.accumulate(
        [power[k] > _STOPBAND_POWER * np.median(power[k // 2 : k + 1]) for k in range(len(power))]
    )
    coefs = coefs[filled]
    for _ in range(_QUIETING_PASSES):
        coefs /= np.sqrt(_burst_power(coefs))[:, None]
    return Windows(coefs, np.flatnonzero(usable)[filled], n_samples)


def band_centres(n_grid: int) -> np.ndarray:
    """Return the centres of equal bands of (0, pi)."""
    return np.pi * (np.arange(n_grid) + 0.5) / n_grid


def midpoint_fourier(windows: np.ndarray, taper: np.ndarray, n_bins: int) -> np.ndarray:
    """Transform the last axis at the centres of an even number of equal bins of (0, pi).

    Folding the second half of the samples into an imaginary part halves the transform, which then
    holds the even bins followed by the mirror images of the odd ones.
    """
    tapered = windows - windows.mean(axis=-1, keepdims=True)
    tapered *= taper
    folded = np.zeros((*windows.shape[:-1], n_bins), complex)
    early, late = tapered[..., :n_bins], tapered[..., n_bins:]
    folded.real[..., : early.shape[-1]] = early
    np.negative(late, out=folded.imag[..., : late.shape[-1]])
    folded *= np.exp(-0.5j * np.pi * np.arange(n_bins) / n_bins)
    packed = fft.fft(folded, overwrite_x=True)
    coefs = np.empty_like(packed)
    coefs[..., ::2] = packed[..., : n_bins // 2]
    np.conjugate(packed[..., : n_bins // 2 - 1 : -1], out=coefs[..., 1::2])
    return coefs


def apply_real(filters: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """Apply real (bands, outputs, sensors) filters to complex windows, at a real product's cost."""
    real = windows.real.dtype
    return (filters.astype(real) @ windows.view(real)).view(windows.dtype)


def with_ridge(matrices: np.ndarray, ridge: float = RIDGE) -> np.ndarray:
    """Add a share of each matrix's mean variance to its diagonal."""
    mean_variance = diagonal(matrices).mean(axis=-1)[..., None, None]
    return matrices + ridge * mean_variance * np.eye(matrices.shape[-1])


def _transform(
    segments: Sequence[np.ndarray], usable: np.ndarray, dtype: type
) -> tuple[np.ndarray, float]:
    """Return (bands, sensors, windows), and the number of samples that count.

    Half-overlapping sine windows weigh all samples alike, so it hardly matters where they fall.
    """
    hop = len(usable)
    taper, batch = signal.windows.cosine(2 * hop), max(_BATCH_SAMPLES // hop, 1)
    batches: list[np.ndarray] = []
    energy, fourth_moment = 0.0, 0.0
    for segment in segments:
        # Differences have no offset or drift, and a flatter spectrum, which leaks less.
        steps = np.diff(segment)
        n_times = steps.shape[1]
        ramps = signal.windows.tukey(n_times + 2, min(0.5, 4 * _RAMP_SHARE * hop / n_times))[1:-1]
        padding, starts = _lay_windows(n_times, hop)
        padded = np.pad(steps * ramps, [(0, 0), (padding, padding)])
        cut = np.lib.stride_tricks.sliding_window_view(padded, 2 * hop, axis=1)
        for first in range(0, len(starts), batch):
            coefs = midpoint_fourier(cut[:, starts[first : first + batch]], taper, hop)
            batches.append(coefs[..., usable].transpose(2, 0, 1).astype(dtype))
        energy += np.sum(ramps**2)
        fourth_moment += np.sum(ramps**4)
    windows = np.ascontiguousarray(np.concatenate(batches, axis=2))
    windows /= np.abs(windows[:, :, ::7]).mean()  # single precision has little range to spare
    return windows, energy**2 / fourth_moment


def _lay_windows(n_times: int, hop: int) -> tuple[int, np.ndarray]:
    """Return the zeros to add at each end, and starts that read the same in reversed time."""
    count, odd = -(-n_times // hop) + 1, n_times % 2
    count += odd * (count % 2)  # an odd sample goes between the two middle windows
    starts = hop * np.arange(count) + odd * (np.arange(count) >= count // 2)
    return int(starts[-1] + 2 * hop - n_times) // 2, starts


def _burst_power(windows: np.ndarray) -> np.ndarray:
    """Return the whitened power around each (band, window), relative to the usual."""
    parts = windows.view(windows.real.dtype)
    whitener = np.linalg.inv(np.linalg.cholesky(with_ridge((parts @ parts.mT).astype(float))))
    white = apply_real(whitener, windows)
    power = np.sum(white.real**2 + white.imag**2, axis=1)
    power = ndimage.gaussian_filter1d(power, _BURST_BANDS, axis=0, mode="nearest")
    usual = np.median(power[:, power.sum(axis=0) > 0], axis=1, keepdims=True)
    return np.maximum(power / usual, _QUIET_FLOOR)
