"""Columns of numbers from text, as people and their programs save them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._base.checks import Array
from ..recording import Doubt
from .headers import check_above, column_names, unit_in_title
from .labels import is_essential, without_labels
from .rows import GAP, NUMBER, check_widths, find_separator, sections, split_cells
from .truncation import cut_number

_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[, '][0-9]{3})++(?:\.[0-9]*+)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[. '][0-9]{3})++(?:,[0-9]*+)?"),
}


@dataclass(frozen=True, eq=False)
class Column:
    """One column: its name ("" if it has none), its numbers, and any digits as written."""

    name: str
    values: Array
    digits: Sequence[str] = ()


@dataclass(frozen=True)
class Table:
    """Columns of equal length, and the line of the file that each row came from."""

    columns: list[Column]
    lines: Sequence[int]
    title: str = ""
    """A line that was taken for a title, but may be meant to name the columns."""
    unit: str = ""
    """The unit of time, where the file gives it outside the time column's name."""
    has_row_names: bool = False
    """Whether the header leaves the first column blank, as pandas and R do for row names."""
    start: float | None = None
    step: float | None = None
    """In seconds, where an instrument's settings give the times instead of a column."""
    doubts: tuple[Doubt, ...] = ()
    blank_line: int | None = None
    """The first blank line among the rows, unless one follows every row."""


def parse_table(text: str, first_line: int = 1, several: bool | None = None) -> Table:
    """Parse decoded text. What precedes the first row of numbers is title and header.

    `several` says whether there is more than one column, where that is known.
    """
    above, body = sections(without_labels(text), first_line)
    if not body:
        last = f"; line {above[-1][0]} is {above[-1][1].strip()!r:.50}" if above else ""
        raise ValueError(f"no row holds only numbers, so it is not a table of samples{last}")
    lines = [number for number, _ in body]
    separator = find_separator(body, above, several)
    rows = [split_cells(line, separator) for _, line in body]
    check_widths(rows, lines, separator)
    check_above(above, separator, len(rows[0]))
    columns = list(zip(*rows, strict=True))
    filled = [index for index, cells in enumerate(columns) if any(cells)]
    if not filled:
        raise ValueError(f"line {lines[0]} holds no number")
    names, title = column_names(above, separator, len(columns), filled)
    for index, name in enumerate(names):
        if is_essential(name) and not (index < len(columns) and any(columns[index])):
            raise ValueError(f"the column {name!r:.40} of the header has no values")
    mark = _decimal_mark(rows, lines, separator)
    unended = lines[-1] == first_line + text.count("\n")
    doubts = cut_number(columns[filled[-1]], lines[-1]) if unended else ()
    found = [_column(names[i], columns[i], lines, mark) for i in filled]
    row_names = filled[0] == 0 and not names[0] and len(filled) > 1 and bool(names[filled[1]])
    table = Table(
        found,
        lines,
        title,
        unit_in_title(above),
        row_names,
        doubts=doubts,
        blank_line=_blank_line(text, first_line, lines),
    )
    # The numbers that pandas gives to columns without names are no names.
    numbered = [column.name for column in found] == ["", *map(str, range(len(found) - 1))]
    return renamed(table, [""] * len(found)) if numbered else table


def _blank_line(text: str, first_line: int, lines: list[int]) -> int | None:
    if len(set(np.diff(lines).tolist())) < 2:
        return None
    among = text.split("\n")[lines[0] - first_line : lines[-1] - first_line]
    return next((n for n, line in enumerate(among, lines[0]) if not line.strip(" \t,;|")), None)


def renamed(table: Table, names: list[str]) -> Table:
    """Return the table with other names for its columns."""
    columns = [replace(c, name=name) for c, name in zip(table.columns, names, strict=True)]
    return replace(table, columns=columns)


def _decimal_mark(rows: list[list[str]], lines: list[int], separator: str | None) -> str:
    """Return the one decimal mark of the table; the other may only group thousands."""
    cells = [(cell, line) for row, line in zip(rows, lines, strict=True) for cell in row]
    commas = [(cell, line) for cell, line in cells if "," in cell]
    if not commas:
        return "."
    for cell, _ in commas:
        if "." in cell:
            return "." if cell.rindex(".") > cell.rindex(",") else ","
    cell, line = commas[0]
    thousands = all(_GROUPED["."].fullmatch(cell) for cell, _ in commas)
    point = next((item for item in cells if "." in item[0]), None)
    if point and thousands and separator != ";":
        return "."
    if point:
        raise ValueError(
            f"line {line} has {cell!r:.40} and line {point[1]} has {point[0]!r:.40}: use one "
            "decimal mark throughout, and no thousands separator"
        )
    if thousands and separator != ";":
        raise ValueError(
            f"line {line}: the comma in {cell!r:.40} is ambiguous, as a decimal mark or a "
            "thousands separator; save with decimal points and no thousands separator"
        )
    return ","


def _column(name: str, cells: Sequence[str], lines: list[int], mark: str) -> Column:
    if mark == "." and not re.search("[^0-9eE.+-]", "".join(cells)):
        try:
            values = np.array([float(cell) for cell in cells])
        except ValueError:
            pass  # the slow path names the cell
        else:
            return _finite(Column(name, values, cells), lines)
    digits = [_canonical(cell, line, mark) for cell, line in zip(cells, lines, strict=True)]
    kind = complex if any(cell.endswith("j") for cell in digits) else float
    return _finite(Column(name, np.array([kind(cell) for cell in digits]), digits), lines)


def _canonical(cell: str, line: int, mark: str) -> str:
    """Return a number as Python spells it, with every digit."""
    text = cell.strip("'").lower()
    if text.startswith("(") and text.endswith("j)"):
        text = text[1:-1]
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(f"[^0-9{mark}+-]", "", text)
    text = text.replace(mark, ".")
    if NUMBER.fullmatch(text):
        return text.replace("d", "e").replace("i", "j")
    if GAP.fullmatch(cell):
        what = f"holds {cell!r:.40}" if cell else "has an empty cell"
        raise ValueError(f"line {line} {what}: a missing or non-finite value leaves a gap")
    raise ValueError(f"line {line}: {cell!r:.40} is not a number")


def _finite(column: Column, lines: list[int]) -> Column:
    finite = np.isfinite(column.values)
    if not finite.all():
        row = int(np.argmin(finite))
        raise ValueError(f"line {lines[row]}: {column.digits[row]!r:.40} overflows a double")
    return column


def samples(real: Column, imag: Column | None, exact: bool) -> Array:
    """Return one column, or a pair of them, as numbers or as decimal strings."""
    exact = exact and bool(real.digits)
    if imag is None:
        return np.array(real.digits, object) if exact else real.values
    if np.iscomplexobj(real.values) or np.iscomplexobj(imag.values):
        raise ValueError(
            "a column of complex numbers cannot be a real or an imaginary part; give it the "
            "role signal in columns="
        )
    if exact:
        pairs = zip(real.digits, imag.digits, strict=True)
        return np.array([f"{a}{'' if b[0] in '+-' else '+'}{b}j" for a, b in pairs], object)
    return np.column_stack([real.values, imag.values]).view(complex)[:, 0]


def conjugate(column: Column) -> Column:
    """Return a column of imaginary parts with the other sign."""
    digits = [cell[1:] if cell[0] == "-" else "-" + cell.lstrip("+") for cell in column.digits]
    return Column(column.name, -column.values, digits)
