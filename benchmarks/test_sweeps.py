"""Pseudospectra.

The peers in `benchmarks/compiled_peers.py` solve many shifts at once, as Elemental does.
"Multishift solves" is the blocked triangular solve of Moon and Poulson, on BLAS 3 and compiled
loops, under a batched Lanczos iteration. The same iteration runs on a compiled QR of a band, or of
a companion matrix. "EigTool's algorithm" takes one shift at a time on SciPy's BLAS, since EigTool
itself needs MATLAB. Compiled peers are timed on 1920 points of the grid, that one on 400, and
scaled up. The reduction counts on both sides, unless the row says "reduced".

The error is the worst relative one on 60 of those points, against a dense SVD or, from 1000 rows
on, the peer at a tolerance of 1e-14. It counts where sigma_min is above 1e-7, or 1e-3 for the
operator. A peer gets its loosest tolerance whose error is within 1e-6, and fastpade runs at its
default. The matrices are rotated by 0.3 radians, so that neither side can use symmetry. Where the
row says "real", both sides solve half of the grid.
"""

import signal
import threading
import time
from functools import partial

import numpy as np
import pytest
from scipy import linalg

import compiled_peers
import fastpade as fp
import peers
from fastpade._base.checks import Array
from harness import Report, best_time, duration, reference
from inputs import WINDOW, grcar, made_full, white
from samples import BAND_QR, EIGTOOL, MULTISHIFT, TIMED_POINTS, Sample


def sinc_pencil(real: bool) -> fp.HankelPencil:
    x = fp.signals.sinc(512).data
    return fp.HankelPencil(x if real else x * np.exp(0.3j * np.arange(512)))


@pytest.mark.parametrize("real", [False, True])
def test_hankel_sweep(report: Report, real: bool) -> None:
    pencil = sinc_pencil(real)
    sample = Sample(
        partial(peers.dense_svd, np.linalg.solve(pencil.U0, pencil.U1)), fp.Grid(shape=(1000, 1000))
    )
    setup, column = best_time(lambda: np.linalg.solve(pencil.U0, pencil.U1[:, -1]) + 0j, 3)
    report.ratio(
        f"{'real ' * real}sinc pencil, n = 256, 1000 x 1000",
        sample.ours(report, pencil, 3),
        "compiled companion QR",
        sample.peer(compiled_peers.companion(column), setup, 0.5 if real else 1),
        sample.error,
        50,
        headline="" if real else "pseudospectrum of a Hankel pencil, n = 256, 1000 x 1000",
    )


@pytest.mark.parametrize("n", [100, 400])
def test_full_matrix(report: Report, n: int) -> None:
    a, work = made_full(grcar(n)), f"Grcar made full, n = {n}, 100 x 100"
    sample = Sample(partial(peers.dense_svd, a), fp.Grid(*WINDOW, (100, 100)))
    setup, (triangle, _) = best_time(lambda: linalg.schur(a), 1)
    ours, compiled = sample.ours(report, a, 2), compiled_peers.multishift(triangle)
    headline = "pseudospectrum of a full matrix, n = 400, 100 x 100" * (n == 400)
    theirs = sample.peer(compiled, setup)
    report.ratio(
        work, ours, MULTISHIFT, theirs, sample.error, 5 if n == 400 else None, headline=headline
    )
    theirs = sample.peer(partial(peers.inverse_lanczos, triangle), setup, count=TIMED_POINTS)
    report.ratio(work, ours, EIGTOOL, theirs, sample.error, 4)


@pytest.mark.parametrize("real", [False, True])
def test_a_thousand_rows(report: Report, real: bool) -> None:
    a = white(1000, 1000).real / np.sqrt(1000) if real else white(1000, 1000) / np.sqrt(2000)
    reduction, grid = fp.Reduction(a), fp.Grid((-1.2, 1.2), (-1.2, 1.2), (100, 100))
    peer = compiled_peers.multishift(reduction.shifted.triangles[0])
    sample = Sample(lambda z: peer(z, 1e-14), grid)
    report.ratio(
        f"{'real' if real else 'complex'} Gaussian, n = 1000, 100 x 100, reduced",
        sample.ours(report, reduction, 1),
        MULTISHIFT,
        sample.peer(peer, 0, 0.5 if real else 1),
        sample.error,
        2,
        headline="" if real else "pseudospectrum of a full matrix, n = 1000, 100 x 100",
    )


