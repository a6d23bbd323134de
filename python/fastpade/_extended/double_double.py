"""The estimators in the core's double-double arithmetic."""

from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.scaling import CLEAN, exponent
from .._base.signal import Signal, given
from .._native import METHODS, core
from . import numbers


class DoubleDouble:
    """A signal, scaled by ``2**-power``, and what the core can do with it in 106 bits."""

    digits = numbers.CORE_DIGITS

    def __init__(self, signal: Signal) -> None:
        self.power = exponent(signal.data)
        self.floor = 2.0**-104 * max(len(signal) / 4, 16)
        self._x = numbers.to_pairs(given(signal), -self.power)

    def singular_values(self, floor: float) -> Array:
        """The leading singular values of the squarest Hankel matrix, down to `floor` if few."""
        size = len(self._x) // 2 + 1
        subspace, steps = core.Subspace_dd(self._x[:, None], size), size if size <= 129 else 64
        while True:
            values = subspace.values(steps)[:, 0]
            if steps >= min(size, 256) or values[-1] < floor * values[0]:
                return values
            steps *= 2

    def estimate(
        self, method: str, order: int, start: Array | None = None
    ) -> tuple[Array, Array, Array, bool]:
        """Poles and weights as mpmath numbers, the residual, and whether they converged."""
        if method == "auto" and start is not None:
            lines = core.project_dd(self._x, numbers.to_pairs(start), True)
        else:
            lines = core.estimate_dd(self._x, METHODS.index(method), order)
        if method == "auto" and np.sqrt(lines[3]) > CLEAN * np.linalg.norm(self._x):
            lines = (*core.refine_dd(self._x, lines[0], 1e-26, 40)[:4], lines[4])
        poles, weights, residual, _, converged = lines
        return numbers.from_pairs(poles), numbers.from_pairs(weights), residual[:, 0], converged

    def pade(self, equations: Any) -> tuple[Array, Array, Array, Array, Array, int, bool]:
        """Rounded numerator and denominator; poles, weights and zeros; rank; convergence."""
        polynomial, rank, solved = core.predict_dd(
            equations.series(self._x),
            equations.order,
            equations.backward,
            equations.rank,
            equations.rcond,
            equations.noise,
        )
        denominator = np.flip(polynomial, 0)
        head = self._x[: equations.numerator_degree + 1]
        numerator, *parts, rooted = core.approximant_dd(head, denominator)
        poles, weights, zeros = map(numbers.from_pairs, parts)
        return numerator[:, 0], denominator[:, 0], poles, weights, zeros, rank, solved and rooted
