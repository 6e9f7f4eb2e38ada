"""Add interacting pairs to the model, best first, until the residual holds no more."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from .interactions import Interactions
from .places import MapPrior, Places
from .scan import PairScan, Peak
from .spectra import WindowSpectra

_ENTRY_LEVEL = 0.1  # a false discovery rate; doubtful pairs are modelled, and not reported
_PEAKS_A_SCAN = 24  # a scan costs as much as fitting about ten pairs
_RIVAL = 0.6  # a peak this far below the best may be its echo, and waits for the next scan
# Standard errors by which a settled pair may still move. In an unsteady background, fitting on
# follows the background more than the pair, and its ends then repeat less well.
_SETTLED, _SETTLED_UNSTEADY = 1.0, 3.0
_WORTH_SPLITTING = 8.0  # z; a weaker pair's map is too noisy to show two sources
_SAME_PAIR = 0.8  # correlation of whitened maps, at both ends
_SWEEPS_AT_ENTRY = 4  # by then the maps have moved most of their way
_SWEEPS_A_SCAN = 8  # only strong pairs that share an end take this many


@dataclass(frozen=True)
class Pursuit:
    """The model found, and the peak by which each of its pairs entered."""

    model: Interactions
    peaks: list[Peak]
    history: np.ndarray  # the log-likelihood ratio of the imaginary part, after each scan
    n_scans: int
    full: bool  # the residual held more than there was room for
    converged: bool


def pursue(
    spectra: WindowSpectra,
    places: Places,
    *,
    max_pairs: int,
    max_scans: int,
    on_scan: Callable[[], object] = lambda: None,
) -> Pursuit:
    """Search the spectra for interacting pairs, and fit them together."""
    model = Interactions(spectra, MapPrior(places, spectra))
    scan = PairScan(model, places.positions)
    peaks: list[Peak] = []
    history = [0.0]

    def enters(peak: Peak) -> bool:
        return peak.log_expected < np.log(_ENTRY_LEVEL * (1 + len(peaks)))

    def add(peak: Peak) -> None:
        model.add(peak.maps)
        _settle(model, [len(peaks)], _SWEEPS_AT_ENTRY)
        peaks.append(peak)

    n_scans, full, exhausted = 0, False, False
    while n_scans < max_scans and not full and not exhausted:
        n_scans, n_before = n_scans + 1, len(peaks)
        best_z = 0.0
        for peak in scan.peaks(_PEAKS_A_SCAN):
            if enters(peak) and enters(peak := scan.rescored(peak)) and peak.z > _RIVAL * best_z:
                if full := len(peaks) == max_pairs:
                    break
                best_z = max(best_z, peak.z)
                add(peak)
        exhausted = not best_z
        for end in range(2 * n_before, 2 * len(peaks)):
            if peaks[end // 2].z > _WORTH_SPLITTING and len(peaks) < max_pairs and model.split(end):
                peaks.append(peaks[end // 2])
                _settle(model, [end // 2, len(peaks) - 1], _SWEEPS_AT_ENTRY)
        _settle(model, range(n_before, len(peaks)), _SWEEPS_A_SCAN)
        history.append(_log_likelihood_ratio(model))
        on_scan()
    _drop_repeats(model, peaks)
    _settle(model, range(len(peaks)), _SWEEPS_A_SCAN)
    history.append(_log_likelihood_ratio(model))
    return Pursuit(model, peaks, np.array(history), n_scans, full, exhausted or full)


def _drop_repeats(model: Interactions, peaks: list[Peak]) -> None:
    """Keep one pair for any two sources: two would share its profile in no meaningful way."""
    for pair in reversed(range(len(peaks))):
        alike = np.abs(model.overlap()[2 * pair : 2 * pair + 2, : 2 * pair]) > _SAME_PAIR
        same = (alike[0, ::2] & alike[1, 1::2]) | (alike[0, 1::2] & alike[1, ::2])
        if same.any():
            model.remove(pair)
            kept, dropped = int(same.argmax()), peaks.pop(pair)
            peaks[kept] = min(peaks[kept], dropped, key=lambda peak: peak.log_expected)


def _settle(model: Interactions, pairs: Iterable[int], max_sweeps: int) -> None:
    """Refit pairs again and again, each for as long as it moves."""
    settled = _SETTLED if model.spectra.is_steady else _SETTLED_UNSTEADY
    for _ in range(max_sweeps):
        pairs = [pair for pair in pairs if model.refit(pair) > settled]


def _log_likelihood_ratio(model: Interactions) -> float:
    total = 0.0
    for pair, cross in enumerate(model.cross):
        scores, error, _ = model.scores(pair)
        total += cross.imag / error @ (scores.imag - cross.imag / error / 2)
    return total
