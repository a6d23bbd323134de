"""The echo and repetition times of a scan, which each format keeps in its own place and unit."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

# The part of each format's header, the entry in it, and how many of its unit make a second.
_PLACES = {
    "NIfTI-MRS": ("extension", "echotime", 1.0),
    "Philips SDAT": ("parameters", "echo_time", 1e3),
    "Siemens RDA": ("parameters", "te", 1e3),
    "LCModel RAW": ("parameters", "echot", 1e3),
    "Varian": ("parameters", "te", 1.0),
}
_REPETITION_PLACES = {
    "NIfTI-MRS": ("extension", "repetitiontime", 1.0),
    "Philips SDAT": ("parameters", "repetition_time", 1e3),
    "Siemens RDA": ("parameters", "tr", 1e3),
}


def repetition_time(header: Mapping[str, Any]) -> float | None:
    """The repetition time in seconds that a signal's header gives, if it gives one."""
    part, name, per_second = _REPETITION_PLACES.get(str(header.get("format")), ("", "", 1.0))
    for key, value in header.get(part, {}).items():
        with suppress(TypeError, ValueError):
            if str(key).lower() == name and float(value) > 0:
                return float(value) / per_second
    return None


def echo_time(header: Mapping[str, Any]) -> float | None:
    """The echo time in seconds that a signal's header gives, if it gives one.

    A header of any other origin may hold it as ``EchoTime``, in seconds.
    """
    part, name, per_second = _PLACES.get(str(header.get("format")), ("", "echotime", 1.0))
    for key, value in (header.get(part, {}) if part else header).items():
        with suppress(TypeError, ValueError):
            # Writers of RAW put 0 for an unknown time, or seconds where milliseconds belong.
            least = 1e-3 if name == "echot" else 0
            if str(key).lower() == name and least <= float(value) / per_second < 1:
                return float(value) / per_second
    return None
