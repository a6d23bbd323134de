"""The core's inversion of decays to an unknown offset: a few pools, or the smoothest masses."""

from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._native import core

# Directions that hold less than this share of any decay are left out. That leaves about 20.
_NEGLIGIBLE = 1e-8


class Inverted(NamedTuple):
    """A row or a number for each curve."""

    masses: Array
    offset: Array
    noise: Array
    is_of_pools: Array
    components: list[Array]  # rows of time and share


def components_of(grid: Array, masses: Array) -> Array:
    """A row for each peak: its geometric mean time, and its share."""
    starts = peak_starts(masses)
    sizes, moments = np.add.reduceat([masses, masses * np.log(grid)], starts, axis=1)
    held = sizes > 0
    return np.column_stack([np.exp(moments[held] / sizes[held]), sizes[held] / sizes.sum()])


def peak_starts(masses: Array) -> Array:
    """The first point of the grid, and the lowest one of each valley."""
    smooth = np.convolve(masses, [1, 2, 3, 2, 1], "same")
    valleys = 1 + np.flatnonzero((smooth[1:-1] < smooth[:-2]) & (smooth[1:-1] <= smooth[2:]))
    return np.append(0, valleys)


def compressed(kernel: Array) -> tuple[Array, Array]:
    """Orthonormal rows that span `kernel` and a constant, and the kernel in their terms."""
    left, values, _ = np.linalg.svd(np.column_stack([kernel, np.ones(len(kernel))]), False)
    directions = np.ascontiguousarray(left[:, values > _NEGLIGIBLE * values[0]].T)
    return directions, directions @ kernel


def by_least_squares(grid: Array, kernel: tuple[Array, Array], pools: bool, x: Array) -> Inverted:
    """Invert each row of `x`, which falls, with the `compressed` kernel."""
    masses, scalars = core.relaxation_distributions(*kernel, x, pools)
    offset, noise, is_of_pools = scalars.T
    return Inverted(
        masses, offset, noise, is_of_pools > 0, [components_of(grid, m) for m in masses]
    )
