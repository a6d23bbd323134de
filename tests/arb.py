"""Arb's values, as the references for enclosures."""

from fractions import Fraction

import flint
import mpmath
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

BITS = 1000


def rational(value):
    return flint.fmpq(*Fraction(value).as_integer_ratio())


def rational_matrix(a):
    return flint.fmpq_mat([[rational(value) for value in row] for row in a])


def midpoints(balls):
    with mpmath.workprec(BITS):
        return [mpmath.mpc(mpmath.mpf(z.real.mid()), mpmath.mpf(z.imag.mid())) for z in balls]


def true_roots(polynomial):
    """Of a rational polynomial of python-flint, each as often as it counts."""
    with flint.ctx.workprec(BITS):
        return midpoints([z for z, count in polynomial.complex_roots() for _ in range(count)])


def true_eigenvalues(a, b=None):
    a = rational_matrix(a)
    return true_roots((a if b is None else rational_matrix(b).solve(a)).charpoly())


def _pairs_off(centres, radii, true):
    with mpmath.workprec(BITS):
        slack = mpmath.ldexp(1, 100 - BITS)  # for the references' own radii
        holds = [
            [abs(mpmath.mpc(centre) - z) <= mpmath.mpf(radius) + slack * abs(z) for z in true]
            for centre, radius in zip(centres, radii, strict=True)
        ]
    return (maximum_bipartite_matching(csr_array(np.array(holds))) >= 0).all()


def assert_enclosed(found, true, correct=0):
    """Each true value has a disc of its own, with so many digits unless the value is 0."""
    assert len(found) == len(true)
    assert _pairs_off(found.values.tolist(), found.radii.tolist(), true)
    if found.digits:
        assert _pairs_off(found.precise_values, found.precise_radii, true)
    if correct:
        assert found.converged
        assert np.sum(found.correct_digits >= correct) >= sum(z != 0 for z in true)
