"""sigma_min below the rounding floor, from inverses of ``A - z B`` in its balanced form.

With ``M = inv(D) (A - z B) D``, the resolvent is ``D inv(M) inv(D)``. Its norm is the largest
singular value, which keeps its digits however large it is. What rounding does to it is to move the
poles, each by its own error, so a value errs by the share of its distance that those errors make.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._base import stopping
from .._base.checks import Array
from .._base.scaling import EPS, scaled
from .._matrices.balancing import UnitPair
from .._matrices.interface import ShiftedMatrix
from .._pseudospectra.solvers import Solver, Values
from .objective import CLEARANCE, Objective
from .triplet import least_triplet, row_factors

_ENTRIES_AT_ONCE = 2**16


def _reciprocal_norms(inverses: Array, rtol: float) -> tuple[Array, Array]:
    """One over the 2-norm of each, to `rtol`, and bounds from below; 0 if it overflows."""
    sizes = np.abs(inverses.view(float)).max(axis=(1, 2))
    unit = np.nan_to_num(inverses / sizes[:, None, None], copy=False)
    # Near a pole the inverse is nearly of rank one: a power step then meets the Frobenius norm.
    rows = np.linalg.norm(unit, axis=2)
    longest = unit[np.arange(len(unit)), rows.argmax(axis=1)].conj()
    norms = np.linalg.norm(unit @ longest[:, :, None], axis=(1, 2)) / rows.max(axis=1)
    bounds = np.linalg.norm(rows, axis=1)
    if (loose := bounds > (1 + rtol) * norms).any():
        gram = unit[loose] @ unit[loose].conj().swapaxes(1, 2)
        norms[loose] = bounds[loose] = np.sqrt(np.linalg.eigvalsh(gram)[:, -1])
    return np.nan_to_num(1 / norms / sizes), np.nan_to_num(1 / bounds / sizes)


@dataclass(frozen=True)
class _Inverting:
    """A `Solver` that inverts at the points where rounding shows in the values of `reduced`."""

    shifted: ShiftedMatrix
    reduced: Solver

    @property
    def cost(self) -> float:
        return 10.0 * self.shifted.shape[0] ** 3

    def _inverted(self, z: Array, rtol: float) -> tuple[Array, Array]:
        unit, rows = UnitPair.of(self.shifted.a, self.shifted.b), row_factors(self.shifted)
        b = np.eye(len(rows)) if unit.b is None else unit.b
        matrices = rows[:, None] * (unit.a - np.multiply.outer(scaled(z, -unit.power), b))
        try:
            inverses = np.linalg.inv(matrices) * rows
        except np.linalg.LinAlgError:  # One of the points is an eigenvalue, to the last bit.
            values = np.array([least_triplet(self.shifted, point, True).value for point in z])
            return values, values
        values, lower = _reciprocal_norms(inverses, rtol)
        return scaled(values, unit.a_power), scaled(lower, unit.a_power)

    def __call__(self, z: Array, rtol: float, levels: Array, threads: int) -> Values:
        found = self.reduced(z, rtol, levels, threads)
        floors = np.array([self.shifted.floor(abs(point)) for point in z])
        low = np.flatnonzero(found.lower * max(rtol, CLEARANCE**-2) < CLEARANCE * floors)
        step = max(_ENTRIES_AT_ONCE // self.shifted.a.size, 1)
        for first in range(0, len(low), step):
            stopping.checkpoint()
            some = low[first : first + step]
            with np.errstate(all="ignore"):
                found.values[some], found.lower[some] = self._inverted(z[some], rtol)
        return found


@dataclass(frozen=True)
class _BalancedObjective(Objective):
    normwise: ClassVar[bool] = False

    @property
    def poles(self) -> Array:
        return self.shifted.spectrum.values

    def _share(self, distances: Callable[[Array], Array]) -> float:
        values, errors = self.shifted.sensitivity
        with np.errstate(divide="ignore", over="ignore"):
            shares = np.maximum(errors, EPS * np.abs(values) + 1e-300) / distances(values)
        return float(np.clip(shares.max(initial=0), len(values) * EPS, 1))

    def floor(self, z: complex, value: float) -> float:
        return value * self._share(lambda values: np.abs(values - z))

    def is_clear(self, z: complex, value: float) -> bool:
        """An exact residual must bear the estimate out."""
        if not super().is_clear(z, value):
            return False
        return CLEARANCE * least_triplet(self.shifted, z, True).correction < 1

    def is_clear_along(self, distances: Callable[[Array], Array]) -> bool:
        return CLEARANCE * self._share(distances) < 1


def below_floor(objective: Objective) -> Objective:
    """The same problem for values below the rounding floor, at O(n^3) for each."""
    if not objective.normwise:
        return objective
    solver = _Inverting(objective.shifted, objective.solver)
    return _BalancedObjective(objective.shifted, solver, objective.threads)
