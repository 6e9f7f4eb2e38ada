"""Latent factors that couple two regions, buried in noise correlated in space and time."""

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np

from .._core.numerics.stacks import matrix_power
from .._core.prepare.reader import Reader
from .._core.prepare.reading import check_epochs
from .._core.prepare.signals import read_trials
from .._core.runtime.checks import check_integer, check_memory, check_number
from .._core.runtime.parallel import Rng, make_rng
from .._core.types import Groups
from .._lead_lag.electrode_arrays import as_epochs, bumps, grid, latent_correlation

Coupling = tuple[int, float, float, float]

_SFREQ = 100.0  # a sample is then 10 ms
_DECAYS = np.array([0.105, 0.142])  # of the first factor's autocorrelation, per squared sample


@dataclass(frozen=True)
class FactorTruth:
    """The factors that were planted in two groups of channels.

    Attributes
    ----------
    groups : dict
        The channel names of each group.
    couplings : list of tuple
        The factor, the first and last time of the leader, and the lag, as they fell on the
        samples. In seconds; a positive lag means that the first group leads.
    precision : array, shape (n_factors, 2 * n_times, 2 * n_times)
        Each factor's inverse correlation, with the first group's times first.
    loadings : dict of array, shape (n_channels, n_factors)
        For each group, with columns of unit norm.
    latents : dict of array, shape (n_epochs, n_factors, n_times)
        For each group, with unit variance.
    """

    groups: dict[str, list[str]]
    couplings: list[Coupling]
    precision: np.ndarray
    loadings: dict[str, np.ndarray]
    latents: dict[str, np.ndarray]


def simulate_latent_factors(
    n_epochs: int = 1000,
    *,
    n_factors: int = 1,
    couplings: Sequence[Coupling] | None = None,
    strength: float = 0.6,
    white_noise: float = 0.44,
    grid_size: int = 5,
    n_times: int = 50,
    noise: mne.BaseEpochs | None = None,
    groups: Groups | None = None,
    rng: Rng = None,
) -> tuple[mne.EpochsArray, FactorTruth]:
    """Simulate coupled latent factors under noise that is correlated in space and time.

    This is Appendix D.2 of :footcite:t:`bong2022`. Each factor has random loadings, and as
    much variance as the noise has along them. As in real recordings, the noise is not the
    Kronecker product that :func:`mne_latentconn.ldfa` assumes, and no precision is banded.

    Parameters
    ----------
    n_epochs : int
        The number of trials.
    n_factors : int
        The number of factors. Each is smoother in time than the one before.
    couplings : sequence of tuple | None
        Each is ``(factor, tmin, tmax, lag)``: the factor, counted from 0, the first and last
        time of the leader, and the lag, all in seconds. A positive lag means that the first
        group leads. None plants the thesis's two in the first factor: of 50 samples, the second
        group leads by 7 from sample 13 to 19, and the first by 7 from 33 to 42. Other lengths
        get the same proportions.
    strength : float
        Minus the planted entries of the precision (the thesis's r). Zero gives independent
        groups.
    white_noise : float
        The variance of added noise that is white in time, relative to the correlated noise.
        The thesis has 2.78, 1.78, 0.44 and 0.11, from the weakest autocorrelation to the
        strongest.
    grid_size : int
        Each group is a square array with this many electrodes a side.
    n_times : int
        The number of samples, at 100 Hz from time zero.
    noise : mne.Epochs | None
        Take the correlated noise from these epochs, less their mean. The second group's trials
        are shuffled, which removes their own coupling. The channels, times and number of trials
        are then theirs, whatever ``n_epochs``, ``grid_size`` and ``n_times`` are.
    groups : dict | None
        With ``noise``: two names, each with its channels.
    rng : int | numpy.random.Generator | None
        The source of randomness.

    Returns
    -------
    epochs : mne.EpochsArray
        The signals stand for amplitudes: analyse them with ``freq=None``.
    truth : FactorTruth
        With ``groups``, ``couplings``, ``precision``, ``loadings`` and ``latents``.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> epochs, truth = mlc.simulation.simulate_latent_factors(20, n_factors=2, rng=0)
    >>> truth.loadings["A"].shape
    (25, 2)
    """
    check_integer("n_factors", n_factors, 1)
    check_number("strength", strength, 0)
    check_number("white_noise", white_noise, 0)
    if (noise is None) != (groups is None):
        raise ValueError("noise and groups go together: give both, or neither for synthetic noise.")
    generator = make_rng(rng)
    if noise is None:
        noise, groups = _synthetic_noise(n_epochs, grid_size, n_times, generator)
    check_epochs(noise, "noise")
    trials = read_trials(Reader(noise, groups=groups))
    if len(trials.groups) != 2 or min(len(trials.data), len(trials.times)) < 2:
        raise ValueError(
            f"noise needs 2 groups, and at least 2 trials of 2 samples; got {len(trials.groups)} "
            f"groups, and {len(trials.data)} trials of {len(trials.times)} samples."
        )
    n_epochs, _, n_times = trials.data.shape
    n_bytes = 8 * n_factors * n_times * (32 * n_times + 4 * n_epochs)
    check_memory(n_bytes, "The factors", "Reduce n_factors or n_times, or decimate noise.")

    cross, planted = _plant(couplings, n_factors, trials.times, strength)
    correlation = np.stack(
        [latent_correlation(each, _DECAYS / 4**factor) for factor, each in enumerate(cross)]
    )
    white = generator.standard_normal((n_factors, n_epochs, 2 * n_times))
    both = (white @ np.linalg.cholesky(correlation).mT).swapaxes(0, 1)
    latents = dict(zip(trials.groups, np.split(both, 2, axis=2), strict=True))
    shuffled = trials.group_data(list(trials.groups)[1])
    shuffled[:] = generator.permutation(shuffled)
    loadings = {
        name: _add_factors(trials.group_data(name), series, white_noise, generator)
        for name, series in latents.items()
    }
    epochs = mne.EpochsArray(
        trials.data, trials.info, tmin=trials.times[0], proj=False, verbose="error"
    )
    precision = np.asarray(np.linalg.inv(correlation), float)
    precision[:, :n_times, n_times:][cross == 0] = 0
    precision[:, n_times:, :n_times][cross.mT == 0] = 0
    return epochs, FactorTruth(trials.groups, planted, precision, loadings, latents)


