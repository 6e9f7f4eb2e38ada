"""Recordings that share one sparse graph of partial correlations."""

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np
from scipy import linalg

from .._core.runtime.checks import check_integer, check_memory, check_number, check_option
from .._core.runtime.parallel import Rng, make_rng
from .._core.simulation.scalp import placed_info

_VOLTS = 1e-5  # a plausible size; no result depends on it
_PITCH = 4e-3  # metres between neighbouring electrodes
_HUB_SIZE = 20  # as in the thesis
_MEMORY = 0.2  # the weight of the previous sample; earlier ones decay as 1 / lag ** 2
_SMALLEST_EIGENVALUE = 0.1  # keeps the precision well conditioned


@dataclass(frozen=True)
class GraphTruth:
    """The model behind :func:`simulate_graph_recordings`.

    Attributes
    ----------
    links : ndarray of bool, shape (n_channels, n_channels)
        The edges, which all recordings share.
    partial_correlations : ndarray, shape (n_recordings, n_channels, n_channels)
        With zeros on the diagonal.
    precisions : ndarray, shape (n_recordings, n_channels, n_channels)
        The inverse spatial covariances, up to a common factor.
    temporal_covariance : ndarray, shape (n_times, n_times)
        Scaled to a mean variance of 1.
    """

    links: np.ndarray
    partial_correlations: np.ndarray
    precisions: np.ndarray
    temporal_covariance: np.ndarray


def simulate_graph_recordings(
    graph: str = "random",
    *,
    n_recordings: int = 5,
    n_epochs: int | Sequence[int] = 20,
    n_channels: int = 30,
    n_times: int = 50,
    strength: float = 0.3,
    sfreq: float = 100.0,
    rng: Rng = None,
) -> tuple[list[mne.EpochsArray], GraphTruth]:
    """Simulate Gaussian recordings whose covariance is a spatial times a temporal one.

    These are the simulations of Section 2.4.1 of :footcite:t:`bong2022`. The spatial precision
    has a unit diagonal, which is raised where it would otherwise be nearly singular.

    Parameters
    ----------
    graph : "random" | "hub" | "chain"
        Each pair linked with probability ``sqrt(3 / n_channels)``; groups of up to 20 channels,
        each linked to its first; or each channel linked to the next.
    n_recordings : int
        The number of recordings.
    n_epochs : int | sequence of int
        The number of trials, in all recordings or in each.
    n_channels : int
        The number of channels.
    n_times : int
        The number of samples in a trial.
    strength : float
        In the first recording an edge's entry of the precision is uniform between 0 and this,
        so that its partial correlation is negative. The limit halves with each further
        recording. Zero gives independent channels.
    sfreq : float
        The sampling rate, in Hz.
    rng : int | numpy.random.Generator | None
        The source of randomness.

    Returns
    -------
    recordings : list of mne.EpochsArray
        ECoG channels on a square grid.
    truth : GraphTruth
        With the ``links``, and each recording's ``partial_correlations``.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> recordings, truth = mlc.simulation.simulate_graph_recordings("chain", n_channels=4, rng=0)
    >>> len(recordings), truth.links[1]
    (5, array([ True, False,  True, False]))
    """
    check_option("graph", graph, ("random", "hub", "chain"))
    check_integer("n_recordings", n_recordings, 1)
    check_integer("n_channels", n_channels, 2)
    check_integer("n_times", n_times, 1)
    check_number("strength", strength, 0)
    check_number("sfreq", sfreq, 0, strict=True)
    counts = np.ravel(n_epochs).tolist() * (1 if np.ndim(n_epochs) else n_recordings)
    if len(counts) != n_recordings:
        raise ValueError(
            f"n_epochs must be one number, or one for each of n_recordings={n_recordings}; got "
            f"{n_epochs!r}."
        )
    for count in counts:
        check_integer("n_epochs", count, 1)
    n_values = 2 * sum(counts) * n_channels * n_times + 4 * n_recordings * n_channels**2
    check_memory(
        8.0 * (n_values + 4 * n_times**2),
        "The simulation",
        "Reduce n_epochs, n_channels or n_times.",
    )
    generator = make_rng(rng)
    truth = _make_truth(graph, n_recordings, n_channels, n_times, strength, generator)
    info = _grid_info(n_channels, sfreq)
    arrays = draw_recordings(truth, counts, generator)
    return [mne.EpochsArray(data, info, verbose="error") for data in arrays], truth


def draw_recordings(
    truth: GraphTruth, n_epochs: Sequence[int], rng: np.random.Generator
) -> list[np.ndarray]:
    """Draw each recording of the model, as (trials, channels, times) in volts."""
    temporal = _VOLTS * np.linalg.cholesky(truth.temporal_covariance).T
    spatial = np.linalg.cholesky(np.linalg.inv(truth.precisions))
    return [
        mixing @ rng.standard_normal((count, len(mixing), len(temporal))) @ temporal
        for mixing, count in zip(spatial, n_epochs, strict=True)
    ]


def _make_truth(
    graph: str,
    n_recordings: int,
    n_channels: int,
    n_times: int,
    strength: float,
    rng: np.random.Generator,
) -> GraphTruth:
    upper = _upper_links(graph, n_channels, rng) & (strength > 0)
    limits = strength * 0.5 ** np.arange(n_recordings)[:, None, None]
    entries = limits * rng.random((n_recordings, n_channels, n_channels)) * upper
    entries += entries.mT
    lowest = np.linalg.eigvalsh(entries)[:, :1, None]
    diagonal = np.maximum(1.0, _SMALLEST_EIGENVALUE - lowest)
    innovation = np.r_[1.0, -_MEMORY / np.arange(1, n_times) ** 2]
    response = np.linalg.inv(linalg.toeplitz(innovation, np.zeros(n_times)))
    temporal = response @ response.T
    return GraphTruth(
        links=upper | upper.T,
        partial_correlations=-entries / diagonal,
        precisions=entries + diagonal * np.eye(n_channels),
        temporal_covariance=temporal * n_times / np.trace(temporal),
    )


def _upper_links(graph: str, n_channels: int, rng: np.random.Generator) -> np.ndarray:
    if graph == "random":
        return np.triu(rng.random((n_channels, n_channels)) < np.sqrt(3 / n_channels), 1)
    if graph == "chain":
        return np.eye(n_channels, k=1, dtype=bool)
    links = np.zeros((n_channels, n_channels), bool)
    for hub, *others in np.array_split(np.arange(n_channels), -(-n_channels // _HUB_SIZE)):
        links[hub, others] = True
    return links


def _grid_info(n_channels: int, sfreq: float) -> mne.Info:
    side = int(np.ceil(np.sqrt(n_channels)))
    rows, columns = _PITCH * (np.array(np.divmod(np.arange(n_channels), side)) - (side - 1) / 2)
    return placed_info(np.c_[columns, -rows, np.full(n_channels, 0.08)], sfreq, "ecog")
