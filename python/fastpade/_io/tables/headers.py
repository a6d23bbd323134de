"""The lines above a table's numbers: titles, names, units, or a first row that is damaged."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import NoReturn

import numpy as np

from ..._base.checks import Array
from ..._base.exact import nearest_double
from ..recording import Doubt
from .cells import ROW, header_separator, split_cells
from .names import STRUCTURAL, is_unit, meaning, stem
from .numerals import is_value, spelt
from .rows import HEADER_ROWS, Block, Line
from .units import seconds_in, vocabulary

_DECIMAL = re.compile(r"[+-]?[0-9]*[.,][0-9]+(\w[+-]?\d+)?")
_FAILED_READING = vocabulary("err over overflow ovf overload ovld overrange missing invalid")
_NUCLEI = ("1H", "2H")  # and no hours
_PROSE = vocabulary("my our the this of for from and at by domain")
_SET_APART = re.compile(r'[,;|"\t]|\S\s\s+\S')


def check_above(above: list[Line], separator: str | None, width: int) -> None:
    """Refuse to pass over a damaged first row as if it were a title."""
    last = next((item for item in reversed(above) if not item[1].startswith("#")), None)
    if last is None:
        return
    cells = [cell for cell in split_cells(last[1], separator) if cell]
    numeric = [bool(re.match(r"[+-]?\.?[0-9]", cell)) for cell in cells]
    decimal = [bool(_DECIMAL.fullmatch(cell)) for cell in cells]
    annotated = len(cells) > width and all(numeric[:width]) and (width > 1 or decimal[0])
    damaged = (len(cells) == width and all(numeric)) or (
        width <= len(cells) <= width + (separator is None) and any(map(_nearly_a_number, cells))
    )
    fractions = len(cells) > 1 and "/" in last[1] and all(map(is_value, cells)) and any(numeric)
    if annotated or fractions or (damaged and not re.search("[:=]", last[1])):
        _refuse(last)
    if _runs_into_row(cells, width):
        raise ValueError(
            f"line {last[0]}: the header runs on into the first row of numbers; break the line "
            "after the last name"
        )


def word_in_first_row(
    above: list[Line], separator: str | None, columns: Mapping[int, Array]
) -> tuple[Doubt, ...]:
    """Judge a line of numbers and words that is as wide as the rows below it.

    It is a damaged row if one of its numbers continues a column's equal steps, or if it starts
    with a number and stands under a line of names. One of the last two signs alone is a doubt.
    """
    plain = [(0, ""), (0, "")] + [item for item in above if not item[1].startswith("#")]
    last = plain[-1]
    cells, names = (split_cells(line.rstrip(" \t,;"), separator) for _, line in (last, plain[-2]))
    width = max(columns) + 1
    if not width <= len(cells) <= max(width, len(names) if separator else 0):
        return ()
    found = {k: text for k in columns if (text := spelt(cells[k], ".") or spelt(cells[k], ","))}
    if not (found and cells[0]) or meaning(cells[0]) or re.search("[:=]", last[1]):
        return ()
    steps = [np.diff([nearest_double(text), *columns[k][:3]]) for k, text in found.items()]
    continues = any(len(s) > 1 and s[0] and np.allclose(s, s[0], 1e-3, 0) for s in steps)
    is_headed = len(names) == len(cells) and not any(name and is_value(name) for name in names)
    is_headed = is_headed and not re.search("[:=]", plain[-2][1])
    if continues or (is_headed and separator and 0 in found):
        _refuse(last)
    text = (
        f"has words and numbers in line {last[0]}, {last[1].strip()!r:.40}, which was not taken "
        "for a row; if it is one, correct it, and if not, start it with #"
    )
    return (Doubt(text),) if is_headed or (separator and 0 in found) else ()


def with_corner(block: Block) -> list[Line]:
    """The lines above, with a blank name for the row names that R's write.table leaves without."""
    number, line = block.above[-1] if block.above else (0, "#")
    first = block.rows[0].rstrip(" \t,;|")
    names, row = (split_cells(each, block.separator) for each in (line.rstrip(" \t,;"), first))
    is_apart = line.startswith("#") or header_separator(line) not in (None, block.separator)
    if is_apart or number + 1 < block.first_line or not 0 < len(names) == len(row) - 1:
        return block.above
    quoted = line.startswith('"') and first.startswith('"') and not first.endswith('"')
    usual = row[0] == "1" and all(meaning(n) or re.fullmatch(r"[VX]\d+", n) for n in names)
    corner = '""' + (block.separator or " ") if quoted or usual else ""
    return [*block.above[:-1], (number, corner + line)]


