"""From an opened recording to the arguments of a method on the cortex: channels, head, patches."""

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np

from .._core.prepare.channels import pick_channels
from .._core.prepare.electrode_names import match_names
from .._core.prepare.geometry import refuse_csd
from .._core.runtime.atlases import VOLUME_SUFFIXES
from .._core.runtime.messages import name_some, warn
from .._core.types import Inst, Params
from ..datasets._forward import kept_forward
from .electrodes import not_from_brain, place_electrodes
from .files.reading import BLOCK_VALUES, read_fif_option
from .options import Options

_MEG = ("mag", "grad")
# Coarsely digitised channels may all repeat a value by chance, but not for this long.
_MIN_FROZEN_SECONDS, _MIN_FROZEN_SAMPLES = 0.1, 4


@dataclass(frozen=True)
class Inputs:
    """What a method needs beside the recording."""

    arguments: Params
    params: Params  # to add to the settings that its result keeps
    notes: list[str]  # the choices that were made for the user


@dataclass(frozen=True)
class Sensors:
    """The channels to analyse, the files that describe them, and the choices made on the way."""

    picks: list[str]
    forward: mne.Forward | None
    noise_cov: mne.Covariance | None
    notes: list[str]


def prepare_inputs(inst: Inst, options: Options) -> Inputs:
    """Settle the sensors, and add the head and its patches."""
    return add_head(inst.info, settle_sensors(inst, options), options)


def add_head(info: mne.Info, sensors: Sensors, options: Options) -> Inputs:
    """Complete the inputs with the forward solution and its patches."""
    forward = sensors.forward
    if forward is None:
        forward = _template_forward(info, sensors.picks, options)
    arguments = {
        "forward": forward,
        "noise_cov": sensors.noise_cov,
        "picks": sensors.picks,
        "patches": options.patches,
        "on_small": "skip",
        "subjects_dir": options.subjects_dir,
    }
    head = "template" if options.forward is None else options.forward.name
    return Inputs(arguments | extra_nodes_of(info, options), {"head": head}, sensors.notes)


def extra_nodes_of(info: mne.Info, options: Options) -> Params:
    """Return the argument ``extra_nodes``, if it was given."""
    names = respell(info, options.extra_nodes)
    if unknown := [name for name in names if name not in info.ch_names]:
        # Such channels usually come last.
        raise ValueError(
            f"--extra-nodes names {name_some(unknown)}, which the recording lacks. Its channels, "
            f"from the last, are {name_some(info.ch_names[::-1])}."
        )
    return {"extra_nodes": names} if names else {}


def settle_sensors(inst: Inst, options: Options) -> Sensors:
    """Choose the channels. Those of ``inst`` may be renamed, placed or marked as bad."""
    forward = noise_cov = None
    notes: list[str] = []
    if options.forward is not None:
        forward = read_fif_option("--forward", options.forward, mne.read_forward_solution)
    if options.noise_cov is not None:
        noise_cov = read_fif_option("--noise-cov", options.noise_cov, mne.read_cov)
    if (model := noise_cov if forward is None else forward) is not None:
        inst.rename_channels(match_names(inst.ch_names, model.ch_names))
    mark_bads(inst.info, options.bads, notes, but=options.extra_nodes)
    extra = respell(inst.info, options.extra_nodes)
    picks = [name for name in _pick_sensors(inst.info, options.picks) if name not in extra]
    if forward is None:
        picks = _place_sensors(inst.info, picks, options.montage, notes)
        notes.append(
            "No --forward was given, so the template head (fsaverage) stands in for the person's "
            "own. Locations are approximate."
        )
    annotate_frozen_spans(inst, picks, notes)
    return Sensors(picks, forward, noise_cov, notes)


def respell(info: mne.Info, names: Sequence[str]) -> list[str]:
    """Spell channels as the recording does."""
    matches = match_names(names, info.ch_names)
    return [matches.get(name, name) for name in names]


def mark_bads(info: mne.Info, bads: tuple[str, ...], notes: list[str], but: Sequence[str]) -> None:
    """Mark ``bads``, and EEG whose names say otherwise, ``but`` those asked for by name."""
    named = respell(info, bads)
    if unknown := [name for name in named if name not in info.ch_names]:
        raise ValueError(
            f"--bads names {name_some(unknown)}, which the recording lacks. Its channels are "
            f"{name_some(info.ch_names)}."
        )
    eeg = [info.ch_names[index] for index in mne.pick_types(info, eeg=True)]
    if others := [name for name in not_from_brain(eeg) if name not in respell(info, but)]:
        notes.append(f"Left out as not EEG, going by their names: {', '.join(others)}.")
    info["bads"] = list(dict.fromkeys([*info["bads"], *named, *others]))


