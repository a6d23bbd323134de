"""``A - z B`` beyond double precision: its smallest singular values, floor and eigenvalues."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.signal import Signal
from .._numbers import conversions
from .._numbers.arithmetic import Arithmetic, DoubleDouble, arithmetic_for
from .._numbers.companion import companion_column as hankel_column
from .._pade.pencil import HankelPencil
from .inputs import MatrixInput, column_of_any_companion, companion_matrix, densified
from .long_eigenvalues import LongEigenvalues, companion_eigenvalues, long_eigenvalues

_ADVICE = "use fewer digits, or a smaller matrix from fastpade.project"
# Complex products for each n^3: in a QR at one point, and in finding all eigenvalues.
_QR_PRODUCTS, _EIGENVALUE_PRODUCTS = 1, 8
# A Hessenberg form pays from so many points on. Double-double makes its QRs on vector lanes.
_MANY_POINTS, _MANY_POINTS_IN_PAIRS = 4, 40
# Double-double squares its shifts and values, within the range of a double.
_PAIR_RANGE = 1e60


class SingularPencilError(ValueError):
    """U0 has no inverse at the precision that was tried."""


@dataclass(frozen=True)
class Kernel:
    """A sweep of the core with its matrices, scaled and encoded. It pickles, for executors."""

    arithmetic: Arithmetic
    name: str
    operands: tuple[Array, ...]
    rtol: float
    point_power: int = 0
    value_power: int = 0

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """The encoded values at encoded `points`, and a mask of those that failed."""
        far = np.zeros(len(points), bool)
        if isinstance(self.arithmetic, DoubleDouble):
            far = ~(np.abs(points[:, 0]) < _PAIR_RANGE)
        options = self.rtol, np.empty(0), self.arithmetic.threads
        points = np.where(far[:, None], 0, points)
        values, _, steps = self.arithmetic.run(self.name, *self.operands, points, *options)
        if isinstance(self.arithmetic, DoubleDouble) and not self.operands[0].any():
            far |= values[:, 0] < 1 / _PAIR_RANGE  # With A = 0 there is no floor to hide under.
        return values, far | (steps < 0)


class LongMatrix:
    """The `source` of a sweep, with every digit that it came with, for work with `digits`."""

    def __init__(self, source: MatrixInput, method: str, digits: int, threads: int) -> None:
        self.source, self.method = source, method
        self.arithmetic = arithmetic_for(digits, threads)
        self.digits, self.threads = self.arithmetic.digits, threads
        self.column: Array | None = None
        if isinstance(source, HankelPencil):
            self.shape = source.order, source.order
            self.column, rank = hankel_column(Signal(source.precise_samples), self.digits, threads)
            if self.column is None:
                raise SingularPencilError(
                    f"U0 is singular at {self.digits} digits, so inv(U0) U1 does not exist: its "
                    f"numerical rank is {rank}, below the order {source.order}"
                )
        else:
            self.shape = (source[0] if isinstance(source, tuple) else source).shape
            self.arithmetic.check(4 * self.shape[0] * self.shape[1], 0, self._name, _ADVICE)
            self.column = None if isinstance(source, tuple) else _companion(self._pair[0])
        if method == "secular" and self.column is None:
            raise ValueError("method 'secular' needs a HankelPencil or a companion matrix as A")

    @property
    def _name(self) -> str:
        return f"A of shape {self.shape}"

    @cached_property
    def _pair(self) -> tuple[Array, Array | None]:
        """A and B; square ones transposed if that leaves fewer diagonals to rotate away."""
        if isinstance(self.source, HankelPencil):
            return companion_matrix(np.asarray(self.column)), None
        source: Any = densified(self.source)
        a, b = source if isinstance(source, tuple) else (source, None)
        if a.shape[0] == a.shape[1] and _reach(a, b) > _reach(a.T, None if b is None else b.T):
            return a.T, None if b is None else b.T
        return a, b

    @cached_property
    def _powers(self) -> tuple[int, int]:
        a, b = self._pair
        b_power = 0 if b is None else conversions.exponent_of(b)
        return conversions.exponent_of(a) if _pattern(a).any() else b_power, b_power

    @cached_property
    def real(self) -> bool:
        """Whether sigma_min is symmetric about the real axis."""
        parts = self._pair if self.column is None else (self.column,)
        return all(conversions.is_real(part) for part in parts if part is not None)

    @cached_property
    def norms(self) -> tuple[Any, Any]:
        """About those of A and of B, as `short` numbers."""
        if self.column is not None:
            squares = sum(conversions.distance(entry, 0) ** 2 for entry in self.column)
            return (squares + (len(self.column) > 1)) ** 0.5, conversions.short(1)
        sizes = [
            1 if part is None else np.linalg.norm(conversions.scaled_doubles(part, -power), 2)
            for part, power in zip(self._pair, self._powers, strict=True)
        ]
        a, b = (
            conversions.short(size) * conversions.short(2) ** power
            for size, power in zip(sizes, self._powers, strict=True)
        )
        return a, b

    def floor(self, radius: float) -> Any:
        """The rounding level of sigma_min within `radius` of the origin, as a `short` number."""
        a, b = self.norms
        size = a + b * radius if isinstance(self.source, tuple) else a
        return size * conversions.short(2) ** (2 - self.arithmetic.bits)

    def _encoded(self, arithmetic: Arithmetic) -> tuple[Array, Array]:
        """A and B near 1. An empty B is the identity."""
        a, b = self._pair
        b = np.empty((0, 0)) if b is None else b
        return arithmetic.encode(a, -self._powers[0]), arithmetic.encode(b, -self._powers[1])

    def kernel(self, count: int, rtol: float, threads: int) -> Kernel:
        """What evaluates `count` points, to `rtol` or with 0 to every digit."""
        arithmetic, (rows, n) = replace(self.arithmetic, threads=threads), self.shape
        if self.column is not None and self.method in ("auto", "secular"):
            if self.norms[0] > _PAIR_RANGE**0.5:
                arithmetic = Arithmetic(self.digits, threads)
            return Kernel(arithmetic, "secular_sweep", (arithmetic.encode(self.column),), rtol)
        below = _reach(*self._pair)
        arithmetic.check(4 * rows * n, _QR_PRODUCTS * below * n**2, self._name, _ADVICE)
        many = _MANY_POINTS_IN_PAIRS if isinstance(arithmetic, DoubleDouble) else _MANY_POINTS
        if rows == n and below > max(n / 4, 1) and count >= many:
            wide = Arithmetic(self.digits, self.threads)
            wide.check(4 * n**2, 5 * n**3, self._name, _ADVICE)
            a, b = wide.run("hessenberg", *self._encoded(wide))
            if isinstance(arithmetic, DoubleDouble):
                a, b = (arithmetic.encode(wide.decode(part)) for part in (a, b))
        else:
            a, b = self._encoded(arithmetic)
        b = b if len(b) else arithmetic.encode(np.eye(rows, n))
        a_power, b_power = self._powers
        return Kernel(arithmetic, "general_sweep", (a, b), rtol, b_power - a_power, a_power)

    def check_eigenvalues(self) -> None:
        """Refuse a matrix whose `eigenvalues` would take too long."""
        rows, n = self.shape
        if self.column is None and rows == n and _reach(*self._pair) > 0:
            products = _EIGENVALUE_PRODUCTS * n**3 * (1 if self._pair[1] is None else 3)
            advice = f"{_ADVICE}; sigma_min needs no eigenvalues"
            Arithmetic(self.digits).check(
                6 * n**2, products, f"the eigenvalues of {self._name}", advice
            )

    def eigenvalues(self) -> LongEigenvalues:
        """The finite eigenvalues; none for a tall matrix."""
        if self.shape[0] > self.shape[1]:
            return LongEigenvalues(np.empty(0, object), np.empty(0))
        arithmetic = Arithmetic(self.digits, self.threads)
        if self.column is not None:
            return companion_eigenvalues(
                self.column, arithmetic, isinstance(self.source, HankelPencil)
            )
        return long_eigenvalues(*self._pair, arithmetic)

    @property
    def has_doubles(self) -> bool:
        """False for a pencil that doubles do not hold: rounding its samples changes its matrix."""
        pencil = self.source
        if not isinstance(pencil, HankelPencil):
            return True
        return pencil.x.exact is None and not pencil.digits and pencil.rank() == pencil.order


def _pattern(matrix: Array) -> Array:
    """A mask of the entries that are not zero."""
    return matrix != 0 if matrix.dtype != object else conversions.exactly(matrix, 1) != 0


def _reach(a: Array, b: Array | None) -> int:
    """How far the entries of a pair reach below the diagonal."""
    rows, columns = np.nonzero(_pattern(a) if b is None else _pattern(a) | _pattern(b))
    return int(np.max(rows - columns, initial=0))


def _companion(a: Array) -> Array | None:
    """The column of a companion matrix, whose entries are compared with all their digits."""
    if np.count_nonzero(_pattern(a)) >= 2 * len(a):
        return None  # which spares a full matrix the exact conversion
    return column_of_any_companion(conversions.exactly(a) if a.dtype == object else a)
