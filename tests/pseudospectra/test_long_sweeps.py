"""`sigma_min`, `pseudospectrum` and `HankelPencil` beyond double precision."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
from scipy import sparse

import fastpade as fp
from fastpade._matrices.long_matrix import LongMatrix
from references import svd_in_mpmath, white

GRID = fp.Grid((-5, 5), (-4, 4), (6, 5))


def farthest(found, true):
    assert len(found) == len(true)
    return max(min(abs(value - other) for other in found) for value in true)


A, B = white((5, 5)), white((5, 5), 1)
OPERANDS = {
    "dense": (A, None),
    "pair": (A, B),
    "tall": (white((6, 4)), None),
    "lower": (np.tril(A.real), None),
    "band": (np.triu(np.tril(A, 1), -1) * 1e150, np.eye(5) * 1e150),
    "companion": (np.column_stack([np.eye(5, 4, -1), A[0]]), None),
    "zero": (np.zeros((2, 2)), None),
}


@pytest.mark.parametrize(("digits", "count"), [(31, 41), (60, 5), (400, 1)])
@pytest.mark.parametrize("kind", OPERANDS)
def test_sigma_min_gets_every_digit(kind, digits, count):
    (a, b), z = OPERANDS[kind], 2 * white(count, 3)
    found = fp.sigma_min(a if b is None else (a, b), z, digits=digits)
    assert found.digits == digits
    with mpmath.workdps(digits + 10):
        assert abs(found.precise[0] / svd_in_mpmath(a, z[0], b) - 1) < mpmath.mpf(10) ** (
            3 - digits
        )


@pytest.mark.parametrize("digits", [31, 50])
def test_singular_values_that_differ_in_their_last_digits_are_told_apart(digits):
    with mpmath.workdps(digits + 10):
        for gap in range(digits - 6, digits):
            a = mpmath.eye(20) * (1 + mpmath.mpf(10) ** -gap)
            a[10, 10] = 1
            found = fp.sigma_min(a, [0], digits=digits).precise[0]
            assert abs(found - 1) < 2 * mpmath.mpf(10) ** -digits


def test_no_point_waits_for_a_proof_below_rounding_level():
    z = white(6000, 1)[2000:2400]  # One point in a thousand would: here, three.
    kernel = LongMatrix(fp.matrices.grcar(30), "auto", 31, 1).kernel(len(z), 0, 1)
    _, failed = kernel(kernel.arithmetic.encode(z, kernel.point_power))
    assert not failed.any()


def test_values_and_points_beyond_the_range_of_doubles():
    jordan = np.eye(3, k=1)
    with mpmath.workdps(700):
        found = fp.sigma_min(jordan, ["1e-200"], digits="auto")
        assert abs(found.precise[0] / svd_in_mpmath(jordan, "1e-200") - 1) < 1e-6
        assert found.digits == 630
    assert fp.sigma_min(A, 1e200, digits=31) == pytest.approx(1e200)


@pytest.mark.parametrize("digits", [40, "auto"])
def test_godunovs_eigenvalues_are_right(digits):
    result = fp.pseudospectrum(fp.matrices.godunov(), GRID, digits=digits)
    assert farthest(result.precise_eigenvalues, [0, 1, -1, 2, -2, 4, -4]) < 1e-20
    assert farthest(result.eigenvalues, [0, 1, -1, 2, -2, 4, -4]) < 1e-15
    assert not result.at_floor.any()


def test_eigenvalues_of_pairs_and_defective_matrices():
    with mpmath.workdps(70):
        true = mpmath.eig(mpmath.matrix(B.tolist()) ** -1 * mpmath.matrix(A.tolist()), right=False)
        assert (
            farthest(fp.pseudospectrum((A, B), GRID, digits=60).precise_eigenvalues, true) < 1e-56
        )
    left, right = np.tril(np.ones((4, 4))), np.triu(np.ones((4, 4))) + np.eye(4, k=-1)[::-1]
    constrained = [
        left @ part @ right for part in (np.diag([3.0, 1, 1, 1]), np.diag([0, 1.0, 1], 1))
    ]
    constrained[1] += np.outer(left[:, 0], right[0])
    np.testing.assert_allclose(fp.pseudospectrum(constrained, GRID, digits=40).eigenvalues, [3])
    nilpotent = np.array([[5, -3, 2], [15, -9, 6], [10, -6, 4]])
    assert abs(fp.pseudospectrum(nilpotent, GRID, digits=200).eigenvalues).max() < 1e-90


def test_auto_redoes_only_what_rounding_spoils():
    a, grid = fp.matrices.grcar(20) + 0.99 * np.eye(20, k=-1), fp.Grid((0.9, 2.5), (-1, 1), (7, 8))
    plain, found = fp.pseudospectrum(a, grid), fp.pseudospectrum(a, grid, digits="auto")
    assert plain.at_floor.any()
    assert not found.at_floor.any()
    kept = found.point_digits == 16
    np.testing.assert_array_equal(kept, plain.values > plain.floor / plain.rtol)
    np.testing.assert_array_equal(found.values[kept], plain.values[kept])
    np.testing.assert_allclose(found.values, fp.sigma_min(a, grid.points, digits=60), rtol=2e-6)
    assert found.contours(plain.floor / 2)


def test_an_eigenvalue_on_the_grid_does_not_count_as_a_need_for_digits():
    result = fp.pseudospectrum(np.eye(2, k=1), fp.Grid((-1, 1), (-1, 1), (3, 3)), digits="auto")
    assert result.at_floor.sum() == 1
    assert result.digits == 50


@pytest.mark.parametrize("digits", [45, "auto"])
def test_threads_executors_outputs_and_progress(digits):
    a, seen = fp.matrices.godunov(), []
    alone = fp.pseudospectrum(a, GRID, digits=digits, threads=1)
    with ThreadPoolExecutor(2) as pool:
        options = {"executor": pool, "progress": lambda *state: seen.append(state)}
        shared = fp.pseudospectrum(sparse.csr_array(a), GRID, digits=digits, **options)
    out = np.zeros(GRID.shape)
    threaded = fp.pseudospectrum(a, GRID, digits=digits, threads=3, out=out)
    for other in (shared, threaded, pickle.loads(pickle.dumps(alone))):
        assert other.precise_values.tolist() == alone.precise_values.tolist()
    assert seen[-1] == (30, 30)
    np.testing.assert_array_equal(out, alone.values)


def companion_in_mpmath(x):
    n = len(x) // 2
    hankel = mpmath.matrix([[x[i + j] for j in range(n)] for i in range(n)])
    return np.array(list(mpmath.lu_solve(hankel, mpmath.matrix(list(x[n:])))))


@pytest.mark.parametrize("digits", [31, 200])
@pytest.mark.parametrize(
    "x",
    [white(10), [0.0, 1, 0, 0, 0, 3, 0, 1], [0.0, 0, 0, 2, 1, 5, 7, 1], 1 / np.arange(1.0, 19)],
    ids=["noise", "zero pivots", "late start", "Hilbert"],
)
def test_a_pencils_column_and_eigenvalues(x, digits):
    pencil = fp.HankelPencil(x, digits=digits)
    with mpmath.workdps(digits + 40):
        true, unit = companion_in_mpmath(x), mpmath.mpf(10) ** -digits
        assert max(abs(pencil.companion_column().precise - true)) < unit * max(abs(true))
        for z in pencil.eigenvalues().precise:
            terms = np.append(true, -1) * np.array([z**k for k in range(len(true) + 1)])
            assert abs(terms.sum()) < 10 * unit * abs(terms).sum()


def test_qz_to_every_digit():
    pencil = fp.HankelPencil(white(10) * 1e-150)
    form = pencil.qz(digits=120)
    with mpmath.workdps(130):
        q, z = form.precise_Q, np.conj(form.precise_Z).T
        for triangle, matrix in ((form.precise_S, pencil.U1), (form.precise_T, pencil.U0)):
            assert not np.tril(triangle, -1).any()
            assert abs(q @ triangle @ z - matrix).max() < 1e-268
        assert abs(q @ np.conj(q).T - np.eye(5)).max() < 1e-118
        assert farthest(form.eigenvalues.precise, pencil.eigenvalues(digits=120).precise) < 1e-116
    assert pencil.qz(vectors=False, digits="auto").precise_Q is None


def test_a_pencil_that_is_singular_in_double_precision():
    x = fp.signals.belkic(50, digits=100)
    poles = fp.fit(x, digits=100).poles
    assert farthest(fp.HankelPencil(x).eigenvalues(digits="auto"), poles) < 1e-15
    assert fp.sigma_min(fp.HankelPencil(x, digits="auto"), 1j).digits >= 50
    with pytest.raises(ValueError, match="singular at 31 digits"):
        fp.sigma_min(fp.HankelPencil(x), 1j, digits=31)
    clean = fp.HankelPencil(
        fp.signals.from_lines([0.1, 0.2], 0.1, samples=10, digits=60), digits=60
    )
    with pytest.warns(RuntimeWarning, match="rank 2"):
        assert len(clean.eigenvalues()) == clean.rank() == 2


def test_a_pencil_has_no_limit_of_order():
    pencil = fp.HankelPencil(fp.signals.sinc(900))
    z = [0.5, 1.1j]
    np.testing.assert_allclose(fp.sigma_min(pencil, z, digits=35), fp.sigma_min(pencil, z), 1e-5)


def test_a_matrix_out_of_reach_is_refused():
    with pytest.raises(ValueError, match="sigma_min needs no eigenvalues"):
        fp.pseudospectrum(fp.matrices.grcar(600), GRID, digits=1000)
