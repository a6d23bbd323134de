"""The search for the jumps of a step function on the circle, and their choice by likelihood."""

from functools import cache
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.scaling import EPS, energy
from .._fit.kernels import estimate

# The search goes on for this many jumps beyond the best count so far.
_LOOKAHEAD = 4


class Steps(NamedTuple):
    """A function on the circle: ``levels[j]`` runs from ``jumps[j]`` to the next jump."""

    jumps: Array
    levels: Array
    residual: Array
    converged: bool = True

    @property
    def misfit(self) -> float:
        return energy(self.residual)


def _columns(edges: Array, count: int) -> Array:
    """The coefficients of each piece at level 1."""
    half, k = np.diff(edges) / 2, np.arange(count)[:, None]
    return half * np.sinc(k * half / np.pi) * np.exp(1j * k * (edges[:-1] + half))


def _around(jumps: Array) -> Array:
    return np.append(jumps, jumps[0] + 2 * np.pi)


def _solved(columns: Array, target: Array, real: bool) -> Array:
    if real:
        columns, target = (np.concatenate([part.real, part.imag]) for part in (columns, target))
    return np.linalg.lstsq(columns, target)[0]


def _with_levels(a: Array, angles: Array, real: bool) -> Steps:
    jumps = np.sort(np.angle(np.exp(1j * angles)))
    columns = _columns(_around(jumps), len(a))
    levels = _solved(columns, a, real)
    return Steps(jumps, levels, a - columns @ levels)


def _jump_derivatives(steps: Steps, count: int) -> Array:
    """The slope of the residual in each jump."""
    heights = steps.levels - np.roll(steps.levels, 1)
    return np.exp(1j * np.outer(np.arange(count), steps.jumps)) * heights / 2


def _refined(a: Array, start: Array, real: bool) -> Steps:
    """The least-squares jumps near `start`, with the levels projected out."""
    from scipy.optimize import least_squares

    def residual(angles: Array) -> Array:
        return _with_levels(a, angles, real).residual.view(float)

    def jacobian(angles: Array) -> Array:
        steps = _with_levels(a, angles, real)
        columns, moved = _columns(_around(steps.jumps), len(a)), _jump_derivatives(steps, len(a))
        moved -= columns @ _solved(columns, moved, real)
        rank = np.argsort(np.argsort(np.angle(np.exp(1j * angles))))
        return np.ascontiguousarray(moved.T[rank]).view(float).T

    # The fit stops when a step lowers the misfit by under a hundredth of the noise variance.
    found = least_squares(
        residual, start, jacobian, method="lm", xtol=1e-15, ftol=0.01 / len(a), max_nfev=40
    )
    return _with_levels(a, found.x, real)._replace(converged=found.status > 0)


def fits_by_jumps(a: Array, real: bool, most: int, wanted: int, noise: float | None) -> list[Steps]:
    """The best fits with more and more jumps, until more no longer lower the score."""
    # k a[k] is a sum of undamped exponentials at the jumps.
    b = -1j * np.arange(len(a)) * a
    b = np.append(b[:0:-1].conj(), b) if real else b

    @cache
    def angles(count: int) -> Array:
        return np.angle(estimate(b, "htls", count).poles)

    def lowest(fits: list[Steps]) -> int:
        return len(min(fits, key=lambda steps: score(a, steps, noise)).jumps)

    fits = [_with_levels(a, np.array([-np.pi]), real)]
    if fits[0].misfit <= rounding_misfit(a) or most < 2:
        return fits
    # Many jumps of like height lower the score only when nearly all are in, so try large counts.
    counts = np.unique(np.geomspace(2, most, 12).round().astype(int)).tolist()
    ahead = [_with_levels(a, angles(count), real) for count in counts if len(angles(count))]
    min_count = wanted or lowest(fits + ahead)
    for count in range(2, (wanted or most) + 1):
        left = np.abs(np.fft.fft(fits[-1].residual * np.sqrt(np.arange(len(a))), 16 * len(a)))
        starts = [np.append(fits[-1].jumps, 2 * np.pi * left.argmax() / len(left))]
        if count < 2 * min_count // 3 - _LOOKAHEAD:
            fits.append(_with_levels(a, starts[0], real))
            continue
        starts += [angles(count)] * (len(angles(count)) == count)
        trials = [_refined(a, start, real) for start in starts]
        fits.append(min(trials, key=lambda steps: steps.misfit))
        if fits[-1].misfit <= rounding_misfit(a) or count >= max(
            lowest(fits) + _LOOKAHEAD, min_count
        ):
            break
    return fits


