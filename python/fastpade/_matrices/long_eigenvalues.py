"""The finite eigenvalues of a matrix or pair of any numbers, in discs that are proved."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.scaling import EPS
from .._numbers import conversions, rational
from .._numbers.arithmetic import MAX_SECONDS
from .._numbers.long_algebra import check_work, product_seconds
from .._numbers.long_array import LongArray, limbs_for
from .._roots.discs import SLACK, Discs, sizes_of
from .._roots.polynomial import MAX_BITS
from .balancing import Balancing, balancing
from .blocks import diagonal_blocks
from .eigenvalue_discs import Eigensystem, Regular, guard_bits, in_doubles, in_limbs

DOUBLE_BITS = 53

_PRODUCTS, _NUMBERS = 24, 16  # complex ones, for each n^3 and n^2
# Where doubles prove nothing, a block of up to this order takes a few seconds in limbs.
_MAX_RECOMPUTED_ORDER = 300
# The shift about which a pair with a singular B is inverted. Any that is no eigenvalue serves.
_SHIFT = (math.sqrt(5) - 1) / 2
_ADVICE = "use fewer digits, or a smaller matrix from fastpade.project"


class SingularPairError(ValueError):
    """Every z is an eigenvalue."""


class Request(NamedTuple):
    """The `bits` of the arithmetic, or None for doubles; and how many are to be `correct`."""

    bits: int | None = None
    correct: int | None = None
    max_bits: int = MAX_BITS
    vectors: bool = False
    threads: int = 1


class Enclosed(NamedTuple):
    """What was found; the most `bits` that it took; and whether it is as correct as was asked."""

    system: Eigensystem
    bits: int | None
    reached: bool = True


def _degree(a: Array, b: Array, prime: int) -> int:
    """That of ``det(A - z B)`` for residues; -1 if the determinant is zero for every z."""
    n = len(a)
    if len(rational.echelon(b, prime)[1]) == n:
        return n
    shift = int(np.random.default_rng(prime).integers(prime))
    reduced, pivots = rational.echelon(np.hstack([(a - shift * b) % prime, b]), prime)
    if pivots != list(range(n)):
        return -1
    # Infinite eigenvalues are the zeros of inv(A - s B) B, which its powers lose from their rank.
    power, rank = reduced[:, n:], n
    while rank != (rank := len(rational.echelon(power, prime)[1])):
        power = rational.product(power, power, prime)
    return rank


def _exact_degree(a: Array, b: Array) -> int:
    """The same for the residues modulo each prime, of which any one may lower it."""
    return max(_degree(a[..., k], b[..., k], p) for k, p in enumerate(rational.PRIMES.tolist()))


def _sizes(given: Array, short: LongArray) -> Array:
    """A matrix with the sizes of the `given` one; doubles are the quicker, where they hold them."""
    logs = short.log2()
    fits = np.abs(logs[logs > -np.inf]).max(initial=0) < conversions.SAFE_POWER
    return np.exp2(logs) if fits else given


@dataclass(frozen=True)
class _Operand:
    """A matrix as it was given, and in the limbs of the first attempt."""

    given: Array
    first: LongArray

    def __getitem__(self, places: Any) -> "_Operand":
        return _Operand(self.given[places], self.first[places])

    @property
    def sizes(self) -> Array:
        return _sizes(self.given, self.first)

    def at(self, limbs: int) -> LongArray:
        if limbs <= self.first.limbs or self.given.dtype != object:
            return self.first.resized(limbs)
        return LongArray.of(self.given, limbs, self.first.threads)


class _Block:
    """One matrix or pair that is not split further, balanced and scaled to about 1."""

    def __init__(self, a: _Operand, b: _Operand | None) -> None:
        self._operands, self.order = [a] if b is None else [a, b], len(a.given)
        none = Balancing(*np.zeros((2, self.order), int))
        self._scaling = balancing(a.sizes, None if b is None else b.sizes) or none
        self._shifts = np.add.outer(*self._scaling)
        tops = [np.max(each.first.log2() + self._shifts) for each in self._operands]
        self._powers = [math.ceil(top) if top > -np.inf else 0 for top in tops]
        self._power = self._powers[0] - sum(self._powers[1:])
        self._real = all(each.first.parts == 1 for each in self._operands)
        self.finite = self.order if b is None else self._finite_count()

    def _scaled(self, limbs: int) -> list[LongArray]:
        pairs = zip(self._operands, self._powers, strict=True)
        return [each.at(limbs).ldexp(self._shifts - power) for each, power in pairs]

    def _finite_count(self) -> int:
        values = np.linalg.svd(self._scaled(2)[1].rounded(), compute_uv=False)
        if values[-1] > 16 * self.order * EPS * values[0]:
            return self.order
        a, b = (rational.residues(each.given) for each in self._operands)
        if (degree := _exact_degree(a, b)) < 0:
            raise SingularPairError("(A, B) is singular: every z is an eigenvalue of A - z B")
        return degree

    @cached_property
    def _zero_count(self) -> int:
        """The multiplicity of the eigenvalue 0, which is that of infinity for the pair (B, A)."""
        a, *others = (rational.residues(each.given) for each in self._operands)
        b = others[0] if others else np.eye(self.order, dtype=np.int64)[..., None].repeat(2, -1)
        return self.order - _exact_degree(b, a)

    def _regular(self, limbs: int) -> Regular:
        """Where B is singular, the pair whose eigenvalues are ``1 / (z - s)``."""
        a, *others = self._scaled(limbs)
        if not others:
            return Regular(a)
        b = others[0]
        if self.finite == self.order:
            return Regular(a, b)
        return Regular(b, a.minus_product(b, _SHIFT), np.logaddexp2(a.log2(), b.log2()))

    def _inverted(self, found: Eigensystem) -> Eigensystem:
        """The finite eigenvalues z, from all of ``1 / (z - s)``."""
        sizes, groups = found.discs.centres.log2(), found.discs.groups
        at_zero = np.isin(groups, groups[found.discs.radii + 1 >= sizes])
        kept = np.lexsort((-sizes, at_zero))[: self.finite]
        centres, sizes = found.discs.centres[kept], sizes[kept]
        centres[sizes == -np.inf] = 1
        z = centres.reciprocal() + _SHIFT
        # Within half of its distance from zero, a disc of radius r goes into one of 2 r / |m|^2.
        with np.errstate(invalid="ignore"):
            radii = np.logaddexp2(
                found.discs.radii[kept] + 1 - 2 * sizes, z.roundoff + 3 + np.maximum(-sizes, 0)
            )
        radii = np.where(at_zero[kept], np.inf, radii + SLACK)
        return Eigensystem(Discs(z, radii), *(v and v[:, kept] for v in found[1:]))

    def _in_users_units(self, found: Eigensystem) -> Eigensystem:
        found = found if self.finite == self.order else self._inverted(found)
        discs = found.discs.covering_groups(self._real).ldexp(self._power)
        if found.right is None or found.left is None:
            return Eigensystem(discs)
        rows, columns = (powers[:, None] for powers in self._scaling)
        return Eigensystem(discs, found.right.ldexp(columns), found.left.ldexp(rows))

    def enclosed(self, request: Request) -> Enclosed:
        """The eigenvalues, as accurate as was asked."""
        n, bits, start = self.order, request.bits, None
        if bits is None:
            found, proved = in_doubles(self._regular(2), request.vectors)
            if proved or n > _MAX_RECOMPUTED_ORDER:
                return Enclosed(self._in_users_units(found), None)
            bits = DOUBLE_BITS
        while True:
            found = in_limbs(
                self._regular(limbs_for(bits + guard_bits(n))), bits, request.vectors, start
            )
            result, start = self._in_users_units(found), found.discs.centres
            if request.correct is None:
                return Enclosed(result, request.bits)
            # Only an eigenvalue that is truly 0 may have its digits counted beside the norm.
            at_zero, norm = result.discs.hold_zero.sum(), -np.inf
            if at_zero and at_zero == self._zero_count:
                result, norm = (
                    result._replace(discs=result.discs.centred_on_zero()),
                    self._power - 1,
                )
            missing = result.discs.missing_bits(request.correct, norm)
            if (reached := not (missing > 0).any()) or bits >= request.max_bits:
                return Enclosed(result, bits, reached)
            # Each of m values in a group gains one bit for every m of the arithmetic, at worst.
            wanted = np.max(missing * sizes_of(result.discs.groups)) + guard_bits(n)
            more = min(bits + math.ceil(min(wanted, bits)), request.max_bits)
            if product_seconds(limbs_for(more)) * _PRODUCTS * n**3 > MAX_SECONDS:
                return Enclosed(result, bits, False)
            bits = more


def _quotients(a: _Operand, b: _Operand | None, limbs: int) -> Discs:
    """The eigenvalues of the blocks of order 1, whose entries these are."""
    z = a.at(limbs)
    if b is None:
        is_exact = a.given.dtype != object and z.parts == 1
        return Discs(z, z.log2() + (-np.inf if is_exact else z.roundoff))
    finite = ~b.first.is_zero()
    z = z[finite] / b.at(limbs)[finite]
    return Discs(z, z.log2() + z.roundoff + 3)


def check_size(order: int, bits: int) -> None:
    """Refuse eigenvalues that would take too long, or too much memory."""
    limbs, what = limbs_for(bits + guard_bits(order)), f"the eigenvalues of order {order}"
    check_work(limbs, _NUMBERS * order**2, _PRODUCTS * order**3, what, _ADVICE)


def enclosed_eigenvalues(a: Array, b: Array | None, request: Request) -> Enclosed:
    """The finite eigenvalues of a square matrix or pair of any numbers."""
    n = len(a)
    if request.correct is not None:
        # The radii of well-conditioned eigenvalues are about n^2 times the errors in the matrix.
        first = min(request.correct + math.ceil(3 * math.log2(n + 4)), request.max_bits)
        request = request._replace(bits=max(request.bits or 0, first))
    limbs = limbs_for((request.bits or 0) + guard_bits(n))
    first_a = _Operand(a, LongArray.of(a, limbs, request.threads))
    first_b = None if b is None else _Operand(b, LongArray.of(b, limbs, request.threads))
    blocks = [(np.arange(n), np.arange(n))]
    if not request.vectors:
        blocks = diagonal_blocks(first_a.sizes, None if first_b is None else first_b.sizes)
    parts, singles = [], []
    for rows, columns in blocks:
        if len(rows) == 1 and not request.vectors and n > 1:
            singles.append((rows[0], columns[0]))
            continue
        if request.bits is not None:
            check_size(len(rows), request.bits)
        places = np.ix_(rows, columns)
        parts.append(_Block(first_a[places], first_b and first_b[places]).enclosed(request))
    if request.vectors:
        return parts[0]
    pieces = [part.system.discs for part in parts]
    if singles:
        at = tuple(np.transpose(singles))
        pieces.append(_quotients(first_a[at], first_b and first_b[at], limbs))
    bits = request.bits and max([request.bits, *(part.bits or 0 for part in parts)])
    return Enclosed(Eigensystem(Discs.joined(pieces)), bits, all(part.reached for part in parts))
