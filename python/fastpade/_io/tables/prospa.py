"""Magritek's Prospa: tables whose times are in us, ms or s, with ``acqu.par`` to tell which."""

import re
from pathlib import Path

import numpy as np

from ..._base.checks import numeric_array
from ..recording import Parameters
from ..source import check_exact_size, decode
from . import spacing
from .table import Column, Table
from .units import is_neutral

_UNITS = {"us": 1e-6, "ms": 1e-3, "s": 1.0}
# Prospa rounds the length of the record to three digits before it makes the time axis.
_TOLERANCE = 0.02
_PRINTED = 1e-5  # six digits
_ASSUMED = 'so seconds were assumed; give the unit, as in time_unit="us"'
_SAMPLE_FILES = ("data.csv", "data.1d", "fid.1d")
_HEADER_BYTES = 32
# For each type of binary data: whether times come first, and the type of a sample.
_BINARY_TYPES = {
    500: (False, "<f4"),
    501: (False, "<c8"),
    502: (False, "<f8"),
    503: (True, "<f4"),
    504: (True, "<c8"),
}


def samples_file(path: Path) -> Path:
    """The file of samples, if `path` is a Prospa folder or its ``acqu.par``; otherwise `path`."""
    folder = path.parent if path.name == "acqu.par" and path.is_file() else path
    if str(path) == "-" or not (folder / "acqu.par").is_file():
        return path
    for name in _SAMPLE_FILES:
        if (folder / name).is_file():
            return folder / name
    raise ValueError(f"a Prospa folder needs {' or '.join(_SAMPLE_FILES)}; name the file to read")


def binary_table(content: bytes, path: Path) -> Table:
    """The times and the samples of a ``.1d`` file."""
    if path.stem.lower().startswith("spectrum"):
        raise ValueError("it holds a spectrum, but samples in time are needed; read data.1d")
    kind, *shape = np.frombuffer(content.ljust(_HEADER_BYTES, b"\0"), "<i4", 5, 12).tolist()
    if kind not in _BINARY_TYPES or shape[0] < 1 or shape[1:] != [1, 1, 1]:
        raise ValueError("not a Prospa file of one dimension; export it as CSV")
    (has_times, sample), count = _BINARY_TYPES[kind], shape[0]
    start = _HEADER_BYTES + 4 * count * has_times
    check_exact_size(start + count * np.dtype(sample).itemsize, len(content), "bytes")
    values = Column("", numeric_array(np.frombuffer(content, sample, count, start), "the samples"))
    beside = path.with_name("acqu.par")
    if not has_times:
        dwell = _dwell(_parameters(beside)) if beside.is_file() else None
        return Table([values], range(1, count + 1), step=dwell)
    times = numeric_array(np.frombuffer(content, "<f4", count, _HEADER_BYTES), "the times")
    times = times.astype(np.float32).astype(str).astype(float)  # the decimals that were meant
    table = Table([Column("time", times), values], range(1, count + 1))
    if beside.is_file():
        name_as_prospa(table, beside)
    else:
        table.doubt(f"has no acqu.par beside it, {_ASSUMED}", "time_unit", "dwell")
    return table


def _parameters(path: Path) -> Parameters:
    pairs = (line.partition("=") for line in decode(path.read_bytes()).split("\n"))
    return Parameters((key, re.sub(r"(?<=\d)d\s*$", "", value)) for key, _, value in pairs)


def _dwell(acqu: Parameters) -> float | None:
    # Some versions give dwellTime in ms, but the bandwidth is always in kHz.
    bandwidth = acqu.positive("bandwidth")
    return 1e-3 / bandwidth if bandwidth else acqu.positive("dwellTime", 1e6)


def name_as_prospa(table: Table, parameters: Path) -> None:
    """Name a first column of times after the unit in which it agrees with the `parameters`."""
    time = table.columns[0]
    if table.unit or len(table.columns) < 2 or not (is_neutral(time.name) and spacing.rises(time)):
        return
    acqu = _parameters(parameters)
    dwell, step, rows = _dwell(acqu), float(np.mean(time.steps)), len(time.values)
    axes = {  # by the parameter that counts its points: a time in seconds, and as it is written
        "nrPnts": (dwell, step),
        "nrEchoes": (acqu.positive("echoTime", 1e6), step),
        "nrSteps": (acqu.positive("maxDelay", 1e3), float(time.values[-1])),
    }
    matches = {
        count: unit
        for count, (seconds, written) in axes.items()
        for unit, size in _UNITS.items()
        if seconds and abs(written * size / seconds - 1) <= _TOLERANCE
    }
    matches = {k: unit for k, unit in matches.items() if acqu.number(k) == rows} or matches
    if len(units := set(matches.values())) != 1:
        if not spacing.counts(time):
            text = f"has times whose unit the acqu.par beside it does not settle, {_ASSUMED}"
            table.doubt(text, "time_unit", "dwell")
        return
    unit = units.pop()
    if dwell and "nrPnts" in matches and abs(step * _UNITS[unit] / dwell - 1) > _PRINTED:
        text = (
            f"has times in steps of {step:.6g} {unit}, which were used; Prospa may have rounded "
            f"them, and acqu.par gives dwell={dwell:.9g}"
        )
        table.doubt(text, "dwell")
    names = [column.name for column in table.columns[1:]]
    if len(names) % 2 == 0 and not any(names):
        names = ["real", "imag"] * (len(names) // 2)
    table.rename([f"time ({unit})", *names])
