"""Telling which kind of matrix an input is."""

from typing import Any

from .._pade.pencil import HankelPencil
from .companion import CompanionMatrix, PencilMatrix
from .dense import BandMatrix, DenseMatrix
from .function_kind import FunctionMatrix
from .inputs import (
    Composite,
    MatrixInput,
    checked_input,
    companion_column,
    is_sparse,
    matrices,
    pencil_input,
)
from .interface import ShiftedMatrix
from .matrix_function import MatrixFunction
from .sparse import SparseMatrix
from .system import System, is_state_space
from .system_kind import SystemMatrix

_ALWAYS_DENSE = 512
"""Up to this many rows a dense copy is small, and its Schur form gives every eigenvalue quickly."""


def checked_source(a: Any, exact: bool = False) -> MatrixInput:
    """As `checked_input`, for a call that also takes a system or a matrix function."""
    if isinstance(a, Composite):
        return a
    return System(a) if is_state_space(a) else checked_input(a, exact)


def refuse_composite(a: Any) -> None:
    """Raise if `a` is a system or a matrix function, or the reduction of one."""
    source = getattr(a, "source", a)
    if isinstance(source, Composite) or is_state_space(source):
        pencil_input(checked_source(source))


def dense_kind(source: MatrixInput) -> DenseMatrix:
    """The problem of a checked `source`, with dense matrices."""
    if isinstance(source, HankelPencil):
        return PencilMatrix(source)
    a, b = matrices(source)
    if b is None and (column := companion_column(a)) is not None:
        return CompanionMatrix(source, a, column)
    full = DenseMatrix(source, a, b)
    return full if full.long_band is None else BandMatrix(full)


def shifted_matrix(source: MatrixInput) -> ShiftedMatrix:
    """The problem of a checked `source`: sparse if each of its matrices is, and they are large."""
    if isinstance(source, System):
        large = is_sparse(source.A) and source.order > _ALWAYS_DENSE
        return SystemMatrix(source, large, shifted_matrix)
    if isinstance(source, MatrixFunction):
        large = all(map(is_sparse, source.matrices)) and source.order > _ALWAYS_DENSE
        return FunctionMatrix(source, large, dense_kind)
    parts = source if isinstance(source, tuple) else (source,)
    if all(map(is_sparse, parts)) and parts[0].shape[0] > _ALWAYS_DENSE:  # type: ignore[union-attr]
        return SparseMatrix(source, dense_kind)
    return dense_kind(source)
