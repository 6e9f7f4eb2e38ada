"""Moving channels in time by fractions of a sample."""

import numpy as np
from scipy import signal, special

_HALF_LENGTH = 96  # samples; with the window below, exact to 1e-4 up to 97 % of the Nyquist limit
_KAISER_BETA = 8.5  # a ripple of about -85 dB
_BLOCK_VALUES = 2_000_000  # 16 MB at a time
FREQS = np.arange(0.0, 97.0, 2.0)  # where a curve of phases is given; saved results rely on them
_CURVE_SECONDS = 0.08  # the reach of its filter, which follows bends some 10 Hz apart


def advance(data: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Return (..., channels, times) with each channel earlier by its number of samples.

    The filter is a windowed sinc, so nothing wraps around. Beyond each end the signal goes on as
    its mirror image through the last point, which keeps its level and its slope.
    """
    reach = _HALF_LENGTH + int(np.ceil(np.abs(samples).max(initial=0)))
    offsets = np.arange(-reach, reach + 1) + samples[:, None]
    inside = np.maximum(1 - (offsets / _HALF_LENGTH) ** 2, 0)
    kernels = np.sinc(offsets) * special.i0(_KAISER_BETA * np.sqrt(inside)) * (inside > 0)
    return _filter(data, kernels, np.flatnonzero(samples))


def advance_phases(data: np.ndarray, curves: np.ndarray, sfreq: float) -> np.ndarray:
    """Return (..., channels, times) with each channel's phase earlier by its curve over FREQS."""
    reach = int(np.ceil(_CURVE_SECONDS * sfreq))
    freqs = np.fft.rfftfreq(8 * reach, 1 / sfreq)
    responses = np.exp(1j * np.array([np.interp(freqs, FREQS, curve) for curve in curves]))
    kernels = np.fft.irfft(responses)[:, np.arange(-reach, reach + 1)]
    kernels *= signal.windows.tukey(2 * reach + 1)
    return _filter(data, kernels, np.flatnonzero(curves.any(axis=1)))


def _filter(data: np.ndarray, kernels: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return a copy in which these rows are convolved with their centred kernels."""
    moved = np.array(data, np.result_type(data, float))
    if not len(rows) or not moved.size:
        return moved
    reach = kernels.shape[1] // 2
    kernels = kernels / kernels.sum(axis=1, keepdims=True)  # an offset must stay as it is
    kernels = kernels.reshape((1,) * (data.ndim - 2) + kernels.shape)
    padding = [(0, 0)] * (data.ndim - 1) + [(reach, reach)]
    row_size = moved[..., 0, 0].size * (moved.shape[-1] + 2 * reach)
    for block in np.array_split(rows, min(len(rows), 1 + len(rows) * row_size // _BLOCK_VALUES)):
        padded = np.pad(moved[..., block, :], padding, "reflect", reflect_type="odd")
        moved[..., block, :] = signal.oaconvolve(padded, kernels[..., block, :], "valid", axes=-1)
    return moved
