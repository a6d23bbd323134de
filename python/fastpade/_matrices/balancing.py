"""Preparing a matrix or a pair for its eigenvalues, whatever its units.

Rounding errors are proportional to the norm, and no scaling of rows and columns by powers of two
adds any. So every route to eigenvalues splits the problem into its irreducible blocks, balances
them, and scales them to about 1. sigma_min is never taken from the result.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.scaling import exponent, scaled
from .blocks import Entries, irreducible_blocks, joined
from .inputs import SparseArray, entries, is_sparse

_NEGLIGIBLE_SPREAD = 4
"""Factors within this power of two of each other gain about a digit, and are not applied."""

# Far from the minimum, Newton's method on exponentials takes steps of 1 / log(4) = 0.72 bits.
_SETTLED_STEP = 0.35
_MAX_STEPS = 100


def _potentials(graph: Array | SparseArray, sources: Array) -> Array:
    """A solution of ``L x = sources``, for the Laplacian L of the `graph` without directions."""
    both = graph + graph.T
    degrees = both.sum(axis=1)
    # With a unit diagonal each node keeps its own digits. A slight shift makes L regular.
    unit, diagonal = 1 / np.sqrt(np.where(degrees > 0, degrees, 1)), 1 + 1e-13
    sides = (unit * sources.T).T
    if is_sparse(graph):
        from scipy import sparse
        from scipy.sparse.linalg import splu

        scales = sparse.diags_array(unit)
        system = sparse.csc_array(diagonal * sparse.eye_array(len(unit)) - scales @ both @ scales)
        solution = splu(system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0).solve(sides)
    else:
        both *= -unit[:, None]
        both *= unit
        np.fill_diagonal(both, diagonal)
        solution = np.linalg.solve(both, sides)
    return (unit * solution.T).T


def _outflow(graph: Array | SparseArray) -> Array:
    return np.asarray(graph.sum(axis=1) - graph.sum(axis=0))


def _newton_step(squares: Array | SparseArray) -> Array:
    """For ``sum(squares[i, j] * 4**(x[j] - x[i]))`` at x = 0. Its Hessian is a Laplacian."""
    return _potentials(squares, _outflow(squares)) / np.log(4)


def _levelling(found: Entries, order: int, free: Array) -> tuple[Array, float]:
    """The x and the s with the least sum of ``(log + x[column] - x[row] + s * free)**2``.

    The balanced entries then do not depend on the units of x, nor on those that s stands for.
    """
    targets = np.array([found.logs, free])
    flows = [
        np.bincount(found.rows, t, order) - np.bincount(found.columns, t, order) for t in targets
    ]
    parts = _potentials(found.graph(np.ones(len(free)), order), np.transpose(flows)).T
    misses, slopes = targets + parts[:, found.columns] - parts[:, found.rows]
    shift = -float(misses @ slopes / (slopes @ slopes)) if slopes @ slopes > 1e-6 else 0.0
    return parts[0] + shift * parts[1], shift


def _log_norm(logs: Array) -> float:
    return float(logs.max() + np.log2(np.sum(np.exp2(2 * (logs - logs.max())))) / 2)


def _similarity(found: Entries, blocks: Array) -> Array:
    """The x for which ``a[i, j] * 2**(x[j] - x[i])`` has the least Frobenius norm in each block.

    The problem is convex. LAPACK sweeps one row at a time, and stops in a chain whose inner rows
    each balance their column, however graded the whole is. Newton's method moves all at once.
    """
    found = found.kept(
        (found.rows != found.columns) & (blocks[found.rows] == blocks[found.columns])
    )
    order = len(blocks)
    if len(found.logs) == 0:
        return np.zeros(order)

    def centred(x: Array) -> Array:
        return x - (np.bincount(blocks, x) / np.bincount(blocks))[blocks]

    def log_norm(x: Array) -> float:
        return _log_norm(found.moved(-x, x))

    # Levelling the logarithms undoes any diagonal similarity at once, but heeds tiny entries.
    level = centred(_levelling(found, order, np.ones(len(found.logs)))[0])
    x = min(np.zeros(order), level, key=log_norm)
    for _ in range(_MAX_STEPS):
        logs = found.moved(-x, x)
        step = centred(_newton_step(found.graph(np.exp2(2 * (logs - logs.max())), order)))
        allowed = _log_norm(logs) + 1e-12
        while np.ptp(step) >= _SETTLED_STEP and log_norm(x + step) > allowed:
            step /= 2
        if not np.ptp(step) >= _SETTLED_STEP:
            break
        while log_norm(x + 2 * step) < log_norm(x + step) - _SETTLED_STEP:
            step *= 2
        x += step
    return x


def _line_norms(lines: Array, logs: Array, order: int) -> Array:
    """The logarithms of the norms of rows or columns; minus infinity for one of zeros."""
    largest = np.full(order, -np.inf)
    np.maximum.at(largest, lines, logs)
    with np.errstate(divide="ignore"):
        return (
            largest + np.log2(np.bincount(lines, np.exp2(2 * (logs - largest[lines])), order)) / 2
        )


def _equilibration(a: Entries, b: Entries, order: int) -> tuple[Array, Array]:
    """Powers of two for the rows and the columns of a pair, which bring all their norms near 1.

    The start levels the logarithms, which undoes any units of the equations, the unknowns and z
    (Ward, "Balancing the generalized eigenvalue problem"). Sinkhorn's sweeps then let the large
    entries decide (Lemonnier and Van Dooren, "Balancing regular matrix pencils").
    """
    both = joined(a, b)
    in_b = 1.0 * (np.arange(len(both.logs)) >= len(a.logs))
    # Rows and columns are the two sides of one graph.
    x, unit_of_z = _levelling(both._replace(columns=both.columns + order), 2 * order, in_b)
    rows, columns = -x[:order], x[order:]
    for _ in range(_MAX_STEPS // 3):
        # z takes the unit in which A and B weigh alike in most rows.
        of_a, of_b = (_line_norms(part.rows, part.moved(rows, columns), order) for part in (a, b))
        shared = np.isfinite(of_a) & np.isfinite(of_b)
        unit_of_z = np.median(of_a[shared] - of_b[shared]) if shared.any() else unit_of_z
        moved = 0.0
        for powers, lines in ((rows, both.rows), (columns, both.columns)):
            norms = _line_norms(lines, both.moved(rows, columns) + unit_of_z * in_b, order)
            norms[np.isinf(norms)] = 0
            powers -= norms
            moved = max(moved, np.ptp(norms))
        if moved < _SETTLED_STEP:
            break
    return rows, columns


class Balancing(NamedTuple):
    """The powers of two by which the rows and the columns are multiplied."""

    rows: Array
    columns: Array

    def applied(self, matrix: Any) -> tuple[Any, int]:
        """The balanced `matrix` over the power of two that brings it near 1, and that power."""
        logs = Entries.of(matrix).moved(self.rows, self.columns)
        power = int(np.ceil(logs.max())) if len(logs) else 0
        if is_sparse(matrix):
            stored = matrix.tocoo(copy=True)
            shifts = self.rows[stored.row] + self.columns[stored.col]
            stored.data = _ldexp(stored.data, shifts - power)
            return stored.tocsr(), power
        return _ldexp(matrix, np.add.outer(self.rows - power, self.columns)), power


def _ldexp(values: Array, powers: Array) -> Array:
    if values.dtype == object:
        from .._numbers import conversions

        shift: Callable[..., Array] = np.frompyfunc(conversions.shifted, 2, 1)
        return shift(conversions.exactly(values), powers.astype(object))
    with np.errstate(under="ignore"):
        real = np.ldexp(values.real, powers)
        return real + 1j * np.ldexp(values.imag, powers) if np.iscomplexobj(values) else real


def _is_balanced(a: Array) -> bool:
    """The first of Newton's steps alone, for a full matrix, at a few per cent of a Schur form."""
    squares = np.abs(scaled(a, -exponent(a))) ** 2
    np.fill_diagonal(squares, 0)
    return bool(squares.any(axis=0).all() and np.ptp(_newton_step(squares)) < _SETTLED_STEP)


