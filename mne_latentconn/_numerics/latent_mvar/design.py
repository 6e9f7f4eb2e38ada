"""The ordinary VAR, as the frame of coordinates in which hidden input is fitted."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg

from ..segments import Segments
from ..var import lagged_moments


@dataclass(frozen=True)
class LaggedCovariance:
    """The mean and covariance of ``[y(t), ..., y(t - n_lags)]``, for all t with such a past."""

    data: Segments
    n_lags: int
    mean: np.ndarray
    covariance: np.ndarray

    @classmethod
    def from_segments(cls, data: Segments, n_lags: int) -> Self:
        """Measure the moments; no lag crosses from one segment to the next."""
        data = data.longer_than(n_lags)
        moments, count = lagged_moments(data.split(), n_lags)
        complete = (data.positions >= n_lags)[n_lags:] / count
        mean = np.concatenate([complete @ lagged for lagged in _shifted(data, n_lags)])
        return cls(data, n_lags, mean, moments - np.outer(mean, mean))


def _shifted(data: Segments, n_lags: int) -> list[np.ndarray]:
    return [data.samples[n_lags - lag : len(data.samples) - lag] for lag in range(n_lags + 1)]


class Design:
    """The least-squares VAR of one order, and its white *features*.

    The features of a sample are its standardised residual and its standardised past, in that
    order. They have the identity as covariance. They are never stored, being ``order + 1``
    times the size of the data. A lower order than ``moments.n_lags`` uses the same samples.
    """

    def __init__(self, moments: LaggedCovariance, order: int) -> None:
        self.moments, self.order, self.n_dims = moments, order, moments.data.n_dims
        self.n_features = self.n_dims * (order + 1)
        self.lengths = moments.data.lengths - moments.n_lags
        self.starts = np.cumsum(self.lengths) - self.lengths
        self.n_samples = int(self.lengths.sum())
        self._lagged = _shifted(moments.data, moments.n_lags)[: order + 1]
        self._rows = np.flatnonzero(moments.data.positions[moments.n_lags :] >= moments.n_lags)
        self._mean = moments.mean[: self.n_features]

        # With the past first, the Cholesky factor is the whole regression.
        shift = (self.n_dims, self.n_dims)
        covariance = moments.covariance[: self.n_features, : self.n_features]
        root = linalg.cholesky(np.roll(covariance, np.negative(shift), (0, 1)), lower=True)
        inverse = linalg.solve_triangular(root, np.eye(len(root)), lower=True)
        self.coloring = np.roll(root, shift, (0, 1))
        self.whitening = np.roll(inverse, shift, (0, 1))

    @property
    def residual_root(self) -> np.ndarray:
        """The Cholesky factor of the residual covariance."""
        return self.coloring[: self.n_dims, : self.n_dims]

    @property
    def past_whitening(self) -> np.ndarray:
        """The matrix that standardises the stacked lags."""
        return self.whitening[self.n_dims :, self.n_dims :]

    @cached_property
    def prediction(self) -> np.ndarray:
        """The VAR's coefficients from the standardised past, in units of the residual."""
        return np.linalg.solve(self.residual_root, self.coloring[: self.n_dims, self.n_dims :])

    @cached_property
    def deviance(self) -> float:
        """Minus twice the VAR's log-likelihood, for each sample."""
        log_det = 2 * np.log(self.residual_root.diagonal()).sum()
        return float(log_det + self.n_dims * (1 + np.log(2 * np.pi)))

    @cached_property
    def first_past(self) -> np.ndarray:
        """The features at the start of each segment, with zeros in place of the residual."""
        stacked = np.hstack([lagged[self._rows[self.starts]] for lagged in self._lagged])
        features = (stacked - self._mean) @ self.whitening.T
        features[:, : self.n_dims] = 0
        return features

    @cached_property
    def successor(self) -> np.ndarray:
        """The matrix that gives the next sample's standardised past from this one's features."""
        return self.past_whitening @ self.coloring[: -self.n_dims]

    @cached_property
    def modes(self) -> np.ndarray:
        """Filters of the standardised past that isolate the VAR's modes, the slowest first."""
        poles, left = np.linalg.eig(self.successor[:, self.n_dims :].T)
        # A conjugate pair spans the same plane as its real and imaginary parts.
        parts = np.where(poles.imag < 0, left.imag, left.real)
        return parts[:, np.argsort(-np.abs(poles), kind="stable")].T

    @cached_property
    def slow_features(self) -> tuple[np.ndarray, np.ndarray]:
        """The autocorrelation at one lag along each of its principal axes, and those axes."""
        lagged = np.vstack([np.zeros((self.n_dims, self.n_features)), self.successor])
        values, axes = np.linalg.eigh((lagged + lagged.T) / 2)
        return np.clip(values, -0.999, 0.999), axes

    def project(self, filters: np.ndarray) -> np.ndarray:
        """Apply ``filters``, shaped (signals, features), to give (samples, signals)."""
        weights = filters @ self.whitening
        by_lag = np.split(weights.T, self.order + 1)
        signals = self._lagged[0] @ by_lag[0] - weights @ self._mean
        for lagged, part in zip(self._lagged[1:], by_lag[1:], strict=True):
            signals += lagged @ part
        return signals if len(signals) == self.n_samples else signals.take(self._rows, axis=0)

    def correlate(self, signals: np.ndarray) -> np.ndarray:
        """Sum the products of (samples, signals) with the features: the adjoint of project."""
        spread = signals
        if len(self._lagged[0]) != self.n_samples:
            spread = np.zeros((len(self._lagged[0]), signals.shape[1]))
            spread[self._rows] = signals
        sums = np.hstack([spread.T @ lagged for lagged in self._lagged])
        totals = np.ones(len(signals)) @ signals
        return (sums - np.outer(totals, self._mean)) @ self.whitening.T
