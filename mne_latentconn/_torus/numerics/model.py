"""The torus-graph density, its score and a sampler.

With ``z = exp(1j * phases)``, the phase of channel ``j`` given all others is von
Mises, with the angle and concentration of the complex field::

    marginal[j] + sum_k rotational[j, k] * z[k] + sum_k reflectional[j, k] * conj(z[k])
"""

from dataclasses import dataclass

import numpy as np

Complex = np.ndarray
Real = np.ndarray


@dataclass(frozen=True)
class Terms:
    """The sub-model: which terms stand beside the rotational ones."""

    marginal: bool = True
    reflectional: bool = False

    @property
    def per_edge(self) -> int:
        """Number of real parameters of an edge."""
        return 4 if self.reflectional else 2

    def per_channel(self, n_channels: int) -> int:
        """Count the real parameters in the conditional density of one channel."""
        return self.per_edge * (n_channels - 1) + 2 * self.marginal

    def total(self, n_channels: int) -> int:
        """Count the real parameters of the whole graph."""
        n_edges = n_channels * (n_channels - 1) // 2
        return self.per_edge * n_edges + 2 * self.marginal * n_channels


@dataclass(frozen=True)
class TorusGraph:
    """Natural parameters, each cosine and sine pair as one complex number.

    ``marginal`` is (channels,). ``rotational`` is Hermitian and ``reflectional``
    symmetric, both (channels, channels) with a zero diagonal.
    """

    marginal: Complex
    rotational: Complex
    reflectional: Complex

    @property
    def strength(self) -> Real:
        """Norm of each edge's parameters, (channels, channels)."""
        return np.hypot(np.abs(self.rotational), np.abs(self.reflectional))


def trial_losses(graph: TorusGraph, phasors: Complex) -> Real:
    """Give the score-matching loss of each trial of (channels, trials) phasors."""
    field = (
        graph.marginal[:, None] + graph.rotational @ phasors + graph.reflectional @ phasors.conj()
    )
    pull = phasors.conj() * field
    return np.asarray(np.sum(pull.imag**2 / 2 - pull.real, axis=0))


def sample_phases(
    graph: TorusGraph, n_trials: int, rng: np.random.Generator, n_sweeps: int = 200
) -> Real:
    """Draw (trials, channels) phases, each trial from a Gibbs chain of its own."""
    n_channels = len(graph.marginal)
    phasors = np.exp(1j * rng.uniform(-np.pi, np.pi, (n_trials, n_channels)))
    for _ in range(n_sweeps):
        for channel in range(n_channels):
            field = (
                graph.marginal[channel]
                + phasors @ graph.rotational[channel]
                + (phasors @ graph.reflectional[channel].conj()).conj()
            )
            drawn = rng.vonmises(np.angle(field), np.abs(field))
            phasors[:, channel] = np.exp(1j * drawn)
        _turn_together(graph, phasors, rng)
    return np.angle(phasors)


def _turn_together(graph: TorusGraph, phasors: Complex, rng: np.random.Generator) -> None:
    """Make a Metropolis move of all phases at once, which tight coupling blocks."""

    def anchored(points: Complex) -> Real:
        pairs = np.sum(points * (points @ graph.reflectional.conj()), axis=1)
        return np.asarray((points @ graph.marginal.conj() + pairs / 2).real)

    turned = phasors * np.exp(1j * rng.uniform(-np.pi, np.pi, (len(phasors), 1)))
    accept = anchored(turned) - anchored(phasors) > -rng.exponential(size=len(phasors))
    phasors[accept] = turned[accept]
