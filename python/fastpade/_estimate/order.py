"""How many lines a signal holds."""

import math
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.scaling import EPS, energy
from .._native import core
from .kernels import Lines, project
from .noise import line_cost, noise_variance, small_sample

MOST_CHOSEN = 256
"""The largest order that is chosen without being asked for."""

_PATIENCE = 3


class Count(NamedTuple):
    """The number of singular values that belong to lines."""

    order: int
    exact: bool  # nothing is left but rounding errors


class Survey(NamedTuple):
    """A first fit at the chosen order."""

    lines: Lines
    exact: bool


def rounding_floor(x: Array) -> float:
    """The share of the largest singular value that rounding of the samples can account for."""
    if complex(np.complex64(x[len(x) // 2])) == complex(x[len(x) // 2]):
        single = x.astype(np.complex64)
        # Short binary fractions, such as integers, are exact and not rounded to single precision.
        if np.array_equal(single, x) and np.mean(single.view(np.uint32) % 16 != 0) > 0.25:
            return float(np.finfo(np.float32).eps)
    return EPS * max(len(x) / 4, 16)


def _hankel_energy(x: Array, size: int) -> float:
    n = np.arange(len(x))
    repeats = np.minimum(np.minimum(n + 1, len(x) - n), min(size, len(x) - size + 1))
    return float(np.sum(repeats * np.abs(x) ** 2))


def count_lines(x: Array, values: Array, floor: float, noise: float | None) -> Count:
    """Count the leading Ritz `values` of the squarest Hankel matrix that noise cannot explain."""
    count, size = len(x), len(x) // 2 + 1
    rank = min(size, count - size + 1)
    values = values[:rank] / values[0]
    squares, above = values**2, int(np.sum(values > floor))
    unseen = _hankel_energy(x, size) - squares.sum()
    all_seen = unseen < 1e-11 or len(values) == rank
    # The values end in rounding errors: after a clear drop, or with too many to be chance.
    exact = all_seen and above < len(values) and not noise
    if exact:
        clear = (values[:above] > 30 * floor) | (values[:above] > 10 * values[1 : above + 1])
        if clear[-1] or 2 * above <= len(values):
            return Count(int(np.flatnonzero(clear)[-1]) + 1, True)

    # The largest singular value of noise is set by the highest of N bins of a periodogram.
    threshold = 0.5 * math.log(count) + 3
    k = np.arange(1, min(above, count // 2) + 1)
    if noise is not None:
        significant = squares[k - 1] > threshold * count * noise**2
    else:
        # Noise puts (rows - k) (cols - k) variances in the squares after the first k.
        if all_seen:  # The difference has cancelled: judge by the values that were found.
            unseen = (rank - len(values)) * squares[3 * len(squares) // 4]
        after = np.append(np.cumsum(squares[::-1])[::-1], 0)[k] + unseen
        variance = after / np.maximum((size - k) * (count - size + 1 - k), 1)
        limit = small_sample(threshold, np.maximum(count - 2 * k, 1) / 2) * count * variance
        significant = (squares[k - 1] > limit) & (k < rank)
    order = int(k[significant].max(initial=0))
    if noise is None and order == rank - 1 and above == rank == count / 2:
        return Count(rank, True)  # One value is no plateau of noise: interpolate the samples.
    return Count(order, exact and order == above)


class CrowdedError(Exception):
    """A long signal has so many lines that it is best fitted band by band."""


def _counted(
    x: Array, subspace: core.Subspace, noise: float | None, refuse_crowds: bool, rounding: float
) -> tuple[Count, int]:
    """Take Lanczos steps until they reach well into the noise. Also returns the usable rank."""
    size, floor = len(x) // 2 + 1, rounding_floor(x)
    steps, spectrum_floor = size if size <= 129 else 32, None
    while True:
        rank = size - 1 if steps == size else 3 * steps // 4
        values = subspace.values(steps)
        if rounding and (order := int(np.sum(values**2 > rounding))) + 4 <= len(values):
            return Count(order, True), order
        unit = values[0]
        count = count_lines(x / unit, values, floor, None if noise is None else noise / unit)
        finished = (count.exact or len(values) < steps) and count.order <= rank
        if finished or steps >= min(size, 2 * MOST_CHOSEN):
            return count, min(rank, len(values))
        # Many lines of like strength pass for noise until the steps get past them all.
        if spectrum_floor is None:
            spectrum_floor = math.sqrt(noise_variance(x, 0) * len(x) * math.log(len(x)))
        clear = int(np.sum(values > 3 * max(spectrum_floor, floor * unit)))
        if 2 * count.order + 16 <= steps and (noise is not None or clear <= count.order):
            return count, rank
        if refuse_crowds and len(x) > 4096 and steps >= 64 and clear > 40:
            raise CrowdedError
        steps = min(2 * steps, size)


def survey(
    x: Array, noise: float | None, refuse_crowds: bool = False, rounding: float = 0.0
) -> Survey:
    """Choose the order of a signal that is not all zeros, and fit it by HSVD.

    Singular values miss broad, weak lines. So the order then rises for as long as the misfit
    falls by more than noise would let it. `rounding` is the misfit of the rounding errors that
    `x` took over from a larger signal.
    """
    subspace = core.Subspace(x[:, None], len(x) // 2 + 1)
    count, rank = _counted(x, subspace, noise, refuse_crowds, rounding)
    order, floor = min(count.order, rank, MOST_CHOSEN), rounding_misfit(x)
    best, failures = project(x, subspace.poles(order, False)), 0
    most = 0 if count.exact else min(rank, len(x) // 3, MOST_CHOSEN)
    while failures < _PATIENCE and order < most:
        order = min(order + max(1, order // 12), most)
        trial = project(x, subspace.poles(order, False))
        gain, added = best.misfit - trial.misfit, order - len(best.poles)
        failures += 1
        if gain > floor and gain > line_cost(trial.residual, order, noise) * added:
            best, failures = trial, 0
    return Survey(best, count.exact)


def rounding_misfit(x: Array) -> float:
    """The misfit below which a gain may come from the rounding of the samples."""
    return energy(x) * (4 * rounding_floor(x)) ** 2
