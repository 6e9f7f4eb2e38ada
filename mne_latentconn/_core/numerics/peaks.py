"""Tell the flows of a dense map from their own spread to other nodes."""

import numpy as np

# A source lies anywhere in its node, so it spreads up to twice as much as the crosstalk says.
_MARGIN = 2.0


def flow_peaks(flows: np.ndarray, passed: np.ndarray, crosstalk: np.ndarray) -> np.ndarray:
    """Keep the positive flows that ``passed`` a test, less those that stronger ones explain.

    ``crosstalk`` is the share of variance that two nodes' signals have in common. A flow from a to
    b appears between any i and j, scaled by the crosstalk of i with a and of j with b.
    """
    peaks, spread = np.zeros(flows.shape, bool), np.zeros(flows.shape)
    cells = np.argwhere(passed & (flows > 0))
    for seed, target in cells[np.argsort(-flows[tuple(cells.T)], kind="stable")]:
        if flows[seed, target] > _MARGIN * spread[seed, target]:
            peaks[seed, target] = True
            echo = flows[seed, target] * np.outer(crosstalk[seed], crosstalk[target])
            spread += echo + echo.T  # mixing can turn a flow round
    return peaks
