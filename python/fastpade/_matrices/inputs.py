"""What `sigma_min` takes as `A`: a matrix, a pair, a Hankel pencil or a `Composite`."""

import sys
from typing import Any, TypeAlias

import numpy as np

from .._base import checks
from .._base.checks import Array, Digits
from .._base.exact import beyond_doubles, unwrapped
from .._base.pickling import Portable
from .._base.signal import Signal
from .._pade.pencil import HankelPencil

SparseArray: TypeAlias = Any
"""A SciPy sparse array. SciPy has no types, and is imported only when it is needed."""


class Composite(Portable):
    """A `System` or a `MatrixFunction`: an input of several matrices that is no ``A - z B``."""

    @property
    def shape(self) -> tuple[int, int]:
        """That of the matrix which it gives at each z."""
        raise NotImplementedError

    def _arrays(self) -> list[Array]:
        """The numbers that tell it from any other."""
        raise NotImplementedError

    def _refusal(self) -> TypeError:
        return TypeError(
            f"A is a {type(self).__name__}, but this needs a matrix or a pair: digits=, weight=, "
            "project, verify and condition numbers are for those alone"
        )


PencilInput = Array | tuple[Array, Array] | HankelPencil
"""What stands for ``A - z B``. Each matrix may also be a `SparseArray`, in CSR format."""

MatrixInput = PencilInput | Composite
"""An `Operand` once it is checked."""

_DENSE_BYTES = 16 * 8
"""For each entry: a dense reduction holds up to eight complex copies."""

_LARGEST_COEFFICIENT = 1e30
"""Products of the squares of larger ones could overflow."""


def is_sparse(value: Any) -> bool:
    """Whether `value` is a SciPy sparse array or matrix."""
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(value)


def entries(matrix: Array | SparseArray) -> Array:
    """The stored entries of a dense or sparse matrix."""
    return np.asarray(matrix.data if is_sparse(matrix) else matrix)


def _check_shape(shape: tuple[int, ...], name: str, wide: bool) -> None:
    if len(shape) != 2:
        hint = "; for a signal, pass HankelPencil(x)" if len(shape) == 1 and not wide else ""
        raise ValueError(f"{name} must be a matrix, but has shape {shape}{hint}")
    if 0 in shape:
        raise ValueError(f"{name} is empty: its shape is {shape}")
    if shape[0] < shape[1] and not wide:
        raise ValueError(f"{name} must be square or tall, not {shape}; transpose it")


