from ._components import simulate_granger_components
from ._cortical import simulate_cortical_network
from ._factors import simulate_latent_factors
from ._graphs import simulate_graph_recordings
from ._hidden_input import simulate_hidden_input
from ._illustration import simulate_nlgc_illustration
from ._lead_lag import simulate_amplitude_coupling, simulate_known_precision, simulate_shared_driver
from ._phase import simulate_complex_normal, simulate_torus_graph

__all__ = [
    "simulate_amplitude_coupling",
    "simulate_complex_normal",
    "simulate_cortical_network",
    "simulate_granger_components",
    "simulate_graph_recordings",
    "simulate_hidden_input",
    "simulate_known_precision",
    "simulate_latent_factors",
    "simulate_nlgc_illustration",
    "simulate_shared_driver",
    "simulate_torus_graph",
]
