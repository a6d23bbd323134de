"""The flags by which a user says what they know of a signal's noise and lines."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.signal import Signal, exact_samples, start_time
from .._fit.assumptions import POLE_RANGES
from .._fit.basis import checked_axis
from .._fit.known import known_columns
from .._io import load, read_columns, read_matrix
from .._io.archive import is_archive
from .._native import METHODS
from . import options as flags

# A time that was typed with few digits still takes in the sample that it names.
_SLACK = 1e-6


def rows(text: str) -> float:
    """The value of `--rows`. argparse names this function in its complaint."""
    return float(text) if 0 < float(text) < 1 else int(text)


def add_rows(parser: ArgumentParser) -> None:
    """`--rows`."""
    meaning = "of a published method's Hankel matrix: a number, or a share of the samples"
    parser.add_argument("--rows", type=rows, metavar="L", help=meaning)


def add_assumptions(parser: ArgumentParser, methods: tuple[str, ...] = METHODS) -> None:
    """The method, the order, and the flags that `assumptions` reads."""
    default = "auto" if "hsvd" in methods else methods[0]
    parser.add_argument("--method", choices=methods, help=f"default: {default}")
    flags.add_order(parser)
    add_rows(parser)
    noise = parser.add_argument_group("the noise")
    noise.add_argument(
        "--noise",
        metavar="SD",
        help="root of E|v|^2 of one sample; a file with one for each sample; or poisson, for "
        "counts (default: estimated)",
    )
    noise.add_argument(
        "--colour", metavar="KIND", help="auto (default), white, or a file of noise alone"
    )
    noise.add_argument(
        "--mask",
        nargs="+",
        action="append",
        metavar="WHAT",
        help="leave out the samples between two times, or those flagged 1 in a file; repeatable",
    )
    noise.add_argument(
        "--mask-index", type=int, nargs="+", metavar="I", help="leave out these samples, from 0"
    )
    noise.add_argument(
        "--mask-value",
        type=float,
        nargs="+",
        metavar="V",
        help="leave out samples with this value: 0 for dropouts, or the levels of clipping",
    )
    lines = parser.add_argument_group("the lines")
    lines.add_argument("--offset", action="store_true", help="fit a constant; it counts in --order")
    lines.add_argument("--poles", choices=POLE_RANGES, help="default: any")
    lines.add_argument(
        "--start-time",
        type=float,
        metavar="S",
        help="the time of the file's first sample; amplitudes and phases then refer to time 0",
    )
    lines.add_argument("--start", type=float, metavar="S", help="fit from this time on")
    lines.add_argument("--stop", type=float, metavar="S", help="fit up to this time")


def add_knowledge(parser: ArgumentParser) -> None:
    """The further flags that `assumptions` reads, which only the fit of one signal takes."""
    add = parser.add_argument_group("what else is known").add_argument
    add("--times", metavar="FILE", help="the time of each sample, if the input has no such column")
    add("--noise-covariance", metavar="FILE", help="the covariance matrix of the noise")
    add("--known", metavar="FILE", help="hold the lines of a saved fit, or of its CSV")
    add(
        "--known-line",
        type=float,
        nargs=2,
        action="append",
        metavar=("HZ", "DAMPING"),
        help="hold a line at this frequency and damping; repeatable",
    )
    meaning = "for samples without noise: the fewest lines that match to this share of the largest"
    add("--tolerance", type=float, metavar="T", help=meaning)


def read_at_any_times(options: Namespace, **arguments: Any) -> Signal:
    """`read_input` for a command with the flags of `add_knowledge`."""
    signal = flags.read_input(options, options.times is not None, uneven=True, **arguments)
    if options.times is None:
        return signal
    times = checked_axis(
        _samples_in(options.times, "--times", "times"), "--times", len(signal), "the input"
    )
    return replace(signal, uneven_times=times, dwell_known=options.dwell is not None)


def known_lines(path: str) -> Any:
    """A saved fit, or a table with the columns that ``fastpade fit`` writes."""
    return load(path) if is_archive(path) else read_columns(path)


def _of_one_signal(options: Namespace, count: int, part: Array) -> dict[str, Any]:
    arguments = flags.given(options, "tolerance")
    if options.noise_covariance is not None:
        matrix = read_matrix(options.noise_covariance)
        matrix = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
        arguments["covariance"] = (
            matrix[np.ix_(part, part)] if matrix.shape == (count, count) else matrix
        )
    rows = np.reshape(options.known_line or [], (-1, 2)).T
    if options.known is not None:
        rows = np.hstack([known_columns(known_lines(options.known)), rows])
    if rows.size:
        arguments["known"] = {"frequency": rows[0], "damping": rows[1]}
    return arguments


def assumptions(options: Namespace, signal: Signal) -> tuple[Signal, dict[str, Any]]:
    """The part of `signal` to fit, and the arguments of `add_assumptions` for it.

    Times are on the file's own axis, unless ``--start-time`` moves it.
    """
    first = start_time(signal) if options.start_time is None else options.start_time
    times = first + signal.times
    if is_uneven := signal.uneven_times is not None:
        times = signal.times + (0 if options.start_time is None else first - signal.times.min())
    part = np.flatnonzero(_between(times, options.start, options.stop))
    if len(part) < 2 <= len(signal):
        raise ValueError(
            f"--start and --stop leave {len(part)} samples: the signal runs from "
            f"{times.min():g} to {times.max():g} s"
        )
    arguments = flags.given(options, "method", "order", "rows", "poles")
    if options.offset:
        arguments["offset"] = True
    if options.start_time is not None and not is_uneven:
        arguments["start_time"] = float(times[part[0]])
    if options.noise is not None:
        arguments["noise"] = _noise(options.noise, signal, part)
    if options.colour is not None:
        arguments["colour"] = colour_of(options.colour)
    if (mask := _mask(options, signal, times)) is not None:
        arguments["mask"] = mask[..., part]
    if "known" in options:
        arguments |= _of_one_signal(options, len(signal), part)
    if is_uneven:
        signal = replace(signal, data=signal.data[..., part], uneven_times=times[part])
    elif len(part) < len(signal):
        header = {**signal.header, "start_time": float(times[part[0]])}
        signal = replace(signal, data=exact_samples(signal)[..., part], header=header)
    return signal, arguments


def colour_of(text: str) -> str | Array:
    """The argument that ``--colour`` stands for."""
    return text if text in ("auto", "white") else _samples_in(text, "--colour", "auto, white")


def _between(times: Array, start: float | None, stop: float | None) -> Array:
    low, high = -np.inf if start is None else start, np.inf if stop is None else stop
    steps = np.abs(np.diff(times))
    dwell = steps[steps > 0].min() if steps.any() else 0
    return (times >= low - _SLACK * dwell) & (times <= high + _SLACK * dwell)


def _samples_in(path: str, flag: str, others: str) -> Array:
    if not Path(path).exists():
        raise ValueError(f"{flag} takes {others} or a file, and there is no file {path!r}")
    return flags.read_timeless(path).data


def _noise(text: str, signal: Signal, part: Array) -> float | str | Array:
    if text == "poisson":
        return text
    try:
        return float(text)
    except ValueError:
        levels = _samples_in(text, "--noise", "a number, poisson")
    is_by_signal = levels.shape == signal.data.shape[:-1]
    return levels[..., part] if levels.shape[-1] == len(signal) and not is_by_signal else levels


def _mask(options: Namespace, signal: Signal, times: Array) -> Array | None:
    if not (options.mask or options.mask_index or options.mask_value):
        return None
    data = signal.data
    mask = np.zeros(data.shape, bool)
    for words in options.mask or ():
        mask |= _flags_of(words, signal, times)
    for index in options.mask_index or ():
        if not 0 <= index < len(signal):
            raise ValueError(f"--mask-index {index} is not among the {len(signal)} samples")
        mask[..., index] = True
    for value in options.mask_value or ():
        mask |= (data == 0) if value == 0 else (data.real == value) | (data.imag == value)
    return mask


def _flags_of(words: list[str], signal: Signal, times: Array) -> Array:
    if len(words) == 1:
        found = _samples_in(words[0], "--mask", "two times")
        if (
            found.shape not in (signal.data.shape, (len(signal),))
            or not np.isin(found, (0, 1)).all()
        ):
            raise ValueError(
                f"--mask {words[0]} must hold 0 or 1 for each of {len(signal)} samples"
            )
        return found != 0
    try:
        start, stop = map(float, words)
    except ValueError:
        raise ValueError(f"--mask takes two times or one file, not {' '.join(words)}") from None
    if not (found := _between(times, start, stop)).any():
        raise ValueError(
            f"--mask {start:g} {stop:g} holds no sample: the signal runs from {times.min():g} to "
            f"{times.max():g} s"
        )
    return found
