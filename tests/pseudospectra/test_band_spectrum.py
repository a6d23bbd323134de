"""The eigenvalues and the norm of long bands, against closed forms and LAPACK."""

import mpmath
import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.optimize import linear_sum_assignment

import fastpade as fp
from fastpade._base import stopping
from fastpade._matrices import dense
from fastpade._matrices.band_spectrum import band_eigenvalues
from fastpade._pseudospectra.band import Banded, rough_conditions
from level_sets import criss_cross
from references import white

N = 240
GRID = fp.Grid(shape=(2, 2))
COSINES = np.cos(np.pi * np.arange(1, N + 1) / (N + 1))


def toeplitz(entries, n=N):
    return sum(value * np.eye(n, k=offset) for offset, value in entries.items())


def random_band(below, above, seed=0, n=N):
    return np.triu(np.tril(white((n, n), seed), above), -below)


def mismatch(first, second):
    """The largest distance in the best one-to-one matching."""
    assert len(first) == len(second)
    apart = np.abs(np.subtract.outer(first, second))
    return apart[linear_sum_assignment(apart)].max()


@pytest.fixture
def no_schur_form(monkeypatch):
    for name in ("schur_form", "dense_eigenvalues", "two_norm"):
        monkeypatch.delattr(dense, name)


@pytest.mark.usefixtures("no_schur_form")
@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
@pytest.mark.parametrize("above", [1, 0.25, -1, 1e-6j])
def test_a_tridiagonal_toeplitz_matrix_keeps_eigenvalues_that_a_schur_form_loses(above, scale):
    method = "banded" if above == -1 else "auto"  # which would test a skew matrix for normality
    a = scale * toeplitz({-1: 1, 1: above})
    found = fp.pseudospectrum(a, GRID, method=method).eigenvalues / scale
    assert mismatch(found, 2 * np.sqrt(complex(above)) * COSINES) < 1e-14


BANDS = {
    "real": random_band(1, 1).real,
    "lower": random_band(1, 1) + 0.01 * random_band(3, 0, 1),
    "wide": random_band(2, 2),
    "triangular": random_band(0, 3),
    "graded": random_band(1, 1) * np.geomspace(1e-6, 1e6, N),
    "Wilkinson's pairs": toeplitz({-1: 1, 1: 1.01}) + np.diag(np.abs(np.arange(N) - N // 2)),
    "repeated blocks": np.kron(np.eye(N // 2), [[0, 1], [-2, 0.1]]),
    "interleaved blocks": np.kron(random_band(1, 1, n=N // 2), np.eye(2)),
    "zero": np.zeros((N, N)),
}


@pytest.mark.usefixtures("no_schur_form")
@pytest.mark.parametrize("name", BANDS)
def test_eigenvalues_and_norm_are_those_of_lapack(name):
    a = BANDS[name]
    reduction, norm = fp.Reduction(a, "banded"), np.linalg.norm(a, 2)
    assert reduction.norm == pytest.approx(norm, rel=1e-14)
    assert mismatch(reduction.eigenvalues, np.linalg.eigvals(a)) <= 1e-10 * norm
    if np.isrealobj(a):
        assert mismatch(reduction.eigenvalues, reduction.eigenvalues.conj()) == 0


def test_eigenvalues_that_lapack_misplaces_are_roots_of_the_exact_determinant():
    a = random_band(3, 1)

    def determinant(z):
        """Up to a constant, by Hyman's recurrence."""
        x = [mpmath.mpc(1)]
        for i in range(N):
            total = mpmath.fdot(a[i, max(i - 3, 0) : i + 1].tolist(), x[-4:]) - z * x[i]
            x.append(-total / complex(a[i, i + 1] if i + 1 < N else 1))
        return x[-1]

    found = fp.Reduction(a).eigenvalues
    apart = np.abs(np.subtract.outer(found, np.linalg.eigvals(a))).min(axis=1)
    with mpmath.workdps(60):
        for z in map(mpmath.mpc, found[np.argsort(apart)[-3:]].tolist()):
            step, value = mpmath.mpf("1e-30"), determinant(z)
            assert abs(value * step / (determinant(z + step) - value)) < 1e-13


@pytest.mark.usefixtures("no_schur_form")
def test_a_pair_with_a_mass_matrix():
    a, b = toeplitz({-1: 1, 0: -2, 1: 1}), toeplitz({-1: 1, 0: 4, 1: 1})
    found = fp.pseudospectrum((a, b), GRID).eigenvalues
    assert mismatch(found, (COSINES - 1) / (COSINES + 2)) < 1e-14


def test_a_singular_b_has_its_infinite_eigenvalues_removed():
    a, b = random_band(1, 1), np.diag(np.arange(N) % 8 > 0) * 1.0
    expected = linalg.eigvals(a, b)
    found = fp.Reduction((a, b)).eigenvalues
    assert mismatch(found, expected[np.abs(expected) < 1e10]) < 1e-9


def test_eigenvalues_that_no_scaling_saves_are_left_to_lapack():
    a = toeplitz({-1: 0.5, 1: -1}) + np.diag(2 * np.sin(np.linspace(-np.pi, np.pi, N)))
    a = a + 1j * toeplitz({-1: 1, 1: 1})
    assert band_eigenvalues(sparse.csr_array(a), None) is None
    found = fp.Reduction(a).eigenvalues
    assert len(found) == N
    assert found.sum() == pytest.approx(np.trace(a), abs=1e-10)
    assert fp.sigma_min(a, found[::20]).max() < 1e-13


def test_rough_condition_numbers():
    a = random_band(1, 2)
    exact = fp.condition_numbers(a)
    rough = rough_conditions(Banded.of(a, None, 1, 2), exact.eigenvalues, np.linalg.norm(a, 2))
    np.testing.assert_allclose(rough, exact.values, rtol=0.1)


@pytest.mark.usefixtures("no_schur_form")
def test_a_sparse_band_gets_all_its_eigenvalues_and_the_window_holds_them():
    a = fp.matrices.grcar(600, sparse=True)
    for matrix in (a, a.toarray()):
        found = fp.pseudospectrum(matrix, levels=[1e-2])
        assert (found.eigenvalues_complete, len(found.eigenvalues), found.outside) == (True, 600, 0)
        for power in (1, 2, 5):
            trace = sparse.linalg.matrix_power(a, power).trace()
            assert np.sum(found.eigenvalues**power) == pytest.approx(trace, rel=1e-12)


@pytest.mark.usefixtures("no_schur_form")
def test_the_stability_of_a_band_is_judged_by_its_true_eigenvalues():
    a = toeplitz({-1: 1, 0: -1.05, 1: 0.25})
    assert fp.abscissa(a, 0).value == pytest.approx(COSINES[0] - 1.05, abs=1e-14)
    found = fp.abscissa(a, 1e-3)
    assert found.certified
    assert found.value == pytest.approx(criss_cross(a, 1e-3), rel=1e-8)


def test_the_iteration_looks_for_a_stop(monkeypatch):
    def checkpoint():
        raise KeyboardInterrupt

    a = fp.matrices.grcar(50_000, sparse=True)
    monkeypatch.setattr(stopping, "checkpoint", checkpoint)
    with pytest.raises(KeyboardInterrupt):
        band_eigenvalues(a, None)
