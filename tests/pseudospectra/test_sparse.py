"""Sparse matrices, their factors and eigenvalues, and projections."""

import pickle
import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import fastpade as fp
from fastpade._matrices.sparse_lu import Ordering
from references import EPS, dense_sigma_min, distance, grcar, white


def scattered(rows, columns, seed=0):
    keep = np.random.default_rng(seed).random((rows, columns)) < 4 / columns
    return sparse.csr_array(white((rows, columns), seed) * keep + np.eye(rows, columns))


def laplacian(m):
    """A normal matrix of order m^2, and its eigenvalues."""
    line = sparse.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(m, m))
    values = -4 * np.sin(np.pi * np.arange(1, m + 1) / (2 * m + 2)) ** 2
    return sparse.kronsum(line, 0.7j * line, "csr"), np.add.outer(values, 0.7j * values).ravel()


def nearest(eigenvalues, z):
    return np.abs(np.subtract.outer(z, eigenvalues)).min(axis=-1)


@pytest.mark.parametrize("scale", [1, 1e-150, 1e150])
@pytest.mark.parametrize("pair", [False, True])
@pytest.mark.parametrize("rows", [40, 41, 70])
def test_sparse_factors_against_the_svd(rows, pair, scale):
    a = scattered(rows, 40)
    b = scattered(rows, 40, 1) @ sparse.diags_array(np.arange(40) % 5.0) if pair else None
    z = np.r_[white(10), 0, 1e5]
    found = fp.sigma_min((scale * a, b) if pair else scale * a, scale * z, method="sparse") / scale
    expected = dense_sigma_min(a.toarray(), z, b.toarray() if pair else None)
    np.testing.assert_allclose(found, expected, 1e-6, 1e-13)


def test_a_tall_matrix_is_resolved_down_to_the_floor():
    a, z = np.vstack([2 * np.eye(60, k=1), np.zeros((3, 60))]), np.linspace(0.9, 1.9, 12)
    a[61, 59] = 1
    mixed = a + 1e-9 * scattered(63, 60).toarray()
    for matrix in (a, mixed):
        found = fp.sigma_min(sparse.csr_array(matrix), z, method="sparse")
        np.testing.assert_allclose(found, dense_sigma_min(matrix, z), 1e-6, 20 * EPS)


@pytest.mark.parametrize("method", ["auto", "sparse", "banded"])
def test_shifts_on_eigenvalues_and_far_away(method):
    a = sparse.diags_array([np.arange(5000.0), np.ones(4999)], offsets=[0, 1])
    found = fp.sigma_min(a, [0, 7, 4999, 1e200j], method=method)
    assert np.all(found[:3] <= 5000 * EPS)
    assert found[3] == pytest.approx(1e200)
    assert fp.sigma_min((a, 3 * sparse.eye_array(5000)), 1e200, method=method) == pytest.approx(
        3e200
    )
    assert fp.sigma_min(0 * a, [0, 2j], method=method) == pytest.approx([0, 2])


def test_a_large_matrix_stays_sparse_and_says_that_eigenvalues_may_be_missing(tmp_path):
    a, eigenvalues = laplacian(70)
    grid = fp.Grid((-0.02, 0.01), (-0.015, 0.01), (2, 3))
    tracemalloc.start()
    found = fp.pseudospectrum(a, grid)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * 4900**2
    assert (found.method, found.solves, found.eigenvalues_complete) == ("sparse", 6, False)
    np.testing.assert_allclose(found.values, nearest(eigenvalues, grid.points), 1e-6)
    inside = eigenvalues[(eigenvalues.real > -0.02) & (eigenvalues.imag > -0.015)]
    assert len(found.eigenvalues) == len(inside)
    assert distance(found.eigenvalues, inside) < 1e-10
    assert "incomplete" in repr(found)
    found.save(tmp_path / "a.npz")
    for copy in (fp.load(tmp_path / "a.npz"), pickle.loads(pickle.dumps(found))):
        assert (copy.source != a).nnz == 0
        assert copy.reduction.method == "sparse"


def test_eigenvalues_of_a_real_pair_with_a_singular_b():
    blocks = [[[-k, 1], [-1, -k]] for k in range(300)] + [[[-1.5]], [[1]]]
    a, b = sparse.block_diag(blocks), sparse.diags_array(np.r_[np.full(601, 2.0), 0])
    found = fp.pseudospectrum((a, b), fp.Grid((-1.2, 1), (-0.6, 2), (2, 2)))
    expected = np.array([1j, -1j, -1 + 1j, -1 - 1j, -2 + 1j, -2 - 1j, -1.5]) / 2
    assert len(found.eigenvalues) == 7
    assert distance(found.eigenvalues, expected) < 1e-9


