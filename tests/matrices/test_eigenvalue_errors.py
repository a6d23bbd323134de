"""Eigenvalues in any units, and their stated errors, against mpmath and closed forms."""

from functools import cache

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal, sparse

import fastpade as fp
from awkward import (
    MICROBEAM,
    analogue_filter,
    beam,
    cantilever,
    chain,
    exact_eigenvalues,
    graded,
    misses,
    rotated,
    similar,
)
from fastpade import matrices
from fastpade._matrices.residuals import residuals
from references import white

GRID = fp.Grid(shape=(2, 2))
# Each with the share of the spectrum's size that its errors must stay below.
CASES = {
    "random": (white((7, 7)), 1e-12),
    "beam": (beam(3)[0], 1e-11),
    "beam as a pair": (beam(3, MICROBEAM, pair=True)[0], 1e-11),
    "analogue filter": (analogue_filter(8, 2e4), 1e-10),
    "digital filter": (linalg.companion(signal.butter(8, 0.05)[1]), 1e-4),
    "one-way chain": (chain(12, 1.5, 1e-6), 1e-12),
    "chain as a pair": ((chain(10, 1.5, 1e-4), 3 * np.eye(10)), 1e-12),
    "nearly open ring": (np.eye(9, k=1) + 1e-200 * np.eye(9, k=-8), 1e-12),
    "block triangle": (np.triu(white((8, 8))) + np.diag([1, 0, 1, 1, 0, 0, 1], -1), 1e-12),
    "Jordan blocks": (rotated(linalg.block_diag(np.eye(3, k=1), [[1, 1], [0, 1]], 2.0)), 1e-3),
    "semisimple": (white((5, 5)) @ np.diag([1, 1, 1, 2, 2]) @ np.linalg.inv(white((5, 5))), 1e-11),
    "Frank": (matrices.frank(12), 1e-6),
    "Godunov": (matrices.godunov(), np.inf),
    "ill-conditioned B": ((white((6, 6)), rotated(np.diag(np.geomspace(1, 1e-8, 6)))), 1e-5),
}


@cache
def true_values(name):
    return exact_eigenvalues(CASES[name][0], 260 if "ring" in name else 80)


def disguised(source, seed, power):
    """The same eigenvalues times ``2**power``, in other units and another order."""
    random, order = np.random.default_rng(seed), len(source[0])
    rows, columns = random.permutation(order), random.permutation(order)
    if isinstance(source, tuple):
        factors = np.outer(graded(order, seed), graded(order, seed + 1))
        a, b = ((m * factors)[rows][:, columns] for m in source)
        return (a.T * 2.0**power, b.T) if seed % 2 else (a * 2.0**power, b)
    a = similar(source, graded(order, seed))[rows][:, rows] * 2.0**power
    return a.T if seed % 2 else a


@pytest.mark.parametrize("name", CASES)
def test_errors_hold_and_are_not_idle(name):
    reduction, true = fp.Reduction(CASES[name][0]), true_values(name)
    assert misses(reduction.eigenvalues, reduction.eigenvalue_errors, true).max() < 3
    assert reduction.eigenvalue_errors.max() < CASES[name][1] * abs(true).max()


@pytest.mark.parametrize("name", CASES)
@given(seed=st.integers(0, 10**6), power=st.integers(-500, 500))
def test_eigenvalues_follow_units_order_and_transposition(name, seed, power):
    power = abs(power) if "ring" in name else power  # Its corner must not underflow.
    reduction, true = fp.Reduction(disguised(CASES[name][0], seed, power)), true_values(name)
    values, errors = (v * 2.0**-power for v in (reduction.eigenvalues, reduction.eigenvalue_errors))
    assert misses(values, errors, true).max() < 3
    assert errors.max() < 10 * CASES[name][1] * abs(true).max()


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("digits", [31, 60])
@pytest.mark.filterwarnings("ignore:sigma_min did not converge")  # far below the floor
def test_more_digits_follow_the_units_too(name, digits):
    found = fp.pseudospectrum(disguised(CASES[name][0], 3, 0), GRID, digits=digits)
    true = true_values(name)
    errors = found.eigenvalue_errors + 1e-60
    assert misses(found.eigenvalues, errors, true).max() < 3
    assert errors.max() < (1e-8 if name == "Godunov" else 1e-12) * abs(true).max()


