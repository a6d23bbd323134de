"""The numerical range, from the extreme eigenvalues of the Hermitian parts of a turned matrix.

The largest eigenvalue of the Hermitian part of ``exp(-i t) A`` is the range's extent h(t) in the
direction t, and its vector gives a point of the boundary (Johnson, "Numerical determination of
the field of values of a general complex matrix").
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.parallel import Progress, map_pieces, reporter, thread_count
from .._base.result import Result
from .._base.scaling import exponent, scaled
from .objective import SquareInput

if TYPE_CHECKING:
    from .._pseudospectra.reduction import Matrix, Operand

_FIRST_DIRECTIONS = 16
_RADIUS_GAP = 1e-13  # the share by which the enclosing polygon may pass the radius
_MAX_DIRECTIONS = 120  # for the radius; only a range that is nearly a disc needs more
_MAX_LEVELS = 20


@dataclass(frozen=True, eq=False, repr=False)
class NumericalRange(Result):
    """The set of ``x^H A x`` over unit vectors x. It is convex and holds the eigenvalues.

    Attributes
    ----------
    boundary : ndarray
        Complex points of its boundary, anticlockwise; the last repeats the first.
    abscissa : float
        Its largest real part: the initial slope of ``norm(exp(t A))``.
    radius : float
        Its largest modulus. No power of A has a norm above ``2 * radius**k``.
    eigenvalues, eigenvalue_errors : ndarray
        As in `Reduction`. The errors are None if an earlier release saved the result.
    """

    boundary: Array
    abscissa: float
    radius: float
    eigenvalues: Array
    eigenvalue_errors: Array | None = None

    def table(self) -> Mapping[str, Array]:
        """Return the points of the boundary."""
        return {"boundary": self.boundary}

    def _summary(self) -> str:
        return f"abscissa {self.abscissa:.10g}, radius {self.radius:.10g}"


class _Outline:
    """The extent of the range, and a point that attains it, in each direction tried."""

    def __init__(self, a: Array, threads: int = 1) -> None:
        self.power, self.threads = exponent(a), threads
        self.a, self.real = scaled(a, -self.power), not a.imag.any()
        self.angles, self.extents, self.points = np.empty(0), np.empty(0), np.empty(0, complex)
        self.add(np.linspace(0, 2 * np.pi, _FIRST_DIRECTIONS, endpoint=False))

    def _support(self, angle: float) -> tuple[float, complex]:
        from scipy.linalg import eigh

        turned, last = np.exp(-1j * angle) * self.a, len(self.a) - 1
        part = (turned + turned.conj().T) / 2
        values, vectors = eigh(part, subset_by_index=(last, last), check_finite=False)
        if len(values) == 0:  # Bisection can fail within a cluster.
            values, vectors = np.linalg.eigh(part)
        return values[-1], complex(np.vdot(vectors[:, -1], self.a @ vectors[:, -1]))

    def add(self, angles: Array) -> None:
        """Try these directions; a real matrix gives their mirror images with them."""
        angles = angles % (2 * np.pi)
        angles = np.setdiff1d(angles[angles <= np.pi] if self.real else angles, self.angles)
        found = list(map_pieces(self._support, angles, threads=self.threads))
        extents, points = np.array([f[0] for f in found]), np.array([f[1] for f in found])
        if self.real:
            angles = np.r_[angles, -angles % (2 * np.pi)]
            extents, points = np.r_[extents, extents], np.r_[points, points.conj()]
        self.angles, kept = np.unique(np.r_[self.angles, angles], return_index=True)
        self.extents = np.r_[self.extents, extents][kept]
        self.points = np.r_[self.points, points][kept]

    @property
    def gaps(self) -> Array:
        """The angle from each direction to the next."""
        return np.diff(self.angles, append=2 * np.pi)

    def refine(self, count: int) -> None:
        """Halve up to `count` of the gaps across which the boundary may bulge most."""
        bulge = np.abs(np.roll(self.points, -1) - self.points) * self.gaps
        widest = np.argsort(-bulge, kind="stable")
        if self.real:
            widest, count = widest[self.angles[widest] < np.pi], -(-count // 2)
        self.add((self.angles + self.gaps / 2)[widest[:count]])

    def _ceilings(self) -> Array:
        """The most that h can be in each gap, where it lies below the two tangents' corner."""
        half, following = self.gaps / 2, np.roll(self.extents, -1)
        along = (self.extents + following) / 2 / np.cos(half)
        across = (following - self.extents) / 2 / np.sin(half)
        within = np.abs(np.arctan2(across, along)) < half
        return np.where(within, np.hypot(along, across), np.maximum(self.extents, following))

    def _crossings(self, level: float) -> Array:
        """Directions among which are all where h equals `level` (Mengi and Overton)."""
        from scipy.linalg import eigvals

        identity, zero = np.eye(len(self.a)), np.zeros(self.a.shape)
        first = np.block([[2 * level * identity, -self.a], [identity, zero]])
        second = np.block([[self.a.conj().T, zero], [zero, identity]])
        above, below = eigvals(first, second, homogeneous_eigvals=True)
        near = np.abs(np.abs(above) - np.abs(below)) <= 1e-2 * np.abs(below)
        return np.sort(np.angle(above * below.conj())[near])

    def radius(self) -> float:
        """The largest h: by shrinking the polygon of tangents, or by level sets for a disc."""
        limit, count = len(self.angles) + _MAX_DIRECTIONS, 0
        while count < len(self.angles) < limit:
            count, level = len(self.angles), np.abs(self.points).max() * (1 + _RADIUS_GAP)
            middles = (self.angles + self.gaps / 2)[self._ceilings() > level]
            if len(middles) == 0:
                break
            self.add(middles)
        else:
            for _ in range(_MAX_LEVELS):
                level = np.abs(self.points).max() * (1 + _RADIUS_GAP)
                angles = self._crossings(level)
                self.add(angles + np.diff(angles, append=angles[:1] + 2 * np.pi) / 2)
                if np.abs(self.points).max() <= level:
                    break
        return float(np.ldexp(np.abs(self.points).max(), self.power))


