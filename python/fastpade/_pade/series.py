"""The approximant to a power series: an entry of its Pade table, with poles, weights and zeros."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from .._base.checks import Array
from .._base.signal import Signal, exact_samples
from .._numbers import conversions
from .._numbers.long_array import LongArray
from .._numbers.rounding import are_exact, bits_held, jittered
from . import ratio
from .approximant import PadeApproximant
from .equations import Equations
from .froissart import nearest
from .table import table_entry
from .thresholds import BITS_PER_DEGREE, DOUBLET_DISTANCE


def series_approximant(
    signal: Signal, equations: Equations, digits: int | None, threads: int
) -> tuple[PadeApproximant, int]:
    """The approximant, and how many of the coefficients it reproduces."""
    if digits is not None:
        digits = max(digits, conversions.DOUBLE_DOUBLE_DIGITS)
    coefficients = exact_samples(signal)
    is_exact = are_exact(coefficients)
    held = math.inf if equations.rcond == 0 or is_exact else bits_held(coefficients)
    found = _fractions(coefficients, equations, held, digits, threads)
    p, q, bits, matched = found.ratio
    lead = q[-1 if equations.backward else 0]
    poles, weights = found.poles, found.residues * _power(found.poles, len(q) - len(p) - 1)
    if (
        len(p) == len(q) <= equations.order == equations.numerator_degree + 1
        and p[-1].log2() > -np.inf
    ):
        # In a sum of exponentials, a constant term is the fraction of a pole at z = 0.
        weights = LongArray.joined([weights, p[-1:] / q[-1]])
        poles = LongArray.joined([poles, q.like([0])])
    near = poles.rounded()
    order = np.lexsort((np.abs(near), np.angle(near)))
    precise = {
        "numerator": ratio.to_mpmath(p / lead, bits),
        "denominator": ratio.to_mpmath(q / lead, bits),
        "poles": poles[order].to_mpmath(),
        "weights": weights[order].to_mpmath(),
        "zeros": found.zeros.to_mpmath(),
    }
    doubles = {name: conversions.rounded(part) for name, part in precise.items()}
    genuine = np.ones(len(order), bool)
    if not is_exact:
        genuine = _genuine(coefficients, found.ratio, doubles["poles"], doubles["zeros"])
    kept = list(precise)[: 2 if digits is None else None]
    result = PadeApproximant(
        **doubles,  # type: ignore[arg-type]
        genuine=genuine,
        signal=signal,
        variant="+" if equations.backward else "-",
        weighting="uniform",
        rank=len(q) - 1,
        converged=found.converged,
        digits=digits,
        series=True,
    )
    return replace(result, **{f"precise_{name}": precise[name] for name in kept}), matched  # type: ignore[arg-type]


def _fractions(
    coefficients: Array, equations: Equations, held: float, digits: int | None, threads: int
) -> ratio.Fractions:
    solve = partial(table_entry, coefficients, equations, held, threads)
    loss = BITS_PER_DEGREE * max(equations.order, equations.numerator_degree) + 64
    return ratio.partial_fractions(solve, conversions.bits_for(digits or 17), loss)


def _power(z: LongArray, exponent: int) -> LongArray:
    """By repeated squaring."""
    base, result = z.reciprocal() if exponent < 0 else z, z.like(np.ones(len(z)))
    for bit in f"{abs(exponent):b}":
        result = result * result * base if bit == "1" else result * result
    return result


def _genuine(coefficients: Array, entry: ratio.Ratio, poles: Array, zeros: Array) -> Array:
    """A mask of the poles that are no product of the coefficients' rounding."""
    reach = DOUBLET_DISTANCE * np.abs(poles)
    cancelled = nearest(poles, zeros) < reach
    if not cancelled.any():
        return np.ones(len(poles), bool)
    degrees = Equations(len(entry.numerator) - 1, len(entry.denominator) - 1, False)
    other = _fractions(jittered(coefficients, 0), degrees, math.inf, None, 1)
    return ~(cancelled & (nearest(poles, other.poles.rounded()) > reach))
