"""Text files, read as editors and spreadsheets save them and written so that they open there."""

import codecs
import csv
import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..._core.runtime.messages import warn

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_DELIMITERS = "\t;|,"
_QUOTED_CELL = re.compile(r'(?<![^\t;|,\n])"(?:[^"]|"")*"(?![^\t;|,\n])')
_NO_DATA = re.compile(r'#(?![\t;,])|"?sep=."?$')  # a comment, or Excel's hint at the delimiter
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MINUS = re.compile("[\N{MINUS SIGN}\N{EN DASH}]")
_FULL_WIDTH = str.maketrans({chr(ord(sign) + 0xFEE0): sign for sign in "0123456789+-.,"})
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
# Thousands are grouped beyond doubt by a space or an apostrophe, by a mark that comes twice, or by
# one that is followed by the other as the decimal mark.
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[ '\u2019\u202f]|,(?=\d{3}[,.])|\.(?=\d{3}[,.]))"
    r"\d{3}((?P=mark)\d{3})*((?!(?P=mark))[,.]\d+)?"
)
# The labels of a spreadsheet's closing rows, in English and the larger European languages.
_SUMMARY = re.compile(
    r"\W*((grand|sub|overall)[- ]?)?(tota(l|ls|le|al|ux)|sum(s|me|a|mary)?|somm[ae]|gesamt\w*"
    r"|ergebnis|mean|average|avg|media|moyenne|mittelwert|median|min(imum)?|max(imum)?|sd|sem"
    r"|st\.? ?d(ev)?|standard deviation|count|anzahl|overall|n(?= ?[=:]))(?![\w/\\-])",
    re.I,
)


class Line(NamedTuple):
    """A line of a file, numbered from 1."""

    number: int
    text: str


def read_lines(path: Path) -> list[Line]:
    """Return the lines that hold something, trimmed of spaces. ``#`` begins a comment line."""
    text = re.sub(r"\r*\n|\r", "\n", _decode(path)).replace("\N{NO-BREAK SPACE}", " ")
    # A break within a quoted cell ends no row. It is marked by NUL, which the text cannot hold.
    text = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", "\0"), text)
    lines, number = [], 1
    for row in text.split("\n"):
        trimmed = row.replace("\0", " ").strip(" \x1a\ufeff")
        if trimmed.strip(f'{_DELIMITERS}" ') and not _NO_DATA.match(trimmed):
            lines.append(Line(number, trimmed))
        number += 1 + row.count("\0")
    if not lines:
        raise ValueError(f"{path} is empty. Check that it was saved.")
    return lines


def _decode(path: Path) -> str:
    content = path.read_bytes()
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark))
    encoding = next(marked, None)
    if encoding is None and content.count(0) > len(content) / 4:
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    for candidate in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = content.decode(candidate)
        except UnicodeDecodeError:
            continue
        if "\0" in text:
            break
        if candidate == "cp1252":
            warn(
                f"{path} is not in UTF-8, and is taken to be in Windows' Western code page. If "
                "names come out wrong, save it as CSV UTF-8."
            )
        return text
    raise ValueError(f"{path} is not text in a known encoding. Save it as CSV or text, in UTF-8.")


def find_delimiter(text: str) -> str | None:
    """Return what separates the cells of a line, or None for spaces.

    A comma comes last, as it is the decimal mark where the others separate.
    """
    unquoted = re.sub(r'"[^"]*"', "", text)
    return next((mark for mark in _DELIMITERS if mark in unquoted), None)


def split_cells(text: str, delimiter: str | None) -> list[str]:
    """Cut a line into unquoted, trimmed cells, less the empty ones at its end."""
    (row,) = csv.reader([text], delimiter=delimiter or " ", skipinitialspace=True)
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def plain_number(cell: str) -> str | None:
    """Spell a number as Python reads it, or return None if the cell is not one."""
    spelled = _MINUS.sub("-", cell.translate(_FULL_WIDTH))
    if debit := re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", spelled):  # a spreadsheet's negatives
        spelled = f"-{debit[1] or debit[2]}"
    if grouped := _GROUPED.fullmatch(spelled):
        spelled = spelled.replace(grouped["mark"], "")
    spelled = spelled.replace(",", ".")
    return spelled if _NUMBER.fullmatch(spelled) else None


def is_summary_row(path: Path, line: Line, cells: list[str]) -> bool:
    """Tell whether a row is labelled "Total", "Mean" or the like, and warn that it is left out."""
    found = any(map(_SUMMARY.match, cells))
    if found:
        warn(f"{path}, line {line.number} is left out as a summary row: {line.text!r}.")
    return found


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write CSV in which a spreadsheet takes no text for a formula and garbles no letter."""
    table.map(_as_text).rename(columns=_as_text).to_csv(path, index=False, encoding="utf-8-sig")


def _as_text(value: object) -> object:
    if not isinstance(value, str) or (value.startswith("-") and _NUMBER.fullmatch(value)):
        return value
    return f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
