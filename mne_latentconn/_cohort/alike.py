"""Treating all of a subject's recordings alike, so that no choice can pass for a condition."""

import mne
import numpy as np

from .._core.delays.align import settle_delays
from .._core.prepare.channels import pick_info
from .._core.prepare.reader import Reader
from .._core.prepare.screening import screen_raw
from .._core.records.timing import ChannelTiming
from .._core.runtime.messages import warn
from .._core.types import Inst

_KEPT_TYPES = ("mag", "grad", "ref_meg", "eeg")
_TIMING_VALUES = 20_000_000  # from all recordings together: over a minute even of MEG at 1 kHz
_HEAD_MOVEMENT = 0.005  # m; the usual limit within one recording


def shared_info(first: mne.Info, everyone: list[mne.Info]) -> mne.Info:
    """Reduce ``first`` to the channels that all have, with the bad ones and projectors of any."""
    for what, values in {
        "sampling rate": {round(info["sfreq"], 3) for info in everyone},
        "CTF compensation grade": {info.compensation_grade or 0 for info in everyone},
    }.items():
        if len(values) > 1:
            raise ValueError(
                f"The recordings differ in their {what} ({', '.join(map(str, sorted(values)))}), "
                "which could pass for an effect. Make them alike, or leave some out with --select."
            )
    names = [
        name
        for name, kind in zip(first["ch_names"], first.get_channel_types(), strict=True)
        if kind in _KEPT_TYPES and all(name in info["ch_names"] for info in everyone)
    ]
    if not names:
        raise ValueError("The recordings have no channel in common. Name their channels alike.")
    shared = pick_info(first, names)
    shared["bads"] = [name for name in names if any(name in info["bads"] for info in everyone)]
    shared["projs"][:] = _all_projectors(everyone)
    return shared


def _all_projectors(everyone: list[mne.Info]) -> list[mne.Projection]:
    """List each projector once. It is pending unless every recording has applied it."""
    copies: dict[tuple, list[mne.Projection]] = {}
    for proj in (proj for info in everyone for proj in info["projs"]):
        key = (*proj["data"]["col_names"], proj["data"]["data"].astype(np.float32).tobytes())
        copies.setdefault(key, []).append(proj)
    projs = []
    for same in copies.values():
        projs.append(same[0].copy())
        projs[-1]["active"] = sum(proj["active"] for proj in same) >= len(everyone)
    return projs


def check_head_positions(pooled: list[mne.Info]) -> None:
    """Warn if MEG recordings that share a forward solution were made with the head elsewhere."""
    first = pooled[0]
    sensors = np.array([first["chs"][k]["loc"][:3] for k in mne.pick_types(first, meg=True)])
    seats = [info["dev_head_t"] for info in pooled if info["dev_head_t"] is not None]
    if len(sensors) and seats:
        places = np.array([mne.transforms.apply_trans(seat, sensors) for seat in seats])
        moved = np.linalg.norm(places - places[0], axis=2).mean(axis=1).max()
        if moved > _HEAD_MOVEMENT:
            warn(
                f"The head lay {1e3 * moved:.0f} mm apart in runs that are pooled, which blurs the "
                "sources. Bring them to one position with mne.preprocessing.maxwell_filter."
            )


def shared_timing(
    recordings: list[Inst], info: mne.Info, picks: list[str], *, clean: bool
) -> ChannelTiming:
    """Estimate the delays between channels once, from the whole of the recordings."""
    mixed = {name for proj in info["projs"] for name in proj["data"]["col_names"]}
    wanted = {*picks, *mixed} if mixed & set(picks) else set(picks)
    names = [name for name in info["ch_names"] if name in wanted - set(info["bads"])]
    sample: list[np.ndarray] = []
    for inst in recordings:
        reader = Reader(inst, picks=names, project=False)
        if reader.is_raw:
            screen_raw(reader, clean)
        room = _TIMING_VALUES // len(recordings) // len(names)
        for stretch in (each for block in reader.blocks() for each in block):
            sample.append(stretch[:, :room].copy())
            if (room := room - stretch.shape[1]) <= 0:
                break
    return settle_delays(sample, pick_info(info, names), "auto")[0]