def _pick_sensors(info: mne.Info, picks: tuple[str, ...]) -> list[str]:
    types = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    if not set(types.values()) & {*_MEG, "eeg"}:
        refuse_csd(types.values())
        raise ValueError(
            f"A method on the cortex needs MEG or scalp EEG, and the recording has only "
            f"{', '.join(sorted(set(types.values())))}. Intracranial contacts need a method for "
            "sensors, such as latent_mvar."
        )
    chosen = pick_channels(info, respell(info, picks) or None, argument="--picks")
    sensors = [name for name in chosen if types[name] in (*_MEG, "eeg")]
    if not sensors:
        raise ValueError(f"--picks {','.join(picks)} has no good MEG or EEG channel. Add some.")
    return sensors


def _place_sensors(
    info: mne.Info, picks: list[str], montage: str | None, notes: list[str]
) -> list[str]:
    """Return the picks that have a position."""
    types = info.get_channel_types(picks)
    eeg = [name for name, kind in zip(picks, types, strict=True) if kind == "eeg"]
    if not eeg:
        return picks
    try:
        source, unplaced = place_electrodes(info, eeg, montage)
    except ValueError as error:
        if montage is not None or len(eeg) == len(picks):
            raise
        warn(f"Only the MEG is used. {error}")
        unplaced = eeg
    else:
        notes.append(f"{len(eeg) - len(unplaced)} EEG positions come from {source}.")
        if unplaced:
            warn(
                f"These EEG channels could not be placed and are left out: {', '.join(unplaced)}. "
                "To use them, give their positions with --montage."
            )
    info["bads"] = [*info["bads"], *unplaced]
    return [name for name in picks if name not in unplaced]


def _template_forward(info: mne.Info, picks: list[str], options: Options) -> mne.Forward:
    """Compute the forward of every good channel that a projector may mix into the picks."""
    wanted = set(picks)
    for proj in info["projs"]:
        if wanted.intersection(proj["data"]["col_names"]):
            wanted |= set(proj["data"]["col_names"]) - set(info["bads"])
    types = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    has_meg = any(types[name] in _MEG for name in picks)
    if has_meg and info["dev_head_t"] is None:
        raise ValueError(
            "The recording has no head position, as in an empty room. Give a recording of a "
            "person, or a forward solution with --forward."
        )
    rows = [
        row
        for row, (name, kind) in enumerate(types.items())
        if name in wanted or (has_meg and kind == "ref_meg")
    ]
    sources = "mixed" if options.patches.endswith(VOLUME_SUFFIXES) else "surface"
    return kept_forward(mne.pick_info(info, rows), options.spacing, sources)


def annotate_frozen_spans(raw: Inst, picks: list[str], notes: list[str]) -> None:
    """Mark where no channel moves, as in the padding of an EDF file, or some are not numbers."""
    if not isinstance(raw, mne.io.BaseRaw):
        return
    sfreq = raw.info["sfreq"]
    step = max(2, BLOCK_VALUES // len(picks))
    frozen, missing = np.zeros((2, raw.n_times), bool)
    for start in range(0, raw.n_times, step):
        block = raw.get_data(picks, start, start + step + 1)
        known = np.isfinite(block)
        frozen[start : start + block.shape[1] - 1] = (block[:, 1:] == block[:, :-1]).all(axis=0)
        missing[start : start + block.shape[1]] = ~known.any(axis=0)
    frozen[1:] |= frozen[:-1].copy()
    for marked, shortest, why in (
        (
            frozen,
            max(_MIN_FROZEN_SAMPLES, _MIN_FROZEN_SECONDS * sfreq),
            "every channel is constant",
        ),
        (missing, 1, "no channel has a value"),
    ):
        edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
        starts, stops = edges[edges[:, 1] - edges[:, 0] >= shortest].T
        if len(starts) and not marked.all():
            lengths = (stops - starts) / sfreq
            raw.annotations.append(raw.first_time + starts / sfreq, lengths, "BAD_no_signal")
            notes.append(f"Left out {lengths.sum():.3g} s in which {why}.")
