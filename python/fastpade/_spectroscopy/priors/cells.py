"""One cell of a prior: ``value [+- deviation] [in (low, high)] [fixed]``.

The value is a number, or a linear expression in the names of other peaks. It is parsed, and
never run as code.
"""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

# No real cell is longer, and the limit bounds the depth of the parser's recursion.
_MAX_LENGTH = 200
# No shift, width, phase or time is larger, or known better than its inverse; squares stay finite.
MAX_MAGNITUDE = 1e12

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"(?:\s*(?P<unit>(?i:hz|ppm|deg|rad|ms|s))\b)?|(?P<name>[^\W\d]\w*)|(?P<sign>\S))"
)
_PARTS = re.compile(
    r"(?P<value>.*?)(?:(?:\+-|±)(?P<deviation>.*?))?"
    r"(?:\bin\s*\((?P<low>[^,]*),(?P<high>[^,]*)\)\s*)?(?P<fixed>\bfixed)?",
    re.DOTALL,
)
_CONSTANT = ""  # the key of the constant term of a linear form
_Form = dict[str, float]


class CellError(ValueError):
    """A fault in one cell of a prior. A file's reader words it again, with the cell's place."""

    def __init__(self, peak: str, field: str, cause: str) -> None:
        super().__init__(peak, field, cause)
        self.peak, self.field, self.cause = peak, field, cause

    def __str__(self) -> str:
        return f"the prior's {self.field} of {self.peak}: {self.cause}"


class Cell(NamedTuple):
    """What is known of one parameter, in the unit of its field."""

    constant: float
    ties: Mapping[str, float]  # the factor on the same field of each other peak
    deviation: float | None
    relative: bool  # `deviation` is a share of the tied value
    low: float
    high: float
    fixed: bool


def _units(field: str, mhz: float) -> dict[str, float]:
    """The units that a number may carry, each in the field's own unit."""
    if field == "shift":
        return {"ppm": 1.0, "hz": 1 / mhz}
    if field in ("linewidth", "gaussian"):
        return {"hz": 1.0, "ppm": mhz}
    if field in ("phase", "eddy"):
        return {"rad": 1.0, "deg": math.pi / 180}
    return {"s": 1.0, "ms": 1e-3} if field == "delay" else {}


class _Parser:
    """Recursive descent over sums and products, which refuses whatever is not linear."""

    def __init__(self, text: str, units: Mapping[str, float]) -> None:
        self._text, self._units = text.strip(), units
        self._tokens = list(_TOKEN.finditer(self._text))[::-1]

    def whole(self) -> _Form:
        form = self._sum()
        if self._tokens:
            raise self._unreadable()
        if not all(map(math.isfinite, form.values())):
            raise ValueError(f"{self._text!r} is not finite")
        return form

    def _unreadable(self) -> ValueError:
        return ValueError(f"cannot read {self._text!r}: expected a number, or a tie such as 'A/2'")

    def _take(self, signs: str) -> str:
        sign = self._tokens[-1]["sign"] if self._tokens else None
        if sign is None or sign not in signs:
            return ""
        self._tokens.pop()
        return sign

    def _sum(self) -> _Form:
        total = self._product()
        while sign := self._take("+-"):
            for name, factor in self._product().items():
                total[name] = total.get(name, 0.0) + (factor if sign == "+" else -factor)
        return total

    def _product(self) -> _Form:
        left = self._factor()
        while sign := self._take("*/"):
            right = self._factor()
            if sign == "*" and left.keys() == {_CONSTANT}:
                left, right = right, left
            if right.keys() != {_CONSTANT}:
                raise ValueError(f"{self._text!r} is not linear: multiply and divide by numbers")
            if sign == "/" and not right[_CONSTANT]:
                raise ValueError(f"{self._text!r} divides by zero")
            scale = right[_CONSTANT] if sign == "*" else 1 / right[_CONSTANT]
            left = {name: factor * scale for name, factor in left.items()}
        return left

    def _factor(self) -> _Form:
        if sign := self._take("+-"):
            return {
                name: -value if sign == "-" else value for name, value in self._factor().items()
            }
        if self._take("("):
            inner = self._sum()
            if not self._take(")"):
                raise self._unreadable()
            return inner
        if not self._tokens or self._tokens[-1]["sign"]:
            raise self._unreadable()
        token = self._tokens.pop()
        if token["name"]:
            return {token["name"]: 1.0}
        unit = (token["unit"] or "").lower()
        if unit and unit not in self._units:
            raise ValueError(f"{token['unit']} is no unit of this field")
        return {_CONSTANT: float(token["number"]) * self._units.get(unit, 1.0)}


