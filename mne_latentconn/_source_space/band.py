"""Choosing the band and the sampling rate of the analysis, and bringing the data to them."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from scipy import signal

from .._core.runtime.checks import check_number, is_auto
from .._core.runtime.messages import warn

# The usual rates. Ours reaches 45 Hz, just below the mains: a delay shows best in fast activity.
USUAL_SFREQ, PUBLISHED_SFREQ = 100.0, 50.0
BELOW_MAINS = 45.0  # Hz
_OVERSAMPLING = 2.5  # sampling rate over the highest frequency
_WORTH_RESAMPLING = 1.3  # a smaller step saves little, and loses the top of the band
_ALIAS_FREE = 0.45  # of the new sampling rate


@dataclass(frozen=True)
class Band:
    """The frequencies analysed, in Hz, and the filters that lead to them."""

    fmin: float
    fmax: float
    sfreq: float
    ratio: Fraction  # of sfreq to the recording's rate
    lowpass: bool  # whether fmax was asked for

    @property
    def angles(self) -> tuple[float, float]:
        """The band's edges in radians a sample."""
        return 2 * np.pi * self.fmin / self.sfreq, 2 * np.pi * self.fmax / self.sfreq

    def apply(self, segment: np.ndarray) -> np.ndarray:
        """Centre, resample and filter a (channels, times) array, without shifting its phase."""
        segment = segment - segment.mean(axis=1, keepdims=True)
        if self.ratio != 1:
            up, down = self.ratio.as_integer_ratio()
            segment = signal.resample_poly(
                segment, up, down, axis=1, window=self._anti_alias, padtype="antireflect"
            )
        if len(self._sections):
            segment = signal.sosfiltfilt(self._sections, segment, padlen=segment.shape[1] - 1)
        return segment

    @cached_property
    def _anti_alias(self) -> np.ndarray:
        down = self.ratio.denominator
        return signal.firwin(32 * down + 1, 1 / down, window=("kaiser", 8.0))

    @cached_property
    def _sections(self) -> np.ndarray:
        edges = {"highpass": self.fmin, "lowpass": self.fmax if self.lowpass else 0}
        sections = [
            signal.butter(2, edge, kind, fs=self.sfreq, output="sos")
            for kind, edge in edges.items()
            if 0 < edge < 0.49 * self.sfreq
        ]
        return np.vstack([np.empty((0, 6)), *sections])


def check_band(native: float, fmin: float | None, fmax: float | None, sfreq: float | str) -> None:
    """Check the band and the rate against the recording's sampling rate."""
    for name, value in (("fmin", fmin), ("fmax", fmax)):
        if value is not None:
            check_number(name, value, 0, native / 2)
    if fmax is not None and fmax <= (fmin or 0):
        raise ValueError(f"fmax must lie above fmin; got fmin={fmin} and fmax={fmax}.")
    check_number("sfreq", sfreq, 0, strict=True, auto=True)
    if not is_auto(sfreq) and not 2 * (fmax or 0) <= float(sfreq) <= native * (1 + 1e-6):
        raise ValueError(
            f"sfreq must lie between twice fmax and the recording's {native:g} Hz; got "
            f'sfreq={sfreq} with fmax={fmax}. Leave sfreq="auto".'
        )


def choose_band(
    native: float,
    passband: tuple[float, float],
    fmin: float | None,
    fmax: float | None,
    sfreq: float | str,
    usual_sfreq: float = USUAL_SFREQ,
) -> Band:
    """Settle checked arguments, within the ``passband`` of data sampled at ``native`` Hz."""
    lowest, highest = max(fmin or 0.0, passband[0]), min(fmax or math.inf, passband[1])
    if is_auto(sfreq):
        top = highest if fmax else min(highest, max(usual_sfreq / _OVERSAMPLING, 2 * lowest))
        target = _OVERSAMPLING * top if native > _WORTH_RESAMPLING * _OVERSAMPLING * top else native
        if not fmax and 2 * lowest < BELOW_MAINS:
            highest = min(highest, BELOW_MAINS)
    else:
        target = float(sfreq)

    ratio = Fraction(target / native).limit_denominator(max(128, math.ceil(native / target)))
    rate = native * float(ratio)
    highest = min(highest, rate / 2 if ratio == 1 else _ALIAS_FREE * rate)
    if highest - lowest < rate / 40:
        raise ValueError(
            f"fmin={fmin}, fmax={fmax} and sfreq={sfreq!r} leave {lowest:g} to {highest:g} Hz of a "
            f"recording filtered to {passband[0]:g} to {passband[1]:g} Hz. Direction "
            "cannot be told in so narrow a band: widen it."
        )
    if fmax and highest < fmax * (1 - 1e-6):
        cause, way_out = f"the data are low-pass filtered at {highest:.4g} Hz", "pass wider data"
        if highest < passband[1]:
            cause, way_out = f"resampling to {rate:.4g} Hz spoils what is higher", "raise sfreq"
        warn(
            f"fmax={fmax:g} was lowered to {highest:.4g} Hz, since {cause}. Lower fmax, or "
            f"{way_out}."
        )
    return Band(float(fmin or 0.0), highest, rate, ratio, fmax is not None)
