"""The whitened, band-limited recording and the patches, as both estimators take them."""

from dataclasses import dataclass, replace
from typing import Any, Self

import mne
import numpy as np
from scipy import linalg

from .._core.prepare.signals import Segments, pooled_covariance
from .._core.runtime.messages import warn
from .band import Band
from .gain import whiten_gain
from .head import Head, describe_head
from .parcels import Parcels, cells
from .patches import reduce_gain

_MIN_SEGMENT_SAMPLES = 12  # twice the usual order
MIN_SAMPLES = 100  # a few for each coefficient of the smallest model
_TRUSTED_SAMPLES = 1000  # where the tests reach their asymptotic levels
_MIN_RANK = 6  # two dipoles
_TRUSTED_RANK = 15  # a little under the 10-20 system


@dataclass(frozen=True)
class Recording:
    """Data and gain in one whitened basis, in which the whole gain's Gram matrix is diagonal."""

    segments: list[np.ndarray]  # each (rank, times), without gaps
    starts: list[float]  # the time of each one's first sample, in seconds
    band: Band
    sample_share: float  # of the samples that stay independent once the evoked response is removed
    modes: np.ndarray  # (patches, rank, modes), scaled by the singular values; missing ones are 0
    patch_power: np.ndarray  # (patches,), the squared norm of each patch's whole gain
    other_modes: np.ndarray  # like modes, for the cortex that no patch covers
    gain_power: np.ndarray  # (rank,), the diagonal of the Gram matrix
    head: Head
    alongside: list[np.ndarray]  # channels outside the head model, in the band; halves have none

    @property
    def n_samples(self) -> int:
        """The total length."""
        return sum(segment.shape[1] for segment in self.segments)

    def halves(self) -> tuple[Self, Self]:
        """Cut into the earlier and the later half, between segments where that is near enough."""
        segments, starts = list(self.segments), list(self.starts)
        ends = np.cumsum([segment.shape[1] for segment in segments])
        cut = int(np.abs(ends - self.n_samples / 2).argmin()) + 1
        if abs(ends[cut - 1] / self.n_samples - 0.5) > 0.06:
            index = int(np.searchsorted(ends, self.n_samples // 2))
            sample = segments[index].shape[1] - (ends[index] - self.n_samples // 2)
            segments[index : index + 1] = np.split(segments[index], [sample], axis=1)
            starts.insert(index + 1, starts[index] + sample / self.band.sfreq)
            cut = index + 1
        return (
            replace(self, segments=segments[:cut], starts=starts[:cut], alongside=[]),
            replace(self, segments=segments[cut:], starts=starts[cut:], alongside=[]),
        )


def prepare_recording(
    read: Segments,
    forward: mne.Forward,
    noise_cov: mne.Covariance | None,
    parcels: Parcels,
    band: Band,
    *,
    n_modes: int,
    rank: Any,
) -> Recording:
    """Whiten, resample and filter the segments that were ``read``."""
    usable = _long_enough(read, band)
    data_cov, dof = pooled_covariance(read.data)
    whitened = whiten_gain(read.info, forward, noise_cov, data_cov=data_cov, dof=dof, rank=rank)
    if len(whitened.gain) < _MIN_RANK:
        raise ValueError(
            f"The data have rank {len(whitened.gain)}, and telling sources apart takes at least "
            f"{_MIN_RANK}. Use more channels in picks, or latent_mvar between the channels."
        )
    if len(whitened.gain) < _TRUSTED_RANK:
        warn(
            f"Data of rank {len(whitened.gain)} cannot place sources reliably, so links may be "
            "drawn between the wrong patches. Use more channels, or latent_mvar on the channels."
        )
    gain_power, rotation = linalg.eigh(whitened.gain @ whitened.gain.T)
    whitener, gain = rotation.T @ whitened.whitener, rotation.T @ whitened.gain
    segments = [whitener @ band.apply(read.data[index]) for index in usable]
    return Recording(
        segments,
        [read.starts[index] for index in usable],
        band,
        read.sample_share,
        modes=reduce_gain(gain, parcels.columns, n_modes).fields,
        patch_power=np.array([np.sum(gain[:, columns] ** 2) for columns in parcels.columns]),
        other_modes=reduce_gain(gain, _uncovered(forward, parcels), n_modes).fields,
        gain_power=np.maximum(gain_power, 0),
        head=describe_head(read.info, forward, parcels, whitener, gain),
        alongside=[band.apply(read.alongside[index]) for index in usable if read.alongside],
    )


def _long_enough(read: Segments, band: Band) -> list[int]:
    """List the segments that can hold a lag, and refuse or warn of too little data."""
    lengths = np.ceil(np.array([segment.shape[1] for segment in read.data]) * float(band.ratio))
    usable = lengths >= _MIN_SEGMENT_SAMPLES
    n_samples = lengths[usable].sum()
    if n_samples < MIN_SAMPLES:
        raise ValueError(
            f"inst is too short: nlgc needs at least {MIN_SAMPLES / band.sfreq:.2g} s, in parts "
            f"of {_MIN_SEGMENT_SAMPLES / band.sfreq:.2g} s or more, at sfreq={band.sfreq:.4g} Hz; "
            f"got {lengths.sum() / band.sfreq:.2g} s, of which the longest part is "
            f"{lengths.max() / band.sfreq:.2g} s. Pass Raw or Epochs of a minute or more, or raise "
            "fmax and sfreq."
        )
    if not usable.all():
        warn(
            f"Leaving out {np.sum(~usable)} stretches between bad spans that are shorter than "
            f"{_MIN_SEGMENT_SAMPLES / band.sfreq:.2g} s."
        )
    needed = _TRUSTED_SAMPLES / (2 * (band.fmax - band.fmin))
    if n_samples / band.sfreq < needed:
        warn(
            f"{n_samples / band.sfreq:.3g} s of data is too little to trust: links will be missed, "
            f"and the tests assume long recordings. Use at least {needed:.0f} s in this band, and "
            "better several minutes."
        )
    return np.flatnonzero(usable).tolist()


def _uncovered(forward: mne.Forward, parcels: Parcels) -> list[np.ndarray]:
    """Cut the cortex outside the patches into cells, whose activity is then not forced on them."""
    covered = np.unique(np.concatenate(parcels.columns))
    if len(covered) == forward["nsource"]:
        return []
    cortex = parcels.nodes.cortex
    assert cortex is not None
    rests = [np.setdiff1d(cortex.sources_in(cell), covered) for cell in cells(forward, cortex)]
    return [rest for rest in rests if len(rest)]
