"""The net flow between patches, and its standard error.

With r(k) the correlation of one whitened output with another's value k lags later, the flow is the
sum over lags of r(k)^2 - r(-k)^2. That is four times the product of r's even and odd parts, which
are the transforms of the real and the imaginary coherency. It is linear in the imaginary part, so
it adds over bands, and is zero on average in any band where nothing interacts with a delay.
"""

from dataclasses import dataclass

import numpy as np

from ..._source_space.numerics.windows import apply_real

_LONGEST_LAG = 0.1  # seconds
_LAG_DECAY = 0.04  # seconds: most delays between areas are shorter, and later lags add noise
_LAGS_A_CYCLE = 2.25  # of the highest frequency, so that the lags miss no delay
_LEAST_UNSHARED = 0.05  # of the variance: outputs that are all but equal must not be amplified
_N_BLOCKS = 24  # enough for a t-test's tails, and in two minutes longer than most bursts
_BATCH_OUTPUTS = 64  # seeds at a time, which bounds the memory and skips the lower triangle


@dataclass(frozen=True)
class Flows:
    """Matrices between patches, as (seed, target)."""

    values: np.ndarray
    errors: np.ndarray
    dof: int


def net_flows(
    windows: np.ndarray, filters: np.ndarray, freqs: np.ndarray, shares: np.ndarray
) -> Flows:
    """Estimate the flows from (bands, sensors, windows), through (patches, modes, sensors) filters.

    Each band's imaginary part counts by its entry of ``shares``. The errors are those of a
    jackknife over consecutive blocks of windows, to first order and with the filters held fixed.
    """
    n_patches, n_modes, _ = filters.shape
    outputs = apply_real(filters.reshape(n_patches * n_modes, -1), windows)
    parts = outputs.view(float)
    parts /= (
        np.sqrt(np.einsum("fow,fow->fo", parts, parts))[..., None] + 1e-12 * np.abs(parts).max()
    )
    edges = np.linspace(0, windows.shape[2], min(_N_BLOCKS, windows.shape[2] // 2) + 1).round()
    edges = edges.astype(int)
    transforms = _lag_transforms(freqs, shares)

    values, variances = np.zeros((2, n_patches, n_patches))
    step = max(_BATCH_OUTPUTS // n_modes, 1)
    for first in range(0, n_patches, step):
        later, cells = outputs[:, first * n_modes :], np.s_[first : first + step, first:]
        values[cells], variances[cells] = _from_first(
            later, step * n_modes, n_modes, transforms, edges
        )
    values, errors = np.triu(values, 1), np.sqrt(np.triu(variances, 1))
    return Flows(values - values.T, errors + errors.T, len(edges) - 2)


def _lag_transforms(freqs: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return (lags, bands) weights that give the even and the odd part of the correlation."""
    step = 1 / (_LAGS_A_CYCLE * freqs[-1])
    lags = step * np.arange(1, max(round(_LONGEST_LAG / step), 3) + 1)[:, None]
    waves = np.exp(2j * np.pi * freqs * lags - (lags - step) / (2 * _LAG_DECAY)) / len(freqs)
    # Field spread adds a constant to the real coherency, which the even part must not see.
    return waves.real - waves.real.mean(axis=1, keepdims=True), waves.imag * shares


def _from_first(
    outputs: np.ndarray,
    n_seeds: int,
    n_modes: int,
    transforms: tuple[np.ndarray, np.ndarray],
    edges: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the flows from the patches of the first outputs to all, and their variances."""

    def by_patch(cells: np.ndarray) -> np.ndarray:
        return cells.reshape(-1, n_modes, cells.shape[1] // n_modes, n_modes).sum(axis=(1, 3))

    targets = outputs.view(float)
    # With real and imaginary parts side by side, real products give both parts of the coherency.
    seeds = targets[:, :n_seeds], (-1j * outputs[:, :n_seeds]).view(float)
    real, imaginary = (each @ targets.mT for each in seeds)
    weights = 4 / np.maximum(1 - real.mean(axis=0) ** 2, _LEAST_UNSHARED)
    to_even, to_odd = transforms
    slopes = [
        (weights * np.tensordot(back.T @ forth, part, 1)).astype(np.float32)
        for back, forth, part in ((to_even, to_odd, imaginary), (to_odd, to_even, real))
    ]
    even, odd = np.tensordot(to_even, real, 1), np.tensordot(to_odd, imaginary, 1)
    values = by_patch(weights * np.sum(even * odd, axis=0))

    influences = np.zeros((len(edges) - 1, *values.shape))
    for influence, start, stop in zip(influences, 2 * edges, 2 * edges[1:], strict=False):
        block = targets[..., start:stop].astype(np.float32).mT
        for seed, slope in zip(seeds, slopes, strict=True):
            part = seed[..., start:stop].astype(np.float32) @ block
            influence += by_patch(np.einsum("fst,fst->st", part, slope))
    influences -= (np.diff(edges) / edges[-1])[:, None, None] * influences.sum(axis=0)
    return values, np.sum(influences**2, axis=0) * len(influences) / (len(influences) - 1)
