"""From text, as people and their programs save it, to columns with their names."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import cache
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from ..recording import Doubt
from ..source import PathLike, checked_path, contents, decode, naming
from .cells import is_text, split_cells, uncommented
from .headers import check_above, column_names, unit_in_title, with_corner, word_in_first_row
from .names import is_essential, meaning
from .numerals import decimal_mark, is_value, numbers, plain_numbers, spelt
from .rows import Block, find_block
from .table import Column, Table, renamed
from .truncation import cut_number

_AXES = ("time", "clock", "axis", "index")
_TAKEN_FOR_NOTES = "which were taken for notes; if they are fractions, call that column value"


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


class _Parsed(NamedTuple):
    columns: dict[int, Column]
    """Those with numbers, by their places."""
    lines: Sequence[int]
    names: list[str]
    title: str
    last_cells: Sequence[str]
    """The last column of numbers, as it is written."""
    doubts: tuple[Doubt, ...] = ()


def parse_table(text: str, first_line: int = 1, several: bool | None = None) -> Table:
    """Parse decoded text. What precedes the first row of numbers is title and header.

    `several` says whether there is more than one column, where that is known.
    """
    block = find_block(text, first_line, several)
    block = block._replace(above=with_corner(block))
    above, separator = block.above, block.separator
    found, lines, names, title, last_cells, doubts = _plain_columns(block) or _any_columns(block)
    places = list(found)
    left_out = _left_out(block, names, places)
    doubts += word_in_first_row(above, separator, {k: found[k].values for k in places})
    if not text.endswith("\n") and lines[-1] == first_line + text.count("\n"):
        doubts += cut_number(last_cells, lines[-1])
    table = Table(
        list(found.values()),
        lines,
        title,
        unit_in_title(above),
        has_row_names=not names[0] and places[0] == 0 and any(names[k] for k in places[1:2]),
        doubts=doubts,
        blank_line=_blank_line(block, lines),
        left_out=left_out,
    )
    # The numbers that pandas gives to columns without names are no names.
    numbered = [names[k] for k in places] == ["", *map(str, range(len(places) - 1))]
    return renamed(table, [""] * len(places)) if numbered else table


def _plain_columns(block: Block) -> _Parsed | None:
    """The columns of a table of nothing but real numbers, which NumPy parses at once."""
    rows, separator = _plain_rows(block), block.separator
    if not rows[0] or (values := plain_numbers(rows, separator)) is None:
        return None
    check_above(block.above, separator, len(values))
    places = list(range(len(values)))
    names, title = column_names(block.above, separator, len(values), places)
    split = cache(lambda index: split_cells(rows[index], separator))
    columns = {k: Column(names[k], values[k], _Cells(split, k, len(rows))) for k in places}
    lines = range(block.first_line, block.first_line + len(rows))
    return _Parsed(columns, lines, names, title, columns[places[-1]].digits)


def _any_columns(block: Block) -> _Parsed:
    """The columns of a table with notes, gaps, comments or numbers of any form."""
    (rows, lines), separator = block.cells(), block.separator
    cells: list[Sequence[str]] = list(zip_longest(*rows, fillvalue=""))
    filled = [k for k, column in enumerate(cells) if any(column)]
    if not filled:
        raise ValueError(f"line {lines[0]} holds no number")
    texts = {k for k in filled if _is_text(cells[k])}
    places = [k for k in filled if k not in texts] or filled
    names, title = column_names(block.above, separator, len(cells), places)
    if 0 in texts and not names[0] and names[places[0]]:  # the row names of pandas and R
        cells[0], texts = [*map(str, range(len(lines)))], texts - {0}
    dates = _like_dates({k: cells[k] for k in places}, names)
    notes = {k for k in (*texts, *dates) if k < block.names and not is_essential(names[k])}
    places = [k for k in filled if k not in notes] or filled
    _check_widths(rows, lines, separator, set(range(len(cells))) - set(places))
    check_above(block.above, separator, len(cells))
    kept = {k: uncommented(cells[k]) for k in places}
    mark = decimal_mark(list(kept.values()), lines, separator)
    columns = {k: Column(names[k], *numbers(kept[k], lines, mark)) for k in places}
    doubts = tuple(
        Doubt(f"has cells such as {cells[k][0]!r:.20} under {names[k]!r:.40}, {_TAKEN_FOR_NOTES}")
        for k in sorted(notes.intersection(dates))
    )
    return _Parsed(columns, lines, names, title, kept[places[-1]], doubts)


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
    rows: list[list[str]], lines: Sequence[int], separator: str | None, notes: Collection[int]
) -> None:
    """Refuse a row that ends elsewhere than the first, apart from `notes` and empty columns."""
    widths = list(map(len, rows))
    for place in sorted(notes, reverse=True):
        widths = [place if width == place + 1 else width for width in widths]
    for row, line, width in zip(rows, lines, widths, strict=True):
        if width == widths[0]:
            continue
        if not all(is_value(cell) for k, cell in enumerate(row) if k not in notes):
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
        headers = (split_cells(line, block.separator) for _, line in block.above if line[0] != "#")
        names = [header for header in headers if len(header) >= len(cells)]
        if not (names and all(is_text(name) for name in names[-1] if name)):
            raise ValueError("the table needs a row of names, and a name for each column of values")
        numeric = [column for column in cells if not _is_text(column)]
        mark = decimal_mark(numeric, lines, block.separator)
    return {
        name.lower(): [spelt(cell, mark) or cell for cell in column]
        for name, column in zip(names[-1], cells, strict=False)
    }
