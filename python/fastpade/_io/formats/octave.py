"""Octave's text format, which its ``save`` writes by default, even under the ending ``.mat``."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._base.checks import Array
from ..source import check_exact_size, parsing

_VARIABLE = re.compile(r"(?m)^[#%] name: *(.*)\n[#%] type: *(?:global )?(.*)$")
_SETTING = re.compile(r"(?m)^[#%] (\w+): *(\d{1,18}) *$")
_NUMERIC = re.compile(r"(?:float |u?int\d+ )?(?:complex )?(?:matrix|scalar)|bool(?: matrix)?")

Block = tuple[str, str, str]
"""A variable's name, its type, and the lines that follow."""


def holds_variables(text: str) -> bool:
    """Tell Octave's text from a table. One plain matrix is a table all the same."""
    kinds = [found[2].strip() for found in _VARIABLE.finditer(text)]
    plain = len(kinds) == 1 and bool(_NUMERIC.fullmatch(kinds[0])) and " ndims:" not in text
    return bool(kinds) and not plain


def read_octave(text: str) -> dict[str, Any]:
    """Return the numeric variables, with the fields of structs under dotted names."""
    if re.fullmatch(r"[^#%]*\d", text.rpartition("\n")[2]):
        raise ValueError(
            "its last line has no end: the file is truncated; if not, add a line break"
        )
    pieces = _VARIABLE.split(text)[1:]
    blocks = zip(pieces[0::3], pieces[1::3], pieces[2::3], strict=True)
    with parsing("Octave text file"):
        return dict(item for block in blocks for item in _variables(block, blocks, "", len(text)))


def _variables(
    block: Block, following: Iterator[Block], prefix: str, longest: int
) -> Iterator[tuple[str, Any]]:
    """Yield what is numeric in one variable; those inside it are taken from `following`.

    A range of more than `longest` items is left out: it is the axis of nothing in the file.
    """
    name, kind, body = prefix + block[0].strip(), block[1].strip(), block[2]
    settings = {key: int(value) for key, value in _SETTING.findall(body)}
    cells = re.sub(r"(?m)^[#%].*", "", body).split()
    if "ndims" in settings and "string" not in kind:
        shape, cells = tuple(map(int, cells[: settings["ndims"]])), cells[settings["ndims"] :]
    else:
        shape = settings.get("rows", 1), settings.get("columns", 1)
    if kind in ("scalar struct", "struct", "cell"):
        for _ in range(math.prod(shape) if kind == "cell" else settings["length"]):
            if (inner := next(following, None)) is None:
                raise ValueError(f"{name} ends early")
            found = list(_variables(inner, following, f"{name}.", longest))
            yield from found if kind == "scalar struct" else ()
    elif _NUMERIC.fullmatch(kind):
        check_exact_size(math.prod(shape), len(cells), f"numbers in {name}")
        yield name, _numbers(cells).reshape(shape, order="F" if "ndims" in settings else "C")
    elif kind in ("range", "double_range"):
        first, last, step = map(float, cells[:3])
        count = math.floor((last - first) / step + 1e-9) + 1  # rounding must not lose the last
        if count <= longest:
            yield name, (first + step * np.arange(count))[None]
    elif kind.endswith("diagonal matrix"):
        from scipy.sparse import diags_array

        check_exact_size(min(shape), len(cells), f"numbers in {name}")
        yield name, diags_array(_numbers(cells), shape=shape)
    elif kind.startswith("sparse"):
        from scipy.sparse import coo_array

        check_exact_size(3 * settings["nnz"], len(cells), f"numbers in {name}")
        rows, columns = (np.array(cells[axis::3], np.int64) - 1 for axis in (0, 1))
        yield name, coo_array((_numbers(cells[2::3]), (rows, columns)), shape=shape)


def _numbers(cells: list[str]) -> Array:
    """Real numbers, or complex ones written as ``(1,2)``."""
    paired = any(cell.startswith("(") for cell in cells[:1])
    parts = [part for cell in cells for part in cell.strip("()").split(",")] if paired else cells
    values = np.array([math.nan if part == "NA" else float(part) for part in parts])
    return values.view(complex) if paired else values
