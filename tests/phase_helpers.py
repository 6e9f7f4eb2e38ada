"""Inputs that the tests and benchmarks of phase coupling share."""

import mne
import numpy as np


def complex_noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def analytic_epochs(values, kind="seeg"):
    """Hold (trials, channels) or (trials, channels, times) complex values as analytic epochs."""
    info = mne.create_info([f"c{index}" for index in range(values.shape[1])], 100.0, kind)
    return mne.EpochsArray(np.atleast_3d(values).copy(), info, verbose="error")


def noise_epochs(n_trials, n_channels, n_times=500):
    data = np.random.default_rng(0).standard_normal((n_trials, n_channels, n_times))
    return mne.EpochsArray(data, mne.create_info(n_channels, 250.0, "seeg"))


def steady_rhythm(rng, n_trials, *shape):
    """Independent (trials, ...) rhythms, such as the mains, whose phases wander only slowly."""
    steps = 1 + 0.15 * rng.standard_normal((n_trials, *shape))
    return np.exp(1j * (steps.cumsum(axis=0) + rng.uniform(0, 2 * np.pi, shape)))


def equal_groups(n_groups, size):
    return {f"g{group}": list(range(group * size, (group + 1) * size)) for group in range(n_groups)}


def gaussian_chain(rng, n_trials, n_nodes, coherence, lag=0.8):
    """Each node follows the one before it by ``lag`` radians."""
    values = complex_noise(rng, n_trials, n_nodes)
    for node in range(1, n_nodes):
        values[:, node] *= np.sqrt(1 - coherence**2)
        values[:, node] += coherence * np.exp(-1j * lag) * values[:, node - 1]
    return values


def phase_chain(rng, n_trials, n_nodes, concentration, lag=0.8):
    """The same for phases alone, under amplitudes that mean nothing."""
    steps = rng.vonmises(-lag, concentration, (n_trials, n_nodes))
    steps[:, 0] = rng.uniform(-np.pi, np.pi, n_trials)
    return rng.rayleigh(size=steps.shape) * np.exp(1j * steps.cumsum(axis=1))
