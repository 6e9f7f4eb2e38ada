"""Choose the penalties from what permuting the trials leaves unchanged.

Neither choice sees how the groups' trials are really paired, so a permutation test
with the chosen values keeps its level.
"""

import bisect
from collections.abc import Callable, Sequence

import numpy as np

from ..._core.numerics.stacks import to_correlation
from ..._lead_lag.numerics.graphical_lasso import lag_matrix
from .fit import Region

_SPURIOUS_FRACTION = 0.05  # of the entries on permuted trials: the customary error rate
# In units of the standard error of a correlation, 1 / sqrt(n_trials).
_CROSS_GRID = np.geomspace(1.0, 8.0, 15)


def choose_lambda_diag(
    regions: Sequence[Region], kernel_width: float | None, auto_band: int
) -> float:
    """Find the ridge with which the inverse autocorrelation looks most like the filter's.

    ``kernel_width`` is the standard deviation in samples of the wavelet's envelope.
    Without one, the filter is the Gaussian that gives the observed lag-one correlation.
    """
    n_times, _, n_trials = regions[0].signals.shape
    squared_lags = lag_matrix(n_times) ** 2
    autocorrelations = [_autocorrelation(region.signals) for region in regions]
    spectra = [np.linalg.eigh(autocorrelation) for autocorrelation in autocorrelations]
    # Less would not cover the sampling error in the band; more would only change the scale.
    lowest = max(auto_band, 1) / n_trials
    highest = max(lowest, *(values[-1] / 2 for values, _ in spectra))
    ridges = np.geomspace(lowest, highest, 12)

    similarity = np.zeros(len(ridges))
    for autocorrelation, (values, vectors) in zip(autocorrelations, spectra, strict=True):
        if kernel_width is None:
            kernel = np.abs(np.diag(autocorrelation, 1).mean()) ** squared_lags
        else:
            kernel = np.exp(-squared_lags / (2 * kernel_width**2))
        np.fill_diagonal(kernel, 0.0)
        for index, ridge in enumerate(ridges):
            inverse = (vectors / (values + ridge)) @ vectors.T
            np.fill_diagonal(inverse, 0.0)
            similarity[index] += _squared_cosine(inverse, kernel)
    return float(ridges[similarity.argmax()])


def choose_lambda_cross(spurious_fraction: Callable[[float], float], n_trials: int) -> float:
    """Find the smallest penalty that leaves few cross entries on permuted trials."""
    grid = (_CROSS_GRID / np.sqrt(n_trials)).tolist()
    index = bisect.bisect_left(
        grid[:-1], True, key=lambda value: spurious_fraction(value) < _SPURIOUS_FRACTION
    )
    return float(grid[index])


def _autocorrelation(signals: np.ndarray) -> np.ndarray:
    """Return the (n_times, n_times) correlation, pooled over dimensions and trials."""
    series = signals.reshape(len(signals), -1)
    return to_correlation(series @ series.T)


def _squared_cosine(left: np.ndarray, right: np.ndarray) -> float:
    """Return what is largest where the distance after the best rescaling is smallest."""
    norms = np.vdot(left, left) * np.vdot(right, right)
    return float(np.vdot(left, right) ** 2 / norms) if norms > 0 else 0.0
