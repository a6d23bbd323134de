"""From a table whose columns have their roles to a signal, or to a series."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ..._base.checks import Array
from ..._base.signal import HeaderValue
from ..recording import Recording
from . import spacing
from .layout import Layout, Parts
from .names import STRUCTURAL, stem
from .roles import lay_out
from .selection import Entry, listed, lists_roles
from .table import Column, Table, samples
from .units import UnknownUnitError, is_neutral, stated_unit

# Beyond these, times without a unit are more likely to be in ms or us than in seconds.
_LONGEST_DWELL = 1.0
_LONGEST_SERIES = 100.0
_GIVE_UNIT = 'give the unit, as in time_unit="ms"'


@dataclass(frozen=True)
class Request:
    """What the arguments of `read` ask of a file, checked."""

    variable: str | None = None
    columns: tuple[Entry, ...] = ()
    time_unit: Fraction | None = None
    dwell: float | None = None
    exact: bool = False
    uneven: bool = False

    @property
    def several(self) -> bool | None:
        """Whether the table has more than one column, if `columns` tells."""
        if len(self.columns) > 1:
            return True
        return False if self.columns and lists_roles(self.columns) else None


def table_recording(table: Table, request: Request) -> Recording:
    """Return samples on the axis of any time column, which must be even unless `request` says."""
    structured = any(column.meaning in STRUCTURAL for column in table.columns)
    if len(table.lines) == 1 and not (structured or request.several):
        table = _transposed(table)
    layout = _layout(table, request, series=False)
    rows = [joined_parts(parts, request.exact) for parts in layout.signals]
    header: dict[str, HeaderValue] = {}
    channels = len(rows) > 1 and all(
        parts.second is None and parts.first.meaning != "real" for parts in layout.signals
    )
    if channels and all(parts.first.name for parts in layout.signals):
        header["channels"] = [stem(parts.first.name) for parts in layout.signals]
    times = _uneven_times(layout, request)
    start, dwell = _axis(layout, request) if times is None else (None, None)
    if start is not None:
        header["start_time"] = start
    if table.blank_line and not (layout.time or layout.counter):  # either would show a gap
        layout.table.doubt(
            f"has a blank line {table.blank_line} among its samples, which was passed over; if a "
            "sample is missing or another signal starts there, cut the file, else delete the line"
        )
    return Recording(
        rows[0] if len(rows) == 1 else np.array(rows),
        dwell,
        dims=("channel",) if channels else (),
        header=header,
        doubts=tuple(table.doubts),
        uneven_times=times,
    )


def table_series(table: Table, request: Request) -> tuple[Array, Array]:
    """Return times, in seconds and at any spacing, and the values at them."""
    layout = _layout(table, request, series=True)
    time, (first, *others) = layout.time, layout.signals
    if time is None:
        advice = ""
        if len(table.columns) > 1:
            example = layout.example({table.columns[0]: "time", table.columns[1]: "signal"})
            advice = f"; if it has them, say which, as in {example}"
        raise ValueError(f"a series needs a column of times and a column of values{advice}")
    if others:
        roles = (
            {first.first: "signal"}
            if first.second is None
            else {first.first: "real", first.second: "imag"}
        )
        firsts = [parts.first for parts in layout.signals]
        pick = (
            f"variable= ({listed(firsts)}), or with "
            if first.second is None and first.first.name
            else ""
        )
        raise ValueError(
            f"the table holds {len(firsts)} series; pick one with {pick}{layout.example(roles)}"
        )
    unit = _unit(layout, time, request, float(np.abs(time.values).max()) > _LONGEST_SERIES)
    times = time.values * unit.numerator / unit.denominator
    return times, joined_parts(first, exact=False)


def _layout(table: Table, request: Request, series: bool) -> Layout:
    timed = request.time_unit is not None
    layout = lay_out(
        table, request.columns, request.variable, series=series, timed=timed, uneven=request.uneven
    )
    if layout.time and layout.time.is_complex:
        raise ValueError(f"the time column {layout.time.name!r:.40} holds complex numbers")
    if timed and layout.time is None and not series:
        raise ValueError(
            "time_unit has no column of times to apply to; name one in columns=, or give dwell="
        )
    return layout


def _transposed(table: Table) -> Table:
    values = np.concatenate([column.values for column in table.columns])
    digits = [cell for column in table.columns for cell in column.digits]
    return replace(
        table, columns=[Column("", values, digits)], lines=[table.lines[0]] * len(values)
    )


def joined_parts(parts: Parts, exact: bool) -> Array:
    """The samples that one column, or two, hold."""
    if parts.second is None or parts.kind == "imag":
        return samples(parts.first, parts.second, exact)
    polar = samples(parts.first, parts.second, exact=False)
    if polar.real.min() < 0:
        raise ValueError("a magnitude is negative; if it is in decibels, convert it first")
    return polar.real * np.exp(
        1j * (np.radians(polar.imag) if parts.kind == "degrees" else polar.imag)
    )


def _uneven_times(layout: Layout, request: Request) -> Array | None:
    """The time column in seconds, if it is not even and need not be."""
    time = layout.time
    if not request.uneven or time is None or len(time.values) < 2 or spacing.sampling_step(time):
        return None
    if (backward := time.steps < 0).any() and not (time.steps <= 0).all():
        line = layout.table.lines[int(backward.argmax()) + 1]
        text = f"has times that go back, first in line {line}, and they were taken as they stand"
        layout.table.doubt(f"{text}; if another signal starts there, cut the file")
    is_long = layout.time_is_guessed and float(np.abs(time.values).max()) > _LONGEST_SERIES
    unit = _unit(layout, time, request, is_long)
    return time.values * unit.numerator / unit.denominator


def _axis(layout: Layout, request: Request) -> tuple[float | None, float | None]:
    """The time of the first sample and the dwell, in seconds, where the table gives them."""
    table, time = layout.table, layout.time
    if len(table.lines) < 2:
        return None, None
    if layout.counter and not time:
        spacing.checked_step(layout.counter, table.lines)  # a row may be missing
    start, dwell = table.start, table.step
    if time:
        start, dwell = float(time.values[0]), spacing.checked_step(time, table.lines)
        unit = _unit(layout, time, request, layout.time_is_guessed and dwell > _LONGEST_DWELL)
        start, dwell = (value * unit.numerator / unit.denominator for value in (start, dwell))
    if start and dwell and request.dwell and not np.isclose(request.dwell, dwell, 1e-9, 0):
        start = start / dwell * request.dwell  # another dwell rescales the whole axis
    return start, dwell


def _unit(layout: Layout, time: Column, request: Request, implausible: bool) -> Fraction:
    """The seconds in the unit of `time`. If they are only assumed, `layout` may get a doubt."""
    if request.time_unit is not None:
        return request.time_unit
    elsewhere = [f"time ({layout.table.unit})"] if layout.table.unit else []
    for name in (time.name, *elsewhere):
        try:
            if unit := stated_unit(name):
                return unit
        except UnknownUnitError:
            message = f"the unit of the column {name!r:.40} is unknown; {_GIVE_UNIT}"
            raise ValueError(message) from None
    warned = any("time_unit" in doubt.settled_by for doubt in layout.table.doubts)
    strange = layout.time_is_guessed and not is_neutral(time.name)
    if not warned and (implausible or strange):
        which = f"the column {time.name!r:.40}" if time.name else "its column of times"
        text = f"gives no unit for {which}, so seconds were assumed; {_GIVE_UNIT}"
        layout.table.doubt(text, "time_unit", "dwell")
    return Fraction(1)
