"""Telling offsets and drift from slow signal, and removing them stretch by stretch."""

from collections.abc import Iterable

import numpy as np
from scipy import interpolate, linalg, stats

from .faults import LOWEST_RATE

KNOT_SECONDS = 2.0  # a cubic spline with such knots follows what is slower than 0.25 Hz
_PARTS = 4  # of a block, whose means show the power just above the drift
_SLIGHT = 0.05  # of a channel's variance: less does not move a fit
_LONG_SAMPLES = 200  # taking the mean of fewer biases a regression
_STEEP = 12.0  # a signal that forgets its past within a second stays below this ratio


def measure_drift(stretches: Iterable[np.ndarray], sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Cut (..., channels, times) arrays into blocks, and return their parts' means and variances.

    The shapes are (blocks, channels, parts) and (blocks, channels).
    """
    means, variances = [], []
    for stretch in stretches:
        n_channels, n_times = stretch.shape[-2:]
        n_blocks = max(1, round(n_times / (KNOT_SECONDS * max(sfreq, LOWEST_RATE))))
        if size := n_times // (n_blocks * _PARTS):
            spare = (n_times - size * n_blocks * _PARTS) // 2
            blocks = stretch[..., spare : spare + size * n_blocks * _PARTS]
            blocks = blocks.reshape(-1, n_channels, n_blocks, _PARTS, size).swapaxes(1, 2)
            means.append(blocks.mean(axis=-1).reshape(-1, n_channels, _PARTS))
            variances.append(blocks.var(axis=(-2, -1)).reshape(-1, n_channels))
    if not means:
        return np.empty((0, 0, _PARTS)), np.empty((0, 0))
    return np.concatenate(means), np.concatenate(variances)


def least_drift(n_times: float, sfreq: float) -> float:
    """Return the variance, relative to the rest, from which drift is worth removing.

    The mean of a short stretch is partly signal, so that its offset must be larger.
    """
    return _SLIGHT * max(1.0, _LONG_SAMPLES / n_times, KNOT_SECONDS * sfreq / n_times) ** 2


def drifts(means: np.ndarray, variances: np.ndarray, least: float) -> bool:
    """Tell whether the level of some channel wanders more than its faster changes can explain.

    The variance of that level must also be ``least`` times the variance about it.
    """
    if len(means) < 2:
        return False
    between = means.mean(axis=2).var(axis=0, ddof=1)
    expected = means.var(axis=2, ddof=1).mean(axis=0) / _PARTS
    chance = stats.f.isf(1e-4 / len(between), len(means) - 1, len(means) * (_PARTS - 1))
    steep = between > max(_STEEP, chance) * expected
    return bool((steep & (between > least * variances.mean(axis=0))).any())


def without_drift(stretch: np.ndarray, sfreq: float) -> np.ndarray:
    """Subtract a least-squares spline, or from a short (..., times) array a line.

    A projection shifts no phase, and unlike a filter it has no transient at the ends.
    """
    n_times = stretch.shape[-1]
    rows = stretch.reshape(-1, n_times)
    rows = rows - rows.mean(axis=1, keepdims=True)
    n_pieces = n_times / (KNOT_SECONDS * max(sfreq, LOWEST_RATE))
    if n_pieces > 0.25:  # in less, a line would take much of the signal
        degree = 3 if n_pieces > 2 else 1
        knots = np.pad(np.linspace(0, 1, max(1, round(n_pieces)) + 1), degree, "edge")
        basis = interpolate.BSpline.design_matrix(np.linspace(0, 1, n_times), knots, degree)
        gram = basis.T @ basis
        bands = [np.pad(gram.diagonal(k), (0, k)) for k in range(degree + 1)]
        rows -= (basis @ linalg.solveh_banded(bands, basis.T @ rows.T, lower=True)).T
    return rows.reshape(stretch.shape)
