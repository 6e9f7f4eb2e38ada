"""Oscillations whose phases follow a torus graph."""

from collections.abc import Sequence

import mne
import numpy as np

from .._core.runtime.checks import check_integer
from .._core.runtime.parallel import Rng, make_rng
from .._core.simulation.oscillations import (
    CHAIN_LAG,
    PhaseTruth,
    check_square,
    epoch_times,
    make_oscillations,
    node_names,
)
from .._core.types import Matrix
from .numerics.model import TorusGraph, sample_phases


def simulate_torus_graph(
    n_epochs: int = 500,
    *,
    rotational: Matrix | None = None,
    reflectional: Matrix | None = None,
    marginal: Sequence[complex] | np.ndarray | None = None,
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

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> epochs, truth = mlc.simulation.simulate_torus_graph(20, rng=0)
    >>> truth.links[0]
    array([False,  True, False])
    """
    check_integer("n_sweeps", n_sweeps, 1)
    if rotational is None:
        leading = np.diag([1.5 * np.exp(1j * CHAIN_LAG)] * 2, 1)
        rotational = leading + leading.conj().T
    differences = check_square("rotational", rotational, hermitian=True)
    size = len(differences)
    sums = 0 * differences if reflectional is None else check_square("reflectional", reflectional)
    preferred = np.zeros(size, complex) if marginal is None else np.asarray(marginal, complex)
    if sums.shape != (size, size) or preferred.shape != (size,) or not np.isfinite(preferred).all():
        raise ValueError(
            f"rotational has {size} channels, so reflectional must be ({size}, {size}) and "
            f"marginal {size} finite values; got {sums.shape} and {preferred.shape}."
        )
    times = epoch_times(n_epochs, size, freq, sfreq, duration)
    generator, distinct = make_rng(rng), ~np.eye(size, dtype=bool)
    graph = TorusGraph(preferred, differences * distinct, sums * distinct)
    phasors = np.exp(1j * sample_phases(graph, n_epochs, generator, n_sweeps))
    groups = {name: [name] for name in node_names(size)}
    truth = PhaseTruth(freq, groups, graph.rotational, graph.strength > 0, phasors)
    return make_oscillations(truth, times, sfreq, generator), truth
