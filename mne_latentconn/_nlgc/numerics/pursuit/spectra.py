"""Short-window spectra of a recording, with its bursts quieted, and their real background."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, ndimage

from ...._core.numerics.stacks import cross_spectrum, diagonal, outer, to_correlation
from ...._source_space.numerics.windows import RIDGE, band_centres, quiet_windows, with_ridge

N_GRID = 32  # bands of (0, Nyquist); at 100 Hz they are narrow enough for an alpha peak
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
    """Transform (sensors, times) segments in the bands that the mask ``usable`` marks."""
    quiet = quiet_windows(segments, usable)
    windows = quiet.coefs
    cross = cross_spectrum(windows).astype(complex)
    scale, axes, variances, relevance = _principal_axes(cross.real)
    cross /= scale[:, None, None]
    windows /= np.sqrt(scale).astype(np.float32)[:, None, None]

    n_samples = sample_share * quiet.n_samples / N_GRID
    correlations = to_correlation(axes.T @ cross.real @ axes)
    weights = outer(relevance) * (1 - np.eye(len(axes)))
    spread = np.tensordot(correlations**2, weights) / weights.sum()
    sampling = 1 / (2 * min(n_samples, windows.shape[2]))
    is_steady = bool(np.median(spread) - sampling < _STEADY_SPREAD)
    ridge = RIDGE if is_steady else _UNSTEADY_RIDGE
    background = _shrink(correlations, n_samples) * outer(np.sqrt(variances))
    return WindowSpectra(
        windows,
        cross,
        precision=axes @ np.linalg.inv(with_ridge(background, ridge)) @ axes.T,
        varying=cross.real - (axes * variances[:, None]) @ axes.T,
        steadiness=np.minimum(sampling / spread, 1),
        is_steady=is_steady,
        bands=quiet.bands,
        sfreq=sfreq,
        n_samples=n_samples,
    )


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
