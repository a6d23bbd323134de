"""What the explorer computes: ever finer pictures of a view, and the answers to its controls."""

import copy
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.checks import Array, Digits
from .._base.grid import Grid
from .._base.parallel import thread_count
from .._matrices.inputs import is_sparse
from .._matrices.system import System
from .._pseudospectra.digits import PreciseSweep
from .._pseudospectra.pseudospectrum import pseudospectrum
from .._pseudospectra.reduction import METHODS, Reduction, reduced
from .._pseudospectra.result import Pseudospectrum
from .._pseudospectra.sigma_min import RTOL, checked_rtol, digits_for, in_norm, sigma_min
from .._pseudospectra.window import default_grid, default_levels
from .._stability.gains import gains_of
from .._stability.modes import ConditionNumbers, Pseudomode, condition_numbers, pseudomode
from .._stability.numerical_range import NumericalRange, numerical_range
from .._stability.perturbed import PerturbedEigenvalues, perturbed_eigenvalues
from .child import Answer, in_child

# Seconds for the first picture of a view. It gets the second if it would have under 16 x 16 points.
_AT_ONCE, _SOON, _LEGIBLE_POINTS, _MIN_POINTS = 0.012, 0.2, 256, 16
_COARSE_RTOL = 1e-2
_LARGEST_ON_A_THREAD = 100  # the order up to which no call of LAPACK takes over 0.1 s
_DOTS = 3000  # about so many perturbed eigenvalues are drawn


class View(NamedTuple):
    """What a picture is of."""

    real: tuple[float, float]
    imag: tuple[float, float]
    digits: Digits | None