def balancing(a: Any, b: Any | None) -> Balancing | None:
    """That of a square matrix, which is a similarity, or of a pair; None if it needs none."""
    order = a.shape[0]
    if b is not None:
        parts = [part for part in (Entries.of(a), Entries.of(b)) if len(part.logs)]
        if not parts:
            return None
        rows, columns = _equilibration(parts[0], parts[-1], order)
    elif isinstance(a, np.ndarray) and a.dtype.kind in "fc" and a[0].all() and _is_balanced(a):
        return None
    else:
        columns = _similarity(Entries.of(a), irreducible_blocks(a, None)[0])
        rows = -columns
    if max(np.ptp(rows), np.ptp(columns)) <= _NEGLIGIBLE_SPREAD:
        return None
    return Balancing(np.rint(rows).astype(int), np.rint(columns).astype(int))


class UnitPair(NamedTuple):
    """A and B, each over a power of two that brings it near 1. B is None for the identity."""

    a: Any
    b: Any
    a_power: int
    b_power: int

    @classmethod
    def of(cls, a: Any, b: Any | None, balanced_by: Balancing | None = None) -> "UnitPair":
        """For matrices of doubles, or with a balancing for any."""

        def unit(matrix: Any) -> tuple[Any, int]:
            if balanced_by is not None:
                return balanced_by.applied(matrix)
            return scaled(matrix, -(power := exponent(entries(matrix)))), power

        (a, a_power), (b, b_power) = unit(a), (None, 0) if b is None else unit(b)
        return cls(a, b, a_power, b_power)

    @classmethod
    def balanced(cls, a: Any, b: Any | None) -> "UnitPair":
        """With the pair's own balancing."""
        return cls.of(a, b, balancing(a, b))

    @property
    def power(self) -> int:
        """The eigenvalues are those of `a` and `b` times two to this power."""
        return self.a_power - self.b_power


def decoupled(a: SparseArray, b: SparseArray | None) -> tuple[UnitPair, Array]:
    """A sparse pair without the entries that couple its blocks, balanced; and the block numbers.

    The numbers are those of the columns. The rows keep their places, so a pair whose blocks are
    not on the diagonal counts as one block.
    """
    rows, columns = irreducible_blocks(a, b)
    blocks = columns if np.array_equal(rows, columns) else 0 * columns

    def within_blocks(matrix: SparseArray) -> SparseArray:
        stored = matrix.tocoo(copy=True)
        stored.data[blocks[stored.row] != blocks[stored.col]] = 0
        stored.eliminate_zeros()
        return stored.tocsr()

    return UnitPair.balanced(within_blocks(a), None if b is None else within_blocks(b)), blocks
