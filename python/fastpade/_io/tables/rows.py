"""Where the rows of a table start, below its titles and header, and what separates their cells."""

import re
from itertools import islice, takewhile
from typing import NamedTuple

from .cells import BLANK, ROW, content, find_separator, header_separator, is_text, split_cells
from .names import is_essential, meaning
from .numerals import is_value, join_parts

_RULE = re.compile(r"[\s|-]{3,}")
_MONTH = re.compile(r"\s*\d\d?/(?:19|20)\d\d\s*")
_DECIMAL_COMMA = re.compile(r"[+-]?(?:0|[1-9][0-9]*+)(?:,[0-9]++)?(?:[eEdD][+-]?[0-9]++)?")
# What pandas writes above a frame with row names and without column names.
_NUMBERED_HEADER = re.compile(r'(?:"")?([,;\t]) *+"?0"?(?:\1 *+"?[0-9]++"?)*+\1? *+')
HEADER_ROWS = 3  # names, units and remarks, as Origin writes them
HEADER_LINES = 50
"""An instrument's settings, and so the names below them, stand within this many lines."""


class Line(NamedTuple):
    """A line above the rows, without the mark that makes it a comment."""

    number: int
    text: str
    is_comment: bool = False


class Block(NamedTuple):
    """The lines above a table's rows, and all the lines from its first row on."""

    above: list[Line]
    rows: list[str]
    first_line: int
    separator: str | None
    named: int
    """How many columns a header names, of which some may hold notes."""

    def cells(self) -> tuple[list[list[str]], list[int]]:
        """The rows that hold something, without empty cells at their ends; and their lines."""
        rows, lines = list[list[str]](), []
        for number, whole in enumerate(self.rows, self.first_line):
            if line := content(whole):
                row = split_cells(line, self.separator)
                if line != whole:  # in a note, nothing starts a comment
                    uncut = split_cells(join_parts(whole), self.separator)
                    row = uncut if len(uncut) <= self.named else row
                while row and not row[-1]:
                    row.pop()
                rows.append(row)
                lines.append(number)
        return rows, lines


def find_block(text: str, first_line: int = 1, several: bool | None = None) -> Block:
    """Find the rows of a table. `several` says whether there is more than one column, if known.

    They start at the first line that holds nothing but numbers, or that stands under a header and
    has numbers wherever the last line does. That header then gives the separator, else the row.
    """
    lines, above = text.split("\n"), list[Line]()
    while lines and not content(lines[-1]):
        lines.pop()
    for index, whole in enumerate(lines):
        if (line := content(whole)) and not _RULE.fullmatch(line):
            header, separator, named = _header(above, join_parts(whole), join_parts(lines[-1]))
            if _is_row(lines, index) or (
                header and not _is_setting(above, lines, index, separator)
            ):
                break
        if not BLANK.fullmatch(whole):
            above.append(Line(first_line + index, line or whole.lstrip().lstrip("#%!/"), not line))
    else:
        last = f"; line {above[-1].number} is {above[-1].text.strip()!r:.50}" if above else ""
        raise ValueError(f"no row holds only numbers, so it is not a table of samples{last}")
    rows = lines[index:]
    has_notes = header and any(map(is_text, split_cells(join_parts(whole), separator)))
    # Several tabs in a row may only align the columns, and then their number varies.
    is_tabbed = header and separator == "\t"
    if header and is_tabbed and "\t\t" in header.text:
        is_tabbed = len({row.count("\t") for row in rows if row}) == 1
    if not (has_notes or is_tabbed):
        separator = find_separator(line)
    if has_notes or (header and "" in split_cells(line, separator)):
        # Only names can account for notes and for empty cells, so they are no comment.
        for k, each in [*enumerate(above)][-HEADER_ROWS:]:
            if (has_notes and each is header) or _names_samples(each.text, separator):
                above[k] = each._replace(is_comment=False)
    block = Block(above, rows, first_line + index, separator, named)
    may_be_one = separator == "," and _DECIMAL_COMMA.fullmatch(line.strip())
    if may_be_one and (_has_decimal_commas(block) if several is None else not several):
        return block._replace(separator=None, named=0)
    return block