def _runs_into_row(cells: list[str], width: int) -> bool:
    """Tell names that a first row follows without a line break, as in "t,signal0.0,0.92"."""
    if width < 2 or len(cells) not in (2 * width - 1, 2 * width):
        return False
    joint, *row = cells[-width:]
    is_row = joint[-1].isdigit() and all(map(ROW.fullmatch, row))
    first, last = meaning(cells[0]), meaning(cells[width - 1])
    return is_row and first in ("time", "real") and last in ("signal", "real", "imag")


def _nearly_a_number(cell: str) -> bool:
    """Tell a decimal number, with at most two stray letters, or a word for a failed reading."""
    letters = len(re.findall(r"[^\W\d]", cell))
    pointed = re.search(r"[0-9][.,]|[.,][0-9]", cell.rstrip(".,")) is not None
    return (
        pointed and letters <= 2 and not (seconds_in(cell) or meaning(cell))
    ) or cell.lower() in _FAILED_READING


def _refuse(line: Line) -> NoReturn:
    raise ValueError(
        f"line {line[0]}: {line[1].strip()!r:.50} is neither a header nor a row of numbers; "
        "correct it, or start it with #"
    )


def column_names(
    above: list[Line], separator: str | None, width: int, filled: list[int]
) -> tuple[list[str], str]:
    """Return the columns' names, and any line that was passed over but may be meant for them.

    Units in a row of their own are joined to the names.
    """

    def aligned(line: str) -> list[str] | None:
        return _aligned(line.removeprefix("#").strip(" "), separator, width, filled)

    lines = [item for item in above if re.search(r"\w", item[1])]
    plain = [item for item in lines if not item[1].startswith("#")]
    for rows in (plain, lines):
        if names := _with_units([aligned(line) for _, line in rows[-HEADER_ROWS:]]):
            return names, ""
    last = aligned(plain[-1][1]) if plain else None
    if not (last and _is_usual(last)):
        for (_, line), below in pairwise(plain[-HEADER_ROWS:]):
            if (names := aligned(line)) and _is_usual(names):
                _refuse(below)  # what follows a header is a first row, and no title
    if last and (_is_usual(last) or _is_list(last, plain[-1][1])):
        return last, ""
    # A comment is a header only if it uses the usual names.
    for _, line in reversed(lines):
        names = aligned(line) if line.startswith("#") else None
        if names and (_is_usual(names) or _is_usual([names[k] for k in filled])):
            return names, ""
    line = (plain or lines or [(0, "")])[-1][1].removeprefix("#").strip()
    names = aligned(line)
    first = _leading_time(line) if width > 1 else ""
    said = [meaning(word) for word in re.split(r'[\s,;"]+', line)]
    hints = sum(word in ("signal", "phase", "error") for word in said)
    in_order = [word for word in said if word in ("real", "imag")] == ["real", "imag"]
    like_names = first or "imag" in said or (hints > 1 and not _is_sentence(line))
    doubtful = (names is not None or like_names) and not in_order
    return [first, *[""] * (width - 1)], line if doubtful else ""


def _aligned(line: str, separator: str | None, width: int, filled: list[int]) -> list[str] | None:
    """Return the cells of a line, if there is one for each column."""
    if width == 1:
        names = [name.strip() for name in re.split("[,;\t]", line.strip(' \t",;'))]
        usual = all(meaning(name) in ("time", "real", "imag") or name == "signal" for name in names)
        return names if usual else [line.strip(' \t",;')]
    line = re.sub(r"^(?:Data|Columns|Fields):\s+", "", line, flags=re.IGNORECASE)
    # "time (ms)" and "Channel A" are one name each, though white space separates the columns.
    joined = re.sub(r"(?<=\w) (?=[(\[])|(?<=\w) / (?=\w)", "_", line)
    joined = re.sub(r"[(\[][^()\[\]]*+[)\]]", lambda unit: unit[0].replace(" ", "_"), joined)
    joined = re.sub(r"(?i)\b(ch|channel) (?=\w(?:\b|_))", r"\1_", joined)
    for names in (
        split_cells(line, separator) if separator else split_cells(joined, None),
        *(split_cells(line, other) for other in "\t,;"),
        re.split(r"\s{2,}", line.strip()),
        # NumPy's savetxt writes its header as given, whatever separates the numbers.
        [] if any(meaning(word) not in STRUCTURAL for word in joined.split()) else joined.split(),
    ):
        essential = any(meaning(name) in ("time", "real", "imag") for name in names[:width])
        spare = any(names[width:]) and not (separator and essential)
        blanks = not all(names[i] for i in filled[1:] if i < len(names))
        if len(names) >= width and not spare and (not blanks or seconds_in(names[0])):
            return None if _is_sentence(line) or _is_setting(names, line) else names
    return None


