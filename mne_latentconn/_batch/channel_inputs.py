"""From an opened recording to the arguments of a method between channels, or groups of them."""

from collections.abc import Mapping

import mne

from .._core.prepare.channels import pick_channels
from .._core.records.nodes import SCALP
from .._core.types import Inst, Params
from .catalog import METHODS
from .electrodes import place_electrodes
from .groups import find_groups
from .inputs import Inputs, annotate_frozen_spans, mark_bads, respell
from .options import Options


def prepare_channels(inst: Inst, options: Options, *, scan: bool) -> Inputs:
    """Choose the channels or the groups. Those of ``inst`` may be placed or marked as bad."""
    method, info = METHODS[options.analysis], inst.info
    notes: list[str] = []
    picks, on_scalp = settle_channels(inst, options, notes)
    arguments: Params = {"picks": picks}
    if method.nodes == "groups" or options.groups:
        groups = find_groups(info, picks, options, notes, on_scalp=on_scalp)
        arguments, picks = {"groups": groups}, [name for own in groups.values() for name in own]
    if options.analysis == "granger_components" and "n_permutations" not in options.model:
        notes.append(
            "The pairs are fitted to the first half of the data, and tested on the second."
        )
    # An unknown cap cannot be told from contacts that are typed as EEG, so both get the safer test.
    may_mix = SCALP.intersection(info.get_channel_types(picks))
    if may_mix and "test" in method.options and "test" not in options.model:
        arguments["test"] = "lagged"
        notes.append(
            "EEG and MEG channels share their sources, so only coupling with a lag is tested. "
            "--test total tests all of it."
        )
    if scan:
        annotate_frozen_spans(inst, picks, notes)
    return Inputs(arguments, {}, notes)


def settle_channels(inst: Inst, options: Options, notes: list[str]) -> tuple[list[str], bool]:
    """Return the good channels that may be used, and whether some lie outside the head."""
    info = inst.info
    listed = options.groups.values() if isinstance(options.groups, Mapping) else []
    members = [name for names in listed for name in names]
    mark_bads(info, options.bads, notes, but=[*options.picks, *members])
    picks = pick_channels(
        info, respell(info, options.picks) or ("all" if members else None), argument="--picks"
    )
    types = info.get_channel_types(picks)
    eeg = [name for name, kind in zip(picks, types, strict=True) if kind == "eeg"]
    is_cap = bool(eeg) and _place_for_plots(info, eeg, options.montage, notes)
    return picks, is_cap or bool((SCALP - {"eeg"}).intersection(types))


def _place_for_plots(info: mne.Info, eeg: list[str], montage: str | None, notes: list[str]) -> bool:
    """Place the channels if they are a cap. Many formats call intracranial contacts EEG too."""
    try:
        place_electrodes(info.copy(), eeg, montage)  # a failure would leave some of them placed
    except ValueError:
        if montage is not None:
            raise
        notes.append(
            "The EEG channels could not be placed on the scalp. If they are a cap, and not "
            "intracranial contacts, give it with --montage."
        )
        return False
    source, unplaced = place_electrodes(info, eeg, montage)
    notes.append(f"{len(eeg) - len(unplaced)} EEG positions come from {source}.")
    return True
