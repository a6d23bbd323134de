"""Energy norms. Where a length is ``norm(W x)``, A acts as ``W A inv(W)`` does in the 2-norm."""

from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.scaling import EPS, exponent, scaled
from .._pade.pencil import HankelPencil
from .inputs import Composite, MatrixInput, checked_input, densified, is_sparse, matrices


def check_weight_shape(shape: tuple[int, ...], size: int) -> None:
    """Refuse a weight that does not fit `size` unknowns."""
    if len(shape) not in (1, 2) or shape[-1] != size or shape[0] < size:
        raise ValueError(
            f"weight must be a vector of {size} entries, or a matrix with {size} columns and no "
            f"fewer rows, but has shape {shape}"
        )


def checked_weight(weight: Any, size: int) -> Array:
    """`weight` as a vector or a regular square matrix, for `size` unknowns."""
    from scipy import sparse

    shape = (
        weight.shape if sparse.issparse(weight) else checks.numeric_array(weight, "weight").shape
    )
    check_weight_shape(shape, size)
    if sparse.issparse(weight):
        if shape == (size, size) and weight.count_nonzero() == np.count_nonzero(weight.diagonal()):
            weight = weight.diagonal()
        else:
            checks.within_memory(64 * shape[0] * size, "this weight", "give a diagonal one")
            weight = weight.toarray()
    factor = checks.numeric_array(weight, "weight").copy()
    if factor.shape == (size, size) and np.array_equal(factor, np.diag(factor.diagonal())):
        factor = factor.diagonal()
    if factor.ndim == 1:
        if not factor.all():
            raise ValueError(f"weight is singular: its entry {np.abs(factor).argmin()} is zero")
        return checks.frozen(factor)
    if (rank := _rank(factor)) < size:
        raise ValueError(f"weight is singular: its numerical rank is {rank}, not {size}")
    return checks.frozen(factor if len(factor) == size else np.linalg.qr(factor).R)


def _rank(matrix: Array) -> int:
    """The numerical rank, whatever the units of the rows and columns."""
    for axis in (0, 1):
        largest = np.abs(matrix).max(axis=axis, keepdims=True)
        matrix = matrix / np.where(largest > 0, largest, 1)
    return int(np.linalg.matrix_rank(matrix, rtol=len(matrix) * EPS))


def _similar(a: Any, factor: Array) -> Any:
    from scipy import sparse

    if a.shape[0] != a.shape[1]:
        raise ValueError(f"weight needs a square A, not one of shape {a.shape}")
    factor = scaled(factor, -exponent(factor))
    if sparse.issparse(a) and factor.ndim == 1:
        return sparse.diags_array(factor) @ a @ sparse.diags_array(1 / factor)
    a = densified(a)
    with np.errstate(over="ignore", invalid="ignore"):
        if factor.ndim == 1:
            similar = a * np.divide.outer(factor, factor)
        else:
            similar = np.linalg.solve(factor.T, (factor @ a).T).T
    return checks.numeric_array(similar, "A in the norm of this weight")


def weighted(a: Any, weight: Any) -> tuple[MatrixInput, Array]:
    """Check any input `a` and its `weight`: the matrix or pair as the 2-norm sees it, and W."""
    if getattr(a, "weight", None) is not None:
        raise ValueError("A is a Reduction that has a weight already; leave weight out")
    if isinstance(given := getattr(a, "source", a), Composite):
        raise TypeError(
            f"weight is for a matrix or a pair, and A is a {type(given).__name__}; put the norms "
            "into its own matrices"
        )
    source = checked_input(given)
    if isinstance(source, HankelPencil):
        source = matrices(source)[0]
    parts = source if isinstance(source, tuple) else (source,)
    factor = checked_weight(weight, parts[0].shape[1])
    similar = tuple(_similar(part, factor) for part in parts)
    return checked_input(similar if len(similar) == 2 else similar[0]), factor


def rounded_weight(weight: Any) -> Array | None:
    """A weight that was checked with all its digits, as `unweighted` takes it."""
    if weight is None:
        return None
    factor = checks.numeric_array(weight.toarray() if is_sparse(weight) else weight, "weight")
    is_tall = factor.ndim == 2 and factor.shape[0] > factor.shape[1]
    return checks.frozen(np.linalg.qr(factor).R if is_tall else factor)


def unweighted(vector: Array, factor: Array | None) -> Array:
    """A vector of the weighted problem in the user's own coordinates."""
    if factor is None:
        return vector
    return vector / factor if factor.ndim == 1 else np.linalg.solve(factor, vector)
