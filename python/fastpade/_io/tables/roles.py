"""The one place that decides what each column of a table is, from names and contents together.

First the axis is found: a column of row numbers, a column of times, both or neither. The other
columns then form signals. Two of them become one complex signal only if their names say so, or
if they have no names at all. What the user gives overrules both steps, and what stays ambiguous
is refused with a value of `columns` that would settle it.
"""

import re
from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from . import spacing
from .layout import Layout, Parts
from .names import differ_only_by, meaning, partner_key, stem
from .quadrature import are_unrelated
from .selection import Entry, known_names, listed, named, selected
from .table import Column, Table
from .units import words

# Names that lock-in amplifiers and spectrometers give to the two parts, and others to two signals.
_LIKELY_PARTS = {("x", "y"), ("mx", "my"), ("r", "i"), ("cos", "sin")}
# What marks the two parts of one name, though it is not set apart as a word.
_MARKS = (("re", "im"), ("real", "imag"))
# What MATLAB and spreadsheets call columns that have no names. R's V1 may also be a voltage.
_PLACEHOLDER = re.compile(r"(?:var|col|column)[ _]?\d")


def lay_out(
    table: Table,
    entries: Sequence[Entry],
    variable: str | None,
    *,
    series: bool,
    timed: bool,
    uneven: bool = False,
) -> Layout:
    """Give each column its role.

    A `series` has times at any spacing. With `timed`, the user has given a unit of time, so whole
    numbers in steps of 1 may be times. With `uneven`, a signal's times may have any spacing too.
    """
    layout = Layout(table, may_be_uneven=uneven)
    chosen = dict(selected(table.columns, entries)) if entries else {}
    if any(chosen.values()):
        if variable is not None:
            raise ValueError("variable and the roles in columns both pick columns; give only one")
        _as_given(layout, chosen, timed)
        return layout
    columns = [*_left_out_axis(table, list(chosen)), *chosen] if chosen else table.columns
    values = _find_axis(layout, columns, series, timed) if len(columns) > 1 else columns
    if variable is None:
        if not chosen:
            _check_for_lost_values(layout, values)
        layout.signals = _find_signals(layout, values)
    elif column := named(values, variable):
        layout.signals = [Parts(column)]
    else:
        advice = "" if values[0].name else f"; give {layout.example({values[0]: 'signal'})}"
        raise ValueError(
            f"variable {variable!r} names no column of values; {known_names(values)}{advice}"
        )
    return layout


def _left_out_axis(table: Table, chosen: list[Column]) -> list[Column]:
    """The table's own axis, where the user picked only columns of values."""
    if any(column.meaning in ("time", "clock") for column in chosen):
        return []
    others = [column for column in table.columns if column not in chosen]
    if time := _named_time(others, series=False):
        return [time]
    first = table.columns[0]
    even = first in others and first.meaning in ("", "axis", "index")
    taken = any(map(spacing.is_schedule, chosen))
    return [first] if even and not taken and spacing.even_step(first) > 0 else []


def _as_given(layout: Layout, roles: dict[Column, str], timed: bool) -> None:
    def having(*kinds: str) -> list[Column]:
        return [column for column, role in roles.items() if role in kinds]

    if len(having("time")) > 1:
        raise ValueError("columns gives the role time twice; skip all but one")
    layout.time = next(iter(having("time")), None)
    if layout.time is None and (axis := _left_out_axis(layout.table, list(roles))):
        layout.time_is_guessed = axis[0].meaning not in ("time", "clock")
        if layout.time_is_guessed and spacing.counts(axis[0]) and not timed:
            layout.counter = axis[0]
        else:
            layout.time = axis[0]
    real, imag = having("real"), having("imag")
    sizes, angles = having("magnitude"), having("radians", "degrees")
    if (imag and len(imag) != len(real)) or (angles and len(angles) != len(sizes)):
        raise ValueError("columns needs one real for each imag, and one magnitude for each phase")
    partners = dict(zip(real, imag, strict=False)) | dict(zip(sizes, angles, strict=False))
    for column in having("signal", "real", "magnitude"):
        partner = partners.get(column)
        layout.signals.append(Parts(column, partner, roles[partner] if partner else "imag"))
    if not layout.signals:
        raise ValueError("columns leaves no samples; give a column the role signal or real")


