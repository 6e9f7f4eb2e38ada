"""The lag of an epoch of coupling, its interval, and a test of which group leads.

Sources that reach both groups at once give a cross-covariance that is symmetric in the lag,
whatever their time courses, as long as each group is seen through one spatial filter and both
through one temporal filter. A lead shows as more squared covariance on one side of zero lag. The
filters and the times are chosen from the symmetric part alone, so they favour neither side.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, ndimage, special

from ..._core.numerics.stacks import matrix_power
from .graphical_lasso import banded_precision

_N_BOOTSTRAPS = 1000  # leaves 25 draws beyond each end of the interval
_MOST_BLOCKS = 200  # of consecutive trials; resampling more would not steady the interval
_TRIALS_PER_DIMENSION = 10  # with this many, a spatial covariance is shrunk half-way to white
_FILTER_CORE = 0.5  # of a cluster's peak; weaker entries may lie in a lobe of the other sign
_LEAST_RIDGE = 0.02  # of the variance, lest whitening magnify what a filter has emptied
# The same trials chose the cluster and the filters, which the errors do not know. In simulations
# of 80 trials that made them a tenth too small.
_ALLOWANCE = 1.2


@dataclass(frozen=True)
class Lead:
    """A lag in samples, positive if the first group leads, with its 95 % interval and test."""

    lag: float
    low: float
    high: float
    p_value: float


class LeadTest:
    """Measures the lags of clusters between two groups.

    Parameters
    ----------
    band, auto_band : int
        The largest lags between and within the groups, in samples.
    ridge : float
        The white noise to imagine when whitening in time, relative to the signals' variance.
    n_blocks : int
        How many runs of consecutive trials may count as independent.
    simultaneous : bool
        If False, the clusters were themselves found by their excess over the opposite lag.
    """

    def __init__(
        self, *, band: int, auto_band: int, ridge: float, n_blocks: int, simultaneous: bool
    ) -> None:
        self._lags, self._auto_band = np.arange(-band, band + 1), auto_band
        self._ridge, self._simultaneous = max(ridge, _LEAST_RIDGE), simultaneous
        self._n_blocks = min(n_blocks, _MOST_BLOCKS)

    @cached_property
    def _resamples(self) -> np.ndarray:
        """Count the blocks in each draw. The seed is fixed, so that only the data matter."""
        rng, count = np.random.default_rng(0), self._n_blocks
        return rng.multinomial(count, np.full(count, 1 / count), _N_BOOTSTRAPS).astype(float)

    def measure(self, signals: Sequence[np.ndarray], heights: np.ndarray) -> Lead:
        """Measure the cluster on which the (T, T) map ``heights`` is positive.

        ``signals`` has a centred (n_times, n_dims, n_trials) array for each of the two groups.
        """
        times = np.flatnonzero(heights.any(axis=0) | heights.any(axis=1))
        margin = self._lags[-1] + self._auto_band
        span = slice(max(times[0] - margin, 0), times[-1] + margin + 1)
        heights = heights[span, span]
        core = np.maximum(heights - _FILTER_CORE * heights.max(), 0)
        weights = core + core.T if self._simultaneous else core
        series = _filtered([each[span] for each in signals], weights)
        blocks = self._covariograms(self._whitened(series), heights)

        curves = np.vstack([blocks.sum(axis=0), self._resamples @ blocks])
        rows, columns = np.nonzero(heights)
        peaks = self._peaks(curves, columns - rows)
        lag, reach = peaks[0], self._lags[-1]
        draws = np.clip(lag + _ALLOWANCE * (peaks[1:] - lag), -reach, reach)
        low, high = np.quantile(draws, [0.025, 0.975])
        # The peak must stay on its side, and the whole curve must lean the same way.
        p_value = max(2 * np.mean(draws * lag <= 0), self._asymmetry_p(blocks, np.sign(lag)))
        return Lead(float(lag), float(min(low, lag)), float(max(high, lag)), float(min(p_value, 1)))

    def _whitened(self, series: np.ndarray) -> np.ndarray:
        """Sharpen the peak by one filter for both series and all times, which moves no lag."""
        products = (series @ series.mT).sum(axis=0)
        by_lag = np.array([products.trace(lag) for lag in range(len(products))])
        covariance = linalg.toeplitz(by_lag / by_lag[0]) + self._ridge * np.eye(len(by_lag))
        return matrix_power(banded_precision(covariance, self._auto_band), 0.5) @ series

    def _covariograms(self, series: np.ndarray, heights: np.ndarray) -> np.ndarray:
        """Return each block's products at every lag, summed over the cluster's times."""
        (first, second), (n_times, n_trials) = series, series.shape[1:]
        rows, columns = np.nonzero(heights)
        # Even and odd lags lie at alternate half samples, which must weigh the same.
        profile = np.bincount(rows + columns, heights[rows, columns], 2 * n_times - 1)
        profile = ndimage.convolve1d(profile, np.array([1.0, 4, 6, 4, 1]), mode="constant")
        products = np.empty((n_trials, len(self._lags)))
        for index, lag in enumerate(self._lags.tolist()):
            times = np.arange(max(-lag, 0), n_times - max(lag, 0))
            products[:, index] = profile[2 * times + lag] @ (first[times] * second[times + lag])
        return np.add.reduceat(products, np.arange(self._n_blocks) * n_trials // self._n_blocks)

    def _peaks(self, curves: np.ndarray, own_lags: np.ndarray) -> np.ndarray:
        """Locate each curve's peak, among the lags of the cluster and of the hill it stands on."""
        sizes = np.abs(curves)
        if not self._simultaneous:
            sizes = np.maximum(sizes - sizes[:, ::-1], 0)
        first, last = own_lags.min() - self._lags[0], own_lags.max() - self._lags[0]
        hill = _hill(sizes[0], first + int(sizes[0, first : last + 1].argmax()))
        first, last = min(first, hill[0]), max(last, hill[1])
        peaks, draws = first + sizes[:, first : last + 1].argmax(axis=1), np.arange(len(sizes))
        # A rhythm has other lobes half a cycle away. The draws may choose those too.
        rivals = np.zeros(len(self._lags), bool)
        for beside in {max(first - 1, 0), min(last + 1, len(rivals) - 1)}:
            start, end = _hill(sizes[0], beside)
            rivals[start : end + 1] = True
        rivals &= curves[0] * curves[0, peaks[0]] < 0
        rivals[first : last + 1] = True
        peaks[1:] = np.where(rivals, sizes[1:], -1).argmax(axis=1)
        if self._simultaneous:
            sizes = curves * np.sign(curves[draws, peaks])[:, np.newaxis]
        # A parabola through the peak and its neighbours finds the fraction of a sample.
        padded = np.pad(sizes, [(0, 0), (1, 1)], mode="reflect")
        before, top, after = (padded[draws, peaks + step] for step in range(3))
        bend = np.maximum(2 * top - before - after, np.abs(after - before)) + np.finfo(float).tiny
        return np.asarray(self._lags[peaks] + (after - before) / (2 * bend))

    def _asymmetry_p(self, blocks: np.ndarray, side: float) -> float:
        """Test over the blocks whether the squared covariance is larger on this side."""
        total = blocks.sum(axis=0)
        terms = blocks @ (side * np.sign(self._lags) * (total + total[::-1]))
        if not (error := _ALLOWANCE * terms.std(ddof=1) / np.sqrt(len(terms))):
            return 1.0
        return float(2 * special.stdtr(len(terms) - 1, -terms.mean() / error))


