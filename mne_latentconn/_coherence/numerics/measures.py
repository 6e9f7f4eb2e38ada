"""Descriptive measures of coupling, and the test of propriety."""

import numpy as np
from scipy.special import gammaincc

from ..._core.numerics.stacks import centred, cross_spectrum, matrix_power, to_correlation


def complex_correlation(values: np.ndarray) -> np.ndarray:
    """Give the correlation over trials; its angle is positive where the row leads."""
    return to_correlation(cross_spectrum(centred(values)))


def amplitude_correlation(values: np.ndarray) -> np.ndarray:
    """Give the Pearson correlation of the amplitudes over trials."""
    return to_correlation(cross_spectrum(centred(np.abs(values))))


def propriety_p_values(blocks: list[np.ndarray]) -> np.ndarray:
    """Test that each (cells, variables, trials) block has no pseudo-covariance.

    Each entry of the whitened pseudo-covariance is scaled by its variance under a random
    turn of each trial, so heavy tails do not read as impropriety. One p-value a cell.
    """
    p_values = []
    for block in blocks:
        values = centred(block)
        white = matrix_power(cross_spectrum(values), -0.5) @ values
        power = white.real**2 + white.imag**2
        variance = np.maximum(power @ power.mT, np.finfo(float).tiny)
        statistic = np.triu(np.abs(white @ white.mT) ** 2 / variance).sum(axis=(1, 2))
        p_values.append(gammaincc(block.shape[1] * (block.shape[1] + 1) / 2, statistic))
    return np.minimum(len(blocks) * np.min(p_values, axis=0), 1.0)
