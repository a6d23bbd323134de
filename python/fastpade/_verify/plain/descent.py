"""The least-squares optimum near given poles, by Gauss-Newton on poles and weights together."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..._base.checks import Array
from ..._numbers import conversions
from ..._numbers.fixed import Fixed, powers
from .algebra import least_squares
from .lines import Poles

_MAX_STEPS = 40
# In bits: the reference is taken ten digits beyond the start's own distance from it.
_GAIN = 33
# A relative move of 2**-3 shows that the start is not near an optimum.
_FAR = -3


@dataclass(frozen=True)
class Objective:
    """Minimise ``|W (x - V weights)|``.

    Attributes
    ----------
    diagonals : mapping of int to ndarray
        ``W[n + d, n]`` for each d; empty for the identity.
    directions : mapping of int to complex
        For a constrained pole, the only direction in which its logarithm may move, or 0.
    """

    diagonals: Mapping[int, Array] = field(default_factory=dict)
    directions: Mapping[int, complex] = field(default_factory=dict)

    def whitened(self, columns: Fixed) -> Fixed:
        """``W columns``."""
        if not self.diagonals:
            return columns
        total, count = columns.like(np.zeros(columns.shape)), len(columns)
        for d, entries in self.diagonals.items():
            factors = Fixed.of(entries[: count - d, None], columns.bits)
            total[d:] = total[d:] + factors * columns[: count - d]
        return total

    def weights(self, x: Fixed, poles: Fixed) -> Fixed:
        """The best weights for `poles`."""
        return least_squares(self.whitened(powers(poles, len(x))), self.whitened(x[:, None]))[:, 0]

    def step(self, x: Fixed, poles: Fixed, weights: Fixed) -> tuple[Fixed, Fixed]:
        """The changes in the weights, and in the logarithms of the poles."""
        columns, k = powers(poles, len(x)), len(poles)
        slopes = columns * x.like(np.arange(len(x)))[:, None]
        jacobian = self.whitened(Fixed.join([columns, slopes], 1))
        residual = self.whitened((x - columns @ weights)[:, None])[:, 0]
        if not self.directions:
            step = least_squares(jacobian, residual)
            return step[:k], step[k:] / weights
        # A constraint leaves real unknowns. Each column of `moves` is what one of them changes.
        unit = np.eye(2 * k)
        free = [
            [self.directions[j - k]] if j - k in self.directions else [1, 1j] for j in range(2 * k)
        ]
        moves = np.array([way * unit[j] for j in range(2 * k) for way in free[j] if way]).T
        scaled = Fixed.of(moves, x.bits) * Fixed.join([x.like(np.ones(k)), weights])[:, None]
        amounts = least_squares(_stacked(jacobian @ scaled), _stacked(residual))
        step = Fixed.of(moves, x.bits) @ amounts
        return step[:k], step[k:]


def _stacked(values: Fixed) -> Fixed:
    """The real parts over the imaginary ones."""
    parts = np.concatenate([values.re, values.im])
    return Fixed(parts, 0 * parts, values.bits)


def descended(x: Fixed, poles: Fixed, objective: Objective, digits: int) -> Poles:
    """The optimum near `poles`."""
    weights, two = objective.weights(x, poles), x.like(2)
    enough = -float(conversions.bits_for(digits))
    for iteration in range(_MAX_STEPS):
        change, move = objective.step(x, poles, weights)
        if (size := float(move.log2().max())) > _FAR:
            break
        if iteration == 0:
            enough = max(enough, size - _GAIN)
        # This stands for exp(move), and keeps a pole on the unit circle if it only turns.
        poles, weights = poles * (two + move) / (two - move), weights + change
        if size < enough:
            return Poles(poles, True)
    return Poles(poles, False)
