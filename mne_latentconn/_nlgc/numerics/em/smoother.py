"""The E-step: a steady-state fixed-interval smoother, in information form.

Given the data, the sources' precision over time is block-banded and Toeplitz. Its Cholesky factor
is the steady-state filter, so smoothing is one recursion forward and one back, on vectors no longer
than the number of sources. Only the *drivers*, whose past enters some source, take part in it. The
others follow from them in closed form, which makes a sparse model cheap. Stacked states run from
the oldest sample to the newest.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from ...._core.numerics.compiled import compiled
from ...._core.numerics.stacks import invert
from .model import Recording, SourceModel

_MAX_DOUBLINGS = 30  # 2**30 steps, longer than any recording
_DOUBLING_TOL = 1e-6  # on the last step taken; the next would be its square


@dataclass(frozen=True)
class Posterior:
    """The sources given the data."""

    log_likelihood: float
    means: np.ndarray  # (rows, sources), laid out like the recording
    lagged_cov: np.ndarray  # [k]: posterior covariance of x(t) with x(t - k), k = 0 ... order


@dataclass(frozen=True)
class _SteadyState:
    state_cov: np.ndarray  # of the last `order` samples, given the data so far
    backward: np.ndarray  # regression of a sample on the `order` samples after it
    backward_cov: np.ndarray  # what that regression leaves
    smoothed_cov: np.ndarray  # of `2 order + 1` successive samples, given all the data


def smooth(model: SourceModel, recording: Recording) -> Posterior:
    """Return the likelihood and the smoothed sources."""
    order, gram = model.order, recording.gram
    drives = model.coefs.any(axis=(0, 1))
    drivers, followers = np.flatnonzero(drives), np.flatnonzero(~drives)
    # The followers' covariance given the drivers and the data, with zeros for the drivers.
    follower_cov, logdet = np.zeros_like(gram), np.log(model.variances).sum()
    if len(followers):
        block = np.ix_(followers, followers)
        precision = gram[block] + np.diag(1 / model.variances[followers])
        follower_cov[block], follower_logdet = invert(precision)
        logdet += follower_logdet
    means = recording.projected @ follower_cov
    explained = recording.weights @ np.einsum("ti,ti->t", means, recording.projected)
    lagged_cov = np.zeros((order + 1, *gram.shape))
    lagged_cov[0] = follower_cov

    if size := len(drivers):
        spread, one_step = _eliminate_followers(model, gram, drivers, follower_cov)
        steady = _steady_state(one_step, size)
        sources, fitted = _two_passes(steady, _evidence(recording, spread, size), recording)
        windows = sliding_window_view(sources.ravel(), spread.shape[1])[::size]
        means[order:] += np.ascontiguousarray(windows) @ spread.T
        with_past = spread @ steady.smoothed_cov[order * size :]
        for lag in range(order + 1):
            start = (order - lag) * size
            lagged_cov[lag] += with_past[:, start : start + spread.shape[1]] @ spread.T
        explained += fitted
        logdet -= np.linalg.slogdet(steady.backward_cov)[1]
    gained = (explained - recording.n_samples * logdet) / 2
    return Posterior(float(recording.noise_log_likelihood + gained), means, lagged_cov)


def second_moments(posterior: Posterior, recording: Recording) -> np.ndarray:
    """Return the mean of ``E[x(t - j) x(t - k)']`` over samples, shaped (j, source, k, source)."""
    order, size = len(posterior.lagged_cov) - 1, posterior.means.shape[1]
    means, n_rows = posterior.means, len(posterior.means)
    weighted = means[order:] * (recording.weights[order:, None] / recording.n_samples)
    # Shifting both lags by one adds a sample at each stretch's start and drops one at its end.
    edges = means[recording.bounds[:, :, None] - 1 - np.arange(order)].reshape(-1, order * size)
    edge_weights = np.outer(recording.signs, [1, -1]).ravel() / recording.n_samples
    shift = ((edges.T * edge_weights) @ edges).reshape(order, size, order, size)
    moments = np.empty((order + 1, size, order + 1, size))
    for lag in range(order + 1):
        moments[0, :, lag] = weighted.T @ means[order - lag : n_rows - lag]
        moments[0, :, lag] += posterior.lagged_cov[lag]
        moments[lag, :, 0] = moments[0, :, lag].T
    for lag in range(order):
        np.add(moments[lag, :, :-1], shift[lag], out=moments[lag + 1, :, 1:])
    return moments


def _inverse_root(precision: np.ndarray) -> np.ndarray:
    factor = linalg.cholesky(precision, lower=True, check_finite=False)
    return linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]


