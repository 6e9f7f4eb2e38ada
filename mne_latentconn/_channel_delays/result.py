"""Estimated delays between channels, and their removal."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import mne
import numpy as np

from .._core.delays.align import check_channel_delays, find_delays
from .._core.delays.correction import Correction, plan_correction, record_timing
from .._core.prepare import reading
from .._core.prepare.channels import channel_indices
from .._core.prepare.signals import read_segments
from .._core.records.timing import ChannelTiming
from .._core.runtime.messages import Verbose, entry_point, logger, warn
from .._core.types import AxesLike, Inst

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class ChannelDelays(ChannelTiming):
    """The result of :func:`estimate_channel_delays`.

    Attributes
    ----------
    ch_names : list of str
        The channels that were used.
    delays : ndarray, shape (n_channels,)
        The seconds by which each channel lags the mean of its kind, plus any clear offset between
        EEG and MEG. A channel that is sampled later shows each event earlier, so it lags less.
    standard_errors : ndarray, shape (n_channels,)
        In seconds, from a jackknife over stretches of time or over bands, whichever is larger.
    status : str
        ``"skewed"`` for a clear skew that can be corrected, ``"uncorrectable"`` for one that
        cannot, ``"suspected"`` for a ramp over few or intracranial channels, ``"none"``, or
        ``"unchecked"`` if the data are too few.
    finding : str
        What was found, in one sentence.
    """

    @entry_point
    def apply(self, inst: Inst, *, verbose: Verbose = None) -> Inst:
        """Return a copy with the delays removed, whatever the ``status``.

        Each epoch, and each span between bad annotations, is moved on its own. Bad channels, and
        those that are not in ``ch_names``, stay as they are. Pending projectors stay pending.

        Data that were re-referenced or cleaned lose a few more dimensions, which the copy lists as
        applied projectors. If too few would be left, they stay as they are, with a warning.

        Parameters
        ----------
        inst : mne.io.Raw | mne.Epochs | mne.Evoked
            A recording from the same amplifier. It is not modified.
        verbose : bool | str | int | None
            The log level, as in MNE.

        Returns
        -------
        aligned : mne.io.Raw | mne.Epochs | mne.Evoked
            The corrected copy, in memory.
        """
        reading.check_recording(inst)
        check_channel_delays(self, inst.ch_names)
        names = [name for name in inst.ch_names if name in self.ch_names]
        good = [name for name in names if name not in inst.info["bads"]]
        read = read_segments(inst, picks=good, project=False, keep_eeg_reference=True)
        findings = find_delays(read.data, read.info, self)
        correction = plan_correction(findings, read.info)
        timing = record_timing(findings, read.info, correction, applied=True)
        (warn if timing.status == "uncorrectable" else logger.info)(timing.finding)
        with mne.use_log_level("error"):
            aligned = inst.copy() if isinstance(inst, mne.Evoked) else inst.copy().load_data()
            rows = channel_indices(inst.ch_names, read.info["ch_names"])
            if isinstance(aligned, mne.io.BaseRaw):
                _correct_spans(aligned, rows, correction)
            else:
                aligned.apply_function(correction.apply, rows, channel_wise=False)
        aligned.info["projs"].extend(correction.projs)
        return aligned

    def plot(self, *, axes: AxesLike = None, show: bool = True) -> "Figure":
        """Draw each channel's delay, with two standard errors, in the order of ``ch_names``.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            The axes to draw in.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .plots import plot_delays

        return plot_delays(self, axes, show)


def _correct_spans(raw: mne.io.BaseRaw, rows: np.ndarray, correction: Correction) -> None:
    """Correct the good spans and the gaps between them, each on its own."""
    spans = reading.good_spans(raw, slice(0, raw.n_times))
    edges = sorted({0, raw.n_times, *(edge for span in spans for edge in (span.start, span.stop))})
    for start, stop in pairwise(edges):
        samples = raw.get_data(rows, start, stop)
        if np.isfinite(samples).all():  # a bad span may hold gaps, which must not spread
            raw[rows, start:stop] = correction.apply(samples)
