"""Correct digits and time, against signal length and arithmetic."""

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import signals
from .._base import checks
from .._base.checks import Array
from .._base.parallel import Progress, reporter
from .._base.result import Result
from .._base.signal import Signal, exact_samples, single_signal
from .._fit.fit import fit_signal
from .._fit.resonances import Resonances
from .._native import METHODS
from .convergence import checked_steps, first_samples
from .truth import GUARD, KnownLines, belkic_lines, checked_lines, digits_by_line, scored

Value = TypeVar("Value")

DOUBLE = 16
"""What stands for double precision in the column ``precision``."""

_LENGTHS = (50, 100, 140, 180, 220, 256)  # those of Belkic's tables
_COLUMNS = ("length", "precision", "lines", "digits", "seconds")
_MIN_RUNS, _MAX_RUNS, _ENOUGH_SECONDS = 2, 7, 0.1
_Row = tuple[int, int, int, float, float]


@dataclass(frozen=True, eq=False, repr=False)
class PrecisionBenchmark(Result):
    """One row for each signal length and arithmetic.

    Its plot shows correct digits against time, or with ``against="length"`` against length.

    Attributes
    ----------
    length, precision : ndarray
        The samples, and the digits of the arithmetic: 16 for double.
    lines : ndarray
        How many lines were found.
    digits : ndarray
        The correct digits of the worst parameter; 0 if a line is missing.
    seconds : ndarray
        The time of the fit on one thread: the least of two to seven runs.
    method : str
        As in `fit`.
    peers : mapping of str to PrecisionBenchmark
        The same rows for ``"mpmath"`` and, where it is installed, ``"python-flint"``.
    """

    length: Array
    precision: Array
    lines: Array
    digits: Array
    seconds: Array
    method: str
    peers: Mapping[str, "PrecisionBenchmark"] = field(default_factory=dict)

    def table(self) -> Mapping[str, Array]:
        """Return the rows of fastpade."""
        return {name: getattr(self, name) for name in _COLUMNS}

    def with_peers(self) -> Mapping[str, Array]:
        """Return the rows of every library, with its name in the last column."""
        parts = {"fastpade": self, **self.peers}
        columns = {
            c: np.concatenate([getattr(part, c) for part in parts.values()]) for c in _COLUMNS
        }
        counts = [len(part.length) for part in parts.values()]
        return {**columns, "library": np.repeat(list(parts), counts)}

    def _shown(self) -> Mapping[str, Array]:
        columns = self.with_peers() if self.peers else self.table()
        rounded = {"digits": columns["digits"].round(1), "seconds": columns["seconds"].round(4)}
        return {**columns, **rounded}

    def _summary(self) -> str:
        beside = f", beside {' and '.join(self.peers)}" * bool(self.peers)
        return f"{len(self.length)} fits by {self.method!r}{beside}"


