"""Dense and sparse matrices from files."""

import gzip
import io
from typing import Any

import numpy as np

from .._base import checks
from . import archive, arrays
from .source import (
    PathLike,
    check_size,
    check_variable,
    checked_path,
    contents,
    decode,
    detect,
    naming,
    parsing,
)
from .table import parse_table


def read_matrix(path: PathLike, *, variable: str | None = None) -> Any:
    """Read a matrix from ``.npy``, ``.npz``, ``.mat``, Matrix Market or text.

    Returns
    -------
    ndarray or scipy.sparse.csr_array
        Two axes of finite float64 or complex128; sparse where the file is.
    """
    source = checked_path(path)
    check_variable(variable)
    with naming(source), np.errstate(invalid="ignore"):
        content = contents(source)
        kind = detect(content, source)
        check_variable(variable, usable=kind in arrays.KINDS)
        if kind in arrays.KINDS:
            named = arrays.named_arrays(kind, content)
            sparse = variable is None and _is_saved_sparse(named)
            matrix = _saved_sparse(named) if sparse else arrays.pick(named, variable, matrix=True)
        elif kind == "mtx":
            matrix = _matrix_market(content)
        elif kind == "text":
            matrix = np.column_stack([c.values for c in parse_table(decode(content)).columns])
        else:
            raise ValueError("the file holds a signal, not a matrix")
        return _checked(matrix)


def holds_matrix(path: PathLike, variable: str | None = None) -> bool:
    """Tell whether a file holds a matrix rather than a signal.

    Matrix Market does, and so does a NumPy or MATLAB array that is sparse or has two axes, both
    longer than 1. Text counts as a signal, and so does a stream, which can be read only once.
    """
    source = checked_path(path)
    check_variable(variable)
    if str(source) == "-" or not source.is_file():
        return False
    with naming(source):
        with source.open("rb") as stream:
            head = stream.read(512)
        if head.startswith(b"\x1f\x8b") and source.suffix.lower() == ".gz":
            with parsing("gzip file"), gzip.open(source) as packed:
                head = packed.read(512)
        kind = detect(head, source)
        if kind not in arrays.KINDS:
            return kind == "mtx"
        named = arrays.named_arrays(kind, contents(source))
        if variable is not None:
            return arrays.is_matrix(arrays.pick(named, variable))
        if kind == "zip" and archive.MANIFEST in named:
            return False
        return _is_saved_sparse(named) or any(map(arrays.is_matrix, named.values()))


def _is_saved_sparse(named: Any) -> bool:
    """Tell a file of `scipy.sparse.save_npz`."""
    return isinstance(named, arrays.Npz) and all(k in named for k in ("format", "shape", "data"))


def _saved_sparse(named: Any) -> Any:
    from scipy.sparse import load_npz

    # Through Npz first, which checks what each member claims.
    checked = io.BytesIO()
    members = dict(named)
    with parsing("sparse .npz file"):
        np.savez(checked, **members)
        checked.seek(0)
        return load_npz(checked)


def _matrix_market(content: bytes) -> Any:
    from scipy.io import mminfo, mmread

    content = decode(content).encode() + b"\n"
    with parsing("Matrix Market file"):
        rows, columns, entries, layout, _, symmetry = mminfo(io.BytesIO(content))
    if layout == "array":
        if symmetry != "general" and rows != columns:
            raise ValueError(f"a {symmetry} matrix must be square, not {rows} x {columns}")
        diagonal = -1 if symmetry == "skew-symmetric" else 1
        entries = rows * columns if symmetry == "general" else rows * (rows + diagonal) // 2
    if min(rows, columns) < 1:
        raise ValueError("the matrix is empty")
    lines = sum(1 for line in io.BytesIO(content) if line.strip() and not line.startswith(b"%"))
    check_size(entries, lines - 1, "entries")
    with parsing("Matrix Market file"):
        return mmread(io.BytesIO(content))


def _checked(matrix: Any) -> Any:
    if matrix.ndim != 2 or min(matrix.shape) < 1:
        raise ValueError(f"a matrix needs rows and columns, but the array has shape {matrix.shape}")
    try:
        if isinstance(matrix, np.ndarray):
            return checks.numeric_array(matrix, "the matrix")
        from scipy.sparse import csr_array

        # The shape costs the file nothing, but any use takes some 16 complex vectors of it.
        what = f"using a sparse matrix of shape {matrix.shape}"
        checks.within_memory(256 * max(matrix.shape), what, "check its header")
        with parsing("sparse matrix"):
            if hasattr(matrix, "check_format"):
                matrix.check_format(full_check=True)
            matrix = csr_array(matrix)
        matrix.data = checks.numeric_array(matrix.data, "the entries of the matrix")
    except TypeError as error:  # the file is at fault, not the type of an argument
        raise ValueError(str(error)) from None
    return matrix
