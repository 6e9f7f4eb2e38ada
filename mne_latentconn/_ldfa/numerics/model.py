"""The model's parameters, the posterior of its factors, and its likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ..._core.numerics.stacks import cholesky, invert, outer
from ..._lead_lag.numerics.graphical_lasso import penalty_matrix


@dataclass(frozen=True)
class Settings:
    """What is chosen before a fit. Bands count samples.

    ``ridge`` is the variance of white noise that the fit imagines added to the data. An
    infinite ``lambda_cross`` fits the two groups as independent.
    """

    n_factors: int
    auto_band: int
    cross_band: int
    lambda_cross: float
    lambda_auto: float = 0.0
    ridge: float = 0.0

    def penalty(self, n_times: int) -> np.ndarray:
        """Return the (2T, 2T) penalty on each factor's inverse correlation."""
        return penalty_matrix(
            n_times,
            cross_band=self.cross_band,
            auto_band=self.auto_band,
            lambda_cross=self.lambda_cross,
            lambda_auto=self.lambda_auto,
        )


@dataclass(frozen=True)
class GroupModel:
    """How one group's channels follow from the factors."""

    loadings: np.ndarray  # beta, (channels, factors)
    spatial_cov: np.ndarray  # Phi_S
    temporal_precision: np.ndarray  # Gamma_T, banded; its inverse has a mean diagonal of 1

    def filters(self) -> np.ndarray:
        """Return the (factors, channels) unbiased estimators of the factors with least noise."""
        weighted = np.linalg.solve(self.spatial_cov, self.loadings).T
        return np.linalg.solve(weighted @ self.loadings, weighted)


@dataclass(frozen=True)
class Model:
    """All parameters. ``precision`` is Omega: (factors, 2T, 2T), group-major."""

    groups: tuple[GroupModel, ...]
    precision: np.ndarray


class Moments:
    """One group's trials, with the lagged channel covariances that the noise model needs.

    All passes over the trials keep the floating-point precision of ``data``.
    """

    def __init__(self, data: np.ndarray, band: int, ridge: float = 0.0) -> None:
        self.data = np.ascontiguousarray(data)
        self.n_channels, self.n_trials, self.n_times = data.shape
        # Sorted by lag, so that a narrower band reads only the first of them.
        self._lags = np.repeat(np.arange(band + 1), self.n_times - np.arange(band + 1))
        self._times = np.concatenate([np.arange(self.n_times - lag) for lag in range(band + 1)])
        by_time = np.ascontiguousarray(data.transpose(2, 0, 1))
        lagged = np.empty((len(self._lags), self.n_channels, self.n_channels), data.dtype)
        for lag in range(band + 1):
            first = np.searchsorted(self._lags, lag)
            count = self.n_times - lag
            np.matmul(by_time[:count], by_time[lag:].mT, out=lagged[first : first + count])
        lagged /= self.n_trials
        lagged[: self.n_times] += ridge * np.eye(self.n_channels)
        self._lagged = lagged.reshape(len(lagged), -1)

    def temporal(self, spatial_weights: np.ndarray, band: int) -> np.ndarray:
        """Return the mean of ``Y' W Y`` inside the band, and zeros outside."""
        times, later = self._entries(band)
        moments = np.zeros((self.n_times, self.n_times))
        values = self._lagged[: len(times)] @ spatial_weights.ravel().astype(self.data.dtype)
        moments[times, later] = moments[later, times] = values
        return moments

    def spatial(self, temporal_weights: np.ndarray, band: int) -> np.ndarray:
        """Return the mean of ``Y W Y'`` for a banded symmetric ``W``."""
        times, later = self._entries(band)
        weights = temporal_weights[times, later] * np.where(times == later, 0.5, 1.0)
        half = weights.astype(self.data.dtype) @ self._lagged[: len(times)]
        half = half.reshape(self.n_channels, -1).astype(float)
        return half + half.T

    def _entries(self, band: int) -> tuple[np.ndarray, np.ndarray]:
        count = np.searchsorted(self._lags, band, side="right")
        return self._times[:count], self._times[:count] + self._lags[:count]


