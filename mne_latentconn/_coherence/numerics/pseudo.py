"""The pseudo-covariance, which the model takes to be zero, and tests of whether it is.

The covariance, mean(x conj(y)), sees a steady difference of two phases. The pseudo-covariance,
mean(x y), sees a steady sum (Bong 2022, Sections 5.2 and 5.7.1).
"""

from itertools import combinations_with_replacement

import numpy as np
from scipy.special import gammaincc

from ..._core.numerics.stacks import centred, cross_spectrum, matrix_power

_TINY = np.finfo(float).tiny


def pseudo_coherence(groups: list[np.ndarray]) -> np.ndarray:
    """Give the largest pseudo-correlation between combinations of two groups, or within one.

    Groups are (cells, variables, trials), and the result is (cells, groups, groups).
    """
    white = [_whitened(group) for group in groups]
    found = np.empty((len(white[0]), len(white), len(white)))
    for a, b in combinations_with_replacement(range(len(white)), 2):
        pseudo = white[a] @ white[b].mT / white[a].shape[2]
        found[:, a, b] = found[:, b, a] = np.linalg.norm(pseudo, 2, axis=(1, 2))
    return found


def pseudo_p_values(groups: list[np.ndarray]) -> np.ndarray:
    """Test the pseudo-covariance of each pair of (variables, trials) groups, and of each group.

    A quarter turn of a trial negates its products and leaves its covariance alone. The summed
    products are referred to the gamma law that has their mean and variance under such turns, which
    allows for coherent groups, heavy tails and groups that are improper each on its own.
    """
    white = [_whitened(group).T for group in groups]
    p_values = np.empty((len(white), len(white)))
    for a, b in combinations_with_replacement(range(len(white)), 2):
        products = np.multiply(white[a][:, :, None], white[b][:, None, :], order="C")
        parts = products.reshape(len(products), -1).view(float)
        own = np.vecdot(parts, parts)
        variance = 2 * (np.sum((parts.T @ parts) ** 2) - own @ own)
        scale = max(variance, _TINY) / max(own.sum(), _TINY)
        statistic = np.sum(parts.sum(axis=0) ** 2)
        p_values[a, b] = p_values[b, a] = gammaincc(own.sum() / scale, statistic / scale)
    return np.nan_to_num(p_values, nan=1.0)


def propriety_p_values(blocks: list[np.ndarray]) -> np.ndarray:
    """Test that each (cells, variables, trials) block has no pseudo-covariance.

    Each entry of the whitened pseudo-covariance is scaled by its variance under a random
    turn of each trial, so heavy tails do not read as impropriety. One p-value a cell.
    """
    p_values = []
    for block in blocks:
        white = _whitened(block)
        power = white.real**2 + white.imag**2
        variance = np.maximum(power @ power.mT, _TINY)
        statistic = np.triu(np.abs(white @ white.mT) ** 2 / variance).sum(axis=(1, 2))
        p_values.append(gammaincc(block.shape[1] * (block.shape[1] + 1) / 2, statistic))
    return np.minimum(len(blocks) * np.min(p_values, axis=0), 1.0)


def _whitened(values: np.ndarray) -> np.ndarray:
    values = centred(values)
    return matrix_power(cross_spectrum(values), -0.5) @ values
