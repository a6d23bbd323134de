"""The steps of a column: whether it counts rows, whether it is even, and how far apart."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from ..._base.checks import Array
from .table import Column

MIN_STEPS = 3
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
    is_rising = not column.is_complex and column.usual_step > 0
    return is_rising and bool(np.mean(column.steps >= 0) >= 0.99)


def even_step(column: Column) -> float:
    """Return the step that most rows share, to within rounding; 0 if there is none."""
    if column.is_complex or len(column.steps) < 2:
        return 0.0
    usual = column.usual_step
    off = abs(column.steps - usual)
    if usual > 0:
        return usual if np.mean(off <= 1e-3 * usual) >= 0.6 or sampling_step(column) else 0.0
    falling = np.mean(off <= -1e-3 * usual) >= 0.6 and np.mean(off <= -0.2 * usual) >= 0.9
    return usual if falling else 0.0


def is_schedule(column: Column) -> bool:
    """Tell whether a column rises in equal steps or by equal factors, as only times would."""
    if len(column.values) <= MIN_STEPS or not rises(column):
        return False
    if even_step(column) > 0:
        return True
    return column.values.min() > 0 and even_step(Column("", np.log(column.values))) > 0


def sampling_step(time: Column) -> float | None:
    """The step of times that rise evenly but for their rounding; None if they do not."""
    times, centred = time.values, np.arange(len(time.values)) - (len(time.values) - 1) / 2
    size = float(np.abs(times).max()) or 1.0
    scaled = times / size  # so that no span overflows
    step = (scaled[-1] - scaled[0]) / (len(times) - 1)
    if not _agrees(time, size, scaled - (scaled[0] + scaled[-1]) / 2 - step * centred, step):
        return _summed_step(time, size, step)
    slope = float(centred @ ((times - times[0]) / size) / (centred @ centred)) * size
    # The first step, as written, is free of the rounding errors of the fit.
    first = float(Decimal(repr(float(times[1]))) - Decimal(repr(float(times[0]))))
    return first if abs(first - slope) <= 1e-9 * slope else slope


def _agrees(time: Column, size: float, errors: Array, step: float) -> bool:
    """Tell whether rounding explains the `errors`. They and the `step` are in units of `size`."""
    errors = np.abs(errors)
    tolerance = max(1e-3 * step, 2e-7)  # times may have passed through single precision
    if time.digits and errors.max() > tolerance and np.mean(errors < 1e-6 * step) < 0.75:
        tolerance = max(tolerance, 1.001 * _last_place(time.digits, size) / size)
    cap = 0.2 if len(errors) > 8 else 0.02
    return bool(step > 0 and errors.max() <= min(tolerance, cap * step))


def _summed_step(time: Column, size: float, mean_step: float) -> float | None:
    """The step whose running sum in single precision gives these times, if there is one.

    Such a sum drifts, since each addition rounds to the spacing of floats at its result.
    """
    if not (time.steps.min() > 0 and size < 1e30):
        return None
    slack = np.spacing(np.abs(time.values[1:]).astype(np.float32)) / 2
    # Text keeps the step best where the times are least. Otherwise every row bounds it.
    middle = ((time.steps - slack).max() + (time.steps + slack).min()) / 2
    for step in np.array([time.steps[np.argmin(slack)], middle], np.float32):
        sums = np.cumsum(np.r_[time.values[0], np.full(len(slack), step)], dtype=np.float32)
        if slack.max() < 0.1 * step and _agrees(time, size, (time.values - sums) / size, mean_step):
            return float(str(step))
    return None


def _last_place(digits: Sequence[str], largest: float) -> float:
    """The rounding step of the largest number, at fixed decimals or fixed significant digits."""
    sample = [*digits[:: 1 + len(digits) // _SAMPLED_ROWS], *digits[-_SAMPLED_ROWS:]]
    mantissas = [re.split("[eE]", cell)[0].lstrip("+-") for cell in sample]
    significant = max(len(cell.replace(".", "").lstrip("0")) for cell in mantissas)
    return 10.0 ** max(int(np.floor(np.log10(largest))) + 1 - max(significant, 1), -320)


def checked_step(time: Column, lines: Sequence[int]) -> float:
    """Return the spacing of a column that must rise in equal steps."""
    if even := sampling_step(time):
        return even
    off, usual = np.abs(time.steps - time.usual_step), time.usual_step
    row = int(off.argmax()) + 1
    step = float(time.steps[row - 1])
    cause = "the times are uneven"
    advice = "use fastpade fit or relaxometry, or read with uneven=True"
    if step <= 0 or usual <= 0:
        cause = "the times do not increase"
        advice = "if these are no times, give each column's role with columns="
    elif step > 1.5 * usual and np.mean(off <= 0.2 * usual) >= 0.6:
        cause = "there is a gap in the samples"
        advice = "fill the gap, or cut the signal before it"
    raise ValueError(
        f"line {lines[row]}: {cause}: the step to {time.values[row]:.12g} is {step:g}, and the "
        f"usual step is {usual:g}; samples must be equally spaced; {advice}"
    )
