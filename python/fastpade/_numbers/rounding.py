"""How finely numbers were rounded, and others that would have been rounded to the same."""

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from .._base.checks import Array, numeric_array
from .._base.rounding import last_place
from . import binary, conversions
from .rescaled import place_before_rescaling

_DOUBLE_BITS = 53
_DOUBLE_DIGITS = 17  # Decimals with more say something about where they came from.
_MIN_TEXTS = 4  # Fewer could agree in their last place by chance.
# A decimal that is this much shorter than the longest is taken to have dropped trailing zeros.
_DROPPED_BITS = 10
# Text and fractions are read with this many bits to spare, beyond the finest reference.
_SPARE_BITS = 2000


def _is_exact(value: Any) -> bool:
    return isinstance(value, int | np.integer | Fraction) or (
        isinstance(value, str) and "/" in value
    )


def are_exact(values: Array) -> bool:
    """Whether they are all integers or fractions, as doubles are that are whole and short."""
    if values.dtype == object:
        return all(map(_is_exact, values.flat))
    return bool(np.all((values == np.round(values)) & (np.abs(values) < 2**_DOUBLE_BITS)))


def _own_place(value: Any, axis: int, bits: int) -> binary.Binary:
    """The unit in the last place of one part of a number, or zero if that part is exact."""
    part = conversions.raw(value, 64)[axis]
    if part == binary.ZERO or _is_exact(value):
        return binary.ZERO
    if text := conversions.decimal_parts(value):
        _, figures, place = Decimal(text[axis]).as_tuple()
        if conversions.bits_for(len(figures)) > bits - _DROPPED_BITS:
            return binary.from_text(f"1e{place}", _DOUBLE_BITS)
    elif not binary.is_mpmath(value):
        bits = _DOUBLE_BITS  # A float among longer numbers is no finer for it.
    return binary.join(1, binary.split(part)[1] + binary.length(part) - bits)


def bits_held(values: Array) -> float:
    """The precision of the longest number's format; infinite for integers and fractions."""
    if values.dtype != object:
        return _DOUBLE_BITS

    def length(value: Any) -> int:
        if text := conversions.decimal_parts(value):
            return conversions.bits_for(max(len(Decimal(part).as_tuple().digits) for part in text))
        if binary.is_mpmath(value):
            return max(_DOUBLE_BITS, *map(binary.length, binary.parts(value)))
        return _DOUBLE_BITS

    return max((length(value) for value in values.flat if not _is_exact(value)), default=math.inf)


def _printed_places(values: Array) -> Callable[[Any, int], binary.Binary]:
    """The last place that long decimals show together: that of fixed decimals, or of a double."""
    inexact = (value for value in values.flat if not _is_exact(value))
    texts = [text for value in inexact for text in conversions.decimal_parts(value) or ()]
    numbers = [number for number in map(Decimal, texts) if number]
    places = [int(number.as_tuple().exponent) for number in numbers]
    if len(numbers) < _MIN_TEXTS:
        return lambda value, axis: binary.ZERO
    long = [len(number.as_tuple().digits) > _DOUBLE_DIGITS for number in numbers]
    if 2 * sum(long) > len(long) and all(
        abs(Fraction(number) - Fraction(float(number))) <= Fraction(10) ** place / 2
        for number, place in zip(numbers, places, strict=True)
    ):
        return lambda value, axis: _own_place(complex(conversions.exactly([value])[0]), axis, 0)
    is_fixed = min(places) < 0 and 2 * places.count(min(places)) > len(places)
    unit = binary.from_text(f"1e{min(places)}", _DOUBLE_BITS) if is_fixed else binary.ZERO
    return lambda value, axis: binary.ZERO if _own_place(value, axis, 0) == binary.ZERO else unit


def jittered(values: Array, seed: int, may_be_rescaled: bool = False) -> Array:
    """`values`, each part moved at random within half a unit of its last place.

    That place is the coarsest of several: the one of the number's own format, and those that the
    values show together, if they were rounded or printed before they took this format. If
    they `may_be_rescaled`, it is also sought in other units.
    """
    if are_exact(values):
        return values
    held, random = bits_held(values), np.random.default_rng(seed)
    bits = _DOUBLE_BITS if math.isinf(held) else int(held)
    doubles = numeric_array(values, "values", unbounded=True)
    shown = last_place(doubles, eager=True)
    if may_be_rescaled and (before := place_before_rescaling(doubles, shown)) is not None:
        shown = before
    printed = _printed_places(values)
    moved = np.empty(values.shape, object)
    for index, value in np.ndenumerate(values.astype(object)):
        coarse = 0j if shown is None or _is_exact(value) else complex(shown[index])
        steps = []
        for axis, unit in enumerate((coarse.real, coarse.imag)):
            places = _own_place(value, axis, bits), binary.from_float(unit), printed(value, axis)
            place = max(places, key=binary.number)
            steps.append(binary.multiply(place, binary.from_float(random.random() - 0.5)))
        exact = conversions.make(conversions.raw(value, 2 * bits + _SPARE_BITS))
        moved[index] = conversions.exact_sum(exact, (steps[0], steps[1]))
    return moved
