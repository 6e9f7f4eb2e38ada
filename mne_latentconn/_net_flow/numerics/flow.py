"""The net flow between patches, and its standard error."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..._source_space.numerics.lags import lag_transforms
from ..._source_space.numerics.windows import apply_real

_LEAST_UNSHARED = 0.05  # of the variance: outputs that are all but equal must not be amplified
_NO_POWER = 1e-24  # of the largest: the output of a mode that a patch lacks stays zero
_N_BLOCKS = 24  # enough for a t-test's tails, and in two minutes longer than most bursts
_BATCH_OUTPUTS = 64  # seeds at a time, which bounds the memory and skips the lower triangle


@dataclass(frozen=True)
class Flows:
    """Matrices between patches, as (seed, target)."""

    values: np.ndarray
    errors: np.ndarray
    dof: int


def net_flows(
    windows: np.ndarray,
    cross: np.ndarray,
    filters: np.ndarray,
    freqs: np.ndarray,
    shares: np.ndarray,
) -> Flows:
    """Estimate the flows from (bands, sensors, windows), whose mean outer product is ``cross``.

    ``filters`` is (patches, modes, sensors). Each band's imaginary part counts by its entry of
    ``shares``. The errors are those of a jackknife over consecutive blocks of windows, to first
    order and with the filters held fixed.
    """
    n_patches, n_modes, n_sensors = filters.shape
    flat, parts = filters.reshape(-1, n_sensors), np.array([cross.real, cross.imag])
    power = np.sum(flat @ parts[0] * flat, axis=2)
    whitening = flat / np.sqrt(power + _NO_POWER * power.max())[..., None]
    outputs = apply_real(whitening / np.sqrt(windows.shape[2]), windows.astype(np.complex64))
    n_blocks = min(_N_BLOCKS, windows.shape[2] // 2)
    edges = np.linspace(0, windows.shape[2], n_blocks + 1).round().astype(int)
    to_even, to_odd = lag_transforms(freqs)
    to_odd = to_odd * shares

    values, variances = np.zeros((2, n_patches, n_patches))
    step = max(_BATCH_OUTPUTS // n_modes, 1)
    for first in range(0, n_patches, step):
        later, cells = np.s_[:, first * n_modes :], np.s_[first : first + step, first:]
        real, imaginary = whitening[later][:, : step * n_modes] @ parts @ whitening[later].mT
        weights = 4 / np.maximum(1 - real.mean(axis=0) ** 2, _LEAST_UNSHARED)
        even, odd = np.tensordot(to_even, real, 1), np.tensordot(to_odd, imaginary, 1)
        values[cells] = _by_patch(weights * np.sum(even * odd, axis=0), n_modes)
        slopes = [
            np.tensordot(transform.T.astype(np.float32), (weights * part).astype(np.float32), 1)
            for transform, part in ((to_even, odd), (to_odd, even))
        ]
        variances[cells] = _jackknife(outputs[later], (real, imaginary), slopes, edges, n_modes)
    values, errors = np.triu(values, 1), np.sqrt(np.triu(variances, 1))
    return Flows(values - values.T, errors + errors.T, n_blocks - 1)


def _by_patch(cells: np.ndarray, n_modes: int) -> np.ndarray:
    """Sum the last two axes, of outputs, within each pair of patches."""
    by_seed = np.sum([cells[..., mode::n_modes, :] for mode in range(n_modes)], axis=0)
    return np.sum([by_seed[..., mode::n_modes] for mode in range(n_modes)], axis=0)


def _jackknife(
    outputs: np.ndarray,
    coherency: tuple[np.ndarray, np.ndarray],
    slopes: list[np.ndarray],
    edges: np.ndarray,
    n_modes: int,
) -> np.ndarray:
    """Return the flows' variances, given their slopes in the real and imaginary coherency."""
    targets, seeds = outputs.view(np.float32), outputs[:, : slopes[0].shape[1]]
    influences = np.zeros((len(edges) - 1, *slopes[0].shape[1:]), np.float32)
    # With real and imaginary parts side by side, real products give both parts of the coherency.
    for turned, slope in zip((seeds, -1j * seeds), slopes, strict=True):
        for influence, (start, stop) in zip(influences, pairwise(2 * edges), strict=True):
            part = turned.view(np.float32)[..., start:stop] @ targets[..., start:stop].mT
            influence += np.einsum("fst,fst->st", part, slope)
    # A block's power divides the coherency, and so takes back part of what the block adds to it.
    power = np.add.reduceat(targets**2, 2 * edges[:-1], axis=2).transpose(1, 2, 0).copy()
    scaling = (slopes[0] * coherency[0] + slopes[1] * coherency[1]).astype(np.float32) / 2
    influences -= (power[: seeds.shape[1]] @ scaling.transpose(1, 0, 2)).transpose(1, 0, 2)
    influences -= (power @ scaling.transpose(2, 0, 1).copy()).transpose(1, 2, 0)
    pooled = _by_patch(influences, n_modes).astype(float)
    pooled -= (np.diff(edges) / edges[-1])[:, None, None] * pooled.sum(axis=0)
    return np.sum(pooled**2, axis=0) * len(pooled) / (len(pooled) - 1)
