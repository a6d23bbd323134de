"""An entry of the Pade table, exactly as the given coefficients define it.

The denominator is the shortest linear recurrence that the coefficients obey, which the algorithm of
Berlekamp and Massey finds in O(K^2) operations on the core's long numbers. It steps over the blocks
of the table, and so ends on the entry in lowest terms. What is exactly zero is told by running it
on residues too. What is zero to the coefficients' rounding is told beside the largest term of its
sum, so nothing depends on the unit of the variable.

The product of the recurrence with the series is updated along with it, as in Chebyshev's algorithm
(Gautschi, "On generating orthogonal polynomials"). That loses O(K) bits. Summing each discrepancy
anew would lose O(K^2), since every step would magnify the errors of the last.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._numbers import rational
from .._numbers.long_algebra import check_work
from .._numbers.long_array import LongArray
from .._numbers.rational import PRIMES
from .equations import Equations
from .ratio import Ratio, solved
from .thresholds import BITS_PER_DEGREE, RANK_GAP_BITS, ROUNDING_GROWTH

_GUARD_BITS = 64


def table_entry(
    coefficients: Array, equations: Equations, held: float, threads: int, bits: int
) -> Ratio:
    """The [L/K] entry to `bits`, from the first ``L + K + 1`` of any numbers.

    Its coefficients rise in ``1 / z``. The degrees are lowered as far as a rational function
    reproduces the series to the `held` bits that it has. With infinitely many, only an exact block
    lowers them.
    """
    terms = coefficients[: equations.numerator_degree + equations.order + 1]
    least = _GUARD_BITS + BITS_PER_DEGREE * equations.order + (int(held) if held < math.inf else 0)
    run = partial(_run, terms, rational.residues(terms), equations, held, threads)
    return solved(run, bits, least)


def _run(
    terms: Array, residues: Array, equations: Equations, held: float, threads: int, limbs: int
) -> Ratio | None:
    what = f"the [{equations.numerator_degree}/{equations.order}] entry"
    check_work(limbs, 8 * len(terms), len(terms) * equations.order, what, "lower the degrees")
    series = _Polynomial(LongArray.of(terms, limbs, threads), residues)
    return _Recurrence(series, equations, held).entry()


class _Polynomial(NamedTuple):
    """Coefficients, and the residues of a multiple of the exact ones."""

    values: LongArray
    residues: Array

    def head(self, count: int) -> "_Polynomial":
        return _Polynomial(self.values[:count], self.residues[:count])


class _Discrepancy(NamedTuple):
    """A coefficient of a product, and the logarithm of its ratio to its largest term."""

    value: LongArray
    residues: Array
    size: float


class _Recurrence:
    """One run, in the limbs of the `series`. Sizes are base-2 logarithms."""

    def __init__(self, series: _Polynomial, equations: Equations, held: float) -> None:
        self._series, self._equations = series, equations
        self._sizes = series.values.log2()
        self._rounding = ROUNDING_GROWTH - held
        self._least_discrepancy = 0.0

    def _product(self, q: _Polynomial, k: int, value: LongArray | None = None) -> _Discrepancy:
        """Coefficient k of `q` times the series, whose `value` may be known."""
        values, residues = q.head(count := max(min(len(q.residues), k + 1), 0))
        terms = slice(k, None if k < count else k - count, -1) if count else slice(0)
        exact = np.sum(residues * self._series.residues[terms] % PRIMES, axis=0) % PRIMES
        if not exact.any():
            return _Discrepancy(LongArray.zeros((), values.limbs), exact, -math.inf)
        value = values @ self._series.values[terms] if value is None else value
        size = max(float(value.log2()) - np.max(values.log2() + self._sizes[terms]), value.roundoff)
        return _Discrepancy(value, exact, size)

    @property
    def _negligible(self) -> float:
        """The relative size of a sum that only the rounding of the coefficients keeps from zero."""
        return min(self._rounding, self._least_discrepancy - RANK_GAP_BITS)

    def _annihilates(self, q: _Polynomial, first: int, end: int) -> bool:
        return all(self._product(q, k).size <= self._negligible for k in range(first, end))

    @staticmethod
    def _corrected(
        q: _Polynomial,
        discrepancy: _Discrepancy,
        other: _Polynomial,
        other_discrepancy: _Discrepancy,
        shift: int,
    ) -> _Polynomial:
        """`q`, less the multiple of ``other * u**shift`` that takes its `miss` away.

        Here the value of `other_discrepancy` is its reciprocal. The residues are not divided.
        """
        reach = slice(shift, shift + len(other.residues))
        more = max(reach.stop - len(q.residues), 0)
        zeros = LongArray.zeros((more,), q.values.limbs, discrepancy.value.parts)
        values = LongArray.joined([q.values, zeros])
        values[reach] = values[reach].minus_product(
            other.values, discrepancy.value * other_discrepancy.value
        )
        residues = np.pad(q.residues * other_discrepancy.residues, ((0, more), (0, 0)))
        residues[reach] -= discrepancy.residues * other.residues
        residues %= PRIMES
        values[~residues.any(axis=1)] = LongArray.zeros((), 2)
        return _Polynomial(values, residues)

    def _shortest(self) -> tuple[_Polynomial, int, int] | None:
        """The recurrence, its length, and the first coefficient that it does not reach."""
        order, end = self._equations.order, len(self._sizes)
        start, ones = end - 2 * order, np.ones((1, len(PRIMES)), np.int64)
        q, length = _Polynomial(self._series.values.like([1]), ones), 0
        # The recurrence before the length last grew, its discrepancy, and where.
        previous, previous_discrepancy, previous_at = (
            q,
            _Discrepancy(q.values[0], ones[0], 0),
            start - 1,
        )
        # The coefficients of each one's product with the series, past k and past `previous_at`.
        series = self._series.values
        tail = LongArray.joined([LongArray.zeros((max(-start, 0),), 2), series[max(start, 0) :]])
        previous_tail = tail
        for k in range(start, end):
            discrepancy, tail = self._product(q, k, tail[0]), tail[1:]
            may_end = k - start == 2 * length and discrepancy.size <= self._negligible
            if may_end and self._annihilates(q, k + 1, end):
                break
            if discrepancy.size == -math.inf:
                continue
            if discrepancy.value.is_zero():
                return None  # All its digits have cancelled.
            needed = max(length, k - start + 1 - length)
            if needed > order:
                return q, length, k  # No approximant of these degrees reaches this coefficient.
            # The first term that is not zero only sets the length: no equation holds it yet.
            corrected, corrected_tail = q, tail
            if length:
                corrected = self._corrected(
                    q, discrepancy, previous, previous_discrepancy, k - previous_at
                )
                factor = discrepancy.value * previous_discrepancy.value
                corrected_tail = tail.minus_product(previous_tail[: len(tail)], factor)
            if needed > length:
                self._least_discrepancy = min(self._least_discrepancy, discrepancy.size)
                previous, previous_tail, previous_at, length = q, tail, k, needed
                previous_discrepancy = discrepancy._replace(value=discrepancy.value.reciprocal())
            q, tail = corrected, corrected_tail
        return q, length, end

    def entry(self) -> Ratio | None:
        """The approximant, without leading coefficients that are zero to rounding."""
        if (shortest := self._shortest()) is None:
            return None
        q, length, matched = shortest
        count = max(self._equations.numerator_degree + 1 - self._equations.order + length, 0)
        while len(q.residues) > 1 and (
            not q.residues[-1].any() or self._annihilates(q.head(-1), count, matched)
        ):
            q = q.head(-1)
        products = [self._product(q, k) for k in range(count)]
        while products and products[-1].size <= self._negligible:
            products.pop()
        p = [discrepancy.value[None] for discrepancy in products] or [q.values.like([0])]
        return Ratio(LongArray.joined(p), q.values, matched=matched)
