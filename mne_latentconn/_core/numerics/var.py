"""Vector autoregressions. Coefficients are shaped (lag, target, seed) throughout the numerics."""

from collections.abc import Iterable

import numpy as np
from scipy import linalg

_BLOCK_SAMPLES = 8192  # bounds the stacked copy of all lags


def companion(coefs: np.ndarray) -> np.ndarray:
    """Return the transition matrix of the state ``[x(t), ..., x(t - order + 1)]``."""
    order, size, _ = coefs.shape
    matrix = np.eye(order * size, k=-size)
    matrix[:size] = np.hstack(list(coefs))
    return matrix


def spectral_radius(coefs: np.ndarray) -> float:
    """Return the largest modulus of the poles; the process is stable below 1."""
    return float(np.abs(np.linalg.eigvals(companion(coefs))).max())


def lag_polynomial(coefs: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Return ``I - sum_k A_k exp(-i k w)`` for each angle w, in radians a sample.

    Its inverse is the transfer function. The shape is (angles, target, seed).
    """
    delays = np.exp(-1j * np.outer(angles, np.arange(1, len(coefs) + 1)))
    return np.eye(coefs.shape[1]) - np.tensordot(delays, coefs, 1)


def stack_lags(segment: np.ndarray, order: int) -> np.ndarray:
    """Stack ``[x(t), x(t - 1), ..., x(t - order)]`` for every t that has a full past."""
    n_times = segment.shape[-1]
    lagged = [segment[..., order - lag : n_times - lag] for lag in range(order + 1)]
    return np.concatenate(lagged, axis=-2)


def lagged_moments(segments: Iterable[np.ndarray], order: int) -> tuple[np.ndarray, int]:
    """Return the mean outer product of :func:`stack_lags`, and the number of samples in it.

    Segments are (variables, times). No lag crosses from one to the next, and no mean is removed.
    """
    total: np.ndarray | float = 0.0
    count = 0
    for segment in segments:
        for start in range(0, segment.shape[1] - order, _BLOCK_SAMPLES):
            stacked = stack_lags(segment[:, start : start + _BLOCK_SAMPLES + order], order)
            total = total + stacked @ stacked.T
            count += stacked.shape[1]
    if not count:
        raise ValueError(f"No stretch of data is longer than order={order} samples. Lower order.")
    return np.asarray(total) / count, count


def fit_var(moments: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the least-squares coefficients and innovation covariance of ``size`` variables."""
    cross = moments[size:, :size]
    solution = linalg.solve(moments[size:, size:], cross, assume_a="pos")
    coefs = solution.reshape(-1, size, size).transpose(0, 2, 1)
    return coefs, moments[:size, :size] - cross.T @ solution


def run_var(coefs: np.ndarray, innovations: np.ndarray) -> np.ndarray:
    """Drive the process from rest with ``innovations``, shaped (..., variables, times)."""
    order = len(coefs)
    series = np.moveaxis(innovations, -1, 0).astype(float)
    for time in range(1, len(series)):
        for lag in range(1, min(order, time) + 1):
            series[time] += series[time - lag] @ coefs[lag - 1].T
    return np.moveaxis(series, 0, -1)
