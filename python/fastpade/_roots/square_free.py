"""Square-free factors of an exact polynomial. A root of multiplicity m costs m times the digits.

Coefficients run from the highest power on.
"""

import math

import numpy as np

from .._base.checks import Array
from .._base.stopping import checkpoint
from .._numbers import rational

# One gcd of integers this long takes most of a second, and cannot be interrupted.
_MAX_BITS = 500_000

Polynomial = list[int]


def _is_square_free(coefficients: Array) -> bool:
    """True if Euclid's algorithm modulo a prime finds no factor in common with the derivative."""
    prime = int(rational.PRIMES[0])
    first = rational.residues(coefficients)[:, 0]
    second = first[:-1] * np.arange(len(first) - 1, 0, -1) % prime
    if not first[0]:
        return False
    while len(second) > 1:
        unit = pow(int(second[0]), -1, prime)
        while len(first) >= len(second) or (len(first) and not first[0]):
            if first[0]:
                head = first[: len(second)]
                head[:] = (head - int(first[0]) * unit % prime * second) % prime
            first = first[1:]
        first, second = second, first
    return len(second) == 1


def _integers(coefficients: Array) -> Polynomial | None:
    """A multiple of a real polynomial; None for a complex one, or one that is too long."""
    parts = [rational.ratios(value) for value in coefficients]
    if any(imag[0] or abs(real[3]) * len(parts) > _MAX_BITS for real, imag in parts):
        return None
    exact = [rational.fractions(value)[0] for value in coefficients]
    common = math.lcm(*(value.denominator for value in exact))
    return _primitive([int(value * common) for value in exact])


def _primitive(p: Polynomial) -> Polynomial:
    content = math.gcd(*p)
    return [value // content for value in p]


def _quotient(p: Polynomial, q: Polynomial) -> Polynomial | None:
    """``p / q``, if nothing remains."""
    rest, found = np.array(p, object), []
    while len(rest) >= len(q):
        found.append(rest[0] // q[0])
        rest[: len(q)] -= found[-1] * np.array(q, object)
        if rest[0]:
            return None
        rest = rest[1:]
    return None if rest.any() else found


def _gcd(p: Polynomial, q: Polynomial) -> Polynomial | None:
    """The digits of the gcd of two values, far enough out, are its coefficients if they divide
    both (Char, Geddes and Gonnet, "GCDHEU"). None if the values would be too long."""
    width = max(abs(value) for value in p + q).bit_length() + 8
    while width * max(len(p), len(q)) < _MAX_BITS:
        checkpoint()
        values = (sum(value << width * k for k, value in enumerate(f[::-1])) for f in (p, q))
        whole, half, digits = math.gcd(*values), 1 << (width - 1), list[int]()
        while whole:
            digits.append((whole + half) % (2 * half) - half)
            whole = (whole - digits[-1]) >> width
        found = _primitive(digits[::-1])
        if _quotient(p, found) is not None and _quotient(q, found) is not None:
            return found
        width *= 2
    return None


def square_free_factors(coefficients: Array) -> list[tuple[Array, int]]:
    """Polynomials and their powers in the given one; itself alone where that is not to be had."""
    whole = [(coefficients, 1)]
    if _is_square_free(coefficients) or (p := _integers(coefficients)) is None:
        return whole
    # Dividing by the gcd with the derivative leaves each root once, and the gcd has each once less.
    distinct: list[Polynomial] = []
    while len(p) > 1:
        if (common := _gcd(p, [c * (len(p) - 1 - k) for k, c in enumerate(p[:-1])])) is None:
            return whole
        distinct.append(_quotient(p, common) or [])
        p = common
    factors = map(_quotient, distinct, [*distinct[1:], [1]])
    return [(np.array(f, object), k) for k, f in enumerate(factors, 1) if f and len(f) > 1]
