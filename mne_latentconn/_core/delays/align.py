"""The ``channel_delays`` argument of the methods."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import mne
import numpy as np

from ..records.timing import ChannelTiming
from ..runtime.checks import is_auto
from ..runtime.messages import logger, name_some, warn
from ..types import Auto, Numbers
from .correction import Correction, plan_correction, record_timing
from .families import split_families
from .findings import Finding, adopt_delays, estimate_families
from .numerics.shifting import FREQS

Delays: TypeAlias = Auto | ChannelTiming | Mapping[str, float] | Numbers | None
_LONGEST_SECONDS = 0.1  # a longer delay is one in milliseconds or samples


def settle_delays(
    data: list[np.ndarray], info: mne.Info, channel_delays: Delays
) -> tuple[ChannelTiming, Correction]:
    """Decide on the correction for segments of (channels, times), and say what it does.

    Pending projectors must come after it: they mix channels, and then no shift can align them.
    """
    findings = find_delays(data, info, check_channel_delays(channel_delays, info["ch_names"]))
    correction = plan_correction(findings, info)
    timing = record_timing(findings, info, correction, applied=True)
    (warn if timing.status in ("suspected", "uncorrectable") else logger.info)(timing.finding)
    return timing, correction


def find_delays(
    data: list[np.ndarray],
    info: mne.Info,
    channel_delays: Auto | ChannelTiming | Mapping[str, float] | None,
) -> list[Finding]:
    """Estimate the delays, or take the known ones."""
    if channel_delays is None:
        return []
    families = split_families(data, info)
    if isinstance(channel_delays, str):
        return estimate_families(data, families, always_fit=False)
    if isinstance(channel_delays, ChannelTiming):
        known = dict(zip(channel_delays.ch_names, channel_delays.delays, strict=True))
        rereferenced, curves = channel_delays.rereferenced, channel_delays.curves
    else:
        known, rereferenced, curves = dict(channel_delays), False, {}
    findings = []
    for family in families:
        names = [info["ch_names"][row] for row in family.rows]
        missing = [name for name in names if name not in known]
        if isinstance(channel_delays, ChannelTiming) and 0 < len(missing) < len(names):
            warn(
                f"The estimated delays lack {name_some(missing)}, which will not be moved. "
                "Estimate with these channels, or mark them as bad."
            )
        delays = np.array([known.get(name, 0.0) for name in names])
        finding = adopt_delays(data, family, delays, rereferenced)
        if set(curves) & set(names):
            flat = np.zeros(len(FREQS))
            finding = replace(finding, curves=np.array([curves.get(name, flat) for name in names]))
        findings.append(finding)
    return findings


def check_channel_delays(
    channel_delays: Delays, ch_names: Sequence[str], picked: Sequence[str] | None = None
) -> Auto | ChannelTiming | dict[str, float] | None:
    """Check the argument against a recording's channels, and turn numbers into a dict by name.

    An array has a value for each of ``ch_names``, or for each of those ``picked``, in that order.
    """
    if channel_delays is None:
        return None
    if is_auto(channel_delays):
        return "auto"
    if isinstance(channel_delays, ChannelTiming):
        if not set(channel_delays.ch_names) & set(ch_names):
            raise ValueError(
                f"channel_delays was estimated for {name_some(channel_delays.ch_names, 4)}, and "
                f"the recording has {name_some(list(ch_names), 4)}. Estimate it on these channels."
            )
        return channel_delays
    if isinstance(channel_delays, Mapping):
        names, values = list(channel_delays), _seconds(list(channel_delays.values()))
    else:
        values = _seconds(channel_delays)
        chosen = [name for name in ch_names if picked is None or name in picked]
        names = chosen if len(values) == len(chosen) else list(ch_names)
        if len(values) != len(names):
            raise ValueError(
                f"channel_delays has {len(values)} values for {len(names)} channels. Give one for "
                "each channel, in the recording's order, or a dict by name."
            )
    if unknown := [repr(name) for name in names if name not in ch_names]:
        raise ValueError(
            f"channel_delays names {name_some(unknown)}, which the recording lacks. Its channels "
            f"are {name_some(list(ch_names))}."
        )
    return dict(zip(names, values.tolist(), strict=True))


def _seconds(given: object) -> np.ndarray:
    values = np.asarray(given) if isinstance(given, list | tuple | np.ndarray) else np.array(None)
    if values.ndim != 1 or values.dtype.kind not in "iuf":
        raise (ValueError if isinstance(given, str) else TypeError)(
            'channel_delays must be "auto", None, the result of estimate_channel_delays, or '
            f"seconds in a dict by name or in an array; got {given!r:.80}."
        )
    if len(wrong := values[~(np.abs(values) <= _LONGEST_SECONDS)]):
        raise ValueError(
            f"channel_delays must be finite and at most {_LONGEST_SECONDS} in size; got "
            f"{wrong[0]}. Give seconds, not milliseconds or samples."
        )
    return values.astype(float)
