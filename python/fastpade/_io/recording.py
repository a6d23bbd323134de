"""What a reader found, and the header fields that it found it from."""

import math
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from .._base.checks import Array
from .._base.signal import Header
from .source import shown

WATER_PPM = 4.65
"""The conventional centre of an in-vivo 1H spectrum."""
_HEAVY_WATER_PPM = 4.8  # the same for 2H, as the nifti-mrs library has it

MAX_MHZ = 1e6
"""No spectrometer works at a terahertz, not even on electrons: so large a number is in Hz."""

AXIS_SCALARS = ("dwell", "mhz", "centre_ppm")
"""The scalars that give the axis in a file of arrays."""


class Doubt(NamedTuple):
    """Something that a reader had to assume."""

    text: str
    """What was assumed and what to do about it, worded to follow the name of the file."""
    settled_by: tuple[str, ...] = ()
    """The arguments of `read`, any of which makes the warning needless."""


def warn_of(doubts: Iterable[Doubt], path: Path, **arguments: object) -> None:
    """Warn the caller of a public reader of each doubt that its `arguments` leave open."""
    for doubt in doubts:
        if all(arguments.get(name) is None for name in doubt.settled_by):
            warnings.warn(f"{shown(path)} {doubt.text}", stacklevel=3)


@dataclass(frozen=True)
class Recording:
    """Samples in fastpade's sign convention; None marks what the file does not say."""

    data: Array
    dwell: float | None = None
    mhz: float | None = None
    centre_ppm: float = 0.0
    dims: tuple[str, ...] = ()
    header: Header = field(default_factory=dict)
    doubts: tuple[Doubt, ...] = ()
    uneven_times: Array | None = None


def nucleus_name(text: str) -> str:
    """Spell a nucleus as NIfTI-MRS does: "H1" and "<1H>" become "1H"."""
    return "".join(re.findall(r"\d", text) + re.findall("[A-Z]", text.upper()))


def in_vivo_centre(nucleus: str) -> float:
    """The chemical shift of 0 Hz where an in-vivo file gives none."""
    return {"1H": WATER_PPM, "2H": _HEAVY_WATER_PPM}.get(nucleus, 0.0)


def megahertz(frequency: float) -> float:
    """A spectrometer's frequency in MHz, though a file may hold Hz where MHz belong."""
    return frequency / 1e6 if frequency >= MAX_MHZ else frequency


class Parameters:
    """A header's named values, looked up whatever their case."""

    def __init__(self, pairs: Iterable[tuple[str, str]]) -> None:
        self._values: dict[str, str] = {}
        self._folded: dict[str, set[str]] = {}
        for key, value in pairs:
            key, value = key.strip(), value.strip().strip("\"'").strip()
            self._values[key] = value
            if value:
                self._folded.setdefault(key.lower(), set()).add(value)

    @classmethod
    def from_lines(cls, lines: Iterable[str]) -> "Parameters":
        """Collect lines of the form ``name: value``; ``!`` starts a comment line."""
        split = (line.partition(":") for line in lines if not line.lstrip().startswith("!"))
        return cls((key, value) for key, colon, value in split if colon)

    def text(self, key: str) -> str:
        """The value, or "" where it is absent."""
        values = sorted(self._folded.get(key.lower(), {""}))
        if len(values) > 1:
            raise ValueError(f"the header gives {key} as {values[0]!r:.40} and {values[1]!r:.40}")
        return values[0]

    def number(self, key: str) -> float | None:
        """The value as a number, which may have a decimal comma or a D exponent."""
        if not (text := self.text(key)):
            return None
        try:
            value = float(text.replace(",", ".").lower().replace("d", "e"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise ValueError(f"{key} in the header must be a number, not {text!r:.40}")
        return value

    def positive(self, key: str, scale: float = 1.0) -> float | None:
        """The value over `scale`; None where it is absent or 0, which stands for unknown."""
        if not (value := self.number(key)):
            return None
        if value < 0:
            raise ValueError(f"{key} in the header must be positive, not {value:g}")
        return value / scale

    def frequency(self, key: str) -> float | None:
        """A spectrometer's frequency, in MHz."""
        value = self.positive(key)
        return None if value is None else megahertz(value)

    def period(self, key: str) -> float | None:
        """The dwell, from a sampling rate in Hz."""
        rate = self.positive(key)
        return None if rate is None else 1 / rate

    def count(self, key: str, default: int | None = None) -> int:
        """The value as a whole number above 0; required unless there is a `default`."""
        value = self.number(key)
        if value is None:
            if default is None:
                raise ValueError(f"the header lacks {key}: it is truncated or of another format")
            return default
        if value < 1 or not value.is_integer():
            raise ValueError(f"{key} in the header must be a whole number above 0, not {value:g}")
        return int(value)

    def header(self, name: str, nucleus: str) -> Header:
        """The `Signal.header` of a file in the format `name`."""
        return {"format": name, "nucleus": nucleus, "parameters": self._values}
