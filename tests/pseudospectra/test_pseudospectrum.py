"""Grids, windows, pruning and contours."""

import numpy as np
import pytest
from scipy.linalg import eigvals

import fastpade as fp
from fastpade._matrices import schur
from fastpade._pseudospectra import solvers
from references import dense_sigma_min, distance, grcar, white

WINDOW = ((-1.0, 3.0), (-3.5, 3.5))


def test_grid_points():
    grid = fp.Grid(real=(0, 3), imag=(-1, 1), shape=(2, 4))
    np.testing.assert_array_equal(
        grid.points, [[k - 1j for k in range(4)], [k + 1j for k in range(4)]]
    )


@pytest.mark.parametrize("imag", [(-3.5, 3.5), (-1.0, 3.0), (-2.0, -0.5), (-0.7, 3.1)])
@pytest.mark.parametrize("rows", [9, 12])
def test_symmetry_of_a_real_matrix_changes_no_value(imag, rows):
    a, grid = grcar(20), fp.Grid(WINDOW[0], imag, (rows, 7))
    found = fp.pseudospectrum(a, grid)
    np.testing.assert_allclose(found.values, dense_sigma_min(a, grid.points), rtol=1e-6)
    assert distance(found.eigenvalues, eigvals(a)) < 1e-9


@pytest.fixture
def solved(monkeypatch):
    """The number of points in each call of the Lanczos solver."""
    counts, original = [], solvers.Lanczos.__call__

    def counting(self, z, *rest):
        counts.append(len(z))
        return original(self, z, *rest)

    monkeypatch.setattr(solvers.Lanczos, "__call__", counting)
    return counts


def test_symmetry_halves_the_work(solved):
    fp.pseudospectrum(grcar(20), fp.Grid(*WINDOW, (100, 30)))
    assert sum(solved) == 1500


@pytest.mark.parametrize(
    "a",
    [
        grcar(32),
        grcar(32) * np.exp(0.3j),
        (grcar(16), 3 * np.eye(16) + white((16, 16))),
        grcar(13)[:, :12],
        fp.HankelPencil(fp.signals.sinc()),
        np.diag(white(9)),
    ],
    ids=["real", "complex", "pair", "tall", "hankel", "normal"],
)
@pytest.mark.parametrize("shape", [(131, 90), (3, 1100)])
def test_pruning_classifies_every_point_as_the_full_sweep_does(a, shape):
    grid = fp.Grid(*WINDOW, shape)
    full = fp.pseudospectrum(a, grid)
    # Levels that equal grid values exactly are the hardest case.
    levels = np.unique([1e-4, 0.1, *np.quantile(full.values, [0.1, 0.6], method="nearest")])
    pruned = fp.pseudospectrum(a, grid, levels=levels)
    for level in levels:
        np.testing.assert_array_equal(pruned.values <= level, full.values <= level)
        for mine, theirs in zip(pruned.contours(level), full.contours(level), strict=True):
            np.testing.assert_array_equal(mine, theirs)
    with pytest.raises(ValueError, match="pruned"):
        pruned.contours(0.0123)


def test_pruning_skips_most_points(solved):
    fp.pseudospectrum(grcar(24) * 1j, fp.Grid((-4, 4), (-3, 5), (300, 300)), levels=[0.1])
    assert sum(solved) < 0.25 * 300**2


def test_contours_of_a_normal_matrix_are_circles():
    found = fp.pseudospectrum(np.diag([1, -1j]), fp.Grid((-2, 2), (-2, 2), (201, 201)))
    curves = sorted(found.contours(0.3), key=lambda curve: curve.real.mean())
    for curve, centre in zip(curves, [-1j, 1], strict=True):
        np.testing.assert_allclose(abs(curve - centre), 0.3, atol=1e-3)


def test_the_rounding_floor_is_reported():
    found = fp.pseudospectrum(2 * np.eye(80, k=1), fp.Grid((-3, 3), (-3, 3), (31, 31)))
    assert found.floor == pytest.approx(2 * np.finfo(float).eps)
    radius = abs(found.grid.points)
    assert found.at_floor[radius < 1.1].all()
    assert not found.at_floor[radius > 1.4].any()
    assert "rounding floor" in repr(found)
    assert found.levels.min() > found.floor
    with pytest.raises(ValueError, match="rounding floor"):
        found.contours(1e-20)


@pytest.mark.parametrize(
    "a",
    [
        grcar(30),
        1e100 * grcar(8),
        np.eye(20, k=1),
        np.zeros((3, 3)),
        [[5.0]],
        white((6, 4)),
        (white((5, 5)), np.diag([1.0, 1, 1, 0, 0])),
    ],
)
def test_the_chosen_window_holds_the_eigenvalues_and_a_contour(a):
    found = fp.pseudospectrum(a)
    (left, right), (bottom, top), z = found.grid.real, found.grid.imag, found.eigenvalues
    assert np.all((left < z.real) & (z.real < right) & (bottom < z.imag) & (z.imag < top))
    assert all(found.contours(level) for level in found.levels)


def test_zooming_does_not_reduce_again(monkeypatch):
    first = fp.pseudospectrum(grcar(20), fp.Grid(*WINDOW, (5, 5)))
    monkeypatch.setattr(schur, "_at_unit_size", None)
    grid = fp.Grid((1, 2), (1, 2), (4, 4))
    zoomed = fp.pseudospectrum(first.reduction, grid)
    np.testing.assert_allclose(zoomed.values, dense_sigma_min(grcar(20), grid.points), rtol=1e-6)


@pytest.mark.parametrize("levels", [None, [0.01]])
def test_out_takes_a_memory_map(tmp_path, levels):
    pencil, grid = fp.HankelPencil(white(24)), fp.Grid(shape=(700, 600))
    out = np.lib.format.open_memmap(tmp_path / "out.npy", "w+", float, grid.shape)
    found = fp.pseudospectrum(pencil, grid, out=out, levels=levels)
    assert np.shares_memory(found.values, out)
    expected = fp.pseudospectrum(pencil, grid, levels=levels).values
    np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), expected)


def test_progress_reaches_the_total_and_only_on_request(capsys):
    calls, pencil, grid = [], fp.HankelPencil(white(24).real), fp.Grid(shape=(1001, 700))
    fp.pseudospectrum(pencil, grid, progress=lambda *state: calls.append(state))
    assert len(calls) > 1
    assert calls[-1] == (grid.size, grid.size)
    assert capsys.readouterr() == ("", "")
    fp.pseudospectrum(pencil, progress=True)
    assert "100%" in capsys.readouterr().err
