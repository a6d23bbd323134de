"""Named columns as aligned text and as CSV."""

import csv
import io
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from .checks import Array
from .files import atomic_path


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
