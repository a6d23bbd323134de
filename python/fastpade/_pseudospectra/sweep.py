"""Cutting points and grids into pieces for threads, executors and progress."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from .._base.checks import Array
from .._base.grid import Grid
from .._base.scaling import EPS
from .output import Output
from .pruning import Pruner, beside_curves
from .reduction import Reduction
from .solvers import NO_LEVELS, Solver, Svd
from .sparse_solver import Sparse
from .tiles import Tiling, block_spans, blocks_in_memory, radius, uses_tiles
from .workers import Workers

_PRUNED_BLOCK = 256

Axes = tuple[Array, Array]
"""The real parts of a block's columns, and the imaginary parts of its rows."""


def _at_points(rtol: float, threads: int, solver: Solver, z: Array) -> Array:
    return solver(z, rtol, NO_LEVELS, threads).values


def _whole_block(rtol: float, threads: int, solver: Solver, axes: Axes) -> tuple[Array, int]:
    z = np.add.outer(1j * axes[1], axes[0])
    return _at_points(rtol, threads, solver, z.ravel()).reshape(z.shape), z.size


def _pruned_block(
    pruner: Callable[[Solver], Pruner], threads: int, solver: Solver, axes: Axes
) -> tuple[Array, int]:
    return pruner(solver)(*axes, threads)


def _spans(count: int, size: int) -> list[slice]:
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]


def _distinct_rows(y: Array, real: bool) -> tuple[Array, Array]:
    """The heights to solve at, and which of them each row takes.

    A real matrix is symmetric about the real axis, so rows that mirror each other to rounding
    share one.
    """
    if not real:
        return y, np.arange(len(y))
    order = np.argsort(np.abs(y), kind="stable")
    heights = np.abs(y)[order]
    mirrored = (np.diff(heights) <= 4 * EPS * heights[-1]) & (np.diff(np.sign(y[order])) != 0)
    first = np.append(True, ~mirrored)
    source = np.empty(len(y), int)
    source[order] = np.cumsum(first) - 1
    return heights[first], source


@dataclass(frozen=True)
class _Plan:
    """How a grid is cut into blocks, what fills one, and how many are filled side by side."""

    rows: list[slice]
    columns: list[slice]
    work: Callable[[Solver, Axes], tuple[Array, int]]
    side_by_side: int = 1


