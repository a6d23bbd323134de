"""``exp(t A)`` by scaling and squaring, for matrices in any units and with any spread of rates.

SciPy's `expm` cancels on a triangle whose diagonal entries nearly agree. Plain squaring loses a
slow mode beside a fast one, since ``1 + x`` rounds to 1. So the diagonal is also kept less 1, for
as long as that holds more digits. Products alone are used, and their errors do not depend on a
diagonal scaling.
"""

import math

import numpy as np

from .._base import stopping
from .._base.checks import Array
from .._base.scaling import exponent, scaled

# At a norm of 3/4, the first term of Taylor's series that is left out is 2e-17.
_DEGREE, _LARGEST_NORM = 16, 0.75
_TERMS = np.array([1 / math.factorial(k) for k in range(1, _DEGREE + 1)])


def _diagonals(matrices: Array) -> Array:
    return matrices.reshape(len(matrices), -1)[:, :: matrices.shape[1] + 1]


class Exponential:
    """Of one matrix, at any times."""

    def __init__(self, a: Array) -> None:
        self._power = exponent(a)
        unit = scaled(a, -self._power)
        self._size = np.sqrt(np.linalg.norm(unit, 1) * np.linalg.norm(unit, np.inf))
        square = unit @ unit
        self._powers = np.array([unit, square, square @ unit, square @ square])

    def _series(self, steps: Array) -> Array:
        """``exp(step * unit) - I``, in powers of the fourth power (Paterson and Stockmeyer)."""
        terms = (_TERMS * steps[:, None] ** np.arange(1, _DEGREE + 1)).reshape(len(steps), -1, 4)
        flat, shape = self._powers.reshape(4, -1), (len(steps), *self._powers.shape[1:])
        total = (terms[:, -1] @ flat).reshape(shape)
        for block in range(terms.shape[1] - 2, -1, -1):
            total = self._powers[-1] @ total
            total += (terms[:, block] @ flat).reshape(shape)
        return total

    def __call__(self, times: Array) -> Array:
        """A stack with one matrix for each time; not finite beyond the range of doubles."""
        with np.errstate(all="ignore"):
            reach = np.log2(times.max()) + np.log2(self._size / _LARGEST_NORM) + self._power
            squarings = int(max(np.ceil(reach), 0))
            matrices = self._series(scaled(times, self._power - squarings) * (self._size > 0))
            excess = _diagonals(matrices).copy()
            diagonal = 1 + excess
            for _ in range(squarings):
                stopping.checkpoint()
                _diagonals(matrices)[...] = 0
                returned = np.einsum("tij,tji->ti", matrices, matrices)
                _diagonals(matrices)[...] = diagonal
                matrices = matrices @ matrices
                excess, diagonal = excess * (1 + diagonal) + returned, diagonal**2 + returned
                near = np.abs(excess) < 0.5
                excess, diagonal = np.where(near, [excess, 1 + excess], [diagonal - 1, diagonal])
            _diagonals(matrices)[...] = diagonal
        return matrices


class Stepper:
    """Powers of `step`, one product at a time.

    Squaring multiplies the rounding errors of a large power by that power. Past a high hump of the
    norm, that loses what single steps keep. A `factor` that is no power of two changes all errors.
    """

    def __init__(self, step: Array, factor: float = 1.0) -> None:
        self._step, self._factor, self._stride = step, factor, max(32, step.size // 16)
        self._kept = {0: factor * np.eye(len(step), dtype=step.dtype)}

    def __call__(self, count: int) -> Array:
        first = min(count // self._stride, len(self._kept) - 1) * self._stride
        power = self._kept[first]
        for done in range(first + 1, count + 1):
            power = self._step @ power
            if done % self._stride == 0:
                stopping.checkpoint()
                self._kept[done] = power
        return power / self._factor
