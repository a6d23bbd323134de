"""What each way to fill a grid would cost, in operations of the dense kernel.

No clock is read, and neither threads nor workers count, so the choices are the same on every run.
Each way is tried only if it would save `MIN_PAYOFF` times what it may lose.
"""

from typing import NamedTuple

import numpy as np

from .solvers import dense_cost

MIN_PAYOFF = 6.0

PENCIL_COST = 4e5
"""Of a point in a tile's small pencil, below which no tile can go."""

_FIRST_SNAPSHOTS = 100  # full solves that the snapshots of one block amount to
_TILE_OVERHEAD = 1e8  # and the work beside them
_SOLVES_ON_A_SIDE = 40  # tiles that succeed leave about so many, times the grid's side, to solve
CROWDED_LEVELS = 6  # so many leave pruning nothing to save, beside tiles
_PLACING = 0.4  # the share of a solve that places a point among any number of levels
_SOLVES_A_COLUMN = 2  # what building a model takes for each of its columns, in full solves
_DENSE_PRODUCTS = 1500  # and in products of its size with the order

PIECES = 128
"""A sweep is cut into this many pieces for an executor, as far as the next two allow."""

MIN_PIECE, MAX_PIECE = 4e9, 2e11
"""About a twentieth of a second, beside which sending a piece costs little; and some seconds."""


class Workload(NamedTuple):
    """The distinct `points` of a grid, each with this `cost` for a matrix of this `order`."""

    points: int
    cost: float
    order: int
    levels: int = 0
    """How many were asked for, if only those are wanted."""
    gain: float = 1.0
    """How many times quicker than `cost` points are in batches, as a model's solves are not."""

    @property
    def share(self) -> float:
        """That of a full solve which a point needs, on average."""
        return min(self.levels / CROWDED_LEVELS, 1.0) or 1.0

    @property
    def pointwise(self) -> float:
        """The cost of solving every point, or of placing it among the levels."""
        return self.points * self.cost * min(self.share, _PLACING if self.levels else 1)

    def tiles_pay(self, blocks: int) -> bool:
        """Whether the first snapshots are worth the risk. Tiles weigh each further step."""
        saving = self.pointwise - 2 * self.points * PENCIL_COST
        return saving > MIN_PAYOFF * blocks * (_FIRST_SNAPSHOTS * self.cost + _TILE_OVERHEAD)

    @property
    def likely(self) -> float:
        """The cost by the cheaper of the two, if tiles succeed."""
        solves = _SOLVES_ON_A_SIDE * np.sqrt(self.points)
        return float(min(self.pointwise, solves * self.cost + self.points * PENCIL_COST))

    def with_models(self, size: int) -> float:
        """The cost of building two models of this `size`, and of sweeping both."""
        building = size * (_SOLVES_A_COLUMN * self.cost + _DENSE_PRODUCTS * size * self.order / 8)
        return building + 2 * Workload(self.points, dense_cost(size, size), size).likely

    @property
    def largest_model(self) -> int:
        """The size up to which models would halve the cost, and beat points in batches."""
        sizes = np.unique(np.geomspace(1, self.order, 100).astype(int)).tolist()
        most = self.likely / max(self.gain, 2)
        return max((size for size in sizes if self.with_models(size) < most), default=0)


def points_a_piece(points: int, cost: float, lanes: int) -> int:
    """For an executor. Each lane of a kernel gets several points, so that few of them idle."""
    work = np.clip(points * cost / PIECES, MIN_PIECE, MAX_PIECE)
    return int(np.clip(work / cost, 8 * lanes, 2**16))
