"""Tables as instruments write them, with their settings beside or above the samples."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..recording import Parameters
from ..source import ending
from . import spacing
from .cells import ROW, split_cells
from .numbering import without_numbering
from .numerals import REAL
from .parsing import parse_table
from .prospa import with_prospa_unit
from .rows import HEADER_LINES
from .table import Table, renamed
from .truncation import missing_rows
from .units import seconds_in

_TEKTRONIX_WIDTH = 5  # a setting, its value, its unit, the time and the sample
_STEP_NAMES = "time calibration|sample interval|tinc"
_STEP = re.compile(rf'(?im)(?:^|[,;\t])[ "]*(?:{_STEP_NAMES})["\s:=,;]+({REAL}) ?([^\W\d]*)')
_START = re.compile(rf"(?i)\bt0 ?= ?({REAL}) ?([^\W\d]*)")


def instrument_table(text: str, path: Path, several: bool | None) -> Table:
    """Parse a table of samples, and add what its instrument says of the columns."""
    lines = text.split("\n", HEADER_LINES)  # the last item holds all the rest
    table = _tektronix(lines) or _rigol(lines) or _with_settings(lines, several)
    table = replace(table, doubts=(*table.doubts, *missing_rows(text, len(table.lines))))
    if ending(path) == ".dps":
        return _minispec(table)
    beside = path.with_name("acqu.par") if str(path) != "-" else None
    return with_prospa_unit(table, beside) if beside and beside.is_file() else table


def _find_cell(lines: list[str], text: str) -> tuple[int, str, list[str]] | None:
    """The first line with a cell of this text: its index, separator and cells in lower case."""
    for index, line in enumerate(lines[:HEADER_LINES]):
        if text not in line.lower():
            continue
        beside = re.search(rf'(?i){text}[" ]*+([,;\t])|([,;\t])[" ]*+{text}[" ]*+$', line)
        if beside and text in (cells := split_cells(line.lower(), beside[1] or beside[2])):
            return index, beside[1] or beside[2], cells
    return None


def _tektronix(lines: list[str]) -> Table | None:
    """Each channel has five columns, and its settings run down the first three."""
    if not (found := _find_cell(lines, "record length")):
        return None
    top, separator, cells = found
    starts = [place for place, cell in enumerate(cells) if cell == "record length"]
    width = starts[-1] + _TEKTRONIX_WIDTH
    if len(cells) < width or not all(map(ROW.fullmatch, cells[width - 2 : width])):
        return None
    lines = "\n".join(lines[top:]).split("\n")
    rows = [split_cells(line, separator) for line in lines]
    names = []
    for number, start in enumerate(starts, 1):
        settings = {r[start].lower(): r[start + 1] for r in rows[:HEADER_LINES] if len(r) >= width}
        unit = settings.get("horizontal units") or "s"
        names += [f"time ({unit})", settings.get("source") or f"CH{number}"]
    kept = [start + offset for start in starts for offset in (3, 4)]
    body = []
    for number, (line, row) in enumerate(zip(lines, rows, strict=True), top + 1):
        cells = [(row + [""] * width)[k] for k in kept]
        if not (line.startswith("#") or any(cells)) and any(row[2:]):
            raise ValueError(f"line {number} holds no sample: the file is truncated or damaged")
        body.append(line if line.startswith("#") or not any(row) else ";".join(cells))
    table = parse_table("\n".join(body), top + 1, several=True)
    if len(table.columns) != len(names) or table.lines[0] != top + 1:
        raise ValueError(f"line {top + 1}: the first row of samples is damaged")
    return renamed(table, names)


def _rigol(lines: list[str]) -> Table | None:
    """The header ends in Start and Increment, whose values end the row of units."""
    if not (found := _find_cell(lines, "increment")):
        return None
    top, separator, names = found
    below = next(
        (i for i in range(top + 1, len(lines[:HEADER_LINES])) if re.search(r"\w", lines[i])), top
    )
    units = split_cells(lines[below], separator)
    width = min(names.index(name) for name in ("start", "increment") if name in names)
    if below == top or not width or ROW.fullmatch(lines[below]):
        return None
    settings = Parameters(zip(names[width:], units[width:], strict=False))
    lines = lines.copy()
    lines[top] = separator.join(map('"{}"'.format, split_cells(lines[top], separator)[:width]))
    lines[below] = ""
    table = parse_table("\n".join(lines), several=width > 1)
    if not (step := settings.positive("increment")):
        raise ValueError(f"line {below + 1} lacks the value of Increment")
    start, first = settings.number("start") or 0.0, table.columns[0]
    if len(table.columns) > 1 and spacing.counts(first):
        start += step * float(first.values[0])
    return replace(table, start=start, step=step)


def _with_settings(lines: list[str], several: bool | None) -> Table:
    """Any other table. A photon counter or an oscilloscope may give its step in the lines above."""
    top = "\n".join(lines[:HEADER_LINES])
    step, start = (_seconds(pattern.search(top)) for pattern in (_STEP, _START))
    if step:  # Rigol's later models put both at the end of the header
        settings = re.compile(r'(?i)[,;\t][ "]*+(?:t0|tinc) ?=[^,;\t]*')
        lines = [settings.sub("", line) for line in lines[:HEADER_LINES]] + lines[HEADER_LINES:]
    table = without_numbering(parse_table("\n".join(lines), several=several))
    return replace(table, start=start, step=step) if step and step > 0 else table


def _seconds(setting: re.Match[str] | None) -> float | None:
    """A number and its unit, by default seconds; None if it is neither, or has a decimal comma."""
    if setting is None or re.match(r",\d+(?![.\d])", setting.string[setting.end(1) :]):
        return None
    unit = seconds_in(setting[2] or "s")
    value = float(setting[1].lower().replace("d", "e"))
    return value * unit.numerator / unit.denominator if unit and np.isfinite(value) else None


def _minispec(table: Table) -> Table:
    """Bruker's minispec writes the row number, the time in ms, and one or two parts."""
    first, width = table.columns[0], len(table.columns)
    if any(column.name for column in table.columns):
        return table
    if width in (3, 4) and spacing.counts(first):
        return renamed(table, ["index", "time (ms)", "real", "imag"][:width])
    return replace(table, unit=table.unit or "ms")
