"""Choosing a method, and doing once the work that every point shares."""

from collections import Counter
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .._base import checks
from .._base.checks import Array, Digits
from .._base.pickling import Portable
from .._base.precise import with_digits
from .._matrices.blocks import gathered
from .._matrices.function_kind import FunctionMatrix
from .._matrices.given import Given, has_more_digits
from .._matrices.interface import ShiftedMatrix
from .._matrices.kinds import checked_source, refuse_composite, shifted_matrix
from .._matrices.schur import tall_form
from .._matrices.sparse import SparseMatrix
from .._matrices.sparse_lu import Ordering
from .._matrices.system_kind import SystemMatrix
from .._matrices.weight import rounded_weight, weighted
from . import solvers
from .band import Banded, banded_cost, banded_memory
from .direct_sum import LARGEST_SMALL, DirectSum, SmallBlocks, small_cost
from .function_solvers import function_solver
from .sparse_solver import Sparse
from .system_solvers import system_solver

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from scipy.sparse import sparray, spmatrix

    from .._matrices.long_matrix import LongEigenvalues, LongMatrix
    from .._matrices.matrix_function import MatrixFunction
    from .._matrices.system import StateSpace, System
    from .._pade.pencil import HankelPencil

    Matrix: TypeAlias = ArrayLike | sparray | spmatrix
    Problem: TypeAlias = HankelPencil | System | StateSpace | MatrixFunction
    Operand: TypeAlias = "Matrix | tuple[Matrix, Matrix] | Problem | Reduction"

METHODS = ("auto", "secular", "banded", "lanczos", "svd", "sparse", "tiles")

# A Schur form costs about as much as this many SVDs.
_FEW_POINTS = 6

_MANY_POINTS = 200
"""Fewer points of a sparse matrix never pay for a Schur form."""

_LARGEST_DENSE_SYSTEM = 1000
"""Up to this order the Schur form of a sparse system costs no more than a picture's LU factors."""

_WIDEST_SPARSE_BAND = 600
"""The most rotated entries a row at which a band's QR is sure to beat a sparse LU."""


def _is_narrow(shifted: ShiftedMatrix) -> bool:
    """Whether a factor of the band at each point costs less than the other ways to solve."""
    if shifted.tall:
        return False
    below, above = sorted(shifted.bandwidths)
    if shifted.sparse:
        return (below + 1) * (below + above + 1) <= _WIDEST_SPARSE_BAND
    banded = banded_cost(shifted.shape[0], below, above)
    return banded < solvers.dense_cost(*shifted.shape)


def _is_quicker_dense(shifted: ShiftedMatrix) -> bool:
    """Whether many points of a sparse matrix of moderate size cost less on a dense copy."""
    if isinstance(shifted, SystemMatrix):
        return shifted.shape[0] <= _LARGEST_DENSE_SYSTEM
    if not isinstance(shifted, SparseMatrix) or shifted.shape[0] > solvers.LARGEST_DENSE:
        return False
    if shifted.may_be_special():
        return True
    if _is_narrow(shifted):
        return False
    return _cost(shifted) > solvers.dense_cost(*shifted.shape)


def _problem(a: "Operand", method: str, many: bool = True) -> ShiftedMatrix:
    shifted = shifted_matrix(checked_source(a))
    return shifted.dense if method == "auto" and many and _is_quicker_dense(shifted) else shifted


def _banded(shifted: ShiftedMatrix) -> Banded:
    if shifted.tall:
        raise ValueError(f"method 'banded' needs a square A, not one of shape {shifted.shape}")
    width, size = sum(shifted.bandwidths) + 1, shifted.shape[0]
    what = f"a band of {width} diagonals and size {size}"
    advice = f"use method '{'sparse' if shifted.sparse else 'lanczos'}'"
    checks.within_memory(2 * banded_memory(size, width), what, advice)
    return Banded.of(*shifted.band)


def _sparse(shifted: ShiftedMatrix) -> Sparse:
    from scipy.sparse import csr_array

    if isinstance(shifted, SparseMatrix):
        return Sparse(shifted.a, shifted.b, shifted.ordering)
    a, b = csr_array(shifted.a), None if shifted.b is None else csr_array(shifted.b)
    return Sparse(a, b, Ordering.of(a, b))


def _factorising_method(shifted: ShiftedMatrix) -> str:
    if _is_narrow(shifted):
        return "banded"
    return "sparse" if shifted.sparse else "lanczos"


