"""Two electrode arrays whose amplitudes are coupled, with a lag, during brief epochs."""

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np
from scipy import fft

from .._core.runtime.checks import check_integer, check_memory, check_number
from .._core.runtime.parallel import Rng, make_rng
from .._lead_lag.electrode_arrays import as_epochs, bumps, grid, latent_correlation

_PINK_EXPONENT = 1.4  # the paper's
_BURST_WIDTH = 0.03  # seconds
# (time, lag): one that A leads, then two that B does.
_DRIVERS = ((0.08, 0.03), (0.2, -0.03), (0.4, -0.03))


@dataclass(frozen=True)
class LeadLagTruth:
    """What was planted between the arrays "A" and "B".

    Attributes
    ----------
    groups : dict
        The channel names of each array.
    times : array, shape (n_couplings,)
        The middle of each epoch of coupling, in seconds.
    lags : array, shape (n_couplings,)
        In seconds; positive where A leads.
    loadings : dict of array
        For each array, (n_channels, n_couplings) for drivers, and (n_channels, n_times)
        for a known precision.
    precision : array, shape (2 * n_times, 2 * n_times) | None
        The latent precision, with A's times first, where it is known.
    """

    groups: dict[str, list[str]]
    times: np.ndarray
    lags: np.ndarray
    loadings: dict[str, np.ndarray]
    precision: np.ndarray | None = None


def simulate_shared_driver(
    n_epochs: int = 1000,
    *,
    grid_size: int = 5,
    strength: float = 1.0,
    couplings: Sequence[tuple[float, float]] = _DRIVERS,
    freq: float = 18.0,
    sfreq: float = 200.0,
    rng: Rng = None,
) -> tuple[mne.EpochsArray, LeadLagTruth]:
    """Simulate oscillatory bursts that reach two arrays with a delay between them.

    Each burst has its own patch of electrodes on each array, and a random amplitude
    and phase in each trial. The noise is pink and spatially correlated. This is the
    model of Section 3.1 of :footcite:t:`bong_ladyns`.

    Parameters
    ----------
    n_epochs : int
        The number of trials. Each runs from -0.25 to 0.75 s, which leaves the half
        second after zero clear of a wavelet's edges.
    grid_size : int
        Each array is a square with this many electrodes a side.
    strength : float
        The root mean square of a burst at its peak and its best electrode, relative to
        that of the noise. Zero gives independent arrays.
    couplings : sequence of tuple
        The time and lag of each burst, in seconds. A positive lag means that A leads.
    freq : float
        The frequency of the bursts, in Hz.
    sfreq : float
        The sampling rate, in Hz.
    rng : int | numpy.random.Generator | None
        The source of randomness.

    Returns
    -------
    epochs : mne.EpochsArray
        ECoG channels with their positions.
    truth : LeadLagTruth
        With ``groups``, and the ``times``, ``lags`` and ``loadings`` of the bursts.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> epochs, truth = mlc.simulation.simulate_shared_driver(20, rng=0)
    >>> truth.lags
    array([ 0.03, -0.03, -0.03])
    """
    return _simulate_bursts(n_epochs, grid_size, strength, couplings, freq, sfreq, rng, True)


def simulate_amplitude_coupling(
    n_epochs: int = 1000,
    *,
    grid_size: int = 5,
    strength: float = 1.0,
    couplings: Sequence[tuple[float, float]] = _DRIVERS,
    freq: float = 18.0,
    sfreq: float = 200.0,
    rng: Rng = None,
) -> tuple[mne.EpochsArray, LeadLagTruth]:
    """Simulate bursts that share their amplitude between two arrays, but not their phase.

    This is :func:`simulate_shared_driver` without any coherence, as in Appendix C.1 of
    :footcite:t:`bong_ladyns`.

    Parameters
    ----------
    n_epochs : int
        The number of trials, each from -0.25 to 0.75 s.
    grid_size : int
        Each array is a square with this many electrodes a side.
    strength : float
        The root mean square of a burst at its peak and its best electrode, relative to
        that of the noise. Zero gives independent arrays.
    couplings : sequence of tuple
        The time and lag of each burst, in seconds. A positive lag means that A leads.
    freq : float
        The frequency of the bursts, in Hz.
    sfreq : float
        The sampling rate, in Hz.
    rng : int | numpy.random.Generator | None
        The source of randomness.

    Returns
    -------
    epochs : mne.EpochsArray
        ECoG channels with their positions.
    truth : LeadLagTruth
        With ``groups``, and the ``times``, ``lags`` and ``loadings`` of the bursts.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> epochs, truth = mlc.simulation.simulate_amplitude_coupling(20, rng=0)
    >>> truth.times
    array([0.08, 0.2 , 0.4 ])
    """
    return _simulate_bursts(n_epochs, grid_size, strength, couplings, freq, sfreq, rng, False)


