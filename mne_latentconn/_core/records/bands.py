"""The usual bands of EEG and MEG, by which a view lets its reader filter."""

import numpy as np

_USUAL = {
    "delta": (1, 4),
    "theta": (4, 8),
    "alpha": (8, 13),
    "beta": (13, 30),
    "gamma": (30, 80),
    "high gamma": (80, 200),
}
_NARROWEST = 2.0  # Hz; a smaller remnant of a band does not deserve its name
_MOST_SINGLE = 12  # frequencies that a menu lists one by one

Bands = dict[str, tuple[float, float]]


def bands_within(fmin: float, fmax: float) -> Bands:
    """Cut the usual bands to a range, and name them with their limits. None is the whole range."""
    cut = {name: (max(low, fmin), min(high, fmax)) for name, (low, high) in _USUAL.items()}
    return {
        _title(name, low, high): (low, high)
        for name, (low, high) in cut.items()
        if high - low >= _NARROWEST and (low, high) != (fmin, fmax)
    }


def bands_of_axis(freqs: np.ndarray) -> Bands:
    """Offer a few frequencies singly, and many by the usual bands that hold them."""
    if len(freqs) <= _MOST_SINGLE:
        return {f"{freq:g} Hz": (freq, freq) for freq in freqs.tolist() if len(freqs) > 1}
    held = {name: freqs[(freqs >= low) & (freqs < high)] for name, (low, high) in _USUAL.items()}
    return {
        _title(name, each.min(), each.max()): (float(each.min()), float(each.max()))
        for name, each in held.items()
        if 0 < len(each) < len(freqs)
    }


def _title(name: str, low: float, high: float) -> str:
    return f"{name} ({low:.3g} to {high:.3g} Hz)" if low < high else f"{name} ({low:.3g} Hz)"
