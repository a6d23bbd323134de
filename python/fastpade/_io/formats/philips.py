"""Philips: samples in ``.SDAT``, parameters in ``.SPAR``."""

import errno
from pathlib import Path

import numpy as np

from ..._base.checks import Array
from ..recording import Parameters, Recording, in_vivo_centre, nucleus_name
from ..source import check_exact_size, contents, decode


def read_philips(path: Path) -> Recording:
    """Read the pair that `path`, either of its files, belongs to."""
    path.stat()
    spar = Parameters.from_lines(decode(contents(_partner(path, ".spar"))).split("\n"))
    points, rows = spar.count("samples"), spar.count("rows")
    if "ppm" in spar.text("dim1_ext").lower() or "hz" in spar.text("dim1_ext").lower():
        raise ValueError("the file holds a spectrum; export the time-domain data")
    content = contents(_partner(path, ".sdat"))
    check_exact_size(8 * points * rows, len(content))
    data = _vax_floats(content).view(complex)
    nucleus = nucleus_name(spar.text("nucleus")) or "1H"
    return Recording(
        data.reshape(rows, points) if rows > 1 else data,
        spar.period("sample_frequency"),
        spar.positive("synthesizer_frequency", 1e6),
        in_vivo_centre(nucleus),
        ("DIM_DYN",) if rows > 1 else (),
        spar.header("Philips SDAT", nucleus),
    )


def _partner(path: Path, suffix: str) -> Path:
    if path.suffix.lower() == suffix:
        return path
    for spelling in (suffix, suffix.upper(), suffix.title()):
        if path.with_suffix(spelling).exists():
            return path.with_suffix(spelling)
    message = f"{path.name} needs its {suffix.upper()} file beside it"
    raise FileNotFoundError(errno.ENOENT, message, str(path.with_suffix(suffix)))


def _vax_floats(content: bytes) -> Array:
    """Decode VAX F floats: high word first, exponent in excess 128, fraction in [1/2, 1)."""
    words = np.frombuffer(content, "<u2").astype(np.int32)
    high, low = words[0::2], words[1::2]
    exponent = (high >> 7) & 0xFF
    size = np.ldexp((((high & 0x7F) | 0x80) << 16 | low).astype(float), exponent - 128 - 24)
    return np.where(exponent == 0, 0.0, np.where(high >> 15, -size, size))
