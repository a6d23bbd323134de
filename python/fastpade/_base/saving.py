"""Results in a versioned ``.npz`` file, without pickle.

The member ``fastpade`` holds UTF-8 JSON: ``{"version": 1, "result": node}``. A node is a JSON
scalar, or a list whose first item is a tag. Numeric arrays are members of their own.
"""

import dataclasses
import json
import math
import re
import sys
import zipfile
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from . import long_floats
from .checks import Array
from .files import PathLike, atomic_path, checked_path
from .privacy import acquisition_only

VERSION = 1
MANIFEST = "fastpade"


def save(result: Any, path: PathLike, anonymise: bool) -> None:
    """Write `result` to exactly `path`, whole or not at all; see `Result.save`."""
    target = checked_path(path)
    arrays: dict[str, Array] = {MANIFEST: np.empty(0)}
    manifest = json.dumps({"version": VERSION, "result": _encode(result, "", arrays, anonymise)})
    arrays[MANIFEST] = np.frombuffer(manifest.encode(), np.uint8)
    with atomic_path(target) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, array in arrays.items():
            # A ZipInfo has a fixed date, so equal results give equal files.
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def _encode(value: Any, place: str, arrays: dict[str, Array], anonymise: bool) -> Any:
    def child(item: Any, key: object) -> Any:
        return _encode(item, f"{place}.{key}" if place else str(key), arrays, anonymise)

    if isinstance(value, np.ndarray) and value.dtype == object:
        return ["objects", value.shape, [child(item, i) for i, item in enumerate(value.flat)]]
    if isinstance(value, np.ndarray | np.generic):
        name = re.sub(r"[^\w.]", "_", place, flags=re.ASCII)[:200]
        name = f"{name}-{len(arrays)}" if name in arrays else name
        arrays[name] = np.asarray(value)
        return ["array" if isinstance(value, np.ndarray) else "scalar", name]
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, int):
        return value if abs(value) < 2**53 else ["int", hex(value)]
    if isinstance(value, float):
        return value if math.isfinite(value) else ["float", repr(value)]
    if isinstance(value, complex):
        return ["complex", repr(value.real), repr(value.imag)]
    if isinstance(value, Fraction):
        return ["fraction", hex(value.numerator), hex(value.denominator)]
    if isinstance(value, Decimal):
        return ["decimal", str(value)]
    if isinstance(value, tuple | list):
        tag = "tuple" if isinstance(value, tuple) else "list"
        return [tag, [child(item, i) for i, item in enumerate(value)]]
    if isinstance(value, Mapping):
        if not all(isinstance(key, str) for key in value):
            raise TypeError(f"cannot save {place}: its keys must be strings")
        return ["mapping", {key: child(item, key) for key, item in value.items()}]
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(value):
        rows = value.tocsr()
        parts = [child(getattr(rows, name), name) for name in ("data", "indices", "indptr")]
        family = "array" if isinstance(value, sys.modules["scipy.sparse"].sparray) else "matrix"
        return ["sparse", value.format, family, [int(size) for size in value.shape], parts]
    kind = type(value).__name__
    if type(value).__module__ == "fastpade" and dataclasses.is_dataclass(value):
        fields = {item.name: getattr(value, item.name) for item in dataclasses.fields(value)}
        if anonymise and "header" in fields:  # a Signal, however deep it lies in the result
            header = fields["header"]
            fields["header"] = acquisition_only(header if isinstance(header, Mapping) else {})
        return ["class", kind, {name: child(item, name) for name, item in fields.items()}]
    if bits := long_floats.parts(value):
        nodes = [part if isinstance(part, str) else [hex(part[0]), part[1]] for part in bits]
        return ["mpf" if len(nodes) == 1 else "mpc", *nodes]
    raise TypeError(f"cannot save {place or 'the result'}: fastpade has no saved form of {kind}")


def from_fields(cls: Any, values: dict[str, Any]) -> Any:
    """Build a dataclass from the fields that were saved. Those that came later get defaults."""
    kind = cls.__name__
    fields = {item.name: item for item in dataclasses.fields(cls)}
    if unknown := sorted(values.keys() - fields.keys()):
        raise ValueError(f"{kind} has no field {unknown[0]!r:.60}; it may need a newer fastpade")
    for name, item in fields.items():
        if name in values or not item.init:
            continue
        if item.default is not dataclasses.MISSING:
            values[name] = item.default
        elif item.default_factory is not dataclasses.MISSING:
            values[name] = item.default_factory()
        else:
            raise ValueError(f"the saved {kind} is damaged: it lacks the field {name!r}")
    # The generated constructor checks the fields; a class's own may take other arguments.
    if cls.__dataclass_params__.init:
        result = cls(**{name: value for name, value in values.items() if fields[name].init})
        values = {name: value for name, value in values.items() if not fields[name].init}
    else:
        result = object.__new__(cls)
    for name, value in values.items():
        object.__setattr__(result, name, value)
    return result
