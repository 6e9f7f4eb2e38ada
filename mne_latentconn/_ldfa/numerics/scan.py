"""Pooling the entries of a time-by-time map along each lag, since a coupling that lasts runs so."""

import numpy as np

# Standard deviations in samples: for couplings of about 2, 7 and 20 samples.
_WIDTHS = np.array([0.8, 2.4, 7.2])
# A pool three times as long has a third as many chances to be large by luck, which is worth this.
_BONUS = 0.25


class Scan:
    """The entries of (T, T) maps up to lag ``band``, as (lags, times) with zeros at the ends.

    Time is that of the earlier sample, so that reversing the lags mirrors the map.
    ``correlation`` is that of chance entries with their neighbours at the same lag, by distance.
    """

    def __init__(self, band: int, correlation: np.ndarray) -> None:
        self.lags, times = np.arange(-band, band + 1), np.arange(len(correlation))
        lags = self.lags[:, np.newaxis]
        self._exists = times + np.abs(lags) < len(times)
        self._rows = (times + np.maximum(-lags, 0)) * self._exists
        self._columns = (times + np.maximum(lags, 0)) * self._exists
        distance = np.abs(times - times[:, np.newaxis])
        self._kernels = np.exp(-0.5 * (distance / _WIDTHS[:, np.newaxis, np.newaxis]) ** 2)
        self._kernels[self._kernels < 1e-6] = 0.0  # denormal numbers would slow the products
        # The variance of each pool, for a lag that has 1, 2, ... entries.
        earlier = np.tril(2 * correlation[distance], -1) + np.eye(len(times))
        variances = np.cumsum(self._kernels * (earlier @ self._kernels), axis=1)
        variances = variances[:, len(times) - 1 - np.abs(self.lags)]
        self._scales = self._exists / np.sqrt(np.maximum(variances, 1e-3))

    def entries(self, maps: np.ndarray) -> np.ndarray:
        """Turn (..., T, T) into (..., lags, times)."""
        return np.asarray(maps[..., self._rows, self._columns] * self._exists)

    def maps(self, entries: np.ndarray) -> np.ndarray:
        """Turn (..., lags, times) into (..., T, T)."""
        maps = np.zeros((*entries.shape[:-2], *self._kernels.shape[1:]))
        exists = self._exists
        maps[..., self._rows[exists], self._columns[exists]] = entries[..., exists]
        return maps

    def pooled(self, z: np.ndarray) -> np.ndarray:
        """Return the z-scores of the pools, as (..., widths, lags, times)."""
        return np.asarray(z[..., np.newaxis, :, :] @ self._kernels * self._scales)

    @staticmethod
    def best(sizes: np.ndarray) -> np.ndarray:
        """Score each entry by the best of its pools' absolute z."""
        bonuses = _BONUS * np.arange(len(_WIDTHS))[:, np.newaxis, np.newaxis]
        return np.asarray((sizes + bonuses).max(axis=-3))
