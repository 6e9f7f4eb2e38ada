"""Deciding whether one kind of sensor is skewed, and what must be done about it."""

from dataclasses import dataclass, replace

import numpy as np

from .curves import fit_curves, odd_group
from .evidence import Evidence, excess_per_band, weigh_evidence
from .fit import DelayFit, fit_delays, fit_maps, refit_with_reference, shrink_to_ramp
from .mixing import Mixing, explain_null_space, null_space
from .spectra import Bands

_FEWEST_VALUES, _VALUES_PER_DIMENSION = 200, 6  # with less, a cross-spectrum is mostly chance
# Electrodes and filters that differ a little give up to 0.2 ms, and explain up to a fifth.
_CLEAR_SECONDS, _CLEAR_SHARE = 2.5e-4, 0.08
_MOST_LEFT = 0.75  # of the imaginary part; delays that mimic a few loud links leave nearly all
_CLEAR_RAMP_SHARE = 0.04  # four times what unskewed recordings give
_LONGEST_SPREAD = 0.02  # seconds from first to last; two samples at 100 Hz
_LONGEST_RAMP = 2.0  # samples; a converter takes one, and a chain of links one for each channel
_RAMP_CORRELATION = 0.9  # the ramp then explains four fifths of the delays' variance
_FEWEST_ON_RAMP = 4  # any three delays are nearly on a line
# A reference adds a nearly coherent pair to each band: an energy of 0.5 to 1.7, where the brain's
# own lags along the same maps reach 0.4. Under a small skew it is still most of what is left.
_REFERENCE_ENERGY, _REFERENCE_SHARE = 0.45, 0.4
_OFFSET_COMPONENTS, _OFFSET_STEPS = 24, 4  # the loud sources, which both kinds of sensor see


@dataclass(frozen=True)
class Sensors:
    """One kind of sensor, in comparable units."""

    bands: Bands
    halves: tuple[np.ndarray, np.ndarray]
    mixing: Mixing
    has_reference: bool  # these are potentials


def inspect_sensors(bands: Bands, projected: np.ndarray, has_reference: bool) -> Sensors | None:
    """Find what was removed from the data. Returns None if they are too few to tell."""
    if bands.n_values < _FEWEST_VALUES:
        return None
    bands = bands.steadied()
    halves = bands.halves()
    null = null_space((halves[0] + halves[1]).real.sum(axis=0))
    rank = len(null) - null.shape[1]
    if rank < 2 or bands.n_values < _VALUES_PER_DIMENSION * rank:
        return None
    return Sensors(bands, halves, explain_null_space(null, projected, has_reference), has_reference)


def look_for_skew(sensors: Sensors, orders: list[np.ndarray]) -> Evidence:
    """Weigh free delays, and a ramp along each of the channel ``orders``."""
    ramps = [order - order.mean() for order in orders]
    return weigh_evidence(sensors.halves, sensors.bands.centres, sensors.mixing.null, ramps)


def is_worth_fitting(evidence: Evidence) -> bool:
    """Tell whether a fit could still show a clear skew."""
    large = evidence.share > _CLEAR_SHARE and evidence.size > _CLEAR_SECONDS
    return large or _is_slight_ramp(evidence)


def _is_slight_ramp(evidence: Evidence) -> bool:
    return evidence.pattern.agreed and evidence.pattern.share > _CLEAR_RAMP_SHARE


def is_clear(sensors: Sensors, evidence: Evidence, fit: DelayFit) -> bool:
    """Tell whether sensors with field spread are clearly skewed."""
    if not is_worth_fitting(evidence) or np.ptp(fit.delays) > _LONGEST_SPREAD:
        return False
    if _is_slight_ramp(evidence) or not fit.mixing.reversible:
        return True
    before = excess_per_band(sensors.bands, np.zeros_like(fit.delays), sensors.mixing.null)[0]
    return excess_per_band(sensors.bands, fit.delays, fit.mixing.maps)[0] < _MOST_LEFT * before


def may_be_ramp(evidence: Evidence) -> bool:
    """Tell whether a fit could still show a ramp over sensors without field spread."""
    return len(evidence.pattern.shape) >= _FEWEST_ON_RAMP and evidence.pattern.share > _CLEAR_SHARE


