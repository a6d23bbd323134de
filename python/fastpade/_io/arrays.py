"""Arrays from NumPy, MATLAB, Octave and HDF5 files, never through pickle."""

import io
import math
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._base import checks
from .._base.checks import Array
from .formats.hdf5 import Hdf5
from .formats.matlab import read_mat
from .formats.octave import holds_variables, read_octave
from .recording import AXIS_SCALARS, Recording, megahertz
from .source import DEFLATE_RATIO, check_size, decode, detect, parsing
from .tables.table import Column, Table
from .tables.units import seconds_in

KINDS = ("npy", "zip", "mat", "hdf5", "octave")
USE_AS_MATRIX = "give it to fastpade pseudospectrum, or to read_matrix"
_SUITESPARSE = "Problem.A"  # the matrix in each file of that collection, beside other arrays
_MAX_COLUMNS = 1000  # an array with more has its samples along its rows


def read_npy(stream: IO[bytes], size: int) -> Array:
    """Read an ``.npy`` stream of `size` bytes, checking its header before any allocation."""
    layout = np.lib.format
    with parsing(".npy file"):
        old = layout.read_magic(stream) == (1, 0)
        read_header = layout.read_array_header_1_0 if old else layout.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise ValueError("the array holds pickled objects, which are never loaded; save numbers")
    claimed = math.prod(shape) * max(dtype.itemsize, 1)
    check_size(claimed, size - stream.tell())
    checks.within_memory(claimed, "the array", "split it")
    with parsing(".npy file"):
        stream.seek(0)
        return layout.read_array(stream, allow_pickle=False)


class Npz(Mapping[str, Array]):
    """The arrays of an ``.npz`` file, each read when it is asked for."""

    def __init__(self, content: bytes) -> None:
        with parsing(".npz file"):
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        self._size = len(content)
        members = self._zip.infolist()
        self._members = {m.filename[:-4]: m for m in members if m.filename.endswith(".npy")}
        if members and not self._members:
            raise ValueError(
                "a zip file without NumPy arrays; unpack it, or save a spreadsheet as CSV"
            )

    def __getitem__(self, name: str) -> Array:
        member = self._members[name]
        packed = member.compress_type != zipfile.ZIP_STORED
        check_size(member.file_size, self._size * (DEFLATE_RATIO if packed else 1))
        checks.within_memory(2 * member.file_size, f"the array {name!r}", "split it")
        with parsing(".npz file"):
            content = self._zip.read(member)
        return read_npy(io.BytesIO(content), len(content))

    def __contains__(self, name: object) -> bool:
        return name in self._members

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)


def kind_of(content: bytes, path: Path) -> str:
    """Name the format as `detect` does, but tell Octave's variables from other text."""
    kind = detect(content, path)
    suspect = kind == "text" and (b" type: " in content or b"\0" in content[:200])
    return "octave" if suspect and holds_variables(decode(content)) else kind


def named_arrays(kind: str, content: bytes) -> Mapping[str, Any]:
    """Return the arrays of a file whose format is one of `KINDS`."""
    if kind == "npy":
        return {"array": read_npy(io.BytesIO(content), len(content))}
    if kind == "octave":
        return read_octave(decode(content))
    if kind == "hdf5" or content.startswith(b"MATLAB 7.3"):
        return Hdf5(content, matlab=kind == "mat")
    return Npz(content) if kind == "zip" else read_mat(content)


def is_matrix(array: Any) -> bool:
    """Tell whether an array is sparse, or has two axes that are both longer than 1."""
    return not isinstance(array, np.ndarray) or (array.ndim == 2 and min(array.shape) > 1)


