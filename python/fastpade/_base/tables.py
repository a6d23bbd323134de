"""Named columns as aligned text and as CSV."""

import csv
import io
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .checks import Array
from .files import atomic_path

# An error is itself uncertain by several per cent, so a third digit would say nothing.
_ERROR_DIGITS = 2
# Exact data have errors near rounding, and a column of 16 digits is hard to read.
_MAX_DIGITS = 12
# The powers of ten that are written without an exponent.
_PLAIN = range(-4, 7)
_ERROR_ENDINGS = ("_error", "_std")


def rounded(value: float, error: float) -> str:
    """Write `value` down to the place of the second digit of its `error`."""
    if not (math.isfinite(value) and 0 < error < math.inf):
        return f"{value:.7g}"
    place = int(f"{error:.{_ERROR_DIGITS - 1}e}".partition("e")[2]) - _ERROR_DIGITS + 1
    if abs(value) < 10.0**place / 2:
        return f"{0:.{max(-place, 0)}f}" if place + 1 in _PLAIN else "0"
    leading = math.floor(math.log10(abs(value)))
    place = max(place, leading - _MAX_DIGITS + 1)
    if leading in _PLAIN:
        return f"{round(value, -place):.{max(-place, 0)}f}"
    return f"{value:.{max(leading - place, 0)}e}"


def line_units(dwell_known: bool) -> dict[str, str]:
    """The units of the fields of a line, for `readable`."""
    cycles, time = ("Hz", "s") if dwell_known else ("1/sample", "samples")
    rate = "1/s" if dwell_known else "1/sample"
    units = {"frequency": cycles, "linewidth": cycles, "damping": rate, "lifetime": time}
    return {**units, "phase": "rad"}


def readable(
    table: Mapping[str, Array], names: Iterable[str], units: Mapping[str, str]
) -> dict[str, Array]:
    """Return the columns `names` of `table` for a reader, with `units` in their headings.

    A column whose error stands in `table`, as ``name_error`` or ``name_std``, is rounded to the
    digits that the error supports, and an error to two digits. The column ``error`` belongs to
    ``amplitude``. An error has the unit of its column.
    """
    shown = {}
    for name in names:
        column = table[name]
        stem = next((name.removesuffix(end) for end in _ERROR_ENDINGS if name.endswith(end)), name)
        companions = [name + end for end in _ERROR_ENDINGS] + ["error"] * (name == "amplitude")
        if stem != name or name == "error":
            companions = [name]
        errors = next((table[other] for other in companions if other in table), None)
        if errors is not None and column.dtype.kind == "f":
            column = np.array(list(map(rounded, column.tolist(), errors.tolist())), str)
        elif name == "significance":
            column = np.array(
                [format(each, ".1f" if abs(each) < 1e6 else ".2e") for each in column.tolist()], str
            )
        shown[f"{name} ({units[stem]})" if stem in units else name] = column
    return shown


def format_cells(columns: Mapping[str, Array]) -> list[list[str]]:
    """Return the rows, with numbers rounded for reading."""
    return [
        [f"{cell:.7g}" if isinstance(cell, float | complex) else str(cell) for cell in row]
        for row in zip(*(column.tolist() for column in columns.values()), strict=True)
    ]


def text_table(columns: Mapping[str, Array]) -> str:
    """Return right-aligned columns under their names."""
    rows = [list(columns), *format_cells(columns)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def _csv_cell(cell: Any) -> Any:
    # A leading apostrophe stops a spreadsheet from running text as a formula.
    if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + cell
    return cell


def real_columns(columns: Mapping[str, Array]) -> dict[str, Array]:
    """Split each complex column into `name_real` and `name_imag`."""
    split = {}
    for name, column in columns.items():
        if np.iscomplexobj(column):
            split[f"{name}_real"], split[f"{name}_imag"] = column.real, column.imag
        else:
            split[name] = column
    return split


def csv_text(columns: Mapping[str, Array]) -> str:
    """Return CSV with numbers in full and text in quotes."""
    columns = real_columns(columns)
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerow(map(_csv_cell, columns))
    writer = csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in zip(*(column.tolist() for column in columns.values()), strict=True):
        writer.writerow(map(_csv_cell, row))
    return out.getvalue()


def write_csv(path: str | os.PathLike[str], columns: Mapping[str, Array]) -> None:
    """Write `columns` to a CSV file, whole or not at all."""
    with atomic_path(path) as scratch:
        scratch.write_text(csv_text(columns), encoding="utf-8")
