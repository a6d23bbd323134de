"""Tables as instruments write them, with their settings beside or above the samples."""

import re
from itertools import product
from pathlib import Path

import numpy as np

from ..recording import Parameters
from ..source import ending
from . import spacing
from .cells import ROW, split_cells
from .numbering import drop_numbering
from .numerals import REAL
from .parsing import parse_table
from .prospa import name_as_prospa
from .rows import HEADER_LINES
from .table import Table
from .truncation import missing_rows
from .units import seconds_in

_TEKTRONIX_WIDTH = 5  # a setting, its value, its unit, the time and the sample
_STEP = re.compile(
    rf'[\n,;\t][ "]*+(?:time calibration|sample interval|tinc)["\s:=,;]+({REAL}) ?([^\W\d]*)'
)
_START = re.compile(rf"t0(?<!\wt0) ?= ?({REAL}) ?([^\W\d]*)")
_BESIDE_NAMES = re.compile(r'(?i)[,;\t][ "]*+(?:t0|tinc) ?=[^,;\t\n]*')


def instrument_table(text: str, path: Path, several: bool | None) -> Table:
    """Parse a table of samples, and add what its instrument says of the columns."""
    top = "\n".join(text.split("\n", HEADER_LINES)[:HEADER_LINES])
    table = _tektronix(text, top) or _rigol(text, top) or _with_settings(text, top, several)
    table.doubts += missing_rows(text, len(table.lines))
    if ending(path) == ".dps":
        _name_as_minispec(table)
    elif str(path) != "-" and (parameters := path.with_name("acqu.par")).is_file():
        name_as_prospa(table, parameters)
    return table


def _find_cell(top: str, text: str) -> tuple[int, str, list[str]] | None:
    """The first line with a cell of this text: its index, separator and cells in lower case."""
    lines = top.lower().split("\n") if text in top.lower() else []
    for (index, line), separator in product(enumerate(lines), ",;\t"):
        if separator in line and text in (cells := split_cells(line, separator)):
            return index, separator, cells
    return None


def _tektronix(text: str, top: str) -> Table | None:
    """Each channel has five columns, and its settings run down the first three."""
    if not (found := _find_cell(top, "record length")):
        return None
    first, separator, cells = found
    starts = [place for place, cell in enumerate(cells) if cell == "record length"]
    width = starts[-1] + _TEKTRONIX_WIDTH
    if len(cells) < width or not all(map(ROW.fullmatch, cells[width - 2 : width])):
        return None
    lines = ("" if line.startswith("#") else line for line in text.split("\n")[first:])
    rows = [split_cells(line, separator) + [""] * width for line in lines]
    names, body = [], []
    for number, start in enumerate(starts, 1):
        settings = {row[start].lower(): row[start + 1] for row in rows[:HEADER_LINES]}
        unit = settings.get("horizontal units") or "s"
        names += [f"time ({unit})", settings.get("source") or f"CH{number}"]
    for number, row in enumerate(rows, first + 1):
        cells = [row[start + offset] for start in starts for offset in (3, 4)]
        if not any(cells) and any(row[2:]):
            raise ValueError(f"line {number} holds no sample: the file is truncated or damaged")
        body.append(";".join(cells) if any(cells) else "")
    table = parse_table("\n".join(body), first + 1, several=True)
    if len(table.columns) != len(names) or table.lines[0] != first + 1:
        raise ValueError(f"line {first + 1}: the first row of samples is damaged")
    table.rename(names)
    return table


def _rigol(text: str, top: str) -> Table | None:
    """The header ends in Start and Increment, whose values end the row of units."""
    if not (found := _find_cell(top, "increment")):
        return None
    (first, separator, names), lines = found, text.split("\n", HEADER_LINES)
    later = enumerate(lines[first + 1 : HEADER_LINES], first + 1)
    below = next((index for index, line in later if re.search(r"\w", line)), None)
    width = min(names.index(name) for name in ("start", "increment") if name in names)
    if not (below and width) or ROW.fullmatch(lines[below]):
        return None
    units = split_cells(lines[below], separator)
    settings = Parameters(zip(names[width:], units[width:], strict=False))
    lines[first] = separator.join(map('"{}"'.format, split_cells(lines[first], separator)[:width]))
    lines[below] = ""
    table = parse_table("\n".join(lines), several=width > 1)
    if not (step := settings.positive("increment")):
        raise ValueError(f"line {below + 1} lacks the value of Increment")
    table.start, table.step = settings.number("start") or 0.0, step
    if len(table.columns) > 1 and spacing.counts(table.columns[0]):
        table.start += step * float(table.columns[0].values[0])
    return table


def _with_settings(text: str, top: str, several: bool | None) -> Table:
    """Any other table. A photon counter or an oscilloscope may give its step in the lines above."""
    if step := _seconds(_STEP.search("\n" + top.lower())):
        text = text.replace(top, _BESIDE_NAMES.sub("", top), 1)  # as Rigol's later models write it
    table = parse_table(text, several=several)
    drop_numbering(table)
    if step and step > 0:
        table.start, table.step = _seconds(_START.search(top.lower())), step
    return table


def _seconds(setting: re.Match[str] | None) -> float | None:
    """A number and its unit, by default seconds; None if it is neither, or has a decimal comma."""
    if setting is None or re.match(r",\d+(?![.\d])", setting.string[setting.end(1) :]):
        return None
    unit, value = seconds_in(setting[2] or "s"), float(setting[1].replace("d", "e"))
    return value * unit.numerator / unit.denominator if unit and np.isfinite(value) else None


def _name_as_minispec(table: Table) -> None:
    """Bruker's minispec writes the row number, the time in ms, and one or two parts."""
    if any(column.name for column in table.columns):
        return
    if len(table.columns) in (3, 4) and spacing.counts(table.columns[0]):
        table.rename(["index", "time (ms)", "real", "imag"][: len(table.columns)])
    else:
        table.unit = table.unit or "ms"
