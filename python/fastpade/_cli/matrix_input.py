"""The flags that name a matrix, a pair or a signal's Hankel pencil, and its weight."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from typing import Any

from .. import matrices
from .._io import holds_matrix, read_matrix, read_weight
from .._pade.pencil import HankelPencil
from . import options as flags
from .output import protect_input

EXAMPLE = "gallery:"
"""A FILE that starts so names one of `fastpade.matrices`."""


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
    parser.add_argument(
        "--weight", metavar="FILE", help="a vector or matrix W: a length is then norm(W x)"
    )
    parser.add_argument("--weight-variable", metavar="NAME", help="the array to take from it")


def _example(name: str, order: int | None) -> Any:
    if name not in matrices.GALLERY:
        raise ValueError(f"the gallery has no {name!r}; fastpade gallery lists its names")
    build = matrices.GALLERY[name]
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


def matrix_input(options: Namespace) -> Any:
    """The argument `A` that the flags name."""
    if options.file.startswith(EXAMPLE):
        a = _example(options.file.removeprefix(EXAMPLE), options.order)
    elif (
        options.matrix
        or options.b
        or (not options.index and holds_matrix(options.file, options.variable))
    ):
        if options.order is not None:
            raise ValueError(f"--order is for a signal, and {options.file} is read as a matrix")
        a = read_matrix(options.file, variable=options.variable, exact=_is_exact(options))
    else:
        exact = _is_exact(options)
        a = HankelPencil(flags.read_input(options, timeless=True, exact=exact), options.order)
    b = _further_matrix(options, "b", read_matrix)
    return a if b is None else (a, b)


def weight(options: Namespace) -> Any:
    """The argument `weight` that the flags name; a single row or column is a vector."""
    return _further_matrix(options, "weight", read_weight)
