"""Polynomial and delay problems, against an SVD at each point and Lambert's W."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, sparse, special

import fastpade as fp

GRID = fp.Grid((-2, 1), (-2, 2), (9, 8))


def toeplitz(below, diagonal, above, n=20):
    return below * np.eye(n, k=-1) + diagonal * np.eye(n) + above * np.eye(n, k=1)


def chain(n=20):
    damping = toeplitz(-0.64, 1.92, -0.64, n)
    damping[0, 0] = 0
    return [toeplitz(-5, 15, -5, n), damping, np.eye(n)]


def delayed(z):
    return [z, -1, -np.exp(-z)]


def by_svd(matrices, functions, z, weights=None):
    f = np.array(
        np.broadcast_arrays(*(functions(z) if functions else [z**k for k in range(len(matrices))]))
    )
    values = np.linalg.svd(np.tensordot(f, np.array(matrices), (0, 0)), compute_uv=False)[..., -1]
    return values if weights is None else values / np.tensordot(weights, abs(f), 1)


def draw(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)).view(complex)[..., 0]


def turned(matrices):
    left, right = np.linalg.qr(draw(9, 2, *matrices[0].shape)).Q
    return [left @ matrix @ right for matrix in matrices]


def assert_same(found, true, tolerance):
    assert len(found) == len(true)
    apart = abs(np.subtract.outer(found, true))
    assert max(apart.min(axis=0).max(), apart.min(axis=1).max()) < tolerance


def inside(z, grid):
    return z[(np.clip(z.real, *grid.real) == z.real) & (np.clip(z.imag, *grid.imag) == z.imag)]


@pytest.mark.parametrize("method", ["auto", "banded", "lanczos", "sparse", "svd", "tiles"])
def test_the_values_of_forty_digit_arithmetic(method):
    delay = fp.MatrixFunction([np.eye(20), toeplitz(1, -3, 0.5), toeplitz(0, 0, -2)], delayed)
    options = {"method": method, "rtol": 1e-12}
    assert fp.sigma_min(fp.MatrixFunction(chain()), -1 + 3j, **options) == pytest.approx(
        2.33615097762024, 1e-11
    )
    assert fp.sigma_min(delay, -0.5 + 2j, **options) == pytest.approx(0.000669064351046238, 1e-11)


@pytest.mark.parametrize("n", [1, 2, 7, 19])
@pytest.mark.parametrize("band", [(0, 0), (0, 3), (2, 1), (19, 19)])
@pytest.mark.parametrize("functions", [None, delayed, lambda z: [1, 1j * z, np.exp(z)]])
def test_whole_grids_of_any_band(n, band, functions):
    matrices, weights = np.tril(np.triu(draw(n, 3, n, n).real, -band[0]), band[1]), [1, 0, 2.5]
    found = fp.pseudospectrum(fp.MatrixFunction(matrices, functions, weights=weights), GRID)
    np.testing.assert_allclose(
        found.values, by_svd(matrices, functions, GRID.points, weights), 1e-6, 1e-13
    )


def test_sparse_matrices_in_any_order():
    order = np.random.default_rng(0).permutation(120)
    matrices, z = [m[np.ix_(order, order)] for m in chain(120)], GRID.points[1, ::3]
    function = fp.MatrixFunction(list(map(sparse.csr_array, matrices)))
    assert fp.Reduction(function).method == "banded"
    for method in "auto", "sparse":
        np.testing.assert_allclose(
            fp.sigma_min(function, z, method=method), by_svd(matrices, None, z), 1e-6
        )


def lone_branches():
    """Steep values that a flat cluster hides from the snapshots."""
    lone, none = 8 * draw(3, 2, 4, 4), np.zeros((20, 20))
    blocks = [
        (0.3 * np.eye(20) + 1e-3 * draw(4, 20, 20), lone[0]),
        (none, lone[1]),
        (none, 3 * np.eye(4)),
    ]
    return [linalg.block_diag(*pair) for pair in blocks]


TILED = {
    "smooth": (chain(24), None, (0, 2), (2, 4)),
    "crowded": (chain(24), None, (-2, 0.5), (0.5, 5.5)),
    "random and crowded": (list(draw(1, 3, 16, 16)), None, (-1.5, 1.5), (-1.5, 1.5)),
    "crossings": ([np.diag(row) for row in draw(2, 3, 24)], delayed, (-1, 1), (-1, 1)),
    "lone branches": (lone_branches(), None, (-3, 3), (-3, 3)),
    "down to the floor": (
        [np.eye(24), toeplitz(1, -3, 0.5, 24), toeplitz(0, 0, -2, 24)],
        delayed,
        (-2.5, 1),
        (1, 3),
    ),
}


@pytest.mark.parametrize("size", [1, 4, 7, 13])
def test_the_normal_equations_give_way_to_a_qr_where_values_are_small(size):
    from fastpade._matrices.combination import Combination
    from fastpade._pseudospectra.function_basis import ReducedFunction

    matrices, vectors = draw(size, 2, 20, 20) / 20, np.linalg.qr(draw(0, 20, size) + 0j).Q
    matrices[0] -= np.outer(matrices[0] @ vectors[:, 0], vectors[:, 0].conj())
    shares = 1j * np.geomspace(1e-11, 0.5, 30)
    rows = np.c_[1 - abs(shares), shares]
    true = [linalg.svdvals(np.tensordot(row, matrices, 1) @ vectors)[-1] for row in rows]
    found = ReducedFunction(Combination(matrices), vectors, by_gram=True)(rows, 1e-7, 1)
    np.testing.assert_allclose(found, true, 2e-7, 1e-15)


@pytest.mark.parametrize("name", TILED)
def test_no_point_of_a_tile_is_outside_rtol(name):
    matrices, functions, real, imag = TILED[name]
    matrices, grid = turned(matrices), fp.Grid(real, imag, (57, 61))
    found = fp.pseudospectrum(
        fp.MatrixFunction(matrices, functions), grid, method="tiles", rtol=1e-4
    )
    true = by_svd(matrices, functions, grid.points)
    np.testing.assert_allclose(found.values, true, 1e-4, 1e-13)
    assert found.solves < grid.size / (20 if name == "smooth" else 1)


@given(st.integers(0, 99), st.integers(-25, 25), st.integers(-60, 60), st.sampled_from([1, 0]))
def test_a_polynomial_in_any_units(seed, time_power, power, last_mass):
    matrices, rate, size = draw(seed, 3, 4, 4), 7.0**time_power, 3.0**power
    matrices[2, -1] *= last_mass
    function = fp.MatrixFunction([size * m / rate**k for k, m in enumerate(matrices)])
    z, found = GRID.points[0], fp.Reduction(function).eigenvalues / rate
    np.testing.assert_allclose(
        fp.sigma_min(function, rate * z) / size, by_svd(matrices, None, z), 1e-6
    )
    assert len(found) == 7 + last_mass
    assert by_svd(matrices, None, found, np.ones(3)).max() < 1e-11


def test_the_undamped_modes_of_the_beam():
    found = fp.pseudospectrum(fp.matrices.damped_beam(), rtol=0.1)
    for k in 2, 4:
        assert abs(found.eigenvalues / (1j * (k * np.pi) ** 2) - 1).min() < 2e-4
    assert 100 < found.grid.imag[1] < 1000


def test_all_the_eigenvalues_of_a_delay_equation_in_a_crowded_window():
    function, grid = fp.matrices.delayed_diffusion(8), fp.Grid((-4, 1), (-30, 25), (4, 4))
    modes = np.linalg.eigvals(function.matrices[1])[:, None]
    true = inside((modes + special.lambertw(-4 * np.exp(-modes), np.arange(-9, 9))).ravel(), grid)
    found = fp.pseudospectrum(function, grid)
    assert found.eigenvalues_complete
    assert len(true) > 64
    assert_same(found.eigenvalues, true, 1e-8)
    assert (
        abs(np.subtract.outer(found.eigenvalues, true)).min(axis=1)
        < found.eigenvalue_errors + 1e-12
    ).all()


@pytest.mark.parametrize("unit", [1e-9, 1, 1e6])
def test_the_default_window_of_a_delay_in_any_unit_of_time(unit):
    found = fp.pseudospectrum(fp.MatrixFunction([1, unit], lambda z: [z, np.exp(-z / unit)]))
    true = inside(unit * special.lambertw(-1, np.arange(-30, 30)), found.grid)
    assert len(true) >= 8
    assert_same(found.eigenvalues, true, 1e-9 * unit)


def test_multiple_eigenvalues_count_as_often():
    twice = fp.pseudospectrum(fp.MatrixFunction([np.eye(2)] * 2, lambda z: [z, np.exp(-z)]), GRID)
    assert_same(twice.eigenvalues, special.lambertw(-1, [0, 0, -1, -1]), 1e-10)
    defective = fp.pseudospectrum(fp.MatrixFunction([1, 1], lambda z: [z, np.exp(-1 - z)]), GRID)
    assert_same(defective.eigenvalues, -np.ones(2), 1e-6)
    assert twice.eigenvalues_complete
    assert defective.eigenvalues_complete


def test_a_large_sparse_polynomial_gets_those_of_its_window():
    n, grid = 600, fp.Grid((-1, 0.5), (0.5, 20), (3, 3))
    stiffness, one = sparse.csr_array(toeplitz(-1, 2, -1, n)) * (n + 1) ** 2, sparse.eye_array(n)
    found = fp.pseudospectrum(fp.MatrixFunction([stiffness, one, one]), grid)
    omega = 2 * (n + 1) * np.sin(np.pi * np.arange(1, 9) / 2 / (n + 1))
    assert found.eigenvalues_complete
    assert_same(found.eigenvalues, inside(-0.5 + 1j * np.sqrt(omega**2 - 0.25), grid), 1e-8)


@pytest.mark.parametrize(
    "functions", [lambda z: [np.sqrt(z + 0.01j), -0.5], lambda z: [z / (z + 0.4), -0.5]]
)
def test_a_cut_or_a_pole_flags_the_eigenvalues(functions):
    grid = fp.Grid((-2, 1), (-2, 2), (8, 8))
    found = fp.pseudospectrum(fp.MatrixFunction([np.eye(2), np.diag([1, 40])], functions), grid)
    assert not found.eigenvalues_complete
    assert "may be incomplete" in repr(found)
    assert by_svd(found.source.matrices, functions, found.eigenvalues).max(initial=0) < 1e-9


def test_the_pseudomode():
    matrices, z = chain(), -1 + 3j
    mode = fp.pseudomode(fp.MatrixFunction(matrices), z)
    assert mode.value == pytest.approx(2.33615097762024)
    np.testing.assert_allclose(
        np.tensordot([1, z, z * z], matrices, 1) @ mode.right, mode.value * mode.left, atol=1e-9
    )


def test_threads_executors_and_checkpoints_change_no_bit(tmp_path):
    matrices, grid, path = (
        turned(chain(12)),
        fp.Grid((0, 2), (2, 4), (140, 20)),
        tmp_path / "sweep.npz",
    )

    def sweep(functions=delayed, **options):
        return fp.pseudospectrum(
            fp.MatrixFunction(matrices, functions), grid, method="tiles", **options
        )

    values = sweep(threads=1, checkpoint=path).values
    with ThreadPoolExecutor(2) as pool:
        for options in {"threads": 2}, {"executor": pool}, {"out": np.empty(grid.shape)}:
            np.testing.assert_array_equal(sweep(**options).values, values)
    assert sweep(checkpoint=path).solves == 0
    with pytest.raises(ValueError, match="other settings"):
        sweep(lambda z: delayed(1.01 * z), checkpoint=path)


def test_saving_neither_stores_nor_runs_the_functions(tmp_path):
    calls = []
    function = fp.MatrixFunction(chain(3), lambda z: calls.append(z) or delayed(z))
    found = fp.pseudospectrum(function, GRID)
    calls.clear()
    found.save(tmp_path / "delay.npz")
    loaded = fp.load(tmp_path / "delay.npz")
    loaded.plot()
    assert not calls
    assert loaded.source.functions is None
    np.testing.assert_array_equal(loaded.values, found.values)
    with pytest.raises(ValueError, match="never holds its functions"):
        fp.sigma_min(loaded.source, 0)
    fp.pseudospectrum(fp.MatrixFunction(chain()), GRID).save(tmp_path / "chain.npz")
    assert fp.sigma_min(fp.load(tmp_path / "chain.npz").reduction, -1 + 3j) == pytest.approx(
        2.33615098
    )


TWO = [np.eye(2), np.ones((2, 2))]


def values(functions):
    return fp.sigma_min(fp.MatrixFunction(TWO, functions), [0, 1])


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: fp.MatrixFunction([]), ValueError, "empty"),
        (lambda: fp.MatrixFunction(np.eye(2)), ValueError, "sequence of matrices"),
        (lambda: fp.MatrixFunction([np.eye(2), np.eye(3)]), ValueError, "of one shape"),
        (lambda: fp.MatrixFunction(TWO, [np.exp, np.sin]), TypeError, "one callable"),
        (lambda: fp.MatrixFunction(TWO, weights=[1]), ValueError, "2 numbers"),
        (lambda: fp.MatrixFunction(TWO, weights=[1, -1]), ValueError, "not negative"),
        (lambda: values(lambda z: [1]), ValueError, "2 entries"),
        (lambda: values(lambda z: z), ValueError, "no sequence"),
        (lambda: values(lambda z: [1, z[:1]]), ValueError, "shape of z"),
        (lambda: values(lambda z: [1, np.nan * z]), ValueError, "entry 1 .* is NaN"),
        (lambda: values(lambda z: [1, np.exp(1e3 * z)]), ValueError, "infinite at z = 1"),
        (lambda: fp.abscissa(fp.MatrixFunction(TWO), 0.1), TypeError, "takes no MatrixFunction"),
        (lambda: fp.hinf_norm(fp.MatrixFunction(TWO)), TypeError, "takes no MatrixFunction"),
        (lambda: fp.pseudomode(fp.MatrixFunction(TWO), 0, digits=30), TypeError, "digits="),
        (lambda: fp.transient(fp.MatrixFunction(TWO)), TypeError, "takes no MatrixFunction"),
        (lambda: fp.sigma_min(fp.MatrixFunction(TWO), 0, digits=30), TypeError, "digits="),
    ],
)
def test_bad_input_is_named(call, error, words):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.parametrize(
    "matrices",
    [
        np.zeros((2, 3, 3)),
        draw(0, 3, 3, 3) * [1, 1, 0],
        [np.eye(2, k=1), np.eye(2), np.eye(2, k=-1)],
    ],
)
def test_a_polynomial_that_is_singular_everywhere_lists_no_eigenvalues(matrices):
    found = fp.pseudospectrum(fp.MatrixFunction(matrices), GRID)
    assert not found.eigenvalues_complete
    assert len(found.eigenvalues) == 0


@pytest.mark.parametrize("functions", [None, lambda z: [1, z, z * z]])
def test_eigenvalues_in_any_units_of_equations_and_unknowns(functions):
    matrices, units = draw(5, 3, 3, 3), np.array([1e-9, 1, 1e9])
    function = fp.MatrixFunction(units[:, None] * matrices * units, functions)
    found = fp.pseudospectrum(function, fp.Grid((-30, 30), (-30, 30), (2, 2)))
    assert found.eigenvalues_complete
    assert_same(found.eigenvalues, fp.Reduction(fp.MatrixFunction(matrices)).eigenvalues, 1e-9)
