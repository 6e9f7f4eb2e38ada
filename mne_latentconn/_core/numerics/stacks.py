"""Small operations on stacks of matrices and of trials."""

import numpy as np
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
