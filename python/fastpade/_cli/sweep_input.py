"""The flags that say what to sweep, on which grid and how."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import Any

from .._base import checks
from .._base.checks import Array
from .._base.grid import Grid
from .._base.parallel import thread_count
from .._matrices.weight import weighted
from .._pseudospectra.projection import project
from .._pseudospectra.reduction import METHODS, Reduction
from .._pseudospectra.result import checked_levels
from .._pseudospectra.sigma_min import RTOL, in_norm
from .._pseudospectra.window import WINDOWS, default_grid
from . import options as flags
from .matrix_input import add_matrix_input, complex_number, matrix_input, weight


def add_grid(parser: ArgumentParser) -> None:
    """The flags that `given_grid` reads."""
    for axis in ("real", "imag"):
        parser.add_argument(
            f"--{axis}", type=float, nargs=2, metavar=("LOW", "HIGH"), help="default: chosen"
        )
    parser.add_argument(
        "--shape", type=int, nargs=2, metavar=("ROWS", "COLUMNS"), help="of the grid"
    )


def given_grid(options: Namespace, usual: Grid) -> Grid:
    """The `usual` grid, with what the flags change."""
    return replace(usual, **flags.given(options, "real", "imag", "shape"))


def add_sweep_input(parser: ArgumentParser, levels: str) -> None:
    """The flags that `sweep_input` reads; `levels` is the help of that flag."""
    add_matrix_input(parser)
    add_grid(parser)
    parser.add_argument("--method", choices=METHODS, help="default: auto")
    parser.add_argument("--window", choices=WINDOWS, help="all: leave no eigenvalue outside")
    parser.add_argument("--project", type=int, metavar="SIZE", help="project by Arnoldi first")
    parser.add_argument("--shift", type=complex_number, metavar="Z", help="and near this point")
    parser.add_argument("--rtol", type=float, metavar="R", help="relative error (default: 1e-6)")
    parser.add_argument("--levels", type=float, nargs="+", metavar="EPS", help=levels)
    flags.add_digits(parser)


def _in_double(options: Namespace, levels: Array | None) -> tuple[Reduction, Grid]:
    a, factor = matrix_input(options), weight(options)
    if options.project is not None:
        a = a if factor is None else weighted(a, factor)[0]
        a, factor = project(a, options.project, shift=options.shift), None
    elif options.shift is not None:
        raise ValueError("--shift is for --project SIZE")
    reduction = Reduction(a, weight=factor, **flags.given(options, "method"))
    if options.real and options.imag:
        return reduction, Grid()
    threads, window = thread_count(options.threads), flags.given(options, "window")
    return reduction, default_grid(reduction, threads, levels, **window)


def _in_digits(options: Namespace, levels: Array | None) -> tuple[Any, Grid]:
    """No `Reduction` is made: double precision may not have one."""
    from .._pseudospectra.digits import PreciseSweep

    if options.project is not None or options.shift is not None:
        raise ValueError("--project and --shift work in double precision, without --digits")
    digits, threads = checks.precision(options.digits), thread_count(options.threads)
    a = in_norm(matrix_input(options), weight(options), digits, threads)
    if options.real and options.imag:
        return a, Grid()
    sweep = PreciseSweep.of(a, "auto", RTOL, digits, threads, None, False)
    return a, sweep.window(levels, options.window or "auto")


def sweep_input(options: Namespace) -> tuple[Any, Grid, dict[str, Any]]:
    """The arguments of `pseudospectrum` or `explore`: A, the grid, and those with names."""
    levels = None if options.levels is None else checked_levels(options.levels)
    if options.real and options.imag and options.window:
        raise ValueError("--window chooses the window that --real and --imag give; leave it out")
    named = flags.given(options, "rtol", "levels", "digits", "method")
    a, usual = (_in_double if options.digits is None else _in_digits)(options, levels)
    return a, given_grid(options, usual), named