@dataclass(frozen=True)
class Sweep:
    """One run over a reduced problem."""

    reduction: Reduction
    rtol: float
    threads: int
    executor: Executor | None
    advance: Callable[[int], object]

    @cached_property
    def _workers(self) -> Workers:
        return Workers(self.reduction.solver, self.executor)

    @property
    def _piece(self) -> int:
        """Points for some tenths of a second, and enough to keep every lane busy."""
        cost, one_lane = self.reduction.solver.cost, isinstance(self.reduction.solver, Svd | Sparse)
        if self.executor is not None:
            return int(np.clip(4e9 / cost, 8 if one_lane else 256, 2**16))
        return int(np.clip(1e11 / cost, 8 * self.threads if one_lane else 1024, 2**18))

    @property
    def _kernel_threads(self) -> int:
        return self.threads if self.executor is None else 1

    def _pieces(self, z: Array) -> Iterator[tuple[slice, Array]]:
        work, spans = (
            partial(_at_points, self.rtol, self._kernel_threads),
            _spans(len(z), self._piece),
        )
        return zip(spans, self._workers.map(work, (z[span] for span in spans)), strict=True)

    def points(self, z: Array) -> Array:
        """sigma_min at a flat array of points."""
        values = np.empty(len(z))
        for span, found in self._pieces(z):
            values[span] = found
            self.advance(len(found))
        return values

    def _tiled_plan(self, grid: Grid, height: int, levels: Array | None) -> _Plan:
        rows, columns = block_spans(height), block_spans(grid.shape[1])
        blocks, threads = len(rows) * len(columns), self._kernel_threads
        side_by_side = min(threads, blocks, blocks_in_memory(self.reduction))
        # Few blocks end at different times, so each takes more than its share of the threads.
        each = min(max(4 * threads // blocks, threads // side_by_side), threads)
        tiling = Tiling.of(self.reduction, grid, self.rtol, levels, each)
        return _Plan(rows, columns, tiling, side_by_side)

    def _plan(self, grid: Grid, height: int, levels: Array | None) -> _Plan:
        width, threads, shifted = grid.shape[1], self._kernel_threads, self.reduction.shifted
        if levels is None:
            across = min(width, self._piece)
            work = partial(_whole_block, self.rtol, threads)
            return _Plan(_spans(height, self._piece // across), _spans(width, across), work)
        floor = shifted.floor(radius(grid))
        pruner = partial(Pruner, levels=levels, rtol=self.rtol, slope=shifted.slope, floor=floor)
        # The bounds are NumPy's work, on one thread: so cheap problems take a block a thread.
        cheap = self.reduction.solver.cost < 4e6
        side_by_side = threads if cheap and grid.size >= 4 * threads * _PRUNED_BLOCK**2 else 1
        return _Plan(
            _spans(height, _PRUNED_BLOCK),
            _spans(width, _PRUNED_BLOCK),
            partial(_pruned_block, pruner, threads // side_by_side),
            side_by_side,
        )

    def blocks(
        self, grid: Grid, levels: Array | None, holds: Callable[[Array, slice], bool]
    ) -> Generator[tuple[Array, slice, Array, int], None, None]:
        """The rows, columns and values of each block but those that one `holds`, and its solves."""
        x, (heights, source) = grid.x, _distinct_rows(grid.y, self.reduction.shifted.real)
        tiled = uses_tiles(self.reduction, grid, self.rtol, levels)
        plan = (self._tiled_plan if tiled else self._plan)(grid, len(heights), levels)
        blocks = []
        for span in plan.rows:
            rows = np.flatnonzero((source >= span.start) & (source < span.stop))
            for columns in plan.columns:
                if holds(rows, columns):
                    self.advance(len(rows) * len(x[columns]))
                else:
                    blocks.append((span, rows, columns))
        axes = ((x[columns], heights[span]) for span, _, columns in blocks)
        with closing(self._workers.map(plan.work, axes, plan.side_by_side)) as found:
            for (span, rows, columns), (block, count) in zip(blocks, found, strict=True):
                yield rows, columns, block[source[rows] - span.start], count
                self.advance(len(rows) * block.shape[1])

    def fill(self, output: Output, levels: Array | None) -> int:
        """Solve what `output` lacks, and return how many points were solved in full.

        With `levels`, the values keep `rtol` only beside their curves.
        """
        reduction, grid, solves = self.reduction, output.grid, 0
        heights, source = _distinct_rows(grid.y, reduction.shifted.real)
        tiled = uses_tiles(reduction, grid, self.rtol, levels)
        last = int(np.argmax(source)), grid.shape[1] - 1  # a point of the last block
        settings = reduction.method, tiled, grid, self.rtol
        with (
            output.filling(last, reduction.source, levels, settings),
            closing(self.blocks(grid, levels, output.holds)) as blocks,
        ):
            for rows, columns, values, count in blocks:
                output.put((rows, columns), values)
                solves += count
            if levels is not None and not (tiled or output.finished):
                self._refine(grid.x, heights[source], levels, output.values)
        return solves

    def _refine(self, x: Array, y: Array, levels: Array, out: Array) -> None:
        """Solve to `rtol` on both sides of each curve, so that it can be drawn."""
        step = max(2**20 // len(x), 1)
        for first in range(0, max(len(y) - 1, 1), step):
            band = out[first : first + step + 1]
            rows, columns = np.nonzero(beside_curves(band, levels))
            z, index = np.unique(x[columns] + 1j * y[first + rows], return_inverse=True)
            values = np.concatenate([np.empty(0), *(found for _, found in self._pieces(z))])
            band[rows, columns] = values[index]
