"""A rational function that exact input defines, solved to as many bits as each question needs.

Its roots, residues and values all lose digits beside its coefficients. Each is computed with a
bound on its error, and where that is too large the function is solved again with more.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._numbers import binary, conversions, evaluation
from .._numbers.long_algebra import check_work
from .._numbers.long_array import LIMB_BITS, LongArray, limbs_for
from .._numbers.rounding import bits_held
from .._roots.discs import Discs, node_products, sizes_of
from .._roots.polynomial import polynomial_discs

# Each run or attempt may double the bits.
_MAX_RUNS, _MAX_ATTEMPTS, _MAX_EVALUATIONS = 8, 12, 4
# Kept back from an estimate of accuracy, and added to what is asked for.
_MARGIN = 32


class Ratio(NamedTuple):
    """Two polynomials, from the highest power of z on, whose coefficients have `bits` right."""

    numerator: LongArray
    denominator: LongArray
    bits: float = 0
    matched: int = 0  # how many of its conditions it meets


Solver = Callable[[int], Ratio]
"""Gives the function to so many bits, or to as many as it could."""


class Fractions(NamedTuple):
    """The poles, their residues and the zeros of a `ratio`."""

    ratio: Ratio
    poles: LongArray
    residues: LongArray
    zeros: LongArray
    converged: bool
    simple: Array  # a mask of the poles that were told from all others


def _agreement(low: Ratio, high: Ratio) -> float:
    """The bits to which each coefficient agrees."""
    if [part.shape for part in low[:2]] + [low.matched] != [p.shape for p in high[:2]] + [
        high.matched
    ]:
        return 0
    first, second = (LongArray.joined([run.numerator, run.denominator]) for run in (low, high))
    with np.errstate(invalid="ignore"):
        return float(np.fmin(second.log2() - (first - second).log2(), -first.roundoff).min())


def solved(run: Callable[[int], Ratio | None], bits: int, least: int) -> Ratio:
    """What a recurrence gives to so many `bits`. Its `run` takes limbs, and gives None if it fails.

    Its branches are decided exactly, so only rounding differs between two runs. The first, with the
    `least` bits that may do, shows how many the recurrence loses.
    """
    limbs = limbs_for(least)
    low, more = run(limbs), limbs_for(max(least + LIMB_BITS, bits + least))
    for _ in range(_MAX_RUNS):
        high = run(more)
        agreed = 0.0 if low is None or high is None else _agreement(low, high)
        held = agreed + LIMB_BITS * (more - limbs) - _MARGIN if agreed > _MARGIN else 0
        if high is not None and held >= bits:
            return high._replace(bits=held)
        low, limbs = high, more
        more += limbs_for(bits - held) if held else more
    if low is None:
        raise ValueError(f"the equations could not be solved with {LIMB_BITS * limbs} bits")
    return low._replace(bits=held)


def _roots(coefficients: LongArray, held: float, bits: int, last: Discs | None) -> Discs:
    if coefficients.is_zero().all():
        return Discs(LongArray.zeros((0,), 2, 2), np.empty(0))
    errors, threads = coefficients.log2() - held, coefficients.threads
    start = None if last is None else last.centres
    return polynomial_discs(coefficients, bits, max(int(held), bits), threads, errors, start)


def _closeness(poles: Discs, zeros: Discs) -> tuple[float, bool]:
    """The most bits that a simple pole shares with another root, and if the radii hide some."""
    both = Discs.joined([poles, zeros])
    gaps = both.gaps[: len(poles)]
    gaps[:, : len(poles)][poles.groups == poles.groups[:, None]] = np.inf
    reach = np.logaddexp2(poles.radii[:, None], both.radii)
    shared = poles.centres.log2()[:, None] - np.maximum(gaps, reach).clip(-(2.0**40))
    return float(shared.max(initial=0)), bool(np.any(gaps <= reach))


def _residues(ratio: Ratio, poles: LongArray, zeros: LongArray, bits: int) -> LongArray:
    """By the products of differences, in which nothing cancels."""
    if len(poles) == 0:
        return poles
    limbs = limbs_for(bits + math.log2(len(poles) + len(zeros)) + 4)
    among = node_products(poles, limbs)[0]
    beside = node_products(LongArray.joined([poles, zeros]), limbs)[0][: len(poles)]
    among[among.is_zero()] = 1  # An exactly multiple pole has no simple fraction.
    above, below = (part[int(part.is_zero().argmin())].resized(limbs) for part in ratio[:2])
    return beside * above / (among * among * below)


def partial_fractions(solve: Solver, bits: int, loss: int) -> Fractions:
    """Each to so many `bits`. `loss` is a guess at those that the roots lose."""
    ratio, wanted = solve(bits + loss), bits + _MARGIN
    found: list[Discs | None] = [None, None]
    for _ in range(_MAX_ATTEMPTS):
        zeros, poles = map(_roots, ratio[:2], [ratio.bits] * 2, [wanted + 16] * 2, found)
        found, converged = [zeros, poles], False
        # Each of m roots in a group gains one bit for every m of the coefficients, at worst.
        lacking = [part.missing_bits(wanted) * sizes_of(part.groups) for part in (zeros, poles)]
        if (missing := np.concatenate(lacking).max(initial=0)) > 0:
            more = math.ceil(ratio.bits + min(missing, ratio.bits) + _MARGIN)
            if ratio.bits == 0 or (ratio := solve(more)).bits < more:
                break
            continue
        shared, hidden = _closeness(poles, zeros) if len(poles) else (0, False)
        if converged := bits + shared <= wanted:
            break
        wanted = math.ceil(bits + shared * (2 if hidden else 1) + _MARGIN)
    residues = _residues(ratio, poles.centres, zeros.centres, bits)
    return Fractions(
        ratio, poles.centres, residues, zeros.centres, converged, sizes_of(poles.groups) == 1
    )


def _polynomial_at(coefficients: LongArray, z: LongArray, held: float) -> tuple[LongArray, Array]:
    """The values, and the bits of each that are right."""
    values, sizes = coefficients.polynomial_at(z), np.maximum(z.log2(), -(2.0**40))
    terms = np.full(len(z), -np.inf)
    for size in coefficients.log2():
        terms = np.maximum(terms + sizes, size)
    errors = terms + 2 * math.log2(len(coefficients) + 1) + max(-held, z.roundoff + 1)
    with np.errstate(invalid="ignore"):
        return values, np.where(terms == -np.inf, np.inf, values.log2() - errors)


def values_at(ratio: Ratio, z: Array, bits: int, solve: Solver | None) -> tuple[LongArray, Array]:
    """Its values to so many `bits` at the flat points `z`, and a mask of those that are poles.

    Without a `Solver`, the coefficients count as exact.
    """
    working = bits + 2 * _MARGIN
    values, at_pole = LongArray.zeros(z.shape, limbs_for(bits + 8), 2), np.zeros(len(z), bool)
    index, size = np.arange(len(z)), len(ratio.numerator) + len(ratio.denominator)
    for attempt in range(_MAX_EVALUATIONS + 1):
        if solve is not None and ratio.bits < working and attempt:
            ratio = solve(working)
        limbs, held = limbs_for(working), np.inf if solve is None else ratio.bits
        check_work(
            limbs, 8 * len(index), size * len(index), f"values at {len(z)} points", "ask for fewer"
        )
        points = LongArray.of(z[index], limbs)
        (above, of_above), (below, of_below) = (_polynomial_at(p, points, held) for p in ratio[:2])
        # What still cancels wholly in the last attempt is a zero.
        at_pole[index] = (of_below <= 0) | below.is_zero()
        above[of_above <= 0], below[at_pole[index]] = 0, 1
        values[index] = above / below
        kept = np.minimum(of_above, of_below)
        if not len(index := index[kept < bits]):
            break
        working += math.ceil(bits - kept.min() + _MARGIN) if kept.min() > 0 else 2 * working
    return values, at_pole


def delivered(
    values: LongArray, at_pole: Array, shape: tuple[int, ...], digits: int | None
) -> Array:
    """What `values_at` gave, as doubles; with `digits` they carry the mpmath numbers."""
    if digits is None:
        return np.where(at_pole, complex(np.nan, np.nan), values.rounded()).reshape(shape)[()]
    precise = np.where(at_pole, conversions.NOT_A_NUMBER, values.to_mpmath())
    return evaluation.delivered(precise.reshape(shape), digits)


def of_mpmath(numerator: Array, denominator: Array) -> Ratio:
    """From coefficients that have no more bits than are right."""
    bits = bits_held(np.concatenate([numerator, denominator]))
    limbs = limbs_for(bits + 8)
    return Ratio(LongArray.of(numerator, limbs), LongArray.of(denominator, limbs), bits - 2)


def to_mpmath(part: LongArray, bits: float) -> Array:
    """Numbers with no more `bits` than are right."""
    digits = max(int(bits * math.log10(2)) - 1, 16)
    return conversions.each(
        lambda value: binary.number(*(binary.to_digits(p, digits) for p in binary.parts(value))),
        part.to_mpmath(),
    )
