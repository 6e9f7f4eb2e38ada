"""The kinds of sensor in a recording, each of which is examined on its own."""

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np

from .numerics.mixing import Mixing, explain_null_space, span
from .numerics.skew import Sensors, inspect_sensors
from .numerics.spectra import Bands, band_spectra

_NAMES = {"mag": "MEG", "grad": "MEG", "eeg": "EEG"}
_FEWEST_WITH_FIELD_SPREAD = 16  # the 10-20 system's 19, less a few bad channels
# Eyes and drifts lie below this band, and the mains above it.
_FMIN, _FMAX = 6.0, 46.0
_ALIAS_FREE = 0.4  # of the sampling rate


@dataclass(frozen=True)
class Family:
    """Channels that one amplifier is likely to have recorded."""

    name: str
    rows: np.ndarray
    info: mne.Info  # of all channels

    @property
    def has_field_spread(self) -> bool:
        """Whether every source reaches enough sensors to tell their delays from the brain's."""
        return self.name in _NAMES.values() and len(self.rows) >= _FEWEST_WITH_FIELD_SPREAD

    @property
    def orders(self) -> list[np.ndarray]:
        """The channels' places in the list and, if they were picked or moved, in the file."""
        listed = np.arange(len(self.rows), dtype=float)
        scanned = np.array([self.info["chs"][row]["scanno"] for row in self.rows], float)
        differs = len(set(scanned)) == len(scanned) and np.ptp(scanned - listed) > 0
        return [scanned, listed] if differs else [listed]

    def spectra(self, data: Sequence[np.ndarray]) -> tuple[Bands | None, np.ndarray]:
        """Return the spectra with every channel type at one scale, and each channel's scale."""
        info, scale = self.info, np.ones(len(self.rows))
        fmax = min(max(_FMAX, 2 * info["highpass"]), info["lowpass"], _ALIAS_FREE * info["sfreq"])
        fmin = max(min(_FMIN, fmax / 4), info["highpass"])
        bands = band_spectra(data, self.rows, info["sfreq"], fmin, fmax)
        if bands is None:
            return None, scale
        types, power = np.array(info.get_channel_types(self.rows)), bands.power()
        for kind in set(types):
            scale[types == kind] = np.sqrt(np.median(power[types == kind])) or 1.0
        if self.name == "misc":  # these share no unit
            scale = np.where(power > 0, np.sqrt(power), 1.0)
        return bands.scaled(scale), scale

    def inspect(self, data: Sequence[np.ndarray]) -> tuple[Sensors | None, np.ndarray]:
        """Return what the data show of these sensors, or None if too few; and the scale."""
        bands, scale = self.spectra(data)
        if bands is None:
            return None, scale
        return inspect_sensors(bands, self._projected(scale), self._has_reference), scale

    def declared_mixing(self, scale: np.ndarray) -> Mixing:
        """Return what ``info`` says was removed, for data that are too few to show it."""
        projected = self._projected(scale)
        mixing = explain_null_space(projected, projected, self._has_reference)
        declared = self.name == "EEG" and self.info["custom_ref_applied"]
        return mixing.with_reference() if declared else mixing

    @property
    def _has_reference(self) -> bool:
        return self.name in ("EEG", "seeg", "ecog", "dbs")

    def _projected(self, scale: np.ndarray) -> np.ndarray:
        """Return a basis for the maps of the projectors that were applied."""
        names = [self.info["ch_names"][row] for row in self.rows]
        maps = [np.zeros(len(names))]
        for proj in self.info["projs"]:
            for vector in np.atleast_2d(proj["data"]["data"]) if proj["active"] else ():
                weights = dict(zip(proj["data"]["col_names"], vector, strict=True))
                scaled = np.array([weights.get(name, 0.0) for name in names]) / scale
                maps.append(scaled / (np.linalg.norm(scaled) or 1.0))
        return span(np.transpose(maps))


def split_families(data: Sequence[np.ndarray], info: mne.Info) -> list[Family]:
    """Group the good channels by kind. A flat one stays only if it may be the EEG reference."""
    names = np.array([_NAMES.get(kind, kind) for kind in info.get_channel_types()])
    good = ~np.isin(info["ch_names"], info["bads"])
    flat = good.copy()
    for segment in data:
        flat[flat] = [(segment[row] == segment[row, :1]).all() for row in np.flatnonzero(flat)]
        if not flat.any():
            break
    if np.sum(flat & (names == "EEG")) == 1:
        flat &= names != "EEG"
    usable = good & ~flat
    return [
        Family(str(name), np.flatnonzero(usable & (names == name)), info)
        for name in dict.fromkeys(names[usable])
    ]
