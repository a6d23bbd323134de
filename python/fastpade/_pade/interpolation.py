"""Rational interpolation in O(n^2), with no breakdown.

Two pairs of polynomials (p, q) span all that satisfy ``p = f q`` at the points so far. At the next
point, the pair of lower degree with a residual eliminates that of the other, and is then multiplied
by ``z - point`` (Beckermann and Labahn, "Fraction-free computation of matrix rational interpolants
and matrix GCDs"). A run on residues decides every branch, and the runs on long numbers follow it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.stopping import checkpoint
from .._numbers import rational
from .._numbers.long_algebra import check_work
from .._numbers.long_array import LongArray, limbs_for
from .._numbers.rational import PRIMES
from .ratio import Ratio, solved
from .thresholds import BITS_PER_DEGREE

_GUARD_BITS = 64


class _Step(NamedTuple):
    point: int
    pivot: int  # the pair that is multiplied
    eliminates: bool  # whether the other had a residual too


def _on_residues(z: Array, f: Array, excess: int) -> tuple[list[_Step], int, Array]:
    """The steps, the pair that ends with the lower degree, and its residues in rising powers.

    The degree of q may be that of p plus `excess`.
    """
    n, degrees, steps = len(z), [excess, 0], list[_Step]()
    pairs = np.zeros((2, 2, n + 2, len(PRIMES)), np.int64)
    pairs[0, 0, 0] = pairs[1, 1, 0] = 1
    residuals = np.array([np.ones_like(f), -f % PRIMES])
    for j in range(n):
        checkpoint()
        nonzero = [row for row in (0, 1) if residuals[row, j].any()]
        pivot = min(nonzero, key=degrees.__getitem__)
        own, other = residuals[pivot, j].copy(), residuals[1 - pivot, j].copy()
        for table in (pairs, residuals) if len(nonzero) == 2 else ():
            table[1 - pivot] = (own * table[1 - pivot] - other * table[pivot]) % PRIMES
        pairs[pivot] = (np.roll(pairs[pivot], 1, axis=1) - z[j] * pairs[pivot]) % PRIMES
        residuals[pivot] = residuals[pivot] * (z - z[j]) % PRIMES
        degrees[pivot] += 1
        steps.append(_Step(j, pivot, len(nonzero) == 2))
    least = int(np.argmin(degrees))
    return steps, least, pairs[least]


@dataclass(frozen=True)
class Conditions:
    """Points and values, of which those that are `attained` define the interpolant."""

    points: Array
    values: Array
    attained: Array
    steps: list[_Step]
    least: int
    present: Array  # a mask of the coefficients of p and q that are not zero

    @classmethod
    def of(cls, points: Array, values: Array) -> "Conditions":
        """For exact numbers."""
        n, limbs = len(points), limbs_for(BITS_PER_DEGREE * len(points))
        check_work(limbs, 12 * n, 4 * n**2, f"interpolating {n} points", "use fewer")
        z, f = rational.residues(points), rational.residues(values)
        _, first, places = np.unique(z, return_index=True, return_inverse=True, axis=0)
        if len(first) < n:
            again = int(np.flatnonzero(first[places.ravel()] != np.arange(n))[0])
            raise ValueError(f"points must differ, but that at index {again} is there twice")
        excess = 1 - n % 2
        steps, least, pair = _on_residues(z, f, excess)
        # Where q vanishes so does p. Without that common factor the function misses the value.
        below = np.zeros_like(z)
        for coefficient in pair[1, ::-1]:
            below = (below * z + coefficient) % PRIMES
        if not (attained := np.asarray(below.any(axis=1))).all():
            steps, least, pair = _on_residues(z[attained], f[attained], excess)
        return cls(points, values, attained, steps, least, np.asarray(pair.any(axis=-1)))

    def interpolant(self, threads: int, bits: int) -> Ratio:
        """To so many `bits`, with a monic denominator."""
        least = _GUARD_BITS + BITS_PER_DEGREE * len(self.steps) // 2
        return solved(lambda limbs: self._run(limbs, threads), bits, least)

    def _run(self, limbs: int, threads: int) -> Ratio | None:
        z, f = (LongArray.of(x[self.attained], limbs, threads) for x in (self.points, self.values))
        n, parts = len(z), max(z.parts, f.parts)
        check_work(limbs, 12 * n, 4 * n**2, f"interpolating {n} points", "use fewer")
        # Each pair has a row for each power, and then its residuals at the points to come.
        pairs = [z.like(np.eye(1, 2, row)).resized(limbs, parts) for row in (0, 1)]
        residuals, zero = [z.like(np.ones(n)), -f], LongArray.zeros((1, 2), limbs)
        for j, pivot, eliminates in self.steps:
            own, other = pairs[pivot], pairs[1 - pivot]
            if eliminates:
                if residuals[pivot][0].is_zero():
                    return None  # All its digits have cancelled.
                factor = residuals[1 - pivot][0] / residuals[pivot][0]
                other = LongArray.joined([other, *[zero] * (len(own) - len(other))])
                other[: len(own)] = other[: len(own)].minus_product(own, factor)
                pairs[1 - pivot] = other
                residuals[1 - pivot] = residuals[1 - pivot].minus_product(residuals[pivot], factor)
            shifted, padded = LongArray.joined([zero, own]), LongArray.joined([own, zero])
            pairs[pivot] = shifted.minus_product(padded, z[j])
            residuals = [row[1:] for row in residuals]
            residuals[pivot] = residuals[pivot] * (z[j + 1 :] - z[j])
        found = []
        for side, present in enumerate(self.present):
            count = int(np.flatnonzero(present).max(initial=0)) + 1
            part = pairs[self.least][:count, side].copy()
            part[~present[:count]] = 0
            found.append(z.holding(part.data[::-1]))
        if found[1][0].is_zero():
            return None
        return Ratio(found[0] / found[1][0], found[1] / found[1][0])
