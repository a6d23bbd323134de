"""The format NIfTI-MRS.

See Clarke et al., "NIfTI-MRS: A standard data format for magnetic resonance spectroscopy".

The standard stores a higher chemical shift at a lower frequency, so samples are conjugated
on the way in and on the way out.
"""

import base64
import gzip
import io
import json
import logging
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.checks import Array
from ..._base.extras import require
from ..._base.files import atomic_path
from ..._base.privacy import AXIS_TAGS
from ..._base.signal import Header, Signal
from ..echo_time import echo_time
from ..recording import MAX_MHZ, Recording, in_vivo_centre, megahertz, nucleus_name
from ..source import CONVERT, check_size, parsing
from .nifti_extension import conforming

_FORMAT = "NIfTI-MRS"
_MRS_CODE = 44
_SPACE = ("x", "y", "z")
_DEFAULT_TAGS = ("DIM_COIL", "DIM_DYN", "DIM_INDIRECT_0")
_PER_SECOND = {0: 1.0, 8: 1.0, 16: 1e3, 24: 1e6}  # by the time bits of xyzt_units
_BIDS_SHIFT = "ChemicalShiftOffset"  # where spant keeps its reference
_LONGEST_DWELL = 1.0  # what the validator of nifti-mrs allows in pixdim[4], whatever its unit
_UNLOCALISED_MM = 10000.0
# For nibabel's repairs of a header, which it would otherwise report on standard error.
_SILENT = logging.Logger("nibabel", logging.CRITICAL + 1)
_LAYOUT_FIELDS = {"sizeof_hdr", "magic", "eol_check", "vox_offset", "scl_slope", "scl_inter"}


def read_nifti(content: bytes) -> Recording:
    """Read every dimension, with time moved last."""
    nibabel = require("nibabel", "formats", "reading NIfTI-MRS")
    version = 2 if content[4:8] == b"n+2\0" else 1
    stream = io.BytesIO(content)
    with parsing("NIfTI header"):
        # nibabel's own checks log to standard error.
        header = getattr(nibabel, f"Nifti{version}Header").from_fileobj(stream, check=False)
        shape, dtype = header.get_data_shape(), header.get_data_dtype()
        offset = header.get_data_offset()
        extensions = [(int(e.get_code()), _extension_bytes(e)) for e in header.extensions]
    if len(shape) < 4 or dtype.kind != "c":
        raise ValueError(f"a NIfTI image, not NIfTI-MRS: it has no complex time axis; {CONVERT}")
    if min(shape) < 1 or offset < header.sizeof_hdr:
        raise ValueError(f"damaged NIfTI header (shape {shape}, samples at byte {offset})")
    check_size(math.prod(shape) * dtype.itemsize, len(content) - offset)
    with parsing("NIfTI file"):
        stored = header.data_from_fileobj(stream)
    meta = _metadata(extensions)
    tags = [str(meta.get(f"dim_{5 + i}") or tag) for i, tag in enumerate(_DEFAULT_TAGS)]
    data, dims = np.moveaxis(stored, 3, -1).conj(), (*_SPACE, *tags[: len(shape) - 4])
    if data.size == shape[3]:
        data, dims = data.ravel(), ()
    elif shape[:3] == (1, 1, 1):
        data, dims = data[0, 0, 0], dims[3:]
    nucleus = nucleus_name(str(_first(meta, "ResonantNucleus") or "1H"))
    fields = (name for name in header if name not in _LAYOUT_FIELDS)
    kept: Header = {
        "format": _FORMAT,
        "nucleus": nucleus,
        "extension": meta,
        "nifti_version": version,
        "nifti": {name: _plain(header[name]) for name in fields},
        "other_extensions": [
            [code, base64.b64encode(raw).decode()] for code, raw in extensions if code != _MRS_CODE
        ],
    }
    mhz = megahertz(_number(meta, "SpectrometerFrequency") or 0.0) or None
    return Recording(data, _dwell(header), mhz, _centre(meta, nucleus), dims, kept)


def _extension_bytes(extension: Any) -> bytes:
    # nibabel has `content` from 5.3.
    return extension.content if hasattr(extension, "content") else extension.get_content()


def _metadata(extensions: list[tuple[int, bytes]]) -> dict[str, Any]:
    raw = next((raw for code, raw in extensions if code == _MRS_CODE), b"{}")
    with parsing("NIfTI-MRS header extension"):
        return {**json.loads(raw.rstrip(b"\0"))}


