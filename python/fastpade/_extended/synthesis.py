"""Samples of test signals, correctly rounded to any precision."""

import math
from typing import Any

import numpy as np
from mpmath import libmp

from .._base import checks
from .._base.checks import Array
from . import numbers
from .fixed import Fixed, powers

_GUARD = 25


def _working_digits(digits: int | None) -> int:
    return _GUARD + (17 if digits is None else checks.integer(digits, "digits", 1, 10_000))


def _delivered(values: Array, digits: int | None, real: bool = False) -> Array:
    if digits is None:
        return numbers.rounded(values).real if real else numbers.rounded(values)
    bits = libmp.dps_to_prec(digits)
    return numbers.each(
        lambda v: numbers.make(libmp.mpc_pos(numbers.raw(v, bits), bits, "n")), values
    )


def exponential_sum(lines: Array, count: int, dwell: float, digits: int | None) -> Array:
    """Sum lines given as rows of frequency, damping, amplitude and phase."""
    ctx = numbers.context(_working_digits(digits))
    step = numbers.as_printed(dwell, ctx)
    rows = numbers.each(lambda value: numbers.as_printed(value, ctx), lines)
    rates = [ctx.mpc(-damping, 2 * ctx.pi * frequency) * step for frequency, damping, _, _ in rows]
    weights = [amplitude * ctx.expj(phase) for _, _, amplitude, phase in rows]
    if not any(weights):
        return _delivered(np.zeros(count), digits)
    slowest = max(float(rate.real) for rate in rates) * count
    if slowest > 700:
        raise ValueError("damping is so negative that the samples overflow")
    # One binary point serves all samples, so it must reach below the last, smallest one.
    power = -max(ctx.mag(weight) for weight in weights)
    bits = ctx.prec + min(math.ceil(max(-slowest, 0) * 1.45), 1100)
    poles = Fixed.of([ctx.exp(rate) for rate in rates], bits)
    block = math.isqrt(count) + 1
    inner = powers(poles, block + 1)
    outer = powers(inner[block], -(-count // block)) * Fixed.of(weights, bits, power)
    samples = (outer @ inner[:block].T).each(np.ravel)[:count]
    return _delivered(numbers.scaled(samples.to_mpmath(), -power), digits)


def ppm_to_rates(
    shift: Array, half_width: Array, mhz: float, digits: int | None
) -> tuple[Array, Array]:
    """Frequency and damping for lines given in ppm."""
    ctx = numbers.context(_working_digits(digits))

    def hertz(ppm: Any) -> Any:
        return ctx.mpf(str(ppm)) * numbers.as_printed(mhz, ctx)

    return numbers.each(hertz, shift), numbers.each(lambda w: 2 * ctx.pi * hertz(w), half_width)


def sinc_samples(count: int, digits: int | None) -> Array:
    """``sin(k) / k`` for k below `count`."""
    ctx = numbers.context(_working_digits(digits))
    return _delivered(numbers.each(ctx.sinc, range(count)), digits, real=True)


def exact_sum(values: Array, doubles: Array) -> Array:
    """Add doubles to mpmath numbers without rounding."""
    sums = [
        numbers.make(libmp.mpc_add(value._mpc_, numbers.raw(double, 53), 0))
        for value, double in zip(values, doubles, strict=True)
    ]
    return np.array(sums, object)
