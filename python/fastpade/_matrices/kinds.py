"""Telling which kind of matrix an input is."""

from .._pade.pencil import HankelPencil
from .companion import CompanionMatrix, PencilMatrix
from .dense import BandMatrix, DenseMatrix
from .inputs import MatrixInput, companion_column, is_sparse, matrices
from .interface import ShiftedMatrix
from .sparse import SparseMatrix

_ALWAYS_DENSE = 512
"""Up to this many rows a dense copy is small, and its Schur form gives every eigenvalue quickly."""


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
    parts = source if isinstance(source, tuple) else (source,)
    if all(map(is_sparse, parts)) and parts[0].shape[0] > _ALWAYS_DENSE:  # type: ignore[union-attr]
        return SparseMatrix(source, dense_kind)
    return dense_kind(source)
