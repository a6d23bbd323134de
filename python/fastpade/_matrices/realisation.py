"""A system in the coordinates that suit arithmetic: balanced, without constraints, triangular.

Each step keeps ``G(z) = c inv(z e - a) b + d``.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.scaling import EPS, exponent, scaled
from .balancing import Balancing, balancing
from .blocks import Entries, irreducible_blocks, joined, summands
from .combination import Combination, as_dense
from .infinite import finite_part, is_regular
from .inputs import entries, is_sparse
from .sparse_lu import identity_like, norm_bound
from .system import System

NO_GAIN = "z E - A is singular for every z, so the system has no gain"

_MAX_BALANCINGS = 3
"""Each starts from the norms that the last one left."""

_WORTH_SCALING = 30.0
_ON_CIRCLE = np.exp(0.7j)

_SAFE_EXPONENT = 400
"""Numbers within this many powers of two of 1 can be squared."""

INVERTIBLE = 1e3
"""Up to this condition number E is divided out, which spares the QZ form at ten times the cost."""


def _adjoint(matrix: Any) -> Any:
    return matrix.conj().T


def _near_one(matrix: Any) -> tuple[Any, int]:
    power = exponent(entries(matrix))
    return scaled(matrix, -power), power


def _log_slope(activities: Array) -> float:
    """About that of ``|G'| = |c R R b|``, whatever the units of the states."""
    return float(activities.sum(axis=0).max())


def _bordered(a: Any, column: Array, row: Array, corner: float) -> Any:
    blocks = [[a, column[:, None]], [row[None], np.array([[corner]])]]
    if not is_sparse(a):
        return np.block(blocks)
    from scipy import sparse

    return sparse.block_array([list(map(sparse.csr_array, line)) for line in blocks], format="csr")


