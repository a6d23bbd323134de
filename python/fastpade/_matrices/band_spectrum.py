"""The norm and the eigenvalues of a long band, without the O(n^3) of an SVD or a Schur form."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.scaling import EPS, exponent, scaled
from .._native import core
from .balancing import UnitPair, decoupled
from .errors import BACKWARD_ERROR, Eigenvalues, with_clusters
from .inputs import SparseArray
from .sparse_lu import identity_like, norm_bound

_SHORTEST = 200
"""Below this order LAPACK takes some hundredths of a second."""

_ROWS_AN_ENTRY = 16
"""The iteration beats LAPACK if there are this many rows for each entry that a pivot updates."""

_MAX_CONDITION = 1e6
"""Of B. Beyond it some eigenvalues may be infinite, which only decisions on its rank can tell."""

_DRAWS = 2
"""Of random rounding errors. One draw falls 30 times short at one root in a thousand."""


def sparse_bandwidths(matrix: SparseArray) -> tuple[int, int]:
    """How far the entries reach below the diagonal, and above it."""
    rows, columns = matrix.nonzero()
    return int(np.max(rows - columns, initial=0)), int(np.max(columns - rows, initial=0))


def folded(
    a: Array | SparseArray, b: Array | SparseArray | None, below: int, above: int
) -> tuple[Array, Array | None, int]:
    """The core's storage, where column i holds row i from column ``i - below`` on; and `below`.

    The matrices are transposed if that leaves fewer diagonals to eliminate.
    """
    if above < below:
        a, b, below, above = a.T, None if b is None else b.T, above, below

    def diagonals(matrix: Array | SparseArray) -> Array:
        n = matrix.shape[0]
        band = np.zeros((below + above + 1, n), matrix.dtype)
        for k in range(-below, above + 1):
            band[below + k, max(-k, 0) : n - max(k, 0)] = matrix.diagonal(k)
        return band

    return diagonals(a), None if b is None else diagonals(b), below


def work_a_root(size: int, below: int, above: int) -> int:
    """How many entries are updated in one elimination of a band."""
    return size * (min(below, above) + 1) * (below + above + 1)


def is_long_band(size: int, below: int, above: int) -> bool:
    """Whether the functions here are quicker than those for a full matrix."""
    return size >= _SHORTEST and _ROWS_AN_ENTRY * work_a_root(size, below, above) <= size**2


def _lower_half(hermitian: SparseArray) -> Array:
    """LAPACK's storage of a Hermitian band."""
    reach = sparse_bandwidths(hermitian)[0]
    return np.array([np.pad(hermitian.diagonal(-k), (0, k)) for k in range(reach + 1)])


def _is_definite(half: Array, shift: float) -> bool:
    """Whether the Hermitian band plus `shift` times the identity has a Cholesky factor."""
    from scipy.linalg import cholesky_banded

    try:
        cholesky_banded(np.vstack([half[0] + shift, half[1:]]), lower=True, check_finite=False)
    except np.linalg.LinAlgError:
        return False
    return True


def band_norm(matrix: SparseArray) -> float:
    """The 2-norm, by bisection: ``s I - M^H M`` is definite once s is above its square."""
    power = exponent(matrix.data)
    unit: SparseArray = scaled(matrix, -power)
    gram = _lower_half(unit.conj().T @ unit)
    low, high = gram[0].real.max(), norm_bound(unit) ** 2
    while high - low > 2 * EPS * high:
        middle = (low + high) / 2
        low, high = (low, middle) if _is_definite(-gram, middle) else (middle, high)
    return float(np.ldexp(np.sqrt(high), power))


def _block_errors(unit: UnitPair, below: int, roots: Array) -> Array:
    """For the `roots` of one irreducible block in `folded` storage.

    Elimination errs in each entry's own last bits, far less than a bound by the norm allows.
    Newton's step tells how far such changes, drawn at random, move a root.
    """
    if len(roots) == 1:
        return EPS * np.abs(roots)
    random, moved = np.random.default_rng(0), np.zeros(len(roots))
    for _ in range(_DRAWS):
        draws = 1 + BACKWARD_ERROR * random.normal(size=(2, *unit.a.shape, 2)).view(complex)[..., 0]
        steps = core.band_newton_steps(unit.a * draws[0], unit.b * draws[1], below, roots)
        moved = np.maximum(moved, np.nan_to_num(np.abs(steps), nan=1))
    least = BACKWARD_ERROR * (1 + np.abs(roots))
    return with_clusters(roots, lambda index, _: (2 * moved + least)[index], least)


def _errors(blocks: list[tuple[UnitPair, Array]], below: int, power: int) -> Array:
    return np.concatenate(
        [scaled(_block_errors(unit, below, roots), unit.power + power) for unit, roots in blocks]
    )


class BandEigenvalues(NamedTuple):
    """The `values`, and the function that estimates their errors."""

    values: Array
    errors: Callable[[], Array]

    def whole(self) -> Eigenvalues:
        """With the errors."""
        return Eigenvalues(self.values, self.errors())


def band_eigenvalues(a: SparseArray, b: SparseArray | None) -> BandEigenvalues | None:
    """All the eigenvalues of a square band; None if B may be singular, or they do not settle.

    Those settle that rounding within the band leaves in place. So a matrix that a diagonal scaling
    makes nearly normal, as it does Grcar's, gets eigenvalues that a Schur form would lose.
    """
    from scipy.linalg import eigvals_banded

    if b is None and (a != a.conj().T).nnz == 0 and sparse_bandwidths(a)[0] > 0:
        unit = UnitPair.of(a, None)
        values = eigvals_banded(_lower_half(unit.a), lower=True)
        error = np.ldexp(BACKWARD_ERROR * np.linalg.norm(values), unit.power)
        return BandEigenvalues(
            scaled(values, unit.power) + 0j, partial(np.full, len(values), error)
        )
    unit, blocks = decoupled(a, b)
    a, b = unit.a, identity_like(a) if b is None else unit.b
    if not _is_definite(_lower_half(b.conj().T @ b), -((norm_bound(b) / _MAX_CONDITION) ** 2)):
        return None
    # Blocks that repeat would slow the iteration with multiple roots, so each goes alone.
    order, ends = np.argsort(blocks, kind="stable"), np.cumsum(np.bincount(blocks))[:-1]
    a, b = a[order][:, order], b[order][:, order]
    *bands, below = folded(a, b, *sparse_bandwidths((a != 0) + (b != 0)))
    parts = []
    for first, second in zip(*(np.split(np.asarray(m), ends, axis=1) for m in bands), strict=True):
        block = UnitPair.of(first, second)
        roots, converged = core.band_roots(block.a, np.asarray(block.b), below)
        if not converged:
            return None
        parts.append((block, np.sort_complex(roots)))
    values = np.concatenate([scaled(roots, block.power + unit.power) for block, roots in parts])
    return BandEigenvalues(values, partial(_errors, parts, below, unit.power))
