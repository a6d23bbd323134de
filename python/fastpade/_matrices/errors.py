"""How far rounding has moved each eigenvalue.

To first order that is the backward error times the condition number. Where it passes the gap to
the next eigenvalue, the two are not resolved, and first order can err either way: it is infinite
for an exact Jordan block, and too small by its size for one that rounding has split.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._base import stopping
from .._base.checks import Array
from .._base.scaling import EPS, scaled
from .._native import core

BACKWARD_ERROR = 8 * EPS
"""Of a Schur or QZ form, over the Frobenius norm, as it shows in an eigenvalue."""

_ENTRIES_AT_ONCE = 2**16
_TINY = 1e-300

Movement = Callable[[Array, Array], Array]
"""The first-order errors of the values `index`, if their gaps were at least `radii`."""


class Eigenvalues(NamedTuple):
    """Eigenvalues, and for each an estimate of its distance from a true one."""

    values: Array
    errors: Array

    @classmethod
    def joined(cls, *parts: "Eigenvalues") -> "Eigenvalues":
        """Those of all the `parts`, of which there may be none."""
        values = np.concatenate([np.empty(0, complex), *(part.values for part in parts)])
        return cls(values, np.concatenate([np.empty(0), *(part.errors for part in parts)]))

    def take(self, index: Array | slice) -> "Eigenvalues":
        """Some of them."""
        return Eigenvalues(self.values[index], self.errors[index])

    def scaled(self, power: int) -> "Eigenvalues":
        """Those of the matrix times ``2**power``."""
        return Eigenvalues(scaled(self.values, power), scaled(self.errors, power))


def _distances(values: Array, index: Array, own: float) -> Iterator[tuple[slice, Array]]:
    """In pieces, the table of distances from the values `index` to all; to itself, `own`."""
    step = max(_ENTRIES_AT_ONCE // max(len(values), 1), 1)
    for first in range(0, len(index), step):
        stopping.checkpoint()
        span = slice(first, first + step)
        table = np.abs(values[index[span], None] - values)
        table[np.arange(len(table)), index[span]] = own
        yield span, table


def gaps(values: Array) -> Array:
    """The distance from each value to the nearest other."""
    tables = _distances(values, np.arange(len(values)), np.inf)
    return np.concatenate([np.empty(0), *(table.min(axis=1) for _, table in tables)])


def is_resolved(found: Eigenvalues) -> Array:
    """A mask of those for which first order holds."""
    return 4 * found.errors < gaps(found.values)


def with_clusters(values: Array, movement: Movement, least: Array) -> Array:
    """The errors of `values` near 1 or below, which rounding cannot tell apart within `least`.

    An unresolved value gets the radius r that its `movement` keeps to once no gap is below r; for a
    Jordan block of size m, that is the m-th root of the backward error. Values whose discs meet
    form a cluster, and a true eigenvalue may lie anywhere in it.
    """
    least = np.maximum(least, _TINY)
    with np.errstate(all="ignore"):
        errors = np.nan_to_num(movement(np.arange(len(values)), least), nan=np.inf, posinf=np.inf)
        index = np.flatnonzero(~(4 * errors < (room := gaps(values))))
        if len(index) == 0:
            return errors
        low, radii = np.maximum(room, least)[index], errors[index]
        radii = np.minimum(radii, (1 + np.abs(values[index])) / EPS)
        while len(open_ := np.flatnonzero(radii > 2 * low)):
            middle = np.sqrt(low[open_]) * np.sqrt(radii[open_])
            moved = movement(index[open_], middle)
            # The movement falls as the radius grows, so the root lies between the two.
            low[open_] = np.where(moved <= middle, np.maximum(low[open_], moved), middle)
            radii[open_] = np.where(moved <= middle, middle, np.fmin(radii[open_], moved))
    from scipy.sparse.csgraph import connected_components

    apart = np.abs(np.subtract.outer(values[index], values[index]))
    cluster = connected_components(apart <= 2 * np.add.outer(radii, radii), directed=False)[1]
    together = np.equal.outer(cluster, cluster)
    reach = np.max(apart + radii, axis=1, where=together, initial=0)
    # Bauer and Fike: discs of m times the first-order radii hold all m values of a cluster.
    errors[index] = np.minimum(reach, together.sum(axis=1) * errors[index])
    return errors


def triangular_conditions(s: Array, t: Array | None, index: Array) -> Movement:
    """``|x| |y| / |y^H T x|`` for the eigenvalues at the ascending `index` of a triangular pair."""
    pair = [np.ascontiguousarray(m, complex) for m in (s, np.empty((0, 0)) if t is None else t)]
    # The left vectors are the right ones of the transpose, which reversing makes upper triangular.
    flipped = [np.ascontiguousarray(m.T[::-1, ::-1]) for m in pair]

    def conditions(some: Array, radii: Array) -> Array:
        places = index[some]
        right = core.eigenvector_lengths(pair[0], pair[1], places, radii)
        left = core.eigenvector_lengths(
            flipped[0], flipped[1], len(s) - 1 - places[::-1], radii[::-1]
        )
        return left[::-1] * right / (1 if t is None else np.abs(t.diagonal()[places]))

    return conditions


def triangular_errors(s: Array, t: Array | None, index: Array) -> Array:
    """For the eigenvalues at the ascending `index` of a computed Schur or QZ form near 1."""
    below = np.ones(len(index)) if t is None else t.diagonal()[index]
    values, conditions = s.diagonal()[index] / below, triangular_conditions(s, t, index)
    sizes = np.linalg.norm(s) + np.abs(values) * (0 if t is None else np.linalg.norm(t))
    backward = BACKWARD_ERROR * sizes
    return with_clusters(
        values,
        lambda some, radii: backward[some] * conditions(some, radii),
        backward / np.abs(below),
    )


def root_errors(roots: Array, log_residuals: Array) -> Array:
    """For all the roots of a monic polynomial, which is within ``exp(log_residuals)`` of 0 there.

    To first order a root is off by that over the product of its distances from the others.
    """

    def movement(index: Array, radii: Array) -> Array:
        logs = np.empty(len(index))
        for span, table in _distances(roots, index, np.nan):
            logs[span] = np.nansum(np.log(np.maximum(table, radii[span, None])), axis=1)
        return np.exp(log_residuals[index] - logs)

    return with_clusters(roots, movement, EPS * np.abs(roots)) + EPS * np.abs(roots)
