"""HDF5 files through h5py: plain ones, Meep's fields, and MATLAB's version 7.3."""

import io
import posixpath
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.checks import Array
from ..._base.extras import require
from ..recording import AXIS_SCALARS
from ..source import DEFLATE_RATIO, check_size, parsing

_PARTS = (("real", "imag"), ("re", "im"), ("r", "i"))
_MATLAB_NUMBERS = (b"double", b"single", b"logical", b"int", b"uint")
_MAX_LINKS = 16  # HDF5's own limit
_NETCDF_FILLS = (-32767, 65535, -2147483647, 4294967295, 9.969209968386869e36)  # its defaults
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


class Hdf5(Mapping[str, Any]):
    """The numeric arrays of a file, each read when it is asked for."""

    def __init__(self, content: bytes, matlab: bool) -> None:
        self._what = "MATLAB -v7.3 file" if matlab else "HDF5 file"
        self._h5py = require("h5py", "formats", f"reading a {self._what}")
        self._size, self._matlab = len(content), matlab
        self._nodes: dict[str, Any] = {}
        with parsing(self._what):
            self._file = self._h5py.File(io.BytesIO(content), "r")
            self._file.visititems(self._note)  # follows no link to another file
            self._scalars = {
                name: np.asarray(node.attrs[name])
                for node in (self._file, *(self._nodes.values() if len(self._nodes) == 1 else ()))
                for name in AXIS_SCALARS
                if name in node.attrs
            }
        # Meep writes a complex field as the two datasets "ez.r" and "ez.i".
        joined = [name[:-2] for name in self._nodes if name.endswith(".r") and not matlab]
        self._joined = [n for n in joined if f"{n}.i" in self._nodes and n not in self._nodes]
        parts = {name + part for name in self._joined for part in (".r", ".i")}
        listed = [name for name in (*self._nodes, *self._scalars) if name not in parts]
        self._names = list(dict.fromkeys([*self._joined, *listed]))

    def _note(self, path: str | bytes, node: Any) -> None:
        # h5py leaves a name as bytes if it is not UTF-8.
        name = path if isinstance(path, str) else path.decode("cp1252", errors="replace")
        if self._matlab:
            kind = node.attrs.get("MATLAB_class", b"")
            kind = kind.encode() if isinstance(kind, str) else bytes(kind)
            if name[0] == "#" or "MATLAB_empty" in node.attrs:  # "#refs#" holds the cells
                return
            if not kind.startswith(_MATLAB_NUMBERS) or "MATLAB_sparse" in node.parent.attrs:
                return
            name = name.replace("/", ".")
        if isinstance(node, self._h5py.Dataset):
            inside = node.shape is not None and not (node.external or node.is_virtual)
            inside = inside and _BARE_DIMENSION not in str(node.attrs.get("NAME"))
            if inside and (node.dtype.kind in "biufc" or _part_names(node.dtype)):
                self._nodes[name] = node
        elif "MATLAB_sparse" in node.attrs:
            self._nodes[name] = node

    def _listed_name(self, name: str) -> str:
        """The name under which an array is listed, if `name` reaches it by links in this file."""
        name = name.removeprefix("/")
        if name in self._nodes or name in self._names:
            return name
        with parsing(self._what):
            target = self._follow(name.replace(".", "/") if self._matlab else name)
            return next((key for key, node in self._nodes.items() if node == target), name)

    def _follow(self, path: str, links: int = 0) -> Any:
        """The object at `path`, or None. h5py itself would follow a link to another file too."""
        node, steps = self._file, [step for step in path.split("/") if step not in ("", ".")]
        for place, step in enumerate(steps):
            link = node.get(step, getlink=True) if isinstance(node, self._h5py.Group) else None
            if isinstance(link, self._h5py.SoftLink) and links < _MAX_LINKS:
                whole = posixpath.join(*steps[:place], link.path, *steps[place + 1 :])
                return self._follow(whole, links + 1)
            if not isinstance(link, self._h5py.HardLink):
                return None
            node = node[step]
        return node

    def __getitem__(self, name: str) -> Any:
        name = self._listed_name(name)
        if name in self._joined:
            real, imag = self[f"{name}.r"], self[f"{name}.i"]
            if real.shape != imag.shape:
                raise ValueError(f"the parts {name}.r and {name}.i differ in shape")
            return real + 1j * imag
        if name not in self._nodes:
            return self._scalars[name]
        node = self._nodes[name]
        if not isinstance(node, self._h5py.Dataset):
            return self._sparse(node)
        with parsing(self._what):
            by_columns = self._matlab or "OCTAVE_NEW_FORMAT" in node.parent.attrs
        return self._values(node).T if by_columns else self._values(node)

    def unit(self, name: str) -> str:
        """An array's attribute ``units``, less any epoch; "" if it has none."""
        with parsing(self._what):
            units = self._nodes[name].attrs.get("units", "") if name in self._nodes else ""
            return (
                str(units.decode(errors="replace") if isinstance(units, bytes) else units)
                .partition(" since")[0]
                .strip()
            )

    def _values(self, dataset: Any) -> Array:
        with parsing(self._what):
            claimed, elsewhere = int(dataset.nbytes), dataset.external or dataset.is_virtual
        if elsewhere:
            raise ValueError("an array lies in another file, which is not read")
        check_size(claimed, self._size * DEFLATE_RATIO)
        checks.within_memory(2 * claimed, "the array", "split it")
        with parsing(self._what):
            values = np.asarray(dataset[()])
            names = _part_names(values.dtype)
            return (
                np.asarray(values[names[0]] + 1j * values[names[1]])
                if names
                else _unpacked(values, dataset)
            )

    def _sparse(self, group: Any) -> Any:
        from scipy.sparse import csc_array

        with parsing(self._what):
            rows = int(group.attrs["MATLAB_sparse"])
            own = {n for n in group if isinstance(group.get(n, getlink=True), self._h5py.HardLink)}
            # A matrix of zeros has neither values nor row indices.
            values, indices, starts = (
                self._values(group[name]).ravel() if name in own else np.empty(0, int)
                for name in ("data", "ir", "jc")
            )
            parts = values, indices.astype(np.int64), starts.astype(np.int64)
            return csc_array(parts, shape=(rows, len(starts) - 1))

    def __contains__(self, name: object) -> bool:
        known = isinstance(name, str) and self._listed_name(name)
        return known in self._nodes or known in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def _unpacked(stored: Array, dataset: Any) -> Array:
    """The values by netCDF's conventions, with NaN for those that are marked as missing."""
    attributes = dataset.attrs
    marks = [attributes[name] for name in ("_FillValue", "missing_value") if name in attributes]
    marks += [dataset.fillvalue] if dataset.fillvalue in _NETCDF_FILLS else []
    missing = np.isin(stored, np.hstack(marks).astype(stored.dtype)) if marks else np.False_
    values = stored
    if stored.dtype.kind == "i" and "true" in str(attributes.get("_Unsigned")).lower():
        values = stored.view(stored.dtype.str.replace("i", "u"))
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
        values = values * np.float64(np.asarray(scale).item()) + np.asarray(offset).item()
    return np.where(missing, np.nan, values) if missing.any() else np.asarray(values)


def _part_names(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    """The fields of a compound type that stands for complex numbers."""
    fields = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    for real, imag in _PARTS:
        if fields.keys() == {real, imag}:
            return fields[real], fields[imag]
    return None
