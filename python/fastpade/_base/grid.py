"""A rectangle of points in the complex plane."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import checks
from .checks import Array


@dataclass(frozen=True)
class Grid:
    """Equally spaced points, ends included: ``points[i, j] = x[j] + 1j * y[i]``.

    Parameters
    ----------
    real, imag : (float, float)
        The ends of each axis, low then high.
    shape : (int, int)
        Rows (imaginary axis) and columns (real axis).

    Raises
    ------
    ValueError
        If an axis is empty or not finite, or `shape` is not two positive integers.

    Examples
    --------
    >>> fp.Grid((0, 1), (0, 2), shape=(2, 3)).points
    array([[0. +0.j, 0.5+0.j, 1. +0.j],
           [0. +2.j, 0.5+2.j, 1. +2.j]])
    """

    __module__ = "fastpade"

    real: tuple[float, float] = (-1.5, 1.5)
    imag: tuple[float, float] = (-1.5, 1.5)
    shape: tuple[int, int] = (200, 200)

    def __post_init__(self) -> None:
        try:
            rows, columns = self.shape
        except (TypeError, ValueError):
            raise TypeError(f"shape must be (rows, columns), not {self.shape!r}") from None
        shape = checks.integer(rows, "shape[0]"), checks.integer(columns, "shape[1]")
        object.__setattr__(self, "shape", shape)
        object.__setattr__(self, "real", _ends(self.real, "real", shape[1]))
        object.__setattr__(self, "imag", _ends(self.imag, "imag", shape[0]))

    @property
    def x(self) -> Array:
        """The real part of each column."""
        return np.linspace(*self.real, self.shape[1])

    @property
    def y(self) -> Array:
        """The imaginary part of each row."""
        return np.linspace(*self.imag, self.shape[0])

    @property
    def size(self) -> int:
        """The number of points."""
        return self.shape[0] * self.shape[1]

    @property
    def spacing(self) -> tuple[float, float]:
        """The steps along the real and the imaginary axis."""
        return (
            (self.real[1] - self.real[0]) / max(self.shape[1] - 1, 1),
            (self.imag[1] - self.imag[0]) / max(self.shape[0] - 1, 1),
        )

    @property
    def points(self) -> Array:
        """Every point, as a complex array of `shape`."""
        checks.within_memory(16 * self.size, f"the points of {self}", "use x and y")
        return np.add.outer(1j * self.y, self.x)


def _ends(value: Any, name: str, count: int) -> tuple[float, float]:
    if count == 1 and np.shape(value) == (2,) and value[0] == value[1]:
        return checks.real(value[0], name), checks.real(value[1], name)
    low, high = checks.interval(value, name)
    checks.real(high - low, f"the width of {name}")
    return low, high


def checked_grid(grid: Any) -> Grid:
    """Return `grid` if it is a `Grid`."""
    if not isinstance(grid, Grid):
        raise TypeError(f"grid must be a fastpade.Grid, not {type(grid).__name__}")
    return grid
