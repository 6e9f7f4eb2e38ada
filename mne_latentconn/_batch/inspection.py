"""What the methods would make of a recording, found by running them up to their fit."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import mne
import numpy as np

from .._core.prepare.breaks import break_samples
from .._core.prepare.continuous import prepare_segments
from .._core.prepare.passband import find_passband
from .._core.prepare.positions import has_position, lacks_head_position
from .._core.prepare.reader import Reader
from .._core.prepare.reading import good_spans, time_window
from .._core.prepare.signals import Segments, pooled_covariance
from .._core.prepare.whitening import make_whitener
from .._core.records.nodes import INTRACRANIAL
from .._core.runtime.messages import name_some
from .._core.runtime.rehearsal import rehearsal
from .._core.types import Inst
from .catalog import METHODS
from .channel_inputs import settle_channels
from .epochs import cut_data, describe_events
from .files.bids import find_sidecar
from .files.paths import Recording
from .groups import find_groups
from .inputs import annotate_frozen_spans
from .methods import fit, prepare
from .options import Options
from .remarks import collected_warnings
from .wording import count, explain

_MOST_VALUES = 8_000_000  # the samples of all channels that are read: a few seconds' work
_LEAST_SECONDS = 20.0  # but never so few that the methods would call them too short
_USUAL_DURATION, _USUAL_FREQ = 2.0, 10.0  # room for a wavelet of 7 cycles, in the alpha band


@dataclass(frozen=True)
class Verdict:
    """Whether a method would begin its fit."""

    analysis: str
    refusal: str  # empty if it would
    warnings: list[str]
    assumed: list[str]  # the options that it needs and that were not given


class Inspection:
    """The facts of one recording. Of a long one, only the beginning is read."""

    def __init__(self, inst: Inst, recording: Recording, options: Options) -> None:
        self._whole, self._recording, self._options = inst, recording, options
        self._part, self._part_options = _beginning(inst, options)

    def facts(self) -> Iterator[tuple[str, str]]:
        """Yield topics, each with a few sentences. Data that no method could read raise."""
        inst, options = self._part.copy(), self._part_options.of(self._recording)
        yield "Data", self._describe_data()
        yield "Events", describe_events(self._whole, find_sidecar(self._recording.path, "events"))
        notes: list[str] = []
        picks, _ = settle_channels(inst, options, notes)
        placing = [note for note in notes if "positions" in note or "placed" in note]
        others = [note for note in notes if note not in placing]
        yield "Channels", " ".join([_describe_channels(inst.info, picks), *others])
        yield "Positions", " ".join(placing + _describe_positions(inst.info, picks)) or "None."
        if isinstance(self._whole, mne.io.BaseRaw):
            yield "Breaks", _describe_breaks(self._whole)

        notes = []
        annotate_frozen_spans(inst, picks, notes)
        data, window = cut_data(inst, options, notes)
        shared = {name: options.model[name] for name in ("clean",) if name in options.model}
        delays = options.model.get("channel_delays", "auto")
        read = prepare_segments(data, picks=picks, channel_delays=delays, **window, **shared)
        yield "Rank", _describe_rank(read, options)
        low, high = find_passband(read.data, read.info)
        yield "Band", f"The data hold {low:.3g} to {high:.4g} Hz."
        yield "Delays", read.timing.finding if read.timing else "Not checked."
        found = (
            "No fault or drift was found." if options.model.get("clean", True) else "Not checked."
        )
        steps = [step for step in read.account.steps if "marked as bad" not in step]  # told above
        yield "Artefacts", " ".join(notes + steps) or found

    @property
    def _is_cut(self) -> bool:
        return self._part is not self._whole

    def _describe_data(self) -> str:
        whole, sfreq = self._whole, self._whole.info["sfreq"]
        seconds = f"{len(whole.times) / sfreq:.5g} s at {sfreq:.5g} Hz."
        if isinstance(whole, mne.BaseEpochs):
            text = f"{count(len(whole.events), 'epoch')} of {seconds}"
            part = count(len(self._part.events), "epoch")
        else:
            text = (
                f"{'Continuous' if isinstance(whole, mne.io.BaseRaw) else 'An average'}, {seconds}"
            )
            part = f"{len(self._part.times) / sfreq:.0f} s"
            if "tmin" in self._options.model and not self._options.events:
                part += " from --tmin"
        if self._is_cut:
            text += f" The samples are judged by the first {part}."
        return text

    def verdicts(self) -> Iterator[Verdict]:
        """Run each method's own checks."""
        return map(self._verdict, METHODS)

    def _verdict(self, analysis: str) -> Verdict:
        assumed: list[str] = []
        refusal = ""
        with collected_warnings() as warnings:
            try:
                self._rehearse(analysis, assumed)
            except (ValueError, MemoryError, OSError) as error:
                refusal = explain(error)
        return Verdict(analysis, refusal, warnings, assumed)

    def _rehearse(self, analysis: str, assumed: list[str]) -> None:
        method, inst = METHODS[analysis], self._part.copy()
        # What limits a method across trials is their number, which it checks before it reads.
        counts = self._is_cut and method.needs_epochs
        options = replace(self._options if counts else self._part_options, analysis=analysis)
        model = {k: v for k, v in options.model.items() if k in ("tmin", "tmax", *method.options)}
        if "channel_delays" in method.options:
            model["channel_delays"] = None  # the slowest step, which is already told
        uncut = isinstance(inst, mne.io.BaseRaw) and not (options.events or options.duration)
        if method.needs_epochs and uncut:
            options = replace(options, duration=_USUAL_DURATION)
            assumed.append(f"--duration {_USUAL_DURATION:g}")
        for name in {"freq", "freqs"}.intersection(method.options):
            model[name] = options.model.get("freq", _USUAL_FREQ)
            assumed += [] if "freq" in options.model else [f"--{name} {_USUAL_FREQ:g}"]
        if method.nodes == "patches" or counts:  # resampling would read everything
            options = replace(options, resample=None)
        groups = options.groups if method.nodes == "groups" else None
        options = replace(options, model=model, groups=groups).of(self._recording)
        if method.nodes == "groups" and groups is None:
            options = _with_some_groups(inst.copy(), options, assumed)

        data, inputs, options = prepare(
            self._whole.copy() if counts else inst, options, unread=counts
        )
        if self._is_cut and not counts:
            picks = [name for name in inputs.arguments["picks"] if name in self._whole.ch_names]
            whole, window = cut_data(
                self._whole, replace(self._options, resample=None).of(self._recording), []
            )
            Reader(whole, picks=picks or None, **window).check_size()
        with rehearsal("reading" if counts else "fitting"):
            fit(data, inputs, options)