def _solver_for(shifted: ShiftedMatrix, method: str) -> tuple[str, solvers.Solver]:
    if isinstance(shifted, SystemMatrix):
        return system_solver(shifted, method)
    if isinstance(shifted, FunctionMatrix):
        return function_solver(shifted, method)
    if method == "secular" and shifted.sparse:
        shifted = shifted.dense
    if method in ("auto", "secular") and shifted.column is not None:
        return "secular", solvers.Secular(shifted.column)
    if method == "secular":
        raise ValueError("method 'secular' needs a HankelPencil or a companion matrix as A")
    if method == "auto" and shifted.is_normal():
        return "normal", solvers.Nearest(solvers.Lanczos(*shifted.triangles))
    if method == "tiles":
        return "tiles", _solver_for(shifted, _factorising_method(shifted))[1]
    method = _factorising_method(shifted) if method == "auto" else method
    if method == "banded":
        return "banded", _banded(shifted)
    if method == "sparse":
        return "sparse", _sparse(shifted)
    dense = shifted.dense
    if method == "svd":
        return "svd", solvers.Svd(dense.a, dense.b)
    if not dense.tall and dense.real_triangle is not None:
        return "lanczos", solvers.RealLanczos(*dense.triangles, dense.real_triangle)
    reduced_form = tall_form(dense.a, dense.b) if dense.tall else dense.triangles
    return "lanczos", solvers.Lanczos(*reduced_form)


def _cost(shifted: ShiftedMatrix) -> float:
    """That of a point, without any reduction."""
    if _is_narrow(shifted):
        return banded_cost(shifted.shape[0], *sorted(shifted.bandwidths))
    if not shifted.sparse:
        return solvers.dense_cost(*shifted.shape)
    solver = _sparse(shifted)
    return solver.cost / solver.batch_gain


def _split(shifted: ShiftedMatrix) -> tuple[list[ShiftedMatrix], list[SmallBlocks]] | None:
    """The large blocks of a direct sum, and the small by order; None if the whole is cheaper."""
    if len(blocks := shifted.summands) < 2:
        return None
    small = [block for block in blocks if len(block[0]) <= LARGEST_SMALL]
    large = [
        shifted_matrix(shifted.block(*block)) for block in blocks if len(block[0]) > LARGEST_SMALL
    ]
    counts = Counter(len(rows) for rows, _ in small)
    cost = sum(map(_cost, large)) + sum(small_cost(count, order) for order, count in counts.items())
    if cost >= _cost(shifted) or (not large and set(counts) == {1} and shifted.b is None):
        return None  # A diagonal matrix is normal, and a search tree serves it better.
    stacks = []
    for order in sorted(counts):
        alike = [block for block in small if len(block[0]) == order]
        seconds = [None] * len(alike) if shifted.b is None else gathered(shifted.b, alike)
        stacks.append(SmallBlocks.of(list(zip(gathered(shifted.a, alike), seconds, strict=True))))
    return large, stacks


