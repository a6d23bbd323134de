"""From text, as people and their programs save it, to columns with their names."""

import re
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cache
from itertools import zip_longest
from typing import Any

import numpy as np

from ..source import PathLike, checked_path, contents, decode, naming
from .cells import is_text, split_cells, uncommented
from .headers import check_first_row, column_names, unit_in_title, with_corner
from .names import is_essential, meaning
from .numerals import decimal_mark, is_value, numbers, plain_numbers, spelt
from .rows import Block, find_block
from .table import Column, Table
from .truncation import cut_number

_AXES = ("time", "clock", "axis", "index")


class _Cells(Sequence[str]):
    """A column of a plain table. A row is split only when its digits are asked for."""

    def __init__(self, row: Callable[[int], list[str]], place: int, count: int) -> None:
        self._row, self._place, self._rows = row, place, range(count)

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, index: Any) -> Any:
        if not isinstance(index, slice):
            return self._row(self._rows[index])[self._place]
        return [self._row(row)[self._place] for row in self._rows[index]]


def parse_table(text: str, first_line: int = 1, several: bool | None = None) -> Table:
    """Parse decoded text. What precedes the first row of numbers is title and header.

    `several` says whether there is more than one column, where that is known.
    """
    block = with_corner(find_block(text, first_line, several))
    table, names, places = _plain_table(block) or _any_table(block)
    table.doubts += check_first_row(block, dict(zip(places, table.columns, strict=True)))
    if not text.endswith("\n") and table.lines[-1] == first_line + text.count("\n"):
        table.doubts += cut_number(table.columns[-1].digits, table.lines[-1])
    table.unit, table.left_out = unit_in_title(block.above), _left_out(block, names, places)
    table.has_row_names = not names[0] and places[0] == 0 and any(names[k] for k in places[1:2])
    # The numbers that pandas gives to columns without names are no names.
    if [names[k] for k in places] == ["", *map(str, range(len(places) - 1))]:
        table.rename([""] * len(places))
    return table


def _plain_table(block: Block) -> tuple[Table, list[str], list[int]] | None:
    """A table of nothing but real numbers, which NumPy parses at once."""
    rows = _plain_rows(block)
    if not rows[0] or (values := plain_numbers(rows, block.separator)) is None:
        return None
    places = list(range(len(values)))
    names, title = column_names(block, len(values), places)
    split = cache(lambda index: split_cells(rows[index], block.separator))
    columns = [Column(names[k], values[k], _Cells(split, k, len(rows))) for k in places]
    lines = range(block.first_line, block.first_line + len(rows))
    return Table(columns, lines, title), names, places


def _any_table(block: Block) -> tuple[Table, list[str], list[int]]:
    """A table with notes, gaps or any numbers; the header's names, and which have numbers."""
    rows, lines = block.cells()
    cells: list[Sequence[str]] = list(zip_longest(*rows, fillvalue=""))
    if not (filled := [k for k, column in enumerate(cells) if any(column)]):
        raise ValueError(f"line {lines[0]} holds no number")
    texts = {k for k in filled if _is_text(cells[k])}
    places = [k for k in filled if k not in texts] or filled
    names, title = column_names(block, len(cells), places)
    if 0 in texts and not names[0] and names[places[0]]:  # the row names of pandas and R
        cells[0], texts = [*map(str, range(len(lines)))], texts - {0}
    dates = _like_dates({k: cells[k] for k in places}, names)
    notes = {k for k in (*texts, *dates) if k < block.named and not is_essential(names[k])}
    places = [k for k in filled if k not in notes] or filled
    _check_widths(rows, lines, block.separator, places)
    kept = {k: uncommented(cells[k]) for k in places}
    mark = decimal_mark(list(kept.values()), lines, block.separator)
    columns = [Column(names[k], *numbers(kept[k], lines, mark)) for k in places]
    table = Table(columns, lines, title, blank_line=_blank_line(block, lines))
    for k in sorted(notes.intersection(dates)):
        table.doubt(
            f"has cells such as {cells[k][0]!r:.20} under {names[k]!r:.40}, which were taken for "
            "notes; if they are fractions, call that column value"
        )
    return table, names, places


