"""Reading a recording as the amplifier left it."""

import copy

from .._core.prepare.signals import Segments, read_segments
from .._core.types import Inst, Picks


def read_unprojected(
    inst: Inst, picks: Picks, tmin: float | None = None, tmax: float | None = None
) -> Segments:
    """Read the good channels and spans, leaving pending projectors unapplied."""
    bare = copy.copy(inst)  # shares the samples
    bare.info = inst.info.copy()
    bare.info["projs"][:] = [proj for proj in inst.info["projs"] if proj["active"]]
    return read_segments(bare, picks=picks, tmin=tmin, tmax=tmax, keep_eeg_reference=True)
