"""Opening a recording of any format, without loading its samples where MNE allows that."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TypeAlias, TypeVar

import mne

from ..._core.runtime.messages import warn
from ..._core.types import Inst
from . import bids
from .parts import lacks_first_part
from .paths import Recording, is_folder_of_files

BLOCK_VALUES = 4_000_000  # samples of all channels to read at once: 32 MB

_Content = TypeVar("_Content")
_Reader: TypeAlias = Callable[[Path], Inst]
_RECORDING_KINDS = ("raw", "epochs", "evoked", "unknown")  # in the words of mne.what


class _NoRecordingError(ValueError):
    """A sound file that holds something else."""


def open_recording(recording: Recording) -> Inst:
    """Return the Raw, Epochs or lone Evoked in a file, with no projector applied anew."""
    path = recording.path
    if path.is_symlink() and not path.exists():
        raise FileNotFoundError(
            f"{path} is a link to a file that is absent. In a DataLad data set, fetch it with "
            "'datalad get'."
        )
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist. Check its name.")
    if is_folder_of_files(path):
        raise IsADirectoryError(
            f"{path} is a folder without MEG or scalp EEG of a person. To reach into subfolders, "
            f"give a pattern such as '{path.name}/*/*.edf'."
        )
    if path.suffix.lower() in (".csv", ".tsv", ".lst"):
        raise ValueError(f"{path} is no recording. If it lists recordings, give it with --list.")
    if lacks_first_part(path):
        warn(
            f"{path.name} is named as a later part of a split file, and the first part is absent. "
            "The recording's beginning is therefore missing from the analysis."
        )
    with _any_file_name():
        try:
            return _read(path)
        except _NoRecordingError:
            raise
        except Exception as error:  # damaged files make readers fail in every way
            raise _explain_failure(path, error) from error


def _read(path: Path) -> Inst:
    if not bids.is_bids_file(path) and bids.is_bids_file(path.resolve()):
        path = path.resolve()  # a link into a data set
    if not bids.is_bids_file(path):
        obstacle = "the file is not named and placed as BIDS asks"
    elif (mne_bids := bids.import_mne_bids()) is None:
        obstacle = f"mne-bids is missing ({bids.INSTALL})"
    else:
        try:
            return bids.read_with_sidecars(path, mne_bids)
        except ValueError:
            if not (_is_fif(path) and isinstance(_read_file(path), mne.BaseEpochs)):
                raise
        obstacle = "mne-bids reads no epochs from FIF"
    inst = _read_file(path)
    bids.obey_channel_table(inst, path, obstacle)
    return inst


def _is_fif(path: Path) -> bool:
    return path.name.lower().endswith((".fif", ".fif.gz"))


def _readers(path: Path) -> list[_Reader]:
    """List the readers to try where ``mne.io.read_raw`` lacks one, or hides why each failed."""
    if _is_fif(path):
        # An average reference that is applied would hide the delays between the channels.
        epochs = partial(mne.read_epochs, proj=False, preload=False)
        return [mne.io.read_raw_fif, epochs, _read_lone_evoked]
    match path.suffix.lower():
        case ".set":
            return [mne.io.read_raw_eeglab, mne.read_epochs_eeglab]
        case ".mat":
            readers = (mne.io.read_raw_fieldtrip, mne.read_epochs_fieldtrip)
            return [partial(read, info=None) for read in readers]
        case ".raw":
            return [mne.io.read_raw_egi]
        case ".cnt":
            return [mne.io.read_raw_cnt, mne.io.read_raw_ant]
        case ".dat":
            return [mne.io.read_raw_curry, mne.io.read_raw_bci2k]
    return [mne.io.read_raw]


def _read_file(path: Path) -> Inst:
    try:
        return _try_readers(path, *_readers(path))
    except _NoRecordingError:
        raise
    except Exception as error:
        # mne.what is slow, as it tries every reader.
        if not _is_fif(path) or (kind := mne.what(path)) in _RECORDING_KINDS:
            raise
        raise _NoRecordingError(
            f"{path.name} is a {kind} file, not a recording. Name raw data or epochs; --forward "
            "and --noise-cov take the files that go with them."
        ) from error


def _try_readers(path: Path, first: _Reader, *others: _Reader) -> Inst:
    """If all fail, raise the error of the first, unless another's names the cause."""
    try:
        return first(path)
    except Exception:
        if others:
            try:
                return _try_readers(path, *others)
            except Exception as error:
                if isinstance(error, _NoRecordingError | FileNotFoundError) or _missing(error):
                    raise
        raise


def _read_lone_evoked(path: Path) -> mne.Evoked:
    responses = mne.read_evokeds(path, proj=False)
    if len(responses) > 1:
        raise _NoRecordingError(
            f"{path.name} holds {len(responses)} averaged responses. Give the epochs or the raw "
            "recording, or save one response to a file of its own."
        )
    return responses[0]


def _missing(error: Exception) -> str | None:
    """Return the package that a reader lacked, if that is why it failed."""
    if named := re.search(r"pip install ([\w.-]*\w)", str(error)):
        return named[1]
    if isinstance(error, ModuleNotFoundError) and error.name:
        return error.name.partition(".")[0]
    return "pymatreader" if "matlab v7.3" in str(error).lower() else None


def _explain_failure(path: Path, error: Exception) -> Exception:
    if package := _missing(error):
        return ImportError(
            f"MNE needs the package {package} to read {path.name}: pip install {package}"
        )
    if "Internal Active Shielding" in str(error):
        return ValueError(
            f"{path.name} was recorded with internal active shielding (MaxShield), which distorts "
            "the data. Run MaxFilter or mne.preprocessing.maxwell_filter on it first."
        )
    reason = re.split(r"\n| Consider ", str(error).strip())[0] or type(error).__name__
    what = "with its BIDS sidecars" if bids.is_bids_file(path) else "as raw data or epochs"
    return ValueError(
        f"MNE cannot read {path.name} {what} ({reason.rstrip('.:')}). Check that its files are "
        "whole, or open it in Python and save it as FIF."
    )


def read_fif_option(option: str, path: Path, reader: Callable[[Path], _Content]) -> _Content:
    """Read the file of ``--forward`` or ``--noise-cov``."""
    with _any_file_name():
        try:
            return reader(path)
        except Exception as error:
            raise ValueError(
                f"{option} {path} cannot be read by mne.{reader.__name__} ({error}). Check that "
                "it is the right file."
            ) from error


@contextmanager
def _any_file_name() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="This filename .* naming conventions")
        yield
