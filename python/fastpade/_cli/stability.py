"""The commands that measure stability, and the gallery."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.result import Result
from .._io import holds_state_space
from .._stability import measures
from .._stability.gains import Gains, resolvent_gains
from .._stability.hinf import hinf_norm
from .._stability.kreiss import kreiss
from .._stability.modes import condition_numbers, pseudomode
from .._stability.numerical_range import numerical_range
from .._stability.transient import transient
from . import options as flags
from .matrix_input import EXAMPLE, EXAMPLES, add_matrix_input, complex_number, matrix_input, weight
from .output import add_output, deliver, picture_path, with_every_digit, write_figure

# The fields of a result that its table lacks, and that JSON carries beside it.
_FACTS = ("abscissa", "radius", "peak", "peak_time", "kreiss", "value", "converged")


def _precise_columns(result: Any, options: Namespace) -> Mapping[str, Array] | None:
    """The table of a result that has `digits`, with all of them."""
    if getattr(result, "digits", None) is None:
        return None
    fields = {"eigenvalue": "eigenvalues", "condition": "values"}
    columns = dict(result.table())
    for name in columns:
        if (precise := getattr(result, f"precise_{fields.get(name, name)}", None)) is not None:
            columns[name] = np.array(precise, object, ndmin=1)
    return with_every_digit(columns, result.digits, options)


def _resolvent_gains(
    system: Any, frequencies: list[float], samples: int, discrete: bool, **rest: Any
) -> Gains:
    """At frequencies spaced by ratios if they are positive, and otherwise evenly."""
    low, high = checks.interval(frequencies, "--frequencies")
    omega = (np.geomspace if low > 0 else np.linspace)(
        low, high, checks.integer(samples, "--samples")
    )
    return resolvent_gains(system, np.exp(1j * omega) if discrete else 1j * omega, **rest)


def _measure(call: Callable[..., Result], names: tuple[str, ...], options: Namespace) -> None:
    arguments = flags.given(options, *names)
    for name, value in arguments.items():
        if isinstance(value, _Written):
            arguments[name] = value.text if options.digits else value.double
    if "progress" in arguments:
        arguments["progress"] |= sys.stderr.isatty()
    if call in (hinf_norm, _resolvent_gains):
        if options.weight is not None:
            raise ValueError("--weight is for a matrix; a system has its norms in B and C")
        options.system |= not (
            options.variable or options.b or options.matrix or options.polynomial
        ) and holds_state_space(options.file)
    else:
        arguments["weight"] = weight(options)
    a = matrix_input(options)
    if arguments.get("discrete") is False and getattr(a, "discrete", False):
        raise ValueError("this system has a sampling time; pass --discrete")
    if arguments.get("discrete") and getattr(a, "continuous", False):
        raise ValueError("this system is in continuous time, as its Ts is 0; leave out --discrete")
    result = call(a, **arguments)
    facts = [name for name in _FACTS if hasattr(result, name) and name not in result.table()]
    deliver(
        result,
        options,
        _precise_columns(result, options),
        **{name: getattr(result, name) for name in facts},
    )


def _gallery(options: Namespace) -> None:
    width = max(map(len, EXAMPLES))
    for name, build in EXAMPLES.items():
        summary = (build.__doc__ or "").partition("\n")[0].removeprefix("Return ")
        print(f"{EXAMPLE}{name:{width}}  {summary.replace('`', '')}")
    if options.plot:
        from .._plot.stability import gallery

        write_figure(gallery(threads=options.threads), options.plot)


class _Written(NamedTuple):
    """A number as a double, and as the text whose digits ``--digits`` keeps."""

    double: complex
    text: str


def _written(read: Callable[[str], complex], text: str) -> _Written:
    try:
        return _Written(read(text), text.replace("i", "j"))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is no real number") from None


_FLAGS: dict[str, dict[str, Any]] = {
    "eps": {
        "type": partial(_written, float),
        "required": True,
        "help": "the norm of the perturbations",
    },
    "method": {"choices": measures.METHODS, "help": "default: auto"},
    "start": {"type": complex_number, "metavar": "Z", "help": "of the subspace method"},
    "discrete": {"action": "store_true", "help": "for powers of A, not exp(tA)"},
    "certify": {"action": "store_true", "default": None, "help": "also above 100 rows"},
    "points": {"type": int, "metavar": "N", "help": "on the boundary (default: 128)"},
    "times": {"type": float, "nargs": "+", "metavar": "T", "help": "default: chosen"},
    "z": {
        "type": partial(_written, complex_number),
        "required": True,
        "help": "the point, such as 1+2j",
    },
    "digits": {"type": flags.digits, "metavar": "D", "help": "of the arithmetic, or auto"},
    "frequencies": {
        "type": float,
        "nargs": 2,
        "required": True,
        "metavar": ("LOW", "HIGH"),
        "help": "in radians a unit of time; spaced by ratios if LOW is positive",
    },
    "samples": {"type": int, "default": 400, "metavar": "N", "help": "default: 400"},
    "count": {"type": int, "metavar": "K", "help": "of gains at each frequency (default: 1)"},
    "threads": {"type": int, "metavar": "N", "help": "default: every core"},
    "progress": {"action": "store_true", "help": "show progress even if not on a terminal"},
}

# Each command is named after its function, and each flag after the argument that it gives.
_COMMANDS: dict[Callable[..., Result], tuple[str, str]] = {
    measures.abscissa: (
        "the largest real part in a pseudospectrum",
        "eps method start digits threads",
    ),
    measures.radius: ("the largest modulus in a pseudospectrum", "eps method start digits threads"),
    measures.stability_radius: (
        "the least perturbation that destabilises",
        "discrete digits threads",
    ),
    kreiss: ("the Kreiss constant, a lower bound on growth", "discrete certify digits threads"),
    hinf_norm: ("the largest gain of a system at any frequency", "discrete threads"),
    _resolvent_gains: (
        "the gains of a system against frequency",
        "frequencies samples count discrete threads progress",
    ),
    numerical_range: ("the numerical range, abscissa and radius", "points threads progress"),
    transient: ("the norm of exp(tA), or of powers", "times discrete threads progress"),
    pseudomode: ("the least singular vectors of A - zB at a point", "z digits"),
    condition_numbers: ("the eigenvalues and their condition numbers", "digits"),
}


def _add_flags(parser: ArgumentParser, *names: str) -> None:
    for name in names:
        parser.add_argument(f"--{name}", **_FLAGS[name])


def register(commands: flags.Commands) -> None:
    """Add the commands."""
    for call, (summary, names) in _COMMANDS.items():
        run = partial(_measure, call, tuple(names.split()))
        parser = flags.add_command(
            commands, call.__name__.strip("_").replace("_", "-"), run, summary
        )
        add_matrix_input(parser)
        _add_flags(parser, *names.split())
        add_output(parser)
    parser = flags.add_command(commands, "gallery", _gallery, "list the example matrices")
    parser.add_argument("--plot", type=picture_path, metavar="FILE", help="draw them all")
    _add_flags(parser, "threads")
