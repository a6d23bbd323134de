"""The result of an optimisation over the complex plane."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.result import Result
from .._matrices.inputs import MatrixInput
from .._matrices.system_kind import SystemMatrix
from .._pseudospectra.reduction import Reduction
from .gains import gains_of
from .triplet import least_triplet, needs_care

KREISS, HINF = "Kreiss constant", "H-infinity norm"

KREISS_GAP = 1e-4
"""A certified Kreiss constant is at most this share below the supremum."""


@dataclass(frozen=True, eq=False, repr=False)
class Extremum(Result):
    """A measure of stability, and the point of the complex plane that attains it.

    ``float(result)`` is its `value`. Its plot shows the pseudospectrum through the point.

    Attributes
    ----------
    value : float
    point : complex
        Where the value is attained: infinite if only in the limit. An unstable matrix has its
        least stable eigenvalue here. For a real matrix the conjugate attains it too.
    converged : bool
        False if the search stopped short, or if rounding errors decide the value.
    quantity : str
        ``"abscissa"``, ``"radius"``, ``"stability radius"``, ``"Kreiss constant"`` or
        ``"H-infinity norm"``.
    epsilon : float
        The level of the pseudospectrum whose boundary passes through `point`.
    discrete : bool
        Whether the measure belongs to discrete time, and so to circles.
    certified : bool
        True if the optimum was proved to be global, and rounding cannot change it. Otherwise, if it
        has `converged`, a stability radius is an upper bound, and any other a lower bound.
    source : ndarray, sparse array, pair of them, HankelPencil or System
        The matrix that was searched: `A`, after any `weight`.
    digits : int or None
        The working precision, if it was not double.
    precise_value, precise_point : mpmath.mpf, mpmath.mpc or None
        With `digits`, the numbers that `value` and `point` round.
    """

    value: float
    point: complex
    converged: bool
    quantity: str
    epsilon: float
    discrete: bool
    certified: bool
    source: MatrixInput
    digits: int | None = None
    precise_value: Any = None
    precise_point: Any = None

    @property
    def local(self) -> bool:
        """True if the optimum may be only a local one: the opposite of `certified`."""
        return not self.certified

    @property
    def reduction(self) -> Reduction:
        """The reduced `source`. Pass it as `A` to ask more without reducing again."""
        if "_reduction" not in self.__dict__:
            self._set(_reduction=Reduction(self.source, digits=self.digits))
        return self.__dict__["_reduction"]

    def _keeping(self, reduction: Reduction | None) -> "Extremum":
        """Itself, with the reduction that the search used, if it used one."""
        if reduction is not None:
            self._set(_reduction=reduction)
        return self

    def perturbation_factors(self) -> tuple[Array, Array]:
        """Return the two vectors whose ``np.outer`` is the `perturbation`."""
        shifted, point = self.reduction.shifted, self.point
        if isinstance(shifted, SystemMatrix) and self.epsilon == 0:
            return np.zeros(shifted.source.shape[1]), np.zeros(shifted.source.shape[0])
        if self.epsilon == 0:
            return np.zeros(shifted.shape[0]), np.zeros(shifted.shape[1])
        if isinstance(shifted, SystemMatrix) and np.isinf(point) and not shifted.sparse:
            form, limit = shifted.proper, shifted.at_infinity[1]
            if 0 < limit < np.inf:
                left, _, right = np.linalg.svd(form.d, full_matrices=False)
                return limit * right[0].conj(), left[:, 0].conj()
        if np.isinf(point):
            raise ValueError(f"this {self.quantity} is attained at no point, only in the limit")
        if isinstance(shifted, SystemMatrix):
            gains = gains_of(self.reduction, point)
            # An eigenvalue that the gain does not show is in place already.
            size = 1 / gains.values[0] if gains.values[0] * self.epsilon > 0.5 else 0.0
            return size * gains.forcing[:, 0], gains.response[:, 0].conj()
        found = least_triplet(shifted, point, needs_care(shifted.floor(abs(point)), self.epsilon))
        return -found.value * found.left, found.right.conj()

    def perturbation(self) -> Array:
        """Return the least change that makes `point` an eigenvalue. Its norm is `epsilon`.

        Returns
        -------
        ndarray
            Complex, of rank one and in double precision. Add it to the A of `source`. For a system
            it is the feedback F in ``u = F y``, which turns A into ``A + B F inv(I - D F) C``. If D
            alone attains the value, it makes ``I - D F`` singular. It is zero if the point is an
            eigenvalue already.

        Raises
        ------
        ValueError
            If the point is infinite, or the matrix would not fit in memory.

        Examples
        --------
        >>> a = np.array([[-1, 20], [0, -1]])
        >>> change = fp.stability_radius(a).perturbation()
        >>> print(np.linalg.norm(change, 2).round(4), abs(np.linalg.det(a + change)) < 1e-12)
        0.0499 True
        """
        column, row = self.perturbation_factors()
        need = 16 * len(column) * len(row)
        checks.within_memory(need, "the perturbation", "use perturbation_factors")
        return np.outer(column, row)

    def __float__(self) -> float:
        return self.value

    def table(self) -> Mapping[str, Array]:
        """Return one row: the value, its point and level, and the two flags."""
        names = ("value", "point", "epsilon", "converged", "certified")
        return {name: np.array([getattr(self, name)]) for name in names}

    def _summary(self) -> str:
        if self.quantity in ("abscissa", "radius"):
            head = f"pseudospectral {self.quantity} {self.value:.10g} at epsilon {self.epsilon:g}"
        else:
            time = "discrete" if self.discrete else "continuous"
            head = f"{self.quantity} {self.value:.10g} in {time} time"
        if not self.converged:
            scope = "not certified"
        elif not self.certified:
            side = "an upper" if self.quantity == "stability radius" else "a lower"
            scope = f"a local optimum, so {side} bound"
        elif self.quantity == KREISS and 1 < self.value < np.inf:
            scope = f"a lower bound certified to within {KREISS_GAP:.2%}"
        else:
            scope = "certified global"
        return f"{head}, {scope}" + ("" if self.converged else "; NOT converged")
