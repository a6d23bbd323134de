"""Columns of numbers from text, as people and their programs save them."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base.checks import Array

_UNSIGNED = r"(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)(?:[eEdD][+-]?[0-9]++)?"
REAL = rf"[+-]?{_UNSIGNED}"
_NUMBER = re.compile(rf"{REAL}(?:[ij]|[+-]{_UNSIGNED}[ij])?")
_PAIR = re.compile(rf"\( *+({REAL}) *+, *+([+-]?)({_UNSIGNED}) *+\)")
_SPACED = re.compile(r"(?<=[0-9.]) *+([+-]) *+([0-9.,]++(?:[eEdD][+-]?[0-9]++)?) ?\*?[ijIJ]\b")
_COMMENT = re.compile(r"(?:^|(?<=\s))(?:#(?![A-Z/0]+[!?]|N/A)|%|!|//)")
_BLANK = re.compile(r"[\s,;|]*+")
_MISSING = r"[+-]?(?:nan|inf(?:inity)?)|n/?a|null|none|#[A-Z/0]++[!?]?|-++|\?"
_GAP = re.compile(rf"(?:{_MISSING})?", re.IGNORECASE)
_ROW = re.compile(
    rf"""(?:[\s,;|"'()]|(?:{_MISSING})(?![\w.])|[+-]?\.?[0-9][0-9.]*+(?:[ed][+-]?[0-9]++)?[ij]?)++""",
    re.IGNORECASE,
)
_DECIMAL_COMMA = re.compile(r"[+-]?(?:0|[1-9][0-9]*+)(?:,[0-9]++)?(?:[eEdD][+-]?[0-9]++)?")
_USUAL_NAME = re.compile(r"(t|time|re|real|im|imag|imaginary|signal)(\b|_)", re.IGNORECASE)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[, '][0-9]{3})++(?:\.[0-9]*+)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[. '][0-9]{3})++(?:,[0-9]*+)?"),
}

Line = tuple[int, str]


@dataclass(frozen=True)
class Column:
    """One column: its name ("" if it has none), its numbers, and their digits as written."""

    name: str
    values: Array
    digits: Sequence[str]


@dataclass(frozen=True)
class Table:
    """Columns of equal length, and the line of the file that each row came from."""

    columns: list[Column]
    lines: Sequence[int]


def parse_table(text: str, first_line: int = 1) -> Table:
    """Parse decoded text. What precedes the first row of numbers is title and header."""
    above, body = _sections(_without_labels(text), first_line)
    if not body:
        last = f"; line {above[-1][0]} is {above[-1][1].strip()!r:.50}" if above else ""
        raise ValueError(f"no row holds only numbers, so it is not a table of samples{last}")
    lines = [number for number, _ in body]
    separator = _separator(body, above)
    rows = [_cells(line, separator) for _, line in body]
    _check_widths(rows, lines, separator)
    _check_above(above, separator, len(rows[0]))
    columns = list(zip(*rows, strict=True))
    filled = [index for index, cells in enumerate(columns) if any(cells)]
    if not filled:
        raise ValueError(f"line {lines[0]} holds no number")
    names = _names(above, separator, len(columns), filled)
    for index, name in enumerate(names):
        if index not in filled and _USUAL_NAME.match(name):
            raise ValueError(f"the column {name!r:.40} of the header has no values")
    mark = _decimal_mark(rows, lines, separator)
    if not text.endswith("\n"):
        check_last_number(columns[filled[-1]], lines[-1])
    return Table([_column(names[i], columns[i], lines, mark) for i in filled], lines)


def check_last_number(cells: Sequence[str], line: int) -> None:
    """Refuse a last number that stops short of the exponent format of all before it."""
    *before, last = (re.sub("[0-9]", "0", cell.lstrip("+-")) for cell in cells[-50:])
    forms = {form.replace("-", "+") for form in before}
    if len(before) >= 4 and len(forms) == 1:
        form, last = forms.pop(), last.replace("-", "+")
        if "+" in form and "." in last and form != last and form.startswith(last):
            raise ValueError(f"line {line} stops inside {cells[-1]!r:.40}: the file is truncated")


