"""What the simulators of two electrode arrays share."""

import mne
import numpy as np

from .._core.numerics.stacks import to_correlation
from .._core.simulation.scalp import placed_info

_PITCH = 4e-4  # metres between neighbouring electrodes
_VOLTS = 1e-5  # a plausible size; no result depends on it
_SPATIAL_WIDTH = 0.8  # electrodes


def grid(grid_size: int) -> np.ndarray:
    """Return the positions, (n_electrodes, 2), of a square array with unit spacing."""
    return np.indices((grid_size, grid_size), dtype=float).reshape(2, -1).T


def bumps(positions: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """Return a Gaussian patch over the electrodes for each site, in columns."""
    squared_distances = ((positions[:, np.newaxis] - sites) ** 2).sum(axis=2)
    return np.exp(-squared_distances / (2 * _SPATIAL_WIDTH**2))


def latent_correlation(cross: np.ndarray, decays: tuple[float, float]) -> np.ndarray:
    """Couple two smooth series through a (T, T) block of their precision.

    Each has a squared-exponential autocorrelation with this decay per squared sample, plus
    white noise. The diagonal grows with ``cross``, to keep the matrix positive definite.
    """
    samples = np.arange(len(cross))
    squared_lags = (samples[:, np.newaxis] - samples) ** 2
    first, second = (
        np.linalg.inv(np.exp(-decay * squared_lags) + np.eye(len(cross))) for decay in decays
    )
    first += np.diag(np.abs(cross).sum(axis=1))
    second += np.diag(np.abs(cross).sum(axis=0))
    return to_correlation(np.linalg.inv(np.block([[first, cross], [cross.T, second]])))


def as_epochs(
    signals: list[np.ndarray], positions: np.ndarray, sfreq: float, tmin: float
) -> tuple[mne.EpochsArray, dict[str, list[str]]]:
    """Lay the two arrays side by side, flat on top of the head."""
    groups = {name: [f"{name}{index + 1:02d}" for index in range(len(positions))] for name in "AB"}
    flat = np.column_stack([positions * _PITCH, np.full(len(positions), 0.08)])
    locations = np.concatenate([flat + [-0.02, -0.04, 0], flat + [-0.02, 0.04, 0]])
    info = placed_info(locations, sfreq, "ecog", groups["A"] + groups["B"])
    data = np.concatenate(signals, axis=1)
    data *= _VOLTS
    return mne.EpochsArray(data, info, tmin=tmin, verbose="error"), groups
