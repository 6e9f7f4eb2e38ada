"""The ordinary VAR, as the frame of coordinates in which hidden input is fitted."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from scipy import linalg

from ..._core.numerics.segments import Segments
from ..._core.numerics.var import lagged_moments

# All lags of this many samples are handled in one product, which stays in the cache.
_BLOCK_SAMPLES = 2048
_STORED_VALUES = 2_500_000  # 20 MB for each order that the search tries
_WIDE_PRODUCT = 16  # rows, from which a matrix product runs at full speed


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
        shifted = [data.samples[n_lags - lag :][: len(complete)] for lag in range(n_lags + 1)]
        mean = np.concatenate([complete @ lagged for lagged in shifted])
        return cls(data, n_lags, mean, moments - np.outer(mean, mean))

    def reversed(self) -> Self:
        """Return the moments of the same samples, played backwards."""
        data = Segments(np.ascontiguousarray(self.data.samples[::-1]), self.data.lengths[::-1])
        mirror = np.arange(len(self.mean)).reshape(self.n_lags + 1, -1)[::-1].ravel()
        return type(self)(data, self.n_lags, self.mean[mirror], self.covariance[mirror][:, mirror])


class Design:
    """The least-squares VAR of one order, and its white *features*.

    The features of a sample are its standardised residual and its standardised past, in that
    order. They have the identity as covariance. They are stored only if they are few, being
    ``order + 1`` times the size of the data. A lower order than ``moments.n_lags`` uses the same
    samples.
    """

    def __init__(self, moments: LaggedCovariance, order: int) -> None:
        self.moments, self.order, self.n_dims = moments, order, moments.data.n_dims
        self.n_features = self.n_dims * (order + 1)
        self.lengths = moments.data.lengths - moments.n_lags
        self.starts = np.cumsum(self.lengths) - self.lengths
        self.n_samples = int(self.lengths.sum())
        self._samples = moments.data.samples[moments.n_lags - order :]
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
        rows = self._rows[self.starts, None] + np.arange(self.order, -1, -1)
        stacked = self._samples[rows].reshape(len(rows), -1)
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

    def slow_predictions(self, count: int) -> np.ndarray:
        """Split off what the ``count`` slowest modes add to ``prediction``, as real matrices."""
        poles, right = np.linalg.eig(self.successor[:, self.n_dims :])
        slowest = np.argsort(-np.abs(poles), kind="stable")[:count]
        left = np.linalg.solve(right.T, np.eye(len(right))[:, slowest])
        parts = np.einsum("ik,jk->kij", self.prediction @ right[:, slowest], left)
        return np.concatenate([parts.real, parts.imag])

    @cached_property
    def slow_features(self) -> tuple[np.ndarray, np.ndarray]:
        """The autocorrelation at one lag along each of its principal axes, and those axes."""
        lagged = np.vstack([np.zeros((self.n_dims, self.n_features)), self.successor])
        values, axes = np.linalg.eigh((lagged + lagged.T) / 2)
        return np.clip(values, -0.999, 0.999), axes

    @cached_property
    def _features(self) -> np.ndarray | None:
        """All features, as (features, samples), if they are few enough to keep."""
        if self.n_samples * self.n_features > _STORED_VALUES:
            return None
        lagged = [self._samples[self._rows + lag] for lag in range(self.order, -1, -1)]
        return np.asarray(self.whitening @ (np.hstack(lagged) - self._mean).T)

    def project(self, filters: np.ndarray) -> np.ndarray:
        """Apply ``filters``, shaped (signals, features), to give (samples, signals)."""
        if self._features is not None:
            return np.asarray(self._features.T @ filters.T)
        weights = filters @ self.whitening
        by_lag = np.concatenate(np.hsplit(weights, self.order + 1))
        signals = np.empty((len(self._samples) - self.order, len(filters)))
        for start in range(0, len(signals), _BLOCK_SAMPLES):
            block = self._samples[start : start + _BLOCK_SAMPLES + self.order]
            terms = (by_lag @ block.T).reshape(self.order + 1, len(filters), -1)
            total = terms[0, :, self.order :] - (weights @ self._mean)[:, None]
            for lag in range(1, self.order + 1):
                total += terms[lag, :, self.order - lag : -lag]
            signals[start : start + _BLOCK_SAMPLES] = total.T
        return signals if len(signals) == self.n_samples else signals.take(self._rows, axis=0)

    def correlate(self, signals: np.ndarray) -> np.ndarray:
        """Sum the products of (samples, signals) with the features: the adjoint of project."""
        if self._features is not None:
            return np.asarray((self._features @ signals).T)
        size, n_rows = signals.shape[1], len(self._samples) - self.order
        padded = np.zeros((size, n_rows + 2 * self.order))
        rows = slice(None) if n_rows == self.n_samples else self._rows
        padded[:, self.order : -self.order][:, rows] = signals.T
        by_lag = np.zeros(((self.order + 1) * size, self.n_dims))
        for start in range(0, len(self._samples), _BLOCK_SAMPLES):
            block = self._samples[start : start + _BLOCK_SAMPLES]
            shifted = [padded[:, start + lag :][:, : len(block)] for lag in range(self.order + 1)]
            # Joining the lags pays only while one alone would make too thin a product.
            few = size < _WIDE_PRODUCT
            by_lag += (
                np.concatenate(shifted) @ block
                if few
                else np.vstack([each @ block for each in shifted])
            )
        sums = np.hstack(np.vsplit(by_lag, self.order + 1))
        return (sums - np.outer(padded.sum(axis=1), self._mean)) @ self.whitening.T

    def correlate_blocks(self, signals: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """Return :meth:`correlate` for the samples between each two ``edges``."""
        sums = []
        for start, stop in pairwise(edges):
            block, rows = signals[start:stop].T, self._rows[start:stop]
            by_lag = [block @ self._samples[rows + lag] for lag in range(self.order, -1, -1)]
            sums.append(np.hstack(by_lag) - np.outer(block.sum(axis=1), self._mean))
        return np.array(sums) @ self.whitening.T