def _find_axis(layout: Layout, columns: list[Column], series: bool, timed: bool) -> list[Column]:
    """Set the row numbers and the times of `layout`, and return the other columns."""
    first, said = columns[0], columns[0].meaning
    if said == "spectrum":
        _refuse_spectrum(layout, first, columns[1])
    time = _named_time(columns, series)
    row_names = layout.table.has_row_names and first is layout.table.columns[0]
    labelled = said == "index" or row_names
    if first is not time and said in ("", "axis", "index"):
        rising = labelled or spacing.even_step(first) > 0 or len(first.values) == 2 < len(columns)
        if (spacing.counts(first) and rising) or (time and row_names):
            layout.counter, columns = first, columns[1:]
    if time is None and len(columns) > 1:
        time = (_series_time if series else _signal_time)(layout, columns)
        layout.time_is_guessed = True
        if time and not (series or timed or layout.counter) and spacing.counts(time):
            layout.counter, columns, time = time, [c for c in columns if c is not time], None
    if time is None and layout.counter and (timed or (series and not labelled)):
        time, layout.counter, layout.time_is_guessed = layout.counter, None, True
        if not time.name:
            text = (
                "has a first column that may only number the rows, and it was taken for seconds; "
                'if it is time, give its unit, as in time_unit="s"'
            )
            layout.table.doubt(text, "time_unit")
    # Oscilloscopes may repeat the times beside each channel.
    values = [c for c in columns if c is not time and not _repeats(c, time)]
    if not values:
        return columns
    layout.time = time
    return values


def _repeats(column: Column, time: Column | None) -> bool:
    if time is None or column.meaning not in ("time", "clock"):
        return False
    return np.array_equal(column.values, time.values)


def _named_time(columns: list[Column], series: bool) -> Column | None:
    """The column that its name calls time. A unit alone is evidence only if the column rises."""
    called = [column for column in columns if column.meaning == "time"]
    clocks = [column for column in columns if column.meaning == "clock"]
    first = [
        column for column in clocks if column is columns[0] and (series or len(column.values) < 3)
    ]
    return next(iter([*filter(spacing.rises, called + clocks), *called, *first]), None)


def _signal_time(layout: Layout, columns: list[Column]) -> Column | None:
    """The column that only its even steps, or the name x beside them, show to be time."""
    for column in columns:
        if column.meaning == "axis" and spacing.even_step(column) > 0:
            return column
    first, steps = columns[0], columns[0].steps
    if first.meaning not in ("", "axis", "index") or first.is_complex:
        return None
    if len(steps) < 2:
        return first if len(columns) > 2 and np.all(steps > 0) else None
    if spacing.even_step(first) < 0:
        raise ValueError(
            "the first column falls in equal steps, like the axis of a spectrum; if it holds "
            f"samples, give {layout.as_samples(columns)}"
        )
    if spacing.even_step(first) > 0 or (spacing.rises(first) and len(columns) > 2):
        return first
    if spacing.rises(first) and len(steps) > spacing.MIN_STEPS:
        if layout.may_be_uneven:
            if not spacing.is_schedule(first):
                text = "has a first column that rises unevenly, and was taken for times; say what"
                given = layout.example({first: "time", columns[1]: "signal"})
                layout.table.doubt(f"{text} it is with {given} or {layout.as_samples(columns)}")
            return first
        raise ValueError(
            "the first column is ambiguous: it rises, as times do, but in uneven steps; if it "
            f"holds samples, give {layout.as_samples(columns)}; for uneven times, use fastpade "
            "fit or relaxometry, or read with uneven=True"
        )
    return None


def _series_time(layout: Layout, columns: list[Column]) -> Column | None:
    """The times of a series, which need not be even or in order: x, or else the first column."""
    for column in columns:
        if column.meaning == "axis":
            return column
    first, second = columns[:2]
    if first.meaning not in ("", "index") or first.is_complex:
        return None
    if spacing.is_schedule(first):
        return first
    counter = None if layout.table.has_row_names else layout.counter
    if counter and not counter.name and not first.name and len(columns) == 2:
        if not spacing.rises(first):
            return None
        parts = layout.example({counter: "time", first: "real", second: "imag"})
        raise ValueError(
            "the first two columns are ambiguous, since either may be time; give "
            f"{layout.example({first: 'time', second: 'signal'})} or {parts}"
        )
    if not spacing.rises(first) and (other := next(filter(spacing.is_schedule, columns), None)):
        raise ValueError(
            "the columns are ambiguous, since a later one rises as times do, and the first does "
            f"not; give {layout.example({other: 'time', first: 'signal'})} or "
            f"{layout.example({first: 'time', other: 'signal'})}"
        )
    return first


