"""What the methods that compare trials share: trials that differ, and the choice of test."""

import numpy as np

from ..records.nodes import Nodes
from ..results.phase import mixing_note
from ..runtime.checks import is_auto
from ..runtime.messages import logger, name_some, warn
from .signals import Trials


def check_trials_differ(trials: Trials) -> None:
    """Refuse channels that hold an evoked response and nothing else."""
    cell = trials.data[:, :, 0, 0]
    same = np.abs(cell - cell[0]).max(axis=0) <= 1e-12 * np.abs(cell[0])
    if same.any():
        names = [trials.info["ch_names"][index] for index in np.flatnonzero(same)]
        raise ValueError(
            f"Every trial is the same in {name_some(names)}, so there is no variation to couple. "
            "Leave those channels out, or pass single trials."
        )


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
