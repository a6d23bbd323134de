"""A first row of 0, 1, 2 and so on: the header that pandas gives to columns without names.

It may as well be data: a sine starts at 0, and a decay at time 0 and height 1.
"""

import re

import numpy as np

from ..._base.checks import Array
from .table import Column, Table

_WINDOW = 64  # the rows from which the first is predicted
_MAX_TERMS = 8
_PREDICTABLE = 0.1  # the most error, against the column's size, at which a prediction counts
_SHORT_DIGITS = 15  # up to these, any rounded number is in its shortest digits
_TOLERANCE = 5.0  # in errors of prediction


def drop_numbering(table: Table, matrix: bool = False) -> None:
    """Drop a first row that numbers the columns, with a doubt where it may be data."""
    columns = table.columns
    numbered = all(not c.name and c.digits[0] == str(i) for i, c in enumerate(columns))
    if not numbered or table.has_row_names or len(table.lines) < 2:
        return
    if matrix:
        fits = {0: True, 1: False}.get(len(table.lines) - len(columns))  # which shape is square
    else:
        verdicts = {_continues(column.values) for column in columns}
        fits = False if False in verdicts else (True if True in verdicts else None)
    rest = [Column("", column.values[1:], column.digits[1:]) for column in columns]
    possible, pointed, shortest = _signs_of_pandas(rest)
    if fits and (matrix or not (pointed or shortest)):
        return
    is_sure = (pointed and not fits) or (fits is False and (shortest or (matrix and possible)))
    is_likely = fits is False or shortest or (fits is None and possible and len(columns) > 1)
    if not is_sure:
        outcome = "kept; if it is a header, delete it, and if data, write 0 as 0.0"
        if is_likely:
            outcome = "left out; if it is data, write its 0 as 0.0"
        table.doubt(
            f"starts in line {table.lines[0]} with a row that may be pandas' header, and it was "
            + outcome
        )
    if is_sure or is_likely:
        table.columns, table.lines = rest, table.lines[1:]


def _signs_of_pandas(columns: list[Column]) -> tuple[bool, bool, bool]:
    """Whether pandas could have written these floats, and two signs that it did.

    It never writes a float without a point, as the first row would be. The signs are a whole
    number with a point, and long numbers in the shortest digits that give them back.
    """
    whole = [[cell.lstrip("+-").isdigit() for cell in column.digits] for column in columns]
    floats = [column for column, cells in zip(columns, whole, strict=True) if not all(cells)]
    if not floats or any(any(cells) and not all(cells) for cells in whole):
        return False, False, False
    cells = [cell for column in floats if not column.is_complex for cell in column.digits]
    pointed = any(re.fullmatch(r"-?\d+\.0+", cell) for cell in cells)
    long = any(len(re.sub(r"^[-0.]*|\.|e.*", "", cell)) > _SHORT_DIGITS for cell in cells)
    return True, pointed, long and all(cell == repr(float(cell)) for cell in cells)


def _continues(values: Array) -> bool | None:
    """Whether the first value is what the next ones predict; None if they predict nothing."""
    size = np.abs(values[:_WINDOW]).max()
    if size == 0:
        return True
    first, rest = values[0] / size, values[1:_WINDOW] / size
    if len(rest) > 1 and np.allclose(np.diff(rest), rest[0] - first, rtol=1e-3, atol=0):
        return True  # equally spaced times
    terms = min(_MAX_TERMS, len(rest) // 4)
    if not terms:
        return None
    # Backward linear prediction: each value from the `terms` that follow it.
    following = np.lib.stride_tricks.sliding_window_view(rest, terms)
    weights = np.linalg.lstsq(following[1:], rest[:-terms], rcond=1e-9)[0]
    error = max(np.abs(following[1:] @ weights - rest[:-terms]).max(), 1e-6)
    if abs(following[0] @ weights - first) > _TOLERANCE * error:
        return False
    return True if error <= _PREDICTABLE * np.abs(rest).max() else None
