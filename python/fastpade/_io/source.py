"""Getting a file's bytes, telling its format, and wording what is wrong with it."""

import codecs
import errno
import gzip
import io
import math
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from charset_normalizer import from_bytes

from .._base import checks
from .._base.files import PathLike as PathLike
from .._base.files import checked_path as checked_path

_VENDORS = {
    ".7": "a GE P-file",
    ".dcm": "DICOM",
    ".ima": "DICOM",
    ".mrui": "a binary jMRUI file",
    ".twix": "Siemens twix",
}
_ENDINGS = {
    ".npy": "a NumPy .npy",
    ".npz": "a NumPy .npz",
    ".nii": "a NIfTI",
    ".rda": "a Siemens RDA",
    ".mtx": "a Matrix Market",
    ".wav": "a WAV",
    ".h5": "an HDF5",
    ".hdf5": "an HDF5",
}
_SIGNATURES = {
    b"\x93NUMPY": "npy",
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
    b">>> Begin of header": "rda",
    b"SORPATAD": "prospa",
}
_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, 512, 1024, 2048)  # its signature may follow a block of the user's
# Formats that are not read, by the bytes that they start with, and what to do about each.
_FOREIGN = {
    (
        b"fLaC",
        b"OggS",
        b"ID3",
        b"FORM",
        b"\xff\xfb",
    ): "a sound file that is not WAV; save it as WAV",
    (b"\xd0\xcf\x11\xe0",): "an Excel or Office file; save it as CSV",
    (b"\x89PNG", b"\xff\xd8\xff", b"%PDF", b"GIF8"): "a picture or a document, not samples",
    (b"BZh", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd"): "a compressed file; unpack it",
    (b"\x80\x03", b"\x80\x04", b"\x80\x05"): "perhaps a pickle, which is never loaded; save .npy",
    (b"PAR1", b"TDSm", b"CDF\x01", b"CDF\x02"): "a Parquet, TDMS or netCDF file; export it as CSV",
}
_WIDE_MARKS = codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE
# Only wide text has zero bytes. Any bytes are Latin-1, so it comes last; numbers are the same in
# every code page, and its control characters become those of Windows below.
_ENCODINGS = {False: ["utf_8", "latin_1"], True: ["utf_16", "utf_32", "utf_16_le", "utf_16_be"]}
_PLAIN_CHARACTERS = (
    {chr(code): bytes([code]).decode("cp1252", "replace") for code in range(0x80, 0xA0)}
    | dict.fromkeys(["\r\n", "\r", "\u2028"], "\n")
    | dict.fromkeys("\u2212\u2013", "-")
    | dict.fromkeys("\u00a0\u2009\u202f\u3000\f", " ")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a", "")
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys("\u2018\u2019", "'")
)
DEFLATE_RATIO = 1032
"""The most that deflate can shrink anything."""
SIGNATURE_BYTES = 4096
"""Every format that has a signature shows it within this many bytes."""
CONVERT = "convert scanner files of other formats to NIfTI-MRS with spec2nii"


def check_variable(variable: object, usable: bool = True) -> None:
    """Check the argument `variable`, which only some formats can use."""
    if variable is not None and not isinstance(variable, str):
        raise TypeError(f"variable must be a name, not {variable!r:.60}")
    if variable is not None and not usable:
        raise ValueError(
            f"variable {variable!r} picks nothing here: the format has no names; leave it out"
        )


def ending(path: Path) -> str:
    """The ending in lower case, less any ``.gz``."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def shown(path: Path) -> str:
    """What a message calls the file."""
    return "standard input" if str(path) == "-" else str(path)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before each ValueError."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{shown(path)}: {error}") from error.__cause__


@contextmanager
def parsing(what: str) -> Iterator[None]:
    """Run another library's parser, which may fail in any way on a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise ValueError(f"truncated or damaged {what} ({cause})") from error


def check_size(claimed: int, held: int, unit: str = "bytes of samples") -> None:
    """Refuse a header that claims more than the file holds."""
    if claimed > held:
        raise ValueError(
            f"the header claims {claimed:,} {unit}, but the file holds {max(held, 0):,}: "
            "it is truncated or damaged"
        )


def check_exact_size(claimed: int, held: int, unit: str = "bytes of samples") -> None:
    """Refuse a header that claims more, or less, than the file holds."""
    check_size(claimed, held, unit)
    if claimed < held:
        raise ValueError(f"the header claims only {claimed:,} {unit}, but the file holds {held:,}")


def standard_input() -> bytes:
    """Return all the bytes of standard input."""
    if sys.stdin is None:
        raise OSError(
            errno.EBADF, "it is closed, so there are no samples to read", "standard input"
        )
    try:
        content = getattr(sys.stdin, "buffer", sys.stdin).read()
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), "standard input") from None
    return content.encode() if isinstance(content, str) else content


