"""A few channels behind another filter than the rest, whose lag changes with frequency.

A curve is the phase lag in radians, beyond that of the channel's delay, at each of ``FREQS``. A
free curve for every channel would absorb true interactions, so one group shares one.
"""

from dataclasses import replace

import numpy as np
from scipy import interpolate, stats

from .evidence import excess_per_band
from .fit import fit_group_delay
from .mixing import Mixing
from .shifting import FREQS
from .spectra import Bands

_FAR_SECONDS, _FAR_DEVIATIONS = 1.5e-3, 6.0  # from the ramp; true lags move single channels 1 ms
_ALIKE = 0.25  # of the group's offset
_FADE_HZ = 20.0  # above the last band, where nothing is known, the curve fades to zero
_CLEAR_ERRORS = 4.0  # standard errors that a curve must gain: well beyond chance


def odd_group(delays: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Mark the channels, if there are several, that lie off the ramp by one large offset."""
    offsets = delays - stats.siegelslopes(delays, order).slope * order
    offsets -= np.median(offsets)
    usual = stats.median_abs_deviation(offsets, scale="normal")
    far = np.abs(offsets) > max(_FAR_SECONDS, _FAR_DEVIATIONS * usual)
    if far.any():
        far &= np.abs(offsets / np.quantile(offsets[far], 0.5, method="lower") - 1) < _ALIKE
    return far & (far.sum() > 1)


def fit_curves(
    bands: Bands, mixing: Mixing, delays: np.ndarray, group: np.ndarray
) -> np.ndarray | None:
    """Return (channels, FREQS), or None if a plain delay does as well for ``group``."""
    centres = np.array(bands.centres) / (2 * np.pi)
    if not group.any() or mixing.unexplained.size or centres[-1] + _FADE_HZ > FREQS[-1]:
        return None
    phases, gains, errors = [], [], []
    for coefs, omega in zip(bands.coefs, bands.omegas, strict=True):
        band = replace(bands, coefs=[coefs], omegas=[omega])
        extra = fit_group_delay(band, mixing, delays, group)
        before, error = excess_per_band(band, delays, mixing.maps)
        gains.append(before - excess_per_band(band, delays + extra * group, mixing.maps)[0])
        phases.append(extra * omega.mean())
        errors.append(error)
    if np.median(gains) < _CLEAR_ERRORS * np.linalg.norm(errors) / len(errors):
        return None
    spline = interpolate.CubicSpline(
        [0, *centres, centres[-1] + _FADE_HZ], [0, *phases, 0], bc_type=("natural", "clamped")
    )
    return np.outer(group, spline(np.minimum(FREQS, spline.x[-1])))
