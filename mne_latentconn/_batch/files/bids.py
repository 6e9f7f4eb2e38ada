"""BIDS: which files of a data set are recordings, and reading one with its sidecars."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from types import ModuleType

import mne
import numpy as np
from mne.io.constants import FIFF

from ..._core.runtime.messages import name_some, warn
from ..._core.types import Inst
from .paths import has_recording_format, is_folder_of_files
from .text import read_lines, split_cells

INSTALL = "pip install 'mne-latentconn[bids]'"

_COLUMNS = {
    "sub": "subject",
    "ses": "session",
    "task": "task",
    "acq": "acquisition",
    "run": "run",
    "proc": "processing",
}
_SIGNAL_NAME = re.compile(r"sub-[^_]+_(.+_)?(meg|eeg|ieeg)(-\d+)?(\..+)?")
_TYPES_OF_BOTH = ("eog", "ecg", "emg", "ecog", "seeg", "dbs", "resp")  # BIDS and MNE
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_LANDMARKS = {"NAS": "nasion", "NASION": "nasion", "NZ": "nasion", "LPA": "lpa", "RPA": "rpa"}


def is_bids_folder(folder: Path) -> bool:
    """Tell whether this is the root of a data set, or a folder of one of its subjects."""
    if (folder / "dataset_description.json").is_file():
        return True
    subjects = (each for each in (folder, *folder.parents[:2]) if each.name.startswith("sub-"))
    return any((each.parent / "dataset_description.json").is_file() for each in subjects)


def is_bids_file(path: Path) -> bool:
    """Tell whether a recording has the name and the place that BIDS gives it."""
    named = _SIGNAL_NAME.fullmatch(path.name)
    if named is None:
        return False
    entities = _entities(path)
    folders = [f"{key}-{entities[key]}" for key in ("sub", "ses") if key in entities]
    return path.parent.parts[-len(folders) - 1 :] == (*folders, named[2])


def participants_file(recording: Path) -> Path | None:
    """Return the ``participants.tsv`` of the data set that holds a recording, if there is one."""
    if not is_bids_file(recording):
        return None
    root = recording.parents[3 if "ses" in _entities(recording) else 2]
    return root / "participants.tsv" if (root / "participants.tsv").is_file() else None


def entity_columns(path: Path) -> dict[str, str]:
    """Return subject, session, task and so on, if this is a BIDS recording."""
    entities = _entities(path) if is_bids_file(path) else {}
    return {column: entities[key] for key, column in _COLUMNS.items() if key in entities}


def _entities(path: Path) -> dict[str, str]:
    return dict(re.findall(r"([a-z]+)-([^_.]+)_", path.name))


def import_mne_bids() -> ModuleType | None:
    """Return the optional package, if it is installed."""
    try:
        return import_module("mne_bids")
    except ImportError:
        return None


def find_bids_files(folder: Path) -> list[Path]:
    """List the MEG and scalp EEG of people, fetched or not, and warn of all that is left out."""
    if import_mne_bids() is None:
        raise ImportError(f"{folder} is a BIDS data set, which needs: {INSTALL}")
    is_root = (folder / "dataset_description.json").is_file()
    found, left_out = [], defaultdict(list)
    for subject in sorted(folder.glob("sub-*/")) if is_root else [folder]:
        files = list(_walk(subject))
        signals = [path for path in files if _is_signal(path)]
        for path in signals:
            if reason := _reason_to_leave_out(path):
                left_out[reason].append(path.name)
            else:
                found.append(path)
        if alone := [path.name for path in files if _lacks_signal(path, signals)]:
            left_out["sidecars without a data file"] += alone
        elif not signals:
            left_out["without MEG or EEG"].append(subject.name)
    others = [name for name in ("derivatives", "sourcedata") if (folder / name).is_dir()]
    if others:
        left_out["not the data set's own recordings (name their files to analyse them)"] = others
    for reason, names in left_out.items():
        warn(f"Left out of {folder.name}, as {reason}: {name_some(names, len(names))}.")
    return found


def _walk(folder: Path) -> Iterator[Path]:
    """Yield files, links that lead nowhere, and the folders that are recordings."""
    for path in sorted(folder.iterdir()):
        if not path.name.startswith("."):
            yield from _walk(path) if is_folder_of_files(path) else [path]


def _is_signal(path: Path) -> bool:
    if path.suffix.lower() in (".json", ".tsv", ".vmrk", ".fdt") or "_markers." in path.name:
        return False
    if path.suffix.lower() == ".eeg" and path.with_suffix(".vhdr").is_symlink():
        return False  # the header stands for it, even if neither is fetched
    return bool(_SIGNAL_NAME.fullmatch(path.name)) or has_recording_format(path)


def _lacks_signal(path: Path, signals: list[Path]) -> bool:
    """Tell whether this is a recording's JSON sidecar that applies to no data file."""
    if not path.name.endswith(("_meg.json", "_eeg.json")):
        return False
    own = {key: value for key, value in _entities(path).items() if key != "split"}
    below = (signal for signal in signals if path.parent in signal.parents)
    return not any(own.items() <= _entities(signal).items() for signal in below)


