"""Finding the mains in trials, and projecting them out.

The mains keep their phase over many trials, so that two channels which carry them stay correlated
for long even if nothing joins them. The projection acts on time alone and alike on all channels,
which leaves the spatial covariance of the model as it is.
"""

import numpy as np
from scipy import signal, stats

_MAINS = (50, 60)  # Hz
_FLANK = 2.0  # in Hz and in bins, whichever is more: where the taper has shut a line out
_STANDS_OUT = 2.0  # in power, over the higher flank; brain rhythms are too broad for that
_CHANCE = 1e-4
_STEADY_SECONDS = 2.0  # the mains drift by about a twentieth of a cycle in this time


def find_mains(data: np.ndarray, sfreq: float) -> list[float]:
    """List the harmonics that stand out in some channel of (trials, channels, times)."""
    n_trials, n_channels, n_times = data.shape
    flank = _FLANK * max(1.0, sfreq / n_times)
    freqs = np.unique(np.concatenate([np.arange(f, sfreq / 2 - flank, f) for f in _MAINS]))
    times, taper = np.arange(n_times) / sfreq, signal.windows.hann(n_times, sym=False)
    dof = 2 * (n_trials - 1)
    threshold = max(_STANDS_OUT, stats.f.isf(_CHANCE / n_channels, dof, dof))
    found = []
    for freq in freqs[freqs > 2 * flank]:
        waves = taper[:, None] * _waves(times, freq + flank * np.arange(-1, 2))
        parts = data @ (waves - waves.mean(axis=0))
        below, line, above = parts.var(axis=0).reshape(-1, 2, 3).sum(axis=1).T
        if (line > threshold * np.maximum(below, above)).any():
            found.append(float(freq))
    return found


def remove_mains(data: np.ndarray, freqs: list[float], sfreq: float) -> None:
    """Subtract from each trial and channel, in place, sinusoids that may drift slowly."""
    times = np.arange(data.shape[2]) / sfreq
    envelopes = np.polynomial.legendre.legvander(
        np.linspace(-1, 1, len(times)), int(times[-1] / _STEADY_SECONDS)
    )
    waves = (_waves(times, np.array(freqs))[:, :, None] * envelopes[:, None]).reshape(
        len(times), -1
    )
    basis = np.linalg.qr(waves - waves.mean(axis=0)).Q
    for trial in data:
        trial -= trial @ basis @ basis.T


def _waves(times: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """Give the cosines and then the sines, as (times, 2 freqs)."""
    angles = 2 * np.pi * np.outer(times, freqs)
    return np.hstack([np.cos(angles), np.sin(angles)])
