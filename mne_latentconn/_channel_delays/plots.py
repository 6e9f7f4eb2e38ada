"""Delays against the order of the channels."""

import textwrap

import numpy as np
from matplotlib.figure import Figure

from .._core.records.timing import ChannelTiming
from .._core.types import AxesLike
from ..viz._style import PALETTE, finish, make_axes, plain

_MOST_NAMES = 64  # that fit along the axis


def plot_delays(timing: ChannelTiming, axes: AxesLike, show: bool) -> Figure:
    """Draw the delays that were estimated, in milliseconds."""
    figure, (panel,) = make_axes(axes, size=(9, 4))
    places = np.arange(len(timing.ch_names))
    known = np.isfinite(timing.standard_errors)
    delays, errors = 1e3 * timing.delays[known], 1e3 * timing.standard_errors[known]
    panel.axhline(0, color=PALETTE[-1], linewidth=0.5)
    panel.errorbar(places[known], delays, 2 * errors, fmt="o", markersize=3, color=PALETTE[0])
    named = places[:: -(-len(places) // _MOST_NAMES)]
    names = [plain(timing.ch_names[place]) for place in named]
    panel.set_xticks(named, names, rotation=90, fontsize="x-small")
    panel.set(xlabel="Channel", ylabel="Delay (ms), with 2 standard errors")
    panel.set_title(textwrap.fill(plain(timing.finding), 100), fontsize="medium")
    return finish(figure, show)
