"""The values of a rational function whose coefficients are in rising powers of ``1 / z``."""

import math

import numpy as np

from .._base.checks import Array
from .equations import Equations


def ratio(p: Array, q: Array, z: Array) -> Array:
    """``p(1 / z) / q(1 / z)``, by Horner's rule in whichever of z and ``1 / z`` is the smaller."""
    values = np.empty_like(z)
    outside = np.abs(z) > 1
    with np.errstate(all="ignore"):
        u, near = 1 / z[outside], z[~outside]
        values[outside] = np.polyval(p[::-1], u) / np.polyval(q[::-1], u)
        values[~outside] = near ** (len(q) - len(p)) * np.polyval(p, near) / np.polyval(q, near)
    return values


def precise_ratio(p: Array, q: Array, z: Array, digits: int | None, series: Array | None) -> Array:
    """`ratio` for mpmath coefficients, right to so many `digits` or as doubles.

    Far from the origin the terms cancel. The entry of a `series` is solved again if they cancel
    more digits than its coefficients have.
    """
    from .._numbers import conversions
    from .._numbers.long_array import LongArray
    from . import ratio as exact
    from .table import table_entry

    def in_z(entry: exact.Ratio) -> exact.Ratio:
        size = max(map(len, entry[:2]))
        above, below = (
            LongArray.joined([c, LongArray.zeros((size - len(c),), 2)]) for c in entry[:2]
        )
        return entry._replace(numerator=above, denominator=below)

    def solve(bits: int) -> exact.Ratio:
        assert series is not None
        degrees = Equations(len(p) - 1, len(q) - 1, False)
        return in_z(table_entry(series, degrees, math.inf, 1, bits))

    known, bits = in_z(exact.of_mpmath(p, q)), conversions.bits_for(digits or 16)
    found = exact.values_at(known, z.ravel(), bits, None if series is None else solve)
    return exact.delivered(*found, z.shape, digits)
