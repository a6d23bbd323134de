"""What a table's columns mean: times, real parts and imaginary parts."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from .._base.checks import Array
from .recording import Recording
from .table import Column, Table, parse_table, samples

_TIME = {"t", "time", "times", "tau", "delay", "delays", "te", "ti", "vd", "zeit", "temps"}
_INDEX = {"index", "idx", "n", "k", "no", "nr", "point", "row", "sample", "#"}
_ERRORS = {"error", "err", "sigma", "std", "sd", "uncertainty", "dy"}
_SPECTRUM = {"ppm", "hz", "khz", "freq", "frequency"}
_PREFIXES = {"": 1.0, "m": 1e3, "milli": 1e3, "u": 1e6, "micro": 1e6, "n": 1e9, "nano": 1e9}
_PREFIXES |= {"p": 1e12, "pico": 1e12, "f": 1e15, "femto": 1e15}
_PER_SECOND = {
    prefix + unit: scale
    for prefix, scale in _PREFIXES.items()
    for unit in ("s", "sec", "secs", "second", "seconds")
} | {
    **dict.fromkeys(("min", "minutes"), 1 / 60),
    **dict.fromkeys(("h", "hr", "hours"), 1 / 3600),
    **dict.fromkeys(("d", "day", "days"), 1 / 86400),
}
_NAME_THEM = "name the columns in a header, such as 'real,imag' or 'time_s,real,imag'"


def read_text(text: str, variable: str | None, exact: bool) -> Recording:
    """Read equally spaced samples, with or without a time column."""
    table = parse_table(text)
    if len(table.lines) == 1 and not any(_role(column) for column in table.columns):
        table = _transposed(table)
    time, columns = _split(table, series=False)
    data = _values(columns, variable, exact, headed=time is not None and bool(_role(time)))
    if time is None or len(table.lines) < 2:
        return Recording(data)
    scale = _per_second(time)
    dwell = _step(time, table.lines) / scale
    return Recording(data, dwell, header={"start_time": float(time.values[0]) / scale})


def read_text_series(text: str) -> tuple[Array, Array]:
    """Read times, in seconds and at any spacing, and the values at them."""
    time, columns = _split(parse_table(text), series=True)
    if time is None:
        raise ValueError("a series needs a column of times, then a column of values")
    values = _values(columns, None, exact=False, headed=bool(_role(time)))
    if values.ndim > 1:
        raise ValueError(f"the table holds {len(values)} series; keep the columns of one")
    return time.values / _per_second(time), values


def _transposed(table: Table) -> Table:
    values = np.concatenate([column.values for column in table.columns])
    digits = [column.digits[0] for column in table.columns]
    return Table([Column("", values, digits)], [table.lines[0]] * len(digits))


def _words(column: Column) -> list[str]:
    name = unicodedata.normalize("NFKD", column.name).replace("\u03bc", "u")
    name = re.sub("[\u0300-\u036f]", "", name)
    name = re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+|\d+|#", name.lower())


def _role(column: Column) -> str:
    """What the name says that a column is: "time", "real", "imag", "spectrum" or ""."""
    words = _words(column)
    if any(word in ("im", "imag") or word.startswith("imagin") for word in words):
        return "imag"
    if any(word in ("re", "real", "reel", "realteil") for word in words):
        return "real"
    if not words:
        return ""
    if words[0] in _SPECTRUM or words[-1] == "ppm":
        return "spectrum"
    # "s" alone often names the signal, "s(t)" always does, and "V/s" is a rate.
    unit = words[-1] in _PER_SECOND and len(words[-1]) > 1 and words[-1].endswith(("s", "sec"))
    bracketed = re.search(r"[(\[]s[)\]]|_s$", column.name)
    timed = words[0] in _TIME or words[-1] in ("time", "delay") or "time" in words[:2]
    return "time" if timed or unit or bracketed else ""


def _per_second(time: Column) -> float:
    """How many of the time column's units make a second."""
    words = _words(time)
    for word in reversed(words):
        if word in _PER_SECOND:
            return _PER_SECOND[word]
    if _role(time) == "time" and re.search(r"[(\[/]|^(?:t|time)_[^\d]{1,3}$", time.name):
        raise ValueError(
            f"the unit of the column {time.name!r:.40} is unknown; use s, ms, us or ns"
        )
    return 1.0


def _split(table: Table, series: bool) -> tuple[Column | None, list[Column]]:
    """Return the time column, if there is one, and the columns of values."""
    columns = list(table.columns)
    if len(columns) == 1:
        return None, columns
    if _role(columns[0]) == "spectrum":
        raise ValueError(
            f"the column {columns[0].name!r:.40} marks a spectrum, but samples in time are needed"
        )
    first, words = columns[0], _words(columns[0])
    unnamed = not first.name and bool(columns[1].name)
    if (unnamed or (words and words[0] in _INDEX)) and not _role(first) and _counts(first):
        if not series:
            _step(first, table.lines)
        del columns[0]
    named = [column for column in columns if _role(column) == "time"]
    if named:
        time = named[0]
    elif len(columns) == 1 or _role(columns[0]) or np.iscomplexobj(columns[0].values):
        return None, columns
    elif series:
        time = columns[0]
    elif len(columns) == len(table.columns) and _looks_like_time(first, len(columns)):
        time = first
        if _counts(first):  # sample numbers say nothing of the dwell
            _step(first, table.lines)
            return None, columns[1:]
    else:
        return None, columns
    if np.iscomplexobj(time.values):
        raise ValueError(f"the time column {time.name!r:.40} holds complex numbers")
    rest = [column for column in columns if column is not time]
    return (time, rest) if rest else (None, columns)


def _steps(column: Column) -> Array:
    with np.errstate(over="ignore"):
        return np.clip(np.diff(column.values.real), -1e300, 1e300)