def _synthetic_noise(
    n_epochs: int, grid_size: int, n_times: int, rng: np.random.Generator
) -> tuple[mne.EpochsArray, dict[str, list[str]]]:
    """Add a widespread smooth field to a local one with a long memory."""
    check_integer("n_epochs", n_epochs, 2)
    check_integer("grid_size", grid_size, 1)
    check_integer("n_times", n_times, 2)
    n_values = 8 * n_epochs * grid_size**2 * n_times + 32 * n_times**2 + 4 * grid_size**4
    check_memory(8 * n_values, "The simulation", "Reduce n_epochs, grid_size or n_times.")
    positions = grid(grid_size)
    lags = np.abs(np.subtract.outer(np.arange(n_times), np.arange(n_times)))
    fields = [
        (0.5 * bumps(positions / 2, positions / 2), np.exp(-0.05 * lags**2)),
        (0.25 * (bumps(positions, positions) + np.eye(len(positions))), 0.9**lags),
    ]
    shape = (2, n_epochs, len(positions), n_times)
    data = sum(
        matrix_power(space, 0.5, floor=0)
        @ rng.standard_normal(shape)
        @ matrix_power(time, 0.5, floor=0)
        for space, time in fields
    )
    return as_epochs(list(np.asarray(data)), positions, _SFREQ, 0.0)


def _plant(
    couplings: Sequence[Coupling] | None, n_factors: int, times: np.ndarray, strength: float
) -> tuple[np.ndarray, list[Coupling]]:
    """Return each factor's cross-precision, and the couplings rounded to samples."""
    n_times, step = len(times), float(times[1] - times[0])
    if couplings is None:
        in_samples = np.array([[13, 19, -7], [33, 42, 7]]) * n_times / 50
        rows = np.column_stack([[0, 0], np.trunc(in_samples) * step + [times[0], times[0], 0]])
    elif all(np.shape(coupling) == (4,) for coupling in couplings):
        rows = np.array(couplings, dtype=float).reshape(-1, 4)
    else:
        raise ValueError(f"couplings must list (factor, tmin, tmax, lag); got {couplings!r}.")
    cross, planted = np.zeros((n_factors, n_times, n_times)), []
    for factor, *seconds in rows:
        samples = np.rint((np.array(seconds) - [times[0], times[0], 0]) / step)
        fits = 0 <= samples[0] <= samples[1] < n_times - abs(samples[2])
        if factor not in range(n_factors) or not fits:
            raise ValueError(
                f"Each of couplings needs a factor below n_factors={n_factors}, and leader and "
                f"follower between {times[0]:g} and {times[-1]:g} s; got {couplings!r}."
            )
        first, last, lag = (int(sample) for sample in samples)
        leader = np.arange(first, last + 1)
        cross[int(factor), leader + max(-lag, 0), leader + max(lag, 0)] = -strength
        planted.append((int(factor), float(times[first]), float(times[last]), lag * step))
    return cross, planted if strength else []


def _add_factors(
    data: np.ndarray, latents: np.ndarray, white_noise: float, rng: np.random.Generator
) -> np.ndarray:
    """Turn one group's noise into its signal, in place (Eq. D.20), and return the loadings."""
    n_epochs, n_channels, n_times = data.shape
    loadings = rng.standard_normal((n_channels, latents.shape[1]))
    loadings /= np.linalg.norm(loadings, axis=0)
    data -= data.mean(axis=0)
    for time in range(n_times):
        sample = data[:, :, time]
        covariance = sample.T @ sample / n_epochs
        white = rng.standard_normal((n_epochs, n_channels)) @ matrix_power(
            white_noise * covariance, 0.5, floor=0
        )
        variances = (1 + white_noise) * np.einsum("cf,cd,df->f", loadings, covariance, loadings)
        sample += white + (latents[:, :, time] * np.sqrt(variances)) @ loadings.T
    return loadings
