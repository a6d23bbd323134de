"""From text, as people and their programs save it, to columns with their names."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import cache
from itertools import zip_longest
from typing import Any

import numpy as np

from ..source import PathLike, checked_path, contents, decode, naming
from .cells import is_text, split_cells, uncommented
from .headers import check_above, column_names, unit_in_title, with_corner, word_in_first_row
from .names import is_essential
from .numerals import decimal_mark, is_value, numbers, plain_numbers, spelt
from .rows import Block, find_block
from .table import Column, Table, renamed
from .truncation import cut_number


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
    block = find_block(text, first_line, several)
    above, separator, rows = with_corner(block), block.separator, _plain_rows(block)
    cells: list[Sequence[str]]
    lines: Sequence[int]
    if rows[0] and (plain := plain_numbers(rows, separator)) is not None:
        split = cache(lambda index: split_cells(rows[index], separator))
        cells = [_Cells(split, place, len(rows)) for place in range(len(plain))]
        lines, places = range(block.first_line, block.first_line + len(rows)), [*range(len(plain))]
        check_above(above, separator, len(cells))
        names, title = column_names(above, separator, len(cells), places)
        found = {k: Column(names[k], plain[k], cells[k]) for k in places}
    else:
        split_rows, lines = block.cells()
        cells = list(zip_longest(*split_rows, fillvalue=""))
        texts = {k for k, column in enumerate(cells) if _is_text(column)}
        places = [k for k, column in enumerate(cells) if any(column) and k not in texts]
        if not places:
            raise ValueError(f"line {lines[0]} holds no number")
        names, title = column_names(above, separator, len(cells), places)
        if 0 in texts and not names[0] and names[places[0]]:  # the row names of pandas and R
            cells[0], places, texts = [*map(str, range(len(lines)))], [0, *places], texts - {0}
        notes = {k for k in texts if k < block.names and not is_essential(names[k])}
        places = sorted({*places, *texts} - notes)
        _check_widths(split_rows, lines, separator, set(range(len(cells))) - set(places))
        check_above(above, separator, len(cells))
        cells = [column if k in notes else uncommented(column) for k, column in enumerate(cells)]
        mark = decimal_mark([cells[k] for k in places], lines, separator)
        found = {k: Column(names[k], *numbers(cells[k], lines, mark)) for k in places}
    left_out = _left_out(block, names, places)
    doubts = word_in_first_row(above, separator, {k: found[k].values for k in places})
    if not text.endswith("\n") and lines[-1] == first_line + text.count("\n"):
        doubts += cut_number(cells[places[-1]], lines[-1])
    table = Table(
        list(found.values()),
        lines,
        title,
        unit_in_title(above),
        has_row_names=places[0] == 0
        and not names[0]
        and len(places) > 1
        and bool(names[places[1]]),
        doubts=doubts,
        blank_line=_blank_line(block, lines),
        left_out=left_out,
    )
    # The numbers that pandas gives to columns without names are no names.
    numbered = [names[k] for k in places] == ["", *map(str, range(len(places) - 1))]
    return renamed(table, [""] * len(places)) if numbered else table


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