@pytest.mark.parametrize(
    "window", [((-0.2, 0.4), (2, 2.6)), ((-10, 10), (-10, 10)), ((-1, 1), (-1, 1))]
)
def test_arnoldi_gives_no_point_that_only_rounding_makes_an_eigenvalue(window):
    """Jordan blocks, mixed so that they are no band. Rounding spreads 0 over 0.003."""
    blocks = sparse.kron(sparse.eye_array(100), np.eye(6, k=1))
    shear = sparse.lil_array((600, 600))
    shear[0, 1:] = 1e-3
    identity = sparse.eye_array(600)
    a = (identity + shear) @ blocks @ (identity - shear)
    found = fp.pseudospectrum(a, fp.Grid(*window, (2, 2)), method="sparse")
    assert not found.eigenvalues_complete
    assert np.abs(found.eigenvalues).max(initial=0) < 1e-4


def test_a_shuffled_band_is_found():
    order = np.random.default_rng(0).permutation(600)
    a, z = sparse.csr_array(grcar(600)), np.array([3.2, 2 + 3j])
    reduction = fp.Reduction(a[order][:, order])
    assert reduction.method == "banded"
    np.testing.assert_allclose(fp.sigma_min(reduction, z), dense_sigma_min(grcar(600), z), 1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_the_fill_is_that_of_the_cholesky_factor_of_the_normal_equations(seed):
    a = scattered(80, 80, seed)
    ordering = Ordering.of(a, None)
    pattern = np.abs(a[:, ordering.columns].toarray())
    factor = np.linalg.cholesky(pattern.T @ pattern + np.eye(80))
    assert ordering.entries == np.count_nonzero(factor)


def test_factors_that_would_not_fit_are_refused():
    places = np.random.default_rng(0).integers(0, 70_000, (2, 300_000))
    a = sparse.coo_array((np.ones(300_000), tuple(places)), shape=(70_000, 70_000))
    with pytest.raises(ValueError, match=r"sparse LU factors .* GiB of memory"):
        fp.sigma_min(a, 1)


def test_bad_sparse_input():
    a = sparse.lil_array((900, 900))
    a[5, 7] = np.nan
    with pytest.raises(ValueError, match="NaN at index 5, 7"):
        fp.sigma_min(a, 0)
    with pytest.raises(ValueError, match="square or tall"):
        fp.sigma_min(sparse.eye_array(3, 900), 0)
    with pytest.raises(TypeError, match=r"fastpade\.project"):
        fp.pseudospectrum(aslinearoperator(np.eye(3)))


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize("shift", [None, 2.5j])
@pytest.mark.parametrize("scale", [1, 1e-120])
def test_a_projection_bounds_sigma_min_and_tends_to_it(kind, shift, scale):
    a, z = grcar(20), 2.5j + white(8)
    expected, where = dense_sigma_min(a, z), None if shift is None else scale * shift
    values = [
        fp.sigma_min(fp.project(kind(scale * a), size, shift=where), scale * z) / scale
        for size in (6, 13, 20)
    ]
    assert np.all(np.diff(values, axis=0) <= 1e-6 * expected)
    np.testing.assert_allclose(values[-1], expected, 1e-6, 1e-14)


def test_projections_of_operators_pairs_and_invariant_subspaces():
    a, eigenvalues = laplacian(30)
    operator = LinearOperator(a.shape, lambda x: a @ x, dtype=complex)
    hessenberg = fp.project(operator, 12)
    assert hessenberg.shape == (13, 12)
    assert not np.tril(hessenberg, -2).any()
    z = 0.01 * white(5)
    pair = fp.project((a, 2 * sparse.eye_array(900)), 30, shift=0)
    np.testing.assert_allclose(fp.sigma_min(pair, z), nearest(eigenvalues, 2 * z), 1e-5)
    assert fp.sigma_min(fp.project(sparse.eye_array(50), 5), 3) == pytest.approx(2)
    on_eigenvalue = fp.project(sparse.diags_array(np.arange(50.0)), 8, shift=7)
    assert fp.sigma_min(on_eigenvalue, 7.25) == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: fp.project(np.eye(4), 5), "size must be at most 4"),
        (lambda: fp.project(np.eye(4, 3), 2), "must be square"),
        (lambda: fp.project((np.eye(4), np.eye(4)), 2), "needs a shift"),
        (lambda: fp.project(np.eye(4), 2, shift=[1, 2]), "one number"),
        (lambda: fp.project(LinearOperator((4, 4), lambda x: x * np.nan, dtype=float), 2), "NaN"),
        (lambda: fp.project(sparse.eye_array(10**6), 10**5), "GiB of memory"),
    ],
)
def test_bad_projections(call, text):
    with pytest.raises((TypeError, ValueError), match=text):
        call()


def test_a_structurally_singular_shift_gives_the_floor_in_silence(capfd):
    assert fp.sigma_min(scattered(600, 600), 1) < 10 * EPS
    assert capfd.readouterr() == ("", "")


def test_auto_takes_a_dense_copy_only_where_that_is_quicker():
    line = sparse.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(520, 520))
    assert fp.Reduction(line).method == "normal"
    assert fp.Reduction(sparse.eye_array(520, k=1)).method == "secular"
    assert fp.Reduction(scattered(520, 520) @ scattered(520, 520, 1)).method == "lanczos"
    assert fp.Reduction(fp.matrices.convection_diffusion_2d(30)).method == "sparse"
    assert fp.Reduction(line, "sparse").shifted.sparse
