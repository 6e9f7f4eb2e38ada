"""The band that a recording holds, judged from its spectrum and not from its header.

An EDF header gives the narrowest filter of any channel, and an array gives none at all.
"""

from collections.abc import Sequence

import mne
import numpy as np
from scipy import fft, ndimage, signal

_WINDOW_SECONDS = 2.0  # bins of 0.5 Hz
_MOST_WINDOWS, _MOST_CHANNELS = 40, 32  # ample for a fall of two orders of magnitude
_SMEAR = 4  # bins over which the taper spreads an edge
_TRANSITION = 1.5  # a filter's stopband starts within this factor of the end of its passband
_FALL = 100.0  # in power across a transition, over which a brain's spectrum falls by 2 to 10
_SLOW_WAVES = 10.0  # Hz; below it, sleep and movement make steep spectra of their own
_CORNER = 0.4  # of the power just inside, at the edge: about the usual 3 dB


def find_passband(stretches: Sequence[np.ndarray], info: mne.Info) -> tuple[float, float]:
    """Return the edges in Hz of what filters have left of (channels, times) arrays.

    The header's value stands where the data agree with it, or cannot tell.
    """
    nyquist = info["sfreq"] / 2
    low, high = float(info["highpass"] or 0), float(min(info["lowpass"] or nyquist, nyquist))
    power = _spectrum(stretches, round(_WINDOW_SECONDS * info["sfreq"]))
    if len(power) < 4 * _SMEAR:
        return low, high
    step = nyquist / (len(power) - 1)
    bins = np.arange(_SMEAR, len(power) - 1)
    needed = _FALL * np.maximum(_SLOW_WAVES / (bins * step), 1) ** 3
    top = _edge(power, bins, np.maximum(bins * _TRANSITION, bins + _SMEAR), needed)
    # Mirrored, a high-pass is a low-pass. Its transition is wider for its frequency.
    last, down = len(power) - 1, bins[::-1]
    bottom = _edge(power[::-1], last - down, last - np.minimum(down / 3, down - _SMEAR), _FALL)
    if top is None:
        high = high if high * _TRANSITION + _SMEAR * step > nyquist else nyquist
    elif not 1 / _TRANSITION < high / (top * step) < 1.15:
        high = top * step
    if bottom is None:
        low = low if low < 2 * _SMEAR * step else 0.0
    elif not 0.5 < low / ((last - bottom) * step) < 2:
        low = (last - bottom) * step
    return low, high


def _edge(
    power: np.ndarray, bins: np.ndarray, stops: np.ndarray, needed: np.ndarray | float
) -> int | None:
    """Find the last of ``bins`` before the power falls for good, by the bin in ``stops``."""
    testable = stops <= len(power) - 1
    inside = 1 / np.broadcast_to(needed, bins.shape)[testable]
    bins, stops = bins[testable], np.ceil(stops[testable]).astype(int)
    # The lesser of two places, since the flank of a rhythm's peak is no filter.
    inside *= np.minimum(power[bins], power[np.maximum(bins - (stops - bins) // 2, 0)])
    falls = inside / np.maximum.accumulate(power[::-1])[::-1][stops]
    if not len(falls) or falls.max() < 1:
        return None
    start = int(np.argmax(falls >= 1))
    # The cliff is where the power first falls below that of the bins just before it.
    for at in range(bins[start], stops[start]):
        if power[at + 1] < _CORNER * np.median(power[max(at - max(_SMEAR, at // 10), 0) : at + 1]):
            return at
    return int(bins[start] + stops[start]) // 2


def _spectrum(stretches: Sequence[np.ndarray], size: int) -> np.ndarray:
    """Return the power of a typical channel and window, without narrow lines such as the mains."""
    size = min(max(size, 128), max(each.shape[1] for each in stretches)) // 2 * 2
    if size < 8 * _SMEAR:
        return np.empty(0)
    places = [(each, at) for each in stretches for at in range(0, each.shape[1] - size + 1, size)]
    rows = slice(None, None, -(-len(stretches[0]) // _MOST_CHANNELS))
    some = places[:: -(-len(places) // _MOST_WINDOWS)]
    windows = signal.detrend(np.array([each[rows, at : at + size] for each, at in some]))
    power = np.abs(fft.rfft(windows * signal.get_window("blackmanharris", size))) ** 2
    power = np.median(power, axis=0)
    power = power[power.any(axis=1)]
    if not len(power):
        return np.empty(0)
    typical = np.median(power / power.mean(axis=1, keepdims=True), axis=0)
    return np.asarray(ndimage.median_filter(typical, 4 * _SMEAR - 1, mode="nearest") + 1e-30)
