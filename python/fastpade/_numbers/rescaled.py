"""Recognising numbers that were rounded and then multiplied by an unknown factor.

They use every bit of their format, but those of like size are whole multiples of one step. That
step is a short vector of a lattice, and dividing by it brings the first format back.
"""

import math
from fractions import Fraction

import numpy as np

from .._base.checks import Array
from .._base.rounding import last_place
from .._base.scaling import EPS, exponent, scaled

# So many numbers show a step of up to 7/8 of their bits, less the evidence: 12 digits in doubles.
_WINDOW = 8
_EVIDENCE_BITS = 10
_MAX_DIGITS = 12
# A few operations have moved each value by up to this fraction of itself.
_SLACK = 4 * EPS
# Smaller multiples of one step are more likely chosen, like those of a stencil, than rounded.
_MIN_COUNT = 1000
# Four gaps between rounded numbers share a larger factor once in 200. Those of 1 / k or 2**-k do.
_CHANCE_FACTOR = 4
# Lovasz's constant, and a bound on the exchanges that is ten times what 53 bits take.
_LOVASZ, _MAX_EXCHANGES = 0.99, 5000


def _shortest(basis: Array) -> Array:
    """A short vector among the whole combinations of the rows (Lenstra, Lenstra and Lovasz)."""
    k = 1
    for _ in range(_MAX_EXCHANGES):
        if k == len(basis):
            break
        # The rows are exact integers. Rounded ones are good enough to choose each step.
        triangle = np.asarray(np.linalg.qr(basis[: k + 1].T.astype(float), mode="r"))
        for j in reversed(range(k)):
            times = round(triangle[j, k] / triangle[j, j])
            basis[k] -= times * basis[j]
            triangle[:, k] -= times * triangle[:, j]
        if np.sum(triangle[k - 1 :, k] ** 2) >= _LOVASZ * triangle[k - 1, k - 1] ** 2:
            k += 1
        else:
            basis[[k - 1, k]] = basis[[k, k - 1]]
            k = max(k - 1, 1)
    return basis[0]


def _common_step(window: Array, error: float) -> float | None:
    """The step that the ascending `window` are multiples of, within `error`, unless by chance."""
    largest, others = window[-1], len(window) - 1
    if not largest > error * 2**_EVIDENCE_BITS:
        return None
    # With q steps in the largest, q times each ratio is whole to within q * error / largest.
    whole = 2**_EVIDENCE_BITS * round(largest / error)
    basis = np.eye(len(window), dtype=object) * whole
    basis[-1] = [round(Fraction(value) / Fraction(largest) * whole) for value in window]
    basis[-1, -1] = 2**_EVIDENCE_BITS
    count = abs(_shortest(basis)[-1]) >> _EVIDENCE_BITS
    chance = count * (4 * count * error / largest) ** others
    return largest / count if count and chance < 2.0**-_EVIDENCE_BITS else None


def _fixed_step(parts: Array, error: float) -> float | None:
    """The step of a converter or of fixed decimals, if all `parts` are its multiples."""
    sizes = np.unique(np.abs(parts))
    sizes = sizes[np.diff(sizes, prepend=0) > 2 * error]
    if len(sizes) < _WINDOW:
        return None
    step = _common_step(sizes[np.linspace(0, len(sizes) - 1, _WINDOW).astype(int)], error)
    if step is None:
        return None
    counts = np.rint(sizes / step)
    gaps = np.diff(counts[len(counts) // 2 - 1 :]).astype(np.int64)
    is_rounded = np.gcd.reduce(gaps) <= _CHANCE_FACTOR
    fits = np.abs(sizes - counts * step).max() <= 2 * error
    return step if fits and is_rounded and counts[-1] >= _MIN_COUNT else None


def _floating_units(parts: Array) -> Array | None:
    """The units of single or half precision, or of a number of significant digits."""
    sizes = np.unique(np.abs(parts[parts != 0]))
    if len(sizes) < _WINDOW:
        return None
    first = int(np.argmax(sizes[: len(sizes) - _WINDOW + 1] / sizes[_WINDOW - 1 :]))
    window = sizes[first : first + _WINDOW]
    step = _common_step(window, _SLACK * window[-1])
    if step is None or window[-1] < _MIN_COUNT * step:
        return None
    # Whole numbers would pass for exact, so the point goes before the window's bits or digits.
    for base, shortened in ((2.0, _in_single), (10.0, _printed)):
        unit = step * base ** math.ceil(math.log(window[-1] / step, base))
        short = shortened(plain := parts / unit)
        is_short = np.all(np.abs(short - plain) <= 2 * _SLACK * np.abs(plain))
        if is_short and (units := last_place(short)) is not None:
            return units * unit if np.ptp(units) else None  # One unit is for `_fixed_step`.
    return None


def _in_single(values: Array) -> Array:
    with np.errstate(over="ignore"):
        return values.astype(np.float32).astype(float)


def _printed(values: Array) -> Array:
    return np.char.mod(f"%.{_MAX_DIGITS}g", values).astype(float)


def place_before_rescaling(values: Array, shown: Array | None) -> Array | None:
    """Like `last_place`, which has `shown` what it sees, for values that were rescaled since.

    A converter's counts, and fixed decimals, are also recognised under an offset.
    """
    if np.array_equal(values, np.round(values)):
        return None
    power, sides = exponent(values), 2 if np.iscomplexobj(values) else 1

    def parts_of(array: Array) -> Array:
        return np.ascontiguousarray(scaled(array, -power)).view(float).reshape(-1, sides)

    parts = parts_of(values)
    error = _SLACK * np.abs(parts).max() + (0 if shown is None else parts_of(shown).max())
    moved = parts - parts[np.abs(parts).sum(axis=1).argmin()]
    step = max(_fixed_step(parts, error) or 0.0, _fixed_step(moved, 2 * error) or 0.0)
    units = np.full(parts.shape, step) * parts.any(axis=0)
    # Floating formats are multiples of their finest step too, so the coarser unit counts.
    if shown is None and (floating := _floating_units(parts.ravel())) is not None:
        units = np.maximum(units, floating.reshape(parts.shape))
    if not units.any():
        return None
    return scaled(units.reshape(-1).view(values.dtype), power).reshape(values.shape)
