"""Small operations on stacks of matrices and of trials."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack
from scipy.linalg.blas import zherk

_WORTH_A_LOOP = 32  # variables


def adjoint(matrices: np.ndarray) -> np.ndarray:
    """Return the conjugate transpose of each matrix of a stack."""
    return matrices.conj().swapaxes(-1, -2)


def centred(values: np.ndarray) -> np.ndarray:
    """Remove the mean over trials, which are the last axis."""
    return np.ascontiguousarray(values - values.mean(axis=-1, keepdims=True))


def cross_spectrum(values: np.ndarray) -> np.ndarray:
    """Give the second moments over trials of (..., variables, trials) values."""
    if values.ndim == 3 and values.shape[1] >= _WORTH_A_LOOP and np.iscomplexobj(values):
        # The Hermitian product does half the work, and needs no conjugated copy.
        lower = np.array([zherk(1 / cell.shape[1], cell.T, trans=2).T for cell in values])
        return lower + adjoint(np.tril(lower, -1))
    return values @ adjoint(values) / values.shape[-1]


def phase_locking(values: np.ndarray) -> np.ndarray:
    """Give the phase-locking values of (..., signals, trials) complex values."""
    return np.abs(cross_spectrum(np.exp(1j * np.angle(values))))


def apply(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Multiply a stack of vectors by a stack of matrices."""
    return (matrices @ vectors[..., None])[..., 0]


def diagonal(matrices: np.ndarray) -> np.ndarray:
    """Give the real diagonals of a stack of Hermitian matrices."""
    return np.diagonal(matrices, axis1=-2, axis2=-1).real


def to_correlation(covariance: np.ndarray) -> np.ndarray:
    """Scale covariances to a unit diagonal."""
    deviation = np.sqrt(np.maximum(diagonal(covariance), np.finfo(float).tiny))
    return covariance / outer(deviation)


def outer(scales: np.ndarray) -> np.ndarray:
    """Return the outer product of the last axis with itself."""
    return scales[..., :, np.newaxis] * scales[..., np.newaxis, :]


def invert(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the inverse of a positive definite matrix, and the matrix's log determinant."""
    root, log_det = cholesky(matrix)
    lower = lapack.dpotri(root, lower=1, overwrite_c=1)[0]
    inverse = lower + lower.T
    np.fill_diagonal(inverse, lower.diagonal())
    return inverse, log_det


def cholesky(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the lower factor of a positive definite matrix, and its log determinant."""
    root, failed = lapack.dpotrf(matrix.T, lower=1)
    if failed:
        raise np.linalg.LinAlgError("A covariance of the model is not positive definite.")
    return root, 2 * float(np.log(root.diagonal()).sum())


def matrix_power(matrices: np.ndarray, power: float, *, floor: float | None = None) -> np.ndarray:
    """Raise Hermitian matrices to a power, such as -0.5 to whiten.

    Eigenvalues are first lifted to ``floor``. Without one, what a matrix does not span stays zero.
    """
    values, vectors = np.linalg.eigh(matrices)
    if floor is None:
        spanned = values > 1e-13 * values[..., -1:]  # the rest is rounding error
        weights = spanned * np.where(spanned, values, 1.0) ** power
    else:
        weights = np.maximum(values, floor) ** power
    return (vectors * weights[..., None, :]) @ adjoint(vectors)


def symmetric_from_pairs(by_pair: np.ndarray, size: int, diagonal: float) -> np.ndarray:
    """Turn a last axis of pairs, in the order of the upper triangle, into symmetric matrices."""
    matrices = np.full((*by_pair.shape[:-1], size, size), diagonal)
    rows, columns = np.triu_indices(size, 1)
    matrices[..., rows, columns] = matrices[..., columns, rows] = by_pair
    return matrices


def sum_histories(histories: Sequence[Sequence[float] | np.ndarray]) -> np.ndarray:
    """Add the objectives of several fits. One that ended early stays at its last value."""
    length = max(map(len, histories))
    return np.sum([np.pad(each, (0, length - len(each)), "edge") for each in histories], axis=0)


def log_volume(patterns: np.ndarray) -> float:
    """Return the log-determinant that carries a deviance from white dimensions to channels."""
    # With the largest rows first, the factorisation is accurate for any mixture of units.
    rows = np.argsort(-np.linalg.norm(patterns, axis=1))
    return 2 * float(np.log(np.abs(np.linalg.qr(patterns[rows]).R.diagonal())).sum())
