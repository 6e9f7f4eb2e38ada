"""In which frequencies a linked pair of sources interacts.

Like the guard, this rests on the imaginary cross-spectrum under real filters. It is zero in a band
where nothing interacts with a delay, whatever happens in the other bands.
"""

from collections.abc import Iterable

import numpy as np
from scipy import ndimage, stats

from ..._source_space.numerics.lags import lag_transforms
from ..._source_space.numerics.windows import band_shares

_MOST_BLOCKS = 100  # more would hardly sharpen Hotelling's test
_WINDOWS_A_BLOCK = 3  # blocks then share little through their windows' overlap
_BURST_BANDS = 3.0  # width, in bands, over which a window's power is judged
_PART_WIDTH = 4.0  # Hz; over it, a delay of 30 ms turns the phase by an eighth of a cycle
_FLANK = 0.1  # of the strongest band's interaction: less is the flank of a rhythm, or leakage


def coherency_moments(
    windows: Iterable[np.ndarray], filters: np.ndarray, pairs: np.ndarray
) -> tuple[np.ndarray, np.ndarray, int]:
    """Return each pair's coherency by band, its imaginary part's covariance, and the block count.

    ``windows`` are batches of (bands, sensors, windows), ``filters`` are real (bands, sources,
    sensors), and ``pairs`` is (pairs, 2) sources.
    """
    if not len(pairs):
        return np.empty((0, 0)), np.empty((0, 0, 0)), 0
    sources = np.concatenate([filters @ x.real + 1j * (filters @ x.imag) for x in windows], axis=2)
    power = np.abs(sources) ** 2
    level = np.median(power, axis=2, keepdims=True) + 1e-300
    # Weights that are real and ignore the direction of time cannot make an imaginary part.
    bursts = ndimage.gaussian_filter1d(power / level, _BURST_BANDS, axis=0, mode="nearest")
    sources /= np.sqrt(level * np.maximum(bursts, 1))
    sources /= np.linalg.norm(sources, axis=2, keepdims=True) + 1e-300
    n_blocks = int(np.clip(sources.shape[2] // _WINDOWS_A_BLOCK, 1, _MOST_BLOCKS))
    starts = np.arange(n_blocks) * sources.shape[2] // n_blocks
    products = (sources[:, one] * sources[:, other].conj() for one, other in pairs)
    blocks = np.array([np.add.reduceat(each, starts, axis=1) for each in products])
    scatter = blocks.imag - blocks.imag.mean(axis=2, keepdims=True)
    return blocks.sum(axis=2), scatter @ scatter.mT * n_blocks / max(n_blocks - 1, 1), n_blocks


def band_flows(coherency: np.ndarray, freqs: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    """Return the band's net flow in (pairs, bands) coherencies: positive if the first leads."""
    to_even, to_odd = lag_transforms(freqs)
    inside = coherency.imag * band_shares(freqs, np.diff(freqs).min(), *band)
    return np.sum((coherency.real @ to_even.T) * (inside @ to_odd.T), axis=1)


def band_p_values(
    means: np.ndarray,
    covariances: np.ndarray,
    n_blocks: int,
    freqs: np.ndarray,
    band: tuple[float, float],
) -> np.ndarray:
    """Test that each pair interacts in the band, by more than the flank of its strongest band."""
    step, width = np.diff(freqs).min(), band[1] - band[0]
    n_parts = int(np.clip(round(width / _PART_WIDTH), 1, max(n_blocks // 3, 1)))

    def hotelling(low: float) -> tuple[np.ndarray, int]:
        edges = np.linspace(low, low + width, n_parts + 1)[:, None]
        parts = band_shares(freqs, step, edges[:-1], edges[1:])
        parts = parts[parts.any(axis=1)]
        sums, precision = means @ parts.T, np.linalg.pinv(parts @ covariances @ parts.T, 1e-9)
        return np.einsum("pi,pij,pj->p", sums, precision, sums), len(parts)

    statistic, size = hotelling(band[0])
    if not 0 < size < n_blocks:
        return np.ones(len(means))
    others = map(hotelling, np.arange(freqs[0] - step / 2, freqs[-1] + step - width, step))
    strongest = np.max([statistic - size, *(each - n for each, n in others)], axis=0)
    ratio = statistic * (n_blocks - size) / (size * (n_blocks - 1))
    return stats.ncf.sf(ratio, size, n_blocks - size, _FLANK * np.maximum(strongest, 1e-6))
