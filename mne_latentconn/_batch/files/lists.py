"""The file of ``--list``: one recording a line, or a table."""

import os
import re
import unicodedata
from collections import Counter
from pathlib import Path

from ..._core.runtime.messages import warn
from .montage import builtin_name
from .paths import OwnOptions, Recording, absolute, has_recording_format
from .text import Line, find_delimiter, is_summary_row, plain_number, read_lines, split_cells

_PATH_HEADINGS = ("recording", "recordings", "path", "file", "files", "filename", "file_name")
_NO_VALUE = re.compile(r"|[-.\N{EN DASH}\N{EM DASH}]|#?n/?a|nan|null", re.I)
_THOUSANDS_OR_DECIMALS = re.compile(r"\D?[1-9]\d{0,2}[,.]\d{3}")


def read_list(path: Path) -> list[Recording]:
    """Read one path a line, or a table with a column ``recording``."""
    if not path.is_file():
        raise ValueError(f"--list {path} is not a file. Check its name.")
    lines = read_lines(path)
    for index, line in enumerate(lines):
        delimiter = find_delimiter(line.text) or ","
        if os.path.exists(_locate(_whole_line(line), path.parent)):
            break
        if any(_heading(cell) in _PATH_HEADINGS for cell in split_cells(line.text, delimiter)):
            return _read_table(path, lines[index:], delimiter)
    cells = {line: _whole_line(line) for line in lines}
    return [
        Recording(_locate(cell, path.parent))
        for line, cell in cells.items()
        if not _is_summary(path, line, cell, [cell])
    ]


def _is_summary(path: Path, line: Line, path_cell: str, cells: list[str]) -> bool:
    """Tell a row of totals from a recording that is called total.edf, or whose subject is Max."""
    file = _locate(path_cell, path.parent)
    names_file = path_cell and (os.path.lexists(file) or has_recording_format(file))
    return not names_file and is_summary_row(path, line, cells)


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
        if cells == titles or _is_summary(path, line, row[path_heading], cells):
            continue  # the heading comes again where two lists were joined
        if len(cells) > len(headings) or not row[path_heading]:
            raise ValueError(
                f"{path}, line {line.number}: {line.text!r} does not fit the columns "
                f"{', '.join(titles)}. Name a recording, and quote cells that hold {delimiter!r}."
            )
        file = _locate(row.pop(path_heading), path.parent)
        options = _take_options(row, path.parent)
        row.pop("", None)
        recordings.append(Recording(file, options=options, columns=row))
    if not recordings:
        raise ValueError(f"{path} has a heading but no recording. Add one a row.")
    for heading in recordings[0].columns:
        _respell_numbers(path, [each.columns for each in recordings], heading, delimiter)
    return recordings


def _take_options(row: dict[str, str], folder: Path) -> OwnOptions:
    """Remove from the row the cells that are options."""
    options = OwnOptions()
    if cell := row.pop("forward", ""):
        options["forward"] = _locate(cell, folder)
    if cell := row.pop("noise_cov", ""):
        options["noise_cov"] = _locate(cell, folder)
    if cell := row.pop("montage", ""):
        options["montage"] = builtin_name(cell) or str(_locate(cell, folder))
    if cell := row.pop("bads", ""):
        options["bads"] = split_names(cell)
    return options


def _respell_numbers(path: Path, rows: list[dict[str, str]], heading: str, delimiter: str) -> None:
    """Spell a column of numbers as pandas and R read them, so that a covariate stays one."""
    numbers = {row[heading]: plain_number(row[heading]) for row in rows}
    words = [cell for cell, number in numbers.items() if not (number or _NO_VALUE.fullmatch(cell))]
    n_numbers = sum(map(bool, numbers.values()))
    if 0 < len(words) <= n_numbers:
        warn(f"{path}: the column {heading} is copied as text, since {words[0]!r} is no number.")
    if words or not n_numbers:
        return
    # Semicolons separate cells where the comma is the decimal mark and the point groups thousands.
    mark = "." if delimiter == ";" else ","
    marked = [cell for cell in numbers if mark in cell]
    if marked and all(map(_THOUSANDS_OR_DECIMALS.fullmatch, marked)):
        warn(
            f"{path}: the column {heading} is copied as it is, since the mark in {marked[0]} may "
            "set off thousands or decimals. Write its numbers without marks for thousands."
        )
        return
    for row in rows:
        row[heading] = (numbers[row[heading]] or "").removeprefix("+")


def split_names(text: str) -> tuple[str, ...]:
    """Cut a list of channels at commas or semicolons; the names themselves may hold spaces."""
    return tuple(name.strip() for name in re.split("[,;]", text) if name.strip())


def _locate(cell: str, folder: Path) -> Path:
    """Find a listed file from the list's folder, as Windows or macOS may have spelled it."""
    slashed = cell.replace("\\", "/")
    spellings = [cell, slashed, *(unicodedata.normalize(form, slashed) for form in ("NFC", "NFD"))]
    paths = [absolute(folder / os.path.expanduser(spelling)) for spelling in spellings]
    return next((path for path in paths if os.path.exists(path)), paths[1])