def _number(text: str, units: Mapping[str, float], default: float) -> float:
    if text.strip().lstrip("+-").lower() in ("", "inf"):
        return default
    form = _Parser(text, units).whole()
    if form.keys() != {_CONSTANT}:
        raise ValueError(f"{text.strip()!r} must be a number")
    return form[_CONSTANT]


@lru_cache(maxsize=4096)
def _parsed(text: str, field: str, mhz: float) -> Cell:
    if len(text) > _MAX_LENGTH:
        raise ValueError(f"the cell is longer than {_MAX_LENGTH} characters")
    parts, units = _PARTS.fullmatch(text.strip()), _units(field, mhz)
    assert parts is not None  # every part of the pattern is optional
    ties = _Parser(parts["value"], units).whole()
    constant = ties.pop(_CONSTANT, 0.0)
    low, high = 0.0 if field in ("amplitude", "linewidth", "gaussian") else -math.inf, math.inf
    if parts["low"] is not None:
        low, high = _number(parts["low"], units, -math.inf), _number(parts["high"], units, math.inf)
    if low > high:
        raise ValueError(f"the range ({parts['low'].strip()}, {parts['high'].strip()}) is empty")
    deviation, relative = None, False
    if parts["deviation"] is not None:
        written = parts["deviation"].strip()
        deviation = _number(written.removesuffix("%"), units, 0.0)
        if written.endswith("%"):
            deviation, relative = deviation / 100 * (1 if ties else abs(constant)), bool(ties)
        if not deviation > 0:
            raise ValueError(f"the deviation {written!r} must be above 0; else write 'fixed'")
    if field != "amplitude":
        low, high = (end if abs(end) <= MAX_MAGNITUDE else end * math.inf for end in (low, high))
        sizes = [constant, *ties.values(), deviation or 1, 1 / (deviation or 1), max(low, -high, 0)]
        if max(map(abs, sizes)) > MAX_MAGNITUDE:
            raise ValueError(f"{text.strip()!r} is out of all proportion")
    if ties and parts["fixed"]:
        raise ValueError("a tie follows another peak, so it cannot be fixed too")
    if relative and field != "amplitude":
        raise ValueError("only a tie between amplitudes takes its deviation in per cent")
    if parts["fixed"] and parts["low"] is None and field != "gaussian":
        low = -math.inf
    if parts["fixed"] and not low <= constant <= high:
        raise ValueError(f"the fixed value {constant:g} lies outside ({low:g}, {high:g})")
    if field == "gaussian":
        if ties and (constant or len(ties) > 1 or min(ties.values()) <= 0 or deviation):
            raise ValueError("a Gaussian width can only be tied as an exact multiple of one other")
        if (min(low, constant) < 0 and low != -math.inf) or high < 0:
            raise ValueError("a Gaussian width cannot be negative")
        low = max(low, 0.0)
    return Cell(constant, ties, deviation, relative, low, high, bool(parts["fixed"]))


def parse_cell(text: str, peak: str, field: str, mhz: float) -> Cell:
    """Read the cell `field` of `peak`; `mhz` converts between Hz and ppm."""
    try:
        return _parsed(text, field, mhz)
    except ValueError as error:
        raise CellError(peak, field, str(error)) from None
