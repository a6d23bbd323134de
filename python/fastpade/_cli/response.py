"""``fastpade fit-response``: the resonances of a frequency sweep."""

from argparse import Namespace
from typing import Any

import numpy as np

from .._fit.response.fit import fit_response
from .._io import read_sweep
from .._montecarlo.refits import monte_carlo
from . import options as flags
from .output import add_output, add_plot_range, deliver


def _run(options: Namespace) -> None:
    sweep = read_sweep(
        options.file, **flags.given(options, "variable", "columns", "frequency_unit")
    )
    if options.conjugate:
        sweep = sweep[0], sweep[1].conj()
    found = fit_response(*sweep, **flags.given(options, "order", "noise"), delay=options.delay)
    names = ("noise", "misfit", "delay", "message", "converged")
    facts: dict[str, Any] = {name: np.asarray(getattr(found, name)).tolist() for name in names}
    facts["delay_error"] = np.asarray(found.errors.delay).tolist()
    if options.replicates is None:
        deliver(found, options, **facts)
        return
    if options.plot_range:
        raise ValueError("--plot-range is for the picture of the sweep: leave out --replicates")
    scatter = monte_carlo(found, **flags.given(options, "replicates", "seed", "threads"))
    deliver(scatter, options, **facts, failed=scatter.failed)


def register(commands: flags.Commands) -> None:
    """Add the command."""
    parser = flags.add_command(commands, "fit-response", _run, "poles and Q of a frequency sweep")
    add = parser.add_argument
    add("file", metavar="FILE", help="a Touchstone file or a table; - for standard input")
    add("--variable", metavar="NAME", help='the parameters to take, as in S21 or "S11 S21"')
    add(
        "--columns", metavar="ROLES", help="as in frequency,real,imag or frequency,decibels,degrees"
    )
    add("--frequency-unit", metavar="UNIT", help="of a table's frequencies: Hz, kHz, MHz, GHz, THz")
    add("--conjugate", action="store_true", help="the phase follows the convention exp(-i w t)")
    flags.add_order(parser)
    flags.add_noise(parser)
    add("--delay", action="store_true", help="fit a cable's delay too")
    add(
        "--replicates",
        type=int,
        metavar="R",
        help="refit so many noisy copies, as monte-carlo does",
    )
    add("--seed", type=int, metavar="N", help="of their noise (default: 0)")
    flags.add_threads(parser)
    add_output(parser)
    add_plot_range(parser)
