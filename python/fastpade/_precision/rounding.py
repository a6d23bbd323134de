"""Other numbers that would have been rounded to the same input."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from mpmath import libmp

from .._base.checks import Array
from .._extended import numbers


def _last_place(value: Any, axis: int, bits: int) -> Any:
    """The unit in the last place of one part of a number, or zero if that part is exact."""
    part = numbers.raw(value, 64)[axis]
    if part == libmp.fzero or isinstance(value, int | np.integer | Fraction):
        return libmp.fzero
    if text := numbers.decimal_parts(value):
        place = int(Decimal(text[axis]).as_tuple().exponent)
        # A short decimal among long ones has only dropped its trailing zeros.
        if len(Decimal(text[axis]).as_tuple().digits) * 3.33 > bits - 10:
            return libmp.from_str(f"1e{place}", 53)
    _, _, power, length = part
    return libmp.from_man_exp(1, power + length - bits)


def _bits_held(values: Array) -> int:
    """The precision of the longest number."""
    if values.dtype != object:
        return 53

    def length(value: Any) -> int:
        if text := numbers.decimal_parts(value):
            return numbers.bits_for(max(len(Decimal(part).as_tuple().digits) for part in text))
        if hasattr(value, "_mpf_") or hasattr(value, "_mpc_"):
            return max(53, *(int(part[3]) for part in numbers.raw(value, 53)))
        return 53

    return max(map(length, values.flat))


def jittered(values: Array, seed: int) -> Array:
    """`values`, each part moved at random within half a unit of its last place."""
    bits, random = _bits_held(values), np.random.default_rng(seed)

    def moved(value: Any) -> Any:
        parts = numbers.raw(value, 2 * bits + 2000)
        moves = (
            libmp.mpf_mul(_last_place(value, axis, bits), libmp.from_float(random.random() - 0.5))
            for axis in (0, 1)
        )
        return numbers.make(libmp.mpc_add(parts, tuple(moves), 0))

    return numbers.each(moved, values)
