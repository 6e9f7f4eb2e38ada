"""The directions of each group that the fit may use.

Canonical coherence reaches 1 by construction when groups are linearly dependent, as after an
average reference, or when they have about as many channels as there are trials.
"""

import numpy as np
from scipy.linalg import null_space, orth

from ..._core.numerics.rank import detect_rank

_TRIALS_PER_COMPONENT = 5  # of one group
_TRIALS_PER_DIMENSION = 2  # of all groups together


def group_bases(patterns: np.ndarray, spans: list[slice]) -> list[np.ndarray]:
    """Give an orthonormal basis of each group's channels, from (channels, rank) patterns."""
    bases = []
    for span in spans:
        rows = patterns[span]
        standardised = rows / np.linalg.norm(rows, axis=1, keepdims=True)
        rank = detect_rank(np.linalg.svd(standardised, compute_uv=False) ** 2)
        bases.append(np.linalg.svd(rows, full_matrices=False)[0][:, :rank])
    return bases


def without_shared(
    bases: list[np.ndarray], patterns: np.ndarray, spans: list[slice]
) -> list[np.ndarray]:
    """Remove each group's filters whose output the other groups determine exactly.

    After an average reference this takes each group's own mean, and the reference with it.
    """
    signals = np.vstack([basis.T @ patterns[s] for basis, s in zip(bases, spans, strict=True)])
    vanishing = np.linalg.svd(signals)[0][:, patterns.shape[1] :]
    parts = np.split(vanishing, np.cumsum([basis.shape[1] for basis in bases])[:-1])
    return [
        basis @ null_space(orth(part, 1e-4).T) if np.linalg.norm(part) > 1e-4 else basis
        for basis, part in zip(bases, parts, strict=True)
    ]


def affordable_components(ranks: list[int], joint_rank: int, n_trials: int) -> int:
    """Give the most components a group that the trials and the joint rank can carry."""
    total = min(joint_rank, n_trials // _TRIALS_PER_DIMENSION)
    most = max(1, min(max(ranks), n_trials // _TRIALS_PER_COMPONENT))
    while most > 1 and np.minimum(ranks, most).sum() > total:
        most -= 1
    return most


def principal_filters(values: np.ndarray, basis: np.ndarray, count: int) -> np.ndarray:
    """Give real (cells, count, channels) filters for the leading components within ``basis``.

    They use one group's zero-lag covariance alone, which no resampling of the tests changes.
    """
    parts = values.view(float)
    covariance = parts @ parts.mT
    projector = basis @ basis.T
    projected = projector @ covariance @ projector
    variance, before = (np.diagonal(each, axis1=1, axis2=2) for each in (projected, covariance))
    kept = variance > 1e-12 * before
    weights = kept / np.sqrt(np.where(kept, variance, 1.0))
    vectors = np.linalg.eigh(weights[:, :, None] * projected * weights[:, None, :])[1]
    return (vectors[:, :, : -count - 1 : -1] * weights[:, :, None]).mT @ projector
