"""Epochs that share samples, and choosing among them so that no sample counts twice.

Events alone cannot tell: after decimation they count the samples of the original recording, and
those of an array count epochs. So the data must confirm them, and give their unit.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

_PAIRS = 6  # of neighbours, which must agree
_CHANNELS = 16  # enough to tell a copy from chance
_FINE = 4  # steps in a sample, since decimated epochs may lie between each other's samples
_SAME = 0.9  # a correlation that leaves room for a baseline or a filter of each epoch's own
_FEWEST_SHARED = 8  # samples; fewer can match by chance
_SLIGHT = 0.02  # of an epoch, such as the last sample that tmax includes


def epoch_starts(onsets: np.ndarray, read: Callable[[np.ndarray], np.ndarray]) -> np.ndarray | None:
    """Return each epoch's place in samples if some overlap. ``read`` gives epochs by index."""
    order = np.argsort(onsets, kind="stable")
    gaps = np.diff(onsets[order])
    closest = np.argsort(gaps, kind="stable")[:_PAIRS]
    units = []
    for pair in closest[gaps[closest] > 0]:
        shift = _shared_shift(*read(order[pair : pair + 2]), strict=len(closest) < 3)
        if shift is not None:
            units.append((shift, gaps[pair]))
    if not units:
        return None
    shifts, spans = np.array(units).T
    unit = np.median(shifts / spans)
    agree = np.abs(shifts - unit * spans) <= 1
    # A single match is believed only if the events themselves predict it.
    if agree.sum() < min(3, len(closest)) and not (agree.all() and abs(unit - 1) < 0.01):
        return None
    return np.asarray(np.round((onsets - onsets.min()) * unit), int)


def _shared_shift(earlier: np.ndarray, later: np.ndarray, *, strict: bool) -> float | None:
    """Find the one shift at which the end of an epoch is the start of the next."""
    rows = slice(None, None, -(-len(earlier) // _CHANNELS))
    pair = np.diff(np.real([earlier[rows], later[rows]]), axis=-1)
    n_times = pair.shape[-1]
    if n_times < 2 * _FEWEST_SHARED or not np.isfinite(pair).all():
        return None
    pair -= pair.mean(axis=-1, keepdims=True)
    pair /= pair.std(axis=(0, 2), keepdims=True) + np.finfo(float).tiny
    size = fft.next_fast_len(2 * n_times, real=True)
    first, second = fft.rfft(pair, size)
    shifts = np.arange(_FINE * (n_times - _FEWEST_SHARED)) / _FINE
    products = _FINE * fft.irfft((first * second.conj()).sum(axis=0), _FINE * size)[: len(shifts)]
    power = (pair**2).sum(axis=1)
    energies = power[0, ::-1].cumsum()[::-1] * power[1].cumsum()[::-1]
    match = products / np.sqrt(np.interp(shifts, np.arange(n_times), energies) + 1e-12)
    best = match.argmax()
    # An evoked response matches without a shift, and a steady rhythm at many.
    peaks = np.diff((match > (match[best] + _SAME) / 2 - 0.02).astype(int), prepend=0) > 0
    if match[best] < (0.99 if strict else _SAME) or shifts[best] < 1 or peaks.sum() > 1:
        return None
    return float(shifts[best])


def spaced(starts: np.ndarray, spacing: float) -> np.ndarray:
    """Choose as many epochs as lie ``spacing`` samples apart."""
    chosen, free = [], -np.inf
    for index in np.argsort(starts, kind="stable"):
        if starts[index] >= free:
            chosen.append(index)
            free = starts[index] + spacing
    return np.sort(chosen)


def covering(starts: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Choose the fewest epochs that hold every sample, and count each one's repeated samples."""
    order = np.argsort(starts, kind="stable")
    ordered, repeats, at, covered = starts[order], {}, 0, starts.min()
    while True:
        shared = covered - ordered[at]
        repeats[order[at]] = shared if shared > max(1, _SLIGHT * length) else 0
        covered = ordered[at] + length
        if ordered[at] == ordered[-1]:
            chosen = np.sort(list(repeats))
            return chosen, np.array([repeats[index] for index in chosen])
        at = max(at + 1, int(np.searchsorted(ordered, covered, "right")) - 1)
