"""Sparse LU factors of ``A - z B`` at any z, with the ordering found once."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.scaling import EPS, exponent, scaled
from .._native import core
from .inputs import SparseArray, entries

MAX_LANE_ENTRIES = 6_000_000
"""The largest factor for the core's own LU, which holds it twice in each of up to eight lanes."""

_ENTRY_BYTES = 32
"""For each entry of R: L and U together hold about 1.5 times as many, with their indices."""

_CORNER = 2.0**-20
"""The diagonal of an augmented system, beside its largest entry. Being small, it is passed over as
a pivot; taking it would form the normal equations, and square the condition number."""

_MIN_PIVOT = 1e-50
"""What stands for a zero on the diagonal of a matrix with entries near 1, before rounding."""

_WIDE_PANELS = 100
"""From this many entries a column, SuperLU's panels and relaxed supernodes gain time."""

_ADVICE = "reorder or coarsen the problem, or use fastpade.project without a shift"


def _system(matrix: SparseArray, corner: complex) -> SparseArray:
    """A square matrix itself, or for a tall M the augmented ``[[corner I, M], [M^H, 0]]``."""
    from scipy import sparse

    rows, columns = matrix.shape
    if rows == columns:
        return sparse.csc_array(matrix)
    blocks = [[corner * sparse.eye_array(rows), matrix], [matrix.conj().T, None]]
    return sparse.block_array(blocks, format="csc")


def identity_like(a: SparseArray) -> SparseArray:
    """The sparse identity with the shape of `a`."""
    from scipy import sparse

    return sparse.eye_array(*a.shape, format="csr")


def norm_bound(a: Array | SparseArray) -> float:
    """A bound on the 2-norm, from the sums of the rows and of the columns."""
    power = exponent(entries(a))
    sizes: SparseArray = abs(scaled(a, -power))
    squares = min(np.sum(entries(sizes) ** 2), sizes.sum(axis=0).max() * sizes.sum(axis=1).max())
    return float(np.ldexp(np.sqrt(squares), power))


def regular_lu(matrix: SparseArray, **options: Any) -> Any | None:
    """SuperLU's factors; None at a pivot of zero. Any other failure is raised."""
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    try:
        return splu(csc_array(matrix), **options)
    except RuntimeError as error:
        if "singular" not in str(error):
            raise
        return None


@dataclass(frozen=True)
class Ordering:
    """An order of the columns that keeps the factors of ``A - z B`` sparse, whatever the pivots."""

    columns: Array
    entries: float  # of a triangular factor
    symmetric: Array | None  # an order of rows and columns for an LU without pivots, if one may fit

    @classmethod
    def of(cls, a: SparseArray, b: SparseArray | None) -> "Ordering":
        """Order by COLAMD, and refuse factors that would not fit in memory."""
        from scipy import sparse
        from scipy.sparse.linalg import spilu

        pattern = _system((a != 0) + ((identity_like(a) if b is None else b) != 0), 1).astype(float)
        n = pattern.shape[0]
        # SciPy gives an ordering only with a factorisation. This one drops all but the diagonal.
        dominant = sparse.csc_array(pattern + 1e3 * n * identity_like(pattern))

        def ordered_by(name: str) -> Array:
            rough = spilu(dominant, 1, 1, permc_spec=name, relax=1, panel_size=1)
            return np.argsort(rough.perm_c)

        order = ordered_by("COLAMD")
        # A full row would fill R, but is seldom an early pivot. COLAMD too leaves such rows out.
        thin = np.bincount(pattern.indices, minlength=n) <= 10 * np.sqrt(n)
        ordered = sparse.csc_array(pattern[:, order][thin])
        count = core.factor_entries(ordered.indptr, ordered.indices, n) + n * int(np.sum(~thin))
        what = f"the sparse LU factors of A, of shape {a.shape},"
        checks.within_memory(_ENTRY_BYTES * count, what, _ADVICE)
        fits = a.shape == (n, n) and count < 3 * MAX_LANE_ENTRIES
        return cls(order, count, ordered_by("MMD_AT_PLUS_A") if fits else None)

    @property
    def memory(self) -> float:
        """About how many bytes one factorisation takes."""
        return _ENTRY_BYTES * self.entries


