"""Units of time, as column names and the argument `time_unit` spell them."""

import numbers
import re
import unicodedata
from fractions import Fraction

from ..._base import checks


def plain(text: str) -> str:
    """Return `text` in lower case, without accents, and with powers of ten as in ``1e-3``."""
    text = re.sub("[\u207a\u207b\u2070\u00b9\u00b2\u00b3\u2074-\u2079]+", r"^\g<0>", text)
    text = unicodedata.normalize("NFKD", text).replace("\u03bc", "u").replace("\u2212", "-")
    text = re.sub("[\u0300-\u036f]", "", text)
    text = re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", text).lower()
    text = re.sub(
        r"(?<![\d.])10 ?(?:\^|\*\*|(?=-\d)) ?(?:[({]([+-]?\d+)[)}]|([+-]?\d+))", _power, text
    )
    return re.sub(r"(milli|micro|nano|pico|femto)[ _-](?=s)", r"\1", text)


def _power(match: re.Match[str]) -> str:
    return f"1e{match[1] or match[2]}"


def vocabulary(words: str) -> frozenset[str]:
    """Return the given words as `plain` spells them."""
    return frozenset(map(plain, words.split()))


TIME_WORDS = vocabulary(
    "t time times tau delay delays te ti vd zeit temps tiempo tempo tijd tid czas aika "
    "\u0432\u0440\u0435\u043c\u044f \u65f6\u95f4 \u6642\u9593 \uc2dc\uac04"
)
# Words that may stand beside the word for time, and say nothing of its unit.
_NEUTRAL = TIME_WORDS | vocabulary(
    "x axis stamp timestamp base point points value values vector array list data domain elapsed "
    "rel relative abs absolute offset since from after start trigger in of the unit units ch "
    "channel plot run trace v var col column unnamed echo"
)
_SCALING = vocabulary("per deci centi kilo mega tenths hundredths thousandths thousands")

_PREFIXES = {0: "", 3: "m milli mili", 6: "u micro mikro", 9: "n nano", 12: "p pico", 15: "f femto"}
_SECOND = "s sec secs second seconds seconde secondes secondi sek sekunde sekunden seg segundos"
# After the Latin spellings come the Russian, Chinese and Japanese ones.
_OTHER_SPELLINGS = {
    Fraction(1): "\u0441 \u0441\u0435\u043a \u79d2",
    Fraction(1, 10**3): "\u043c\u0441 \u6beb\u79d2 \u30df\u30ea\u79d2 millis",
    Fraction(1, 10**6): "\u043c\u043a\u0441 \u5fae\u79d2 \u30de\u30a4\u30af\u30ed\u79d2 micros",
    Fraction(1, 10**9): "\u043d\u0441 \u7eb3\u79d2 \u30ca\u30ce\u79d2 nanos",
    Fraction(60): "min mins minute minutes minuten minutos \u043c\u0438\u043d \u5206 \u5206\u949f",
    Fraction(3600): "h hr hrs hour hours stunden heures horas \u0447 \u5c0f\u65f6",
    Fraction(86400): "d day days",
}
_SECONDS = {
    prefix + second: Fraction(1, 10**power)
    for power, prefixes in _PREFIXES.items()
    for prefix in prefixes.split(" ")
    for second in _SECOND.split()
} | {word: size for size, words in _OTHER_SPELLINGS.items() for word in vocabulary(words)}

# "10e-3" is left out: as often as not it is meant for 1e-3.
_FACTOR = r"(?!10e)\d{1,9}(?:\.\d{1,20})?(?:e[+-]?\d{1,2})?|1/[1-9]\d{0,12}"
_WORD = r"[^\W\d_]+"
_UNIT = re.compile(rf"[x\u00d7*]? ?(?:({_FACTOR})[ _*\u00b7]?)?({_WORD})\.?")
_TRAILING_UNIT = re.compile(rf"[ _]((?!\d+[ _])[x\u00d7*]? ?(?:{_FACTOR})[ _]?{_WORD})$")
_BREAKS = re.compile(r"[()\[\]{}<>,:]|(?<!\d)/|/(?!\d)")


