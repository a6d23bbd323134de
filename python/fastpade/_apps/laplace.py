"""Two inversions of a decay to an unknown level. Each gives masses on a grid, and the noise."""

import numpy as np

from .._base.checks import Array
from .._estimate.kernels import Lines, estimate
from .._montecarlo.engine import Replicates, Run, as_they_are

# The weight rises until the misfit has grown by this many variances.
_ALLOWANCE = 4.0
_MOST_NODES = 8


def by_nnls(kernel: Array, x: Array) -> tuple[Array, float]:
    """Non-negative least squares, with the smoothest masses that the noise allows."""
    from scipy.optimize import nnls

    # Centring removes the level, and a QR the size.
    count = kernel.shape[1]
    both = np.column_stack([kernel, x])
    triangle = np.asarray(np.linalg.qr(both - both.mean(axis=0), mode="r"))
    a, b = triangle[:, :-1], triangle[:, -1]
    rough = np.diff(np.pad(np.eye(count), ((1, 1), (0, 0))), axis=0)
    target = np.append(b, np.zeros(len(rough)))

    def solve(log_weight: float) -> tuple[Array, float]:
        masses = nnls(np.vstack([a, 10**log_weight * rough]), target, maxiter=100 * count)[0]
        return masses, float(np.sum((a @ masses - b) ** 2))

    low, high = -7.0, 3.0
    best, least = solve(low)
    peaks = int(np.sum(np.diff(np.append(0, best > 0)) > 0))
    variance = least / max(len(x) - 1 - 2 * peaks, 1)
    for _ in range(10):
        masses, misfit = solve(middle := (low + high) / 2)
        if misfit <= least + _ALLOWANCE * variance:
            low, best = middle, masses
        else:
            high = middle
    return best, float(np.sqrt(variance))


def _is_quadrature(poles: Array, weights: Array) -> Array:
    """Whether the lines along the last axis are nodes in (0, 1) with positive weights."""
    nodes = (poles.imag == 0) & (poles.real > 0) & (poles.real < 1) & (weights.real > 0)
    return np.all(nodes, axis=-1)


def _nodes(x: Array, count: int, near: float) -> tuple[Lines, float]:
    """The best `count` nodes, and the level, from `near`, that they decay to."""
    from scipy.optimize import minimize_scalar

    reach = np.ptp(x) / 100 if count > 1 else np.ptp(x) / 10
    level = minimize_scalar(
        lambda level: estimate(x - level, "auto", count).misfit,
        bracket=(near, near - reach),
        options={"maxiter": 40},
    ).x
    return estimate(x - level, "auto", count), float(level)


def by_moments(t: Array, x: Array, grid: Array, replicates: int, seed: int) -> tuple[Array, float]:
    """Poles and residues are a Gauss quadrature of the distribution; noise moves its nodes."""
    run, step = Run(replicates, seed, None, None, False), (t[-1] - t[0]) / (len(t) - 1)
    if np.abs(np.diff(t) - step).max() > 0.01 * step:
        raise ValueError(
            f"method 'pade' needs equally spaced times, but their spacing is unequal, from "
            f"{np.diff(t).min():g} to {np.diff(t).max():g}; use method 'nnls'"
        )
    best, level = None, float(x[-1])
    for count in range(1, min(_MOST_NODES, (len(x) - 2) // 2) + 1):
        lines, trial = _nodes(x, count, level)
        variance = max(lines.misfit / (len(x) - 2 * count - 1), (1e-7 * np.ptp(x)) ** 2)
        valid = len(lines.poles) == count and _is_quadrature(lines.poles, lines.weights)
        if not valid or (best is not None and best.misfit - lines.misfit < 2 * variance):
            break
        best, level, noise = lines, trial, float(np.sqrt(variance))
    if best is None:
        return np.zeros(len(grid)), 0.0
    # One node more than the data fix is there in some of the copies, and widens the peaks.
    nodes = [(best.poles.real, best.weights.real)]
    model, logs = x - level - best.residual.real, np.log(best.poles.real)
    starts = [logs] + [
        np.append(np.delete(logs, k), logs[k] * np.array([0.8, 1.25])) for k in range(len(logs))
    ]
    for index, start in enumerate(starts if 2 * len(logs) + 2 <= len(x) else starts[:1]):
        source = Replicates(model, noise, (run.seed + index) % 2**64, "auto", np.exp(start))
        poles, weights = np.split(np.vstack([*run.chunks(source, 256, as_they_are)]), 2, axis=1)
        valid = _is_quadrature(poles, weights)
        nodes += zip(poles[valid].real, weights[valid].real, strict=True)
    poles, weights = map(np.concatenate, zip(*nodes, strict=True))
    times = np.clip(-step / np.log(poles), grid[0], grid[-1])
    mass = weights * np.exp(t[0] / times) / len(nodes)
    # Each node is shared between its two neighbours on the grid.
    place = np.interp(np.log(times), np.log(grid), np.arange(len(grid)))
    below = np.minimum(place.astype(int), len(grid) - 2)
    masses = np.bincount(below, mass * (below + 1 - place), len(grid))
    return masses + np.bincount(below + 1, mass * (place - below), len(grid)), noise
