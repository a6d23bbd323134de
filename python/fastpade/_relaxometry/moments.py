"""The moment route: a decay's poles and residues are a Gauss quadrature of its distribution."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.lines import Lines
from .._fit.kernels import estimate, refine
from .._fit.noise.model import NoiseModel
from .._montecarlo.engine import Fits, Replicates, Run, as_they_are
from .._montecarlo.noise import Copies
from .inversion import Inverted, components_of, peak_starts

_MAX_NODES = 8
_CHUNK = 64
# One more node must lower the misfit by this many variances. A node off the grid can stand in for
# the offset or for the first sample, with any weight, so it needs far better evidence.
_PENALTY, _PENALTY_OFF_GRID = 6.0, 40.0
# A split node starts at these multiples of its rate.
_SPLIT = np.array([0.8, 1.25])


class _Quadrature(NamedTuple):
    lines: Lines
    offset: float


@dataclass(frozen=True)
class _Refits:
    """Noisy `copies` that are each fitted from every one of the `starts`."""

    copies: Copies
    starts: Array

    def __call__(self, first: int, count: int, threads: int) -> Array:
        each = (Replicates(self.copies, Fits("auto", start)) for start in self.starts)
        return np.vstack([replicates(first, count, threads) for replicates in each])


def _is_quadrature(poles: Array, weights: Array, low: float = 0, high: float = 1) -> Array:
    """Whether the lines along the last axis are nodes in (low, high) with positive weights."""
    nodes = (poles.imag == 0) & (poles.real > low) & (poles.real < high) & (weights.real > 0)
    return np.all(nodes, axis=-1)


def _splits(poles: Array) -> list[Array]:
    """Starts with one node more: each node in turn becomes two."""
    return [np.append(np.delete(poles, k), pole**_SPLIT) for k, pole in enumerate(poles)]


def _with_offset(x: Array, start: Array, near: float) -> _Quadrature:
    """The best nodes from `start`, and the offset, from `near`, that they decay to."""
    best = _Quadrature(refine(x - near, start.astype(complex)), near)
    # The misfit's slope in the offset is -2 sum(residual), so the secant method finds its zero.
    step = float(np.mean(best.lines.residual.real))
    for _ in range(40):
        trial = _Quadrature(refine(x - (best.offset + step), best.lines.poles), best.offset + step)
        reduction = best.lines.misfit - trial.lines.misfit
        if not reduction > 0 or len(trial.lines.poles) < len(start):
            step /= 4
            if not reduction < -1e-9 * best.lines.misfit:
                break
            continue
        before, after = (float(fit.lines.residual.real.sum()) for fit in (best, trial))
        ratio = after / (before - after) if abs(before) > abs(after) else 4.0
        best, step = trial, step * min(ratio, 100.0)
        if abs(step * after) < 1e-7 * best.lines.misfit:
            break
    return best


def _quadrature(x: Array, low: float, high: float) -> tuple[_Quadrature | None, float]:
    """The quadrature with as many nodes as the noise leaves, and the level of that noise."""
    best, noise, offset = None, 0.0, float(x[-1])
    for count in range(1, min(_MAX_NODES, (len(x) - 2) // 2) + 1):
        starts = [estimate(x - offset, "htls", count).poles]
        starts += [np.exp([-4 / len(x)])] if best is None else _splits(best.lines.poles.real)
        limit = np.inf if best is None else best.lines.misfit
        fits = []
        for fit in (_with_offset(x, start, offset) for start in starts if len(start) == count):
            poles, weights, misfit = fit.lines.poles, fit.lines.weights, fit.lines.misfit
            variance = max(misfit / (len(x) - 2 * count - 1), (1e-7 * np.ptp(x)) ** 2)
            penalty = _PENALTY if _is_quadrature(poles, weights, low, high) else _PENALTY_OFF_GRID
            valid = len(poles) == count and _is_quadrature(poles, weights)
            if valid and (score := misfit + penalty * variance) < limit:
                fits.append((score, variance, fit))
        if not fits:
            break
        _, variance, best = min(fits, key=lambda entry: entry[0])
        offset, noise = best.offset, float(np.sqrt(variance))
    return best, noise


def _on_grid(grid: Array, times: Array, mass: Array) -> Array:
    """Share each mass between its two neighbours on the grid."""
    place = np.interp(np.log(times), np.log(grid), np.arange(len(grid)))
    below = np.minimum(place.astype(int), len(grid) - 2)
    masses = np.bincount(below, mass * (below + 1 - place), len(grid))
    return masses + np.bincount(below + 1, mass * (place - below), len(grid))


def checked_spacing(t: Array, method: str) -> None:
    """Refuse times that are not equally spaced."""
    step = float(t[-1] - t[0]) / (len(t) - 1)
    if np.abs(t - t[0] - step * np.arange(len(t))).max() > 0.02 * step:
        raise ValueError(
            f"method {method!r} needs equally spaced times, but their spacing is unequal, from "
            f"{np.diff(t).min():g} to {np.diff(t).max():g}; use method 'nnls'"
        )


def _copies_of(
    x: Array, best: _Quadrature, noise: float, limits: Array, run: Run
) -> Iterator[Array]:
    """The nodes and the weights of the valid quadratures of noisy copies, a row for each.

    Many quadratures with one node more than the data fix fit them as well. Noise picks among them,
    and together they fill the peaks that the bare nodes only mark.
    """
    poles = best.lines.poles.real
    low, high = min(limits[0], poles.min() ** 2), limits[1] if poles.max() < limits[1] else 1
    model = x - best.offset - best.lines.residual.real
    starts = _splits(poles) if 2 * len(poles) + 4 <= len(x) else [poles]
    source = _Refits(Copies(model, NoiseModel(noise), run.seed), np.array(starts))
    for rows in run.chunks(source, _CHUNK, as_they_are):
        nodes, weights = np.split(rows, 2, axis=1)
        yield np.stack([nodes, weights])[:, _is_quadrature(nodes, weights, low, high)].real


def _from_potential(poles: Array, count: int, nodes: Array, kernel: Array, x: Array) -> Array:
    """Masses at the `nodes` of the grid, from the `poles` of `count` quadratures (Barone).

    By Szego, a weight on (0, 1) is near ``1 / (sqrt(z (1 - z)) p(z)**2)`` for its orthogonal
    polynomial p, and ``-log|p|`` is the logarithmic potential of p's roots. That leaves a constant
    open on each interval of the support, so least squares gives one to each peak.
    """
    from scipy.optimize import nnls

    cells, potential = np.gradient(nodes), np.zeros(len(nodes))
    for some in np.array_split(poles, len(poles) // 1000 + 1):
        # Half a cell off the axis, the logarithm is near its mean over the cell.
        potential -= np.log(np.hypot(nodes - some[:, None], cells / 2)).sum(axis=0) / count
    shape = np.exp(2 * (potential - potential.max())) * cells / np.sqrt(nodes * (1 - nodes))
    peak = np.searchsorted(peak_starts(shape), np.arange(len(nodes)), side="right") - 1
    peaks = shape[:, None] * (peak[:, None] == np.arange(peak[-1] + 1))
    peaks /= peaks.sum(axis=0)
    curves = kernel @ peaks
    return peaks @ nnls(curves - curves.mean(axis=0), x - x.mean())[0]


def by_moments(t: Array, grid: Array, method: str, run: Run, curves: Array) -> Inverted:
    """Invert the one row of `curves`, which decays to an offset, by "pade" or "potential"."""
    x, step = curves[0], float(t[-1] - t[0]) / (len(t) - 1)
    nodes, kernel = np.exp(-step / grid), np.exp(-t[:, None] / grid)
    best, noise = _quadrature(x, nodes[0], nodes[-1]) if np.ptp(x) else (None, 0.0)

    def at_zero(poles: Array, weights: Array) -> tuple[Array, Array]:
        times = np.clip(-step / np.log(poles.ravel()), grid[0], grid[-1])
        return times, weights.ravel() * np.exp(t[0] / times)

    masses, components = np.zeros(len(grid)), np.empty((0, 2))
    if best is not None:
        own = np.stack([best.lines.poles, best.lines.weights]).real[:, None]
        found = [own, *_copies_of(x, best, noise, nodes[[0, -1]], run)]
        count = sum(each.shape[1] for each in found)
        if method == "pade":
            masses += sum(_on_grid(grid, *at_zero(*each)) for each in found) / count
            times, mass = at_zero(*own)
            components = np.column_stack([times, mass / mass.sum()])
        else:
            poles = np.concatenate([each[0].ravel() for each in found])
            masses = _from_potential(poles, count, nodes, kernel, x)
            components = components_of(grid, masses)
    offset = np.mean(x - kernel @ masses, keepdims=True)
    return Inverted(masses[None], offset, np.array([noise]), np.array([False]), [components])
