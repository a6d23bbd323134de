"""Direct sums, models of a window, kernels and pieces, against SVDs on whole grids."""

from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, sparse

import fastpade as fp
from awkward import rotated
from fastpade import matrices
from fastpade._pseudospectra import costs, model, modelling
from references import dense_sigma_min, white

GRID = fp.Grid((-3, 3), (-2.5, 2), (7, 6))


def assert_keeps_rtol(found, true):
    np.testing.assert_allclose(found.values, true, rtol=found.rtol, atol=8 * found.floor)


def shuffled_sum(orders, seed, pair):
    random = np.random.default_rng(seed)
    blocks = [white((order, order), seed + k) + random.normal() for k, order in enumerate(orders)]
    rows, columns = random.permutation(sum(orders)), random.permutation(sum(orders))
    if not pair:
        return linalg.block_diag(*blocks)[rows][:, rows]
    seconds = [np.eye(len(block)) + 0.3 * white(block.shape, 7) for block in blocks]
    return tuple(linalg.block_diag(*parts)[rows][:, columns] for parts in (blocks, seconds))


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.booleans(), st.integers(-150, 150), st.booleans())
def test_a_direct_sum_in_any_order_and_unit(seed, pair, power, is_sparse):
    source, unit = shuffled_sum([1, 1, 3, 12, 13, 30, *[2] * 100], seed, pair), 10.0**power
    a, b = source if pair else (source, np.eye(len(source)))
    z = GRID.points.ravel()[::8]
    true = np.linalg.svd(a - z[:, None, None] * b, compute_uv=False)[:, -1]
    kind = sparse.csr_array if is_sparse else np.asarray
    reduction = fp.Reduction((kind(a * unit), kind(b)) if pair else kind(a * unit))
    assert reduction.method == "blocks"
    np.testing.assert_allclose(fp.sigma_min(reduction, z * unit) / unit, true, rtol=1e-6)


def test_oscillators_have_their_closed_form_and_never_meet_a_whole_factor(monkeypatch):
    w = np.sort(np.random.default_rng(0).uniform(1, 60, 400))
    a = sparse.block_array(
        [[None, sparse.eye_array(400)], [sparse.diags_array(-w * w), sparse.diags_array(-0.01 * w)]]
    )
    z = np.r_[fp.Grid((-40, 40), (1, 80), (20, 20)).points.ravel(), 1e30, 1e200]
    near = z[:-1, None]
    squares = abs(near) ** 2 + abs(near + 0.01 * w) ** 2 + 1 + w**4
    determinant = abs(near * near + 0.01 * w * near + w * w)
    true = (determinant / np.sqrt(squares / 2 + np.sqrt(abs(squares**2 / 4 - determinant**2)))).min(
        1
    )
    monkeypatch.setattr(fp._native.core, "banded_sweep", None)
    np.testing.assert_allclose(fp.sigma_min(a, z), np.r_[true, 1e200], rtol=1e-6)


def test_a_sum_at_its_eigenvalues_with_equal_blocks_and_with_levels():
    a = np.kron(np.eye(100), [[0, 1, 5], [0, 0, 1], [0, 0, 1]])
    grid = fp.Grid((-1, 2), (-1, 1), (21, 31))
    whole, pruned = fp.pseudospectrum(a, grid), fp.pseudospectrum(a, grid, levels=[0.01, 0.1])
    assert whole.method == "blocks"
    assert_keeps_rtol(whole, dense_sigma_min(a[:3, :3], grid.points))
    np.testing.assert_array_equal(pruned.values <= 0.01, whole.values <= 0.01)
    assert fp.abscissa(a, 0.01).value == pytest.approx(fp.abscissa(a[:3, :3], 0.01).value)


def test_a_large_block_of_a_sum_keeps_its_tiles():
    large, grid = matrices.landau(150), fp.Grid((0.6, 1.2), (0.6, 1.1), (120, 120))
    found = fp.pseudospectrum(linalg.block_diag(large, 0.9 + 0.9j, large / 2), grid, rtol=1e-4)
    true = np.minimum(fp.sigma_min(large, grid.points, rtol=1e-8), abs(grid.points - 0.9 - 0.9j))
    assert (found.method, found.solves < grid.size / 4) == ("blocks", True)
    assert_keeps_rtol(found, true)