def _eliminate_followers(
    model: SourceModel, gram: np.ndarray, drivers: np.ndarray, follower_cov: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Describe one time step through the drivers' last ``order + 1`` samples alone.

    Returns how the estimate of every source moves with them, and the precision that they gain.
    """
    past = np.hstack(list(model.coefs[::-1][:, :, drivers]))
    present = np.eye(len(gram))[:, drivers] - follower_cov @ gram[:, drivers]
    spread = np.hstack([(follower_cov / model.variances) @ past, present])
    innovation = spread - np.hstack([past, np.zeros_like(present)])
    innovation /= np.sqrt(model.variances)[:, None]
    return spread, innovation.T @ innovation + spread.T @ gram @ spread


def _evidence(recording: Recording, spread: np.ndarray, size: int) -> np.ndarray:
    """Gather what the data say of each driver's sample, directly and through its followers."""
    n_rows = len(recording.projected)
    by_lag = (recording.projected @ spread).reshape(n_rows, -1, size)[:, ::-1]
    evidence = by_lag[:, 0].copy()
    for lag in range(1, by_lag.shape[1]):
        evidence[:-lag] += by_lag[lag:, lag]
    return evidence


def _steady_state(one_step: np.ndarray, size: int) -> _SteadyState:
    n_states = len(one_step) - size
    # The precision that `order` new samples add, over themselves and the state before them.
    stride = np.zeros((2 * n_states, 2 * n_states))
    for start in range(0, n_states, size):
        span = slice(start, start + n_states + size)
        stride[span, span] += one_step
    old, new = slice(n_states), slice(n_states, None)
    filtered, smoothed = _double(stride[old, old], stride[new, old], stride[new, new])

    one_step[old, old] += filtered
    backward_cov = invert(one_step[:size, :size])[0]
    backward = -backward_cov @ one_step[:size, size:]
    cov = np.zeros((2 * n_states + size,) * 2)
    cov[-n_states:, -n_states:] = invert(smoothed)[0]
    for start in range(n_states, -1, -size):
        own, after = slice(start, start + size), slice(start + size, None)
        state = slice(start + size, start + size + n_states)
        cov[own, after] = backward @ cov[state, after]
        cov[after, own] = cov[own, after].T
        cov[own, own] = backward @ cov[state, own] + backward_cov
    return _SteadyState(invert(filtered)[0], backward, backward_cov, cov)


def _double(old: np.ndarray, cross: np.ndarray, new: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Solve the Riccati equation by doubling; return a state's filtered and smoothed precision.

    The arguments are the blocks of the precision that a stride of data adds to the states at its
    two ends. Each pass joins two strides and eliminates the state between them.
    """
    for _ in range(_MAX_DOUBLINGS):
        root = _inverse_root(old + new)
        to_new = linalg.blas.dtrmm(1.0, root, cross.T, lower=True)
        to_old = linalg.blas.dtrmm(1.0, root, cross, lower=True)
        step = to_new.T @ to_new
        old, new = old - to_old.T @ to_old, new - step
        if np.all(step.diagonal() <= _DOUBLING_TOL * new.diagonal()):
            return new, old + new
        cross = -to_new.T @ to_old
    raise np.linalg.LinAlgError("The source model has no steady state.")


def _two_passes(
    steady: _SteadyState, evidence: np.ndarray, recording: Recording
) -> tuple[np.ndarray, float]:
    """Turn evidence into smoothed drivers, and the part of the data's energy that they explain."""
    size, n_states = steady.backward.shape
    order = n_states // size
    forward = np.hstack(np.split(steady.backward.T, order)[::-1])
    _filter(evidence, np.ascontiguousarray(forward), recording.bounds)
    sources = evidence @ steady.backward_cov
    # The last state of a stretch has no later samples to lean on.
    last = recording.bounds[:, 1:] - np.arange(order, 0, -1)
    state_evidence = evidence[last]
    for lag in range(1, order):
        later = steady.backward[:, (lag - 1) * size : lag * size]
        state_evidence[:, lag:] -= evidence[last[:, :-lag]] @ later
    state = state_evidence.reshape(len(last), -1) @ steady.state_cov
    evidence[last], sources[last] = state_evidence, state.reshape(state_evidence.shape)
    energies = np.einsum("ti,ti->t", evidence, sources)
    explained = sum(
        sign * energies[start - order : stop].sum()
        for sign, (start, stop) in zip(recording.signs, recording.bounds, strict=True)
    )
    _smooth_back(sources, steady.backward, recording.bounds)
    return sources, explained


@compiled()
def _filter(series: np.ndarray, forward: np.ndarray, bounds: np.ndarray) -> None:
    order = forward.shape[1] // forward.shape[0]
    for start, stop in bounds:
        for row in range(start - order, stop):
            series[row] += forward @ series[row - order : row].ravel()


@compiled()
def _smooth_back(series: np.ndarray, backward: np.ndarray, bounds: np.ndarray) -> None:
    order = backward.shape[1] // backward.shape[0]
    for start, stop in bounds:
        for row in range(stop - order - 1, start - 2 * order - 1, -1):
            series[row] += backward @ series[row + 1 : row + 1 + order].ravel()
