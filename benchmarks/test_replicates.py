"""Monte Carlo."""

import hlsvdpropy
import numpy as np
import pytest
from scipy import linalg

import fastpade as fp
import peers
from fastpade._base.checks import Array
from fastpade._montecarlo import density, loops
from harness import Report, best_time, data_file, in_fresh_process, peer_time


def copies(x: Array, noise: float, count: int) -> Array:
    """The first replicates of seed 0, drawn outside the peer's time."""
    rows = np.empty((count, len(x)), complex)
    for index, row in enumerate(rows):
        loops.add_noise(row, x.astype(complex), noise, np.isrealobj(x), np.uint64(0), index)
    return rows.real.copy() if np.isrealobj(x) else rows


@pytest.mark.parametrize("kind", [complex, float])
@pytest.mark.parametrize("n", [50, 128])
def test_sample_poles(report: Report, n: int, kind: type) -> None:
    x, count = fp.signals.sinc(2 * n).data.astype(kind), 8000
    sample = copies(x, 1e-4, 40)

    def draw(threads: int) -> Array:
        return fp.sample_poles(x, n, noise=1e-4, replicates=count, threads=threads)

    theirs, roots = peer_time(lambda: [peers.numpy_poles(row) for row in sample])
    two, poles = report.time(lambda: draw(2), 7)
    pencils = map(fp.HankelPencil, sample)
    true = np.array([linalg.eigvals(pencil.U1, pencil.U0) for pencil in pencils])[:, :, None]
    errors = (
        np.max(
            np.abs(true - np.array(found)[:, None]).min(axis=2) / np.maximum(abs(true[..., 0]), 1)
        )
        for found in (poles[: len(sample)], roots)
    )
    work = f"`sample_poles`, order {n}, {count} {'real' if kind is float else 'complex'} replicates"
    shown = " / ".join(f"{error:.0e}" for error in errors)
    report.ratio(work, two, "solve and roots", theirs * count / len(sample), 25, shown)
    if kind is complex:
        one, _ = best_time(lambda: draw(1), 7)
        report.ratio("the same on two threads", two, "one thread", one, 1.8, "same bits")


def test_monte_carlo(report: Report) -> None:
    x, noise, count = np.load(data_file("hlsvd-fid.npy")), 14.0, 500
    sample = copies(x, noise, 10)
    theirs, fits = peer_time(
        lambda: [hlsvdpropy.hlsvdpro(row, 20, 512, sparse=True) for row in sample], 2
    )
    seconds, _ = report.time(
        lambda: fp.monte_carlo(x, method="hsvd", order=20, noise=noise, replicates=count)
    )
    ours = np.sort([fp.fit(row, method="hsvd", order=20).amplitude for row in sample])
    apart = np.abs(ours / np.sort([each[4] for each in fits]) - 1).max()
    work, peer = f"`monte_carlo`, HSVD, order 20, {count} replicates", theirs * count / len(sample)
    report.ratio(work, seconds, "hlsvdpropy, sparse", peer, 20, f"{apart:.0e} apart")


def test_density(report: Report) -> None:
    x, grid = fp.signals.sinc().data, fp.Grid(shape=(500, 500))
    step, sample = grid.spacing[0], copies(x, 1e-4, 10)
    axis = -1.5 + step * np.arange(-1, 501)

    def formula() -> Array:
        poles = np.array([peers.numpy_poles(row) for row in sample])
        return peers.numpy_density(poles, axis, density.SOFTENING * step)

    theirs, values = peer_time(formula)
    seconds, _ = report.time(lambda: fp.condensed_density(x, grid, noise=1e-4, replicates=1000), 3)
    ours = fp.condensed_density(x, grid, noise=1e-4, replicates=len(sample)).values
    apart, work = (
        np.abs(ours - values).max() / values.max(),
        "density, 1000 replicates, order 50, 500 x 500",
    )
    report.ratio(work, seconds, "NumPy", theirs * 1000 / len(sample), 50, f"{apart:.0e} apart")


def test_memory_of_many_replicates(report: Report) -> None:
    setup = "x = fp.signals.sinc(32); fp.sample_poles(x, 16, noise=1e-4)"
    call = "fp.condensed_density(x, order=16, noise=1e-4, replicates=10**6)"
    work = "density, a million replicates, order 16, 201 x 201"
    report.footprint(work, lambda: in_fresh_process(setup, call), 500)
