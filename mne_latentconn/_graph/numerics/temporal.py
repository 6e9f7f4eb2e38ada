"""The banded temporal covariance of a recording (Bong 2022, Section 2.2.3).

A band is stored as ``band[t, lag] = Cov(x(t), x(t - lag))``, zero where t < lag, so
that time and memory grow linearly with the length of a trial.
"""

import numpy as np

_BLOCK = 128  # times in one product, so that little is computed outside the band
_WIDEST_DEFAULT = 50  # bounds the cost, which grows with the cube of the order
# Keeps the autoregressions of filtered data, which are singular, well posed.
_RIDGE = 1e-9


def default_bandwidth(n_series: int, n_times: int) -> int:
    """Return the order of the autoregressions: the square root of the series count."""
    return int(min(np.sqrt(n_series), n_times - 1, _WIDEST_DEFAULT))


def lagged_products(series: np.ndarray, bandwidth: int) -> np.ndarray:
    """Sum x(t) x(t - lag) over the rows of ``series`` (series, times) into a band."""
    n_times = series.shape[1]
    band = np.zeros((n_times, bandwidth + 1))
    for start in range(0, n_times, _BLOCK):
        first, stop = max(start - bandwidth, 0), min(start + _BLOCK, n_times)
        products = series[:, start:stop].T @ series[:, first:stop]
        rows = np.arange(stop - start)[:, None]
        columns = rows + start - first - np.arange(bandwidth + 1)
        band[start:stop] = products[rows, np.maximum(columns, 0)] * (columns >= 0)
    return band


def variance_inflation(band: np.ndarray, n_series: float) -> float:
    """Return how many consecutive samples are worth one independent sample.

    This is ``||Sigma||_F ** 2 / n_times`` for the covariance of trace ``n_times`` whose
    inverse is banded (Eqs. 2.23 to 2.27), less what the sampling noise of a band
    estimated from ``n_series`` independent series adds to that norm.
    """
    band = band / band[:, 0].mean()
    variances = band[:, 0]
    padded = np.concatenate([np.zeros(band.shape[1] - 1), variances])
    earlier = np.lib.stride_tricks.sliding_window_view(padded, band.shape[1])[:, ::-1]
    noise = (variances[:, None] * earlier + band**2) / (n_series + 2)
    inside = band**2 - noise
    squared_norm = 2 * inside.sum() - inside[:, 0].sum() + 2 * _norm_beyond_band(band)
    return max(float(squared_norm) / len(band), 1.0)


def _norm_beyond_band(band: np.ndarray) -> float:
    """Sum the squares below the band, which the autoregressions imply."""
    n_times, order = band.shape[0], band.shape[1] - 1
    if order == 0:
        return 0.0
    lags = np.arange(order)
    nearer, apart = np.minimum.outer(lags, lags), np.abs(np.subtract.outer(lags, lags))
    transition = np.eye(order, k=-1)
    # Sum of v v' over past times s, where v is the covariance of the regressors with x(s).
    remote = np.zeros((order, order))
    total = 0.0
    for start in range(order, n_times, _BLOCK):
        times = np.arange(start, min(start + _BLOCK, n_times))
        grams = band[times[:, None, None] - 1 - nearer, apart] + _RIDGE * np.eye(order)
        coefs = np.linalg.solve(grams, band[times, 1:, None])[..., 0]
        oldest = grams[:, :, -1:] * grams[:, -1:, :]
        for coef, leaving in zip(coefs, oldest, strict=True):
            total += coef @ remote @ coef
            transition[0] = coef
            remote = transition @ (remote + leaving) @ transition.T
    return total