def simulate_known_precision(
    n_epochs: int = 1000,
    *,
    grid_size: int = 5,
    strength: float = 0.4,
    couplings: Sequence[tuple[float, float]] = ((0.08, 0.0), (0.24, -0.04), (0.4, 0.04)),
    n_times: int = 50,
    rng: Rng = None,
) -> tuple[mne.EpochsArray, LeadLagTruth]:
    """Simulate the LaDynS model itself, so that the latent precision is known exactly.

    The signals stand for amplitudes at 100 Hz: analyse them with ``freq=None``. This is
    Appendix C.2 of :footcite:t:`bong_ladyns`, with a synthetic baseline.

    Parameters
    ----------
    n_epochs : int
        The number of trials.
    grid_size : int
        Each array is a square with this many electrodes a side.
    strength : float
        Minus the planted entries of the precision (the paper's r). The same amount is
        added to the diagonal in their rows, which keeps the matrix positive definite.
    couplings : sequence of tuple
        The middle and the lag of each epoch, in seconds. Each lasts six samples, and a
        positive lag means that A leads.
    n_times : int
        The number of samples, starting at time zero.
    rng : int | numpy.random.Generator | None
        The source of randomness.

    Returns
    -------
    epochs : mne.EpochsArray
        ECoG channels with their positions.
    truth : LeadLagTruth
        With ``groups``, ``times``, ``lags``, ``loadings`` and ``precision``.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> epochs, truth = mlc.simulation.simulate_known_precision(20, rng=0)
    >>> truth.precision.shape
    (100, 100)
    """
    sfreq = 100.0
    check_integer("n_times", n_times, 2)
    _check_sizes(n_epochs, grid_size, strength, n_times)
    generator = make_rng(rng)
    centres, lags = _split_couplings(couplings, 0.0, (n_times - 1) / sfreq)
    cross = _cross_precision(n_times, centres * sfreq, lags * sfreq, strength)
    correlation = latent_correlation(cross, (0.148, 0.163))
    latents = generator.standard_normal((n_epochs, 2 * n_times)) @ np.linalg.cholesky(correlation).T

    positions = grid(grid_size)
    noise_covariance = bumps(positions, positions) + 0.5 * np.eye(len(positions))
    signals, loadings = [], []
    for latent in np.split(latents, 2, axis=1):
        first_site, last_site = generator.uniform(0, grid_size - 1, (2, 2))
        path = np.linspace(first_site, last_site, n_times)
        weights = np.linalg.solve(noise_covariance, bumps(positions, path))
        weights /= np.sqrt(np.einsum("ct,cd,dt->t", weights, noise_covariance, weights))
        loading = noise_covariance @ weights
        white = generator.standard_normal((n_epochs, len(positions), n_times))
        baseline = np.linalg.cholesky(noise_covariance) @ white
        replaced = latent - np.einsum("ct,nct->nt", weights, baseline)
        signals.append(baseline + loading * replaced[:, np.newaxis])
        loadings.append(loading)
    epochs, groups = as_epochs(signals, positions, sfreq, 0.0)
    by_group = dict(zip(groups, loadings, strict=True))
    return epochs, LeadLagTruth(groups, centres, lags, by_group, np.linalg.inv(correlation))


