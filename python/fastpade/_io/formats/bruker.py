"""Bruker TopSpin: ``fid`` or ``ser``, with ``acqus``."""

import math
import re
from pathlib import Path

import numpy as np

from ..._base import checks
from ..._base.checks import Array
from ..._base.extras import require
from ..recording import Doubt, Parameters, Recording, nucleus_name
from ..source import check_size, decode

_BLOCK = 1024  # each FID of a ser file starts on a multiple of this many bytes
_TYPES: dict[float, str] = {0: "i4", 1: "f4", 2: "f8"}  # by DTYPA
_WIDEST_REFERENCING = 0.02  # 20,000 ppm is the range of the heaviest nuclei
_HALF_WIDTH = 32
_KAISER_BETA = 10.0


def read_bruker(path: Path) -> Recording:
    """Read the samples at `path`, less the delay of the digital filter."""
    acqus, doubts = _parameters(path.with_name("acqus")), list[Doubt]()
    mode = acqus.number("AQ_mod")
    if mode == 2:
        raise ValueError("sequential acquisition (AQ_mod qseq) is not supported")
    data = _rows(path, acqus)
    if mode != 0 and data.shape[1] % 2:
        raise ValueError(f"{path.name} ends inside a sample: it is truncated or damaged")
    data = remove_delay(data if mode == 0 else data.view(complex), _delay(acqus, doubts))
    dwell, (mhz, centre) = acqus.period("SW_h"), _reference(path.parent, acqus, doubts)
    return Recording(
        data if len(data) > 1 else data[0],
        dwell / 2 if dwell and mode == 0 else dwell,  # one channel is sampled twice as fast
        mhz,
        centre,
        ("DIM_INDIRECT_0",) if len(data) > 1 else (),
        acqus.header("Bruker", nucleus_name(acqus.text("NUC1"))),
        tuple(doubts),
    )


def _parameters(path: Path) -> Parameters:
    # nmrglue's JCAMP reader never returns from a file that is cut inside an array or a string.
    text = decode(path.read_bytes())
    if "##END" not in text:
        raise ValueError(f"{path.name} has no ##END line: it is truncated or of another format")
    return Parameters(re.findall(r"(?m)^##\$(\w+)= *<?([^(>\n]*)>?$", text))


def _rows(path: Path, acqus: Parameters) -> Array:
    """The numbers of each FID, without the padding that follows them."""
    code = acqus.number("DTYPA") or 0
    if code not in _TYPES:
        raise ValueError(f"DTYPA in acqus is {code:g}, which is no known type of sample")
    dtype = np.dtype((">" if acqus.number("BYTORDA") == 1 else "<") + _TYPES[code])
    values, size = acqus.count("TD"), path.stat().st_size
    check_size(values * dtype.itemsize, size)
    if size % dtype.itemsize:
        raise ValueError(f"{path.name} ends inside a sample: it is truncated or damaged")
    checks.within_memory(3 * size, "reading the file", "split it")
    raw = np.fromfile(path, dtype).astype(float)
    block = _BLOCK // dtype.itemsize
    padded = -(-values // block) * block
    if path.name != "ser" and (len(raw) < padded + values or not raw[padded:].any()):
        return raw[None, :values]
    strides = [stride for stride in (padded, values) if len(raw) % stride == 0]
    if not strides:
        raise ValueError(
            f"the last FID of {path.name} is incomplete: the file is truncated, or TD in acqus is "
            "wrong"
        )
    # Where the size fits either way, the second axis tells, or else padding that is not zeros.
    second = path.with_name("acqu2s")
    rows = _parameters(second).number("TD") if len(set(strides)) > 1 and second.is_file() else None
    filled = raw.reshape(-1, strides[0])[:, values:].any()
    stride = next((s for s in strides if len(raw) // s == rows), strides[-1 if filled else 0])
    return np.ascontiguousarray(raw.reshape(-1, stride)[:, :values])


def _reference(folder: Path, acqus: Parameters, doubts: list[Doubt]) -> tuple[float | None, float]:
    """The frequency of 0 ppm in MHz, and the transmitter's shift from it.

    Referencing a spectrum in TopSpin moves that frequency from BF1 to SF, in ``procs``.
    """
    base, offset = acqus.positive("BF1"), acqus.number("O1") or 0.0
    if base is None:
        return None, 0.0
    processed = [path for path in folder.glob("pdata/*/procs") if path.parent.name.isdecimal()]
    if first := min(processed, key=lambda path: int(path.parent.name), default=None):
        try:
            zero = _parameters(first).positive("SF") or base
            if abs(zero / base - 1) > _WIDEST_REFERENCING:
                raise ValueError(f"its SF, {zero:g} MHz, is far from BF1")
            return zero, (offset + (base - zero) * 1e6) / zero
        except (ValueError, OSError) as error:
            text = f"has a procs whose referencing was not applied ({error}); give centre_ppm="
            doubts.append(Doubt(text, ("centre_ppm",)))
    return base, offset / base


def _delay(acqus: Parameters, doubts: list[Doubt]) -> float:
    """The group delay of the digital filter, in samples."""
    delay, firmware = acqus.number("GRPDLY"), acqus.number("DSPFVS") or 0.0
    decimation = acqus.number("DECIM") or 1
    if acqus.number("DIGMOD") == 0:
        return 0.0
    if delay and delay > 0:
        return delay
    if decimation == 1:
        return 0.0
    unknown = f"the filter delay for DSPFVS {firmware:g} and DECIM {decimation:g} is not known"
    if not 10 <= firmware <= 13:
        if delay != 0:
            text = f"may start late, with wrong phases, since {unknown}; set GRPDLY in acqus"
            doubts.append(Doubt(text))
        return 0.0
    table = require("nmrglue", "formats", "reading older Bruker data").bruker.bruker_dsp_table
    try:
        return float(table[firmware][decimation])
    except KeyError:
        raise ValueError(f"{unknown}; set GRPDLY in acqus") from None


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