class Systems:
    """The matrices to factorise for ``a - z b``: one pattern, with its columns in order."""

    def __init__(self, a: SparseArray, b: SparseArray | None, ordering: Ordering) -> None:
        self.shape, self.ordering = a.shape, ordering
        identity = identity_like(a)
        b = identity if b is None else b
        pattern = ((a != 0) + (b != 0) + (identity != 0)).tocoo()
        self._a, self._b = (np.ravel(m[pattern.row, pattern.col]) for m in (a, b))
        self._diagonal = np.flatnonzero(pattern.row == pattern.col)
        self._jitter = EPS * np.exp(2j * np.pi * np.random.default_rng(0).random(a.shape[1]))
        # Each place of the system names its entry k of M as k + 1, with an imaginary part whose
        # sign tells the conjugate. The corner is named 0 + 1j.
        pattern.data = np.arange(1, pattern.nnz + 1) + 1j
        names = _system(pattern, 1j)[:, ordering.columns].sorted_indices()
        self._pattern = names.indices, names.indptr
        self._sources, self._conjugated = names.data.real.astype(int), names.data.imag < 0

    def at(self, z: complex) -> SparseArray:
        """The system for this shift, with the last bits of its diagonal disturbed.

        That is within rounding, and keeps SuperLU from pivots of exactly zero. After one, it
        goes on with broken tables.
        """
        from scipy.sparse import csc_array

        entries = self._a - complex(z) * self._b
        entries[self._diagonal] += self._jitter * (np.abs(entries[self._diagonal]) + _MIN_PIVOT)
        data = np.append(_CORNER * np.abs(entries).max(), entries)[self._sources]
        np.conjugate(data, out=data, where=self._conjugated)
        return csc_array((data, *self._pattern), shape=(len(self.ordering.columns),) * 2)


class Inverse:
    """The inverse of one of `systems` at a time, as `cpp/pseudospectra/sparse.hpp` asks."""

    def __init__(self, systems: Systems) -> None:
        self._systems, self._ordering = systems, systems.ordering
        self._factors: Any = None

    @property
    def singular(self) -> bool:
        """Whether the last factorisation met a pivot of zero."""
        return self._factors is None

    def shift(self, z: complex) -> None:
        """Factorise at `z`, with partial pivoting."""
        self._factors = None
        narrow = self._ordering.entries < _WIDE_PANELS * len(self._ordering.columns)
        options = {"relax": 1, "panel_size": 1} if narrow else {}
        try:
            self._factors = regular_lu(self._systems.at(z), permc_spec="NATURAL", **options)
        except MemoryError:
            need = f"{self._ordering.memory / 2**30:,.1f} GiB of memory or more"
            raise ValueError(
                f"the sparse LU factors need {need}, which is not free; {_ADVICE}"
            ) from None

    def _solve(self, x: Array, adjoint: bool) -> Array:
        columns = self._ordering.columns
        if adjoint:
            return np.asarray(self._factors.solve(x[columns], "H"))
        result = np.empty(len(x), complex)
        result[columns] = self._factors.solve(x)
        return result

    def apply(self, x: Array, adjoint: bool = False) -> Array:
        """The inverse, or its adjoint, times `x`."""
        rows, columns = self._systems.shape
        if self.singular:
            return np.full(rows, np.inf, complex)
        if rows == columns:
            return self._solve(x, adjoint)
        # The inverse of the augmented system has the pseudoinverse in its lower left block.
        if adjoint:
            return self._solve(np.r_[np.zeros(rows), x[:columns]], True)[:rows]
        return np.r_[
            self._solve(np.r_[x, np.zeros(columns)], False)[rows:], np.zeros(rows - columns)
        ]
