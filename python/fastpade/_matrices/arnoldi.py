"""Arnoldi's iteration, and the eigenvalues that it finds near a shift."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.checks import Array
from .._base.scaling import EPS, exponent, scaled
from .errors import Eigenvalues
from .inputs import SparseArray
from .sparse_lu import Inverse, Ordering, Systems

_MAX_STEPS = 120
_MIN_STEPS = 20
_BASIS_ENTRIES = 6e6
"""Long vectors get fewer steps, and so do short ones, so that the search costs little."""

_CONVERGED = 1e-10
"""The relative residual of a Ritz pair that counts as an eigenpair."""

_REPEATED = 1e-5
"""Two searches must find an eigenvalue within this share of the region's size, or of its distance
if that is more, and rounding must not be able to move it farther."""

_ROUNDING = 16 * EPS
"""Times the condition number, how far rounding moves an eigenvalue. First order understates that of
a defective one by its multiplicity."""

_ASIDE = 1e-3 * (0.61 + 0.79j)
"""A shift lies this share of its region aside, since round numbers are often eigenvalues."""


def _orthogonalised(basis: Array, x: Array) -> tuple[Array, Array]:
    """What is left of `x` beside the orthonormal rows of `basis`, and its parts along them."""
    parts = np.zeros(len(basis), basis.dtype)
    for _ in range(2):
        along = (basis @ x.conj()).conj()
        x, parts = x - along @ basis, parts + along
    return x, parts


def arnoldi(
    product: Callable[[Array], Array], size: int, steps: int, dtype: type
) -> tuple[Array, Array]:
    """Return orthonormal rows V and a Hessenberg H with ``product(V[j]) = H[:, j] @ V``.

    The start is pseudo-random and fixed. So is the vector that follows an invariant subspace.
    """
    random = np.random.default_rng(0)
    basis: Array = np.zeros((steps + 1, size), dtype)
    hessenberg: Array = np.zeros((steps + 1, steps), dtype)

    def fresh(count: int) -> Array:
        x = _orthogonalised(basis[:count], random.normal(size=size))[0]
        return x / np.linalg.norm(x)

    basis[0] = fresh(0)
    for j in range(steps):
        x = product(basis[j])
        power = exponent(x)
        x, parts = _orthogonalised(basis[: j + 1], scaled(x, -power))
        hessenberg[: j + 1, j] = scaled(parts, power)
        left = np.linalg.norm(x)
        if j + 1 == size:
            break
        if left > 4 * EPS * np.linalg.norm(parts):
            basis[j + 1], hessenberg[j + 1, j] = x / left, np.ldexp(left, power)
        else:
            basis[j + 1] = fresh(j + 1)
    return basis, hessenberg


@dataclass(frozen=True)
class EigenvalueSearch:
    """Shift-and-invert Arnoldi on a square sparse pair, whose entries are at most about 1."""

    a: SparseArray
    b: SparseArray
    ordering: Ordering

    @cached_property
    def _systems(self) -> Systems:
        return Systems(self.a, self.b, self.ordering)

    def near(self, centre: complex, width: float) -> tuple[Eigenvalues, float]:
        """Eigenvalues near `centre`, the nearest first, and the radius that they seem to exhaust.

        `width` is the size of the region of interest.
        """
        values, rounding, reach = self._converged(centre + _ASIDE * width)
        if len(values) == 0:
            return Eigenvalues.joined(), reach
        # Where sigma_min is at the rounding floor, any point passes for an eigenvalue. A true
        # one comes back from another shift, and is too well conditioned for rounding to move.
        others = self._converged(centre - _ASIDE * width)[0]
        apart = np.abs(np.subtract.outer(values, others)).min(axis=1, initial=np.inf)
        distances = np.abs(values - centre)
        kept = np.flatnonzero(
            np.maximum(apart, rounding) <= _REPEATED * np.maximum(distances, width)
        )
        found = Eigenvalues(values, 4 * apart + rounding * (1 + np.abs(values)))
        return _distinct(found.take(kept[np.argsort(distances[kept])]), width), reach

    def _converged(self, shift: complex) -> tuple[Array, Array, float]:
        """The Ritz values that converged, how far rounding may move each, and their reach.

        The reach is the distance to the nearest one that did not converge.
        """
        from scipy.linalg import eig

        size = self.a.shape[0]
        inverse = Inverse(self._systems)
        inverse.shift(shift)
        affordable = int(min(_BASIS_ENTRIES / size, size / 10))
        steps = min(max(affordable, _MIN_STEPS), _MAX_STEPS, size)
        with np.errstate(all="ignore"):
            basis, hessenberg = arnoldi(lambda x: inverse.apply(self.b @ x), size, steps, complex)
            if not np.isfinite(hessenberg).all():
                return np.empty(0, complex), np.empty(0), 0.0
            power = exponent(hessenberg)
            ritz, left, vectors = eig(scaled(hessenberg[:-1], -power), left=True)
            ritz = scaled(ritz, power)
            # The condition number within the Krylov space is at most that in the whole.
            rounding = _ROUNDING / np.abs(np.sum(left.conj() * vectors, axis=0))
            values = shift + 1 / ritz
            settled = np.abs(hessenberg[-1] @ vectors) <= _CONVERGED * np.abs(ritz)
        # A Ritz value at rounding level stands for an infinite eigenvalue.
        finite = np.abs(ritz) > np.sqrt(EPS) * np.abs(ritz).max()
        for k in np.flatnonzero(settled & finite):
            x = vectors[:, k] @ basis[:-1]
            residual = np.linalg.norm(self.a @ x - values[k] * (self.b @ x))
            settled[k] = residual <= _CONVERGED * (1 + abs(values[k]))
        reach = np.min(np.abs(values - shift), where=finite & ~settled, initial=np.inf)
        return values[settled & finite], rounding[settled & finite], float(reach)

    def within(self, low: complex, high: complex, splits: int) -> Eigenvalues:
        """Eigenvalues in a rectangle, halved up to `splits` times until one shift serves."""
        span = high - low
        found, reach = self.near((low + high) / 2, abs(span))
        if reach < abs(span) / 2 and splits > 0:
            half = span.real / 2 if span.real > span.imag else 0.5j * span.imag
            halves = (
                self.within(low, high - half, splits - 1),
                self.within(low + half, high, splits - 1),
            )
            found = _distinct(Eigenvalues.joined(*halves, found), abs(span))
        slack, offsets = np.sqrt(EPS) * abs(span), found.values - (low + high) / 2
        inside = np.abs(offsets.real) <= span.real / 2 + slack
        return found.take(inside & (np.abs(offsets.imag) <= span.imag / 2 + slack))


def _distinct(found: Eigenvalues, width: float) -> Eigenvalues:
    """`found` without those that repeat an earlier one, to half the digits."""
    close = np.abs(np.subtract.outer(found.values, found.values)) <= np.sqrt(EPS) * width
    return found.take(~np.tril(close, -1).any(axis=1))
