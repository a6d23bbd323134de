"""The commands that show how eigenvalues move: explore and perturbed-eigenvalues."""

from argparse import Namespace

from .._base.extras import require
from .._explore.explorer import explore
from .._stability.perturbed import perturbed_eigenvalues
from . import options as flags
from .matrix_input import add_matrix_input, matrix_input, weight
from .output import add_output, deliver
from .sweep_input import add_sweep_input, sweep_input


def _explore(options: Namespace) -> None:
    pyplot = require("matplotlib.pyplot", "plot", "explore")
    backends = require("matplotlib.backends", "plot", "explore")
    still = backends.backend_registry.list_builtin(backends.BackendFilter.NON_INTERACTIVE)
    if pyplot.get_backend().lower() in still:
        raise ValueError(
            "explore needs a display, and Tk or Qt (pip install PySide6); without them, "
            "fastpade pseudospectrum FILE --plot picture.png draws a still picture"
        )
    a, grid, named = sweep_input(options)
    explorer = explore(a, grid, threads=options.threads, **named)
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
    add_sweep_input(parser, "of the contours")
    flags.add_threads(parser)
    summary = "the eigenvalues of random perturbations"
    parser = flags.add_command(commands, "perturbed-eigenvalues", _perturbed, summary)
    add_matrix_input(parser)
    parser.add_argument("--eps", type=float, required=True, help="the norm of the perturbations")
    parser.add_argument("--replicates", type=int, metavar="R", help="how many (default: 100)")
    parser.add_argument("--seed", type=int, metavar="N", help="default: 0")
    add_output(parser)
    flags.add_running(parser)
