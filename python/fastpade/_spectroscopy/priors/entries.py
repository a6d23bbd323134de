"""Checks of a prior's entries, which bring each to the form that is saved."""

import os
from collections.abc import Collection, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from importlib import import_module
from typing import Any, TypedDict, cast

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks
from ..._base.signal import Signal, single_signal
from ..._base.spins import MAX_SPINS
from .cells import MAX_MAGNITUDE, Cell, CellError, parse_cell

PEAK_FIELDS = ("amplitude", "shift", "linewidth", "gaussian", "phase")
SHARED_FIELDS = ("shift", "linewidth", "gaussian", "phase", "delay", "eddy")
SHARED = "all peaks"
"""What a message calls the owner of a shared cell."""

FIELD_MISMATCH = 0.05
"""A basis is stretched to the signal's field, which stretches its couplings too. Up to this share
that moves a line by a fraction of a hertz."""


PeakValue = float | str | ArrayLike | Sequence[str] | Signal | os.PathLike[str]
"""What a field of a peak may be given as; `Prior` says which takes what."""


class Peak(TypedDict, total=False):
    """A peak's entry once it is checked."""

    amplitude: str
    shift: str
    linewidth: str
    gaussian: str
    phase: str
    splittings: list[float]
    spins: list[float]
    couplings: list[list[float]]
    observed: list[int]
    basis: Signal
    scale: float
    optional: bool
    g: float
    nuclei: float
    report: list[str]


_PEAK_KEYS = tuple(Peak.__annotations__)
_MAX_SPLITTINGS = 10
# Cells are checked before any signal gives the field; this one stands in.
_NOMINAL_MHZ = 100.0


def _table(entry: object, owner: str, keys: Collection[str]) -> Mapping[str, Any]:
    if not isinstance(entry, Mapping):
        raise TypeError(f"the prior's entry for {owner} must be a mapping, not {entry!r:.60}")
    for key in entry:
        if key not in keys:
            raise CellError(owner, f"{key!r:.40}", f"unknown field; choose from {', '.join(keys)}")
    return entry


def _list(value: Any, name: str, most: int) -> list[Any]:
    if not np.iterable(value) or isinstance(value, str | Mapping):
        raise TypeError(f"{name} must be a list, not {value!r:.60}")
    if len(items := list(value)) > most:
        raise ValueError(f"{name} may have at most {most} items, not {len(items)}")
    return items


def moderate(value: Any, name: str) -> float:
    """Return `value` as a float that can be a shift, a coupling or a time."""
    if abs(number := checks.real(value, name)) > MAX_MAGNITUDE:
        raise ValueError(f"{name} is out of all proportion: {number:g}")
    return number


