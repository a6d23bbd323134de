"""Vertical lines and circles, and where a singular value takes a given level on them.

Continuous time is told in lines, discrete time in circles about the origin. A path has a
`position`, which is its real part or its radius, and a parameter t, its height or angle.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.scaling import exponent, scaled
from .objective import Objective

# Inverting a pencil at a shift multiplies its rounding errors by norm(A) over the distance of
# sigma_min from the level there. Up to this factor that is taken, being ten times faster than QZ.
_MAX_AMPLIFICATION = 1e3


@dataclass(frozen=True)
class Line:
    """The points ``position + i t``."""

    position: float

    @staticmethod
    def coordinates(z: Any) -> tuple[Any, Any]:
        """The position of the path through `z`, and t there."""
        return np.real(z), np.imag(z)

    @staticmethod
    def points(position: Any, t: Any) -> Any:
        """The inverse of `coordinates`."""
        return position + 1j * t

    def reach(self, objective: Objective) -> float:
        """The largest t that matters."""
        return objective.reach(self.position)

    def speed(self, objective: Objective, level: float) -> float:
        """A constant c for which ``sigma_min**2 - (c t)**2`` is concave."""
        return objective.shifted.slope

    def phases(self, eigenvalues: Array, t: Array) -> Array:
        """For each t a row: the phase of each eigenvalue's Blaschke factor, which rises with t."""
        return 2 * np.arctan2(t[:, None] - eigenvalues.imag, abs(self.position - eigenvalues.real))

    def crossings(self, objective: Objective, level: float) -> Array:
        """Values of t among which are all where `level` is a singular value.

        Those are the imaginary eigenvalues ``i t`` of a Hamiltonian matrix (Byers).
        """
        from scipy.linalg import block_diag, eigvals

        a, b = _entries(objective)
        identity = np.eye(len(a))
        moved = a - self.position * (identity if b is None else b)
        matrix = np.block([[moved, -level * identity], [level * identity, -moved.conj().T]])
        power, b_power = exponent(matrix), 0 if b is None else exponent(b)
        second = None if b is None else scaled(block_diag(b, b.conj().T), -b_power)
        values = eigvals(scaled(matrix, -power), second, overwrite_a=True, check_finite=False)
        return scaled(values[np.isfinite(values)].imag, power - b_power)


@dataclass(frozen=True)
class Circle:
    """The points ``position * exp(i t)``."""

    position: float

    @staticmethod
    def coordinates(z: Any) -> tuple[Any, Any]:
        """The position of the path through `z`, and t there."""
        return np.abs(z), np.angle(z)

    @staticmethod
    def points(position: Any, t: Any) -> Any:
        """The inverse of `coordinates`."""
        return position * np.exp(1j * t)

    def reach(self, objective: Objective) -> float:
        """The largest t."""
        return np.pi

    def speed(self, objective: Objective, level: float) -> float:
        """As for a line, over the vectors v that bring ``|(A - z B) v|`` down to `level`."""
        size = self.position * objective.shifted.slope
        return float(np.sqrt(size) * np.sqrt(size + level))

    def phases(self, eigenvalues: Array, t: Array) -> Array:
        """As for a line. An eigenvalue outside the circle counts as its mirror image."""
        outside = np.maximum(np.abs(eigenvalues) / self.position, 1)
        eigenvalues = eigenvalues / outside / outside
        turned = np.outer(np.exp(-1j * t), eigenvalues)
        return t[:, None] + 2 * np.angle(self.position - turned)

    def crossings(self, objective: Objective, level: float) -> Array:
        """Values of t among which are all where `level` is a singular value.

        Those are the eigenvalues ``exp(i t)`` of a symplectic pencil (Mengi and Overton).
        """
        from scipy.linalg import eigvals

        a, b = _entries(objective)
        identity = np.eye(len(a))
        ring, zero = self.position * (identity if b is None else b), 0 * identity
        first = np.block([[a, -level * identity], [zero, ring.conj().T]])
        second = np.block([[ring, zero], [-level * identity, a.conj().T]])
        power = exponent(first)
        first, second = scaled(first, -power), scaled(second, -power)
        shifts = np.array([1.0, -1.0]) if objective.shifted.real else 1j ** np.arange(0, 4, 0.5)
        gaps = objective.solve(self.position * shifts, 1e-6).values - level
        if _MAX_AMPLIFICATION * gaps.max() < objective.shifted.norm + np.abs(ring).max():
            above, below = eigvals(first, second, homogeneous_eigvals=True)
        else:
            shift = shifts[gaps.argmax()]
            below = eigvals(np.linalg.solve(first - shift * second, second))
            above = 1 + shift * below
        return np.angle(above * below.conj())


Path = Line | Circle


def path_kind(discrete: bool) -> type[Path]:
    """The paths of discrete or of continuous time."""
    return Circle if discrete else Line


def _entries(objective: Objective) -> tuple[Array, Array | None]:
    """A and B, in real arithmetic where they allow it."""
    a, b = objective.shifted.a, objective.shifted.b
    return (a.real, None if b is None else b.real) if objective.shifted.real else (a, b)
