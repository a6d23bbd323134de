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
_TERMS = np.array([0.0, *(1 / math.factorial(k) for k in range(1, _DEGREE + 1))])


def _diagonals(matrices: Array) -> Array:
    return np.einsum("...ii->...i", matrices)


def _series(x: Array) -> Array:
    """``exp(x) - I``, in six products by Paterson and Stockmeyer's scheme."""
    square = x @ x
    cube, fourth = square @ x, square @ square
    total = _TERMS[_DEGREE] * fourth
    for first in range(_DEGREE - 4, -1, -4):
        total += _TERMS[first + 1] * x + _TERMS[first + 2] * square + _TERMS[first + 3] * cube
        _diagonals(total)[...] += _TERMS[first]
        total = fourth @ total if first else total
    return total


def exponentials(a: Array, times: Array) -> Array:
    """A stack with one matrix for each time; not finite beyond the range of doubles."""
    unit = scaled(a, -(power := exponent(a)))
    size = np.sqrt(np.linalg.norm(unit, 1) * np.linalg.norm(unit, np.inf))
    with np.errstate(all="ignore"):
        squarings = int(
            max(np.ceil(np.log2(times.max()) + np.log2(size / _LARGEST_NORM)) + power, 0)
        )
        rest = _series(np.multiply.outer(scaled(times, power - squarings), unit))
        excess = _diagonals(rest).copy()
        diagonal = 1 + excess
        for _ in range(squarings):
            stopping.checkpoint()
            _diagonals(rest)[...] = 0
            square = rest @ rest
            returned = _diagonals(square).copy()
            rest *= diagonal[:, :, None] + diagonal[:, None, :]
            rest += square
            excess, diagonal = excess * (1 + diagonal) + returned, diagonal * diagonal + returned
            near = np.abs(excess) < 0.5
            excess, diagonal = (
                np.where(near, excess, diagonal - 1),
                np.where(near, 1 + excess, diagonal),
            )
        _diagonals(rest)[...] = diagonal
    return rest
