"""Whether a matrix is stable, as far as rounding lets that be known.

No eigenvalue crosses a path on which sigma_min is above the rounding errors, however ill
conditioned it is. Where the stability boundary is no such path, the eigenvalues' errors decide.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.scaling import EPS
from .._matrices.blocks import diagonal_blocks
from .._matrices.errors import Eigenvalues
from .._matrices.interface import ShiftedMatrix
from .balanced import below_floor
from .objective import Objective
from .paths import Circle, Path, path_kind
from .scan import Scan

RESOLUTION = 1e-6
"""An answer that rests on eigenvalues is certified if their errors are below this share of it."""

EIGENVALUE_REMEDY = (
    "pseudospectrum(A, Grid(shape=(2, 2)), digits=50).eigenvalues has them with more digits"
)


class Outermost(NamedTuple):
    """The outermost eigenvalue found, and the positions between which the true one lies."""

    point: complex
    low: float
    high: float

    @classmethod
    def of(cls, found: Eigenvalues, kind: type[Path]) -> "Outermost":
        """Among `found`; with none, at minus infinity."""
        if len(found.values) == 0:
            return cls(complex(-np.inf), -np.inf, -np.inf)
        positions = kind.coordinates(found.values)[0]
        errors = found.errors + EPS * np.abs(positions) * (found.errors > 0)
        low, high = np.max(positions - errors), np.max(positions + errors)
        low = max(low, 0) if kind is Circle else low
        return cls(complex(found.values[positions.argmax()]), float(low), float(high))

    @property
    def width(self) -> float:
        """How uncertain the position is."""
        return self.high - self.low


def outermost_pole(shifted: ShiftedMatrix, kind: type[Path]) -> complex | None:
    """That of a matrix within the rounding floor, if it has one."""
    values = shifted.poles
    return complex(values[kind.coordinates(values)[0].argmax()]) if len(values) else None


def _sums(matrix: Array) -> Array:
    """Those of the rows, with their exact signs."""
    return np.array([math.fsum(row) for row in matrix.tolist()])


def _reaches_boundary(block: Array, discrete: bool) -> bool:
    if not discrete and math.fsum(block.diagonal().real) >= 0:
        return True
    if discrete and np.count_nonzero(block) == len(block):  # A cycle: the determinant is a product.
        cycle = block[block != 0]
        return bool(np.maximum(np.abs(cycle.real), np.abs(cycle.imag)).min() >= 1)
    if block.imag.any():
        return False
    edge = np.full((len(block), 1), -float(discrete))
    return any(not _sums(np.hstack([form, edge])).any() for form in (block.real, block.real.T))


def is_surely_not_stable(shifted: ShiftedMatrix, discrete: bool) -> bool:
    """Whether exact sums put an eigenvalue on the stability boundary, or beyond it.

    No estimate can, since the least error leaves it on either side. The trace shows it for undamped
    motion, and the sums of the rows or columns for a conserved quantity.
    """
    a = shifted.a
    return shifted.b is None and any(
        _reaches_boundary(a[np.ix_(*block)], discrete) for block in diagonal_blocks(a, None)
    )


def is_surely_contraction(a: Array, discrete: bool) -> bool:
    """Whether exact sums show that no solution ever grows, by Gershgorin's theorem."""
    if discrete:
        sizes, edge = np.abs(a.real) + np.abs(a.imag), -np.ones((len(a), 1))
        return all((_sums(np.hstack([form, edge])) <= 0).all() for form in (sizes, sizes.T))
    hermitian = a + a.conj().T
    sizes = np.abs(hermitian.real) + np.abs(hermitian.imag)
    np.fill_diagonal(sizes, hermitian.diagonal().real)
    return bool((_sums(sizes) <= 0).all())


@dataclass(frozen=True)
class Classification:
    """A `state`, and the `worst` eigenvalue. A stable matrix has a `scan` of the boundary."""

    state: Literal["stable", "unstable", "unknown"]
    worst: Outermost
    scan: Scan | None = None
    proved: bool = False
    """Whether the least value of the scan is global, and clear of the rounding errors."""


def _scanned(objective: Objective, path: Path) -> tuple[Scan, bool]:
    scan = Scan(objective, path)
    # The floor of the balanced form is lower beside a deeper dip, which only the proof may find.
    may_be_clear = scan.is_clear or (not objective.normwise and scan.avoids_eigenvalues)
    return scan, may_be_clear and scan.prove() and scan.is_clear


def classify(objective: Objective, discrete: bool, refine: bool = False) -> Classification:
    """With `refine`, eigenvalues that rounding leaves on the boundary get a second look."""
    shifted, kind, edge = objective.shifted, path_kind(discrete), float(discrete)
    poles = Outermost.of(Eigenvalues(shifted.poles, np.zeros(len(shifted.poles))), kind)
    scan = None
    if poles.high < edge:
        scan, proved = _scanned(objective, kind(edge))
        if scan.is_clear:
            return Classification("stable", poles, scan, proved)
    worst = Outermost.of(shifted.spectrum, kind)
    if refine and worst.low <= edge <= worst.high and not is_surely_not_stable(shifted, discrete):
        worst = Outermost.of(shifted.refined_spectrum, kind)
    if worst.high < edge:
        return Classification("stable", worst, *_scanned(below_floor(objective), kind(edge)))
    if worst.low > edge or (scan is None and _scanned(objective, kind(edge))[1]):
        return Classification("unstable", worst if worst.low > edge else poles)
    return Classification("unknown", worst)
