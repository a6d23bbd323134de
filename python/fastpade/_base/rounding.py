"""Recognising doubles that were rounded more coarsely on their way here.

Single precision and printed numbers leave a mark on the values themselves, which survives any
container or file: nearly all of them use their last bit or digit, and none goes beyond it. Exact
short numbers, such as integers or the powers of 3/4, have lengths of all kinds instead.
"""

import math
from decimal import Decimal

import numpy as np

from .checks import Array

# Every decimal of this many digits survives a trip through a double. Longer ones are doubles.
_MAX_DIGITS = 15
# So many values are looked at to dismiss full doubles, and so many to find a decimal format.
_PROBES = 5
_SURVEYED = 48
# A single-precision number that was printed with 16 digits is within this share of itself.
_REPRINTED = 1e-15
# Rounded values have lost more than two trailing zero bits only once in eight.
_ZERO_BITS = 2
# A format is believed if the values that fill it hold this many bits or digits between them...
_EVIDENCE_BITS = {np.float16: 44, np.float32: 24}
_EVIDENCE_DIGITS = 12
# ... and printed single precision if decimals would come as close to it only once in 2**8.
_EVIDENCE_REPRINTED = 8
# A lone decimal of fewer digits is more likely a chosen number than a rounded one.
_EAGER_DIGITS = 4
# Up to a fifth of all doubles print with 15 digits or fewer, so long formats need more values.
_LONG_DIGITS, _LONG_VALUES = 14, 6


def last_place(values: Array, eager: bool = False) -> Array | None:
    """The unit in the last place of each value, if the values were evidently rounded.

    It recognises half and single precision, a number of significant decimal digits, and a number
    of decimals. `values` are finite doubles in the unit that they came in. The result has their
    shape and type, with a unit for each real and each imaginary part. It is None for full
    doubles, and for values that are too few or too simple to tell, as integers are.

    With `eager`, one value that fills a format is enough. That suits a caller for whom taking
    rounded values for exact ones is the worse mistake.
    """
    if has_full_doubles(values):
        return None
    is_complex = np.iscomplexobj(values)
    parts = np.abs(np.ascontiguousarray(values).view(float).ravel())
    if not parts.any():
        return None
    present = parts[parts > 0]
    mantissa, power = np.frexp(present)
    single = np.rint(mantissa * 2**24)
    units = None
    if np.all(np.abs(single / 2**24 - mantissa) <= _REPRINTED):
        units = _binary_units(parts, single.astype(np.int64), power, eager)
        if units is None and np.any(present % 1):
            return None  # Short binary fractions have short decimals too.
    if units is None and (units := _decimal_units(parts, present, eager)) is None:
        return None
    if is_complex:
        # A real signal in a complex array has no rounding in its imaginary parts.
        units = (units.reshape(-1, 2) * parts.reshape(-1, 2).any(axis=0)).view(complex)
    return units.reshape(values.shape)


