"""Conversions to and from mpmath that round nothing and leave its global precision alone."""

import math
import threading
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

import mpmath
import numpy as np

from .._base.checks import MAX_DIGITS, Array
from .._base.exact import own_form, split_complex
from .._base.scaling import exponent, scaled
from .._base.signal import Signal
from . import binary

DOUBLE_DOUBLE_DIGITS = 31
"""What double-double holds."""

SAFE_POWER = 900
"""Doubles within this power of two of 1 have all their bits, and room for some smaller ones."""

# Sizes are doubles down to this power of two, where their squares still have room below them.
_SQUARABLE = -340
# Doubles keep few digits of a smaller relative difference.
_TOO_CLOSE = 1e-12
_FAR = 1e300
# One call uses about ten precisions.
_KEPT_CONTEXTS = 32

Raw = tuple[binary.Binary, binary.Binary]
"""The real and imaginary parts of a number."""

NOT_A_NUMBER = binary.number(binary.SPECIAL["nan"], binary.SPECIAL["nan"])
INFINITY = binary.number(binary.SPECIAL["inf"])


def bits_for(digits: float) -> int:
    """The bits that hold `digits` decimal digits."""
    return math.ceil(digits * math.log2(10))


def context(digits: int) -> Any:
    """An mpmath context of this thread's own. Its precision is not to be changed."""
    return _context(digits, threading.get_ident())


@lru_cache(maxsize=_KEPT_CONTEXTS)
def _context(digits: int, thread: int | None) -> Any:
    """Making one takes milliseconds. Its functions raise its precision while they run."""
    private = mpmath.mp.clone()
    private.dps = digits
    return private


@cache
def _short_context() -> Any:
    """Shared, so only for operations that do not change its precision as they go."""
    return _context(15, None)


def short(value: Any) -> Any:
    """The real part of any number, with the digits of a double and no limit on its range."""
    return +binary.number(raw(value, 64)[0], context=_short_context())


def magnitude(power: int) -> Any:
    """``2**power``: a float, or a `short` number where its square would be near underflow."""
    return 2.0**power if power > _SQUARABLE else short(binary.number(binary.join(1, power)))


def distance(first: Any, second: Any) -> Any:
    """``abs(first - second)``, as a `short` number."""
    ctx = _short_context()
    a, b = (binary.number(*raw(value, 64), context=ctx) for value in (first, second))
    return abs(a - b)


def distances(first: Array, second: Array) -> Array:
    """The table of ``abs(first[i] - second[j])`` in doubles, right even for the closest pairs."""
    mine = rounded(first)[:, None]
    with np.errstate(invalid="ignore"):
        table = np.abs(mine - rounded(second))
    for row, column in np.argwhere(table < _TOO_CLOSE * np.abs(mine)):
        table[row, column] = distance(first[row], second[column])
    return np.nan_to_num(table, nan=_FAR, posinf=_FAR)


def exponent_of(values: Array, doubles: Array | None = None) -> int:
    """`scaling.exponent` for any numbers. The `doubles` that round them serve where they can."""
    if values.dtype.kind in "fc":
        return exponent(values)
    if doubles is not None and doubles.any() and abs(power := exponent(doubles)) < SAFE_POWER:
        return power
    largest = max(map(binary_size, values.flat), default=0)
    return int(largest) if math.isfinite(largest) else 0


def each(function: Callable[[Any], Any], values: Any) -> Array:
    """Apply `function` to every element, giving an object array."""
    array = np.asarray(values, object)
    return np.fromiter(map(function, array.flat), object, array.size).reshape(array.shape)


def decimal_parts(value: Any) -> tuple[str, str] | None:
    """The real and imaginary parts of a number in text, or a `Decimal`; None for other numbers."""
    return split_complex(str(value)) if isinstance(value, str | Decimal) else None


def fraction_of_text(text: str) -> Fraction:
    """A real number that is written as a decimal or a fraction, of any length."""
    above, _, below = text.partition("/")
    return Fraction(Decimal(above)) / Fraction(Decimal(below or 1))


