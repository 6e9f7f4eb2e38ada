"""Granger causality through time between two latent series, from their covariance."""

import numpy as np
from scipy.ndimage import uniform_filter1d


def local_granger(
    covariance: np.ndarray,
    *,
    auto_band: int,
    cross_band: int,
    window: int = 1,
    lags: tuple[int, int] | None = None,
) -> np.ndarray:
    """Compute the partial R-squared of each series on the other's past.

    Parameters
    ----------
    covariance : array, shape (2 * n_times, 2 * n_times)
        Positive definite and group-major. Signs must be consistent through time.
    auto_band, cross_band : int
        How many past samples of the series itself, and of the other, are predictors.
    window : int
        The number of neighbouring times over which the series are taken as stationary.
    lags : tuple of int | None
        The first and last lag under test. The other lags stay in both regressions.

    Returns
    -------
    strength : array, shape (2, n_times)
        From the first series to the second, then back, at the time of the target.
    """
    n_times = len(covariance) // 2
    first, last = lags or (1, cross_band)
    cross_lags = np.arange(1, cross_band + 1)
    is_tested = (cross_lags >= first) & (cross_lags <= last)
    n_tested = int(is_tested.sum())
    # The target comes last, after the tested lags, so that the last row of a Cholesky
    # factor splits its variance into the parts that are needed.
    lag = np.r_[1 : auto_band + 1, cross_lags[~is_tested], cross_lags[is_tested], 0]
    is_seed = np.repeat([False, True, False], [auto_band, cross_band, 1])
    samples = np.arange(n_times)[:, np.newaxis] - lag
    exists = samples >= 0
    both_exist = exists[:, :, np.newaxis] & exists[:, np.newaxis]

    strength = np.empty((2, n_times))
    for seed in (0, 1):
        index = np.maximum(samples, 0) + n_times * np.where(is_seed, seed, 1 - seed)
        moments = covariance[index[:, :, np.newaxis], index[:, np.newaxis]]
        # Samples from before the first are stood in for by independent variables.
        moments = np.where(both_exist, moments, np.eye(len(lag)) * covariance[0, 0])
        if window > 1:
            moments = uniform_filter1d(moments, window, axis=0, mode="constant")
        parts = np.linalg.cholesky(moments)[:, -1, -1 - n_tested :] ** 2
        strength[seed] = parts[:, :-1].sum(axis=1) / parts.sum(axis=1)
    return strength
