"""Columns of text in a table of numbers: notes, and the row names of pandas and R."""

import re
from itertools import pairwise

from .names import meaning
from .rows import COMMENT, ROW, split_cells

HEADER_LINES = 50
"""A header stands within this many lines of the top."""


def without_labels(text: str) -> str:
    """Return `text` with numbers for row names and without columns of notes, line for line."""
    return _without_notes(_with_numbered_rows(text))


def is_essential(name: str) -> bool:
    """Tell whether a column of this name cannot be a note, so that it must hold numbers."""
    return re.match(r"(?i)(t|time|re|real|im|imag|imaginary|signal)(\b|_)", name) is not None


def _with_numbered_rows(text: str) -> str:
    """Give row names a blank name in the header, as pandas does, and make numbers of them."""
    lines = text.split("\n")
    for start, (line, below) in enumerate(pairwise(lines[:HEADER_LINES])):
        separator = next((mark for mark in ";\t," if mark in below), None)
        names, row = (split_cells(each.rstrip(" \t,;"), separator) for each in (line, below))
        if len(row) < 2 or not row[0] or not all(map(ROW.fullmatch, row[1:])) or not any(names):
            continue
        if len(names) == len(row) and not names[0] and not ROW.fullmatch(row[0]):
            break
        # R's write.table leaves the row names out of the header.
        quoted = line.startswith('"') and below.startswith('"') and not below.endswith('"')
        usual = row[0] == "1" and all(meaning(n) or re.fullmatch(r"[VX]\d+", n) for n in names)
        if len(names) == len(row) - 1 and (quoted or usual):
            lines[start] = '""' + (separator or " ") + line
            break
    else:
        return text
    rows = {
        index: split_cells(lines[index], separator)
        for index in range(start + 1, len(lines))
        if lines[index].strip(" \t,;") and not COMMENT.match(lines[index].lstrip())
    }
    if not any(ROW.fullmatch(row[0]) for row in rows.values()):
        for number, (index, row) in enumerate(rows.items()):
            lines[index] = quoted_row([str(number), *row[1:]], separator or " ")
    return "\n".join(lines)


def _without_notes(text: str) -> str:
    """Drop the columns of a delimited table that have a name but not one number."""
    lines = text.split("\n")
    for start, line in enumerate(lines[:HEADER_LINES]):
        separator = max(";\t,", key=line.count)
        names = split_cells(line, separator)
        if len(names) > 1 and (
            any(map(is_essential, names)) or _heads(names, lines[start + 1 : start + 3], separator)
        ):
            rest = lines[start + 1 :]
            break
    else:
        return text
    if not re.search(r"[^0-9\s.,;eE+-]", "\n".join(rest)):
        return text
    rows = [[] if COMMENT.match(line.lstrip()) else split_cells(line, separator) for line in rest]
    full = [row for row in rows if len(row) == len(names)]
    kept = [
        index
        for index, name in enumerate(names)
        if is_essential(name) or any(row[index] and ROW.fullmatch(row[index]) for row in full)
    ]
    if not full or len(kept) == len(names):
        return text
    for index, row in enumerate([names, *rows], start):
        if len(row) == len(names):
            lines[index] = quoted_row([row[column] for column in kept], separator)
    return "\n".join(lines)


def _heads(names: list[str], below: list[str], separator: str) -> bool:
    """Tell whether `names` stand over rows of their own width that start with a number."""
    rows = [split_cells(line, separator) for line in below]
    fitting = all(len(row) == len(names) and ROW.fullmatch(row[0]) for row in rows)
    return fitting and not any(map(ROW.fullmatch, names))


def quoted_row(cells: list[str], separator: str) -> str:
    """Join cells so that `split_cells` gives them back."""
    return separator.join(f'"{cell}"' for cell in cells)
