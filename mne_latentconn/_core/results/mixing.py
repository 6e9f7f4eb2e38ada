"""The caution that results of phase coupling carry for scalp sensors."""

from ..records.nodes import Nodes

_SCALP_TYPES = {"eeg", "csd", "mag", "grad"}


def mixing_note(test: str, nodes: Nodes) -> str:
    """Say that scalp sensors share sources, where the test takes that for coupling."""
    types = [] if nodes.info is None else nodes.info.get_channel_types()
    if test == "lagged" or _SCALP_TYPES.isdisjoint(types):
        return ""
    return (
        "Scalp sensors see the same sources at zero lag, which counts as coupling here; "
        'test="lagged" leaves it out.'
    )
