"""MATLAB files up to version 7, through SciPy."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..source import check_size, parsing

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CHAR, _SPARSE, _UINT64 = 4, 5, 15  # classes of array
_COMPLEX_FLAG = 0x800


def read_mat(content: bytes) -> dict[str, Any]:
    """Return a file's numeric variables, with the fields of structs under dotted names."""
    from scipy.io import loadmat

    with parsing("MATLAB file"):
        if b"\0" not in content[:4]:  # not version 4
            _check_elements(memoryview(content)[_HEADER:], "<" if content[126] == ord("I") else ">")
        variables = loadmat(io.BytesIO(content))
    pending = [item for item in variables.items() if not item[0].startswith("__")]
    found = {}
    for name, value in pending:
        if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
            pending += [(f"{name}.{key}", value[key].item()) for key in value.dtype.names]
        elif hasattr(value, "dtype") and value.dtype.kind in "biufc":
            found[name] = value
    return found


def _elements(block: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Yield the type and the bytes of each tagged element."""
    position = 0
    while position + 8 <= len(block):
        kind, size = struct.unpack_from(order + "II", block, position)
        if kind >> 16:  # a small element shares 8 bytes with its tag
            yield kind & 0xFFFF, block[position + 4 : position + 4 + min(kind >> 16, 4)]
            position += 8
        else:
            check_size(size, len(block) - position - 8)
            yield kind, block[position + 8 : position + 8 + size]
            position += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check_elements(block: memoryview, order: str) -> None:
    """Check the tags, which SciPy trusts: a wrong one crashes the interpreter."""
    for kind, body in _elements(block, order):
        if kind == _COMPRESSED:
            _check_elements(memoryview(zlib.decompressobj().decompress(body)), order)
        elif kind == _MATRIX and len(body):
            _check_matrix(body, order)
            _check_elements(body, order)
        elif kind != _MATRIX and kind not in _PLAIN_TYPES:
            raise ValueError(f"an element has the unknown type {kind}")


def _check_matrix(body: memoryview, order: str) -> None:
    parts = list(_elements(body, order))
    if len(parts) < 3 or len(parts[0][1]) != 8:
        raise ValueError("an array lacks its flags, shape or name")
    (flags,) = struct.unpack_from(order + "I", parts[0][1])
    kind = flags & 0xFF
    if kind <= _UINT64 and len(parts[1][1]) < 8:
        raise ValueError("an array has fewer than two axes")
    if _CHAR <= kind <= _UINT64:
        expected = (6 if kind == _SPARSE else 4) + bool(flags & _COMPLEX_FLAG)
        if len(parts) != expected or any(tag not in _PLAIN_TYPES for tag, _ in parts):
            raise ValueError("the parts of an array do not match its flags")
    if kind <= _UINT64 and kind != _SPARSE:
        check_size(math.prod(np.frombuffer(parts[1][1], order + "i4").tolist()), len(body), "items")
