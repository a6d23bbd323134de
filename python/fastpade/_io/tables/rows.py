"""Where the rows of a table start, below its titles, settings and header."""

import re
from collections.abc import Iterator, Sequence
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

Line = tuple[int, str]


class Block(NamedTuple):
    """The rows of a table, below its titles and header."""

    above: list[Line]
    """The lines above, each with its number. Comments start with "#"."""
    rows: list[str]
    """The lines from the first row on, as they are."""
    first_line: int
    separator: str | None
    names: int = 0
    """How many columns a header names, of which some may hold notes."""

    def cells(self) -> tuple[list[list[str]], list[int]]:
        """The rows that hold something, without empty cells at their ends; and their lines."""
        rows, lines = list[list[str]](), []
        for number, whole in enumerate(self.rows, self.first_line):
            if line := content(whole):
                row = split_cells(line, self.separator)
                if line != whole:  # in a note, nothing starts a comment
                    uncut = split_cells(join_parts(whole), self.separator)
                    row = uncut if len(uncut) <= self.names else row
                while row and not row[-1]:
                    row.pop()
                rows.append(row)
                lines.append(number)
        return rows, lines


def _filled(lines: Sequence[str], start: int = 0) -> Iterator[Line]:
    """The index and content of each line that has any."""
    contents = ((index, content(lines[index])) for index in range(start, len(lines)))
    return (item for item in contents if item[1])


def find_block(text: str, first_line: int = 1, several: bool | None = None) -> Block:
    """Find the rows of a table. `several` says whether there is more than one column, if known.

    They start at the first line that holds nothing but numbers, or that stands under a header and
    has numbers wherever the last line does.
    """
    lines = text.split("\n")
    while lines and not content(lines[-1]):
        lines.pop()
    above, with_notes = list[Line](), None
    for index, whole in enumerate(lines):
        line, number = content(whole), first_line + index
        shown = line or "#" + whole.lstrip().lstrip("#%!/")
        if with_notes and (index > HEADER_LINES or (line and _is_row(lines, index, line))):
            break
        if with_notes and _names_samples(shown, with_notes.separator):
            with_notes = None  # it was a setting, under another
        if line and not with_notes and not _RULE.fullmatch(line):
            header, separator, names = _under_header(above, join_parts(whole), lines[-1])
            has_notes = names and any(map(is_text, split_cells(whole, separator)))
            if _is_row(lines, index, line) and not (has_notes and line != join_parts(whole)):
                tabs = (row.count("\t") for row in lines[index:] if row)
                is_tabbed = separator == "\t" and ("\t\t" not in header or len(set(tabs)) == 1)
                separator = separator if is_tabbed else find_separator(line)
                if names and "" in split_cells(line, separator):
                    above = _promoted(above, "", separator)
                block = Block(above, lines[index:], number, separator, names)
                return _with_decimal_commas(block, line, several)
            if names and not _NUMBERED_HEADER.fullmatch(line):
                with_notes = Block(
                    _promoted(above, header, separator), lines[index:], number, separator, names
                )
                if any(_names_samples(text, separator) for _, text in above[-HEADER_ROWS:]):
                    break
        if not BLANK.fullmatch(whole):
            above.append((number, shown))
    if with_notes is None:
        last = f"; line {above[-1][0]} is {above[-1][1].strip()!r:.50}" if above else ""
        raise ValueError(f"no row holds only numbers, so it is not a table of samples{last}")
    return with_notes


def _is_row(lines: list[str], index: int, line: str) -> bool:
    """Tell whether `line`, the content of the line at `index`, holds nothing but numbers."""
    if not ROW.fullmatch(line.replace("/", " ")) and not ROW.fullmatch(line):
        return False
    below = next(_filled(lines, index + 1), (0, ""))[1]
    if not ROW.fullmatch(line):  # it holds fractions, or it is a date or the number of a page
        cells = split_cells(line, find_separator(line))
        is_title = _MONTH.fullmatch(line) or "." in below or not is_value(below.strip())
        is_alone = len(cells) == 1 and is_title
        return all(map(is_value, cells)) and not is_alone
    if (corner := _NUMBERED_HEADER.fullmatch(line)) and below:
        return below.removeprefix('""').startswith(corner[1])
    return True


def _promoted(above: list[Line], header: str, separator: str | None) -> list[Line]:
    """The same lines, with the names above a table with notes no longer as a comment."""
    promoted = above.copy()
    for index, (number, line) in list(enumerate(above))[-HEADER_ROWS:]:
        names = line.lstrip("# ")
        is_usual = separator and separator in names and _names_samples(names, separator)
        if is_usual or (header and names == header):
            promoted[index] = number, names
    return promoted


def _names_samples(line: str, separator: str | None) -> bool:
    names = split_cells(line.removeprefix("#"), separator)
    is_usual = any(meaning(name) in ("time", "real", "signal") for name in names)
    return is_usual and all(is_text(name) for name in names if name)


def _under_header(above: list[Line], line: str, last: str) -> tuple[str, str | None, int]:
    """A header under which `line` and `last` are alike, its separator, and its width or else 0."""
    for _, whole in reversed(above[-HEADER_ROWS:]):
        header = whole.lstrip("# ")
        separator = header_separator(header)
        names, row, model = (
            split_cells(each, separator) for each in (header, line, join_parts(last))
        )
        # R writes the names of the rows in quotes, and none above them.
        is_of_r = header.startswith('"') and line.startswith('"') and len(row) > len(names)
        has_corner = is_of_r or "" in names[:1]
        is_usual = any(map(is_essential, names))
        if (
            len(row) < (min(len(names), 2) if is_usual else len(names))  # notes may be left off
            or any(row[len(names) + is_of_r :])
            or not (separator or has_corner)
        ):
            if whole.startswith("#"):
                continue
            break
        is_title = separator == "," and re.search(r"[;\t] *[+-]?\d", last)  # of decimal commas
        is_header = is_usual or (not is_title and all(is_text(name) for name in names if name))
        places = [k for k, cell in enumerate(model) if cell and not is_text(cell)]
        is_alike = all(k < len(row) and row[k] and not is_text(row[k]) for k in places)
        if (is_header or not names[0]) and places and is_alike:
            return header, separator, max(len(row), len(names))
        if not whole.startswith("#") and any(name and not is_text(name) for name in names):
            break  # only units and remarks may stand between a header and its rows
    return "", None, 0


def _with_decimal_commas(block: Block, first: str, several: bool | None) -> Block:
    if block.separator == "," and _DECIMAL_COMMA.fullmatch(first.strip()):
        is_one = _has_decimal_commas(block) if several is None else not several
        return block._replace(separator=None, names=0) if is_one else block
    return block


def _has_decimal_commas(block: Block) -> bool:
    """Tell whether rows like ``1,5`` hold one number each, and not two."""
    header = next((line for _, line in block.above[-1:] if not line.startswith("#")), "")
    text = "\n".join(block.rows)
    has_fraction = bool(re.search(",0[0-9]", text) or re.search(r"-(?<!\S-)0,", text))
    if header.count(",") == 1 and not has_fraction:
        return False
    cells = [line.strip() for _, line in _filled(block.rows)]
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
