"""The source model, and the data in the form that the smoother reads.

Whitened sensors see ``y(t) = C x(t) + n(t)`` with unit noise, and the sources follow
``x(t) = sum_k A_k x(t - k) + w(t)`` with independent innovations.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

# In units of the sensor noise. Sources this faint are silent, and the floor bounds rounding.
MIN_VARIANCE = 1e-5
_MAX_SNR = 1e6  # of power; it gives noiseless data a noise to divide by


@dataclass(frozen=True)
class SourceModel:
    """The parameters: ``coefs`` (lag, target, seed) and the innovations' ``variances``."""

    coefs: np.ndarray
    variances: np.ndarray

    @property
    def order(self) -> int:
        """The number of lags."""
        return len(self.coefs)


@dataclass(frozen=True)
class Recording:
    """Gap-free stretches of data, projected on the gain and laid end to end.

    Each stretch follows some empty rows, which stand for the time before it. A stretch of sign -1
    is subtracted from the likelihood: that conditions on the first samples of the data, where the
    steady state has not set in.
    """

    gram: np.ndarray  # C' C
    projected: np.ndarray  # (rows, sources): C' y(t)
    bounds: np.ndarray  # (stretches, 2): the first row of each, and the row past its last
    signs: np.ndarray  # (stretches,)
    weights: np.ndarray  # (rows,): the stretch's sign, and 0 on empty rows
    noise_log_likelihood: float  # if no source were active

    @property
    def n_samples(self) -> int:
        """The number of samples whose likelihood is counted."""
        return round(self.weights.sum())


def make_recording(
    segments: Sequence[np.ndarray], gain: np.ndarray, max_order: int, *, condition: bool = True
) -> Recording:
    """Lay out segments (sensors, times) for models of up to ``max_order`` lags."""
    stretches = [(segment, 1.0) for segment in segments]
    if condition:
        stretches += [(segment[:, :max_order], -1.0) for segment in segments]
    lengths = np.array([stretch.shape[1] for stretch, _ in stretches])
    stops = np.cumsum(lengths + 2 * max_order)
    bounds = np.column_stack([stops - lengths, stops])
    projected, weights = np.zeros((stops[-1], gain.shape[1])), np.zeros(stops[-1])
    misfit = 0.0
    for (stretch, sign), (start, stop) in zip(stretches, bounds, strict=True):
        projected[start:stop], weights[start:stop] = stretch.T @ gain, sign
        misfit += sign * (np.sum(stretch**2) + stretch.size * np.log(2 * np.pi))
    signs = np.array([sign for _, sign in stretches])
    return Recording(gain.T @ gain, projected, bounds, signs, weights, -misfit / 2)


def noise_variance(segments: Sequence[np.ndarray], gain_power: np.ndarray) -> float:
    """Estimate the level of the white noise, from the directions that the cortex reaches least.

    The data are in the basis in which the whole gain's Gram matrix is ``diag(gain_power)``.
    """
    power = sum(np.sum(segment**2, axis=1) for segment in segments)
    power = np.asarray(power) / sum(segment.shape[1] for segment in segments)
    # A null space has no preferred basis, so it counts as a whole.
    quiet = gain_power <= np.quantile(gain_power, 0.25) + 1e-10 * gain_power.max()
    return float(max(power[quiet].mean(), power.mean() / _MAX_SNR))
