"""The condition number of each eigenvalue: ``|x| |y| / |y^H B x|`` for its vectors x and y."""

import numpy as np

from .._base.checks import Array
from .._base.scaling import EPS, scaled
from .balancing import Balancing, UnitPair
from .eigenvalues import log_lengths, partners
from .errors import triangular_conditions

# Equal eigenvalues are parted by a rounding error, so a defective one comes out near 1 / EPS.
_DEFECTIVE = 1e-4 / EPS


def _marking_defective(numbers: Array, own: Array, values: Array) -> Array:
    """Infinite for repeated `values` whose `own` numbers, in a matrix near 1, are that large."""
    repeated = np.sum(values[:, None] == values, axis=1) > 1
    return np.where(np.isnan(numbers) | (repeated & (own > _DEFECTIVE)), np.inf, numbers)


def schur_conditions(s: Array, t: Array | None, eigenvalues: Array) -> Array:
    """For these `eigenvalues` of the upper triangular ``s - z t``, in their order."""
    unit, index = UnitPair.of(s, t), np.arange(len(s))
    with np.errstate(all="ignore"):
        values = unit.a.diagonal() / (1 if unit.b is None else unit.b.diagonal())
        own = triangular_conditions(unit.a, unit.b, index)(index, np.full(len(s), EPS))
    numbers = _marking_defective(scaled(own, -unit.b_power), own, values)
    return numbers[partners(scaled(eigenvalues, -unit.power), values)]


def balanced_conditions(
    a: Array, b: Array | None, scaling: Balancing | None, eigenvalues: Array
) -> Array:
    """The same for any ``a - z b``, from the eigenvectors of its balanced form."""
    from scipy.linalg import eig

    rows, columns = scaling or np.zeros((2, len(a)))
    unit = UnitPair.of(a, b, scaling)
    with np.errstate(all="ignore"):
        values, left, right = eig(unit.a, unit.b, left=True)
        own = 1 / np.abs(np.sum(left.conj() * (right if b is None else unit.b @ right), axis=0))
        numbers = own * np.exp2(
            log_lengths(left, rows) + log_lengths(right, columns) - unit.b_power
        )
    return _marking_defective(numbers, own, values)[
        partners(scaled(eigenvalues, -unit.power), values)
    ]


def companion_conditions(column: Array, roots: Array) -> Array:
    """For the eigenvalues of the companion matrix with this last `column`, in O(n) memory.

    The left vector holds the powers of the root, the right one the quotient of the polynomial by
    its factor, and their product is the derivative there.
    """
    unit, outer = np.abs(column).max(initial=1.0), np.abs(roots) > 1
    # Dividing from the top is stable inside the unit circle, and from the bottom outside it.
    step = np.where(outer, 1 / np.where(outer, roots, 1), roots)
    entry, power = np.where(outer, 0, 1 / unit).astype(complex), np.ones(len(roots))
    right, left, log_derivative = np.full(len(roots), unit**-2.0), power.copy(), 0 * power
    with np.errstate(divide="ignore", over="ignore"):
        for k in range(1, len(column)):
            low, high = column[k - 1] / unit, column[-k] / unit
            entry = np.where(outer, (entry + low) * step, step * entry - high)
            power = power * np.abs(step) ** 2
            right += np.abs(entry) ** 2
            left += power
            log_derivative += np.log(np.abs(roots - np.roll(roots, k)))
        log_largest_power = (len(column) - 1) * np.log(np.maximum(np.abs(roots), 1))
        log_lengths = np.log(left * right) / 2 + np.log(unit) + log_largest_power
        return np.maximum(np.exp(log_lengths - log_derivative), 1)
