"""A table whose columns are wanted by name, as text with every digit."""

from ..source import PathLike, checked_path, contents, decode, naming
from .rows import COMMENT, check_widths, split_cells


def read_columns(path: PathLike) -> dict[str, list[str]]:
    """Return the cells under each name of the header, which is in lower case.

    Unlike a table of samples it may hold text and NaN, as a result's own table does.
    """
    source = checked_path(path)
    with naming(source):
        lines = {
            number: line
            for number, whole in enumerate(decode(contents(source)).split("\n"), 1)
            if (line := COMMENT.split(whole, maxsplit=1)[0]).strip(' \t,;|"')
        }
        if len(lines) < 2:
            raise ValueError("the table needs a row of names and a row of values")
        header = next(iter(lines.values())).strip()
        separator = next((mark for mark in ";|\t," if mark in header), None)
        names, *rows = table = [split_cells(line, separator) for line in lines.values()]
        check_widths(table, list(lines), separator)
    return {
        name.lower(): [cell.replace(",", ".") if separator != "," else cell for cell in cells]
        for name, *cells in zip(names, *rows, strict=True)
    }