def _is_row(lines: list[str], index: int) -> bool:
    """Tell whether the line at `index` holds nothing but numbers."""
    line = content(lines[index])
    if not (ROW.fullmatch(line) or ROW.fullmatch(line.replace("/", " "))):
        return False
    below = next(filter(None, map(content, islice(lines, index + 1, None))), "")
    if ROW.fullmatch(line):
        corner = _NUMBERED_HEADER.fullmatch(line)
        return not (corner and below) or below.removeprefix('""').startswith(corner[1])
    # It holds fractions, unless it is a date or the number of a page.
    cells = split_cells(line, find_separator(line))
    is_title = _MONTH.fullmatch(line) or "." in below or not is_value(below.strip())
    return all(map(is_value, cells)) and not (len(cells) == 1 and is_title)


def _header(above: list[Line], line: str, last: str) -> tuple[Line | None, str | None, int]:
    """A header under which `line` and `last` are alike, with its separator and its width."""
    for header in reversed(above[-HEADER_ROWS:]):
        separator = header_separator(text := header.text.lstrip(" "))
        names, row, model = (split_cells(each, separator) for each in (text, line, last))
        # R writes the names of the rows in quotes, and none above them.
        is_of_r = text.startswith('"') and line.startswith('"') and len(row) > len(names)
        is_usual = any(map(is_essential, names))  # then a row may leave off its notes
        is_wide = len(row) >= (min(len(names), 2) if is_usual else len(names))
        has_corner = is_of_r or "" in names[:1]
        fits = (separator or has_corner) and is_wide and not any(row[len(names) + is_of_r :])
        are_words = all(is_text(name) for name in names if name)
        is_title = separator == "," and re.search(r"[;\t] *[+-]?\d", last)  # of decimal commas
        if fits and (is_usual or not names[0] or (are_words and not is_title)):
            places = _places_of_numbers(model)
            if places and places <= _places_of_numbers(row):
                return header, separator, max(len(row), len(names))
        if not (header.is_comment or (fits and are_words)):
            break  # only units and remarks may stand between a header and its rows
    return None, None, 0


def _places_of_numbers(cells: list[str]) -> set[int]:
    return {place for place, cell in enumerate(cells) if cell and not is_text(cell)}


def _is_setting(above: list[Line], lines: list[str], index: int, separator: str | None) -> bool:
    """Tell a line that only looks like a row with notes, since the names are yet to come."""
    if _NUMBERED_HEADER.fullmatch(lines[index]):
        return True
    if any(_names_samples(line.text, separator) for line in above[-HEADER_ROWS:]):
        return False
    later = range(index + 1, min(len(lines), HEADER_LINES + 1))
    before_rows = takewhile(lambda k: not _is_row(lines, k), later)
    return any(_names_samples(lines[k].lstrip("#%!/"), separator) for k in before_rows)


def _names_samples(line: str, separator: str | None) -> bool:
    names = split_cells(line, separator)
    is_usual = any(meaning(name) in ("time", "real", "signal") for name in names)
    return is_usual and len(names) > 1 and all(is_text(name) for name in names if name)


def _has_decimal_commas(block: Block) -> bool:
    """Tell whether rows like ``1,5`` hold one number each, and not two."""
    header = next((line.text for line in block.above[-1:] if not line.is_comment), "")
    text = "\n".join(block.rows)
    has_fraction = bool(re.search(",0[0-9]", text) or re.search(r"-(?<!\S-)0,", text))
    if header.count(",") == 1 and not has_fraction:
        return False
    cells = [line.strip() for line in map(content, block.rows) if line]
    if not all(map(_DECIMAL_COMMA.fullmatch, cells)):
        return False
    if has_fraction or len(header.split()) == 1:
        return True
    counter = [cell.partition(",")[0] for cell in cells]
    if len(cells) > 2 and any(counter == [str(i + k) for i in range(len(cells))] for k in (0, 1)):
        return False
    raise ValueError(
        f"line {block.first_line}: {cells[0]!r:.40} is ambiguous, as one number with a decimal "
        'comma or two whole numbers, and no header tells; give columns="signal" for one, or '
        'columns="real,imag" for two'
    )