def test_too_few_digits_show_in_the_errors():
    a = np.eye(12, k=1)
    for step in (np.eye(12) + np.eye(12, k=-1), np.eye(12) + np.eye(12, k=1)):
        a = step @ a @ np.linalg.inv(step).round()
    found = fp.pseudospectrum(a, GRID, digits=31)
    assert np.all(abs(found.eigenvalues) <= found.eigenvalue_errors)
    assert found.eigenvalue_errors.max() < 0.1


@pytest.mark.parametrize("roots", [[1, 1, 1, 2, -1, -1], [2, 2, 2, 2, 0, 0], [3]])
def test_multiple_roots_of_a_companion_matrix(roots):
    reduction = fp.Reduction(linalg.companion(np.poly(roots)))
    assert misses(reduction.eigenvalues, reduction.eigenvalue_errors, np.array(roots)).max() <= 1
    assert reduction.eigenvalue_errors.max() < 1e-5


def test_an_exact_jordan_block_errs_by_a_root_of_the_rounding():
    assert not fp.Reduction(matrices.jordan(30)).eigenvalue_errors.any()
    errors = fp.Reduction([[1, 1], [-1, -1.0]]).eigenvalue_errors
    assert np.all((errors > 1e-9) & (errors < 1e-6))
    split = fp.Reduction(rotated(matrices.jordan(40)))
    assert np.all(abs(split.eigenvalues) <= split.eigenvalue_errors)


def test_balancing_is_dropped_where_it_harms():
    # Watkins's case: the Hessenberg form of a matrix with well-conditioned eigenvalues.
    a = linalg.hessenberg(rotated(np.diag(np.geomspace(1, 1e-9, 16)) + 0.1 * np.eye(16, k=8)))
    own = fp.condition_numbers(a).values * np.linalg.norm(a) * np.finfo(float).eps
    assert fp.Reduction(a).eigenvalue_errors.max() < 200 * own.max()


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("backward", [0.5, 1e-8])
def test_a_long_chain_in_any_units(kind, backward):
    order = 600
    a = similar(chain(order, 1.5, backward), graded(order, 0)) * 1e100
    true = -0.1 - 2j * np.sqrt(1.5 * backward) * np.cos(
        np.pi * np.arange(1, order + 1) / (order + 1)
    )
    reduction = fp.Reduction(kind(a), "banded")
    assert misses(reduction.eigenvalues, reduction.eigenvalue_errors, 1e100 * true).max() < 3
    assert reduction.eigenvalue_errors.max() < 1e100 * 1e-12


def test_the_errors_of_a_band_grow_with_its_true_ones():
    # The square of a tridiagonal matrix has double eigenvalues, which a small shift parts.
    root = np.eye(240, k=1) + 0.25 * np.eye(240, k=-1) + 2.0**-12 * np.eye(240)
    cosines = np.cos(np.pi * np.arange(1, 241) / 241)
    reduction = fp.Reduction(root @ root)
    true = (cosines + 2.0**-12) ** 2
    assert misses(reduction.eigenvalues, reduction.eigenvalue_errors, true).max() < 3


def test_arnoldi_works_on_the_balanced_matrix():
    a = matrices.convection_diffusion_2d(26)
    factors = graded(26**2, 1)
    scaled = sparse.diags_array(factors) @ a @ sparse.diags_array(1 / factors)
    plain, found = fp.Reduction(a, "sparse"), fp.Reduction(scaled, "sparse")
    slowest = [r.eigenvalues[abs(r.eigenvalues).argmin()] for r in (plain, found)]
    assert slowest[0] == pytest.approx(slowest[1], rel=1e-10)
    true = fp.Reduction(a.toarray()).eigenvalues
    assert np.all(
        abs(found.eigenvalues[:, None] - true).min(axis=1) < found.eigenvalue_errors + 1e-10
    )


