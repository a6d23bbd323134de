"""Large grids and large matrices.

Every row with a peer calls `pseudospectrum` with `method="auto"`, reduction and eigenvalues
included. None of their matrices is real, so neither side can use symmetry. The peers are those of
the section on pseudospectra; for a sparse matrix, the same iteration on SciPy's `splu` at each
point, with a symmetric ordering and threshold pivoting. A peer is timed on 1920 points of the grid
(100 for the sparse matrix) and scaled up, at its loosest tolerance whose error is within our
`rtol`. The error is the worst relative one on 60 of those points, where sigma_min is above 1e-7,
against a dense SVD; for the sparse matrix, against the peer at a tolerance of 1e-13.

The records of time and memory each run in a process of their own, and their matrices are real.
"""

from functools import cache, partial

import numpy as np
import pytest
from scipy import linalg, sparse

import compiled_peers
import fastpade as fp
import peers
from fastpade._base.checks import Array
from harness import Report, best_time, data_file, same_bits
from inputs import WINDOW, grcar, made_full, white
from samples import BAND_QR, MULTISHIFT, Sample

MILLION = (1000, 1000)
MATRICES = {
    "Landau": (lambda: fp.matrices.landau(400), fp.Grid((-1.1, 1.2), (-1.1, 1.1), MILLION)),
    "complex Gaussian": (
        lambda: white(400, 400) / np.sqrt(800),
        fp.Grid((-1.2, 1.2), (-1.2, 1.2), MILLION),
    ),
    "Grcar made full": (lambda: made_full(grcar(400)), fp.Grid(*WINDOW, MILLION)),
    "Grcar as a band": (lambda: grcar(400), fp.Grid(*WINDOW, MILLION)),
}


@cache
def sample_of(name: str) -> tuple[Array, Sample]:
    make, grid = MATRICES[name]
    a = make()
    return a, Sample(partial(peers.dense_svd, a), grid)


@pytest.mark.parametrize(
    ("name", "rtol"),
    [
        ("Landau", 1e-6),
        ("Landau", 1e-4),
        pytest.param("complex Gaussian", 1e-6, marks=pytest.mark.slow),
        pytest.param("complex Gaussian", 1e-4, marks=pytest.mark.slow),
        pytest.param("Grcar made full", 1e-6, marks=pytest.mark.slow),
        pytest.param("Grcar as a band", 1e-6, marks=pytest.mark.slow),
    ],
)
def test_a_million_points(report: Report, name: str, rtol: float) -> None:
    a, sample = sample_of(name)
    if "band" in name:
        setup, peer, solve = 0.0, BAND_QR, compiled_peers.banded(a)
    else:
        setup, (triangle, _) = best_time(lambda: linalg.schur(a), 1)
        peer, solve = MULTISHIFT, compiled_peers.multishift(triangle)
    is_headline = (name, rtol) == ("Landau", 1e-6)
    report.ratio(
        f"{name}, n = 400, 1000 x 1000, rtol {rtol:g}",
        sample.ours(report, a, 1, rtol),
        peer,
        sample.peer(solve, setup, wanted=rtol),
        sample.error,
        headline="pseudospectrum of Landau's matrix, n = 400, 1000 x 1000" * is_headline,
    )


def test_a_sparse_operator(report: Report) -> None:
    # A shift by i moves the picture, and hides the symmetry.
    a = fp.matrices.convection_diffusion_2d(40) + 1j * sparse.eye_array(1600)
    grid = fp.Grid((-300, 30), (-110, 110), (256, 256))
    sample = Sample(lambda z: peers.sparse_lanczos(a, z, 1e-13), grid, 100)
    report.ratio(
        "sparse 2-D convection-diffusion, n = 1600, 256 x 256, rtol 0.0001",
        sample.ours(report, a, 1, 1e-4),
        "tuned `splu` and Lanczos",
        sample.peer(partial(peers.sparse_lanczos, a), 0, wanted=1e-4),
        sample.error,
    )


def test_a_long_pencil(report: Report) -> None:
    n = 3000
    pencil = fp.HankelPencil(fp.signals.sinc(2 * n).data * np.exp(0.3j * np.arange(2 * n)))
    last = pencil.U1[:, -1]
    ours = report.time(lambda: fp.pseudospectrum(pencil, fp.Grid(shape=(50, 50))), 2)
    report.ratio(
        "sinc pencil, n = 3000, 50 x 50, in all; the error is the column's residual",
        ours.then(lambda result: result.reduction.shifted.column),
        "one dense solve",
        report.time(lambda: np.linalg.solve(pencil.U0, last), 1),
        lambda column: float(np.linalg.norm(pencil.U0 @ column - last) / np.linalg.norm(last)),
        3,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "window", "rtol"),
    [
        ("tols4000", "(-250, 50), (-600, 600)", 1e-6),
        ("rdb3200l", "(-1.1, 1.1), (-0.25, 2.75)", 1e-4),
    ],
    ids=["tols4000", "rdb3200l"],
)
def test_matrix_market(report: Report, name: str, window: str, rtol: float) -> None:
    setup = f"a = fp.read_matrix({str(data_file(f'matrices/{name}.mtx'))!r})"
    call = f"fp.pseudospectrum(a, fp.Grid({window}, (200, 200)), rtol={rtol})"
    report.footprint(f"`{name}.mtx`, 200 x 200 on {window}, rtol {rtol:g}", setup, call)


RECORDS = {
    "2-D convection-diffusion, 100,489 rows, 50 x 50 at the right end, rtol 0.0001": (
        "a = fp.matrices.convection_diffusion_2d(317)",
        "fp.pseudospectrum(a, fp.Grid((-16, 2), (-6, 6), (50, 50)), rtol=1e-4)",
        4000,
    ),
    "tridiagonal Toeplitz matrix, a million rows, 4 points": (
        "from scipy import sparse\n"
        "a = sparse.diags_array([0.5, 0, 1], offsets=[-1, 0, 1], shape=(10**6, 10**6))",
        "fp.sigma_min(a, [2, 1j, 1 + 1j, 0.1j])",
        None,
    ),
    "sinc pencil, n = 16,384, 50 x 50": (
        "a = fp.HankelPencil(fp.signals.sinc(32768))",
        "fp.pseudospectrum(a, fp.Grid(shape=(50, 50)))",
        500,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("work", RECORDS, ids=["operator", "tridiagonal", "pencil"])
def test_records(report: Report, work: str) -> None:
    report.footprint(work, *RECORDS[work])


def test_a_cluster(report: Report) -> None:
    distributed = pytest.importorskip("distributed")
    a, grid = fp.Reduction(white(700, 700) / np.sqrt(1400), "lanczos"), fp.Grid(shape=(200, 200))
    alone, pieces = report.time(lambda: fp.pseudospectrum(a, grid).values, 1), []
    with distributed.Client(n_workers=1, threads_per_worker=1, dashboard_address=None) as client:
        options = {"executor": client.get_executor(), "progress": lambda *s: pieces.append(s)}
        fp.pseudospectrum(a, fp.Grid(shape=(2, 2)), executor=options["executor"])  # loads fastpade
        shared = best_time(lambda: fp.pseudospectrum(a, grid, **options).values, 1)
    assert same_bits(alone.result, shared.result)
    overhead = shared.seconds / alone.seconds - 1
    report.figure(
        "complex Gaussian, n = 700, 200 x 200, on a Dask cluster that shares the one core",
        f"{len(pieces)} pieces, {overhead:.0%} longer than without",
        "64 pieces, 10%",
        len(pieces) >= 64 and overhead < 0.1,
    )