def _beginning(inst: Inst, options: Options) -> tuple[Inst, Options]:
    """Return the recording itself if it is short, and else its first part."""
    sfreq, model = inst.info["sfreq"], options.model
    most = max(_MOST_VALUES // inst.info["nchan"], round(_LEAST_SECONDS * sfreq))
    if isinstance(inst, mne.BaseEpochs):
        n_kept = max(most // len(inst.times), 1)
        if len(inst.events) <= n_kept:
            return inst.load_data(), options
        return inst[:n_kept].load_data(), replace(options, events=())
    if isinstance(inst, mne.Evoked):
        return inst, options
    if inst.n_times <= most:
        return inst.load_data(), options
    limits = [None if options.events else model.get(name) for name in ("tmin", "tmax")]
    window = time_window(inst, *limits)
    start = good_spans(inst, window)[0].start
    part = inst.copy().crop(start / sfreq, (min(start + most, window.stop) - 1) / sfreq)
    rest = {name: value for name, value in model.items() if name not in ("tmin", "tmax")}
    return part.load_data(), replace(options, model=rest, events=())  # it may hold none


def _with_some_groups(inst: Inst, options: Options, assumed: list[str]) -> Options:
    """Where the recording has no groups of its own, let its two halves stand in."""
    picks, on_scalp = settle_channels(inst, options, [])
    with suppress(ValueError):
        groups = find_groups(inst.info, picks, options, [], on_scalp=on_scalp)
        assumed.append(f"the groups {name_some(list(groups), 6)}")
        return options
    assumed.append("two --groups")
    half = len(picks) // 2
    return replace(options, groups={"first": tuple(picks[:half]), "second": tuple(picks[half:])})


def _describe_channels(info: mne.Info, picks: list[str]) -> str:
    def tally(names: list[str]) -> str:
        kinds, totals = np.unique(info.get_channel_types(names), return_counts=True)
        return ", ".join(f"{total} {kind}" for kind, total in zip(kinds, totals, strict=True))

    text = f"Used: {tally(picks)}."
    if unused := [name for name in info.ch_names if name not in {*picks, *info["bads"]}]:
        text += f" Not used: {tally(unused)}."
    return text + (f" Bad: {name_some(info['bads'])}." if info["bads"] else "")


def _describe_positions(info: mne.Info, picks: list[str]) -> list[str]:
    types = dict(zip(picks, info.get_channel_types(picks), strict=True))
    placed = {channel["ch_name"] for channel in info["chs"] if has_position(channel)}
    sentences = []
    eeg = [name for name in picks if types[name] == "eeg"]
    if placed.intersection(eeg) and (unplaced := [name for name in eeg if name not in placed]):
        sentences.append(
            f"Without one, and so left out of nlgc and net-flow: {name_some(unplaced)}."
        )
    if {"mag", "grad"}.intersection(types.values()):
        known = "is not" if lacks_head_position(info) else "is"
        sentences.append(f"The head's position in the MEG {known} known.")
    if contacts := [name for name in picks if types[name] in INTRACRANIAL]:
        n_placed = len(placed.intersection(contacts))
        sentences.append(f"{n_placed} of {len(contacts)} contacts have one; only plots need it.")
    return sentences


def _describe_breaks(raw: mne.io.BaseRaw) -> str:
    spans = good_spans(raw, slice(0, raw.n_times))
    lengths = np.array([span.stop - span.start for span in spans]) / raw.info["sfreq"]
    lost = raw.n_times / raw.info["sfreq"] - lengths.sum()
    if len(spans) == 1 and lost < 0.5 / raw.info["sfreq"]:
        return "None, and no span is marked as bad."
    n_breaks = sum(0 < sample < raw.n_times for sample in break_samples(raw))
    return (
        f"{count(n_breaks, 'break')} and {max(lost, 0):.3g} s marked as bad leave "
        f"{count(len(spans), 'unbroken span')}, the longest of {lengths.max():.4g} s."
    )


def _describe_rank(read: Segments, options: Options) -> str:
    covariance, dof = pooled_covariance(read.data)
    rank = make_whitener(covariance, read.info, options.model.get("rank")).rank
    text = f"{rank} in {count(len(covariance), 'channel')}"
    if rank < len(covariance) and "rank" not in options.model:
        cause = (
            "perhaps for want of samples"
            if dof < len(covariance)
            else "as after a reference, projectors, ICA or SSS"
        )
        text += f", {cause}"
    return f"{text}."
