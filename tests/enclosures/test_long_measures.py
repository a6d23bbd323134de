"""Weights, condition numbers, pseudomodes and the measures of stability, with `digits`."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastpade as fp
from references import grcar

TINY = Fraction(1, 10**30)
STABLE = grcar(5) - 2.5 * np.eye(5)


def near(value, rel=1e-14):
    return pytest.approx(value, rel=rel, abs=0)


def similar(a, weight):
    factor = mpmath.matrix(weight.tolist()) if weight.ndim == 2 else mpmath.diag(weight.tolist())
    return factor * mpmath.matrix(a.tolist()) * factor**-1


@settings(max_examples=6)
@given(st.integers(0, 2**32), st.booleans())
def test_weighted_values_and_modes(seed, is_diagonal):
    random = np.random.default_rng(seed)
    a, weight = random.normal(size=(2, 5, 5)) * 10.0 ** random.integers(-4, 4, (2, 5, 5))
    weight = weight[0] if is_diagonal else weight
    value = fp.sigma_min(a, 0.5j, weight=weight, digits=80).precise
    mode = fp.pseudomode(a, 0.5j, weight=weight, digits=80)
    with mpmath.workdps(150):
        true = min(mpmath.svd_c(similar(a, weight) - 0.5j * mpmath.eye(5), compute_uv=False))
        assert abs(value / true - 1) < 1e-40
        image = (a - 0.5j * np.eye(5)).astype(object).dot(mode.precise_right)
        assert max(abs(image - true * mode.precise_left)) < 1e-30 * max(abs(image))


@pytest.mark.parametrize("gap", [Fraction(1, 1000), TINY, TINY**4])
def test_auto_resolves_the_condition_of_close_eigenvalues(gap):
    a, true = [[1, 1], [0, 1 + gap]], near([float(1 + gap**-2) ** 0.5] * 2)
    assert fp.condition_numbers(a, digits="auto").values == true
    assert fp.Reduction(a, digits="auto").condition_numbers == true


@pytest.mark.parametrize("digits", ["auto", 40, 55, 100, 170])
@pytest.mark.parametrize("a", [[[3, 1], [-1, 1]], [[5, 4], [-1, 1]], [[7, 9], [-4, -5]]])
def test_a_defective_eigenvalue_has_an_infinite_condition_number(a, digits):
    assert np.isinf(fp.condition_numbers(a, digits=digits).values).all()


@pytest.mark.parametrize("first", [0, 1])
def test_a_weight_leaves_the_eigenvalues_alone(first):
    a, weight = [[first, 1], [0, 2]], [[10**30, 1], [10**30, 2]]
    reduction = fp.Reduction(a, weight=weight, digits="auto")
    picture = fp.pseudospectrum(a, fp.Grid(shape=(2, 2)), weight=weight, digits="auto")
    for found in (reduction.eigenvalues, picture.eigenvalues):
        assert np.sort_complex(found) == near([first, 2])


@pytest.mark.parametrize(
    "measure",
    [
        lambda **options: fp.abscissa(STABLE, 0.1, **options),
        lambda **options: fp.radius(STABLE, 0.1, **options),
        lambda **options: fp.stability_radius(STABLE, **options),
        lambda **options: fp.stability_radius(STABLE / 5, discrete=True, **options),
    ],
)
def test_measures_agree_with_doubles_where_those_suffice(measure):
    weight = [1, 2, 4, 3, 5]
    found = measure(weight=weight, digits=35)
    assert found.certified
    assert found.value == near(measure(weight=weight).value, 1e-9)


def test_a_jordan_blocks_abscissa_far_below_the_floor_of_doubles():
    # Its pseudospectra are discs of radius sqrt(eps + eps^2).
    found = fp.abscissa([[1, 1], [-1, -1]], 2e-60, digits="auto")
    assert found.certified
    assert found.value == near(2e-30)


def test_an_abscissa_near_zero_has_its_own_digits():
    found = fp.abscissa([[-1 + TINY / 10**5, 0], [0, -3]], 1, digits="auto")
    assert found.certified
    assert found.value == near(1e-35)


def test_too_few_digits_certify_nothing():
    with pytest.warns(fp.ConvergenceWarning, match="more digits"):
        assert not fp.abscissa([[1, 1], [-1, -1]], 1e-60, digits=35).certified


def test_a_stability_radius_below_the_floor_of_doubles():
    found = fp.stability_radius([[-1, 10**30], [0, -1]], digits="auto")
    assert found.certified
    assert found.value == near(1e-30)


def test_kreiss_constant_of_a_jordan_block():
    # For [[-1, c], [0, -1]] it is (c^2 + 4) / (4 c).
    found = fp.kreiss([[-1, 10**20], [0, -1]], digits=60)
    assert found.certified
    assert found.value == near(2.5e19, 1e-6)


@pytest.mark.parametrize("digits", [40, "auto"])
def test_a_multiple_eigenvalue_has_the_norm_of_its_projector(digits):
    assert fp.condition_numbers(np.ones((4, 4)), digits=digits).values == near([1] * 4)
    # The projectors of a matrix with two eigenvalues are I - P and P, which have one norm.
    oblique = [[1, 0, 2], [0, 1, 2], [0, 0, 0]]
    assert fp.condition_numbers(oblique, digits=digits).values == near([3] * 3)


def test_an_eigenvalue_on_the_boundary_leaves_a_lower_bound():
    markov = [[0.5, 0.5], [0.25, 0.75]]
    with pytest.warns(fp.ConvergenceWarning):
        found = fp.kreiss(markov, discrete=True, digits=40)
    assert found.value == near(10**0.5 / 3, 1e-9)  # the norm of its limit