def _without_labels(text: str) -> str:
    """Drop the columns of a delimited table that have a name but not one number, such as notes."""
    lines = text.split("\n")
    for start, line in enumerate(lines[:50]):
        separator = max(";\t,", key=line.count)
        names = _cells(line, separator)
        if len(names) > 1 and any(map(_USUAL_NAME.match, names)):
            rest = lines[start + 1 :]
            break
    else:
        return text
    if not any(re.search(r"[^0-9\s.,;eE+-]", line) for line in rest):
        return text
    rows = [[] if _COMMENT.match(line.lstrip()) else _cells(line, separator) for line in rest]
    full = [row for row in rows if len(row) == len(names)]
    kept = [
        index
        for index, name in enumerate(names)
        if _USUAL_NAME.match(name) or any(row[index] and _ROW.fullmatch(row[index]) for row in full)
    ]
    if not full or len(kept) == len(names):
        return text
    for index, row in enumerate([names, *rows], start):
        if len(row) == len(names):
            lines[index] = separator.join(f'"{row[column]}"' for column in kept)
    return "\n".join(lines)


def _sections(text: str, first_line: int) -> tuple[list[Line], list[Line]]:
    """Return the lines above the numbers, comments included, and the rows from there on."""
    above: list[Line] = []
    body: list[Line] = []
    commented = re.search("[#%!/]", text)
    for number, whole in enumerate(text.split("\n"), first_line):
        line = _COMMENT.split(whole, maxsplit=1)[0] if commented else whole
        if "(" in line or "i" in line or "j" in line or "I" in line or "J" in line:
            line = _PAIR.sub(lambda m: f"{m[1]}{m[2] or '+'}{m[3]}j", line)
            line = _SPACED.sub(r"\1\2j", line.replace("+-", "-").replace("+ -", "-"))
        if _BLANK.fullmatch(line) or ('""' in line[:2] and re.fullmatch('""([,;\t]"")+', line)):
            if not body and whole.strip() != line.strip():
                above.append((number, "#" + whole.lstrip().lstrip("#%!/")))
        elif body or (_ROW.fullmatch(line) and not re.fullmatch(r"[\s|-]{3,}", line)):
            body.append((number, line))
        else:
            above.append((number, line))
    return above, body


def _separator(body: list[Line], above: list[Line]) -> str | None:
    """Return the character between cells; None stands for any white space."""
    first = re.sub(r'"[^"]*+"', "0", body[0][1]).strip(" ")
    for separator in ";|":
        if separator in first:
            return separator
    spaces = (
        "\t" if "\t" in first.strip() and not re.search(r"\t\t|[^\s,] +[^\s,]", first) else None
    )
    if spaces is None and "\t" in first and re.search("[0-9] [0-9]{3}[,.]", first):
        spaces = "\t"
    if "," not in first:
        return spaces
    if re.search(r"\s,|,\s|,$|^,", first):
        return ","
    if len(first.split()) > 1:
        return spaces
    return None if _one_column_of_decimal_commas(body, above) else ","


def _one_column_of_decimal_commas(body: list[Line], above: list[Line]) -> bool:
    """Tell whether rows like ``1,5`` hold one number or two."""
    cells = [line.strip() for _, line in body]
    if not all(_DECIMAL_COMMA.fullmatch(cell) for cell in cells):
        return all(re.fullmatch(r"[+-]?[0-9]+,[0-9]+[+-][0-9]+,[0-9]+j", cell) for cell in cells)
    if any(re.search(r",0[0-9]|^-0,", cell) for cell in cells):
        return True
    if above and not above[-1][1].startswith("#"):
        if above[-1][1].count(",") == 1:
            return False
        if len(above[-1][1].split()) == 1:
            return True
    counter = [cell.partition(",")[0] for cell in cells]
    if len(cells) > 2 and any(counter == [str(i + k) for i in range(len(cells))] for k in (0, 1)):
        return False
    raise ValueError(
        f"line {body[0][0]}: {cells[0]!r:.40} is ambiguous, as one number with a decimal comma "
        "or two whole numbers; add the header 'signal' for one, or 'real,imag' for two"
    )


def _cells(line: str, separator: str | None) -> list[str]:
    if '"' in line:
        line = line if separator else " ".join(line.split())
        try:
            cells = next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _check_widths(rows: list[list[str]], lines: list[int], separator: str | None) -> None:
    """Give all rows the width of the first; they may differ only by trailing separators."""
    width = len(rows[0])
    while width > 1 and not rows[0][width - 1]:
        width -= 1
    for row, line in zip(rows, lines, strict=True):
        if len(row) >= width and not any(row[width:]):
            del row[width:]
            continue
        shown = (separator or " ").join(row)
        if not _ROW.fullmatch(shown):
            raise ValueError(
                f"line {line}: {shown!r:.50} is not a row of numbers; start a comment with #"
            )
        cause = "a value is missing, which leaves a gap, or the separators differ"
        if line == lines[-1] and len(row) < width:
            cause = "the file looks truncated"
        raise ValueError(
            f"line {line} has {len(row)} column{'s' * (len(row) != 1)}, but line {lines[0]} has "
            f"{width}: {cause}"
        )


