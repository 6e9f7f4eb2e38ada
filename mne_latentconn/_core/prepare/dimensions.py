"""Continuous signals in the dimensions that they span, for the methods that regress on lags."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from ..delays.correction import Correction
from ..numerics.segments import Segments
from ..records.timing import ChannelTiming
from ..runtime.checks import check_option
from ..runtime.messages import logger
from ..types import Inst, Params, Picks, Rank
from .account import Account
from .continuous import prepare_segments
from .mains import remove_mains
from .passband import find_passband
from .signals import pooled_covariance
from .whitening import Whitener, make_whitener

_OUTSIDE_THE_HEAD = frozenset({"eeg", "csd", "mag", "grad"})


@dataclass(frozen=True)
class WhiteSignals:
    """Whitened, centred stretches of a recording, and the way back to its channels."""

    data: Segments
    starts: np.ndarray  # the time of each segment's first sample
    info: mne.Info
    whitener: Whitener
    mean: np.ndarray  # of each channel, in its unit
    deviations: np.ndarray  # likewise
    timing: ChannelTiming | None
    correction: Correction | None
    account: Account
    sample_share: float  # below 1 if the evoked response was removed
    passband: tuple[float, float]  # in Hz
    lowpass: float | None  # its top, if that leaves a third of the band or more empty

    def params(self) -> Params:
        """Return what to keep on the result."""
        removed = self.sample_share < 1
        return {"rank": self.whitener.rank, "remove_evoked": removed, **self.account.params()}

    def wants_reversal(self, time_reversal: bool | str) -> bool:
        """Settle ``time_reversal``: "auto" asks for the control where sensors mix sources."""
        check_option("time_reversal", time_reversal, ("auto", True, False))
        if time_reversal != "auto":
            return bool(time_reversal)
        return bool(_OUTSIDE_THE_HEAD.intersection(self.info.get_channel_types()))

    @property
    def units(self) -> np.ndarray:
        """A size for each channel that is common to its type, which makes types comparable."""
        types = np.array(self.info.get_channel_types())
        sizes = {kind: np.sqrt(np.mean(self.deviations[types == kind] ** 2)) for kind in set(types)}
        return np.array([sizes[kind] for kind in types])


def read_white_signals(
    inst: Inst, *, picks: Picks, rank: Rank, clean: bool, **selection: Any
) -> WhiteSignals:
    """Read Raw, Epochs or Evoked, and require at least two dimensions."""
    segments = prepare_segments(inst, picks=picks, clean=clean, **selection)
    if clean and not isinstance(inst, mne.Evoked):
        remove_mains(segments)
    covariance, _ = pooled_covariance(segments.data)
    whitener = make_whitener(covariance, segments.info, rank)
    if whitener.rank < 2:
        raise ValueError(
            f"A link needs at least 2 independent signals, but picks={picks!r} and rank={rank!r} "
            f"leave {whitener.rank} in {len(covariance)} channel(s). Pick more channels."
        )
    bottom, top = find_passband(segments.data, segments.info)
    lowpass = top if top < segments.info["sfreq"] / 3 else None
    if lowpass:
        segments.account.say(f"The data hold nothing above a low-pass at about {top:.3g} Hz.")
    mean = np.sum([segment.sum(axis=1) for segment in segments.data], axis=0) / segments.n_samples
    for segment in segments.data:
        segment -= mean[:, None]
    data = Segments.join([whitener.filters @ segment for segment in segments.data])
    starts, deviations = np.array(segments.starts), np.sqrt(covariance.diagonal())
    return WhiteSignals(
        data,
        starts,
        segments.info,
        whitener,
        mean,
        deviations,
        segments.timing,
        segments.correction,
        segments.account,
        segments.sample_share,
        (bottom, top),
        lowpass,
    )


def log_short_segments(data: Segments, n_lags: int) -> None:
    """Say how many stretches are too short to hold one sample with its past."""
    if n_short := int((data.lengths <= n_lags).sum()):
        logger.info(f"Leaving out {n_short} stretch(es) of at most {n_lags} samples.")
