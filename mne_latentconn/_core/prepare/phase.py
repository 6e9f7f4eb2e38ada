"""The choice between testing all coupling and its lagged part."""

from ..records.nodes import Nodes
from ..results.phase import mixing_note
from ..runtime.checks import is_auto
from ..runtime.messages import logger, warn


def choose_test(test: str, nodes: Nodes, *, dependent: bool) -> str:
    """Settle whether all coupling is tested, or its lagged part alone."""
    cause = ""
    if nodes.leaky:
        cause = "The inverse solution mixes the signals at zero lag"
    elif dependent:
        cause = "The signals are linearly dependent (as after an average reference, ICA or SSS)"
    if is_auto(test):
        test = "lagged" if cause else "total"
        if cause:
            logger.info(f"{cause}, so only lagged coupling is tested.")
    elif cause and test == "total":
        warn(f'{cause}, which test="total" reports as coupling. Use test="lagged".')
    if note := mixing_note(test, nodes):
        logger.info(note)
    return test
