"""The flags that name a matrix, a pair, a system, a function or a Hankel pencil, and a weight."""

import warnings
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .. import matrices
from .._io import holds_matrix, holds_state_space, read_matrix, read_state_space, read_weight
from .._matrices.matrix_function import MatrixFunction
from .._matrices.system import System
from .._pade.pencil import HankelPencil
from . import options as flags
from .output import protect_input

EXAMPLE = "gallery:"
"""A FILE that starts so names one of `fastpade.matrices`."""

EXAMPLES = {**matrices.GALLERY, **matrices.PROBLEMS}


def complex_number(text: str) -> complex:
    """An argument type: a number such as -1.5, 2j or 1+2i."""
    try:
        return complex(text.replace(" ", "").replace("i", "j"))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is no complex number such as 1+2j") from None


def add_matrix_input(parser: ArgumentParser) -> None:
    """The flags that `matrix_input` and `weight` read."""
    flags.add_input(parser)
    parser.epilog = f"FILE may also be {EXAMPLE}NAME; the command gallery lists the names."
    parser.add_argument(
        "--order",
        type=int,
        metavar="K",
        help="of a signal's pencil (default: N/2), or the n of a gallery matrix",
    )
    parser.add_argument("--matrix", action="store_true", help="read a text file as a matrix")
    parser.add_argument("--b", metavar="FILE", help="the second matrix of the pair A - zB")
    parser.add_argument("--b-variable", metavar="NAME", help="the array to take from that file")
    parser.add_argument("--system", action="store_true", help="FILE holds A, and B, C, D or E")
    parser.add_argument(
        "--polynomial",
        nargs="+",
        metavar="NAME",
        help="the arrays of FILE that 1, z, z^2... multiply",
    )
    parser.add_argument(
        "--delayed",
        nargs=2,
        action="append",
        metavar=("NAME", "TAU"),
        help="add exp(-TAU z) times this array to the polynomial; may be repeated",
    )
    parser.add_argument(
        "--term-weights", type=float, nargs="+", metavar="W", help="how much each array may change"
    )
    parser.add_argument(
        "--weight", metavar="FILE", help="a vector or matrix W: a length is then norm(W x)"
    )
    parser.add_argument("--weight-variable", metavar="NAME", help="the array to take from it")


def _example(name: str, order: int | None) -> Any:
    if name not in EXAMPLES:
        raise ValueError(f"the gallery has no {name!r}; fastpade gallery lists its names")
    build = EXAMPLES[name]
    if order is not None and not build.__defaults__:
        raise ValueError(f"{name} has a fixed size; leave out --order")
    return build() if order is None else build(order)


def _is_exact(options: Namespace) -> bool:
    """Whether the command keeps every digit of its files."""
    return getattr(options, "digits", None) is not None or "correct" in options


def _further_matrix(options: Namespace, flag: str, read: Callable[..., Any]) -> Any:
    """The matrix of ``--flag`` and ``--flag-variable``, or None."""
    path, variable = getattr(options, flag), getattr(options, f"{flag}_variable")
    if path is None:
        if variable is not None:
            raise ValueError(f"--{flag}-variable needs --{flag} FILE")
        return None
    protect_input(path, options.save, options.plot)
    try:
        return read(path, variable=variable, exact=_is_exact(options))
    except ValueError as error:
        advice = str(error).replace("--variable", f"--{flag}-variable")
        raise ValueError(advice.replace("variable=", f"--{flag}-variable")) from None


def _terms(powers: int, delays: list[float], z: Any) -> list[Any]:
    return [z**k for k in range(powers)] + [np.exp(-delay * z) for delay in delays]


def _function(options: Namespace) -> MatrixFunction:
    delayed = options.delayed or []
    try:
        delays = [float(delay) for _, delay in delayed]
    except ValueError:
        raise ValueError("--delayed takes the name of an array, and then a number") from None
    names = options.polynomial + [name for name, _ in delayed]
    terms = partial(_terms, len(options.polynomial), delays) if delays else None
    arrays = [read_matrix(options.file, variable=name) for name in names]
    return MatrixFunction(arrays, terms, weights=options.term_weights)


def _composite(options: Namespace) -> System | MatrixFunction:
    others = options.variable, options.b, options.b_variable, options.order
    if (options.system and options.polynomial) or any(flag is not None for flag in others):
        raise ValueError(
            "--system and --polynomial each name all the matrices, so neither goes with the other, "
            "nor with --variable, --b or --order"
        )
    return System(options.file) if options.system else _function(options)


def _has_ports(path: str) -> bool:
    return holds_state_space(path) and not {"B", "C"}.isdisjoint(read_state_space(path))


def matrix_input(options: Namespace) -> Any:
    """The argument `A` that the flags name."""
    if (options.delayed or options.term_weights) and not options.polynomial:
        raise ValueError("--delayed and --term-weights need --polynomial NAME ...")
    if options.file.startswith(EXAMPLE):
        if options.polynomial:
            raise ValueError("--polynomial names the arrays of a file, and an example has none")
        a = _example(options.file.removeprefix(EXAMPLE), options.order)
    elif options.system or options.polynomial:
        return _composite(options)
    elif (
        options.matrix
        or options.b
        or (not options.index and holds_matrix(options.file, options.variable))
    ):
        if options.order is not None:
            raise ValueError(f"--order is for a signal, and {options.file} is read as a matrix")
        try:
            a = read_matrix(options.file, variable=options.variable, exact=_is_exact(options))
        except ValueError as error:
            if "pick one" in str(error) and holds_state_space(options.file):
                raise ValueError(f"{error}; or take them all with --system") from None
            raise
        if options.variable is None and options.b is None and _has_ports(options.file):
            text = "holds a system, of which only A was read; give --system for B and C too"
            warnings.warn(f"{options.file} {text}", stacklevel=1)
    else:
        exact = _is_exact(options)
        a = HankelPencil(flags.read_input(options, timeless=True, exact=exact), options.order)
    b = _further_matrix(options, "b", read_matrix)
    if b is not None and isinstance(a, System | MatrixFunction):
        raise ValueError(f"--b is for a matrix, and {options.file} is a {type(a).__name__}")
    return a if b is None else (a, b)


def weight(options: Namespace) -> Any:
    """The argument `weight` that the flags name; a single row or column is a vector."""
    return _further_matrix(options, "weight", read_weight)
