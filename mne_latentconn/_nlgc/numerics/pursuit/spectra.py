"""Short-window spectra of a recording, with its bursts quieted, and their real background."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, ndimage, signal

from ...._core.numerics.stacks import cross_spectrum, diagonal, outer, to_correlation
from ..whittle.spectra import band_centres, midpoint_fourier

N_GRID = 32  # bands of (0, Nyquist); at 100 Hz they are narrow enough for an alpha peak
_RAMP_SAMPLES = 8  # softens a segment's ends, at little cost even to one-second epochs
_BATCH_WINDOWS = 256
_QUIETING_PASSES = 2  # the first pass's covariance may be all artefact
_BURST_BANDS = 3.0  # width, in bands, over which a window's power is judged
_QUIET_FLOOR = 0.6  # of the usual power: a flat stretch must not be amplified
_STOPBAND_POWER = 1e-3  # a band this far below the others holds leakage, not data
_RIDGE = 1e-3  # of the mean variance: keeps bridged electrodes from counting as signal
_UNSTEADY_RIDGE = 0.03  # the faint directions of such a background are single channels' faults
# The variance of a correlation from band to band. A cortex of like sources gives 0.0005, and real
# EEG, with its muscles and rhythms, 0.003 and more.
_STEADY_SPREAD = 0.0015
_SMOOTHED_VARIANCE = 0.45  # left by averaging neighbouring, correlated bands as 1:2:1


@dataclass(frozen=True)
class WindowSpectra:
    """Cross-spectra, each divided by its band's level. Matrices are (bands, sensors, sensors)."""

    windows: np.ndarray  # (bands, sensors, windows), whose mean outer product is `cross`
    cross: np.ndarray
    precision: np.ndarray  # the inverse of the real background
    varying: np.ndarray  # the real part, less what all bands share
    steadiness: np.ndarray  # (bands,): the share of `varying` that is sampling error
    is_steady: bool  # whether the background's spatial pattern hardly changes with frequency
    bands: np.ndarray  # which of the N_GRID bands were kept
    sfreq: float
    n_samples: float  # independent real observations in each band

    @property
    def real_weights(self) -> np.ndarray:
        """How much each band's real part counts in a fit, against its imaginary part.

        An unsteady background is so in a few loud directions, which no weight is low enough for.
        """
        return self.steadiness**2 * (1 if self.is_steady else 1e-6)

    @property
    def freqs(self) -> np.ndarray:
        """Centres of the bands, in Hz."""
        return band_centres(N_GRID)[self.bands] * self.sfreq / (2 * np.pi)


