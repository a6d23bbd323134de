"""Groups of flags that commands share, each with the function that reads it."""

import argparse
import sys
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

from .._base.extras import require
from .._base.signal import Signal, exact_samples
from .._io.reading import MissingDwellWarning, read
from .._native import METHODS

# A table without names passes for a signal up to this width, and so does a square one.
_WIDEST_SIGNAL = 4

Commands: TypeAlias = "argparse._SubParsersAction[ArgumentParser]"
"""What each module's `register` adds its commands to."""


def add_command(
    commands: Commands, name: str, run: Callable[[Namespace], None], summary: str
) -> ArgumentParser:
    """Add a command that `run` carries out."""
    parser = commands.add_parser(name, description=summary[0].upper() + summary[1:])
    parser.set_defaults(run=run, summary=summary)
    return parser


def given(options: Namespace, *names: str) -> dict[str, Any]:
    """The flags among `names` that were given, so that the library's defaults stand once."""
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def add_input(parser: ArgumentParser, pick: bool = True) -> None:
    """The file and its axis; with `pick`, also which of its signals to take."""
    parser.add_argument("file", metavar="FILE", help="the input; - for standard input")
    parser.add_argument("--dwell", type=float, metavar="S", help="seconds between samples")
    parser.add_argument("--mhz", type=float, metavar="F", help="spectrometer frequency, for ppm")
    parser.add_argument("--centre-ppm", type=float, metavar="P", help="the shift of 0 Hz")
    add_table(parser)
    if pick:
        add_index(parser)


def add_index(parser: ArgumentParser) -> None:
    """`--index`."""
    parser.add_argument(
        "--index", type=int, nargs="+", metavar="I", help="which signal of several, from 0"
    )


def add_table(parser: ArgumentParser) -> None:
    """The flags that `table` reads."""
    parser.add_argument("--variable", metavar="NAME", help="the array or column to take")
    parser.add_argument(
        "--columns",
        metavar="ROLES",
        help="what a table's columns are, as in time,real,imag or time=x,signal=y; other roles "
        "are magnitude, radians, degrees and skip",
    )
    parser.add_argument("--time-unit", metavar="UNIT", help="of a table's times: s, ms, us, ...")


def table(options: Namespace) -> dict[str, Any]:
    """The arguments of `add_table`."""
    return given(options, "variable", "columns", "time_unit")


@contextmanager
def _advising_matrix(options: Namespace) -> Iterator[None]:
    """Where a command takes a matrix too, text that is no signal may be one."""
    try:
        yield
    except ValueError as error:
        if "matrix" not in options:
            raise
        raise ValueError(f"{error}; if the file holds a matrix, give --matrix") from None


def read_timeless(path: str, **arguments: Any) -> Signal:
    """`read`, for a command that does not miss the dwell."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MissingDwellWarning)
        return read(path, **arguments)


def read_input(options: Namespace, timeless: bool = False, **arguments: Any) -> Signal:
    """The signal or signals of `add_input`, with further `arguments` of `read`."""
    chosen = given(options, "dwell", "mhz", "centre_ppm") | table(options)
    with _advising_matrix(options):
        signal = (read_timeless if timeless else read)(options.file, **chosen, **arguments)
        if "index" in options:
            signal = _one_signal(signal, options)
    if "matrix" in options and len(signal) <= _WIDEST_SIGNAL and not options.columns:
        text = f"was read as {len(signal)} samples; if it holds a matrix, give --matrix"
        warnings.warn(f"{options.file} {text}", stacklevel=1)
    return signal


def _one_signal(signal: Signal, options: Namespace) -> Signal:
    shape = signal.data.shape[:-1]
    held = " x ".join(map(str, shape)) + (f" ({', '.join(signal.dims)})" if signal.dims else "")
    if options.index is None:
        if signal.data.size > len(signal):
            channels = signal.header.get("channels")
            names = ", ".join(map(str, channels[:12])) if isinstance(channels, list) else ""
            by_name = f" or --variable ({names})" if names else ""
            whole = "give --set" if "set" in options else "use fit-set"
            raise ValueError(
                f"{options.file} holds {held} signals: pick one with --index{by_name}, or {whole}"
            )
        return signal
    index = tuple(options.index)
    if len(index) != len(shape) or not all(0 <= i < n for i, n in zip(index, shape, strict=True)):
        raise ValueError(f"--index {index} does not fit the {held or 'one'} signals of the file")
    return signal.with_data(exact_samples(signal)[index])


def add_order(parser: ArgumentParser) -> None:
    """`--order`."""
    parser.add_argument("--order", type=int, metavar="K", help="number of lines (default: chosen)")


def add_noise(parser: ArgumentParser) -> None:
    """`--noise`."""
    parser.add_argument(
        "--noise",
        type=float,
        metavar="SD",
        help="root of E|v|^2 of one sample (default: estimated)",
    )


def digits(text: str) -> int | str:
    """The value of `--digits`. argparse names this function in its complaint."""
    return text if text == "auto" else int(text)


def add_digits(parser: ArgumentParser, limit: str = "1000") -> None:
    """`--digits`."""
    meaning = f"work with D decimal digits, up to {limit}; auto finds how many are needed"
    parser.add_argument("--digits", type=digits, metavar="D", help=meaning)


def add_fitting(parser: ArgumentParser) -> None:
    """The flags of `fit` that `fitting` reads."""
    parser.add_argument("--method", choices=METHODS, help="default: auto")
    add_order(parser)
    add_noise(parser)


def add_band(parser: ArgumentParser, meaning: str, required: bool = False) -> None:
    """A band in Hz or in ppm, for `band`."""
    either = parser.add_mutually_exclusive_group(required=required)
    for flag, unit in (("--band", "Hz"), ("--band-ppm", "ppm")):
        either.add_argument(
            flag, type=float, nargs=2, metavar=("LOW", "HIGH"), help=f"{meaning}, in {unit}"
        )


def fitting(options: Namespace) -> dict[str, Any]:
    """The arguments of `add_fitting`."""
    return given(options, "method", "order", "noise")


def band(options: Namespace) -> dict[str, Any]:
    """The arguments of `add_band`."""
    if options.band_ppm is not None:
        return {"band": tuple(options.band_ppm), "unit": "ppm"}
    return {} if options.band is None else {"band": tuple(options.band)}


def add_replicates(parser: ArgumentParser) -> None:
    """`--replicates` and `--seed`."""
    parser.add_argument("--replicates", type=int, metavar="R", help="noisy copies (default: 100)")
    parser.add_argument("--seed", type=int, metavar="N", help="of the noise (default: 0)")


def add_threads(parser: ArgumentParser) -> None:
    """`--threads`."""
    parser.add_argument("--threads", type=int, metavar="N", help="default: every core")


def add_running(parser: ArgumentParser) -> None:
    """Threads, a cluster and progress, for `running`."""
    add_threads(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    parser.add_argument(
        "--progress", action="store_true", help="show progress even if not on a terminal"
    )


@contextmanager
def running(options: Namespace) -> Iterator[dict[str, Any]]:
    """The arguments of `add_running`, with a cluster's client open meanwhile."""
    arguments = {"threads": options.threads, "progress": options.progress or sys.stderr.isatty()}
    if options.scheduler is None:
        yield arguments
        return
    distributed = require("distributed", "dask", "--scheduler")
    with distributed.Client(options.scheduler, timeout=10, set_as_default=False) as client:
        yield {**arguments, "executor": client.get_executor(pure=False)}
