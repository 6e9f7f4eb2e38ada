"""The front end of the lead-lag methods: from Epochs to each group's centred signals."""

from dataclasses import dataclass, field, replace
from itertools import combinations

import mne
import numpy as np

from .._core.numerics.stacks import cross_spectrum
from .._core.prepare import reading
from .._core.prepare.account import Account
from .._core.prepare.channels import pick_info
from .._core.prepare.geometry import group_nodes
from .._core.prepare.phase import choose_test
from .._core.prepare.reader import Reader
from .._core.prepare.screening import screen_trials
from .._core.prepare.signals import read_trials
from .._core.prepare.wavelets import WaveletPlan, plan_amplitudes, read_amplitudes
from .._core.prepare.whitening import Whitener, make_whitener
from .._core.records.nodes import Nodes
from .._core.runtime.checks import check_integer, check_memory, check_number, is_auto
from .._core.runtime.messages import logger, name_some
from .._core.types import Params, Rank
from .numerics.shuffles import Shuffle, draw_shuffles
from .numerics.trial_order import SLOWEST_PERIOD, trials_are_dependent, without_slow_changes

MAX_TIMES = 1000  # the maps grow with the square of this
MIN_TIMES = 3  # the fewest in which a time has both a past and a future
MIN_TRIALS = 10  # below it, a correlation's standard error passes a third
_USUAL_MAX_LAG = 0.1  # seconds
_TRIALS_PER_COMPONENT = 10  # the usual rule for the predictors of a regression
_ROUNDING = 1e-13  # of the mean: what subtracting it can leave in double precision
_DEPENDENT_RUN = 4  # trials that count as one, where neighbours are alike


