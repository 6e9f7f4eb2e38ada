"""What the results of phase coupling share."""

from ..records.grid import Selection
from ..records.network import Network
from ..records.nodes import SCALP, Nodes
from .base import ConnectivityResult


class PhaseResult(ConnectivityResult):
    """Undirected coupling, drawn by the effect size that goes with ``params["test"]``."""

    _directed = False

    def _network(self, alpha: float | None, **selections: Selection) -> Network:
        return self._reduce(self._comparable(), alpha, **selections)

    def _summary(self) -> dict[str, str]:
        note = mixing_note(self.params["test"], self.nodes)
        return super()._summary() | {"Test": self.params["test"]} | ({"Note": note} if note else {})


def mixing_note(test: str, nodes: Nodes) -> str:
    """Say that scalp sensors share sources, where the test takes that for coupling."""
    if test == "lagged" or nodes.info is None or SCALP.isdisjoint(nodes.info.get_channel_types()):
        return ""
    return (
        "Scalp sensors see the same sources at zero lag, which counts as coupling here; "
        'test="lagged" leaves it out.'
    )
