"""Numbers as they are written in a table. NumPy parses the plain ones."""

import re
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..._base.checks import Array
from ..._base.exact import split_complex

_UNSIGNED = r"(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)(?:[eEdD][+-]?[0-9]++)?"
REAL = rf"[+-]?{_UNSIGNED}"
_PART = rf"(?:[0-9]++/0*+[1-9][0-9]*+|{_UNSIGNED})"
_NUMBER = re.compile(rf"[+-]?{_PART}(?:j|[+-]{_PART}j)?")
MISSING = r"[+-]?(?:nan|inf(?:inity)?)|n/?a|null|none|#[A-Z/0]++[!?]?|-++|\?"
_GAP = re.compile(rf"(?:{MISSING})?", re.IGNORECASE)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[, '][0-9]{3})++(?:\.[0-9]*+)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[. '][0-9]{3})++(?:,[0-9]*+)?"),
}
# Fortran's exponent, Julia's in single precision, and the imaginary unit of MATLAB.
_LETTERS = str.maketrans("dfi", "eej")
_PAIR = re.compile(rf"\( *+({REAL}) *+, *+([+-]?)({_UNSIGNED}) *+\)")
_SPACED = re.compile(
    r"(?<=[0-9.]) *+([+-]) *+([0-9.,/]++(?:[eEdDf][+-]?[0-9]++)?) ?\*?(?:im|[ijIJ])\b"
)


def join_parts(line: str) -> str:
    """Write the complex numbers ``(1, 2)``, ``1 + 2i`` and ``1 + 2im`` as one word, ``1+2j``."""
    if "(" in line:
        line = _PAIR.sub(lambda found: f"{found[1]}{found[2] or '+'}{found[3]}j", line)
    if "i" in line or "j" in line or "I" in line or "J" in line:
        line = _SPACED.sub(r"\1\2j", line.replace("+-", "-").replace("+ -", "-"))
    return line


def with_exponents(text: str) -> str:
    """Write the exponents of Fortran, ``1.5D+02`` and ``1.5-101``, with an e."""
    text = text.replace("D", "e").replace("d", "e")
    return re.sub(r"[+-](?<=[0-9.].)[0-9]{3}(?![0-9.])", r"e\g<0>", text)


def complex_digits(real: str, imag: str) -> str:
    """Return the text of a complex number, from that of its parts."""
    return f"{real}{'' if imag[0] in '+-' else '+'}{imag}j"


def spelt(cell: str, mark: str) -> str | None:
    """Return a number with the decimal `mark` as Python spells it, with every digit, or None."""
    text = cell.strip("'").lower().replace("//", "/")
    if text.startswith("(") and text.endswith("j)"):
        text = text[1:-1]
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(f"[^0-9{mark}+-]", "", text)
    text = text.replace(mark, ".").translate(_LETTERS)
    return text if _NUMBER.fullmatch(text) else None


def is_value(cell: str) -> bool:
    """Tell whether a cell holds a number, with either decimal mark, or stands for a missing one."""
    return bool(spelt(cell, ".") or spelt(cell, ",") or _GAP.fullmatch(cell))


def plain_numbers(rows: Sequence[str], separator: str | None) -> Array | None:
    """Return the columns of `rows`, if each row is as wide and holds only finite real numbers."""
    try:
        values = np.loadtxt(rows, delimiter=separator, comments=None, quotechar='"', ndmin=2)
    except ValueError:
        return None
    is_whole = len(values) == len(rows) and np.isfinite(values).all()
    return np.ascontiguousarray(values.T) if is_whole else None


def numbers(cells: Sequence[str], lines: Sequence[int], mark: str) -> tuple[Array, Sequence[str]]:
    """Return a column's values, and their digits as Python spells them."""
    text = "\n".join(cells)
    if mark == "." or "." not in text:
        digits = text.replace(mark, ".").split("\n")
        if (plain := plain_numbers(digits, "\0")) is not None:
            return plain[0], digits
    digits = [spelt(cell, mark) or "" for cell in cells]
    if "" in digits:
        cell, line = cells[row := digits.index("")], lines[row]
        if not _GAP.fullmatch(cell):
            raise ValueError(f"line {line}: {cell!r:.40} is not a number")
        what = f"holds {cell!r:.40}" if cell else "has an empty cell"
        raise ValueError(f"line {line} {what}: a missing or non-finite value leaves a gap")
    values = np.array([_quotient(cell) if "/" in cell else complex(cell) for cell in digits])
    if (beyond := ~np.isfinite(values)).any():
        row = int(beyond.argmax())
        raise ValueError(f"line {lines[row]}: {digits[row]!r:.40} overflows a double")
    return values if any(cell[-1] == "j" for cell in digits) else values.real.copy(), digits


def _quotient(text: str) -> complex:
    try:
        return complex(*(float(Fraction(p) if "/" in p else p) for p in split_complex(text)))
    except OverflowError:
        return complex(np.inf)


def decimal_mark(
    columns: Sequence[Sequence[str]], lines: Sequence[int], separator: str | None
) -> str:
    """Return the one decimal mark of a table; the other may only group thousands."""

    def holding(mark: str) -> list[tuple[int, str]]:
        marked = (cells for cells in columns if mark in "".join(cells))
        return [item for c in marked for item in zip(lines, c, strict=True) if mark in item[1]]

    if not (commas := holding(",")):
        return "."
    points = holding(".")
    if both := next((cell for _, cell in points if "," in cell), None):
        return "." if both.rindex(".") > both.rindex(",") else ","
    line, cell = commas[0]
    thousands = separator != ";" and all(_GROUPED["."].fullmatch(cell) for _, cell in commas)
    if points and not thousands:
        raise ValueError(
            f"line {line} has {cell!r:.40} and line {points[0][0]} has {points[0][1]!r:.40}: use "
            "one decimal mark throughout, and no thousands separator"
        )
    if thousands and not points:
        raise ValueError(
            f"line {line}: the comma in {cell!r:.40} is ambiguous, as a decimal mark or a "
            "thousands separator; save with decimal points and no thousands separator"
        )
    return "." if points else ","
