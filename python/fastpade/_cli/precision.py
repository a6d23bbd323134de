"""The commands about digits: verify, convergence and precision-benchmark."""

import sys
from argparse import BooleanOptionalAction, Namespace

from .._base.signal import Signal
from .._fit.fit import fit
from .._io import load, read
from .._io.archive import is_archive
from .._native import METHODS
from .._verify.benchmark import DOUBLE, precision_benchmark
from .._verify.convergence import convergence
from .._verify.verify import verify
from . import options as flags
from .assumptions import known_lines
from .output import add_output, deliver, protect_input


def _verify(options: Namespace) -> None:
    result = load(options.file) if is_archive(options.file) else None
    if result is None or isinstance(result, Signal):
        signal = flags.read_input(options, exact=True, timeless=True)
        result = fit(signal, digits=options.digits, **flags.fitting(options))
    elif flags.fitting(options) or options.digits:
        raise ValueError(f"{options.file} holds a finished result, so the fit's flags do not apply")
    found = verify(result, progress=sys.stderr.isatty())
    worst = {
        name: getattr(found, name) for name in ("digits", "arithmetic_digits", "sample_digits")
    }
    deliver(found, options, **worst)


def _convergence(options: Namespace) -> None:
    signal = flags.read_input(options, exact=options.digits is not None)
    chosen = flags.given(options, "lengths", "orders", "digits")
    with flags.running(options) as running:
        deliver(convergence(signal, **flags.fitting(options), **chosen, **running), options)


def _precision(options: Namespace) -> None:
    chosen = flags.given(options, "lengths", "method", "dwell")
    if options.digits:
        chosen["digits"] = [None if digits == DOUBLE else digits for digits in options.digits]
    if options.lines:
        protect_input(options.lines, options.save, options.plot)
        chosen["lines"] = known_lines(options.lines)
    if options.signal:
        protect_input(options.signal, options.save, options.plot)
        chosen["x"] = read(options.signal, exact=True, **flags.given(options, "dwell"))
    is_read = options.format == "table" or options.plot or options.save
    peers = bool(is_read) if options.peers is None else options.peers
    result = precision_benchmark(**chosen, peers=peers, progress=sys.stderr.isatty())
    all_rows = options.peers and options.format != "table"
    deliver(result, options, result.with_peers() if all_rows else None)


def register(commands: flags.Commands) -> None:
    """Add the commands."""
    summary = "count the correct digits of a saved result, or of a signal's fit"
    check = flags.add_command(commands, "verify", _verify, summary)
    summary = "follow the lines over signal length or order"
    study = flags.add_command(commands, "convergence", _convergence, summary)
    for parser in (check, study):
        flags.add_input(parser)
        flags.add_fitting(parser)
        flags.add_digits(parser)
        add_output(parser)
    study.add_argument("--orders", type=int, nargs="+", metavar="K", help="the orders to fit")
    flags.add_running(study)

    summary = "digits and time of each arithmetic, on a signal whose lines are known"
    table = flags.add_command(commands, "precision-benchmark", _precision, summary)
    table.add_argument("--digits", type=int, nargs="+", metavar="D", help="16 stands for double")
    table.add_argument("--method", choices=METHODS, help="default: pade")
    meaning = "the true lines, as a saved fit or in CSV (default: Belkic's, or those of --signal)"
    table.add_argument("--lines", metavar="FILE", help=meaning)
    table.add_argument(
        "--signal", metavar="FILE", help="the samples (default: made from the lines)"
    )
    table.add_argument("--dwell", type=float, metavar="S", help="seconds between samples")
    meaning = "time mpmath and python-flint too (default: yes, but not in CSV or JSON)"
    table.add_argument("--peers", action=BooleanOptionalAction, help=meaning)
    add_output(table)
    for parser in (study, table):
        parser.add_argument("--lengths", type=int, nargs="+", metavar="N", help="samples to fit")
