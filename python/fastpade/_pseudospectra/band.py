"""sigma_min of a band, from a QR factorisation at each point."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.checks import Array
from .._base.scaling import EPS
from .._matrices.band_spectrum import folded
from .._matrices.inputs import SparseArray
from .._native import core
from .solvers import NO_LEVELS, Lanczos

if TYPE_CHECKING:
    from .._native._core import Tiles

_ROUGH_RTOL = 0.05

_STEP_ASIDE = 1e-3
"""sigma_min is linear in the distance from an eigenvalue, this share of the way to the next."""


def banded_memory(size: int, width: int) -> float:
    """The bytes that one thread needs for a band: a factor and three vectors in eight lanes."""
    return 128.0 * size * (width + 3)


def banded_cost(size: int, below: int, above: int) -> float:
    """The `Solver.cost` of a band, fitted to timings beside `Lanczos`."""
    return 1000.0 * size * (2 + (below + above + 1) * (3 + below) / 6) + 1e4


@dataclass(frozen=True)
class Banded(Lanczos):
    """Inverse Lanczos on a band. Column i of `a` and `b` holds row i, from column ``i - below``."""

    below: int

    @classmethod
    def of(
        cls, a: Array | SparseArray, b: Array | SparseArray | None, below: int, above: int
    ) -> "Banded":
        """For square matrices."""
        return cls(*folded(a, b, below, above))

    @property
    def cost(self) -> float:
        width, n = self.a.shape
        return banded_cost(n, self.below, width - 1 - self.below)

    @property
    def memory(self) -> float:
        return banded_memory(self.size, len(self.a))

    def _second(self, b: Array | None) -> Array:
        if b is None:
            b = np.zeros(self.a.shape)
            b[self.below] = 1
        return b

    def _kernel(self, a: Array, b: Array | None) -> Callable[..., Any]:
        return partial(core.banded_sweep, a, self._second(b), self.below)

    def _tile_kernel(self, a: Array, b: Array | None) -> "Tiles":
        return core.Tiles.banded(a, self._second(b), self.below)

    def _dense(self) -> tuple[Array, Array | None]:
        def unfolded(band: Array) -> Array:
            n, (places, rows) = band.shape[1], np.nonzero(band)
            matrix = np.zeros((n, n), band.dtype)
            matrix[rows, rows + places - self.below] = band[places, rows]
            return matrix

        return unfolded(self.a), None if self.b is None else unfolded(self.b)


def rough_conditions(band: Banded, eigenvalues: Array, norm: float) -> Array:
    """The condition numbers to some per cent: a small step aside over sigma_min there."""
    from scipy.spatial import KDTree

    norm = norm or 1.0
    points = (eigenvalues / norm)[:, None].view(float)
    room = KDTree(points).query(points, [2])[0][:, 0]
    steps = norm * np.maximum(_STEP_ASIDE * room, np.sqrt(EPS))
    values = band(eigenvalues + steps * np.exp(1j), _ROUGH_RTOL, NO_LEVELS, 1).values
    # At the rounding floor, they say only that the eigenvalue is lost.
    return np.where(values > EPS * norm, steps / np.maximum(values, EPS * norm), 1 / EPS)
