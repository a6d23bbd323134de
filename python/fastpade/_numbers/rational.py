"""Exact arithmetic on input, where the question is whether something is zero.

Every number that enters is a complex rational. Its residues modulo two primes settle such questions
at the speed of machine integers. What is not zero there is not zero; what is zero modulo both is
taken for zero, which errs once in 2**62.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.exact import own_form
from .._base.stopping import checkpoint
from . import binary, conversions

PRIMES = np.array([2147482801, 2147482417])
"""Products of residues fit 64 bits, and -1 has a square root modulo each."""

_IMAGINARY_UNITS = [
    next(root for g in range(2, p) if (root := pow(g, (p - 1) // 4, p)) ** 2 % p == p - 1)
    for p in PRIMES.tolist()
]


def ratios(value: Any) -> list[tuple[int, int, int, int]]:
    """Both parts of any number, each as a numerator, a denominator, a base and its exponent."""
    if isinstance(value := own_form(value), int | Fraction):
        return [(value.numerator, value.denominator, 2, 0), (0, 1, 2, 0)]
    if text := conversions.decimal_parts(value):
        return [_of_text(part) for part in text]
    return [(int(m), 1, 2, power) for m, power in map(binary.split, conversions.raw(value, 53))]


def _of_text(text: str) -> tuple[int, int, int, int]:
    digits, _, exponent = text.partition("e")
    return *conversions.fraction_of_text(digits).as_integer_ratio(), 10, int(exponent or 0)


def fractions(value: Any) -> list[Fraction]:
    """Both parts of any number."""
    return [Fraction(*part[:2]) * Fraction(part[2]) ** part[3] for part in ratios(value)]


def residues(values: Array) -> Array:
    """Those of any numbers, along a new last axis for the `PRIMES`."""

    def residue(parts: list[tuple[int, int, int, int]], prime: int, unit: int) -> int:
        real, imag = (
            above and above % prime * pow(below, -1, prime) * pow(base, power, prime)
            for above, below, base, power in parts
        )
        return (real + unit * imag) % prime

    moduli = list(zip(PRIMES.tolist(), _IMAGINARY_UNITS, strict=True))
    found = [[residue(parts, *each) for each in moduli] for parts in map(ratios, values.flat)]
    return np.array(found, np.int64).reshape(*values.shape, len(PRIMES))


def echelon(matrix: Array, prime: int) -> tuple[Array, list[int]]:
    """The reduced row echelon form of a matrix of residues, and the columns of its pivots."""
    matrix, pivots = matrix.copy(), list[int]()
    for column in range(matrix.shape[1]):
        checkpoint()
        row = len(pivots)
        if len(present := row + np.flatnonzero(matrix[row:, column])):
            pivot_row = matrix[present[0]] * pow(int(matrix[present[0], column]), -1, prime) % prime
            matrix[present[0]] = matrix[row]
            matrix = (matrix - np.outer(matrix[:, column], pivot_row)) % prime
            matrix[row] = pivot_row
            pivots.append(column)
    return matrix, pivots


def product(a: Array, b: Array, prime: int) -> Array:
    """That of two matrices of residues. Halves of 16 bits keep the sums within 64."""
    return np.asarray((((a >> 16) @ b % prime << 16) + (a & 0xFFFF) @ b % prime) % prime)
