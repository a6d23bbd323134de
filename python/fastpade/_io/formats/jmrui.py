"""jMRUI's text export: a header, then a block of rows for each signal."""

import re

import numpy as np

from ..recording import Parameters, Recording, in_vivo_centre, nucleus_name
from ..source import check_exact_size
from ..tables.parsing import parse_table
from ..tables.table import samples

SIGNATURE = re.compile(r"(?im)^[ \t\"]*+(?:jMRUI Data Textfile|PointsInDataset *+:)")

_MARKER = re.compile(r"(?im)^[ \t\"]*+Signal\s++(?:number:?\s*+)?\d++\s++out\s++of\b.*")
_TITLES = re.compile(r"(?im)^[ \t\"]*+(sig|fft)\(.*")
_MHZ_PER_TESLA = {"1H": 42.577, "2H": 6.536, "31P": 17.235, "23NA": 11.262, "13C": 10.708}
_CODES: dict[float | None, str] = {1: "1H", 2: "31P", 3: "13C", 4: "19F", 5: "23NA"}


def read_jmrui(text: str, exact: bool) -> Recording:
    """Read every signal; the columns of its Fourier transform are left out."""
    titles = _TITLES.search(text)
    markers = list(_MARKER.finditer(text)) or ([titles] if titles else [])
    if not markers:
        raise ValueError("no line 'Signal 1 out of ...' starts the samples: the file is truncated")
    if titles and not re.search(r"(?i)^\W*sig\(real\)\W+sig\(imag\)", titles[0]):
        raise ValueError("the columns are not sig(real) and sig(imag); export the signal itself")
    lines = text[: markers[0].start()].split("\n")
    header = Parameters.from_lines(line.strip(' \t",;') for line in lines)
    points = header.count("PointsInDataset")
    check_exact_size(header.count("DatasetsInFile", len(markers)), len(markers), "signals")
    rows, line, position = [], 1, 0
    for marker, end in zip(markers, [*(m.start() for m in markers[1:]), len(text)], strict=True):
        line, position = line + text.count("\n", position, marker.end()), marker.end()
        table = parse_table(text[position:end], line)
        check_exact_size(points, len(table.lines), "samples")
        if len(table.columns) not in (2, 4):
            raise ValueError(f"line {table.lines[0]} has {len(table.columns)} columns, not 2 or 4")
        rows.append(samples(table.columns[0], table.columns[1], exact))
    mhz = header.positive("TransmitterFrequency")
    if mhz and mhz > 1e4:  # jMRUI writes Hz, and some other programs MHz
        mhz /= 1e6
    nucleus = _nucleus(header, mhz)
    return Recording(
        np.array(rows) if len(rows) > 1 else rows[0],
        header.positive("SamplingInterval", 1e3),
        mhz,
        in_vivo_centre(nucleus),
        ("DIM_USER_0",) if len(rows) > 1 else (),
        header.header("jMRUI", nucleus),
        tuple(table.doubts),
    )


def _nucleus(header: Parameters, mhz: float | None) -> str:
    """The nucleus by its name, else by its code, else by the field strength, else 1H."""
    name = header.text("TypeOfNucleus")
    if re.fullmatch(r"\d+[A-Za-z]{1,2}|[A-Za-z]{1,2}-?\d+", name):
        return nucleus_name(name)
    code, field = (
        header.number(key) if header.text(key)[:1].isdigit() else None
        for key in ("TypeOfNucleus", "MagneticField")
    )
    if mhz and field and code not in _CODES:
        return min(_MHZ_PER_TESLA, key=lambda key: abs(_MHZ_PER_TESLA[key] - mhz / field))
    return _CODES.get(code, "1H")
