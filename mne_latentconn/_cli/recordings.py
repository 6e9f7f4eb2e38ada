"""Which recordings a command names: files, patterns, a list or a BIDS data set."""

import glob
import os
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .montage import builtin_name
from .text import Line, find_delimiter, read_lines, split_cells

# The options that a list may set for each of its recordings.
OWN_OPTIONS = ("forward", "noise_cov", "montage", "bads")

_PATH_HEADINGS = ("recording", "recordings", "path", "file", "files", "filename", "file_name")
_BIDS_SIGNALS = (".con", ".ds", ".fif", ".pdf", ".sqd", ".bdf", ".edf", ".set", ".vhdr")
_BIDS_ENTITIES = ("subject", "session", "task", "acquisition", "run", "processing")


@dataclass(frozen=True)
class Recording:
    """One file to analyse."""

    path: Path
    name: str = ""  # unique in a batch, and the name of its results' folder
    options: dict[str, Any] = field(default_factory=dict)  # these replace the command's
    columns: dict[str, str] = field(default_factory=dict)  # copied to the tables
    bids_root: Path | None = None


def absolute(path: str | Path) -> Path:
    """Make a path that means the same to every worker, but leave links as the user named them."""
    return Path(os.path.abspath(os.path.expanduser(path)))


def names_one_file(arguments: list[str]) -> bool:
    """Tell one recording from whatever can stand for many."""
    if len(arguments) != 1:
        return False
    path = absolute(arguments[0])
    return not (_is_pattern(arguments[0]) or _is_bids_root(path))


def find_recordings(arguments: list[str], lists: list[str]) -> list[Recording]:
    """Return each recording once, in the order given, under a name of its own."""
    found = [recording for argument in arguments for recording in _expand(argument)]
    found += [recording for path in lists for recording in read_list(absolute(path))]
    if not found:
        raise ValueError("No recording was given. Name files, a BIDS folder, or a --list.")
    unique: dict[Path, Recording] = {}
    for recording in found:
        if unique.setdefault(recording.path, recording) != recording:
            raise ValueError(
                f"{recording.path} is given twice, with different settings. Give it once, or run "
                "the command twice with different --out."
            )
    names = _distinct_names(list(unique))
    return [replace(item, name=name) for item, name in zip(unique.values(), names, strict=True)]


def _is_pattern(argument: str) -> bool:
    return bool(re.search(r"[*?]", argument)) and not os.path.exists(argument)


def _is_bids_root(path: Path) -> bool:
    return path.is_dir() and (path / "dataset_description.json").is_file()


def _expand(argument: str) -> list[Recording]:
    path = absolute(argument)
    if _is_bids_root(path):
        return _read_bids_root(path)
    if not _is_pattern(argument):
        return [Recording(path)]
    # Windows shells leave patterns to the program.
    matches = sorted(glob.glob(os.path.expanduser(argument), recursive=True))
    if not matches:
        raise ValueError(f"No file matches {argument}. Check the pattern and the current folder.")
    return [Recording(absolute(match)) for match in matches]


def _read_bids_root(root: Path) -> list[Recording]:
    try:
        import mne_bids
    except ImportError:
        raise ImportError(
            f"{root} is a BIDS data set, which needs: pip install 'mne-latentconn[bids]'"
        ) from None
    kinds = ["eeg", "meg"]
    paths = mne_bids.find_matching_paths(
        root, datatypes=kinds, suffixes=kinds, extensions=list(_BIDS_SIGNALS), ignore_nosub=True
    )
    recordings = []
    for path in sorted(paths, key=str):
        is_noise = path.subject == "emptyroom" or path.task == "noise"
        is_later_part = path.split is not None and int(path.split) > 1
        if not (is_noise or is_later_part or path.acquisition == "crosstalk"):
            entities = {key: path.entities[key] for key in _BIDS_ENTITIES if path.entities[key]}
            recordings.append(Recording(absolute(path.fpath), columns=entities, bids_root=root))
    if not recordings:
        raise ValueError(f"The BIDS data set {root} holds no MEG or scalp EEG of a person.")
    return recordings


