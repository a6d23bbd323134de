"""Files of prior knowledge: our own TOML, the CSV of pyAMARES, and basis sets.

The first two become the arguments of `Prior`, which checks the cells. Nothing is run as code.
"""

import csv
import io
import re
import tomllib
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from . import archive
from .basis_sets import read_basis_folder
from .formats import lcmodel_basis
from .source import PathLike, checked_path, contents, decode, ending, naming

Places = dict[tuple[str, str], str]
"""Where the file keeps the cell of each peak and field, in words."""

_SETTINGS = ("peaks", "shared", "range", "baseline", "solvent", "echo_time", "tolerance", "name")
# The rows of pyAMARES's two blocks, with the field of `Prior` that each one sets.
_ROWS = {
    "amplitude": "amplitude",
    "chemicalshift": "shift",
    "linewidth": "linewidth",
    "phase": "phase",
    "g": "g",
}
_START, _BOUNDS = "initialvalues", "bounds"
_BLOCK = re.compile(r"(?im)^[\"' \t]*initial[ _]*values[\"' \t]*(?:([,;\t|])|$)")
_NUMBER = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?"
# A number that is a whole term, and so an angle; a factor is none.
_ANGLE = re.compile(
    rf"(?:^|(?<=[^*/eE][+-])|(?<=^[+-])|(?<=[A-Za-z_][eE][+-]))({_NUMBER})(?=$|[+-])"
)


def read_prior(path: PathLike) -> tuple[dict[str, Any], Places]:
    """The arguments of `Prior` that a file holds, and the places of its cells.

    A basis set gives its ``signals`` instead, by name.
    """
    source = checked_path(path)
    if source.is_dir():
        return {"signals": read_basis_folder(source)}, {}
    if archive.is_archive(source):
        saved = archive.load(source)
        if not all(hasattr(saved, name) for name in _SETTINGS):
            raise ValueError(f"{source}: it holds a saved {type(saved).__name__}, not a Prior")
        return {name: getattr(saved, name) for name in _SETTINGS}, {}
    with naming(source):
        if ending(source) in (".xlsx", ".xls"):
            raise ValueError("a spreadsheet is not read directly; save the prior as CSV")
        content = contents(source)
        try:
            text = decode(content)
        except ValueError:
            raise ValueError(
                "a prior is a text file, TOML or CSV, but this one is binary"
            ) from None
        if lcmodel_basis.SIGNATURE.search(text):
            return {"signals": lcmodel_basis.read_basis_file(text)}, {}
        if ending(source) == ".basis":
            raise ValueError("not a basis set of LCModel, or a truncated one: it has no $BASIS1")
        if block := _BLOCK.search(text):
            return _from_amares(text, block[1])
        if ending(source) == ".csv":
            raise ValueError("not a prior of pyAMARES: no row starts with 'Initial Values'")
        return _from_toml(text, source.parent), {}


def _from_toml(text: str, folder: Path) -> dict[str, Any]:
    try:
        arguments = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"neither a prior of pyAMARES nor valid TOML: {error}") from None
    if unknown := sorted(arguments.keys() - set(_SETTINGS)):
        raise ValueError(f"unknown setting {unknown[0]!r:.40}; choose from {', '.join(_SETTINGS)}")
    if not isinstance(arguments.get("peaks"), dict):
        raise ValueError("the prior has no table [peaks]")
    for entry in arguments["peaks"].values():
        if isinstance(entry, dict) and isinstance(entry.get("basis"), str):
            entry["basis"] = folder / entry["basis"]
    return arguments


def _key(label: str) -> str:
    return re.sub(r"[\s_']", "", label).lower()


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """The numbered rows that hold something, without comments and empty cells at their ends."""
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if line.lstrip("\"' \t").startswith("#"):
            continue
        if number == len(lines) and "#" not in line and line.count('"') % 2:
            raise ValueError(f"line {number} stops inside quotes: the file is truncated")
        try:
            cells = next(
                csv.reader(io.StringIO(line), delimiter=separator, skipinitialspace=True), []
            )
        except csv.Error as error:
            raise ValueError(f"line {number}: {error}") from None
        comment = next((i for i, cell in enumerate(cells) if "#" in cell), None)
        if comment is not None:
            cells = [*cells[:comment], cells[comment].partition("#")[0]]
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def _blocks(
    text: str, separator: str
) -> tuple[list[str], dict[tuple[str, str], tuple[int, list[str]]]]:
    """The peaks' names, and the line and cells of each row by its block and label."""
    names: list[str] = []
    block, found = "", {}
    for number, (label, *cells) in _rows(text, separator):
        if _key(label) in (_START, _BOUNDS):
            block = _key(label)
        elif not block:
            names = cells
        elif _key(label) not in _ROWS:
            raise ValueError(f"line {number}: unknown row {label!r:.40}; use {', '.join(_ROWS)}")
        elif (block, _key(label)) in found:
            raise ValueError(f"line {number}: the row {label} stands twice in one block")
        elif len(cells) > len(names):
            raise ValueError(
                f"line {number}: the row {label} has {len(cells)} cells for {len(names)} peaks; "
                "put each cell that holds a comma in quotes"
            )
        else:
            found[block, _key(label)] = number, cells + [""] * (len(names) - len(cells))
    if not names or "" in names:
        raise ValueError("the row above 'Initial Values' must name a peak in each column")
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"two columns are named {twice[0]}")
    for label in ("amplitude", "chemicalshift", "linewidth"):
        if (_START, label) not in found:
            raise ValueError(f"the block 'Initial Values' has no row {label}")
    return names, found


