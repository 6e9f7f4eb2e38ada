"""Take out of the sensors what observed signals drive, so that it links no two sources."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from ...._source_space.numerics.windows import with_ridge

_RIDGE = 1e-6  # only for signals that a filter has left with empty bands
_BLOCK_SAMPLES = 8192  # bounds the stacked copy of all lags


def driven_parts(
    sensors: Sequence[np.ndarray], drivers: Sequence[np.ndarray], lags: np.ndarray
) -> list[np.ndarray]:
    """Predict each (sensors, times) segment from its (signals, times) drivers at these lags.

    The fit is to differences, whose flatter spectrum weighs all frequencies about alike.
    """
    gram: np.ndarray | float = 0.0
    cross: np.ndarray | float = 0.0
    for segment, driver in zip(sensors, drivers, strict=True):
        for times in _blocks(segment):
            steps = np.diff(_lagged(driver, lags, times))
            gram, cross = gram + steps @ steps.T, cross + steps @ np.diff(segment[:, times]).T
    weights = linalg.solve(with_ridge(np.asarray(gram), _RIDGE), cross, assume_a="pos").T
    return [
        np.hstack([weights @ _lagged(driver, lags, times) for times in _blocks(driver)])
        for driver in drivers
    ]


def _blocks(segment: np.ndarray) -> list[np.ndarray]:
    n_times = segment.shape[1]
    return np.array_split(np.arange(n_times), -(-n_times // _BLOCK_SAMPLES))


def _lagged(driver: np.ndarray, lags: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Beyond its segment, a signal is taken to keep its first or its last value."""
    return driver.take(times - lags[:, None], axis=1, mode="clip").reshape(-1, len(times))
