"""The exact Kalman smoother of a first-order process that is seen through white noise.

The model is ``u(t) = z(t) + noise`` and ``z(t + 1) = F z(t) + drive``. The filter runs at its
steady state, and a term of low rank for each segment makes up for the true initial covariance.
Scores are in the disturbance form of Koopman and Shephard (1992), which inverts neither noise.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._core.numerics.compiled import compiled
from ..._core.numerics.state_space import solve_lyapunov, solve_riccati

# The filter has forgotten its start once the powers of its closed loop are this small.
_FORGOTTEN = 1e-10


class Dynamics(NamedTuple):
    """The matrices of the model, or derivatives by them. ``first_cov`` is the covariance of u."""

    transition: np.ndarray
    drive_cov: np.ndarray
    noise_cov: np.ndarray
    first_cov: np.ndarray


@dataclass(frozen=True)
class Disturbances:
    """Smoothed disturbances, each multiplied by its prior precision."""

    noise: np.ndarray  # (samples, size)
    drive: np.ndarray  # (samples, size)
    start: np.ndarray  # (segments, size)


class Smoother:
    """The smoother for segments of given lengths. An invalid model raises ``LinAlgError``.

    So does one whose start shrinks a variance below ``floor`` times that of the steady state.
    """

    def __init__(self, dynamics: Dynamics, lengths: np.ndarray, floor: float = 0.0) -> None:
        transition, drive_cov, noise_cov, first_cov = self.dynamics = dynamics
        self.lengths, self.starts = lengths, np.cumsum(lengths) - lengths
        predicted = solve_riccati(transition, np.linalg.inv(noise_cov), drive_cov)
        self.innovation_cov = predicted + noise_cov
        self.precision = np.linalg.inv(self.innovation_cov)
        self.closed_loop = transition @ noise_cov @ self.precision
        self.gain = transition - self.closed_loop
        self._filter = self.closed_loop, self.gain, self.precision

        self._powers = _powers(self.closed_loop, int(lengths.max()))
        self._transients = np.minimum(lengths, len(self._powers))
        self._spans, self._span_of, self._counts = np.unique(
            self._transients, return_inverse=True, return_counts=True
        )
        # What the first t samples tell about the first state, for t = 1, 2, ...
        self._information = np.cumsum(self._powers.mT @ self.precision @ self._powers, axis=0)
        excess = first_cov - self.innovation_cov
        self._inflation = np.eye(len(excess)) + excess @ self._information[self._spans - 1]
        self.least_inflation = float(np.linalg.eigvals(self._inflation).real.min())
        if not self.least_inflation > floor:
            raise np.linalg.LinAlgError("The covariance of the first samples is nearly singular.")
        self._start_gain = np.linalg.solve(self._inflation, excess)

    def smooth(self, signals: np.ndarray, first_means: np.ndarray) -> Disturbances:
        """Smooth (samples, size), given the expected first sample of each segment."""
        out = self._steady_sweep(signals, first_means)
        shifts = np.vecdot(self._start_gain[self._span_of], out[2][:, None])
        _add_sweep(out[0], 0.0, shifts, self.starts, self._transients, *self._filter, *out)
        return Disturbances(*out)

    def smooth_each(
        self, signals: np.ndarray, first_means: np.ndarray, row: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Smooth each column of (samples, signals) as entry ``row`` of an otherwise zero u.

        Return the disturbances ``noise`` and ``start``, with the entries of u as a first axis.
        """
        size = len(self.gain)
        noise, start = np.zeros((size, *signals.shape)), np.zeros((size, *first_means.shape))
        means = np.zeros(start.shape)
        means[row] = first_means
        signals = np.ascontiguousarray(signals)
        _add_sweeps(signals, row, means, self.starts, self.lengths, *self._filter, noise, start)
        shifts = np.ascontiguousarray(
            (self._start_gain[self._span_of] @ start.swapaxes(0, 1)).swapaxes(0, 1)
        )
        _add_sweeps(signals, -1, shifts, self.starts, self._transients, *self._filter, noise, start)
        return noise, start

    def innovations(self, signals: np.ndarray, first_means: np.ndarray) -> np.ndarray:
        """Return the errors of the steady-state filter's one-step predictions."""
        noise, drive, _ = self._steady_sweep(signals, first_means)
        return (noise + drive @ self.gain) @ self.innovation_cov

    def _steady_sweep(self, signals: np.ndarray, first_means: np.ndarray) -> list[np.ndarray]:
        out = [np.zeros(signals.shape), np.zeros(signals.shape), np.zeros(first_means.shape)]
        signals, first_means = np.ascontiguousarray(signals), np.ascontiguousarray(first_means)
        _add_sweep(signals, 1.0, first_means, self.starts, self.lengths, *self._filter, *out)
        return out

    def log_det(self) -> float:
        """Return the log-determinant of the covariance of all samples."""
        steady = self.lengths.sum() * np.linalg.slogdet(self.innovation_cov)[1]
        return float(steady + self._counts @ np.linalg.slogdet(self._inflation)[1])

    def log_det_gradient(self) -> Dynamics:
        """Differentiate :meth:`log_det`, in reverse mode, through the Riccati equation."""
        transition, _, noise_cov, _ = self.dynamics
        precision, loop = self.precision, self.closed_loop
        by_precision, by_loop = np.zeros_like(loop), np.zeros_like(loop)
        for span, count, gain in zip(self._spans, self._counts, self._start_gain, strict=True):
            carried = count * self._powers[:span] @ gain @ self._powers[:span].mT
            by_precision += carried.sum(axis=0)
            by_loop += 2 * (self._information[: span - 1][::-1] @ loop @ carried[:-1]).sum(axis=0)
        by_span = self._information[self._spans - 1] @ np.linalg.inv(self._inflation)
        by_first = np.tensordot(self._counts, by_span, 1)

        by_precision += _symmetric(noise_cov @ transition.T @ by_loop)
        by_innovation = self.lengths.sum() * precision - by_first
        by_innovation -= precision @ by_precision @ precision
        by_drive = solve_lyapunov(loop.T, by_innovation)
        filtered_cov = noise_cov - noise_cov @ precision @ noise_cov
        by_noise = by_innovation + self.gain.T @ by_drive @ self.gain
        return Dynamics(
            transition=by_loop @ precision @ noise_cov + 2 * by_drive @ transition @ filtered_cov,
            drive_cov=by_drive,
            noise_cov=by_noise + _symmetric(transition.T @ by_loop @ precision),
            first_cov=by_first,
        )

    def gradient(self, signals: np.ndarray, smoothed: Disturbances) -> Dynamics:
        """Differentiate minus twice the log-likelihood by the model's matrices."""
        by_log_det = self.log_det_gradient()
        noise_products = smoothed.noise.T @ smoothed.noise
        start_products = smoothed.start.T @ smoothed.start
        drive_by_state = smoothed.drive.T @ self.states(signals, smoothed)
        return Dynamics(
            transition=by_log_det.transition - 2 * drive_by_state,
            drive_cov=by_log_det.drive_cov - smoothed.drive.T @ smoothed.drive,
            noise_cov=by_log_det.noise_cov - noise_products + start_products,
            first_cov=by_log_det.first_cov - start_products,
        )

    def states(self, signals: np.ndarray, smoothed: Disturbances) -> np.ndarray:
        """Return the expected value of z, given all samples."""
        return signals - smoothed.noise @ self.dynamics.noise_cov


