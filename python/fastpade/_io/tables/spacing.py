"""The steps of a column: whether it counts rows, whether it is even, and how far apart."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from ..._base.checks import Array
from .table import Column

FEWEST_STEPS = 3
"""Fewer steps than this may be equal, or all rise, by chance."""
_SAMPLED_ROWS = 100  # enough to show how many digits a column was printed with


def counts(column: Column) -> bool:
    """Tell whether a column numbers the rows, perhaps with gaps."""
    values = column.values
    return (
        np.isrealobj(values) and column.usual_step == 1 and bool(np.all(values == np.round(values)))
    )


def rises(column: Column) -> bool:
    """Tell whether a column rises, but for a rare glitch."""
    is_rising = np.isrealobj(column.values) and column.usual_step > 0
    return is_rising and bool(np.mean(column.steps >= 0) >= 0.99)


def even_step(column: Column) -> float:
    """Return the step that most rows share, to within rounding; 0 if there is none."""
    if np.iscomplexobj(column.values) or len(column.steps) < 2:
        return 0.0
    usual = column.usual_step
    off = abs(column.steps - usual)
    if usual > 0:
        is_even = np.mean(off <= 1e-3 * usual) >= 0.6 or _is_even(column) or summed_step(column)
        return usual if is_even else 0.0
    falling = np.mean(off <= -1e-3 * usual) >= 0.6 and np.mean(off <= -0.2 * usual) >= 0.9
    return usual if falling else 0.0


def is_schedule(column: Column) -> bool:
    """Tell whether a column rises in equal steps or by equal factors, as only times would."""
    if len(column.values) <= FEWEST_STEPS or not rises(column):
        return False
    if even_step(column) > 0:
        return True
    return column.values.min() > 0 and even_step(Column("", np.log(column.values))) > 0


def _is_even(time: Column) -> bool:
    """Tell whether rounding explains how far the times stray from equal steps."""
    half = time.values / 2  # so that no span overflows
    return _agrees(time, 2 * np.linspace(half[0], half[-1], len(half)))


def _agrees(time: Column, model: Array) -> bool:
    """Tell whether the times are those of a rising `model`, to within their rounding."""
    size = float(np.max(np.abs(time.values))) or 1.0
    times = time.values / size
    step = (times[-1] - times[0]) / (len(times) - 1)
    error = np.abs(times - model / size)
    tolerance = max(1e-3 * step, 2e-7)  # times may have passed through single precision
    if time.digits and error.max() > tolerance and np.mean(error < 1e-6 * step) < 0.75:
        tolerance = max(tolerance, 1.001 * _last_place(time.digits, size) / size)
    cap = 0.2 if len(times) > 8 else 0.02
    return bool(step > 0 and error.max() <= min(tolerance, cap * step))


def summed_step(time: Column) -> float | None:
    """The step whose running sum in single precision gives these times, if there is one.

    Such a sum drifts, since each addition rounds to the spacing of floats at its result.
    """
    if not (time.steps.min() > 0 and np.abs(time.values).max() < 1e30):
        return None
    slack = np.spacing(np.abs(time.values[1:]).astype(np.float32)) / 2
    # Text keeps the step best where the times are least. Otherwise every row bounds it.
    middle = ((time.steps - slack).max() + (time.steps + slack).min()) / 2
    for step in np.array([time.steps[np.argmin(slack)], middle], np.float32):
        sums = np.cumsum(np.r_[time.values[0], np.full(len(slack), step)], dtype=np.float32)
        if slack.max() < 0.1 * step and _agrees(time, sums.astype(float)):
            return float(str(step))
    return None


def _last_place(digits: Sequence[str], largest: float) -> float:
    """The rounding step of the largest number, at fixed decimals or fixed significant digits."""
    sample = [*digits[:: 1 + len(digits) // _SAMPLED_ROWS], *digits[-_SAMPLED_ROWS:]]
    mantissas = [re.split("[eE]", cell)[0].lstrip("+-") for cell in sample]
    significant = max(len(cell.replace(".", "").lstrip("0")) for cell in mantissas)
    return 10.0 ** max(int(np.floor(np.log10(largest))) + 1 - max(significant, 1), -320)


def is_even(time: Column) -> bool:
    """Tell whether `checked_step` takes a column."""
    return _is_even(time) or bool(summed_step(time))


def checked_step(time: Column, lines: Sequence[int]) -> float:
    """Return the spacing of a column that must rise in equal steps."""
    if not _is_even(time):
        if summed := summed_step(time):
            return summed
        between, usual = time.steps, time.usual_step
        row = int(np.argmax(np.abs(between - usual))) + 1
        step = float(between[row - 1])
        cause = "the times are uneven"
        advice = "use fastpade fit or relaxometry, or read with uneven=True"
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