def numerical_abscissa(a: Array) -> float:
    """The largest real part in the numerical range."""
    return float(np.linalg.eigvalsh(a / 2 + a.conj().T / 2)[-1])


def numerical_radius(a: Array) -> float:
    """The largest modulus in the numerical range."""
    return _Outline(a).radius()


def numerical_range(
    A: "Operand",
    *,
    weight: "Matrix | None" = None,
    points: int = 128,
    threads: int | None = None,
    progress: Progress = False,
) -> NumericalRange:
    """Return the numerical range, also called the field of values.

    Parameters
    ----------
    A : array_like, sparse matrix, pair of them, HankelPencil or Reduction
        Square. A sparse matrix is made dense, and a pair stands for ``inv(B) A``.
    weight, threads
        As in `abscissa`.
    points : int
        The least number of boundary points. Each costs one Hermitian eigenvalue problem. The
        abscissa and the radius are exact to rounding however few there are.
    progress : bool or callable
        True for a bar on standard error, or a function of ``(done, total)``.

    Returns
    -------
    NumericalRange

    Raises
    ------
    ValueError
        If A is tall, or sparse with more than 4000 rows, or if `weight` is singular.

    References
    ----------
    Johnson, "Numerical determination of the field of values of a general complex matrix".

    Examples
    --------
    >>> disc = fp.numerical_range([[0, 2], [0, 0]])
    >>> round(disc.abscissa, 12), round(disc.radius, 12)
    (1.0, 1.0)
    """
    points, threads = checks.integer(points, "points", 3, 10**6), thread_count(threads)
    shifted = SquareInput.of(A, weight, "numerical_range").standard("numerical_range").shifted
    with reporter(progress, points, "points") as advance:
        outline, done = _Outline(shifted.a, threads), 0
        while True:
            advance(min(len(outline.angles), points) - done)
            if (done := len(outline.angles)) >= points:
                break
            outline.refine(min(done // 4, points - done))
            if len(outline.angles) == done:  # A polygon's sides are found to the last bit.
                outline.add(outline.angles + outline.gaps / 2)
    radius = outline.radius()
    boundary = scaled(np.r_[outline.points, outline.points[:1]], outline.power)
    return NumericalRange(boundary, numerical_abscissa(shifted.a), radius, *shifted.spectrum)
