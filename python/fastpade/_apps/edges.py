"""Piecewise-constant functions from their Fourier coefficients (Barone, section 1)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.result import Result
from .._base.scaling import EPS, exponent, scaled
from .._estimate.kernels import estimate

_MOST_JUMPS = 64
_PATIENCE = 4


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
    """

    edges: Array
    levels: Array
    coefficients: Array
    noise: float

    def __call__(self, t: Any) -> Array:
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


class _Steps(NamedTuple):
    """A function on the circle: ``levels[j]`` runs from ``jumps[j]`` to the next jump."""

    jumps: Array
    levels: Array
    residual: Array

    @property
    def misfit(self) -> float:
        return float(np.sum(np.abs(self.residual) ** 2))


def _with_levels(a: Array, jumps: Array, real: bool) -> _Steps:
    ends, k = np.append(jumps, jumps[0] + 2 * np.pi), np.arange(len(a))[:, None]
    half = np.diff(ends) / 2
    columns = half * np.sinc(k * half / np.pi) * np.exp(1j * k * (ends[:-1] + half))
    if real:
        levels = np.linalg.lstsq(np.vstack([columns.real, columns.imag]), np.r_[a.real, a.imag])[0]
    else:
        levels = np.linalg.lstsq(columns, a)[0]
    return _Steps(jumps, levels, a - columns @ levels)


def _refined(a: Array, start: Array, real: bool) -> _Steps:
    from scipy.optimize import least_squares

    def residual(jumps: Array) -> Array:
        return _with_levels(a, np.sort(np.angle(np.exp(1j * jumps))), real).residual.view(float)

    jumps = least_squares(residual, start, method="lm", xtol=1e-15, max_nfev=12 * len(start) + 20).x
    return _with_levels(a, np.sort(np.angle(np.exp(1j * jumps))), real)


def _series(a: Array, real: bool, most: int, wanted: int, noise: float | None) -> list[_Steps]:
    """The best fits with more and more jumps, until more no longer pay."""
    # k a[k] is a sum of undamped exponentials at the jumps.
    b = -1j * np.arange(len(a)) * a
    b = np.append(b[:0:-1].conj(), b) if real else b
    fits = [_with_levels(a, np.array([-np.pi]), real)]
    for count in range(2, most + 1):
        starts = [np.angle(estimate(b, "htls", count).poles)]
        left = np.abs(np.fft.fft(fits[-1].residual * np.sqrt(np.arange(len(a))), 16 * len(a)))
        starts.append(np.append(fits[-1].jumps, 2 * np.pi * left.argmax() / len(left)))
        trials = [_refined(a, start, real) for start in starts if len(start) == count]
        fits.append(min(trials, key=lambda steps: steps.misfit))
        best = int(np.argmin([_score(a, steps, noise) for steps in fits]))
        exact = fits[-1].misfit <= _floor(a)
        if count >= wanted and (exact or wanted or count > max(best + _PATIENCE, min(most, 12))):
            break
    return fits


def _floor(a: Array) -> float:
    return float(np.sum(np.abs(a) ** 2)) * (64 * EPS) ** 2 * len(a) + 1e-300


def _parameters(steps: _Steps) -> int:
    return len(steps.jumps) * (2 if np.isrealobj(steps.levels) else 3)


def _score(a: Array, steps: _Steps, noise: float | None) -> float:
    """Minus the log-likelihood, plus a price for each parameter."""
    misfit, price = max(steps.misfit, _floor(a)), (np.log(len(a)) + 5) / 2
    if noise:
        return float(misfit / noise**2 + price * _parameters(steps))
    spare = max(2 * len(a) - _parameters(steps), 1)
    return float(
        len(a) * np.log(misfit / spare) + price * _parameters(steps) * len(a) / spare * 1.5
    )


def _unrolled(steps: _Steps, noise: float, count: int) -> tuple[Array, Array]:
    """Edges and levels on [-pi, pi]. What the noise cannot tell from pi, or from 0, is taken so."""
    jumps, levels = steps.jumps, steps.levels
    heights = np.abs(levels - np.roll(levels, 1))
    for end, shift in ((0, 0), (-1, 1)):
        if (np.pi - abs(jumps[end])) * heights[end] <= 8 * noise / np.sqrt(count):
            edges = np.r_[-np.pi, np.delete(jumps, end), np.pi]
            levels = np.roll(levels, shift)
            break
    else:
        edges, levels = np.r_[-np.pi, jumps, np.pi], np.r_[levels[-1], levels]
    present = np.abs(levels) * np.sqrt(np.pi * np.diff(edges) / 4) > 4 * noise
    if len(levels) > len(jumps):  # Both ends are one piece of the circle.
        present[[0, -1]] = present[0] or present[-1]
    first, last = int(not present[0]), len(levels) - int(not present[-1])
    return (
        (edges[first : last + 1], levels[first:last]) if first < last else (edges[:1], levels[:0])
    )


def piecewise_constant(
    a: Any, *, pieces: int | None = None, noise: float | None = None, real: bool | None = None
) -> PiecewiseConstant:
    """Find the edges and levels of a step function, free of Gibbs ringing.

    Parameters
    ----------
    a : array_like
        ``a[k]``, half the integral of ``F(t) exp(i t k)`` over [-pi, pi], for k = 0, 1, ...
    pieces : int, optional
        The number of levels, not counting zeros at the ends. By default it is chosen.
    noise : float, optional
        The standard deviation of one coefficient. By default it is estimated.
    real : bool, optional
        Whether F is real. By default, whichever explains `a` better.

    Returns
    -------
    PiecewiseConstant
    """
    given = checks.numeric_array(a, "a")
    if given.ndim != 1 or not 3 <= len(given) <= 4097:
        raise ValueError(
            f"a must be a vector of 3 to 4097 coefficients, not of shape {given.shape}"
        )
    power, noise = exponent(given), checks.noise_level(noise)
    x, level = scaled(given, -power).astype(complex), noise and float(np.ldexp(noise, -power))
    wanted = 0 if pieces is None else checks.integer(pieces, "pieces", 1, _MOST_JUMPS - 1) + 1
    fits: list[_Steps] = []
    for is_real in (True, False) if real is None else (bool(real),):
        most = min(len(x) - 1 if is_real else len(x) // 2, _MOST_JUMPS)
        if wanted <= most and not (fits and fits[-1].misfit <= _floor(x)):
            fits += _series(x, is_real, most if wanted else max(2 * most // 3, 2), wanted, level)
    if not fits:
        raise ValueError(f"pieces={pieces} needs more than the {len(x)} coefficients of a")

    def unrolled(steps: _Steps) -> tuple[Array, Array, float]:
        spare = max(len(x) - _parameters(steps) / 2, 0.5)
        found = float(np.sqrt(max(steps.misfit, _floor(x)) / spare))
        return *_unrolled(steps, max(level or found, np.sqrt(_floor(x))), len(x)), found

    if pieces is not None:
        fitting = [steps for steps in fits if len(unrolled(steps)[1]) == pieces]
        fits = fitting or [steps for steps in fits if len(steps.jumps) == wanted]
    best = min(fits, key=lambda steps: _score(x, steps, level))
    edges, levels, found = unrolled(best)
    if pieces is not None and len(levels) != pieces:
        edges, levels = best.jumps, best.levels[:-1]
    noise = float(np.ldexp(found, power)) if noise is None else noise
    return PiecewiseConstant(edges, scaled(levels, power), given.copy(), noise)
