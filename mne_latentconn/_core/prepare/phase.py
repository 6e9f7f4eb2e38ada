"""What the tests of phase coupling share: which part is tested, and when they are in doubt."""

import numpy as np

from ..records.nodes import Nodes
from ..results.phase import mixing_note
from ..runtime.checks import is_auto
from ..runtime.messages import logger, name_some, warn

_SERIAL_LEVEL = 1e-3  # strict, since a little dependence between trials does no harm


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


def warn_of_carry_over(p_values: np.ndarray, freqs: np.ndarray) -> None:
    """Warn where (freqs, times) tests show that the trials still depend on one another."""
    if (dependent := (p_values * p_values.size < _SERIAL_LEVEL).any(axis=1)).any():
        warn(
            f"At {name_some([f'{freq:g}' for freq in freqs[dependent]])} Hz a rhythm keeps its "
            "phase from trial to trial, as the mains do, and not all of it could be removed. "
            "Unrelated signals can then test as coupled. Remove the mains with notch_filter, or "
            "use more trials or trials further apart."
        )
