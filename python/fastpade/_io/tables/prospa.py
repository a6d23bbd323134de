"""Magritek's Prospa: tables whose times are in us, ms or s, with ``acqu.par`` to tell which."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..recording import Doubt, Parameters
from ..source import decode
from . import spacing
from .table import Table, renamed
from .units import is_neutral

_UNITS = {"us": 1e-6, "ms": 1e-3, "s": 1.0}
# Prospa rounds the length of the record to three digits before it makes the time axis.
_TOLERANCE = 0.02
_PRINTED = 1e-5  # six digits


def with_prospa_unit(table: Table, parameters: Path) -> Table:
    """Name a first column of times after the unit in which it agrees with the `parameters`."""
    time = table.columns[0]
    if table.unit or len(table.columns) < 2 or not (is_neutral(time.name) and spacing.rises(time)):
        return table
    pairs = (line.partition("=") for line in decode(parameters.read_bytes()).split("\n"))
    acqu = Parameters((key, re.sub(r"(?<=\d)d\s*$", "", value)) for key, _, value in pairs)
    step, rows = float(np.mean(spacing.steps(time))), len(time.values)
    # Some versions give dwellTime in ms, but the bandwidth is always in kHz.
    bandwidth = acqu.positive("bandwidth")
    dwell = 1e-3 / bandwidth if bandwidth else acqu.positive("dwellTime", 1e6)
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
        text = (
            "has times whose unit the acqu.par beside it does not settle, so seconds were "
            'assumed; give the unit, as in time_unit="us"'
        )
        doubt = Doubt(text, ("time_unit", "dwell"))
        return table if spacing.counts(time) else replace(table, doubts=(*table.doubts, doubt))
    unit = units.pop()
    if dwell and "nrPnts" in matches and abs(step * _UNITS[unit] / dwell - 1) > _PRINTED:
        text = (
            f"has times in steps of {step:.6g} {unit}, which were used; Prospa may have rounded "
            f"them, and acqu.par gives dwell={dwell:.9g}"
        )
        table = replace(table, doubts=(*table.doubts, Doubt(text, ("dwell",))))
    names = [column.name for column in table.columns[1:]]
    if len(names) % 2 == 0 and not any(names):
        names = ["real", "imag"] * (len(names) // 2)
    return renamed(table, [f"time ({unit})", *names])