@pytest.mark.slow
def test_three_thousand_rows(report: Report) -> None:
    # The Schur form of a Gaussian matrix is Gaussian above its eigenvalues, which fill the disc.
    n, random = 3000, np.random.default_rng(0)
    values = np.sqrt(np.arange(1, n + 1) / n) * np.exp(2j * np.pi * random.random(n))
    triangle = np.triu(white(n, n), 1) / np.sqrt(2 * n) + np.diag(random.permutation(values))
    peer, grid = compiled_peers.multishift(triangle), fp.Grid((-1.2, 1.2), (-1.2, 1.2), (30, 30))
    sample = Sample(lambda z: peer(z, 1e-14), grid, grid.size)
    report.ratio(
        "complex Gaussian, n = 3000, 30 x 30, reduced",
        sample.ours(report, fp.Reduction(triangle, "lanczos"), 1),
        MULTISHIFT,
        sample.peer(peer, 0),
        sample.error,
        1.5,
    )


def test_band(report: Report) -> None:
    a = grcar(400)
    sample = Sample(partial(peers.dense_svd, a), fp.Grid(*WINDOW, (200, 200)))
    report.ratio(
        "Grcar as a band, n = 400, 200 x 200",
        sample.ours(report, a, 2),
        BAND_QR,
        sample.peer(compiled_peers.banded(a), 0),
        sample.error,
        10,
        headline="pseudospectrum of a banded matrix, n = 400, 200 x 200",
    )


def test_an_operator(report: Report) -> None:
    weight = fp.matrices.orr_sommerfeld_weight(1000)
    reduction = fp.Reduction(fp.matrices.orr_sommerfeld(1000, 1e4), weight=weight)
    peer = compiled_peers.multishift(reduction.shifted.triangles[0])
    # Its norm is 3e6, so the rounding floor shows in smaller values.
    sample = Sample(lambda z: peer(z, 1e-14), fp.Grid((-1, 0.2), (-1.1, 0), (200, 200)), least=1e-3)
    report.ratio(
        "Orr-Sommerfeld, n = 1000, 200 x 200, reduced",
        sample.ours(report, reduction, 2),
        MULTISHIFT,
        sample.peer(peer, 0),
        sample.error,
        headline="pseudospectrum of the Orr-Sommerfeld operator, n = 1000, 200 x 200",
    )


@pytest.mark.parametrize("method", ["lanczos", "banded"])
def test_pruning(report: Report, method: str) -> None:
    a = fp.Reduction(grcar(100), method)
    grid, levels = fp.Grid(*WINDOW, (500, 500)), [1e-6, 1e-4, 1e-2]
    pruned = report.time(lambda: fp.pseudospectrum(a, grid, levels=levels).values, 3)
    whole = report.time(lambda: fp.pseudospectrum(a, grid).values, 1)

    def misplaced(values: Array) -> str:
        count = np.sum(np.searchsorted(levels, values) != np.searchsorted(levels, whole.result))
        assert count == 0
        return f"{count} points misplaced"

    work = f"Grcar, n = 100, 500 x 500, 3 levels, `{method}`"
    report.ratio(work, pruned, "our full sweep", whole, misplaced, 10, peer_error=reference)


@pytest.mark.parametrize("method", ["secular", "lanczos"])
def test_two_threads(report: Report, method: str) -> None:
    if method == "secular":
        a, grid = sinc_pencil(real=False), fp.Grid(shape=(1000, 1000))
    else:
        a, grid = grcar(400), fp.Grid(*WINDOW, (50, 50))
    reduction, (rows, columns) = fp.Reduction(a, method), grid.shape
    report.scaling(
        f"a sweep by `{method}`, {rows} x {columns}",
        lambda threads: fp.pseudospectrum(reduction, grid, threads=threads).values,
        rounds=2,
    )


def test_memory_of_a_large_grid(report: Report) -> None:
    setup = "a = fp.HankelPencil(fp.signals.sinc(512))"
    call = "fp.pseudospectrum(a, fp.Grid(shape=(4000, 4000)))"
    report.footprint("real sinc pencil, n = 256, 4000 x 4000", setup, call, 400)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["lanczos", "banded"])
def test_memory_of_a_large_matrix(report: Report, method: str) -> None:
    call = f"fp.pseudospectrum(a, fp.Grid(*WINDOW, shape=(16, 16)), method={method!r})"
    report.footprint(f"Grcar, n = 2000, 16 x 16, `{method}`", "a = grcar(2000)", call, 1000)


@pytest.mark.parametrize("method", ["lanczos", "banded"])
def test_ctrl_c(report: Report, method: str) -> None:
    reduction = fp.Reduction(grcar(1000), method)

    def delay() -> float:
        start = time.perf_counter()
        threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            fp.pseudospectrum(reduction, fp.Grid(*WINDOW, (2000, 2000)))
        return time.perf_counter() - start - 0.5

    worst = report.time(lambda: max(delay() for _ in range(3)), 1).result
    report.figure(f"Ctrl-C in a sweep, n = 1000, `{method}`", duration(worst), "1 s", worst < 1)