def _symmetric(matrix: np.ndarray) -> np.ndarray:
    return (matrix + matrix.T) / 2


def _powers(matrix: np.ndarray, most: int) -> np.ndarray:
    """Stack the powers 0, 1, ... until they have died away, or there are ``most``."""
    powers = np.eye(len(matrix))[None]
    while len(powers) < most and np.abs(matrix).max() > _FORGOTTEN:
        if np.abs(matrix).max() > 1 / _FORGOTTEN:
            raise np.linalg.LinAlgError("The Kalman filter is unstable.")
        powers = np.concatenate([powers, powers @ matrix])
        matrix = matrix @ matrix
    return powers[:most]


@compiled(fastmath=True)
def _add_sweep(
    signals: np.ndarray,
    weight: float,
    first_means: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    closed_loop: np.ndarray,
    gain: np.ndarray,
    precision: np.ndarray,
    noise: np.ndarray,
    drive: np.ndarray,
    start: np.ndarray,
) -> None:
    """Filter ``weight * signals`` forward, smooth backward, and add to the last three arrays."""
    size = len(gain)
    state, error, update = np.empty(size), np.empty(size), np.empty(size)
    scaled = np.empty((lengths.max(), size))
    for segment in range(len(starts)):
        offset = starts[segment]
        for i in range(size):
            state[i] = first_means[segment, i]
        for t in range(lengths[segment]):
            for i in range(size):
                error[i] = weight * signals[offset + t, i] - state[i]
            for i in range(size):
                predicted = weighted = 0.0
                for j in range(size):
                    predicted += (closed_loop[i, j] + gain[i, j]) * state[j] + gain[i, j] * error[j]
                    weighted += precision[i, j] * error[j]
                update[i], scaled[t, i] = predicted, weighted
            state, update = update, state
        for i in range(size):
            state[i] = 0.0
        for t in range(lengths[segment] - 1, -1, -1):
            for i in range(size):
                carried = direct = scaled[t, i]
                for j in range(size):
                    carried += closed_loop[j, i] * state[j]
                    direct -= gain[j, i] * state[j]
                update[i] = carried
                noise[offset + t, i] += direct
                drive[offset + t, i] += state[i]
            state, update = update, state
        for i in range(size):
            start[segment, i] += state[i]


