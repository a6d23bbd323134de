"""Every disc of `roots` holds Arb's value."""

import math
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastpade as fp
from arb import BITS, assert_enclosed, rational, true_roots

ACCURACIES = st.sampled_from([{}, {"digits": 40}, {"correct": 10}, {"correct": 60}])


def graded(random):
    powers = random.integers(-400, 400, random.integers(2, 14))
    return [int(random.integers(1, 99)) * Fraction(-2) ** int(power) for power in powers]


def multiple(random):
    factors = [flint.fmpz_poly([*random.integers(-3, 4, 2).tolist(), 1]) for _ in range(3)]
    product = math.prod(factor ** int(random.integers(1, 5)) for factor in factors)
    return [int(value) for value in product.coeffs()[::-1]]


def clustered(random):
    gap, roots = Fraction(1, 10 ** int(random.integers(3, 50))), random.integers(0, 9, 6).tolist()
    return list(np.poly(np.array([k % 2 + 1 + gap * root for k, root in enumerate(roots)])))


def reference(coefficients):
    return true_roots(flint.fmpq_poly([rational(value) for value in coefficients[::-1]]))


@pytest.mark.parametrize("kind", [graded, multiple, clustered])
@settings(max_examples=12)
@given(st.integers(0, 2**32), ACCURACIES)
def test_discs_hold_arbs_values(kind, seed, accuracy):
    p = kind(np.random.default_rng(seed))
    assert_enclosed(fp.roots(p, **accuracy), reference(p), accuracy.get("correct", 0))


def test_wilkinsons_roots_are_real():
    found = fp.roots(np.poly(np.arange(1, 61, dtype=object)), correct=50)
    assert_enclosed(found, list(range(1, 61)), 50)
    assert found.values.tolist() == list(range(1, 61))


def test_a_complex_multiple_root():
    assert_enclosed(fp.roots(np.poly([1 + 2j] * 4 + [3]), correct=40), [1 + 2j] * 4 + [3], 40)


@pytest.mark.parametrize(
    "polynomial",
    [
        [0, 3, -7, 2],
        ["1", "-7/3", Fraction(2, 3)],
        np.poly1d([3, -7, 2]),
        np.polynomial.Polynomial([2, -7, 3]),
        np.polynomial.Polynomial([-2, -1, 3], domain=[0, 2]),
        flint.fmpz_poly([2, -7, 3]),
        flint.fmpq_poly([2, -7, 3], 5),
        flint.acb_poly([2, -7, 3]),
    ],
    ids=lambda polynomial: type(polynomial).__name__,
)
def test_each_kind_of_polynomial_has_its_own_order(polynomial):
    with mpmath.workprec(BITS):
        assert_enclosed(fp.roots(polynomial, correct=30), [mpmath.mpf(1) / 3, 2], 30)


@pytest.mark.parametrize(
    ("polynomial", "error", "message"),
    [
        ([0, 0], ValueError, "every coefficient is zero"),
        ([1, math.inf], ValueError, "finite"),
        ([[1, 2], [3, 4]], ValueError, "sequence"),
        (np.polynomial.Chebyshev([1, 2]), TypeError, "Chebyshev"),
    ],
)
def test_bad_input(polynomial, error, message):
    with pytest.raises(error, match=message):
        fp.roots(polynomial)


def test_a_constant_does_not_take_the_global_precision():
    found = fp.roots([-1, mpmath.pi], correct=50)
    with mpmath.workprec(BITS):
        assert_enclosed(found, [+mpmath.pi], 50)


def test_a_root_beyond_doubles_needs_digits():
    with pytest.warns(fp.ConvergenceWarning, match="range of doubles"):
        assert not fp.roots([1, "1e400"]).certified
    assert fp.roots([1, "1e400"], correct=20).correct_digits >= 20