def raw(value: Any, bits: int) -> Raw:
    """The parts of any number. Only text, integers and fractions are rounded, to `bits`."""
    value = own_form(value)
    if binary.is_mpmath(value):
        own = binary.parts(value)
        return own if len(own) == 2 else (own[0], binary.ZERO)
    if isinstance(value, int):
        return binary.from_integer(value, bits), binary.ZERO
    if isinstance(value, Fraction):
        return binary.from_ratio(value.numerator, value.denominator, bits), binary.ZERO
    if isinstance(value, float | complex):
        return binary.from_float(value.real), binary.from_float(value.imag)
    if parts := decimal_parts(value):
        return binary.from_text(parts[0], bits), binary.from_text(parts[1], bits)
    raise TypeError(
        f"a number of type {type(value).__name__}, {value!s:.40}, has no exact value that can be "
        "read; give an integer, a fraction, a decimal string or an mpmath number"
    )


def make(parts: Raw) -> Any:
    """An ordinary `mpmath.mpc` with exactly these parts."""
    return binary.number(*parts)


def public(value: Any) -> Any:
    """A number of a private context, as an ordinary mpmath number with all its digits."""
    return binary.number(*binary.parts(value))


def exactly(values: Any, digits: int = 2 * MAX_DIGITS) -> Array:
    """Any numbers as `mpmath.mpc`; decimal strings and fractions to `digits`."""
    return each(lambda value: make(raw(value, bits_for(digits))), values)


def real_part(value: Any) -> Any:
    """The real part of an `mpmath.mpc`, with all its digits."""
    return binary.number(binary.parts(value)[0])


def rounded(values: Array) -> Array:
    """The nearest complex doubles."""
    if values.dtype.kind in "fc":
        return values.astype(complex)
    return np.array(
        [complex(*map(binary.to_float, raw(value, 64))) for value in values.flat], complex
    ).reshape(values.shape)


def scaled_doubles(values: Array, power: int) -> Array:
    """The doubles nearest to any numbers times ``2**power``."""
    if values.dtype.kind in "fc":
        return scaled(values, power)
    doubles = rounded(ldexp(exactly(values, 20), power))
    return doubles if doubles.imag.any() else doubles.real


def real_numbers(values: Array) -> Array:
    """Real doubles as `mpmath.mpf`."""
    return np.array([binary.number(binary.from_float(value)) for value in values.tolist()], object)


def is_real(values: Array) -> bool:
    """Whether no number has an imaginary part."""
    if values.dtype.kind in "fc":
        return not values.imag.any()
    return all(raw(value, 64)[1] == binary.ZERO for value in values.flat)


def shifted(value: Any, power: int) -> Any:
    """An mpmath number times ``2**power``."""
    return binary.number(*(binary.shifted(part, power) for part in binary.parts(value)))


def ldexp(values: Array, power: int) -> Array:
    """Complex mpmath `values` times ``2**power``."""
    return values if power == 0 else each(lambda value: shifted(value, power), values)


def binary_size(value: Any) -> float:
    """The base-2 logarithm of any number's modulus, to within 1; minus infinity for zero."""
    parts = (part for part in raw(value, 64) if part != binary.ZERO)
    return max((binary.split(part)[1] + binary.length(part) for part in parts), default=-math.inf)


def times_powers(values: Array, factor: Any, sign: int = 1) -> Array:
    """``values[k] * factor**(sign * k)`` as `mpmath.mpc`, beyond any working precision."""
    ctx = context(2 * MAX_DIGITS)
    step = ctx.convert(factor) ** sign
    products = [ctx.convert(value) * step**k for k, value in enumerate(exactly(values))]
    return exactly(products)


def divided(values: Array, divisor: Any, digits: int) -> Array:
    """mpmath `values` over `divisor`, as `mpmath.mpc` with twice the `digits`."""
    ctx = context(2 * digits)
    return exactly(each(lambda value: ctx.convert(value) / ctx.convert(divisor), values))


def exact_sum(value: Any, addend: Raw) -> Any:
    """An mpmath number plus `addend`, without rounding."""
    return binary.number(*map(binary.add, raw(value, 53), addend))


def _high_and_low(part: binary.Binary, power: int) -> tuple[float, float]:
    whole, shift = binary.split(part)
    if (excess := binary.length(part) - 128) > 0:
        whole, shift = whole >> excess, shift + excess
    # A value near overflow comes out smaller, but still beyond anything that a kernel accepts.
    high, shift = float(int(whole)), min(shift + power, 890)
    return math.ldexp(high, shift), math.ldexp(int(whole) - int(high), shift)