def _sparse_matrix(value: SparseArray, name: str, wide: bool) -> SparseArray:
    from scipy.sparse import csr_array

    _check_shape(value.shape, name, wide)
    what = f"{name} of shape {value.shape}"
    checks.within_memory(_DENSE_BYTES * (value.shape[0] + value.nnz), what, "use a smaller matrix")
    matrix = csr_array(value.astype(complex if value.dtype.kind == "c" else float), copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if (bad := np.flatnonzero(~np.isfinite(matrix.data))).size:
        cause = "NaN" if np.isnan(matrix.data[bad[0]]) else "an infinite value"
        place = f"{np.searchsorted(matrix.indptr, bad[0], 'right') - 1}, {matrix.indices[bad[0]]}"
        raise ValueError(f"{name} must be finite, but holds {cause} at index {place}")
    return matrix


def _dense(matrix: Array | SparseArray, name: str) -> Array:
    if isinstance(matrix, np.ndarray):
        return matrix
    what = f"a dense copy of {name}, of shape {matrix.shape},"
    advice = "use method 'auto' in double precision, or fastpade.project"
    checks.within_memory(_DENSE_BYTES * matrix.shape[0] * matrix.shape[1], what, advice)
    return checks.frozen(matrix.toarray())


def pencil_input(source: MatrixInput) -> PencilInput:
    """`source`, unless it is a `Composite`."""
    if isinstance(source, Composite):
        raise source._refusal()
    return source


def densified(source: MatrixInput) -> PencilInput:
    """`source` with dense matrices in place of any sparse ones."""
    source = pencil_input(source)
    if isinstance(source, tuple):
        return _dense(source[0], "A"), _dense(source[1], "B")
    return source if isinstance(source, HankelPencil) else _dense(source, "A")


def checked_matrix(value: Any, name: str, exact: bool = False, wide: bool = False) -> Array:
    """A dense or sparse copy. Only with `wide` may it have more columns than rows."""
    if isinstance(value, Signal):
        raise TypeError(f"{name} is a Signal; pass HankelPencil(signal) for its pseudospectrum")
    if is_sparse(value) and exact and beyond_doubles(value.tocoo().data) is not None:
        value = _dense(value, name)
    if is_sparse(value):
        return _sparse_matrix(value, name, wide)
    if hasattr(value, "matvec"):
        raise TypeError(f"{name} is a LinearOperator; pass fastpade.project({name}, size) instead")
    shape: tuple[int, ...] = getattr(value, "shape", ())
    if len(shape) == 2:
        need, what = _DENSE_BYTES * shape[0] * shape[1], f"{name} of shape {shape}"
        checks.within_memory(need, what, "pass it as a sparse matrix, or use fastpade.project")
    matrix = (checks.exact_array if exact else checks.numeric_array)(value, name)
    _check_shape(matrix.shape, name, wide)
    return checks.frozen(matrix.copy())


def is_matrix(value: Any) -> bool:
    """Whether `value` is one matrix, and not a pair."""
    return is_sparse(value) or hasattr(value, "matvec") or np.ndim(unwrapped(value)) == 2


def checked_input(a: Any, exact: bool = False) -> PencilInput:
    """Check `a` and copy it. With `exact`, mpmath numbers and strings stay as they are.

    It must stand for ``A - z B``. `kinds.checked_source` also takes a `Composite`.
    """
    if isinstance(a, HankelPencil | Composite):
        return pencil_input(a)
    if isinstance(a, tuple | list) and len(a) == 2 and any(map(is_matrix, a)):
        first, second = checked_matrix(a[0], "A", exact), checked_matrix(a[1], "B", exact)
        if first.shape != second.shape:
            raise ValueError(f"A and B must have one shape, not {first.shape} and {second.shape}")
        return first, second
    return checked_matrix(a, "A", exact)


def matrices(source: MatrixInput) -> tuple[Array, Array | None]:
    """A and B, dense and in double precision; B is None for the identity."""
    source = densified(source)
    if isinstance(source, HankelPencil):
        return companion_matrix(source.companion_column()), None
    if isinstance(source, tuple):
        return checks.numeric_array(source[0], "A"), checks.numeric_array(source[1], "B")
    return checks.numeric_array(source, "A"), None


def exact_pair(source: MatrixInput) -> tuple[Array, Array | None]:
    """A and B, dense and with every digit; B is None for the identity."""
    source = densified(source)
    if isinstance(source, HankelPencil):
        index = np.add.outer(np.arange(source.order), np.arange(source.order))
        return source.precise_samples[index + 1], source.precise_samples[index]
    return source if isinstance(source, tuple) else (source, None)


def companion_matrix(column: Array) -> Array:
    """Ones below the diagonal, and `column` last."""
    what = f"the companion matrix of order {len(column)}"
    checks.within_memory(_DENSE_BYTES * len(column) ** 2, what, "use method 'secular'")
    matrix = np.eye(len(column), k=-1, dtype=column.dtype)
    matrix[:, -1] = column
    return matrix


def companion_column(a: Array) -> Array | None:
    """The column of `a` as `companion_matrix` takes it, if the secular equation can square it."""
    column = column_of_any_companion(a)
    if column is None:
        return None
    # A single entry has no ones beside it, to hide the underflow of its square.
    size = np.abs(a).max() or 1.0
    return column if 1 / _LARGEST_COEFFICIENT < size < _LARGEST_COEFFICIENT else None


def column_of_any_companion(a: Array) -> Array | None:
    """That column, if `a` has any of the four usual forms. It may hold any kind of number."""
    n = len(a)
    if a.shape != (n, n) or np.count_nonzero(a) >= 2 * n:
        return None
    # Transposing and reversing both axes keep the singular values of A - z I.
    for form in (a, a.T, a[::-1, ::-1], a.T[::-1, ::-1]):
        if np.array_equal(form[:, :-1], np.eye(n, n - 1, k=-1)):
            return form[:, -1].copy()
    return None


def arrays_of(source: MatrixInput) -> list[Array]:
    """All the numbers that `source` holds."""
    if isinstance(source, Composite):
        return source._arrays()
    if isinstance(source, HankelPencil):
        return [source.precise_samples]
    if isinstance(source, tuple):
        return arrays_of(source[0]) + arrays_of(source[1])
    if is_sparse(source):
        return [getattr(source, name) for name in ("indptr", "indices", "data")]
    return [source]


def own_digits(a: Any) -> Digits | None:
    """The working precision that an input brings with it, as a pencil or a reduction may."""
    return a.digits if isinstance(a, HankelPencil) or hasattr(a, "shifted") else None
