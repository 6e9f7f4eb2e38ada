"""Recordings with known connectivity. Each simulator returns the data and the truth."""

from .._coherence.simulation import simulate_complex_normal
from .._granger_components.simulation import simulate_granger_components
from .._graph.simulation import simulate_graph_recordings
from .._ladyns.simulation import (
    simulate_amplitude_coupling,
    simulate_known_precision,
    simulate_shared_driver,
)
from .._latent_mvar.simulation import simulate_hidden_input
from .._ldfa.simulation import simulate_latent_factors
from .._nlgc.simulation.cohort import simulate_cohort
from .._nlgc.simulation.cortical import simulate_cortical_network
from .._nlgc.simulation.illustration import simulate_nlgc_illustration
from .._nlgc.simulation.scenarios import simulate_cortical_scenario, simulate_crowded_cortex
from .._torus.simulation import simulate_torus_graph

__all__ = [
    "simulate_amplitude_coupling",
    "simulate_cohort",
    "simulate_complex_normal",
    "simulate_cortical_network",
    "simulate_cortical_scenario",
    "simulate_crowded_cortex",
    "simulate_granger_components",
    "simulate_graph_recordings",
    "simulate_hidden_input",
    "simulate_known_precision",
    "simulate_latent_factors",
    "simulate_nlgc_illustration",
    "simulate_shared_driver",
    "simulate_torus_graph",
]
