"""Basis sets: an LCModel .BASIS file, or a folder with a signal for each molecule."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from .._base.signal import Header, Signal
from .echo_time import echo_time
from .formats import jmrui
from .formats.fsl_basis import read_fsl_basis
from .reading import MissingDwellWarning, read
from .source import PathLike, contents, decode, ending, naming

# Simulators write one set in several formats side by side, so a folder's first kind is taken.
_ENDINGS = (".json", ".raw", ".txt", ".nii", ".npz")
# Headers round their numbers differently.
_SAME = 1e-3
# What the signals of a folder must share, and how a message words it.
_SHARED: dict[str, Callable[[Signal], float | None]] = {
    "a dwell of {:g} s": lambda signal: signal.dwell if signal.dwell_known else None,
    "a frequency of {:g} MHz": lambda signal: signal.mhz,
    "{:d} samples": len,
    "an echo time of {:g} s": lambda signal: echo_time(signal.header) or None,
}


def read_basis(path: PathLike) -> Signal:
    """A basis signal. It may lack a dwell, which is then that of the signal that is fitted."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MissingDwellWarning)
        return read(path)


def _files(folder: Path) -> list[Path]:
    files = [
        path
        for path in sorted(folder.iterdir())
        if path.is_file() and not path.name.lower().startswith((".", "readme", "licen"))
    ]
    by_kind = [[path for path in files if ending(path) == kind] for kind in _ENDINGS]
    chosen: dict[str, Path] = {}
    for path in (path for kind in by_kind for path in kind):
        if ending(chosen.setdefault(_stem(path), path)) == ending(path):
            chosen[_stem(path)] = path
    if not chosen:
        whole = next((path.name for path in files if ending(path) == ".basis"), None)
        advice = f"give the path of {whole}" if whole else f"those end in {', '.join(_ENDINGS)}"
        raise ValueError(f"{folder}: the folder holds no basis signal; {advice}")
    return sorted(chosen.values())


def _stem(path: Path) -> str:
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def _named_signals(path: Path) -> Iterator[tuple[str, Signal]]:
    if ending(path) == ".json":
        with naming(path):
            name, signal = read_fsl_basis(decode(contents(path)))
        yield name or _stem(path), signal
        return
    with naming(path):
        # A plain table records neither its axis nor the sign of its frequencies.
        if ending(path) == ".txt" and not jmrui.SIGNATURE.search(decode(contents(path))):
            raise ValueError("not a signal in jMRUI's text format; move it out of the folder")
    signal = read_basis(path)
    rows = signal.data.reshape(-1, len(signal))
    if rows.dtype != complex:
        raise ValueError(f"{path}: a basis signal must be complex")
    names = [_stem(path)]
    if len(rows) > 1:
        entries = signal.header.get("parameters")
        listed = entries.get("SignalNames", "") if isinstance(entries, dict) else ""
        names = [name.strip().removesuffix(".txt") for name in listed.split(";") if name.strip()]
    if len(names) != len(rows):
        raise ValueError(f"{path}: it holds {len(rows)} signals, and no name for each")
    for name, row in zip(names, rows, strict=True):
        yield name, signal.with_data(row)


def _common(found: list[tuple[Path, str, Signal]], wording: str) -> float | None:
    """The value that the signals share, if any states it. One that differs is refused."""
    stated = [(path, value) for path, _, each in found if (value := _SHARED[wording](each))]
    if not stated:
        return None
    usual = Counter(value for _, value in stated).most_common(1)[0][0]
    example = next(path for path, value in stated if value == usual)
    for path, value in stated:
        if not math.isclose(value, usual, rel_tol=_SAME if isinstance(value, float) else 0):
            raise ValueError(
                f"{path} has {wording.format(value)}, but {example.name} has "
                f"{wording.format(usual)}: the signals of a basis set must agree"
            )
    return usual


def read_basis_folder(folder: Path) -> dict[str, Signal]:
    """The signal of each molecule, by its name, with its file as the header's ``source``."""
    found = [(path, *named) for path in _files(folder) for named in _named_signals(path)]
    dwell, mhz, _, echo = (_common(found, wording) for wording in _SHARED)
    signals: dict[str, Signal] = {}
    for path, name, signal in found:
        if name in signals:
            raise ValueError(f"{path} and {signals[name].header['source']} are both named {name}")
        header: Header = {"source": str(path), **({"EchoTime": echo} if echo else {})}
        axis = replace(signal, dwell=dwell or 1.0, dwell_known=bool(dwell), mhz=mhz)
        signals[name] = replace(axis, header=header)
    return signals
