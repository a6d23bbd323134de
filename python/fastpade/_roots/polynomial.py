"""The roots of a polynomial whose coefficients are given, from the highest power on."""

import math
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import MAX_LONG_DIGITS, Array
from .._numbers import conversions
from .._numbers.long_algebra import check_work
from .._numbers.long_array import LongArray, limbs_for, roundoff
from .discs import Discs
from .iteration import enclosed_roots
from .square_free import square_free_factors

MAX_BITS = conversions.bits_for(MAX_LONG_DIGITS)

_PAIR_BYTES = 56  # for each two nodes: their difference, and both its quotients
_EVALUATIONS = 10  # about as many as roots take


class _Monic:
    """An `Evaluation`. No coefficient of the given polynomial at either end is zero."""

    def __init__(self, coefficients: Array | LongArray, errors: Array | None, threads: int) -> None:
        self._given, self._threads = coefficients, threads
        self._terms = self._at(8)
        self.degree = len(coefficients) - 1
        # Newton's polygon: the upper convex hull of log|a_k| over the powers k.
        self._logs, hull = self._terms.log2()[::-1], list[int]()
        logs = self._logs.tolist()
        for k in np.flatnonzero(self._logs > -np.inf).tolist():
            while len(hull) > 1 and (logs[hull[-1]] - logs[hull[-2]]) * (k - hull[-1]) <= (
                logs[k] - logs[hull[-1]]
            ) * (hull[-1] - hull[-2]):
                hull.pop()
            hull.append(k)
        self._corners = np.array(hull)
        self._circles = -np.diff(self._logs[hull]) / np.diff(hull)
        lead = coefficients[:1].log2()[0] if isinstance(coefficients, LongArray) else 0.0
        self._errors = None if errors is None else errors[::-1] - lead

    @property
    def real(self) -> bool:
        return self._terms.parts == 1

    def _at(self, limbs: int) -> LongArray:
        given = self._given
        if isinstance(given, LongArray):
            terms = given.resized(limbs)
        else:
            terms = LongArray.of(given, limbs, self._threads)
        return terms / terms[0]

    def start(self) -> LongArray:
        """Points on the circles on which two terms balance, as many as their powers differ."""
        counts = np.diff(self._corners)
        own = np.arange(self.degree) - np.repeat(self._corners[:-1], counts)
        # The golden angle keeps circles of like size from lining up.
        angles = (2 * np.pi * own + 0.7) / np.repeat(counts, counts)
        angles += 2.4 * np.repeat(np.arange(len(counts)), counts)
        radii = LongArray.of_logarithms(np.repeat(self._circles, counts), 2)
        return LongArray((radii * np.exp(1j * angles)).data, self._threads)

    def __call__(self, z: LongArray) -> tuple[LongArray, Array]:
        if z.limbs > self._terms.limbs:
            self._terms = self._at(2 * z.limbs)
        # Horner's rule errs by at most 2 u in each step, of the sum of the terms' sizes.
        sizes = np.maximum(z.log2(), -(2.0**40))
        power = self._corners[np.searchsorted(self._circles, sizes)]
        largest = self._logs[power] + power * sizes
        errors = largest + z.roundoff + math.log2((self.degree + 1) * (2 * self.degree + 16))
        if self._errors is not None:
            terms = self._errors + np.outer(sizes, np.arange(self.degree + 1))
            errors = np.logaddexp2(errors, terms.max(axis=1) + math.log2(2 * self.degree + 2))
        return self._terms.polynomial_at(z), errors


def _of_factor(monic: _Monic, bits: int, max_bits: int, start: LongArray | None) -> Discs:
    n, advice = monic.degree, "use fewer digits or a lower degree"
    what = f"the roots of degree {n}"
    checks.within_memory(_PAIR_BYTES * n**2, what, advice)
    check_work(limbs_for(bits), 16 * n, _EVALUATIONS * n**2, what, advice)
    if start is not None:
        start = start[~start.is_zero()]
    if start is None or len(start) != n:
        start = monic.start()
    max_limbs = limbs_for(max_bits + 3 * math.log2(n + 8))
    return enclosed_roots(monic, start, bits, max_limbs).covering_groups(monic.real)


def polynomial_discs(
    coefficients: Array | LongArray,
    bits: int,
    max_bits: int = MAX_BITS,
    threads: int = 1,
    errors: Array | None = None,
    start: LongArray | None = None,
) -> Discs:
    """The roots to so many `bits`, as far as an arithmetic of `max_bits` allows.

    Leading zeros lower the degree. A `LongArray` of coefficients may come with the base-2
    logarithms of its `errors`, which the radii then include, and with earlier roots as a `start`.
    """
    short = coefficients if isinstance(coefficients, LongArray) else LongArray.of(coefficients, 2)
    present = np.flatnonzero(~short.is_zero())
    kept = slice(present[0], present[-1] + 1)
    at_zero = len(coefficients) - kept.stop
    pieces = [Discs(LongArray.zeros((at_zero,), 2, 2), np.full(at_zero, -np.inf))]
    if len(present) > 1:
        given = coefficients[kept]
        errors = None if errors is None else errors[kept]
        factors: list[tuple[Any, int]] = (
            [(given, 1)] if isinstance(given, LongArray) else square_free_factors(given)
        )
        for factor, power in factors:
            pieces += [_of_factor(_Monic(factor, errors, threads), bits, max_bits, start)] * power
    return Discs.joined(pieces)


def digits_of(limbs: int) -> int:
    """The decimal digits of an arithmetic."""
    return int(-roundoff(limbs) * math.log10(2))