def _bounds(cell: str, separator: str) -> list[str]:
    """The two ends of ``(lo, hi)``, ``(lo,``, ``hi)`` or nothing; or one number that is fixed."""
    inner = cell.lstrip("([").rstrip(")]")
    opens, closes = cell.startswith(("(", "[")), cell.endswith((")", "]"))
    if opens != closes and separator != "," and ";" not in inner:
        inner = re.sub(r"(?<=\d),(?=\d)", ".", inner)  # one bound, with a decimal comma
    ends = [end.strip() for end in inner.split(";" if ";" in inner else ",")]
    if len(ends) == 1 and opens != closes:
        ends = [ends[0], ""] if opens else ["", ends[0]]
    elif not (opens or closes):
        ends = [cell] if cell else ["", ""]
    ends = [end.replace(",", ".") for end in ends]
    numeric = all(re.fullmatch(rf"[+-]?(?:{_NUMBER}|(?i:inf))|", end) for end in ends)
    if len(ends) > 2 or not numeric or (opens != closes and all(ends)):
        raise ValueError(f"cannot read the bounds {cell!r:.40}; write (low, high), or one number")
    return ends


def _cell(label: str, start: str, ends: list[str]) -> str:
    """A start or tie with its bounds, as a cell of `Prior`."""
    if not start and len(ends) == 2:
        raise ValueError("the initial value is missing")
    if re.search(r"[\w.]\s+[\w.]", re.sub(r"(?i)\s+(?=(?:hz|ppm|deg|rad)\b)", "", start)):
        raise ValueError(f"cannot read {start!r:.40}: expected a number, or a tie such as 'A/2'")
    start = re.sub(r"(?<=\d),(?=\d)", ".", "".join(start.split())).replace("+-", "-")
    if label == "phase":
        start, *ends = (_ANGLE.sub(r"\1deg", part) for part in (start, *ends))
    if label == "linewidth" and len(ends) == 2 and ends[0][:1] in ("", "-"):
        ends[0] = "0"
    return f"{ends[0]} fixed" if len(ends) == 1 else f"{start} in ({ends[0]}, {ends[1]})"


def _from_amares(text: str, separator: str | None) -> tuple[dict[str, Any], Places]:
    if separator is None:
        separator = max(
            ";\t|,", key=next(iter(re.findall(r"(?im)^[^\w\n]*+amplitude.*", text)), "").count
        )
    names, found = _blocks(text, separator)
    peaks: dict[str, dict[str, Any]] = {name: {} for name in names}
    places, ignored = {}, []
    for label, field in _ROWS.items():
        first, starts = found.get((_START, label), (0, ["0"] * len(names)))
        second, bounds = found.get((_BOUNDS, label), (0, [""] * len(names)))
        lines = " and ".join(str(line) for line in (first, second) if line)
        for name, start, bound in zip(names, starts, bounds, strict=True):
            places[name, field] = f"{label} of {name} (line{'s' * ('and' in lines)} {lines})"
            try:
                ends = _bounds(bound, separator)
                if label != "g":
                    peaks[name][field] = _cell(label, start, ends)
                elif len(set(ends)) == 1 and ends[0]:
                    peaks[name][field] = float(ends[0])
                elif all(ends) and float(ends[0]) > float(ends[1]):
                    raise ValueError(f"the range {bound} is empty")
                elif not re.fullmatch(r"[0.,]*", start) and start not in names:
                    if not re.fullmatch(_NUMBER, start.replace(",", ".")):
                        raise ValueError(f"{start!r:.40} is an unknown name: no peak has it")
                    ignored.append(name)
            except ValueError as error:
                raise ValueError(f"{places[name, field]}: {error}") from None
    for name, entry in peaks.items():
        # Numbers at the ends of names mark the lines of one multiplet.
        entry["report"] = name.rstrip("0123456789") or name
    if ignored:
        warnings.warn(
            f"g of {ignored[0]} is held at 0, as pyAMARES holds it; to fix it at another value, "
            "write that number as its bounds",
            stacklevel=5,
        )
    return {"peaks": peaks}, places
