"""The base of everything that a result file can hold, and the table of those classes."""

import importlib

# The module of each class that a file may name. It is loaded when a file names the class.
RECORDS = {
    "ChannelDelays": "_channel_delays.result",
    "CoherenceResult": "_coherence.result",
    "StudyContrast": "_cohort.contrast_result",
    "Cortex": "_core.records.nodes",
    "Nodes": "_core.records.nodes",
    "ChannelTiming": "_core.records.timing",
    "ConnectivityResult": "_core.results.base",
    "ComponentsResult": "_granger_components.result",
    "GraphResult": "_graph.result",
    "MVARResult": "_latent_mvar.result",
    "FactorResult": "_ldfa.result",
    "Cluster": "_lead_lag.clusters",
    "LeadLagResult": "_lead_lag.result",
    "FlowResult": "_net_flow.result",
    "PairSpectra": "_nlgc.bands",
    "RegionResult": "_nlgc.regions",
    "SourceResult": "_nlgc.result",
    "SourceActivity": "_nlgc.result_parts",
    "SourceEnds": "_nlgc.result_parts",
    "SourceVAR": "_nlgc.result_parts",
    "SpectralFit": "_nlgc.result_parts",
    "SplitHalf": "_nlgc.result_parts",
    "ContrastCluster": "_study.contrast_result",
    "ContrastResult": "_study.contrast_result",
    "LinkCountModel": "_study.link_counts_result",
    "GroupResult": "_study.matrix_result",
    "MatrixResult": "_study.matrix_result",
    "TorusResult": "_torus.result",
}


class Record:
    """A dataclass that is saved field by field, and listed in ``RECORDS``.

    Its class name and field names are part of the file format: renaming one needs a migration.
    """


def record_class(name: str) -> type[Record]:
    """Return the class that a file calls ``name``."""
    return getattr(importlib.import_module(f"mne_latentconn.{RECORDS[name]}"), name)


def record_name(record: Record) -> str:
    """Return the name to save under. A subclass from outside the package is saved as its base."""
    kind = next(cls for cls in type(record).__mro__ if cls.__module__.startswith("mne_latentconn."))
    if kind.__name__ not in RECORDS:
        raise TypeError(f"Cannot save a {kind.__name__}: it is not listed in RECORDS.")
    return kind.__name__
