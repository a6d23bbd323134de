"""sigma_min from a sparse LU factorisation at each point."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.checks import Array
from .._matrices.inputs import SparseArray
from .._matrices.sparse_lu import (
    MAX_LANE_ENTRIES,
    Inverse,
    Ordering,
    Systems,
    identity_like,
    norm_bound,
)
from .._native import core
from .solvers import Lanczos

if TYPE_CHECKING:
    from .._native._core import Tiles

_LANE_GAIN = 4
"""About how many times quicker the core's own sparse LU is than SuperLU, at least."""

_MAX_DIRECTIONS, _DIRECTION_ENTRIES = 12, 1e6
"""A factorisation is expensive, so a snapshot gives many singular vectors, as far as they fit."""


@dataclass(frozen=True)
class Sparse(Lanczos):
    """Inverse Lanczos on sparse `a` and `b`."""

    a: SparseArray
    b: SparseArray | None
    ordering: Ordering

    @property
    def step_cost(self) -> float:
        """Of two solves, in operations of the dense kernel; fitted to timings."""
        return 120.0 * self.ordering.entries + 1500.0 * self.size + 1e6

    @property
    def factor_cost(self) -> float:
        """Of one factorisation, likewise."""
        return self.step_cost * (6 + self.ordering.entries / self.size / 10)

    @property
    def cost(self) -> float:
        return self.factor_cost + 12 * self.step_cost

    @property
    def batch_gain(self) -> float:
        # The factors of a matrix without structure fill in, and need pivots.
        return 1.0 if self.ordering.symmetric is None else _LANE_GAIN

    def _kernel(self, a: SparseArray, b: SparseArray | None) -> Callable[..., Any]:
        return self._tiles.points

    def _tile_kernel(self, a: SparseArray, b: SparseArray | None) -> "Tiles":
        from scipy.sparse import csr_array

        ordering, max_entries = self.ordering, 0
        norms = norm_bound(a), 0.0 if b is None else norm_bound(b)
        b = identity_like(a) if b is None else b
        if (order := ordering.symmetric) is not None:
            a, b, max_entries = a[order][:, order], b[order][:, order], MAX_LANE_ENTRIES
            ordering = replace(ordering, columns=np.argsort(order)[ordering.columns])
        make = partial(Inverse, Systems(a, b, ordering))
        directions = int(np.clip(_DIRECTION_ENTRIES / self.size, 4, _MAX_DIRECTIONS))
        pair, costs = (csr_array(a), csr_array(b)), (self.factor_cost, self.step_cost)
        return core.Tiles.sparse(make, *pair, *norms, max_entries, *costs, directions)

    def share_at(self, rtol: float) -> float:
        return 1.0

    def _dense(self) -> tuple[Array, Array | None]:
        return self.a.toarray(), None if self.b is None else self.b.toarray()

    @property
    def memory(self) -> float:
        in_lanes = 256 * min(self.ordering.entries / 2, MAX_LANE_ENTRIES)
        return max(self.ordering.memory, 0 if self.ordering.symmetric is None else in_lanes)
