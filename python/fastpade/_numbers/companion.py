"""The last column of ``inv(U0) U1`` for a Hankel pencil, in O(n^2) at any precision.

The core's recurrence does not pivot, so it may lose digits and fails where a leading block is
singular. Moving the samples at random, far below the digits wanted, cures the failure. Two such
runs then show what was lost, to the recurrence or to the condition of U0.
"""

import math

import numpy as np

from .._base.checks import Array
from .._base.signal import Signal
from . import conversions
from .arithmetic import Arithmetic
from .samples import LongSamples

_GUARD = 15
# A loss this close to all the digits may mean that U0 is singular.
_MARGIN = 5
_MAX_WORKING_DIGITS = 4200  # the core's limit


def hankel_rank(signal: Signal, digits: int, threads: int) -> int:
    """The numerical rank of U0 at so many `digits`, for the pencil of all of `signal`."""
    order = len(signal) // 2
    samples = LongSamples(signal, arithmetic := Arithmetic(digits, threads))
    subspace = arithmetic.run("Subspace", samples.parts[: 2 * order - 1, None], order)
    steps = 64
    while True:
        samples.check(min(steps, order))
        parts = arithmetic.run(subspace.values, steps)
        sizes = np.array([arithmetic.largest_power(value) for value in parts])
        rank = int(np.sum(sizes > sizes[0] + math.log2(max(order, 8)) + 2 - arithmetic.bits))
        # Values that lie far below the floor show that no large one is still to come.
        if steps >= order or len(parts) < steps or 2 * rank <= steps:
            return rank
        steps *= 2


def companion_column(signal: Signal, digits: int, threads: int) -> tuple[Array | None, int]:
    """The column, right to `digits` beside its largest entry, and the rank of U0.

    There is no column where U0 is singular at that precision.
    """
    order = len(signal) // 2
    what, advice = f"a Hankel pencil of order {order}", "use fewer digits or a lower order"
    Arithmetic(digits + 2 * _GUARD).check(12 * order, 6 * order**2, what, advice)
    if not signal.data.any() and signal.exact is None:
        return None, 0
    moves = digits + _GUARD
    # The second try is for a pivot as small as the moves, which can cost twice their digits.
    for stretch in (1, 3):
        column, lost = _solved(signal, moves, stretch * moves + _GUARD, threads)
        if lost < digits - _MARGIN:
            break
    if lost <= _GUARD:
        return column, order
    if lost >= digits - _MARGIN and (rank := hankel_rank(signal, digits, threads)) < order:
        return None, rank
    moves += math.ceil(lost)
    column, lost = _solved(
        signal, moves, min(stretch * moves + _GUARD, _MAX_WORKING_DIGITS), threads
    )
    if lost > moves - digits:
        raise ValueError(f"the equations of {what} could not be solved to {digits} digits")
    return column, order


def _solved(signal: Signal, moves: int, working: int, threads: int) -> tuple[Array, float]:
    """The column for samples that are right to `moves` digits, and how many of those it lost."""
    arithmetic = Arithmetic(working, threads)
    parts = LongSamples(signal, arithmetic).parts
    columns = [
        arithmetic.run("companion_column", _perturbed(parts, moves, arithmetic, seed))
        for seed in range(2)
    ]
    size = arithmetic.largest_power(columns[0])
    gap = arithmetic.largest_power(arithmetic.run("calculate", "-", *columns))
    lost = moves + (gap - max(size, 0)) * math.log10(2)
    return arithmetic.decode(columns[0]), min(lost, moves) if size > -math.inf else moves


def _perturbed(parts: Array, digits: int, arithmetic: Arithmetic, seed: int) -> Array:
    """The samples, each moved by a real fraction of its size, or of the largest if it is zero."""
    factors = np.random.default_rng(seed).uniform(-1, 1, len(parts))
    one = np.eye(1, parts.shape[1], 1)
    sizes = np.where(parts[:, 1:].any(axis=1, keepdims=True), parts, one)
    small = arithmetic.encode(factors, -conversions.bits_for(digits))
    moves = arithmetic.run("calculate", "*", sizes, small)
    return np.asarray(arithmetic.run("calculate", "+", parts, moves))
