"""NIfTI-MRS, after Clarke et al., "NIfTI-MRS: A standard data format for MR spectroscopy".

The standard stores a higher chemical shift at a lower frequency, so samples are conjugated
on the way in and on the way out.
"""

import base64
import gzip
import io
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.extras import require
from .._base.files import atomic_path
from .._base.signal import Signal
from .recording import Recording, in_vivo_centre, nucleus_name
from .source import CONVERT, check_size, parsing

_FORMAT = "NIfTI-MRS"
_MRS_CODE = 44
_SPACE = ("x", "y", "z")
_DEFAULT_TAGS = ("DIM_COIL", "DIM_DYN", "DIM_INDIRECT_0")
_PER_SECOND = {0: 1.0, 8: 1.0, 16: 1e3, 24: 1e6}  # by the time bits of xyzt_units
_UNLOCALISED_MM = 10000.0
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
    kept = {
        "format": _FORMAT,
        "nucleus": nucleus,
        "extension": meta,
        "nifti_version": version,
        "nifti": {name: _plain(header[name]) for name in fields},
        "other_extensions": [
            [code, base64.b64encode(raw).decode()] for code, raw in extensions if code != _MRS_CODE
        ],
    }
    mhz = _number(meta, "SpectrometerFrequency") or None
    doubt = "has a receiver offset (RxOffset), which is not applied" if meta.get("RxOffset") else ""
    return Recording(data, _dwell(header), mhz, _centre(meta, nucleus), dims, kept, doubt)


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
    return (value or [None])[0] if isinstance(value, list) else value


def _number(meta: Mapping[str, Any], key: str) -> float | None:
    value = _first(meta, key)
    if value is not None and not (isinstance(value, int | float) and abs(value) < 1e300):
        raise ValueError(f"{key} in the header extension must be a number, not {value!r:.40}")
    return value


def _centre(meta: Mapping[str, Any], nucleus: str) -> float:
    shift = _number(meta, "SpecFreqChemShift")
    return in_vivo_centre(nucleus) if shift is None else shift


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
        raise ValueError(f"NIfTI-MRS needs the signal's {lacking}; give it, or write .npz or .csv")
    source = signal.header if signal.header.get("format") == _FORMAT else {}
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
    elif stored.shape[:3] != before[:3]:  # the position of other voxels is not known
        header["qform_code"] = header["sform_code"] = 0
    if not header["intent_name"].item().startswith(b"mrs_v"):
        header["intent_name"] = b"mrs_v0_11"
    if _dwell(header) != signal.dwell:
        header["pixdim"][4] = signal.dwell * _PER_SECOND[int(header["xyzt_units"]) & 56]
    _describe_axis(signal, meta)
    extensions = [(_MRS_CODE, json.dumps(meta).encode())]
    extensions += [(c, base64.b64decode(raw)) for c, raw in source.get("other_extensions", [])]
    header.extensions.extend(nibabel.nifti1.Nifti1Extension(*item) for item in extensions)
    with np.errstate(over="ignore"):
        single = header.get_data_dtype().itemsize == 8 and np.all(stored.astype("c8") == stored)
    header.set_data_dtype(np.complex64 if single else np.complex128)
    if version == 1:
        checks.integer(max(stored.shape), "the length of an axis in NIfTI-1", maximum=32767)
    content = getattr(nibabel, f"Nifti{version}Image")(stored, None, header).to_bytes()
    if path.name.lower().endswith(".gz"):
        content = gzip.compress(content, compresslevel=6, mtime=0)
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)


def _arranged(signal: Signal, before: tuple[int, ...], meta: dict[str, Any]) -> Array:
    """Return the samples in the file's order of axes, and put those axes' tags in `meta`."""
    data, dims = signal.data.astype(complex).conj(), signal.dims
    if before and data.ndim == 1 and math.prod(before) == before[3]:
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
        meta[f"dim_{i + 5}"] = tag if tag.startswith("DIM_") else f"DIM_USER_{i}"
        if tag and not tag.startswith("DIM_"):
            meta[f"dim_{i + 5}_info"] = tag
        for part in ("info", "header"):
            if (key := f"dim_{places.get((tag, size))}_{part}") in old:
                meta[f"dim_{i + 5}_{part}"] = old[key]
    return stored


def _describe_axis(signal: Signal, meta: dict[str, Any]) -> None:
    """Bring the frequency, nucleus and centre in `meta` into line with `signal`."""
    given = meta.get("SpectrometerFrequency")
    meta["SpectrometerFrequency"] = [signal.mhz, *(given[1:] if isinstance(given, list) else ())]
    nucleus = nucleus_name(signal.header.get("nucleus") or "1H")
    meta.setdefault("ResonantNucleus", [nucleus])
    if signal.centre_ppm != _centre(meta, nucleus):
        meta["SpecFreqChemShift"] = signal.centre_ppm
