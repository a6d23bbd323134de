"""Inverse Lanczos on an operator that Python factorises and applies, one point at a time."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._base.checks import Array
from .._matrices.combination import Product
from .._native import core
from .solvers import NO_LEVELS, Values


class _Numbered:
    """The operator of each point in turn, as `cpp/pseudospectra/sparse.hpp` asks.

    The shift is the number of the point, and zeros make the operator square.
    """

    def __init__(self, operator: Callable[[int], Product], shape: tuple[int, int]) -> None:
        self._operator, self._shape = operator, shape

    def shift(self, number: complex) -> None:
        self._product = self._operator(int(number.real))

    def apply(self, x: Array, adjoint: bool) -> Array:
        with np.errstate(all="ignore"):
            image = self._product(x[: self._shape[not adjoint]], adjoint)
        return image if len(image) == len(x) else np.r_[image, np.zeros(len(x) - len(image))]


def reciprocal_norms(
    operator: Callable[[int], Product],
    shape: tuple[int, int],
    count: int,
    rtol: float,
    threads: int,
) -> Values:
    """One over the 2-norm of ``operator(k)``, for each k below `count`."""
    make, numbers = partial(_Numbered, operator, shape), np.arange(count) + 0j
    return Values(*core.inverse_sweep(make, max(shape), numbers, rtol, NO_LEVELS, threads))
