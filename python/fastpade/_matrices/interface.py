"""What sweeps, windows and measures may ask of a problem, whatever kind of input it came from."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._base.checks import Array
from .._base.grid import Grid
from .._base.scaling import EPS, exponent, scaled
from .balancing import Balancing
from .band_spectrum import is_long_band
from .blocks import summands
from .errors import Eigenvalues
from .inputs import Composite, MatrixInput, SparseArray, entries


class ShiftedMatrix(ABC):
    """``A - z B`` in double precision. Anything expensive is computed once, on first use."""

    source: MatrixInput
    shape: tuple[int, int]
    real: bool
    b: Array | SparseArray | None = None
    """None for the identity."""

    sparse = False
    """Whether `a` and `b` are sparse arrays."""

    column: Array | None = None
    """The last column of a companion matrix, for the secular equation."""

    may_overflow = False
    """Whether it may grow exponentially with z, so that a window must not stray."""

    usual_grid: Grid | None = None
    """The window of a kind whose eigenvalues always lie in one place."""

    @property
    @abstractmethod
    def a(self) -> Array | SparseArray:
        """A."""

    @property
    def tall(self) -> bool:
        """Whether there are more rows than columns."""
        return self.shape[0] > self.shape[1]

    @property
    def dense(self) -> "ShiftedMatrix":
        """The same problem with dense matrices."""
        return self

    def at(self, z: complex) -> Array | SparseArray:
        """``A - z B``, sparse if A is."""
        from scipy import sparse

        if not self.sparse:
            return self.a - z * (np.eye(*self.shape) if self.b is None else self.b)
        b = sparse.eye_array(*self.shape) if self.b is None else self.b
        return sparse.csc_array(self.a - z * b)

    # Norms and the rounding floor

    @property
    @abstractmethod
    def norm(self) -> float:
        """The 2-norm of A, or an estimate, or a bound above it."""

    @property
    def exact_norm(self) -> float:
        """The same without the estimate, which may take O(n^3)."""
        return self.norm

    @property
    @abstractmethod
    def slope(self) -> float:
        """The most that sigma_min can change for a unit step in z."""

    @property
    def steepness(self) -> float:
        """The same, or its usual size where there is no bound."""
        return self.slope

    @property
    def unit(self) -> float:
        """The distance in the plane over which ``z B`` grows to the size of A."""
        return self.norm / self.slope if self.norm and self.slope else 1.0

    def floor(self, radius: float) -> float:
        """The rounding level of sigma_min within `radius` of the origin."""
        return EPS * (self.norm + (0 if self.b is None else radius * self.slope))

    def lowest_floor(self, method: str, radius: float) -> float:
        """The same where `method` can do better in places; `lost_points` tells the others."""
        return self.floor(radius)

    def grid_floor(self, method: str, grid: Grid) -> float:
        """The `lowest_floor` of a whole grid."""
        corner = np.hypot(np.abs(grid.real).max(), np.abs(grid.imag).max())
        return self.lowest_floor(method, float(corner))

    def lost_points(self, method: str, grid: Grid) -> Array | None:
        """A mask of the points whose values are rounding errors though above `lowest_floor`."""
        return None

    @property
    def at_infinity(self) -> tuple[float, float]:
        """The least singular value of B that is not zero, and the limit of sigma_min far out."""
        return (1.0, np.inf) if self.b is None else self.dense.at_infinity

    # Structure

    def is_mirrored(self, grid: Grid) -> bool:
        """Whether each point of `grid` has the value of its mirror image in the real axis."""
        return self.real

    @property
    def is_standard(self) -> bool:
        """Whether it is ``A - z I``, whose pseudospectra are all bounded."""
        return self.b is None

    @property
    def triangles(self) -> tuple[Array, Array | None]:
        """A triangular pencil that is unitarily equivalent to the top square block."""
        return self.dense.triangles

    @property
    def real_triangle(self) -> Array | None:
        """The real Schur form from which the `triangles` come, if they do."""
        return None

    @property
    @abstractmethod
    def band(self) -> tuple[Array | SparseArray, Array | SparseArray | None, int, int]:
        """A square A and B in the order that suits a band, and their `bandwidths`."""

    @property
    def bandwidths(self) -> tuple[int, int]:
        """How far the entries of the `band` reach below the diagonal, and above it."""
        return self.band[2:]

    @cached_property
    def long_band(self) -> tuple[SparseArray, SparseArray | None] | None:
        """A and B as sparse bands, if the functions of `band_spectrum` are the quicker way."""
        if (
            self.tall
            or self.column is not None
            or not is_long_band(self.shape[0], *self.bandwidths)
        ):
            return None
        from scipy.sparse import csr_array

        a, b = self.band[:2]
        return csr_array(a), None if b is None else csr_array(b)

    @property
    def balancing(self) -> Balancing | None:
        """That of the top square block as a whole; None if it needs none."""
        return self.dense.balancing

    @cached_property
    def summands(self) -> list[tuple[Array, Array]]:
        """The rows and columns of each square block of a direct sum; none if it is no such sum."""
        return [] if self.tall or self.column is not None else summands(self.a, self.b)

    def block(self, rows: Array, columns: Array) -> MatrixInput:
        """One of the `summands`, as an input."""
        a = self.a[rows][:, columns]
        return a if self.b is None else (a, self.b[rows][:, columns])

    def is_normal(self) -> bool:
        """Whether B is the identity and the Schur form diagonal, to rounding level."""
        return False

    def standard_product(self) -> tuple[Callable[[Array], Array], int] | None:
        """For a sparse kind, the product with ``inv(B) A`` over a power of two, and that power."""
        return None

    # Eigenvalues

    @property
    @abstractmethod
    def spectrum(self) -> Eigenvalues:
        """The finite eigenvalues of the top square block; of a sparse kind, some near 0."""

    @property
    def refined_spectrum(self) -> Eigenvalues:
        """The same with smaller errors, where more work can give them."""
        return self.spectrum

    @property
    def sensitivity(self) -> Eigenvalues:
        """The same with how far the rounding errors of a balanced LU factorisation move them."""
        return self.spectrum

    @property
    def poles(self) -> Array:
        """The eigenvalues of some matrix within the rounding floor, which may be quicker to get."""
        return self.spectrum.values

    @property
    def values(self) -> Array:
        """Those of the `spectrum`, for callers that need not wait for the errors."""
        return self.spectrum.values

    @property
    def eigenvalues(self) -> Array:
        """The finite eigenvalues. A tall matrix has none in general, and gives none."""
        return np.empty(0, complex) if self.tall else self.values

    @property
    def eigenvalue_errors(self) -> Array:
        """Those of the `eigenvalues`."""
        return np.empty(0) if self.tall else self.spectrum.errors

    @property
    def eigenvalues_complete(self) -> bool:
        """Whether the `eigenvalues` are all that there are."""
        return True

    def eigenvalues_in(self, grid: Grid) -> Array:
        """The eigenvalues for a picture of `grid`: all, or else those that can be found in it."""
        return self.eigenvalues

    def is_complete_in(self, grid: Grid) -> bool:
        """Whether `eigenvalues_in` lacks none that lie in `grid`."""
        return self.eigenvalues_complete

    def errors_in(self, grid: Grid) -> Array:
        """Those of `eigenvalues_in`."""
        return self.eigenvalue_errors

    def eigenvalues_near(self, shift: complex, count: int) -> Eigenvalues:
        """Up to `count` eigenvalues of the top square block, the nearest to `shift` first."""
        found = self.spectrum
        return found.take(np.argsort(np.abs(found.values - shift), kind="stable")[:count])

    def outer_eigenvalues(self, discrete: bool) -> tuple[Eigenvalues, bool]:
        """Some with the rightmost among them, or the largest; and false if that was not found."""
        return self.spectrum, True

    @property
    @abstractmethod
    def conditions(self) -> Array:
        """The condition numbers of the `eigenvalues`, in their order."""

    @property
    def framed(self) -> "ShiftedMatrix | None":
        """The ``A - z B`` whose nonnormal part a picture is to show; None if there is none."""
        return self


class CompositeMatrix(ShiftedMatrix):
    """A kind that is no ``A - z B``. Whatever asks for those matrices gets an error."""

    source: Composite

    @property
    def a(self) -> Array:
        raise self.source._refusal()

    @property
    def triangles(self) -> tuple[Array, Array | None]:
        raise self.source._refusal()

    @property
    def band(self) -> tuple[Array, Array | None, int, int]:
        raise self.source._refusal()

    @property
    def balancing(self) -> Balancing | None:
        raise self.source._refusal()

    @property
    def conditions(self) -> Array:
        raise self.source._refusal()

    @property
    def slope(self) -> float:
        return np.inf

    @property
    def steepness(self) -> float:
        return np.inf

    @property
    def is_standard(self) -> bool:
        return False

    @cached_property
    def summands(self) -> list[tuple[Array, Array]]:
        return []


def seems_normal(a: Array | SparseArray) -> bool:
    """Whether `a` commutes with its adjoint on one random vector, which most fail at once."""
    a, x = scaled(a, -exponent(entries(a))), np.random.default_rng(0).normal(size=a.shape[0])
    adjoint = a.conj().T
    one, other = a @ (adjoint @ x), adjoint @ (a @ x)
    return bool(np.linalg.norm(one - other) <= np.sqrt(EPS) * np.linalg.norm(one))
