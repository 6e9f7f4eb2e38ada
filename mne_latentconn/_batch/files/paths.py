"""A recording as the command knows it before it is read: its path, and what goes with it."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypedDict

from ..._core.types import FileName

# Formats that keep one recording in a folder. BIDS gives a 4D/BTi folder the ending ".pdf".
FOLDER_FORMATS = (".ds", ".mff", ".mefd", ".pdf")
# Endings that only recordings have. Others that MNE reads, such as .mat and .dat, may be anything.
_FILE_FORMATS = (
    *(".fif", ".fif.gz", ".edf", ".bdf", ".gdf", ".vhdr", ".ahdr", ".eeg", ".set", ".cnt"),
    *(".con", ".sqd", ".cdt", ".dap", ".lay", ".nedf", ".nxe"),
)


class OwnOptions(TypedDict, total=False):
    """The options that a list may set for each of its recordings."""

    forward: Path
    noise_cov: Path
    montage: str
    bads: tuple[str, ...]


@dataclass(frozen=True)
class Recording:
    """One recording to analyse, by the file from which MNE reads all of it."""

    path: Path
    name: str = ""  # unique in a batch, and the name of its results' folder
    options: OwnOptions = field(default_factory=OwnOptions)  # these replace the command's
    columns: dict[str, str] = field(default_factory=dict)  # copied to the tables


def absolute(path: FileName) -> Path:
    """Make a path that means the same to every worker, but leave links as the user named them."""
    return Path(os.path.abspath(os.path.expanduser(path)))


def is_folder_of_files(path: Path) -> bool:
    """Tell an ordinary folder from one that is a recording."""
    is_bids_bti = path.name.startswith("sub-") and path.name.endswith("_meg")
    return path.is_dir() and path.suffix.lower() not in FOLDER_FORMATS and not is_bids_bti


def has_recording_format(path: Path) -> bool:
    """Tell by its ending whether this is a recording."""
    if path.is_dir():
        return not is_folder_of_files(path)
    return path.name.lower().endswith(_FILE_FORMATS)
