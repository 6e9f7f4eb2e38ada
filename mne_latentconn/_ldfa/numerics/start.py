"""Where the iteration starts: canonical correlation, at the lags and times where it is largest."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import linalg, optimize

from ..._core.numerics.stacks import invert
from ..._lead_lag.numerics.graphical_lasso import banded_precision
from .em import NOISE_FLOOR, hold_above_floor
from .model import GroupModel, Model, Moments, Settings, apply_filters

_BLOCK = 4  # samples; a window is two neighbouring blocks
_CHANCE_MARGIN = 3.0  # standard errors above a noise matrix's largest singular value
_SMALLEST_TEMPORAL_VARIANCE = 0.02  # of the mean; see `smoothness_ridge`


def smoothness_ridge(data: Sequence[np.ndarray]) -> float:
    """Return the white noise that lifts the weakest temporal component to 2 % of the mean.

    Filtered or oversampled data have almost no variance at high frequencies, and the
    likelihood would attend to what little is there. Other data get no ridge.
    """
    smallest = np.inf
    for trials in data:
        length = min(trials.shape[2], 15)
        series = trials.reshape(-1, trials.shape[2])
        moments = series.T @ series
        starts = range(len(moments) - length + 1)
        local = np.linalg.eigvalsh([moments[t : t + length, t : t + length] for t in starts])
        smallest = min(smallest, local.min() / moments.diagonal().mean())
    return float(max(_SMALLEST_TEMPORAL_VARIANCE - smallest, 0.0))


class Starts:
    """Starting models with up to ``settings.n_factors`` factors.

    Canonical pairs come first, as long as they stand out from chance. The other factors begin
    where each group's own covariance is furthest from a Kronecker product. With an infinite
    ``lambda_cross`` only those are used, and the pairing of the trials is never looked at.
    """

    def __init__(self, moments: Sequence[Moments], settings: Settings) -> None:
        self._moments = moments
        first, second = series = [_innovations(group, settings.auto_band) for group in moments]
        count, band = settings.n_factors, settings.cross_band
        self._cross = None
        self._filters = [np.empty((0, group.n_channels)) for group in moments]
        if np.isfinite(settings.lambda_cross):
            self._cross = _windowed_covariances(first, second, range(-band, band + 1))
            chance = sum(np.sqrt(self._cross.shape[1:])) + _CHANCE_MARGIN
            self._filters = _leading_pairs(self._cross, count, self._filters, chance)
        self._n_paired = len(self._filters[0])
        for index, own in enumerate(series):
            departures = _departures_from_kronecker(own, settings.auto_band)
            self._filters[index] = _leading_pairs(departures, count, [self._filters[index]] * 2)[0]

    def model(self, settings: Settings) -> Model:
        """Return a start with the number of factors and the bands of ``settings``."""
        filters = [each[: settings.n_factors].copy() for each in self._filters]
        if self._cross is not None and settings.n_factors > self._n_paired + 1:
            left, right = (each[self._n_paired :] for each in filters)
            energy = ((left @ self._cross @ right.T) ** 4).sum(axis=0)
            right[:] = right[optimize.linear_sum_assignment(energy, maximize=True)[1]]
        (first, upper), (second, lower) = (
            _group_start(group, each, settings)
            for group, each in zip(self._moments, filters, strict=True)
        )
        precision = [linalg.block_diag(*blocks) for blocks in zip(upper, lower, strict=True)]
        return Model((first, second), np.stack(precision))


def _group_start(
    moments: Moments, filters: np.ndarray, settings: Settings
) -> tuple[GroupModel, list[np.ndarray]]:
    """Split each filtered series into factor and noise, half-way along Eq. 4.8 (Eq. D.4)."""
    band = settings.auto_band
    rest = np.eye(moments.n_channels) - filters.T @ filters
    temporal = moments.temporal(rest if len(filters) < len(rest) else np.eye(len(rest)), band)
    noise_precision = banded_precision(temporal / temporal.diagonal().mean(), band)
    noise_cov = invert(noise_precision)[0]
    spatial = rest @ moments.spatial(np.eye(moments.n_times), 0) @ rest / moments.n_times
    precisions = []
    for weights in filters:
        direction = np.outer(weights, weights)
        total = invert(banded_precision(moments.temporal(direction, band), band))[0]
        share = linalg.eigvalsh(total, noise_cov, subset_by_index=(0, 0))[0] / 2
        precisions.append(banded_precision(total - share * noise_cov, band))
        spatial += max(share, NOISE_FLOOR) * direction
    return GroupModel(filters.T, hold_above_floor(spatial), noise_precision), precisions


def _innovations(moments: Moments, band: int) -> np.ndarray:
    """Whiten in time, all channels alike; the result is (times, trials, channels)."""
    identity = np.eye(moments.n_channels)
    precision = banded_precision(moments.temporal(identity / len(identity), band), band)
    causal = np.asarray(np.linalg.cholesky(precision[::-1, ::-1]), float)[::-1, ::-1].T
    innovations = apply_filters(causal, np.ascontiguousarray(moments.data.T))
    innovations /= np.sqrt(np.vdot(innovations, innovations) / innovations.size)
    return innovations


def _windowed_covariances(first: np.ndarray, second: np.ndarray, lags: range) -> np.ndarray:
    """Return the channel covariances for each lag and window, in units of their chance level."""
    n_times, n_trials, _ = first.shape
    starts = np.arange(0, n_times + _BLOCK, _BLOCK)
    windows = np.empty((len(lags), len(starts) - 1, first.shape[2], second.shape[2]))
    for lag, out in zip(lags, windows, strict=True):
        edges = np.clip(starts, max(-lag, 0), n_times - max(lag, 0))
        for block, (start, stop) in enumerate(pairwise(edges)):
            left = first[start:stop].reshape(-1, first.shape[2])
            out[block] = left.T @ second[start + lag : stop + lag].reshape(-1, second.shape[2])
        counts = np.diff(edges)
        out[:-1] += out[1:]
        counts[:-1] += counts[1:]
        out /= np.sqrt(np.maximum(counts, 1) * n_trials)[:, np.newaxis, np.newaxis]
    return windows.reshape(-1, *windows.shape[2:])


def _departures_from_kronecker(series: np.ndarray, band: int) -> np.ndarray:
    """Return the windowed covariances of one group, less what all its channels share.

    The whole trial is a window too. With few trials, only that shows a steady factor.
    """
    lags = range(min(band, 3) + 1)
    windows = _windowed_covariances(series, series, lags)
    by_lag = windows.reshape(len(lags), -1, *windows.shape[1:])
    whole = by_lag.sum(axis=1) / np.sqrt(2 * by_lag.shape[1])  # each sample is in two windows
    windows = np.concatenate([windows, whole])
    windows = windows + windows.mT
    identity = np.eye(series.shape[2])
    # A trace of exactly zero would tie the two directions of a group of two channels.
    shared = 0.999 * np.einsum("jii->j", windows) / len(identity)
    return windows - np.multiply.outer(shared, identity)


def _leading_pairs(
    windows: np.ndarray, count: int, found: Sequence[np.ndarray], chance: float = -np.inf
) -> list[np.ndarray]:
    """Extend two sets of orthonormal filters by the pairs that see the largest covariances."""
    filters = list(found)
    while len(filters[0]) < count:
        left, right = (linalg.null_space(f) if len(f) else np.eye(f.shape[1]) for f in filters)
        first, second, peak = _leading_pair(left.T @ windows @ right)
        if peak < chance:
            break
        filters = [np.vstack([filters[0], left @ first]), np.vstack([filters[1], right @ second])]
    return filters


def _leading_pair(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Maximise the sum of ``(a' W b) ** 4``, from the best single window (Eq. D.5)."""
    flat = windows.reshape(len(windows), -1)
    largest = windows[np.argsort(np.einsum("ji,ji->j", flat, flat))[-20:]]
    combined = largest[np.linalg.svd(largest, compute_uv=False)[:, 0].argmax()]
    for _ in range(8):
        left, _, right = np.linalg.svd(combined, full_matrices=False)
        seen = flat @ np.outer(left[:, 0], right[0]).ravel()
        combined = (seen**3 @ flat).reshape(combined.shape)
    return left[:, 0], right[0], float(np.abs(seen).max())
