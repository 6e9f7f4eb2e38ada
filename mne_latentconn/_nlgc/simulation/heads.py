"""The template head under standard sensors, and a wrong head to make data with."""

import functools
import hashlib
from pathlib import Path

import mne
import numpy as np

from ..._core.prepare.channels import channel_indices
from ..._source_space.gain import fix_orientation
from ..._source_space.parcels import Parcels, cut_cortex
from ...datasets._forward import solve_again, template_forward
from ...datasets._template import ensure_cached, template_head

# What an analysis on a template gets wrong: the skull, and the sensors' places by some 5 mm.
_SKULL_SCALE = 2.5
_CAP_SHIFT, _ELECTRODE_SCATTER = (0.001, 0.004, 0.0), 0.002  # m
_HELMET_SHIFT = (0.003, -0.003, 0.002)  # m


class StoredHead:
    """The template head under the sensors of ``info``, whose solutions are kept on disk."""

    def __init__(self, info: mne.Info, spacing: str = "ico4") -> None:
        self._info, self._spacing = info, spacing

    @functools.cached_property
    def forward(self) -> mne.Forward:
        """The forward solution that an analysis is given."""

        def write(path: Path) -> None:
            template_forward(self._info, spacing=self._spacing).save(path)

        path = ensure_cached(self._file("fwd.fif"), write)
        return mne.read_forward_solution(path, verbose="error")

    @functools.cached_property
    def parcels(self) -> Parcels:
        """The 84 patches of ``"ico1"``."""
        with mne.use_log_level("error"):
            return cut_cortex(fix_orientation(self.forward), "ico1")

    @functools.cached_property
    def wrong_gain(self) -> np.ndarray:
        """The gain of a head that differs from :attr:`forward`, as (channels, sources)."""

        def write(path: Path) -> None:
            info, rng = self._info.copy(), np.random.default_rng(0)
            for pick in mne.pick_types(info, eeg=True):
                info["chs"][pick]["loc"][:3] += rng.normal(_CAP_SHIFT, _ELECTRODE_SCATTER)
            if len(mne.pick_types(info, meg=True)):
                info["dev_head_t"]["trans"][:3, 3] += _HELMET_SHIFT
            np.save(path, referenced_gain(solve_again(self.forward, info, _SKULL_SCALE), info))

        return np.load(ensure_cached(self._file("wrong-gain.npy"), write))

    def _file(self, name: str) -> Path:
        places = [(ch["ch_name"], ch["loc"].round(6).tolist()) for ch in self._info["chs"]]
        seat = self._info["dev_head_t"] and self._info["dev_head_t"]["trans"].tolist()
        sensors = hashlib.sha256(repr((places, seat)).encode()).hexdigest()[:16]
        return template_head().subjects_dir / "forward" / f"{sensors}-{self._spacing}-{name}"


@functools.lru_cache(maxsize=2)
def standard_head(sensors: str, spacing: str = "ico4") -> StoredHead:
    """Return the stored head under the sensors of :func:`standard_info`."""
    return StoredHead(standard_info(sensors), spacing)


@functools.lru_cache(maxsize=2)
def standard_forward(sensors: str, spacing: str) -> mne.Forward:
    """Compute the forward solution of :func:`standard_info`."""
    return template_forward(standard_info(sensors), spacing=spacing, verbose="error")


def standard_info(sensors: str) -> mne.Info:
    """Describe Neuromag's 204 gradiometers, or 64 electrodes of the 10-10 system."""
    with mne.use_log_level("error"):
        if sensors == "eeg":
            names = mne.channels.make_standard_montage("biosemi64").ch_names
            return mne.create_info(names, 1000.0, "eeg").set_montage("fsaverage_1005")
        info = mne.channels.read_meg_canonical_info("neuromag")
        info = mne.pick_info(info, mne.pick_types(info, meg="grad"))
    info["dev_head_t"] = mne.Transform("meg", "head", mne.transforms.translation(0, 0, 0.05))
    return info


def recording_info(forward: mne.Forward, sfreq: float) -> mne.Info:
    """Describe a recording by the forward solution's good channels."""
    source = forward["info"]
    channels = [ch for ch in source["chs"] if ch["ch_name"] not in source["bads"]]
    info = mne.create_info([channel["ch_name"] for channel in channels], sfreq)
    for channel, model in zip(info["chs"], channels, strict=True):
        channel.update({key: model[key] for key in ("kind", "coil_type", "unit", "coord_frame")})
        channel["loc"] = model["loc"].copy()
    if source["dev_head_t"] is not None:
        info["dev_head_t"] = source["dev_head_t"].copy()
    return info


def referenced_gain(forward: mne.Forward, info: mne.Info) -> np.ndarray:
    """Return the fixed gain of the channels in ``info``, with EEG on the average reference."""
    with mne.use_log_level("error"):
        solution = fix_orientation(forward)["sol"]
    gain = solution["data"][channel_indices(solution["row_names"], info.ch_names)].astype(float)
    eeg = mne.pick_types(info, eeg=True)
    if len(eeg):
        gain[eeg] -= gain[eeg].mean(axis=0)
    return gain