class Reduction(Portable):
    """Any `A` of `sigma_min`, reduced once for any number of sweeps.

    Pass it as `A` to `sigma_min` and `pseudospectrum`.

    Parameters
    ----------
    A : array_like, (array_like, array_like), HankelPencil, System or MatrixFunction
        As in `sigma_min`.
    method : {"auto", "secular", "banded", "lanczos", "svd", "sparse", "tiles"}
        As in `sigma_min`.
    weight : array_like, optional
        As in `sigma_min`. Every call that is given this reduction then measures in that norm.
    digits : int or "auto", optional
        As in `sigma_min`, for the eigenvalues and their condition numbers, and for every call that
        takes ``digits`` and is given this reduction without any.

    Attributes
    ----------
    source : ndarray, (ndarray, ndarray), HankelPencil, System or MatrixFunction
        The argument `A`; with a weight W, ``W A inv(W)``.
    weight : ndarray or None
        The weight, as a vector or a square matrix.
    method : str
        The method in use. ``"auto"`` may also pick ``"normal"``, the distance to the nearest
        eigenvalue, or ``"blocks"`` for a direct sum. Whatever it picks, a sweep of a large grid
        may use tiles or a model over that.

    Examples
    --------
    >>> reduction = fp.Reduction(fp.matrices.grcar(200))
    >>> reduction
    Reduction: 200 x 200 by 'banded'
    >>> print(fp.sigma_min(reduction, 4).round(3))
    1.007
    """

    digits: Digits | None = None
    given: Given | None = None  # the arguments, where `source` has lost digits or a weight

    def __init__(
        self,
        A: "Operand | ShiftedMatrix",
        method: str = "auto",
        *,
        weight: "Matrix | None" = None,
        digits: Digits | None = None,
    ) -> None:
        checks.choice(method, "method", METHODS)
        self.weight: Array | None = None
        self.digits = None if digits is None else checks.precision(digits)
        exact = None
        if digits is not None:
            refuse_composite(A)
        if digits is not None or weight is not None or has_more_digits(A):
            if self.digits is None and weight is not None:
                rounded, self.weight = weighted(A, weight)
                self.given, A = Given.of(A, weight), rounded
            else:
                self.given = Given.of(A, weight)
            if self.digits is not None:
                from .._matrices.long_weight import weighted_exactly

                A = exact = weighted_exactly(self.given, self.digits).source
                self.weight = rounded_weight(self.given.weight)
        self.shifted = A if isinstance(A, ShiftedMatrix) else _problem(A, method)
        self.source = self.shifted.source if exact is None else exact
        self.automatic = method == "auto"
        self.parts: tuple[Reduction, ...] = ()
        self.solver: solvers.Solver
        if self.automatic and (split := _split(self.shifted)) is not None:
            self.parts = tuple(map(Reduction, split[0]))
            self.method = "blocks"
            self.solver = DirectSum((*(part.solver for part in self.parts), *split[1]))
        else:
            self.method, self.solver = _solver_for(self.shifted, method)

    def _upgrade(self, attributes: dict[str, Any]) -> None:
        method = "auto" if attributes["automatic"] else attributes["method"]
        Reduction.__init__(self, attributes["source"], method)
        self.weight = attributes["weight"]

    def __repr__(self) -> str:
        rows, columns = self.shifted.shape
        return f"Reduction: {rows} x {columns} by {self.method!r}" + (
            f", with digits={self.digits!r}" if self.digits else ""
        )

    @cached_property
    def long_matrices(self) -> "dict[int, LongMatrix]":
        """The forms that calls with `digits` have made so far, by their precision."""
        return {}

    @cached_property
    def _long_eigenvalues(self) -> "tuple[LongEigenvalues, Array]":
        """With `digits`: the eigenvalues, and their condition numbers."""
        from .._matrices.long_conditions import sensitivity

        return sensitivity(self.source, self.digits, 1)  # type: ignore[arg-type]

    @property
    def eigenvalues(self) -> Array:
        """The finite eigenvalues: none of a tall matrix; of most large sparse ones, some near 0.

        With `digits`, this array and `condition_numbers` have them all in the attribute
        ``precise``.
        """
        if self.digits is not None:
            found = self._long_eigenvalues[0]
            return with_digits(found.doubles.copy(), found.values, found.digits)
        return self.shifted.eigenvalues.copy()

    @property
    def eigenvalue_errors(self) -> Array:
        """An estimate of how far rounding has moved each of the `eigenvalues`.

        Examples
        --------
        Godunov's matrix has the eigenvalues 0, 1, -1, 2, -2, 4 and -4, and doubles lose them all.

        >>> print(fp.Reduction(fp.matrices.godunov()).eigenvalue_errors.min() > 1)
        True
        """
        if self.digits is not None:
            return self._long_eigenvalues[0].errors.copy()
        return self.shifted.eigenvalue_errors.copy()

    @cached_property
    def condition_numbers(self) -> Array:
        """How far each of the `eigenvalues` moves for a perturbation of norm 1, to first order."""
        if self.digits is not None:
            found, values = self._long_eigenvalues
            return with_digits(checks.frozen(values.astype(float)), values, found.digits)
        return checks.frozen(self.shifted.conditions)

    @property
    def norm(self) -> float:
        """The 2-norm of A; for a companion matrix or a large sparse one, a bound above it.

        A `System` gives that of its balanced A over those of B and C, and a `MatrixFunction` a
        bound on those of its matrices.
        """
        return self.shifted.exact_norm


def reduced(a: "Operand", method: str, points: int) -> Reduction:
    """`a` as a `Reduction` that suits this many `points`."""
    checks.choice(method, "method", METHODS)
    if isinstance(a, Reduction):
        return a if method in ("auto", a.method) else Reduction(a.shifted, method)
    shifted = _problem(a, method, points >= _MANY_POINTS)
    is_plain = shifted.column is None and not shifted.sparse and shifted.slope < np.inf
    if method == "auto" and points <= _FEW_POINTS and is_plain:
        method = "banded" if _is_narrow(shifted) else "svd"
    return Reduction(shifted, method)
