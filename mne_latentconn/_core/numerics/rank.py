"""Rank detection and whitening of covariance matrices."""

import numpy as np

# Single precision leaves about 1e-14 of the variance in dimensions that were projected out.
_ROUNDING = 1e-12
# Large offsets lift that floor; it then shows as a wide gap below this level.
_SUSPECT = 1e-8
_WIDE_GAP = 1e4  # far more than neighbouring eigenvalues of real signals differ by


def detect_rank(eigenvalues: np.ndarray) -> int:
    """Count the eigenvalues, in descending order, that are more than rounding error."""
    if not len(eigenvalues) or eigenvalues[0] <= 0:
        return 0
    relative = eigenvalues / eigenvalues[0]
    relative = relative[relative > _ROUNDING]
    floor = (relative[1:] < _SUSPECT) & (relative[:-1] > _WIDE_GAP * relative[1:])
    return int(floor.argmax()) + 1 if floor.any() else len(relative)


def principal_axes(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the eigenvalues in descending order, and the eigenvectors as columns."""
    values, vectors = np.linalg.eigh(covariance)
    values, vectors = values[::-1], vectors[:, ::-1]
    return values, vectors * leading_signs(vectors)


def leading_signs(columns: np.ndarray) -> np.ndarray:
    """Return signs that fix each column's polarity, whatever the order of the rows."""
    # The cubed sum follows the largest entries, and rounding seldom decides it.
    return np.where((columns.real**3).sum(axis=0) < 0, -1.0, 1.0)


def whiten(covariance: np.ndarray, rank: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Whiten within the span of a covariance, whatever the units of its variables.

    Returns the filters, (rank, variables), and the patterns that undo them, (variables, rank).
    Components come in descending order of standardised variance. ``rank`` is an upper limit.
    """
    scale = np.sqrt(np.diag(covariance).real)
    scale = np.where(scale > 0, scale, 1.0)
    values, vectors = principal_axes(covariance / np.outer(scale, scale))
    kept = detect_rank(values) if rank is None else min(rank, detect_rank(values))
    deviations, vectors = np.sqrt(values[:kept]), vectors[:, :kept]
    return (vectors / deviations).conj().T / scale, scale[:, None] * vectors * deviations