def _couplings(value: Any, spins: int) -> list[list[float]]:
    triples: list[list[float]] = []
    for item in _list(value, "it", spins * (spins - 1) // 2):
        if len(triple := _list(item, "each coupling", 3)) != 3:
            raise ValueError(f"each coupling is [spin, other spin, Hz], not {item!r:.60}")
        pair = sorted(checks.integer(index, "a spin's number", 1, spins) for index in triple[:2])
        if pair[0] == pair[1] or any(pair == other[:2] for other in triples):
            raise ValueError(f"the pair {pair} repeats a spin or an earlier pair")
        triples.append([*pair, moderate(triple[2], "a coupling")])
    return triples


def _value(key: str, value: Any, spins: int) -> Any:
    """One value of an entry, checked, in JSON types; a basis becomes a `Signal`."""
    if key in PEAK_FIELDS or key in SHARED_FIELDS:
        return value if isinstance(value, str) else repr(checks.real(value, "it"))
    if key in ("splittings", "spins"):
        most = MAX_SPINS if key == "spins" else _MAX_SPLITTINGS
        return [moderate(item, "each item") for item in _list(value, "it", most)]
    if key == "couplings":
        return _couplings(value, spins)
    if key == "observed":
        return sorted(
            {checks.integer(k, "a spin's number", 1, spins) for k in _list(value, "it", spins)}
        )
    if key == "basis":
        if isinstance(value, str | os.PathLike):
            # As `Result.save` does, this reaches the readers at call time only.
            value = import_module("fastpade._io.basis_sets").read_basis(value)
        basis = single_signal(value)
        if not basis.data.any():
            raise ValueError("the signal is all zeros")
        return basis
    if key == "report":
        names = [] if value is False else [value] if isinstance(value, str) else value
        if not isinstance(names, list | tuple) or not all(isinstance(n, str) and n for n in names):
            raise TypeError(f"it must be a name, a list of names or false, not {value!r:.60}")
        return list(dict.fromkeys(names))
    if key == "optional":
        if not isinstance(value, bool | np.bool_):
            raise TypeError(f"it must be true or false, not {value!r:.60}")
        return bool(value)
    if key == "g" and not 0 <= checks.real(value, "it") <= 1:
        raise ValueError(f"it must lie between 0 and 1, not {value:g}")
    return float(value) if key == "g" else checks.positive(value, "it")


def _checked(entry: Mapping[str, Any], owner: str, keys: Collection[str]) -> dict[str, Any]:
    checked: dict[str, Any] = {}
    for key in filter(entry.__contains__, keys):
        try:
            checked[key] = _value(key, entry[key], len(checked.get("spins", ())))
        except (TypeError, ValueError) as error:
            raise CellError(owner, key, str(error)) from None
    return checked


def checked_shared(entry: object) -> dict[str, str]:
    """The shared cells, as text."""
    shared = _checked(_table(entry, SHARED, SHARED_FIELDS), SHARED, SHARED_FIELDS)
    for field, text in shared.items():
        if ties := parse_cell(text, SHARED, field, _NOMINAL_MHZ).ties:
            raise CellError(SHARED, field, f"a shared cell cannot be tied to {min(ties)!r}")
    return shared


def checked_peak(name: object, entry: object, shared: Collection[str]) -> Peak:
    """One peak's entry, with a cell for each field that it leaves to the defaults but phase."""
    if not isinstance(name, str) or not name.strip():
        raise TypeError(f"a peak's name must be text, not {name!r:.60}")
    peak = _checked(_table(entry, name, _PEAK_KEYS), name, _PEAK_KEYS)
    if "basis" in peak and {"splittings", "spins"} & peak.keys():
        raise CellError(name, "basis", "it is the whole shape, and takes no splittings or spins")
    if "scale" in peak and "basis" not in peak:
        raise CellError(name, "scale", "it is that of a basis, and the peak has none")
    if peak.get("spins") == []:
        raise CellError(name, "spins", "the list is empty")
    if "shift" not in peak and not {"spins", "basis"} & peak.keys():
        raise CellError(name, "shift", "it is missing")
    has_width = bool({"linewidth", "gaussian"} & {*peak, *shared})
    defaults = {
        "amplitude": "1",
        "shift": "0 fixed",
        "linewidth": "0 fixed" if has_width else "0" if "basis" in peak else "0.05 ppm",
        "gaussian": "0 fixed",
        "report": [name],
    }
    return cast(Peak, defaults | peak)


def field_cells(
    peaks: Mapping[str, Mapping[str, object]], field: str, mhz: float
) -> dict[str, Cell]:
    """The cells of one field, each after those that it is tied to."""
    cells = {
        name: parse_cell(str(entry.get(field, "0 fixed")), name, field, mhz)
        for name, entry in peaks.items()
    }
    for name, cell in cells.items():
        if unknown := sorted(cell.ties.keys() - cells.keys()):
            raise CellError(name, field, f"{unknown[0]!r} is an unknown name: no peak has it")
    try:
        order = TopologicalSorter({name: cell.ties for name, cell in cells.items()}).static_order()
        return {name: cells[name] for name in order}
    except CycleError as error:
        circle = error.args[1][::-1]
        raise CellError(circle[0], field, f"the tie is circular: {' -> '.join(circle)}") from None


def check_ties(peaks: Mapping[str, Peak]) -> None:
    """Refuse a cell that cannot be read, names no peak, or depends on itself."""
    for field in PEAK_FIELDS:
        field_cells(peaks, field, _NOMINAL_MHZ)
