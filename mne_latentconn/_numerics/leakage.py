"""Spatial filters that keep regions apart."""

from itertools import pairwise

import numpy as np
from scipy import linalg

_DIAGONAL_LOADING = 0.01  # of the median eigenvalue of the data
_NULLING_RIDGE = 1e-4  # softens the nulls between regions whose fields nearly coincide


def nulling_beamformer(fields: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Return (modes, sensors) filters that pass one mode and null all the other ``fields``.

    Among those filters they have the least output variance, so they also suppress sources that
    lie elsewhere. Thanks to the nulls, coupled modes do not cancel each other.
    """
    loading = _DIAGONAL_LOADING * np.median(np.linalg.eigvalsh(covariance))
    loading = max(loading, 1e-6 * np.trace(covariance) / len(covariance))
    matched = linalg.solve(covariance + loading * np.eye(len(covariance)), fields, assume_a="pos")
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
    into = linalg.block_diag(*[_matrix_power(block, -0.5) for block in blocks])
    back = linalg.block_diag(*[_matrix_power(block, 0.5) for block in blocks])
    return scale[:, None] * (back @ _matrix_power(into @ correlation @ into, -0.5) @ into) / scale


def _matrix_power(matrix: np.ndarray, power: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-12 * values[-1]
    return (vectors[:, kept] * values[kept] ** power) @ vectors[:, kept].T
