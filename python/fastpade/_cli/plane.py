"""The commands that map the complex plane: pseudospectrum and density."""

import warnings
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import Any

from .._base import checks
from .._base.checks import Array
from .._base.grid import Grid
from .._base.parallel import thread_count
from .._matrices.weight import weighted
from .._montecarlo import density
from .._pseudospectra import reduction
from .._pseudospectra.projection import project
from .._pseudospectra.pseudospectrum import pseudospectrum
from .._pseudospectra.result import checked_levels
from .._pseudospectra.sigma_min import RTOL, in_norm
from .._pseudospectra.window import WINDOWS, default_grid
from . import options as flags
from .matrix_input import add_matrix_input, complex_number, matrix_input, weight
from .output import add_checkpoint, add_output, deliver, protect_checkpoint


def _add_grid(parser: ArgumentParser) -> None:
    for axis in ("real", "imag"):
        parser.add_argument(
            f"--{axis}", type=float, nargs=2, metavar=("LOW", "HIGH"), help="default: chosen"
        )
    parser.add_argument(
        "--shape", type=int, nargs=2, metavar=("ROWS", "COLUMNS"), help="of the grid"
    )


def _grid(options: Namespace, usual: Grid) -> Grid:
    return replace(usual, **flags.given(options, "real", "imag", "shape"))


def _reduction(options: Namespace) -> reduction.Reduction:
    a, factor = matrix_input(options), weight(options)
    if options.project is not None:
        a = a if factor is None else weighted(a, factor)[0]
        a, factor = project(a, options.project, shift=options.shift), None
    elif options.shift is not None:
        raise ValueError("--shift is for --project SIZE")
    return reduction.Reduction(a, weight=factor, **flags.given(options, "method"))


def _in_digits(options: Namespace, levels: Array | None) -> tuple[Any, Grid]:
    """The argument `A` and its grid. No `Reduction` is made: double precision may not have one."""
    from .._pseudospectra.digits import PreciseSweep

    if options.project is not None or options.shift is not None:
        raise ValueError("--project and --shift work in double precision, without --digits")
    digits, threads = checks.precision(options.digits), thread_count(options.threads)
    a = in_norm(matrix_input(options), weight(options), digits, threads)
    if options.real and options.imag:
        return a, Grid()
    sweep = PreciseSweep.of(a, "auto", RTOL, digits, threads, None, False)
    return a, sweep.window(levels, options.window or "auto")


def _pseudospectrum(options: Namespace) -> None:
    levels = None if options.levels is None else checked_levels(options.levels)
    whole = options.real and options.imag
    if whole and options.window:
        raise ValueError("--window chooses the window that --real and --imag give; leave it out")
    protect_checkpoint(options)
    chosen = flags.given(options, "rtol", "levels", "checkpoint")
    if options.digits is None:
        a, threads = _reduction(options), thread_count(options.threads)
        window = flags.given(options, "window")
        usual = Grid() if whole else default_grid(a, threads, levels, **window)
    else:
        a, usual = _in_digits(options, levels)
        chosen |= flags.given(options, "digits", "method")
    grid = _grid(options, usual)
    with flags.running(options) as running:
        result = pseudospectrum(a, grid, **chosen, **running)
    columns = None
    if options.format != "table":
        columns = {"z": grid.points.ravel(), "sigma_min": result.values.ravel()}
    if result.pruned and len(result.cut_levels) + len(result.hidden_levels):
        warnings.warn("; ".join(result.remarks()), stacklevel=1)
    facts = {"floor": result.floor, "solves": result.solves, "outside": result.outside}
    deliver(result, options, columns, **facts, digits=result.digits)


def _density(options: Namespace) -> None:
    signal, grid = flags.read_input(options, timeless=True), _grid(options, density.USUAL_GRID)
    chosen = flags.given(options, "method", "order", "noise", "replicates", "seed")
    with flags.running(options) as running:
        result = density.condensed_density(signal, grid, **chosen, **running)
    if options.format == "table":
        columns = {"peak": result.peaks()}
    else:
        columns = {"z": grid.points.ravel(), "density": result.values.ravel()}
    deliver(result, options, columns, noise=result.noise, failed=result.failed)


def register(commands: flags.Commands) -> None:
    """Add the commands."""
    summary = "sigma_min on a grid, for a signal's Hankel pencil or for a matrix"
    sweep = flags.add_command(commands, "pseudospectrum", _pseudospectrum, summary)
    poles = flags.add_command(commands, "density", _density, "the density of the Pade poles")
    add_matrix_input(sweep)
    flags.add_input(poles)
    poles.add_argument("--order", type=int, metavar="K", help="of the pencil (default: N/2)")
    for parser, methods in ((sweep, reduction.METHODS), (poles, density.METHODS)):
        parser.add_argument("--method", choices=methods, help=f"default: {methods[0]}")
        _add_grid(parser)
        add_output(parser)
        flags.add_running(parser)
    flags.add_digits(sweep)
    add_checkpoint(sweep)
    sweep.add_argument("--window", choices=WINDOWS, help="all: leave no eigenvalue outside")
    sweep.add_argument("--project", type=int, metavar="SIZE", help="project by Arnoldi first")
    sweep.add_argument("--shift", type=complex_number, metavar="Z", help="and near this point")
    sweep.add_argument("--rtol", type=float, metavar="R", help="relative error (default: 1e-6)")
    sweep.add_argument(
        "--levels", type=float, nargs="+", metavar="EPS", help="only these contours, much faster"
    )
    flags.add_noise(poles)
    flags.add_replicates(poles)