def has_full_doubles(values: Array) -> bool:
    """Whether a few probes rule out every format. Fixed decimals show in the smallest ones."""
    probes = values.flat[values.size // 11 :: values.size // _PROBES + 1].tolist()
    for size in sorted([abs(z.real or z.imag) for z in probes if z])[:2]:
        mantissa = math.frexp(size)[0]
        is_single = abs(round(mantissa * 2**24) / 2**24 - mantissa) <= _REPRINTED
        if not is_single and float(f"{size:.{_MAX_DIGITS}g}") != size:
            return True
    return False


def _spacing(parts: Array, kind: type[np.floating]) -> Array:
    """The gaps of a binary format. Its least gap counts where the values have reached it."""
    info = np.finfo(kind)
    units = np.where(parts > 0, np.ldexp(1.0, np.frexp(parts)[1] - info.nmant - 1), 0)
    least, small = float(info.smallest_subnormal), parts[parts < float(info.smallest_normal)]
    return np.maximum(units, least) if small.any() and not np.any(small % least) else units


def _binary_units(parts: Array, mantissas: Array, powers: Array, eager: bool) -> Array | None:
    """The units of half or single precision, given the 24-bit mantissas of the nonzero parts."""
    lengths = 25 - np.frexp(mantissas & -mantissas)[1]
    kind = np.float16 if lengths.max() <= np.finfo(np.float16).nmant + 1 else np.float32
    bits = np.finfo(kind).nmant + 1
    if powers.max() <= bits and np.all(lengths <= powers):
        return None  # Integers that the format holds exactly.
    units = _spacing(parts, kind)
    # Subnormal numbers are short by nature, and simple ones such as 1.5 say nothing.
    telling = (lengths > bits // 3) & (units[parts > 0] <= np.ldexp(1.0, powers - bits))
    filled = telling & (lengths >= bits - _ZERO_BITS)
    distinct = len(set(mantissas[filled][: _SURVEYED**2].tolist()))
    enough = eager or distinct * bits >= _EVIDENCE_BITS[kind]
    return units if enough and 2 * filled.sum() > telling.sum() else None


def _decimal_units(parts: Array, present: Array, eager: bool) -> Array | None:
    """The units of a printed format, or of the single precision that was printed."""
    spread = present[np.linspace(0, len(present) - 1, _SURVEYED).astype(int)]
    survey = np.array(sorted({*spread.tolist(), present.min(), present.max()}))
    # Python prints the shortest decimal that gives the same double.
    texts = [repr(size).partition("e")[0].replace(".", "").strip("0") for size in survey.tolist()]
    lengths = np.array([len(text) for text in texts])
    places = np.array([Decimal(repr(size)).adjusted() for size in survey.tolist()]) - lengths + 1
    units = _printed_units(parts, lengths, places, eager)
    if _is_printed_single(survey, places):
        single = _spacing(parts, np.float32)
        return single if units is None else np.maximum(units, single)
    return units


def _printed_units(parts: Array, lengths: Array, places: Array, eager: bool) -> Array | None:
    """The units of the coarser format that holds the surveyed decimals, if it holds all parts."""
    digits = int(lengths.max())
    # Each format implies trailing zeros that were dropped. The one with fewer is the likelier.
    floating, fixed = digits - lengths, places - places.min()
    is_fixed = fixed.sum() <= floating.sum()
    zeros = fixed if is_fixed else floating
    telling = (lengths > digits // 3) & (lengths <= _MAX_DIGITS)
    filled = int(np.sum(telling & (zeros == 0)))
    needed = _LONG_VALUES if digits >= _LONG_DIGITS else max(_EVIDENCE_DIGITS / digits, 2)
    if eager and _EAGER_DIGITS <= digits < _LONG_DIGITS:
        needed = 1
    if digits < 2 or filled < needed or 2 * filled <= telling.sum():
        return None
    if (places - zeros).min() == 0 == (places - zeros).max():
        return None  # Integers.
    with np.errstate(all="ignore"):
        if is_fixed:
            units = np.full(len(parts), 10.0 ** places.min())
        elif digits <= _MAX_DIGITS:
            units = 10.0 ** (np.floor(np.log10(parts * (1 + 2**-51))) - digits + 1)
        else:
            return None
        counts = parts / units
        # Zeros, and subnormal doubles whose unit is none, pass as NaN or infinity.
        missed = np.abs(counts - np.rint(counts)) > counts * 2**-50
    return None if np.any(missed & (units > np.finfo(float).tiny)) else units


def _is_printed_single(survey: Array, places: Array) -> bool:
    """Whether the decimals lie closer to single-precision numbers than chance would put them."""
    mantissa, power = np.frexp(survey)
    gaps = np.abs(np.rint(mantissa * 2**24) - mantissa * 2**24)
    # The last decimal place of each value, in units of its last single-precision bit.
    coarseness = places * math.log2(10) - (power - 24)
    close = np.all(gaps <= 0.5 * np.exp2(coarseness) + _REPRINTED * 2**24)
    # Integers and short binary fractions are single-precision numbers without being rounded.
    return bool(close and np.maximum(-coarseness[gaps > 0], 0).sum() >= _EVIDENCE_REPRINTED)