@dataclass(frozen=True)
class Sampling:
    """The time axis of an analysis, which is settled before any data are read."""

    times: np.ndarray
    step: float  # seconds
    window: slice  # of the epochs' samples; its step is the decimation
    wavelet: WaveletPlan | None

    @property
    def width(self) -> float | None:
        """The standard deviation of the wavelet's envelope, in seconds."""
        return None if self.wavelet is None else float(self.wavelet.widths[0])

    def band(self, name: str, seconds: float | str) -> int:
        """Turn a largest lag into samples. "auto" is 0.1 s, or two wavelet widths if more."""
        check_number(name, seconds, 0, auto=True)
        if is_auto(seconds):
            usual = max(_USUAL_MAX_LAG, 2 * (self.width or 0.0))
            return min(max(round(usual / self.step), 2), len(self.times) // 2)
        samples = round(float(seconds) / self.step)
        if not 1 <= samples < len(self.times):
            raise ValueError(
                f"{name} is in seconds, and must lie between one sample ({self.step:.4g} s) and "
                f"the span of the analysis ({np.ptp(self.times):.4g} s); got {seconds!r}. Change "
                "it, or decim."
            )
        return samples

    def params(self) -> Params:
        """Return the settings to keep on the result."""
        wavelet = self.wavelet
        cycles = None if wavelet is None else wavelet.n_cycles
        return {
            "freq": None if wavelet is None else wavelet.freqs[0],
            "n_cycles": None if cycles is None else cycles[0],
            "width": self.width,
            "decim": self.window.step,
            "tmin": self.times[0],
            "tmax": self.times[-1],
        }


@dataclass(frozen=True)
class Group:
    """One group's signals: centred over trials, free of units, and of full rank over all times.

    They are standardised channels, or the leading principal components of those.
    """

    signals: np.ndarray  # (n_times, n_dims, n_trials)
    covariances: np.ndarray  # (n_times, n_dims, n_dims), with the divisor n_trials
    patterns: np.ndarray  # (n_channels, n_dims): back to the channels, in their units
    rank: int  # before any reduction


@dataclass(frozen=True)
class Prepared:
    """The groups of an analysis, in the order of ``nodes``."""

    groups: list[Group]
    nodes: Nodes
    sampling: Sampling
    simultaneous: bool  # whether coupling at zero lag is tested too
    account: Account = field(default_factory=Account)
    dependent: bool = False  # whether neighbouring trials resemble each other

    @property
    def n_trials(self) -> int:
        """The number of trials that were read."""
        return self.groups[0].signals.shape[2]

    @property
    def n_independent(self) -> int:
        """The number of runs of consecutive trials that can be taken as independent."""
        return max(self.n_trials // (_DEPENDENT_RUN if self.dependent else 1), MIN_TRIALS)

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """The pairs of groups to fit."""
        return list(combinations(range(len(self.groups)), 2))

    def shuffles(self, rng: np.random.Generator, count: int) -> list[Shuffle]:
        """Draw the reorderings of the trials for a permutation test."""
        return draw_shuffles(rng, count, len(self.groups), self.n_trials, rotate=self.dependent)

    def params(self) -> Params:
        """Return the settings to keep on the result."""
        named = dict(zip(self.nodes.names, self.groups, strict=True))
        return {
            **self.sampling.params(),
            **self.account.params(),
            "n_epochs": self.n_trials,
            "groups": dict(zip(named, self.nodes.members or [], strict=True)),
            "test": "total" if self.simultaneous else "lagged",
            "simultaneous": self.simultaneous,
            "shuffle": "rotation" if self.dependent else "permutation",
            "rank": {name: group.rank for name, group in named.items()},
            "n_components": {name: group.signals.shape[1] for name, group in named.items()},
        }


def plan_sampling(
    epochs: mne.BaseEpochs,
    freq: float | None,
    n_cycles: float | str,
    width: float | None,
    decim: int | str,
    tmin: float | None,
    tmax: float | None,
    *,
    per_width: int,
) -> Sampling:
    """Choose the times at which the signal, or its amplitude at ``freq``, is analysed."""
    reading.check_epochs(epochs)
    check_integer("decim", decim, 1, auto=True)
    sfreq = epochs.info["sfreq"]
    if freq is None:
        if width is not None or not is_auto(n_cycles):
            raise ValueError(
                f"n_cycles={n_cycles!r} and width={width!r} describe a wavelet, but freq is None. "
                "Give freq, or leave them out."
            )
        span, wavelet = reading.time_window(epochs, tmin, tmax), None
        window = slice(span.start, span.stop, 1 if is_auto(decim) else int(decim))
    else:
        wavelet = plan_amplitudes(epochs, freq, n_cycles, width, decim, tmin, tmax, per_width)
        window = slice(wavelet.samples[0], wavelet.samples[-1] + 1, wavelet.decim)
    times = np.array(epochs.times[window])
    if not MIN_TIMES <= len(times) <= MAX_TIMES:
        remedy = "Raise decim, or narrow" if len(times) > MAX_TIMES else "Lower decim, or widen"
        raise ValueError(
            f"The analysis would have {len(times)} time points at decim={window.step}, but takes "
            f"{MIN_TIMES} to {MAX_TIMES}. {remedy} tmin and tmax."
        )
    return Sampling(times, window.step / sfreq, window, wavelet)


def read_groups(
    reader: Reader,
    sampling: Sampling,
    *,
    rank: Rank = None,
    n_components: int | str | None = None,
    test: str = "auto",
    clean: bool = True,
) -> Prepared:
    """Read the groups, and reduce each to ``n_components`` at most.

    "auto" allows one for every ten trials, and None keeps the whole rank.
    The reduction sees one group at a time, so it is the same for any pairing of the trials.
    """
    if n_components is not None:
        check_integer("n_components", n_components, 1, auto=True)
    _check_trials(reader.n_epochs)
    if sampling.wavelet is None:
        reader.window = slice(sampling.window.start, sampling.window.stop)
        # Trials that share less than half are copies only at lags far beyond those tested.
        screen_trials(reader, clean, spacing=(reader.window.stop - reader.window.start) / 2)
        trials = read_trials(reader, sampling.window.step)
    else:
        trials = read_amplitudes(reader, sampling.wavelet, clean)
    trials = trials.levelled(reader.codes)
    n_trials = len(trials.data)
    _check_trials(n_trials)
    if is_auto(n_components):
        n_components = max(n_trials // _TRIALS_PER_COMPONENT, 1)
    limit = None if n_components is None else int(n_components)
    made = []
    for name, channels in trials.groups.items():
        values = _trials_last(trials.group_data(name))
        covariances = _centre(values, sampling.times, name)
        info = pick_info(trials.info, channels)
        whitener = make_whitener(covariances.mean(axis=0), info, rank, name=f"group {name}")
        made.append(_make_group(values, covariances, whitener, limit, name))
    nodes = group_nodes(trials.info, trials.groups, trials.timing)
    simultaneous = choose_test(test, nodes, dependent=False) == "total"
    alike = [
        name
        for name, group in zip(trials.groups, made, strict=True)
        if trials_are_dependent(group.signals, group.covariances.mean(axis=0))
    ]
    if alike:
        trials.account.say(
            f"Neighbouring trials resemble each other in {name_some(alike)}, so the test rotates "
            f"the order of the trials instead of permuting it, in at most {2 * n_trials - 1} ways."
        )
    if alike and clean:
        made = [_without_drift(group) for group in made]
        trials.account.say(
            f"Removed the trend over trials, and changes slower than {SLOWEST_PERIOD} trials."
        )
    return Prepared(made, nodes, sampling, simultaneous, trials.account, bool(alike))


def _without_drift(group: Group) -> Group:
    signals = without_slow_changes(group.signals)
    return replace(group, signals=signals, covariances=cross_spectrum(signals))


def _check_trials(n_trials: int) -> None:
    if n_trials < MIN_TRIALS:
        raise ValueError(
            f"This method correlates across trials and needs at least {MIN_TRIALS} epochs; got "
            f"{n_trials}. Record or keep more, or use a method that estimates over time."
        )


def _trials_last(data: np.ndarray) -> np.ndarray:
    """Transpose a channel at a time, which stays in the cache where the whole would not."""
    signals = np.empty(data.shape[::-1])
    for channel in range(data.shape[1]):
        signals[:, channel] = np.ascontiguousarray(data[:, channel]).T
    return signals


def _centre(signals: np.ndarray, times: np.ndarray, name: str) -> np.ndarray:
    """Remove the mean over trials in place, and return each time's covariance."""
    n_times, n_channels, n_trials = signals.shape
    check_memory(
        24.0 * n_times * n_channels**2,
        f"The covariances of {n_channels} channels at {n_times} times",
        f"Raise decim, or make groups[{name!r}] smaller.",
    )
    covariances = np.empty((n_times, n_channels, n_channels))
    for time, sample in enumerate(signals):
        means = sample.mean(axis=1)
        sample -= means[:, np.newaxis]
        covariances[time] = sample @ sample.T / n_trials
        constant = np.diag(covariances[time]) <= (_ROUNDING * means) ** 2
        if constant.all():
            raise ValueError(
                f"groups[{name!r}] is the same in every epoch at {times[time]:g} s, so it has "
                "nothing to correlate there. Leave that time out with tmin and tmax."
            )
        # Standardising would blow up the rounding error of a channel that never differs.
        sample[constant] = 0.0
        covariances[time, constant] = covariances[time, :, constant] = 0.0
    return covariances


def _make_group(
    signals: np.ndarray, covariances: np.ndarray, whitener: Whitener, limit: int | None, name: str
) -> Group:
    _, n_channels, n_trials = signals.shape
    scale = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2).mean(axis=0))
    n_dims = min(whitener.rank, limit or n_channels)
    if n_dims == n_channels:
        signals *= 1 / scale[:, np.newaxis]
        return Group(signals, covariances / np.outer(scale, scale), np.diag(scale), n_dims)

    variances = ((whitener.patterns[scale > 0] / scale[scale > 0, np.newaxis]) ** 2).sum(axis=0)
    if n_dims < whitener.rank:
        logger.info(
            f"Reducing group {name} from {whitener.rank} dimensions to n_components={n_dims} for "
            f"{n_trials} trials; they hold {variances[:n_dims].sum() / variances.sum():.0%} of its "
            "variance."
        )
    deviations = np.sqrt(variances[:n_dims])
    filters = deviations[:, np.newaxis] * whitener.filters[:n_dims]
    patterns = whitener.patterns[:, :n_dims] / deviations
    return Group(filters @ signals, filters @ covariances @ filters.T, patterns, whitener.rank)
