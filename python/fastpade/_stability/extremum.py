"""The result of an optimisation over the complex plane."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.result import Result
from .._matrices.inputs import MatrixInput
from .._pseudospectra.reduction import Reduction

KREISS = "Kreiss constant"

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
        ``"abscissa"``, ``"radius"``, ``"stability radius"`` or ``"Kreiss constant"``.
    epsilon : float
        The level of the pseudospectrum whose boundary passes through `point`.
    discrete : bool
        Whether the measure belongs to discrete time, and so to circles.
    certified : bool
        True if the optimum was proved to be global, and rounding cannot change it. Otherwise, if it
        has `converged`, an abscissa, a radius or a Kreiss constant is a lower bound, and a
        stability radius is an upper bound.
    source : ndarray, sparse array, pair of them, or HankelPencil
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