def pick(arrays: Mapping[str, Any], variable: str | None, *, matrix: bool = False) -> Any:
    """Return the array named `variable`, or else the only one that could be meant."""
    if variable is not None:
        if variable not in arrays:
            listed = ", ".join(list(arrays)[:20]) or "none"
            raise ValueError(f"variable {variable!r} is not among its numeric arrays: {listed}")
        return arrays[variable]
    if matrix and _SUITESPARSE in arrays:
        return arrays[_SUITESPARSE]
    found = dict(arrays)
    if len(found) > 1:
        found = {k: v for k, v in found.items() if v.dtype.kind in "biufc" and v.size > 1}
    if matrix:
        found = {name: value for name, value in found.items() if is_matrix(value)} or found
    if not found:
        raise ValueError("the file holds no array of numbers")
    if len(found) > 1:
        shapes = [f"{name} ({' x '.join(map(str, value.shape))})" for name, value in found.items()]
        raise ValueError(f"pick one of its arrays with variable=: {', '.join(shapes[:20])}")
    return next(iter(found.values()))


def array_recording(arrays: Mapping[str, Any], variable: str | None, kind: str) -> Recording:
    """Return an array as samples, on the axis that any scalars beside it give."""
    data = pick(arrays, variable)
    if not isinstance(data, np.ndarray):
        raise ValueError(f"the array is a sparse matrix, not a signal; {USE_AS_MATRIX}")
    # A column is one signal. So is a row in MATLAB, which has no arrays of one axis.
    numpy = kind in ("npy", "zip")
    if data.ndim > 1 and data.size == max(data.shape) and (not numpy or data.shape[-1] == 1):
        data = data.ravel()
    return on_axis_of(arrays, Recording(data))


def on_axis_of(arrays: Mapping[str, Any], found: Recording) -> Recording:
    """Return `found` with the dwell, frequency and centre that scalars among `arrays` give."""
    dwell, mhz, centre = (_scalar(arrays, name) for name in AXIS_SCALARS)
    dwell = dwell if found.dwell is None else found.dwell
    return replace(found, dwell=dwell, mhz=mhz and megahertz(mhz), centre_ppm=centre or 0.0)


def array_table(arrays: Mapping[str, Any], variable: str | None) -> Table:
    """Return a table of the file's vectors, by their names, or else of one array's columns."""
    vectors = {
        _with_unit(name, arrays): array.ravel()
        for name, array in ({} if variable else arrays).items()
        if isinstance(array, np.ndarray) and array.dtype.kind in "biufc"
        if array.size > 1 and array.size == max(array.shape)
    }
    if len(vectors) > 1:
        return Table(_columns(vectors), range(1, 1 + max(map(len, vectors.values()))))
    array = pick(arrays, variable)
    if not isinstance(array, np.ndarray) or array.ndim not in (1, 2) or not array.size:
        raise ValueError(f"an array of shape {array.shape} is not a table of columns")
    return matrix_table(array.reshape(-1, 1) if array.size == max(array.shape) else array)


def _with_unit(name: str, arrays: Mapping[str, Any]) -> str:
    """The name of an array, with any unit of time that the file gives it."""
    unit = arrays.unit(name) if isinstance(arrays, Hdf5) else ""
    return f"{name} ({unit})" if seconds_in(unit) else name


def matrix_table(array: Array) -> Table:
    """Return the columns of an array as a table without names."""
    if array.shape[1] > _MAX_COLUMNS:
        raise ValueError(f"an array of {array.shape[1]} columns is too wide a table; transpose it")
    columns = [Column("", _finite(values, "the array")) for values in array.T]
    return Table(columns, range(1, len(array) + 1))


def _columns(vectors: Mapping[str, Array]) -> list[Column]:
    """The longest vectors; shorter ones hold parameters."""
    rows = max(map(len, vectors.values()))
    return [Column(k, _finite(v, f"the array {k!r}")) for k, v in vectors.items() if len(v) == rows]


def _finite(values: Array, name: str) -> Array:
    try:
        return checks.numeric_array(values, name)
    except TypeError as error:  # the file is at fault, not the type of an argument
        raise ValueError(str(error)) from None


def _scalar(arrays: Mapping[str, Any], name: str) -> float | None:
    value = arrays.get(name)
    if isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "iuf":
        return float(value.item())
    return None
