"""Moving channels in time by fractions of a sample."""

import numpy as np
from scipy import signal, special

_HALF_LENGTH = 96  # samples; with the window below, exact to 1e-4 up to 97 % of the Nyquist limit
_KAISER_BETA = 8.5
_BLOCK_VALUES = 2_000_000


def advance(data: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Return (..., channels, times) with each channel earlier by its number of samples.

    The filter is a windowed sinc, so nothing wraps around. Beyond each end the signal goes on as
    its mirror image through the last point, which keeps its level and its slope.
    """
    moved = np.array(data, np.result_type(data, float))
    rows = np.flatnonzero(samples)
    if not len(rows) or not moved.size:
        return moved
    reach = _HALF_LENGTH + int(np.ceil(np.abs(samples).max()))
    offsets = np.arange(-reach, reach + 1) + samples[:, None]
    inside = np.maximum(1 - (offsets / _HALF_LENGTH) ** 2, 0)
    kernels = np.sinc(offsets) * special.i0(_KAISER_BETA * np.sqrt(inside)) * (inside > 0)
    kernels /= kernels.sum(axis=1, keepdims=True)
    kernels = kernels.reshape((1,) * (data.ndim - 2) + kernels.shape)
    padding = [(0, 0)] * (data.ndim - 1) + [(reach, reach)]
    row_size = moved[..., 0, 0].size * (moved.shape[-1] + 2 * reach)
    for block in np.array_split(rows, min(len(rows), 1 + len(rows) * row_size // _BLOCK_VALUES)):
        padded = np.pad(moved[..., block, :], padding, "reflect", reflect_type="odd")
        moved[..., block, :] = signal.oaconvolve(padded, kernels[..., block, :], "valid", axes=-1)
    return moved