def words(text: str) -> list[str]:
    """Return the words and whole numbers of `text`, spelt plainly."""
    return re.findall(rf"{_WORD}|\d+|#", plain(text))


def seconds_in(unit: str) -> Fraction | None:
    """Return the length of a unit such as "ms" or "10^-3 s"; None if it is no unit of time."""
    match = _UNIT.fullmatch(plain(unit).strip(" _()[]"))
    if match is None or match[2] not in _SECONDS:
        return None
    return Fraction(match[1] or 1) * _SECONDS[match[2]] or None


def checked_time_unit(unit: object) -> Fraction | None:
    """Return the argument `time_unit`, a name or a number of seconds, in seconds."""
    if unit is None:
        return None
    if isinstance(unit, numbers.Real):
        return Fraction(repr(checks.positive(unit, "time_unit")))
    if not isinstance(unit, str):
        raise TypeError(f"time_unit must be a unit or a number of seconds, not {unit!r:.60}")
    if size := seconds_in(unit) or seconds_in(f"{unit} s"):
        return size
    raise ValueError(
        f"time_unit must be s, ms, us, ns, ps, fs, min, h, days or a number of seconds, not "
        f"{unit!r:.60}"
    )


class UnknownUnitError(ValueError):
    """A name says something of its unit that is not understood."""


def stated_unit(name: str) -> Fraction | None:
    """Return the seconds in the unit that a time column's name gives; None if it gives none.

    Whatever could be a unit or a factor must be understood, or `UnknownUnitError` is raised:
    seconds must never be the answer for want of a better one.
    """
    stem, *remarks = (part.strip() for part in _BREAKS.split(plain(name)))
    timed = not TIME_WORDS.isdisjoint(words(stem))
    found = [_scan(part) for part in remarks if part]
    units = {size for sizes, _ in found for size in sizes}
    # By itself, "h" or "d" is a height or a distance.
    in_stem, strange = _scan(stem, ignored=() if timed and not units else ("h", "d"))
    units = units or in_stem
    if len(units) > 1:
        raise UnknownUnitError
    if units:
        return units.pop()
    # Before the word for time, as in "echo time", a strange word only describes it.
    if any(unknown for _, unknown in found) or (strange and (timed or not stem.isascii())):
        raise UnknownUnitError
    return None


def is_neutral(name: str) -> bool:
    """Tell whether a name is no more than a placeholder, such as "x" or "V1"."""
    return all(word in _NEUTRAL or word.isdigit() for word in words(name))


def _scan(part: str, ignored: tuple[str, ...] = ()) -> tuple[set[Fraction], bool]:
    """The units in one part of a name, and whether a strange word follows its word for time."""
    if part not in ignored and (size := seconds_in(part)):
        return {size}, False
    units, strange = set(), False
    if (tail := _TRAILING_UNIT.search(part)) and (size := seconds_in(tail[1])):
        units.add(size)
        part = part[: tail.start()]
    # A number may label a column, as in "t2" or "run 1". Any other is a factor.
    if re.search(r"^\W*\d|[*^\u00d7\u00b7/]|\d[.e][+-]?\d|(?<![a-z])x ?\d\d", part):
        raise UnknownUnitError
    previous = ""
    for word in re.findall(rf"{_WORD}\d*|\d+", part):
        bare = word.rstrip("0123456789")
        if bare in _SCALING:
            raise UnknownUnitError
        if word in _SECONDS and word not in ignored:
            if previous.isdigit() or previous in ("m", "u", "n", "p", "k"):  # "t 100 ms", "m sec"
                raise UnknownUnitError
            units.add(_SECONDS[word])
        elif bare in TIME_WORDS:
            strange = False
        elif bare and bare not in _NEUTRAL:
            strange = True
        previous = word
    return units, strange
