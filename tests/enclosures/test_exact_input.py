"""Every number enters with all its digits, or is refused by name."""

from decimal import Decimal
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest

import fastpade as fp

ORDER = 14
HILBERT = [[Fraction(1, i + j + 1) for j in range(ORDER)] for i in range(ORDER)]


def each(kind):
    return [[kind(1, value.denominator) for value in row] for row in HILBERT]


def least_singular_value(rows):
    with mpmath.workdps(80):
        exact = [[mpmath.fdiv(*value.as_integer_ratio()) for value in row] for row in rows]
        return float(min(mpmath.eigsy(mpmath.matrix(exact), eigvals_only=True), key=abs))


@pytest.mark.parametrize(
    "make",
    [
        lambda: HILBERT,
        lambda: each("{}/{}".format),
        lambda: mpmath.hilbert(ORDER),
        lambda: each(flint.fmpq),
        lambda: flint.fmpq_mat(each(flint.fmpq)),
        lambda: flint.arb_mat(each(flint.fmpq)),
        lambda: flint.acb_mat(each(flint.fmpq)),
        lambda: each(lambda _, below: Decimal(mpmath.nstr(mpmath.mpf(1) / below, 60))),
        lambda: each(pytest.importorskip("gmpy2").mpq),
        lambda: pytest.importorskip("sympy").Matrix(HILBERT),
    ],
)
def test_no_kind_of_matrix_is_rounded(make):
    with mpmath.workdps(60), flint.ctx.workdps(60):
        a = make()
    true = pytest.approx(least_singular_value(HILBERT), rel=1e-14, abs=0)
    assert fp.sigma_min(a, 0, digits=50) == true
    assert fp.eig(a, correct=20).values[0] == true


def test_long_doubles_keep_whatever_bits_they_have():
    a = 1 / np.array(each(lambda _, below: below), np.longdouble)
    true = abs(least_singular_value(a))
    assert fp.sigma_min(a, 0, digits=50) == pytest.approx(true, rel=1e-14, abs=0)


def test_complex_numbers_of_other_libraries():
    gmpy2, sympy = pytest.importorskip("gmpy2"), pytest.importorskip("sympy")
    assert fp.roots([1, gmpy2.mpc(1, 2)]).values == -1 - 2j
    assert fp.roots([1, sympy.I + sympy.Rational(1, 4)]).values == -0.25 - 1j
    assert fp.roots(sympy.Poly(2 * sympy.Symbol("z") - 1)).values == 0.5
    with pytest.raises(TypeError, match="Pow"):
        fp.roots([1, sympy.sqrt(2)])


def test_what_has_only_a_float_is_refused():
    class Measured:
        def __float__(self):
            return 0.1

    with pytest.raises(TypeError, match="Measured"):
        fp.sigma_min([[Measured(), 1], [2, 3]], 0, digits=40)