def _simulate_bursts(
    n_epochs: int,
    grid_size: int,
    strength: float,
    couplings: Sequence[tuple[float, float]],
    freq: float,
    sfreq: float,
    rng: Rng,
    coherent: bool,
) -> tuple[mne.EpochsArray, LeadLagTruth]:
    check_number("sfreq", sfreq, 10)
    check_number("freq", freq, 0, sfreq / 2, strict=True)
    times = np.arange(round(-0.25 * sfreq), round(0.75 * sfreq)) / sfreq
    _check_sizes(n_epochs, grid_size, strength, len(times))
    generator = make_rng(rng)
    centres, lags = _split_couplings(couplings, times[0], times[-1])
    positions = grid(grid_size)
    shape = (n_epochs, len(centres), 1)
    amplitudes = strength * generator.rayleigh(size=shape)
    phases = generator.uniform(0, 2 * np.pi, shape)

    signals, loadings = [], []
    for peaks in (centres - lags / 2, centres + lags / 2):
        if not coherent:
            phases = generator.uniform(0, 2 * np.pi, shape)
        elapsed = times - peaks[:, np.newaxis]
        envelopes = amplitudes * np.exp(-0.5 * (elapsed / _BURST_WIDTH) ** 2)
        bursts = envelopes * np.cos(2 * np.pi * freq * elapsed + phases)
        sites = generator.choice(positions, len(centres), replace=len(centres) > len(positions))
        loadings.append(bumps(positions, sites))
        signals.append(loadings[-1] @ bursts + _pink_noise(n_epochs, positions, times, generator))
    epochs, groups = as_epochs(signals, positions, sfreq, times[0])
    return epochs, LeadLagTruth(groups, centres, lags, dict(zip(groups, loadings, strict=True)))


def _check_sizes(n_epochs: int, grid_size: int, strength: float, n_times: int) -> None:
    check_integer("n_epochs", n_epochs, 1)
    check_integer("grid_size", grid_size, 1)
    check_number("strength", strength, 0)
    n_values = 6 * n_epochs * grid_size**2 * n_times + 16 * n_times**2 + 4 * grid_size**4
    check_memory(8 * n_values, "The simulation", "Reduce n_epochs or grid_size.")


def _split_couplings(
    couplings: Sequence[tuple[float, float]], tmin: float, tmax: float
) -> tuple[np.ndarray, np.ndarray]:
    pairs = np.array(couplings, dtype=float)
    if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2):
        raise ValueError(f"couplings must be a list of (time, lag) pairs; got {couplings!r}.")
    centres, lags = pairs.reshape(-1, 2).T
    if not np.all((centres - abs(lags) / 2 >= tmin) & (centres + abs(lags) / 2 <= tmax)):
        raise ValueError(f"couplings must lie between {tmin:g} and {tmax:g} s; got {couplings!r}.")
    return centres, lags


def _pink_noise(
    n_epochs: int, positions: np.ndarray, times: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draw noise of unit variance that is correlated between neighbouring electrodes."""
    gains = np.r_[0, np.arange(1, len(times) // 2 + 1) ** (-_PINK_EXPONENT / 2)]
    gains /= np.linalg.norm(fft.irfft(gains, len(times)))
    white = rng.standard_normal((n_epochs, len(positions), len(times)))
    mixed = np.linalg.cholesky(bumps(positions, positions)) @ white
    return fft.irfft(fft.rfft(mixed) * gains, len(times))


def _cross_precision(
    n_times: int, centres: np.ndarray, lags: np.ndarray, strength: float
) -> np.ndarray:
    """Plant six entries along a diagonal for each epoch, given in samples."""
    samples = np.arange(n_times)
    cross = np.zeros((n_times, n_times))
    for centre, lag in zip(centres, np.rint(lags).astype(int), strict=True):
        rows = round(centre - lag / 2) + np.arange(-3, 3)
        rows = rows[np.isin(rows, samples) & np.isin(rows + lag, samples)]
        cross[rows, rows + lag] = -strength
    return cross
