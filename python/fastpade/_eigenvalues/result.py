"""Eigenvalues or roots, each with the radius of a disc that holds it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._base.checks import Array
from .._base.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class Eigenvalues(Result):
    """The result of `eig` and `roots`: discs, of which each connected group of m holds m values.

    Each disc also holds a value by itself. Its plot shows the values, coloured by their correct
    digits, and the discs that are large enough to see.

    Attributes
    ----------
    values, radii : ndarray
        The centres by rising real part, as complex doubles, and radii that include that rounding.
    certified : bool
        True if every radius is finite. The discs are proved for the input as given.
    digits : int or None
        The precision of the arithmetic, if it was not double; with ``correct``, the most it took.
    precise_values, precise_radii : ndarray or None
        Beyond double precision, the centres and their own radii as mpmath numbers.
    left, right : ndarray or None
        With ``vectors``, columns y and x of length 1, with ``A x = value * B x`` and
        ``y^H A = value * y^H B``. They are not enclosed.
    precise_left, precise_right : ndarray or None
        Beyond double precision, the same as mpmath numbers.
    converged : bool
        False if the radii are larger than ``correct`` asked for; a warning said so too.
    """

    values: Array
    radii: Array
    certified: bool
    digits: int | None = None
    precise_values: Array | None = None
    precise_radii: Array | None = None
    left: Array | None = None
    right: Array | None = None
    precise_left: Array | None = None
    precise_right: Array | None = None
    converged: bool = True

    def __len__(self) -> int:
        return len(self.values)

    @property
    def correct_digits(self) -> Array:
        """``-log10`` of each radius over its value's modulus; 0 where the disc holds 0."""
        sizes = np.array([np.abs(self.values), self.radii])
        if self.precise_values is None or self.precise_radii is None:
            with np.errstate(divide="ignore"):
                logs = np.log2(sizes)
        else:
            from .._numbers.long_array import LongArray

            finite = np.where(self.precise_radii == np.inf, self.precise_values, self.precise_radii)
            logs = LongArray.of(np.array([self.precise_values, finite]), 2).log2()
        with np.errstate(invalid="ignore"):
            digits = np.fmax((logs[0] - logs[1]) * np.log10(2), 0)
        return np.where(logs[1] == -np.inf, np.inf, digits)

    def table(self) -> Mapping[str, Array]:
        """Return each value with its radius, as doubles, and its correct digits."""
        return {"value": self.values, "radius": self.radii, "digits": np.floor(self.correct_digits)}

    def _summary(self) -> str:
        if len(self) == 0:
            return "no finite value"
        digits = self.correct_digits
        unsigned = int(np.sum(digits == 0))
        least = digits[digits > 0].min(initial=np.inf)
        arithmetic = f"{self.digits} digits" if self.digits else "double precision"
        parts = [f"{len(self)} value{'s' * (len(self) > 1)} in {arithmetic}"]
        if unsigned < len(self):
            parts.append("exact" if least == np.inf else f"proved to {int(least)} digits or more")
        if unsigned:
            parts.append(f"{unsigned} in discs that hold 0")
        flags = "; NOT certified" * (not self.certified) + "; NOT converged" * (not self.converged)
        return ", ".join(parts) + flags
