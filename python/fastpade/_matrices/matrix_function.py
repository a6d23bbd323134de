"""A matrix that depends on z, as the user gives it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array
from .inputs import Composite, SparseArray, arrays_of, checked_matrix, is_sparse

if TYPE_CHECKING:
    from scipy.sparse import sparray, spmatrix

_FINGERPRINT_POINTS = np.geomspace(1e-9, 1e9, 37) * np.exp(2.4j * np.arange(37))
"""A checkpoint knows a function by its values here."""


def _checked_matrices(matrices: Any) -> tuple[Array | SparseArray, ...]:
    if is_sparse(matrices) or not isinstance(matrices, Sequence | np.ndarray):
        raise TypeError(f"matrices must be a sequence of matrices, not {type(matrices).__name__}")
    if isinstance(matrices, np.ndarray) and matrices.ndim not in (1, 3):
        raise ValueError(f"matrices must be a sequence of matrices, but has shape {matrices.shape}")
    if len(matrices) == 0:
        raise ValueError("matrices is empty")
    found = tuple(
        checked_matrix([[m]] if np.isscalar(m) else m, f"matrices[{k}]", wide=True)
        for k, m in enumerate(matrices)
    )
    order = found[0].shape[0]
    for k, matrix in enumerate(found):
        if matrix.shape != (order, order):
            raise ValueError(
                f"matrices must be square and of one shape, but matrices[{k}] has shape "
                f"{matrix.shape}" + f" and matrices[0] has {found[0].shape}" * (k > 0)
            )
    return found


def _checked_weights(weights: ArrayLike, count: int) -> Array:
    values = checks.numeric_array(weights, "weights")
    if values.shape != (count,):
        raise ValueError(f"weights must be {count} numbers, one a matrix, not {values.shape}")
    if np.iscomplexobj(values) or values.min() < 0 or not values.any():
        raise ValueError("weights must be real and not negative, and one must be positive")
    return checks.frozen(values.copy())


@dataclass(frozen=True, eq=False, repr=False, init=False)
class MatrixFunction(Composite):
    """``T(z) = sum(f[k] * matrices[k])``, where ``f = functions(z)``.

    Pass it as `A` to `sigma_min`, `pseudospectrum` and `pseudomode`. Its eigenvalues are the points
    at which T is singular.

    Parameters
    ----------
    matrices : sequence of array_like or sparse matrices
        Square, and of one shape.
    functions : callable, optional
        Takes an array z, and returns a sequence with one entry for each matrix: a number, or an
        array like z. By default 1, z, z**2 and so on. For the eigenvalues it should be analytic.
    weights : array_like, optional
        How much each matrix may change: by up to ``eps * weights[k]``. The value at z is then
        sigma_min of T over ``sum(weights[k] * abs(f[k]))``, which is the least such eps that makes
        z an eigenvalue. Without them it is sigma_min of T.

    Attributes
    ----------
    matrices : tuple of ndarray or sparse array
    weights : ndarray or None
    polynomial : bool
        Whether the functions are the default ones.
    functions : callable or None
        It is never saved. A loaded result has its values, but cannot compute more.

    Raises
    ------
    ValueError
        If the shapes do not fit. Later, if `functions` gives the wrong count or is not finite.

    Examples
    --------
    The delay equation ``x'(t) = -x(t - 1)``:

    >>> delay = fp.MatrixFunction([[[1]], [[1]]], lambda z: [z, np.exp(-z)])
    >>> found = fp.pseudospectrum(delay, fp.Grid((-1, 1), (0, 2), (20, 20)))
    >>> found.eigenvalues.round(4).tolist()
    [(-0.3181+1.3372j)]
    """

    matrices: "tuple[Array | SparseArray, ...]"
    weights: Array | None
    polynomial: bool

    def __init__(
        self,
        matrices: "Sequence[ArrayLike | sparray | spmatrix] | Array",
        functions: Callable[[Any], Sequence[ArrayLike]] | None = None,
        *,
        weights: ArrayLike | None = None,
    ) -> None:
        checked = _checked_matrices(matrices)
        if not (functions is None or callable(functions)):
            raise TypeError(
                "functions must be one callable that returns all the coefficients, such as "
                f"lambda z: [1, z, np.exp(-z)], not {type(functions).__name__}"
            )
        self.__dict__.update(
            matrices=checked,
            weights=None if weights is None else _checked_weights(weights, len(checked)),
            polynomial=functions is None,
            _functions=functions,
        )

    @property
    def functions(self) -> Callable[[Any], Sequence[ArrayLike]] | None:
        """The argument of that name."""
        return self.__dict__.get("_functions")

    @property
    def order(self) -> int:
        """The number of rows."""
        return int(self.matrices[0].shape[0])

    @property
    def shape(self) -> tuple[int, int]:
        """That of T."""
        return self.order, self.order

    def __repr__(self) -> str:
        count = len(self.matrices)
        terms = f"of degree {count - 1}" if self.polynomial else f"with {count} terms"
        weighted = ", weighted" * (self.weights is not None)
        return f"MatrixFunction: {self.order} x {self.order}, {terms}{weighted}"

    def _coefficients(self, z: Array) -> Array:
        """A row for each of the flat points `z`. They need not be finite."""
        count = len(self.matrices)
        if not self.polynomial and self.functions is None:
            raise ValueError(
                "this MatrixFunction was loaded from a file, which never holds its functions; make "
                "it again with MatrixFunction(old.matrices, functions, weights=old.weights)"
            )
        if len(z) == count:  # One entry could then pass for all of them.
            return self._coefficients(np.append(z, z[0]))[:-1]
        with np.errstate(all="ignore"):
            if self.functions is None:
                return np.vander(z, count, increasing=True)
            given: Any = self.functions(z.copy())
        is_one_entry = isinstance(given, np.ndarray) and given.shape == z.shape
        found = len(given) if hasattr(given, "__len__") and not is_one_entry else None
        if found != count:
            raise ValueError(
                f"functions must return a sequence of {count} entries, one for each matrix, but "
                f"returned {'no sequence' if found is None else found}"
            )
        rows = np.empty((len(z), count), complex)
        for k, entry in enumerate(given):
            values = np.asarray(entry)
            if values.dtype.kind not in "biufc":
                raise TypeError(f"entry {k} of functions(z) must be numbers, not {entry!r:.60}")
            if values.shape not in ((), z.shape):
                raise ValueError(
                    f"entry {k} of functions(z) must be a number or have the shape of z, "
                    f"{z.shape}, not {values.shape}"
                )
            rows[:, k] = values
        return rows

    def _finite_coefficients(self, z: Array) -> Array:
        rows = self._coefficients(z)
        if not np.isfinite(rows).all():
            point, k = np.argwhere(~np.isfinite(rows))[0]
            cause = "infinite" if np.isinf(rows[point, k]) else "NaN"
            name = f"z**{k}" if self.polynomial else f"entry {k} of functions(z)"
            raise ValueError(
                f"{name} is {cause} at z = {z[point]:.6g}; choose points at which it is finite"
            )
        return rows

    def _arrays(self) -> list[Array]:
        with np.errstate(all="ignore"):  # Single precision hides the last bits of a library.
            fingerprint = np.nan_to_num(
                self._coefficients(_FINGERPRINT_POINTS).astype(np.complex64)
            )
        weights = np.empty(0) if self.weights is None else self.weights
        return [fingerprint, weights, *(array for m in self.matrices for array in arrays_of(m))]
