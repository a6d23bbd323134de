"""Counting the correct digits of a result."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._base import checks
from .._base.checks import Array, ConvergenceWarning
from .._base.parallel import Progress, reporter
from .._base.result import Result
from .._fit.refit import assumptions_of
from .._fit.resonances import Resonances
from .._pade.approximant import PadeApproximant
from .._pseudospectra.result import Pseudospectrum

if TYPE_CHECKING:
    from .references import Case, NamedValues

# The worst of three random roundings is ten times milder than the real one about once in 1000.
_JITTERS = 3
_MAX_ESCALATIONS = 4


@dataclass(frozen=True, eq=False, repr=False)
class Verification(Result):
    """Correct significant digits, as ``-log10`` of the relative error.

    The quantities are ``"poles"``, ``"weights"`` and ``"amplitude"`` for lines, and ``"values"``
    and ``"eigenvalues"`` for a sample of those of a pseudospectrum. Each is also an attribute, with
    the digits that both causes leave.

    Attributes
    ----------
    arithmetic : mapping of str to ndarray
        The digits that agree with an exact computation on the input as it was given.
    samples : mapping of str to ndarray
        The digits that the input determines, given that it was rounded. Noise is another
        matter: see `Resonances.errors`.
    precision : int
        The digits of the reference.
    stable : bool
        Whether the reference converged, and stayed the same when its precision rose.
    points : ndarray or None
        The sampled points of a pseudospectrum.
    """

    arithmetic: Mapping[str, Array]
    samples: Mapping[str, Array]
    precision: int
    stable: bool = True
    points: Array | None = None

    def _both(self, name: str) -> Array:
        return np.minimum(self.arithmetic.get(name, []), self.samples.get(name, []))

    def _worst(self, digits: Mapping[str, Array]) -> float:
        return min(float(np.min(each, initial=self.precision)) for each in digits.values())

    @property
    def poles(self) -> Array:
        """The digits of each pole."""
        return self._both("poles")

    @property
    def weights(self) -> Array:
        """The digits of each complex weight."""
        return self._both("weights")

    @property
    def amplitude(self) -> Array:
        """The digits of each amplitude."""
        return self._both("amplitude")

    @property
    def values(self) -> Array:
        """The digits of each sampled sigma_min."""
        return self._both("values")

    @property
    def eigenvalues(self) -> Array:
        """The digits of each sampled eigenvalue; of one that is zero, beside the norm."""
        return self._both("eigenvalues")

    @property
    def arithmetic_digits(self) -> float:
        """The worst of `arithmetic`. More ``digits=`` would raise it."""
        return self._worst(self.arithmetic)

    @property
    def sample_digits(self) -> float:
        """The worst of `samples`. Only more precise input would raise it."""
        return self._worst(self.samples)

    @property
    def digits(self) -> float:
        """The worst of all."""
        return min(self.arithmetic_digits, self.sample_digits)

    def table(self) -> Mapping[str, Array]:
        """Return the digits of each line or point, by quantity and by cause."""
        columns = {} if self.points is None else {"z": self.points}
        for name in self.arithmetic:
            columns[name] = self._both(name).round(1)
            columns[f"{name}_arithmetic"] = self.arithmetic[name].round(1)
            columns[f"{name}_samples"] = self.samples[name].round(1)
        return columns

    def _summary(self) -> str:
        return (
            f"{self.digits:.1f} correct digits at worst; the arithmetic kept "
            f"{self.arithmetic_digits:.1f}, and the rounded input holds {self.sample_digits:.1f}"
            + "; the reference did not converge"
            * (not self.stable)
        )


def _agreement(found: "NamedValues", reference: "NamedValues", most: int) -> dict[str, Array]:
    from .._numbers.conversions import correct_digits

    digits = {name: correct_digits(found[name], reference[name], most) for name in reference}
    if "weights" in reference:
        digits["amplitude"] = correct_digits(found["weights"], reference["weights"], most, True)
    return digits


def _case(result: object, points: int) -> "Case":
    from . import references

    if isinstance(result, Resonances):
        if assumptions_of(result).basis or result.tolerance:
            raise ValueError("verify takes no fit with uneven times, a covariance or a tolerance")
        return references.fit_case(result)
    if isinstance(result, PadeApproximant):
        return references.pade_case(result)
    if isinstance(result, Pseudospectrum):
        return references.sweep_case(result, points)
    raise TypeError(
        f"result must come from fit, pade or pseudospectrum, but is of type {type(result).__name__}"
    )


def verify(
    result: Resonances | PadeApproximant | Pseudospectrum,
    *,
    digits: int = 50,
    points: int = 5,
    progress: Progress = False,
) -> Verification:
    """Recompute a result in mpmath, without the C++ core, and count its correct digits.

    Digits are lost to the arithmetic, and to the rounding of the input. The first loss is measured
    against the same method at a higher precision. The second is measured by moving each input
    value at random within its last place. That place is read from the values themselves: half and
    single precision, and numbers printed to few digits or decimals, are recognised even after they
    became doubles or were multiplied by a constant. Integers count as exact. Noise is not counted:
    see `Resonances.errors`.

    Parameters
    ----------
    result : Resonances, PadeApproximant or Pseudospectrum
        Of an approximant, the genuine poles are checked.
    digits : int
        The precision to start from. It rises above the result's own, and then until the
        reference no longer moves.
    points : int
        How many values of a pseudospectrum to check, from its least to its greatest; and how many
        of its eigenvalues, from the most doubtful to the least.
    progress : bool or callable
        As in `sigma_min`.

    Returns
    -------
    Verification

    Raises
    ------
    ValueError
        If the result has no lines, is a fit of one band, or is too large for the reference.

    Warns
    -----
    ConvergenceWarning
        If the reference did not converge.

    References
    ----------
    Higham, "Accuracy and Stability of Numerical Algorithms", for the two kinds of loss.

    Examples
    --------
    Three close decays are ill conditioned, so single precision leaves them only a few digits.

    >>> x = np.exp(-np.outer(np.arange(24), [0.05, 0.15, 0.25])) @ [0.0951, 0.8607, 1.5576]
    >>> fp.verify(fp.fit(x, order=3, method="hsvd")).digits > 10
    True
    >>> fp.verify(fp.fit(x.astype("float32"), order=3, method="hsvd")).digits < 6
    True
    """
    case = _case(result, checks.integer(points, "points"))
    digits = max(checks.digits(digits), (result.digits or 16) + 10)
    if not len(next(iter(case.claimed.values()))):
        raise ValueError("result has no lines or values to verify")
    with reporter(progress, 2 + _JITTERS, "runs") as advance:
        reference, _ = case.recompute(digits, None)
        advance(1)
        for attempt in range(_MAX_ESCALATIONS):
            previous, digits = reference, digits + (10 if attempt == 0 else digits // 2)
            reference, converged = case.recompute(digits, None)
            arithmetic = _agreement(case.claimed, reference, digits - 10)
            agreed = _agreement(previous, reference, digits)
            if stable := all(
                np.all(agreed[k] >= np.minimum(arithmetic[k] + 2, digits - 12)) for k in agreed
            ):
                break
        advance(1)
        trials = []
        for seed in range(_JITTERS):
            trials.append(_agreement(case.recompute(digits, seed)[0], reference, digits - 10))
            advance(1)
    samples = {name: np.min([trial[name] for trial in trials], axis=0) for name in arithmetic}
    if not (stable and converged):
        message = "the reference did not converge, so the digits reported are only estimates"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return Verification(arithmetic, samples, digits, stable and converged, case.points)