def rounding_misfit(a: Array) -> float:
    return energy(a) * (64 * EPS) ** 2 * len(a) + 1e-300


def parameter_count(steps: Steps) -> int:
    return len(steps.jumps) * (2 if np.isrealobj(steps.levels) else 3)


def score(a: Array, steps: Steps, noise: float | None) -> float:
    """Minus the log-likelihood, plus a penalty for each parameter."""
    misfit, penalty = max(steps.misfit, rounding_misfit(a)), (np.log(len(a)) + 5) / 2
    if noise:
        return float(misfit / noise**2 + penalty * parameter_count(steps))
    degrees_of_freedom = max(2 * len(a) - parameter_count(steps), 1)
    return float(
        len(a) * np.log(misfit / degrees_of_freedom)
        + penalty * parameter_count(steps) * len(a) / degrees_of_freedom * 1.5
    )


def _level_errors(steps: Steps, count: int) -> Array:
    """The standard error of each level at unit noise, with the jumps free to move."""
    columns, pieces = _columns(_around(steps.jumps), count), len(steps.levels)
    parts = [columns] if np.isrealobj(steps.levels) else [columns, 1j * columns]
    slopes = np.hstack([*parts, _jump_derivatives(steps, count)])
    variances = np.sum(np.linalg.pinv(np.vstack([slopes.real, slopes.imag])) ** 2, axis=1) / 2
    errors = np.sqrt(variances[:-pieces].reshape(-1, pieces).sum(axis=0))
    # Two jumps that nearly meet must not hide a level that the coefficients plainly need.
    return np.minimum(errors, 4 / np.maximum(np.linalg.norm(columns, axis=0), EPS))


def on_interval(steps: Steps, noise: float, count: int) -> tuple[Array, Array]:
    """Edges and levels on [-pi, pi]. What the noise cannot tell from pi, or from 0, is taken so."""
    jumps, levels = steps.jumps, steps.levels
    present = np.abs(levels) > 4 * noise * _level_errors(steps, count)
    heights = np.abs(levels - np.roll(levels, 1))
    for end, shift in ((0, 0), (-1, 1)):
        if (np.pi - abs(jumps[end])) * heights[end] <= 8 * noise / np.sqrt(count):
            edges = np.r_[-np.pi, np.delete(jumps, end), np.pi]
            levels, present = np.roll(levels, shift), np.roll(present, shift)
            break
    else:
        edges, levels = np.r_[-np.pi, jumps, np.pi], np.r_[levels[-1], levels]
        present = np.r_[present[-1], present]
    first, last = int(not present[0]), len(levels) - int(not present[-1])
    return (
        (edges[first : last + 1], levels[first:last]) if first < last else (edges[:1], levels[:0])
    )


def of_given_size(
    a: Array, steps: Steps, edges: Array, levels: Array, pieces: int
) -> tuple[Steps, Array, Array]:
    """The nearest function with exactly `pieces` levels, penalised as all such functions are."""
    residual, real = steps.residual, np.isrealobj(steps.levels)
    if len(levels) > pieces:  # The piece of the circle that holds pi has to be 0.
        edges, columns = steps.jumps, _columns(steps.jumps, len(a))
        levels = _solved(columns, a, real)
        residual = a - columns @ levels
    if len(levels) == 0:
        edges, levels = np.array([-np.pi, np.pi]), np.zeros(1, levels.dtype)
    while len(levels) < pieces:
        widest = int(np.diff(edges).argmax())
        edges = np.insert(edges, widest + 1, edges[widest : widest + 2].mean())
        levels = np.insert(levels, widest, levels[widest])
    return steps._replace(jumps=edges, residual=residual), edges, levels
