"""Descriptive measures of coupling between latent signals."""

import numpy as np

from ..._core.numerics.stacks import centred, cross_spectrum, to_correlation


def complex_correlation(values: np.ndarray) -> np.ndarray:
    """Give the correlation over trials; its angle is positive where the row leads."""
    return to_correlation(cross_spectrum(centred(values)))


def amplitude_correlation(values: np.ndarray) -> np.ndarray:
    """Give the Pearson correlation of the amplitudes over trials."""
    return to_correlation(cross_spectrum(centred(np.abs(values))))
