"""A large sparse matrix or pair, which is never made dense unless a method asks for that."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._base.checks import Array
from .._base.grid import Grid
from .._base.scaling import EPS, scaled
from .arnoldi import EigenvalueSearch
from .balancing import UnitPair, decoupled
from .band_spectrum import band_eigenvalues, sparse_bandwidths, work_a_root
from .blocks import diagonal_blocks
from .eigenvalues import eigenvalues_of_blocks, partners
from .errors import Eigenvalues
from .inputs import MatrixInput, SparseArray, entries
from .interface import ShiftedMatrix, seems_normal
from .outermost import along_right_edge, by_restarts, standard_product
from .sparse_lu import Ordering, identity_like, norm_bound

_SEARCH_ROWS = 30_000
"""A window is searched in up to this many parts, over the number of rows."""

_MAX_SPLITS = 2

_MAX_BAND_WORK = 2e8
"""A band gets all its eigenvalues if one step for each updates at most so many entries. That is
some seconds in all, and admits Grcar's matrix with 4000 rows."""

_QUICK_BLOCKS, _LARGEST_RETRY = 800, 2000
"""Dense blocks give all the eigenvalues if they cost no more than one of the first size, which is
what Arnoldi's method takes; or of the second, where that stalls."""

_MIN_BLOCK = 40
"""A smaller block costs as much as one of this size."""


