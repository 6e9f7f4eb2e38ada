"""How much the variance of a link exceeds the model's own, where the model is not quite right."""

import numpy as np
from scipy import fft

from .design import Design

_MOST_BINS = 64  # of the spectra: finer than any rhythm
_SAMPLES_PER_BIN = 100  # keeps the noise of a bin's power near 15 %


def error_factors(design: Design, seeds: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Return a sandwich estimate of each link's covariance, relative to the model's.

    ``seeds`` is (seed, past, lag), with orthonormal columns, and ``residuals`` (samples, target).
    The result is (target, seed, lag, lag), for the coefficients of those columns.
    It is the product of two parts, each far less noisy than a full sandwich. One is above 1
    where the seed is loud at the same *times* as the target's residual, as in bursts. The other
    is where they are loud at the same *frequencies*, as when the order is too low.
    """
    power = residuals**2
    power /= power.mean(axis=0) + np.finfo(float).tiny
    n_bins = int(np.clip(len(residuals) // _SAMPLES_PER_BIN, 1, _MOST_BINS))
    spectra = (_binned_transform(residuals, n_bins) ** 2).sum(axis=-1)
    spectra = (spectra + np.finfo(float).tiny) / (spectra.mean(axis=0) + np.finfo(float).tiny)
    factors = []
    for seed in seeds:
        signals = design.project(np.pad(seed.T, ((0, 0), (design.n_dims, 0))))
        leverage = np.vecdot(signals, signals)
        in_time = np.maximum(leverage @ power / leverage.sum(), 1)
        transform = _binned_transform(signals, n_bins)
        in_frequency = np.tensordot(spectra, transform @ transform.mT, (0, 0))
        factors.append(in_time[:, None, None] * in_frequency / len(signals))
    return np.stack(factors, axis=1)


def _binned_transform(signals: np.ndarray, n_bins: int) -> np.ndarray:
    """Group the orthonormal Fourier coefficients of (samples, signals): (bin, signal, values)."""
    size = 2 * n_bins * fft.next_fast_len(-(-len(signals) // (2 * n_bins)), real=True)
    transform = fft.rfft(signals.T, size) * np.sqrt(2 / size)
    # The two real terms, at zero and at the Nyquist frequency, share one place.
    transform[:, 0] = (transform[:, 0].real + 1j * transform[:, -1].real) / np.sqrt(2)
    values = np.ascontiguousarray(transform[:, :-1]).view(float)
    return values.reshape(len(values), n_bins, -1).swapaxes(0, 1)


def widened(covariance: np.ndarray, factors: np.ndarray, to_lags: np.ndarray) -> np.ndarray:
    """Apply ``factors`` to the coefficients that lead each link's covariance, then ``to_lags``."""
    order = factors.shape[-1]
    root = _root(covariance[..., :order, :order])
    wider = to_lags @ root @ _root(factors)
    cross = wider @ np.linalg.solve(root, covariance[..., :order, order:])
    return np.block([[wider @ wider.mT, cross], [cross.mT, covariance[..., order:, order:]]])


def _root(matrices: np.ndarray) -> np.ndarray:
    """Return symmetric square roots, which do not depend on the choice of orthonormal columns."""
    values, axes = np.linalg.eigh(matrices)
    values = np.maximum(values, 1e-15 * values[..., -1:] + np.finfo(float).tiny)
    return np.asarray(axes * np.sqrt(values)[..., None, :] @ axes.mT)
