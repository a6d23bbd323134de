"""``fastpade pade``: the approximant of a power series, or of a signal."""

from argparse import Namespace
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.exact import nearest_double
from . import options as flags
from .output import add_output, deliver, with_every_digit

if TYPE_CHECKING:
    from .._pade.approximant import PadeApproximant

_ARGUMENTS = "order numerator_degree variant rank rcond noise weighting scale digits threads"


def scale(text: str) -> float | str:
    """The value of `--scale`. argparse names this function in its complaint."""
    return text if text == "auto" else float(text)


def _field(found: "PadeApproximant", name: str) -> Array:
    precise = getattr(found, f"precise_{name}")
    return np.asarray(getattr(found, name) if found.digits is None or precise is None else precise)


def _columns(found: "PadeApproximant", options: Namespace) -> Mapping[str, Array] | None:
    if options.at:
        given = checks.exact_array(options.at, "--at")
        z = np.array([nearest_double(point) for point in given])
        if found.digits is None:
            return {"z": z, "value": found(z)}
        values = found(given)
        return {"z": z, "value": getattr(values, "precise", values)}
    if options.coefficients:
        above, below = _field(found, "numerator"), _field(found, "denominator")
        return {
            "polynomial": np.repeat(["numerator", "denominator"], [len(above), len(below)]),
            "power": np.r_[: len(above), : len(below)],
            "coefficient": np.r_[above, below],
        }
    poles = {"pole": _field(found, "poles"), "weight": _field(found, "weights")}
    if options.format != "table":
        return {**poles, **found.table()}
    return None if found.digits is None else {**poles, "genuine": found.genuine}


def _run(options: Namespace) -> None:
    from .._pade.transform import pade

    exact = options.digits is not None or options.numerator_degree is not None
    signal = flags.read_input(options, timeless=True, exact=exact)
    found = pade(signal, **flags.given(options, *_ARGUMENTS.split()))
    if (columns := _columns(found, options)) is not None:
        columns = with_every_digit(columns, found.digits, options)
    facts = {name: getattr(found, name) for name in ("rank", "converged", "digits", "message")}
    deliver(found, options, columns, **facts)


def register(commands: flags.Commands) -> None:
    """Add the command."""
    summary = "the Pade approximant of a power series or a signal"
    parser = flags.add_command(commands, "pade", _run, summary)
    parser.epilog = "FILE holds x, and the series is sum(x[n] * u**n), where u = 1 / z."
    flags.add_input(parser)
    add = parser.add_argument
    add("--order", type=int, metavar="K", help="the degree of the denominator (default: N/2)")
    add("--numerator-degree", type=int, metavar="L", help="default: K - 1")
    add("--variant", choices=("-", "+"), help="predict forward, the default, or backward")
    add("--rank", type=int, metavar="R", help="keep at most so many singular values")
    add("--rcond", type=float, metavar="R", help="keep those above this share of the largest")
    add("--noise", type=float, metavar="SD", help="keep those that such noise does not explain")
    add("--weighting", choices=("uniform", "mahalanobis"), help="default: uniform")
    add("--scale", type=scale, metavar="S", help="the unit of u (default: auto)")
    flags.add_digits(parser, "1000, or 5000 for a series")
    flags.add_threads(parser)
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument("--at", nargs="+", metavar="Z", help="print its values at these z = 1 / u")
    instead.add_argument("--coefficients", action="store_true", help="print its two polynomials")
    add_output(parser)
