"""Choosing how to fill a grid: by models, by tiles, or point by point."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.grid import Grid
from .._matrices.function_kind import FunctionMatrix
from .costs import Workload
from .direct_sum import DirectSum
from .function_solvers import FunctionSolver
from .function_tiles import FunctionTiling
from .modelling import modelling
from .reduction import Reduction
from .solvers import Lanczos, Solver
from .tiles import Axes, Filler, Tiling, block_spans, completed


class SweepPlan(NamedTuple):
    """The `method`'s name, what fills a block at less than a solve a point, and solves so far."""

    method: str
    filler: Filler | None = None
    solves: int = 0
    small_blocks: bool = True
    """False where snapshots are too expensive to repeat along the edges of more blocks."""


@dataclass(frozen=True)
class _BlockByBlock:
    """The `Filler` of a direct sum, from those of its parts."""

    fillers: tuple[Filler | None, ...]
    rtol: float
    threads: int

    def __call__(self, solver: Solver, axes: Axes) -> tuple[Array, int]:
        assert isinstance(solver, DirectSum)
        fill = partial(completed, rtol=self.rtol, threads=self.threads, axes=axes)
        found = [
            fill(own, solver=part) for own, part in zip(self.fillers, solver.parts, strict=True)
        ]
        counts = [count for own, (_, count) in zip(self.fillers, found, strict=True) if own]
        return np.minimum.reduce([values for values, _ in found]), max(counts)


def planned(
    reduction: Reduction, grid: Grid, axes: Axes, rtol: float, levels: Array | None, threads: int
) -> SweepPlan:
    """For the lattice `axes`, which are the distinct points of `grid`."""
    solver = reduction.solver
    if isinstance(solver, DirectSum):
        plans = [planned(part, grid, axes, rtol, None, threads) for part in reduction.parts]
        if not any(plan.filler for plan in plans):
            return SweepPlan(reduction.method)
        fillers = (*(plan.filler for plan in plans), *[None] * (len(solver.parts) - len(plans)))
        return SweepPlan(
            reduction.method, _BlockByBlock(fillers, rtol, threads), max(p.solves for p in plans)
        )
    shifted, by_name = reduction.shifted, reduction.method == "tiles"
    if not (reduction.automatic or by_name):
        return SweepPlan(reduction.method)
    if isinstance(shifted, FunctionMatrix) and isinstance(solver, FunctionSolver):
        points = int(np.prod([len(axis) / len(block_spans(len(axis), False)) for axis in axes]))
        own = FunctionTiling.if_it_pays(shifted, solver, grid, points, rtol, by_name, threads)
        return SweepPlan(reduction.method if own is None else "tiles", own, small_blocks=False)
    if not isinstance(solver, Lanczos):
        return SweepPlan(reduction.method)
    count, solves = 0 if levels is None else len(levels), 0
    workload = Workload(
        len(axes[0]) * len(axes[1]), solver.cost, solver.size, count, solver.batch_gain
    )
    if reduction.automatic:
        filler, solves = modelling(reduction, grid, axes, workload, rtol, threads)
        if filler is not None:
            return SweepPlan("model", filler, solves)
    tiling = Tiling.if_it_pays(reduction, grid, workload, rtol, levels, threads)
    return SweepPlan(reduction.method if tiling is None else "tiles", tiling, solves)
