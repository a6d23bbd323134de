"""The lines above a table's numbers: titles, names, units, or a first row that is damaged."""

import re
from collections.abc import Mapping
from functools import cache
from itertools import pairwise
from typing import NoReturn

import numpy as np

from ..._base.exact import nearest_double
from ..recording import Doubt
from .cells import ROW, header_separator, split_cells
from .names import STRUCTURAL, is_unit, meaning, stem
from .numerals import is_value, spelt
from .rows import HEADER_ROWS, Block, Line
from .table import Column
from .units import seconds_in, vocabulary

_DECIMAL = re.compile(r"[+-]?[0-9]*[.,][0-9]+(\w[+-]?\d+)?")
_FAILED_READING = vocabulary("err over overflow ovf overload ovld overrange missing invalid")
_NUCLEI = ("1H", "2H")  # and no hours
_PROSE = vocabulary("my our the this of for from and at by domain")
_SET_APART = re.compile(r'[,;|"\t]|\S\s\s+\S')


def check_first_row(block: Block, columns: Mapping[int, Column]) -> tuple[Doubt, ...]:
    """Refuse to pass over a damaged first row as if it were a title.

    The line above the rows is one if it has something like a number in each of the `columns`, a
    word that stands for one, or a number that continues equal steps. So it is if it starts with a
    number and stands under names; one of these two signs alone is a doubt.
    """
    *_, before, last = [Line(0, "")] * 2 + [line for line in block.above if not line.is_comment]
    separator, width = block.separator, max(columns) + 1
    names, cells = (split_cells(line.text.rstrip(" \t,;|"), separator) for line in (before, last))
    if _runs_into_row([*filter(None, cells)], width):
        raise ValueError(
            f"line {last.number}: the header runs on into the first row of numbers; break the "
            "line after the last name"
        )
    if len(cells) < width:
        return ()
    own = {k: cells[k] for k in columns}
    is_numeric = all(re.match(r"[+-]?\.?[0-9]", cell) for cell in own.values())
    if is_numeric and len(cells) > width and (width > 1 or _DECIMAL.fullmatch(cells[0])):
        _refuse(last)  # a remark follows the numbers
    if re.search("[:=]", last.text):
        return ()
    is_near = any(map(_nearly_a_number, own.values() if separator else cells))
    # White space may also split a damaged cell, as in "about 1.0".
    if (is_near and len(cells) <= width + (not separator)) or (is_numeric and len(cells) == width):
        _refuse(last)
    found = {k: text for k, cell in own.items() if (text := spelt(cell, ".") or spelt(cell, ","))}
    is_wide = len(cells) > max(width, len(names) if separator else 0)
    if is_wide or not (found and cells[0]) or meaning(cells[0]):
        return ()
    steps = [np.diff([nearest_double(text), *columns[k].values[:3]]) for k, text in found.items()]
    continues = any(len(s) > 1 and s[0] and np.allclose(s, s[0], 1e-3, 0) for s in steps)
    is_headed = len(names) == len(cells) and not any(map(is_value, filter(None, names)))
    signs = [is_headed and not re.search("[:=]", before.text), separator and 0 in found]
    if continues or all(signs):
        _refuse(last)
    text = (
        f"has words and numbers in line {last.number}, {last.text.strip()!r:.40}, which was not "
        "taken for a row; if it is one, correct it, and if not, start it with #"
    )
    return (Doubt(text),) if any(signs) else ()