def _first(meta: Mapping[str, Any], key: str) -> Any:
    """The value for the directly detected axis."""
    value = meta.get(key)
    value = value.get("Value") if isinstance(value, dict) else value
    return (value or [None])[0] if isinstance(value, list) else value


def _number(meta: Mapping[str, Any], key: str) -> float | None:
    value = _first(meta, key)
    if value is not None and not (isinstance(value, int | float) and abs(value) < 1e300):
        raise ValueError(f"{key} in the header extension must be a number, not {value!r:.40}")
    return value


def _centre(meta: Mapping[str, Any], nucleus: str) -> float:
    """The shift at the spectrometer's frequency, plus the receiver's offset from that."""
    given = not isinstance(_first(meta, _BIDS_SHIFT), str)  # R writes "NA" for none
    shifts = (_number(meta, key) for key in ("SpecFreqChemShift", _BIDS_SHIFT)[: 1 + given])
    shift = next((shift for shift in shifts if shift is not None), in_vivo_centre(nucleus))
    return shift + (_number(meta, "RxOffset") or 0.0)


def _dwell(header: Any) -> float | None:
    scale = _PER_SECOND.get(int(header["xyzt_units"]) & 56)
    if scale is None:
        raise ValueError("the fourth axis is not in units of time, as NIfTI-MRS requires")
    step = float(str(header["pixdim"][4]))  # the shortest decimal of a single-precision field
    return step / scale if step else None


def _plain(field: Array) -> Any:
    """A header field in JSON types."""
    if field.dtype.kind == "S":
        return field.item().decode("latin-1")
    return np.where(np.isfinite(field), field, 0).tolist()


def write_nifti(signal: Signal, path: Path) -> None:
    """Write `signal`, under the header that it was read with if it has one."""
    nibabel = require("nibabel", "formats", "writing NIfTI-MRS")
    if signal.mhz is None or not signal.dwell_known:
        lacking = "dwell" if signal.mhz else "mhz"
        raise ValueError(
            f"NIfTI-MRS needs the signal's {lacking}; give {lacking}=, or write .npz or .csv"
        )
    if signal.dwell > _LONGEST_DWELL or signal.mhz >= MAX_MHZ:
        raise ValueError(
            f"NIfTI-MRS takes a dwell of up to 1 s and a frequency in MHz, not {signal.dwell:g} s "
            f"and {signal.mhz:g} MHz; correct them, or write .npz or .csv"
        )
    source: Mapping[str, Any] = signal.header if signal.header.get("format") == _FORMAT else {}
    version = source.get("nifti_version", 2)
    header = getattr(nibabel, f"Nifti{version}Header")()
    for name, value in source.get("nifti", {}).items():
        header[name] = value.encode("latin-1") if isinstance(value, str) else value
    before = header.get_data_shape() if source else ()
    meta = dict(source.get("extension", {}))
    stored = _arranged(signal, before, meta)
    if not source:
        header.set_xyzt_units("mm", "sec")
        header["pixdim"][1:4] = _UNLOCALISED_MM
        meta["EchoTime"] = echo_time(signal.header)  # `conforming` leaves None out
    elif stored.shape[:3] != before[:3]:  # the position of other voxels is not known
        header["qform_code"] = header["sform_code"] = 0
    if not re.fullmatch(rb"mrs_v(?!0_[01]$)\d+_\d+", header["intent_name"].item()):
        header["intent_name"] = b"mrs_v0_11"
    _set_dwell(header, signal.dwell, meta)
    _describe_axis(signal, meta)
    extensions = [(_MRS_CODE, json.dumps(conforming(meta, stored.shape)).encode())]
    extensions += [(c, base64.b64decode(raw)) for c, raw in source.get("other_extensions", [])]
    header.extensions.extend(nibabel.nifti1.Nifti1Extension(*item) for item in extensions)
    with np.errstate(over="ignore"):
        single = header.get_data_dtype().itemsize == 8 and np.all(stored.astype("c8") == stored)
    header.set_data_dtype(np.complex64 if single else np.complex128)
    if version == 1:
        checks.integer(max(stored.shape), "the length of an axis in NIfTI-1", maximum=32767)
    with parsing("NIfTI header"):
        header.check_fix(_SILENT)
    content = getattr(nibabel, f"Nifti{version}Image")(stored, None, header).to_bytes()
    if path.name.lower().endswith(".gz"):
        content = gzip.compress(content, compresslevel=6, mtime=0)
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)