def read_list(path: Path) -> list[Recording]:
    """Read one path a line, or a table with a column ``recording``."""
    if not path.is_file():
        raise ValueError(f"--list {path} is not a file. Check its name.")
    lines = read_lines(path)
    for index, line in enumerate(lines):
        delimiter = find_delimiter(line.text) or ","
        if _locate(_whole_line(line), path.parent).exists():
            break
        if any(_heading(cell) in _PATH_HEADINGS for cell in split_cells(line.text, delimiter)):
            return _read_table(path, lines[index:], delimiter)
    return [Recording(_locate(_whole_line(line), path.parent)) for line in lines]


def _whole_line(line: Line) -> str:
    """Take a line as one path, which may hold commas, less a spreadsheet's padding and quotes."""
    text = line.text.strip("\t;, ")
    return split_cells(text, "\t")[0] if text.startswith('"') and text.endswith('"') else text


def _heading(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.lower().strip("-"))


def _read_table(path: Path, lines: list[Line], delimiter: str) -> list[Recording]:
    titles = split_cells(lines[0].text, delimiter)
    headings = [_heading(title) for title in titles]
    path_heading = next(heading for heading in _PATH_HEADINGS if heading in headings)
    repeated = [name for name, count in Counter(headings).items() if name and count > 1]
    if repeated:
        raise ValueError(f"{path} has two columns named {repeated[0]}. Rename one.")
    recordings = []
    for line in lines[1:]:
        cells = [_whole_line(line)] if len(titles) == 1 else split_cells(line.text, delimiter)
        row = dict(zip(headings, cells + [""] * len(headings), strict=False))
        if len(cells) > len(headings) or not row[path_heading]:
            raise ValueError(
                f"{path}, line {line.number}: {line.text!r} does not fit the columns "
                f"{', '.join(titles)}. Name a recording, and quote cells that hold {delimiter!r}."
            )
        file = _locate(row.pop(path_heading), path.parent)
        own = {key: row.pop(key) for key in OWN_OPTIONS if key in row}
        options = {key: _option(key, cell, path.parent) for key, cell in own.items() if cell}
        columns = {heading: cell for heading, cell in row.items() if heading}
        recordings.append(Recording(file, options=options, columns=columns))
    if not recordings:
        raise ValueError(f"{path} has a heading but no recording. Add one a row.")
    return recordings


def _option(key: str, cell: str, folder: Path) -> Any:
    if key == "bads":
        return split_names(cell)
    if key == "montage":
        return builtin_name(cell) or str(_locate(cell, folder))
    return _locate(cell, folder)


def split_names(text: str) -> tuple[str, ...]:
    """Cut a list of channels at commas or semicolons; the names themselves may hold spaces."""
    return tuple(name.strip() for name in re.split("[,;]", text) if name.strip())


def _locate(cell: str, folder: Path) -> Path:
    """Find a listed file from the list's folder, as Windows or macOS may have spelled it."""
    slashed = cell.replace("\\", "/")
    spellings = [cell, slashed, *(unicodedata.normalize(form, slashed) for form in ("NFC", "NFD"))]
    paths = [absolute(folder / os.path.expanduser(spelling)) for spelling in spellings]
    return next((path for path in paths if os.path.exists(path)), paths[1])


def _distinct_names(paths: list[Path]) -> list[str]:
    """Name recordings by their files, adding folders and then extensions where names clash."""
    choices = [_possible_names(path) for path in paths]
    levels = [0] * len(paths)
    while True:
        names = [possible[level] for possible, level in zip(choices, levels, strict=True)]
        counts = Counter(name.casefold() for name in names)  # some disks ignore case
        clashing = [k for k, name in enumerate(names) if counts[name.casefold()] > 1]
        if not clashing:
            return names
        for k in clashing:
            levels[k] += 1
            if levels[k] == len(choices[k]):
                choices[k].append(f"{choices[k][0]}_{k + 1}_{levels[k]}")


def _possible_names(path: Path) -> list[str]:
    stem = Path(path.name.removesuffix(".gz")).stem.strip(". ") or "recording"
    folders = path.parent.parts[1:]
    depths = range(1, min(len(folders), 4) + 1)
    within = ["_".join([*folders[-depth:], stem]) for depth in depths]
    return [stem, *within, path.name.replace(".", "_")]
