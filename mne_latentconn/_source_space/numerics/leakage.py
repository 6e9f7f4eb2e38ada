"""Spatial filters that keep regions apart."""

from itertools import pairwise

import numpy as np
from scipy import linalg

from ..._core.numerics.stacks import matrix_power

_ASSUMED_SNR = 3.0  # of amplitudes, as in MNE's minimum norm
_NULLING_RIDGE = 1e-4  # softens the nulls between regions whose fields nearly coincide


def nulling_filters(fields: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """Return (modes, sensors) filters that pass one mode and null all the other ``fields``.

    Among those filters they pass the least of white noise and of a uniformly active cortex, whose
    whitened ``gain`` is given. They ignore the data: filters that adapt to them cancel a strong
    source as soon as its field departs from the modes.
    """
    background = gain @ gain.T
    expected = np.eye(len(gain)) + _ASSUMED_SNR**2 * background / np.diag(background).mean()
    matched = linalg.solve(expected, fields, assume_a="pos")
    overlap = fields.T @ matched
    scale = np.sqrt(np.diag(overlap))
    overlap = overlap / np.outer(scale, scale) + _NULLING_RIDGE * np.eye(len(scale))
    return linalg.solve(overlap, (matched / scale).T, assume_a="pos") / scale[:, None]


def orthogonalise_blocks(covariance: np.ndarray, sizes: list[int]) -> np.ndarray:
    """Return the smallest real mixing that leaves consecutive blocks uncorrelated at zero lag.

    This is the symmetric orthogonalisation of Colclough et al. (2015), for blocks of signals. It
    favours no block, and keeps the covariance within each.
    """
    scale = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(scale, scale)
    edges = np.cumsum([0, *sizes])
    blocks = [correlation[a:b, a:b] for a, b in pairwise(edges)]
    into = linalg.block_diag(*[matrix_power(block, -0.5) for block in blocks])
    back = linalg.block_diag(*[matrix_power(block, 0.5) for block in blocks])
    return scale[:, None] * (back @ matrix_power(into @ correlation @ into, -0.5) @ into) / scale