class Problem:
    """The arguments of `explore`, with the reduction that every picture shares."""

    shape: tuple[int, int]
    """That of a finished picture."""

    def __init__(
        self,
        a: Any,
        method: str,
        rtol: float,
        weight: Any,
        threads: int | None,
        executor: Executor | None,
    ) -> None:
        self._exact = a
        self._method, self._weight = checks.choice(method, "method", METHODS), weight
        self._rtol, self._threads, self._executor = (
            checked_rtol(rtol),
            thread_count(threads),
            executor,
        )
        # For each number of digits: the latest full result, and what a point has cost.
        self._latest: dict[Digits | None, Pseudospectrum] = {}
        self._seconds: dict[Digits | None, float] = {}

    @cached_property
    def _reduction(self) -> Reduction:
        """It is not made for work with digits, where double precision may have none."""
        if isinstance(self._exact, Reduction) and self._weight is None:
            return reduced(self._exact, self._method, np.iinfo(int).max)
        return Reduction(self._exact, self._method, weight=self._weight)

    def _bound(self, call: Callable[..., Answer], digits: Digits | None) -> Callable[..., Answer]:
        """A public call with its argument `A`."""
        if digits is None:
            return partial(call, self._reduction)
        if "_reduction" in vars(self) and self._method == "auto":  # It keeps the long forms, too.
            return partial(call, self._reduction, digits=digits)
        return partial(call, self._exact, weight=self._weight, digits=digits)

    def _sweep(
        self, call: Callable[..., Answer], digits: Digits | None, where: Grid | Array, rtol: float
    ) -> Answer:
        options = {"method": self._method, "threads": self._threads, "executor": self._executor}
        return self._bound(call, digits)(where, rtol=rtol, **options)

    def checked_digits(self, digits: Digits | None) -> Digits | None:
        """Without them, those that A brings."""
        return digits_for(self._exact, digits)

    def keep_input(self) -> None:
        """Copy A and the weight, once they are checked: more digits may be asked for much later."""
        self._exact, self._weight = (
            copy.deepcopy(each)
            if isinstance(each, np.ndarray | list | tuple) or is_sparse(each)
            else each
            for each in (self._exact, self._weight)
        )

    def window(self, levels: Array | None, window: str, digits: Digits | None) -> Grid:
        """The grid that `pseudospectrum` would choose."""
        if digits is None:
            return default_grid(self._reduction, self._threads, levels, window)
        options = self._rtol, digits, self._threads, None, False
        a = in_norm(self._exact, self._weight, digits, self._threads)
        return PreciseSweep.of(a, self._method, *options).window(levels, window)

    def is_finished(self, picture: Pseudospectrum | None) -> bool:
        """Whether no finer one is to come."""
        return picture is not None and picture.grid.shape == self.shape

    def is_quick(self, digits: Digits | None) -> bool:
        """Whether the first picture of a view takes less time than drawing it."""
        return self._seconds.get(digits, np.inf) * _LEGIBLE_POINTS < 3 * _AT_ONCE

    def _next_shape(self, view: View, last: Pseudospectrum | None) -> tuple[int, int]:
        seconds, whole = self._seconds.get(view.digits, np.inf), self.shape[0] * self.shape[1]
        if last is None:
            points = max(_AT_ONCE / seconds, min(_SOON / seconds, _LEGIBLE_POINTS), _MIN_POINTS)
        else:
            points = max(4 * last.grid.size, _SOON / seconds)
        if 2 * points > whole:
            return self.shape
        rows, columns = np.clip(np.multiply(self.shape, np.sqrt(points / whole)), 2, None).round()
        return int(rows), int(columns)

    def refined(self, view: View, last: Pseudospectrum | None) -> Pseudospectrum:
        """The picture of `view` that follows the `last`. Only a finished one ignores the clock."""
        grid = Grid(view.real, view.imag, self._next_shape(view, last))
        rtol, known = self._rtol, self._latest.get(view.digits)
        if grid.shape != self.shape:
            # An error must not show beside how much the values vary over the view.
            most = np.inf if last is None else last.values.max()
            varies = 1 - last.values.min() / most if last is not None and 0 < most < np.inf else 1
            rtol = max(_COARSE_RTOL * float(varies), rtol)
        start = time.perf_counter()
        is_early = last is None or grid.size <= 5 * _LEGIBLE_POINTS or view.digits
        if known is not None and grid.shape != self.shape and is_early:
            found = self._preview(known, grid, rtol, view.digits)
        else:
            found = self._sweep(pseudospectrum, view.digits, grid, rtol)
        seconds = (time.perf_counter() - start) / grid.size
        if last is None:
            self._seconds[view.digits] = seconds
        elif found.solves is None or 4 * found.solves > grid.size:  # Tiles need large grids.
            self._seconds[view.digits] = min(seconds, self._seconds[view.digits])
        _ = found.moved  # The eigenvalues' errors are found on first use, which must be here.
        self._latest[view.digits] = found
        return found

    def _preview(
        self, known: Pseudospectrum, grid: Grid, rtol: float, digits: Digits | None
    ) -> Pseudospectrum:
        """With the `known` eigenvalues, since a search for them may take longer than the values."""
        values = self._sweep(sigma_min, digits, grid.points, rtol)
        found = replace(
            known,
            grid=grid,
            values=np.asarray(values),
            levels=default_levels(np.asarray(values), known.floor),
            rtol=rtol if digits in (None, "auto") else known.rtol,
            precise_values=getattr(values, "precise", None),
            point_digits=None,
            solves=grid.size,
        )
        if digits is None:
            # Those that were all there are in one window need not be so in the next.
            complete = known.eigenvalues_complete and self._reduction.shifted.eigenvalues_complete
            found._set(method=self._reduction.method, eigenvalues_complete=complete)
            found._set(_reduction=self._reduction)
        return found

    def value(self, z: complex) -> float:
        """sigma_min at one point, in double precision."""
        return float(sigma_min(self._reduction, z, rtol=min(self._rtol, 1e-4), threads=1))

    def mode(self, z: Any, digits: Digits | None) -> Pseudomode:
        """The pseudomode, which at an eigenvalue is its vector; of a system, the largest gain's."""
        if digits is None and isinstance(self._reduction.source, System):
            gain = gains_of(self._reduction, z)
            value = 1 / float(gain.values[0]) if gain.values[0] else np.inf
            return Pseudomode(value, gain.forcing[:, 0], gain.response[:, 0], z, True)
        return self._bound(pseudomode, digits)(z)

    def _dense_work(self, call: Callable[..., Answer], *arguments: Any, **options: Any) -> Answer:
        """A call that solves dense eigenvalue problems."""
        work = partial(call, self._reduction, *arguments, **options)
        return (
            work() if self._reduction.shifted.shape[1] <= _LARGEST_ON_A_THREAD else in_child(work)
        )

    def conditions(self, digits: Digits | None) -> ConditionNumbers:
        """Those of all the eigenvalues."""
        if digits is None:
            return self._dense_work(condition_numbers)
        return self._bound(condition_numbers, digits)()

    def numerical_range(self) -> NumericalRange:
        """In double precision."""
        return self._dense_work(numerical_range, threads=self._threads)

    def perturbed(self, eps: float) -> PerturbedEigenvalues:
        """In double precision."""
        if eps < (floor := self._reduction.shifted.floor(0)):
            raise ValueError(f"they are found in double precision, so eps must pass {floor:.2g}")
        replicates = int(np.clip(_DOTS // self._reduction.shifted.shape[1], 2, 200))
        options = {"replicates": replicates, "threads": self._threads}
        return self._dense_work(perturbed_eigenvalues, eps, **options)

    def call(self, picture: Pseudospectrum, digits: Digits | None) -> str:
        """Python that computes `picture` again, given its `source` as A."""
        method = self._method
        if method == "auto" and isinstance(self._exact, Reduction) and not self._exact.automatic:
            method = self._exact.method
        options = {
            "method": method if method != "auto" else None,
            "rtol": picture.rtol if picture.rtol != RTOL and not isinstance(digits, int) else None,
            "digits": digits,
        }
        listed = "".join(f", {key}={value!r}" for key, value in options.items() if value)
        levels = picture.levels.tolist()
        return f"fp.pseudospectrum(A, fp.{picture.grid!r}{listed}).with_levels({levels})"
