"""Pseudospectra."""

from collections.abc import Callable

import numpy as np
import pytest
from scipy import linalg
from threadpoolctl import threadpool_limits

import fastpade as fp
import peers
from fastpade._base.checks import Array
from fastpade._pseudo.solvers import NO_LEVELS
from harness import Report, best_time, duration, in_fresh_process, peer_time

WANTED = 1e-6
"""Each side gets its loosest tolerance whose measured error is within this."""

GRCAR = "(sum(np.eye(n, k=k) for k in range(4)) - np.eye(n, k=-1)) * np.exp(0.3j)"
WINDOW = (-1.75, 3.5), (-3.25, 3.75)


def grcar(n: int) -> Array:
    """Rotated, so that symmetry does not help."""
    return (sum(np.eye(n, k=k) for k in range(4)) - np.eye(n, k=-1)) * np.exp(0.3j)


def error(found: Array, true: Array) -> float:
    """The worst relative error, away from the rounding floor."""
    return float(np.max(np.abs(found / true - 1), where=true > 1e-7, initial=0))


def loosest(values_at: Callable[[float], Array], true: Array) -> float:
    """The largest power of ten that reaches `WANTED`."""
    return next(t for t in 10.0 ** -np.arange(1, 15) if error(values_at(t), true) <= WANTED)


def beside_peers(
    report: Report,
    work: str,
    a: Array | fp.HankelPencil,
    grid: fp.Grid,
    targets: tuple[float, float | None],
) -> None:
    """Time a whole sweep, and the peers on a sample of its points."""
    if isinstance(a, fp.HankelPencil):
        dense = np.linalg.solve(a.U0, a.U1)
        setup, (s, t, _, _) = peer_time(lambda: linalg.qz(a.U1, a.U0, output="complex"), 1)
        triangle = linalg.solve_triangular(t, s)
    else:
        dense = a
        setup, (triangle, _) = peer_time(lambda: linalg.schur(a), 1)
    chosen = np.random.default_rng(0).choice(grid.size, 200, replace=False)
    points, scale = grid.points.ravel()[chosen], grid.size / len(chosen)
    svd, true = peer_time(lambda: peers.dense_svd(dense, points), 1)
    tolerance = loosest(lambda t: peers.inverse_lanczos(triangle, points, t), true)
    lanczos, theirs = peer_time(lambda: peers.inverse_lanczos(triangle, points, tolerance))
    seconds, result = report.time(lambda: fp.pseudospectrum(a, grid), 3)
    ours, peer = error(result.values.ravel()[chosen], true), setup + lanczos * scale
    assert ours <= WANTED
    both = f"{ours:.0e} / {error(theirs, true):.0e}"
    report.ratio(work, seconds, "EigTool's algorithm", peer, targets[0], both)
    report.ratio(work, seconds, "dense SVD", svd * scale, targets[1], f"{ours:.0e} / reference")
    if dense is a:
        rtol = loosest(lambda t: fp.sigma_min(result.reduction, points, rtol=t), true)
        seconds, result = best_time(lambda: fp.pseudospectrum(a, grid, rtol=rtol))
        both = f"{error(result.values.ravel()[chosen], true):.0e} / {error(theirs, true):.0e}"
        report.ratio(f"{work}, rtol {rtol:g}", seconds, "EigTool's algorithm", peer, 10, both)


def test_hankel_sweep(report: Report) -> None:
    pencil, grid = fp.HankelPencil(fp.signals.sinc(512)), fp.Grid(shape=(1000, 1000))
    beside_peers(report, "sinc pencil, n = 256, 1000 x 1000", pencil, grid, (150, 5000))


def test_hankel_sweep_without_symmetry(report: Report) -> None:
    pencil = fp.HankelPencil(fp.signals.sinc(512).data * np.exp(0.3j * np.arange(512)))
    seconds, _ = report.time(lambda: fp.pseudospectrum(pencil, fp.Grid(shape=(1000, 1000))), 3)
    report.figure("the same pencil rotated, so without symmetry", duration(seconds))


@pytest.mark.parametrize(("n", "svd_target"), [(100, None), (400, 100)])
def test_matrix_sweep(report: Report, n: int, svd_target: float | None) -> None:
    grid = fp.Grid(*WINDOW, (200, 200))
    beside_peers(report, f"Grcar, n = {n}, 200 x 200", grcar(n), grid, (4, svd_target))


def test_solve_kernel(report: Report) -> None:
    n, z = 400, fp.Grid(*WINDOW, (70, 70)).points.ravel()
    solver, block = fp.Reduction(grcar(n)).solver, grcar(1000) + 1
    with threadpool_limits(1):
        zgemm = 8e9 / best_time(lambda: block @ block, 5)[0]
    one, found = report.time(lambda: solver(z, WANTED, NO_LEVELS, 1))
    two, _ = best_time(lambda: solver(z, WANTED, NO_LEVELS, 2), 5)
    rate = 8 * n**2 * found.steps.sum(dtype=float) / one
    shown = f"{rate / 1e9:.0f} GFLOP/s, {rate / zgemm:.0%} of zgemm"
    report.figure("solve kernel, n = 400, one thread", shown, "60%", rate >= 0.6 * zgemm)
    report.ratio("the same on two threads", two, "one thread", one, 1.8, "same bits")


def test_pruning(report: Report) -> None:
    a, grid, levels = grcar(100), fp.Grid(*WINDOW, (1000, 1000)), [1e-6, 1e-4, 1e-2]
    seconds, pruned = report.time(lambda: fp.pseudospectrum(a, grid, levels=levels), 3)
    whole, full = best_time(lambda: fp.pseudospectrum(a, grid), 1)
    assert np.array_equal(*(np.searchsorted(levels, each.values) for each in (pruned, full)))
    work = "Grcar, n = 100, 1000 x 1000, 3 levels"
    report.ratio(work, seconds, "our full sweep", whole, 10, "same classes")


@pytest.mark.parametrize(
    ("work", "setup", "shape", "limit"),
    [
        (
            "sinc pencil, n = 256, 4000 x 4000",
            "a = fp.HankelPencil(fp.signals.sinc(512))",
            4000,
            400,
        ),
        (
            "sinc pencil, n = 2560, 1000 x 1000",
            "a = fp.HankelPencil(fp.signals.sinc(5120))",
            1000,
            0,
        ),
        ("Grcar, n = 2000, 100 x 100", f"n = 2000; a = {GRCAR}", 100, 1000),
    ],
)
def test_memory(report: Report, work: str, setup: str, shape: int, limit: int) -> None:
    window = WINDOW if "Grcar" in work else ()
    call = f"fp.pseudospectrum(a, fp.Grid(*{window}, shape=({shape}, {shape})))"
    report.footprint(work, lambda: in_fresh_process(setup, call), limit)