def _like_dates(columns: dict[int, Sequence[str]], names: list[str]) -> list[int]:
    """The columns of only cells like ``12/25``, beside values of which none is a fraction."""
    slashed = [k for k, cells in columns.items() if all("/" in cell for cell in cells if cell)]
    values = [k for k in columns.keys() - slashed if meaning(names[k]) not in _AXES]
    is_square = all(len(cells) == len(columns) for cells in columns.values())
    if not slashed or not values or is_square or any("/" in "".join(columns[k]) for k in values):
        return []
    return [k for k in slashed if meaning(names[k]) not in ("signal", "real", "imag")]


def _plain_rows(block: Block) -> list[str]:
    """The rows without a last separator, and with points where each comma is a decimal mark."""
    rows, separator = block.rows, block.separator
    if separator and rows[0].rstrip(" ").endswith(separator):
        rows = [row.rstrip(separator + " ") for row in rows]
    if separator == "," or "." in rows[0] or "." in (text := "\n".join(rows)):
        return rows
    may_group = separator != ";" and not re.search(r",(?![0-9]{3}\b)", text)
    return rows if may_group else text.replace(",", ".").split("\n")


def _is_text(cells: Sequence[str]) -> bool:
    """Tell a column with something in it, but not one number."""
    # A note may be a fraction, such as the number of a page.
    distinct = set(cells)
    has_number = any(cell and "/" not in cell and not is_text(cell) for cell in distinct)
    return not has_number and any(map(is_text, distinct))


def _check_widths(
    rows: list[list[str]], lines: Sequence[int], separator: str | None, places: list[int]
) -> None:
    """Refuse a row that reaches more or fewer of the `places` of numbers than the first."""
    widths = [bisect_left(places, len(row)) for row in rows]
    for row, line, width in zip(rows, lines, widths, strict=True):
        if width == widths[0]:
            continue
        if not all(is_value(row[k]) for k in places[:width]):
            shown = (separator or " ").join(row)
            raise ValueError(
                f"line {line}: {shown!r:.50} is not a row of numbers; start a comment with #"
            )
        cause = "a value is missing, which leaves a gap, or the separators differ"
        if line == lines[-1] and width < widths[0]:
            cause = "the file looks truncated"
        raise ValueError(
            f"line {line} has {width} column{'s' * (width != 1)}, but line {lines[0]} has "
            f"{widths[0]}: {cause}"
        )


def _left_out(block: Block, names: list[str], places: list[int]) -> tuple[str, ...]:
    """The names without numbers under them. Those of the times and the samples are refused."""
    read = set(places)
    for place, name in enumerate(names):
        if place not in read and is_essential(name):
            raise ValueError(f"the column {name!r:.40} of the header has no values")
    if len(names) == 1:  # one column takes the whole line for its name
        names = split_cells(names[0], block.separator or ",")
    return tuple(name for place, name in enumerate(names) if name and place not in read)


def _blank_line(block: Block, lines: Sequence[int]) -> int | None:
    if len(lines) == len(block.rows) or len(set(np.diff(lines).tolist())) < 2:
        return None
    among = enumerate(block.rows[: lines[-1] - lines[0]], lines[0])
    return next((number for number, line in among if not line.strip(" \t,;|")), None)


def read_columns(path: PathLike) -> dict[str, list[str]]:
    """Return the cells under each name of the header, which is in lower case, with every digit.

    Unlike a table of samples it may hold text and NaN, as a result's own table does.
    """
    source = checked_path(path)
    with naming(source):
        block = find_block(decode(contents(source)))
        rows, lines = block.cells()
        cells = [c if _is_text(c) else uncommented(c) for c in zip_longest(*rows, fillvalue="")]
        headers = (split_cells(h.text, block.separator) for h in block.above if not h.is_comment)
        names = [header for header in headers if len(header) >= len(cells)]
        if not (names and all(is_text(name) for name in names[-1] if name)):
            raise ValueError("the table needs a row of names, and a name for each column of values")
        numeric = [column for column in cells if not _is_text(column)]
        mark = decimal_mark(numeric, lines, block.separator)
    return {
        name.lower(): [spelt(cell, mark) or cell for cell in column]
        for name, column in zip(names[-1], cells, strict=False)
    }
