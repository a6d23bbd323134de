"""The commands that map the complex plane: pseudospectrum and density."""

import warnings
from argparse import Namespace

from .._montecarlo import density
from .._pseudospectra.pseudospectrum import pseudospectrum
from . import options as flags
from .output import add_checkpoint, add_output, deliver, protect_checkpoint
from .sweep_input import add_grid, add_sweep_input, given_grid, sweep_input


def _pseudospectrum(options: Namespace) -> None:
    protect_checkpoint(options)
    a, grid, named = sweep_input(options)
    with flags.running(options) as running:
        result = pseudospectrum(a, grid, checkpoint=options.checkpoint, **named, **running)
    columns = None
    if options.format != "table":
        columns = {"z": grid.points.ravel(), "sigma_min": result.values.ravel()}
    if result.pruned and len(result.cut_levels) + len(result.hidden_levels):
        warnings.warn("; ".join(result.remarks()), stacklevel=1)
    facts = {"floor": result.floor, "solves": result.solves, "outside": result.outside}
    deliver(result, options, columns, **facts, digits=result.digits)


def _density(options: Namespace) -> None:
    signal, grid = flags.read_input(options, timeless=True), given_grid(options, density.USUAL_GRID)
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
    add_sweep_input(sweep, "only these contours, much faster")
    add_checkpoint(sweep)
    flags.add_input(poles)
    poles.add_argument("--order", type=int, metavar="K", help="of the pencil (default: N/2)")
    poles.add_argument("--method", choices=density.METHODS, help=f"default: {density.METHODS[0]}")
    add_grid(poles)
    for parser in (sweep, poles):
        add_output(parser)
        flags.add_running(parser)
    flags.add_noise(poles)
    flags.add_replicates(poles)
