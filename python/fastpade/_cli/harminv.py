"""``fastpade harminv``: the input, flags and columns of the program harminv."""

import cmath
import re
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .. import __version__
from .._base.checks import Array
from .._io.source import decode, standard_input
from ..compat.harminv import modes
from .options import Commands, add_command

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_RANGE = re.compile(f"({_NUMBER})-({_NUMBER})")
_SORTS = {"f": "frequency", "e": "error", "q": "Q", "d": "decay", "a": "amplitude"}

Parse = Callable[..., tuple[Namespace, list[str]]]


def _samples(text: str) -> Array:
    """Numbers between any white space, in any number to a line."""
    values = []
    for number, line in enumerate(text.splitlines(), 1):
        for word in line.partition("#")[0].split():
            try:
                values.append(complex(re.sub(r"(?<=[\d.])[iI]$", "j", word.replace("+-", "-"))))
            except ValueError:
                raise ValueError(f"line {number}: {word!r:.40} is not a number") from None
            if not cmath.isfinite(values[-1]):
                raise ValueError(f"line {number}: {word!r:.40} is not finite")
    if not values:
        raise ValueError("standard input holds no samples")
    array = np.array(values)
    return array if array.imag.any() else array.real


def _range(text: str, options: Namespace) -> list[float]:
    if not (match := _RANGE.fullmatch(text)):
        raise ValueError(f"{text!r} is no range: write it as MIN-MAX")
    ends = np.array(match.groups(), float)
    if options.T and not ends.all():
        raise ValueError(f"the periods {text} include zero")
    ends = (1 / ends if options.T else ends) / (2 * np.pi if options.w else 1)
    return sorted(-ends if options.n else ends)


def _with_later_ranges(parse: Parse, *arguments: Any) -> tuple[Namespace, list[str]]:
    """Take the ranges that follow a flag too. argparse stops a list of them at the first flag."""
    options, rest = parse(*arguments)
    options.ranges += filter(_RANGE.fullmatch, rest)
    return options, [word for word in rest if word != "--" and not _RANGE.fullmatch(word)]


def _run(options: Namespace) -> None:
    if options.t < 0:  # harminv takes this for the other sign convention
        options.t, options.n = -options.t, not options.n
    ranges = [_range(text, options) for text in options.ranges]
    if (key := _SORTS.get(options.s[:1].lower())) is None:
        raise ValueError(f"-s takes one of {', '.join(_SORTS.values())}, not {options.s!r}")
    for flag in "aAeEQ":
        if np.isnan(getattr(options, flag) or 0):
            raise ValueError(f"-{flag} takes a number, not NaN")
    text = decode(standard_input())
    x = _samples(text)
    searches = [modes(x, low, high, options.t) for low, high in ranges]
    if options.v:
        for comment in re.findall(r"#[^\r\n]*", text):
            print(comment)
        print(f"# fastpade harminv: {len(x)} inputs, dt = {options.t:g}")
    print("frequency, decay constant, Q, amplitude, phase, error")
    for (low, high), found in zip(ranges, searches, strict=True):
        inside = np.abs(found["frequency"] - (low + high) / 2) <= (high - low) * 0.500001
        sign, error, amplitude = -1 if options.n else 1, found["error"], found["amplitude"]
        found["frequency"] = found["frequency"] * sign * (2 * np.pi if options.w else 1)
        found["phase"] = found["phase"] * sign
        keep = (error <= options.E) & (np.abs(found["Q"]) >= options.Q)
        keep &= amplitude >= max(options.A, options.a * amplitude.max(initial=0))
        if options.F:
            keep &= inside
        if options.e is not None:
            keep &= error <= options.e * error.min(initial=np.inf)
        for k in np.argsort(found[key], kind="stable"):
            if keep[k]:
                print("{:g}, {:e}, {:g}, {:g}, {:g}, {:e}".format(*(c[k] for c in found.values())))


def register(commands: Commands) -> None:
    """Add the command."""
    parser = add_command(commands, "harminv", _run, "harminv's interface, on standard input")
    parser.parse_known_args = partial(_with_later_ranges, parser.parse_known_args)  # type: ignore[method-assign, assignment]
    parser.add_argument("ranges", nargs="+", metavar="MIN-MAX", help="frequencies to search")
    parser.add_argument("-V", action="version", version=f"fastpade harminv {__version__}")
    parser.add_argument("-s", default="frequency", metavar="SORT", help="the column to sort by")
    for flag, meaning in (
        ("-v", "echo the input's comments, and count its samples"),
        ("-T", "the ranges are periods"),
        ("-w", "frequencies are angular"),
        ("-n", "flip the sign of frequency and phase"),
        ("-F", "omit the aliases that a range beyond 0.5 / dt finds"),
    ):
        parser.add_argument(flag, action="store_true", help=meaning)
    for flag, default, meaning in (
        ("-t", 1, "the time between samples; a negative one also acts as -n"),
        ("-a", 0, "omit amplitudes below this share of the largest"),
        ("-A", 0, "omit amplitudes below this"),
        ("-e", None, "omit errors above this multiple of the least"),
        ("-E", 0.1, "omit errors above this"),
        ("-Q", 10, "omit |Q| below this"),
        ("-d", None, "accepted: there is no basis to size"),
        ("-f", None, "accepted, like -d"),
    ):
        parser.add_argument(flag, type=float, default=default, metavar="X", help=meaning)
