"""The rational function that takes given values at given points."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import MAX_LONG_DIGITS, Array, ConvergenceWarning, Digits
from .._base.parallel import thread_count
from .._base.result import Result
from .._numbers import conversions, evaluation
from . import ratio
from .froissart import nearest
from .interpolation import Conditions
from .thresholds import BITS_PER_DEGREE
from .transform import DegreeWarning


@dataclass(frozen=True, eq=False, repr=False)
class RationalInterpolant(Result):
    """The result of `multipoint_pade`, callable in z.

    Attributes
    ----------
    poles, weights : ndarray
        The partial fractions ``weights / (z - poles)``, by rising real part. A constant remains
        where both degrees are equal. A multiple pole has no such fraction, and the weight NaN.
    zeros : ndarray
        The roots of the numerator.
    points, values : ndarray
        As they were given, with every digit.
    attained : ndarray of bool
        False for a point whose value no rational function of these degrees takes.
    precise_numerator, precise_denominator : ndarray
        The coefficients in rising powers of z, as mpmath numbers; the denominator is monic.
    converged : bool
        False if the precision did not suffice; a warning said so too.
    digits : int or None
        As given to `multipoint_pade`.
    precise_poles, precise_weights, precise_zeros : ndarray or None
        With `digits`, the mpmath numbers that the fields above round.
    """

    poles: Array
    weights: Array
    zeros: Array
    points: Array
    values: Array
    attained: Array
    precise_numerator: Array
    precise_denominator: Array
    converged: bool = True
    digits: int | None = None
    precise_poles: Array | None = None
    precise_weights: Array | None = None
    precise_zeros: Array | None = None

    def __call__(self, z: ArrayLike) -> Array:
        """Return the values at the points `z`; NaN at a pole.

        With `digits`, the array returned has the mpmath values in its attribute ``precise``.
        """
        points = evaluation.given_points(z, unbounded=True)
        bits = conversions.bits_for(self.digits or 16)
        known = ratio.of_mpmath(self.precise_numerator[::-1], self.precise_denominator[::-1])

        def solve(bits: int) -> ratio.Ratio:
            return Conditions.of(self.points, self.values).interpolant(1, bits)

        found = ratio.values_at(known, points.ravel(), bits, solve)
        return ratio.delivered(*found, points.shape, self.digits)

    def table(self) -> Mapping[str, Array]:
        """Return each pole with its weight and its distance from the nearest zero."""
        distances = nearest(self.poles, self.zeros)
        return {"pole": self.poles, "weight": self.weights, "zero_distance": distances}

    def _summary(self) -> str:
        degrees = f"[{len(self.precise_numerator) - 1}/{len(self.precise_denominator) - 1}]"
        missed = int(np.sum(~self.attained))
        flags = f"; it misses {missed}" * bool(missed) + "; NOT converged" * (not self.converged)
        return f"{degrees} through {len(self.points)} points{flags}"


def multipoint_pade(
    points: ArrayLike,
    values: ArrayLike,
    *,
    digits: Digits | None = None,
    threads: int | None = None,
) -> RationalInterpolant:
    """Return the rational function that takes the `values` at the `points`.

    For n points its numerator has the degree ``(n - 1) // 2`` and its denominator ``n // 2``, or
    less where lower degrees do exactly. So with an even n it falls like ``1 / z``, as a Green's
    function does. It is solved for the input as given, whatever precision that takes; the order of
    the points plays no part.

    Parameters
    ----------
    points, values : array_like
        Real or complex, of one length, with no point twice. They keep every digit, as in `eig`.
    digits : int or "auto", optional
        Give the poles, weights, zeros and values to this many digits, up to 5000; by default, as
        doubles. ``"auto"`` is 31.
    threads : int, optional
        The most threads to use.

    Returns
    -------
    RationalInterpolant

    Raises
    ------
    ValueError
        If the lengths differ, a number is not finite, or a point is there twice.

    Warns
    -----
    DegreeWarning
        If no rational function of these degrees takes every value.
    ConvergenceWarning
        If the precision did not suffice.

    References
    ----------
    Vidberg and Serene, "Solving the Eliashberg equations by means of N-point Pade approximants".

    Examples
    --------
    Values on the imaginary axis show the poles on the real one.

    >>> z = 1j * np.array([1, 3, 5, 7])
    >>> green = fp.multipoint_pade(z, 0.25 / (z + 1) + 0.75 / (z - 2))
    >>> green.poles.real.round(9).tolist(), green.weights.real.round(9).tolist()
    ([-1.0, 2.0], [0.25, 0.75])
    """
    digits = None if digits is None else checks.precision(digits, MAX_LONG_DIGITS)
    digits = conversions.DOUBLE_DOUBLE_DIGITS if digits == "auto" else digits
    z, f = checks.exact_array(points, "points").copy(), checks.exact_array(values, "values").copy()
    if z.ndim != 1 or z.shape != f.shape or len(z) == 0:
        raise ValueError(
            f"points and values must be two sequences of one length, not of shapes {z.shape} and "
            f"{f.shape}"
        )
    conditions, bits = Conditions.of(z, f), conversions.bits_for(digits or 17)
    solve = partial(conditions.interpolant, thread_count(threads))
    found = ratio.partial_fractions(solve, bits, BITS_PER_DEGREE * len(z) // 2 + 64)
    near = found.poles.rounded()
    order = np.lexsort((near.imag, near.real))
    parts = {"poles": found.poles[order], "weights": found.residues[order], "zeros": found.zeros}
    precise = {name: part.to_mpmath() for name, part in parts.items()}
    precise["weights"][~found.simple[order]] = conversions.NOT_A_NUMBER
    fields: dict[str, Any] = {name: conversions.rounded(part) for name, part in precise.items()}
    fields |= {f"precise_{name}": part for name, part in precise.items() if digits}
    p, q, held, _ = found.ratio
    if len(missed := np.flatnonzero(~conditions.attained)):
        message = (
            f"no rational function of these degrees takes the values at index {missed.tolist()}; "
            "the result takes the others"
        )
        warnings.warn(message, DegreeWarning, stacklevel=2)
    if not found.converged:
        message = "the poles did not converge; some of them may be of very high multiplicity"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return RationalInterpolant(
        **fields,
        points=z,
        values=f,
        attained=conditions.attained,
        precise_numerator=ratio.to_mpmath(p[::-1], held),
        precise_denominator=ratio.to_mpmath(q[::-1], held),
        converged=found.converged,
        digits=digits,
    )
