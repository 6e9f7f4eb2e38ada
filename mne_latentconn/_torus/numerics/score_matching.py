"""Unpenalised score matching for torus graphs, with each trial's influence.

The loss is a sum over channels, and the part of one channel involves only its own
edges. The normal equations are therefore assembled from one small block a channel.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from .model import Complex, Real, Terms, TorusGraph

Index = np.ndarray


@dataclass(frozen=True)
class EdgeEstimates:
    """Parameters of the edges ``j < k``, in the order of `numpy.triu_indices`.

    ``values`` is (edges, terms), the terms being the cosine and sine of the phase
    difference and then of the phase sum. ``influence`` is (edges, terms, trials): the
    sum of its outer products over trials is the jackknifed sandwich covariance of ``values``.
    """

    values: Real
    influence: Real


@dataclass(frozen=True)
class _Block:
    """One channel's part of the loss: its edges and their parameters."""

    channel: int
    edges: Index
    parameters: Index


def fit_dense(phasors: Complex, terms: Terms) -> tuple[TorusGraph, EdgeEstimates]:
    """Fit all edges at once to (channels, trials) phasors."""
    n_channels, n_trials = phasors.shape
    edges = list(combinations(range(n_channels), 2))
    values, influence = _solve(phasors, terms, range(n_channels), edges, len(edges))
    n_edge_values = terms.per_edge * len(edges)
    estimates = EdgeEstimates(
        values[:n_edge_values].reshape(len(edges), -1), influence.reshape(len(edges), -1, n_trials)
    )
    marginal = np.zeros(n_channels, complex)
    if terms.marginal:
        marginal = values[n_edge_values::2] + 1j * values[n_edge_values + 1 :: 2]
    return _as_graph(marginal, estimates.values), estimates


def fit_locally(phasors: Complex, terms: Terms, neighbours: Sequence[Index]) -> EdgeEstimates:
    """Estimate each edge given only the selected neighbours of its two ends.

    Both ends are conditioned on the neighbours of either (double selection), so an
    edge that the selection missed biases the estimate only to second order.
    """
    n_channels, n_trials = phasors.shape
    pairs = list(combinations(range(n_channels), 2))
    values = np.empty((len(pairs), terms.per_edge))
    influence = np.empty((len(pairs), terms.per_edge, n_trials))
    for index, pair in enumerate(pairs):
        given = sorted({*neighbours[pair[0]], *neighbours[pair[1]]} - {*pair})
        edges = [pair, *((end, other) for end in pair for other in given)]
        solution, influence[index] = _solve(phasors, terms, pair, edges, 1)
        values[index] = solution[: terms.per_edge]
    return EdgeEstimates(values, influence)


def _solve(
    phasors: Complex,
    terms: Terms,
    channels: Sequence[int],
    edges: list[tuple[int, int]],
    n_wanted: int,
) -> tuple[Real, Real]:
    """Minimise the loss of ``channels``; give the influence on the first edges."""
    ends = np.array(edges)
    size = terms.per_edge * len(edges) + 2 * terms.marginal * len(channels)
    blocks = [_block(channel, position, ends, terms) for position, channel in enumerate(channels)]
    gram = np.zeros((size, size))
    slopes = []
    residuals = np.zeros((size, phasors.shape[1]))
    for block in blocks:
        statistics, slope = _statistics(phasors, block, terms)
        gram[np.ix_(block.parameters, block.parameters)] += slope @ slope.T
        residuals[block.parameters] += statistics
        slopes.append(slope)
    inverse = np.linalg.inv(gram)
    values = inverse @ residuals.sum(axis=1)
    for block, slope in zip(blocks, slopes, strict=True):
        residuals[block.parameters] -= slope * (values[block.parameters] @ slope)
    # A trial pulls the fit towards itself, which hides variance where coupling is strong.
    # Take each channel's score as it would be had the trial been left out.
    pull = inverse @ residuals
    for block, slope in zip(blocks, slopes, strict=True):
        own = inverse[np.ix_(block.parameters, block.parameters)]
        leverage = np.sum(slope * (own @ slope), axis=0)
        shift = np.sum(slope * pull[block.parameters], axis=0)
        residuals[block.parameters] += slope * (shift / (1 - leverage))
    return values, inverse[: n_wanted * terms.per_edge] @ residuals


def _block(channel: int, position: int, ends: Index, terms: Terms) -> _Block:
    touching = np.flatnonzero((ends == channel).any(axis=1))
    parameters = (terms.per_edge * touching[:, None] + range(terms.per_edge)).ravel()
    if terms.marginal:
        first = terms.per_edge * len(ends) + 2 * position
        parameters = np.append(parameters, [first, first + 1])
    return _Block(channel, ends[touching], parameters)


def _statistics(phasors: Complex, block: _Block, terms: Terms) -> tuple[Real, Real]:
    """Give a channel's sufficient statistics and their derivatives by its phase."""
    first, second = phasors[block.edges[:, 0]], phasors[block.edges[:, 1]]
    waves = [first * second.conj()]
    turns = [np.where(block.edges[:, 0] == block.channel, 1.0, -1.0)]
    if terms.reflectional:
        waves.append(first * second)
        turns.append(np.ones(len(first)))
    wave = np.stack(waves, axis=1).reshape(-1, phasors.shape[1])
    turn = np.stack(turns, axis=1).ravel()
    if terms.marginal:
        wave, turn = np.vstack([wave, phasors[block.channel]]), np.append(turn, 1.0)
    return _split(wave), _split(1j * turn[:, None] * wave)


def _split(waves: Complex) -> Real:
    """Interleave the real and imaginary parts of the rows."""
    return np.stack([waves.real, waves.imag], axis=1).reshape(-1, waves.shape[1])


def _as_graph(marginal: Complex, values: Real) -> TorusGraph:
    upper = np.zeros((2, len(marginal), len(marginal)), complex)
    rows, columns = np.triu_indices(len(marginal), 1)
    upper[: values.shape[1] // 2, rows, columns] = (values[:, ::2] + 1j * values[:, 1::2]).T
    return TorusGraph(marginal, upper[0] + upper[0].conj().T, upper[1] + upper[1].T)
