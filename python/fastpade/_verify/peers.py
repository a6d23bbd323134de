"""Poles and weights by other libraries, for `precision_benchmark` to set beside ours."""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from .._base.checks import Array
from .._numbers import binary, conversions
from .._numbers.fixed import Fixed
from .plain import lines

Peer = Callable[[Array, str, int, int], tuple[Array, Array]]
"""Takes samples, a method, an order and digits. Gives mpmath poles and weights."""

MAX_SAMPLES = 512
"""A peer takes seconds beyond this, and python-flint cannot be interrupted."""

# The bits that fixed point, unlike floating point, leaves unused in a sample below the largest.
_HEADROOM = 16


def available() -> dict[str, Peer]:
    """The peers that are installed, by name."""
    return {"mpmath": by_mpmath, **({"python-flint": by_flint} if find_spec("flint") else {})}


def by_mpmath(samples: Array, method: str, order: int, digits: int) -> tuple[Array, Array]:
    """The same method, by the algorithms of `verify` but with no more than these `digits`.

    HSVD stands for ``"auto"``.
    """
    power = conversions.exponent_of(samples)
    x = Fixed.of(samples, conversions.bits_for(digits + 1) + _HEADROOM, -power)
    # Their tolerances are for an arithmetic of twice the digits.
    digits = digits // 2 + 2
    if method in ("pade", "pade+"):
        poles = lines.prediction_poles(x, order, method == "pade+", digits).values
    else:
        poles = lines.shift_poles(x, order, method == "htls", digits).values
    return poles.to_mpmath(), conversions.ldexp(lines.projected(x, poles)[0].to_mpmath(), power)


def flint_pade(samples: list[Any], tolerance: Any) -> list[tuple[Any, Any]]:
    """Pade poles and weights in python-flint at its current precision, on midpoints only."""
    flint, n = import_module("flint"), len(samples) // 2
    hankel = flint.acb_mat(n, n, [samples[i + j] for i in range(n) for j in range(n)])
    column = hankel.solve(flint.acb_mat(n, 1, samples[n : 2 * n]), algorithm="approx").entries()
    q = flint.acb_poly([*((-c).mid() for c in column), 1])
    head = flint.acb_poly(q.coeffs()[::-1]) * flint.acb_poly(samples[:n])
    p, slope = flint.acb_poly(head.coeffs()[:n][::-1]), q.derivative()
    poles = [z.mid() for z in q.roots(tol=tolerance, maxprec=4 * flint.ctx.prec)]
    return [(z, (p(z) / slope(z)).mid()) for z in poles]


def by_flint(samples: Array, method: str, order: int, digits: int) -> tuple[Array, Array]:
    """The strongest poles of the square Pade system, for any `method`: python-flint has no SVD."""
    flint, bits = import_module("flint"), conversions.bits_for(digits + 1)

    def ball(value: Any) -> Any:
        parts = (binary.split(part) for part in conversions.raw(value, bits))
        return flint.acb(*(flint.arb((int(mantissa), int(power))) for mantissa, power in parts))

    def number(value: Any) -> Any:
        parts = (part.mid().man_exp() for part in (value.real, value.imag))
        return binary.number(*(binary.join(int(mantissa), int(power)) for mantissa, power in parts))

    with flint.ctx.workprec(bits):
        try:
            found = flint_pade([ball(x).mid() for x in samples], flint.arb(10) ** -digits)
        except (ValueError, ZeroDivisionError):  # The system is singular, or its roots cluster.
            found = []
        found = sorted(
            (line for line in found if line[1].is_finite()), key=lambda line: -abs(line[1]).mid()
        )
    table = np.array([[number(value) for value in line] for line in found[:order]], object)
    poles, weights = table.reshape(-1, 2).T
    return poles, weights
