"""Sweeps into `out` or with a `checkpoint` that are interrupted and run again."""

import pickle
import shutil
import sys

import numpy as np
import pytest

import fastpade as fp
from references import white
from results import SAVED

GRID = fp.Grid(shape=(900, 700))
PENCIL = fp.HankelPencil(white(16))


def interrupted(a, out, **options):
    def stop(done, total):
        if done > total / 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fp.pseudospectrum(a, GRID, out=out, progress=stop, **options)


@pytest.mark.parametrize("levels", [None, [0.1]])
@pytest.mark.parametrize("a", [PENCIL, fp.HankelPencil(white(16).real)], ids=["complex", "real"])
def test_a_sweep_goes_on_where_it_stopped(tmp_path, a, levels):
    path = tmp_path / "out.npy"
    interrupted(a, np.lib.format.open_memmap(path, "w+", float, GRID.shape), levels=levels)
    left = np.load(path)
    assert np.isnan(left).any()
    assert not (left == 0).any()
    calls, whole = [], fp.pseudospectrum(a, GRID, levels=levels)
    out = np.load(path, mmap_mode="r+")
    rest = fp.pseudospectrum(a, GRID, levels=levels, out=out, progress=lambda *s: calls.append(s))
    np.testing.assert_array_equal(np.load(path), whole.values)
    assert 0 < rest.solves < whole.solves
    assert calls[-1] == (GRID.size, GRID.size)


@pytest.mark.parametrize(
    ("a", "grid", "rtol"),
    [
        (fp.HankelPencil(white(16, 1)), GRID, 1e-2),
        (PENCIL, fp.Grid((0, 1), (0, 1), GRID.shape), 1e-2),
        (PENCIL, GRID, 1e-6),
    ],
)
def test_another_sweep_starts_afresh(a, grid, rtol):
    out = np.zeros(GRID.shape)
    interrupted(PENCIL, out, rtol=1e-2)
    assert fp.pseudospectrum(a, grid, rtol=rtol, out=out).solves == grid.size
    np.testing.assert_array_equal(out, fp.pseudospectrum(a, grid, rtol=rtol).values)


def stop_at(share):
    def stop(done, total):
        if done >= share * total:
            raise KeyboardInterrupt

    return stop


SMALL = fp.Grid((-1, 3), (-3, 3), (30, 20))
SWEEPS = {
    "secular": (PENCIL, GRID, {}),
    "levels": (PENCIL, GRID, {"levels": [0.1]}),
    "tiles": (fp.matrices.grcar(20), fp.Grid(shape=(140, 140)), {"method": "tiles", "rtol": 1e-3}),
    "sparse": (fp.matrices.grcar(20, sparse=True), fp.Grid(shape=(300, 300)), {"levels": [0.1]}),
    "digits": (fp.matrices.grcar(4), SMALL, {"digits": 40}),
    "auto": (fp.matrices.godunov(), SMALL, {"digits": "auto", "rtol": 1e-12}),
    "exact": ([["0.1", 1], [0, "1e-400"]], SMALL, {"digits": 40}),
}


def assert_same(found, whole):
    np.testing.assert_array_equal(found.values, whole.values)
    np.testing.assert_array_equal(found.precise_values, whole.precise_values)
    np.testing.assert_array_equal(found.point_digits, whole.point_digits)
    assert (found.grid, found.digits, found.floor) == (whole.grid, whole.digits, whole.floor)


@pytest.mark.parametrize("name", SWEEPS)
def test_a_checkpoint_resumes_and_a_finished_one_solves_nothing(tmp_path, name):
    a, grid, options = SWEEPS[name]
    whole, path = fp.pseudospectrum(a, grid, **options), tmp_path / "sweep.npz"
    with pytest.raises(KeyboardInterrupt):
        fp.pseudospectrum(a, grid, checkpoint=path, progress=stop_at(0.3), threads=1, **options)
    rest = fp.pseudospectrum(a, grid, checkpoint=path, threads=2, **options)
    assert_same(rest, whole)
    assert 0 < rest.solves < whole.solves
    kept, out = path.read_bytes(), np.zeros(grid.shape)
    again = fp.pseudospectrum(a, grid, checkpoint=str(path), out=out, **options)
    assert_same(again, whole)
    np.testing.assert_array_equal(out, whole.values)
    assert (again.solves, path.read_bytes()) == (0, kept)


@pytest.mark.parametrize("name", ["digits", "auto"])
def test_a_sweep_with_digits_resumes_from_out(name):
    a, grid, options = SWEEPS[name]
    whole, out = fp.pseudospectrum(a, grid, **options), np.zeros(grid.shape)
    with pytest.raises(KeyboardInterrupt):
        fp.pseudospectrum(a, grid, out=out, progress=stop_at(0.5), threads=1, **options)
    assert np.isnan(out).any()
    np.testing.assert_array_equal(out[~np.isnan(out)], whole.values[~np.isnan(out)])
    rest = fp.pseudospectrum(a, grid, out=out, **options)
    assert rest.solves <= grid.size // 2 + 1
    assert_same(pickle.loads(pickle.dumps(rest)), whole)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"A": fp.matrices.grcar(5).T}, "A"),
        ({"weight": np.arange(1, 6)}, "A"),
        ({"grid": fp.Grid((-1, 3), (-3, 3.1), SMALL.shape)}, "grid"),
        ({"rtol": 1e-3}, "rtol"),
        ({"levels": [0.1]}, "levels"),
        ({"method": "svd"}, "method"),
        ({"digits": 31}, "digits"),
    ],
)
def test_another_sweeps_checkpoint_is_refused_and_left_alone(tmp_path, change, named):
    call = {"A": fp.matrices.grcar(5), "grid": SMALL, "checkpoint": tmp_path / "sweep"}
    fp.pseudospectrum(**call)
    kept, out = call["checkpoint"].read_bytes(), np.ones(SMALL.shape)
    with pytest.raises(ValueError, match=rf"other settings \({named}\)"):
        fp.pseudospectrum(**call | change, out=out)
    assert call["checkpoint"].read_bytes() == kept
    assert (out == 1).all()


def test_a_file_that_is_no_checkpoint_is_left_alone(tmp_path):
    a, path = fp.matrices.grcar(5), tmp_path / "sweep.npz"
    fp.pseudospectrum(a, SMALL, checkpoint=path).save(tmp_path / "result.npz")
    whole = path.read_bytes()
    flipped = whole[:3000] + bytes([whole[3000] ^ 1]) + whole[3001:]
    for content in (b"notes", whole[:-200], flipped, (tmp_path / "result.npz").read_bytes()):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="damaged, or is no checkpoint of a sweep"):
            fp.pseudospectrum(a, SMALL, checkpoint=path)
        assert path.read_bytes() == content


def test_a_checkpoint_keeps_its_default_window(tmp_path, monkeypatch):
    first = fp.pseudospectrum(fp.matrices.grcar(5), checkpoint=tmp_path / "sweep")
    monkeypatch.setattr(sys.modules[fp.pseudospectrum.__module__], "default_grid", None)
    assert_same(fp.pseudospectrum(first.reduction, checkpoint=tmp_path / "sweep"), first)


def test_a_kept_checkpoint_still_resumes(tmp_path):
    path = shutil.copy(SAVED / "sweep-checkpoint-1", tmp_path)
    a, grid = [[1, 2], [0, 3j]], fp.Grid(shape=(2, 3))
    found = fp.pseudospectrum(a, grid, digits=40, checkpoint=path)
    assert found.solves == 0
    assert abs(found.precise_values - fp.sigma_min(a, grid.points, digits=40).precise).max() < 1e-38
