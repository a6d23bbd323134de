"""How the lines converge as the signal gets longer or the order higher."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array, Digits
from .._base.parallel import Progress, map_pieces, reporter, thread_count
from .._base.result import Result
from .._base.signal import Signal, checked_order, exact_samples, single_signal
from .._fit.fit import fit_signal
from .._fit.resonances import Resonances
from .._pade.froissart import nearest


@dataclass(frozen=True, eq=False, repr=False)
class Convergence(Result):
    """Fits of one signal over a series of lengths or orders.

    Attributes
    ----------
    over : {"length", "order"}
    steps : ndarray
        The lengths or orders, ascending.
    fits : tuple of Resonances
        One for each step.
    """

    over: str
    steps: Array
    fits: tuple[Resonances, ...]

    def movement(self, step: int) -> Array:
        """Return how far each pole of ``fits[step]`` is from the step before, in half widths."""
        lines = self.fits[step]
        before = self.fits[step - 1].poles if step % len(self.fits) else np.empty(0)
        return nearest(lines.poles, before) / (
            np.abs(1 - np.abs(lines.poles)) + 1 / len(lines.signal)
        )

    def stable(self, step: int, tolerance: float = 0.1) -> Array:
        """Return a mask of the lines of ``fits[step]`` whose `movement` is below `tolerance`."""
        return self.movement(step) < checks.positive(tolerance, "tolerance")

    def table(self) -> Mapping[str, Array]:
        """Return the lines, stable lines, largest movement and residual of each step."""
        steps = range(len(self.fits))
        return {
            self.over: self.steps,
            "lines": np.array([len(lines) for lines in self.fits]),
            "stable": np.array([self.stable(step).sum() for step in steps]),
            "movement": np.array([self.movement(step).max(initial=0) for step in steps]),
            "residual": np.array([np.abs(lines.residual).max() for lines in self.fits]),
        }

    def _summary(self) -> str:
        return f"{len(self.fits)} fits by {self.fits[0].method!r} over {self.over}"


def first_samples(signal: Signal, count: int) -> Signal:
    """The first `count` samples, with all their digits."""
    return signal.with_data(exact_samples(signal)[:count])


def checked_steps(values: Iterable[int], name: str, least: int, most: int | None) -> Array:
    """A series of integers, sorted."""
    if not np.iterable(values):
        raise TypeError(f"{name} must be a sequence of integers, not {values!r}")
    steps = np.unique([checks.integer(value, name, least, most) for value in values])
    if not len(steps):
        raise ValueError(f"{name} is empty")
    return steps


def _fit_step(
    method: str, noise: float | None, digits: Digits | None, step: tuple[Signal, int | None]
) -> Resonances:
    return fit_signal(step[0], method, step[1], noise, None, digits)[0]


def convergence(
    x: Signal | ArrayLike,
    *,
    lengths: Iterable[int] | None = None,
    orders: Iterable[int] | None = None,
    method: str = "auto",
    order: int | None = None,
    noise: float | None = None,
    digits: Digits | None = None,
    dwell: float | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = False,
) -> Convergence:
    """Fit a signal at a series of lengths, or of orders. Genuine lines stay in place.

    Parameters
    ----------
    x : Signal or array_like
        Equally spaced samples.
    lengths : sequence of int, optional
        How many of the first samples to fit. By default, twelve steps up to all of them.
    orders : sequence of int, optional
        Fit all the samples at these orders instead.
    method : str
        As in `fit`. A fit that does not converge is flagged in its own result, with no warning.
    order : int, optional
        The number of lines at every length. By default, each fit chooses its own.
    noise : float, optional
        The standard deviation of one sample, with ``E|v|^2 = noise^2``; estimated by default.
    digits : int, optional
        Work with this many decimal digits, as in `fit`.
    dwell : float, optional
        Seconds between samples, for an array; 1 by default.
    threads : int, optional
        How many fits run at once; by default, as many as there are cores.
    executor : concurrent.futures.Executor, optional
        Runs the fits instead.
    progress : bool or callable
        True for a bar on standard error, or a function of ``(done, total)``.

    Returns
    -------
    Convergence

    Raises
    ------
    ValueError
        If a step is too short for its order, or `orders` comes with `lengths` or `order`.

    References
    ----------
    Belkic and Belkic, "Fast Pade transform in the theory of resonances: exact solution of the
    harmonic inversion problem", for the test that genuine lines stay in place.

    Examples
    --------
    >>> x = np.exp(np.outer(np.arange(64), [0.5j - 0.02, 1.1j - 0.05])).sum(axis=1)
    >>> fp.convergence(x, lengths=[16, 32, 64]).table()["stable"].tolist()
    [0, 2, 2]
    """
    signal, noise = single_signal(x, dwell), checks.noise_level(noise)
    count = len(signal)
    order = None if order is None else checked_order(order, count)
    pieces: list[tuple[Signal, int | None]]
    if orders is None:
        least = 2 * (order or 1)
        usual = np.linspace(max(count / 12, least), count, 12).astype(int)
        steps = checked_steps(usual if lengths is None else lengths, "lengths", least, count)
        pieces = [(first_samples(signal, length), order) for length in steps]
    elif lengths is None and order is None:
        steps = checked_steps(orders, "orders", 1, count // 2)
        pieces = [(signal, int(step)) for step in steps]
    else:
        raise ValueError("orders cannot be combined with lengths or order")
    fits, work = [], partial(_fit_step, method, noise, digits)
    with reporter(progress, len(steps), "fits") as advance:
        for lines in map_pieces(work, pieces, executor, thread_count(threads)):
            fits.append(lines)
            advance(1)
    return Convergence("length" if orders is None else "order", steps, tuple(fits))