@pytest.fixture
def models_always_pay(monkeypatch):
    """So that matrices small enough for a test get one."""
    monkeypatch.setattr(costs.Workload, "largest_model", property(lambda job: job.order * 3 // 4))
    monkeypatch.setattr(costs.Workload, "likely", property(lambda job: 2 * job.pointwise))


def test_a_sparse_sweep_of_a_moment_tries_no_model(monkeypatch):
    monkeypatch.setattr("fastpade._pseudospectra.modelling.factored", None)
    found = fp.pseudospectrum(
        matrices.convection_diffusion_2d(26), fp.Grid((-16, 2), (-6, 6), (60, 60))
    )
    assert found.method in ("sparse", "tiles")


def lone_eigenvalues():
    a = np.diag(np.r_[-(np.arange(1.0, 148) ** 2), -3 + 2j, -7.3 - 1j, -12 + 0.5j])
    a[:147, :147] += 8 * np.eye(147, k=1)
    return rotated(a)


def finite_elements(order=200):
    def band(*entries):
        return sparse.diags_array(entries, offsets=[-1, 0, 1], shape=(order, order)).toarray()

    return band(1.0, -2, 1) * order**2 / 100 + band(-1.0, 0, 1) * order / 7, band(1.0, 4, 1) / 6


OPERATORS = {
    "Davies": (matrices.davies(200), (0, 20), (0, 20)),
    "Airy": (matrices.airy(150, 3e-3), (-1.2, 0.1), (-1, 1)),
    "lone eigenvalues": (lone_eigenvalues(), (-20, 3), (-5, 5)),
    "pair": (finite_elements(), (-6, 2), (-3, 3)),
    "sparse": (matrices.convection_diffusion_2d(24, 0.2), (-15, 2), (-6, 6)),
    "tiny": (1e-120 * matrices.airy(150, 3e-3), (-1.2e-120, 1e-121), (-1e-120, 1e-120)),
}


@pytest.mark.usefixtures("models_always_pay")
@pytest.mark.parametrize("name", OPERATORS)
def test_a_model_keeps_rtol_on_a_whole_grid(name):
    reduction, grid = fp.Reduction(OPERATORS[name][0]), fp.Grid(*OPERATORS[name][1:], (26, 26))
    true = fp.sigma_min(reduction, grid.points, rtol=1e-9)
    for rtol in (1e-2, 1e-6):
        found = fp.pseudospectrum(reduction, grid, rtol=rtol)
        assert (found.method, found.solves < grid.size / 2) == ("model", True)
        assert_keeps_rtol(found, true)


@pytest.mark.usefixtures("models_always_pay")
@pytest.mark.parametrize("fault", ["stops early", "lacks vectors"])
def test_a_poor_model_gives_no_wrong_value(fault, monkeypatch):
    monkeypatch.setattr(modelling, "_GROWN", 1e4 if fault == "stops early" else 1e-2)
    if fault == "lacks vectors":
        monkeypatch.setattr(model, "_MARGIN", 0.3)
    a, grid = OPERATORS["Davies"][0], fp.Grid((0, 20), (0, 20), (30, 30))
    assert_keeps_rtol(fp.pseudospectrum(a, grid), fp.sigma_min(a, grid.points, rtol=1e-9))


@pytest.mark.usefixtures("models_always_pay")
def test_a_model_with_threads_executors_levels_and_a_checkpoint(tmp_path):
    a, grid = fp.Reduction(OPERATORS["Airy"][0]), fp.Grid((-1.2, 0.1), (-1, 1), (70, 70))
    whole = fp.pseudospectrum(a, grid, threads=1)
    with ThreadPoolExecutor(2) as pool:
        shared = fp.pseudospectrum(a, grid, executor=pool, checkpoint=tmp_path / "sweep")
    again = fp.pseudospectrum(a, grid, checkpoint=tmp_path / "sweep")
    for other in (shared, again, fp.pseudospectrum(a, grid, threads=2)):
        np.testing.assert_array_equal(other.values, whole.values)
    assert (again.method, again.solves) == ("model", 0)
    pruned = fp.pseudospectrum(a, grid, levels=[1e-4, 1e-2])
    np.testing.assert_array_equal(pruned.values <= 1e-2, whole.values <= 1e-2)


@pytest.mark.usefixtures("models_always_pay")
def test_no_model_is_built_where_the_window_holds_most_eigenvalues(monkeypatch):
    monkeypatch.setattr(modelling, "factored", None)
    assert fp.pseudospectrum(white((100, 100)) / 14, fp.Grid(shape=(9, 9))).method == "lanczos"


TRIANGLES = {
    "Gaussian": white((200, 200)) / 20,
    "clustered": rotated(matrices.grcar(200)),
    "nearly double": rotated(
        linalg.block_diag(*(white((100, 100)) / 14 + d * np.eye(100) for d in (0, 3e-6)))
    ),
    "pair": (white((200, 200)) / 20, np.eye(200) + white((200, 200), 1) / 60),
    "real": white((201, 201)).real / 14,
}


@pytest.mark.parametrize("name", TRIANGLES)
def test_scattered_points_keep_rtol_and_their_bits(name):
    reduction, z = fp.Reduction(TRIANGLES[name], "lanczos"), 1.1 * white(300, 2)
    true, found = fp.sigma_min(reduction, z, rtol=1e-12), fp.sigma_min(reduction, z, threads=1)
    np.testing.assert_allclose(found, true, rtol=1e-6, atol=1e-14)
    np.testing.assert_array_equal(fp.sigma_min(reduction, z[::-7], threads=2), found[::-7])
    np.testing.assert_allclose(true[:3], fp.sigma_min(reduction, z[:3], method="svd"), atol=1e-12)


@pytest.mark.parametrize("rtol", [1e-4, 1e-6, 2e-7])
def test_weakly_coupled_twins_get_the_lower_singular_value(rtol):
    half, coupling = white((100, 100)).real / 10, 3 * rtol * np.eye(100)
    twins, z = np.block([[half, coupling], [coupling, half]]), fp.Grid(shape=(41, 41)).points
    # The sum and the difference of the two halves part the matrix in two.
    true = np.minimum(*(fp.sigma_min(half + sign * coupling, z, rtol=1e-11) for sign in (1, -1)))
    np.testing.assert_allclose(fp.sigma_min(twins, z, method="lanczos", rtol=rtol), true, rtol)


@given(st.integers(0, 10**6), st.integers(1, 40), st.sampled_from([0, 3, 300]))
def test_the_real_kernel_beside_real_and_complex_eigenvalues(seed, order, skew):
    a = white((order, order), seed).real
    a = a + skew * np.triu(a, 1) + (seed % 2) * a.T
    values = np.linalg.eigvals(a)
    z = np.r_[0, white(5, seed), values[:4], values[:4] + 1e-9, values[:4].conj() + 1e-4j]
    found = fp.sigma_min(a, z, method="lanczos", rtol=1e-10)
    # The backward error of LAPACK's Schur form grows with the order, and differs with the BLAS.
    rounding = max(order, 18) * np.finfo(float).eps * np.linalg.norm(a, 2)
    np.testing.assert_allclose(found, dense_sigma_min(a, z), 1e-9, rounding)


@pytest.mark.parametrize("pair", [False, True])
def test_panels_and_wide_batches_give_the_bits_of_narrow_ones(pair):
    order = 460 if pair else 640
    a = np.triu(white((order, order))) / 30
    source = (a, np.eye(order) + np.triu(white((order, order), 1)) / 200) if pair else a
    reduction, z = fp.Reduction(source, "lanczos"), 0.3 * white(400, 2)
    found = fp.sigma_min(reduction, z, rtol=1e-7, threads=1)
    np.testing.assert_array_equal(fp.sigma_min(reduction, z[:20], rtol=1e-7), found[:20])
    np.testing.assert_allclose(found[:2], fp.sigma_min(reduction, z[:2], method="svd"), 1e-7, 1e-14)


class Counting(Executor):
    pieces = 0

    def submit(self, task, /, *arguments):
        self.pieces += 1
        future = Future()
        future.set_result(task(*arguments))
        return future


@pytest.mark.parametrize("levels", [None, [0.1]])
def test_pieces_follow_the_cost_and_change_no_bit(levels, monkeypatch):
    a, grid = fp.Reduction(white((12, 12)), "lanczos"), fp.Grid(shape=(200, 200))
    cheap, expensive = Counting(), Counting()
    fp.pseudospectrum(a, grid, executor=cheap, levels=levels)
    monkeypatch.setattr(type(a.solver), "cost", 1e9)
    found = fp.pseudospectrum(a, grid, executor=expensive, levels=levels)
    assert cheap.pieces < 4 < 64 <= expensive.pieces
    np.testing.assert_array_equal(found.values, fp.pseudospectrum(a, grid, levels=levels).values)


def test_what_tiles_leave_is_shared_out(monkeypatch):
    a, grid = (
        fp.Reduction(matrices.jordan(60), "tiles"),
        fp.Grid((-0.3, 0.3), (0.01, 0.3), (130, 130)),
    )
    monkeypatch.setattr(type(a.solver), "cost", 1e9)
    fp.pseudospectrum(a, grid, executor=(executor := Counting()))
    assert executor.pieces >= 64


def test_a_large_matrix_gets_its_floor_without_its_exact_norm(monkeypatch):
    a = np.triu(white((420, 420)))
    reduction, norm = fp.Reduction(a), np.linalg.norm(a, 2)
    with monkeypatch.context() as patch:
        patch.setattr("fastpade._matrices.dense.two_norm", None)
        floor = fp.pseudospectrum(reduction, fp.Grid(shape=(2, 2))).floor
    assert floor == pytest.approx(np.finfo(float).eps * norm, rel=1e-2, abs=0)
    assert reduction.norm == pytest.approx(norm, rel=1e-13)
