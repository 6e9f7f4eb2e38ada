"""Opening a recording of any format, without loading its samples where MNE allows that."""

import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import mne

from .recordings import Recording

Instance: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked

# Raw and epochs readers of the formats that mne.io.read_raw does not cover, or only in part.
_READERS: dict[str, tuple[Callable[[Path], Any], Callable[[Path], Any] | None]] = {
    ".set": (mne.io.read_raw_eeglab, mne.read_epochs_eeglab),
    ".mat": (
        partial(mne.io.read_raw_fieldtrip, info=None),
        partial(mne.read_epochs_fieldtrip, info=None),
    ),
    ".raw": (mne.io.read_raw_egi, None),
}


class _NoRecordingError(ValueError):
    """A sound file that holds something else."""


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
        except _NoRecordingError:
            raise
        except Exception as error:  # damaged files make readers fail in every way
            reason = re.split(r"\n| Consider ", str(error).strip())[0] or type(error).__name__
            raise ValueError(
                f"MNE cannot read {path.name} as raw data or epochs ({reason.rstrip('.:')}). "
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
        path = path.with_suffix(".vhdr")
    read_raw, read_epochs = _READERS.get(path.suffix.lower(), (mne.io.read_raw, None))
    try:
        return read_raw(path)
    except Exception:
        if read_epochs is not None:
            with suppress(Exception):
                return read_epochs(path)
        raise


def _read_fif(path: Path) -> Any:
    try:
        return mne.io.read_raw_fif(path)
    except Exception as error:
        for read in (partial(mne.read_epochs, preload=False), mne.read_evokeds):
            with suppress(Exception):
                return read(path)
        kind = mne.what(path)  # slow, as it tries every reader
        if kind == "unknown":
            raise
        raise _NoRecordingError(
            f"{path.name} is a {kind} file, not a recording. Name raw data or epochs; --forward "
            "and --noise-cov take the files that go with them."
        ) from error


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