def _reason_to_leave_out(path: Path) -> str | None:
    entities = _entities(path)
    if entities.get("sub") == "emptyroom" or entities.get("task") == "noise":
        return "empty-room recordings"
    if entities.get("acq") in ("crosstalk", "calibration"):
        return "calibration files"
    if path.parent.name in ("ieeg", "emg"):
        return "neither MEG nor scalp EEG"
    if not is_bids_file(path):
        return "not named or placed as BIDS asks (name these files to analyse them)"
    return None


def read_with_sidecars(path: Path, mne_bids: ModuleType) -> Inst:
    """Read continuous or epoched data with their channel types, bad channels and positions."""
    location = mne_bids.get_bids_path_from_fname(path, check=False)
    if path.is_dir() and not path.suffix:
        location.update(extension=".pdf")
    # As for any other FIF file, data that still need MaxFilter are refused.
    options = {"allow_maxshield": False} if path.suffix == ".fif" else {}
    try:
        inst = mne_bids.read_raw_bids(location, extra_params=options)
    except (RuntimeError, TypeError) as error:
        # The sidecar says "epoched", or else EEGLAB's file has several trials.
        if not re.search("read_epochs|number of trials", str(error)):
            raise
        inst = mne_bids.read_epochs_bids(location)
    system = location.find_matching_sidecar("coordsystem", ".json", on_error="ignore")
    if system is not None:
        _align_to_landmarks(inst, json.loads(Path(system).read_text("utf-8-sig")))
    return inst


def _align_to_landmarks(inst: Inst, system: dict) -> None:
    """Bring electrodes of an unknown frame into the head's, if the landmarks share that frame."""
    unknown = {
        channel["ch_name"]: channel["loc"][:3].copy()
        for channel in inst.info["chs"]
        if channel["kind"] == FIFF.FIFFV_EEG_CH
        and channel["coord_frame"] == FIFF.FIFFV_COORD_UNKNOWN
    }
    for kind in ("AnatomicalLandmark", "Fiducials"):
        scale = _METRES.get(system.get(f"{kind}CoordinateUnits", ""), np.nan)
        landmarks = {
            _LANDMARKS[name.upper()]: scale * np.array(position, float)
            for name, position in system.get(f"{kind}Coordinates", {}).items()
            if name.upper() in _LANDMARKS
        }
        same_frame = system.get(f"{kind}CoordinateSystem") == system.get("EEGCoordinateSystem")
        if unknown and same_frame and len(landmarks) == 3 and np.isfinite(scale):
            inst.set_montage(
                mne.channels.make_dig_montage(unknown, **landmarks), on_missing="ignore"
            )
            return


def find_sidecar(path: Path, kind: str) -> Path | None:
    """Return the table of "channels" or "events" beside a recording that fits it most closely."""
    if not is_bids_file(path) and is_bids_file(path.resolve()):
        path = path.resolve()
    tables = [
        table
        for table in path.parent.glob(f"sub-*_{kind}.tsv")
        if _entities(table).items() <= _entities(path).items()
    ]
    return max(tables, key=lambda each: len(_entities(each)), default=None)


def read_sidecar(table: Path) -> list[dict[str, str]]:
    """Return the rows of a BIDS table."""
    headings, *rows = (split_cells(line.text, "\t") for line in read_lines(table))
    return [dict(zip(headings, cells, strict=False)) for cells in rows]


def obey_channel_table(inst: Inst, path: Path, obstacle: str) -> None:
    """Take bad channels, and those that are no EEG, from a ``channels.tsv`` beside the file.

    This is for recordings that mne-bids cannot read, because of ``obstacle``.
    """
    if (table := find_sidecar(path, "channels")) is None:
        if is_bids_file(path):
            warn(f"The BIDS sidecars are not read, since {obstacle}.")
        return
    types = dict(zip(inst.ch_names, inst.get_channel_types(), strict=True))
    bads, retyped = [], {}
    for row in read_sidecar(table):
        name, kind = row.get("name", ""), row.get("type", "eeg").lower()
        if name in types and row.get("status", "").lower() == "bad":
            bads.append(name)
        if types.get(name) == "eeg" and kind != "eeg":
            retyped[name] = kind if kind in _TYPES_OF_BOTH else "misc"
    inst.set_channel_types(retyped, on_unit_change="ignore")
    inst.info["bads"] = list(dict.fromkeys([*inst.info["bads"], *bads]))
    warn(
        f"Of the BIDS sidecars only the tables beside the file are read, since {obstacle}. By "
        f"channels.tsv, these are bad or of another type than EEG: "
        f"{name_some(list(dict.fromkeys([*bads, *retyped]))) or 'none'}."
    )
