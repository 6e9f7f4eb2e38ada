"""The passes over one recording: its moments, and the sampling error of its edges."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..rank import whiten
from .temporal import default_bandwidth, lagged_products, variance_inflation

_CHUNK_VALUES = 2**19


@dataclass(frozen=True)
class Moments:
    """The channels' standard deviations, and their Gram matrix once standardised."""

    scales: NDArray[np.float64]
    correlation: NDArray[np.float64]


@dataclass(frozen=True)
class SamplingError:
    """An edge's variance on Fisher's scale: 1 / ``dof`` by the model of time.

    ``trial_ratios`` is each edge's spread over trials, relative to that model.
    """

    effective_samples: float
    dof: float
    trial_ratios: NDArray[np.float64]


def _centred_chunks(data: NDArray[np.float64]) -> Iterator[NDArray[np.float64]]:
    """Yield a few trials at a time, without the evoked response and their own offsets."""
    _, n_channels, n_times = data.shape
    evoked = data.mean(axis=0)
    step = max(1, _CHUNK_VALUES // (n_channels * max(n_channels, n_times)))
    for start in range(0, len(data), step):
        chunk = data[start : start + step] - evoked
        chunk -= chunk.mean(axis=2, keepdims=True)
        yield chunk


def measure_moments(data: NDArray[np.float64]) -> Moments:
    """Reduce (trials, channels, times) to all that the regressions need."""
    n_trials, n_channels, n_times = data.shape
    gram = np.zeros((n_channels, n_channels))
    for chunk in _centred_chunks(data):
        gram += (chunk @ chunk.mT).sum(axis=0)
    norms = np.sqrt(np.diag(gram))
    return Moments(norms / np.sqrt((n_trials - 1) * n_times), gram / np.outer(norms, norms))


def pilot_inflation(data: NDArray[np.float64], moments: Moments) -> float:
    """Gauge temporal dependence before any regression, from the whitened channels."""
    n_trials, _, n_times = data.shape
    filters = whiten(moments.correlation)[0] / moments.scales
    n_series = (n_trials - 1) * len(filters)
    bandwidth = default_bandwidth(n_series, n_times)
    band = np.zeros((n_times, bandwidth + 1))
    for chunk in _centred_chunks(data):
        band += lagged_products((filters @ chunk).reshape(-1, n_times), bandwidth)
    return variance_inflation(band, n_series)


def sampling_error(
    data: NDArray[np.float64], moments: Moments, coefs: NDArray[np.float64], bandwidth: int
) -> SamplingError:
    """Measure the residuals' temporal dependence, and their spread over trials."""
    n_trials, n_channels, n_times = data.shape
    n_samples = (n_trials - 1) * n_times
    filters = np.eye(n_channels) - coefs
    covariance = filters.T @ moments.correlation @ filters
    residual_sd = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(residual_sd, residual_sd)
    filters /= np.outer(moments.scales, residual_sd)

    band, spread = np.zeros((n_times, bandwidth + 1)), np.zeros_like(correlation)
    for chunk in _centred_chunks(data):
        residuals = filters.T @ chunk
        band += lagged_products(residuals.reshape(-1, n_times), bandwidth)
        spread += _jackknife_spread(residuals, correlation, n_samples)

    n_series = (n_trials - 1) * n_channels**2 / np.sum(correlation**2)
    inflation = variance_inflation(band, n_series)
    # The last factor allows for the evoked response and for the jackknife itself.
    expected = n_samples * inflation * n_trials * (n_trials - 2) / (n_trials - 1) ** 2
    ratios = spread / (expected * np.maximum(1 - correlation**2, 1e-9) ** 2)
    np.fill_diagonal(ratios, 1.0)

    # A regressor costs one sample of white data. Of coloured data it takes the strongest
    # temporal modes, so that the residuals look whiter than the errors are: to first
    # order in an autoregression it costs 2 - 1 / inflation ** 2, and more in a crowd.
    cost = (2.5 - 1.5 / inflation**2) * np.count_nonzero(coefs) / n_channels
    effective_samples = n_samples / inflation
    dof = max(effective_samples - cost - 1, 1.0)
    return SamplingError(effective_samples, dof, (ratios + ratios.T) / 2)


def _jackknife_spread(
    residuals: NDArray[np.float64], correlation: NDArray[np.float64], n_samples: int
) -> NDArray[np.float64]:
    """Sum the squared changes that leaving out each trial makes to the residuals' products."""
    products = residuals @ residuals.mT
    halves = np.diagonal(products, axis1=1, axis2=2)[:, :, None] / 2
    powers = halves + halves.mT
    products -= correlation * powers
    products /= 1 - powers / n_samples
    return np.asarray(np.einsum("kij,kij->ij", products, products))


def moderate_ratios(ratios: NDArray[np.float64], dof: float) -> tuple[NDArray[np.float64], float]:
    """Shrink each edge's variance ratio towards a common one, as far as the trials agree.

    The common ratio is 1, unless the trials vary more than the model says. About it the
    ratios should scatter as chi-square over ``dof``. Any further scatter lowers its
    weight, as in the moderated t statistic (Smyth 2004). Returns the ratios and their
    degrees of freedom.
    """
    observed = ratios[np.triu_indices(len(ratios), 1)]
    common = max(observed.mean(), 1.0)
    logs = np.log(np.maximum(observed / common, 1e-12))
    logs -= special.digamma(dof / 2) - np.log(dof / 2)
    excess = np.mean(logs**2) - special.polygamma(1, dof / 2)
    prior_dof = 2 / max(float(excess), 1e-6)
    return (prior_dof * common + dof * ratios) / (prior_dof + dof), float(prior_dof + dof)
