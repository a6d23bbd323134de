"""The JSON extension of NIfTI-MRS, brought into the form that the standard requires.

Files in use break the standard in small ways, and a file that we write must not inherit that.
Nothing is lost: an entry that cannot be mended is kept as a user's entry.
"""

import math
import re
from contextlib import suppress
from typing import Any

_NUMBERS = (
    "SpectralWidth EchoTime RepetitionTime InversionTime MixingTime AcquisitionStartTime "
    "ExcitationFlipAngle TxOffset RxOffset SpecFreqChemShift PatientWeight"
)
_TEXTS = (
    "WaterSuppressionType Manufacturer ManufacturersModelName DeviceSerialNumber SoftwareVersions "
    "InstitutionName InstitutionAddress TxCoil RxCoil SequenceName ProtocolName PatientPosition "
    "PatientName PatientID PatientDoB PatientSex ConversionMethod ConversionTime"
)
# The type of each entry that the standard defines; (list, str) is a list of strings.
_TYPES: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(_NUMBERS.split(), (float,)),
    **dict.fromkeys(_TEXTS.split(), (str,)),
    **dict.fromkeys(("WaterSuppressed", "SequenceTriggered"), (bool,)),
    **dict.fromkeys(("ResonantNucleus", "OriginalFile", "EditCondition"), (list, str)),
    "SpectrometerFrequency": (list, float),
    "VOI": (list, list, float),
    "kSpace": (list, bool),
    "EditPulse": (dict,),
    "ProcessingApplied": (list,),
}
_DESCRIPTION = "Kept from the source file."


def conforming(meta: dict[str, Any], shape: tuple[int, ...]) -> dict[str, Any]:
    """Return the extension for samples of this shape, whose axes already have their tags."""
    mended: dict[str, Any] = {}
    for key, value in meta.items():
        if value is None:
            continue
        try:
            mended[key] = _mended(key, value, meta, shape)
        except (TypeError, ValueError):
            mended[f"Original_{key}"] = {"Value": value, "Description": _DESCRIPTION}
    return mended


def _mended(key: str, value: Any, meta: dict[str, Any], shape: tuple[int, ...]) -> Any:
    if key in _TYPES:
        return _as_type(value, _TYPES[key])
    if not (axis := re.fullmatch(r"(dim_([0-7]))(_info|_header)?", key)):
        return _described(value)
    number, tagged, part = int(axis[2]), axis[1] in meta, axis[3]
    if number < 5 or not tagged:
        raise ValueError("there is no such axis")
    if part != "_header":
        return _as_type(value, (str,))
    size = shape[number - 1] if number <= len(shape) else 1
    return {name: _along_axis(name, item, size) for name, item in _as_type(value, (dict,)).items()}


def _along_axis(name: str, value: Any, size: int) -> Any:
    """An entry that varies along an axis has a value for each index, or a start and a step."""
    entry = value if name in _TYPES else _described(value)
    values = entry if name in _TYPES else entry.get("Value")
    if isinstance(values, dict) and values.keys() >= {"start", "increment"}:
        return entry
    if isinstance(values, list) and len(values) == size:
        return entry
    raise ValueError("it does not fit the axis")


def _described(value: Any) -> dict[str, Any]:
    """A user's entry is an object with a description."""
    if isinstance(value, dict) and ("Description" in value or "Value" in value):
        return {"Description": _DESCRIPTION} | value
    return {"Value": value, "Description": _DESCRIPTION}


def _as_type(value: Any, kinds: tuple[type, ...]) -> Any:
    kind, *inner = kinds
    if kind is list:
        items = value if isinstance(value, list) else [value]
        if inner and not items:
            raise ValueError("the list is empty")
        return [_as_type(item, tuple(inner)) for item in items] if inner else items
    if isinstance(value, list) and len(value) == 1:  # R writes every scalar so
        value = value[0]
    if isinstance(value, kind):
        return value
    if kind in (float, str) and type(value) in (int, float, str):
        with suppress(OverflowError):
            if kind is str or math.isfinite(float(value)):
                return kind(value)
    raise TypeError(f"it is no {kind.__name__}")
