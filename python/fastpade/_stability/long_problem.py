"""The input of a measure or a mode that is asked for with ``digits=``."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._base.checks import Array, Digits
from .._base.parallel import thread_count
from .._matrices.given import Given
from .._matrices.long_eigenvalues import Enclosed, Request, enclosed_eigenvalues
from .._matrices.long_matrix import LongMatrix
from .._matrices.long_weight import Weighted, weighted_exactly
from .._numbers import conversions, escalation
from .._numbers.long_array import LongArray, limbs_for
from .._pseudospectra.digits import PreciseSweep
from .._pseudospectra.sigma_min import RTOL

_GUARD_BITS = 32


@dataclass(frozen=True)
class LongProblem:
    """``A - z B`` in its weighted norm, at so many `digits`."""

    weighted: Weighted
    digits: int
    threads: int
    is_last: bool = True  # whether no try with more digits can follow

    @classmethod
    def each(
        cls, a: Any, weight: Any, digits: Digits, threads: int | None, square_for: str = ""
    ) -> Iterator["LongProblem"]:
        """At the `digits`; for ``"auto"``, at more and more. A call may name itself as square."""
        count = thread_count(threads)
        weighted = weighted_exactly(Given.of(a, weight), digits, count)
        for precision in (
            escalation.PRECISIONS
            if digits == "auto"
            else (max(digits, conversions.DOUBLE_DOUBLE_DIGITS),)
        ):
            problem = cls(
                weighted,
                precision,
                count,
                digits != "auto" or precision == escalation.PRECISIONS[-1],
            )
            if square_for and (shape := problem.matrix.shape)[0] != shape[1]:
                raise ValueError(f"{square_for} needs a square A, not a tall one of shape {shape}")
            yield problem

    @property
    def bits(self) -> int:
        return conversions.bits_for(self.digits)

    @property
    def context(self) -> Any:
        """For arithmetic on single numbers."""
        return conversions.context(self.digits + 10)

    @cached_property
    def _sweep(self) -> PreciseSweep:
        return PreciseSweep.of(
            self.weighted.source, "auto", RTOL, self.digits, self.threads, None, False
        )

    @property
    def matrix(self) -> LongMatrix:
        return self._sweep.matrix(self.digits)

    @cached_property
    def pair(self) -> tuple[LongArray, LongArray | None]:
        """A and B; None for the identity."""
        limbs, (a, b) = limbs_for(self.bits + _GUARD_BITS), self.matrix.given
        first = LongArray.of(a, limbs, self.threads)
        return first, None if b is None else first.like(b)

    def combination(self, of_a: Any, of_b: Any) -> LongArray:
        """``of_a * A - of_b * B``."""
        a, b = self.pair
        b = a.like(np.eye(len(a), a.shape[1])) if b is None else b
        return (a * a.like(np.array(of_a, object))).minus_product(b, np.array(of_b, object))

    def with_matrix(self, matrix: LongArray) -> "LongProblem":
        """Another in its place."""
        return replace(self, weighted=Weighted(matrix.to_mpmath()))

    def sigma_min(self, z: Any) -> Array:
        """mpmath numbers, at a sequence of points."""
        values = self._sweep.points(np.array(z, object)).precise  # type: ignore[attr-defined]
        return conversions.each(self.context.convert, values)

    def floor(self, z: Any) -> Any:
        """The rounding error of `sigma_min`."""
        return 16 * self.matrix.floor(abs(z))

    def eigenvalues(self, a: Array, b: Array | None, vectors: bool = False) -> Enclosed:
        """Those of any matrices, at this precision."""
        return enclosed_eigenvalues(a, b, Request(self.bits, vectors=vectors, threads=self.threads))
