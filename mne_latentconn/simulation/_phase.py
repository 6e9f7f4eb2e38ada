"""Oscillations whose phases are coupled from trial to trial."""

from dataclasses import dataclass
from string import ascii_uppercase
from typing import Any

import mne
import numpy as np

from .._numerics.complex_normal.model import partial_coherence
from .._numerics.torus.model import TorusGraph, sample_phases
from .._runtime.checks import check_integer, check_memory, check_number
from .._runtime.parallel import Rng, make_rng

_VOLTS = 1e-5
_WHITE_NOISE = 0.05  # against an oscillation of amplitude 1
_CHAIN_LAG = 0.8  # radians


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


def simulate_torus_graph(
    n_epochs: int = 500,
    *,
    rotational: Any = None,
    reflectional: Any = None,
    marginal: Any = None,
    n_sweeps: int = 200,
    freq: float = 20.0,
    sfreq: float = 200.0,
    duration: float = 1.0,
    rng: Rng = None,
) -> tuple[mne.EpochsArray, PhaseTruth]:
    """Simulate oscillations whose phases are drawn from a torus graph.

    The parameters are those of :class:`~mne_latentconn.TorusResult`, and hold at time 0.

    Parameters
    ----------
    n_epochs : int
        The number of trials.
    rotational : array of complex, shape (n_channels, n_channels) | None
        The Hermitian coupling of phase differences. By default the chain A-B-C, in which A leads.
    reflectional : array of complex, shape (n_channels, n_channels) | None
        The symmetric coupling of phase sums; by default none. Both diagonals are ignored.
    marginal : array of complex, shape (n_channels,) | None
        The concentration at, and angle of, each channel's preferred phase; by default none.
    n_sweeps : int
        The length of each trial's Gibbs chain. Strong coupling needs more.
    freq : float
        The frequency in Hz.
    sfreq : float
        The sampling rate in Hz.
    duration : float
        The length of an epoch in seconds.
    rng : int | numpy.random.Generator | None
        The seed.

    Returns
    -------
    epochs : mne.EpochsArray
        The oscillations, of equal amplitude, in a little white noise.
    truth : PhaseTruth
        What was planted. The phases drawn are the angles of its ``coefficients``.
    """
    check_integer("n_sweeps", n_sweeps, 1)
    if rotational is None:
        leading = np.diag([1.5 * np.exp(1j * _CHAIN_LAG)] * 2, 1)
        rotational = leading + leading.conj().T
    differences = _square("rotational", rotational, hermitian=True)
    size = len(differences)
    sums = 0 * differences if reflectional is None else _square("reflectional", reflectional)
    preferred = np.zeros(size, complex) if marginal is None else np.asarray(marginal, complex)
    if sums.shape != (size, size) or preferred.shape != (size,) or not np.isfinite(preferred).all():
        raise ValueError(
            f"rotational has {size} channels, so reflectional must be ({size}, {size}) and "
            f"marginal {size} finite values; got {sums.shape} and {preferred.shape}."
        )
    times = _times(n_epochs, size, freq, sfreq, duration)
    generator, distinct = make_rng(rng), ~np.eye(size, dtype=bool)
    graph = TorusGraph(preferred, differences * distinct, sums * distinct)
    phasors = np.exp(1j * sample_phases(graph, n_epochs, generator, n_sweeps))
    groups = {name: [name] for name in _names(size)}
    truth = PhaseTruth(freq, groups, graph.rotational, graph.strength > 0, phasors)
    return _oscillations(truth, times, sfreq, generator), truth


