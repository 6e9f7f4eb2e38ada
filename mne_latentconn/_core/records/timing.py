"""What was found and done about the delays between a recording's channels."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from .record import Record
from .summary import Summarised

# In rising order of concern.
Status: TypeAlias = Literal["unchecked", "none", "skewed", "suspected", "uncorrectable"]


@dataclass(frozen=True, eq=False, repr=False)
class ChannelTiming(Summarised, Record):
    """The delays between channels, as a result keeps them."""

    ch_names: list[str]
    delays: np.ndarray  # seconds by which each channel lags; 0 where not estimated
    standard_errors: np.ndarray  # infinite where not estimated, and 0 where given
    status: Status  # the worst over the kinds of sensor
    corrected: bool  # some channels were moved
    rereferenced: bool  # the EEG had been re-referenced after it was delayed
    n_removed: int  # dimensions that the correction projects out
    finding: str  # one sentence, for the log and the report
    # For channels behind another filter: their further phase lag, in radians at 0, 2, ... 96 Hz.
    curves: dict[str, np.ndarray] = field(default_factory=dict)

    def _summary(self) -> dict[str, str]:
        return {"Channels": str(len(self.ch_names)), "Status": self.status, "Finding": self.finding}
