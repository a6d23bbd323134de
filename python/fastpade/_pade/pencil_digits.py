"""The Hankel pencil beyond double precision. Each function takes the samples that it holds."""

import warnings
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from .._base.checks import Array, ConvergenceWarning, Digits
from .._base.signal import Signal, exact_samples
from .._numbers import conversions, escalation
from .._numbers.arithmetic import Arithmetic, arithmetic_for
from .._numbers.companion import companion_column
from .._numbers.evaluation import delivered
from .._numbers.long_array import LongArray, limbs_for
from .._numbers.samples import LongSamples
from .._roots.discs import Discs
from .._roots.polynomial import polynomial_discs

Answer = TypeVar("Answer")

_ADVICE = "use fewer digits or a lower order"
# Complex products in a QZ form with vectors, and in finding all roots, for each n^3 and n^2.
_QZ_PRODUCTS, _ROOT_PRODUCTS = 60, 12
# Roots are more sensitive than their coefficients.
_GUARD = 10
_DOUBLE_BITS = 53


class Found(NamedTuple):
    """mpmath numbers, or None where there are none; the rank of U0; and the digits."""

    values: Array | None
    rank: int
    digits: int
    proved: bool | None = None  # whether radii show them right as doubles, where there are radii

    def delivered(self) -> Array:
        """The values as doubles that carry them."""
        return delivered(np.empty(0, object) if self.values is None else self.values, self.digits)


def _at(
    digits: Digits, compute: Callable[[int], Answer], same: Callable[[Answer, Answer], bool]
) -> Answer:
    if digits != "auto":
        return compute(max(digits, conversions.DOUBLE_DOUBLE_DIGITS))
    escalated = escalation.escalate(compute, same)
    if not escalated.converged:
        warnings.warn(escalated.message, ConvergenceWarning, stacklevel=4)
    return escalated.answer


def _converged(
    signal: Signal, digits: Digits, compute: Callable[[int], Found], scale: float
) -> Found:
    held = escalation.digits_held(exact_samples(signal))

    def same(low: Found, high: Found) -> bool:
        if high.proved is not None:
            return high.proved
        # Singular values may hide below the floor of any precision but that of the samples.
        if low.rank != high.rank or (2 * high.rank < len(signal) and high.digits < held):
            return False
        if low.values is None or high.values is None:
            return True
        return escalation.same_values((low.values,), (high.values,), scale)

    return _at(digits, compute, same)


def column(signal: Signal, digits: Digits, threads: int) -> Found:
    """The last column of ``inv(U0) U1``."""

    def compute(digits: int) -> Found:
        return Found(*companion_column(signal, digits, threads), digits)

    return _converged(signal, digits, compute, 1.0)


def companion_discs(column: Array, digits: int, threads: int) -> Discs:
    """The eigenvalues for a last `column` that is right to `digits` beside its largest entry."""
    bits = conversions.bits_for(digits + _GUARD)
    coefficients = LongArray.of(np.append(-1, column[::-1]), limbs_for(2 * bits), threads)
    errors = np.full(len(coefficients), coefficients.log2().max() - conversions.bits_for(digits))
    errors[0] = -np.inf
    discs = polynomial_discs(coefficients, bits, bits, threads)
    return polynomial_discs(coefficients, bits, bits, threads, errors, discs.centres)


def eigenvalues(signal: Signal, digits: Digits, threads: int) -> Found:
    """Those that the samples determine, sorted by angle."""
    n = len(signal) // 2

    def compute(digits: int) -> Found:
        Arithmetic(digits).check(8 * n, _ROOT_PRODUCTS * n**2, f"a pencil of order {n}", _ADVICE)
        last, rank = companion_column(signal, digits, threads)
        if last is None:
            samples = LongSamples(signal, arithmetic_for(digits, threads))
            values, proved = samples.estimate("hsvd", rank).lines.poles, None
        else:
            discs = companion_discs(last, digits, threads)
            values = discs.centres.to_mpmath()
            proved = not (discs.missing_bits(_DOUBLE_BITS, 0) > 0).any()
        index = np.argsort(np.angle(conversions.rounded(values)), kind="stable")
        return Found(values[index], rank, digits, proved)

    return _converged(signal, digits, compute, escalation.TINY_POLE)


def quotients(above: Array, below: Array, digits: int) -> Array:
    """The eigenvalues of a triangular pencil, from its diagonals; infinite where `below` is 0."""
    ctx = conversions.context(digits + _GUARD)
    pairs = zip(above, below, strict=True)
    return conversions.exactly([ctx.mpc(a) / b if b else ctx.inf for a, b in pairs])


def qz(signal: Signal, digits: Digits, threads: int, parts: int) -> tuple[list[Array], int]:
    """S, T, Q and Z as mpmath numbers, of which the last two may be empty; and the digits."""
    n = len(signal) // 2

    def compute(digits: int) -> tuple[list[Array], int]:
        samples = LongSamples(signal, arithmetic := Arithmetic(digits, threads))
        arithmetic.check(24 * n**2, _QZ_PRODUCTS * n**3, f"the QZ form of order {n}", _ADVICE)
        found = arithmetic.run("hankel_qz", samples.parts, parts)
        powers = samples.power, samples.power, 0, 0
        return list(map(arithmetic.decode, found, powers)), digits

    def finite(answer: tuple[list[Array], int]) -> tuple[Array]:
        above, below = (part.diagonal() for part in answer[0][:2])
        return (quotients(above[below != 0], below[below != 0], answer[1]),)

    def same(low: tuple[list[Array], int], high: tuple[list[Array], int]) -> bool:
        return escalation.same_values(finite(low), finite(high), escalation.TINY_POLE)

    return _at(digits, compute, same)
