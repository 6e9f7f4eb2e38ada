"""Lists of recordings, one a line or as a table, and tables of their subjects."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from ..._core.runtime.messages import warn
from .montage import builtin_name
from .paths import OwnOptions, Recording, absolute, has_recording_format
from .text import Line, find_delimiter, is_summary_row, plain_number, read_lines, split_cells

Row: TypeAlias = tuple[str, dict[str, str]]  # the cell that says whose it is, and the others

_PATH_HEADINGS = ("recording", "recordings", "path", "file", "files", "filename", "file_name")
_NO_VALUE = re.compile(r"|[-.\N{EN DASH}\N{EM DASH}]|#?n/?a|nan|null", re.I)
_THOUSANDS_OR_DECIMALS = re.compile(r"\D?[1-9]\d{0,2}[,.]\d{3}")


def read_list(path: Path) -> list[Recording]:
    """Read one path a line, or a table with a column ``recording``."""
    if not path.is_file():
        raise ValueError(f"--list {path} is not a file. Check its name.")
    lines = read_lines(path)
    for index, line in enumerate(lines):
        if os.path.exists(_locate(_whole_line(line), path.parent)):
            break
        if _is_heading(line, _PATH_HEADINGS):
            return _read_table(path, lines[index:])
    cells = {line: _whole_line(line) for line in lines}
    return [
        Recording(_locate(cell, path.parent))
        for line, cell in cells.items()
        if not _is_summary(path, line, cell, [cell])
    ]


def recordings_of(table: pd.DataFrame) -> list[Recording]:
    """Take a DataFrame as a list, whose paths start from the current folder."""
    rows = frame_rows(table, _PATH_HEADINGS)
    if not all(cell for cell, _ in rows):
        raise ValueError("A row of the table names no file. Fill it in, or drop the row.")
    return [_recording(cell, row, Path.cwd()) for cell, row in rows]


def read_rows(
    path: Path,
    keys: Sequence[str],
    wanted: Callable[[str], bool],
    *,
    without_summaries: bool = False,
) -> list[Row]:
    """Read the rows of a table whose cell in the first of the columns ``keys`` is ``wanted``."""

    def keep(line: Line, key: str, _: list[str]) -> bool:
        return wanted(key) and not (without_summaries and is_summary_row(path, line, [key]))

    lines = read_lines(path)
    start = next((k for k, line in enumerate(lines) if _is_heading(line, keys)), None)
    if start is None:
        raise ValueError(f"{path} has no column {' or '.join(keys[:2])}. Add that heading.")
    rows = _rows(path, lines[start:], keys, keep)
    _respell_numbers(path, [row for _, row in rows], lines[start])
    return rows


def frame_rows(table: pd.DataFrame, keys: Sequence[str]) -> list[Row]:
    """Return a DataFrame's rows as text. An index with a name counts as a column."""
    if table.index.name is not None and table.index.name not in table.columns:
        table = table.reset_index()
    headings = _headings("The table", list(map(str, table.columns)))
    key = next((heading for heading in keys if heading in headings), None)
    if key is None:
        raise ValueError(
            f"The table needs one of the columns {', '.join(keys)}; it has {headings}."
        )
    cells = (map(_cell_text, row) for row in table.itertuples(index=False))
    return [
        (row.pop(key), row) for row in (dict(zip(headings, each, strict=True)) for each in cells)
    ]


def _cell_text(value: object) -> str:
    if isinstance(value, list | tuple):  # of bad channels
        return ",".join(map(str, value))
    if isinstance(value, float) and value.is_integer():  # as a gap makes of whole numbers
        return str(int(value))
    return "" if pd.isna(value) else str(value).strip()


def has_value(cell: str) -> bool:
    """Tell a cell that holds something from one that is empty, a dash or "n/a"."""
    return not _NO_VALUE.fullmatch(cell)


def _is_summary(path: Path, line: Line, path_cell: str, cells: list[str]) -> bool:
    """Tell a row of totals from a recording that is called total.edf, or whose subject is Max."""
    file = _locate(path_cell, path.parent)
    names_file = path_cell and (os.path.lexists(file) or has_recording_format(file))
    return not names_file and is_summary_row(path, line, cells)


def _whole_line(line: Line) -> str:
    """Take a line as one path, which may hold commas, less a spreadsheet's padding and quotes."""
    text = line.text.strip("\t;, ")
    return split_cells(text, "\t")[0] if text.startswith('"') and text.endswith('"') else text


def column_name(title: str) -> str:
    """Spell a heading in one way: "Age Group" is ``age_group``."""
    return re.sub(r"[\s-]+", "_", title.lower().strip("-"))


def _delimiter(heading: Line) -> str:
    return find_delimiter(heading.text) or ","


def _is_heading(line: Line, keys: Sequence[str]) -> bool:
    return any(column_name(cell) in keys for cell in split_cells(line.text, _delimiter(line)))


def _headings(table: Path | str, titles: list[str]) -> list[str]:
    headings = [column_name(title) for title in titles]
    if repeated := [name for name, count in Counter(headings).items() if name and count > 1]:
        raise ValueError(f"{table} has two columns named {repeated[0]}. Rename one.")
    return headings


def _read_table(path: Path, lines: list[Line]) -> list[Recording]:
    rows = _rows(path, lines, _PATH_HEADINGS, lambda *row: not _is_summary(path, *row))
    recordings = [_recording(cell, row, path.parent) for cell, row in rows]
    if not recordings:
        raise ValueError(f"{path} has a heading but no recording. Add one a row.")
    _respell_numbers(path, [each.columns for each in recordings], lines[0])
    return recordings


def _rows(
    path: Path, lines: list[Line], keys: Sequence[str], keep: Callable[[Line, str, list[str]], bool]
) -> list[Row]:
    """Cut the lines under a heading into cells. ``keep`` is given each, its key and its cells."""
    delimiter = _delimiter(lines[0])
    titles = split_cells(lines[0].text, delimiter)
    headings = _headings(path, titles)
    key = next(heading for heading in keys if heading in headings)
    rows = []
    for line in lines[1:]:
        cells = [_whole_line(line)] if len(titles) == 1 else split_cells(line.text, delimiter)
        row = dict(zip(headings, cells + [""] * len(headings), strict=False))
        if cells == titles or not keep(line, row[key], cells):
            continue  # the heading comes again where two lists were joined
        if len(cells) > len(headings) or not row[key]:
            raise ValueError(
                f"{path}, line {line.number}: {line.text!r} does not fit the columns "
                f"{', '.join(titles)}. Name a {key}, and quote cells that hold {delimiter!r}."
            )
        row.pop("", None)
        rows.append((row.pop(key), row))
    return rows


def _recording(cell: str, row: dict[str, str], folder: Path) -> Recording:
    return Recording(_locate(cell, folder), options=_take_options(row, folder), columns=row)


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


def _respell_numbers(path: Path, rows: list[dict[str, str]], heading: Line) -> None:
    for column in rows[0] if rows else ():
        _respell_column(path, rows, column, _delimiter(heading))


def _respell_column(path: Path, rows: list[dict[str, str]], heading: str, delimiter: str) -> None:
    """Spell a column of numbers as pandas and R read them, so that a covariate stays one."""
    numbers = {row[heading]: plain_number(row[heading]) for row in rows}
    words = [cell for cell, number in numbers.items() if not number and has_value(cell)]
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
