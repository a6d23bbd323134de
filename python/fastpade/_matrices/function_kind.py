"""A `MatrixFunction` behind the interface, with its eigenvalues."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.grid import Grid
from .._base.scaling import EPS, scaled
from .balancing import Balancing, balancing
from .combination import Combination, as_dense
from .contour import Box, ContourSearch
from .errors import Eigenvalues
from .inputs import MatrixInput, SparseArray, entries
from .interface import CompositeMatrix, ShiftedMatrix
from .matrix_function import MatrixFunction
from .realisation import INVERTIBLE
from .sparse_lu import norm_bound

_MARGINS = 0.013 + 0.011j, 0.017 + 0.071j
"""The shares of a window by which the contour lies outside its two corners. They differ, so that
no halving runs along an axis of symmetry, where eigenvalues gather."""

_SHOWN, _MAX_DOUBLINGS = 8, 24
"""A default window grows from the origin until it holds so many eigenvalues, or so often."""

_FIRST_CHANGE = 1e-12
_POINTS_AT_ONCE = 2**16


@dataclass(frozen=True)
class UnitTerms:
    """The matrices of a `source`, each over its norm, with the coefficients that go with them."""

    source: MatrixFunction
    combination: Combination
    norms: Array

    @classmethod
    def of(cls, source: MatrixFunction, scaling: Balancing | None = None) -> "UnitTerms":
        """The norms are rounded up to powers of two, so that no entry is rounded.

        A `scaling` of the rows and columns keeps the eigenvalues, but not sigma_min.
        """
        pairs = [(m, 0) if scaling is None else scaling.applied(m) for m in source.matrices]
        sizes = np.array([norm_bound(matrix) for matrix, _ in pairs])
        own = np.frexp(sizes)[1]
        units = [scaled(m, -int(power)) for (m, _), power in zip(pairs, own, strict=True)]
        powers = own + np.array([power for _, power in pairs])
        return cls(source, Combination(units), np.ldexp(1.0 * (sizes > 0), powers))

    def unchecked(self, z: Array) -> Array:
        """A row of coefficients for each point, which need not be finite."""
        with np.errstate(all="ignore"):
            return self.source._coefficients(z) * self.norms

    def at(self, z: Array) -> tuple[Array, Array]:
        """Those rows with sums of moduli of 1, and what turns their sigma_min into the value."""
        given, weights = self.source._finite_coefficients(z), self.source.weights
        largest = np.maximum(np.abs(given.view(float)).max(axis=1, initial=0), 1e-300)
        given = given / largest[:, None]
        sums = (np.abs(given) * self.norms).sum(axis=1)
        rows = given * self.norms / np.where(sums > 0, sums, 1)[:, None]
        with np.errstate(all="ignore"):
            if weights is None:
                return rows, sums * largest
            return rows, np.where(sums > 0, sums / (np.abs(given) * weights).sum(axis=1), 0)


def _linearisation(matrices: list[Array]) -> MatrixInput:
    """The companion pencil of a polynomial, whose blocks weigh alike in a suitable unit of z.

    That unit makes the first and the last matrix equal in norm (Fan, Lin and Van Dooren, "Normwise
    scaling of second order polynomial matrices"). The pencil has the eigenvalues themselves.
    """
    order, degree = len(matrices[0]), len(matrices) - 1
    what = f"the linearisation, of order {order * degree},"
    checks.within_memory(128 * (order * degree) ** 2, what, "pass sparse matrices")
    lowest = next(k for k, matrix in enumerate(matrices) if matrix.any())
    ratio = np.log2(norm_bound(matrices[lowest])) - np.log2(norm_bound(matrices[-1]))
    power = round(ratio / max(degree - lowest, 1))
    leading = matrices[-1]
    top = -np.hstack([scaled(m, -k * power) for k, m in enumerate(matrices[-2::-1])])
    below = np.ldexp(np.eye(order * (degree - 1), order * degree), power)
    scaling = balancing(leading, leading)
    rows = 1.0 if scaling is None else np.exp2(scaling.rows - scaling.rows.max())[:, None]
    if np.linalg.cond(leading if scaling is None else scaling.applied(leading)[0]) <= INVERTIBLE:
        return np.vstack([np.linalg.solve(rows * leading, rows * top), below])
    size = int(np.frexp(norm_bound(leading))[1])
    second = np.eye(order * degree, dtype=leading.dtype)
    second[:order, :order] = scaled(leading, -size)
    return np.vstack([scaled(top, -size), below]), second


def _about_origin(reach: float) -> Box:
    return Box(-reach * (1.01 + 0.97j), reach * (0.96 + 1.09j))


def _row_blocks(grid: Grid) -> Iterator[Array]:
    step = max(_POINTS_AT_ONCE // grid.shape[1], 1)
    for first in range(0, grid.shape[0], step):
        yield np.add.outer(1j * grid.y[first : first + step], grid.x).ravel()


class FunctionMatrix(CompositeMatrix):
    """A polynomial lists all its eigenvalues, unless it is large and sparse."""

    source: MatrixFunction

    def __init__(
        self, source: MatrixFunction, sparse: bool, kind_of: Callable[[MatrixInput], ShiftedMatrix]
    ) -> None:
        self.source, self.sparse, self._kind_of = source, sparse, kind_of
        self.shape, self.terms = source.shape, UnitTerms.of(source)
        self._has_real_entries = not any(entries(m).imag.any() for m in source.matrices)
        self.real = self._has_real_entries and source.polynomial
        self.may_overflow = not source.polynomial
        self._mirrored: dict[Grid, bool] = {}
        self._windows: dict[Box, tuple[Eigenvalues, list[Box]]] = {}

    def at(self, z: complex) -> Array | SparseArray:
        """T, over the weighted sum of its coefficients if there are weights."""
        from scipy.sparse import csc_array

        (row,), (scale,) = self.terms.at(np.array([z]))
        if scale == np.inf:
            raise ValueError(f"the weights allow no change of T at z = {z:.6g}")
        return (csc_array if self.sparse else as_dense)(self.terms.combination.at(row * scale))

    def is_mirrored(self, grid: Grid) -> bool:
        """The functions need not be symmetric everywhere, so they are tried at every point."""
        if self.real or not self._has_real_entries:
            return self.real

        def agrees(z: Array) -> bool:
            own, other = self.source._finite_coefficients(z), self.source._coefficients(z.conj())
            return bool((np.abs(own - other.conj()) <= 4 * EPS * np.abs(own)).all())

        if grid not in self._mirrored:
            self._mirrored[grid] = all(map(agrees, _row_blocks(grid)))
        return self._mirrored[grid]

    # Norms and the rounding floor

    @property
    def norm(self) -> float:
        """A bound on the largest norm of the matrices."""
        return max(map(norm_bound, self.source.matrices))

    @property
    def unit(self) -> float:
        return float(np.abs(self.values).max(initial=0)) or 1.0

    def _least_floor(self, z: Array) -> float:
        scales = self.terms.at(z[np.isfinite(self.terms.unchecked(z)).all(axis=1)])[1]
        scales = scales[(scales > 0) & (scales < np.inf)]
        return EPS * float(scales.min()) if len(scales) else 0.0

    def floor(self, radius: float) -> float:
        return self._least_floor(radius * np.exp(1j * (0.1 + np.arange(6))))

    def grid_floor(self, method: str, grid: Grid) -> float:
        coarse = replace(grid, shape=(min(grid.shape[0], 17), min(grid.shape[1], 17)))
        return self._least_floor(coarse.points.ravel())

    # Eigenvalues

    @cached_property
    def _equilibrated(self) -> UnitTerms:
        """The terms without the units of the equations and the unknowns."""
        total = sum(map(abs, self.terms.combination.matrices))
        scaling = balancing(total, total)
        return self.terms if scaling is None else UnitTerms.of(self.source, scaling)

    def _is_regular(self) -> bool:
        """Whether a polynomial is regular somewhere: where one term leads, or two weigh alike."""
        terms = self._equilibrated
        degrees = np.flatnonzero(terms.norms)
        logs = -np.diff(np.log(terms.norms[degrees])) / np.diff(degrees)
        z = np.exp(np.add.outer(np.r_[logs, 0], [0, -7, 7]).ravel() + 0.7j)
        return terms.combination.is_regular(terms.unchecked(z))

    @cached_property
    def linearised(self) -> ShiftedMatrix | None:
        """A pencil with the eigenvalues of a polynomial, unless that is large and sparse.

        Nor has one that is singular at every z any eigenvalues to list.
        """
        if self.sparse or not self.source.polynomial or not self._is_regular():
            return None
        matrices = [as_dense(matrix) for matrix in self.source.matrices]
        while len(matrices) > 1 and not matrices[-1].any():
            matrices.pop()
        if len(matrices) == 1:
            return self._kind_of((matrices[0], 0 * matrices[0]))
        return self._kind_of(_linearisation(matrices))

    @property
    def framed(self) -> None:
        """The condition numbers of a linearisation say little of T."""

    def _search(self) -> ContourSearch:
        return ContourSearch(self._equilibrated.combination, self._equilibrated.unchecked)

    def _nearest_distance(self) -> float:
        """About that from the origin to an eigenvalue: where the tangent to T is singular."""
        # The origin itself may be an eigenvalue, or a singularity of the functions. The tangent is
        # taken at the least of these steps at which T has begun to change.
        combination, steps = self.terms.combination, 1j * np.geomspace(1e-40, 1e40, 81)
        with np.errstate(all="ignore"):
            rows = self.terms.unchecked(steps)
            changes = np.abs(rows - rows[0]).sum(axis=1) / np.abs(rows).sum(axis=1)
        step = steps[np.argmax(changes > _FIRST_CHANGE)]
        first, second = self.source._finite_coefficients(step * np.array([1, 2])) * self.terms.norms
        factors, slope = combination.factors(first), combination.at((second - first) / step)
        x, growth = np.random.default_rng(0).normal(size=self.shape[0]), []
        with np.errstate(all="ignore"):
            for _ in range(8):
                x = factors.solve(slope @ x)
                growth.append(np.abs(x).max())
                x /= growth[-1]
            distance = 1 / np.sqrt(growth[-1] * growth[-2])
        # Where the changes of the terms cancel, the tangent is flat, and tells nothing.
        distance = min(distance, abs(step) / _FIRST_CHANGE / 10)
        return (
            float(distance)
            if 10 * abs(step) < distance < np.inf
            else abs(step) / _FIRST_CHANGE**0.75
        )

    @cached_property
    def spectrum(self) -> Eigenvalues:
        """Without a linearisation, some near the origin."""
        if self.linearised is not None:
            return self.linearised.spectrum
        search, reach, best = self._search(), 1.3 * self._nearest_distance(), None
        most, first = 0, 4 * reach
        for _ in range(_MAX_DOUBLINGS):
            box = _about_origin(reach)
            count = search.count(box)
            if count is not None and count > most:
                best, most = box, count
            if most >= _SHOWN or (best and count is None):
                break
            reach *= 2
        # No count is clear around a branch point at the origin.
        found = self._search().within(best or _about_origin(first))[0]
        if len(found.values) == 0:
            raise ValueError("found no eigenvalue near the origin to show; give a grid")
        sizes = np.abs(found.values)
        return found.take(sizes <= np.sort(sizes)[: 4 * _SHOWN].max(initial=0) * (1 + 1e-6))

    @property
    def values(self) -> Array:
        return self.spectrum.values if self.linearised is None else self.linearised.values

    @property
    def eigenvalues_complete(self) -> bool:
        return self.linearised is not None

    def around(self, grid: Grid) -> tuple[Eigenvalues, list[Box]]:
        """The eigenvalues in the window and a little beyond, and where there may be more."""
        if self.linearised is not None:
            return self.spectrum, []
        low, high = (complex(grid.real[end], grid.imag[end]) for end in (0, 1))
        least = max(abs(high - low) / 10, 1e-6 * abs(low)) or 1e-6
        width, height = max((high - low).real, least), max((high - low).imag, least)
        below, above = (complex(width * m.real, height * m.imag) for m in _MARGINS)
        if (box := Box(low - below, high + above)) not in self._windows:
            terms, z = self._equilibrated, box.quadrature(1, 1)[0][::5]
            is_regular = terms.combination.is_regular(terms.unchecked(z))
            nothing = Eigenvalues.joined(), [box]
            self._windows[box] = self._search().within(box) if is_regular else nothing
        return self._windows[box]

    def _in_window(self, grid: Grid) -> Eigenvalues:
        found = self.around(grid)[0]
        window = Box(*(complex(grid.real[end], grid.imag[end]) for end in (0, 1)))
        found = found.take(window.holds(found.values, found.errors))
        # Within its error, an eigenvalue is put on the axis of symmetry and inside the window.
        x, y = found.values.real, found.values.imag
        y = np.where(self.is_mirrored(grid) & (np.abs(y) <= found.errors), 0, y)
        values = np.clip(x, *grid.real) + 1j * np.clip(y, *grid.imag)
        return Eigenvalues(values, found.errors).take(np.argsort(values))

    def eigenvalues_in(self, grid: Grid) -> Array:
        return self.values if self.eigenvalues_complete else self._in_window(grid).values

    def errors_in(self, grid: Grid) -> Array:
        return (self.spectrum if self.eigenvalues_complete else self._in_window(grid)).errors

    def is_complete_in(self, grid: Grid) -> bool:
        return self.eigenvalues_complete or not self.around(grid)[1]
