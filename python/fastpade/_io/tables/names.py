"""What a column's name says of it. `roles` weighs that against the column's contents."""

import re
from contextlib import suppress
from functools import lru_cache

from .units import TIME_WORDS, UnknownUnitError, plain, seconds_in, stated_unit, vocabulary, words

_REAL = vocabulary("re real reel reelle realteil inphase \u5b9e\u90e8 \u5b9f\u90e8")
_IMAGINARY = vocabulary("im imag quadrature \u865a\u90e8")
_SPECTRUM = vocabulary("ppm hz khz mhz ghz freq frequency")
_INDEX = vocabulary("index idx n k no nr point points row sample samples # sequence chan bin id")
_ERROR = vocabulary("error errors err yerr sigma std stdev stddev stderr sd sem uncertainty dy")
_PHASE = vocabulary("phase phi pha angle ang arg argument theta deg degrees rad radians winkel")
_SIGNAL = vocabulary(
    "signal signals y data value values left right volt volts voltage current counts intensity "
    "amplitude ampl amp magnitude mag abs modulus coefficient coefficients"
)
_CHANNEL = re.compile(r"(?:ch|chan|channel|c|ai|math)[ _]?(?:\d+|[a-h])\b")
_VALUE_UNIT = re.compile(
    r"[munpk]?(?:v|volts?|a|amps?|amperes?|w|pa)|a\.? ?u\.?|arb\.?(?: ?u\w*\.?)?|counts?|cps|"
    r"deg\w*|rad\w*|db\w?|%|-|sequence"
)

STRUCTURAL = frozenset({"time", "clock", "real", "imag", "spectrum", "phase", "error"})
"""The meanings that no title would have by chance."""


def stem(name: str) -> str:
    """Return a name without its unit in brackets."""
    return re.split(r"[(\[]", name, maxsplit=1)[0].rstrip(" _")


@lru_cache(maxsize=1024)
def meaning(name: str) -> str:
    """Return what a name suggests, or "" if nothing.

    The meanings are "real", "imag", "time", "clock" (only its unit is one of time), "axis" (as
    "x"), "index", "spectrum" (its axis), "error", "phase" and "signal".
    """
    every, main = (
        words(name.replace("n-phase", "nphase").replace("n-Phase", "nphase")),
        words(stem(name)),
    )
    if not every:
        return ""
    if any(word in _IMAGINARY or word.startswith("imagin") for word in every):
        return "imag"
    if not _REAL.isdisjoint(every) and main != ["real", "time"]:
        return "real"
    if every[0] in _SPECTRUM or every[-1] == "ppm":
        return "spectrum"
    if main and (main[0] in TIME_WORDS or main[-1] in ("time", "delay") or "time" in main[:2]):
        return "time"
    if _in_units_of_time(name):
        return "clock"
    if main in (["x"], ["x", "axis"], ["x", "value"], ["timestamp"]):
        return "axis"
    if _CHANNEL.match(plain(name)):
        return "signal"
    if every[0] in _INDEX or every == ["channel"] or every[0] == "unnamed":
        return "index"
    if not _ERROR.isdisjoint(main):
        return "error"
    if not _PHASE.isdisjoint(every):
        return "phase"
    return "signal" if every[0] in _SIGNAL else ""


def _in_units_of_time(name: str) -> bool:
    # "s" alone often names the signal, "1H" is a nucleus, and "counts/s" is a rate.
    if len(name) < 2 or name[0].isdigit() or re.search(r"(?<!\bx)(?<!\bx )/", plain(name)):
        return False
    with suppress(UnknownUnitError):
        return stated_unit(name) is not None
    return False


def is_essential(name: str) -> bool:
    """Tell whether a column of this name cannot be a note, so that it must hold numbers."""
    return re.match(r"(?i)(t|time|re|real|im|imag|imaginary|signal)(\b|_)", name) is not None


def is_unit(cell: str) -> bool:
    """Tell whether a cell holds a unit and nothing else."""
    bracketed = re.fullmatch(r"\(.*\)|\[.*\]", cell)
    return bool(bracketed or seconds_in(cell) or _VALUE_UNIT.fullmatch(plain(cell)))


def partner_key(name: str) -> tuple[str, ...]:
    """Return what the names of a real and an imaginary part share: "re_2" and "im_2" give "2"."""
    parts = _REAL | _IMAGINARY | {"i", "q"}
    return tuple(w for w in words(name) if w not in parts and not w.startswith("imagin"))


def differ_only_by(first: str, second: str, marks: tuple[str, str]) -> bool:
    """Tell whether two names are the same but for these marks at one end, as "ReZ" and "ImZ"."""
    one, other = (plain(stem(name)).replace(" ", "") for name in (first, second))
    rest = one.removeprefix(marks[0]), one.removesuffix(marks[0])
    return (one, other) in (
        (marks[0] + rest[0], marks[1] + rest[0]),
        (rest[1] + marks[0], rest[1] + marks[1]),
    )