def _arranged(signal: Signal, before: tuple[int, ...], meta: dict[str, Any]) -> Array:
    """Return the samples in the file's order of axes, and put those axes' tags in `meta`."""
    data, dims = signal.data.astype(complex).conj(), signal.dims
    if before and data.ndim == 1 and math.prod(before) == before[3]:
        tagged = [axis for axis in (5, 6, 7) if axis <= len(before) or f"dim_{axis}" in meta]
        for axis in range(5, max(tagged, default=0) + 1):
            _tag_axis(meta, axis, str(meta.get(f"dim_{axis}") or _DEFAULT_TAGS[axis - 5]))
        return data.reshape(*before[:3], -1, *before[4:])
    if len(dims) != data.ndim - 1:
        voxels = data.ndim > 3 and data.shape[:3] == before[:3]
        dims = _SPACE * voxels + ("",) * (data.ndim - 1 - 3 * voxels)
    if dims[:3] != _SPACE:
        data, dims = data[None, None, None], _SPACE + dims
    if data.ndim > 7:
        raise ValueError(
            f"NIfTI-MRS holds at most 3 axes besides space and time, not {data.ndim - 4}"
        )
    stored = np.moveaxis(data, -1, 3)
    old = {key: meta.pop(key) for key in list(meta) if key[:5] in ("dim_5", "dim_6", "dim_7")}
    # What the header said of an axis follows it, as long as its length is the same.
    places = {
        (old.get(f"dim_{i + 5}") or tag, size): i + 5
        for i, (tag, size) in enumerate(zip(_DEFAULT_TAGS, before[4:], strict=False))
    }
    for i, (tag, size) in enumerate(zip(dims[3:], stored.shape[4:], strict=True)):
        _tag_axis(meta, i + 5, tag)
        for part in ("info", "header"):
            if (key := f"dim_{places.get((tag, size))}_{part}") in old:
                meta[f"dim_{i + 5}_{part}"] = old[key]
    return stored


def _tag_axis(meta: dict[str, Any], axis: int, tag: str) -> None:
    """A tag that the standard lacks becomes the description of a user's axis."""
    meta[f"dim_{axis}"] = tag if tag in AXIS_TAGS else f"DIM_USER_{axis - 5}"
    if tag and tag not in AXIS_TAGS:
        meta.setdefault(f"dim_{axis}_info", tag)


def _set_dwell(header: Any, dwell: float, meta: dict[str, Any]) -> None:
    """Write the dwell, and the spectral width that must agree with it."""
    units = int(header["xyzt_units"])
    step = dwell * _PER_SECOND[units & 56]
    if step != dwell and (step > _LONGEST_DWELL or "SpectralWidth" in meta):
        header["xyzt_units"], step = units & ~56 | 8, dwell  # the validator assumes seconds
    if _dwell(header) != dwell or header["xyzt_units"] != units:
        header["pixdim"][4] = step
    if "SpectralWidth" in meta:
        meta["SpectralWidth"] = 1 / dwell


def _describe_axis(signal: Signal, meta: dict[str, Any]) -> None:
    """Bring the frequency, nucleus, length and centre in `meta` into line with `signal`."""
    nucleus = nucleus_name(
        str(signal.header.get("nucleus") or _first(meta, "ResonantNucleus") or "")
    )
    for key, value in (("SpectrometerFrequency", signal.mhz), ("ResonantNucleus", nucleus or "1H")):
        given = meta.get(key)
        others = given[1:] if isinstance(given, list) else []  # those of the indirect axes
        kept = (item for item in others if isinstance(item, str if key[0] == "R" else int | float))
        meta[key] = [value, *(item if isinstance(item, str) else megahertz(item) for item in kept)]
    # Other programs add the receiver's offset, and know nothing of spant's reference.
    shift = signal.centre_ppm - (_number(meta, "RxOffset") or 0.0)
    if shift != in_vivo_centre(nucleus or "1H") or meta.keys() & {"SpecFreqChemShift", "RxOffset"}:
        meta["SpecFreqChemShift"] = shift
    if "RxOffset" in meta:
        meta["RxOffset"] = _number(meta, "RxOffset")
    for key, number in ((_BIDS_SHIFT, shift), ("NumberOfSpectralPoints", len(signal))):
        if key in meta:
            meta[key] = number
