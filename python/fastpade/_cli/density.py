"""``fastpade condensed-density``: where the poles of noisy copies gather."""

from argparse import Namespace

from .._montecarlo import density
from . import options as flags
from .output import add_output, deliver
from .sweep_input import add_grid, given_grid


def _density(options: Namespace) -> None:
    signal, grid = flags.read_input(options, timeless=True), given_grid(options, density.USUAL_GRID)
    chosen = flags.given(options, "method", "order", "noise", "replicates", "seed")
    chosen |= flags.given(options, "numerator_degree")
    with flags.running(options) as running:
        result = density.condensed_density(signal, grid, **chosen, **running)
    if options.format == "table":
        columns = {"peak": result.peaks()}
    else:
        columns = {"z": grid.points.ravel(), "density": result.values.ravel()}
    deliver(result, options, columns, noise=result.noise, failed=result.failed)


def register(commands: flags.Commands) -> None:
    """Add the command."""
    summary = "the density of the Pade poles"
    poles = flags.add_command(commands, "condensed-density", _density, summary)
    flags.add_input(poles)
    poles.add_argument("--order", type=int, metavar="K", help="of the pencil (default: N/2)")
    poles.add_argument("--method", choices=density.METHODS, help=f"default: {density.METHODS[0]}")
    add_grid(poles)
    add_output(poles)
    flags.add_running(poles)
    flags.add_noise(poles)
    poles.add_argument(
        "--numerator-degree", type=int, metavar="L", help="of the approximant (default: order - 1)"
    )
    flags.add_replicates(poles)
