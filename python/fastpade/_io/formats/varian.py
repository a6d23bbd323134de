"""Varian and Agilent VnmrJ: ``fid`` with ``procpar``."""

from pathlib import Path

from ..._base.extras import require
from ..recording import Parameters, Recording, nucleus_name
from ..source import check_size, parsing

_FILE_HEADER = 32
_BLOCK_HEADER = 28


def read_varian(path: Path) -> Recording:
    """Read every trace, conjugated: Varian stores a higher shift at a lower frequency."""
    varian = require("nmrglue", "formats", "reading Varian data").varian
    with path.open("rb") as stream, parsing("Varian fid"):
        layout = varian.fileheader2dic(varian.get_fileheader(stream))
        item = varian.find_dtype(layout).itemsize
    blocks, traces, values, headers = (layout[k] for k in ("nblocks", "ntraces", "np", "nbheaders"))
    if min(blocks, traces, values) < 1 or headers < 0 or values % 2:
        raise ValueError(f"damaged Varian fid ({blocks} blocks, {traces} traces, {values} values)")
    block = traces * values * item + headers * _BLOCK_HEADER
    check_size(blocks * block, path.stat().st_size - _FILE_HEADER)
    with parsing("Varian fid"):
        data = varian.read_fid(str(path), as_2d=True)[1].conj()
    with parsing("procpar"):
        entries = varian.read_procpar(str(path.with_name("procpar")))
    procpar = Parameters((k, entry["values"][0]) for k, entry in entries.items() if entry["values"])
    width, mhz = procpar.positive("sw"), procpar.positive("sfrq")
    # The line at rfp Hz lies rfl Hz from the low edge of the spectrum.
    reference, centre = procpar.number("rfl"), 0.0
    if width and mhz and reference is not None:
        hertz = width / 2 - reference + (procpar.number("rfp") or 0.0)
        centre = hertz / (procpar.positive("reffrq") or mhz)
    return Recording(
        data if len(data) > 1 else data[0],
        procpar.period("sw"),
        mhz,
        centre,
        ("DIM_USER_0",) if len(data) > 1 else (),
        procpar.header("Varian", nucleus_name(procpar.text("tn"))),
    )
