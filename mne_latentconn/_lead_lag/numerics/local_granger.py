"""Granger causality through time between two latent series, from their covariance."""

import numpy as np

from .graphical_lasso import kernel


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
        The odd number of neighbouring times over which the series are taken as stationary.
    lags : tuple of int | None
        The first and last lag under test. The other lags stay in both regressions.

    Returns
    -------
    strength : array, shape (2, n_times)
        From the first series to the second, then back, at the time of the target.
    """
    n_times = len(covariance) // 2
    first, last = lags or (1, cross_band)
    cross_lags = range(1, cross_band + 1)
    untested = [lag for lag in cross_lags if not first <= lag <= last]
    # The target comes last, after the tested lags, so that the last row of a Cholesky
    # factor splits its variance into the parts that are needed.
    lag = np.array([*range(1, auto_band + 1), *untested, *range(first, last + 1), 0])
    # Samples from before the first are stood in for by independent variables.
    reach = lag.max()
    padded = np.diag(np.full(2 * (n_times + reach), covariance[0, 0]))
    blocks = padded.reshape(2, n_times + reach, 2, n_times + reach)
    blocks[:, reach:, :, reach:] = covariance.reshape(2, n_times, 2, n_times)
    is_seed = np.zeros(len(lag), bool)
    is_seed[auto_band:-1] = True
    strength = np.empty((2, n_times))
    for seed in (0, 1):
        rows = reach - lag + (n_times + reach) * np.where(is_seed, seed, 1 - seed)
        _explained_shares(padded, rows.astype(np.uint64), window, last - first + 1, strength[seed])
    return strength


@kernel
def _explained_shares(
    covariance: np.ndarray, rows: np.ndarray, window: int, n_tested: int, shares: np.ndarray
) -> None:
    """Fill in, for each time, how much of the last variable the ``n_tested`` before it explain.

    The variables are ``rows + time``. All times are factored together, in the innermost loops.
    """
    size, n_times = len(rows), len(shares)
    factor, sums = np.empty((size, size, n_times)), np.zeros(n_times + window)
    for i in range(size):
        for j in range(i + 1):
            total, entry = 0.0, factor[i, j]
            for time in range(n_times):
                total += covariance[rows[i] + np.uint64(time), rows[j] + np.uint64(time)]
                sums[window // 2 + 1 + time] = total
            sums[window // 2 + 1 + n_times :] = total
            for time in range(n_times):
                entry[time] = sums[time + window] - sums[time]
            for k in range(j):
                for time in range(n_times):
                    entry[time] -= factor[i, k, time] * factor[j, k, time]
            for time in range(n_times):
                if j < i:
                    entry[time] /= factor[j, j, time]
                elif entry[time] > 0:
                    entry[time] = np.sqrt(entry[time])
                else:
                    raise np.linalg.LinAlgError("The covariance is singular in the band.")
    for time in range(n_times):
        explained = 0.0
        for j in range(size - 1 - n_tested, size - 1):
            explained += factor[size - 1, j, time] ** 2
        shares[time] = explained / (explained + factor[size - 1, size - 1, time] ** 2)
