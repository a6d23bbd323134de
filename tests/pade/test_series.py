"""Textbook series, against mpmath and SciPy."""

import warnings
from fractions import Fraction
from functools import cache
from math import comb, factorial

import mpmath
import numpy as np
import pytest
from scipy import interpolate

import fastpade as fp
from references import FIVE, distance, samples

# Coefficient k, and points of evaluation that reach beyond the disc of convergence.
SERIES = {
    "exp": (lambda k: Fraction(1, factorial(k)), [-8, 0.5, 3, 4j]),
    "stieltjes": (lambda k: Fraction((-1) ** k * factorial(k)), [0.05, 0.5, 2, 1j]),
    "log": (lambda k: Fraction((-1) ** k, k + 1), [0.5, 3, 10, 2j]),
    "root": (lambda k: Fraction(comb(2 * k, k), (-4) ** k), [0.5, 3, 10, 2j]),
    "bessel": (lambda k: Fraction((-1) ** k, factorial(k) ** 2), [-5, 1, 10, 4j]),
    "cos": (lambda k: Fraction((k + 1) % 2 * (-1) ** (k // 2), factorial(k)), [0.5, 3, 6, 2j]),
    "arctan": (lambda k: Fraction((k + 1) % 2 * (-1) ** (k // 2), k + 1), [0.5, 1, 3, 0.5j]),
}
DEGREES = [(2, 2), (4, 6), (12, 12), (14, 6), (20, 20)]
UNITS = [Fraction(10) ** power for power in (-6, -2, 0, 1, 6)]


def coefficients(name, count, unit=1):
    return [SERIES[name][0](k) * unit**k for k in range(count)]


def doubles(series):
    return np.array([float(value) for value in series])


def mpmath_pade(series, top, bottom):
    """The coefficients in rising powers. mpmath takes no index below zero, hence the delay."""
    with mpmath.workdps(150):
        numbers = [mpmath.mpf(value.numerator) / value.denominator for value in series]
        p, q = mpmath.pade([0] * bottom + numbers, top + bottom, bottom)
    return p[bottom:], q


def values(p, q, points):
    with mpmath.workdps(150):
        sums = [
            [sum(c * mpmath.mpc(u) ** k for k, c in enumerate(a)) for u in points] for a in (p, q)
        ]
        return np.array([complex(above / below) for above, below in zip(*sums, strict=True)])


@cache
def truth(name, top, bottom):
    return values(*mpmath_pade(coefficients(name, top + bottom + 1), top, bottom), SERIES[name][1])


@pytest.mark.parametrize(("top", "bottom"), DEGREES)
@pytest.mark.parametrize("name", SERIES)
def test_doubles_in_any_unit_are_as_accurate_as_scipy(name, top, bottom):
    points, right = np.array(SERIES[name][1]), truth(name, top, bottom)
    for unit in UNITS:
        series = doubles(coefficients(name, top + bottom + 1, unit))
        found = fp.pade(series, bottom, numerator_degree=top)
        assert (found.rank, found.message, found.converged) == (bottom, "", True)
        # The approximant that these very doubles define, freed of the unit without rounding.
        given = [Fraction(value) / unit**k for k, value in enumerate(series)]
        defined = values(*mpmath_pade(given, top, bottom), points)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            p, q = interpolate.pade(series, bottom, top)
        u = points / float(unit)
        ours, theirs = (np.abs(each / defined - 1).max() for each in (found(1 / u), p(u) / q(u)))
        assert ours <= max(theirs, 1e-14)
        np.testing.assert_allclose(found(1 / u), right, rtol=1e-3)


@pytest.mark.parametrize("digits", [None, 31, 60])
@pytest.mark.parametrize("name", SERIES)
def test_exact_coefficients_give_every_digit(name, digits):
    for degree, unit in ((4, UNITS[0]), (12, UNITS[2]), (20, UNITS[-1])):
        series = coefficients(name, 2 * degree + 1, unit)
        found = fp.pade(series, degree, numerator_degree=degree, digits=digits)
        z = float(unit) / np.array(SERIES[name][1])
        np.testing.assert_allclose(found(z), truth(name, degree, degree), 2e-14 if digits else 1e-9)
        assert found.genuine.all()
        if digits:
            _, q = mpmath_pade(coefficients(name, 2 * degree + 1), degree, degree)
            with mpmath.workdps(150):
                step = mpmath.mpf(unit.numerator) / unit.denominator
                assert abs(found.precise_denominator[-1] / step**degree / q[-1] - 1) < 10.0**-digits
                for pole in found.precise_poles:
                    terms = [c * (step / pole) ** k for k, c in enumerate(q)]
                    assert abs(sum(terms)) < 10.0**-digits * sum(map(abs, terms))


@pytest.mark.parametrize("variant", "-+")
@pytest.mark.parametrize("name", ["exp", "stieltjes", "log"])
def test_the_default_degrees_and_complex_series(name, variant):
    for unit in (UNITS[0], *UNITS[2:4]):
        for turn in (1, 1j):
            series = doubles(coefficients(name, 24, unit)) * [turn ** (k % 4) for k in range(24)]
            z = turn * float(unit) / np.array(SERIES[name][1])
            found = fp.pade(series, variant=variant)
            np.testing.assert_allclose(found(z), truth(name, 11, 12), rtol=1e-5)
            assert found.rank == 12


BLOCKS = [
    # Series, the degrees asked for, those of the block's corner, and whether that matches all.
    (coefficients("cos", 11), (5, 5), (4, 4), False),
    (coefficients("cos", 10), (5, 4), (4, 4), True),
    (coefficients("cos", 10), (4, 5), (4, 4), True),
    ([0, *coefficients("arctan", 8)], (4, 4), (3, 4), True),
    ([Fraction(1, 3) ** k for k in range(11)], (5, 5), (0, 1), True),
    ([Fraction(1, 3) ** k + Fraction(-7, 5) ** k for k in range(41)], (20, 20), (1, 2), True),
    ([Fraction(k + 1, 7**k) for k in range(9)], (3, 5), (0, 2), True),
    ([5, 1, 2, *(Fraction(3, 7) ** k for k in range(8))], (5, 5), (3, 1), True),
    ([1, 2, 3, 0, 0, 0, 0], (3, 3), (2, 0), True),
    ([1, 0, 1], (1, 1), (0, 0), False),
    ([1, 0, 0, 0, 1, 0, 0, 0, 3, 0, 0, 0], (5, 6), (4, 4), True),
]


@pytest.mark.parametrize(("series", "asked", "corner", "matches"), BLOCKS)
@pytest.mark.parametrize("digits", [None, 40])
def test_a_block_gives_its_corner_and_says_so(series, asked, corner, matches, digits):
    points = np.array([0.1, -0.3, 2j])
    head = [Fraction(value) for value in series[: sum(corner) + 1]]
    right = values(*(mpmath_pade(head, *corner) if corner[1] else (head, [1])), points)
    for unit in UNITS[::2]:
        exact = [value * unit**k for k, value in enumerate(series)]
        with pytest.warns(fp.DegreeWarning, match=r"lowered from \[{}/{}\]".format(*asked)):
            found = fp.pade(
                exact if digits else doubles(exact),
                asked[1],
                numerator_degree=asked[0],
                digits=digits,
            )
        assert (len(found.numerator) - 1, len(found.denominator) - 1) == corner
        assert ("reproduces all" in found.message) == matches
        assert found.message in repr(found)
        np.testing.assert_allclose(found(float(unit) / points), right, rtol=1e-12)


@pytest.mark.parametrize("series", [[3**k + 2**k for k in range(35, 39)], [-1, 2**63 + 1, 5, 7]])
def test_long_integers_keep_their_digits(series):
    assert fp.pade(series, digits=40).signal.exact.tolist() == series


def test_a_series_that_starts_beyond_the_numerator_has_only_zero():
    with pytest.warns(fp.DegreeWarning, match="first 3 of 5"):
        assert fp.pade([0, 0, 0, 1, 1], 3, numerator_degree=1)(2.0) == 0


@pytest.mark.parametrize("digits", [None, 31])
def test_rcond_zero_drops_nothing(digits):
    rational = doubles([Fraction(1, 3) ** k + Fraction(-7, 5) ** k for k in range(11)])
    assert fp.pade(rational, 5, numerator_degree=5, rcond=0, digits=digits).rank == 5
    for count, order in ((40, 20), (64, 20)):
        assert fp.pade(samples(FIVE, count), order, rcond=0, digits=digits).rank == order
        found = fp.pade(samples(FIVE, count), order, digits=digits)
        assert found.rank == 5
        assert "lowered to 5 of 20" in found.message


@pytest.mark.parametrize("options", [{}, {"rank": 4}, {"digits": 31}, {"variant": "+"}])
def test_least_squares_on_a_series_does_not_depend_on_the_unit(options):
    found = []
    for unit in (UNITS[0], UNITS[1], UNITS[-1]):
        each = fp.pade(doubles(coefficients("exp", 21, unit)), 6, numerator_degree=6, **options)
        found.append((each(float(unit) / np.array([-1, 2])), each.poles / float(unit)))
    for value, poles in found:
        np.testing.assert_allclose(value, found[0][0], rtol=1e-9)
        np.testing.assert_allclose(value, np.exp([-1, 2]), rtol=1e-3)
        assert distance(poles, found[0][1]) < 1e-9


@pytest.mark.parametrize("name", ["log", "stieltjes"])
def test_options_that_change_nothing_for_a_square_system(name):
    series, z = doubles(coefficients(name, 25)), np.array([2, 0.1])
    plain = fp.pade(series, 12, numerator_degree=12)(z)
    for options in ({"scale": 1}, {"scale": 3}, {"rank": 12}, {"weighting": "mahalanobis"}):
        found = fp.pade(fp.Signal(series), 12, numerator_degree=12, **options)
        np.testing.assert_array_equal(found(z), plain)


@pytest.mark.parametrize("size", [2.0**-800, 2.0**500])
def test_the_size_of_a_series_changes_no_pole(size):
    series = doubles(coefficients("exp", 25))
    found, plain = (fp.pade(each, 12, numerator_degree=12) for each in (size * series, series))
    np.testing.assert_array_equal(found.poles, plain.poles)
    np.testing.assert_array_equal(found.numerator, size * plain.numerator)


def test_a_given_scale_is_the_substitution():
    x, z = samples(FIVE, 48, 0.01), np.array([2, 1j])
    found, by_hand = fp.pade(x, 8, scale=1.1), fp.pade(x * 1.1 ** np.arange(48), 8)
    np.testing.assert_allclose(found(z), by_hand(1.1 * z), rtol=1e-11)
    np.testing.assert_allclose(found.poles, by_hand.poles / 1.1, rtol=1e-11)
    np.testing.assert_allclose(found.weights, by_hand.weights, rtol=1e-9)
    np.testing.assert_array_equal(found.signal.data, x)
    assert found.scale == 1.1


@pytest.mark.parametrize("count", [8, 17, 32, 64, 256])
@pytest.mark.parametrize("radius", [0.5, 0.9, 1.02])
def test_a_measured_signal_is_never_rescaled(count, radius):
    rng, n = np.random.default_rng(count), np.arange(count)
    for noise in (1e-2, 1e-7):
        x = radius**n * np.exp(0.7j * n) + noise * rng.normal(size=(count, 2)) @ [1, 1j]
        for options in ({}, {"order": 2}, {"rank": 1}, {"noise": noise}):
            found = fp.pade(x, **options)
            assert (found.scale, found.series) == (1, False)
            np.testing.assert_array_equal(found.poles, fp.pade(x, scale=1, **options).poles)


def test_rounding_makes_doublets_beyond_the_digits_of_the_coefficients():
    found = fp.pade(doubles(coefficients("log", 41)), 20, numerator_degree=20)
    u = 1 / found.poles[found.genuine]
    assert 8 <= len(u) < 20
    assert np.all((u.imag == 0) & (u.real < -1))


@pytest.mark.parametrize("options", [{"order": 8}, {"order": 4}, {"order": 8, "digits": 40}])
def test_verify_counts_the_digits_of_a_series(options):
    exact = coefficients("stieltjes", 17, UNITS[1])
    degree = {"numerator_degree": options["order"]}
    found = fp.pade(doubles(exact), **options, **degree)
    right = fp.pade(exact, **{**options, "digits": 50}, **degree)
    report = fp.verify(found)
    error = np.abs(found.poles[found.genuine, None] / right.poles - 1).min(axis=1).max()
    assert report.arithmetic_digits > options.get("digits", 8)
    assert -2.5 < report.poles.min() + np.log10(error) < 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": 0}, "scale must be positive"),
        ({"scale": "none"}, "scale must be 'auto'"),
        ({"scale": np.inf}, "scale must be finite"),
        ({"scale": 2, "noise": 0.1}, "takes no scale"),
    ],
)
def test_bad_scales(options, message):
    with pytest.raises(ValueError, match=message):
        fp.pade(np.arange(8.0), **options)


@pytest.mark.parametrize("order", [15, 30, 64])
def test_the_poles_of_a_logarithm_are_gauss_nodes_at_any_degree(order):
    """``log(1 + u) / u`` has the moments of (-1, 0), so its approximants are Gauss's rules."""
    found = fp.pade(
        [Fraction((-1) ** k, k + 1) for k in range(2 * order)], order, numerator_degree=order - 1
    )
    nodes, weights = np.polynomial.legendre.leggauss(order)
    index = np.argsort(found.poles.real)
    np.testing.assert_allclose(found.poles[index], (nodes - 1) / 2, atol=1e-14)
    np.testing.assert_allclose(found.weights[index], weights / 2, atol=1e-14)