class Posterior:
    """The distribution of the factors given one trial, ordered by (group, factor, time).

    Raises ``LinAlgError`` unless the model's covariances are positive definite.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        n_factors, n_times = len(model.precision), model.precision.shape[1] // 2
        self.shape = (2, n_factors, n_times)
        self.spatial_precisions: list[np.ndarray] = []
        self.projectors: list[np.ndarray] = []  # beta' Gamma_S
        self.log_det = 0.0  # of the covariance of a whole trial
        self.latent_sd = np.empty((n_factors, 2 * n_times))

        information = np.zeros(self.shape * 2)
        for index, group in enumerate(model.groups):
            spatial_precision, spatial_log_det = invert(group.spatial_cov)
            projector = group.loadings.T @ spatial_precision
            self.spatial_precisions.append(spatial_precision)
            self.projectors.append(projector)
            gram = (projector @ group.loadings)[:, np.newaxis, :, np.newaxis]
            information[index, :, :, index] = gram * group.temporal_precision[:, np.newaxis]
            self.log_det += n_times * spatial_log_det
            self.log_det -= len(group.loadings) * cholesky(group.temporal_precision)[1]
        for factor, precision in enumerate(model.precision):
            information[:, factor, :, :, factor] += precision.reshape(2, n_times, 2, n_times)
            root, log_det = cholesky(precision)
            inverse_root = lapack.dtrtri(root, lower=1, overwrite_c=1)[0]
            self.latent_sd[factor] = np.sqrt(np.einsum("ij,ij->j", inverse_root, inverse_root))
            self.log_det -= log_det
        self.covariance, log_det = invert(information.reshape(2 * n_factors * n_times, -1))
        self.log_det += log_det
        self.inverse_correlation = model.precision * outer(self.latent_sd)  # Pi

    def project(self, data: Sequence[np.ndarray]) -> np.ndarray:
        """Return ``beta' Gamma_S Y`` as (trials, groups, factors, times)."""
        projected = np.empty((data[0].shape[1], *self.shape), data[0].dtype)
        for index, trials in enumerate(data):
            projected[:, index] = apply_filters(self.projectors[index], trials).swapaxes(0, 1)
        return projected

    def means(self, projected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the posterior means, and by how much they lower each trial's quadratic form."""
        weights = np.stack([group.temporal_precision for group in self.model.groups])
        weights = weights.astype(projected.dtype)
        by_group = projected.swapaxes(0, 1)
        stacked = (by_group.reshape(2, -1, self.shape[2]) @ weights).reshape(by_group.shape)
        weighted = stacked.swapaxes(0, 1).reshape(len(projected), -1)
        means = weighted @ self.covariance.astype(projected.dtype, copy=False)
        return means.reshape(projected.shape), np.vecdot(means, weighted).astype(float)

    def deviances(self, data: Sequence[np.ndarray]) -> np.ndarray:
        """Return ``log det C + x' inv(C) x`` for each trial."""
        total = self.log_det - self.means(self.project(data))[1]
        for trials, group, precision in zip(
            data, self.model.groups, self.spatial_precisions, strict=True
        ):
            in_time = trials.reshape(-1, self.shape[2]) @ group.temporal_precision
            in_space = apply_filters(precision, trials)
            total += np.einsum("pnt,pnt->n", in_time.reshape(trials.shape), in_space)
        return total

    def white_trials(self, variance: float) -> np.ndarray:
        """Return the projections of trials whose products sum to those of white noise."""
        _, n_factors, n_times = self.shape
        projected, times = np.zeros(self.shape * 2), np.arange(n_times)
        for index, projector in enumerate(self.projectors):
            root = np.sqrt(variance) * np.linalg.qr(projector.T, mode="r")
            projected[index, :, times, index, :, times] = root
        return projected.reshape(2 * n_factors * n_times, *self.shape)

    def precision_trace(self) -> float:
        """Return the trace of ``inv(C)``: what unit white noise adds to a deviance, on average."""
        pairs = zip(self.spatial_precisions, self.model.groups, strict=True)
        noise = sum(spatial.trace() * group.temporal_precision.trace() for spatial, group in pairs)
        return float(noise - self.means(self.white_trials(1.0))[1].sum())

    def penalty_term(self, penalty: np.ndarray) -> float:
        """Return the lasso's share of the objective."""
        weights = np.where(np.isfinite(penalty), penalty, 0.0)
        return float(np.vdot(np.abs(self.inverse_correlation).sum(axis=0), weights))


def apply_filters(filters: np.ndarray, data: np.ndarray) -> np.ndarray:
    """Turn (channels, trials, times) into (filters, trials, times)."""
    filtered = filters.astype(data.dtype, copy=False) @ data.reshape(len(data), -1)
    return filtered.reshape(len(filters), *data.shape[1:])
