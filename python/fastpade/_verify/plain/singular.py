"""Smallest singular values, and nearest eigenvalues."""

from typing import Any

import mpmath
import numpy as np

from ..._base.checks import Array
from ..._numbers import conversions
from ..._numbers.fixed import Fixed
from .algebra import Lu
from .eigen import leading_pairs

MAX_COLUMNS = 400
"""Elimination in Python takes minutes beyond this."""

# Inverse iteration converges at once at a simple eigenvalue, and like 1 / steps at a defective one.
_MAX_STEPS, _TOLERANCE = 40, 1e-6


def check_columns(count: int) -> None:
    """Refuse a matrix that is too large for the reference."""
    if count > MAX_COLUMNS:
        raise ValueError(
            f"A has {count} columns, and verify allows {MAX_COLUMNS}; compare the result with "
            "one at more digits instead"
        )


def companion_column(samples: Array, digits: int) -> Array:
    """The last column of ``inv(U0) U1`` for the Hankel pencil of `samples`."""
    n, bits = len(samples) // 2, conversions.bits_for(2 * digits + 20)
    check_columns(n)
    x = Fixed.of(samples, bits, -conversions.exponent_of(samples))
    return Lu(x[np.add.outer(np.arange(n), np.arange(n))]).solve(x[n:]).to_mpmath()


def smallest_singular_value(a: Array, b: Array, z: Any, digits: int) -> Any:
    """sigma_min of ``a - z b``, from the largest eigenvalue of the inverse Gram matrix."""
    check_columns(a.shape[1])
    ctx = conversions.context(2 * digits + 30)
    a, b, shift = (conversions.each(ctx.mpc, conversions.exactly(x, 4 * digits)) for x in (a, b, z))
    matrix = a - b * shift.item()
    if not any(matrix.flat):
        return mpmath.mpf(0)
    power, bits = max(ctx.mag(entry) for entry in matrix.flat), ctx.prec
    shifted, tall = Fixed.of(matrix, bits, -power), a.shape[0] > a.shape[1]
    lu = Lu(shifted.H @ shifted if tall else shifted)
    if lu.pivots.min() < 16 - bits:
        return mpmath.mpf(0)
    apply = lu.solve if tall else lambda v: lu.solve(lu.solve_adjoint(v))
    largest = leading_pairs(apply, a.shape[1], 1, bits, digits)[0].to_mpmath()[0]
    return conversions.public(ctx.ldexp(1 / ctx.sqrt(ctx.mpc(largest).real), power))


def nearest_eigenvalue(a: Array, b: Array, z: Any, digits: int) -> Any:
    """That of ``a - z b``, by inverse iteration, with a few digits of its distance from `z`."""
    check_columns(len(a))
    ctx = conversions.context(2 * digits + 30)
    a, b, shift = (conversions.each(ctx.mpc, conversions.exactly(x, 4 * digits)) for x in (a, b, z))
    matrix = a - b * shift.item()
    if not any(matrix.flat):
        return z
    powers = [max(ctx.mag(entry) for entry in part.flat) for part in (matrix, b)]
    # Fixed point must hold the smallest entries too.
    least = min(
        ctx.mag(v) - power
        for part, power in zip((matrix, b), powers, strict=True)
        for v in part.flat
        if v
    )
    bits = ctx.prec - least
    lu, second = Lu(Fixed.of(matrix, bits, -powers[0])), Fixed.of(b, bits, -powers[1])
    if lu.pivots.min() < 16 - bits:
        return z
    x, distance = Fixed.of(np.random.default_rng(0).normal(size=len(a)), bits), ctx.inf
    for _ in range(_MAX_STEPS):
        x = x / x.norm()
        image, before = lu.solve(second @ x), distance
        distance = ctx.mpc(((image.conj() @ x) / (image.conj() @ image)).to_mpmath().item())
        if abs(distance - before) <= _TOLERANCE * abs(distance):
            break
        x = image
    return conversions.public(shift.item() + distance * ctx.ldexp(1, powers[0] - powers[1]))
