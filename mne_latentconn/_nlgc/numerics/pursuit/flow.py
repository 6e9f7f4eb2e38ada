"""Arrows for interactions that no two sources describe, such as waves that cross the cortex.

Real recordings hold many that overlap, and pairs can be fitted to them in many ways, each with
other ends and directions. Fixed beamformers, one a patch, leave no such choice. The price is that
the ends are those of the patches' usual fields, which need not be the sources'.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from ...._core.numerics.stacks import to_correlation
from ...._source_space.numerics.windows import with_ridge
from .interactions import Interactions
from .spectra import WindowSpectra

_RIDGE = 0.05  # of the mean variance, as is usual for a beamformer on a template head
_N_LAGS = 5  # 50 ms at the usual rate
_SAME_PEAK = 0.7  # a patch whose output shares half its variance with a peak's is on its flank
_MIN_Z = 5.0  # no lower peak gets an arrow at a usual level, and the pairs have shown the rest
_BURSTINESS = 1.15  # the deviation of the scores in real EEG whose interactions were destroyed
# Direction rests on the real part too, which in an unsteady background varies this many times more
# than sampling would make it.
_REAL_PART_SPREAD = 3.2


@dataclass(frozen=True)
class Flow:
    """A peak of the net flow, from the first of two patches to the second."""

    patches: tuple[int, int]
    filters: np.ndarray  # (2, sensors)
    log_expected: float  # of as high peaks, by chance
    direction_p: float


def flow_peaks(model: Interactions, explained: np.ndarray, fields: np.ndarray) -> list[Flow]:
    """Find the peaks between (sensors, patches) fields, less the model's ``explained`` pairs."""
    spectra = model.spectra
    covariance = spectra.cross.real.mean(axis=0)
    filters = linalg.solve(with_ridge(covariance, _RIDGE), fields, assume_a="pos")
    filters /= np.sum(filters * fields, axis=0) + 1e-300
    real, imaginary = (
        filters.T @ part @ filters for part in (spectra.cross.real, spectra.cross.imag)
    )
    gains = (model.maps @ filters).reshape(model.n_pairs, 2, len(real[0]))[explained]
    known = gains[:, 0].T * model.cross[explained].imag.T[:, None] @ gains[:, 1]
    leakage = to_correlation(real).mean(axis=0)
    # Taking a pair out is to remove its flanks, and must not make flows of its own errors.
    parts = imaginary, imaginary - known + known.mT
    scores = np.minimum(*(_net_flow(real + 1j * part, leakage, spectra) for part in parts))

    log_tests, peaks = np.log(scores.size - len(scores) + 1), []
    while (z := scores.max()) > _MIN_Z:
        seed, target = divmod(int(scores.argmax()), len(scores))
        log_expected = log_tests + special.log_ndtr(-z / _BURSTINESS)
        direction_p = special.ndtr(-z / _REAL_PART_SPREAD)
        peaks.append(Flow((seed, target), filters[:, [seed, target]].T, log_expected, direction_p))
        flanks = np.abs(leakage[[seed, target]]) > _SAME_PEAK
        scores[np.ix_(*flanks)] = scores[seed, target] = 0
    return peaks


def _net_flow(cross: np.ndarray, leakage: np.ndarray, spectra: WindowSpectra) -> np.ndarray:
    """Return the whitened outputs' squared correlation at positive lags, less that at negative.

    That is linear in the imaginary part, by whose standard error it is divided, and changes sign
    when time is reversed.
    """
    coherency = (to_correlation(cross) - leakage) / np.sqrt(np.maximum(1 - leakage**2, 0.05))
    angles = 2 * np.pi * spectra.freqs / spectra.sfreq
    delays = np.exp(-1j * np.outer(np.arange(1, _N_LAGS + 1), angles))
    ahead = np.sum(np.tensordot(delays, coherency, 1).real ** 2, axis=0)
    ahead *= spectra.n_samples / len(angles)
    return (ahead - ahead.T) / (2 * np.sqrt(ahead + ahead.T + 2 * _N_LAGS))