@compiled(fastmath=True)
def _add_sweeps(
    signals: np.ndarray,
    row: int,
    first_means: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    closed_loop: np.ndarray,
    gain: np.ndarray,
    precision: np.ndarray,
    noise: np.ndarray,
    start: np.ndarray,
) -> None:
    """Do :func:`_add_sweep` for many signals side by side; with ``row=-1`` they are all zero."""
    size, width = len(gain), signals.shape[1]
    scaled = np.empty((lengths.max(), size, width))
    states = np.empty((2, size, width))  # of this step and of the next, in turn
    for segment in range(len(starts)):
        first, stop = starts[segment], starts[segment] + lengths[segment]
        for i in range(size):
            for k in range(width):
                states[first % 2, i, k] = first_means[i, segment, k]
        for t in range(first, stop):
            signal = signals[t]
            for i in range(size):
                update, error = states[1 - t % 2, i], scaled[t - first, i]
                fed, weighted = (gain[i, row], precision[i, row]) if row >= 0 else (0.0, 0.0)
                for k in range(width):
                    update[k], error[k] = fed * signal[k], weighted * signal[k]
                for j in range(size):
                    state, kept, weighted = states[t % 2, j], closed_loop[i, j], precision[i, j]
                    for k in range(width):
                        update[k] += kept * state[k]
                        error[k] -= weighted * state[k]
        states.fill(0.0)
        for t in range(stop - 1, first - 1, -1):
            for i in range(size):
                update, error, out = states[1 - t % 2, i], scaled[t - first, i], noise[i, t]
                for k in range(width):
                    update[k] = error[k]
                    out[k] += error[k]
                for j in range(size):
                    state, kept, fed = states[t % 2, j], closed_loop[j, i], gain[j, i]
                    for k in range(width):
                        update[k] += kept * state[k]
                        out[k] -= fed * state[k]
        for i in range(size):
            for k in range(width):
                start[i, segment, k] += states[1 - first % 2, i, k]
