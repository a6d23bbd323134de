"""Touchstone files of network analysers, through scikit-rf."""

import io
import re
from pathlib import Path

import numpy as np

from .._base.checks import Array
from .._base.extras import require
from .source import ending, parsing

NO_SIGNAL = (
    "a Touchstone file holds a frequency sweep, and no samples in time: use fastpade fit-response, "
    "or read_sweep and fit_response"
)
"""What a reader of signals says of such a file."""

_ENDING = re.compile(r"\.[sgzyh]\d+p")
# The first keyword of version 2, or options in any order, such as "# GHz S MA R 50".
_SIGNATURE = re.compile(
    r"(?i)\n[ \t]*+(?:\[version\][ \t]+2|#(?=.*\b(?:ma|db|ri|r[ \t]++\d)|.*hz[ \t]++s\b)"
    r"(?:[ \t]*+(?:[kmgt]?hz|[syzgh]|ma|db|ri|r[ \t]++[\d.e+]++)\b){2,4}[ \t]*+[!\n])"
)
_HEAD = 2**16


def is_touchstone(path: Path, text: str) -> bool:
    """Whether the file's ending or its first lines say so."""
    return bool(_ENDING.fullmatch(ending(path)) or _SIGNATURE.search("\n" + text[:_HEAD]))


def read_touchstone(path: Path, text: str) -> tuple[Array, dict[str, Array]]:
    """The frequencies in Hz, and each scattering parameter under its name, such as ``S21``."""
    parser = require("skrf.io.touchstone", "rf", "Reading a Touchstone file").Touchstone
    stream = io.StringIO(text)
    stream.name = f"sweep{ending(path)}"  # In version 1, only the ending gives the ports.
    with parsing("Touchstone file"):
        frequencies, matrices = parser(stream).get_sparameter_arrays()
    if not len(frequencies):
        raise ValueError("the Touchstone file holds no frequencies")
    ports = matrices.shape[1]
    comma = "," * (ports > 9)
    return frequencies, {
        f"S{i + 1}{comma}{j + 1}": matrices[:, i, j] for i, j in np.ndindex(ports, ports)
    }
