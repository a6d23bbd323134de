"""Matrix Market files, through SciPy."""

import io
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from ..._base.checks import Array, within_memory
from ..._base.exact import complex_text
from ..recording import Doubt
from ..source import check_exact_size, decode, parsing
from ..tables.truncation import cut_number

_NUMBER = r"-?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[+-]?[0-9]++)?"
# These patterns start with the character that they seek, since a search for that is fast.
_COMMENT = re.compile(r"\n[ \t]*+%.*")
_LEADING_PLUS = re.compile(r"\+(?<!\S\+)(?=[0-9.])")
# Fortran writes a D for the E, and leaves out the letter before an exponent of three digits.
_BARE_EXPONENT = re.compile(r"[+-](?<=[0-9.].)[0-9]{3}(?![0-9.])")


def read_market(content: bytes, exact: bool = False) -> tuple[Any, tuple[Doubt, ...]]:
    """Read a dense or a sparse matrix, with any doubt that the file is whole."""
    from scipy.io import mminfo, mmread

    banner, _, body = decode(content).partition("\n")
    body = _COMMENT.sub("\n", "\n" + body)[1:].lower().replace("d", "e")
    body = _LEADING_PLUS.sub("", _BARE_EXPONENT.sub(r"e\g<0>", body))
    lines = [line for line in map(str.strip, body.split("\n")) if line]
    # As integers, SciPy would cut 1.5 and 1e3 to 1.
    banner = re.sub(r"(?i)\binteger\b", "real", banner)
    content = "\n".join([banner, *lines, ""]).encode()
    with parsing("Matrix Market file"):
        rows, columns, entries, layout, field, symmetry = mminfo(io.BytesIO(content))
    if symmetry != "general" and rows != columns:
        raise ValueError(f"a {symmetry} matrix must be square, not {rows} x {columns}")
    if layout == "array":
        diagonal = -1 if symmetry == "skew-symmetric" else 1
        entries = rows * columns if symmetry == "general" else rows * (rows + diagonal) // 2
    if min(rows, columns) < 1:
        raise ValueError("the matrix is empty")
    check_exact_size(entries, len(lines) - 1, "entries")
    _check_entries(body, 2 * (layout != "array"), {"pattern": 0, "complex": 2}.get(field, 1))
    with parsing("Matrix Market file"):
        matrix = mmread(io.BytesIO(content))
    if layout != "array" and symmetry != "general" and _repeats_entries(matrix):
        raise ValueError(
            f"a {symmetry} matrix lists each entry of one triangle once, but this file repeats "
            "some; if it lists both triangles, call it general in the first line"
        )
    if exact and field != "pattern":
        matrix = _with_every_digit(banner, lines, 1 + (field == "complex"))
    if body.endswith("\n"):
        return matrix, ()
    return matrix, cut_number([line.split()[-1] for line in lines[1:]], body.count("\n") + 2)


def _with_every_digit(banner: str, lines: list[str], parts: int) -> Array:
    """A dense matrix of exact text. SciPy places the entries, when each is given as its number."""
    from scipy.io import mmread
    from scipy.sparse import coo_array

    cells = [line.split() for line in lines[1:]]
    numbered = [" ".join([*row[:-parts], *[str(k)] * parts]) for k, row in enumerate(cells, 1)]
    places = coo_array(mmread(io.BytesIO("\n".join([banner, lines[0], *numbered, ""]).encode())))
    what = f"a dense copy of shape {places.shape} with every digit"
    within_memory(128 * places.shape[0] * places.shape[1], what, "read it in double precision")
    sums = np.zeros((2, *places.shape), object)
    for i, j, number in zip(places.row, places.col, places.data, strict=True):
        # A mirrored entry has the signs that its number was given.
        texts = cells[int(abs(number.real)) - 1][-parts:]
        for part, text in enumerate(texts):
            sign = int(np.sign((number.real, number.imag)[part]))
            sums[part, i, j] += sign * Fraction(Decimal(text))
    return np.asarray(sums[0] if parts == 1 else np.frompyfunc(complex_text, 2, 1)(*sums))


def _check_entries(body: str, indices: int, values: int) -> None:
    """Refuse what SciPy would read only up to the first character that it does not know."""
    entry = r"[ \t]++".join(["[0-9]++"] * indices + [_NUMBER] * values)
    sizes = re.search(r"\S.*", body)
    wrong = re.compile(rf"\n(?![ \t]*+(?:{entry})?[ \t]*+(?:\n|\Z))(.*)")
    if sizes and (found := wrong.search(body, sizes.end())):
        line = body.count("\n", 0, found.end()) + 2
        form = " ".join(["row", "column"][:indices] + [[], ["value"], ["real", "imag"]][values])
        raise ValueError(
            f"line {line} is not of the form {form!r} that the first line promises; write finite "
            "numbers, with decimal points and with spaces between them"
        )


def _repeats_entries(matrix: Any) -> bool:
    places = matrix.row.astype(float) + 1j * matrix.col
    places.sort()
    return bool((places[1:] == places[:-1]).any())
