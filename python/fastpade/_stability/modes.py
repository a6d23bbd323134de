"""Pseudomodes, and the condition numbers of eigenvalues."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.checks import Array, ConvergenceWarning, Digits
from .._base.result import Result
from .._base.scaling import EPS
from .._matrices.weight import unweighted
from .._pseudospectra.sigma_min import digits_for
from .objective import SquareInput, checked_point
from .triplet import least_triplet, needs_care

if TYPE_CHECKING:
    from .._pseudospectra.reduction import Matrix, Operand


@dataclass(frozen=True, eq=False, repr=False)
class Pseudomode(Result):
    """The vector that comes nearest to being an eigenvector: ``(A - z B) right = value * left``.

    Attributes
    ----------
    value : float
        sigma_min at the point.
    left, right : ndarray
        Of length 1, in the norm of any `weight`. The largest entry of `right`, the pseudomode,
        is real and positive. Without a weight, subtracting ``value * outer(left, right.conj())``
        from A is the smallest change that makes the point an eigenvalue.
    point : complex
        The argument z.
    converged : bool
        False if the iteration stopped before the vectors had settled.
    digits : int or None
        The working precision, if it was not double.
    precise_value, precise_left, precise_right : mpmath.mpf, ndarray or None
        With `digits`, the mpmath numbers that the fields above round.
    """

    value: float
    left: Array
    right: Array
    point: complex
    converged: bool
    digits: int | None = None
    precise_value: Any = None
    precise_left: Array | None = None
    precise_right: Array | None = None

    def table(self) -> Mapping[str, Array]:
        """Return the entries of `right`, and of `left` if it is as long."""
        return {"right": self.right} | (
            {"left": self.left} if len(self.left) == len(self.right) else {}
        )

    def _summary(self) -> str:
        flag = "" if self.converged else "; NOT converged"
        return f"sigma_min {self.value:.10g} at z = {self.point:.6g}{flag}"


def pseudomode(
    A: "Operand", z: complex, *, weight: "Matrix | None" = None, digits: Digits | None = None
) -> Pseudomode:
    """Return the least singular value of ``A - z B`` with its two vectors.

    It costs one LU factorisation, which for a sparse matrix is sparse.

    Parameters
    ----------
    A : array_like, sparse matrix, pair of them, HankelPencil, MatrixFunction or Reduction
        As in `sigma_min`.
    z : complex
        Any point. At an eigenvalue the pseudomode is the eigenvector.
    weight : array_like, optional
        A vector or matrix W: lengths are measured as ``norm(W x)``. The vectors come back in the
        coordinates of A.
    digits : int or "auto", optional
        Work with this many decimal digits, up to 1000, on a dense copy. ``"auto"`` raises them
        until the value is right as a double.

    Returns
    -------
    Pseudomode

    Raises
    ------
    ValueError
        If `z` is not one finite number, or `weight` is singular.

    Warns
    -----
    ConvergenceWarning
        If the least singular values lie too close for the vectors to settle.

    References
    ----------
    Trefethen and Embree, "Spectra and Pseudospectra".

    Examples
    --------
    >>> a = fp.matrices.grcar(40)
    >>> mode = fp.pseudomode(a, 1 + 2j)
    >>> np.allclose(a @ mode.right - (1 + 2j) * mode.right, mode.value * mode.left)
    True
    """
    point = checked_point(z, "z")
    if (digits := digits_for(A, digits)) is not None:
        from .long_modes import pseudomode_fields

        return Pseudomode(point=point, **pseudomode_fields(A, z, weight, digits))
    square_input = SquareInput.of(A, weight, "pseudomode", square=False)
    shifted = square_input.shifted
    found = least_triplet(shifted, point)
    is_plain = not (shifted.tall or shifted.sparse) and shifted.slope < np.inf
    if is_plain and needs_care(EPS * np.abs(shifted.a).max(), found.value):
        found = least_triplet(shifted, point, careful=True)
    value, left, right, converged, _ = found
    left, right = unweighted(left, square_input.weight), unweighted(right, square_input.weight)
    turn = np.exp(-1j * np.angle(right[np.abs(right).argmax()]))
    if not converged:
        message = "the pseudomode did not converge: the least singular values lie too close"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return Pseudomode(value, turn * left, turn * right, point, converged)


@dataclass(frozen=True, eq=False, repr=False)
class ConditionNumbers(Result):
    """How far each eigenvalue moves, to first order, for a perturbation of A of norm 1.

    Attributes
    ----------
    eigenvalues : ndarray
        The finite ones, in the order of `Reduction.eigenvalues`.
    values : ndarray
        ``norm(x) norm(y) / |y^H B x|`` for the right and left eigenvectors x and y: 1 for a
        normal matrix, and infinite for a defective eigenvalue.
    eigenvalue_errors : ndarray or None
        As in `Reduction`; None if an earlier release saved the result.
    digits : int or None
        The working precision, if it was not double.
    precise_eigenvalues, precise_values : ndarray or None
        With `digits`, the mpmath numbers that the fields above round.
    """

    eigenvalues: Array
    values: Array
    eigenvalue_errors: Array | None = None
    digits: int | None = None
    precise_eigenvalues: Array | None = None
    precise_values: Array | None = None

    def table(self) -> Mapping[str, Array]:
        """Return each eigenvalue with its condition number and its error."""
        errors = {} if self.eigenvalue_errors is None else {"error": self.eigenvalue_errors}
        return {"eigenvalue": self.eigenvalues, "condition": self.values} | errors

    def _summary(self) -> str:
        if len(self.values) == 0:
            return "no finite eigenvalue"
        least, most = self.values.min(), self.values.max()
        return f"{len(self.values)} eigenvalues, condition from {least:.3g} to {most:.3g}"


def condition_numbers(
    A: "Operand", *, weight: "Matrix | None" = None, digits: Digits | None = None
) -> ConditionNumbers:
    """Return the eigenvalues with their condition numbers, as a result that plots and saves.

    For small epsilon, the pseudospectrum about an eigenvalue is a disc whose radius is epsilon
    times the condition number. `Reduction.condition_numbers` gives the bare array.

    Parameters
    ----------
    A : array_like, sparse matrix, pair of them, HankelPencil or Reduction
        Square. A sparse matrix is made dense.
    weight : array_like, optional
        A vector or matrix W: lengths are measured as ``norm(W x)``.
    digits : int or "auto", optional
        Work with this many decimal digits, up to 1000. The errors are then the radii of `eig`, and
        ``"auto"`` raises the digits until those prove 16 of each eigenvalue and, to first order, of
        each condition number. Eigenvalues whose discs meet count as one: they get the norm of their
        spectral projector, or infinity if it is defective.

    Returns
    -------
    ConditionNumbers
        The number of an eigenvalue whose error reaches its neighbours says only that it is lost.

    Raises
    ------
    ValueError
        If A is tall, or sparse with more than 4000 rows, or if `weight` is singular.

    References
    ----------
    Trefethen and Embree, "Spectra and Pseudospectra".

    Examples
    --------
    >>> np.sort(fp.condition_numbers(fp.matrices.gallery3()).values).round().tolist()
    [219.0, 395.0, 604.0]
    """
    if (digits := digits_for(A, digits)) is not None:
        from .long_modes import condition_fields

        return ConditionNumbers(**condition_fields(A, weight, digits))
    shifted = SquareInput.of(A, weight, "condition_numbers").dense("condition_numbers").shifted
    return ConditionNumbers(shifted.spectrum.values, shifted.conditions, shifted.spectrum.errors)
