"""Piecewise-constant functions from their Fourier coefficients (Barone, section 1)."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array, ConvergenceWarning
from .._base.result import Result
from .._base.rounding import last_place
from .._base.scaling import exponent, scaled, scaled_noise
from .jumps import (
    Steps,
    fits_by_jumps,
    of_given_size,
    on_interval,
    parameter_count,
    rounding_misfit,
    score,
)

# The search refines every count of jumps on all the coefficients, so both are bounded.
_MAX_JUMPS, _MAX_COEFFICIENTS = 64, 4097
# Steps that leave this many times the stated noise do not describe the coefficients.
_MAX_NOISE_RATIO = 5


@dataclass(frozen=True, eq=False, repr=False)
class PiecewiseConstant(Result):
    """``levels[j]`` between ``edges[j]`` and ``edges[j + 1]``, and 0 outside the edges.

    Attributes
    ----------
    edges, levels : ndarray
        The edges ascend within [-pi, pi].
    coefficients : ndarray
        The input.
    noise : float
        The standard deviation of one coefficient, as given or as estimated.
    converged : bool
        False if the refinement of the edges stopped short.
    """

    edges: Array
    levels: Array
    coefficients: Array
    noise: float
    converged: bool = True

    def __call__(self, t: ArrayLike) -> Array:
        """Return the function's values at the points `t` of [-pi, pi]."""
        points = checks.numeric_array(t, "t")
        if np.iscomplexobj(points) or np.any(np.abs(points) > np.pi * (1 + 1e-6)):
            raise ValueError("t must be real and lie in [-pi, pi]")
        inside = np.clip(points, -np.pi, np.nextafter(np.pi, 0))
        return np.pad(self.levels, 1)[np.searchsorted(self.edges, inside, side="right")]

    def table(self) -> Mapping[str, Array]:
        """Return a row for each piece."""
        return {"left": self.edges[:-1], "right": self.edges[1:], "level": self.levels}

    def _summary(self) -> str:
        return f"{len(self.levels)} pieces, noise {self.noise:.3g}"


def _rounding_error(given: Array, power: int) -> float:
    """The most by which rounding to single precision or to few digits moved a coefficient, or 0.

    Such errors fall with k as the coefficients do, so as white noise they would buy false steps.
    """
    units = last_place(given)
    return 0.0 if units is None else float(np.abs(scaled(units, -power)).max()) / 2


def piecewise_constant(
    a: ArrayLike, *, pieces: int | None = None, noise: float | None = None, real: bool | None = None
) -> PiecewiseConstant:
    """Find the edges and levels of a step function, free of Gibbs ringing.

    Each jump of the function adds an undamped exponential to ``k * a[k]``. HTLS finds those, and
    least squares on `a` itself refines the edges and the levels.

    Parameters
    ----------
    a : array_like
        ``a[k]``, half the integral of ``F(t) exp(i t k)`` over [-pi, pi], for k = 0, 1, ...
    pieces : int, optional
        The number of levels, not counting zeros at the ends. By default it is chosen.
    noise : float, optional
        The standard deviation of one coefficient, with ``E|v|^2 = noise^2``. By default it is
        estimated.
    real : bool, optional
        Whether F is real. By default, whichever explains `a` better.

    Returns
    -------
    PiecewiseConstant

    Raises
    ------
    ValueError
        If `a` is no vector of 3 to 4097 coefficients, or too short for `pieces`.

    Warns
    -----
    ConvergenceWarning
        If the refinement of the edges stops short.
    UserWarning
        If the steps leave far more than `noise`, or their number reaches the limit of 63.

    References
    ----------
    Barone, "Random matrices in Magnetic Resonance signal processing".

    Examples
    --------
    These are the coefficients of a box of height 1 between -1 and 1.

    >>> steps = fp.piecewise_constant(np.sinc(np.arange(17) / np.pi))
    >>> steps.edges.round(9).tolist(), steps.levels.round(9).tolist()
    ([-1.0, 1.0], [1.0])
    """
    given = checks.numeric_array(a, "a")
    if given.ndim != 1 or not 3 <= len(given) <= _MAX_COEFFICIENTS:
        raise ValueError(
            f"a must be a vector of 3 to {_MAX_COEFFICIENTS} coefficients, not of shape "
            f"{given.shape}"
        )
    if real is not None and not isinstance(real, bool | np.bool_):
        raise TypeError(f"real must be True, False or None, not {real!r:.60}")
    power, noise = exponent(given), checks.noise_level(noise)
    x = scaled(given, -power).astype(complex)
    rounding = np.sqrt(rounding_misfit(x) / len(x))
    if (level := scaled_noise(noise, -power)) is not None:
        level = float(np.clip(level, rounding, 1e9))
    coarse = _rounding_error(given, power)
    wanted = 0 if pieces is None else checks.integer(pieces, "pieces", 1, _MAX_JUMPS - 1) + 1
    fits: list[Steps] = []
    for is_real in (True, False) if real is None else (bool(real),):
        most = min(len(x) - 1 if is_real else len(x) // 2, _MAX_JUMPS)
        if wanted <= most and not (fits and fits[-1].misfit <= rounding_misfit(x)):
            fits += fits_by_jumps(x, is_real, most, wanted, level)
    if not fits:
        raise ValueError(f"pieces={pieces} needs more than the {len(x)} coefficients of a")

    def residual_noise(steps: Steps) -> float:
        degrees_of_freedom = max(len(x) - parameter_count(steps) / 2, 0.5)
        return float(np.sqrt(max(steps.misfit, rounding_misfit(x)) / degrees_of_freedom))

    def chosen(level: float | None) -> tuple[Steps, Array, Array]:
        options = [
            (
                steps,
                *on_interval(
                    steps, max(level or residual_noise(steps), np.sqrt(rounding_misfit(x))), len(x)
                ),
            )
            for steps in fits
        ]
        if wanted:
            options = [of_given_size(x, *option, wanted - 1) for option in options]
        return min(options, key=lambda option: score(x, option[0], level))

    best, edges, levels = chosen(level)
    if not level and residual_noise(best) < coarse:
        best, edges, levels = chosen(coarse)
    found = float(np.ldexp(residual_noise(best), power))
    if not best.converged:
        warnings.warn("the refinement of the edges stopped short", ConvergenceWarning, stacklevel=2)
    if level and residual_noise(best) > _MAX_NOISE_RATIO * level:
        message = f"the steps leave {found:.3g} in each coefficient, far above noise={noise:g}"
        warnings.warn(message, stacklevel=2)
    elif not wanted and len(best.jumps) == _MAX_JUMPS:
        warnings.warn(f"the search stopped at its limit of {_MAX_JUMPS} jumps", stacklevel=2)
    noise = found if noise is None else noise
    return PiecewiseConstant(edges, scaled(levels, power), given.copy(), noise, best.converged)
