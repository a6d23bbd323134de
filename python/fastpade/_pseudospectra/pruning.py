"""Sorting grid points among contour levels without solving at most of them.

sigma_min changes by at most ``slope * |dz|``, so bounds at the points of a coarse lattice carry
to the next finer one. A point needs a solve only if a level lies between its bounds.
"""

from dataclasses import dataclass

import numpy as np

from .._base.checks import Array
from .solvers import NO_LEVELS, Solver

_COARSEST = 16
_ROUGH_RTOL = 0.05


def classes(values: Array, levels: Array) -> Array:
    """How many of the ascending `levels` lie below each value."""
    return np.searchsorted(levels, values)


@dataclass(frozen=True)
class Pruner:
    """Gives values that lie between the same levels as those of a full sweep to `rtol`."""

    solver: Solver
    levels: Array
    rtol: float
    slope: float
    floor: float

    def _undecided(self, lower: Array, upper: Array) -> Array:
        slack = 64 * self.floor
        low, high = lower * (1 - self.rtol) - slack, upper * (1 + self.rtol) + slack
        return classes(low, self.levels) != classes(high, self.levels)

    def _carried(self, x: Array, y: Array, coarse: tuple[Array, Array, Array]) -> tuple[Array, ...]:
        """Bounds and estimates on the lattice `x`, `y`, from those on every second point of it."""
        lower, upper = np.zeros((len(y), len(x))), np.full((len(y), len(x)), np.inf)
        sides = [
            [
                np.minimum((np.arange(len(axis)) + side) // 2, (len(axis) - 1) // 2)
                for side in (0, 1)
            ]
            for axis in (y, x)
        ]
        estimate = None
        for rows in sides[0]:
            for columns in sides[1]:
                up, across = y - y[2 * rows], x - x[2 * columns]
                unit = max(np.abs(up).max(), np.abs(across).max()) or 1.0
                reach = np.sqrt(np.add.outer((up / unit) ** 2, (across / unit) ** 2))
                reach *= self.slope * unit
                low, high, value = (part.take(columns, 1).take(rows, 0) for part in coarse)
                np.maximum(lower, low - reach, out=lower)
                np.minimum(upper, high + reach, out=upper)
                estimate = value if estimate is None else (estimate + value) / 2
        return lower, upper, np.clip(np.asarray(estimate), lower, upper)

    def __call__(
        self, x: Array, y: Array, threads: int, known: Array | None = None
    ) -> tuple[Array, int]:
        """The values on the lattice `x`, `y`, and how many points were solved.

        Those that are `known` already, and are not NaN there, stay as they are.
        """
        shape = len(y[::_COARSEST]), len(x[::_COARSEST])
        lower, upper, values = np.zeros(shape), np.full(shape, np.inf), np.zeros(shape)
        stride, solved = _COARSEST, np.zeros((len(y), len(x)), bool)
        while True:
            xs, ys = x[::stride], y[::stride]
            wanted = self._undecided(lower, upper)
            if known is not None:
                wanted &= np.isnan(known[::stride, ::stride])
            # The last two lattices are solved for their levels, the others roughly, for bounds.
            rough = stride > 2
            if stride not in (2, _COARSEST):
                wanted[::2, ::2] = False  # solved on the coarser lattice
            rows, columns = np.nonzero(wanted)
            rtol, levels = (_ROUGH_RTOL, NO_LEVELS) if rough else (self.rtol, self.levels)
            found = self.solver(xs[columns] + 1j * ys[rows], rtol, levels, threads)
            values[wanted] = found.values
            solved[::stride, ::stride] |= wanted
            if stride == 1:
                values = values if known is None else np.where(np.isnan(known), values, known)
                return values, int(solved.sum())
            lower[wanted], upper[wanted] = found.lower, found.values * (1 + rtol)
            stride //= 2
            lower, upper, values = self._carried(x[::stride], y[::stride], (lower, upper, values))


def beside_curves(values: Array, levels: Array) -> Array:
    """A mask of the points with a neighbour on the other side of a level."""
    side = classes(values, levels)
    near = np.zeros(values.shape, bool)
    for kinds, marks in ((side, near), (side.T, near.T)):
        crossed = kinds[1:] != kinds[:-1]
        marks[1:] |= crossed
        marks[:-1] |= crossed
    return near


def near_curves(values: Array, levels: Array) -> Array:
    """The points of a block that may have a neighbour in the grid on the other side of a level.

    Mirrored rows can lie between a row and its neighbour, and another block beyond the edge.
    """
    beside = beside_curves(values, levels)
    near = beside.copy()
    near[1:] |= beside[:-1]
    near[:-1] |= beside[1:]
    near[:2] = near[-2:] = near[:, 0] = near[:, -1] = True
    return near
