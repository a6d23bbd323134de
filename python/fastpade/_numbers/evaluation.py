"""What a result computes from its mpmath numbers when it is asked: values, spectra and errors."""

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array
from .._base.precise import PreciseArray, with_digits
from . import conversions
from .arithmetic import Arithmetic

# For what cancels in a sum.
_GUARD = 20
_ADVICE = "ask for fewer"


def delivered(values: Array, digits: int, real: bool = False) -> PreciseArray:
    """mpmath `values` as an array of doubles that carries them; their `real` parts on request."""
    doubles = conversions.rounded(values)
    if real:
        return with_digits(
            doubles.real.copy(), conversions.each(conversions.real_part, values), digits
        )
    return with_digits(doubles, values, digits)


def given_points(z: ArrayLike, unbounded: bool = False) -> Array:
    """The argument `z`, checked, with every digit; within the range of doubles, or `unbounded`."""
    checks.numeric_array(z, "z", unbounded=unbounded)
    return checks.exact_array(z, "z")


def circle_points(f: ArrayLike, dwell: float, digits: int) -> Array:
    """``exp(2j * pi * f * dwell)``. A float counts as the decimal that it prints as."""
    doubles, ctx = checks.numeric_array(f, "f"), conversions.context(digits + _GUARD)
    Arithmetic(digits).check(8 * doubles.size, 0, f"{doubles.size} frequencies", _ADVICE)
    turn = 2 * conversions.as_printed(dwell, ctx)
    if np.iscomplexobj(doubles):
        hertz = conversions.each(ctx.mpc, conversions.exactly(f))
    else:
        hertz = conversions.each(lambda value: conversions.as_printed(value, ctx), f)
    return conversions.exactly(conversions.each(lambda value: ctx.expjpi(turn * value), hertz))


def _fraction_sums(poles: Array, weights: Array, z: Array, digits: int, apart: bool) -> Array:
    """The sum of ``weights / (1 - poles / z)``, or its terms `apart`, along a new first axis."""
    arithmetic, groups = Arithmetic(digits + _GUARD), len(poles) if apart else 1
    what = f"spectra at {z.size} points"
    arithmetic.check(8 * groups * z.size, 5 * len(poles) * z.size, what, _ADVICE)
    points, lines = arithmetic.encode(z.ravel()), list(map(arithmetic.encode, (poles, weights)))
    values = np.empty((groups, z.size), object)
    for row in range(groups):
        chosen = slice(row, row + 1) if apart else slice(None)
        sums = arithmetic.run("fraction_sums", *(part[chosen] for part in lines), points)
        values[row] = arithmetic.decode(sums)
        values[row, np.isin(z.ravel(), poles[chosen])] = conversions.NOT_A_NUMBER
    return values.reshape(groups, *z.shape)


def components(poles: Array, weights: Array, digits: int, f: ArrayLike, dwell: float) -> Array:
    """The spectrum of each line at the frequencies `f`, with the lines first."""
    z = circle_points(f, dwell, digits)
    return delivered(_fraction_sums(poles, weights, z, digits, True), digits)


def spectrum(poles: Array, weights: Array, digits: int, f: ArrayLike, dwell: float) -> Array:
    """The sum of the `components`."""
    z = circle_points(f, dwell, digits)
    return delivered(_fraction_sums(poles, weights, z, digits, False).reshape(z.shape), digits)


def line_sums(poles: Array, weights: Array, digits: int, count: int) -> Array:
    """``sum(weights * poles**n)`` for the first `count` values of n, as mpmath numbers."""
    arithmetic = Arithmetic(digits + _GUARD)
    arithmetic.check(8 * count, 2 * len(poles) * count, f"a model of {count} samples", _ADVICE)
    lines = map(arithmetic.encode, (poles, weights))
    return arithmetic.decode(arithmetic.run("line_sums", *lines, count))


def covariance_factor(poles: Array, count: int, digits: int) -> Array | None:
    """Doubles F with ``F F^H = inv(J^H J)``, where J holds ``poles**n`` and ``n * poles**n``.

    None if that matrix is singular even with twice the `digits`, or F passes the range of doubles.
    """
    arithmetic = Arithmetic(2 * digits + _GUARD)
    factor = arithmetic.run("covariance_factor", arithmetic.encode(poles), count)
    doubles = arithmetic.rounded(factor)
    return doubles if len(doubles) and np.isfinite(doubles).all() else None