def _filtered(signals: Sequence[np.ndarray], weights: np.ndarray) -> np.ndarray:
    """Return the canonical pair of series for a weighted sum of cross-covariances."""
    first, second = signals
    cross = sum(
        first[time] @ np.tensordot(row[row > 0], second[row > 0], 1).T
        for time, row in enumerate(weights)
        if row.any()
    )
    roots, shares = [], weights.sum(axis=0) + weights.sum(axis=1)
    for group in signals:
        _, n_dims, n_trials = group.shape
        covariance = sum(shares[t] * (group[t] @ group[t].T) for t in np.flatnonzero(shares))
        ridge = _TRIALS_PER_DIMENSION * np.trace(covariance) / n_trials
        roots.append(matrix_power(covariance + ridge * np.eye(n_dims), -0.5))
    left, _, right = np.linalg.svd(roots[0] @ cross @ roots[1])
    return np.stack([roots[0] @ left[:, 0] @ first, roots[1] @ right[0] @ second])


def _hill(sizes: np.ndarray, start: int) -> tuple[int, int]:
    """Climb from ``start`` to a peak, and return the valleys on either side of it."""
    padded, peak = np.pad(sizes, 1, constant_values=-1), start
    while (step := int(padded[peak : peak + 3].argmax()) - 1) and sizes[peak + step] > sizes[peak]:
        peak += step
    slopes = np.diff(sizes)
    before, after = np.flatnonzero(slopes[:peak] <= 0), np.flatnonzero(slopes[peak:] >= 0)
    return int(before.max(initial=-1)) + 1, peak + int(after.min(initial=len(slopes) - peak))