def _with_units(rows: list[list[str] | None]) -> list[str] | None:
    """Return names joined to the row of units below them, if the last rows are of that kind."""
    for place in range(len(rows) - 1, 0, -1):
        names, units = rows[place - 1], rows[place]
        if not units or any(meaning(cell) and not is_unit(cell) for cell in units):
            if units and _is_usual(units):
                return None  # the names themselves
            continue
        known = [is_unit(cell) for cell in units if cell]
        timed = len(units) > 1 and any(seconds_in(cell) for cell in units if cell not in _NUCLEI)
        if not (timed or (place == len(rows) - 1 and any(known))):
            continue
        if not (names and (timed or all(known) or _is_usual(names))):
            return units if timed else None
        pairs = zip(names, (unit.strip("[]()") for unit in units), strict=False)
        return [f"{name} ({unit})".lstrip() if unit else name for name, unit in pairs]
    return None


def _is_sentence(line: str) -> bool:
    """Tell words that run on from names that are set apart."""
    return not _SET_APART.search(line) and not _PROSE.isdisjoint(line.lower().split())


def _is_setting(names: list[str], line: str) -> bool:
    """Tell a setting and its value, such as "Points,1024", from a row of names."""
    if any(name.endswith((":", "=")) for name in names):
        return True
    numbered = any(re.fullmatch(r"[\d.,:/eE+-]*\d", name) for name in names[1:])
    axis = meaning(names[0]) in ("time", "clock", "axis") or not names[0]
    return numbered and not (axis or (len(names) > 2 and _SET_APART.search(line)))


def _is_usual(names: list[str]) -> bool:
    """Tell whether cells are names that only a header would use."""
    if len(names) == 1 and (len(stem(names[0]).split()) > 2 or re.search("[:=]", names[0])):
        return False
    meanings = [meaning(name) for name in names if name]
    letters = {name.lower() for name in names} >= {"i", "q"}
    return letters or not STRUCTURAL.isdisjoint(meanings) or all(meanings)


def _is_list(names: list[str], line: str) -> bool:
    """Tell names of any kind from a title: they are set apart, or written all in one style."""
    if len(names) == 1 or not names[0] or _SET_APART.search(line.replace(", ", " ")):
        return True
    styles = {(name.islower(), name[:1].isupper()) for name in map(stem, names)}
    return len(styles) == 1 or meaning(names[0]) in ("axis", "index")


def _leading_time(line: str) -> str:
    """The name of a first column of times, from a header that does not line up with the rest."""
    if re.search(r"[:=]\s*[\d.]", line):  # a setting, such as "Time (s): 30"
        return ""
    if found := re.match(r"(?i)\W*(t|time|tau|delay)[ _]?[(\[][^)\]]*[)\]]", line):
        return found[0]
    found = re.match(r"(?i)\W*time\W*?[ _/]+(?:in )?(\w+)", line)
    return f"time ({found[1]})" if found and seconds_in(found[1]) else ""


def unit_in_title(above: list[Line]) -> str:
    """Return the unit from a line such as "Time unit: ms" or "times in minutes", or ""."""
    for _, line in reversed(above):
        if found := re.match(r"(?i)\W*(?:time|horizontal|x)[ _]?units?\W+(\w[^,;\t\"]*)", line):
            return found[1].strip()
        found = re.search(
            r"(?i)(?:^|[#,;.])\s*(?:t|times?) (?:is |are )?in (\w+)\s*(?:$|[,;.])", line
        )
        if found and seconds_in(found[1]):
            return found[1]
    return ""
