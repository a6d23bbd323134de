"""The commands that fit noisy copies: monte-carlo and study."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from operator import attrgetter
from pkgutil import resolve_name
from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.signal import Signal
from .._fit.assumptions import POLE_RANGES
from .._fit.fit import fit
from .._fit.resonances import Resonances
from .._montecarlo.refits import monte_carlo
from .._montecarlo.study.study import study
from .._native import METHODS
from .._sets import METHODS as SET_METHODS
from .._sets import SetFit, fit_set
from . import options as flags
from .assumptions import (
    add_assumptions,
    add_knowledge,
    add_rows,
    assumptions,
    colour_of,
    read_at_any_times,
)
from .output import add_checkpoint, add_output, deliver, protect_checkpoint, protect_input

_ONLY_FOR_SETS = tuple(name for name in SET_METHODS if name not in METHODS)
_FIELDS = ("frequency", "damping", "amplitude", "phase", "ppm", "noise", "misfit")


def _monte_carlo(options: Namespace) -> None:
    protect_checkpoint(options)
    is_set = options.method in _ONLY_FOR_SETS or options.set
    signal = _read(options, options.file, True) if is_set else read_at_any_times(options)
    signal, known = assumptions(options, signal)
    if is_set and (options.times or {"covariance", "known", "tolerance"} & known.keys()):
        raise ValueError("a set takes no --times, --noise-covariance, --known or --tolerance")
    known |= flags.band(options)
    chosen = flags.given(
        options, "replicates", "seed", "around", "confidence", "keep", "checkpoint"
    )
    with flags.running(options) as running:
        if is_set:
            result = monte_carlo(
                fit_set(signal, **{"method": "auto", **known}, **running), **chosen, **running
            )
        else:
            result = monte_carlo(signal, **known, **chosen, **running)
    facts: dict[str, Any] = {} if is_set else {"noise": result.resonances.noise}
    deliver(result, options, **facts, failed=result.failed)


def _read(options: Namespace, path: str, is_set: bool) -> Signal:
    """The file at `path`. A set is all its signals, and otherwise one must be picked."""
    own = Namespace(**{**vars(options), "file": path})
    if is_set and own.index is not None:
        raise ValueError("--index picks one signal, which is no set: leave one of the two out")
    if is_set:
        del own.index
    return flags.read_input(own)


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


def area(lines: Resonances | SetFit) -> Array:
    """The modulus of the sum of the lines at time 0: the area under each signal's spectrum."""
    return np.abs(np.nansum(lines.amplitude * np.exp(1j * lines.phase), axis=-1))


def _statistic(text: str) -> Callable[[Any], Any]:
    if text in _FIELDS:
        return attrgetter(text)
    if text == "area":
        return area
    if ":" not in text:
        known = ", ".join(("area", *_FIELDS))
        raise ArgumentTypeError(f"{text!r} is not one of {known}, nor MODULE:FUNCTION")
    try:
        return resolve_name(text)
    except (ImportError, AttributeError, ValueError) as error:
        raise ArgumentTypeError(f"{error}; the module must lie on PYTHONPATH") from None


def _label(text: str) -> float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def _subjects(options: Namespace, known: dict[str, Any]) -> Any:
    """The argument `x` of `study`: one signal, set or fit, or one for each file."""
    is_set = options.set or any(each in _ONLY_FOR_SETS for each in options.methods or ())
    counts: dict[str, Any] = {"noise": "poisson"} if "poisson" in options.noise else {}
    files, subjects = [options.file, *(options.more or ())], []
    labels = options.labels or files
    if len(set(labels)) != len(labels) or len(labels) != len(files):
        raise ValueError(f"--labels needs a label of its own for each of the {len(files)} files")
    for path in files:
        protect_input(path, options.checkpoint, options.save, options.plot)
        signal = _read(options, path, is_set)
        fitted: Any = partial(fit_set, method="auto") if is_set else fit
        subjects.append(fitted(signal, **known, **counts) if options.from_fit else signal)
    return (
        dict(zip(labels, subjects, strict=True)) if options.more or options.labels else subjects[0]
    )


def _study(options: Namespace) -> None:
    protect_checkpoint(options)
    if "poisson" in options.noise and len(options.noise) > 1:
        raise ValueError("--noise poisson takes its levels from --exposure")
    known = flags.given(options, "offset", "poles")
    if options.colour is not None:
        known["colour"] = colour_of(options.colour)
    x = _subjects(options, known)
    chosen = flags.given(options, "methods", "rows", "statistic", "exposure", "replicates")
    chosen |= flags.given(options, "seed", "confidence", "keep", "checkpoint")
    if options.truth is not None:
        chosen["truth"] = np.squeeze(options.truth)
        if isinstance(x, dict) and len(options.truth) == len(x):
            chosen["truth"] = dict(zip(x, options.truth, strict=True))
    with flags.running(options) as running:
        result = study(x, options.noise, order=options.order, **known, **chosen, **running)
    deliver(result, options, replicates=result.replicates, message=result.message)


def _add_shared(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--confidence", type=float, metavar="P", help="of intervals (default: 0.95)"
    )
    parser.add_argument("--keep", action="store_true", help="put every replicate into --save")
    parser.add_argument(
        "--set", action="store_true", help="take all the signals of the file, as fit-set does"
    )
    add_checkpoint(parser)
    add_output(parser)
    flags.add_running(parser)


def register(commands: flags.Commands) -> None:
    """Add the commands."""
    summary = "error bars from refitting noisy copies"
    parser = flags.add_command(commands, "monte-carlo", _monte_carlo, summary)
    flags.add_input(parser)
    add_assumptions(parser, (*METHODS, *_ONLY_FOR_SETS))
    add_knowledge(parser)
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
    add(
        "--methods",
        "--method",
        choices=(*METHODS, *_ONLY_FOR_SETS),
        nargs="+",
        help="default: auto",
    )
    add_rows(parser)
    add("--order", type=_order, default="true", metavar="K", help="true (default), chosen, or K")
    add(
        "--statistic",
        type=_statistic,
        metavar="NAME",
        help="study this instead of the lines: area, a field such as amplitude, or MODULE:FUNCTION",
    )
    add(
        "--truth",
        type=float,
        nargs="+",
        metavar="V",
        help="its true value: one, one for each file, or one for each element",
    )
    add("--more", nargs="+", metavar="FILE", help="further signals, to vary a parameter")
    add("--labels", type=_label, nargs="+", metavar="V", help="that parameter, for each file")
    add("--offset", action="store_true", help="one of the lines is a constant")
    add("--poles", choices=POLE_RANGES, help="default: any")
    add("--replicates", type=int, metavar="R", help="noisy copies at each level (default: 1000)")
    add("--seed", type=int, metavar="N", help="of the noise (default: 0)")
    _add_shared(parser)
