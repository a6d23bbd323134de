"""The steps of a column: whether it counts rows, whether it is even, and how far apart."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from ..._base.checks import Array
from .table import Column

FEWEST_STEPS = 3
"""Fewer steps than this may be equal, or all rise, by chance."""


def steps(column: Column) -> Array:
    """Return the differences of neighbouring rows."""
    with np.errstate(over="ignore"):
        return np.clip(np.diff(column.values.real), -1e300, 1e300)


def counts(column: Column) -> bool:
    """Tell whether a column numbers the rows, perhaps with gaps."""
    values, between = column.values, steps(column)
    whole = np.isrealobj(values) and bool(np.all(values == np.round(values.real, 0)))
    return whole and between.size > 0 and bool(np.median(between) == 1)


def rises(column: Column) -> bool:
    """Tell whether a column rises, but for a rare glitch."""
    between = steps(column)
    if np.iscomplexobj(column.values) or not between.size:
        return False
    return bool(np.mean(between >= 0) >= 0.99 and np.median(between) > 0)


def even_step(column: Column) -> float:
    """Return the step that most rows share, to within rounding; 0 if there is none."""
    between = steps(column)
    if np.iscomplexobj(column.values) or len(between) < 2:
        return 0.0
    usual = float(np.median(between))
    off = abs(between - usual)
    if usual > 0 and (np.mean(off <= 1e-3 * usual) >= 0.6 or _deviation(column) is None):
        return usual
    falling = np.mean(off <= -1e-3 * usual) >= 0.6 and np.mean(off <= -0.2 * usual) >= 0.9
    return usual if falling else 0.0


def is_schedule(column: Column) -> bool:
    """Tell whether a column rises in equal steps or by equal factors, as only times would."""
    if len(column.values) <= FEWEST_STEPS or not rises(column):
        return False
    if even_step(column) > 0:
        return True
    return column.values.min() > 0 and even_step(Column("", np.log(column.values))) > 0


def _deviation(time: Column) -> int | None:
    """Return the row that strays most from equal steps; None if rounding explains all."""
    size = float(np.max(np.abs(time.values))) or 1.0
    times = time.values / size
    step = (times[-1] - times[0]) / (len(times) - 1)
    error = np.abs(times - np.linspace(times[0], times[-1], len(times)))
    tolerance = max(1e-3 * step, 2e-7)  # times may have passed through single precision
    if time.digits and error.max() > tolerance and np.mean(error < 1e-6 * step) < 0.75:
        tolerance = max(tolerance, 1.001 * _last_place(time.digits, size) / size)
    cap = 0.2 if len(times) > 8 else 0.02
    if step > 0 and error.max() <= min(tolerance, cap * step):
        return None
    between = np.diff(times)
    return int(np.argmax(np.abs(between - np.median(between)))) + 1


def _last_place(digits: Sequence[str], largest: float) -> float:
    """The rounding step of the largest number, at fixed decimals or fixed significant digits."""
    mantissas = [re.split("[eE]", cell)[0].lstrip("+-") for cell in digits]
    significant = max(len(cell.replace(".", "").lstrip("0")) for cell in mantissas)
    return 10.0 ** max(int(np.floor(np.log10(largest))) + 1 - max(significant, 1), -320)


def checked_step(time: Column, lines: Sequence[int]) -> float:
    """Return the spacing of a column that must rise in equal steps."""
    row = _deviation(time)
    between = steps(time)
    if row is not None:
        usual, step = float(np.median(between)), float(between[row - 1])
        cause = "the times are uneven"
        advice = "for a relaxation curve, use fastpade relaxometry or read_series"
        if step <= 0 or usual <= 0:
            cause = "the times do not increase"
            advice = "if these are no times, give each column's role with columns="
        elif step > 1.5 * usual and np.mean(abs(between - usual) <= 0.2 * usual) >= 0.6:
            cause = "there is a gap in the samples"
            advice = "fill the gap, or cut the signal before it"
        raise ValueError(
            f"line {lines[row]}: {cause}: the step to {time.values[row]:.12g} is {step:g}, and the "
            f"usual step is {usual:g}; samples must be equally spaced; {advice}"
        )
    size = float(np.max(np.abs(time.values)))
    centred = np.arange(len(lines)) - (len(lines) - 1) / 2
    slope = float(centred @ ((time.values - time.values[0]) / size) / (centred @ centred)) * size
    # The first step, as written, is free of the rounding errors of the fit.
    first = float(Decimal(repr(float(time.values[1]))) - Decimal(repr(float(time.values[0]))))
    return first if abs(first - slope) <= 1e-9 * slope else slope