class SparseMatrix(ShiftedMatrix):
    """``A - z B`` with sparse `a` and `b`. Its norms are bounds."""

    sparse = True
    _a: SparseArray
    b: SparseArray | None

    def __init__(
        self, source: MatrixInput, densify: Callable[[MatrixInput], ShiftedMatrix]
    ) -> None:
        self.source, self._densify = source, densify
        self._a, self.b = source if isinstance(source, tuple) else (source, None)
        self.shape = self.a.shape
        self._last_window: tuple[object, Eigenvalues] | None = None
        self.real = not any(entries(m).imag.any() for m in (self.a, self.b) if m is not None)

    @property
    def a(self) -> SparseArray:
        return self._a

    @cached_property
    def dense(self) -> ShiftedMatrix:
        return self._densify(self.source)

    @cached_property
    def norm(self) -> float:
        """A bound on the 2-norm of A, from the sums of its rows and columns."""
        return norm_bound(self.a)

    @cached_property
    def slope(self) -> float:
        return 1.0 if self.b is None else norm_bound(self.b)

    def may_be_special(self) -> bool:
        """Whether A seems to be normal or a companion matrix, whose points cost next to nothing."""
        if self.tall or self.b is not None:
            return False
        if self.a.nnz < 2 * self.shape[0] and any((self.a.diagonal(k) == 1).all() for k in (-1, 1)):
            return True
        return seems_normal(self.a)

    @cached_property
    def ordering(self) -> Ordering:
        """The ordering for LU factors."""
        return Ordering.of(self.a, self.b)

    @cached_property
    def band(self) -> tuple[SparseArray, SparseArray | None, int, int]:
        """A and B in the narrower of their own order and Cuthill and McKee's, with `bandwidths`."""
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        pattern = self.a != 0 if self.b is None else (self.a != 0) + (self.b != 0)
        own, order = sparse_bandwidths(pattern), reverse_cuthill_mckee(pattern)
        other = sparse_bandwidths(pattern[order][:, order])
        if sum(own) <= sum(other):
            return self.a, self.b, *own
        return self.a[order][:, order], None if self.b is None else self.b[order][:, order], *other

    @property
    def _square(self) -> tuple[SparseArray, SparseArray | None]:
        """The top square block, in real arithmetic where it allows that."""
        a, b = (
            None if m is None else (m.real if self.real else m)[: self.shape[1]]
            for m in (self.a, self.b)
        )
        return a, b

    def standard_product(self) -> tuple[Callable[[Array], Array], int] | None:
        unit = UnitPair.of(*self._square)
        product = standard_product(unit.a, unit.b)
        return None if product is None else (product, unit.power)

    @cached_property
    def _balanced(self) -> UnitPair:
        """What has the eigenvalues of the top square block, with norms of at most 1."""
        unit = decoupled(*self._square)[0]
        a_power, b_power = (
            0 if m is None else int(np.frexp(norm_bound(m))[1]) for m in (unit.a, unit.b)
        )
        a, b = scaled(unit.a, -a_power), None if unit.b is None else scaled(unit.b, -b_power)
        return UnitPair(a, b, unit.a_power + a_power, unit.b_power + b_power)

    @cached_property
    def _search(self) -> EigenvalueSearch:
        a, b = self._balanced[:2]
        ordering = Ordering.of(a, b) if self.tall else self.ordering
        return EigenvalueSearch(a, identity_like(a) if b is None else b, ordering)

    def _in_balanced_unit(self, z: complex) -> complex:
        return complex(scaled(np.array(z), -self._balanced.power))

    def eigenvalues_near(self, shift: complex, count: int) -> Eigenvalues:
        centre = self._in_balanced_unit(shift)
        found = self._search.near(centre, max(abs(centre), np.sqrt(EPS)))[0]
        return found.take(slice(count)).scaled(self._balanced.power)

    @cached_property
    def spectrum(self) -> Eigenvalues:
        """Those near the origin, which are the slow modes of a differential operator."""
        return self._mirrored(self.eigenvalues_near(0, self.shape[1]))

    @cached_property
    def _all_eigenvalues(self) -> Eigenvalues | None:
        size = self.shape[0]
        if self.long_band is None or size * work_a_root(size, *self.bandwidths) > _MAX_BAND_WORK:
            return None
        found = band_eigenvalues(*self.long_band)
        return None if found is None else found.whole()

    @property
    def eigenvalues_complete(self) -> bool:
        return self._all_eigenvalues is not None

    @property
    def _listed(self) -> Eigenvalues:
        """All those of a band of moderate size; otherwise some near the origin."""
        return Eigenvalues.joined() if self.tall else self._all_eigenvalues or self.spectrum

    @property
    def eigenvalues(self) -> Array:
        return self._listed.values

    @property
    def eigenvalue_errors(self) -> Array:
        return self._listed.errors

    def eigenvalues_in(self, grid: Grid) -> Array:
        return self._in_window(grid).values

    def errors_in(self, grid: Grid) -> Array:
        return self._in_window(grid).errors

    def _in_window(self, grid: Grid) -> Eigenvalues:
        if self.eigenvalues_complete:
            return self._listed
        window, known = (grid.real, grid.imag), self._last_window
        if known is None or known[0] != window:
            known = self._last_window = window, self._searched(grid)
        return known[1]

    def _searched(self, grid: Grid) -> Eigenvalues:
        if self.tall:
            return Eigenvalues.joined()
        (left, right), (bottom, top) = grid.real, grid.imag
        if self.real and bottom < 0 < top:
            bottom, top = 0.0, max(-bottom, top)
        low, high = map(self._in_balanced_unit, (complex(left, bottom), complex(right, top)))
        if not 0 < abs(high - low) < np.inf:
            return Eigenvalues.joined()
        splits = min(int(np.log2(max(_SEARCH_ROWS / self.shape[0], 1))), _MAX_SPLITS)
        found = self._search.within(low, high, splits).scaled(self._balanced.power)
        if (bottom, top) != grid.imag:
            found = self._mirrored(found)
            heights = found.values.imag
            found = found.take((grid.imag[0] <= heights) & (heights <= grid.imag[1]))
        return found.take(np.argsort(found.values))

    def _mirrored(self, found: Eigenvalues) -> Eigenvalues:
        """For a real problem, the values on and above the real axis, and the mirror images."""
        if not self.real:
            return found
        on_axis = np.abs(found.values.imag) <= np.sqrt(EPS) * np.abs(found.values)
        real, above = found.take(on_axis), found.take(~on_axis & (found.values.imag > 0))
        real = Eigenvalues(real.values.real, real.errors + np.abs(real.values.imag))
        return Eigenvalues.joined(real, above, above._replace(values=above.values.conj()))

    def outer_eigenvalues(self, discrete: bool) -> tuple[Eigenvalues, bool]:
        if self._all_eigenvalues is not None:
            return self._all_eigenvalues, True
        unit, blocks = self._balanced, diagonal_blocks(*self._square)
        work = sum(max(len(rows), _MIN_BLOCK) ** 3 for rows, _ in blocks)
        values, converged = np.empty(0), False
        if work > _QUICK_BLOCKS**3:
            values, converged = by_restarts(unit.a, unit.b, discrete)
        if not converged and work <= _LARGEST_RETRY**3:
            return eigenvalues_of_blocks(*self._square, blocks), True
        # ARPACK's values have no errors of their own. `eigenvalues_near` gives them.
        outer = Eigenvalues(scaled(values, unit.power), np.full(len(values), np.inf))
        slow = self.spectrum
        if not (converged or discrete) and len(slow.values):
            slow = along_right_edge(
                self.eigenvalues_near, slow, np.ldexp(1.0, unit.power), self.real
            )
        return Eigenvalues.joined(slow, outer), converged

    @cached_property
    def conditions(self) -> Array:
        values, dense = self.eigenvalues, self.dense
        return dense.conditions[partners(values, dense.eigenvalues)] if len(values) else np.empty(0)
