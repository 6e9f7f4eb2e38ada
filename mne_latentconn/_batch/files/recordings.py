"""Which recordings a command names: files, patterns, folders, a list or a BIDS data set."""

import glob
import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from ..._core.runtime.messages import name_some, warn
from .bids import entity_columns, find_bids_files, is_bids_folder
from .lists import column_name, read_list
from .parts import main_file
from .paths import Recording, absolute, has_recording_format, is_folder_of_files

# MNE's endings for the FIF files that go with a recording.
_NO_RECORDING = re.compile(
    r"[-_](fwd|cov|inv|trans|src|ica|proj|eve|annot|bem|sol|head|fiducials|morph)\.fif(\.gz)?$"
)
_FIELD = r"\{[A-Za-z_]\w*\}"
_WILDCARDS = {"**/": "(?:.*/)?", "*": "[^/]*", "?": "[^/]"}
_NO_MATCH = "No file matches {}. Check the pattern and the current folder."
_MOST_FOLDERS_IN_NAME = 4  # study, subject, session and modality


def names_one_file(arguments: list[str], found: list[Recording]) -> bool:
    """Tell one recording from whatever can stand for many."""
    if len(arguments) != 1:
        return False
    path = absolute(arguments[0])
    return found[0].path == path or not (_is_pattern(path) or is_folder_of_files(path))


def find_recordings(
    arguments: list[str], lists: list[str], listed: Sequence[Recording] = ()
) -> list[Recording]:
    """Return each recording once, in the order given, under a name of its own."""
    given = [Recording(absolute(argument)) for argument in arguments]
    given += [recording for path in lists for recording in read_list(absolute(path))]
    found = [
        replace(entry, path=path, columns=fields | entry.columns)
        for entry in [*given, *listed]
        for match, fields in _fill_fields(entry.path)
        for path in _expand(match)
    ]
    if not found:
        raise ValueError("No recording was given. Name files, their folder, or a BIDS root.")
    unique: dict[Path, Recording] = {}
    for recording in _whole_recordings(found):
        if unique.setdefault(recording.path, recording) != recording:
            raise ValueError(
                f"{recording.path} is given twice, with different settings. Give it once, or run "
                "the command twice with different --out."
            )
    return [
        replace(each, name=name, columns=entity_columns(each.path) | each.columns)
        for each, name in zip(unique.values(), distinct_names(list(unique)), strict=True)
    ]


def _is_pattern(path: Path) -> bool:
    return bool(re.search(rf"[*?]|{_FIELD}", str(path))) and not os.path.exists(path)


def _matches(pattern: Path) -> list[Path]:
    # Brackets in a folder's name, as in "study [2024]", are no part of the pattern.
    start = next(folder for folder in pattern.parents if folder.is_dir())
    wildcards = re.sub(rf"({_FIELD})+", "*", str(pattern.relative_to(start)))
    return [start / each for each in sorted(glob.glob(wildcards, root_dir=start, recursive=True))]


def _fill_fields(path: Path) -> list[tuple[Path, dict[str, str]]]:
    """Expand a pattern such as ``S{subject}R{run}.edf``, with what its fields are in each match."""
    if not (_is_pattern(path) and re.search(_FIELD, str(path))):
        return [(path, {})]
    start = next(folder for folder in path.parents if folder.is_dir())
    regex = ""
    for part in re.findall(rf"{_FIELD}|\*\*/|\[[^/\]]+\]|.", path.relative_to(start).as_posix()):
        if re.fullmatch(_FIELD, part):
            name = column_name(part[1:-1])
            regex += f"(?P={name})" if f"(?P<{name}>" in regex else f"(?P<{name}>[^/]+?)"
        else:  # the files that are left have already matched any brackets
            regex += _WILDCARDS.get(part, "[^/]" if len(part) > 1 else re.escape(part))
    fitted = {
        each: re.fullmatch(regex, each.relative_to(start).as_posix()) for each in _matches(path)
    }
    if not any(fitted.values()):
        raise ValueError(_NO_MATCH.format(path))
    if odd := [each.name for each, match in fitted.items() if not match]:
        warn(f"Left out, since a field of {path.name} is empty or differs: {name_some(odd)}.")
    return [(each, match.groupdict()) for each, match in fitted.items() if match]


def _expand(path: Path) -> list[Path]:
    if _is_pattern(path):  # Windows shells leave patterns to the program
        if not (paths := _matches(path)):
            raise ValueError(_NO_MATCH.format(path))
        if "**" in str(path):  # the pattern has gone into the folders by itself
            return [each for each in paths if not is_folder_of_files(each)]
        return [file for each in paths for file in _expand(each)]
    if not is_folder_of_files(path):
        return [path]
    found = find_bids_files(path) if is_bids_folder(path) else _find_in_folder(path)
    return found or [path]  # which fails like any other file that is no recording


def _find_in_folder(folder: Path) -> list[Path]:
    """List the recordings that lie directly in a folder, and warn of what else does."""
    paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    others = [
        path
        for path in paths
        if not has_recording_format(main_file(path)) or _NO_RECORDING.search(path.name)
    ]
    if 0 < len(others) < len(paths):
        warn(
            f"Left out of {folder.name}, as no recordings by their names: "
            f"{name_some([path.name for path in others])}. To reach "
            f"into subfolders, give a pattern such as '{folder.name}/*/*.edf'."
        )
    return [path for path in paths if path not in others]


def _whole_recordings(found: list[Recording]) -> list[Recording]:
    """Put each recording's main file in place of its other files."""
    given = {recording.path for recording in found}
    whole, later_parts = [], defaultdict(list)
    for recording in found:
        main = main_file(recording.path)
        if main != recording.path and ".fif" in main.name.lower():
            later_parts[main].append(recording.path.name)
        if main == recording.path or main not in given:
            whole.append(replace(recording, path=main))
            given.add(main)
    for main, names in later_parts.items():
        warn(f"{main.name} is a split file that continues in {name_some(names)}: one recording.")
    return whole


def distinct_names(paths: list[Path], taken: Collection[str] = ()) -> list[str]:
    """Name recordings by their files, adding folders and then extensions where names clash."""
    choices = [_possible_names(path) for path in paths]
    levels = [0] * len(paths)
    while True:
        names = [possible[level] for possible, level in zip(choices, levels, strict=True)]
        counts = Counter(name.casefold() for name in [*names, *taken])  # some disks ignore case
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
    depths = range(1, min(len(folders), _MOST_FOLDERS_IN_NAME) + 1)
    within = ["_".join([*folders[-depth:], stem]) for depth in depths]
    return [stem, *within, path.name.replace(".", "_")]