def simulate_complex_normal(
    n_epochs: int = 300,
    *,
    coherence: Any = None,
    n_channels: int = 8,
    noise: float = 0.3,
    shared_noise: float = 0.0,
    evoked: float = 0.0,
    freq: float = 20.0,
    sfreq: float = 200.0,
    duration: float = 1.0,
    rng: Rng = None,
) -> tuple[mne.EpochsArray, PhaseTruth]:
    """Simulate groups of channels that each carry one complex normal latent oscillation.

    With ``shared_noise=1`` this is the example of :footcite:t:`bong2022`, section 5.6.2.

    Parameters
    ----------
    n_epochs : int
        The number of trials.
    coherence : array of complex, shape (n_groups, n_groups) | None
        The covariance of the latents. By default the chain A-B-C, in which A leads and neighbours
        have a coherence of 0.7.
    n_channels : int
        The channels of each group, all with a loading of 1.
    noise : float
        The standard deviation of the real and of the imaginary part of each channel's own noise.
    shared_noise : float
        The size, relative to ``noise``, of one real noise source that reaches every channel with a
        random complex weight. It is improper and couples all groups, against the model.
    evoked : float
        The amplitude of an oscillation that is the same in all trials and channels.
    freq : float
        The frequency in Hz.
    sfreq : float
        The sampling rate in Hz.
    duration : float
        The length of an epoch in seconds.
    rng : int | numpy.random.Generator | None
        The seed.

    Returns
    -------
    epochs : mne.EpochsArray
        The oscillations, in a little white noise.
    truth : PhaseTruth
        What was planted.

    References
    ----------
    .. footbibliography::
    """
    check_integer("n_channels", n_channels, 1)
    for name, value in {"noise": noise, "shared_noise": shared_noise, "evoked": evoked}.items():
        check_number(name, value, 0)
    if coherence is None:
        steps = np.arange(3) - np.arange(3)[:, None]
        coherence = 0.7 ** np.abs(steps) * np.exp(1j * _CHAIN_LAG * steps)
    covariance = _square("coherence", coherence, hermitian=True)
    if (least := np.linalg.eigvalsh(covariance)[0]) <= 0:
        raise ValueError(
            f"coherence must be positive definite, but has the eigenvalue {least:.3g}. Weaken it."
        )
    n_groups, size = len(covariance), len(covariance) * n_channels
    times, generator = _times(n_epochs, size, freq, sfreq, duration), make_rng(rng)

    white = generator.standard_normal((n_epochs, 2 * n_groups)).view(complex) / np.sqrt(2)
    latents = white @ np.linalg.cholesky(covariance).T
    own = generator.standard_normal((n_epochs, 2 * size))
    shared = generator.standard_normal((n_epochs, 1)) * generator.uniform(-1, 1, 2 * size)
    disturbance = noise * (own + shared_noise * shared).view(complex)
    coefficients = np.repeat(latents, n_channels, axis=1) + disturbance + evoked
    groups = {name: [f"{name}-{n + 1}" for n in range(n_channels)] for name in _names(n_groups)}
    links = (np.abs(partial_coherence(covariance)) > 1e-6) & ~np.eye(n_groups, dtype=bool)
    truth = PhaseTruth(freq, groups, covariance, links, coefficients)
    return _oscillations(truth, times, sfreq, generator), truth


def _square(name: str, value: Any, *, hermitian: bool = False) -> np.ndarray:
    matrix = np.array(value, complex)
    square = matrix.ndim == 2 and 1 < len(matrix) == matrix.shape[1] and np.isfinite(matrix).all()
    if not (square and np.allclose(matrix, matrix.conj().T if hermitian else matrix.T)):
        kind = "Hermitian" if hermitian else "symmetric"
        raise ValueError(f"{name} must be a {kind} matrix of at least 2 rows; got {value!r:.100}.")
    return matrix


def _names(count: int) -> list[str]:
    if count <= len(ascii_uppercase):
        return list(ascii_uppercase[:count])
    return [f"N{index + 1}" for index in range(count)]


def _times(n_epochs: int, n_channels: int, freq: float, sfreq: float, span: float) -> np.ndarray:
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


def _oscillations(
    truth: PhaseTruth, times: np.ndarray, sfreq: float, rng: np.random.Generator
) -> mne.EpochsArray:
    data = (truth.coefficients[..., None] * np.exp(2j * np.pi * truth.freq * times)).real
    data = _VOLTS * (data + _WHITE_NOISE * rng.standard_normal(data.shape))
    names = [name for members in truth.groups.values() for name in members]
    info = mne.create_info(names, sfreq, "seeg")
    return mne.EpochsArray(data, info, tmin=times[0], verbose="error")
