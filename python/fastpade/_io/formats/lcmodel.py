"""LCModel RAW: Fortran namelists, then real and imaginary parts in turn."""

import re

import numpy as np

from ..recording import WATER_PPM, Parameters, Recording
from ..source import check_size
from ..tables.numerals import REAL
from ..tables.table import Column, conjugate, samples
from ..tables.truncation import cut_number

SIGNATURE = re.compile(r"(?im)^[ \t]*+[$&](?:NMID|SEQPAR)\b")

_STRING = r"""'[^'\n]*+'|"[^"\n]*+\""""
TOKEN = re.compile(rf"(?im){_STRING}|([$&]END\b|/[ \t]*+$|\$[ \t]*+$)|([$&][a-z]\w*+)")
ENTRY = re.compile(rf"\b(\w++)\s*+=[ \t]*+({_STRING}|[+-]?\d++,\d[\w+-]*+(?=\s)|[^\s,$&]*+)")
# Full fields touch, and an exponent of three digits takes the place of the E.
_FIELD = re.compile(rf"([+-]?\d*+\.\d++)([+-]\d{{3}})(?![\d.])|({REAL})(?![\d.])|([^\s,]+)")
_PLAIN = re.compile(r"(?:\s++[+-]?\d++\.\d++[eE][+-]\d\d)*+\s*+", re.ASCII)


def read_raw(text: str, exact: bool) -> Recording:
    """Read the samples, conjugated unless the file says ``BRUKER=T``."""
    start = _end_of_header(text)
    header = Parameters(ENTRY.findall(text[:start]))
    if _true(header, "SEQACQ"):
        raise ValueError("sequential acquisition (SEQACQ=T) is not supported")
    digits = fortran_numbers(text[start:], text.count("\n", 0, start) + 1)
    if not digits or len(digits) % 2:
        raise ValueError(
            f"it holds {len(digits)} numbers, not pairs of real and imaginary parts: the file is "
            "truncated"
        )
    doubts = () if text.endswith("\n") else cut_number(digits, text.count("\n") + 1)
    real, imag = (
        Column("", np.array([float(cell) for cell in part]), part)
        for part in (digits[0::2], digits[1::2])
    )
    data = samples(real, imag if _true(header, "BRUKER") else conjugate(imag), exact)
    points = header.count("NUNFIL", header.count("NumberOfPoints", len(data)))
    check_size(-(-len(data) // points) * points, len(data), "samples")
    several = len(data) > points
    return Recording(
        data.reshape(-1, points) if several else data,
        header.positive("DELTAT") or header.positive("dwellTime"),
        header.frequency("HZPPPM"),
        WATER_PPM,
        ("DIM_USER_0",) if several else (),
        header.header("LCModel RAW", "1H"),
        doubts,
    )


def _end_of_header(text: str) -> int:
    end = None
    for token in TOKEN.finditer(text):
        if token[2] and token[2].upper() == "$BASIS":
            raise ValueError(
                "an LCModel basis set holds spectra, not samples in time; give it as the prior"
            )
        if token[1] or token[2]:
            end = token.end() if token[1] else None
    if end is None:
        raise ValueError("the RAW header has no $END: the file is truncated")
    return end


def _true(header: Parameters, key: str) -> bool:
    return header.text(key).lstrip(".").upper().startswith("T")


def fortran_numbers(text: str, first_line: int) -> list[str]:
    """The numbers of fixed-width fields, as Python spells them."""
    if _PLAIN.fullmatch(text):  # five times as fast, for the megabytes of a basis set
        return text.lower().split()
    if "." not in text:
        text = re.sub(r"(?<=\d),(?=\d++[eEdD])", ".", text)  # written in a decimal-comma locale
    digits = []
    for number, line in enumerate(text.split("\n"), first_line):
        fields = _FIELD.findall(line)
        for mantissa, exponent, whole, other in fields:
            if other:
                raise ValueError(f"line {number}: {other!r:.40} is not a number")
            digits.append(whole.lower().replace("d", "e") or f"{mantissa}e{exponent}")
        if "," in line and "." not in line:
            raise ValueError(f"line {number}: the comma is ambiguous; use decimal points")
    return digits