def window_spectra(
    segments: Sequence[np.ndarray], sfreq: float, usable: np.ndarray, sample_share: float = 1.0
) -> WindowSpectra:
    """Transform (sensors, times) segments in the bands that the mask ``usable`` marks.

    Every step is real and the same for all sensors, so none can make an imaginary part.
    """
    windows, n_effective = _transform(segments, np.flatnonzero(usable))
    undo_difference = 1 / (2 * np.sin(band_centres(N_GRID)[usable] / 2)) ** 2
    power = np.median(np.mean(np.abs(windows) ** 2, axis=2), axis=1) * undo_difference
    # Only a low-pass empties bands, so each is compared with its nearer, lower neighbours.
    filled = np.minimum.accumulate(
        [power[k] > _STOPBAND_POWER * np.median(power[k // 2 : k + 1]) for k in range(len(power))]
    )
    windows = windows[filled]
    for _ in range(_QUIETING_PASSES):
        windows /= np.sqrt(_burst_power(windows))[:, None]
    cross = cross_spectrum(windows).astype(complex)
    scale, axes, variances, relevance = _principal_axes(cross.real)
    cross /= scale[:, None, None]
    windows /= np.sqrt(scale).astype(np.float32)[:, None, None]

    n_samples = sample_share * n_effective / N_GRID
    correlations = to_correlation(axes.T @ cross.real @ axes)
    weights = outer(relevance) * (1 - np.eye(len(axes)))
    spread = np.tensordot(correlations**2, weights) / weights.sum()
    sampling = 1 / (2 * min(n_samples, windows.shape[2]))
    is_steady = bool(np.median(spread) - sampling < _STEADY_SPREAD)
    ridge = _RIDGE if is_steady else _UNSTEADY_RIDGE
    background = _shrink(correlations, n_samples) * outer(np.sqrt(variances))
    return WindowSpectra(
        windows,
        cross,
        precision=axes @ np.linalg.inv(with_ridge(background, ridge)) @ axes.T,
        varying=cross.real - (axes * variances[:, None]) @ axes.T,
        steadiness=np.minimum(sampling / spread, 1),
        is_steady=is_steady,
        bands=np.flatnonzero(usable)[filled],
        sfreq=sfreq,
        n_samples=n_samples,
    )


def _transform(segments: Sequence[np.ndarray], bands: np.ndarray) -> tuple[np.ndarray, float]:
    """Return (bands, sensors, windows), and the number of samples that count.

    Half-overlapping sine windows weigh all samples alike, so it hardly matters where they fall.
    """
    taper = signal.windows.cosine(2 * N_GRID)
    batches, energy, fourth_moment = [], 0.0, 0.0
    for segment in segments:
        # Differences have no offset or drift, and a flatter spectrum, which leaks less.
        steps = np.diff(segment)
        n_times = steps.shape[1]
        ramps = signal.windows.tukey(n_times + 2, min(0.5, 2 * _RAMP_SAMPLES / n_times))[1:-1]
        padding = -n_times % N_GRID + 2 * N_GRID
        padded = np.pad(steps * ramps, [(0, 0), (padding // 2, padding - padding // 2)])
        cut = np.lib.stride_tricks.sliding_window_view(padded, 2 * N_GRID, axis=1)[:, ::N_GRID]
        for start in range(0, cut.shape[1], _BATCH_WINDOWS):
            coefs = midpoint_fourier(cut[:, start : start + _BATCH_WINDOWS], taper, N_GRID)
            batches.append(coefs[..., bands].transpose(2, 0, 1).astype(np.complex64))
        energy += np.sum(ramps**2)
        fourth_moment += np.sum(ramps**4)
    windows = np.ascontiguousarray(np.concatenate(batches, axis=2))
    windows /= np.abs(windows[:, :, ::7]).mean()  # single precision has little range to spare
    return windows, energy**2 / fourth_moment


def apply_real(filters: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """Apply real (bands, outputs, sensors) filters to complex windows, at a real product's cost."""
    return (filters.astype(np.float32) @ windows.view(np.float32)).view(np.complex64)


def with_ridge(matrices: np.ndarray, ridge: float = _RIDGE) -> np.ndarray:
    """Add a share of each matrix's mean variance to its diagonal."""
    mean_variance = diagonal(matrices).mean(axis=-1)[..., None, None]
    return matrices + ridge * mean_variance * np.eye(matrices.shape[-1])


def _burst_power(windows: np.ndarray) -> np.ndarray:
    """Return the whitened power around each (band, window), relative to the usual."""
    parts = windows.view(np.float32)
    whitener = np.linalg.inv(np.linalg.cholesky(with_ridge((parts @ parts.mT).astype(float))))
    white = apply_real(whitener, windows)
    power = np.sum(white.real**2 + white.imag**2, axis=1)
    power = ndimage.gaussian_filter1d(power, _BURST_BANDS, axis=0, mode="nearest")
    usual = np.median(power[:, power.sum(axis=0) > 0], axis=1, keepdims=True)
    return np.maximum(power / usual, _QUIET_FLOOR)


def _principal_axes(real: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return each band's scale, the common axes, the bands' variances on them, and their weights.

    An axis weighs less the nearer it lies to the floor of sensor noise.
    """
    scale = np.exp(np.log(diagonal(with_ridge(real))).mean(axis=1))
    pooled, axes = linalg.eigh(with_ridge(real / scale[:, None, None]).mean(axis=0))
    variances = np.sum((with_ridge(real) @ axes) * axes, axis=1)
    relevance = pooled / (pooled + 2 * np.quantile(pooled, 0.1))
    scale = np.exp(np.log(variances / pooled) @ relevance / relevance.sum())
    return scale, axes, variances / scale[:, None], relevance


def _shrink(correlations: np.ndarray, n_samples: float) -> np.ndarray:
    """Smooth over bands, and shrink to the identity by the share that is sampling error."""
    identity = np.eye(correlations.shape[1])
    smooth = ndimage.convolve1d(correlations, [0.25, 0.5, 0.25], axis=0, mode="nearest") - identity
    spread = np.sum(smooth**2, axis=(1, 2)) / (identity.size - len(identity))
    kept = np.maximum(1 - _SMOOTHED_VARIANCE / (n_samples * spread), 0)
    return identity + kept[:, None, None] * smooth
