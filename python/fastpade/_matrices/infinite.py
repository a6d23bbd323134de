"""Removing the infinite eigenvalues of a pair whose B is singular.

Rounding makes them finite, and of index k only as large as ``eps**(-1/k)``, so no threshold on
their size can tell them from true ones. Decisions on the rank of B can (Van Dooren, "The
computation of Kronecker's canonical form of a singular pencil").
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.scaling import EPS, scaled
from .balancing import Balancing, UnitPair, balancing
from .combination import Combination

# The most by which ill-conditioned constraints may widen what counts as a zero singular value.
_MAX_WIDENING = 1e4


class FinitePart(NamedTuple):
    """The solutions of ``B x' = A x`` are ``x = basis @ y`` with ``b y' = a y``; b is regular."""

    a: Array
    b: Array
    basis: Array


def rank_tolerance(order: int) -> float:
    """The share of the norm below which a singular value of an equilibrated B counts as zero."""
    return max(order, 8) * EPS


def _is_invertible_somewhere(a: Any, b: Any) -> bool:
    """Whether an equilibrated ``a - z b`` is, beyond rounding, at a z of some size."""
    z = np.exp(0.7j + np.array([0, 7, -7, 21, -21]))
    return Combination([a, b]).is_regular(np.c_[np.ones(len(z)), -z])


def is_regular(a: Any, b: Any) -> bool:
    """False if every z is an eigenvalue of a square pair, dense or sparse, to rounding."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import structural_rank

    if structural_rank(csr_array((a != 0) + (b != 0))) < a.shape[0]:
        return False
    return _is_invertible_somewhere(*UnitPair.balanced(a, b)[:2])


def finite_part(a: Array, b: Array) -> FinitePart | None:
    """An equilibrated pair without its infinite eigenvalues; None if every z is an eigenvalue."""
    rounding, basis = rank_tolerance(len(a)), np.eye(len(a))
    b_norm, least = np.linalg.svd(b, compute_uv=False)[[0, -1]]
    if least > rounding * b_norm:
        return FinitePart(a, b, basis)
    # Rounding errors grow along the staircase, and can hide a singular block from it.
    if not _is_invertible_somewhere(a, b):
        return None
    a_norm, widening = np.linalg.norm(a, 2), 1.0
    while len(b):
        left, values, _ = np.linalg.svd(b)
        rank = np.count_nonzero(values > widening * rounding * b_norm)
        if rank == len(b):
            break
        # The equations without a derivative constrain x to their null space.
        dynamic, static = left[:, :rank].conj().T, left[:, rank:].conj().T
        _, strengths, right = np.linalg.svd(static @ a)
        if strengths[-1] <= rounding * a_norm:
            return None
        free = right[len(static) :].conj().T
        a, b, basis = dynamic @ a @ free, dynamic @ b @ free, basis @ free
        widening = min(widening * 4 * a_norm / strengths[-1], _MAX_WIDENING)
    return FinitePart(a, b, basis)


def standard_form(a: Array, b: Array, regular: bool) -> Array | None:
    """The matrix M for which ``y' = M y`` gives the solutions of ``B x' = A x``, and their norms.

    It is ``inv(B) A`` if B is `regular`, and None if every z is an eigenvalue.
    """
    found = solutions(a, b, regular)
    return None if found is None else found[0]


def solutions(a: Array, b: Array, regular: bool) -> tuple[Array, Array | None] | None:
    """The `standard_form`, and if B is singular the orthonormal columns Q with ``x = Q y``."""
    scaling = balancing(a, b)
    unit = UnitPair.of(a, b, scaling)
    columns = np.zeros(len(a), int) if scaling is None else scaling.columns
    part = FinitePart(unit.a, unit.b, np.empty(0)) if regular else finite_part(unit.a, unit.b)
    if part is None:
        return None
    matrix = np.linalg.solve(part.b, part.a)
    if len(matrix) == len(a):
        matrix, power = Balancing(columns, -columns).applied(matrix)
        return scaled(matrix, power + unit.power), None
    basis, lengths = np.linalg.qr(np.exp2(columns - columns.max())[:, None] * part.basis)
    return scaled(np.linalg.solve(lengths.T, (lengths @ matrix).T).T, unit.power), basis


def at_infinity(a: Array, b: Array, finite: Callable[[], int]) -> tuple[float, float]:
    """The least singular value of B that is not zero, and the limit of sigma_min far out.

    The limit is finite if B is singular: it is sigma_min of A between B's null spaces, and 0 at an
    index above 1 or for a singular pencil. `finite` counts the finite eigenvalues.
    """
    order, values = len(b), np.linalg.svd(b, compute_uv=False)
    if values[-1] > rank_tolerance(order) * values[0]:
        return float(values[-1]), np.inf
    scaling = balancing(a, b) or Balancing(*np.zeros((2, order), int))
    unit, power = scaling.applied(b)
    if not is_regular(a, b):
        return float(values[0]) or 1.0, 0.0
    if finite() == order:
        inverse, inverse_power = Balancing(*scaling[::-1]).applied(np.linalg.inv(unit))
        return float(np.ldexp(1 / np.linalg.norm(inverse, 2), power - inverse_power)), np.inf
    left, strengths, right = np.linalg.svd(unit)
    rank = int(np.count_nonzero(strengths > rank_tolerance(order) * strengths[0]))
    rank = max(rank, finite())
    least = float(max(values[rank - 1], EPS * values[0])) if rank else 1.0
    if finite() < rank:
        return least, 0.0
    left, right = (
        np.linalg.qr(np.exp2(powers - powers.max())[:, None] * null).Q
        for powers, null in zip(scaling, (left[:, rank:], right[rank:].conj().T), strict=True)
    )
    limit = np.linalg.svd(left.conj().T @ a @ right, compute_uv=False)[-1]
    return least, float(max(limit, np.finfo(float).tiny))
