"""Series and interpolants of exact numbers, against closed forms and exact linear algebra."""

import math
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastpade as fp
from arb import rational_matrix, true_roots
from fastpade._pade import table


def legendre_moments(count):
    return [Fraction(2, k + 1) * (1 - k % 2) for k in range(count)]


@pytest.mark.parametrize("digits", [None, 50])
@pytest.mark.parametrize(
    ("moments", "rule", "order"),
    [
        *[(legendre_moments, np.polynomial.legendre.leggauss, n) for n in (3, 17, 41)],
        *[
            (lambda count: [*map(math.factorial, range(count))], np.polynomial.laguerre.laggauss, n)
            for n in (5, 7, 9, 12, 30)
        ],
    ],
)
def test_gauss_rules(moments, rule, order, digits):
    found, (nodes, weights) = fp.pade(moments(2 * order), order, digits=digits), rule(order)
    rising = np.argsort(found.poles.real)
    assert found.poles[rising] == pytest.approx(nodes, rel=1e-12, abs=1e-15)
    assert found.weights[rising] == pytest.approx(weights, rel=1e-10, abs=0)
    assert found.genuine.all()


def test_exact_moments_keep_a_node_of_tiny_weight():
    nodes, weights = [Fraction(k, 7) for k in (5, 6, 8)], [1, Fraction(1, 10**25), 2]
    moments = [sum(w * x**k for x, w in zip(nodes, weights, strict=True)) for k in range(6)]
    assert np.sort(fp.pade(moments).poles.real) == pytest.approx(np.array(nodes, float), rel=1e-14)


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(1, 8), st.integers(0, 8))
def test_an_entry_solves_its_equations(seed, order, degree):
    random = np.random.default_rng(seed)
    series = [Fraction(int(k), 1009) for k in random.integers(1, 10**6, order + degree + 1)]
    padded = [0] * order + series
    rows = [padded[k : k + order + 1] for k in range(degree + 1, degree + order + 1)]
    q = rational_matrix([r[:-1] for r in rows]).solve(rational_matrix([[-r[-1]] for r in rows]))
    true = true_roots(flint.fmpq_poly([*q.entries(), 1]))
    found = fp.pade(series, order, numerator_degree=degree, digits=60).precise_poles
    with mpmath.workdps(80):
        assert max(min(abs(found / z - 1)) for z in true) < 1e-59


def test_a_factorial_series_loses_bits_in_proportion_to_its_degree(monkeypatch):
    limbs, run = [], table._run
    monkeypatch.setattr(table, "_run", lambda *given: limbs.append(given[-1]) or run(*given))
    series = [(-1) ** k * math.factorial(k) for k in range(201)]
    found = fp.pade(series, 100, numerator_degree=100, digits=50)
    assert max(limbs) * 52 < 30 * 100
    with mpmath.workdps(60):
        assert abs(found(40).precise - 40 * mpmath.exp(40) * mpmath.e1(40)) < 1e-48


def test_an_exact_approximant_keeps_its_digits_when_called():
    m, f = 30, math.factorial
    terms = [Fraction(f(2 * m - k), f(k) * f(m - k)) for k in range(m + 1)]
    found = fp.pade([Fraction(1, f(k)) for k in range(2 * m + 1)], m, numerator_degree=m)
    above, below = (sum(c * u**k for k, c in enumerate(terms)) for u in (-32, 32))
    assert found(-1 / 32) == pytest.approx(float(above / below), rel=1e-14, abs=0)


@settings(max_examples=15)
@given(st.permutations(range(1, 11)), st.integers(1, 5))
def test_an_interpolant_finds_a_rational_function_in_any_order(points, count):
    poles = [Fraction(-k, 3) for k in range(count, 0, -1)]
    values = [sum(k / (z - pole) for k, pole in enumerate(poles, 1)) for z in points]
    found = fp.multipoint_pade(points, values, digits=60)
    with mpmath.workdps(80):
        assert max(abs(3 * found.precise_poles + np.arange(count, 0, -1))) < 1e-59
        assert max(abs(found.precise_weights - np.arange(1, count + 1))) < 1e-58
    assert found(points) == pytest.approx(np.array(values, float), rel=1e-15)


def test_an_interpolant_continues_a_function():
    with mpmath.workdps(100):
        z = [mpmath.mpc(0, k) for k in range(1, 41)]
        found = fp.multipoint_pade(z, [mpmath.log(1 + 1 / point) for point in z], digits=40)
        assert abs(found(2).precise - mpmath.log(1.5)) < 1e-30


@pytest.mark.parametrize("pole", [0, -1])
def test_a_double_pole_has_no_weight(pole):
    found = fp.multipoint_pade([1, 2, 3, 4], [Fraction(1, (z - pole) ** 2) for z in (1, 2, 3, 4)])
    assert found.poles.tolist() == pytest.approx([pole, pole])
    assert np.isnan(found.weights).all()
    assert found(pole + 0.5) == pytest.approx(4)


def test_an_unattainable_value_is_named():
    with pytest.warns(fp.DegreeWarning, match=r"index \[2\]"):
        found = fp.multipoint_pade([0, 1, 2], [1, 1, 5])
    assert found(7) == 1


def test_a_point_may_not_repeat():
    with pytest.raises(ValueError, match="index 2 is there twice"):
        fp.multipoint_pade([0.5, 1, "1/2"], [1, 2, 3])


def test_a_short_rule_can_be_verified():
    assert fp.verify(fp.pade([1, 0, 1, 0, 3, 0], 3, digits=40)).digits > 37
