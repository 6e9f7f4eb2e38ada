"""Montages, by name or from a file."""

import re
import tempfile
from pathlib import Path

import mne
import numpy as np

from ..._core.prepare.positions import to_metres
from .text import Line, find_delimiter, is_summary_row, plain_number, read_lines, split_cells

_TABLES = (".csv", ".tsv", ".txt")
_VENDOR_TEXT = (".loc", ".locs", ".eloc", ".sfp", ".csd", ".elc", ".elp", ".xyz", ".txt")
_NAME_HEADINGS = ("name", "label", "labels", "chname", "channel", "channelname", "electrode")
_FIDUCIALS = {
    "nasion": ("nasion", "nas", "nz", "fidnz"),
    "lpa": ("lpa", "fidt9"),
    "rpa": ("rpa", "fidt10"),
}


def builtin_name(montage: str) -> str | None:
    """Return MNE's spelling of a built-in montage, or None if there is none of that name."""
    names = {name.lower(): name for name in mne.channels.get_builtin_montages()}
    # MNE's earlier names, which many scripts and papers still use.
    names |= {f"standard_{system}": f"colin27_{system}" for system in ("1005", "1020")}
    return names.get(montage.lower())


def read_montage(montage: str) -> mne.channels.DigMontage:
    """Return the built-in montage of this name, or the one in this file."""
    if name := builtin_name(montage):
        return mne.channels.make_standard_montage(name)
    path = Path(montage)
    suffix = path.suffix.lower()
    if not path.is_file():
        raise ValueError(
            f"--montage {montage} is neither a file nor one of MNE's montages: "
            f"{', '.join(mne.channels.get_builtin_montages())}."
        )
    if suffix == ".fif":
        return mne.channels.read_dig_fif(path)
    if suffix == ".bvef":
        return mne.channels.read_custom_montage(path)
    if suffix not in _TABLES + _VENDOR_TEXT:
        raise ValueError(
            f"--montage {path} is of no known kind. Give a CSV file with the columns name, x, y "
            f"and z, or a file that ends in {', '.join(_VENDOR_TEXT)}, .bvef or .fif."
        )
    lines = read_lines(path)
    in_angles = suffix == ".txt" and any("theta" in line.text.lower() for line in lines)
    if suffix in _TABLES and not in_angles:
        return _make_montage(_read_positions(path, lines), path)
    return _read_vendor_text(path, lines)


def _read_vendor_text(path: Path, lines: list[Line]) -> mne.channels.DigMontage:
    """Hand MNE's reader the plain form of the file, which is the only one that it knows."""
    rows = []
    for line in lines:
        delimiter = "\t" if "\t" in line.text else ";" if ";" in line.text else None
        cells = [cell for cell in split_cells(line.text, delimiter) if cell]
        if not is_summary_row(path, line, cells):
            rows.append("\t".join(plain_number(cell) or cell for cell in cells))
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / f"montage{path.suffix.lower()}"
        plain.write_text("\n".join(rows) + "\n", "utf-8")
        try:
            montage = mne.channels.read_custom_montage(plain)
        except (ValueError, IndexError, KeyError, RuntimeError) as error:
            raise ValueError(
                f"{path} cannot be read as a {path.suffix} montage ({error}). Correct it, or give "
                "a CSV file with the columns name, x, y and z."
            ) from error
    if path.suffix.lower() == ".xyz":  # the one format that MNE leaves in the file's own unit
        return _make_montage(montage.get_positions()["ch_pos"], path)
    return montage


def _read_positions(path: Path, lines: list[Line]) -> dict[str, np.ndarray]:
    """Read a table of names and coordinates."""
    start, delimiter, columns = _find_layout(path, lines)
    positions: dict[str, np.ndarray] = {}
    for line in lines[start:]:
        cells = split_cells(line.text, delimiter) + [""] * (max(columns) + 1)
        name, *coordinates = (cells[column] for column in columns)
        if is_summary_row(path, line, [cells[0], name]):
            continue
        if not re.search(r"\d", "".join(coordinates)):
            continue  # a row of units, or a channel that is later reported as not placed
        numbers = [plain_number(cell) for cell in coordinates]
        if not name or None in numbers:
            raise ValueError(
                f"{path}, line {line.number}: expected a name and three numbers, but found "
                f"{line.text!r}. Correct or delete that line."
            )
        position = np.array(numbers, float)
        if not np.array_equal(positions.setdefault(name, position), position):
            raise ValueError(
                f"{path}, line {line.number}: {name} already has another position. Keep one."
            )
    return positions


def _find_layout(path: Path, lines: list[Line]) -> tuple[int, str | None, list[int]]:
    """Return the first line of data, the delimiter, and the columns of name, x, y and z."""
    for index, line in enumerate(lines):
        delimiter = find_delimiter(line.text)
        cells = split_cells(line.text, delimiter)
        # "X (mm)" and "x_mm" both head the column x.
        headings = [re.sub(r"[\W_]+[cm]?m\W*$|[\W_]", "", cell.lower()) for cell in cells]
        if {"x", "y", "z"} <= set(headings):
            axes = [headings.index(axis) for axis in "xyz"]
            named = [headings.index(name) for name in _NAME_HEADINGS if name in headings]
            others = [column for column in range(len(cells)) if column not in axes]
            if others:
                return index + 1, delimiter, [(named or others)[0], *axes]
        if len(cells) == 4 and all(plain_number(cell) for cell in cells[1:]):
            return index, delimiter, [0, 1, 2, 3]
    raise ValueError(f"{path} holds no positions. It needs the columns name, x, y and z.")


def _make_montage(positions: dict[str, np.ndarray], path: Path) -> mne.channels.DigMontage:
    """Convert to metres, and tell fiducials from electrodes."""
    points = np.array(list(positions.values()))
    if len(points) < 2 or not np.ptp(points, axis=0).any():
        raise ValueError(f"{path} holds fewer than two different positions. Add the electrodes.")
    scale = to_metres(np.median(np.linalg.norm(points, axis=1)))
    electrodes = {name: scale * position for name, position in positions.items()}
    fiducials = {
        role: electrodes.pop(name)
        for role, spellings in _FIDUCIALS.items()
        for name in list(electrodes)
        if name.lower() in spellings
    }
    if len(fiducials) == len(_FIDUCIALS):
        return mne.channels.make_dig_montage(electrodes, **fiducials)
    return mne.channels.make_dig_montage(electrodes, coord_frame="head")
