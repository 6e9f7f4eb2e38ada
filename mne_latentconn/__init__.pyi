from . import datasets, simulation, viz
from ._channel_delays.analysis import estimate_channel_delays
from ._channel_delays.result import ChannelDelays
from ._coherence.analysis import latent_coherence
from ._coherence.result import CoherenceResult
from ._cohort.analysis import study
from ._cohort.result import Study
from ._core.results.base import ConnectivityResult
from ._core.results.reader import read_connectivity
from ._granger_components.estimator import GrangerComponents
from ._granger_components.result import ComponentsResult
from ._graph.analysis import partial_correlation_graph
from ._graph.result import GraphResult
from ._ladyns.analysis import ladyns
from ._latent_mvar.analysis import latent_mvar
from ._latent_mvar.result import MVARResult
from ._ldfa.analysis import ldfa
from ._ldfa.result import FactorResult
from ._lead_lag.result import LeadLagResult
from ._net_flow.analysis import net_flow
from ._net_flow.result import FlowResult
from ._nlgc.analysis import nlgc
from ._nlgc.regions import RegionResult
from ._nlgc.result import SourceResult
from ._source_space.patches import Patches, make_patches
from ._source_space.source_epochs import source_epochs
from ._study.compare import compare
from ._study.contrast_result import ContrastResult
from ._study.from_matrix import from_matrix
from ._study.group_network import group_network
from ._study.link_counts import model_link_counts
from ._study.link_counts_result import LinkCountModel
from ._study.matrix_result import GroupResult, MatrixResult
from ._torus.analysis import torus_graph
from ._torus.result import TorusResult

__all__ = [
    "ChannelDelays",
    "CoherenceResult",
    "ComponentsResult",
    "ConnectivityResult",
    "ContrastResult",
    "FactorResult",
    "FlowResult",
    "GrangerComponents",
    "GraphResult",
    "GroupResult",
    "LeadLagResult",
    "LinkCountModel",
    "MVARResult",
    "MatrixResult",
    "Patches",
    "RegionResult",
    "SourceResult",
    "Study",
    "TorusResult",
    "compare",
    "datasets",
    "estimate_channel_delays",
    "from_matrix",
    "group_network",
    "ladyns",
    "latent_coherence",
    "latent_mvar",
    "ldfa",
    "make_patches",
    "model_link_counts",
    "net_flow",
    "nlgc",
    "partial_correlation_graph",
    "read_connectivity",
    "simulation",
    "source_epochs",
    "study",
    "torus_graph",
    "viz",
]

__version__: str
