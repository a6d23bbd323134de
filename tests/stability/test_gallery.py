"""The example matrices against closed forms and published values."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import eigvals

import fastpade as fp
from fastpade import matrices, numerical_range
from references import distance, grcar


def dense(a):
    return a.toarray() if sparse.issparse(a) else a


@pytest.mark.parametrize("name", matrices.GALLERY)
def test_each_example_is_square_and_has_eigenvalues_in_its_window(name):
    z, window = eigvals(dense(matrices.GALLERY[name]())), matrices.window(name)
    assert np.any(
        (np.clip(z.real, *window.real) == z.real) & (np.clip(z.imag, *window.imag) == z.imag)
    )


@pytest.mark.parametrize("name", ["grcar", "jordan", "hatano_nelson", "twisted"])
@pytest.mark.parametrize("n", [3, 9])
def test_sparse_forms_hold_the_same_entries(name, n):
    build = matrices.GALLERY[name]
    np.testing.assert_array_equal(build(n, sparse=True).toarray(), build(n))


def test_algebraic_examples_have_their_known_spectra():
    np.testing.assert_array_equal(matrices.grcar(9), grcar(9))
    assert np.linalg.det(matrices.frank(8)) == pytest.approx(1)
    assert matrices.demmel(7)[0, -1] == pytest.approx(-1e4)
    np.testing.assert_allclose(np.linalg.norm(matrices.kahan(12), axis=0), 1)
    assert distance(eigvals(matrices.gallery3()), np.arange(1, 4)) < 1e-9
    assert distance(eigvals(matrices.wilkinson_companion(8)), np.arange(1, 9)) < 1e-8
    taylor = [1 / math.factorial(k) for k in range(6, -1, -1)]
    assert abs(np.polyval(taylor, eigvals(matrices.companion(6)))).max() < 1e-12
    split = np.linalg.solve(2 * np.eye(9) - np.eye(9, k=-1), np.eye(9, k=1))
    np.testing.assert_allclose(matrices.gauss_seidel(9), split)
    with mp.workdps(40):
        exact = mp.eig(mp.matrix(matrices.godunov().tolist()), right=False)
    assert distance(np.array(exact, complex), np.array([0, 1, -1, 2, -2, 4, -4])) < 1e-15


def test_difference_operators_have_their_closed_forms():
    cosines = np.cos(np.pi * np.arange(1, 5) / 5)
    line = 25 * (np.sqrt(3) * cosines - 2)
    cube = (line[:, None, None] + line[:, None] + line).ravel()
    assert distance(eigvals(matrices.skew_laplacian(4).toarray()), cube) < 1e-10
    line = 2 * np.sqrt(5**2 - 2.5**2) * cosines - 10
    found = eigvals(matrices.convection_diffusion_2d(4, 0.2).toarray())
    assert distance(found, np.add.outer(line, line).ravel()) < 1e-10
    growth = [eigvals(matrices.olmstead(60, r).toarray()).real.max() for r in (0.59, 0.61)]
    assert growth[0] < 0 < growth[1]


def test_spectral_operators_have_the_eigenvalues_of_the_continuous_ones():
    lowest = sorted(eigvals(matrices.davies()), key=abs)[:3]
    np.testing.assert_allclose(lowest, np.sqrt(1j) * np.array([1, 3, 5]), rtol=1e-6)
    first_zero = float(mp.airyaizero(1))
    corner = 1j + 3e-4 ** (1 / 3) * np.exp(1j * np.pi / 3) * first_zero
    assert abs(eigvals(matrices.airy()) - corner).min() < 1e-9
    # Orszag, "Accurate solution of the Orr-Sommerfeld stability equation".
    values = eigvals(*matrices.orr_sommerfeld(reynolds=1e4, pair=True))
    assert values[values.real.argmax()] == pytest.approx(0.00373967 - 0.23752649j, abs=1e-8)
    critical = eigvals(matrices.orr_sommerfeld(60, 5772.22, 1.02056))
    assert abs(critical.real.max()) < 1e-7


def test_weights_give_the_integrals():
    x = np.cos(np.pi * np.arange(1, 21) / 21)
    v = (1 - x**2) ** 2
    assert np.sum((matrices.chebyshev_weight(20) * v) ** 2) == pytest.approx(256 / 315)
    energy = np.sum((matrices.orr_sommerfeld_weight(20, 2.0) @ v) ** 2)
    assert energy == pytest.approx(256 / 105 + 4 * 256 / 315)


def test_the_flow_gains_energy_no_faster_than_its_shear_allows():
    # The Reynolds-Orr equation bounds the rate by half the largest shear, whatever the order.
    rates = [
        numerical_range(
            matrices.orr_sommerfeld(n, 1000), weight=matrices.orr_sommerfeld_weight(n), points=3
        ).abscissa
        for n in (30, 60)
    ]
    assert 0 < rates[0] == pytest.approx(rates[1])
    assert rates[1] < 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: matrices.grcar(0), "at least 1"),
        (lambda: matrices.frank(2.5), "integer"),
        (lambda: matrices.landau(10**6), "memory"),
        (lambda: matrices.skew_laplacian(10**4), "memory"),
        (lambda: matrices.olmstead(7), "even"),
        (lambda: matrices.demmel(400, 10), "finite"),
        (lambda: matrices.airy(9, -1), "viscosity"),
        (lambda: matrices.window("grcr"), "one of"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize("name", matrices.PROBLEMS)
def test_each_problem_has_eigenvalues_in_its_usual_window_and_in_its_default_one(name):
    problem, usual = matrices.PROBLEMS[name](12), matrices.window(name)
    for grid in fp.Grid(usual.real, usual.imag, (3, 3)), None:
        found = fp.pseudospectrum(problem, grid, rtol=0.1)
        assert len(found.eigenvalues) - found.outside >= 6
        assert found.eigenvalues_complete
