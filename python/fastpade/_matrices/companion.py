"""A companion matrix, and the Hankel pencil that stands for one. Both need O(n) memory.

The secular equation errs as if each coefficient were changed in its last bits. Where they differ
by many powers of ten, that is far less than a change of ``eps * norm(A)`` in any entry.
"""

from functools import cached_property

import numpy as np

from .._base import stopping
from .._base.checks import Array
from .._base.grid import Grid
from .._base.scaling import EPS
from .._native import core
from .._pade.pencil import HankelPencil
from .conditioning import companion_conditions
from .dense import DenseMatrix
from .eigenvalues import dense_eigenvalues
from .errors import BACKWARD_ERROR, Eigenvalues, root_errors
from .inputs import MatrixInput, companion_matrix

# A companion matrix is badly scaled if its norm is this many times its largest eigenvalue.
_GRADED = 1e3

_MIN_COEFFICIENT = 1e-100
"""Beside the largest. The core takes smaller ones for zeros, or lets their squares underflow."""


def horner(coefficients: Array, z: Array) -> Array:
    """The polynomial with these rising `coefficients`; outside the unit circle, over ``z**n``."""
    values, outer = np.empty(z.shape, np.result_type(coefficients, z)), np.abs(z) > 1
    for part, step, terms in (
        (~outer, z[~outer], coefficients[::-1]),
        (outer, 1 / z[outer], coefficients),
    ):
        total = np.zeros(len(step), values.dtype)
        for term in terms if len(step) else ():
            total *= step
            total += term
        stopping.checkpoint()
        values[part] = total
    return values


def _with_errors(roots: Array, residuals: Array) -> Eigenvalues:
    """The `roots` of a monic polynomial whose `horner` values there may be `residuals`."""
    with np.errstate(divide="ignore"):
        logs = np.log(residuals) + len(roots) * np.log(np.maximum(np.abs(roots), 1))
    return Eigenvalues(roots, root_errors(roots, logs))


class CompanionMatrix(DenseMatrix):
    """A matrix in any of the four companion forms; `column` is as `companion_matrix` takes it."""

    column: Array

    def __init__(self, source: MatrixInput, a: Array, column: Array) -> None:
        super().__init__(source, a, None)
        self.column = column

    @cached_property
    def norm(self) -> float:
        """A bound at most 1 above the 2-norm."""
        return float(np.hypot(len(self.column) > 1, np.linalg.norm(self.column)))

    @cached_property
    def exact_norm(self) -> float:
        return self.norm

    @property
    def _coefficients(self) -> Array:
        return np.append(self.column, -1)

    @cached_property
    def spectrum(self) -> Eigenvalues:
        """The entries are exact, so double-double pays for ill-conditioned roots."""
        coefficients, sizes = self._coefficients, np.abs(self._coefficients)
        if sizes[sizes > 0].min() >= _MIN_COEFFICIENT * sizes.max():
            pairs, converged = core.polynomial_roots_dd(
                np.stack([coefficients, 0 * sizes], axis=-1)
            )
            if converged:
                roots = pairs[:, 0].copy()
                rounding = len(roots) * BACKWARD_ERROR * EPS
                return _with_errors(roots, rounding * horner(sizes, np.abs(roots)))
        return self.sensitivity

    @property
    def refined_spectrum(self) -> Eigenvalues:
        return self.spectrum

    @cached_property
    def sensitivity(self) -> Eigenvalues:
        return dense_eigenvalues(self.a, None)

    @cached_property
    def poles(self) -> Array:
        return self.spectrum.values

    @property
    def values(self) -> Array:
        return self.poles

    @cached_property
    def conditions(self) -> Array:
        return companion_conditions(self.column, self.poles)

    def _is_graded(self, method: str) -> bool:
        if method != "secular":
            return False
        return bool(np.abs(self.column).max() >= _GRADED * max(np.abs(self.poles).max(), 1))

    def lowest_floor(self, method: str, radius: float) -> float:
        if not self._is_graded(method):
            return self.floor(radius)
        # Near a root, sigma_min is about |p| over the norms of the column and of the powers.
        moduli = np.abs(self.poles[self.poles != 0])
        sizes = horner(np.abs(self._coefficients), moduli) * np.maximum(moduli, 1)
        return float(EPS * sizes.min() / self.norm)

    def lost_points(self, method: str, grid: Grid) -> Array | None:
        """Where rounding swamps the polynomial of a badly scaled matrix."""
        if not self._is_graded(method):
            return None
        z, coefficients = grid.points, self._coefficients
        return np.abs(horner(coefficients, z)) <= EPS * horner(np.abs(coefficients), np.abs(z))


class PencilMatrix(CompanionMatrix):
    """``inv(U0) U1`` of a Hankel pencil, whose column is refined to the rounding level of its norm.

    ``inv(T) S`` from the pencil's QZ form would be wrong by ``eps * cond(U0)``.
    """

    usual_grid = Grid((-1.5, 1.5), (-1.5, 1.5), (400, 400))

    def __init__(self, source: HankelPencil) -> None:
        self.source, self.column = source, source.companion_column()
        self.shape, self.real = (source.order, source.order), not self.column.imag.any()

    @cached_property
    def a(self) -> Array:
        """It is formed only for the methods that need it."""
        return companion_matrix(self.column)

    @cached_property
    def poles(self) -> Array:
        return core.polynomial_roots(self._coefficients)[0]

    @cached_property
    def spectrum(self) -> Eigenvalues:
        """The polynomial's own values enter the errors, so roots that did not settle show."""
        roots, coefficients = self.poles, self._coefficients
        powers = np.sqrt(horner(np.append(np.ones(len(roots)), 0), np.abs(roots) ** 2))
        rounding = BACKWARD_ERROR * np.linalg.norm(self.column) * powers
        return _with_errors(roots, rounding + np.abs(horner(coefficients, roots)))

    def _is_graded(self, method: str) -> bool:
        return False
