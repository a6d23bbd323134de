"""A table that lists a sparse matrix by row, column and value."""

import re
from typing import Any

import numpy as np

from ..._base.checks import Array
from ..entries import numbered, with_every_digit
from .table import Column, Table, samples
from .units import words

_INDEX_NAMES = {"row": 0, "rows": 0, "i": 0, "r": 0, "col": 1, "cols": 1, "column": 1, "columns": 1}
_INDEX_NAMES |= {"j": 1, "c": 1, "irow": 0, "jcol": 1, "icol": 1}
_SUFFIX = re.compile(r"ind|idx|index|indices|id|no|number")


def _axis(column: Column) -> int | None:
    """0 for a name such as "row_index", and 1 for one such as "col"."""
    return _INDEX_NAMES.get(" ".join(w for w in words(column.name) if not _SUFFIX.fullmatch(w)))


def _are_indices(values: Array) -> Array:
    return (values == np.round(values.real)) & (values.real >= 0) & (values.real < 2**31)


def _holds_indices(column: Column) -> bool:
    return not column.is_complex and bool(_are_indices(column.values).all())


def names_triplets(table: Table) -> bool:
    """Tell whether a header names the row and the column of one real or complex value."""
    indices = [column for column in table.columns if _axis(column) is not None]
    others = [column for column in table.columns if column not in indices]
    is_one_value = len(others) == 1 or sorted(c.meaning for c in others) == ["imag", "real"]
    if len(indices) != 2 or set(map(_axis, indices)) != {0, 1} or not is_one_value:
        return False
    # Single letters may as well name the columns of a dense matrix.
    are_letters = all(len(column.name) == 1 for column in indices)
    return not are_letters or (all(map(_holds_indices, indices)) and others[0].name.lower() != "k")


def doubt_if_triplets(table: Table) -> None:
    """Doubt a tall table that starts with two columns that could be indices."""
    is_tall = len(table.columns) in (3, 4) and len(table.lines) > len(table.columns)
    is_lettered = [c.name.lower() for c in table.columns] == list("abcd"[: len(table.columns)])
    if is_tall and not is_lettered and all(map(_holds_indices, table.columns[:2])):
        pairs = np.column_stack([column.values for column in table.columns[:2]])
        if len(np.unique(pairs, axis=0)) == len(pairs):
            table.doubt(
                "was read as a tall matrix, but may list the entries of a sparse one; if it does, "
                "give it the header row,col,value, and if not, the header a,b,c or a,b,c,d"
            )


def triplet_matrix(table: Table, exact: bool) -> Any:
    """The square matrix of a table that `names_triplets`. Indices count from 1 unless one is 0."""
    from scipy.sparse import coo_array

    row, column = (next(c.values for c in table.columns if _axis(c) == axis) for axis in (0, 1))
    *imag, real = sorted((c for c in table.columns if _axis(c) is None), key=lambda c: c.meaning)
    if not (valid := _are_indices(row) & _are_indices(column)).all():
        line = table.lines[int(valid.argmin())]
        raise ValueError(f"line {line}: an index must be a whole number from 0 to {2**31 - 1}")
    indices = np.array([row.real, column.real], np.int64)
    indices -= min(indices.min(), 1)
    size = int(indices.max()) + 1
    values = samples(real, imag[0] if imag else None, exact=False)
    data = numbered(len(values), np.iscomplexobj(values)) if exact else values
    matrix = coo_array((data, tuple(indices)), shape=(size, size))
    if exact:
        matrix = with_every_digit(matrix, samples(real, imag[0] if imag else None, True).tolist())
    if indices.min(axis=1).any() or np.ptp(indices.max(axis=1)):
        table.doubt(
            f"has an empty first or last row or column, so its size was assumed: {size} x {size}; "
            "Matrix Market states the size and where indices start"
        )
    return matrix
