"""The mark that strong, slow input leaves on a VAR which has absorbed it."""

import numpy as np

from ..._core.numerics.var import companion
from .channels import Channels

# A slow mode lasts 10 samples or more, and this many times as long as the other modes.
_SLOW_RATE = 0.1
_TIME_SCALE_GAP = 4.0


def count_shared_slow_modes(coefs: np.ndarray, channels: Channels) -> int:
    """Count the modes that are far slower than the rest, unless single channels explain them."""
    rates = _decay_rates(companion(channels.filters @ coefs @ channels.patterns))
    gaps = np.where(rates[:-1] < _SLOW_RATE, rates[1:] / rates[:-1], 0)
    if gaps.max() < _TIME_SCALE_GAP:
        return 0
    n_slow = int(gaps.argmax()) + 1
    own = np.array([companion(lags[:, None, None]) for lags in coefs.diagonal(0, 1, 2).T])
    n_own = np.sum(_decay_rates(own) < 2 * rates[n_slow - 1])
    return n_slow if n_own < n_slow else 0


def _decay_rates(transitions: np.ndarray) -> np.ndarray:
    """Return the inverse time constants of all modes, the slowest first."""
    moduli = np.clip(np.abs(np.linalg.eigvals(transitions)), 1e-12, 0.999)
    return np.sort(-np.log(moduli), axis=None)