def with_corner(block: Block) -> Block:
    """Add a blank name for the row names, which R's write.table leaves without one."""
    if not block.above or (last := block.above[-1]).is_comment:
        return block
    first, header = block.rows[0].rstrip(" \t,;|"), last.text.rstrip(" \t,;")
    names, row = split_cells(header, block.separator), split_cells(first, block.separator)
    is_next = last.number + 1 == block.first_line and 0 < len(names) == len(row) - 1
    if not is_next or header_separator(last.text) not in (None, block.separator):
        return block
    quoted = header.startswith('"') and first.startswith('"') and not first.endswith('"')
    usual = row[0] == "1" and all(meaning(n) or re.fullmatch(r"[VX]\d+", n) for n in names)
    corner = '""' + (block.separator or " ") if quoted or usual else ""
    return block._replace(above=[*block.above[:-1], last._replace(text=corner + last.text)])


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
        f"line {line.number}: {line.text.strip()!r:.50} is neither a header nor a row of numbers; "
        "correct it, or start it with #"
    )


def column_names(block: Block, width: int, filled: list[int]) -> tuple[list[str], str]:
    """Return the columns' names, and any line that was passed over but may be meant for them.

    Units in a row of their own are joined to the names.
    """
    lines = [line for line in block.above if re.search(r"\w", line.text)]
    plain = [line for line in lines if not line.is_comment]

    @cache
    def aligned(line: Line) -> list[str]:
        return _aligned(line.text.strip(" "), block.separator, width, filled)

    for rows in (plain, lines):
        if names := _with_units([*map(aligned, rows[-HEADER_ROWS:])]):
            return names, ""
    if plain and not _is_usual(aligned(plain[-1])):
        for line, below in pairwise(plain[-HEADER_ROWS:]):
            if _is_usual(aligned(line)):
                _refuse(below)  # what follows a header is a first row, and no title
    for line in plain[-1:]:
        if (names := aligned(line)) and (_is_usual(names) or _is_list(names, line.text)):
            return names, ""
    for line in reversed(lines):  # A comment is a header only if it uses the usual names.
        names = aligned(line) if line.is_comment else []
        if names and (_is_usual(names) or _is_usual([names[k] for k in filled])):
            return names, ""
    last = (plain or lines or [Line(0, "")])[-1]
    title = last.text.strip()
    first = _leading_time(title) if width > 1 else ""
    said = [meaning(word) for word in re.split(r'[\s,;"]+', title)]
    hints = sum(word in ("signal", "phase", "error") for word in said)
    in_order = [word for word in said if word in ("real", "imag")] == ["real", "imag"]
    like_names = aligned(last) or first or "imag" in said or (hints > 1 and not _is_sentence(title))
    return [first, *[""] * (width - 1)], title if like_names and not in_order else ""


def _aligned(line: str, separator: str | None, width: int, filled: list[int]) -> list[str]:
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
            return [] if _is_sentence(line) or _is_setting(names, line) else names
    return []


def _with_units(rows: list[list[str]]) -> list[str]:
    """Return names joined to the row of units below them, if the last rows are of that kind."""
    for names, units in reversed([*pairwise(rows)]):
        if any(meaning(cell) and not is_unit(cell) for cell in units):
            if _is_usual(units):
                break  # the names themselves
            continue
        known = [is_unit(cell) for cell in units if cell]
        timed = len(units) > 1 and any(seconds_in(cell) for cell in units if cell not in _NUCLEI)
        if timed or (units is rows[-1] and any(known)):
            if not (names and (timed or all(known) or _is_usual(names))):
                return units if timed else []
            pairs = zip(names, (unit.strip("[]()") for unit in units), strict=False)
            return [f"{name} ({unit})".lstrip() if unit else name for name, unit in pairs]
    return []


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
    return letters or not STRUCTURAL.isdisjoint(meanings) or (bool(names) and all(meanings))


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
    for _, line, _ in reversed(above):
        if found := re.match(r"(?i)\W*(?:time|horizontal|x)[ _]?units?\W+(\w[^,;\t\"]*)", line):
            return found[1].strip()
        found = re.search(
            r"(?i)(?:^|[#,;.])\s*(?:t|times?) (?:is |are )?in (\w+)\s*(?:$|[,;.])", line
        )
        if found and seconds_in(found[1]):
            return found[1]
    return ""
