"""Poles and weights, by each method of `fit` and `pade`. Samples are scaled to about 1."""

from typing import NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._numbers import conversions
from ..._numbers.fixed import Fixed, powers
from .algebra import Hankel, Lu, evaluate, from_roots, least_squares, roots
from .eigen import leading_pairs

MAX_SAMPLES = 8192
MAX_DEGREE = 512
"""Beyond these the reference would take hours."""

_GUARD_BITS = 100
# The rules of `fit`'s prediction: a residual below this fraction of the signal ends the search.
_CLEAN = 1e-12


class Poles(NamedTuple):
    """Poles, and whether their iteration converged."""

    values: Fixed
    converged: bool


def check_samples(count: int) -> None:
    """Refuse a signal that is too long for the reference."""
    if count > MAX_SAMPLES:
        raise ValueError(f"x has {count} samples, and verify allows {MAX_SAMPLES}")


def scaled_samples(samples: Array, digits: int) -> tuple[Fixed, int]:
    """The `samples` times ``2**-power`` with twice the `digits`, and that power."""
    check_samples(len(samples))
    power = conversions.exponent_of(samples)
    # The weights of a growing signal lie as far below the binary point as its start does.
    growth = max(power - conversions.exponent_of(samples[:2]), 0) if any(samples[:2]) else 0
    bits = conversions.bits_for(2 * digits) + _GUARD_BITS + growth
    return Fixed.of(samples, bits, -power), power


def check_degree(degree: int) -> None:
    """Refuse a polynomial that is too long for the reference."""
    if degree > MAX_DEGREE:
        raise ValueError(
            f"verify allows polynomials of degree {MAX_DEGREE}, and this needs {degree}; use "
            "fewer samples, a lower order or another method"
        )


def projected(x: Fixed, poles: Fixed) -> tuple[Fixed, Fixed]:
    """The least-squares weights of `poles`, and their residual."""
    columns = powers(poles, len(x))
    weights = least_squares(columns, x)
    return weights, x - columns @ weights


def shift_poles(x: Fixed, order: int, total: bool, digits: int, size: int | None = None) -> Poles:
    """HSVD, or with `total` HTLS: the eigenvalues of what shifts the signal subspace by a row."""
    check_degree(order)
    hankel = Hankel(x, size or max((len(x) + 1) // 2, order + 1))
    basis = leading_pairs(hankel.gram_times, hankel.cols, order, x.bits, digits)[1].H
    upper, lower, k = basis[:-1], basis[1:], basis.shape[1]
    shift, converged = least_squares(upper, lower), True
    if total and len(upper) > k:
        shift, converged = _total_shift(Fixed.join([upper, lower], 1), shift, digits)
    # The Krylov vectors of the shift matrix give its characteristic polynomial.
    rows = basis[:1]
    for _ in range(k):
        rows = Fixed.join([rows, rows[-1:] @ shift])
    poles, rooted = roots(Fixed.join([-Lu(rows[:k].T).solve(rows[k]), x.like([1])]), digits)
    return Poles(poles, converged and rooted)


def _total_shift(both: Fixed, shift: Fixed, digits: int) -> tuple[Fixed, bool]:
    """Subspace iteration: the rows of [I, shift] span the leading right singular vectors."""
    gram, k = both.H @ both, len(shift)
    for _ in range(20 * digits):
        rows = gram[:k] + shift @ gram[k:]
        previous, shift = shift, Lu(rows[:, :k]).solve(rows[:, k:])
        if (shift - previous).norm().log2() < -conversions.bits_for(digits):
            return shift, True
    return shift, False


def predictor(x: Fixed, degree: int, backward: bool, rank: int, digits: int) -> tuple[Fixed, Fixed]:
    """The prediction polynomial by truncated SVD, and the singular vectors kept, as rows."""
    check_degree(degree)
    hankel = Hankel(x[1:] if backward else x[:-1], degree)
    squares, vectors = leading_pairs(hankel.gram_times, degree, rank, x.bits, digits)
    solution, one = x.like(np.zeros(degree)), x.like([1])
    if len(squares):
        target = hankel.adjoint_times(x[: hankel.rows] if backward else x[degree:])
        solution = -((vectors.conj() @ target / squares) @ vectors)
    return Fixed.join([one, solution] if backward else [solution, one]), vectors


def prediction_poles(
    x: Fixed, order: int, backward: bool, digits: int, rows: int | None = None
) -> Poles:
    """The signal's roots of the predictor, at the best of the halving degrees that `fit` tries."""
    degree = len(x) - rows if rows else len(x) // 2
    fits: list[tuple[float, Poles]] = []
    while not fits or (not rows and degree >= 2 * order):
        polynomial, vectors = predictor(x, degree, backward, order, digits)
        every, converged = roots(polynomial, digits)
        # A genuine root's powers lie in the signal subspace.
        near, n = every.rounded(), np.arange(degree)[:, None]
        with np.errstate(under="ignore"):
            columns = near ** (n - np.where(np.abs(near) > 1, degree - 1, 0))
        strength = np.linalg.norm(vectors.rounded() @ columns, axis=0) / np.linalg.norm(
            columns, axis=0
        )
        poles = every[np.argsort(-strength)[: len(vectors)]]
        misfit = float(projected(x, poles)[1].norm().log2() - x.norm().log2())
        fits.append((misfit, Poles(poles, converged)))
        if misfit <= np.log2(_CLEAN):
            break
        degree //= 2
    return min(fits, key=lambda fit: fit[0])[1]


def partial_fractions(head: Fixed, polynomial: Fixed, poles: Fixed) -> Fixed:
    """The weights of the approximant with this denominator in z, whose numerator matches `head`."""
    q = polynomial[::-1]
    sums = [q[: r + 1] @ head[r::-1][: len(q)] for r in range(len(head))]
    p = Fixed.join([value.each(np.atleast_1d) for value in sums])
    weights = evaluate(p[::-1], poles)[0] / evaluate(polynomial, poles)[1]
    extra = len(q) - len(p) - 1
    factor = powers(poles, abs(extra) + 1)[-1]
    return weights * factor if extra >= 0 else weights / factor


def shifted_series(x: Fixed, numerator_degree: int, order: int) -> Fixed:
    """The terms that an [L/K] denominator must annihilate: from ``L + 1 - K`` on."""
    first = numerator_degree + 1 - order
    return Fixed.join([x.like(np.zeros(max(-first, 0))), x[max(first, 0) :]])


def square_denominator(series: Fixed, order: int) -> Fixed:
    """The monic polynomial that annihilates the first ``2 * order`` terms of `series`."""
    index = np.arange(order)
    solution = Lu(series[np.add.outer(index, index)]).solve(series[order : 2 * order])
    return Fixed.join([-solution, series.like([1])])


def mahalanobis(x: Fixed, series: Fixed, poles: Fixed) -> tuple[Fixed, Fixed]:
    """The samples less the residual of `poles` in their `series`, and the denominator."""
    denoised = series - projected(series, poles)[1]
    return Fixed.join([x[: len(x) - len(series)], denoised]), from_roots(poles)
