"""From a coherency to the net flow, which says which of two signals leads.

With r(k) the correlation of one whitened signal with another's value k lags later, the flow is the
sum over lags of r(k)^2 - r(-k)^2. That is four times the product of r's even and odd parts, which
are the transforms of the real and the imaginary coherency. It is linear in the imaginary part, so
it adds over bands, and is zero on average in any band where nothing interacts with a delay.
"""

import numpy as np

_LONGEST_LAG = 0.1  # seconds
_LAG_DECAY = 0.04  # seconds: most delays between areas are shorter, and later lags add noise
LAGS_A_CYCLE = 2.25  # of the highest frequency, so that the lags miss no delay


def lag_transforms(freqs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return (lags, bands) weights that give the even and the odd part of the correlation."""
    step = 1 / (LAGS_A_CYCLE * freqs[-1])
    lags = step * np.arange(1, max(round(_LONGEST_LAG / step), 3) + 1)[:, None]
    waves = np.exp(2j * np.pi * freqs * lags - (lags - step) / (2 * _LAG_DECAY)) / len(freqs)
    # Field spread adds a constant to the real coherency, which the even part must not see.
    return waves.real - waves.real.mean(axis=1, keepdims=True), waves.imag
