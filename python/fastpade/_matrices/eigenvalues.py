"""The finite eigenvalues of a dense matrix or pair, with their errors."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._base.checks import Array
from .._base.scaling import EPS
from .balancing import Balancing, UnitPair, balancing
from .blocks import diagonal_blocks, gathered
from .errors import Eigenvalues, is_resolved, triangular_errors
from .infinite import finite_part
from .residuals import GAIN, residuals
from .schur import schur_form

Triangles = tuple[Array, Array | None]

_WORTH_A_TRY = 16
"""Balancing can raise condition numbers (Watkins, "A case where balancing is harmful"). If it has
made the largest error this many times larger, the matrix as given is tried too."""


def partners(values: Array, among: Array) -> Array:
    """For each of `values`, the index of its own nearest one `among` as many others or more."""
    if np.array_equal(values, among):
        return np.arange(len(values))
    from scipy.optimize import linear_sum_assignment

    with np.errstate(all="ignore"):
        apart = np.abs(np.subtract.outer(values, among))
    # Roots, so that far partners of lost values do not displace the close ones of others.
    return linear_sum_assignment(np.sqrt(np.nan_to_num(apart, nan=1e300, posinf=1e300)))[1]


def log_lengths(vectors: Array, powers: Array) -> Array:
    """The base-2 logarithms of the lengths of the columns, with their rows times ``2**powers``."""
    logs = np.log2(np.abs(vectors)) + powers[:, None]
    return logs.max(axis=0) + np.log2(np.linalg.norm(np.exp2(logs - logs.max(axis=0)), axis=0))


def _diagonal(s: Array, t: Array | None) -> Array:
    with np.errstate(all="ignore"):
        return s.diagonal() / (1 if t is None else t.diagonal())


def schur_eigenvalues(triangles: Triangles) -> Eigenvalues:
    """Those of a computed Schur or QZ form."""
    unit = UnitPair.of(*triangles)
    values = _diagonal(unit.a, unit.b)
    index = np.flatnonzero(np.isfinite(values))
    return Eigenvalues(values[index], triangular_errors(unit.a, unit.b, index)).scaled(unit.power)


def _of_singular_b(unit: UnitPair, finite: Triangles) -> Eigenvalues:
    """Those of the `finite` part, with the errors that the whole pair gives them."""
    if len(finite[0]) == 0:
        return Eigenvalues.joined()
    values, (s, t) = _diagonal(*schur_form(*finite)), schur_form(unit.a, unit.b)
    values, whole = values[np.isfinite(values)], _diagonal(s, t)
    index = partners(values, whole)
    values, index = values[np.argsort(index)], np.sort(index)
    with np.errstate(all="ignore"):
        errors = triangular_errors(s, t, index) + np.abs(values - whole[index])
    return Eigenvalues(values, np.nan_to_num(errors, nan=np.inf, posinf=np.inf))


def _refined(unit: UnitPair, found: Eigenvalues) -> Eigenvalues:
    """The resolved ones as Rayleigh quotients, whose errors are of second order.

    Those leave out the last rounding, of each part by its own size.
    """
    from scipy.linalg import eig

    values, left, right = eig(unit.a, unit.b, left=True)
    index = partners(found.values, values)
    values, left, right = values[index], left[:, index], right[:, index]
    with np.errstate(all="ignore"):
        steps = np.sum(left.conj() * residuals(unit.a, unit.b, values, right), axis=0)
        steps /= np.sum(left.conj() * (right if unit.b is None else unit.b @ right), axis=0)
        first = np.maximum(found.errors, np.abs(steps))
        apart = np.abs(np.subtract.outer(values, values)) + np.diag(np.full(len(values), np.inf))
        errors = first * (GAIN + np.sum(first / apart, axis=1))
        values = values + steps
        better = is_resolved(found) & (errors < found.errors)
    return Eigenvalues(
        np.where(better, values, found.values), np.where(better, errors, found.errors)
    )


def _harm(unit: UnitPair, scaling: Balancing, plain: UnitPair, value: complex) -> float:
    """The error of one eigenvalue in the balanced `unit`, over that in the `plain` form."""
    from scipy.linalg.lapack import zgetrf, zgetrs

    # One step of inverse iteration gives both vectors.
    b = np.eye(len(unit.a)) if unit.b is None else unit.b
    *factors, _ = zgetrf(unit.a - (value + EPS * (1 + abs(value)) * 1j) * b)
    start = np.random.default_rng(0).normal(size=len(b))
    with np.errstate(all="ignore"):
        right, left = (zgetrs(*factors, start, side)[0][:, None] for side in (0, 2))
        logs = (
            np.log2(np.linalg.norm(unit.a) / np.linalg.norm(plain.a)) + unit.a_power - plain.a_power
        )
        for vector, powers in ((right, scaling.columns), (left, scaling.rows)):
            logs += log_lengths(vector, 0 * powers)[0] - log_lengths(vector, powers)[0]
        return float(np.exp2(logs))


def _of_block(
    a: Array,
    b: Array | None,
    given: Callable[[], Triangles],
    scaling: Balancing | None,
    refine: bool,
) -> Eigenvalues:
    """For an irreducible block with this balancing, whose own Schur or QZ form is `given`."""
    unit = UnitPair.of(a, b, scaling)
    part = None if unit.b is None else finite_part(unit.a, unit.b)
    if b is not None and part is None:  # Every z is an eigenvalue.
        values = _diagonal(*given())
        return Eigenvalues(values := values[np.isfinite(values)], np.full(len(values), np.inf))
    if part is not None and len(part.a) < len(a):
        found = _of_singular_b(unit, (part.a, part.b)).scaled(unit.power)
    elif scaling is None:
        found = schur_eigenvalues(given())
    else:
        found = schur_eigenvalues(schur_form(unit.a, unit.b))
        harm = _harm(unit, scaling, UnitPair.of(a, b), found.values[found.errors.argmax()])
        found = found.scaled(unit.power)
        if not harm < _WORTH_A_TRY and len((plain := schur_eigenvalues(given())).values) == len(a):
            with np.errstate(divide="ignore"):
                if np.log(plain.errors).sum() < np.log(found.errors).sum():
                    unit, found = UnitPair.of(a, b), plain
    if refine and len(found.values):
        return _refined(unit, found.scaled(-unit.power)).scaled(unit.power)
    return found


def dense_eigenvalues(
    a: Array,
    b: Array | None,
    whole: tuple[Callable[[], Triangles], Callable[[], Balancing | None]] | None = None,
    refine: bool = False,
) -> Eigenvalues:
    """For a square matrix or pair. `whole` gives its Schur form and balancing, if those are kept.

    With `refine`, simple eigenvalues gain about five digits, for three times the work.
    """
    blocks = diagonal_blocks(a, b)
    if whole is not None and len(blocks) == 1 < len(a):
        return _of_block(a, b, whole[0], whole[1](), refine)
    return eigenvalues_of_blocks(a, b, blocks, refine)


def eigenvalues_of_blocks(
    a: Array, b: Array | None, blocks: list[tuple[Array, Array]], refine: bool = False
) -> Eigenvalues:
    """For the `diagonal_blocks` of dense or sparse matrices."""
    firsts = gathered(a, blocks)
    seconds = [None] * len(blocks) if b is None else gathered(b, blocks)

    def of(first: Array, second: Array | None) -> Eigenvalues:
        if len(first) > 1:
            form = partial(schur_form, first, second)
            return _of_block(first, second, form, balancing(first, second), refine)
        values = _diagonal(first, second).astype(complex)
        values = values[np.isfinite(values)]
        return Eigenvalues(values, EPS * np.abs(values) * (b is not None))

    return Eigenvalues.joined(*map(of, firsts, seconds))