def test_a_small_beam_keeps_all_its_eigenvalues():
    pair, rate = beam(10, MICROBEAM, pair=True)
    values = fp.Reduction(pair).eigenvalues
    assert len(values) == 40
    assert abs(values).min() == pytest.approx(cantilever(10, *MICROBEAM)[2], rel=1e-9)
    np.testing.assert_allclose(values.real, rate, rtol=1e-6)


@given(st.integers(0, 10**6))
def test_the_units_of_a_pair_do_not_decide_what_is_infinite(seed):
    # Two masses on a rigid rod: the constraint has index 3, and leaves one mode.
    a, b = np.zeros((5, 5)), np.diag([1, 1, 1e-12, 3e-12, 0])
    a[:2, 2:4], a[2:4, :2], a[2:4, 4], a[4, :2] = np.eye(2), -np.diag([1, 3]), [1, -1], [1, -1]
    reduction = fp.Reduction(disguised((a, b), seed, 0))
    assert (
        misses(reduction.eigenvalues, reduction.eigenvalue_errors, np.array([1e6j, -1e6j])).max()
        < 3
    )
    assert reduction.eigenvalue_errors.max() < 1e-5


def test_condition_numbers_are_those_of_the_matrix_as_given():
    a, factors = white((6, 6)), graded(6, 2, 40)
    values, left, right = linalg.eig(a, left=True)
    lengths = np.linalg.norm(left.T / factors, axis=1) * np.linalg.norm(right.T * factors, axis=1)
    true = lengths / abs(np.sum(left.conj() * right, axis=0))
    found = fp.condition_numbers(similar(a, factors))
    np.testing.assert_allclose(
        found.values[np.argsort(found.eigenvalues)], true[np.argsort(values)]
    )


def test_a_hankel_pencil_has_errors_and_no_cubic_step(monkeypatch):
    pencil = fp.HankelPencil(white(40))
    reduction = fp.Reduction(pencil)
    true = pencil.eigenvalues(digits=50)
    assert misses(reduction.eigenvalues, reduction.eigenvalue_errors, true).max() < 1
    assert reduction.eigenvalue_errors.max() < 1e-11
    monkeypatch.setattr(fp.HankelPencil, "_unit_samples", None)  # All O(n^2) memory starts there.
    long = fp.HankelPencil(white(1200))
    values = long.eigenvalues()
    assert np.all(np.diff(np.angle(values)) >= 0)
    assert values.sum() == pytest.approx(long.companion_column()[-1], rel=1e-9)


def test_residuals_keep_digits_of_their_own():
    a, b = similar(white((9, 9)), graded(9, 0, 20)), np.eye(9) * 0.3
    values, vectors = np.linalg.eig(a / 0.3)
    found = residuals(a, b, values[:1], vectors[:, :1])[:, 0]
    with mpmath.workdps(60):
        shifted = mpmath.matrix(a.tolist()) - mpmath.mpc(values[0]) * mpmath.matrix(b.tolist())
        true = np.array(list(shifted * mpmath.matrix(vectors[:, 0].tolist())), complex)
    assert np.all(abs(found - true) < 1e-20 * (abs(a) @ abs(vectors[:, 0])))


def test_pictures_ring_the_eigenvalues_that_rounding_has_moved():
    lost, grid = linalg.block_diag(matrices.godunov(), 1.0), fp.Grid((-20, 20), (-20, 20), (9, 9))
    picture = fp.pseudospectrum(lost, grid)
    assert picture.moved.tolist() == [True] * 7 + [False]
    assert "moved 7 of 8" in repr(picture)
    for result in (picture, fp.condition_numbers(lost)):
        rings = [line for line in result.plot().lines if line.get_marker() == "o"]
        assert len(rings[0].get_xdata()) == 7
    assert not fp.pseudospectrum(lost, grid, digits=40).moved.any()
