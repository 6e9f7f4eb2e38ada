"""Recordings that lie in several files: split FIF, and formats with a header beside the data."""

import re
from contextlib import suppress
from pathlib import Path

import mne
import numpy as np

from .paths import FOLDER_FORMATS

# The ending of a companion file, and those of the files from which MNE may read it.
_HEADERS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".fdt": (".set",),
    ".dat": (".vhdr", ".set", ".lay"),
    ".dap": (".dat",),
    ".rs3": (".dat",),
    ".cef": ("", ".dat"),  # rest.cdt.cef goes with rest.cdt
    ".ceo": ("",),
    ".dpa": ("",),
    ".dpo": ("",),
}
_BIDS_PART = re.compile(r"(?<=_split-)\d+(?=[_.].*fif(\.gz)?$)", re.I)
_NEUROMAG_PART = re.compile(r"-[1-9]\d*(?=\.fif(\.gz)?$)|(?<=\.fif)-[1-9]\d*(?=\.gz$)", re.I)
# subject-2.fif may well be a recording of its own, but these endings are what splitting leaves.
_SURELY_A_PART = re.compile(r"_split-\d|(raw|epo|meg|eeg|sss|\.fif)-\d+\.", re.I)


def main_file(path: Path) -> Path:
    """Return the file from which MNE reads the whole recording to which ``path`` belongs."""
    if path.parent.suffix.lower() in FOLDER_FORMATS:
        return path.parent
    for ending in _HEADERS.get(path.suffix.lower(), ()):
        for header in (path.with_suffix(ending), path.with_suffix(ending.upper())):
            if header.is_file():
                return header
    first = _first_part(path)
    return first if first is not None and first.exists() and _continues(path, first) else path


def lacks_first_part(path: Path) -> bool:
    """Tell whether this is a later part of a split FIF whose beginning is gone."""
    first = _first_part(path)
    return first is not None and not first.exists() and bool(_SURELY_A_PART.search(path.name))


def _first_part(path: Path) -> Path | None:
    """Return the name that the first part would have, if ``path`` is named like a later one."""
    if number := _BIDS_PART.search(path.name):
        first = _BIDS_PART.sub("1".zfill(len(number[0])), path.name)
        return path.with_name(first) if int(number[0]) > 1 else None
    first = _NEUROMAG_PART.sub("", path.name)
    return path.with_name(first) if first != path.name else None


def _continues(part: Path, first: Path) -> bool:
    """Tell whether reading ``first`` also reads ``part``."""
    with suppress(Exception):
        raw = mne.io.read_raw_fif(first, allow_maxshield="yes", verbose="error")
        return part.resolve() in [Path(name).resolve() for name in raw.filenames]
    with suppress(Exception):  # epochs do not name their files, so their content is compared
        whole, later = (
            mne.read_epochs(each, proj=False, preload=False, verbose="error")
            for each in (first, part)
        )
        return len(later) < len(whole) and np.array_equal(
            whole.get_data(item=[len(whole) - 1], verbose="error"),
            later.get_data(item=[len(later) - 1], verbose="error"),
        )
    # A part is damaged or missing. Reading the first will say so, and none passes for the whole.
    return bool(_SURELY_A_PART.search(part.name))
