"""The perturbation that attains a measure, and the state that grows most."""

import numpy as np
import pytest
from scipy import linalg, sparse

import fastpade as fp
from references import grcar

A = grcar(12) - 2 * np.eye(12)


@pytest.mark.parametrize("b", [None, np.eye(12) + 0.1 * np.eye(12, k=1)])
@pytest.mark.parametrize(
    "measure", [fp.stability_radius, lambda a: fp.abscissa(a, 0.1), lambda a: fp.radius(a, 0.1)]
)
def test_the_perturbation_moves_an_eigenvalue_to_the_point(measure, b):
    found = measure(A if b is None else (A, b))
    change = found.perturbation()
    assert np.linalg.norm(change, 2) == pytest.approx(found.epsilon)
    assert abs(linalg.eigvals(A + change, b) - found.point).min() < 1e-9


def test_a_large_sparse_matrix_gets_two_vectors():
    a = sparse.diags_array(-np.arange(1.0, 1101))
    column, row = fp.abscissa(a, 0.25, start=-1).perturbation_factors()
    assert column[0] * row[0] == pytest.approx(0.25)


def test_no_change_for_an_unstable_matrix_and_none_in_the_limit():
    assert not fp.stability_radius(-A).perturbation().any()
    with pytest.raises(ValueError, match="only in the limit"):
        fp.kreiss(-np.eye(2)).perturbation()


@pytest.mark.parametrize("weight", [None, np.geomspace(1, 30, 12), np.eye(12) + np.eye(12, k=1)])
@pytest.mark.parametrize("shift", [0.3, 0.3 + 2j])
def test_the_initial_state_grows_to_the_peak(weight, shift):
    a = A + shift * np.eye(12)
    found = fp.transient(a, [0, 1, 2.5], weight=weight)
    factor = np.eye(12) if weight is None else np.diag(weight) if weight.ndim == 1 else weight
    assert found.peak > 1
    assert np.linalg.norm(factor @ found.initial_state) == pytest.approx(1)
    assert np.linalg.norm(factor @ found.peak_state) == pytest.approx(found.peak)
    np.testing.assert_allclose(
        found.peak_state, linalg.expm(found.peak_time * a) @ found.initial_state, atol=1e-10
    )


def test_the_initial_state_of_a_pair_meets_its_constraint():
    a, b = np.array([[-1, 9, 0], [0, -2, 0], [1, 1, -1]]), np.diag([1, 1, 0])
    found = fp.transient((a, b))
    assert a[2] @ found.initial_state == pytest.approx(0, abs=1e-12)
    assert np.linalg.norm(found.peak_state) / np.linalg.norm(found.initial_state) == pytest.approx(
        found.peak
    )


def test_where_nothing_grows_it_is_the_state_that_decays_most_slowly():
    np.testing.assert_allclose(abs(fp.transient(np.diag([-3, -1, -2])).initial_state), [0, 1, 0])
