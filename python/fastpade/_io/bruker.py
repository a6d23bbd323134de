"""Bruker TopSpin: ``fid`` or ``ser``, with ``acqus``."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.extras import require
from .recording import Parameters, Recording, nucleus_name
from .source import check_size, decode

_BLOCK = 1024  # each FID of a ser file starts on a multiple of this many bytes
_HALF_WIDTH = 32
_KAISER_BETA = 10.0


def read_bruker(path: Path) -> Recording:
    """Read the samples at `path`, less the delay of the digital filter."""
    bruker = require("nmrglue", "formats", "reading Bruker data").bruker
    acqus = _parameters(path.with_name("acqus"))
    mode = acqus.number("AQ_mod")
    if mode == 2:
        raise ValueError("sequential acquisition (AQ_mod qseq) is not supported")
    floats = acqus.number("DTYPA") == 2
    item, values, size = 8 if floats else 4, acqus.count("TD"), path.stat().st_size
    stride, rows = -(-values * item // _BLOCK) * _BLOCK, 1
    check_size(values * item, size)
    if path.name == "ser":
        if size % stride and size % (values * item):
            raise ValueError("the last FID of ser is incomplete: the file is truncated")
        stride = values * item if size % stride else stride
        rows = size // stride
    if size % item or (mode != 0 and values % 2):
        raise ValueError(f"{path.name} ends inside a sample: it is truncated or damaged")
    with path.open("rb") as stream:
        raw = bruker.get_data(stream, big=acqus.number("BYTORDA") == 1, isfloat=floats)
    data = np.array(raw[: rows * stride // item].reshape(rows, -1)[:, :values], float)
    data = remove_delay(data if mode == 0 else data.view(complex), _delay(acqus, bruker))
    mhz, dwell = acqus.positive("BF1"), acqus.period("SW_h")
    return Recording(
        data if rows > 1 else data[0],
        dwell / 2 if dwell and mode == 0 else dwell,  # one channel is sampled twice as fast
        mhz,
        (acqus.number("O1") or 0.0) / mhz if mhz else 0.0,
        ("DIM_INDIRECT_0",) if rows > 1 else (),
        acqus.header("Bruker", nucleus_name(acqus.text("NUC1"))),
    )


def _parameters(path: Path) -> Parameters:
    # nmrglue's JCAMP reader never returns from a file that is cut inside an array or a string.
    text = decode(path.read_bytes())
    if "##END" not in text:
        raise ValueError("acqus has no ##END line: it is truncated or of another format")
    return Parameters(re.findall(r"(?m)^##\$(\w+)= *<?([^(>\n]*)>?$", text))


def _delay(acqus: Parameters, bruker: Any) -> float:
    """The group delay of the digital filter, in samples."""
    delay, firmware = acqus.number("GRPDLY") or 0.0, acqus.number("DSPFVS") or 0.0
    decimation = acqus.number("DECIM") or 1
    if acqus.number("DIGMOD") == 0:
        return 0.0
    if delay > 0:
        return delay
    if decimation == 1 or not 10 <= firmware <= 13:
        return 0.0
    try:
        return float(bruker.bruker_dsp_table[firmware][decimation])
    except KeyError:
        raise ValueError(
            f"the filter delay for DSPFVS {firmware:g} and DECIM {decimation:g} is not known; "
            "set GRPDLY in acqus"
        ) from None


def remove_delay(data: Array, delay: float) -> Array:
    """Return ``data[..., n + delay]``, for each n whose neighbours were recorded.

    A shift by FFT would wrap the filter's build-up round to the tail. A short windowed sinc
    does not, and like any convolution it leaves each pole where it is.
    """
    whole = math.floor(delay)
    reach = 0 if whole == delay else _HALF_WIDTH
    if data.shape[-1] <= whole + reach:
        raise ValueError(
            f"its {data.shape[-1]} samples are too few for a filter delay of {delay:g}"
        )
    if not reach:
        return data[..., whole:]
    offsets = np.arange(1 - reach, reach + 1) - (delay - whole)
    kernel = np.sinc(offsets) * np.i0(_KAISER_BETA * np.sqrt(1 - (offsets / reach) ** 2))
    kernel /= kernel.sum()
    padded = np.pad(data, [(0, 0), (reach - 1, 0)])[:, whole:]
    return np.array([np.correlate(row, kernel, "valid") for row in padded])
