"""Finding and removing the hum of the mains, which lets any channel predict any other."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, interpolate, signal, sparse, stats
from scipy.sparse.linalg import splu

from ..runtime.messages import name_some
from .drift import KNOT_SECONDS
from .signals import Segments

_MAINS = (50.0, 60.0)  # Hz
_LEAST_SECONDS = 0.5  # in less, a line cannot be told from a rhythm
_WINDOW_SECONDS = 4.0  # the frequency of the mains wanders by less than such a bin
_FOCUS_SECONDS = 0.25  # of a band-pass that keeps out all but 12 Hz on either side of a line
_NEIGHBOURS = np.array([-6, -5, -4, -3, 3, 4, 5, 6])  # bins just beyond the taper's main lobe
_BY_CHANCE = 1e-4  # for all channels together
_LEAST_RATIO = 2.0  # long recordings would otherwise flag the curvature of a spectrum
_MOST_WINDOWS = 100  # enough to see a line of that ratio


def find_mains(stretches: Sequence[np.ndarray], sfreq: float) -> list[float]:
    """Return the harmonics of the mains at which some channel has a line, in Hz."""
    longest = max(each.shape[1] for each in stretches)
    size = min(round(_WINDOW_SECONDS * sfreq), longest)
    freqs = np.unique(np.concatenate([np.arange(base, sfreq / 2, base) for base in _MAINS]))
    freqs = freqs[(freqs + _NEIGHBOURS.max() * sfreq / size) < sfreq / 2]
    if size < _LEAST_SECONDS * sfreq or not len(freqs):
        return []
    places = [(each, at) for each in stretches for at in range(0, each.shape[1] - size + 1, size)]
    places = places[:: -(-len(places) // _MOST_WINDOWS)]
    taper, bins = signal.get_window("hann", size), np.rint(freqs * size / sfreq).astype(int)
    ratios = []
    for each, at in places:
        power = np.abs(fft.rfft(signal.detrend(each[:, at : at + size]) * taper)) ** 2
        # The louder side, since the edge of a filter is no line.
        sides = power[:, bins[:, None] + _NEIGHBOURS].reshape(len(power), len(bins), 2, -1)
        ratios.append([power[:, bins], *np.moveaxis(sides.mean(axis=-1), -1, 0)])
    # Each window has one vote, however loud it is.
    shares = np.array(ratios) / (np.sum(ratios, axis=1, keepdims=True) + np.finfo(float).tiny)
    line, *beside = shares.mean(axis=0)
    chance = stats.f.isf(_BY_CHANCE / line.size, 2 * len(places), 4 * len(places))
    found = line > max(chance, _LEAST_RATIO) * np.maximum(*beside)
    return list(freqs[found.any(axis=0)].tolist())


def without_mains(stretch: np.ndarray, sfreq: float, freqs: Sequence[float]) -> np.ndarray:
    """Subtract least-squares sinusoids of slowly changing amplitude and phase.

    A notch filter would ring at the ends of the stretch, in all channels at once.
    """
    n_times = stretch.shape[1]
    if n_times < _LEAST_SECONDS * sfreq:
        return stretch
    n_pieces = n_times / (KNOT_SECONDS * sfreq)
    degree = 3 if n_pieces > 2 else int(n_pieces > 0.75)
    knots = np.pad(np.linspace(0, 1, max(1, round(n_pieces)) + 1), degree, "edge")
    envelopes = interpolate.BSpline.design_matrix(np.linspace(0, 1, n_times), knots, degree)
    half = round(_FOCUS_SECONDS * sfreq / 2)
    window = signal.get_window("blackman", 2 * half + 1, fftbins=False)
    for freq in freqs:
        # Loud slow activity would leak into the fit at the ends, and come back as a burst of hum.
        carrier = np.cos(2 * np.pi * freq / sfreq * np.arange(-half, half + 1))
        kernel = window * carrier / (window @ carrier**2)
        focused = signal.oaconvolve(stretch, kernel[None], "valid", axes=1)
        phases = 2 * np.pi * freq / sfreq * np.arange(n_times)[:, None]
        basis = sparse.hstack([envelopes * np.cos(phases), envelopes * np.sin(phases)], "csr")
        inner = basis[half:-half]
        weights = splu((inner.T @ inner).tocsc()).solve(inner.T @ focused.T)
        stretch = stretch - (basis @ weights).T
    return stretch


def remove_mains(read: Segments) -> None:
    """Remove from all channels alike the lines that any of them has."""
    sfreq = read.info["sfreq"]
    if freqs := find_mains(read.data, sfreq):
        for segment in read.data:
            segment[:] = without_mains(segment, sfreq, freqs)
        listed = name_some([f"{freq:g}" for freq in freqs])
        read.account.say(f"Removed the hum of the mains, at {listed} Hz.")
