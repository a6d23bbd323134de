"""Eigenvalues of random perturbations, against SciPy and closed forms."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import linalg, sparse

import fastpade as fp
from fastpade._cli import main
from fastpade._stability.perturbed import perturbation

A = fp.matrices.grcar(8)


@pytest.mark.parametrize("b", [None, np.diag(np.arange(1.0, 9)), np.diag(np.arange(8.0))])
def test_each_row_is_the_spectrum_of_a_perturbation_of_that_norm(b):
    found = fp.perturbed_eigenvalues(A if b is None else (A, b), 0.1, replicates=3, seed=7)
    for number, row in enumerate(found.values):
        change = perturbation((8, 8), 0.1, 7, number)
        assert linalg.norm(change, 2) == pytest.approx(0.1, rel=1e-13)
        exact = linalg.eigvals(A + change, b)
        np.testing.assert_allclose(row, np.sort(exact[abs(exact) < 1e9]), atol=1e-10)
        assert (fp.sigma_min(found.source, row) <= 0.1).all()


@pytest.mark.parametrize("e", [None, np.diag(np.arange(8.0))])
def test_a_system_is_perturbed_by_feedback(e):
    system = fp.System(A, A[:, :2], A[:3], np.ones((3, 2)), e)
    values = fp.perturbed_eigenvalues(system, 0.2, replicates=4).values
    assert values.shape == (4, 8 if e is None else 7)
    for number, row in enumerate(values):
        feedback = perturbation((2, 3), 0.2, 0, number)
        for z in row:
            gain = A[:3] @ linalg.solve(z * (np.eye(8) if e is None else e) - A, A[:, :2]) + 1
            assert linalg.svdvals(np.eye(2) - feedback @ gain)[-1] < 1e-6


@pytest.mark.parametrize("weights", [None, [1, 0, 2]])
def test_a_polynomial_is_perturbed_as_its_sigma_min_measures(weights):
    function = fp.MatrixFunction([A, A.T, np.eye(8)], weights=weights)
    values = fp.perturbed_eigenvalues(function, 0.01, replicates=5).values
    assert values.shape == (5, 16)
    assert 0.002 < fp.sigma_min(function, values).max() <= 0.01


def test_a_delay_problem_has_too_many_eigenvalues():
    with pytest.raises(TypeError, match="polynomial"):
        fp.perturbed_eigenvalues(fp.matrices.delayed_diffusion(4), 0.1)


def test_a_scalar_moves_by_eps_in_any_direction():
    values = fp.perturbed_eigenvalues([[2]], 0.5, replicates=2000).values
    np.testing.assert_allclose(abs(values - 2), 0.5)
    assert abs(values.mean() - 2) < 0.04


def test_rows_depend_only_on_the_seed_and_their_number():
    run = lambda **options: fp.perturbed_eigenvalues(A, 0.1, **options).values  # noqa: E731
    whole, counts = run(replicates=150, threads=1), []
    with ThreadPoolExecutor(2) as pool:
        np.testing.assert_array_equal(run(replicates=150, executor=pool), whole)
    some = run(replicates=70, threads=3, progress=lambda *count: counts.append(count))
    np.testing.assert_array_equal(some, whole[:70])
    assert counts[-1] == (70, 70)
    assert len(np.unique(np.r_[whole, run(seed=1)])) == 250 * 8


@given(st.integers(-200, 200), st.sampled_from([np.array, sparse.csr_array, fp.Reduction]))
def test_units_and_types_do_not_matter(power, kind):
    plain, unit = fp.perturbed_eigenvalues(A, 0.1, replicates=2), 10.0**power
    found = fp.perturbed_eigenvalues(kind(A * unit), 0.1 * unit, replicates=2)
    np.testing.assert_allclose(found.values / unit, plain.values, atol=1e-11)


def test_a_weight_gives_the_norm():
    weight = 2.0 ** np.arange(8)
    found = fp.perturbed_eigenvalues(A, 0.1, weight=weight)
    similar = fp.perturbed_eigenvalues(A * np.divide.outer(weight, weight), 0.1)
    np.testing.assert_array_equal(found.values, similar.values)


@pytest.mark.parametrize(
    ("a", "eps", "options", "cause"),
    [
        (A, -1, {}, "negative"),
        (A, np.nan, {}, "eps"),
        (A[:, :5], 1, {}, "square"),
        (A, 1, {"replicates": 0}, "replicates"),
        (A, 1, {"replicates": 10**12}, "take fewer"),
        (A, 1, {"seed": -1}, "seed"),
        (sparse.eye_array(5000), 1, {}, "dense"),
    ],
)
def test_bad_input(a, eps, options, cause):
    with pytest.raises(ValueError, match=cause):
        fp.perturbed_eigenvalues(a, eps, **options)


def test_the_dots_lie_over_contours_of_their_own_or_of_the_axes():
    found = fp.perturbed_eigenvalues(A[:3, :3], 0.1, replicates=5)
    ax = found.plot(Figure().subplots())
    edge = [line.get_xydata() @ [1, 1j] for line in ax.lines if line.get_linestyle() == "--"]
    np.testing.assert_allclose(fp.sigma_min(A[:3, :3], np.concatenate(edge)), 0.1, rtol=0.03)
    before = len(ax.collections), ax.get_xlim()
    found.plot(ax)
    assert (len(ax.collections), ax.get_xlim()) == before
    np.testing.assert_array_equal(ax.lines[-1].get_xydata() @ [1, 1j], found.values.ravel())


def test_an_edge_that_is_finer_than_the_grid_is_left_out():
    ax = fp.perturbed_eigenvalues(np.diag(np.arange(7.0) * 1j), 0.01).plot(Figure().subplots())
    assert "not all resolved" in ax.get_title()
    assert not [line for line in ax.lines if line.get_linestyle() == "--"]


def test_the_command(capfd):
    flags = "--order 8 --eps 0.1 --replicates 2 --seed 3 --format json"
    assert main(["perturbed-eigenvalues", "gallery:grcar", *flags.split()]) == 0
    printed = json.loads(capfd.readouterr().out)
    values = fp.perturbed_eigenvalues(A, 0.1, replicates=2, seed=3).values
    assert printed["eigenvalue_real"] == values.real.ravel().tolist()