@dataclass(frozen=True)
class Realisation:
    """The matrices, all near 1, of ``G(z * 2**z_power) / 2**gain_power``. No e is the identity."""

    a: Any
    e: Any
    b: Any
    c: Any
    d: Any
    z_power: int = 0
    gain_power: int = 0
    to_states: Any = None
    """The matrix that turns these states into the user's."""

    improper: bool = False
    """Whether G is known to grow with z."""

    @classmethod
    def of(cls, system: System, sparse: bool, every_state: bool = False) -> "Realisation":
        """Balanced; and without the states that no input reaches or no output sees."""
        from scipy.sparse import csr_array, eye_array

        identity, stored = eye_array(system.order, format="csr"), csr_array if sparse else as_dense
        a, e = stored(system.A), None if system.E is None else stored(system.E)
        b, c = (stored(identity if m is None else m) for m in (system.B, system.C))
        d = stored(csr_array(system.shape) if system.D is None else system.D)
        if e is not None and not is_regular(a, e):
            raise ValueError(NO_GAIN)
        whole = cls(a, e, b, c, d, to_states=identity)
        if not any(entries(m).imag.any() for m in (a, e, b, c, d) if m is not None):
            second = None if e is None else e.real
            whole = replace(whole, a=a.real, e=second, b=b.real, c=c.real, d=d.real)
        return (whole if every_state else whole._connected())._balanced()

    @property
    def order(self) -> int:
        """The number of states."""
        return int(self.a.shape[0])

    def pencil(self) -> Combination:
        """e and a, for ``z e - a``."""
        return Combination([identity_like(self.a) if self.e is None else self.e, self.a])

    def _border(self) -> tuple[Array, Array]:
        """How strongly the inputs reach each equation, and the outputs see each state."""
        return abs(self.b).sum(axis=1), abs(self.c).sum(axis=0)

    def _bordered_pencil(self, column: Array, row: Array, corner: float) -> tuple[Any, Any]:
        """With one more state, which stands for all the inputs and outputs."""
        second = None if self.e is None else _bordered(self.e, 0 * column, 0 * row, 0)
        return _bordered(self.a, column, row, corner), second

    def _constant(self) -> "Realisation":
        """With G = d, and one idle state so that no matrix is empty."""
        outputs, inputs = self.d.shape
        b, c, basis = np.zeros((1, inputs)), np.zeros((outputs, 1)), 0 * self.to_states[:, :1]
        return replace(self, a=np.array([[-0.5]]), e=None, b=b, c=c, to_states=basis)

    def _connected(self) -> "Realisation":
        """The states on a path from an input to an output are one block of the bordered pencil."""
        rows, columns = (
            np.flatnonzero(numbers[:-1] == numbers[-1])
            for numbers in irreducible_blocks(*self._bordered_pencil(*self._border(), 1))
        )
        if len(rows) == self.order:
            return self
        return self._taken(rows, columns) if len(rows) else self._constant()

    def _taken(self, rows: Array, columns: Array) -> "Realisation":
        a, e = (None if m is None else m[rows][:, columns] for m in (self.a, self.e))
        b, c, basis = self.b[rows], self.c[:, columns], self.to_states[:, columns]
        return replace(self, a=a, e=e, b=b, c=c, to_states=basis)

    def _scaled(self, scaling: Balancing | None = None) -> "Realisation":
        """With rows and columns times these powers of two, and each matrix brought near 1."""
        from scipy.sparse import diags_array

        outputs, inputs = (np.zeros(size, int) for size in self.d.shape)

        def unit(matrix: Any, rows: Array, columns: Array) -> tuple[Any, int]:
            return Balancing(rows, columns).applied(matrix) if scaling else _near_one(matrix)

        rows, columns = scaling or (outputs, inputs)
        a, a_power = unit(self.a, rows, columns)
        e, e_power = (None, 0) if self.e is None else unit(self.e, rows, columns)
        (b, b_power), (c, c_power) = unit(self.b, rows, inputs), unit(self.c, outputs, columns)
        a_power = a_power if entries(a).any() else e_power
        power = b_power + c_power - a_power
        # The states take the unit in which b, and not the user's B, drives them.
        with np.errstate(over="ignore"):  # `_balanced` discards a scaling that overflows.
            lengths = np.exp2((columns if scaling else np.zeros(self.order)) + b_power - e_power)
        basis = self.to_states @ diags_array(lengths, format="csr")
        powers = self.z_power + a_power - e_power, self.gain_power + power
        return Realisation(a, e, b, c, scaled(self.d, -power), *powers, basis, self.improper)

    def _with_border(self) -> "Realisation":
        """Balanced with B and C as one more state, which weighs as much as the others do."""
        found = self
        for _ in range(_MAX_BALANCINGS if self.e is None else 1):
            size = np.linalg.norm(entries(found.a)) / np.sqrt(self.order) or 1.0
            column, row = (size * side / (np.linalg.norm(side) or 1.0) for side in found._border())
            if (scaling := balancing(*found._bordered_pencil(column, row, 0))) is None:
                break
            found = found._scaled(Balancing(scaling.rows[:-1], scaling.columns[:-1]))
        return found

    def _activities(self, z: complex) -> Array:
        """The logarithms of the sizes of the rows of ``R b``, and of the columns of ``c R``."""
        factors = self.pencil().factors(np.array([z, -1]))
        random = np.random.default_rng(0)
        sides = [
            np.abs(factors.solve(m @ random.normal(size=(m.shape[1], 4)), adjoint)).max(axis=1)
            for m, adjoint in ((self.b, False), (_adjoint(self.c), True))
        ]
        return np.log2(np.maximum(sides, np.finfo(float).tiny))

    def _by_activity(self) -> "Realisation":
        """With each state as much driven as seen, if that lowers ``|c R| |a| |R b|``.

        That product sets the error of G. It is taken at the norm of a, and where the slowest
        motions lie: near 0 in continuous time, and near 1 in discrete time. A multiple pole
        there, as of a chain of integrators or delays, has no time scale to suit.
        """
        found = Entries.of(self.a)
        found = found if self.e is None else joined(found, Entries.of(self.e))
        with np.errstate(all="ignore"):
            usable = [self._activities(_ON_CIRCLE)]
            for centre in 0, scaled(np.array(1.0), -self.z_power):
                step = _ON_CIRCLE * (centre or 1)
                near = self._activities(centre + 1e-6 * step)
                if _log_slope(near) - _log_slope(usable[0]) < np.log2(1e6) * 2:
                    usable.append(near)
                    continue
                # Beside a pole of order m, the slope falls as the distance to the power m + 1.
                first, second = (self._activities(centre + d * step) for d in (1e-10, 1e-9))
                usable += [near] * bool(_log_slope(first) - _log_slope(second) < np.log2(10) * 2.5)
        activities = np.array([each for each in usable if np.isfinite(each).all()])
        if not (len(activities) and len(found.logs)):
            return self

        def log_error(x: Array) -> float:
            sides = (activities + np.array([-x, x])).max(axis=2)
            return float(sides.sum(axis=1).max() + found.moved(-x, x).max())

        best = min((np.rint((driven - seen) / 2) for driven, seen in activities), key=log_error)
        if log_error(best) + np.log2(_WORTH_SCALING) > log_error(0 * best):
            return self
        return self._scaled(Balancing(-best.astype(int), best.astype(int)))

    def _balanced(self) -> "Realisation":
        """A is balanced by itself, and then with B and C.

        Norms alone can grade the states of a long chain steeply, at no cost in any one entry. So
        the result is checked against the responses themselves.
        """
        found = plain = self._scaled()
        if self.e is None and (scaling := balancing(found.a, None)) is not None:
            found = found._scaled(scaling)
        found = found._with_border()
        column, row = found._border()
        # No scaling brings the product of their norms below their inner product.
        is_least = np.linalg.norm(column) * np.linalg.norm(row) <= _WORTH_SCALING * (column @ row)
        found = found if is_least else found._by_activity()
        if abs(found.gain_power - plain.gain_power) < _SAFE_EXPONENT / 2:
            return found
        # Along thousands of states, such a grading can pass the range of doubles.
        z = scaled(_ON_CIRCLE * np.array([1e-6, 1]), found.z_power)
        return max(found, plain, key=lambda form: form._in_range(z))

    def _in_range(self, z: Array) -> int:
        """At how many of these points, in the user's unit, G neither overflows nor underflows."""
        with np.errstate(all="ignore"):
            slopes = [_log_slope(self._activities(point)) for point in scaled(z, -self.z_power)]
        return int(np.count_nonzero(np.abs(slopes) < _SAFE_EXPONENT))

    def _projected(self, left: Array, right: Array) -> "Realisation":
        a, e = (_adjoint(left) @ m @ right for m in (self.a, self.e))
        b, c, basis = _adjoint(left) @ self.b, self.c @ right, self.to_states @ right
        return replace(self, a=a, e=e, b=b, c=c, to_states=basis)

    def _at_infinity(self) -> tuple[Array, bool]:
        """If every eigenvalue is infinite, G is a polynomial: its constant, and if it has more.

        The coefficient of ``z**k`` is ``-c (inv(a) e)**k inv(a) b``. It counts as zero if rounding
        errors in the matrices, which are near 1, could have made it.
        """
        inverse, rounding = np.linalg.inv(self.a), 16 * len(self.to_states) * EPS
        right, left = inverse @ self.b, self.c @ inverse
        constant, sizes = self.d, np.ones(2)
        for k in range(self.order):
            sizes = np.maximum(sizes, [norm_bound(right), norm_bound(left)])
            if norm_bound(term := self.c @ right) > rounding * sizes.prod():
                if k > 0:
                    return constant, True
                constant = self.d - term
            if norm_bound(pushed := self.e @ right) <= rounding * sizes[0]:
                break
            right, left = inverse @ pushed, left @ self.e @ inverse
        return constant, False

    def unconstrained(self) -> "Realisation":
        """Of a dense one, the part with the finite eigenvalues, and the constant of the rest.

        Left and right deflating subspaces of different eigenvalues are orthogonal through e, so
        the two parts decouple.
        """
        if self.e is None:
            return self
        right = finite_part(self.a, self.e)
        if right is not None and len(right.a) == self.order:
            return self
        left = finite_part(_adjoint(self.a), _adjoint(self.e))
        if right is None or left is None:
            raise ValueError(NO_GAIN)
        if (count := len(right.a)) != len(left.a):
            raise ValueError(
                "rounding hides how many eigenvalues of z E - A are infinite; write the "
                "constraints with exact zeros in E"
            )
        rest = (
            np.linalg.qr(image, "complete").Q[:, count:]
            for image in (self.e @ right.basis, _adjoint(self.e) @ left.basis)
        )
        d, improper = self._projected(*rest)._at_infinity()
        finite = self._projected(left.basis, right.basis) if count else self._constant()
        return replace(finite, d=d, improper=improper)

    def explicit(self, always: bool = False) -> "Realisation":
        """With a regular e divided out, if that loses little or if it must be."""
        if self.e is None or not (always or np.linalg.cond(self.e) <= INVERTIBLE):
            return self
        a, b = np.hsplit(np.linalg.solve(self.e, np.hstack([self.a, self.b])), [self.order])
        return replace(self, a=a, e=None, b=b)._scaled()

    def triangular(self) -> "Realisation":
        """The Schur or QZ form of a dense one; a real Schur form keeps its blocks of order 2."""
        from scipy.linalg import qz, schur

        if self.e is not None:
            a, e, left, right = qz(self.a, self.e, "complex")
            return replace(self, a=a, e=e, b=_adjoint(left) @ self.b, c=self.c @ right)
        # LAPACK keeps the zeros between the blocks of a direct sum that lie side by side.
        order = np.concatenate([rows for rows, _ in summands(self.a, None)] or [np.empty(0, int)])
        found = self._taken(order, order) if len(order) else self
        a, turn = schur(found.a)
        return replace(found, a=a, b=_adjoint(turn) @ found.b, c=found.c @ turn, to_states=None)

    def transposed(self) -> "Realisation":
        """That of the transpose of G, with the states reversed so that triangles stay upper."""
        a, e = (None if m is None else m.T[::-1, ::-1] for m in (self.a, self.e))
        return replace(self, a=a, e=e, b=self.c.T[::-1], c=self.b.T[:, ::-1], d=self.d.T)
