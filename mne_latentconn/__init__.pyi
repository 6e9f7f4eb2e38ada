from . import datasets, simulation, viz
from ._methods.compare import compare
from ._methods.granger_components import GrangerComponents
from ._methods.ladyns import ladyns
from ._methods.latent_coherence import latent_coherence
from ._methods.latent_mvar import latent_mvar
from ._methods.ldfa import ldfa
from ._methods.link_counts import model_link_counts
from ._methods.nlgc import nlgc
from ._methods.partial_correlation_graph import partial_correlation_graph
from ._methods.source_epochs import source_epochs
from ._methods.torus_graph import torus_graph
from ._prepare.patches import Patches, make_patches
from ._results.base import ConnectivityResult
from ._results.coherence import CoherenceResult
from ._results.components import ComponentsResult
from ._results.contrast import ContrastResult
from ._results.factors import FactorResult
from ._results.graph import GraphResult
from ._results.lead_lag import LeadLagResult
from ._results.mvar import MVARResult
from ._results.reader import read_connectivity
from ._results.regions import RegionResult
from ._results.source import SourceResult
from ._results.torus import TorusResult

__all__ = [
    "CoherenceResult",
    "ComponentsResult",
    "ConnectivityResult",
    "ContrastResult",
    "FactorResult",
    "GrangerComponents",
    "GraphResult",
    "LeadLagResult",
    "MVARResult",
    "Patches",
    "RegionResult",
    "SourceResult",
    "TorusResult",
    "compare",
    "datasets",
    "ladyns",
    "latent_coherence",
    "latent_mvar",
    "ldfa",
    "make_patches",
    "model_link_counts",
    "nlgc",
    "partial_correlation_graph",
    "read_connectivity",
    "simulation",
    "source_epochs",
    "torus_graph",
    "viz",
]

__version__: str
