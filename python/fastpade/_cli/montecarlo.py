"""The commands that fit noisy copies: montecarlo and study."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import Any

from .._fit.assumptions import POLE_RANGES
from .._fit.fit import fit
from .._montecarlo.refits import monte_carlo
from .._montecarlo.study.study import study
from .._native import METHODS
from . import options as flags
from .assumptions import add_assumptions, assumptions, colour_of
from .output import add_checkpoint, add_output, deliver, protect_checkpoint


def _monte_carlo(options: Namespace) -> None:
    signal, known = assumptions(options, flags.read_input(options))
    chosen = flags.given(options, "replicates", "seed", "around", "confidence", "keep")
    with flags.running(options) as running:
        result = monte_carlo(signal, **known, **flags.band(options), **chosen, **running)
    deliver(result, options, noise=result.resonances.noise, failed=result.failed)


def _level(text: str) -> float | str:
    try:
        return text if text == "poisson" else float(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is neither a number nor poisson") from None


def _order(text: str) -> int | str | None:
    if text in ("true", "chosen"):
        return "true" if text == "true" else None
    try:
        return int(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not true, chosen or a whole number") from None


def _study(options: Namespace) -> None:
    protect_checkpoint(options)
    if "poisson" in options.noise and len(options.noise) > 1:
        raise ValueError("--noise poisson takes its levels from --exposure")
    signal, known = flags.read_input(options), flags.given(options, "offset", "poles")
    if options.colour is not None:
        known["colour"] = colour_of(options.colour)
    counts: dict[str, Any] = {"noise": "poisson"} if "poisson" in options.noise else {}
    truth = fit(signal, **known, **counts) if options.from_fit else signal
    chosen = flags.given(
        options, "methods", "exposure", "replicates", "seed", "confidence", "keep", "checkpoint"
    )
    with flags.running(options) as running:
        result = study(truth, options.noise, order=options.order, **known, **chosen, **running)
    deliver(result, options, replicates=result.replicates, message=result.message)


def _add_shared(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--confidence", type=float, metavar="P", help="of intervals (default: 0.95)"
    )
    parser.add_argument("--keep", action="store_true", help="put every replicate into --save")
    add_output(parser)
    flags.add_running(parser)


def register(commands: flags.Commands) -> None:
    """Add the commands."""
    summary = "error bars from refitting noisy copies"
    parser = flags.add_command(commands, "montecarlo", _monte_carlo, summary)
    flags.add_input(parser)
    add_assumptions(parser)
    flags.add_band(parser, "fit only this band")
    flags.add_replicates(parser)
    parser.add_argument("--around", choices=("data", "model"), help="what the noise is added to")
    _add_shared(parser)

    summary = "bias and scatter of methods on a signal without noise, against the Cramer-Rao bound"
    parser = flags.add_command(commands, "study", _study, summary)
    flags.add_input(parser)
    add = parser.add_argument
    add("--from-fit", action="store_true", help="the file is a measurement: study its fitted lines")
    add(
        "--noise",
        type=_level,
        nargs="+",
        required=True,
        metavar="SD",
        help="the levels, each the root of E|v|^2 of one sample; or poisson, for counts",
    )
    add("--exposure", type=float, nargs="+", metavar="F", help="multiples of the mean counts")
    add("--colour", metavar="KIND", help="auto (default), white, or a file of noise alone")
    add("--methods", "--method", choices=METHODS, nargs="+", help="default: auto")
    add("--order", type=_order, default="true", metavar="K", help="true (default), chosen, or K")
    add("--offset", action="store_true", help="one of the lines is a constant")
    add("--poles", choices=POLE_RANGES, help="default: any")
    add("--replicates", type=int, metavar="R", help="noisy copies at each level (default: 1000)")
    add("--seed", type=int, metavar="N", help="of the noise (default: 0)")
    add_checkpoint(parser)
    _add_shared(parser)
