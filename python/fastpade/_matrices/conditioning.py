"""The condition number of each eigenvalue: ``|x| |y| / |y^H B x|`` for its vectors x and y."""

import numpy as np

from .._base.checks import Array
from .._base.scaling import EPS, scaled
from .balancing import Balancing, UnitPair
from .eigenvalues import partners

# LAPACK parts equal eigenvalues by a rounding error, so a defective one comes out near 1 / EPS.
_DEFECTIVE = 1e-4 / EPS


def _log_lengths(vectors: Array, powers: Array) -> Array:
    """The base-2 logarithms of the lengths of the columns, with their rows times ``2**powers``."""
    logs = np.log2(np.abs(vectors)) + powers[:, None]
    return logs.max(axis=0) + np.log2(np.linalg.norm(np.exp2(logs - logs.max(axis=0)), axis=0))


def dense_conditions(
    a: Array, b: Array | None, eigenvalues: Array, balanced_by: Balancing | None = None
) -> Array:
    """For these `eigenvalues` of ``a - z b``, in their order, from the balanced vectors."""
    from scipy.linalg import eig

    unit = UnitPair.of(a, b, balanced_by)
    with np.errstate(all="ignore"):
        values, left, right = eig(unit.a, unit.b, left=True)
        overlaps = np.abs(np.sum(left.conj() * (right if b is None else unit.b @ right), axis=0))
        if balanced_by is None:
            numbers = np.linalg.norm(left, axis=0) * np.linalg.norm(right, axis=0) / overlaps
            own, numbers = numbers, scaled(numbers, -unit.b_power)
        else:
            logs = _log_lengths(left, balanced_by.rows) + _log_lengths(right, balanced_by.columns)
            own, numbers = 1 / overlaps, np.exp2(logs - unit.b_power) / overlaps
        repeated = np.sum(values[:, None] == values, axis=1) > 1
        numbers[np.isnan(numbers) | (repeated & (own > _DEFECTIVE))] = np.inf
    return numbers[partners(scaled(eigenvalues, -unit.power), values)]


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