def contents(path: Path) -> bytes:
    """Return all the bytes of a file or of standard input, unpacked if they are gzipped."""
    if str(path) == "-":
        content = standard_input()
    else:
        size = path.stat().st_size
        if ending(path) in _VENDORS:
            raise ValueError(f"{_VENDORS[ending(path)]} is not read directly; {CONVERT}")
        checks.within_memory(size, "reading the file", "split it")
        content = path.read_bytes()
    if content.startswith(b"\x1f\x8b") and ending(path) != ".sdat":
        content = _unpacked(content)
    if not content:
        raise ValueError("the file is empty")
    return content


def _unpacked(content: bytes) -> bytes:
    stream, out = gzip.GzipFile(fileobj=io.BytesIO(content)), io.BytesIO()
    while True:
        with parsing("gzip file"):
            piece = stream.read(2**24)
        if not piece:
            return out.getvalue()
        out.write(piece)
        checks.within_memory(4 * out.tell(), "unpacking the file", "split it")


def detect(content: bytes, path: Path) -> str:
    """Name the format from the first bytes; "text" is whatever has no signature."""
    for signature, kind in _SIGNATURES.items():
        if content.startswith(signature):
            return kind
    if content[344:348] == b"n+1\0" or content[4:8] == b"n+2\0":
        return "nifti"
    if re.match(rb"(?i)[\xef\xbb\xbf\xfe\xff]*%%matrixmarket", content[:80].replace(b"\0", b"")):
        return "mtx"
    # Version 4 of MATLAB's format has no signature.
    named = ending(path) == ".mat" and not content.startswith((_HDF5, *_WIDE_MARKS))
    if b"\0" in content[:128] and (content.startswith(b"MATLAB") or named):
        return "mat"
    if any(content.startswith(_HDF5, offset) for offset in _HDF5_OFFSETS):
        return "hdf5"
    if content[:4] in (b"RIFF", b"RIFX", b"RF64") and content[8:12] == b"WAVE":
        return "wav"
    if content[128:132] == b"DICM":
        raise ValueError(f"DICOM is not read directly; {CONVERT}")
    if ending(path) in _ENDINGS:
        raise ValueError(
            f"not {_ENDINGS[ending(path)]} file, despite its ending, or a truncated one"
        )
    return "text"


def decode(content: bytes) -> str:
    """Return text with plain line ends, spaces and minus signs, whatever its encoding."""
    candidates = _ENCODINGS[b"\0" in content]
    # Tables are no prose, so no share of odd characters rules an encoding out.
    found = from_bytes(
        content, cp_isolation=candidates, threshold=math.inf, preemptive_behaviour=False
    )
    text = str(min(found, key=lambda match: match.encoding == "latin_1", default=""))
    if not _is_text(text) and content:
        raise ValueError(
            next((what for starts, what in _FOREIGN.items() if content.startswith(starts)), None)
            or "a binary file in no format that fastpade reads; export it as CSV, WAV or HDF5, or "
            "if an MR scanner wrote it, convert it to NIfTI-MRS with spec2nii"
        )
    for written, plain in _PLAIN_CHARACTERS.items():
        if (written.isascii() or not text.isascii()) and written[0] in text:
            text = text.replace(written, plain)
    return text


def _is_text(text: str) -> bool:
    """Binary data has control characters, or next to no ASCII where it passes for UTF-16."""
    head = text[:SIGNATURE_BYTES]
    is_legible = 10 * len(head.encode("ascii", "ignore")) > len(head)
    return is_legible and "\0" not in text and not re.search("[\1-\x08]", head)
