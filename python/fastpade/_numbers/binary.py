"""Exact access to mpmath's numbers. No other module touches its internals.

A `Binary` is mpmath's own form of a real number: sign, mantissa, exponent and the mantissa's
length. Only names that every supported version exports from ``mpmath.libmp`` are used.
"""

import math
from typing import Any

import mpmath
from mpmath import libmp

Binary = tuple[int, Any, int, int]

ZERO: Binary = libmp.fzero
SPECIAL: dict[str, Binary] = {"inf": libmp.finf, "ninf": libmp.fninf, "nan": libmp.fnan}

# In bits. Within this, Python's own conversion rounds once, and is the faster.
_DOUBLE_RANGE = 1000

integer = libmp.MPZ
"""mpmath's integer type, which is gmpy2's where that is installed."""


def is_mpmath(value: Any) -> bool:
    """Whether `value` is a real or complex number of any mpmath context."""
    return hasattr(value, "_mpf_") or hasattr(value, "_mpc_")


def parts(value: Any) -> tuple[Binary] | tuple[Binary, Binary]:
    """The one part of a real mpmath number, or the two of a complex one."""
    return value._mpc_ if hasattr(value, "_mpc_") else (value._mpf_,)


def number(*parts: Binary, context: Any = mpmath.mp) -> Any:
    """The real or complex number with exactly these parts."""
    return context.make_mpf(parts[0]) if len(parts) == 1 else context.make_mpc(parts)


def _rebuilt(*plain: Binary) -> Any:
    """Pickles of version 0.2 call this."""
    return number(*((sign, integer(digits), power, size) for sign, digits, power, size in plain))


def join(mantissa: Any, exponent: int) -> Binary:
    """``mantissa * 2**exponent``."""
    return libmp.from_man_exp(mantissa, exponent)


def split(value: Binary) -> tuple[Any, int]:
    """The signed mantissa and the exponent of a finite number."""
    sign, mantissa, exponent, _ = value
    return -mantissa if sign else mantissa, exponent


def length(value: Binary) -> int:
    """The bits of the mantissa."""
    return int(value[3])


def from_float(value: float) -> Binary:
    """The same number."""
    return libmp.from_float(value)


def from_integer(value: int, bits: int) -> Binary:
    """The same number, rounded towards zero."""
    return libmp.from_int(value, bits, "d")


def from_ratio(numerator: int, denominator: int, bits: int) -> Binary:
    """A quotient, rounded towards zero."""
    return libmp.from_rational(numerator, denominator, bits, "d")


def from_text(text: str, bits: int) -> Binary:
    """The nearest number to a decimal."""
    return libmp.from_str(text, bits, "n")


def to_float(value: Binary) -> float:
    """The nearest double."""
    sign, mantissa, exponent, size = value
    if 0 < size < _DOUBLE_RANGE and abs(exponent + size) < _DOUBLE_RANGE:
        return math.ldexp(-int(mantissa) if sign else int(mantissa), exponent)
    return libmp.to_float(value, rnd="n")


def to_fixed(value: Binary, bits: int) -> Any:
    """``floor(value * 2**bits)``."""
    mantissa, exponent = split(value)
    return mantissa << (exponent + bits) if exponent + bits >= 0 else mantissa >> -(exponent + bits)


def shifted(value: Binary, power: int) -> Binary:
    """``value * 2**power``."""
    sign, mantissa, exponent, size = value
    return (sign, mantissa, exponent + power, size) if mantissa else value


def add(first: Binary, second: Binary) -> Binary:
    """The exact sum."""
    return libmp.mpf_add(first, second, 0)


def multiply(first: Binary, second: Binary) -> Binary:
    """The exact product."""
    return libmp.mpf_mul(first, second, 0)


def to_digits(value: Binary, digits: int) -> Binary:
    """The nearest number of mpmath's precision for so many decimal `digits`."""
    return libmp.mpf_add(value, ZERO, libmp.dps_to_prec(digits), "n")


def square_root(value: Any) -> Any:
    """The integer part of the square root of an `integer`."""
    return libmp.isqrt(value)
