"""Small operations on stacks of matrices and of trials."""

import numpy as np


def adjoint(matrices: np.ndarray) -> np.ndarray:
    """Return the conjugate transpose of each matrix of a stack."""
    return matrices.conj().swapaxes(-1, -2)


def centred(values: np.ndarray) -> np.ndarray:
    """Remove the mean over trials, which are the last axis."""
    return np.ascontiguousarray(values - values.mean(axis=-1, keepdims=True))
