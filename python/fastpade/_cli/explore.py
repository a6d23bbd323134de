"""The commands that show how eigenvalues move: explore and perturbed-eigenvalues."""

from argparse import Namespace
from dataclasses import replace

from .._base.extras import require
from .._base.grid import Grid
from .._base.parallel import thread_count
from .._explore.explorer import explore
from .._pseudospectra.reduction import METHODS
from .._pseudospectra.result import checked_levels
from .._pseudospectra.window import WINDOWS, default_grid
from .._stability.perturbed import perturbed_eigenvalues
from . import options as flags
from .matrix_input import add_matrix_input, complex_number, matrix_input, weight
from .output import add_output, deliver
from .plane import _add_grid, _in_digits, _reduction


def _explore(options: Namespace) -> None:
    pyplot = require("matplotlib.pyplot", "plot", "explore")
    backends = require("matplotlib.backends", "plot", "explore")
    still = backends.backend_registry.list_builtin(backends.BackendFilter.NON_INTERACTIVE)
    if pyplot.get_backend().lower() in still:
        raise ValueError(
            "explore needs a display, and Tk or Qt (pip install PySide6); without them, "
            "fastpade pseudospectrum FILE --plot picture.png draws a still picture"
        )
    levels = None if options.levels is None else checked_levels(options.levels)
    whole = options.real and options.imag
    if whole and options.window:
        raise ValueError("--window chooses the window that --real and --imag give; leave it out")
    if options.digits is None:
        a, window = _reduction(options), flags.given(options, "window")
        usual = (
            Grid() if whole else default_grid(a, thread_count(options.threads), levels, **window)
        )
    else:
        a, usual = _in_digits(options, levels)
    grid = replace(usual, **flags.given(options, "real", "imag", "shape"))
    chosen = flags.given(options, "method", "rtol", "levels", "digits", "threads")
    explorer = explore(a, grid, **chosen)
    try:
        pyplot.show()
    finally:
        explorer.close()


def _perturbed(options: Namespace) -> None:
    a, chosen = matrix_input(options), flags.given(options, "replicates", "seed")
    with flags.running(options) as running:
        result = perturbed_eigenvalues(a, options.eps, weight=weight(options), **chosen, **running)
    deliver(result, options, eps=result.eps, seed=result.seed)


def register(commands: flags.Commands) -> None:
    """Add the commands."""
    parser = flags.add_command(commands, "explore", _explore, "zoom into a pseudospectrum by mouse")
    parser.set_defaults(save=None, plot=None)
    add_matrix_input(parser)
    _add_grid(parser)
    parser.add_argument("--method", choices=METHODS, help="default: auto")
    parser.add_argument("--window", choices=WINDOWS, help="all: leave no eigenvalue outside")
    parser.add_argument("--project", type=int, metavar="SIZE", help="project by Arnoldi first")
    parser.add_argument("--shift", type=complex_number, metavar="Z", help="and near this point")
    parser.add_argument("--rtol", type=float, metavar="R", help="relative error (default: 1e-6)")
    parser.add_argument("--levels", type=float, nargs="+", metavar="EPS", help="of the contours")
    flags.add_digits(parser)
    flags.add_threads(parser)
    summary = "the eigenvalues of random perturbations"
    parser = flags.add_command(commands, "perturbed-eigenvalues", _perturbed, summary)
    add_matrix_input(parser)
    parser.add_argument("--eps", type=float, required=True, help="the norm of the perturbations")
    parser.add_argument("--replicates", type=int, metavar="R", help="how many (default: 100)")
    parser.add_argument("--seed", type=int, metavar="N", help="default: 0")
    add_output(parser)
    flags.add_running(parser)
