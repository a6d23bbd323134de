"""``fastpade pseudospectrum``: sigma_min on a grid."""

import warnings
from argparse import Namespace

from .._pseudospectra.pseudospectrum import pseudospectrum
from . import options as flags
from .output import add_checkpoint, add_output, deliver, protect_checkpoint
from .sweep_input import add_sweep_input, sweep_input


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


def register(commands: flags.Commands) -> None:
    """Add the command."""
    summary = "sigma_min on a grid, for a signal's Hankel pencil or for a matrix"
    sweep = flags.add_command(commands, "pseudospectrum", _pseudospectrum, summary)
    add_sweep_input(sweep, "only these contours, much faster")
    add_checkpoint(sweep)
    add_output(sweep)
    flags.add_running(sweep)