def is_ramp(evidence: Evidence, fit: DelayFit, sfreq: float) -> bool:
    """Tell whether the delays lie on a line that one converter could have made."""
    if not (may_be_ramp(evidence) and 0 < np.ptp(fit.delays) * sfreq < _LONGEST_RAMP):
        return False
    return bool(abs(np.corrcoef(evidence.pattern.shape, fit.delays)[0, 1]) > _RAMP_CORRELATION)


def fit_skew(sensors: Sensors, evidence: Evidence, orders: list[np.ndarray]) -> DelayFit:
    """Fit the delays, allowing for a reference whose channel is gone."""
    bands, mixing = sensors.bands, sensors.mixing
    fit = fit_delays(bands, mixing)
    if is_worth_fitting(evidence) and _may_hide_reference(sensors):
        allowing = refit_with_reference(bands, fit)
        if _needs_reference(bands, (fit.delays, fit.mixing), allowing):
            fit = fit_delays(bands, mixing.with_reference())
    if bands.n_channels < _FEWEST_ON_RAMP:
        return fit
    order = max(orders, key=lambda each: abs(fit.delays @ each) / each.std())
    delays = shrink_to_ramp(fit, order)
    group = odd_group(delays, order) & is_worth_fitting(evidence)
    return replace(fit, delays=delays, curves=fit_curves(bands, fit.mixing, delays, group))


def mixing_at(sensors: Sensors, delays: np.ndarray, referenced: bool) -> Mixing:
    """Find the removed maps for known delays. ``referenced`` allows for a hidden reference."""
    delays = delays - delays.mean()
    mixing = fit_maps(sensors.bands, sensors.mixing, delays)
    if referenced and _may_hide_reference(sensors):
        other = fit_maps(sensors.bands, sensors.mixing.with_reference(), delays)
        if _needs_reference(sensors.bands, (delays, mixing), (delays, other)):
            return other
    return mixing


def _may_hide_reference(sensors: Sensors) -> bool:
    mixing = sensors.mixing
    return sensors.has_reference and not mixing.reference and mixing.with_reference().reversible


def _needs_reference(
    bands: Bands, without: tuple[np.ndarray, Mixing], allowing: tuple[np.ndarray, Mixing]
) -> bool:
    (before, error), (after, _) = (
        excess_per_band(bands, delays, mixing.maps) for delays, mixing in (without, allowing)
    )
    # Two dimensions take their share of any energy with them.
    n_dims = bands.n_channels - 2 * without[1].maps.shape[1]
    gain = before - after / (1 - 2 / n_dims) ** 2
    return gain > max(min(_REFERENCE_ENERGY, _REFERENCE_SHARE * before), error)


def offset_between(bands: Bands, delays: np.ndarray, is_second: np.ndarray) -> float:
    """Return the clear lag of a second kind of sensor behind the first, beyond ``delays``, or 0."""
    real = bands.cross(delays).real.sum(axis=0)
    filters = []
    for members in (~is_second, is_second):
        values, vectors = np.linalg.eigh(real * np.outer(members, members))
        kept = min(_OFFSET_COMPONENTS, int(np.sum(values > 1e-6 * values[-1])))
        filters.append(vectors[:, -kept:] / np.sqrt(values[-kept:]))
    reduction = np.hstack(filters).T
    step = np.repeat([0.0, 1.0], [each.shape[1] for each in filters])
    coefs = [
        np.tensordot(reduction, band * np.exp(1j * np.outer(delays, omega))[..., None], 1)
        for band, omega in zip(bands.coefs, bands.omegas, strict=True)
    ]
    loud, offset = replace(bands, coefs=coefs).steadied(), 0.0
    for index in range(_OFFSET_STEPS):
        halves = loud.halves(offset * step)
        pattern = weigh_evidence(halves, loud.centres, np.empty((len(step), 0)), [step]).pattern
        if index == 0 and pattern.share < _CLEAR_SHARE:
            return 0.0
        offset += pattern.size
    return offset if _CLEAR_SECONDS < abs(offset) < _LONGEST_SPREAD else 0.0