def precision_benchmark(
    lengths: Iterable[int] | None = None,
    digits: Iterable[int | None] = (None, 31, 100),
    *,
    method: str = "pade",
    lines: KnownLines | None = None,
    x: Signal | ArrayLike | None = None,
    dwell: float | None = None,
    peers: bool = True,
    progress: Progress = False,
) -> PrecisionBenchmark:
    """Fit a signal of known lines at each length in each arithmetic, and count the correct digits.

    Parameters
    ----------
    lengths : sequence of int, optional
        How many of the first samples to fit: at least twice the number of lines. By default all
        of `x`, or else six lengths up to 256.
    digits : sequence of int or None
        The arithmetics, as in `fit`; None is double precision.
    method : str
        As in `fit`. The order is given.
    lines : mapping, Resonances or LineValues, optional
        The truth: a fit, or the columns ``frequency``, ``damping``, ``amplitude`` and, if it is to
        be counted too, ``phase``, as for `signals.from_lines`. By default it is Belkic's Table 1,
        or for `x` what ``fit(x, digits="auto")`` finds, carried beyond the highest of `digits`.
    x : Signal or array_like, optional
        The samples. By default they are made from `lines`, and rounded to each arithmetic.
    dwell : float, optional
        Seconds between samples. By default that of `x` or of the fit in `lines`, or else 1 ms.
    peers : bool
        Whether to time mpmath too, and python-flint where it is installed. They run in each
        arithmetic but double, on up to 512 samples.
    progress : bool or callable
        As in `sigma_min`.

    Returns
    -------
    PrecisionBenchmark

    Raises
    ------
    ValueError
        If a column of `lines` is missing, or a length is too short for them or longer than `x`.

    References
    ----------
    Belkic and Belkic, "Fast Pade transform in the theory of resonances: exact solution of the
    harmonic inversion problem", Table 2.

    Examples
    --------
    Two lines that lie 1e-9 Hz apart are beyond double precision.

    >>> pair = {"frequency": ["100", "100.000000001"], "damping": 20, "amplitude": [1, 2]}
    >>> table = fp.precision_benchmark([40], [None, 60], lines=pair, peers=False)
    >>> (table.digits > 20).tolist()
    [False, True]
    """
    if not np.iterable(digits):
        raise TypeError(f"digits must be a sequence, such as [None, 31, 100], not {digits!r:.60}")
    arithmetics = [None if d is None else checks.digits(d) for d in digits]
    if not arithmetics:
        raise ValueError("digits is empty")
    checks.choice(method, "method", METHODS)
    if dwell is None and isinstance(lines, Resonances) and not isinstance(x, Signal):
        dwell = lines.signal.dwell
    given = None if x is None else single_signal(x, dwell)
    truth = _truth(lines, given, max(d or DOUBLE for d in arithmetics))
    order = len(truth["frequency"])
    if lengths is None:
        lengths = [max(n, 2 * order) for n in _LENGTHS] if given is None else [len(given)]
    steps = checked_steps(lengths, "lengths", 2 * order, None if given is None else len(given))

    from . import peers as others

    libraries = others.available() if peers else {}
    rows: dict[str, list[_Row]] = {name: [] for name in ("fastpade", *libraries)}
    with reporter(progress, len(steps) * len(arithmetics), "fits") as advance:
        for precision in arithmetics:
            whole = given or signals.from_lines(
                *truth.values(),
                samples=steps[-1],
                dwell=signals.BELKIC_DWELL if dwell is None else dwell,
                digits=precision,
            )
            # Loading code is no part of a fit's time.
            fit_signal(first_samples(whole, 2), method, 1, None, None, precision)
            for length in steps:
                signal = first_samples(whole, length)
                seconds, (found, _) = _timed(
                    fit_signal, signal, method, order, None, None, precision
                )
                worst = digits_by_line(found, truth)[1].min()
                rows["fastpade"].append((length, precision or DOUBLE, len(found), worst, seconds))
                for name, peer in libraries.items():
                    if precision and length <= others.MAX_SAMPLES:
                        seconds, pair = _timed(
                            peer, exact_samples(signal), method, order, precision
                        )
                        worst = scored(*pair, signal, truth, precision + 1)[1].min()
                        rows[name].append((length, precision, len(pair[0]), worst, seconds))
                advance(1)
    ours = rows.pop("fastpade")
    return _table(
        ours, method, {name: _table(own, method, {}) for name, own in rows.items() if own}
    )


def _truth(lines: KnownLines | None, given: Signal | None, digits: int) -> dict[str, Array]:
    if lines is not None:
        return checked_lines(lines)
    if given is None:
        return belkic_lines(digits + GUARD)
    found = fit_signal(given, "auto", None, None, None, "auto")[0]
    if not len(found):
        raise ValueError("x has no lines to count the digits of")
    finer = min(max(found.digits or 0, 2 * digits + GUARD), checks.MAX_DIGITS)
    return checked_lines(fit_signal(given, "auto", len(found), None, None, finer)[0])


def _timed(work: Callable[..., Value], *arguments: object) -> tuple[float, Value]:
    """The least time of several runs, and what they give."""
    times: list[float] = []
    while len(times) < _MIN_RUNS or (len(times) < _MAX_RUNS and sum(times) < _ENOUGH_SECONDS):
        start = time.perf_counter()
        value = work(*arguments)
        times.append(time.perf_counter() - start)
    return min(times), value


def _table(
    rows: list[_Row], method: str, peers: Mapping[str, PrecisionBenchmark]
) -> PrecisionBenchmark:
    length, precision, count, correct, seconds = map(np.array, zip(*rows, strict=True))
    return PrecisionBenchmark(length, precision, count, correct, seconds, method, peers)
