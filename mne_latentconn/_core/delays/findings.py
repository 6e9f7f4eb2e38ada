"""The delays of each kind of sensor: estimated or given, and put into words."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..records.timing import Status
from ..runtime.messages import name_some
from .families import Family
from .numerics import skew
from .numerics.mixing import Mixing


@dataclass(frozen=True)
class Finding:
    """The delays of one family, in seconds."""

    family: Family
    status: Status
    clause: str  # what was found, as part of a sentence
    delays: np.ndarray
    errors: np.ndarray
    mixing: Mixing | None = None  # None if moving the channels is all that it takes
    scale: np.ndarray | None = None  # of each channel, in the units of the mixing
    curves: np.ndarray | None = None  # phase lags beyond the delays; see numerics/curves.py


def estimate_families(
    data: Sequence[np.ndarray], families: list[Family], *, always_fit: bool
) -> list[Finding]:
    """Examine each family, then EEG against MEG. Without ``always_fit``, only a skew is fitted."""
    findings = [_estimate(data, family, always_fit) for family in families]
    pair = [
        index
        for index, each in enumerate(findings)
        if each.family.has_field_spread and each.status in ("none", "skewed")
    ]
    if len(pair) == 2:
        findings[pair[1]] = _with_offset(data, findings[pair[0]], findings[pair[1]])
    return findings


def _estimate(data: Sequence[np.ndarray], family: Family, always_fit: bool) -> Finding:
    size, channels = len(family.rows), f"the {family.name} channels"
    nothing = Finding(
        family, "none", f"{channels} show no clear skew", np.zeros(size), np.full(size, np.inf)
    )
    sensors, scale = family.inspect(data) if size > 1 else (None, None)
    if sensors is None:
        clause = f"the {family.name} data are too few to check for delays between channels"
        return replace(nothing, status="unchecked", clause=clause)
    evidence = skew.look_for_skew(sensors, family.orders)
    promising = skew.is_worth_fitting if family.has_field_spread else skew.may_be_ramp
    if not (always_fit or promising(evidence)):
        return nothing
    fit = skew.fit_skew(sensors, evidence, family.orders)
    found = replace(nothing, delays=fit.delays, errors=fit.errors)
    spread = _milliseconds(np.ptp(fit.delays))
    if not family.has_field_spread and skew.is_ramp(evidence, fit, family.info["sfreq"]):
        clause = (
            f"{channels} lag in their listed order, by {spread} from first to last, as when an "
            "amplifier samples them in turn; that may also be the brain's doing, so pass "
            "channel_delays=estimate_channel_delays(inst) if you want it removed"
        )
        return replace(found, status="suspected", clause=clause)
    if not (family.has_field_spread and skew.is_clear(sensors, evidence, fit)):
        return found if always_fit else nothing
    size_known = fit.mixing.reversible  # otherwise the delays come out too small
    clause = f"{channels} are skewed in time" + (f" by up to {spread}" if size_known else "")
    if fit.curves is not None:
        odd = [family.info["ch_names"][row] for row in family.rows[fit.curves.any(axis=1)]]
        clause += f", with {name_some(odd, 4)} behind a filter of their own"
    return _with_mixing(replace(found, clause=clause, curves=fit.curves), fit.mixing, scale)


def adopt_delays(
    data: Sequence[np.ndarray], family: Family, delays: np.ndarray, rereferenced: bool
) -> Finding:
    """Find what removing known delays from this family takes."""
    clause = f"the {family.name} channels were given delays of up to "
    clause += _milliseconds(np.abs(delays).max())
    given = Finding(family, "skewed", clause, delays, np.zeros(len(delays)))
    if not np.ptp(delays):
        return given if delays.any() else replace(given, status="unchecked", clause="")
    sensors, scale = family.inspect(data)
    if sensors is None:
        return _with_mixing(given, family.declared_mixing(scale), scale)
    if not sensors.mixing.reversible:
        return _with_mixing(given, sensors.mixing, scale)
    referenced = rereferenced or bool(family.info["custom_ref_applied"])
    return _with_mixing(given, skew.mixing_at(sensors, delays, referenced), scale)


def _with_mixing(finding: Finding, mixing: Mixing, scale: np.ndarray | None) -> Finding:
    if mixing.reversible:
        kept = mixing if mixing.maps.size else None
        return replace(finding, status="skewed", mixing=kept, scale=scale)
    clause = (
        f"{finding.clause}, which cannot be corrected because {mixing.maps.shape[1]} of their "
        f"{len(mixing.maps)} dimensions were removed earlier, so links may be the amplifier's: use "
        "estimate_channel_delays(raw).apply(raw) before re-referencing, ICA, SSS or interpolation"
    )
    return replace(finding, status="uncorrectable", clause=clause)


def _with_offset(data: Sequence[np.ndarray], first: Finding, second: Finding) -> Finding:
    both = replace(first.family, rows=np.r_[first.family.rows, second.family.rows])
    bands = both.spectra(data)[0]
    if bands is None:
        return second
    delays = [each.delays * (each.status == "skewed") for each in (first, second)]
    is_second = np.arange(len(both.rows)) >= len(first.delays)
    offset = skew.offset_between(bands, np.concatenate(delays), is_second)
    if not offset:
        return second
    clause = (
        f"the {second.family.name} {'lags' if offset > 0 else 'leads'} the {first.family.name} by "
        f"{_milliseconds(abs(offset))}"
    )
    if second.status == "skewed":
        clause = f"{clause}, and {second.clause}"
    return replace(second, status="skewed", clause=clause, delays=delays[1] + offset)


def _milliseconds(seconds: float) -> str:
    return f"{1e3 * seconds:.{1 if seconds >= 1e-3 else 2}f} ms"