def _sum_of(high: float, low: float, power: int) -> binary.Binary:
    (a, unit), (b, finer) = high.as_integer_ratio(), low.as_integer_ratio()
    common = max(unit, finer)
    mantissa = a * (common // unit) + b * (common // finer)
    return binary.join(mantissa, power + 1 - common.bit_length())


def to_double_double(values: Array, power: int = 0) -> Array:
    """`values` times ``2**power`` in double-double: a last axis of high and low parts."""
    if values.dtype.kind in "fc":
        with np.errstate(invalid="ignore"):
            high = np.nan_to_num(scaled(values.astype(complex), power))
        return np.stack([high, np.zeros_like(high)], axis=-1)
    parts = np.array([_high_and_low(part, power) for v in values.flat for part in raw(v, 128)])
    parts = parts.reshape(*values.shape, 2, 2)
    return parts[..., 0, :] + 1j * parts[..., 1, :]


def from_double_double(pairs: Array, power: int = 0) -> Array:
    """Double-double numbers times ``2**power``, as mpmath numbers."""
    numbers = [
        make((_sum_of(high.real, low.real, power), _sum_of(high.imag, low.imag, power)))
        for high, low in np.nan_to_num(pairs).reshape(-1, 2).tolist()
    ]
    return np.array(numbers, object).reshape(pairs.shape[:-1])


def as_printed(value: Any, ctx: Any) -> Any:
    """A real parameter in `ctx`. A float counts as the decimal that it prints as."""
    value = repr(float(value)) if isinstance(value, float | np.floating) else value
    return binary.number(raw(value, ctx.prec)[0], context=ctx)


def line_parameters(
    poles: Array, weights: Array, signal: Signal, digits: int, start_time: float = 0.0
) -> tuple[Array, Array, Array, Array, Array, Array]:
    """Frequency, damping, linewidth, amplitude, phase and ppm, as mpmath numbers."""
    ctx = context(digits + 5)
    dwell, centre = as_printed(signal.dwell, ctx), as_printed(signal.centre_ppm, ctx)
    mhz = as_printed(signal.mhz, ctx) if signal.mhz else ctx.nan
    frequency = each(lambda z: ctx.arg(ctx.mpc(z)) / (2 * ctx.pi * dwell), poles)
    damping = each(lambda z: -ctx.log(abs(ctx.mpc(z))) / dwell, poles)
    if start_time:
        lead = as_printed(start_time, ctx) / dwell
        weights = each(ctx.mpc, weights) * each(lambda z: ctx.mpc(z) ** -lead, poles)
    return (
        each(public, frequency),
        each(public, damping),
        each(lambda rate: public(rate / ctx.pi), damping),
        each(lambda w: public(abs(ctx.mpc(w))), weights),
        each(lambda w: public(ctx.arg(ctx.mpc(w))), weights),
        each(lambda f: public(centre + f / mhz), frequency),
    )


def correct_digits(found: Array, reference: Array, most: int, moduli: bool = False) -> Array:
    """``-log10`` of each relative error, between 0 and `most`; of the `moduli` on request."""
    ctx = context(most + 20)

    def digits(value: Any, exact: Any) -> float:
        value, exact = (
            binary.number(*raw(number, ctx.prec), context=ctx) for number in (value, exact)
        )
        error = abs(abs(value) - abs(exact) if moduli else value - exact)
        return most if error == 0 else float(ctx.log10(abs(exact) / error))

    counts = np.array([digits(*pair) for pair in zip(found, reference, strict=True)], float)
    return np.clip(np.nan_to_num(counts), 0, most)


def to_text(values: Array) -> Array:
    """mpmath numbers as bytes that keep every digit: each part's mantissa and power of two."""

    def text(value: Any) -> bytes:
        parts = map(binary.split, binary.parts(value))
        return b" ".join(b"%x %x" % (int(mantissa), power) for mantissa, power in parts)

    return each(text, values).astype(bytes)


def from_text(texts: Array) -> Array:
    """The inverse of `to_text`."""

    def number(text: bytes) -> Any:
        words = [int(word, 16) for word in text.split()]
        return binary.number(*map(binary.join, words[::2], words[1::2]))

    return each(number, texts)
