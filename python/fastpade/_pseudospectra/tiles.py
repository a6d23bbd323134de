"""Filling blocks of a grid by tiles, whose kernel is in `cpp/tiles/`."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._base.checks import MEMORY_LIMIT, Array
from .._base.grid import Grid
from .pruning import beside_curves
from .reduction import Reduction
from .solvers import NO_LEVELS, Lanczos, Solver, TileSettings

_BLOCK = 129
"""The most rows or columns of a block. Tiles share their anchors only within one."""

_FARTHEST = 1e30
"""Beyond this many times the norm of A, the products of z B might overflow."""

_LEAST_COST, _LEAST_POINTS, _LEAST_RTOL = 8e5, 2000, 1e-10
"""Below any of these, "auto" would seldom win back the cost of its first anchors."""

_LEAST_WORK = 3e10
"""The same for the cost of all the points. A sweep below this takes under a second anyway."""

_AUTO_THRIFT, _OWN_THRIFT = 10.0, 2.0
"""A basis is tried where it may save this many times its cost. Few of the tiles on the way down
are tried, so that "auto" loses under a fifth where none succeeds."""

_SPARSE_THRIFT = 6.0
"""The same beside a sparse LU. A higher one leaves 40 % more points of rdb3200l to full solves."""

_OWN_LEAST_COST = 1e7
"""Asked for by name, tiles count a solve as costing this at least, so small matrices get them."""

_VECTORS_HELD = 2000
"""About the most vectors that the anchors and the basis of one block hold."""


def uses_tiles(reduction: Reduction, grid: Grid, rtol: float, levels: Array | None) -> bool:
    """Whether tiles were asked for, or are likely to pay."""
    if reduction.method == "tiles":
        return True
    solver = reduction.solver
    if not (reduction.automatic and isinstance(solver, Lanczos)):
        return False
    # Pruning skips more of a cheap problem's work than tiles do.
    pruned = levels is not None and reduction.method != "sparse"
    large = solver.cost >= _LEAST_COST and grid.size >= _LEAST_POINTS
    large = large and solver.cost * grid.size >= _LEAST_WORK
    return large and rtol >= _LEAST_RTOL and not pruned


def _auto_thrift(reduction: Reduction) -> float:
    """Overheads that no count of operations shows weigh more beside a cheap solve."""
    thrift = _SPARSE_THRIFT if reduction.method == "sparse" else _AUTO_THRIFT
    return thrift * float(np.clip(np.sqrt(_OWN_LEAST_COST / reduction.solver.cost), 1, 2.5))


def block_spans(count: int) -> list[slice]:
    """Runs of about equal length that cover an axis.

    A modest grid is cut too, so that an executor has pieces to share out and progress shows.
    """
    runs = max(-(-count // _BLOCK), 2 if count > _BLOCK // 2 + 1 else 1)
    ends = np.linspace(0, count, runs + 1).round().astype(int).tolist()
    return [slice(first, last) for first, last in pairwise(ends)]


def blocks_in_memory(reduction: Reduction) -> int:
    """How many blocks fit in memory side by side."""
    assert isinstance(reduction.solver, Lanczos)
    vectors = min(16 * _VECTORS_HELD * reduction.shifted.shape[0], 3 * 2**30)
    return max(int(MEMORY_LIMIT / 2 / (vectors + reduction.solver.memory)), 1)


def _near_curves(values: Array, levels: Array) -> Array:
    """The points that may have a neighbour in the grid on the other side of a level.

    Mirrored rows can lie between a row and its neighbour, and another block beyond the edge.
    """
    beside = beside_curves(values, levels)
    near = beside.copy()
    near[1:] |= beside[:-1]
    near[:-1] |= beside[1:]
    near[:2] = near[-2:] = near[:, 0] = near[:, -1] = True
    return near


@dataclass(frozen=True)
class Tiling:
    """Fills a block: by tiles, and point by point what they leave."""

    settings: TileSettings
    threads: int

    @classmethod
    def of(
        cls, reduction: Reduction, grid: Grid, rtol: float, levels: Array | None, threads: int
    ) -> "Tiling":
        """For the blocks of `grid`."""
        shifted, solver = reduction.shifted, reduction.solver
        assert isinstance(solver, Lanczos)
        known = shifted.eigenvalues_in(grid) if shifted.sparse else shifted.values
        by_name = reduction.method == "tiles"
        settings = TileSettings(
            rtol=rtol,
            norm=shifted.norm + radius(grid) * shifted.slope,
            slope=shifted.slope,
            floor=shifted.floor(radius(grid)),
            thrift=_OWN_THRIFT if by_name else _auto_thrift(reduction),
            worth=solver.share_at(rtol) * (max(_OWN_LEAST_COST / solver.cost, 1) if by_name else 1),
            # A real matrix is solved above the real axis only.
            eigenvalues=known.real + 1j * (np.abs(known.imag) if shifted.real else known.imag),
            complete=not (shifted.sparse or shifted.tall),
            levels=NO_LEVELS if levels is None else levels,
            margin=max(grid.spacing),
        )
        usable = shifted.slope > 0 and settings.norm < _FARTHEST * shifted.norm
        return cls(settings if usable else settings._replace(worth=0), threads)

    def __call__(self, solver: Solver, axes: tuple[Array, Array]) -> tuple[Array, int]:
        assert isinstance(solver, Lanczos)
        (x, y), rtol, levels = axes, self.settings.rtol, self.settings.levels
        z = np.add.outer(1j * y, x)
        if self.settings.worth > 0:
            values, solves = solver.tiles(x, y, self.settings, self.threads)
        else:
            values, solves = np.full(z.shape, np.nan), 0
        rest = np.isnan(values)
        values[rest] = solver(z[rest], rtol, levels, self.threads).values
        if len(levels):
            again = rest & _near_curves(values, levels)
            values[again] = solver(z[again], rtol, NO_LEVELS, self.threads).values
        return values, solves + int(rest.sum())


def radius(grid: Grid) -> float:
    """The distance of the farthest corner from the origin."""
    return float(np.hypot(np.abs(grid.real).max(), np.abs(grid.imag).max()))
