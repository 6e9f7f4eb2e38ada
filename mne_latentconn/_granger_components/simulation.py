"""A chain of three sources, mixed into sensors."""

from dataclasses import dataclass

import mne
import numpy as np

from .._core.numerics.var import run_var
from .._core.runtime.checks import check_integer, check_memory, check_number
from .._core.runtime.parallel import Rng, make_rng
from .._core.simulation.scalp import VOLTS, as_raw

# Eq. 11 of the paper, as (lag, target, seed).
_CHAIN = np.array(
    [
        [[-0.9, 0, 0], [-0.356, 1.212, 0], [0, -0.3098, -1.3856]],
        [[-0.81, 0, 0], [0.7136, -0.49, 0], [0, 0.5, -0.64]],
        [[0, 0, 0], [-0.356, 0, 0], [0, -0.3098, 0]],
    ]
)
_BURN_IN = 200  # the slowest pole, 0.9, decays a billionfold in it


@dataclass(frozen=True)
class ComponentsTruth:
    """Three sources, of which the first drives the second, and the second the third.

    Attributes
    ----------
    sources : array, shape (3, n_times)
        Their time courses.
    patterns : array, shape (3, n_channels)
        How each enters the channels, in volts.
    coefs : array, shape (3, 3, 3)
        The coefficients between sources, indexed (lag, seed, target).
    """

    sources: np.ndarray
    patterns: np.ndarray
    coefs: np.ndarray


def simulate_granger_components(
    n_times: int = 5000,
    *,
    n_channels: int = 4,
    coupling: float = 1.0,
    oscillating: bool = False,
    sensor_noise: float = 0.01,
    sfreq: float = 100.0,
    rng: Rng = None,
) -> tuple[mne.io.RawArray, ComponentsTruth]:
    """Simulate a chain of three sources, mixed at random into EEG channels.

    This is the simulation of :footcite:t:`dmochowski_gca`.

    Parameters
    ----------
    n_times : int
        The number of samples.
    n_channels : int
        The number of channels. Each takes each source with a weight between 0 and 1.
    coupling : float
        A factor on both links. Zero gives independent sources.
    oscillating : bool
        False keeps only the terms at lag 3 of the paper's Eq. 11, which is the system behind its
        figures, with strengths of 0.11 and 0.10. True takes the equation in full. Each source
        then oscillates, and Granger components no longer recover them.
    sensor_noise : float
        The standard deviation of white noise in the channels, where a source's own noise has 1.
    sfreq : float
        The sampling rate in Hz. The links span 3 samples.
    rng : int | numpy.random.Generator | None
        The source of randomness.

    Returns
    -------
    raw : mne.io.RawArray
        The channels.
    truth : ComponentsTruth
        With ``sources``, ``patterns`` and ``coefs``.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> raw, truth = mlc.simulation.simulate_granger_components(rng=0)
    >>> truth.patterns.shape
    (3, 4)
    """
    check_integer("n_times", n_times, 1)
    check_integer("n_channels", n_channels, 2)
    check_number("coupling", coupling)
    check_number("sensor_noise", sensor_noise, 0)
    check_number("sfreq", sfreq, 0, strict=True)
    check_memory(24.0 * n_times * n_channels, "The simulation", "Reduce n_times or n_channels.")
    generator = make_rng(rng)
    coefs = _CHAIN * np.where(np.eye(3), 1, coupling)
    if not oscillating:
        coefs[:2] = 0
    mixing = generator.random((n_channels, 3))
    sources = run_var(coefs, generator.standard_normal((3, _BURN_IN + n_times)))[:, _BURN_IN:]
    signals = mixing @ sources + generator.normal(0, sensor_noise, (n_channels, n_times))
    return as_raw(signals, sfreq), ComponentsTruth(sources, VOLTS * mixing.T, coefs.mT)
