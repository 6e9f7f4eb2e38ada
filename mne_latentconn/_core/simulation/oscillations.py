"""Oscillations whose phases are coupled from trial to trial."""

from dataclasses import dataclass
from string import ascii_uppercase

import mne
import numpy as np

from ..runtime.checks import check_integer, check_memory, check_number

_VOLTS = 1e-5  # a plausible size; no result depends on it
_WHITE_NOISE = 0.05  # against an oscillation of amplitude 1
CHAIN_LAG = 0.8  # radians


@dataclass(frozen=True)
class PhaseTruth:
    """What was planted.

    Attributes
    ----------
    freq : float
        The frequency of the oscillation in Hz.
    groups : dict
        The channel names of each node.
    coupling : ndarray of complex, shape (n_nodes, n_nodes)
        The latent coherence, or the rotational coupling. Angles are positive where the row leads.
    links : ndarray of bool, shape (n_nodes, n_nodes)
        The direct links.
    coefficients : ndarray of complex, shape (n_epochs, n_channels)
        The amplitude and phase of each oscillation at time 0, the middle of the epoch.
    """

    freq: float
    groups: dict[str, list[str]]
    coupling: np.ndarray
    links: np.ndarray
    coefficients: np.ndarray


def check_square(name: str, value: object, *, hermitian: bool = False) -> np.ndarray:
    matrix = np.array(value, complex)
    square = matrix.ndim == 2 and 1 < len(matrix) == matrix.shape[1] and np.isfinite(matrix).all()
    if not (square and np.allclose(matrix, matrix.conj().T if hermitian else matrix.T)):
        kind = "Hermitian" if hermitian else "symmetric"
        raise ValueError(f"{name} must be a {kind} matrix of at least 2 rows; got {value!r:.100}.")
    return matrix


def node_names(count: int) -> list[str]:
    if count <= len(ascii_uppercase):
        return list(ascii_uppercase[:count])
    return [f"N{index + 1}" for index in range(count)]


def epoch_times(
    n_epochs: int, n_channels: int, freq: float, sfreq: float, span: float
) -> np.ndarray:
    """Check the sizes, and return the times of the samples."""
    check_integer("n_epochs", n_epochs, 1)
    check_number("sfreq", sfreq, 0, strict=True)
    check_number("freq", freq, 0, sfreq / 2, strict=True)
    check_number("duration", span, 2 / sfreq)
    n_times = round(span * sfreq)
    check_memory(
        24.0 * n_epochs * n_channels * n_times, "The simulation", "Reduce n_epochs or duration."
    )
    return (np.arange(n_times) - n_times // 2) / sfreq


def make_oscillations(
    truth: PhaseTruth, times: np.ndarray, sfreq: float, rng: np.random.Generator
) -> mne.EpochsArray:
    data = (truth.coefficients[..., None] * np.exp(2j * np.pi * truth.freq * times)).real
    data = _VOLTS * (data + _WHITE_NOISE * rng.standard_normal(data.shape))
    names = [name for members in truth.groups.values() for name in members]
    info = mne.create_info(names, sfreq, "seeg")
    return mne.EpochsArray(data, info, tmin=times[0], verbose="error")
