"""Opening a recording of any format, without loading its samples where MNE allows that."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mne

from .recordings import Recording

Instance = mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked


def open_recording(recording: Recording) -> Instance:
    """Return the Raw, Epochs or lone Evoked in a file."""
    path = recording.path
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist. Check its name.")
    if path.is_dir() and path.suffix.lower() not in (".ds", ".mff", ".mefd", ".pdf"):
        raise IsADirectoryError(
            f"{path} is a folder, but no BIDS root. Name its files, as in '{path.name}/*.edf'."
        )
    if path.suffix.lower() in (".csv", ".tsv", ".lst"):
        raise ValueError(f"{path} is no recording. If it lists recordings, give it with --list.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="This filename .* naming conventions")
        try:
            found = _read(recording)
        except Exception as error:  # damaged files make readers fail in every way
            reason = str(error).strip().splitlines() or [type(error).__name__]
            raise ValueError(
                f"MNE cannot read {path.name} as raw data or epochs ({reason[0].rstrip('.:')}). "
                "Check that the file is whole, or open it in Python and save it as FIF."
            ) from error
    if not isinstance(found, list):
        return found
    if len(found) != 1:
        raise ValueError(
            f"{path.name} holds {len(found)} averaged responses. Give the epochs or the raw "
            "recording, or save one response to a file of its own."
        )
    return found[0]


def _read(recording: Recording) -> Any:
    path = recording.path
    if recording.bids_root is not None:
        import mne_bids

        return mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path))
    if path.name.lower().endswith((".fif", ".fif.gz")):
        return _read_fif(path)
    if path.suffix.lower() == ".eeg" and path.with_suffix(".vhdr").is_file():
        return mne.io.read_raw(path.with_suffix(".vhdr"))
    try:
        return mne.io.read_raw(path)
    except Exception:
        epochs = _try_epochs(path)
        if epochs is None:
            raise
        return epochs


def _read_fif(path: Path) -> Any:
    readers: dict[str, Callable[[Path], Any]] = {
        "raw": mne.io.read_raw_fif,
        "epochs": lambda path: mne.read_epochs(path, preload=False),
        "evoked": mne.read_evokeds,
    }
    kind = mne.what(path)
    if kind == "unknown":
        return readers["raw"](path)  # for its account of what is wrong
    if kind not in readers:
        raise ValueError(f"it holds {kind} data")
    return readers[kind](path)


def _try_epochs(path: Path) -> mne.BaseEpochs | None:
    """Read the formats in which continuous data and epochs share an extension."""
    try:
        if path.suffix.lower() == ".set":
            return mne.read_epochs_eeglab(path)
        if path.suffix.lower() == ".mat":
            return mne.read_epochs_fieldtrip(path, None)
    except Exception:
        return None
    return None


def read_fif_option(option: str, path: Path, reader: Callable[[Path], Any]) -> Any:
    """Read the file of ``--forward`` or ``--noise-cov``."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="This filename .* naming conventions")
        try:
            return reader(path)
        except Exception as error:
            raise ValueError(
                f"{option} {path} cannot be read by mne.{reader.__name__} ({error}). Check that "
                "it is the right file."
            ) from error
