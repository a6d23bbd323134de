"""Lines of text as rows of cells: where the numbers start, and what separates them."""

import csv
import re

_UNSIGNED = r"(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)(?:[eEdD][+-]?[0-9]++)?"
REAL = rf"[+-]?{_UNSIGNED}"
NUMBER = re.compile(rf"{REAL}(?:[ij]|[+-]{_UNSIGNED}[ij])?")
_PAIR = re.compile(rf"\( *+({REAL}) *+, *+([+-]?)({_UNSIGNED}) *+\)")
_SPACED = re.compile(r"(?<=[0-9.]) *+([+-]) *+([0-9.,]++(?:[eEdD][+-]?[0-9]++)?) ?\*?[ijIJ]\b")
COMMENT = re.compile(r"(?:^|(?<=\s))(?:#(?![A-Z/0]+[!?]|N/A)|%|!|//)")
_BLANK = re.compile(r"[\s,;|]*+")
_MISSING = r"[+-]?(?:nan|inf(?:inity)?)|n/?a|null|none|#[A-Z/0]++[!?]?|-++|\?"
GAP = re.compile(rf"(?:{_MISSING})?", re.IGNORECASE)
ROW = re.compile(
    rf"""(?:[\s,;|"'()]|(?:{_MISSING})(?![\w.])|[+-]?\.?[0-9][0-9.]*+(?:[ed][+-]?[0-9]++)?[ij]?)++""",
    re.IGNORECASE,
)
_DECIMAL_COMMA = re.compile(r"[+-]?(?:0|[1-9][0-9]*+)(?:,[0-9]++)?(?:[eEdD][+-]?[0-9]++)?")
# What pandas writes above a frame with row names and without column names.
_NUMBERED_HEADER = re.compile(r'(?:"")?([,;\t]) *+"?0"?(?:\1 *+"?[0-9]++"?)*+\1? *+')

Line = tuple[int, str]


def sections(text: str, first_line: int) -> tuple[list[Line], list[Line]]:
    """Return the lines above the numbers, comments included, and the rows from there on."""
    above: list[Line] = []
    body: list[Line] = []
    commented = re.search("[#%!/]", text)
    for number, whole in enumerate(text.split("\n"), first_line):
        line = COMMENT.split(whole, maxsplit=1)[0] if commented else whole
        if "(" in line or "i" in line or "j" in line or "I" in line or "J" in line:
            line = _PAIR.sub(lambda m: f"{m[1]}{m[2] or '+'}{m[3]}j", line)
            line = _SPACED.sub(r"\1\2j", line.replace("+-", "-").replace("+ -", "-"))
        if _BLANK.fullmatch(line) or ('""' in line[:2] and re.fullmatch('""([,;\t]"")+', line)):
            if not body and whole.strip() != line.strip():
                above.append((number, "#" + whole.lstrip().lstrip("#%!/")))
        elif body or (ROW.fullmatch(line) and not re.fullmatch(r"[\s|-]{3,}", line)):
            body.append((number, line))
        else:
            above.append((number, line))
    corner = len(body) > 1 and _NUMBERED_HEADER.fullmatch(body[0][1])
    if corner and not body[1][1].removeprefix('""').startswith(corner[1]):
        above.append(body.pop(0))
    return above, body


def find_separator(body: list[Line], above: list[Line], several: bool | None) -> str | None:
    """Return the character between cells; None stands for any white space.

    `several` says whether a row holds more than one number, where that is known.
    """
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
    if several is None:
        several = not _one_column_of_decimal_commas(body, above)
    return "," if several or "." in first or first.count(",") > 2 else None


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
        'or two whole numbers, and no header tells; give columns="signal" for one, or '
        'columns="real,imag" for two'
    )


def split_cells(line: str, separator: str | None) -> list[str]:
    if '"' in line:
        line = line if separator else " ".join(line.split())
        try:
            cells = next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def check_widths(rows: list[list[str]], lines: list[int], separator: str | None) -> None:
    """Give all rows the width of the first; they may differ only by trailing separators."""
    width = len(rows[0])
    while width > 1 and not rows[0][width - 1]:
        width -= 1
    for row, line in zip(rows, lines, strict=True):
        if len(row) >= width and not any(row[width:]):
            del row[width:]
            continue
        shown = (separator or " ").join(row)
        if not ROW.fullmatch(shown):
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