def _counts(column: Column) -> bool:
    """Tell whether a column numbers the rows."""
    values, steps = column.values, _steps(column)
    whole = np.isrealobj(values) and bool(np.all(values == np.round(values.real, 0)))
    return whole and steps.size > 0 and bool(np.median(steps) == 1)


def _looks_like_time(column: Column, width: int) -> bool:
    """Tell an unnamed time column from real parts, or say that it cannot be told."""
    steps = _steps(column)
    if len(steps) < 2:
        return width > 2 and bool(np.all(steps > 0))
    usual = np.median(steps)
    regular = usual != 0 and np.mean(abs(steps - usual) <= 0.2 * abs(usual)) >= 0.9
    even = usual != 0 and np.mean(abs(steps - usual) <= 1e-3 * abs(usual)) >= 0.6
    rising = np.mean(steps >= 0) >= 0.99 and usual > 0
    if usual < 0 and even and regular:
        raise ValueError(
            f"the first column falls in equal steps, like the axis of a spectrum; {_NAME_THEM}"
        )
    if usual > 0 and (even or (rising and width > 2) or _deviation(column) is None):
        return True
    if rising and len(steps) >= 4:
        raise ValueError(
            "the first column is ambiguous: it rises, as times do, but in uneven steps; if it "
            "holds real parts, add the header 'real,imag', and if times, the samples must be "
            "equally spaced"
        )
    return False


def _deviation(time: Column) -> int | None:
    """Return the row that strays most from equal steps; None if rounding explains all."""
    size = float(np.max(np.abs(time.values))) or 1.0
    times = time.values / size
    step = (times[-1] - times[0]) / (len(times) - 1)
    error = np.abs(times - np.linspace(times[0], times[-1], len(times)))
    tolerance = max(1e-3 * step, 2e-7)  # times may have passed through single precision
    if error.max() > tolerance and np.mean(error < 1e-6 * step) < 0.75:
        tolerance = max(tolerance, 1.001 * _last_place(time.digits, size) / size)
    cap = 0.2 if len(times) > 8 else 0.02
    if step > 0 and error.max() <= min(tolerance, cap * step):
        return None
    steps = np.diff(times)
    return int(np.argmax(np.abs(steps - np.median(steps)))) + 1


def _last_place(digits: Sequence[str], largest: float) -> float:
    """The rounding step of the largest number, at fixed decimals or fixed significant digits."""
    mantissas = [re.split("[eE]", cell)[0].lstrip("+-") for cell in digits]
    significant = max(len(cell.replace(".", "").lstrip("0")) for cell in mantissas)
    return 10.0 ** max(int(np.floor(np.log10(largest))) + 1 - max(significant, 1), -320)


def _step(time: Column, lines: Sequence[int]) -> float:
    """Return the spacing of a column that must rise in equal steps."""
    row = _deviation(time)
    steps = _steps(time)
    if row is not None:
        usual, step = float(np.median(steps)), float(steps[row - 1])
        cause = "the times are uneven"
        if step <= 0 or usual <= 0:
            cause = "the times do not increase"
        elif step > 1.5 * usual and np.mean(abs(steps - usual) <= 0.2 * usual) >= 0.6:
            cause = "there is a gap in the samples"
        raise ValueError(
            f"line {lines[row]}: {cause}: the step to {time.digits[row]:.30} is {step:g}, and the "
            f"usual step is {usual:g}; samples must be equally spaced"
        )
    size = float(np.max(np.abs(time.values)))
    centred = np.arange(len(lines)) - (len(lines) - 1) / 2
    slope = float(centred @ ((time.values - time.values[0]) / size) / (centred @ centred)) * size
    # The first step, as written, is free of the rounding errors of the fit.
    first = float(Decimal(repr(float(time.values[1]))) - Decimal(repr(float(time.values[0]))))
    return first if abs(first - slope) <= 1e-9 * slope else slope


def _values(columns: list[Column], variable: str | None, exact: bool, headed: bool) -> Array:
    """Join the columns of values into one signal, or into one row a signal."""
    names = ", ".join(repr(column.name[:30]) for column in columns[:12])
    if variable is not None:
        for column in columns:
            if column.name == variable:
                return samples(column, None, exact)
        known = f"the columns are {names}" if columns[0].name else "the table has no header"
        raise ValueError(f"variable {variable!r} names no column of values; {known}")
    if len(columns) == 1:
        return samples(columns[0], None, exact)
    real = [column for column in columns if _role(column) == "real"]
    imag = [column for column in columns if _role(column) == "imag"]
    if len(columns) == 2 and len(imag) == 1:
        real = [column for column in columns if column is not imag[0]]
    if real and (len(real) == len(imag) or len(real) == len(columns)):
        parts: Sequence[Column | None] = imag or [None] * len(real)
        rows = [samples(a, b, exact) for a, b in zip(real, parts, strict=True)]
        return rows[0] if len(rows) == 1 else np.array(rows)
    words = [" ".join(_words(column)[:1]) for column in columns]
    if "phase" in words:
        raise ValueError(f"the columns {names} hold a phase; save real and imaginary parts")
    # A header that names the times should name a pair too; other words may be just a title.
    pair = words in (["", ""], ["i", "q"], ["x", "y"]) or not (headed or _ERRORS & set(words))
    if len(columns) == 2 and pair:
        return samples(columns[0], columns[1], exact)
    if columns[0].name:
        raise ValueError(
            f"the columns {names} are ambiguous; name a pair 'real' and 'imag', or pick one "
            "column with variable="
        )
    raise ValueError(
        f"{len(columns)} columns of values are ambiguous; {_NAME_THEM}, or save several signals "
        "as .npy"
    )
