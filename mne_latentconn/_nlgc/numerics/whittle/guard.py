"""A test for lagged interaction that holds however wrong the source model is.

Independent sources, mixed without delay, have a real cross-spectrum under any real spatial filters.
The model only chooses the filters and the weights; the variance comes from the data.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import signal, stats

from ...._source_space.numerics.windows import midpoint_fourier
from .mixture import Mixture

_MAX_BLOCKS = 200  # more would hardly sharpen Hotelling's test
_BATCH_WINDOWS = 128  # bounds the memory
# Correlation between smoothly weighted spectra of sine-tapered windows that overlap by half.
_OVERLAP_CORRELATION = 1 / 6


def guard_p_values(
    segments: Sequence[np.ndarray], mixture: Mixture, tested: np.ndarray
) -> np.ndarray:
    """Test the (target, seed) pairs of a mask for an imaginary cross-spectrum; others get 1."""
    p_values = np.ones(tested.shape)
    targets, seeds = np.nonzero(tested)
    if not len(targets):
        return p_values
    filters = real_filters(mixture)
    weights = _weights(mixture, filters, targets, seeds)
    sums, overlaps = [], []
    for coefs, follows in transform_windows(segments, mixture):
        sources = (filters @ coefs.real + 1j * (filters @ coefs.imag)).swapaxes(0, 1)
        sums.append(weights @ (sources[targets] * sources[seeds].conj()).imag)
        overlaps.append(follows)
    p_values[tested] = _hotelling(np.concatenate(sums, axis=2), np.concatenate(overlaps))
    return p_values


def real_filters(mixture: Mixture) -> np.ndarray:
    """Return zero-phase Wiener filters, ``Re(X) C' Re(S)^-1``, as (bands, components, sensors)."""
    source = mixture.source_spectra.real
    unmixing = np.linalg.solve(np.eye(source.shape[1]) + source @ mixture.overlap, source)
    return unmixing @ (mixture.topographies.T / mixture.noise[:, None])


def _weights(
    mixture: Mixture, filters: np.ndarray, targets: np.ndarray, seeds: np.ndarray
) -> np.ndarray:
    """Return the matched weights of each lag's imaginary cross-spectrum, as (pairs, lags, bands).

    They depend on the link's own coefficients only slightly; weights that followed them would find
    again whatever chance pattern had made the model select the link.
    """
    passed = filters @ mixture.topographies
    driven, driving = passed @ mixture.transfer, passed @ mixture.source_spectra
    noise = (filters * mixture.noise[:, None]) @ filters.swapaxes(1, 2)
    cov = driving.real @ passed.swapaxes(1, 2) + noise
    variance = cov[:, targets, targets] * cov[:, seeds, seeds] - cov[:, targets, seeds] ** 2
    forward = driven[:, targets, targets] * driving[:, seeds, seeds].conj()
    leaked_back = driven[:, seeds, targets] * driving[:, targets, seeds].conj()
    delays = np.exp(-1j * np.outer(np.arange(1, len(mixture.coefs) + 1), mixture.angles))
    return (((forward - leaked_back) / variance).T[:, None] * delays).imag


def transform_windows(
    segments: Sequence[np.ndarray], mixture: Mixture
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield transforms, (bands, sensors, windows), and which windows overlap the one before."""
    longest = 2 * mixture.n_grid
    for segment in segments:
        n_times = segment.shape[1]
        if n_times <= longest:
            windows, taper = segment[:, None], signal.windows.tukey(n_times + 2, 0.5)[1:-1]
        else:
            hop = n_times // -(-n_times // mixture.n_grid)
            windows = np.lib.stride_tricks.sliding_window_view(segment, 2 * hop, axis=1)[:, ::hop]
            taper = signal.windows.cosine(2 * hop)
        for start in range(0, windows.shape[1], _BATCH_WINDOWS):
            batch = windows[:, start : start + _BATCH_WINDOWS]
            coefs = midpoint_fourier(batch, taper, mixture.n_grid)[..., mixture.bands]
            yield coefs.transpose(2, 0, 1), start + np.arange(batch.shape[1]) > 0


def _hotelling(sums: np.ndarray, overlaps: np.ndarray) -> np.ndarray:
    """Test that the mean over windows of (pairs, statistics, windows) is zero."""
    n_pairs, n_statistics, n_windows = sums.shape
    n_blocks = min(n_windows // 2 if overlaps.any() else n_windows, _MAX_BLOCKS)
    if n_blocks < n_statistics + 2:
        return np.ones(n_pairs)
    starts = np.arange(n_blocks) * n_windows // n_blocks
    blocks = np.add.reduceat(sums, starts, axis=2)
    # The scatter of the blocks misses the covariance of windows that overlap across their borders.
    total = n_windows + 2 * _OVERLAP_CORRELATION * overlaps.sum()
    seen = total - 2 * _OVERLAP_CORRELATION * overlaps[starts].sum()
    mean = blocks.mean(axis=2, keepdims=True)
    scatter = (blocks - mean) @ (blocks - mean).swapaxes(1, 2)
    distance = (mean.swapaxes(1, 2) @ np.linalg.pinv(scatter, 1e-12, hermitian=True) @ mean).ravel()
    dof = n_blocks - n_statistics
    return stats.f.sf(seen / total * distance * n_blocks * dof / n_statistics, n_statistics, dof)
