"""One line of a table: its comment, its separator and its cells."""

import csv
import re
from collections.abc import Sequence

from .numerals import MISSING, is_value, join_parts

_COMMENT = re.compile(r"(?:^|(?<=\s))(?:#(?![A-Z/0]+[!?]|N/A)|%|!|//)")
BLANK = re.compile(r'[\s,;|]*+|""(?:[,;\t]"")++')
ROW = re.compile(
    rf"""(?:[\s,;|"'()]|(?:{MISSING})(?![\w.])|[+-]?\.?[0-9][0-9.]*+(?:[edf][+-]?[0-9]++)?[ij]?)++""",
    re.IGNORECASE,
)
"""Nothing but numbers and what may separate them. It takes in damaged ones, which are no title."""
_DATE = re.compile(r"\d{4}-\d\d-\d\d\b")
_SEPARATORS = (";", "|", "\t", None, ",")  # None stands for any white space


def split_cells(line: str, separator: str | None) -> list[str]:
    """Return the cells of a line, without quotes or spaces around them."""
    cells = line.split(separator)
    if '"' in line:
        line = line if separator else " ".join(cells)
        try:
            cells = next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))
        except csv.Error as error:
            raise ValueError(f"{line!r:.50} cannot be split into cells: {error}") from None
    return list(map(str.strip, cells))


def content(line: str) -> str:
    """A line without its comment, and with each complex number as one word; "" if it is blank."""
    if "#" in line or "%" in line or "!" in line or "/" in line:
        line = _COMMENT.split(line, maxsplit=1)[0]
    return "" if BLANK.fullmatch(line) else join_parts(line)


def uncommented(cells: Sequence[str]) -> Sequence[str]:
    """The cells of a column of numbers, each as one word and without any comment."""
    is_plain = not re.search(r"[\s(#]", "".join(cells))
    return cells if is_plain else [content(cell).rstrip() for cell in cells]


def is_text(cell: str) -> bool:
    """Tell a note from an empty cell and from a number, even a damaged one."""
    word = join_parts(cell.partition(" #")[0])
    return bool(_DATE.match(word)) or not (ROW.fullmatch(word) or is_value(word))


def header_separator(header: str) -> str | None:
    """Return the most frequent mark in a line of words."""
    return max((mark for mark in ";\t," if mark in header), key=header.count, default=None)


def find_separator(row: str) -> str | None:
    """Return the first separator that splits a row into numbers."""
    row = row.strip(" ")
    # Tabs may only align columns, and a space beside them groups digits only before a decimal mark.
    spaced = re.search(r"\d \d", row) and not re.search(r"\d \d{3}[,.]", row)
    is_aligned = spaced or "\t\t" in row or "\t" not in row.strip()
    for separator in _SEPARATORS:
        cells = [] if separator == "\t" and is_aligned else split_cells(row, separator)
        if len(cells) > 1 and all(is_value(cell) and cell == cell.strip(",") for cell in cells):
            return separator
    return None if is_value(row.strip().strip('"')) else header_separator(row)
