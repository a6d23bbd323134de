"""Energy norms beyond double precision: ``W A inv(W)``, with errors below the working floor."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.checks import MAX_DIGITS, Array, Digits
from .._numbers import conversions, rational
from .._numbers.long_algebra import check_work, solve, triangular_factor
from .._numbers.long_array import LongArray, limbs_for
from .._pade.pencil import HankelPencil
from .given import Given
from .inputs import MatrixInput, exact_pair, is_sparse
from .long_matrix import LongMatrix
from .weight import check_weight_shape

_GUARD_BITS = 32


class Weighted(NamedTuple):
    """An input as the 2-norm sees it, and the inverse of the weight: a vector or a matrix."""

    source: MatrixInput
    inverse: LongArray | None = None

    def unweighted(self, vector: LongArray) -> LongArray:
        """A vector of the weighted problem in the user's own coordinates."""
        if self.inverse is None:
            return vector
        return self.inverse * vector if len(self.inverse.shape) == 1 else self.inverse @ vector


def _checked(weight: Any, size: int) -> Array:
    """A vector, or a matrix of full rank."""
    check_weight_shape(weight.shape, size)
    weight = checks.exact_array(weight.toarray(), "weight") if is_sparse(weight) else weight
    residues = rational.residues(weight)
    present = np.asarray(residues.any(axis=-1))
    if weight.shape == (size, size) and present.sum() == present.diagonal().sum():
        weight, present = weight.diagonal(), present.diagonal()
    if weight.ndim == 1:
        if not present.all():
            raise ValueError(f"weight is singular: its entry {present.argmin()} is zero")
        return np.asarray(weight)
    primes = enumerate(rational.PRIMES.tolist())
    if (rank := max(len(rational.echelon(residues[..., k], p)[1]) for k, p in primes)) < size:
        raise ValueError(f"weight is singular: its rank is {rank}, not {size}")
    return np.asarray(weight)


def _factors(weight: Array, bits: int, threads: int) -> tuple[LongArray, LongArray]:
    """W, made square, and its inverse, with so many `bits` beyond what the similarity can lose."""
    n, lost = weight.shape[-1], 0
    while True:
        limbs = limbs_for(bits + lost + _GUARD_BITS)
        check_work(limbs, 8 * n**2, 6 * n ** (weight.ndim + 1), "this weight", "use fewer digits")
        factor = LongArray.of(weight, limbs, threads)
        if weight.ndim == 1:
            return factor, factor.reciprocal()
        factor = factor if len(factor) == n else triangular_factor(factor)
        inverse = solve(factor, factor.like(np.eye(n)))
        # W A inv(W) can be smaller than A by the condition number, and err by it twice over.
        condition = factor.log2().max() + inverse.log2().max() + 2 * math.log2(n)
        if 3 * condition <= lost:
            return factor, inverse
        lost = math.ceil(3 * condition) + _GUARD_BITS


def weighted_exactly(given: Given, digits: Digits, threads: int = 1) -> Weighted:
    """For work with so many `digits`; for ``"auto"``, with the most that it may take."""
    if given.weight is None:
        return Weighted(given.source)
    a, b = exact_pair(given.source)
    if a.shape[0] != a.shape[1]:
        raise ValueError(f"weight needs a square A, not one of shape {a.shape}")
    wanted = MAX_DIGITS if digits == "auto" else max(digits, conversions.DOUBLE_DOUBLE_DIGITS)
    if isinstance(given.source, HankelPencil):
        a, b = LongMatrix(given.source, "auto", wanted, threads).given
    factor, inverse = _factors(
        _checked(given.weight, len(a)), conversions.bits_for(wanted), threads
    )

    def similar(matrix: Array) -> Array:
        own = factor.like(matrix)
        found = (
            factor[:, None] * own * inverse if len(factor.shape) == 1 else factor @ own @ inverse
        )
        return checks.frozen(found.to_mpmath())

    return Weighted(similar(a) if b is None else (similar(a), similar(b)), inverse)