def _find_signals(layout: Layout, columns: list[Column]) -> list[Parts]:
    """Form the columns of values into signals."""
    if len(columns) == 1:
        return [Parts(columns[0])]
    if pairs := _named_pairs(columns):
        return pairs
    said = [column.meaning for column in columns]
    _check_for_stray_axis(layout, columns)
    if "phase" in said:
        angle = columns[said.index("phase")]
        size = next(column for column in columns if column is not angle)
        raise ValueError(
            f"the columns {listed(columns)} hold a phase, not real and imaginary parts; give "
            f"{layout.example({size: 'magnitude', angle: 'radians'})} or "
            f"{layout.example({size: 'magnitude', angle: 'degrees'})}, or pick one with variable="
        )
    names = tuple(stem(column.name).lower() for column in columns)
    real_valued = not any(column.is_complex for column in columns)
    unnamed = not any(column.name for column in columns)
    # Whoever names the times would name the parts too, unless a lock-in amplifier did.
    timed = layout.time is not None and not layout.time_is_guessed
    likely = names in _LIKELY_PARTS and (names == ("x", "y") or not timed)
    if len(names) == 2 and min(map(len, names)) > 1:
        likely |= differ_only_by(names[0], names[1], ("r", "i"))
        from_r = layout.table.has_row_names and names == ("v1", "v2")
        likely |= not timed and (from_r or all(map(_PLACEHOLDER.fullmatch, names)))
    if real_valued and len(columns) == 2 and (unnamed or likely):
        if shown := layout.table.title if unnamed else ",".join(names):
            layout.table.doubt(
                f"has two columns under {shown!r:.50}, which were taken for real and imaginary "
                f"parts; say what they are with {layout.as_samples(columns)}"
            )
        elif are_unrelated(columns[0].values, columns[1].values):
            layout.table.doubt(
                "has two columns that were taken for real and imaginary parts, but they oscillate "
                f"at different frequencies; say what they are with {layout.as_samples(columns)}"
            )
        return [Parts(columns[0], columns[1])]
    channels = all(column.name for column in columns) and _LIKELY_PARTS.isdisjoint(
        [names, names[::-1]]
    )
    if channels and {"error", "time", "real", "imag"}.isdisjoint(said):
        return [Parts(column) for column in columns]
    if columns[0].name:
        raise ValueError(
            f"the columns {listed(columns)} are ambiguous; pick one with variable=, or give "
            + layout.as_samples(columns)
        )
    raise ValueError(
        f"{len(columns)} columns of values are ambiguous; give {layout.as_samples(columns)}"
    )


def _named_pairs(columns: list[Column]) -> list[Parts]:
    """The signals whose parts are named real and imaginary, or I and Q; others are left out."""
    marked = [
        Parts(*pair)
        for neighbours in zip(columns[::2], columns[1::2], strict=False)
        for pair in (neighbours, neighbours[::-1])
        if any(differ_only_by(pair[0].name, pair[1].name, marks) for marks in _MARKS)
    ]
    if 2 * len(marked) == len(columns):
        return marked
    real = [column for column in columns if column.meaning == "real"]
    imag = [column for column in columns if column.meaning == "imag"]
    if len(real) == len(columns):
        return [Parts(column) for column in real]
    if len(columns) == 2 and len(imag) == 1 and not real:
        real = [column for column in columns if column.meaning in ("", "signal")]
    if not (real or imag):
        real, imag = ([c for c in columns if letter in words(stem(c.name))] for letter in "iq")
    if len(real) != len(imag):
        return []
    partners = {partner_key(column.name): column for column in imag}
    if len(partners) == len(real) and {partner_key(column.name) for column in real} == set(
        partners
    ):
        imag = [partners[partner_key(column.name)] for column in real]
    return [Parts(*pair) for pair in zip(real, imag, strict=True)]


def _check_for_lost_values(layout: Layout, columns: list[Column]) -> None:
    """Refuse to make samples of an axis whose values are missing, and doubt any other such loss."""
    first, left_out = columns[0], layout.table.left_out
    if len(columns) == 1 and not layout.time and spacing.rises(first):
        is_even = len(first.values) > spacing.MIN_STEPS and spacing.even_step(first) > 0
        if bool(left_out) + is_even + (first.meaning in ("time", "clock")) > 1:
            lack = f"the column {left_out[0]!r:.40} has no" if left_out else "the table has no"
            raise ValueError(
                f"{lack} values, and what is left rises as times do; if that holds the samples, "
                f"give {layout.example({first: 'signal'})}"
            )
    for name in left_out:
        if meaning(name) in ("signal", "real", "imag", "phase") or stem(name) in ("I", "Q"):
            text = f"has no numbers under {name!r:.40}, so that column was left out"
            layout.table.doubt(f"{text}; to say that this is meant, give columns=")


def _check_for_stray_axis(layout: Layout, columns: list[Column]) -> None:
    """Refuse to make samples of a column that runs like an axis, unless its name says so."""
    for column in columns:
        other = next(c for c in columns if c is not column)
        said = column.meaning
        if len(column.values) <= spacing.MIN_STEPS or said == "signal":
            continue
        if said == "spectrum" and not layout.time and spacing.even_step(column):
            _refuse_spectrum(layout, column, other)
        if (
            not (layout.time and column.name)
            and spacing.rises(column)
            and (spacing.even_step(column) > 0 or said == "axis")
        ):
            raise ValueError(
                f"the columns are ambiguous, since column {layout.table.columns.index(column)} "
                "(counted from 0) rises as times do; if it is time, give "
                f"{layout.example({column: 'time', other: 'signal'})}; if not, "
                + layout.as_samples(columns)
            )


def _refuse_spectrum(layout: Layout, axis: Column, other: Column) -> NoReturn:
    raise ValueError(
        f"the column {axis.name!r:.40} marks a spectrum, but samples in time are needed; to read "
        f"the values all the same, give {layout.example({other: 'signal'})}"
    )