def _check_above(above: list[Line], separator: str | None, width: int) -> None:
    """Refuse to pass over a damaged first row as if it were a title."""
    for number, line in reversed(above):
        if line.startswith("#"):
            continue
        cells = [cell for cell in _cells(line, separator) if cell]
        numeric = [bool(re.match(r"[+-]?\.?[0-9]", cell)) for cell in cells]
        decimal = [bool(re.fullmatch(r"[+-]?[0-9]*[.,][0-9]+(\w[+-]?\d+)?", c)) for c in cells]
        damaged = len(cells) == width and (all(numeric) or any(decimal))
        annotated = len(cells) > width and all(numeric[:width]) and (width > 1 or decimal[0])
        if annotated or (damaged and not re.search("[:=]", line)):
            raise ValueError(
                f"line {number}: {line.strip()!r:.50} is neither a header nor a row of numbers; "
                "correct it, or start it with #"
            )
        return


def _names(above: list[Line], separator: str | None, width: int, filled: list[int]) -> list[str]:
    """Return the columns' names, joined to their units where those have a row of their own."""
    plain = [line for _, line in above if not line.startswith("#") and re.search(r"\w", line)]
    comments = [line[1:] for _, line in above if line.startswith("#")]
    found = [_header(line, separator, width, filled) for line in plain[-2:]]
    if found and found[-1]:
        units = (re.fullmatch(r"[\[(]?(.?s|.?sec)[\])]?", name) for name in found[-1])
        if len(found) == 2 and found[0] and any(units) and len(found[0][filled[0]]) < 20:
            pairs = zip(found[0], found[-1], strict=False)
            return [f"{name} ({unit.strip('[]()')})" if unit else name for name, unit in pairs]
        return found[-1]
    # A comment is a header only if it uses a column's usual name.
    for line in reversed(comments):
        names = _header(line.strip(), separator, width, filled)
        if names and any(map(_USUAL_NAME.match, names)):
            return names
    # A header that does not line up with the columns may still carry the unit of time.
    unit = re.match(r"(?i)\W*time\W*?[ _(\[/]+(?:in )?(\ws(?:ec)?)\b", plain[-1]) if plain else None
    return [f"time ({unit[1]})" if unit and width > 1 else "", *[""] * (width - 1)]


def _header(line: str, separator: str | None, width: int, filled: list[int]) -> list[str] | None:
    if width == 1:
        names = [name.strip() for name in re.split("[,;\t]", line.strip(' \t",;'))]
        return names if all(map(_USUAL_NAME.match, names)) else [line.strip(' \t",;')]
    # "time (ms)" is one name, though white space separates the columns.
    joined = re.sub(r"(?<=\w) (?=[(\[])|(?<=\w) / (?=\w)", "_", line)
    for names in (
        _cells(line, separator) if separator else _cells(joined, None),
        *(_cells(line, other) for other in "\t,;"),
        re.split(r"\s{2,}", line.strip()),
        _cells(joined, None) if not separator else [],
    ):
        spare = any(names[width:]) and not (
            separator and any(map(_USUAL_NAME.match, names[:width]))
        )
        if len(names) >= width and not spare and all(names[i] for i in filled[1:]):
            return names
    return None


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
    if _NUMBER.fullmatch(text):
        return text.replace("d", "e").replace("i", "j")
    if _GAP.fullmatch(cell):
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
    if imag is None:
        return np.array(real.digits, object) if exact else real.values
    if np.iscomplexobj(real.values) or np.iscomplexobj(imag.values):
        raise ValueError(
            "a column of complex numbers cannot be a real or an imaginary part; keep one column "
            "of samples, or name the columns in a header and pick one with variable="
        )
    if exact:
        pairs = zip(real.digits, imag.digits, strict=True)
        return np.array([f"{a}{'' if b[0] in '+-' else '+'}{b}j" for a, b in pairs], object)
    return np.column_stack([real.values, imag.values]).view(complex)[:, 0]


def conjugate(column: Column) -> Column:
    """Return a column of imaginary parts with the other sign."""
    digits = [cell[1:] if cell[0] == "-" else "-" + cell.lstrip("+") for cell in column.digits]
    return Column(column.name, -column.values, digits)
