"""A `System` behind the interface: its sigma_min is ``1 / norm(G(z))``."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._base.checks import Array
from .._base.grid import Grid
from .._base.scaling import EPS, scaled
from .combination import as_dense
from .eigenvalues import schur_eigenvalues
from .errors import Eigenvalues
from .inputs import MatrixInput, entries
from .interface import CompositeMatrix, ShiftedMatrix
from .realisation import INVERTIBLE, Realisation
from .schur import complex_triangle
from .sparse_lu import norm_bound
from .system import System

_SAME_NORM = 1e-10
"""Outputs within this share of measuring what the inputs put in make a system a matrix."""


class SystemMatrix(CompositeMatrix):
    """Its eigenvalues are those of the pencil, whether or not the inputs and outputs show them."""

    source: System

    def __init__(
        self, source: System, sparse: bool, kind_of: Callable[[MatrixInput], ShiftedMatrix]
    ) -> None:
        self.source, self.sparse, self._kind_of = source, sparse, kind_of
        self.shape = source.order, source.order
        parts = source.A, source.B, source.C, source.D, source.E
        self.real = not any(entries(m).imag.any() for m in parts if m is not None)

    @cached_property
    def dense(self) -> "SystemMatrix":
        return SystemMatrix(self.source, False, self._kind_of) if self.sparse else self

    @cached_property
    def states(self) -> ShiftedMatrix:
        """``A - z E``."""
        from scipy.sparse import csr_array

        stored = csr_array if self.sparse else as_dense
        a, e = self.source.A, self.source.E
        return self._kind_of(stored(a) if e is None else (stored(a), stored(e)))

    def at(self, z: complex) -> Array:
        raise TypeError("A is a System, whose modes resolvent_gains gives")

    # Realisations

    @cached_property
    def balanced(self) -> Realisation:
        """The entries themselves, times powers of two."""
        return Realisation.of(self.source, self.sparse)

    @cached_property
    def proper(self) -> Realisation:
        """Of a dense one: G without the powers of z that it may have."""
        return self.balanced.unconstrained().explicit()

    @cached_property
    def triangular(self) -> Realisation:
        """Of a dense one: all of G."""
        return (self.balanced if self.proper.improper else self.proper).triangular()

    @cached_property
    def motion(self) -> Realisation:
        """Of a dense one: all the solutions, also those that the outputs do not show."""
        whole = Realisation.of(self.source, False, every_state=True)
        return whole.unconstrained().explicit(always=True)

    def in_energy_norm(self) -> tuple[Array, Array, Array] | None:
        """If G is the resolvent of a matrix, between isometries: that matrix, and what turns its
        states into the system's and into inputs."""
        motion = self.motion
        if motion.improper or motion.d.any() or min(motion.d.shape) < motion.order:
            return None
        weight = np.linalg.qr(motion.c).R
        power = motion.gain_power + motion.z_power
        entering = scaled(weight @ motion.b, power)
        with np.errstate(all="ignore"):
            miss = np.abs(entering @ entering.conj().T - np.eye(motion.order)).max()
        if not miss <= _SAME_NORM:
            return None
        inverse = np.linalg.inv(weight)
        matrix = scaled(weight @ motion.a @ inverse, motion.z_power)
        return matrix, scaled(motion.to_states @ inverse, -power), entering.conj().T

    # Norms and the rounding floor

    @cached_property
    def _sizes(self) -> tuple[float, float, float]:
        """Those of a, of e, and of b times c, in the balanced form."""
        form = self.balanced
        second = 1.0 if form.e is None else norm_bound(form.e) or 1.0
        return norm_bound(form.a), second, norm_bound(form.b) * norm_bound(form.c) or 1.0

    @cached_property
    def norm(self) -> float:
        """The size of the balanced A, over those of B and C."""
        return float(np.ldexp(self._sizes[0] / self._sizes[2], -self.balanced.gain_power))

    @cached_property
    def unit(self) -> float:
        return float(np.ldexp(self._sizes[0] / self._sizes[1], self.balanced.z_power)) or 1.0

    @property
    def steepness(self) -> float:
        form = self.balanced
        return float(np.ldexp(self._sizes[1] / self._sizes[2], -form.gain_power - form.z_power))

    def floor(self, radius: float) -> float:
        return EPS * (self.norm + radius * self.steepness)

    @cached_property
    def at_infinity(self) -> tuple[float, float]:
        form = self.dense.proper
        least = 1.0 if form.e is None else float(np.linalg.svd(form.e, compute_uv=False)[-1])
        direct = np.ldexp(np.linalg.norm(form.d, 2), form.gain_power) if form.d.any() else 0.0
        return least, 0.0 if form.improper else float(1 / direct) if direct else np.inf

    # Eigenvalues

    @cached_property
    def _own_triangles(self) -> tuple[Array, Array | None]:
        form = self.proper.triangular() if self.proper.improper else self.triangular
        return form.a if np.iscomplexobj(form.a) else complex_triangle(form.a), form.e

    @cached_property
    def _shows_every_state(self) -> bool:
        """Whether the Schur form that gives G has all the finite eigenvalues."""
        if self.sparse or self.balanced.order < self.source.order:
            return False
        return bool(self.proper.b.any())

    @cached_property
    def quick_spectrum(self) -> Eigenvalues:
        """The eigenvalues without a second Schur form, though their errors may be larger."""
        if not self._shows_every_state:
            return self.spectrum
        values, errors = schur_eigenvalues(self._own_triangles).scaled(self.proper.z_power)
        return Eigenvalues(values, errors * (1 if self.source.E is None else INVERTIBLE))

    @cached_property
    def poles(self) -> Array:
        if self.sparse:
            return self.states.values
        s, t = self._own_triangles
        return scaled(s.diagonal() / (1 if t is None else t.diagonal()), self.proper.z_power)

    @property
    def spectrum(self) -> Eigenvalues:
        return self.states.spectrum

    @property
    def eigenvalues(self) -> Array:
        return self.states.eigenvalues

    @property
    def eigenvalue_errors(self) -> Array:
        return self.states.eigenvalue_errors

    @property
    def eigenvalues_complete(self) -> bool:
        return self.states.eigenvalues_complete

    def eigenvalues_in(self, grid: Grid) -> Array:
        return self.states.eigenvalues_in(grid)

    def errors_in(self, grid: Grid) -> Array:
        return self.states.errors_in(grid)

    def eigenvalues_near(self, shift: complex, count: int) -> Eigenvalues:
        return self.states.eigenvalues_near(shift, count)

    @cached_property
    def framed(self) -> ShiftedMatrix:
        if self.sparse or not entries(self.balanced.b).any():
            return self.states
        form = self.proper.explicit(always=True)
        return self._kind_of(scaled(form.a, form.z_power))
